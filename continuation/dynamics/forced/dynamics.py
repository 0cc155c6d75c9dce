"""What a periodically forced model answers. It is a flow whose field has a clock, and which has no equilibria."""

from typing import ClassVar

from continuation.arrays import Array
from continuation.dynamics.flows.dynamics import Flows
from continuation.dynamics.forced.runner import ForcedRunner
from continuation.dynamics.posing import without_counting
from continuation.equilibria.algebra import DenseAlgebra
from continuation.equilibria.newton.scales import state_scales
from continuation.equilibria.start import check_field
from continuation.equilibria.system import SolutionSystem
from continuation.errors import InputError
from continuation.formulas.expressions import TIME
from continuation.integration.trajectory import Trajectory
from continuation.model.field import Field, Ranges
from continuation.model.model import Model
from continuation.problem import Problem
from continuation.search.dynamics import Dynamics, Feature
from continuation.search.runner import Runner
from continuation.solutions.check import Remark
from continuation.solutions.point import Point
from continuation.solver.path import Path
from continuation.structure.dependence import dependence

SLOWEST = 3.0  # factor by which the period may change beyond the range; each further resonance costs a finer mesh


class Forced(Flows):
    refusals: ClassVar = {
        Feature.EQUILIBRIA: "a periodically forced model has no equilibria: use explore, or give `freeze_time`",
        Feature.LEAVING_OUT_CYCLES: "a periodically forced model has only cycles, so they cannot be left out",
        Feature.HISTORY: Dynamics.refusals[Feature.HISTORY],
        Feature.PHASE_PORTRAIT: "a periodically forced model has no phase portrait; see plot_strobe, or --plot strobe",
    }
    symmetric_kinds = ()
    is_autonomous = False

    def takes(self, model: Model) -> bool:
        return model.period is not None

    def laps(self, cycle: Point) -> int:
        return round(cycle.period / cycle.model.period_at(cycle.parameters)) if cycle.period else 1

    def posed(self, problem: Problem) -> Problem:
        return without_counting(problem)

    def check_ranges(self, model: Model, ranges: Ranges) -> None:
        model.check_period(ranges)

    def begin(self, problem: Problem) -> tuple[SolutionSystem, None]:
        """The system lends its walls and its scales; its branches stay empty."""
        model, ((name, (low, high)),) = problem.model, problem.ranges.items()
        if len(model.states) > self.most_states:
            raise InputError(f"periodic forcing is analysed in systems of up to {self.most_states} states")
        self.check_ranges(model, problem.ranges)
        inside = model.with_parameters({name: min(max(model.parameters[name], low), high)})
        field = self.field(inside, problem.ranges, problem.guess)
        check_field(field, problem)
        return self.system(DenseAlgebra(field), problem.options, state_scales(field, field.origin)), None

    def can_reach(self, field: Field, bound: float, far: float) -> bool:
        return 1 / SLOWEST < field.time_unit([far]) / field.time_unit([bound]) < SLOWEST

    def supplement(self, system: SolutionSystem, *, is_lost: bool) -> tuple[list[Path], list[str]]:
        uses = dependence(system.field.model, system.field.ranges)
        if uses and TIME not in uses.needed:
            return [], [Remark("the forcing's amplitude is zero: equilibria show as cycles, and free cycles as tori")]
        return [], []

    def runner(self, system: SolutionSystem, scales: Array) -> Runner:
        return ForcedRunner(system, scales)

    def cycle_of(self, trajectory: Trajectory) -> Point:
        raise InputError("under periodic forcing, cycles start from one of attractors(model), not from a simulation")
