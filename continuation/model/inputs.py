"""Checks of what a user gives to build a model: names, numbers and formulas."""

import math
import re
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from continuation.errors import InputError, ModelError, unknown_name
from continuation.formulas.expressions import canonical
from continuation.formulas.from_sympy import is_sympy, sympy_tree
from continuation.formulas.syntax import to_text


def as_mapping(values: Any) -> Any:
    """A pandas Series with names for its index as a dictionary; anything else as it is."""
    if getattr(values, "ndim", None) != 1 or not hasattr(values, "items"):
        return values
    pairs = list(values.items())
    if not all(isinstance(name, str) for name, _ in pairs):
        return values
    if len(dict(pairs)) < len(pairs):
        raise InputError("the Series has a name twice in its index")
    return dict(pairs)


def state_of(key: str, *, discrete: bool) -> str:
    """The state that an equation's key names: x for x, x' and dx/dt."""
    if derivative := re.fullmatch(r"\s*d\s*([^\s/]+)\s*/\s*dt\s*", key):
        if discrete:
            raise ModelError(
                f"{key!r:.60} is a rate, but a map's equations give the next state: write {derivative[1]!r}"
            )
        return derivative[1]
    return key[:-1] if re.fullmatch(r"[^'′’]+['′’]", key) else key


def named(what: str, mapping: Mapping[Any, Any] | None) -> dict[str, Any]:
    """A copy keyed by text; SymPy symbols give their names."""
    if mapping is None:
        return {}
    mapping = as_mapping(mapping)
    if not isinstance(mapping, Mapping):
        hint = "; for a Python function use Model.from_function" if callable(mapping) else ""
        raise ModelError(f"{what} must be a dictionary by name, not {type(mapping).__name__}{hint}")
    return {str(getattr(key, "name", key)): value for key, value in mapping.items()}


def checked_discrete(discrete: Any, dynamic: bool) -> bool:
    if not isinstance(discrete, bool | np.bool_):
        raise ModelError(f"discrete must be True or False, not {discrete!r:.60}")
    if discrete and not dynamic:
        raise ModelError("discrete=True and dynamic=False exclude each other: a map has dynamics")
    return bool(discrete)


def checked_angles(names: Any, states: tuple[str, ...]) -> tuple[str, ...]:
    if not isinstance(names, Iterable):
        raise ModelError(f"angles must be a list of states, not {names!r:.60}")
    listed = [str(getattr(name, "name", name)) for name in ([names] if isinstance(names, str) else names)]
    angles = checked_numbers("state in angles", dict.fromkeys(listed, 0), states, ModelError)
    return tuple(state for state in states if state in angles)


def names_and_start(states: Any) -> tuple[tuple[str, ...], dict[str, Any]]:
    states = as_mapping(states)
    if isinstance(states, Mapping):
        return tuple(map(str, states)), named("states", states)
    if isinstance(states, Integral):
        return tuple(f"x_{i}" for i in range(int(states))), {}
    if not isinstance(states, Iterable):
        raise ModelError(f"states must give the names of the states, or their number, not {states!r:.60}")
    items = states.replace(",", " ").split() if isinstance(states, str) else list(states)
    if not all(isinstance(item, Real | np.ndarray) for item in items):
        return tuple(map(str, items)), {}
    names = names_and_start(len(items))[0]
    return names, by_name(items, names, ModelError)


def by_name(values: Any, states: tuple[str, ...], error: type[Exception]) -> Any:
    """An array with a value for each state as a dictionary; anything else as it is."""
    if not isinstance(values, np.ndarray | list | tuple):
        return as_mapping(values)
    shape = np.array(values, dtype=object).shape
    if shape != (len(states),):
        raise error(f"an array of start values must be flat, with one for each state, not of shape {shape}")
    return dict(zip(states, values, strict=True))


def as_texts(what: str, formulas: Mapping[Any, Any] | None) -> tuple[tuple[str, str], ...]:
    return tuple((name, as_text(name, formula)) for name, formula in named(what, formulas).items())


def as_text(name: str, formula: Any) -> str:
    if isinstance(formula, str):
        return formula
    if isinstance(formula, Real):
        return to_text(float(formula))
    if is_sympy(formula):
        try:
            return to_text(sympy_tree(formula))
        except RecursionError:
            raise ModelError(f"the formula for {name} is nested too deeply") from None
    raise ModelError(f"the formula for {name} must be text, a number or a SymPy expression, not {formula!r:.60}")


def checked_time(time: float | None) -> float | None:
    return (
        None
        if time is None
        else checked_numbers("option", {"freeze_time": time}, ["freeze_time"], InputError)["freeze_time"]
    )


def checked_numbers(
    what: str, values: Mapping[Any, Any], known: Iterable[str], error: type[Exception]
) -> dict[str, float]:
    checked, known = {}, dict.fromkeys(known)
    for name, value in values.items():
        if name not in known:
            spelling = {canonical(candidate): candidate for candidate in known}
            if canonical(str(name)) not in spelling:
                raise error(unknown_name(what, name, known))
            name = spelling[canonical(str(name))]
        try:
            checked[name] = math.nan if isinstance(value, str | bytes | np.complexfloating) else float(value)
        except (TypeError, ValueError, OverflowError):
            checked[name] = math.nan
        if not math.isfinite(checked[name]):
            raise error(f"the {what} {name} must be a finite real number, not {value!r:.60}{_hint(what, name, value)}")
    return checked


def _hint(what: str, name: str, value: Any) -> str:
    if not isinstance(value, str) and not is_sympy(value):
        return ""
    try:
        return f"; write {name}={float(value):g}, without quotes" if math.isfinite(float(value)) else ""
    except (TypeError, ValueError):
        return f"; a formula belongs in define={{{name!r}: {str(value)!r:.60}}}" if what == "parameter" else ""
