"""What an autonomous flow answers. The other classes build on its defining systems."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from continuation.arrays import Array
from continuation.curves.follow import SYSTEMS, curve_from
from continuation.cycles.families.birth import is_corner
from continuation.cycles.families.follow import cycles_beside, family_from
from continuation.cycles.families.start import cycle_point
from continuation.cycles.families.system import CycleSystem
from continuation.cycles.families.waves import waves
from continuation.dynamics.flows.continua import settled_branches
from continuation.dynamics.flows.runner import FlowRunner
from continuation.dynamics.posing import frozen, with_totals_varied, without_counting
from continuation.equations.sparse_rates import sparse_rates
from continuation.equilibria.algebra import Algebra, DenseAlgebra
from continuation.equilibria.degenerate.extinction import ExtinctSystem
from continuation.equilibria.degenerate.outcome import causes_at_rest, causes_from_runs
from continuation.equilibria.degenerate.settled import SettledSystem
from continuation.equilibria.sparse.algebra import SparseAlgebra
from continuation.equilibria.sparse.field import SparseField, sparse_field
from continuation.equilibria.system import SolutionSystem, make_system
from continuation.integration.flow import Flow
from continuation.integration.stepping import integrate
from continuation.integration.switched import integrate_switched
from continuation.integration.trajectory import History, Trajectory
from continuation.kinds import Kind
from continuation.model.field import Field, Laws, Ranges
from continuation.model.model import Model
from continuation.options import Options
from continuation.problem import Problem
from continuation.search.branches.context import FamilyContext
from continuation.search.budget import CALL, Costs
from continuation.search.dynamics import Dynamics
from continuation.search.runner import Runner
from continuation.solutions.point import Point
from continuation.solver.path import Path
from continuation.solver.system import System
from continuation.structure.symmetry import Symmetry

SAVED_SYSTEMS: dict[str, type[System]] = {"cycles": CycleSystem, **SYSTEMS}  # all but that of equilibria
ALIKE = 0.1  # relative difference of two Hopf points' frequencies, within which one family may join them
DISTINCT = 100  # times their errors, beyond which they are two


class Flows(Dynamics):
    symmetric_kinds: tuple[str, ...] = ("equilibria", "cycles")

    def takes(self, model: Model) -> bool:
        return True

    def posed(self, problem: Problem) -> Problem:
        return with_totals_varied(without_counting(frozen(problem)))

    def algebra(self, problem: Problem) -> Algebra:
        large = sparse_field(problem.model, problem.ranges, problem.guess)
        return SparseAlgebra(large) if large else super().algebra(problem)

    def system(self, algebra: Algebra, options: Options, scales: Array) -> SolutionSystem:
        return make_system(algebra, options, scales)

    def why_no_equilibrium(self, system: SolutionSystem) -> Iterator[str]:
        if not system.algebra.sparse:
            yield from causes_from_runs(system) if system.field.model.dynamic else ()
            yield from causes_at_rest(system)

    def supplement(self, system: SolutionSystem, *, is_lost: bool) -> tuple[list[Path], list[str]]:
        return settled_branches(system) if is_lost or system.field.continuum else ([], [])

    def runner(self, system: SolutionSystem, scales: Array) -> Runner:
        return FlowRunner(system, scales)

    def costs(self, field: Field) -> Costs:
        """Fitted to coupled Brusselators. Through Python, everything is some hundred times dearer."""
        n, is_compiled = field.n, field.is_compiled
        calls = CALL * field.model.definition.calls  # six evaluations in a step, and a Jacobian is worth some four
        return Costs(
            plain_step=(0.15 + 0.06 * n) * (1 if is_compiled else 200) + 6 * calls,
            stiff_step=(0.6 + (n / 4.5) ** 2.3) * (1 if is_compiled else 100) + 10 * calls,
            interval=3.3 * (0.5 + (n / 3.5) ** 2.6) * (1 if is_compiled else 300),
        )

    def simulate(
        self, model: Model, history: History, duration: float, tolerance: float, walls: Array, max_steps: int
    ) -> Trajectory:
        if model.depends_on_time or model.events:
            return integrate_switched(model, history(0.0), duration, tolerance, walls, max_steps)
        return integrate(Flow(model, history(0.0)), duration, tolerance, walls, max_steps)

    def cycle_of(self, trajectory: Trajectory) -> Point:
        return cycle_point(trajectory)

    def origins(self, point: Point, symmetry: Symmetry | None) -> list[Point]:
        if point.kind != Kind.H and not is_corner(point):
            return []
        modes = waves(symmetry, point) if point.detail == "double pair" and symmetry else ()
        return [replace(point, tangent=q, original=None) for q in modes] or [point]

    def families_from(self, origin: Point, context: FamilyContext) -> Iterator[Path]:
        options, allowance = context.options, context.allowance
        if not is_corner(origin):
            yield family_from(origin, origin.ranges, options, width=_width(origin, context), allowance=allowance)
            return
        for cycle in cycles_beside(origin, options):
            if not context.is_known(cycle) and len(
                family := family_from(cycle, origin.ranges, options, allowance=allowance)
            ):
                yield family

    def family_from(self, point: Point, ranges: Ranges, options: Options) -> Path:
        return family_from(point, ranges, options)

    def curve_obstacle(self, point: Point, kind: Kind | None) -> str:
        if point.detail == "corner":
            return "points at a corner are not continued in two parameters"
        return "points of kind BC are not continued in two parameters" if point.kind == Kind.BC else ""

    def curve_from(self, point: Point, kind: Kind, ranges: Ranges, options: Options) -> Path:
        return curve_from(point, kind, ranges, options)

    def saved_system(
        self, record: Mapping[str, Any], model: Model, place: tuple[Ranges, Array, Laws], options: Options
    ) -> System:
        (ranges, anchor, _), scales = place, record["scales"]
        if record["kind"] != "equilibria":
            return SAVED_SYSTEMS[record["kind"]](Field(model, *place), options, scales)
        if "settled" in record:
            system = ExtinctSystem if record.get("singular") else SettledSystem
            return system(Field(model, *place), options, scales, record["settled"])
        if record["sparse"] and (source := sparse_rates(model.equations)):
            return make_system(SparseAlgebra(SparseField(model, ranges, anchor, source)), options, scales)
        return make_system(DenseAlgebra(Field(model, *place)), options, scales)


def _width(origin: Point, context: FamilyContext) -> float:
    """The distance from a Hopf point to the nearest other in which its family could end."""
    (name,), omega = origin.ranges, origin.omega
    alike = [point for point in context.points if omega and point.omega and abs(point.omega / omega - 1) < ALIKE]
    gaps = [(abs(point.parameters[name] - origin.parameters[name]), point.error + origin.error) for point in alike]
    return min((gap for gap, error in gaps if gap > DISTINCT * error), default=math.inf)
