"""The runs of a map. Iterations are so cheap that one goes on until it repeats itself to rounding."""

import numpy as np

from continuation.arrays import Array
from continuation.dynamics.maps.families import solved
from continuation.dynamics.maps.orbits import longest_period
from continuation.dynamics.maps.shooting import step_of
from continuation.dynamics.maps.system import PeriodicPoints
from continuation.dynamics.strobes import StrobeRunner
from continuation.equilibria.stability.spectrum import REAL
from continuation.equilibria.system import SolutionSystem
from continuation.runs.iteration import MapRun
from continuation.runs.run import Status
from continuation.search.aperiodic import distances_to
from continuation.search.runner import NEGLIGIBLE, RECORD, Lap, wobble
from continuation.solutions.point import Point
from continuation.solver.node import Node

KICK = 1e-9  # relative, before each stage, off any invariant plane or diagonal: what lies within one need not attract
REPEATS = 1e-9  # relative gap within which a run repeats itself
NEARLY = 1e3  # times that: beside a multiplier of -1 or a complex one, a multiple of the period repeats first
LONGEST_SEEN = 2000  # period
SAME_POINTS = 1e-8  # scaled gap within which two points of a solved orbit are one
NEUTRAL = 1e-9  # the rounding of a multiplier's modulus
SAMPLES = 1000  # of an invariant circle or of chaos
PROBES = 16  # states by which a run is compared with those
APART = 4  # times the samples' own spacing, beyond which it lies on something else
CIRCLE_BLUR = 0.01  # of its extent: the least such distance, since close to a resonance the samples leave gaps


class MapRunner(StrobeRunner):
    most_exponents = 4
    is_cheap = True
    may_fold = True
    capture = 1e-4  # the points of a long orbit, and the edges of its basin, lie close together

    def __init__(self, system: SolutionSystem, scales: Array) -> None:
        super().__init__(system, np.where(system.field.turns > 0, 1.0, scales))
        field = self.field
        self.run = MapRun(field, step_of(field), self.scales, self.walls, RECORD)
        self.most_turns = longest_period(field.n)
        self.looks = (200, 1000, 4000) if field.is_compiled else (100, 400)
        self.long_looks = (8000,) if field.is_compiled else (1000,)
        self._kick = KICK * wobble(field.n)
        self._systems: dict[int, PeriodicPoints] = {}  # by period

    def advance(self, look: int, *, patient: bool) -> Status:
        self.run.nudge(self._kick)
        status = self.run.advance(look)
        return Status.RESTING if status == Status.RUNNING and self._period() == 1 else status

    def _period(self) -> int:
        """0 if the run does not repeat itself."""
        sizes = np.maximum(abs(self.run.extremes(self.run.late)).max(axis=0), NEGLIGIBLE * self.scales)
        period = self.run.period(REPEATS * sizes, LONGEST_SEEN)
        return self.run.period(NEARLY * REPEATS * sizes, period) if period and not self.is_invaded() else 0

    def _solved(self, points: Array) -> tuple[PeriodicPoints, Node | None]:
        """The orbit near these points (k, n); in the first turn of any state in which the map is periodic."""
        if (period := len(points)) not in self._systems:
            self._systems[period] = PeriodicPoints(self.field, self.system.options, self.system.first_scales, period)
        system = self._systems[period]
        return system, solved(system, points + self.turns_home(points.mean(axis=0)), np.array([self.value]))

    def resting_place(self) -> Array | None:
        """An angle may come back after whole turns, which the field alone does not allow for."""
        _, node = self._solved(self.run.states[-1:])
        return None if node is None else node.u

    def growth_rates(self, eigenvalues: Array) -> Array:
        return abs(1 + eigenvalues) - 1

    def laps(self) -> list[Lap]:
        period, end = self._period(), self.run.times.item(-1)
        return [Lap(end - period, end, period, 0.0)] if period > 1 else []

    def solved(self, lap: Lap) -> Point | None:
        """Only if it is stable: a run is on an unstable one by underflow or by chance, until its next kick."""
        system, node = self._solved(self.run.states[-lap.turns :])
        if node is None or node.spectrum[0, REAL] > -NEUTRAL:
            return None
        for divisor in system.shooting.divisors:
            if abs(system.shooting.splitting(node.u, node.weights, divisor)).max() < SAME_POINTS:
                return self.solved(lap._replace(turns=divisor)) if divisor > 1 else None
        return system.describe(node)

    def prepare_stretching(self) -> tuple[int, ...]:
        """A rotation close to a resonance takes long to go round."""
        return (2000, RECORD // 4) if self.field.is_compiled else (500,)

    def samples(self) -> tuple[Array, Array]:
        states = self.run.states[-SAMPLES:]
        return np.arange(float(len(states))), states

    def mingles_with(self, samples: Array) -> bool:
        """Two attractors in pieces may share their extremes, as when two cells alternate together or in turn."""
        extent = np.ptp(samples, axis=0) + NEARLY * KICK * self.scales
        cloud = samples[:-PROBES] / extent

        def distance(states: Array) -> float:
            return float(np.median(distances_to(cloud, states[-PROBES:] / extent)))

        return (new := distance(self.run.states)) < CIRCLE_BLUR or new < APART * distance(samples)
