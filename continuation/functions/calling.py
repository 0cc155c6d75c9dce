"""Calling a user's function the way it was written: for solve_ivp, for odeint, or without time."""

import inspect
from collections.abc import Callable, Iterator, Sequence
from numbers import Real
from typing import Any

import numpy as np

from continuation.arrays import Array
from continuation.errors import ModelError, unknown_name
from continuation.interruption import checkpoint

_Kind = inspect.Parameter


def _arguments(function: Callable[..., Any]) -> list[inspect.Parameter]:
    try:
        return list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        raise ModelError(f"{function!r:.60} is not a function whose arguments can be read") from None


def numeric_defaults(function: Callable[..., Any]) -> dict[str, float]:
    return {
        argument.name: float(argument.default)
        for argument in _arguments(function)[1:]
        if isinstance(argument.default, Real) and not isinstance(argument.default, bool) and not _is_time(argument.name)
    }


def _is_time(name: str) -> bool:
    return name.strip("_") in ("t", "time", "")


class Bundle:
    """The parameters as one argument p: p["k"], p.k, p[0] and `a, b = p` all work."""

    def __init__(self, values: dict[str, Any]) -> None:
        self.__dict__.update({"get": values.get, "keys": values.keys, "values": values.values, "items": values.items})
        self.__dict__.update(values, _by_name=values)

    _by_name: dict[str, Any]

    def __getitem__(self, key: Any) -> Any:
        return self._by_name[key] if isinstance(key, str) else list(self)[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._by_name.values())

    def __len__(self) -> int:
        return len(self._by_name)

    def __contains__(self, name: object) -> bool:
        return name in self._by_name


class Convention:
    """Which argument of a function takes the time, the states and each parameter."""

    def __init__(self, function: Callable[..., Any], states: Sequence[str], parameters: Sequence[str]) -> None:
        arguments = _arguments(function)
        kinds = {argument.kind for argument in arguments}
        named = [a for a in arguments if a.kind not in (_Kind.VAR_POSITIONAL, _Kind.VAR_KEYWORD)]
        self.states, self.parameters = list(states), list(parameters)
        self.positional = [a.name for a in named if a.kind != _Kind.KEYWORD_ONLY]
        self.keywords = [a.name for a in named if a.kind == _Kind.KEYWORD_ONLY and a.name in parameters]
        self.defaults = {a.name: a.default for a in named if a.default is not _Kind.empty}
        unfilled = [name for name in self.positional if name not in parameters]
        self.time = next(filter(_is_time, unfilled[:2]), None)
        unfilled = [name for name in unfilled if name != self.time]
        if not unfilled:
            raise ModelError("the function needs an argument for the states, as in f(t, y, ...) or f(y, t, ...)")
        one_each = len(states) > 1 and set(states) <= set(unfilled)
        self.vector = None if one_each else unfilled[0]
        unfilled = [name for name in unfilled if name not in (states if one_each else [self.vector])]
        self.others = [name for name in parameters if name not in [a.name for a in named]]
        required = [name for name in unfilled if name not in self.defaults]
        containers = required or [name for name in unfilled if isinstance(self.defaults[name], dict | None)]
        self.bundle = containers[0] if self.others and len(containers) == 1 else None
        if required and not self.bundle:
            raise ModelError(
                f"no value for the function's argument {required[0]!r}: give it in `parameters`, "
                "or, if an argument is the time, call it t"
            )
        self.trailing = []
        if self.others and not self.bundle:
            if _Kind.VAR_KEYWORD in kinds:
                self.keywords += self.others
            elif _Kind.VAR_POSITIONAL in kinds:
                self.trailing = self.others
            else:
                raise ModelError("the function has an " + unknown_name("argument", self.others[0], self.positional))

    def call(self, function: Callable[..., Any], time: Any, states: Any, parameters: Sequence[Any]) -> Any:
        values = dict(zip(self.parameters, parameters, strict=True))
        given = self.defaults | values
        if self.time:
            given[self.time] = time
        if self.bundle:
            default = self.defaults.get(self.bundle) or {}
            given[self.bundle] = Bundle(default | {name: values[name] for name in self.others})
        given.update({self.vector: states} if self.vector else zip(self.states, states, strict=True))
        positional = [given[name] for name in self.positional] + [values[name] for name in self.trailing]
        return function(*positional, **{name: values[name] for name in self.keywords})


class NumericFunction:
    """[x, p] -> the function's result as an array of the given shape; NaN outside its domain."""

    takes_time = False  # whether the time follows the parameters in the point

    def __init__(self, function: Callable[..., Any], convention: Convention, shape: tuple[int, ...], time: float):
        self.function, self.convention, self.shape, self.time = function, convention, shape, time

    def as_returned(self, point: Array, time: float) -> Any:
        checkpoint()
        size = self.shape[0]
        if self.takes_time:
            point, time = point[:-1], point.item(-1)
        return self.convention.call(self.function, time, point[:size].copy(), point[size:].tolist())

    def strictly(self, point: Array, time: float) -> Array:
        """Lets through whatever the function raises."""
        size, result = self.shape[0], self.as_returned(point, time)
        result = result.toarray() if hasattr(result, "toarray") else result
        try:
            values = np.array(result)
        except ValueError:  # numbers mixed with arrays of one number
            values = np.hstack(result)
        if values.dtype.kind == "c":
            values = np.where(values.imag == 0, values.real, np.nan)
        if values.dtype.kind not in "fiu" or values.size != (size if len(self.shape) == 1 else size**2):
            wanted = " by ".join(map(str, self.shape))
            raise ModelError(f"the function must return {wanted} numbers for {size} states, not {result!r:.80}")
        return values.reshape(self.shape).astype(float, copy=False)

    def __call__(self, point: Array) -> Array:
        try:
            return self.strictly(point, self.time)
        except ModelError:
            raise
        except (ArithmeticError, ValueError):
            return np.full(self.shape, np.nan)
