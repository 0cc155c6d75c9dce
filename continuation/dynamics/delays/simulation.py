"""Delay equations in time, by the method of steps on LSODA and its dense output."""

from bisect import bisect_left
from itertools import combinations_with_replacement
from types import SimpleNamespace
from typing import Any, cast

import numpy as np
import scipy

from continuation.arrays import Array
from continuation.errors import ConvergenceError, InputError
from continuation.integration.trajectory import Ending, History, Trajectory
from continuation.model.delayed import DelayedRates
from continuation.model.model import Model
from continuation.quiet import quiet_libraries
from continuation.solutions.mesh import scheme
from continuation.solutions.orbit import Orbit, unchart
from continuation.solutions.polynomials import node_times

FEWEST_STEPS = 2000  # a delay shorter than this share of the run may lie within a step
MOST_LOOPS = 8  # returns to a section within one period


class DelayedTrajectory(Trajectory):
    signs: Array  # of the states that were integrated as logarithms

    def cycle(self, closeness: float = 1e-3) -> Orbit:
        """The last stretch that repeats the one before, to this share of its range."""
        t = self.step_times[self.step_times >= 0.4 * self.duration]
        u = self.steps[-len(t) :]
        sizes = np.where(self.signs, 1, abs(u).max(axis=0) + 1e-300)
        ranges = np.ptp(u, axis=0) + 1e3 * self._tolerance * sizes
        lead = int((ranges / sizes).argmax())
        y = u[:, lead] - 0.5 * (u[:, lead].min() + u[:, lead].max())
        rows = np.flatnonzero((y[:-1] < 0) & (y[1:] >= 0)) if ranges[lead] > 1e-5 * sizes[lead] else np.zeros(0, int)
        times = t[rows] - y[rows] * (t[rows + 1] - t[rows]) / (y[rows + 1] - y[rows])
        for loops in range(1, min(MOST_LOOPS, (len(times) - 1) // 2) + 1):
            first, second, end = times[[-1 - 2 * loops, -1 - loops, -1]]
            mesh = np.linspace(0, 1, 30 * loops + 1)
            phases = node_times(mesh, scheme(7).nodes)
            before, last = (self._coordinates(a + (b - a) * phases) for a, b in ((first, second), (second, end)))
            if (abs(last - before) <= closeness * (np.ptp(last, axis=0) + 1e-3 * ranges)).all():
                return Orbit(self.states, end - second, mesh, np.ascontiguousarray(last), self.signs)
        raise ConvergenceError("the simulation has not settled on a cycle; simulate for longer")


def integrate_delayed(
    model: Model, history: History, duration: float, tolerance: float, walls: Array, max_steps: int
) -> DelayedTrajectory:
    if duration < 0:
        raise InputError("a model with delays cannot be simulated backwards in time")
    rates, none, start = DelayedRates(model), np.empty(0), history(0.0)
    rates.check_delays(none)
    n, lags, function = rates.n, rates.delays(none)[0][1:].tolist(), rates.equations.rates()
    signs = rates.factors(start, none)
    logs = np.flatnonzero(signs)
    origin = np.where(signs, np.log(np.where(signs, abs(start), 1)), start)
    inputs = np.append(np.tile(start, rates.count), rates.parameters(none))
    if not np.isfinite(function(inputs)).all():
        raise InputError("the rates are not finite at the start")
    times, steps = [0.0], [origin]
    pieces: list[Any] = []

    def states(u: Array) -> Array:
        return np.where(signs, signs * np.exp(u.clip(-600, 600)), u) if len(logs) else u

    def slope(t: float, u: Array) -> Array:
        inputs[:n] = x = states(u)
        for k, lag in enumerate(lags, 1):
            if (then := t - lag) <= 0:
                past = history(then)
            elif then <= times[-1]:
                past = states(pieces[bisect_left(times, then) - 1](then))
            else:  # within this step: the last one's polynomial gives the change since
                past = states(u + pieces[-1](then) - pieces[-1](t)) if pieces and lag else x
            inputs[k * n : (k + 1) * n] = past
        f = np.array(function(inputs))
        if len(logs):
            f[logs] /= x[logs]
        return f

    # The kink at t = 0 comes back, smoother each time, at the sums of the delays.
    kinks = {sum(each) for order in (1, 2) for each in combinations_with_replacement(lags, order)}
    ends = [*sorted({float(f"{t:.13g}") for t in kinks if 1e-9 * duration < t < 0.999 * duration}), duration]
    longest = max(min((lag for lag in lags if lag), default=duration), duration / FEWEST_STEPS)
    floor = tolerance * np.where(signs, 1, 1e-3 * np.where(start == 0, abs(start).max() or 1, abs(start)))
    reason = None
    with quiet_libraries(), np.errstate(all="ignore"):
        for end in ends:
            solver = scipy.integrate.LSODA(
                slope, times[-1], steps[-1], end, rtol=tolerance, atol=floor, max_step=longest
            )
            while reason is None and solver.status == "running":
                solver.step()
                x = states(solver.y)
                if solver.status == "failed" or solver.t == times[-1]:
                    reason = Ending.STALLED
                elif not (size := abs(x).max()) < 1e100:
                    reason = Ending.DIVERGED if size > 0 else Ending.DOMAIN_EDGE
                elif (outside := (x < walls[0] - 1e3 * floor) | (x > walls[1])).any():
                    below_zero = model.positive and (x[outside] < 0).any()
                    reason = Ending.DOMAIN_EDGE if below_zero else Ending.STATE_BOUND
                else:
                    pieces.append(solver.dense_output())
                    times.append(solver.t)
                    steps.append(solver.y.copy())
                    reason = Ending.STEP_LIMIT if len(pieces) >= max_steps else None
    flow = cast("Any", SimpleNamespace(model=model, origin=origin, states=lambda u: unchart(signs, u)))
    solution = scipy.integrate.OdeSolution(times, pieces) if pieces else None
    run = DelayedTrajectory(flow, np.array(times), np.array(steps), solution, reason or Ending.FINISHED, tolerance)
    run.signs = signs
    return run
