"""The iterates of a map, as a trajectory at whole times."""

from collections.abc import Callable

import numpy as np

from continuation.arrays import Array
from continuation.errors import ConvergenceError, InputError
from continuation.formulas.expressions import TIME
from continuation.integration.trajectory import Ending, Trajectory
from continuation.model.model import Model
from continuation.model.variants import with_time_as_parameter
from continuation.solutions.orbit import Iterates, whole_times

FAR = 1e100  # times its start, where a state counts as infinite
LONGEST_CYCLE = 1024


class Iterated(Trajectory):
    def __init__(self, model: Model, rows: Array, reason: Ending) -> None:
        self.model, self.states, self.reason, self.kind = model, model.states, reason, None
        self.duration, self.steps = float(len(rows) - 1), rows
        self._samples = np.arange(float(len(rows))), rows

    def _visible(self, u: Array) -> Array:
        return u

    def _named(self) -> dict[str, Array]:
        return super()._named() | ({TIME: self.t} if self.model.depends_on_time else {})

    def __call__(self, t: float | Array) -> Array:
        """(...) -> (..., n)"""
        times = whole_times(t)
        if ((times < 0) | (times > self.duration)).any():
            raise InputError(f"the trajectory covers times from 0 to {self.duration:.0f} only")
        return self.steps[times]

    def cycle(self) -> Iterates:
        """One least period of the orbit that the end has settled on. Raises ConvergenceError if there is none."""
        rows, turns = self.steps, 2 * np.pi * np.isin(self.states, self.model.angles)
        sizes = np.maximum(abs(rows[-LONGEST_CYCLE:]).max(axis=0), 1e-3 * abs(rows).max(axis=0))

        def repeats(tolerance: float) -> Callable[[int], bool]:
            def test(period: int) -> bool:
                gaps = rows[-period:] - rows[-2 * period : -period]
                return bool((abs(gaps - turns * np.rint(gaps / (2 * np.pi))) <= tolerance * sizes).all())

            return test

        periods = range(1, min(LONGEST_CYCLE, len(rows) // 2) + 1)
        if not any(map(repeats(1e-8), periods)):
            raise ConvergenceError("the iterates have not settled on a cycle: run for longer, unless they are chaotic")
        period = next(filter(repeats(1e-5), periods))  # a multiple of the period may repeat before the period does
        if period == 1:
            raise ConvergenceError("the iterates have settled on a fixed point, not on a cycle")
        return Iterates.of(self.states, rows[-period:])


def iterate(model: Model, start: Array, duration: float, walls: Array, max_steps: int) -> Iterated:
    if duration < 0 or duration != int(duration):
        raise InputError(f"a map runs forwards by whole steps: give their number as the duration, not {duration:g}")
    stepper = with_time_as_parameter(model)
    step, n, count = stepper.equations.rates(), len(start), min(int(duration), max_steps)
    inputs, rows = np.append(start, list(stepper.parameters.values())), np.empty((count + 1, n))
    rows[0], far = start, FAR * max(abs(start).max(), 1.0)
    timed = model.depends_on_time
    for t in range(count):
        if timed:
            inputs[-1] = t
        rows[t + 1] = inputs[:n] = x = step(inputs)
        if not (abs(x) < far).all():
            if not t and np.isnan(x).any():
                raise InputError(f"the next value of {model.states[np.isnan(x).argmax()]} is undefined at the start")
            return Iterated(model, rows[: t + 1], Ending.DOMAIN_EDGE if np.isnan(x).any() else Ending.DIVERGED)
        if ((x < walls[0]) | (x > walls[1])).any():
            negative = model.positive and ((x < 0) & (walls[0] == 0)).any()
            return Iterated(model, rows[: t + 1], Ending.DOMAIN_EDGE if negative else Ending.STATE_BOUND)
    return Iterated(model, rows, Ending.FINISHED if count == duration else Ending.STEP_LIMIT)
