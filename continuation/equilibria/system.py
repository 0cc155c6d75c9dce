"""The defining system f(x, p) = 0, and its folds, branch points and Hopf points, on either back end.

LP   dp/ds = 0                              and a real eigenvalue crosses zero
BP   det [f_z; tangent] = 0                 and one does, or touches zero at a pitchfork
H    Re lambda = 0 with Im lambda > 0       for an eigenvalue that is tracked across the step
BC   a switching surface is crossed         and eigenvalues jump across the imaginary axis; see `corners.py`
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np

from continuation.arrays import Array
from continuation.equilibria.algebra import Algebra
from continuation.equilibria.kinks.corners import Corner
from continuation.equilibria.kinks.landing import Lander
from continuation.equilibria.kinks.ridges import Ridge
from continuation.equilibria.newton.algebraic import AlgebraicSystem
from continuation.equilibria.newton.angles import find_periods, nearest_image
from continuation.equilibria.points.branching import branching_roots
from continuation.equilibria.points.normal_forms import fold_coefficient
from continuation.equilibria.stability.spectrum import IMAGINARY, NOISE, REAL, SLOPE, Equilibrium
from continuation.equilibria.stability.tracking import SLOPE_NOISE, Crossings
from continuation.errors import InputError
from continuation.kinds import End, Kind, Stop
from continuation.linalg.eigen import RouthTable
from continuation.options import Options
from continuation.solutions.check import Remark
from continuation.solutions.point import Point
from continuation.solver.segment import Reject, Segment
from continuation.solver.system import Arrival, Landing
from continuation.solver.zeros import Test, parameter_error, regular_zero, singular_zero
from continuation.structure.switches import Switches, switches_of

FIRST_STEP = 0.03  # scaled
STAYS = 1e-10  # of its frequency: the scaled speed of a pair that does not cross the axis
LARGEST_POLYNOMIAL = 100  # states; beyond it the characteristic polynomial overflows


class SolutionSystem(AlgebraicSystem):
    """Solutions of f(x, p) = 0 with no dynamics: folds and branch points, from the tangent and its orientation."""

    kind = "equilibria"

    def __init__(self, algebra: Algebra, options: Options, scales: Array) -> None:
        self.algebra, self.stride = algebra, algebra.stride
        super().__init__(algebra.field, options, scales, algebra.linearisation)
        self._unswitched: list[Equilibrium] = []
        self._on_surfaces: list[Equilibrium] = []
        self.switches = switches = None if algebra.sparse else switches_of(algebra.field)
        self._lander, self.has_corners = Lander(self, switches) if switches else None, switches is not None

    def sibling(self, scales: Array) -> "SolutionSystem":
        """A system of the same kind, for another branch."""
        return make_system(type(self.algebra)(self.field), self.options, scales)

    def landing(self, base: Equilibrium, target: Array, *, solved: bool) -> Landing | None:
        return self._lander and self._lander.landing(base, target, solved=solved)

    def ways_out(self, z: Array, weights: Array) -> list[Array] | None:
        """The scaled directions of the branches that leave z, if it is a corner."""
        return self._lander.ways_out(z, weights) if self._lander else None

    @cached_property
    def periods(self) -> Array | None:
        """Of the states that are angles, unless the user has bounded them."""
        periods = find_periods(self.field, self.first_scales)
        if self.field.model.angles:
            periods = np.append(np.where(self.field.turns, self.field.turns, 0 if periods is None else periods[:-1]), 0)
        if periods is not None:
            periods[:-1] *= (np.isinf(self.floors) & np.isinf(self.ceilings))[self.field.kept]
        return periods

    def inspect(self, node: Equilibrium) -> None:
        node.inspected = True

    def nearest_image(self, u: Array, target: Array) -> Array:
        return nearest_image(u, target, self.periods)

    def describe(self, node: Equilibrium) -> Point:
        return self.point(node.u[:-1], node)

    def special_points(self, segment: Segment) -> list[Equilibrium]:
        turned = segment.turns_back(SLOPE_NOISE)
        if segment.flipped:
            return [self.branch_point(segment)]
        return [self.fold(segment)] if turned else []

    def fold(self, segment: Segment) -> Equilibrium:
        zero = regular_zero(self, segment, lambda node: node.tangent.item(-1) / segment.pace(node))
        node = zero.node
        self.inspect(node)
        error = parameter_error(self, segment, zero) + self.algebra.fold_rounding(node)
        return self.mark(node, Kind.LP, error, coefficients={"a": fold_coefficient(self.algebra.expansion(node))})

    def branch_point(self, segment: Segment, test: Test | None = None) -> Equilibrium:
        turned = segment.turns_back(SLOPE_NOISE)
        zero = singular_zero(self, segment, test, self.algebra.branch_tolerances[turned])
        heading = zero.node.tangent * zero.node.weights
        if turned and abs(heading[-1]) > self.algebra.standstill * np.linalg.norm(heading):
            segment.doubt()  # a fold lies beside the branch point
        return self.mark_branch_point(zero.node, parameter_error(self, segment, zero))

    def mark_branch_point(self, node: Equilibrium, error: float) -> Equilibrium:
        junction = self.algebra.junction(node)
        if not junction.is_exact():
            raise Reject
        self.inspect(node)
        facts = {"detail": junction.shape(node.tangent), "tangent": node.tangent.copy()}
        return self.mark(node, Kind.BP, error + junction.rounding, **facts)

    def departures(self, node: Equilibrium) -> Array:
        """Scaled unit directions in which other branches may leave a branch point."""
        if self.switches and node.point.detail == "corner":
            rays = Corner(self.switches, node.u, node.weights).rays
            beside = Ridge(self.switches, node.u, node.weights).departures()
            return np.array([ray.direction for ray in rays] + beside)
        directions = self.algebra.junction(node).departures(node.tangent)
        if not len(directions):
            self._unswitched.append(node)
        return directions

    def branching_roots(self, node: Equilibrium) -> Array:
        """Solutions close to a multiple branch point, on each isolated branch that leaves it."""
        roots = branching_roots(self.algebra.junction(node), node.tangent)
        if not len(roots.points):
            (self._on_surfaces if roots.is_level else self._unswitched).append(node)
        return roots.points

    def dead_end(self, node: Equilibrium) -> Arrival | list[Equilibrium]:
        """Turn a corner whose surface is not known. Beyond it the tangent keeps its orientation, not its direction."""
        arrival = super().dead_end(node)
        if arrival.end.reason != Stop.STALLED:
            return arrival
        weights = node.weights
        if abs(node.acceleration * weights).max() > 1e6 * abs(node.tangent * weights).max() ** 2:
            return arrival  # a smooth turn, too sharp to resolve
        ahead = node.u + 1e-8 * node.direction
        probe = self.correct(node, ahead, node.across, iterate=False)
        if probe is None or probe.orientation == 0:
            return arrival
        direction = probe.direction * (probe.orientation * node.orientation)
        beyond = self.correct(node, ahead + 1e-6 * direction, direction * weights**2)
        (_, here), (values, there) = self.algebra.jet(node), self.algebra.jet(probe)
        terms = abs(here) @ (1 / weights)
        if beyond is None or np.linalg.norm((beyond.u - node.u) * weights) > 1e-5:
            jumps = abs(values) > 1e-4 * terms
            return Arrival(End(Stop.DOMAIN_EDGE, f"a jump at {self.place(node)}")) if jumps.any() else arrival
        if (abs(there - here) @ (1 / weights) <= 1e-4 * terms).all():
            return arrival  # no corner
        self.inspect(beyond)
        if beyond.tangent[-1] * node.tangent[-1] < 0:
            return [self.mark(node.copy(), Kind.LP, 1e-9 / weights[-1], detail="corner"), beyond]
        if beyond.stable != node.stable:
            return [self.mark(node.copy(), Kind.BC, 1e-9 / weights[-1]), beyond]
        return [beyond]

    def caveats(self, nodes: Sequence[Equilibrium]) -> list[str]:
        surfaces: list[str] = [
            Remark(f"at {self.place(node)} the equilibria fill a surface, which is not shown")
            for node in self._on_surfaces
        ]
        return surfaces + [
            f"no isolated branch leaves the multiple branch point at {self.place(node)}; "
            f"if a continuous symmetry such as translation is the cause, remove it by the boundary conditions"
            for node in self._unswitched
        ]

    def columns(self, nodes: Sequence[Equilibrium]) -> dict[str, Array]:
        return self.algebra.columns(nodes)

    def record(self) -> dict[str, Any]:
        return super().record() | {"sparse": self.algebra.sparse}

    def read_row(self, row: Mapping[str, Any]) -> Equilibrium:
        return Equilibrium(*np.zeros((3, self.field.n + 1)))


class EquilibriumSystem(SolutionSystem):
    """Adds stability. Eigenvalues are tracked; Routh-Hurwitz, the tangent and its orientation must agree with them."""

    def inspect(self, node: Equilibrium) -> None:
        self.algebra.analyse(node)
        if node.neutral:
            self._judge_centre(node)
        if self.switches and node.neutral:
            node.neutral = not len(Ridge.at(self.switches, node).surfaces)  # the other side of a kink may repel
        if self.switches and node.stable:
            node.stable = Ridge.at(self.switches, node).growth() < 0

    def _judge_centre(self, node: Equilibrium) -> None:
        """Where a pair of eigenvalues stays on the imaginary axis, the first Lyapunov coefficient decides."""
        critical = node.spectrum[node.spectrum[:, REAL] >= -node.spectrum[:, NOISE]]
        if len(critical) != 2 or not (omega := abs(critical.item(0, IMAGINARY))):
            return
        if abs(critical[0, SLOPE]) < STAYS * omega * node.speed:
            with np.errstate(all="ignore"), suppress(ArithmeticError, ValueError):
                criticality = self.algebra.hopf_facts(node, omega, self.scales)["criticality"]
                node.stable = criticality == "supercritical"
                node.neutral = criticality == "degenerate"

    def describe(self, node: Equilibrium) -> Point:
        known = node.complete or (node.spectrum[:, REAL] > node.spectrum[:, NOISE]).any()
        return self.point(node.u[:-1], node, stable=node.stable if known else None, eigenvalues=node.eigenvalues)

    def special_points(self, segment: Segment) -> list[Equilibrium]:
        if (seen := self.algebra.crossings(segment)) is None:
            found = [self.branch_point(segment)] if segment.flipped else []
        else:
            steady = seen.steady or seen.turned or seen.collided or segment.flipped
            found = self._steady_points(segment, seen) if steady else []
            for k in seen.oscillating:
                found += self._hopf(segment, seen, k, found)
        if not (segment.a.complete and segment.b.complete) and all(node.point.kind == Kind.H for node in found):
            found += super().special_points(segment)
        if self.switches and not found and segment.a.stable != segment.b.stable:
            return self._half_branch_point(self.switches, segment)
        return found

    def _half_branch_point(self, switches: Switches, segment: Segment) -> list[Equilibrium]:
        def growth(node: Equilibrium) -> float:
            return Ridge.at(switches, node).growth()

        start, stop = growth(segment.a), growth(segment.b)
        if start * stop > 0 or not all(len(Ridge.at(switches, end).surfaces) for end in (segment.a, segment.b)):
            return []
        zero = regular_zero(self, segment, growth, (start, stop))
        self.inspect(zero.node)
        jumps = abs(growth(zero.node)) > 1e-6 * abs(stop - start)
        facts = {} if jumps else {"detail": "corner"}
        return [self.mark(zero.node, Kind.BC if jumps else Kind.BP, parameter_error(self, segment, zero), **facts)]

    def _steady_points(self, segment: Segment, seen: Crossings) -> list[Equilibrium]:
        """Where a pair has collided on the real axis, an eigenvalue may cross without being real at both ends."""
        b, crossing, collided = segment.b, seen.steady, seen.collided
        if any(seen.after[k, REAL] == 0 for k in crossing):
            if self.field.lower[0] < b.u[-1] < self.field.upper[0]:
                raise Reject  # landed on a singular point
            if b.orientation == 0:
                b.tangent = segment.a.tangent
            return [self.mark_branch_point(b, 1e-12 / b.weights[-1])]
        if len(crossing) > 1:
            return [self._multiple_point(segment, seen)]
        witnessed = len(crossing) == 1 or collided
        turned = seen.turned or (witnessed and segment.turns_back(1e-13 * collided))
        if (turned != segment.flipped) != bool(crossing) and not collided:
            segment.doubt()
        if segment.flipped:
            return [self.branch_point(segment)]
        return [self.fold(segment)] if turned and witnessed else []

    def _multiple_point(self, segment: Segment, seen: Crossings) -> Equilibrium:
        """Symmetry makes several real eigenvalues cross together. Any others are told apart by shorter steps."""
        starts, stops = seen.before[seen.steady, REAL], seen.after[seen.steady, REAL]
        if np.ptp(starts / (starts - stops)) > 1e-7:
            segment.doubt(1e-5)
        return self.branch_point(segment, lambda node: self._eigenvalue(segment, seen, seen.steady[0], node)[REAL])

    def _eigenvalue(self, segment: Segment, seen: Crossings, k: int, node: Equilibrium) -> list[float]:
        """The row that continues row k, at a node within the step."""
        if not node.inspected:
            self.inspect(node)
        s = segment.position(node.u)
        return self.algebra.continued(seen.before, s * segment.ka, node.spectrum, s / segment.pace(node))[k].tolist()

    def _hopf(self, segment: Segment, seen: Crossings, k: int, others: list[Equilibrium]) -> list[Equilibrium]:
        def real_part(node: Equilibrium) -> float:
            return self._eigenvalue(segment, seen, k, node)[REAL]

        start, stop = seen.before.item(k, REAL), seen.after.item(k, REAL)
        if any(other.point.kind == Kind.BP for other in others):  # it may lie at the same place
            zero = singular_zero(self, segment, real_part)
        else:
            slopes = segment.ka * seen.before.item(k, SLOPE), segment.kb * seen.after.item(k, SLOPE)
            zero = regular_zero(self, segment, real_part, (start, stop), 1e-12, *slopes)
        node = zero.node
        real, omega, slope, noise, _ = self._eigenvalue(segment, seen, k, node)
        if omega == 0 or abs(real) > 1e-6 * abs(stop - start) + 10 * noise:
            segment.doubt()  # the pair became real, or jumped across the axis at a corner
            return []
        omega = abs(omega)
        for other in others:
            twin = other.point
            if twin.omega and abs(twin.omega / omega - 1) < 1e-8 and segment.distance(other.u, node.u) < 1e-8:
                twin.l1, twin.criticality, twin.detail = math.nan, "degenerate", "double pair"
                return []
        pace = node.tangent.item(-1)
        speed = slope / pace if pace else math.inf
        error = parameter_error(self, segment, zero) + noise / max(abs(speed), 1e-300)
        facts = self.algebra.hopf_facts(node, omega, self.scales)
        return [self.mark(node, Kind.H, error, crossing_speed=speed, **facts)]

    def caveats(self, nodes: Sequence[Equilibrium]) -> list[str]:
        notes, (name,) = super().caveats(nodes), self.field.ranges
        notes += [
            f"equilibria change stability near {self.place(node)}, where no bifurcation could be located"
            for node in unexplained(nodes)
        ]
        ridges = [Ridge.at(self.switches, node) for node in nodes if node.stable] if self.switches else []
        if doubtful := [ridge.z[-1] for ridge in ridges if ridge.may_spiral_out()]:
            notes.append(
                f"for {name} in [{min(doubtful):.6g}, {max(doubtful):.6g}], equilibria that are shown as stable lie on "
                f"a kink, and a piece beside them has an unstable focus; simulate from beside them"
            )
        if all(node.complete for node in nodes):
            return notes
        runs = groupby(nodes, lambda node: node.complete)
        stretches = [[node.u[-1] for node in run] for complete, run in runs if not complete]
        where = ", ".join(f"[{min(values):.6g}, {max(values):.6g}]" for values in stretches)
        note = (
            f"for {name} in {where}, too many eigenvalues lie near the imaginary axis to be sure of all unstable ones: "
            f"no solution there is shown as stable, and Hopf points or branch points may be missing"
        )
        return [*notes, note]

    def eigenvalues(self, nodes: Sequence[Equilibrium]) -> Array:
        return self.algebra.eigenvalues(nodes)

    def characteristic(self, nodes: Sequence[Equilibrium]) -> Array:
        if (n := self.field.n) > LARGEST_POLYNOMIAL:
            raise InputError(f"Routh-Hurwitz coefficients overflow for {n} states; use the eigenvalues")
        table = RouthTable(n)
        return np.array([table.characteristic(node.jacobian) for node in nodes])


def unexplained(nodes: Sequence[Equilibrium]) -> Iterator[Equilibrium]:
    """The nodes that are clearly stable or unstable, unlike the last such one, with no special point between."""
    last = None
    for node in nodes:
        if node.point is not None and node.point.kind != Kind.EV:
            last = None
        elif node.stable or (last is not False and _is_unstable(node)):
            if last is not None and last != node.stable:
                yield node
            last = node.stable


def _is_unstable(node: Equilibrium) -> bool:
    """By an eigenvalue, or as a centre by its Lyapunov coefficient."""
    if node.spectrum is None or not len(node.spectrum):
        return False
    real, noise = node.spectrum[:, REAL], node.spectrum[:, NOISE]
    is_centre = (abs(real) <= noise).sum() == 2 and (real <= noise).all() and node.complete
    return bool((real > 1e3 * noise).any() or (is_centre and not node.neutral))


def make_system(algebra: Algebra, options: Options, scales: Array) -> SolutionSystem:
    return (EquilibriumSystem if algebra.field.model.dynamic else SolutionSystem)(algebra, options, scales)
