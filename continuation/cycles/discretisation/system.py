"""What all defining systems of orbits share beyond Newton's method and the mesh."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from continuation.arrays import Array, sized
from continuation.cycles.discretisation.adaptation import AdaptiveSystem
from continuation.cycles.discretisation.collocation import DEGREES
from continuation.cycles.discretisation.node import OrbitNode
from continuation.equations.compiled import Formula
from continuation.kinds import End, Stop
from continuation.solutions.mesh import Scheme, interpolate, scheme
from continuation.solutions.orbit import SAMPLED, Orbit, full_orbit, unchart
from continuation.solutions.polynomials import node_times, subdivide
from continuation.solver.limits import pin
from continuation.solver.segment import Segment
from continuation.solver.system import Arrival, Chart
from continuation.solver.zeros import inspecting, regular_zero

UNRESOLVED = 300.0  # a candidate whose mesh error is this many tolerances is rejected
AROUND = np.linspace(-1, 1, 65)  # where a peak is sampled again, in gaps between samples


class BoundaryValueSystem(AdaptiveSystem):
    max_turn = 0.7
    stride = 2.5
    node_type: type[OrbitNode]

    @property
    def scheme(self) -> Scheme:
        return scheme(self.degree)

    def values(self, u: Array) -> Array:
        return u[: -self.s].reshape(-1, self.n)

    def period(self, node: OrbitNode) -> float:
        if self.clock:
            return self.laps(node) * self.field.time_unit(node.u[-self.field.k :])
        return math.exp(node.u.item(-self.s))

    def laps(self, node: OrbitNode) -> int:
        """The periods of the forcing in one of a forced orbit."""
        return round(math.exp(node.u.item(-self.s)))

    @property
    def dimension(self) -> int:
        """Of the flow: the phase of a forcing counts as one."""
        return self.n + bool(self.clock)

    def unsolved(self, mesh: Array, signs: Array, values: Array, scalars: Sequence[float] | Array) -> OrbitNode:
        """A node to start Newton's method from, heading along the last parameter."""
        node = self.node_type(np.concatenate([values.ravel(), scalars]), mesh, signs, np.ones(self.n + self.s))
        self.size_up(node)
        return node

    def prepare(self, node: OrbitNode) -> OrbitNode:
        return self.next_mesh(node)

    def next_mesh(self, node: OrbitNode) -> OrbitNode:
        return self.adapted(node)

    def finer(self, node: OrbitNode, pieces: Array | int = 2) -> OrbitNode:
        return self.remeshed(node, subdivide(node.mesh, pieces), node.scale, node.damped)

    def transfer(self, node: OrbitNode, base: OrbitNode) -> OrbitNode:
        if node.mesh.tobytes() == base.mesh.tobytes():
            return node
        return self.remeshed(node, base.mesh, base.scale, base.damped)

    def require_resolution(self, segment: Segment) -> None:
        """A step may outrun its mesh. A short one does not; the next mesh will catch up."""
        if segment.b.mesh_error > UNRESOLVED and len(segment.b.mesh) <= self.options.max_intervals:
            segment.doubt(1e-3)

    def resolved(self, node: OrbitNode) -> OrbitNode | None:
        """Solve again in the plane across the tangent, and inspect."""
        fresh = self.correct(node, node.u, node.across)
        if fresh is not None:
            self.inspect(fresh)
        return fresh

    def settle(self, node: OrbitNode) -> OrbitNode | None:
        """Solve and adapt the mesh until the error is within tolerance."""
        fresh = self.resolved(node)
        for _ in range(8):
            if fresh is None or (fresh.mesh_error < 2 and max(fresh.demand.tolist()) < 1.5):
                break
            fresh = self.resolved(self.next_mesh(fresh))
        return fresh

    def sharpen(self, node: OrbitNode, index: int) -> OrbitNode:
        """A step's mesh was made for its start, and a sharp front may since have moved out of the fine part.

        Where the parameter moves slowly, as beside a canard, holding it magnifies the error that is left.
        """
        for _ in range(3):
            if node.mesh_error > 2:
                guess = self.next_mesh(node)
            elif node.mesh_error * node.speed > 10 * abs(node.tangent.item(index) * node.weights.item(index)):
                guess = self.finer(node)
            else:
                break
            fresh = pin(self, guess, guess.u, index)
            if fresh is None or np.linalg.norm((fresh.u - guess.u) * guess.weights) > 1e-2:
                break  # the parameter hardly tells the orbits apart here
            self.inspect(node := fresh)
        return node

    def recover(self, node: OrbitNode) -> OrbitNode:
        """Interpolation leaves a node slightly off the branch, which short steps notice."""
        fresh = self.settle(node) if node.inspected else None
        if fresh is None:
            return node
        # Test functions stay as the last step saw them, so that no zero is lost or counted twice.
        fresh.length, fresh.event_values = node.length, node.event_values
        return fresh

    def arrival(self, path: Sequence[OrbitNode]) -> Arrival | None:
        node = path[-1]
        if node.mesh_error > 10 and len(node.mesh) > self.options.max_intervals:
            return Arrival(End(Stop.MESH_LIMIT, self.place(node)))
        return Arrival(End(Stop.DIVERGED, self.place(node))) if self.diverges(node) else None

    def deviation(self, node: OrbitNode) -> Array:
        """u less the orbit's mean, with zeros for all but the states."""
        deviation = np.zeros(len(node.u))
        self.values(deviation)[:] = self.values(node.u) - node.mean
        return deviation

    def quadrature(self, mesh: Array) -> Array:
        """(N m + 1, 1) weights of the nodes"""
        shares = np.diff(mesh)[:, None] * self.scheme.node_weights
        weights = np.append(shares[:, :-1], 0)
        weights[self.degree :: self.degree] += shares[:, -1]
        return weights[:, None]

    def invariants(self, node: OrbitNode) -> Array:
        """What tells orbits apart whatever their phase: each state's mean and spread, log T, and the parameters."""
        units, field = np.where(node.signs, 1.0, self.scales), self.field
        parameters = node.u[-field.k :] / (field.upper - field.lower)
        if self.rotates:  # an angle's moments depend on where the orbit is cut
            units[field.turns > 0] = math.inf
            angles = self.values(node.u)[:, field.turns > 0]
            angles = np.hstack([angles, np.diff(angles)])  # two that turn together differ by their lag alone
            means = (self.quadrature(node.mesh) * np.hstack([np.cos(angles), np.sin(angles)])).sum(axis=0)
            parameters = np.append(means, parameters)
        if self.clock:  # its phase is its own, but for whole laps
            passes = interpolate(node.mesh, self.values(node.u), np.arange(self.laps(node)) / self.laps(node))
            angles = passes[:, field.turns > 0]
            places = np.hstack([passes / units, np.cos(angles), np.sin(angles)])
            parameters = np.append(places.mean(axis=0), parameters)
        return np.concatenate([node.mean / units, node.spread / units, node.u[-self.s : -field.k], parameters])

    def closure(self, segment: Segment, start: OrbitNode) -> OrbitNode | None:
        """The start comes round again with another phase and mesh, so it is sought by its invariants."""
        target = self.invariants(start)
        before, after = (self.invariants(node) - target for node in (segment.a, segment.b))
        if before @ after > 0:
            return None
        chord = after - before
        ahead = inspecting(self, lambda node: (self.invariants(node) - target) @ chord)
        node = regular_zero(self, segment, ahead, (before @ chord, after @ chord), 1e-7).node
        self.inspect(node)
        return node if abs(self.invariants(node) - target).max() < 1e-5 else None

    def margins(self, node: OrbitNode) -> Array:
        """An orbit cannot cross a floor at which the flow points inwards, so a dip below one is only its error."""
        states = self.field.lift(unchart(node.signs, self.values(node.u)))
        above = states.min(axis=0) - self.floors
        for i in np.flatnonzero((above < 0) & (states.max(axis=0) > self.floors)):
            below = states[:, i] < self.floors[i]
            near = below | np.roll(below, 1) | np.roll(below, -1)
            on_floor = np.maximum(states[near], self.floors)
            on_floor[:, i] = self.floors[i]
            phases = self.laps(node) * node_times(node.mesh, self.scheme.nodes)[near]
            if (self.field.whole_rates(on_floor, node.u[-self.field.k :], phases)[:, i] >= 0).all():
                above[i] = -above[i]
        return np.concatenate([above, self.ceilings - states.max(axis=0)])

    def orbit(self, node: OrbitNode) -> Orbit:
        return full_orbit(
            self.field, self.period(node), node.mesh.copy(), self.values(node.u).copy(), node.signs.copy()
        )

    def chart(self, node: OrbitNode) -> Chart:
        phases = node_times(node.mesh, self.scheme.nodes)
        return Chart(phases, self.values(node.u), node.signs, self.laps(node) if self.clock else 0)

    def samples(self, node: OrbitNode) -> Array:
        samples = self.orbit(node).samples
        return np.maximum(samples, self.floors) if self.field.model.positive else samples  # see `margins`

    def peak(self, node: OrbitNode, formula: Formula) -> tuple[float, float]:
        """The largest sample is refined by sampling twice more around it."""
        mesh, nodal = node.mesh, self.values(node.u)

        def sampled(times: Array) -> Array:
            return formula.over(unchart(node.signs, interpolate(mesh, nodal, times % 1)), node.u)

        values = sampled(times := node_times(mesh, SAMPLED))
        noise = self.options.mesh_tolerance * max(node.mesh_error, 0.1) * float(values.max() - values.min())
        for _ in range(2):
            best, gaps = int(values.argmax()), times[1:] - times[:-1]
            values = sampled(times := times[best] + max(gaps[best - 1], gaps[best % len(gaps)]) * AROUND)
        return float(values.max()), noise

    def columns(self, nodes: Sequence[OrbitNode]) -> dict[str, Array]:
        endless = [node.point is not None and node.point.period == math.inf for node in nodes]
        return {"period": np.where(endless, math.inf, [self.period(node) for node in nodes])}

    def record(self) -> dict[str, Any]:
        return super().record() | {"degree": self.degree}

    def read_record(self, record: Mapping[str, Any]) -> None:
        super().read_record(record)
        if record["degree"] not in DEGREES:
            raise ValueError(f"orbits are not of degree {record['degree']}")
        self.degree = int(record["degree"])

    def row_record(self, node: OrbitNode) -> dict[str, Any]:
        return {"mesh": node.mesh, "signs": node.signs, "scale": node.scale, "radau": node.damped}

    def read_row(self, row: Mapping[str, Any]) -> OrbitNode:
        mesh, n = sized(row["mesh"], max(len(row["mesh"]), 2)), self.n
        if not (np.diff(mesh) > 0).all():
            raise ValueError("a mesh does not increase")
        u = np.zeros(((len(mesh) - 1) * self.degree + 1) * n + self.s)
        return self.node_type(u, mesh, sized(row["signs"], n), sized(row["scale"], n + self.s), bool(row["radau"]))
