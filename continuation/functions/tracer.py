"""Stand-ins for numbers and arrays that record the arithmetic done on them."""

import math
from collections.abc import Callable
from functools import partial
from numbers import Real
from typing import Any, NoReturn

import numpy as np

from continuation.formulas.functions import FUNCTIONS, SHORTHANDS, SYNONYMS
from continuation.formulas.syntax import COMPARISONS, Tree

MAX_OPERATIONS = 200_000
MAX_DECISIONS = 40  # on one path through the function


class Untraceable(BaseException):
    """Not an Exception, so that an `except Exception` in the user's function cannot turn it into another result."""


class Tape:
    """Each distinct operation once, operands first. An operand is a float, a name, or (int) a place on the tape."""

    def __init__(self) -> None:
        self.places: dict[tuple[Any, ...], int] = {}
        self.decisions: dict[int | str, bool] = {}  # the outcome of each `if` on the path being traced

    def record(self, tree: Any) -> Any:
        if isinstance(tree, Traced):
            return tree.operand
        if isinstance(tree, tuple):
            operands = [self.record(operand) for operand in tree[1:]]
            if len(self.places) > MAX_OPERATIONS:
                raise Untraceable(f"it takes more than {MAX_OPERATIONS:,} operations")
            types = tuple(map(type, operands))  # or else place 1 would equal the number 1.0
            return self.places.setdefault((types, tree[0], *operands), len(self.places))
        if isinstance(tree, np.ndarray) and tree.size == 1:
            return self.record(tree.item())
        if not isinstance(tree, Real | np.bool_):
            raise Untraceable(f"it computes with a {type(tree).__name__}")
        return float(tree)


def _pass_on(operation: str) -> Callable[..., Tree]:
    return lambda *operands: (operation, *operands)


def _bounded(operation: str, unbounded: float) -> Callable[..., Tree]:
    return lambda a, b: a if b is None or (isinstance(b, float) and b == unbounded) else (operation, a, b)


_RENAMED = {
    **dict(zip(("less", "less_equal", "greater", "greater_equal", "equal", "not_equal"), COMPARISONS, strict=True)),
    "add": "+",
    "multiply": "*",
    "power": "^",
    "float_power": "^",
    "negative": "neg",
    "reciprocal": "inv",
    "absolute": "abs",
    "fabs": "abs",
    "remainder": "mod",
    "fmax": "max",
    "fmin": "min",
    "logical_and": "&",
    "bitwise_and": "&",
    "logical_or": "|",
    "bitwise_or": "|",
    "logical_not": "not",
    "invert": "not",
}
# By the names that NumPy, SciPy and math give them.
OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: _pass_on(name) for name in (*FUNCTIONS, *SHORTHANDS, *SYNONYMS) if name not in ("min", "max")},
    **{name: _pass_on(operation) for name, operation in _RENAMED.items()},
    "subtract": lambda a, b: ("+", a, ("neg", b)),
    "divide": lambda a, b: ("*", a, ("inv", b)),
    "floor_divide": lambda a, b: ("floor", ("*", a, ("inv", b))),
    "maximum": _bounded("max", -math.inf),
    "minimum": _bounded("min", math.inf),
    "positive": lambda a: a,
    "conjugate": lambda a: a,
    "square": lambda a: ("^", a, 2.0),
    "exp2": lambda a: ("^", 2.0, a),
    "expit": lambda a: ("inv", ("+", 1.0, ("exp", ("neg", a)))),
    "heaviside": lambda a, at_zero: ("if", ("==", a, 0.0), at_zero, (">", a, 0.0)),
}


def apply(name: str, *operands: Any) -> Any:
    """One operation on scalars, some of which may be traced."""
    tape = next((operand.tape for operand in operands if isinstance(operand, Traced)), None)
    if name not in OPERATIONS:
        raise Untraceable(f"it uses {name}")
    if tape is None:
        return getattr(np, name)(*operands) if hasattr(np, name) else _special(name)(*operands)
    return Traced(tape, tape.record(OPERATIONS[name](*operands)))


def _special(name: str) -> Any:
    from scipy import special

    return getattr(special, name)


def traced_array(values: Any) -> Any:
    """Object arrays become TracedArrays; anything else passes."""
    return values.view(TracedArray) if isinstance(values, np.ndarray) and values.dtype == object else values


def _plain(value: Any) -> Any:
    if isinstance(value, Traced):
        return np.array(value, dtype=object)
    if isinstance(value, list | tuple):
        return type(value)([item if isinstance(item, Traced) else _plain(item) for item in value])
    return value.view(np.ndarray) if isinstance(value, TracedArray) else value


def elementwise(name: str, *operands: Any) -> Any:
    return traced_array(np.frompyfunc(partial(apply, name), len(operands), 1)(*map(_plain, operands)))


def _ufunc(self: Any, ufunc: np.ufunc, method: str, *operands: Any, out: Any = None, **options: Any) -> Any:
    if method == "__call__" and ufunc is not np.matmul and not options:
        result = elementwise(ufunc.__name__, *operands)
    else:
        result = traced_array(getattr(ufunc, method)(*map(_plain, operands), **options))
    if out is None:
        return result
    if out[0].dtype != object:
        raise Untraceable("it writes into an array of floats")
    out[0][...] = result
    return out[0]


def _array_function(self: Any, func: Any, types: Any, args: Any, kwargs: Any) -> Any:
    if func is np.where:
        return elementwise("where", *args)
    if func is np.clip and len(args) == 3:
        return elementwise("minimum", elementwise("maximum", *args[:2]), args[2])
    return traced_array(func(*map(_plain, args), **kwargs))


class TracedArray(np.ndarray):
    __array_ufunc__ = _ufunc
    __array_function__ = _array_function


class Traced:
    """One real number that depends on the states or parameters."""

    __array_ufunc__ = _ufunc
    __array_function__ = _array_function

    def __init__(self, tape: Tape, operand: Any) -> None:
        self.tape, self.operand = tape, operand

    def __bool__(self) -> bool:
        if len(self.tape.decisions) > MAX_DECISIONS:
            raise Untraceable("it has too many branches, or a loop that ends on a condition")
        return self.tape.decisions.setdefault(self.operand, True)

    def __float__(self) -> NoReturn:
        raise Untraceable("it hands a state or parameter to code that needs a plain number")

    def __hash__(self) -> int:
        raise Untraceable("it looks a state or parameter up in a cache or table")

    __int__ = __index__ = __complex__ = __round__ = __float__

    def __getattr__(self, name: str) -> Any:
        """NumPy computes exp of an object array by calling each element's .exp()."""
        if name not in OPERATIONS:
            raise AttributeError(name)
        return partial(apply, name, self)


def _operator(name: str, reflected: bool = False) -> Callable[..., Any]:
    def method(self: Traced, *other: Any) -> Any:
        run = elementwise if other and isinstance(other[0], np.ndarray | list | tuple) else apply
        return run(name, *other, self) if reflected else run(name, self, *other)

    return method


for _method, _name in {
    "add": "add",
    "sub": "subtract",
    "mul": "multiply",
    "truediv": "divide",
    "floordiv": "floor_divide",
    "pow": "power",
    "mod": "remainder",
    "and": "logical_and",
    "or": "logical_or",
}.items():
    setattr(Traced, f"__{_method}__", _operator(_name))
    setattr(Traced, f"__r{_method}__", _operator(_name, reflected=True))
for _method, _name in {
    "lt": "less",
    "le": "less_equal",
    "gt": "greater",
    "ge": "greater_equal",
    "eq": "equal",
    "ne": "not_equal",
    "neg": "negative",
    "pos": "positive",
    "abs": "absolute",
    "invert": "logical_not",
}.items():
    setattr(Traced, f"__{_method}__", _operator(_name))
