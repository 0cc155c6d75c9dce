"""Checks of the arguments that several entry points share."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from continuation.arrays import Array
from continuation.errors import InputError, unknown_name
from continuation.model.inputs import by_name
from continuation.model.model import Model
from continuation.options import Keywords, Options


def require_model(model: object) -> None:
    if not isinstance(model, Model):
        raise InputError(f"the first argument must be a Model, not {type(model).__name__}")


def checked_options(model: object, keywords: Mapping[str, Any]) -> Options:
    """A keyword that is no option may be meant for the model."""
    for name, value in keywords.items():
        if isinstance(model, Model) and name not in Keywords.__annotations__:
            if name in model.parameters:
                raise InputError(
                    f"{name} is a parameter, not an option: use model.with_parameters({name}={value!r:.40})"
                )
            if name in model.states:
                raise InputError(f"{name} is a state, not an option: use model.with_state({name}={value!r:.40})")
    return Options.from_keywords(keywords)


def range_or_default(model: Model, name: str | None, span: Any) -> tuple[str, Any]:
    """What is left out comes from the model's file, if the parameter's value lies in that range."""
    if name is not None and span is not None:
        return name, span
    require_model(model)
    if span is not None or model.default_range is None:
        example = name or next(iter(model.parameters), "p")
        raise InputError(f"give the parameter to vary and its range, as in explore(model, {example!r}, (0, 1))")
    name = model.default_range[0] if name is None else name
    low, high = checked_range(model, name, model.default_range[1])
    if not low <= model.parameters[name] <= high:
        raise InputError(
            f"the file's AUTO range ({low:g}, {high:g}) does not hold {name} = {model.parameters[name]:g}; "
            "give the parameter to vary and its range"
        )
    return name, (low, high)


def checked_range(model: Model, name: str, span: Any) -> tuple[float, float]:
    if not isinstance(name, str):
        raise InputError(f"give the name of one parameter, not {name!r}")
    if name not in model.parameters:
        if name in model.states:
            raise InputError(f"{name!r} is a state; vary one of the parameters: {', '.join(model.parameters)}")
        raise InputError(unknown_name("parameter", name, model.parameters))
    try:
        low, high = map(float, () if isinstance(span, str) else span)
    except (TypeError, ValueError):
        raise InputError(f"the range of {name} must be two numbers (low, high), not {span!r}") from None
    if not math.isfinite(high - low):
        raise InputError(f"the range of {name} must be finite, not ({low:g}, {high:g})")
    if low > high:
        raise InputError(f"the range of {name} is reversed: write ({high:g}, {low:g})")
    if high - low <= 1e-12 * abs(high):
        raise InputError(f"the range of {name} is empty: both ends are {low:g}")
    return low, high


def checked_start(model: Model, start: Any) -> dict[str, float]:
    """The model's own start, overridden by the given one."""
    start = by_name(start, model.states, InputError)
    if start is not None and not isinstance(start, Mapping):
        raise InputError(f"start must give states by name, as in {{{model.states[0]!r}: 1.0}}")
    known = set(model.states)
    for name, value in (start or {}).items():
        if name not in known:
            raise InputError(unknown_name("state in start", name, model.states))
        if not isinstance(value, Real) or not math.isfinite(value):
            raise InputError(f"the start of {name} must be a finite number, not {value!r}")
        if model.positive and value < 0 and name not in model.angles:
            raise InputError(f"the start of {name} is {value:g}, but the model's states are positive")
    return {**model.state, **(start or {})}


def box(model: Model, bounds: Any) -> Array:
    """(2, n): the floor and the ceiling of each state."""
    if bounds is not None and not isinstance(bounds, Mapping):
        raise InputError(f"bounds must be a dictionary by name, not {bounds!r}")
    walls = np.empty((2, len(model.states)))
    walls[0], walls[1] = -np.inf, np.inf
    for name, bound in (bounds or {}).items():
        if name not in model.states:
            raise InputError(unknown_name("state in bounds", name, model.states))
        if np.shape(bound) != (2,) or not all(isinstance(end, Real) for end in bound) or not bound[0] < bound[1]:
            raise InputError(f"the bounds of {name} must be (low, high) with low < high, not {bound!r}")
        walls[:, model.states.index(name)] = bound
    if not model.positive:
        return walls
    return np.maximum(walls, [-np.inf if name in model.angles else 0 for name in model.states] if model.angles else 0)
