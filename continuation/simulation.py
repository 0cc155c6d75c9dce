"""The entry points for solutions in time, and the checks of their input."""

import math
import warnings
from collections.abc import Callable, Mapping
from numbers import Integral, Real

import numpy as np

from continuation.arguments import box, checked_start, require_model
from continuation.arrays import Array
from continuation.dynamics import dynamics_of
from continuation.errors import HopfoldWarning, InputError
from continuation.integration.flow import SMALL_MODEL
from continuation.integration.saddles import Bounds, manifolds_of
from continuation.integration.stepping import TOLERANCE
from continuation.integration.trajectory import Ending, History, Trajectory
from continuation.model.model import Model
from continuation.search.dynamics import Feature
from continuation.solutions.point import Point

__all__ = ["Ending", "Trajectory", "manifolds", "simulate"]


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
    dynamics = dynamics_of(model, frozen=True)  # forcing or not, a flow is integrated as it stands
    if callable(start):
        dynamics.require(Feature.HISTORY)
    past = _history_of(model, start) if callable(start) else None
    x = past(0.0) if past else _start(model, None if callable(start) else start)
    walls = box(model, bounds)
    for i in np.flatnonzero((x < walls[0]) | (x > walls[1])):
        raise InputError(f"the start {model.states[i]} = {x[i]:g} lies outside [{walls[0, i]:g}, {walls[1, i]:g}]")
    settings = float(duration), float(tolerance), walls, int(max_steps)
    trajectory = dynamics.simulate(model, past or (lambda _: x), *settings)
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


def _history_of(model: Model, function: Callable[[float], Mapping[str, float]]) -> History:
    def history(t: float) -> Array:
        values = function(t)
        if not isinstance(values, Mapping):
            raise InputError(f"the history must return the states by name, not {values!r:.60}")
        given = checked_start(model, values)
        if missing := [name for name in model.states if name not in given]:
            raise InputError(f"the history gives no value for {', '.join(missing)}")
        return np.array([given[name] for name in model.states])

    return history


def manifolds(saddle: Point, *, duration: float | None = None, bounds: Bounds | None = None) -> list[Trajectory]:
    """Both halves of each manifold of dimension one, from the saddle outwards: a stable one runs backwards in time.

    A half that starts outside the bounds, or makes a state of a positive model negative, is left out.
    """
    if isinstance(saddle, Point):
        dynamics_of(saddle.model).require(Feature.MANIFOLDS)
    if not isinstance(saddle, Point) or saddle.eigenvalues is None:
        raise InputError("manifolds need an equilibrium, such as one from diagram.at(...)")
    if duration is not None and not (isinstance(duration, Real) and 0 < duration < math.inf):
        raise InputError(f"the duration must be a positive number, not {duration!r}")
    if len(saddle.state) > SMALL_MODEL:
        raise InputError(f"manifolds are computed for models of up to {SMALL_MODEL} states")
    return manifolds_of(saddle, duration, bounds)
