"""Runs that are judged by their states at whole times: each iterate of a map, or each period of a forcing."""

import numpy as np

from continuation.arrays import Array
from continuation.search.runner import Lap, Runner, Shape, on_circles
from continuation.solutions.orbit import Orbit


class StrobeRunner(Runner):
    """A cycle of k laps passes k such states, and a run that is close to one of them is close to the cycle."""

    trivial_exponents = 0

    def strobes(self, first: int = 0) -> Array:
        """The rows at whole times, from this one on."""
        return first + np.flatnonzero(self.run.times[first:] % 1 == 0)

    def shape_of(self, orbit: Orbit, value: float) -> Shape:
        laps = round(orbit.duration / self.field.time_unit([value]))
        states = orbit(np.arange(laps) * (orbit.duration / laps))[:, self.field.kept]
        return Shape(laps, super().shape_of(orbit, value).box, states)

    def shape_of_lap(self, lap: Lap) -> Shape:
        return Shape(lap.turns, self.run.states[:0], self.run.states[-1:])

    def alike(self, known: Shape, seen: Shape) -> bool:
        if known.period != seen.period:
            return False
        return bool((abs(self.field.wrapped(known.states - seen.states[0])) <= self.reach(known)).all(axis=1).any())

    def section(self, first: int) -> Array:
        return on_circles(self.run.states[self.strobes(first)], self.scales, self.field.turns)
