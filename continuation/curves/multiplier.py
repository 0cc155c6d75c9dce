"""Curves of folds, period doublings and tori of cycles.

With two free parameters the cycles form a sheet. The curve is where a function g of their multipliers vanishes on it,
the same function that detects the point on a family. So each correction is a scalar root search across the sheet. No
eigenfunction is solved for: along a canard it would span more decades than any mesh resolves.
"""

import math
from collections.abc import Sequence
from functools import cached_property, partial
from itertools import islice

import numpy as np

from continuation.arrays import Array
from continuation.curves.codimension_two import Watch, critical_pair, ends_curve
from continuation.curves.shrinking import orbit_limit
from continuation.cycles.limits.doubling import first_half, halves_cross, halves_gap
from continuation.cycles.stability.crossings import crossing_test, log_distance
from continuation.cycles.stability.normal_forms import criticality_facts, cubic_coefficient
from continuation.cycles.stability.periodic import PeriodicSystem
from continuation.kinds import End, Kind, Stop
from continuation.solutions.point import Point
from continuation.solver.loop import Continuation
from continuation.solver.node import Node
from continuation.solver.segment import Reject, Segment
from continuation.solver.system import Arrival

PROBE = 1e-4  # scaled distance over which the slopes of g are taken
MERGED = 1e-2  # scaled distance between the halves of a doubled orbit at which its curve of folds ends


class MultiplierCurve(PeriodicSystem):
    stride = 1.5
    strictness = 30.0  # no finer mesh confirms these points
    angle: float  # of the critical multiplier
    shrinks_into: tuple[Kind, ...] = ()

    @cached_property
    def watch(self) -> Watch:
        noise = self.options.mesh_tolerance + 100 * self.field.noise
        return Watch(self, lambda node: node.exponents, partial(cubic_coefficient, self), noise)

    def test(self, node: Node, reference: Node) -> float:
        others = reference.exponents[abs(reference.exponents - 1j * self.angle).argsort(kind="stable")[1:]]
        size = log_distance(others, self.angle)
        # Beside a resonance, or under weak damping, its partner is all but critical too: only their product is smooth.
        size -= min(log_distance(others[:1], self.angle), 0.0)
        return crossing_test(node.exponents, self.angle, size)

    def _cycle(self, base: Node, guess: Array, planes: Sequence[Array]) -> Node | None:
        """The cycle in two planes through the guess. Its tangent stays in the first and rises by 1 from the second."""
        node = super().solve(base, guess, np.concatenate(planes), self.tolerance)
        if node is not None:
            self.inspect(node)
        return node

    def solve(self, base: Node, guess: Array, normal: Array, tolerance: float) -> Node | None:
        weights, normal, iterate = base.weights, np.asarray(normal), tolerance < math.inf
        generic = weights * (1 + np.cos(np.linspace(1, 8, len(guess))))
        probe = super().solve(base, guess, np.append(normal, generic), math.inf)
        if probe is None:
            return None
        across = probe.across / probe.speed
        node = self._cycle(base, guess, (normal, across))
        if node is None:
            return None
        reference = base if base.inspected else node
        found = self._root(base, node, reference, normal, across, iterate)
        if found is None:
            return None
        node, slope, reach = found
        along = super().solve(base, node.u, np.append(across, normal), math.inf)
        if along is None:
            return None
        length = PROBE / along.speed
        sides = [self._cycle(base, node.u + side * along.tangent, (across, normal)) for side in (length, -length)]
        if sides[0] is None or sides[1] is None:
            return None
        drift = (self.test(sides[0], reference) - self.test(sides[1], reference)) / (2 * length)
        node.tangent, node.orientation, node.accuracy = along.tangent - drift / slope * node.tangent, 1.0, reach
        return node if np.isfinite(node.tangent).all() else None

    def _root(
        self, base: Node, node: Node, reference: Node, normal: Array, across: Array, iterate: bool
    ) -> tuple[Node, float, float] | None:
        """By the secant method across the sheet: the node where g = 0, the slope of g, and the distance left."""
        value, shift, slope, travelled = self.test(node, reference), PROBE, math.nan, 0.0
        first = node
        for _ in range(12):
            moved = self._cycle(base, node.u + shift * node.tangent, (normal, across))
            if moved is None:
                return None
            change = self.test(moved, reference) - value
            if abs(change) > 1e5 * self.field.noise or math.isnan(slope):
                slope = change / shift
            if not abs(slope) > 0:
                return None
            if not iterate:
                return first, slope, 0.0
            node, value, travelled, previous = moved, value + change, travelled + shift, abs(shift)
            shift = -value / slope
            if abs(shift) < 1e-9 or previous / 2 < abs(shift) < 1e-6:
                return node, slope, abs(shift)
            if abs(travelled + shift) > 0.2:
                return None
        return None

    def inspect(self, node: Node) -> None:
        if not node.inspected:
            super().inspect(node)
        node.stable = False

    def special_points(self, segment: Segment) -> list[Node]:
        self.require_resolution(segment)
        if halves_cross(self, segment.a, segment.b):
            segment.doubt(1e-2)
            return []
        return self.codimension_two(segment)

    def codimension_two(self, segment: Segment) -> list[Node]:
        return self.watch.special_points(segment)

    def terminal(self, node: Node) -> End | None:
        kind = node.point.kind
        return End(Stop.SPECIAL_POINT, f"{kind} at {self.place(node)}") if ends_curve(self.kind, kind) else None

    def arrival(self, path: Sequence[Node]) -> Arrival | None:
        if halves_cross(self, path[-2], path[-1]):  # beyond, the curve would retrace itself
            return Arrival(End(Stop.SPECIAL_POINT, f"a PD curve near {self.place(path[-1])}"))
        return orbit_limit(self, path, self.shrinks_into, 0.03) or self._loop(path, 1e-10) or super().arrival(path)

    def near_arrival(self, path: Sequence[Node]) -> Arrival | None:
        if self.clock and self._is_unforced(path[-1]):
            return Arrival(End(Stop.SPECIAL_POINT, f"the tip of a tongue near {self.place(path[-1])}"))
        return orbit_limit(self, path, self.shrinks_into, 0.3) or self._loop(path, 1e-5)

    def _is_unforced(self, node: Node) -> bool:
        """Whether the rates along the cycle hardly depend on the phase of the forcing, which then cannot hold it."""
        orbit, p = self.orbit(node), node.u[-2:]
        phases = self.laps(node) * orbit.t / orbit.duration
        now, later = (self.field.whole_rates(orbit.samples, p, phases + shift) for shift in (0, 0.382))
        return bool(now.any() and (abs(later - now).max(axis=0) <= 1e-2 * abs(now).max(axis=0)).all())

    def _loop(self, path: Sequence[Node], slowest: float) -> Arrival | None:
        """The cycle all but stops at an equilibrium. The parameters near that limit only as 1 / T."""
        node = path[-1]
        speeds = abs(node.edge_rates[..., -1] / node.scale[: self.n]).max(axis=1)
        if self.clock or len(path) < 2 or node.u[-3] <= path[-2].u[-3] or speeds.min() > slowest * speeds.max():
            return None
        return Arrival(End(Stop.SPECIAL_POINT, f"homoclinic limit near {self.place(node)}"))

    def describe(self, node: Node) -> Point:
        point = super().describe(node)
        point.kind, point.stable = Kind(self.kind), None
        point.error = (node.accuracy + self.options.mesh_tolerance / self.strictness) / node.weights[-2]
        return point


class FoldOfCyclesCurve(MultiplierCurve):
    kind = "LPC"
    angle = 0.0
    shrinks_into = (Kind.GH,)

    def arrival(self, path: Sequence[Node]) -> Arrival | None:
        before, gap = (halves_gap(self, node) for node in path[-2:])
        merging = gap < min(MERGED, before, 0.1 * path[-1].amplitude) or halves_cross(self, path[-2], path[-1])
        return (self._generalised_doubling(path[-1]) if merging else None) or super().arrival(path)

    def near_arrival(self, path: Sequence[Node]) -> Arrival | None:
        merging = halves_gap(self, path[-1]) < min(10 * MERGED, 0.3 * path[-1].amplitude)
        return (self._generalised_doubling(path[-1]) if merging else None) or super().near_arrival(path)

    def _generalised_doubling(self, node: Node) -> Arrival | None:
        """The GPD point in which a fold of doubled cycles ends, from the PD curve that passes close by."""
        doubling = DoublingCurve(self.field, self.options, self.scales)
        guess = first_half(doubling, node)
        guess.tangent = np.append(np.zeros(len(guess.u) - 2), node.tangent[-2:])
        try:
            start = doubling.settle(guess)
        except Reject:
            return None
        for backwards in (False, True) if start else ():
            for other in islice(Continuation(doubling, start, 2e-3, backwards=backwards), 6):
                close = abs((other.u[-2:] - node.u[-2:]) * node.weights[-2:]).max() < 0.03
                if close and other.point is not None and other.point.kind == Kind.GPD:
                    end = node.as_limit(point=other.point)
                    end.u[-2:] = other.u[-2:]
                    return Arrival(End(Stop.SPECIAL_POINT, f"GPD at {self.place(end)}"), end)
        return None


class DoublingCurve(MultiplierCurve):
    kind = "PD"
    angle = math.pi

    def describe(self, node: Node) -> Point:
        point = super().describe(node)
        vars(point).update(criticality_facts(self, node, math.pi))
        return point


class TorusCurve(MultiplierCurve):
    kind = "NS"
    shrinks_into = (Kind.ZH, Kind.HH)

    def test(self, node: Node, reference: Node) -> float:
        """It stays smooth where the pair becomes real, so that a step can pass the resonance that ends the curve."""
        return critical_pair(node.exponents.tolist(), self.watch.pair(reference)).growth

    def describe(self, node: Node) -> Point:
        point, angle = super().describe(node), self.watch.pair(node).angle
        vars(point).update(criticality_facts(self, node, angle) if angle < math.pi else {})
        return point
