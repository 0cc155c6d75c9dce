"""The flow of a model with stimuli or events, over one stretch of time between two switches."""

from copy import copy
from typing import Self

import numpy as np

from continuation.arrays import Array
from continuation.integration.flow import Flow
from continuation.model.model import Model
from continuation.model.variants import with_time_as_parameter
from continuation.timing.timing import Timing

_PROBES = np.array([0.0, 0.017, 0.19, 0.43, 0.71, 1.0])  # fractions of a stretch, in step with no simple period


class Stretch(Flow):
    """Its own time runs from 0, so that the first steps after a late switch can be as short as at the start."""

    def __init__(self, model: Model, start: Array, timing: Timing) -> None:
        self.timing, self.timed = timing, model.depends_on_time
        self.targets = {target for event in model.events for target in event.targets}
        self.begin, self.window = 0.0, (0.0, 0.0)
        super().__init__(with_time_as_parameter(model), start)

    def _crossover(self, i: int) -> float | None:
        """The state must be a factor of its rate at all times, and no event may move it."""
        if not self.timing.rates or self.model.states[i] in self.targets:
            return None
        return super()._crossover(i) if self.timing.rates[i].xreplace({self.timing.symbols[i]: 0}) == 0 else None

    def onward(self, u: Array, z: Array, begin: float, window: tuple[float, float]) -> Self:
        """From the time `begin`, with the parameters in z. Formulas see only times within the window."""
        stretch = copy(self)
        stretch.origin, stretch.begin, stretch.window = u, begin, window
        stretch.parameters = z[len(u) : None if self.timed else -1].copy()
        stretch.set_clock(0.0)
        return stretch

    def set_clock(self, t: float) -> None:
        if self.timed:
            self.parameters[-1] = min(max(self.begin + t, self.window[0]), self.window[1])

    def points(self, t: Array, u: Array) -> Array:
        """(m,), (m, n) -> the states, the parameters and the model's time in each of m rows"""
        n = u.shape[1]
        z = np.empty((len(t), len(self.timing.symbols)))
        z[:, :n], z[:, n:-1] = self.states(u), self.parameters[: z.shape[1] - n - 1]
        z[:, -1] = np.clip(self.begin + t, *self.window)
        return z

    def inflow(self, x: Array) -> Array:
        largest = np.zeros(len(x))
        for fraction in _PROBES[::-1] if self.timed else _PROBES[:1]:
            self.set_clock(fraction * (max(self.window, key=abs) - self.begin))
            largest = np.fmax(largest, np.nan_to_num(abs(self.rates(x)), posinf=0))
        return largest

    def velocity(self, t: float, u: Array) -> Array:
        self.set_clock(t)
        return super().velocity(t, u)

    def linearisation(self, t: float, u: Array) -> Array:
        self.set_clock(t)
        return super().linearisation(t, u)
