"""Which events are armed, which are waiting for their delay, and carrying them out."""

import math
from typing import NamedTuple

import numpy as np

from continuation.arrays import Array
from continuation.errors import InputError
from continuation.timing.timing import Timing

MOST_AT_ONCE = 100  # times that each event may happen in one instant, on average
_GRACE = 1e-9  # relative to the time: how long a level may be exactly zero on its way from armed to triggered


class Occurrence(NamedTuple):
    event: int
    time: float  # of the assignments
    computed_at: float  # the time at which the new values were computed
    computed_after: int  # how many occurrences had gone before that


class _Waiting(NamedTuple):
    occurrence: Occurrence
    values: Array


class Agenda:
    def __init__(self, timing: Timing) -> None:
        self.timing, self.events = timing, timing.events
        self.past: list[Occurrence] = []
        self.endless = False  # whether events went on triggering each other within one instant
        self._armed_until = np.array([math.inf if event.at_start else -math.inf for event in self.events])
        self._waiting: list[_Waiting] = []
        self._places = [list(map(timing.names.index, event.targets)) for event in self.events]

    @property
    def next_due(self) -> float:
        return min((waiting.occurrence.time for waiting in self._waiting), default=math.inf)

    def attend(self, t: float, z: Array) -> bool:
        """Carry out on z what is due, one event at a time in the order of the triggers. True if any was, or is now due.

        The time within z may lie just past t, so that formulas are on the far side of a switch at t.
        """
        before = len(self.past), self.next_due
        for _ in range(MOST_AT_ONCE * len(self.events)):
            self._read_triggers(t, z)
            if self.next_due > z[-1]:
                return before != (len(self.past), self.next_due)
            occurrence, values = self._waiting.pop(int(np.argmin([each.occurrence.time for each in self._waiting])))
            if not self.events[occurrence.event].early_values:
                occurrence = occurrence._replace(computed_at=t, computed_after=len(self.past))
                values = self.timing.effect(occurrence.event)(z)[1:]
            z[self._places[occurrence.event]] = values
            self.past.append(occurrence)
        self.endless = bool(self.events)
        return self.endless

    def _read_triggers(self, t: float, z: Array) -> None:
        holds, armed = self.timing.conditions(z).reshape(2, -1) != 0
        self._waiting = [
            each
            for each in self._waiting
            if holds[each.occurrence.event] or self.events[each.occurrence.event].persistent
        ]
        for index in np.flatnonzero(holds & (t <= self._armed_until)).tolist():
            effect = self.timing.effect(index)(z)
            if not effect[0] >= 0:
                raise InputError(f"the delay of the event {self.events[index].name} is {effect[0]:g} at t = {t:g}")
            self._waiting.append(_Waiting(Occurrence(index, t + float(effect[0]), t, len(self.past)), effect[1:]))
        lapsing = np.minimum(self._armed_until, t * (1 + _GRACE) if t else -math.inf)
        self._armed_until = np.where(holds, -math.inf, np.where(armed, math.inf, lapsing))
