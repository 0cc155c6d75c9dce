"""A solution in time."""

from collections.abc import Callable, Mapping, Sequence
from enum import StrEnum
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from continuation.arrays import Array
from continuation.errors import InputError
from continuation.integration.flow import SMALL_MODEL, Flow
from continuation.integration.recurrence import settled_cycle
from continuation.reports.tables import Tabular, series_table
from continuation.solutions.orbit import Orbit
from continuation.solutions.polynomials import subdivide

History = Callable[[float], Array]  # a time t <= 0 -> all states
PLOT_RESOLUTION = 0.02  # the largest change between two samples, as a fraction of a state's range


class Ending(StrEnum):
    FINISHED = "finished"
    STATE_BOUND = "state bound"
    DOMAIN_EDGE = "domain edge"
    DIVERGED = "diverged"
    STALLED = "stalled"
    STEP_LIMIT = "step limit"
    CHATTER = "chatter"

    @property
    def explanation(self) -> str:
        return {
            Ending.FINISHED: "the whole duration was covered",
            Ending.STATE_BOUND: "a state reached one of its bounds",
            Ending.DOMAIN_EDGE: "the solution leaves the region where the model is defined",
            Ending.DIVERGED: "the solution grows without bound",
            Ending.STALLED: "no step was accepted, however short; look for a pole or a jump in the rates",
            Ending.STEP_LIMIT: "the limit on steps was reached; raise `max_steps`, or go on from the last state",
            Ending.CHATTER: "events follow each other ever faster, or without end",
        }[self]


class Trajectory(Tabular):
    """`trajectory.t` and `trajectory["x"]` are samples for plotting; `trajectory(t)` gives the states at any times."""

    events: Sequence[tuple[float, str]] = ()  # the time and the name of each that happened

    def __init__(
        self,
        flow: Flow,
        times: Array,
        steps: Array,
        solution: "scipy.integrate.OdeSolution | None",
        reason: Ending,
        tolerance: float,
    ) -> None:
        self._flow, self.step_times, self.steps, self._solution = flow, times, steps, solution
        self._tolerance = tolerance
        self.model = flow.model
        self.states = flow.model.states
        self.reason = reason
        self.duration = float(times[-1])  # as far as it got
        self.kind: str | None = None  # "stable" or "unstable" for the manifold of a saddle

    @property
    def complete(self) -> bool:
        return self.reason in (Ending.FINISHED, Ending.STATE_BOUND)

    def _coordinates(self, t: Array) -> Array:
        """(len(t), n) in the coordinates of the flow."""
        if self._solution is None or not len(t):
            return np.tile(self._flow.origin, (len(t), 1))
        return self._solution(t).T

    def _visible(self, u: Array) -> Array:
        x = self._flow.states(u)
        return np.maximum(x, 0) if self.model.positive else x  # a deeper dip than the error ends the run

    def __call__(self, t: float | Array) -> Array:
        """(...) -> (..., n)"""
        times = np.asarray(t, dtype=float)
        low, high = sorted((0.0, self.duration))
        if not (abs(times - np.clip(times, low, high)) <= 1e-12 * (high - low)).all():
            raise InputError(f"the trajectory covers times from {low:.8g} to {high:.8g} only")
        return self.values_at(times.ravel()).reshape(*times.shape, len(self.states))

    def values_at(self, times: Array) -> Array:
        return self._visible(self._coordinates(times))

    @cached_property
    def _samples(self) -> tuple[Array, Array]:
        """The integrator's steps, and more where it strides: exponential decay is a straight line to it."""
        t, x = self.step_times, self._visible(self.steps)
        for _ in range(4 if len(t) > 1 and len(self.states) <= SMALL_MODEL else 0):
            ranges = np.ptp(x, axis=0) + 1e3 * self._tolerance * abs(x).max(axis=0) + 1e-300
            change = (abs(np.diff(x, axis=0)) / ranges).max(axis=1)
            pieces = np.clip(np.ceil(change / PLOT_RESOLUTION), 1, 20).astype(int)
            if pieces.max() == 1:
                break
            t = subdivide(t, pieces)
            x = self(t)
        return t, x

    @property
    def t(self) -> Array:
        return self._samples[0]

    @property
    def values(self) -> Array:
        """(len(t), n)"""
        return self._samples[1]

    @property
    def final(self) -> dict[str, float]:
        """The last state by name: a start for another simulation or for a continuation."""
        return dict(zip(self.states, self._visible(self.steps[-1]).tolist(), strict=True))

    def __getitem__(self, expression: str) -> Array:
        if not isinstance(expression, str):
            raise InputError(
                f"a trajectory is indexed by name, as in run[{self.states[0]!r}]; for rows, see run.values"
            )
        if expression in self.states:
            return self.values[:, self.states.index(expression)]
        return np.broadcast_to(self.model.evaluate(expression, self._named()), len(self.t))

    def _named(self) -> dict[str, Array]:
        """The samples of all that changes."""
        return dict(zip(self.states, self.values.T, strict=True))

    def cycle(self) -> Orbit:
        """One minimal period of the cycle that the end has settled on. Raises ConvergenceError if there is none."""
        return settled_cycle(self._flow, self.step_times, self.steps, self._coordinates, self._tolerance)

    def _tables(self) -> Mapping[str, Any]:
        return {"samples": lambda: series_table(self.model, self.t, self.values)}

    def __repr__(self) -> str:
        names = ", ".join(self.states) if len(self.states) <= 6 else f"{len(self.states)} states"
        title = f"{self.kind.capitalize()} manifold" if self.kind else "Trajectory"
        return f"<{title} of {names}: t from 0 to {self.duration:.8g}, {self.reason}>"
