"""What all defining systems of orbits share beyond Newton's method: the mesh's adaptation, and the metric."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from continuation.cycles import adaptation
from continuation.cycles.adaptation import MEAN, METRIC, SPREAD
from continuation.cycles.discretised import CollocationSystem, Grid
from continuation.native import Array
from continuation.results.kinds import End, Stop
from continuation.solver.mesh import remesh, subdivide
from continuation.solver.scales import parameter_scale
from continuation.solver.segment import Segment
from continuation.solver.system import Arrival, Node, Reject

UNRESOLVED = 300.0  # a candidate whose mesh error is this many tolerances is rejected
STIFF = 40.0  # interval length times rate beyond which Gauss collocation no longer damps a fast mode


@dataclass(slots=True)
class Resolution:
    summary: Array  # (6, n), see adaptation.measure
    amplitude: float  # relative to the states' sizes
    edge_rates: Array  # at the mesh points
    demand: Array  # (N,) intervals that each interval should become
    stiffness: Array  # (N,) interval length times the fastest rate
    stiffest: float
    error: float  # in tolerances


class BoundaryValueSystem(CollocationSystem):
    max_turn = 0.7
    stride = 2.5
    strictness = 1.0  # divides the mesh tolerance

    def measure(self, mesh: Array, signs: Array, u: Array) -> tuple[Array, float]:
        """The summary and the relative amplitude."""
        summary = np.empty((6, self.n))
        return summary, adaptation.measure(mesh, self.scheme.node_weights, u, signs, self.scales, summary)

    def resolve(self, node: Node) -> Resolution:
        grid, u = node.frame, node.u
        summary, amplitude = self.measure(grid.mesh, grid.signs, u)
        edge_rates = self.flow(grid.signs, u[: -self.s], u, self.degree)
        demand, stiffness = np.empty(len(grid.mesh) - 1), np.empty(len(grid.mesh) - 1)
        error, stiffest = adaptation.survey(
            grid.mesh, self.scheme.node_slopes, u, edge_rates, node.work[0], summary, grid.signs,
            self.options.mesh_tolerance / self.strictness, demand, stiffness,
        )  # fmt: skip
        return Resolution(summary, amplitude, edge_rates, demand, stiffness, stiffest, error)

    def require_resolution(self, segment: Segment) -> None:
        """Reject a step that outran its mesh. A short step did not; the next mesh will catch up."""
        outran = self.resolution(segment.b).error > UNRESOLVED and segment.length > 1e-3
        if outran and len(segment.b.frame.mesh) <= self.options.max_intervals:
            raise Reject

    def resolution(self, node: Node) -> Resolution:
        return node.witness.resolution

    def framed(self, mesh: Array, signs: Array, metric: Array, u: Array, damped: bool) -> tuple[Array, Grid]:
        """The weights and the grid for u on this mesh, with these scales of the states."""
        field, scale = self.field, np.empty(self.n + self.s)
        scale[: self.n], scale[-1 - field.k] = metric, 1.5
        for j in range(-field.k, 0):
            scale[j] = self.parameter_scale(u, j)
        weights = np.empty((len(mesh) - 1) * self.degree * self.n + self.n + self.s)
        adaptation.fill_weights(mesh, self.scheme.node_weights, scale, self.n, weights)
        return weights, Grid(mesh, signs, scale, damped)

    def parameter_scale(self, u: Array, index: int) -> float:
        return parameter_scale(u[index], self.field.lower[index], self.field.upper[index])

    def unsolved(self, mesh: Array, signs: Array, values: Array, scalars: Sequence[float] | Array) -> Node:
        """A node to start Newton's method from, heading along the last parameter."""
        u = np.concatenate([values.ravel(), scalars])
        rates = self.flow(signs, u[self.n : -self.s], u, self.degree)
        stiff = (-np.diff(mesh) * rates.diagonal(axis1=1, axis2=2).sum(axis=1)).max() > STIFF
        weights, grid = self.framed(mesh, signs, self.measure(mesh, signs, u)[0][METRIC], u, bool(stiff))
        tangent = np.zeros_like(u)
        tangent[-1] = 1 / weights[-1]
        return Node(u, tangent, weights, grid)

    def on_mesh(self, node: Node, mesh: Array, metric: Array, damped: bool) -> Node:
        """The node interpolated, not solved, on another mesh."""
        moved = node.reframed(*self.framed(mesh, node.frame.signs, metric, node.u, damped))
        if mesh is not node.frame.mesh:
            bend, new = np.zeros(len(node.u)) if node.bend is None else node.bend, np.empty((3, len(moved.weights)))
            remesh(node.frame.mesh, self.scheme.nodes, self.n, node.u, node.tangent, bend, mesh, new)
            moved.u, moved.tangent, moved.bend = new[0], new[1], new[2]
        return moved

    def transfer(self, node: Node, base: Node) -> Node:
        grid = base.frame
        return (
            node if node.frame.mesh is grid.mesh else self.on_mesh(node, grid.mesh, grid.scale[: self.n], grid.damped)
        )

    def next_mesh(self, node: Node) -> Array:
        mesh = node.frame.mesh
        new = np.empty(int(adaptation.MOST_DEMAND) * len(mesh))
        count = adaptation.plan_mesh(mesh, self.resolution(node).demand, self.options.max_intervals, new)
        return new[:count] if count else mesh

    def adapted(self, node: Node) -> Node:
        resolution = self.resolution(node)
        return self.on_mesh(node, self.next_mesh(node), resolution.summary[METRIC], resolution.stiffest > STIFF)

    def prepare(self, node: Node) -> Node:
        return node if node.witness is None else self.adapted(node)

    def resolved(self, node: Node) -> Node | None:
        """Solve again in the plane across the tangent, and inspect."""
        fresh = self.correct(node, node.u, node.tangent * node.weights**2)
        if fresh is not None:
            self.inspect(fresh)
        return fresh

    def settle(self, node: Node) -> Node | None:
        """Solve and adapt the mesh until the error is within tolerance."""
        fresh = self.resolved(node)
        for _ in range(8):
            if fresh is None or (self.resolution(fresh).error < 2 and self.resolution(fresh).demand.max() < 1.5):
                break
            fresh = self.resolved(self.adapted(fresh))
        return fresh

    def finer(self, node: Node, pieces: Array | int = 2) -> Node:
        return self.on_mesh(node, subdivide(node.frame.mesh, pieces), node.frame.scale[: self.n], node.frame.damped)

    def recover(self, node: Node) -> Node:
        """Interpolation leaves a node slightly off the branch, which short steps notice."""
        fresh = None if node.witness is None else self.settle(node)
        if fresh is None:
            return node
        # Test functions stay as the last step saw them, so that no zero is lost or counted twice.
        fresh.witness = replace(node.witness, resolution=self.resolution(fresh))
        return fresh

    def arrival(self, path: Sequence[Node]) -> Arrival | None:
        node = path[-1]
        resolution = self.resolution(node)
        if resolution.error > 10 and len(node.frame.mesh) > self.options.max_intervals:
            return Arrival(End(Stop.MESH_LIMIT, self.place(node)))
        if resolution.amplitude > 10 and (abs(self.extremes(node)) > 1e8 * self.scales).any():
            return Arrival(End(Stop.DIVERGED, self.place(node)))
        return None

    def deviation(self, node: Node) -> Array:
        """u less the orbit's mean, with zeros for all but the states."""
        deviation = np.zeros_like(node.u)
        self.values(deviation)[:] = self.values(node.u) - self.resolution(node).summary[MEAN]
        return deviation

    def longest_step(self, node: Node) -> float:
        """A shrinking orbit must not be stepped through zero amplitude."""
        longest = super().longest_step(node)
        if node.witness is None:
            return longest
        summary = self.resolution(node).summary
        return min(longest, 0.7 * adaptation.distance_to_rest(node.u, node.tangent, node.weights, summary, self.s))

    def invariants(self, node: Node) -> Array:
        """What tells orbits apart whatever their phase: each state's mean and spread, log T, and the parameters."""
        summary = self.resolution(node).summary[[MEAN, SPREAD]]
        units = np.append(1, self.field.upper - self.field.lower)
        return np.append(summary / np.where(node.frame.signs, 1, self.scales), node.u[-1 - self.field.k :] / units)

    def closure(self, segment: Segment, start: Node) -> Node | None:
        """The start comes round again with another phase and mesh, so it is sought by its invariants."""
        if start.witness is None or segment.a.witness is None:
            return None
        target = self.invariants(start)
        before, after = (self.invariants(node) - target for node in (segment.a, segment.b))
        if before @ after > 0:
            return None
        chord = after - before

        def ahead(node: Node) -> float:
            self.inspect(node)
            return float((self.invariants(node) - target) @ chord)

        node = segment.zero(ahead, (before @ chord, after @ chord), 1e-7).node
        self.inspect(node)
        return node if abs(self.invariants(node) - target).max() < 1e-5 else None

    def extremes(self, node: Node) -> Array:
        return self.unchart(node.frame.signs, self.resolution(node).summary[:MEAN])
