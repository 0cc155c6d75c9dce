"""Folds, period doublings, tori and branch points within one step along a family of cycles.

Multipliers decide. On a canard or near a homoclinic limit the parameter turns at random within the discretisation
error, but no multiplier crosses the unit circle there.
"""

import math
from collections.abc import Callable

import numpy as np

from continuation.cycles.floquet import crossing_test, log_distance, parity
from continuation.cycles.periodic import PeriodicSystem
from continuation.results.kinds import Kind
from continuation.solver.segment import Segment, Test
from continuation.solver.system import Node, Reject

SHORT = 1e-5  # steps below this length are not shortened on suspicion alone
VERTICAL = 1e-6  # slope of the scaled parameter that discretisation alone can cause


def _clearance(node: Node, angle: float) -> float:
    return min(abs(complex(z.real, abs(z.imag) - angle)) for z in node.witness.exponents)


def _moduli(node: Node) -> list[float]:
    return [max(min(z.real, 3.0), -3.0) for z in node.witness.exponents]


class Detector:
    def __init__(self, system: PeriodicSystem, segment: Segment) -> None:
        self.system, self.segment, self.ends = system, segment, (segment.a, segment.b)
        self.noise = max(segment.a.witness.noise, segment.b.witness.noise)
        # Of the scaled parameter, per unit of arclength
        unit = segment.b.weights[-1] / segment.length
        self.slopes = segment.ka * segment.a.tangent[-1] * unit, segment.kb * segment.b.tangent[-1] * unit
        self.rise = (segment.b.u[-1] - segment.a.u[-1]) * unit

    def doubt(self) -> None:
        if self.segment.length > SHORT:
            raise Reject

    def special_points(self) -> list[Node]:
        segment = self.segment
        sides = [node.witness.exponents for node in self.ends]
        unstable = [sum(z.real > 0 for z in side) for side in sides]
        clearly = [sum(z.real > self.noise for z in side) for side in sides]
        change = abs(unstable[1] - unstable[0]) if clearly[0] != clearly[1] else 0
        if self._on_stiff_canard() and not change:
            return []
        crossed = [angle for angle in (0.0, math.pi) if self._crosses(angle)]
        if not (crossed or change or segment.flipped) and (self._may_graze() or self._may_fold_twice()):
            self.doubt()
        turned = self.slopes[0] * self.slopes[1] < 0 and min(map(abs, self.slopes)) > 1e-3
        if turned and not (0.0 in crossed or segment.flipped or change > 1):
            self.doubt()
        found = []
        if segment.flipped and not self._on_stiff_canard():
            found += self._branch_point(None)
        elif 0.0 in crossed:
            found += filter(self._is_fold, self._regular(Kind.LPC, self._real_test(0.0)))
        if math.pi in crossed:
            found += self._regular(Kind.PD, self._real_test(math.pi))
        pairs = [sum(z.real > 0 and 0 < z.imag < math.pi for z in side) for side in sides]
        if crossed and (change > len(crossed) or (pairs[0] != pairs[1] and segment.length > 1e-3)):
            self.doubt()
        if not crossed:
            for rank in range(min(unstable), min(unstable) + change - 1, 2):
                found += self._pair(rank)
        return found

    def _crosses(self, angle: float) -> bool:
        before, after = (parity(node.witness.exponents, angle) for node in self.ends)
        return before != after and max(_clearance(node, angle) for node in self.ends) > self.noise

    def _on_stiff_canard(self) -> bool:
        """There the mesh leaves the signs of huge and tiny multipliers, and so the determinant's, to chance."""
        if not self.segment.b.frame.damped or abs(self.rise) > VERTICAL:
            return False
        return all(abs(z.real) > 1 for node in self.ends for z in node.witness.exponents)

    def _is_fold(self, node: Node) -> bool:
        """A multiplier that stays close to 1 needs a second witness: the parameter is at an extreme."""
        if max(_clearance(end, 0.0) for end in self.ends) > 1e-3:
            return True
        low, high = sorted(end.u[-1] for end in self.ends)
        margin = 0.02 * (high - low)
        return max(map(abs, self.slopes)) > 1e-2 * VERTICAL and not low + margin < node.u[-1] < high - margin

    def _may_graze(self) -> bool:
        before = self.segment.before
        return before is not None and before[0].witness is not None and self.segment.may_dip(_moduli, self.noise)

    def _may_fold_twice(self) -> bool:
        """Whether the parameter comes near to a stop, and is slowest somewhere inside the step."""
        (a, b), segment = self.slopes, self.segment
        if a * b <= 0 or min(abs(a), abs(b)) < VERTICAL:
            return False
        sag = 3 * (a + b) - 6 * self.rise  # the slope is a + (b - a) s + sag s (s - 1)
        if 0.1 < b / a < 10 and sag / a < 0.4 * (1 + math.sqrt(b / a)) ** 2:
            return False
        inside = segment.solve(0.01 if abs(a) < abs(b) else 0.99)
        heading = inside.tangent * inside.weights
        return bool(heading[-1] / np.linalg.norm(heading) / min(a, b, key=abs) < 1)

    def _inspected(self, value: Callable[[list[complex]], float]) -> Test:
        def test(node: Node) -> float:
            if node.witness is None:
                self.system.inspect(node)
            return value(node.witness.exponents)

        return test

    def _real_test(self, angle: float) -> Test:
        if self.system.field.n == 2:
            return self._inspected(lambda exponents: exponents[0].real)
        ends = [log_distance(node.witness.exponents, angle) for node in (self.segment.a, self.segment.b)]
        reference = max(min(ends), max(ends) - 5) if max(ends) - min(ends) < 50 else min(ends)
        return self._inspected(lambda exponents: crossing_test(exponents, angle, reference))

    def _pair(self, rank: int) -> list[Node]:
        """Two multipliers cross together: a complex pair, or by symmetry two equal real ones."""
        test = self._inspected(lambda exponents: exponents[rank].real)
        ends = [node.witness.exponents[rank : rank + 2] for node in (self.segment.a, self.segment.b)]
        if all(abs(first - second) < 1e-4 * abs(first.real) + 10 * self.noise for first, second in ends):
            if abs(ends[0][0].imag) < 1:
                return self._branch_point(test)
            return self._regular(Kind.PD, test)
        if not all(0 < abs(first.imag) < math.pi for first, _ in ends):
            self.doubt()
        return self._regular(Kind.NS, test)

    def _regular(self, kind: Kind, test: Test) -> list[Node]:
        """Locate on this mesh, then on one twice as fine. A zero that the finer mesh does not confirm was noise."""
        segment, system = self.segment, self.system
        coarse = segment.zero(test, (test(segment.a), test(segment.b)), 1e-7)
        fine = confirm(system, coarse.node, test)
        if fine is None:
            return []
        coefficients = {}
        if kind == Kind.NS:
            angle = coefficients["angle"] = abs(min(fine.witness.exponents, key=lambda z: abs(z.real)).imag)
            if not 0 < angle < math.pi:
                self.doubt()
                return []
        error = abs(fine.u[-1] - coarse.node.u[-1]) + (1e-13 + fine.witness.noise * 1e-5) / fine.weights[-1]
        return [system.mark(fine, kind, error, coefficients=coefficients)]

    def _branch_point(self, test: Test | None) -> list[Node]:
        segment, system = self.segment, self.system
        coarse = segment.singular_zero(test, 1e-8)
        system.inspect(coarse.node)
        if _clearance(coarse.node, 0.0) > 0.05:
            raise Reject
        sides = [segment.solve(coarse.position + offset) for offset in (-0.07, 0.08)]
        base = system.finer(sides[1])
        ends = [
            system.resolved(node) for node in (system.transfer(sides[0], base).reframed(base.weights, base.frame), base)
        ]
        if ends[0] is None or ends[1] is None:
            raise Reject
        piece = Segment(system, ends[0], ends[1])
        fine = piece.singular_zero(test, 1e-10)
        system.inspect(fine.node)
        error = abs(fine.node.u[-1] - coarse.node.u[-1]) + piece.parameter_error(fine, singular=True)
        return [system.mark(fine.node, Kind.BPC, error, _tangent=fine.node.tangent)]


def nearest(system: PeriodicSystem, near: Node, kind: Kind) -> Node | None:
    """The special point of this kind close to a node, which need not be solved, in ever wider brackets."""
    for reach in (1e-4, 2e-3, 3e-2):
        a, b = system.ahead(near, -reach), system.ahead(near, reach)
        if a is None or b is None:
            continue
        system.inspect(a)
        system.inspect(b)
        for node in Detector(system, Segment(system, a, b)).special_points():
            if node.point is not None and node.point.kind == kind:
                return node
    return None


def confirm(system: PeriodicSystem, near: Node, test: Test) -> Node | None:
    """The zero of the test close to `near` on a mesh twice as fine, by the secant method along the branch."""
    base = system.finer(near)
    speed = np.linalg.norm(near.tangent * near.weights)
    normal, node = base.tangent * base.weights**2 / speed, base
    beside = system.correct(near, near.u + 1e-6 / speed * near.tangent, near.tangent * near.weights**2)
    slope = (test(beside) - test(near)) / 1e-6 if beside else math.nan
    place = shift = value = 0.0
    for _ in range(10):
        solved = system.correct(base, node.u + shift * node.tangent, normal) if slope else None
        if solved is None:
            return None
        node, previous, value = solved, value, test(solved)
        if abs(shift) > 1e-7:
            slope = (value - previous) / shift
        shift = -value / slope if slope else math.nan
        if abs(shift) < 1e-10 or (place and abs(shift) < 1e-8):
            return node
        place += shift
        if not abs(place) < 0.03:
            return None
    return None
