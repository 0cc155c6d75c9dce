"""What the search asks of a class's runs: how one advances, what its laps are, and how one is solved for."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from continuation.arrays import Array
from continuation.equilibria.newton.angles import nearest_image
from continuation.equilibria.newton.descent import descend
from continuation.equilibria.newton.guesses import true_roots
from continuation.equilibria.system import SolutionSystem
from continuation.linalg.eigen import eigenvalues
from continuation.runs.run import Run, Status
from continuation.solutions.orbit import Orbit
from continuation.solutions.point import Point
from continuation.solver.path import Path

RECORD = 32_000  # steps that a run remembers; the later half holds all that Lyapunov exponents are measured on
CAPTURE = 2e-3  # relative distance within which a stable solution is reached: 200 times the error of a step
NEGLIGIBLE = 1e-3  # of its typical size: below this, a state is judged by that size and not by its own
RARE = 1e-4  # of its typical size: a state below this may be dying out, or invading
NEUTRAL_RATE = 1e-9  # of the largest eigenvalue: the rounding of a rate of growth
INVASION = 0.2  # gain in the logarithm of a rare state's peaks within a run, beyond their fluctuation


class Start(NamedTuple):
    state: Array  # (n,) the independent states
    past: Callable[[Array], Array] | None = None  # times (m,) <= 0 -> states (m, n), for a class with a memory


class Lap(NamedTuple):
    """The last stretch of a run, which ends close to where it began."""

    start: float  # in the run's time
    end: float
    turns: int  # returns within it
    gap: float  # between its ends; below 1 it is worth solving for


class Shape(NamedTuple):
    """By which a lap is recognised as a known cycle, without solving for it."""

    period: float
    box: Array  # (2, n) the extremes of the states
    states: Array  # (rows, n): those at whole times, for a class in which these are special


class Runner(ABC):
    """One run after another, over the range of a system's parameter."""

    run: Run
    looks: tuple[int, ...]  # how far a run goes before each look at it; see `advance`
    long_looks: tuple[int, ...]  # further, before its Lyapunov exponents are measured
    trivial_exponents: int  # 1 if a shift in time gives another solution, else 0
    most_exponents = 3  # enough to tell (+, 0, -), (0, 0, -) and (0, -, -) apart
    most_turns = np.inf  # of a cycle that can be solved for
    capture = CAPTURE
    is_cheap = False  # whether tori and chaos are named even where cycles are left out to save time
    may_fold = False  # whether two states can have the same future
    is_reversible = False  # whether runs backwards in time find the unstable cycles

    def __init__(self, system: SolutionSystem, scales: Array) -> None:
        """`scales` are the typical sizes of the states."""
        self.system = system
        self.field = system.field
        self.scales = scales
        self.walls = np.array([system.floors, system.ceilings]).take(self.field.places, axis=1)
        self.value = self.field.defaults.item(0)  # of the parameter, in the latest run

    @property
    def dimension(self) -> float:
        return self.field.n

    def turns_home(self, x: Array) -> Array:
        """The whole turns that take x (..., n) closest to zero, in the states in which the rates are periodic."""
        periods = self.system.periods
        return np.zeros_like(x) if periods is None else nearest_image(x, np.zeros_like(x), periods[:-1]) - x

    # Advancing

    def start(self, start: Start, value: float, sense: int = 1) -> bool:
        """False if no run can start there. `sense` is -1 only if the class `is_reversible`."""
        self.value = value
        return self.run.start(np.append(start.state, value))

    def advance(self, look: int, *, patient: bool) -> Status:
        """Until so many steps have been taken."""
        return self.run.advance(look)

    def run_accurately(self, state: Array, steps: int, until: float = np.inf) -> bool:
        """A new run from this state, with an error close to rounding. False if the class has none."""
        return False

    # Equilibria

    def resting_place(self) -> Array | None:
        """(x, p): the equilibrium beside the run's last state."""
        floors = NEGLIGIBLE * self.scales
        found = descend(self.field, np.append(self.run.states[-1], self.value)[None], floors)
        return next(iter(true_roots(self.field, found, floors)), None)

    def repels(self, z: Array) -> bool:
        """Whether this equilibrium is unstable beyond rounding."""
        values = eigenvalues(self.field.jet(z)[1])
        return bool(self.growth_rates(values).max() > NEUTRAL_RATE * abs(values).max())

    def growth_rates(self, eigenvalues: Array) -> Array:
        """Positive for the eigenvalues of the field's Jacobian along which runs leave an equilibrium."""
        return eigenvalues.real

    def singular_rest(self, *, is_rough: bool) -> Array | None:
        """(x, p), if the run has come to an extinction at which the rates have no derivative.

        If it `is_rough`, the run may have lost its way within the error of its steps, and its end is done again.
        """
        return None

    def singular_branch(self, z: Array) -> Path | None:
        """Through what `singular_rest` has just returned."""
        return None

    @property
    def populations(self) -> Array:
        """The states that the run holds as logarithms, so that it can follow them to any depth."""
        return np.empty(0, int)

    # Cycles

    @abstractmethod
    def laps(self) -> list[Lap]:
        """Those that are worth comparing with the known cycles, the shortest first."""

    @abstractmethod
    def shape_of_lap(self, lap: Lap) -> Shape: ...

    def shape_of(self, orbit: Orbit, value: float) -> Shape:
        states = orbit.samples[:, self.field.kept]
        return Shape(orbit.duration, np.array([states.min(axis=0), states.max(axis=0)]), states[:0])

    @abstractmethod
    def alike(self, known: Shape, seen: Shape) -> bool: ...

    def reach(self, cycle: Shape) -> Array:
        """(n,): how close to one of its `states` a run must come for the cycle to capture it."""
        sizes = np.maximum(abs(cycle.box).max(axis=0), self.scales)
        return self.capture * np.where(self.field.turns > 0, 1.0, sizes)

    @abstractmethod
    def solved(self, lap: Lap) -> Point | None:
        """The isolated cycle that the lap is close to, with its stability."""

    def solved_from_afar(self) -> Point | None:
        """The cycle that Newton's method finds from the closest return, however wide, if the run is nearing it."""
        return None

    def closes(self, lap: Lap) -> bool:
        """Whether an accurate run from here is periodic from its start. The class may then begin the run anew."""
        return False

    def first_cycles(self, value: float) -> Iterator[Point]:
        """For a class with no equilibria to begin from."""
        return iter(())

    # Tori and chaos

    def prepare_stretching(self) -> tuple[int, ...]:
        """Returns the steps in each of two halves, over which the Lyapunov exponents are measured; for each attempt."""
        return (RECORD // 4,)

    def close_stretching(self) -> Status:
        """Bring the run to where `laps` and `samples` can be taken."""
        return Status.RUNNING

    @abstractmethod
    def section(self, first: int) -> Array:
        """(returns, columns) from this row on, in order of time, each column in units of its size."""

    @abstractmethod
    def samples(self) -> tuple[Array, Array]:
        """The model's times, and the independent states then: enough of the run's end to draw it."""

    def is_invaded(self) -> bool:
        """Whether a state that is still rare grows, so that the run is not yet where it will stay."""
        early, late = self.run.late_peaks()
        return bool(((late > early + INVASION) & (late < np.log(RARE * self.scales))).any())

    def mingles_with(self, samples: Array) -> bool:
        """Whether the run lies on an attractor with these samples (rows, n), given that it has the same extremes."""
        return True


def wobble(n: int) -> Array:
    """Numbers in [0.2, 1] that no symmetry of a model respects."""
    return 0.6 + 0.4 * np.cos(1 + 2.4 * np.arange(n))


def on_circles(states: Array, sizes: Array, turns: Array) -> Array:
    """(rows, n) in their sizes, with each angle as a point on its circle."""
    angles = turns > 0
    return np.hstack([(states / sizes)[:, ~angles], np.cos(states[:, angles]), np.sin(states[:, angles])])
