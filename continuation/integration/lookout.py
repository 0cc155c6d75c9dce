"""Finding, within a step, the first moment at which the state triggers an event."""

from typing import Any

import numpy as np

from continuation.arrays import EPS, Array
from continuation.integration.stretch import Stretch
from continuation.timing.agenda import Agenda
from continuation.timing.levels import side

_FRACTIONS = np.linspace(0, 1, 17)
_REFINEMENTS = 3  # of a step's samples, where a level may pass zero and return between two of them


class Lookout:
    """Watches every comparison within the triggers, so that a narrow window such as 3 < x < 3.001 is not missed."""

    def __init__(self, stretch: Stretch, agenda: Agenda) -> None:
        self.stretch, self.agenda = stretch, agenda
        self.floored = np.array([level.floored for level in stretch.timing.watched])
        self.outcome: Array | None = None  # z once the events have been carried out

    def __call__(self, piece: Any, first: Array, last: Array) -> tuple[float, Array] | None:
        """The time and the coordinates at which the step from `first` to `last` must end, if an event cuts it short."""
        self.piece, self.first, self.last = piece, first, last
        times, sides = self._survey()
        for i in np.flatnonzero((sides[1:] != sides[:-1]).any(axis=1)):
            t, here = times[i], sides[i]
            while t < times[i + 1] and (here != sides[i + 1]).any():
                t, u, here = self._first_change(t, times[i + 1], here)
                z = self.stretch.points(np.array([t]), u[None])[0]
                if self.agenda.attend(self.stretch.begin + t, z):
                    self.outcome = z
                    return t, u
        return None

    def _sample(self, times: Array) -> tuple[Array, Array]:
        u = self.piece(times).T
        # Rounding in the interpolant must not take a level back across the zero on which the last event left it.
        u = np.where((abs(u - self.first) <= 4 * EPS * abs(u)) | (times == self.piece.t_old)[:, None], self.first, u)
        u[times == self.piece.t] = self.last
        return u, self.stretch.timing.watched_values(self.stretch.points(times, u))

    def _survey(self) -> tuple[Array, Array]:
        times = _grid(self.piece.t_old, self.piece.t)
        for refinements in range(_REFINEMENTS + 1):
            levels = self._sample(times)[1]
            sides = side(levels, self.floored)
            gaps = abs(levels - np.where(self.floored, np.rint(levels), 0))
            nearest = np.minimum(np.minimum(gaps[:-2], gaps[2:]), gaps[1:-1])
            steady = (sides[:-2] == sides[1:-1]) & (sides[2:] == sides[1:-1])
            if refinements == _REFINEMENTS or not (steady & (abs(np.diff(levels, 2, axis=0)) > nearest)).any():
                break
            times = np.linspace(times[0], times[-1], 8 * len(times) - 7)
        return times, sides

    def _first_change(self, low: float, high: float, before: Array) -> tuple[float, Array, Array]:
        """The earliest time found on another side, with the coordinates and the sides there."""
        while True:
            times = _grid(low, high)
            u, levels = self._sample(times)
            sides = side(levels, self.floored)
            changed = (sides != before).any(axis=1) & (times > low)
            i = int(np.argmax(changed)) if changed.any() else len(times) - 1
            low, high = times[i - 1], times[i]
            if high - low <= 2 * EPS * self.piece.t:
                return float(high), u[i], sides[i]


def _grid(low: float, high: float) -> Array:
    times = low + (high - low) * _FRACTIONS
    times[-1] = high
    return times
