"""A model from a Python function: traced where the trace proves equal to the original, by differences otherwise."""

import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from continuation.arrays import Array
from continuation.equations.definition import Definition, define_model
from continuation.equations.differences import BEST_NOISE, DifferenceEquations, differentiate, typical_sizes
from continuation.errors import HopfoldWarning, ModelError
from continuation.formulas.expressions import TIME
from continuation.functions.calling import Convention, NumericFunction
from continuation.functions.sparse_function import sparse_equations
from continuation.functions.tracer import Tape, Traced, Untraceable
from continuation.functions.tracing import DependsOnTime, trace

_PROBES = 24
_TIMES = (0.0, *(0.37 * 1.9**k for k in range(-8, 24)))  # where an opaque function is checked for a stimulus
_TIME_ADVICE = "the function depends on the time; pass period= if it is periodic, or freeze_time= to hold the time"

Sample = tuple[Array, Array]  # [x, p], and f there


def define_by_function(
    function: Callable[..., Any],
    states: tuple[str, ...],
    parameters: Mapping[str, float],
    start: Mapping[str, float],
    jacobian: Callable[..., Any] | None,
    sparsity: Any,
    freeze_time: float | None,
    *,
    forced: bool = False,
) -> Definition:
    names, size = tuple(parameters), len(states)
    convention = Convention(function, states, names)
    numeric = NumericFunction(function, convention, (size,), freeze_time or 0.0)
    reference = np.array([*(start.get(name, 0.0) for name in states), *parameters.values()])
    with np.errstate(all="ignore"):
        samples = _sample(numeric, reference, size)
        timed = freeze_time is None and convention.time is not None
        if forced and (not timed or TIME in (*states, *names)):
            raise ModelError(f"a period needs a function that takes the time, and no state or parameter named {TIME}")
        vary_time = timed and not forced
        matrix = None
        if jacobian is not None:
            matrix = NumericFunction(jacobian, Convention(jacobian, states, names), (size, size), numeric.time)
        if not forced and (large := sparse_equations(numeric, matrix, sparsity, reference, samples[0][0])):
            _check_repeatable(numeric, samples, vary_time)
            return Definition(states, names, None, (), (), large)
        try:
            definition = define_model(states, names, *trace(function, convention, freeze_time), ())
            _check_trace(definition, _at_times(numeric, samples) if definition.depends_on_time else samples)
            return definition
        except DependsOnTime:
            raise ModelError(_TIME_ADVICE) from None
        except (Untraceable, ModelError) as error:
            reason = str(error)
        except Exception as error:  # the function works on numbers, so this is the tracers' shortcoming
            reason = f"{type(error).__name__}: {error}"
        _check_repeatable(numeric, samples, vary_time)
        typical = typical_sizes(numeric, reference)
        if forced:
            samples, typical = _at_times(numeric, samples), np.append(typical, 1.0)
            for each in filter(None, (numeric, matrix)):
                each.takes_time = True
        equations = DifferenceEquations(
            numeric, size, typical, _measure_noise(numeric, matrix, typical, samples), matrix
        )
    warnings.warn(
        f"the function could not be traced ({reason:.200}), so its derivatives come from finite differences: "
        f"slower, and with a relative error near {equations.noise:.0e}, which widens the error estimates",
        HopfoldWarning,
        stacklevel=3,
    )
    return Definition(states, names, None, (), (), equations)


def _sample(function: NumericFunction, reference: Array, size: int) -> list[Sample]:
    """Points in the function's domain, from near the start to far from it, the later ones with states of any sign."""
    random = np.random.default_rng(0)
    samples, failure = [], None
    for spread in np.geomspace(0.01, 2, _PROBES):
        point = np.where(reference == 0, 0.3, reference) * np.exp(spread * random.normal(size=len(reference)))
        if spread > 0.3:
            point[:size] *= random.choice([1, 1, -1], size)
        try:
            value = function.strictly(point, function.time)
        except ModelError:
            raise
        except Exception as error:
            failure = failure or error
            continue
        if np.isfinite(value).all():
            samples.append((point, value))
    if not samples:
        problem = f"raised {type(failure).__name__}: {failure}" if failure else "returned NaN or infinity"
        raise ModelError(f"at every point tried around the start, the function {problem}") from failure
    return samples


def _at_times(function: NumericFunction, samples: list[Sample]) -> list[Sample]:
    """The same points, each followed by a time at which the function is defined."""
    timed = []
    for (point, value), time in zip(samples, _TIMES[::2] * 2, strict=False):
        try:
            later = function.strictly(point, time)
        except (ArithmeticError, ValueError):
            later = np.full_like(value, np.nan)
        timed.append((np.append(point, time), later) if np.isfinite(later).all() else (np.append(point, 0.0), value))
    return timed


def _check_trace(definition: Definition, samples: list[Sample]) -> None:
    points, values = map(np.array, zip(*samples, strict=True))
    rates = definition.equations.rates()
    traced = rates(points)
    # Rounding errors scale with the terms of f, which show in how f answers a small change of its inputs.
    nudges = 1 + 1e-10 * np.random.default_rng(0).normal(size=(4, *points.shape))
    allowance = np.fmax.reduce(np.abs(rates(points * nudges) - traced)) + 1e-10 * np.abs(values)
    if not np.all(np.abs(traced - values) <= allowance):
        raise Untraceable("the trace gave other values than the original")


def _check_repeatable(function: NumericFunction, samples: list[Sample], vary_time: bool) -> None:
    for point, value in samples[:2]:
        if not np.allclose(function(point), value, rtol=1e-6, atol=1e-9 * np.abs(value).max()):
            raise ModelError("the function gives different results for the same input; it must not be random")
        if vary_time and _tests_the_time(function, point):
            raise ModelError(_TIME_ADVICE)
        for time in _TIMES if vary_time else ():
            try:
                changed = not np.allclose(function.strictly(point, time), value, rtol=1e-9, atol=0)
            except (ArithmeticError, LookupError, ValueError):
                changed = True
            if changed:
                raise ModelError(_TIME_ADVICE)


def _tests_the_time(function: NumericFunction, point: Array) -> bool:
    """Finds a pulse such as `if 10 < t < 10.1`, which any list of trial times would miss."""
    tape = Tape()
    time: Any = Traced(tape, "t")
    with suppress(Untraceable, Exception):
        function.strictly(point, time)
    return bool(tape.decisions)


def _measure_noise(
    function: NumericFunction, jacobian: NumericFunction | None, typical: Array, samples: list[Sample]
) -> float:
    """The relative error of differences in the states, from two runs with unrelated steps.

    It is large if f holds a loose iteration. The user's Jacobian is checked against the same differences.
    """
    size, noises = function.shape[0], []
    for point, value in samples[:5]:
        scale = np.maximum(np.abs(point), typical)
        axes = (np.eye(size, len(point)) * scale)[:, None]
        slopes, again = (differentiate(function, point, value, axes, scale * stretch) for stretch in (1, 0.618))
        rows = np.abs(slopes).max(axis=0) + np.finfo(float).tiny
        noises.append(np.nanmax(np.abs(again - slopes) / rows, initial=0))
        if jacobian is not None:
            given = jacobian.strictly(point, jacobian.time)
            wrong = ~(np.abs(given.T * scale[:size, None] - slopes) <= (1e-6 + 100 * noises[-1]) * rows)
            for column, row in np.argwhere(wrong & np.isfinite(slopes)):
                raise ModelError(
                    f"the Jacobian does not match the function: entry [{row}, {column}] is {given[row, column]:.6g} "
                    f"where differences give {slopes[column, row] / scale[column]:.6g}"
                )
    return float(np.clip(4 * np.median(noises), BEST_NOISE, 1))
