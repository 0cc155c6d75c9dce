"""From a Python function to formulas: run it on tracers, once for each path through its `if` statements."""

import math
import types
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from continuation.equations.definition import Texts
from continuation.formulas import expressions
from continuation.formulas.syntax import Tree, to_text
from continuation.functions.calling import Convention
from continuation.functions.tracer import OPERATIONS, Tape, Traced, Untraceable, apply, elementwise, traced_array

MAX_PATHS = 256
TIME = "the time"  # no user's name holds a blank
_INLINE_DEPTH = 20  # deeper parts of a formula get a name, to stay within the parser's limit
_ARRAY_MAKERS = ("zeros", "ones", "empty", "full", "zeros_like", "ones_like", "empty_like", "full_like")
_LIBRARIES = ("numpy", "scipy", "continuation")


class DependsOnTime(Exception):
    pass


def trace(function: Callable[..., Any], convention: Convention, time: float | None) -> tuple[Texts, Texts]:
    """The formulas of the rates, and of the helpers that they share."""
    tape, states = Tape(), convention.states
    function = _Rebinder().stand_in(function)
    paths = 0

    def follow(decided: dict[Any, bool]) -> list[Traced]:
        """The rates, given the outcomes so far. Each new `if` is first taken as true, then run again as false."""
        nonlocal paths
        paths += 1
        if paths > MAX_PATHS:
            raise Untraceable(f"it has more than {MAX_PATHS} paths through its branches")
        tape.decisions = decisions = dict(decided)
        vector = traced_array(np.array([Traced(tape, name) for name in states], dtype=object))
        parameters = [Traced(tape, name) for name in convention.parameters]
        result = convention.call(function, Traced(tape, TIME) if time is None else time, vector, parameters)
        rates = [Traced(tape, tape.record(rate)) for rate in np.array(result, dtype=object).ravel()]
        while len(decisions) > len(decided):
            condition = Traced(tape, decisions.popitem()[0])
            others = follow(decisions | {condition.operand: False})
            rates = [
                a if repr(a.operand) == repr(b.operand) else apply("if", condition, a, b)
                for a, b in zip(rates, others, strict=True)
            ]
        return rates

    rates = [rate.operand for rate in follow({})]
    trees, helpers = _trees(tape, rates, {*states, *convention.parameters})
    return tuple(zip(states, map(to_text, trees), strict=True)), tuple(
        (name, to_text(t)) for name, t in helpers.items()
    )


def _trees(tape: Tape, rates: list[Any], taken: set[str]) -> tuple[list[Tree], dict[str, Tree]]:
    entries = [entry[1:] for entry in tape.places]
    uses = Counter(rate for rate in rates if not isinstance(rate, float))
    for place in reversed(range(len(entries))):
        if uses[place]:
            uses.update(operand for operand in entries[place][1:] if not isinstance(operand, float))
    if uses[TIME] and expressions.TIME in taken:
        raise DependsOnTime
    prefix = "_t"
    while any(name.startswith(prefix) for name in taken):
        prefix = "_" + prefix
    helpers: dict[str, Tree] = {}
    built: dict[int, tuple[Tree, int]] = {}  # place -> tree, depth

    def look_up(operand: Any) -> tuple[Any, int]:
        return built[operand] if isinstance(operand, int) else (expressions.TIME if operand == TIME else operand, 0)

    for place, (operation, *operands) in enumerate(entries):
        if uses[place]:
            parts, depths = map(list, zip(*map(look_up, operands), strict=True))
            if operation in ("+", "*") and isinstance(parts[0], tuple) and parts[0][0] == operation:
                parts[:1], depths[0] = parts[0][1:], depths[0] - 1
            built[place] = ((operation, *parts), 1 + max(depths))
            if (uses[place] > 1 and operation not in ("neg", "inv")) or built[place][1] > _INLINE_DEPTH:
                name = f"{prefix}{len(helpers) + 1}"
                helpers[name], built[place] = built[place][0], (name, 0)
    return [look_up(rate)[0] for rate in rates], helpers


def _scalar(original: Callable[..., Any], *operands: Any) -> Any:
    if not any(isinstance(operand, Traced) for operand in operands):
        return original(*operands)
    if original in (min, max):
        return apply("f" + original.__name__, *operands)
    return apply(original.__name__, *operands)


def _extreme(original: Callable[..., Any], *operands: Any, **options: Any) -> Any:
    return _scalar(original, *operands) if len(operands) == 2 and not options else original(*operands, **options)


def _make_array(original: Callable[..., Any], *operands: Any, **options: Any) -> Any:
    """An array that can hold tracers, where the user asked for one of floats."""
    if original.__name__.startswith("empty"):
        original = getattr(np, original.__name__.replace("empty", "zeros"))
    array = original(*operands, **options)
    return traced_array(array.astype(object) if array.dtype == float else array)


def _convert_array(original: Callable[..., Any], values: Any, dtype: Any = None, **options: Any) -> Any:
    array = original(values, **options)
    if array.dtype == object and dtype in (None, float, np.float64):
        return traced_array(array)
    return original(values, dtype, **options)


class _Module:
    def __init__(self, module: types.ModuleType, rebinder: "_Rebinder") -> None:
        self._module, self._rebinder = module, rebinder

    def __getattr__(self, name: str) -> Any:
        return self._rebinder.stand_in(getattr(self._module, name))


class _Rebinder:
    """Copies of the user's functions in which math.exp, np.zeros and the like accept tracers. The originals stay."""

    def __init__(self) -> None:
        self.copies: dict[types.FunctionType, types.FunctionType] = {}

    def stand_in(self, value: Any) -> Any:
        if isinstance(value, types.ModuleType):
            return _Module(value, self)
        if isinstance(value, types.MethodType):
            return types.MethodType(self.stand_in(value.__func__), value.__self__)
        if isinstance(value, partial):
            return partial(self.stand_in(value.func), *value.args, **value.keywords)
        if type(value).__module__.startswith("numba.") and hasattr(value, "py_func"):
            return self.stand_in(value.py_func)
        name = getattr(value, "__name__", "") if callable(value) else ""
        if name in OPERATIONS and hasattr(math, name) and value is getattr(math, name):
            return partial(_scalar, value)
        if name in (*_ARRAY_MAKERS, "array", "asarray", "where") and value is getattr(np, name):
            if name == "where":
                return lambda *operands: elementwise("where", *operands) if _any_traced(operands) else value(*operands)
            return partial(_make_array if name in _ARRAY_MAKERS else _convert_array, value)
        if isinstance(value, types.FunctionType) and str(value.__module__).partition(".")[0] not in _LIBRARIES:
            return self.copies.get(value) or self.copy(value)
        return value

    def copy(self, function: types.FunctionType) -> types.FunctionType:
        scope = {"min": partial(_extreme, min), "max": partial(_extreme, max)} | function.__globals__
        cells = tuple(types.CellType() for _ in function.__closure__ or ())
        copy = types.FunctionType(function.__code__, scope, function.__name__, function.__defaults__, cells)
        copy.__kwdefaults__ = function.__kwdefaults__
        self.copies[function] = copy
        for cell, original in zip(cells, function.__closure__ or (), strict=True):
            cell.cell_contents = self.stand_in(original.cell_contents)
        for name in _global_names(function.__code__) & function.__globals__.keys():
            scope[name] = self.stand_in(scope[name])
        return copy


def _any_traced(operands: tuple[Any, ...]) -> bool:
    return len(operands) == 3 and any(np.asarray(operand).dtype == object for operand in operands)


def _global_names(code: types.CodeType) -> set[str]:
    inner = [_global_names(constant) for constant in code.co_consts if isinstance(constant, types.CodeType)]
    return set(code.co_names).union(*inner)
