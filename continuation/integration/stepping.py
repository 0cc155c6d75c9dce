"""Time stepping with SciPy: LSODA, which finds out for itself when a model is stiff, or BDF for sparse Jacobians."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from continuation.arrays import EPS, Array
from continuation.errors import InputError
from continuation.integration.flow import DECADES, Flow
from continuation.integration.tolerances import Tolerances
from continuation.integration.trajectory import Ending, Trajectory
from continuation.quiet import quiet_libraries

REVIEW = 50  # steps between revisions of the absolute tolerances
TOLERANCE = 1e-10  # on a step of `simulate`, by default
STORED_VALUES = 50_000_000  # steps times states; the dense output takes about 60 bytes for each


class Run:
    """The accepted steps, and a SciPy solver that is started afresh when tolerances change or a step is refused.

    peaks    the largest size of each state so far, where the run continues another
    lookout  given a step's interpolant and its two ends, the time and the place at which to finish early, if any
    """

    def __init__(
        self,
        flow: Flow,
        duration: float,
        tolerance: float,
        walls: Array,
        *,
        peaks: Array | float = 0.0,
        lookout: Callable[[Any, Array, Array], tuple[float, Array] | None] | None = None,
    ) -> None:
        self.flow, self.duration, self.walls, self.earlier_peaks, self.lookout = flow, duration, walls, peaks, lookout
        self.walled = bool(np.isfinite(walls).any())
        self.tolerances = Tolerances(flow, duration, tolerance)
        self.first_size = max(abs(flow.start).max(), self.tolerances.peaks.max() * (not np.any(peaks)))
        self.times, self.steps = [0.0], [flow.origin]
        self.pieces: list[Any] = []
        self.method = scipy.integrate.BDF if flow.sparse else scipy.integrate.LSODA
        self._restart(None)

    @staticmethod
    def check_start(flow: Flow) -> None:
        for i in np.flatnonzero(~np.isfinite(flow.rates(flow.states(flow.origin)))):
            raise InputError(f"the rate of {flow.model.states[i]} is not a finite number at the start")

    def trajectory(self, max_steps: int) -> Trajectory:
        reason = None
        for _ in range(min(max_steps, STORED_VALUES // len(self.flow.start))):
            if reason := self.advance():
                break
        solution = scipy.integrate.OdeSolution(self.times, self.pieces) if self.pieces else None
        samples = np.array(self.times), np.array(self.steps)
        return Trajectory(self.flow, *samples, solution, reason or Ending.STEP_LIMIT, self.tolerances.relative)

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
            if not self.tolerances.admit_onset(self.steps[-1], t):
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
        cut = self.lookout(piece, self.steps[-1], solver.y) if self.lookout else None
        end, u = cut or (solver.t, solver.y)
        if self.walled and (ending := self._meet_wall(piece, end, self.flow.states(u) if cut else x)):
            return ending
        self._accept(end, u.copy(), piece)
        if size > 10.0**DECADES * max(self.first_size, 1.0):
            return Ending.DIVERGED
        if cut or solver.status == "finished":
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

    def _meet_wall(self, piece: Any, end: float, x: Array) -> Ending | None:
        """If the step leaves the box by more than its error, accept the part inside."""
        floors, ceilings = self.walls
        if not ((x < floors) | (x > ceilings)).any():
            return None
        peaks = np.maximum(np.maximum(self.tolerances.peaks, self.earlier_peaks), abs(x))
        peaks[self.flow.logs] = abs(x[self.flow.logs])
        outside = np.maximum(floors - x, x - ceilings) > 100 * self.tolerances.relative * peaks
        if not outside.any():
            return None

        def excess(t: float) -> float:
            y = self.flow.states(piece(t))
            return float((np.maximum(floors - y, y - ceilings)[outside] / peaks[outside]).max())

        if excess(piece.t_old) < 0:
            t = scipy.optimize.brentq(excess, piece.t_old, end, xtol=EPS * abs(end - piece.t_old))
            if t != piece.t_old:
                self._accept(t, piece(t), piece)
        negative = self.flow.model.positive and (outside & (floors == 0) & (x < 0)).any()
        return Ending.DOMAIN_EDGE if negative else Ending.STATE_BOUND


def integrate(flow: Flow, duration: float, tolerance: float, walls: Array, max_steps: int) -> Trajectory:
    with quiet_libraries():
        Run.check_start(flow)
        return Run(flow, duration, tolerance, walls).trajectory(max_steps)
