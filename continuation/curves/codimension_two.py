"""Points of codimension two on curves of folds, period doublings and tori, of flows and of maps alike.

    curve   another multiplier at 1, at -1, another pair    its own
    fold    R1      LPPD    LPNS                            CPC, where both parameters stand still
    PD      LPPD    R2      PDNS                            GPD, where the cubic coefficient vanishes
    NS      LPNS    PDNS    NSNS                            CH, likewise; R1 to R4, by the angle of its pair

Multipliers are given as their logarithms, the exponents.
"""

import math
from collections.abc import Callable, Iterator
from itertools import combinations, pairwise
from typing import Any, NamedTuple

from continuation.arrays import Array
from continuation.kinds import Kind
from continuation.solver.node import Node
from continuation.solver.segment import Reject, Segment
from continuation.solver.system import System
from continuation.solver.zeros import Test, Zero, regular_zero, solve_on

SHORT = 1e-3  # steps below this length are not shortened on suspicion alone
MOST_TURN = 0.5  # radians, of the critical pair within a step
BESIDE = 2e-3  # share of a step by which a possible pole of the cubic coefficient is avoided
STILL = 1e-5  # speed of the scaled parameters along a curve that discretisation alone can cause
CROSSINGS = {
    "LP": (Kind.R1, Kind.LPPD, Kind.LPNS),
    "LPC": (Kind.R1, Kind.LPPD, Kind.LPNS),
    "PD": (Kind.LPPD, Kind.R2, Kind.PDNS),
    "NS": (Kind.LPNS, Kind.PDNS, Kind.NSNS),
}
RESONANCES = {Kind.R1: 1.0, Kind.R2: -1.0, Kind.R3: -0.5, Kind.R4: 0.0}  # the cosine of the angle


class Pair(NamedTuple):
    """Two multipliers whose product is real and positive. All this is smooth where they collide."""

    growth: float  # the log of their geometric mean
    cosine: float  # of their angle; beyond 1 in magnitude once they are real
    places: tuple[int, int]

    @property
    def angle(self) -> float:
        return math.acos(min(max(self.cosine, -1), 1))


def critical_pair(exponents: list[complex], like: Pair | None = None) -> Pair:
    """The pair whose product is nearest to 1, or that continues another one."""
    pairs = [
        Pair((y.real + z.real) / 2, math.cos(y.imag) * math.cosh(min(abs(y.real - z.real) / 2, 50)), (i, j))
        for (i, y), (j, z) in combinations(enumerate(exponents), 2)
        if (_is_real(y) and abs(y.imag) == abs(z.imag)) or abs(y - z.conjugate()) < 1e-12
    ]
    return min(
        pairs,
        key=lambda pair: abs(pair.growth) + (abs(pair.cosine - like.cosine) if like else 1e-7 * abs(pair.cosine)),
        default=Pair(math.nan, math.nan, (0, 0)),
    )


def _is_real(exponent: complex) -> bool:
    return abs(exponent.imag) in (0, math.pi)


def _without_real(exponents: list[complex], angle: float) -> list[complex]:
    """All but the multiplier exp(i angle). Beside another one, only their product is well conditioned."""
    first, *rest = sorted(exponents, key=lambda z: math.hypot(z.real, abs(z.imag) - angle))
    if rest and (not _is_real(first) or abs(rest[0].imag) == angle):
        rest[0] = complex(first.real + rest[0].real, angle)
    return rest


class Watch:
    """Finds these points within the steps of one curve.

    `cubic` gives the cubic coefficient at a node, for the multiplier of a given angle, and its noise.
    """

    def __init__(
        self,
        system: System,
        exponents: Callable[[Node], Array],
        cubic: Callable[[Node, float], tuple[float, float]],
        noise: float,
    ) -> None:
        self.system, self.kind, self.noise = system, system.kind, noise
        self._exponents, self._cubic = exponents, cubic
        self._known: dict[bytes, tuple[float, float]] = {}  # cubic coefficients, by the parameters

    def pair(self, node: Node) -> Pair:
        return critical_pair(self._exponents(node).tolist())

    def _others(self, node: Node) -> list[complex]:
        exponents = self._exponents(node).tolist()
        if self.kind != Kind.NS:
            return _without_real(exponents, math.pi if self.kind == Kind.PD else 0.0)
        places = critical_pair(exponents).places
        return [z for i, z in enumerate(exponents) if i not in places]

    def _real_test(self, angle: float) -> Test:
        """The distance of the nearest other multiplier, with the sign of the product of all distances."""

        def test(node: Node) -> float:
            others = self._others(node)
            beyond = sum(z.real > 0 and abs(z.imag) == angle for z in others)
            return (-1) ** beyond * min([1.0, *(math.hypot(z.real, abs(z.imag) - angle) for z in others)])

        return test

    def _growth_test(self, rank: int) -> Test:
        return lambda node: sorted((z.real for z in self._others(node)), reverse=True)[rank]

    def _resonance_test(self, cosine: float) -> Test:
        return lambda node: self.pair(node).cosine - cosine

    def _crosses(self, segment: Segment, test: Test) -> bool:
        start, stop = test(segment.a), test(segment.b)
        if segment.before is not None and segment.may_dip(test(segment.before), start, stop, self.noise):
            segment.doubt(SHORT)
        return start != 0 and start * stop <= 0 and max(abs(start), abs(stop)) > self.noise

    def _zero(self, segment: Segment, test: Test) -> Zero | None:
        """None at a pole or a jump."""
        size = max(abs(test(segment.a)), abs(test(segment.b)))
        try:
            zero = regular_zero(self.system, segment, test, None, max(1e-2 * self.noise, 1e-12))
        except Reject:
            segment.doubt(SHORT)
            return None
        return zero if abs(test(zero.node)) < 1e-3 * size + 1e-2 * self.noise else None

    def _of_multipliers(self, segment: Segment) -> Iterator[tuple[Kind, Zero]]:
        (at_one, at_minus_one, of_pair), ends = CROSSINGS[self.kind], (segment.a, segment.b)
        tests = [(at_one, self._real_test(0.0)), (at_minus_one, self._real_test(math.pi))]
        tests = [(kind, test) for kind, test in tests if self._crosses(segment, test)]
        fewer, more = sorted(sum(z.real > self.noise for z in self._others(node)) for node in ends)
        if len(tests) > 1 or (tests and more - fewer > 1) or more - fewer > 2:
            segment.doubt(SHORT)
        if more - fewer >= 2 and not tests:
            tests.append((of_pair, self._growth_test(fewer)))
        if self.kind == Kind.NS:
            if abs(self.pair(ends[0]).angle - self.pair(ends[1]).angle) > MOST_TURN:
                segment.doubt(SHORT)
            resonances = ((kind, self._resonance_test(cosine)) for kind, cosine in RESONANCES.items())
            tests += [(kind, test) for kind, test in resonances if self._crosses(segment, test)]
        for kind, test in tests:
            if (zero := self._zero(segment, test)) is None:
                segment.doubt(SHORT)
            elif kind != of_pair or not _is_real(min(self._others(zero.node), key=lambda z: abs(z.real))):
                yield kind, zero

    def _coefficient(self, node: Node) -> tuple[float, float]:
        if (key := node.u[-2:].tobytes()) not in self._known:
            self._known[key] = self._cubic(node, self.pair(node).angle if self.kind == Kind.NS else math.pi)
        return self._known[key]

    def _degenerate(self, segment: Segment, found: list[tuple[Kind, Zero]]) -> Iterator[Zero]:
        """The coefficient may have a pole at any other point, so each stretch between them is searched by itself."""
        stop = min((zero.position for kind, zero in found if ends_curve(self.kind, kind)), default=math.inf)
        cuts = sorted(zero.position for _, zero in found if zero.position <= stop)
        for low, high in pairwise([-BESIDE, *cuts, *([1 + BESIDE] if stop == math.inf else [])]):
            if high - low < 3 * BESIDE:
                continue
            a = segment.a if low < 0 else solve_on(self.system, segment, low + BESIDE)
            b = segment.b if high > 1 else solve_on(self.system, segment, high - BESIDE)
            (start, start_noise), (end, end_noise) = self._coefficient(a), self._coefficient(b)
            if not (start * end < 0 and (abs(start) > start_noise or abs(end) > end_noise)):
                continue
            unit = min(abs(start), abs(end)) + start_noise + end_noise

            def test(node: Node, unit: float = unit) -> float:
                return math.atan(self._coefficient(node)[0] / unit)

            if zero := self._zero(Segment(a, b), test):
                yield zero

    def _cusp(self, segment: Segment) -> Zero | None:
        def velocity(node: Node) -> Array:
            return node.tangent[-2:] * segment.b.weights[-2:] / (segment.pace(node) * segment.length)

        start, stop = velocity(segment.a), velocity(segment.b)
        if start @ stop >= 0 or (change := math.hypot(*(start - stop))) < STILL:
            return None
        zero = regular_zero(self.system, segment, lambda node: velocity(node) @ (start - stop), None, 1e-5)
        (x, y), (along_x, along_y) = velocity(zero.node), (start - stop) / change
        if abs(x * along_y - y * along_x) > 1e-3 * change:  # the turn is sharp, but smooth
            return None
        # Tangents are less exact than solutions, so move to the vertex of the parabola through three of those.
        s, h = zero.position, min(0.1, 2e-3 / segment.length)
        for _ in range(3):
            places = (solve_on(self.system, segment, s + side * h).u[-2:] for side in (-1, 0, 1))
            behind, here, ahead = (place * segment.b.weights[-2:] @ (start - stop) for place in places)
            shift = h * (ahead - behind) / (2 * bend) if (bend := 2 * here - ahead - behind) > 0 else 0.0
            s = min(max(s + shift, 0.0), 1.0)
            if abs(shift) < 0.1 * h:
                break
        return Zero(solve_on(self.system, segment, s), s, change * shift**2)

    def special_points(self, segment: Segment) -> list[Node]:
        found = list(self._of_multipliers(segment))
        if self.kind in (Kind.PD, Kind.NS):
            found += [(Kind.GPD if self.kind == Kind.PD else Kind.CH, z) for z in self._degenerate(segment, found)]
        elif cusp := self._cusp(segment):
            found.append((Kind.CP if self.kind == Kind.LP else Kind.CPC, cusp))
        return [self._mark(segment, kind, zero) for kind, zero in found]

    def _mark(self, segment: Segment, kind: Kind, zero: Zero) -> Node:
        node, facts = zero.node, dict[str, Any](criticality=None, l1=None, detail="", coefficients={})
        error = (zero.error * segment.length + node.accuracy + self.noise) / node.weights.item(-2)
        if self.kind == Kind.NS:
            facts["coefficients"] = {"angle": self.pair(node).angle}
        return self.system.mark(node, kind, error, **facts)


def ends_curve(curve: str, point: Kind | None) -> bool:
    """Beyond these resonances the pair is real, and nothing bifurcates."""
    return curve == Kind.NS and point in (Kind.R1, Kind.R2)


def beside(system: System, start: Node, watch: Watch) -> Node | None:
    """A regular node a little off a codimension-two point, from which the curve runs back through that point."""
    for distance in (2e-3, -2e-3, 5e-5, -5e-5):
        node = system.ahead(start, distance)
        if node is not None and system.in_range(node) and (system.kind != Kind.NS or abs(watch.pair(node).cosine) < 1):
            return node
    return None
