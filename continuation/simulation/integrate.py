"""`simulate`, and the checks of its input."""

import math
import warnings
from collections.abc import Callable, Mapping
from numbers import Integral, Real

import numpy as np

from continuation.arguments import box, checked_start, require_model
from continuation.arrays import Array
from continuation.errors import HopfoldWarning, InputError
from continuation.model.model import Model
from continuation.quiet import quiet_libraries
from continuation.simulation.delayed import history_of, integrate_delayed
from continuation.simulation.flow import Flow
from continuation.simulation.iterates import iterate
from continuation.simulation.stepping import STORED_VALUES, Run
from continuation.simulation.switched import integrate_switched
from continuation.simulation.trajectory import Trajectory

Bounds = Mapping[str, tuple[float, float]]

TOLERANCE = 1e-10


def simulate(
    model: Model,
    duration: float,
    start: Mapping[str, float] | Callable[[float], Mapping[str, float]] | None = None,
    *,
    tolerance: float = TOLERANCE,
    bounds: Bounds | None = None,
    max_steps: int = 500_000,
) -> Trajectory:
    """The solution from time 0 to `duration`, which may be negative. `start` overrides the model's default state.

    With delays it is the history: constant, or a function of t <= 0.
    `tolerance` is the relative error of one step. A run that cannot go on warns, and returns what it has.
    """
    if not isinstance(duration, Real) or not math.isfinite(duration) or duration == 0:
        raise InputError(f"the duration must be a finite number other than zero, not {duration!r}")
    if not isinstance(tolerance, Real) or not 1e-13 <= tolerance <= 1e-2:
        raise InputError(f"tolerance must lie between 1e-13 and 0.01, not {tolerance!r}")
    if not isinstance(max_steps, Integral) or max_steps < 1:
        raise InputError(f"max_steps must be a positive whole number, not {max_steps!r}")
    require_model(model)
    if callable(start) and not model.delays:
        raise InputError("only a model with delays takes a function as its start")
    past = history_of(model, start) if callable(start) else None
    x = past(0.0) if past else _start(model, None if callable(start) else start)
    walls = box(model, bounds)
    for i in np.flatnonzero((x < walls[0]) | (x > walls[1])):
        raise InputError(f"the start {model.states[i]} = {x[i]:g} lies outside [{walls[0, i]:g}, {walls[1, i]:g}]")
    settings = float(duration), float(tolerance), walls, int(max_steps)
    trajectory: Trajectory
    if model.delays:
        trajectory = integrate_delayed(model, past or (lambda _: x), *settings)
    elif model.discrete:
        trajectory = iterate(model, x, float(duration), walls, min(int(max_steps), STORED_VALUES // len(x)))
    elif model.depends_on_time or model.events:
        trajectory = integrate_switched(model, x, *settings)
    else:
        trajectory = integrate(Flow(model, x), *settings)
    if not trajectory.complete:
        message = f"the simulation stopped at t = {trajectory.duration:.8g}: {trajectory.reason.explanation}"
        warnings.warn(message, HopfoldWarning, stacklevel=2)
    return trajectory


def _start(model: Model, start: Mapping[str, float] | None) -> Array:
    if not model.dynamic:
        raise InputError("this model is a plain f(x, p) = 0: it has no motion to simulate")
    given = checked_start(model, start)
    if missing := [name for name in model.states if name not in given]:
        raise InputError(f"give a start for {', '.join(missing[:12])}{', ...' if len(missing) > 12 else ''}")
    return np.array([given[name] for name in model.states])


def integrate(flow: Flow, duration: float, tolerance: float, walls: Array, max_steps: int) -> Trajectory:
    with quiet_libraries():
        Run.check_start(flow)
        return Run(flow, duration, tolerance, walls).trajectory(max_steps)
