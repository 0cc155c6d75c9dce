"""The defining system f(x, p) = 0, and the detection of folds, branch points and Hopf points on it."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from continuation.equilibria import corrector, detection, hurwitz, spectrum
from continuation.equilibria.algebraic import AlgebraicSystem, foresee, reweigh
from continuation.equilibria.angles import find_periods, nearest_image
from continuation.equilibria.branch_points import Junction
from continuation.equilibria.detection import COLLIDED, OSCILLATING, SLOPE_NOISE, STEADY, TURNED, VERTICAL
from continuation.equilibria.normal_forms import fold_coefficient, hopf_facts
from continuation.equilibria.spectrum import REAL
from continuation.errors import InputError
from continuation.native import Array
from continuation.results.kinds import End, Kind, Stop
from continuation.results.point import Point
from continuation.solver.node import SPECTRUM, VERDICTS, Node
from continuation.solver.probes import Probe
from continuation.solver.segment import Segment, Test
from continuation.solver.stepping import REJECT
from continuation.solver.system import Arrival, Kernels, Reject

LARGEST_POLYNOMIAL = 100  # states; beyond it the characteristic polynomial overflows


class SolutionSystem(AlgebraicSystem):
    """Solutions of f(x, p) = 0 with no dynamics: folds and branch points, from the tangent and its orientation."""

    kind = "equilibria"
    kernels = Kernels(reweigh, corrector.correct, spectrum.inspect, detection.examine, foresee)
    compiled = True

    @cached_property
    def periods(self) -> Array | None:
        """Of the states that are angles, unless the user has bounded them."""
        periods = find_periods(self.field, self.first_scales)
        if periods is not None:
            periods[:-1] *= (np.isinf(self.floors) & np.isinf(self.ceilings))[self.field.kept]
        return periods

    def closure(self, segment: Segment, start: Node) -> Node | None:
        u = nearest_image(start.u, segment.b.u, self.periods)
        if not segment.passes_through(u):
            return None
        return start if np.array_equal(u, start.u) else start.copy(u=u)

    def describe(self, node: Node) -> Point:
        return self.point(node.u[:-1], node)

    def tracked(self, node: Node) -> Array:
        """The rows of the spectrum that are followed across a step."""
        return node.spectrum

    def special_points(self, segment: Segment) -> list[Node]:
        turned = self.turns_back(segment)
        if segment.flipped:
            return [self.branch_point(segment)]
        return [self.fold(segment)] if turned else []

    def turns_back(self, segment: Segment, noise: float = SLOPE_NOISE) -> bool:
        turning = detection.turning(segment.a.record, segment.b.record, noise)
        if turning == REJECT:
            raise Reject
        return turning == TURNED

    def fold(self, segment: Segment) -> Node:
        zero = segment.zero(Probe(detection.parameter_slope, inspects=False))
        node = zero.node
        self.inspect(node)
        coefficients = {"a": self.fold_coefficient(node)}
        return self.mark(node, Kind.LP, segment.parameter_error(zero), coefficients=coefficients)

    def fold_coefficient(self, node: Node) -> float:
        return fold_coefficient(self.problem, node.record)

    def junction(self, node: Node) -> Junction:
        return Junction(self.field, node.u, node.weights)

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
        return self.mark(node, Kind.BP, error, detail=junction.shape(node.tangent), _tangent=node.tangent.copy())

    def departures(self, node: Node) -> Array:
        """Scaled unit directions in which other branches may leave a branch point."""
        return self.junction(node).departures(node.tangent)

    def dead_end(self, node: Node) -> Arrival | list[Node]:
        """Turn a corner of abs, min or max. Beyond it the tangent keeps its orientation, not its direction."""
        arrival = super().dead_end(node)
        if not isinstance(arrival, Arrival) or arrival.end.reason != Stop.STALLED:
            return arrival
        weights = node.weights
        if abs(node.bend * weights).max() > 1e6 * abs(node.tangent * weights).max() ** 2:
            return arrival  # a smooth turn, too sharp to resolve
        ahead = node.u + 1e-8 * node.direction
        probe = self.correct(node, ahead, node.across, iterate=False)
        if probe is None or probe.orientation == 0:
            return arrival
        direction = probe.tangent * (probe.orientation * node.orientation / np.linalg.norm(probe.tangent * weights))
        beyond = self.correct(node, ahead + 1e-6 * direction, direction * weights**2)
        terms = abs(self.jacobian(node)) @ (1 / weights)
        if beyond is None or np.linalg.norm((beyond.u - node.u) * weights) > 1e-5:
            jumps = abs(probe.values) > 1e-4 * terms
            return Arrival(End(Stop.DOMAIN_EDGE, f"a jump at {self.place(node)}")) if jumps.any() else arrival
        if (abs(self.jacobian(probe) - self.jacobian(node)) @ (1 / weights) <= 1e-4 * terms).all():
            return arrival  # no corner
        self.inspect(beyond)
        if beyond.tangent[-1] * node.tangent[-1] < 0:
            return [self.mark(node.copy(), Kind.LP, 1e-9 / weights[-1], detail="corner"), beyond]
        return [beyond]


class EquilibriumSystem(SolutionSystem):
    """Adds stability. Eigenvalues are tracked; Routh-Hurwitz, the tangent and its orientation must agree with them."""

    def room(self) -> dict[int, tuple[int, ...]]:
        return super().room() | {SPECTRUM: (self.field.n, 5), VERDICTS: (self.field.n,)}

    def describe(self, node: Node) -> Point:
        eigenvalues = spectrum.eigenvalues_at(node.record, self.field.n)
        return self.point(node.u[:-1], node, stable=node.stable, eigenvalues=eigenvalues)

    def special_points(self, segment: Segment) -> list[Node]:
        return self._locate(segment, self.examine(segment), segment.b.verdicts)

    def _locate(self, segment: Segment, flags: int, verdicts: Array) -> list[Node]:
        if not flags or flags & VERTICAL:
            return [self.branch_point(segment)] if segment.flipped else []
        kinds, found = verdicts.tolist(), []
        if STEADY in kinds or flags & (TURNED | COLLIDED) or segment.flipped:
            steady = [k for k, kind in enumerate(kinds) if kind == STEADY]
            found = self._steady_points(segment, steady, bool(flags & TURNED), bool(flags & COLLIDED))
        for k, kind in enumerate(kinds):
            if kind == OSCILLATING:
                found += self._hopf(segment, k, found)
        return found

    def _steady_points(self, segment: Segment, crossing: list[int], turned: bool, collided: bool) -> list[Node]:
        """det f_x changes sign with the product of dp/ds and the orientation, which tells folds from branch points.

        Where a pair has `collided` on the real axis, an eigenvalue may cross without being real at both ends.
        """
        b = segment.b
        if any(self._row(b, k)[REAL] == 0 for k in crossing):
            if self.field.lower[0] < b.u[-1] < self.field.upper[0]:
                raise Reject  # landed on a singular point
            if b.orientation == 0:
                b.tangent = segment.a.tangent
            return [self.mark_branch_point(b, 1e-12 / b.weights[-1])]
        if len(crossing) > 1:
            return self._multiple_point(segment, crossing)
        witnessed = len(crossing) == 1 or collided
        turned = turned or (witnessed and self.turns_back(segment, 1e-13 * collided))
        if (turned != segment.flipped) != bool(crossing) and not collided:
            segment.doubt()
        if segment.flipped:
            return [self.branch_point(segment)]
        return [self.fold(segment)] if turned and witnessed else []

    def _multiple_point(self, segment: Segment, crossing: list[int]) -> list[Node]:
        """Symmetry makes several real eigenvalues cross together. Any others are told apart by shorter steps."""
        starts, stops = np.array([[self._row(node, k)[REAL] for k in crossing] for node in (segment.a, segment.b)])
        places = starts / (starts - stops)
        if np.ptp(places) > 1e-7 and segment.length > 1e-5:
            raise Reject
        return [self.branch_point(segment, self._real_part(segment, crossing[0]))]

    def _row(self, node: Node, k: int) -> tuple[float, ...]:
        """Of the tracked spectrum."""
        return spectrum.row(node.record, k)

    def _real_part(self, segment: Segment, k: int) -> Test:
        """Of the eigenvalue that continues row k. The test leaves it in that row of the node's tracked spectrum."""
        return Probe(detection.real_part, (float(k), segment.ka))

    def _hopf(self, segment: Segment, k: int, others: list[Node]) -> list[Node]:
        start, _, leaving, _, _ = self._row(segment.a, k)
        stop, _, arriving, _, _ = self._row(segment.b, k)
        singular = any(other.point and other.point.kind == Kind.BP for other in others)  # it may lie at the same place
        test, slopes = self._real_part(segment, k), (segment.ka * leaving, segment.kb * arriving)
        zero = segment.singular_zero(test) if singular else segment.zero(test, (start, stop), 1e-12, slopes)
        node = zero.node
        real, omega, slope, noise, _ = self._row(node, k)
        if omega == 0 or abs(real) > 1e-6 * abs(stop - start) + 10 * noise:
            segment.doubt()  # the pair became real, or jumped across the axis at a corner
            return []
        omega = abs(omega)
        for other in others:
            twin = other.point
            if twin and twin.omega and abs(twin.omega / omega - 1) < 1e-8 and segment.distance(other.u, node.u) < 1e-8:
                twin.l1, twin.criticality, twin.detail = math.nan, "degenerate", "double pair"
                return []
        pace = node.tangent.item(-1)
        speed = slope / pace if pace else math.inf
        error = segment.parameter_error(zero, singular=singular) + noise / max(abs(speed), 1e-300)
        return [self.mark(node, Kind.H, error, crossing_speed=speed, **self.hopf_facts(node, omega))]

    def hopf_facts(self, node: Node, omega: float) -> dict[str, object]:
        return hopf_facts(self.field, node, omega, self.scales)

    def eigenvalues(self, nodes: Sequence[Node]) -> Array:
        spectra = [node.spectrum.copy() for node in nodes]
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
            hurwitz.characteristic(node.jacobian, n, out)
        return coefficients[:, 0, 1:]
