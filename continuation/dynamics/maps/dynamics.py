"""What a map answers. Its field is F(x) - x, so its fixed points are found as a flow's equilibria are."""

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

from continuation.arrays import Array
from continuation.cycles.families.start import cycle_point
from continuation.dynamics.maps import curves, families
from continuation.dynamics.maps.iterates import iterate
from continuation.dynamics.maps.orbits import MOST_ASKED, longest_period
from continuation.dynamics.maps.runner import MapRunner
from continuation.dynamics.maps.system import PeriodicPoints
from continuation.dynamics.posing import frozen
from continuation.equilibria.algebra import Algebra
from continuation.equilibria.degenerate.outcome import causes_at_rest
from continuation.equilibria.system import SolutionSystem
from continuation.integration.stepping import STORED_VALUES
from continuation.integration.trajectory import History, Trajectory
from continuation.kinds import Kind
from continuation.model.field import Field, Laws, Ranges, is_beyond
from continuation.model.model import Model
from continuation.options import Options
from continuation.problem import Problem
from continuation.search.branches.context import Cascades, FamilyContext
from continuation.search.budget import CALL, Costs
from continuation.search.dynamics import Dynamics, Feature, Scan
from continuation.search.runner import Runner
from continuation.solutions.check import Remark
from continuation.solutions.orbit import Iterates
from continuation.solutions.point import Point
from continuation.solver.node import Node
from continuation.solver.path import Path
from continuation.solver.system import System
from continuation.structure.symmetry import Symmetry

COLUMNS = 400  # of an orbit diagram: about one for every second pixel
ON_CIRCLE = 1e-6  # the error of a multiplier at a special point


class Maps(Dynamics):
    refusals: ClassVar = {
        **Dynamics.refusals,
        Feature.MANIFOLDS: "manifolds are computed for flows, not for maps",
        Feature.PHASE_PORTRAIT: "phase portraits are drawn for flows, not for maps; plot_orbit draws a map's iterates",
    }
    symmetric_kinds = ("equilibria",)
    # To period 64, where Feigenbaum's ratio shows.
    cascades = Cascades(main=6, side=2, window=2, visible=1 / COLUMNS, thin=0.0)
    is_iterated = True
    orbit_type = Iterates
    rest_noun = "fixed point"

    def takes(self, model: Model) -> bool:
        return model.discrete

    def laps(self, cycle: Point) -> int:
        return int(cycle.period or 1)

    def posed(self, problem: Problem) -> Problem:
        return frozen(problem)

    def system(self, algebra: Algebra, options: Options, scales: Array) -> SolutionSystem:
        return PeriodicPoints(algebra.field, options, scales, 1)

    def why_no_equilibrium(self, system: SolutionSystem) -> Iterator[str]:
        return causes_at_rest(system)

    def runner(self, system: SolutionSystem, scales: Array) -> Runner:
        return MapRunner(system, scales)

    def costs(self, field: Field) -> Costs:
        """An orbit is solved for with NumPy, whose overhead outweighs the model's own cost."""
        iteration = 0.03 * (1 + field.n / 3) * (1 if field.is_compiled else 300) + CALL * field.model.definition.calls
        interval = (200 + field.n**2 / 2) * (1 if field.is_compiled else 10)
        return Costs(plain_step=iteration, stiff_step=(1 + field.n) * iteration, interval=interval)

    def intervals(self, path: Path, node: Node) -> int:
        return int(path.system.shooting.period)

    def scan(self, field: Field) -> Scan:
        return Scan(values=COLUMNS if field.is_compiled else COLUMNS // 10, fresh_starts=4)

    def simulate(
        self, model: Model, history: History, duration: float, tolerance: float, walls: Array, max_steps: int
    ) -> Trajectory:
        return iterate(model, history(0.0), duration, walls, min(max_steps, STORED_VALUES // len(model.states)))

    def cycle_of(self, trajectory: Trajectory) -> Point:
        return cycle_point(trajectory)

    def origins(self, point: Point, symmetry: Symmetry | None) -> list[Point]:
        return [point] if point.kind == Kind.PD else []

    def starts_family(self, point: Point) -> bool:
        """If not, `family_from` says why."""
        return True

    def families_from(self, origin: Point, context: FamilyContext) -> Iterator[Path]:
        period = self.laps(origin) * (2 if origin.kind == Kind.PD else 1)
        doublings = (period & -period).bit_length() - 1  # the factors 2 in the period
        if is_beyond(origin.ranges) and origin.kind == Kind.PD and not _ends_stability(origin):
            return  # the short look there is spent on cascades; a map has unstable orbits without end
        if origin.kind == Kind.PD and origin.detail == "multiple":
            place = ", ".join(f"{name} = {origin.parameters[name]:.10g}" for name in origin.ranges)
            context.note(f"several multipliers are -1 at {place}: unstable doubled cycles may be missing")
        if doublings > context.options.doublings(doublings):
            context.note("longer doubled cycles were not followed; raise `max_doublings`")
        elif period > (longest := longest_period(len(origin.state))):
            context.note(Remark(f"cycles are doubled up to period {longest}; `continue_cycles` goes on from there"))
        else:
            yield from families.families_from(origin, origin.ranges, context.options, context.is_known)

    def family_from(self, point: Point, ranges: Ranges, options: Options) -> Path:
        return families.family_from(point, ranges, options)

    def curves_from(self, point: Point) -> tuple[Kind, ...]:
        return curves.curves_from(point) or super().curves_from(point)

    def curve_obstacle(self, point: Point, kind: Kind | None) -> str:
        return curves.obstacle(point)

    def curve_from(self, point: Point, kind: Kind, ranges: Ranges, options: Options) -> Path:
        return curves.curve_from(point, kind, ranges, options)

    def saved_system(
        self, record: Mapping[str, Any], model: Model, place: tuple[Ranges, Array, Laws], options: Options
    ) -> System:
        field, kind, period = Field(model, *place), record["kind"], record["period"]
        if not 1 <= period * field.n <= MOST_ASKED:
            raise ValueError(f"a branch of a map has the period {period}")
        if kind in ("equilibria", "cycles"):
            return PeriodicPoints(field, options, record["scales"], period)
        return curves.MapCurve(field, options, record["scales"], period, curves.KINDS[curves.KINDS.index(kind)])


def _ends_stability(doubling: Point) -> bool:
    """Whether all its other multipliers lie inside the unit circle."""
    return doubling.multipliers is not None and bool((abs(doubling.multipliers) > 1 - ON_CIRCLE).sum() == 1)
