"""The functions and signs that a formula may use: each on numbers, and on expressions."""

import math
import operator
from collections.abc import Callable
from typing import NamedTuple

import symengine as se

from continuation.formulas.calculus import ONE, ZERO, Expression, angle, at_most, equal, less, select, whole
from continuation.formulas.syntax import Tree


class Function(NamedTuple):
    arity: int
    on_numbers: Callable[..., float]
    on_expressions: Callable[..., Expression]


FUNCTIONS = {
    **{
        name: Function(1, getattr(math, name), getattr(se, name))
        for name in "exp log sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh erf erfc".split()  # noqa: SIM905
    },
    "atan2": Function(2, math.atan2, angle),
    "neg": Function(1, operator.neg, operator.neg),
    "floor": Function(1, math.floor, whole),
    "abs": Function(1, abs, lambda a: a * (1 - 2 * less(a, ZERO))),
    "min": Function(2, min, lambda a, b: select(at_most(a, b), a, b)),
    "max": Function(2, max, lambda a, b: select(at_most(b, a), a, b)),
    "if": Function(3, lambda c, a, b: a if c else b, select),
    "<": Function(2, operator.lt, less),
    "<=": Function(2, operator.le, at_most),
    "==": Function(2, operator.eq, equal),
    "not": Function(1, operator.not_, lambda a: equal(a, ZERO)),
    "&": Function(2, lambda a, b: bool(a and b), lambda a, b: (ONE - equal(a, ZERO)) * (ONE - equal(b, ZERO))),
    "|": Function(2, lambda a, b: bool(a or b), lambda a, b: ONE - equal(a, ZERO) * equal(b, ZERO)),
}

# name -> (arity, its definition by the functions above)
SHORTHANDS: dict[str, tuple[int, Callable[..., Tree]]] = {
    ">": (2, lambda a, b: ("<", b, a)),
    ">=": (2, lambda a, b: ("<=", b, a)),
    "!=": (2, lambda a, b: ("not", ("==", a, b))),
    "inv": (1, lambda a: ("^", a, -1.0)),
    "pow": (2, lambda a, b: ("^", a, b)),
    "sqrt": (1, lambda a: ("^", a, 0.5)),
    "cbrt": (1, lambda a: ("*", ("sign", a), ("^", ("abs", a), 1 / 3))),
    "hypot": (2, lambda a, b: ("sqrt", ("+", ("^", a, 2.0), ("^", b, 2.0)))),
    "log10": (1, lambda a: ("*", ("log", a), 1 / math.log(10))),
    "log2": (1, lambda a: ("*", ("log", a), 1 / math.log(2))),
    "log1p": (1, lambda a: ("log", ("+", 1.0, a))),
    "expm1": (1, lambda a: ("+", ("exp", a), -1.0)),
    "exprel": (1, lambda a: ("*", ("expm1", a), ("inv", a))),
    "sec": (1, lambda a: ("inv", ("cos", a))),
    "csc": (1, lambda a: ("inv", ("sin", a))),
    "cot": (1, lambda a: ("inv", ("tan", a))),
    "sech": (1, lambda a: ("inv", ("cosh", a))),
    "csch": (1, lambda a: ("inv", ("sinh", a))),
    "coth": (1, lambda a: ("inv", ("tanh", a))),
    "ceil": (1, lambda a: ("neg", ("floor", ("neg", a)))),
    "mod": (2, lambda a, b: ("+", a, ("neg", ("*", b, ("floor", ("*", a, ("inv", b))))))),
    "sign": (1, lambda a: ("+", (">", a, 0.0), ("neg", ("<", a, 0.0)))),
    "heaviside": (1, lambda a: (">=", a, 0.0)),
}

SYNONYMS = {
    **{"arc" + name: "a" + name for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")},
    "ln": "log",
    "heav": "heaviside",
    "Heaviside": "heaviside",
    "Abs": "abs",
    "ceiling": "ceil",
    "where": "if",
}

CONSTANTS = {"pi": math.pi, "π": math.pi}
