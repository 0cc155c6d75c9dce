"""What differs between the classes of model: flows, forced flows, maps and delay equations.

The search, the planes, the files and the pictures ask a `Dynamics`, never the model. One holds no state.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from enum import Enum, auto
from typing import Any, ClassVar, NamedTuple

from continuation.arrays import Array
from continuation.curves.follow import CURVES_FROM
from continuation.equilibria.algebra import Algebra, DenseAlgebra
from continuation.equilibria.stability.spectrum import Equilibrium
from continuation.equilibria.start import prepare_start
from continuation.equilibria.system import SolutionSystem
from continuation.errors import InputError
from continuation.integration.trajectory import History, Trajectory
from continuation.kinds import End, Kind
from continuation.model.field import Field, Laws, Ranges
from continuation.model.model import Model
from continuation.options import Options
from continuation.problem import Problem
from continuation.search.branches.context import Cascades, FamilyContext
from continuation.search.budget import Costs
from continuation.search.runner import Runner
from continuation.solutions.orbit import Orbit
from continuation.solutions.point import Point
from continuation.solver.node import Node
from continuation.solver.path import Path
from continuation.solver.system import System
from continuation.structure.symmetry import Symmetry


class Feature(Enum):
    """What some classes lack."""

    EQUILIBRIA = auto()
    LEAVING_OUT_CYCLES = auto()
    HISTORY = auto()
    MANIFOLDS = auto()
    PHASE_PORTRAIT = auto()
    STROBOSCOPIC_PORTRAIT = auto()


class Scan(NamedTuple):
    """The even grid of parameter values along which attractors are carried."""

    values: int
    fresh_starts: int  # at each; if none, only the values that a torus or chaos reaches are visited


class Dynamics(ABC):
    refusals: ClassVar[Mapping[Feature, str]] = {  # with their reasons
        Feature.HISTORY: "only a model with delays takes a function as its start",
        Feature.STROBOSCOPIC_PORTRAIT: "a stroboscopic portrait needs a periodically forced model",
    }
    most_states: float = 100  # for cycles, curves and runs; the work in each mesh interval grows with their cube
    symmetric_kinds: tuple[str, ...] = ()  # of the branches whose symmetric copies are mapped, not computed
    cascades = Cascades()
    takes_angles = True  # whether a model may name states as angles

    # What results and pictures need to know
    is_autonomous = True  # False if a solution's place in time is fixed by a forcing
    is_iterated = False  # True if there are states at whole times only
    orbit_type: type[Orbit] = Orbit
    rest_noun = "equilibrium"

    @abstractmethod
    def takes(self, model: Model) -> bool: ...

    @property
    def has_trivial_multiplier(self) -> bool:
        """Whether a cycle that is shifted in time by any amount is still one."""
        return self.is_autonomous and not self.is_iterated

    def offers(self, feature: Feature) -> bool:
        return feature not in self.refusals

    def require(self, feature: Feature) -> None:
        if not self.offers(feature):
            raise InputError(self.refusals[feature])

    def laps(self, cycle: Point) -> int:
        """The iterations, or the periods of the forcing, in one of its own; else 1."""
        return 1

    # Where to begin

    def posed(self, problem: Problem) -> Problem:
        """The problem to solve for the one that was asked."""
        return problem

    def check_ranges(self, model: Model, ranges: Ranges) -> None:
        """Raise if the model does not keep to this class over the ranges."""
        return

    def field(self, model: Model, ranges: Ranges, anchor: Array, laws: Laws | None = None) -> Field:
        return Field(model, ranges, anchor, laws)

    def algebra(self, problem: Problem) -> Algebra:
        return DenseAlgebra(self.field(problem.model, problem.ranges, problem.guess))

    @abstractmethod
    def system(self, algebra: Algebra, options: Options, scales: Array) -> SolutionSystem:
        """The defining system of the equilibria."""

    def begin(self, problem: Problem) -> tuple[SolutionSystem, Equilibrium | End | None]:
        """That system, and its first node; see `prepare_start`."""
        return prepare_start(problem, self.algebra(problem), self.system)

    def why_no_equilibrium(self, system: SolutionSystem) -> Iterator[str]:
        """Causes, each with its remedy; the most telling first."""
        return iter(())

    def can_reach(self, field: Field, bound: float, far: float) -> bool:
        """Whether the look beyond a bound of the range may go this far."""
        return True

    def supplement(self, system: SolutionSystem, *, is_lost: bool) -> tuple[list[Path], list[str]]:
        """Branches and notes to go before those of the search. It `is_lost` if it has found no branch."""
        continuum = system.field.continuum
        return [], [f"{continuum}; they are not shown"] if continuum else []

    # Runs

    @abstractmethod
    def runner(self, system: SolutionSystem, scales: Array) -> Runner: ...

    @abstractmethod
    def costs(self, field: Field) -> Costs: ...

    def intervals(self, path: Path, node: Node) -> int:
        """Of a cycle, as `costs` counts them."""
        return len(node.mesh)

    def scan(self, field: Field) -> Scan:
        return Scan(values=40, fresh_starts=0)

    @abstractmethod
    def simulate(
        self, model: Model, history: History, duration: float, tolerance: float, walls: Array, max_steps: int
    ) -> Trajectory:
        """The history is constant, unless the class offers more."""

    @abstractmethod
    def cycle_of(self, trajectory: Trajectory) -> Point:
        """The cycle on which a simulation has settled."""

    # Which branch or curve leaves a point

    @abstractmethod
    def origins(self, point: Point, symmetry: Symmetry | None) -> list[Point]:
        """For a special point of equilibria: itself if cycles are born in it, or a stand-in for each family of them."""

    @abstractmethod
    def families_from(self, origin: Point, context: FamilyContext) -> Iterator[Path]:
        """For the search: those that are born in a special point, or the one through an ordinary cycle."""

    @abstractmethod
    def family_from(self, point: Point, ranges: Ranges, options: Options) -> Path:
        """For a user: the first of those, with no budget."""

    def starts_family(self, point: Point) -> bool:
        return point.period not in (None, math.inf) or bool(self.origins(point, None))

    def curves_from(self, point: Point) -> tuple[Kind, ...]:
        """The kinds of curve that meet in a special point; the first is the default."""
        return CURVES_FROM.get(point.kind or Kind.EV, ())

    @abstractmethod
    def curve_obstacle(self, point: Point, kind: Kind | None) -> str:
        """Why the curve is not followed, as a note; empty if it is. `kind` is None if no curve is known there."""

    @abstractmethod
    def curve_from(self, point: Point, kind: Kind, ranges: Ranges, options: Options) -> Path:
        """A curve that cannot start has no rows, and its ends say why."""

    # Saving

    @abstractmethod
    def saved_system(
        self, record: Mapping[str, Any], model: Model, place: tuple[Ranges, Array, Laws], options: Options
    ) -> System:
        """The defining system of a saved branch. `place` holds the arguments of its field."""
