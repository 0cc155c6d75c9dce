"""The branches of a map in one parameter: fixed points, and orbits of one period.

LP, BP   as for any f(x, p) = 0; on an orbit they are called LPC and BPC
PD       a multiplier crosses -1; or the orbit's two halves meet, which is the PD point of half its period
NS       a complex pair crosses the unit circle
BC       multipliers jump across it at a kink

A node's spectrum has a row for each multiplier m, by falling modulus. REAL holds its growth (|m| - 1) / (|m| + 1),
which is bounded and has the sign that an eigenvalue's real part would have; IMAGINARY holds its angle.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NoReturn, cast

import numpy as np

from continuation.arrays import Array, Matrix
from continuation.dynamics.maps.multipliers import multipliers
from continuation.dynamics.maps.normal_forms import Iterate, circle_facts, flip_facts, fold_facts, pitchfork_facts
from continuation.dynamics.maps.orbits import OrbitSystem
from continuation.dynamics.maps.shooting import Shooting, ShootingLinearisation
from continuation.equilibria.algebra import DenseAlgebra
from continuation.equilibria.points.branch_points import Junction
from continuation.equilibria.stability.spectrum import COLUMNS, IMAGINARY, NOISE, REAL, SLOPE, Equilibrium
from continuation.equilibria.system import SolutionSystem, unexplained
from continuation.errors import InputError
from continuation.kinds import End, Kind, Stop
from continuation.model.field import Field
from continuation.options import Options
from continuation.solutions.point import Point
from continuation.solver.segment import Reject, Segment
from continuation.solver.system import Arrival
from continuation.solver.zeros import Zero, inspecting, parameter_error, regular_zero, singular_zero

STRIDE = 0.3  # the change in a growth that one step aims at; twice that is refused
SHORT = 1e-7  # steps below this length are not shortened on suspicion alone
MOST_UNSTABLE = 1e6  # the multiplier at which a family with a budget is left
_SHARES = np.linspace(0.1, 0.9, 9)[:, None]  # of a step, where the growths are looked at
_OF_CYCLES = {Kind.LP: Kind.LPC, Kind.BP: Kind.BPC}


class _ShootingAlgebra(DenseAlgebra):
    def __init__(self, shooting: Shooting) -> None:
        super().__init__(shooting.field)
        self.shooting, self.linearisation = shooting, ShootingLinearisation(shooting)

    def jet(self, node: Equilibrium) -> tuple[Array, Matrix]:
        return self.shooting.jet(node.u)

    def junction(self, node: Equilibrium) -> Junction:
        if self.shooting.period > 1:
            return Junction(cast("Field", self.shooting), node.u, node.weights)  # it has the jet and the curvature
        junction = super().junction(node)
        junction.residual = self.jet(node)[0] / junction.sizes  # without the whole turns of angles
        return junction


class PeriodicPoints(OrbitSystem, SolutionSystem):
    def __init__(self, field: Field, options: Options, scales: Array, period: int, *, budget: bool = False) -> None:
        self.shooting, self._budget = Shooting(field, period), budget
        SolutionSystem.__init__(self, _ShootingAlgebra(self.shooting), options, scales)
        self.kind = "equilibria" if period == 1 else "cycles"
        self._is_smooth = field.is_compiled and self.switches is None
        self.switches, self._lander, self.has_corners = None, None, False  # they judge a corner as that of a flow
        self._noise = 1e-11 + 10 * field.noise

    def sibling(self, scales: Array) -> "PeriodicPoints":
        return PeriodicPoints(self.field, self.options, scales, self.shooting.period, budget=self._budget)

    def inspect(self, node: Equilibrium) -> None:
        offset = (1e-8 if self.field.is_compiled else 1e-5) / node.speed
        with np.errstate(all="ignore"):
            here, ahead = map(multipliers, self.shooting.factors(np.array([node.u, node.u + offset * node.tangent])))
            if not np.isfinite(here).all():
                raise Reject
            table = np.zeros((len(here), COLUMNS))
            table[:, REAL], table[:, IMAGINARY], table[:, NOISE] = _growth(here), np.angle(here), self._noise
            if np.isfinite(ahead).all():
                table[:, SLOPE] = (_growth(ahead) - table[:, REAL]) / offset
        node.spectrum, node.stable, node.inspected = table, table.item(0, REAL) < -self._noise, True
        node.neutral = abs(table.item(0, REAL)) <= self._noise

    def prepare(self, node: Equilibrium) -> Equilibrium:
        base = super().prepare(node)
        if node.spectrum is not None and (pace := abs(node.spectrum[:, SLOPE]).max() / base.speed):
            base.longest = min(base.longest, max(STRIDE / pace, SHORT))
        return base

    def describe(self, node: Equilibrium) -> Point:
        return self.orbit_point(node, self.shooting, stable=node.stable)

    def mark(self, node: Equilibrium, kind: Kind, error: float, **facts: Any) -> Equilibrium:
        return super().mark(node, _OF_CYCLES.get(kind, kind) if self.kind == "cycles" else kind, error, **facts)

    def _iterate(self, node: Equilibrium) -> Iterate:
        return Iterate(self.shooting, node.u, node.weights)

    def special_points(self, segment: Segment) -> list[Equilibrium]:
        for divisor in self.shooting.divisors:
            if limit := self._collapse(segment, divisor):
                return [limit]
        self._check_resolution(segment)
        before, after = self._outside(segment.a), self._outside(segment.b)
        positive, negative, paired = (after - before).tolist()
        collision = positive + negative + paired == 0 and positive * negative == 0 and paired % 2 == 0
        if np.count_nonzero(after - before) > 1 and not collision:
            segment.doubt(1e-3 if segment.flipped else 1e-5)
        ranks = range(*sorted((before.sum(), after.sum())))  # of the growths that change sign
        found = SolutionSystem.special_points(self, segment)
        if positive and not (negative or paired or found):
            if abs(positive) == 1:
                segment.doubt(SHORT)
            else:  # symmetry makes several cross together
                found = [self.branch_point(segment, inspecting(self, _growth_at(ranks[0])))]
        tests = [_growth_at(rank) for rank in ranks] if negative or paired else []
        if negative % 2:
            tests = [_flip_test, *tests] if positive or paired or abs(negative) > 1 else [_flip_test]
        for test in tests[:: 1 if positive or negative else 2]:
            found += self._crossings(segment, self._zero(segment, test), found)
        return found

    def _outside(self, node: Equilibrium) -> Array:
        """How many multipliers beyond the unit circle are positive, negative and complex."""
        angles = [abs(row[IMAGINARY]) for row in node.spectrum.tolist() if row[REAL] > self._noise]
        positive, negative = angles.count(0.0), angles.count(math.pi)
        return np.array([positive, negative, len(angles) - positive - negative])

    def _check_resolution(self, segment: Segment) -> None:
        """No multiplier may leap, nor cross the unit circle and return."""
        a, b = segment.a.spectrum, segment.b.spectrum
        here, there = ((1 + table[:, REAL]) * np.exp(1j * table[:, IMAGINARY]) for table in (a, b))
        gaps = abs(here[:, None] - there)
        if max(gaps.min(axis=0).max(), gaps.min(axis=1).max()) > 2 * STRIDE:
            segment.doubt(SHORT)
        start, stop, s = a[:, REAL], b[:, REAL], _SHARES
        bow = (1 - s) * (segment.ka * a[:, SLOPE] - stop + start) - s * (segment.kb * b[:, SLOPE] - stop + start)
        clearance = ((start + s * (stop - start) + s * (1 - s) * bow) * np.sign(start)).min(axis=0)
        least = np.minimum(abs(start), abs(stop))
        dips = (start * stop > 0) & (clearance < 0.3 * least - 1e-7 * segment.length) & (least > self._noise)
        if dips.sum() > segment.flipped:  # at a pitchfork met from the side, a multiplier touches 1
            segment.doubt(1e-5)

    def _zero(self, segment: Segment, test: Callable[[Equilibrium], float]) -> Zero:
        start, stop = test(segment.a), test(segment.b)
        if start * stop >= 0:  # an end lies on the crossing
            at_start = abs(start) < abs(stop)
            return Zero((segment.a if at_start else segment.b).copy(), float(not at_start), self._noise)
        if segment.flipped:
            return singular_zero(self, segment, inspecting(self, test))
        return regular_zero(self, segment, inspecting(self, test), (start, stop))

    def _crossings(self, segment: Segment, zero: Zero, others: list[Equilibrium]) -> list[Equilibrium]:
        """What lies on the unit circle at a zero, and is not among the `others`."""
        node, near = zero.node, 1e-6 + 100 * self.field.noise
        if not node.inspected:
            self.inspect(node)
        beside = [other.point for other in others if segment.distance(other.u, node.u) < 1e-7]
        error = parameter_error(self, segment, zero) + self.field.noise / node.weights.item(-1)
        if self._is_smooth:  # beside a huge multiplier, the others are sensitive to the orbit's rounding
            near = max(near, min(2 * abs(node.spectrum[:, REAL]).min(), 1e-3))
        angles = [abs(row[IMAGINARY]) for row in node.spectrum.tolist() if abs(row[REAL]) < near]
        if not angles and self._is_smooth:
            segment.doubt(SHORT)
        elif not (angles or beside):
            return [self.mark(node, Kind.BC, error)]
        found = []
        while angles:
            omega = angles[0]
            count = sum(abs(angle - omega) < near for angle in angles)
            angles = [angle for angle in angles if abs(angle - omega) >= near]
            kind, simple = (Kind.PD, 1) if omega > math.pi - near else (Kind.NS, 2)
            if omega < near or any(p.kind == kind and abs((p.omega or omega) - omega) < near for p in beside):
                continue
            facts: dict[str, Any] = {"detail": "multiple", "criticality": "degenerate"}
            if count <= simple:
                facts = flip_facts(self._iterate(node)) if kind == Kind.PD else circle_facts(self._iterate(node), omega)
            found.append(self.mark(node, kind, error, **{"omega": omega if kind == Kind.NS else None} | facts))
        return found

    def fold(self, segment: Segment) -> Equilibrium:
        zero = regular_zero(self, segment, lambda node: node.tangent.item(-1) / segment.pace(node))
        self.inspect(node := zero.node)
        on_circle = abs(node.spectrum[:, REAL]).min() < 1e-4
        facts = fold_facts(self._iterate(node)) if on_circle else {"detail": "corner"}
        return self.mark(node, Kind.LP, parameter_error(self, segment, zero), **facts)

    def mark_branch_point(self, node: Equilibrium, error: float) -> Equilibrium:
        node = super().mark_branch_point(node, error)
        if facts := {"transcritical": fold_facts, "pitchfork": pitchfork_facts}.get(node.point.detail):
            vars(node.point).update(facts(self._iterate(node)))
        return node

    def _collapse(self, segment: Segment, divisor: int) -> Equilibrium | None:
        """Where the orbit shrinks into one of that period: at its PD point, or at an NS point in resonance."""
        shooting, weights = self.shooting, segment.b.weights
        first = shooting.splitting(segment.a.u, weights, divisor)

        def test(node: Equilibrium) -> float:
            return float(first @ shooting.splitting(node.u, weights, divisor))

        if test(segment.b) > 1e-9 * (first @ first):
            return None
        segment.doubt(1e-2)
        zero = singular_zero(self, segment, test)
        node = zero.node.as_limit()
        if abs(shooting.splitting(node.u, weights, divisor)).max() > 1e-6:
            raise Reject
        parent = Shooting(self.field, divisor)
        local = Iterate(parent, np.append(node.u[: parent.size], node.u[-1]), weights)
        if shooting.period == 2 * divisor:
            facts = {"kind": Kind.PD, **flip_facts(local)}
        else:
            values = multipliers(local.factors)
            resonant = values[(abs(values ** (shooting.period // divisor) - 1) + (values.imag <= 0)).argmin()]
            facts = {"kind": Kind.NS, **circle_facts(local, float(np.angle(resonant)))}
        node.point = self.orbit_point(node, parent, error=parameter_error(self, segment, zero), **facts)
        return node

    def terminal(self, node: Equilibrium) -> End | None:
        if (node.point.period or 1) < self.shooting.period:
            return End(Stop.SPECIAL_POINT, f"{node.point.kind} at {self.place(node)}")
        return None

    def arrival(self, path: list[Equilibrium]) -> Arrival | None:
        if self._budget and path[-1].spectrum[0, REAL] > 1 - 2 / MOST_UNSTABLE:
            return Arrival(End(Stop.UNSTABLE, self.place(path[-1])))
        return super().arrival(path)

    def near_arrival(self, path: list[Equilibrium]) -> Arrival | None:
        """At a kink, an orbit can shrink into one of a shorter period without any multiplier on the unit circle."""
        node = path[-1]
        for divisor in self.shooting.divisors if len(path) > 1 else ():
            if abs(self.shooting.splitting(node.u, node.weights, divisor)).max() < 1e-7:
                return Arrival(End(Stop.SPECIAL_POINT, f"period {divisor} at {self.place(node)}"))
        return None

    def caveats(self, nodes: Sequence[Equilibrium]) -> list[str]:
        return super().caveats(nodes) + [
            f"{self.kind} change stability near {self.place(node)}, where no bifurcation could be located"
            for node in unexplained(nodes)
        ]

    def eigenvalues(self, nodes: Sequence[Equilibrium]) -> NoReturn:
        raise InputError("a map has multipliers in place of eigenvalues; see branch.solution(row).multipliers")

    characteristic = eigenvalues


def _growth(values: Array) -> Array:
    return 1 - 2 / (abs(values) + 1)


def _growth_at(rank: int) -> Callable[[Equilibrium], float]:
    return lambda node: node.spectrum.item(rank, REAL)


def _flip_test(node: Equilibrium) -> float:
    """det(M + I), with each factor 1 + m divided by (1 + |m|) / 2."""
    growths, angles = node.spectrum[:, REAL], node.spectrum[:, IMAGINARY]
    return float(np.prod(1 - growths + (1 + growths) * np.exp(1j * angles)).real)
