"""What a delay equation answers. Its field is f with the past equal to the present, whose zeros are the equilibria."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

import numpy as np

from continuation.arrays import Array
from continuation.cycles.families.start import cycle_point
from continuation.dynamics.delays import curves, families
from continuation.dynamics.delays.cycles import DelayedCycles
from continuation.dynamics.delays.equilibria import DelayedEquilibria
from continuation.dynamics.delays.field import DelayField
from continuation.dynamics.delays.runner import DelayRunner
from continuation.dynamics.delays.simulation import integrate_delayed
from continuation.equilibria.algebra import Algebra
from continuation.equilibria.system import SolutionSystem
from continuation.integration.trajectory import History, Trajectory
from continuation.kinds import Kind
from continuation.model.field import Field, Laws, Ranges
from continuation.model.model import Model
from continuation.options import Options
from continuation.search.branches.context import FamilyContext
from continuation.search.budget import CALL, Costs
from continuation.search.dynamics import Dynamics, Feature
from continuation.search.runner import Runner
from continuation.solutions.check import Remark
from continuation.solutions.point import Point
from continuation.solver.path import Path
from continuation.solver.system import System
from continuation.structure.symmetry import Symmetry

FARTHEST = 1.5  # times the range's larger end: roots cost the cube of the delay times the rates


class Delays(Dynamics):
    refusals: ClassVar = {
        Feature.MANIFOLDS: "manifolds are not computed for models with delays",
        Feature.PHASE_PORTRAIT: "a model with delays has no phase portrait; see plot_orbit, or --plot orbit",
        Feature.STROBOSCOPIC_PORTRAIT: Dynamics.refusals[Feature.STROBOSCOPIC_PORTRAIT],
    }
    most_states = math.inf  # its cycles are solved sparsely; the number of roots is the limit
    symmetric_kinds = ()  # a symmetry of the equilibria need not respect the delays
    takes_angles = False

    def takes(self, model: Model) -> bool:
        return bool(model.delays)

    def field(self, model: Model, ranges: Ranges, anchor: Array, laws: Laws | None = None) -> Field:
        return DelayField(model, ranges, anchor, laws)

    def system(self, algebra: Algebra, options: Options, scales: Array) -> SolutionSystem:
        assert isinstance(algebra.field, DelayField)
        return DelayedEquilibria(algebra.field, options, scales)

    def can_reach(self, field: Field, bound: float, far: float) -> bool:
        if abs(far) > FARTHEST * max(abs(field.lower[0]), abs(field.upper[0])):
            return False
        own = max(field.delayed.delays(p)[0].max() for p in (field.lower, field.upper))
        delays = np.array([field.delayed.delays(p)[0] for p in field.along([bound], [far])])
        return bool(((delays >= 0) & (delays <= FARTHEST * own)).all())

    def runner(self, system: SolutionSystem, scales: Array) -> Runner:
        return DelayRunner(system, scales)

    def costs(self, field: Field) -> Costs:
        """A step reads each state at each delay. Collocation is by NumPy and a sparse solve."""
        n = field.n
        step = 0.15 + 0.08 * n * field.delayed.count + 6 * CALL * field.model.definition.calls
        return Costs(plain_step=step, stiff_step=step * (2 + n / 6) + (n / 4.5) ** 2.3, interval=100 + 10 * n**2)

    def simulate(
        self, model: Model, history: History, duration: float, tolerance: float, walls: Array, max_steps: int
    ) -> Trajectory:
        return integrate_delayed(model, history, duration, tolerance, walls, max_steps)

    def cycle_of(self, trajectory: Trajectory) -> Point:
        return cycle_point(trajectory)

    def origins(self, point: Point, symmetry: Symmetry | None) -> list[Point]:
        return [point] if point.kind == Kind.H else []

    def families_from(self, origin: Point, context: FamilyContext) -> Iterator[Path]:
        return families.families_from(origin, context)

    def family_from(self, point: Point, ranges: Ranges, options: Options) -> Path:
        return families.family_from(point, ranges, options)

    def curve_obstacle(self, point: Point, kind: Kind | None) -> str:
        if kind in curves.KINDS:
            return ""
        source = "" if kind in (None, point.kind) else f" from {point.kind}"
        return Remark(f"with delays, curves of {kind or point.kind}{source} are not followed; only LP, BP and H")

    def curve_from(self, point: Point, kind: Kind, ranges: Ranges, options: Options) -> Path:
        return curves.curve_from(point, kind, ranges, options)

    def saved_system(
        self, record: Mapping[str, Any], model: Model, place: tuple[Ranges, Array, Laws], options: Options
    ) -> System:
        field, kind, scales = DelayField(model, *place), record["kind"], record["scales"]
        if kind in curves.KINDS:
            return curves.curve_system(field, options, scales, Kind(kind))
        return {"equilibria": DelayedEquilibria, "cycles": DelayedCycles}[kind](field, options, scales)
