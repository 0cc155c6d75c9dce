"""Folds, period doublings, tori and branch points within one step along a family of cycles.

Multipliers decide. On a canard or near a homoclinic limit the parameter turns at random within the discretisation
error, but no multiplier crosses the unit circle there.
"""

import math

from continuation.cycles.stability.critical_point import CriticalPoint
from continuation.cycles.stability.crossings import (
    SHORT,
    VERTICAL,
    clearance,
    crossing_test,
    crossings,
    is_centre,
    log_distance,
)
from continuation.cycles.stability.floquet import Cycle
from continuation.cycles.stability.periodic import PeriodicSystem
from continuation.kinds import Kind
from continuation.solver.segment import Reject, Segment
from continuation.solver.zeros import Test, Zero, inspecting, parameter_error, regular_zero, singular_zero, solve_on

SHALLOW = 100  # times the mesh's error: within so slight a turn, a finer mesh may move a pitchfork out of its bracket
GRAZING = 3e-3  # the longest step that leaves a family of neutral cycles


class Detector:
    def __init__(self, system: PeriodicSystem, segment: Segment) -> None:
        self.system, self.segment, self.ends = system, segment, (segment.a, segment.b)

    def special_points(self) -> list[Cycle]:
        seen, found = crossings(self.segment), []
        if seen.doubtful or (seen.slowing and self._is_slowest_inside()):
            self.segment.doubt(SHORT)
        if self.system.clock and not (seen.through_one or seen.through_minus_one) and self._may_skip_a_tongue():
            self.segment.doubt(1e-3)
        # Closed orbits within a linear piece are neutral until they touch its edge. That is no fold.
        touches = self.system.switches is not None and is_centre(self.ends[0]) != is_centre(self.ends[1])
        if touches:
            self.segment.doubt(GRAZING)
        if seen.flipped:
            found += self._branch_point(None)
        elif seen.through_one and not touches:
            found += filter(self._is_fold, self._regular(Kind.LPC, self._real_test(0.0)))
        if seen.through_minus_one:
            found += self._regular(Kind.PD, self._real_test(math.pi))
        if seen.pairs:
            fewer, more = sorted(int((node.exponents.real > 0).sum()) for node in self.ends)
            for rank in range(fewer, more - 1, 2):
                found += self._pair(rank)
        return found

    def _is_fold(self, node: Cycle) -> bool:
        """A multiplier that stays close to 1 needs a second witness: the parameter is at an extreme."""
        if max(clearance(end.exponents, 0.0) for end in self.ends) > 1e-3:
            return True
        low, high = sorted(end.u[-1] for end in self.ends)
        margin = 0.02 * (high - low)
        return not low + margin < node.u[-1] < high - margin

    def _may_skip_a_tongue(self) -> bool:
        """In a parametric resonance a pair meets at 1 or -1, parts along the real axis and returns, while the cycle
        itself hardly changes. Whether a pair turns fast enough to do so within the step."""
        (a, b), before = self.ends, self.segment.before
        pace = _turning(a, b) / self.segment.length
        if before is not None and before.inspected and a.length > 0:
            pace = max(pace, _turning(before, a) / a.length)
        way = min(clearance(a.exponents, angle) + clearance(b.exponents, angle) for angle in (0, math.pi))
        return 1.5 * pace * self.segment.length > max(way, 1e-2)

    def _is_slowest_inside(self) -> bool:
        """There the parameter may turn twice."""
        a, b = self.segment.leaving, self.segment.arriving
        inside = solve_on(self.system, self.segment, 0.01 if abs(a) < abs(b) else 0.99)
        return bool(inside.tangent[-1] * inside.weights[-1] / inside.speed / min(a, b, key=abs) < 1)

    def _real_test(self, angle: float) -> Test:
        low, high = sorted(log_distance(node.exponents, angle) for node in self.ends)
        linear_below = max(low, high - 5) if high - low < 50 else low
        return inspecting(self.system, lambda node: crossing_test(node.exponents, angle, linear_below))

    def _pair(self, rank: int) -> list[Cycle]:
        """Two multipliers cross together: a complex pair, or by symmetry two equal real ones."""
        test = inspecting(self.system, lambda node: node.exponents.item(rank).real)
        ends = [node.exponents[rank : rank + 2].tolist() for node in self.ends]
        noise = max(node.exponent_noise for node in self.ends)
        if all(abs(first - second) < 1e-4 * abs(first.real) + 10 * noise for first, second in ends):
            return self._branch_point(test) if abs(ends[0][0].imag) < 1 else self._regular(Kind.PD, test)
        if not all(0 < abs(first.imag) < math.pi for first, _ in ends):
            self.segment.doubt(SHORT)
        return self._regular(Kind.NS, test)

    def _regular(self, kind: Kind, test: Test) -> list[Cycle]:
        """Locate on this mesh, then on one twice as fine. A zero that the finer mesh does not confirm was noise."""
        if (confirmed := self._confirm(regular_zero(self.system, self.segment, test, None, 1e-4), test)) is None:
            return []
        (fine, error), angle = confirmed, math.pi
        if kind == Kind.NS:
            angle = abs(min(fine.exponents.tolist(), key=lambda z: abs(z.real)).imag)
            if not 0 < angle < math.pi:
                self.segment.doubt(SHORT)
                return []
        error += (1e-13 + fine.exponent_noise * 1e-5) / fine.weights.item(-1)
        node = self.system.mark(fine, kind, error)
        if kind != Kind.LPC:
            node.point = CriticalPoint.of(node.point, self.system, node, angle)
        return [node]

    def _confirm(self, coarse: Zero, test: Test) -> tuple[Cycle, float] | None:
        """The zero on a mesh twice as fine, and how far that moves the parameter.

        By the secant method along the branch, whose last short move follows the tangent.
        """
        base, length = self.system.finer(coarse.node), self.segment.length
        guess, normal = base.u + coarse.remainder * length * base.direction, base.across / base.speed
        parameter, slope, place, shift, value = guess.item(-1), coarse.slope / length, 0.0, 0.0, 0.0
        for _ in range(10):
            if not abs(place) < 0.03 or (node := self.system.correct(base, guess, normal)) is None:
                break
            previous, value = value, test(node)
            if (slope := (value - previous) / shift if shift else slope) == 0:
                break
            shift = -value / slope
            place, guess = place + shift, node.u + shift * node.tangent
            if abs(shift) < 1e-7:
                node.u = guess
                return node, abs(guess.item(-1) - parameter) + 0.1 * abs(shift * node.tangent.item(-1))
        return None

    def _branch_point(self, test: Test | None) -> list[Cycle]:
        """A mesh breaks the symmetry of a pitchfork a little. Shorter steps would only magnify that, until they slid
        onto the other family. So a step round one is never rejected for what the mesh can explain."""
        segment, system = self.segment, self.system
        leaving, arriving = segment.leaving, segment.arriving
        turns = leaving * arriving < 0 and min(abs(leaving), abs(arriving)) > 10 * VERTICAL
        blur = system.options.mesh_tolerance * max(1.0, abs(segment.b.u.item(-1)) * segment.b.weights.item(-1))
        depth = abs(leaving - arriving) * segment.length / 8  # of the parameter's turn, as of a parabola
        try:
            coarse = singular_zero(system, segment, test, 1e-8)
        except Reject:
            if not (turns and depth < blur):
                raise
            coarse = self._vertex()
        system.inspect(node := coarse.node)
        if clearance(node.exponents, 0.0) > 0.05:
            raise Reject
        slope = node.tangent.item(-1) * node.weights.item(-1) / node.speed
        if turns and slope**2 * segment.length / (2 * abs(leaving - arriving)) > blur:
            segment.doubt(SHORT)  # the parameter turns, but not here as at a pitchfork: a fold lies beside
        try:
            node, error = self._refined(coarse, test)
        except Reject:
            if not (turns and depth < SHALLOW * blur):
                raise
            error = blur / node.weights.item(-1)
        return [system.mark(node, Kind.BPC, error, tangent=node.tangent.copy())]

    def _vertex(self) -> Zero:
        """Where the parameter turns within the step."""
        segment = self.segment
        s = segment.leaving / (segment.leaving - segment.arriving)
        node = solve_on(self.system, segment, s, iterate=False)
        node.tangent = segment.interpolate(s + 1e-3) - segment.interpolate(s - 1e-3)
        return Zero(node, s, segment.length, singular=True)

    def _refined(self, coarse: Zero, test: Test | None) -> tuple[Cycle, float]:
        """The branch point on a mesh twice as fine, and its error."""
        system = self.system
        sides = [solve_on(system, self.segment, coarse.position + offset) for offset in (-0.07, 0.08)]
        base = system.finer(sides[1])
        behind = system.transfer(sides[0], base).copy(weights=base.weights, scale=base.scale)
        if (a := system.resolved(behind)) is None or (b := system.resolved(base)) is None:
            raise Reject
        piece = Segment(a, b)
        fine = singular_zero(system, piece, test, 1e-10)
        system.inspect(fine.node)
        return fine.node, abs(fine.node.u[-1] - coarse.node.u[-1]) + parameter_error(system, piece, fine)


def _turning(a: Cycle, b: Cycle) -> float:
    """The largest change in the angle of a multiplier that is not far from the unit circle."""
    old, new = (sorted(abs(z.imag) for z in node.exponents.tolist() if abs(z.real) < 2) for node in (a, b))
    return max((abs(x - y) for x, y in zip(old, new, strict=True)), default=0.0) if len(old) == len(new) else 0.0


def nearest(system: PeriodicSystem, near: Cycle, kind: Kind) -> Cycle | None:
    """The special point of this kind close to a node, which need not be solved, in ever wider brackets."""
    for reach in (1e-4, 2e-3, 3e-2):
        a, b = system.ahead(near, -reach), system.ahead(near, reach)
        if a is None or b is None:
            continue
        system.inspect(a)
        system.inspect(b)
        for node in Detector(system, Segment(a, b)).special_points():
            if node.point.kind == kind:
                return node
    return None
