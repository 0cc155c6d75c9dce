"""Families of cycles of a delay equation.

LPC   dp/ds = 0, and a multiplier crosses 1        BPC   one crosses 1, and the family does not turn
PD    a multiplier crosses -1                      NS    a complex pair crosses the unit circle
"""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import scipy

from continuation.arrays import Array
from continuation.dynamics.delays.collocation import (
    DEGREE,
    SCHEME,
    Collocation,
    interval_errors,
    node_slopes,
    quadrature,
)
from continuation.kinds import End, Kind, Stop
from continuation.solutions.mesh import interpolate
from continuation.solutions.orbit import Orbit, unchart, without_traces
from continuation.solutions.point import Point
from continuation.solutions.polynomials import node_times
from continuation.solver.limits import pin
from continuation.solver.node import Node
from continuation.solver.roots import find_root
from continuation.solver.segment import Reject, Segment
from continuation.solver.system import Arrival, Chart, System
from continuation.solver.zeros import inspecting, parameter_error, regular_zero

FEWEST_INTERVALS = 10
SMALL = 4e-3  # the scaled distance from its parent at which a family begins and ends
TRUSTED = 0.02  # multipliers mean nothing once the trivial one is this far from 1
UNSTABLE, COSTLY = 1e3, 60  # a family with a budget is left at this multiplier and this many intervals
MOST_UNSTABLE = 1e10  # or at this multiplier, beside which rounding hides the others


class Cycle(Node):
    mesh: Array
    sizes: Array  # (n,) the scale of each coordinate
    multipliers: Array
    defect = 0.0  # of the trivial multiplier

    def clone(self) -> "Cycle":
        node = Node.clone(self)
        vars(node).update(vars(self))
        return node

    @property
    def y(self) -> Array:
        return self.u[:-2].reshape(-1, len(self.sizes))

    @property
    def period(self) -> float:
        return math.exp(self.u[-2])

    def at(self, phases: Array, vector: Array | None = None) -> Array:
        """The coordinates at these phases; or those of a vector like `u`."""
        y = self.y if vector is None else vector[:-2].reshape(self.y.shape)
        return interpolate(self.mesh, np.vstack([y, y[:1]]), phases % 1)

    @property
    def outside(self) -> Array:
        """How many multipliers beyond the unit circle are positive, negative and complex."""
        values = self.multipliers[abs(self.multipliers) > 1]
        real = values.real[values.imag == 0]
        return np.array([(real > 0).sum(), (real < 0).sum(), len(values) - len(real)])


def phases_of(mesh: Array) -> Array:
    return node_times(mesh, SCHEME.nodes)[:-1]


class DelayedCycles(System):
    kind = "cycles"
    stride = 1.5
    signs: Array  # of the states whose logarithms are the coordinates
    budget = False

    def node(self, mesh: Array, u: Array, tangent: Array) -> Cycle:
        node, y = Cycle(u, tangent, u), u[:-2].reshape(-1, self.field.n)
        node.mesh, node.sizes = mesh, np.maximum(np.ptp(y, axis=0), np.where(self.signs, 1, 0.5 * self.scales))
        weights = np.sqrt(quadrature(mesh) / self.field.n)[:, None] / node.sizes
        node.weights = np.append(weights, [0.7, 1 / self.field.parameter_scale(0, u[-1])])
        return node

    def on_mesh(self, node: Cycle, mesh: Array) -> Cycle:
        u, tangent = (np.append(node.at(phases_of(mesh), v), v[-2:]) for v in (node.u, node.tangent))
        moved = node.copy(u=u, tangent=tangent, weights=self.node(mesh, u, tangent).weights, mesh=mesh)
        moved.sizes = self.node(mesh, u, tangent).sizes
        return moved

    def transfer(self, node: Cycle, base: Cycle) -> Cycle:
        return node if np.array_equal(node.mesh, base.mesh) else self.on_mesh(node, base.mesh)

    def chart(self, node: Cycle) -> Chart:
        return Chart(phases_of(node.mesh), node.y, self.signs, 0)

    def equations(self, node: Cycle) -> Collocation:
        return Collocation(self.field.delayed, node.mesh, self.signs, node.sizes, node.u)

    def factorised(self, node: Cycle, equations: Collocation, guess: Array, normal: Array) -> tuple[Any, Array]:
        """Newton's matrix, with the phase held to that of the guess; and the units of its unknowns."""
        units = np.append(np.tile(node.sizes, len(node.y)), 1 / node.weights[-2:])
        flow = node_slopes(node.mesh, guess[:-2].reshape(node.y.shape)) / node.sizes
        phase, normal = (flow * quadrature(node.mesh)[:, None]).ravel(), normal * units
        # Small, so that pivoting leaves these full rows to the last.
        matrix = equations.bordered(units, 1e-4 * phase / abs(phase).max(), 1e-4 * normal / abs(normal).max())
        return scipy.sparse.linalg.splu(matrix, diag_pivot_thresh=0.1), units

    def solve(self, base: Cycle, guess: Array, normal: Array, tolerance: float) -> Cycle | None:
        guess, normal = np.array(guess), np.asarray(normal)
        node, previous, stale = base.moved_to(guess), math.inf, True
        try:
            with np.errstate(all="ignore"):
                for _ in range(14):
                    equations = self.equations(node)
                    if not (np.isfinite(equations.residual).all() and np.isfinite(equations.entries).all()):
                        return None
                    final = previous < 1e-7 or tolerance == math.inf
                    if stale or final:
                        solver, units = self.factorised(node, equations, guess, normal)
                    step = solver.solve(np.append(equations.residual, [0, 0]))
                    size = abs(step).max()
                    if tolerance != math.inf:
                        if not size < max(min(2 * previous, 2), 1e-8):
                            return None
                        node.u = node.u - step * units
                    if final and size < max(tolerance, 1e-8):
                        break
                    previous, stale = size, size > 0.1 * previous or size > 1e-2
                else:
                    return None
        except RuntimeError:  # singular
            return None
        tangent = solver.solve(np.eye(1, len(guess), len(guess) - 1)[0]) * units
        node.tangent, node.orientation = tangent / np.linalg.norm(tangent * node.weights), 1.0
        node.accuracy = size
        return node

    def inspect(self, node: Cycle) -> None:
        try:
            node.multipliers, node.defect = self.equations(node).multipliers()
        except (RuntimeError, np.linalg.LinAlgError):
            raise Reject from None
        node.stable, node.inspected = bool(abs(node.multipliers[0]) < 1 and node.defect < TRUSTED), True

    # The mesh and the step

    def _errors(self, node: Cycle) -> Array:
        """In tolerances."""
        extent = np.maximum(np.ptp(node.y, axis=0), 1e-3 * node.sizes)
        return (
            interval_errors(node.y, np.where(self.signs, np.minimum(extent, 3), extent)) / self.options.mesh_tolerance
        )

    def adapted(self, node: Cycle, *, force: bool = False) -> Cycle:
        """On a mesh that spreads the error evenly, unless its own will do."""
        errors, widths = self._errors(node), np.diff(node.mesh)
        density = (errors / 0.5) ** (1 / DEGREE) / widths
        density = np.maximum(density, 0.7 * np.maximum(np.roll(density, 1), np.roll(density, -1)))
        shares = np.append(0, np.cumsum(np.maximum(density, FEWEST_INTERVALS) * widths))
        count = min(math.ceil(shares[-1]), self.options.max_intervals + 1)
        if not force and errors.max() < 4 and count > 0.7 * len(widths):
            return node
        moved = self.on_mesh(node, np.interp(np.linspace(0, shares[-1], count + 1), shares, node.mesh))
        if (solved := self.correct(moved, moved.u, moved.across)) is None:
            return node
        solved.length, solved.inspected, solved.stable = node.length, node.inspected, node.stable
        return solved  # with the old multipliers, so that no crossing falls between two meshes

    def recover(self, node: Cycle) -> Cycle:
        return self.prepare(self.adapted(node, force=True))

    def departure(self, node: Cycle, vector: Array | None = None) -> tuple[Array, Array]:
        """How the orbit, or a vector, differs from a constant and from one of half the period; scaled."""
        y = node.at((np.arange(128) + 0.5) / 128, vector) / (node.sizes * math.sqrt(128 * self.field.n))
        return (y - y.mean(axis=0)).ravel(), 0.5 * (y - np.roll(y, 64, axis=0)).ravel()

    def _closing(self, node: Cycle) -> list[float]:
        """The sizes of those departures, where they shrink."""
        pairs = zip(self.departure(node), self.departure(node, node.tangent), strict=True)
        return [float(np.linalg.norm(gap)) if gap @ rate < 0 else math.inf for gap, rate in pairs]

    def prepare(self, node: Cycle) -> Cycle:
        adapted = self.adapted(node)
        base, fresh = adapted.clone(), self.node(adapted.mesh, adapted.u, adapted.tangent)
        base.weights, base.sizes = fresh.weights, fresh.sizes
        base.longest = min(self.max_step, max(0.7 * min(self._closing(base)), 0.3 * SMALL))
        return base

    def arrival(self, path: list[Cycle]) -> Arrival | None:
        node, (amplitude, splitting) = path[-1], self._closing(path[-1])
        place, halves = self.place(node), np.linalg.norm(self.departure(node)[0]) > 5 * SMALL
        if amplitude < SMALL or (splitting < SMALL and halves):
            return Arrival(End(Stop.SPECIAL_POINT, f"{Kind.H if amplitude < SMALL else Kind.PD} near {place}"))
        if len(node.mesh) - 1 > self.options.max_intervals:
            return Arrival(End(Stop.MESH_LIMIT, place))
        if abs(node.y[:, self.signs != 0]).max(initial=0) > 550 or abs(node.y / self.scales).max() > 1e12:
            return Arrival(End(Stop.STALLED, f"{place}, where a state leaves the range of floating point"))
        if node.defect == math.inf:
            return Arrival(End(Stop.STALLED, f"{place}, where too many multipliers lie near the unit circle"))
        pace = node.direction * node.weights
        long = node.period > 3 * max(min(each.period for each in path), self.field.delayed.delays(node.u[-1:])[0].max())
        if long and pace[-2] > 0 and abs(pace[-1]) < 1e-3 * pace[-2]:
            return Arrival(End(Stop.INFINITE_PERIOD, place))
        if self.budget and abs(node.multipliers[0]) > (UNSTABLE if len(node.mesh) > COSTLY else MOST_UNSTABLE):
            return Arrival(End(Stop.UNSTABLE, place))
        return None

    def alike(self, a: Cycle, b: Cycle, signs: Array | None = None) -> bool:
        """Whether two orbits at one parameter value are the same but for their phase. `signs` are those of b."""
        if abs(a.u[-2] - b.u[-2]) > 1e-4:
            return False
        phases = np.arange(512) / 512
        one, other = unchart(self.signs, a.at(phases)), unchart(self.signs if signs is None else signs, b.at(phases))
        extent = np.ptp(one, axis=0) + 1e-6 * self.scales
        spectra = np.fft.rfft(one / extent, axis=0), np.fft.rfft(other / extent, axis=0)
        shift = np.fft.irfft((spectra[0].conj() * spectra[1]).sum(axis=1), 1 << 15).argmax() / (1 << 15)
        other = unchart(self.signs if signs is None else signs, b.at(phases + shift))
        return bool((abs(one - other) < 4e-3 * extent).all())

    def closure(self, segment: Segment, start: Cycle) -> Cycle | None:
        a, b, value = segment.a.u[-1], segment.b.u[-1], start.u[-1]
        if (a - value) * (b - value) >= 0 or abs(segment.b.u[-2] - start.u[-2]) > 2 * segment.length:
            return None
        guess = segment.interpolate((value - a) / (b - a))
        guess[-1] = value
        if (node := pin(self, segment.b, guess, -1)) is None or not self.alike(node, start):
            return None
        self.inspect(node)
        return node

    # Special points

    def special_points(self, segment: Segment) -> list[Cycle]:
        a, b = segment.a, segment.b
        if max(a.defect, b.defect) > TRUSTED:
            return []
        positive, negative, paired = change = b.outside - a.outside
        turned, found = segment.turns_back(1e-6), []
        rest = change.sum()
        if (np.count_nonzero(change) > 1 and rest) or abs(rest) > 2:
            segment.doubt(3e-3)
        if turned != bool(positive % 2):
            segment.doubt(0.04)  # no closer: discretisation unfolds a branch point, and short steps would turn off
        self._check_resolution(segment)
        if turned and positive % 2:
            found.append(self._located(segment, Kind.LPC, lambda node: node.tangent[-1] / segment.pace(node)))
        elif turned:  # a family that broke a symmetry meets its parent
            if abs(b.multipliers - 1).min() < 0.05:
                found.append(self._located(segment, Kind.BPC, lambda node: node.tangent[-1] / segment.pace(node)))
                found[-1].point.detail = "pitchfork"
        elif positive % 2 and min(abs(end.multipliers - 1).min() for end in (a, b)) > 10 * (a.defect + b.defect) + 1e-8:
            found.append(self._branch_point(segment))
        if negative % 2:
            found.append(self._located(segment, Kind.PD, inspecting(self, _real_test(-1))))
        if paired and abs(rest) >= 2 and rest * paired > 0:
            rank = min(a.outside.sum(), b.outside.sum()) + (abs(rest) > 2)
            node = self._located(segment, Kind.NS, inspecting(self, lambda node: _growth(node, rank)))
            critical = node.multipliers[abs(abs(node.multipliers) - 1).argmin()]
            node.point.omega = abs(float(np.angle(critical)))
            found += [node] if critical.imag else []
        return found

    def _check_resolution(self, segment: Segment) -> None:
        """No multiplier near the unit circle may move far enough to cross it and return."""
        for here, there in (segment.a, segment.b), (segment.b, segment.a):
            near = here.multipliers[abs(abs(here.multipliers) - 1) < 0.3]
            if len(near) and abs(near[:, None] - there.multipliers).min(axis=1).max() > 0.5:
                segment.doubt(1e-2)

    def _located(self, segment: Segment, kind: Kind, test: Callable[[Cycle], float]) -> Cycle:
        zero = regular_zero(self, segment, test, None, 1e-5 if kind == Kind.BPC else 1e-8)
        if not zero.node.inspected:
            self.inspect(zero.node)
        blur = 0.1 * self.options.mesh_tolerance * max(self._errors(zero.node).max(), 1) / zero.node.weights[-1]
        return self.mark(zero.node, kind, parameter_error(self, segment, zero) + blur)

    def _branch_point(self, segment: Segment) -> Cycle:
        """Newton's method is singular there, so the orbit is taken from the step's cubic."""

        def between(s: float) -> Cycle:
            node = segment.b.moved_to(segment.interpolate(s))
            node.tangent, node.orientation = segment.interpolate(s + 1e-3) - segment.interpolate(s - 1e-3), 1.0
            self.inspect(node)
            return node

        test = _real_test(1)
        if (root := find_root(lambda s: test(between(s)), test(segment.a), test(segment.b), 1e-7)) is None:
            raise Reject
        error = segment.length**4 + self.options.mesh_tolerance
        return self.mark(between(root[0]), Kind.BPC, error / segment.b.weights[-1])

    def terminal(self, node: Cycle) -> End | None:
        return End(Stop.SPECIAL_POINT, f"BPC at {self.place(node)}") if node.point.detail == "pitchfork" else None

    def caveats(self, nodes: Sequence[Cycle]) -> list[str]:
        notes = [
            f"cycles change stability near {self.place(b)}, where no bifurcation could be located"
            for a, b in pairwise(nodes)
            if a.stable != b.stable and not (a.point or b.point) and a.inspected and b.inspected
            if max(a.defect, b.defect) < TRUSTED
        ]
        if unsure := [node.u[-1] for node in nodes if node.inspected and node.defect > TRUSTED]:
            notes.append(
                f"for {next(iter(self.field.ranges))} in [{min(unsure):.6g}, {max(unsure):.6g}], multipliers are "
                f"inaccurate: no cycle there is shown as stable, and bifurcations may be missing"
            )
        return notes

    # What the user sees

    def orbit(self, node: Cycle) -> Orbit:
        return Orbit(self.field.model.states, node.period, node.mesh, np.vstack([node.y, node.y[:1]]), self.signs)

    def samples(self, node: Cycle) -> Array:
        return self.orbit(node).samples

    def peak(self, node: Cycle, formula: Any) -> tuple[float, float]:
        values = formula.over(unchart(self.signs, node.at(node_times(node.mesh, np.linspace(0, 1, 65)))), node.u)
        return float(values.max()), float(1e-5 * np.ptp(values))

    def describe(self, node: Cycle) -> Point:
        orbit = without_traces(self.orbit(node), self.scales)
        facts: dict[str, Any] = {"period": node.period, "orbit": orbit}
        if node.inspected and node.defect < TRUSTED:
            facts |= {"stable": node.stable, "multipliers": np.append(1.0, node.multipliers)}
        return self.point(unchart(self.signs, orbit.values[0]), node, **facts)

    def columns(self, nodes: Sequence[Cycle]) -> dict[str, Array]:
        return {"period": np.array([node.period for node in nodes])}

    def record(self) -> dict[str, Any]:
        return super().record() | {"degree": DEGREE, "signs": self.signs}

    def read_record(self, record: Mapping[str, Any]) -> None:
        self.signs = np.array(record["signs"], float).reshape(self.field.n)

    def row_record(self, node: Cycle) -> dict[str, Any]:
        return {"mesh": node.mesh}

    def read_row(self, row: Mapping[str, Any]) -> Cycle:
        mesh = np.array(row["mesh"], float)
        u = np.array(row["u"], float).reshape((len(mesh) - 1) * DEGREE * self.field.n + 2)
        return self.node(mesh, u, u)


def _real_test(value: int) -> Callable[[Cycle], float]:
    """The distance of the nearest multiplier from 1 or -1, with a sign that changes as one passes."""
    return lambda node: float((-1) ** node.outside[int(value < 0)] * abs(node.multipliers - value).min())


def _growth(node: Cycle, rank: int) -> float:
    return float(abs(node.multipliers[rank]) - 1) if rank < len(node.multipliers) else -1.0
