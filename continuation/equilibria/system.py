"""The defining system f(x, p) = 0, and the detection of folds, branch points and Hopf points on it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.linalg.lapack import dgeev

from continuation.equilibria import hurwitz, spectrum
from continuation.equilibria.algebraic import AlgebraicSystem
from continuation.equilibria.angles import find_periods, nearest_image
from continuation.equilibria.branch_points import Junction
from continuation.equilibria.normal_forms import Linearisation, fold_coefficient, hopf_facts
from continuation.equilibria.spectrum import CROSSES, DIPS, IMAGINARY, NOISE, REAL, SLOPE, UNRESOLVED
from continuation.errors import InputError
from continuation.native import Array
from continuation.results.kinds import End, Kind, Stop
from continuation.results.point import Point
from continuation.solver.segment import Segment, Test
from continuation.solver.system import Arrival, Node, Reject

FAINTEST_TAIL = 1e-4  # of a narrow bump in an eigenvalue, relative to its real part, that shortens the step
LARGEST_POLYNOMIAL = 100  # states; beyond it the characteristic polynomial overflows


@dataclass(slots=True)
class Stability:
    spectrum: Array
    unstable: int  # by Routh-Hurwitz


def _is_vertical(segment: Segment) -> bool:
    """Whether the step lies on a line of equilibria at one parameter value, where an eigenvalue is only rounding."""
    a, b = segment.a, segment.b
    motion = max(abs(b.u[-1] - a.u[-1]), abs(segment.ka * a.tangent[-1]), abs(segment.kb * b.tangent[-1]))
    return bool(segment.length > 1e-3 and motion <= 1e-13 * abs(b.u[-1]) and segment.turn < 1e-9)


class SolutionSystem(AlgebraicSystem):
    """Solutions of f(x, p) = 0 with no dynamics: folds and branch points, from the tangent and its orientation."""

    kind = "equilibria"

    @cached_property
    def periods(self) -> Array | None:
        """Of the states that are angles, unless the user has bounded them."""
        periods = find_periods(self.field, self.first_scales)
        if periods is not None:
            periods[:-1] *= (np.isinf(self.floors) & np.isinf(self.ceilings))[self.field.kept]
        return periods

    def closure(self, segment: Segment, start: Node) -> Node | None:
        if not segment.reaches(start.u[-1]):
            return None
        u = nearest_image(start.u, segment.b.u, self.periods)
        if not segment.passes_through(u):
            return None
        return start if np.array_equal(u, start.u) else replace(start, u=u)

    def inspect(self, node: Node) -> None:
        pass

    def describe(self, node: Node) -> Point:
        return self.point(node.u[:-1], node)

    def special_points(self, segment: Segment) -> list[Node]:
        turned = self.turns_back(segment)
        if segment.flipped:
            return [self.branch_point(segment)]
        return [self.fold(segment)] if turned else []

    def turns_back(self, segment: Segment, noise: float = 1e-9) -> bool:
        """Whether dp/ds changes sign by more than noise. Doubts a step within which the interpolant turns twice."""
        a, b = segment.a, segment.b
        weight = b.weights[-1]
        leaving, arriving = segment.ka * a.tangent[-1] * weight, segment.kb * b.tangent[-1] * weight
        middle = 1.5 * (b.u[-1] - a.u[-1]) * weight - 0.25 * (leaving + arriving)
        if leaving * arriving > 0 and middle * leaving < 0 and abs(middle) > 1e-12 + 10 * b.accuracy:
            segment.doubt()
        return bool(leaving != 0 and leaving * arriving <= 0 and abs(leaving - arriving) > noise * segment.length)

    def fold(self, segment: Segment) -> Node:
        def slope(node: Node) -> float:
            return float(node.tangent[-1] / (segment.normal @ node.tangent))

        zero = segment.zero(slope, (slope(segment.a), slope(segment.b)))
        node = zero.node
        self.inspect(node)
        return self.mark(node, Kind.LP, segment.parameter_error(zero), coefficients=self.fold_coefficients(node))

    def linearisation(self, node: Node) -> Linearisation:
        return Linearisation(self.field, node.u, self.jacobian(node), node.weights)

    def junction(self, node: Node) -> Junction:
        return Junction(self.field, node.u, node.weights)

    def fold_coefficients(self, node: Node) -> dict[str, float]:
        local = self.linearisation(node)
        return {"a": fold_coefficient(local, *local.eigenvectors(0))}

    def branch_point(self, segment: Segment, test: Test | None = None) -> Node:
        zero = segment.singular_zero(test)
        heading = zero.node.tangent * zero.node.weights
        if self.turns_back(segment) and abs(heading[-1]) > 1e-5 * abs(heading).max():
            segment.doubt()  # a fold lies beside the branch point
        return self.mark_branch_point(zero.node, segment.parameter_error(zero, singular=True))

    def mark_branch_point(self, node: Node, error: float) -> Node:
        junction = self.junction(node)
        if not junction.is_exact():
            raise Reject
        self.inspect(node)
        return self.mark(node, Kind.BP, error, detail=junction.shape(node.tangent), _tangent=node.tangent)

    def departures(self, node: Node) -> Array:
        """Scaled unit directions in which other branches may leave a branch point."""
        return self.junction(node).departures(node.tangent)

    def dead_end(self, node: Node) -> Arrival | list[Node]:
        """Turn a corner of abs, min or max. Beyond it the tangent keeps its orientation, not its direction."""
        arrival = super().dead_end(node)
        if not isinstance(arrival, Arrival) or arrival.end.reason != Stop.STALLED:
            return arrival
        weights = node.weights
        if node.bend is not None and abs(node.bend * weights).max() > 1e6 * abs(node.tangent * weights).max() ** 2:
            return arrival  # a smooth turn, too sharp to resolve
        ahead = node.u + 1e-8 * node.direction
        probe = self.correct(node, ahead, node.tangent * weights**2, iterate=False)
        if probe is None or probe.orientation == 0:
            return arrival
        direction = probe.tangent * (probe.orientation * node.orientation / np.linalg.norm(probe.tangent * weights))
        beyond = self.correct(node, ahead + 1e-6 * direction, direction * weights**2)
        terms = abs(self.jacobian(node)) @ (1 / weights)
        if beyond is None or np.linalg.norm((beyond.u - node.u) * weights) > 1e-5:
            jumps = abs(probe.work[0][: self.field.n]) > 1e-4 * terms
            return Arrival(End(Stop.DOMAIN_EDGE, f"a jump at {self.place(node)}")) if jumps.any() else arrival
        if (abs(self.jacobian(probe) - self.jacobian(node)) @ (1 / weights) <= 1e-4 * terms).all():
            return arrival  # no corner
        self.inspect(beyond)
        if beyond.tangent[-1] * node.tangent[-1] < 0:
            return [self.mark(node.reframed(weights, None), Kind.LP, 1e-9 / weights[-1], detail="corner"), beyond]
        return [beyond]


class EquilibriumSystem(SolutionSystem):
    """Adds stability. Eigenvalues are tracked; Routh-Hurwitz, the tangent and its orientation must agree with them."""

    def inspect(self, node: Node) -> None:
        field, jacobian = self.field, self.jacobian(node)
        real, imaginary, _, vectors, _ = dgeev(jacobian[:, :-1], compute_vl=0)
        values = np.empty((field.n, 5))
        stable = spectrum.analyse(
            field.addresses, self.inputs, field.slots, node.u, node.tangent, node.weights, node.work[0],
            real, imaginary, vectors.T, field.equations.noise + min(node.accuracy, 1e-9), values,
        )  # fmt: skip
        witnessed = field.n <= hurwitz.LARGEST_WITNESSED
        unstable = hurwitz.unstable_count(jacobian, field.n) if witnessed else hurwitz.UNDECIDED
        node.witness, node.stable = Stability(values, unstable), stable and unstable <= 0

    def describe(self, node: Node) -> Point:
        eigenvalues = spectrum.rightmost_first(spectrum.complex_values(node.witness.spectrum))
        return self.point(node.u[:-1], node, stable=node.stable, eigenvalues=eigenvalues)

    def special_points(self, segment: Segment) -> list[Node]:
        a, b = segment.a, segment.b
        before, after = a.witness.spectrum, b.witness.spectrum
        verdicts = np.empty(len(before), np.int64)
        spectrum.match(before, segment.ka, after, segment.kb)
        faintest = FAINTEST_TAIL if abs(b.u[-1] - a.u[-1]) * b.weights[-1] > 1e-6 else math.inf
        clear = spectrum.judge(before, segment.ka, after, segment.kb, faintest, verdicts)
        turned = self.turns_back(segment)
        if clear and not (segment.flipped or turned) and a.witness.unstable == b.witness.unstable:
            return []
        if _is_vertical(segment):
            return [self.branch_point(segment)] if segment.flipped else []
        real = (before[:, IMAGINARY] == 0) & (after[:, IMAGINARY] == 0)
        # At a pitchfork met from the side, an eigenvalue touches zero without crossing.
        touching = real & (segment.flipped and turned) & (segment.length < 1e-3 or (verdicts == DIPS).sum() == 1)
        if ((verdicts == UNRESOLVED) | ((verdicts == DIPS) & ~touching)).any():
            segment.doubt()
        crossing = (verdicts == CROSSES) | ((verdicts == UNRESOLVED) & (before[:, REAL] * after[:, REAL] < 0))
        counted = b.witness.unstable - a.witness.unstable
        tracked = (after[:, REAL] > 0).sum() - (before[:, REAL] > 0).sum()
        decided = min(a.witness.unstable, b.witness.unstable) >= 0 and before[:, REAL].all() and after[:, REAL].all()
        if decided and counted != tracked and crossing.any():
            segment.doubt()
        collided = bool(((before[:, IMAGINARY] == 0) != (after[:, IMAGINARY] == 0)).any())
        found = self._steady_points(segment, np.flatnonzero(crossing & real), turned, collided)
        for k in np.flatnonzero(crossing & (before[:, IMAGINARY] > 0) & (after[:, IMAGINARY] > 0)):
            found += self._hopf(segment, int(k), found)
        return found

    def _steady_points(self, segment: Segment, crossing: Array, turned: bool, collided: bool) -> list[Node]:
        """det f_x changes sign with the product of dp/ds and the orientation, which tells folds from branch points.

        Where a pair has `collided` on the real axis, an eigenvalue may cross without being real at both ends.
        """
        b = segment.b
        if len(crossing) and not b.witness.spectrum[crossing, REAL].all():
            if self.field.lower[0] < b.u[-1] < self.field.upper[0]:
                raise Reject  # landed on a singular point
            b.tangent = segment.a.tangent.copy() if b.orientation == 0 else b.tangent
            return [self.mark_branch_point(b, 1e-12 / b.weights[-1])]
        if len(crossing) > 1:
            return self._multiple_point(segment, crossing)
        witnessed = len(crossing) == 1 or collided
        turned = turned or (witnessed and self.turns_back(segment, 1e-13 * collided))
        if (turned != segment.flipped) != bool(len(crossing)) and not collided:
            segment.doubt()
        if segment.flipped:
            return [self.branch_point(segment)]
        return [self.fold(segment)] if turned and witnessed else []

    def _multiple_point(self, segment: Segment, crossing: Array) -> list[Node]:
        """Symmetry makes several real eigenvalues cross together. Any others are told apart by shorter steps."""
        starts, stops = (node.witness.spectrum[crossing, REAL] for node in (segment.a, segment.b))
        places = starts / (starts - stops)
        if np.ptp(places) > 1e-7 and segment.length > 1e-5:
            raise Reject
        follow = self._follower(segment, int(crossing[0]))
        return [self.branch_point(segment, lambda node: float(follow(node)[REAL]))]

    def _follower(self, segment: Segment, k: int) -> Callable[[Node], Array]:
        """A function that gives, at any node within the step, the row of the spectrum that continues row k."""

        def follow(node: Node) -> Array:
            if node is not segment.b:
                self.inspect(node)
                s = segment.position(node.u)
                pace = s / float(segment.normal @ node.tangent)
                spectrum.match(segment.a.witness.spectrum, s * segment.ka, node.witness.spectrum, pace)
            return node.witness.spectrum[k]

        return follow

    def _hopf(self, segment: Segment, k: int, others: list[Node]) -> list[Node]:
        follow = self._follower(segment, k)
        ends = segment.a.witness.spectrum[k, REAL], segment.b.witness.spectrum[k, REAL]

        def real_part(node: Node) -> float:
            return float(follow(node)[REAL])

        singular = any(other.point and other.point.kind == Kind.BP for other in others)  # it may lie at the same place
        zero = segment.singular_zero(real_part) if singular else segment.zero(real_part, ends)
        node, row = zero.node, follow(zero.node)
        omega = abs(float(row[IMAGINARY]))
        if omega == 0 or abs(row[REAL]) > 1e-6 * abs(ends[1] - ends[0]) + 10 * row[NOISE]:
            segment.doubt()  # the pair became real, or jumped across the axis at a corner
            return []
        for other in others:
            twin = other.point
            if twin and twin.omega and abs(twin.omega / omega - 1) < 1e-8 and segment.distance(other.u, node.u) < 1e-8:
                twin.l1, twin.criticality, twin.detail = math.nan, "degenerate", "double pair"
                return []
        speed = float(row[SLOPE] / node.tangent[-1]) if node.tangent[-1] else math.inf
        error = segment.parameter_error(zero, singular=singular) + row[NOISE] / max(abs(speed), 1e-300)
        return [self.mark(node, Kind.H, error, crossing_speed=speed, **self.hopf_facts(node, omega))]

    def hopf_facts(self, node: Node, omega: float) -> dict[str, object]:
        return hopf_facts(self.linearisation(node), omega, self.scales)

    def eigenvalues(self, nodes: Sequence[Node]) -> Array:
        spectra = [node.witness.spectrum.copy() for node in nodes]
        for (a, before), (b, after) in pairwise(zip(nodes, spectra, strict=True)):
            segment = Segment(self, a, b)
            spectrum.match(before, *((segment.ka, after, segment.kb) if segment.length else (0.0, after, 0.0)))
        return spectrum.complex_values(np.array(spectra))

    def characteristic(self, nodes: Sequence[Node]) -> Array:
        n = self.field.n
        if n > LARGEST_POLYNOMIAL:
            raise InputError(f"Routh-Hurwitz coefficients overflow for {n} states; use the eigenvalues")
        coefficients = np.empty((len(nodes), 2, n + 1))
        for node, out in zip(nodes, coefficients, strict=True):
            hurwitz.characteristic(self.jacobian(node), n, out)
        return coefficients[:, 0, 1:]
