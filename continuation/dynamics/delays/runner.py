"""The runs of a delay equation. Its state is a whole history, so a return is judged by several points of that."""

import math

import numpy as np

from continuation.arrays import Array
from continuation.dynamics.delays.collocation import DEGREE
from continuation.dynamics.delays.families import solved
from continuation.dynamics.flows.runner import FlowRunner, lap_orbit, rough_cycle
from continuation.runs.delayed import DelayedRun
from continuation.search.runner import NEUTRAL_RATE, RECORD, Lap, Start
from continuation.search.starts import Ruler
from continuation.solutions.orbit import unchart
from continuation.solutions.point import Point

VIEWS = np.array([0.0, 0.37, 0.71, 1.0])  # shares of the longest delay; uneven, so that no period is in step with all
PRESENT = 1e-6  # of its typical size
SAME_HALVES = 1e-5  # scaled difference between the halves of an orbit that is a shorter one, twice


class DelayRunner(FlowRunner):
    @property
    def dimension(self) -> float:
        return math.inf

    def new_run(self) -> DelayedRun:
        field = self.field
        state = np.where(field.anchor < 0, -1, 1) * self.scales
        planes = field.delayed.factors(state, np.array([Ruler(field).ordinary])) != 0
        return DelayedRun(field, self.scales, planes.tolist(), self.walls, RECORD)

    def start(self, start: Start, value: float, sense: int = 1) -> bool:
        """No state is absent: the cycles within an invariant plane are costly, and the mesh ignores what leaves it."""
        self.run.past = start.past
        return super().start(Start(np.where(start.state == 0, PRESENT * self.scales, start.state)), value)

    def repels(self, z: Array) -> bool:
        equation = self.system.equation(z)
        return bool(np.isfinite(equation.matrices).all() and equation.roots()[0].real > NEUTRAL_RATE * equation.bound())

    def seen_at(self, times: Array) -> Array:
        earlier = times - self.run.memory * VIEWS[:, None]
        return unchart(self.run.signs, self.run.coordinates(earlier.ravel())).reshape(*earlier.shape, -1)

    def cycle_near(self, lap: Lap) -> Point | None:
        orbit = self.in_first_turn(lap_orbit(self, lap, DEGREE))
        found = solved(self.field, self.system.options, rough_cycle(self, orbit, self.scales))
        if found is None:
            return None
        system, node = found
        return None if np.linalg.norm(system.departure(node)[1]) < SAME_HALVES else system.describe(node)
