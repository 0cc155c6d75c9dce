"""Time stepping with SciPy: LSODA, which finds out for itself when a model is stiff, or BDF for sparse Jacobians."""

import math
import warnings
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
import scipy

from continuation.arguments import box, checked_start, require_model
from continuation.arrays import EPS, Array
from continuation.errors import HopfoldWarning, InputError
from continuation.model.model import Model
from continuation.quiet import quiet_libraries
from continuation.simulation.flow import DECADES, Flow
from continuation.simulation.iterates import iterate
from continuation.simulation.tolerances import Tolerances
from continuation.simulation.trajectory import Ending, Trajectory

Bounds = Mapping[str, tuple[float, float]]

TOLERANCE = 1e-10
REVIEW = 50  # steps between revisions of the absolute tolerances
STORED_VALUES = 50_000_000  # steps times states; the dense output takes about 60 bytes for each


def simulate(
    model: Model,
    duration: float,
    start: Mapping[str, float] | None = None,
    *,
    tolerance: float = TOLERANCE,
    bounds: Bounds | None = None,
    max_steps: int = 500_000,
) -> Trajectory:
    """The solution from time 0 to `duration`, which may be negative. `start` overrides the model's default state.

    `tolerance` is the relative error of one step. A run that cannot go on warns, and returns what it has.
    """
    if not isinstance(duration, Real) or not math.isfinite(duration) or duration == 0:
        raise InputError(f"the duration must be a finite number other than zero, not {duration!r}")
    if not isinstance(tolerance, Real) or not 1e-13 <= tolerance <= 1e-2:
        raise InputError(f"tolerance must lie between 1e-13 and 0.01, not {tolerance!r}")
    if not isinstance(max_steps, Integral) or max_steps < 1:
        raise InputError(f"max_steps must be a positive whole number, not {max_steps!r}")
    x = _start(model, start)
    walls = box(model, bounds)
    for i in np.flatnonzero((x < walls[0]) | (x > walls[1])):
        raise InputError(f"the start {model.states[i]} = {x[i]:g} lies outside [{walls[0, i]:g}, {walls[1, i]:g}]")
    trajectory: Trajectory
    if model.discrete:
        trajectory = iterate(model, x, float(duration), walls, min(int(max_steps), STORED_VALUES // len(x)))
    else:
        trajectory = integrate(Flow(model, x), float(duration), float(tolerance), walls, int(max_steps))
    if not trajectory.complete:
        message = f"the simulation stopped at t = {trajectory.duration:.8g}: {trajectory.reason.explanation}"
        warnings.warn(message, HopfoldWarning, stacklevel=2)
    return trajectory


def _start(model: Model, start: Mapping[str, float] | None) -> Array:
    require_model(model)
    if not model.dynamic:
        raise InputError("this model is a plain f(x, p) = 0: it has no motion to simulate")
    given = checked_start(model, start)
    if missing := [name for name in model.states if name not in given]:
        raise InputError(f"give a start for {', '.join(missing[:12])}{', ...' if len(missing) > 12 else ''}")
    return np.array([given[name] for name in model.states])


def integrate(flow: Flow, duration: float, tolerance: float, walls: Array, max_steps: int) -> Trajectory:
    with quiet_libraries():
        for i in np.flatnonzero(~np.isfinite(flow.rates(flow.start))):
            raise InputError(f"the rate of {flow.model.states[i]} is not a finite number at the start")
        run = _Run(flow, duration, tolerance, walls)
        reason = None
        for _ in range(min(max_steps, STORED_VALUES // len(flow.start))):
            if reason := run.advance():
                break
    solution = scipy.integrate.OdeSolution(run.times, run.pieces) if run.pieces else None
    return Trajectory(flow, np.array(run.times), np.array(run.steps), solution, reason or Ending.STEP_LIMIT, tolerance)


class _Run:
    """The accepted steps, and a SciPy solver that is started afresh when tolerances change or a step is refused."""

    def __init__(self, flow: Flow, duration: float, tolerance: float, walls: Array) -> None:
        self.flow, self.duration, self.walls = flow, duration, walls
        self.walled = bool(np.isfinite(walls).any())
        self.tolerances = Tolerances(flow, duration, tolerance)
        self.first_size = self.tolerances.peaks.max()
        self.times, self.steps = [0.0], [flow.origin]
        self.pieces: list[Any] = []
        self.method = scipy.integrate.BDF if flow.sparse else scipy.integrate.LSODA
        self._restart(None)

    def _restart(self, step: float | None) -> None:
        t, flow = self.times[-1], self.flow
        self.solver = self.method(
            flow.velocity,
            t,
            self.steps[-1].copy(),
            self.duration,
            first_step=step and min(step, abs(self.duration - t)),
            rtol=self.tolerances.relative,
            atol=self.tolerances.absolute,
            jac=flow.linearisation,
        )

    def advance(self) -> Ending | None:
        """Take one step; the reason, if there is to be no other."""
        solver, t = self.solver, self.times[-1]
        solver.step()
        step = abs(solver.t - t)
        if solver.status == "failed" or step == 0:
            if self.method is scipy.integrate.BDF:
                return self._obstacle()
            self.method = scipy.integrate.BDF
            self._restart(None)
            return None
        x = self.flow.states(solver.y)
        size = abs(x).max()
        if not math.isfinite(size):
            if step < 100 * EPS * max(abs(t), EPS * abs(self.duration)):
                return self._obstacle()
            self._restart(step / 10)
            return None
        piece = solver.dense_output()
        if self.walled and (ending := self._meet_wall(piece, x)):
            return ending
        self._accept(solver.t, solver.y.copy(), piece)
        if size > 10.0**DECADES * max(self.first_size, 1.0):
            return Ending.DIVERGED
        if solver.status == "finished":
            return Ending.FINISHED
        if len(self.pieces) % REVIEW == 0 and self.tolerances.revise(self.steps[-REVIEW:]):
            self._restart(1e-3 * step if step > 1e-9 * abs(t) else step)
        return None

    def _accept(self, t: float, u: Array, piece: Any) -> None:
        self.times.append(t)
        self.steps.append(u)
        self.pieces.append(piece)

    def _obstacle(self) -> Ending:
        """Why steps have shrunk to nothing."""
        x, t = self.flow.states(self.steps[-1]), self.times[-1]
        if (abs(x) > 1e4 * abs(self.flow.states(self.steps[np.searchsorted(np.abs(self.times), abs(t) / 2)]))).any():
            return Ending.DIVERGED
        ahead = x + self.flow.rates(x) * 1e-6 * (t or self.duration)
        return Ending.STALLED if np.isfinite(self.flow.rates(ahead)).all() else Ending.DOMAIN_EDGE

    def _meet_wall(self, piece: Any, x: Array) -> Ending | None:
        """If the step leaves the box by more than its error, accept the part inside."""
        floors, ceilings = self.walls
        if not ((x < floors) | (x > ceilings)).any():
            return None
        peaks = np.maximum(self.tolerances.peaks, abs(x))
        peaks[self.flow.logs] = abs(x[self.flow.logs])
        outside = np.maximum(floors - x, x - ceilings) > 100 * self.tolerances.relative * peaks
        if not outside.any():
            return None

        def excess(t: float) -> float:
            y = self.flow.states(piece(t))
            return float((np.maximum(floors - y, y - ceilings)[outside] / peaks[outside]).max())

        if excess(piece.t_old) < 0:
            t = scipy.optimize.brentq(excess, piece.t_old, piece.t, xtol=EPS * abs(piece.t - piece.t_old))
            if t != piece.t_old:
                self._accept(t, piece(t), piece)
        negative = self.flow.model.positive and (outside & (floors == 0) & (x < 0)).any()
        return Ending.DOMAIN_EDGE if negative else Ending.STATE_BOUND
