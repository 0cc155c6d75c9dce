"""A run that stops at every switch of a stimulus and at every event, and sets out afresh from there."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from continuation.arrays import Array
from continuation.errors import InputError
from continuation.formulas.expressions import TIME
from continuation.integration.lookout import Lookout
from continuation.integration.stepping import STORED_VALUES, Run
from continuation.integration.stretch import Stretch
from continuation.integration.trajectory import Ending, Trajectory
from continuation.model.model import Model
from continuation.quiet import quiet_libraries
from continuation.solutions.orbit import Orbit
from continuation.timing.agenda import Agenda, Occurrence
from continuation.timing.timetable import Timetable
from continuation.timing.timing import timing_of


class SwitchedTrajectory(Trajectory):
    """Smooth legs, each in its own time. The time of a switch is sampled twice: before it, and after."""

    def __init__(self, model: Model, legs: Sequence[tuple[Stretch, Trajectory]], end: float, reason: Ending) -> None:
        self._legs, self._edges = legs, np.array([*(stretch.begin for stretch, _ in legs), end])
        self.model, self.states, self.reason, self.duration, self.kind = model, model.states, reason, end, None

    def values_at(self, times: Array) -> Array:
        values = np.empty((len(times), len(self.states)))
        owners = np.searchsorted(abs(self._edges[1:-1]), abs(times), side="right")
        order = np.argsort(owners)
        for rows in np.split(order, np.flatnonzero(np.diff(owners[order])) + 1) if len(times) else ():
            stretch, leg = self._legs[owners[rows[0]]]
            values[rows] = leg.values_at(
                np.clip(times[rows] - stretch.begin, min(0, leg.duration), max(0, leg.duration))
            )
        return values

    @cached_property
    def _samples(self) -> tuple[Array, Array]:
        times = [
            np.append(np.clip(begin + leg.t[:-1], min(begin, end), max(begin, end)), end)
            for (_, leg), (begin, end) in zip(self._legs, pairwise(self._edges), strict=True)
        ]
        return np.concatenate(times), np.concatenate([leg.values for _, leg in self._legs])

    @property
    def final(self) -> dict[str, float]:
        return self._legs[-1][1].final

    def last_point(self) -> Array:
        """The states, the parameters and the time at the end."""
        stretch, leg = self._legs[-1]
        return stretch.points(leg.step_times[-1:], leg.steps[-1:])[0]

    def _named(self) -> dict[str, Array]:
        """With the time, and the parameters that events set."""
        first, counts = self._legs[0][0], [len(leg.t) for _, leg in self._legs]
        named = super()._named()
        for place, name in enumerate(self.model.parameters):
            if name in first.targets:
                named[name] = np.repeat([stretch.parameters[place] for stretch, _ in self._legs], counts)
        if not self.model.definition.defines(TIME):
            named[TIME] = np.concatenate([np.clip(each.begin + leg.t, *each.window) for each, leg in self._legs])
        return named

    def cycle(self) -> Orbit:
        raise InputError(
            "a run that depends on the time or has events is not searched for a cycle; "
            "use attractors(model), or load the model with freeze_time and simulate that"
        )


def integrate_switched(
    model: Model,
    x: Array,
    duration: float,
    tolerance: float,
    walls: Array,
    max_steps: int,
    enough: Callable[[Sequence[Occurrence]], bool] = lambda _: False,
) -> SwitchedTrajectory:
    """The run ends as at its limit on steps once it has seen `enough` events."""
    if model.events and duration < 0:
        raise InputError("a model with events cannot be run backwards in time")
    timing, sign, length, n = timing_of(model), math.copysign(1, duration), abs(duration), len(x)
    timetable, agenda = Timetable(timing.switches + timing.flanks, timing.symbols, duration), Agenda(timing)
    legs: list[tuple[Stretch, Trajectory]] = []
    steps_left, peaks, rhythm = min(max_steps, STORED_VALUES // n), np.zeros(n), _Rhythm()
    with quiet_libraries():
        flow, z = Stretch(model, x, timing), np.array([*x, *model.parameters.values(), 0.0])
        t, u, reason = 0.0, flow.origin, None  # t is the distance from 0
        agenda.attend(t, z)
        while reason is None:
            z[-1] = sign * (t + timetable.blur(t))
            agenda.attend(t, z)
            u = np.where(np.isin(np.arange(n), flow.logs), u, z[:n])
            stop = min([length, agenda.next_due, *timetable.upcoming(t, z)])
            inside = sorted((z[-1], sign * max(abs(z[-1]), stop - timetable.blur(stop))))
            stretch = flow.onward(u, z, sign * t, (inside[0], inside[1]))
            reason = Ending.CHATTER if agenda.endless or rhythm.accumulates(agenda.past) else _barred(stretch, z, walls)
            if reason == Ending.DOMAIN_EDGE and not legs:
                Run.check_start(stretch)
            if reason is None and (t >= length or steps_left <= 0 or enough(agenda.past)):
                reason = Ending.FINISHED if t >= length else Ending.STEP_LIMIT
            if reason is not None:
                legs.append((stretch, Trajectory(stretch, np.zeros(1), u[None], None, reason, tolerance)))
                break
            lookout = Lookout(stretch, agenda) if timing.watched else None
            run = Run(stretch, sign * (stop - t), tolerance, walls, peaks=peaks, lookout=lookout)
            legs.append((stretch, leg := run.trajectory(steps_left)))
            steps_left, u = steps_left - len(run.times), run.steps[-1]
            peaks = np.maximum(peaks, abs(stretch.states(np.array(run.steps))).max(axis=0))
            t = stop if leg.duration == run.duration else min(stop, t + abs(leg.duration))
            if leg.reason != Ending.FINISHED:
                reason = leg.reason
            elif lookout and lookout.outcome is not None:
                z = lookout.outcome
            else:
                z[:n] = stretch.states(u)
            z[:n] = np.where(abs(z[:n] - (held := np.clip(z[:n], *walls))) <= 100 * tolerance * peaks, held, z[:n])
    trajectory = SwitchedTrajectory(model, legs, sign * t, reason)
    trajectory.events = [(each.time, model.events[each.event].name) for each in agenda.past]
    return trajectory


def _barred(stretch: Stretch, z: Array, walls: Array) -> Ending | None:
    """Why a run cannot set out from where a switch or an event has left it."""
    x = z[: walls.shape[1]]
    if not np.isfinite(z).all() or not np.isfinite(stretch.velocity(0.0, stretch.origin)).all():
        return Ending.DOMAIN_EDGE
    if stretch.model.positive and ((x < 0) & (walls[0] == 0)).any():
        return Ending.DOMAIN_EDGE
    return Ending.STATE_BOUND if ((x < walls[0]) | (x > walls[1])).any() else None


class _Rhythm:
    """Tells when an event follows itself ever faster, as a ball's bounces do, before rounding lets one slip by."""

    def __init__(self) -> None:
        self.seen = 0
        self.latest: dict[int, tuple[float, float, float]] = {}  # event -> its time, its last gap and its longest

    def accumulates(self, past: Sequence[Occurrence]) -> bool:
        fresh, self.seen = {each.event: each.time for each in past[self.seen :]}, len(past)
        for event, t in fresh.items():
            before, last_gap, longest = self.latest.get(event, (t, math.inf, 0.0))
            gap = t - before if event in self.latest else math.inf
            shrinking = 1e-3 * last_gap < gap < 0.999 * last_gap  # a burst after a long silence is not
            if max(gap, last_gap) < 1e-11 * t or (shrinking and gap < 1e-6 * longest):
                return True
            self.latest[event] = t, gap, max(longest, t - before)
        return False
