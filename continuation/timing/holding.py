"""A model's formulas as they stand between two switches: each comparison in the time is replaced by its outcome."""

import math
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from continuation.formulas.expressions import TIME
from continuation.formulas.functions import CONSTANTS, FUNCTIONS, SHORTHANDS, SYNONYMS
from continuation.formulas.syntax import Tree

_STEPS = ("<", "<=", "==", "not", "&", "|", "floor")
_BUILT_ON_STEPS = (">", ">=", "!=", "ceil", "mod", "sign", "heaviside")


class Part(NamedTuple):
    tree: Tree
    value: float | None = None  # at the given time and parameters; None if it needs a moving state
    drifts: bool = False  # whether it still holds the time
    acts: bool = False  # whether it still holds a varied parameter


def constant(value: float) -> Part:
    return Part(float(value), float(value))


def held(tree: Tree | Part, names: Mapping[str, Part]) -> Part:
    """With its numbers folded, and without the terms that a factor 0 removes."""
    if isinstance(tree, Part):
        return tree
    if isinstance(tree, str):
        return names[tree] if tree in names else constant(CONSTANTS[tree])
    if not isinstance(tree, tuple):
        return constant(tree)
    name, parts = SYNONYMS.get(tree[0], tree[0]), [held(operand, names) for operand in tree[1:]]
    values: list[Any] = [part.value for part in parts]
    drifts, known = any(part.drifts for part in parts), None not in values
    if name == "if" and (isinstance(parts[0].tree, float) or (parts[0].drifts and values[0] is not None)):
        return parts[1 if values[0] else 2]
    if name in ("*", "&") and any(part.tree == 0 for part in parts):
        return constant(0)
    if name == "|" and any(isinstance(part.tree, float) and part.tree for part in parts):
        return constant(1)
    if drifts and known:
        if name in _BUILT_ON_STEPS:
            return held(SHORTHANDS[name][1](*parts), names)
        if name in ("min", "max"):
            return parts[values.index(min(values) if name == "min" else max(values))]
        if name == "abs":
            return parts[0] if values[0] >= 0 else held(("neg", parts[0]), names)
    value = _value((name, *values)) if known else None
    numbers = all(isinstance(part.tree, float) for part in parts)
    if value is not None and math.isfinite(value) and (numbers or (drifts and name in _STEPS)):
        return constant(value)
    if name in ("+", "*"):
        parts = [part for part in parts if part.tree != float(name == "*")]
        if len(parts) == 1:
            return parts[0]
    return Part((name, *[part.tree for part in parts]), value, drifts, any(part.acts for part in parts))


def _value(tree: Tree) -> float:
    if not isinstance(tree, tuple):
        return float(tree)
    name, values = tree[0], list(map(_value, tree[1:]))
    try:
        if name in ("+", "*", "^"):
            return math.pow(*values) if name == "^" else sum(values) if name == "+" else math.prod(values)
        if name in ("min", "max"):
            return min(values) if name == "min" else max(values)
        return (
            _value(SHORTHANDS[name][1](*values)) if name in SHORTHANDS else float(FUNCTIONS[name].on_numbers(*values))
        )
    except (ValueError, OverflowError):
        return math.nan


def inputs(values: Mapping[str, float | None], kept: Collection[str], varied: Collection[str]) -> dict[str, Part]:
    """The states and parameters as parts: by name if they are `kept` or have no value, else as numbers."""
    return {
        name: Part(name, value, acts=name in varied) if name in kept or value is None else constant(value)
        for name, value in values.items()
    }


def clock(t: float) -> dict[str, Part]:
    return {TIME: Part(TIME, t, drifts=True)}
