"""Interval arithmetic in the time: bounds on a formula over many stretches at once, so that no pulse is too short."""

from collections.abc import Mapping
from functools import lru_cache, reduce

import numpy as np
import scipy
import symengine as se

from continuation.arrays import Array
from continuation.equations.compiled import Function
from continuation.equations.symbolic import compile_expressions
from continuation.formulas.calculus import Expression

Bounds = tuple[Array, Array]

_MONOTONE = {
    **{name: getattr(np, name) for name in ("log", "tanh", "sinh")},
    **{"a" + name: getattr(np, "arc" + name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "whole": np.floor,
    "erf": lambda a: scipy.special.erf(a),
    "erfc": lambda a: scipy.special.erfc(a),
}


def name_of(node: Expression) -> str:
    """Of the function or the operation at the top."""
    if node.is_Pow and node.args[0] == se.E:
        return "exp"
    return node.get_name() if isinstance(node, se.FunctionSymbol) else type(node).__name__


class Enclosure:
    """`symbols` gives the bounds of each symbol. Where they coincide, so do those of any formula."""

    def __init__(self, symbols: Mapping[Expression, Bounds]) -> None:
        self._known = dict(symbols)

    def __call__(self, node: Expression) -> Bounds:
        if node not in self._known:
            self._known[node] = self._bounds(node) if node.args else (np.array(float(node)),) * 2
        return self._known[node]

    def _bounds(self, node: Expression) -> Bounds:
        name, parts = name_of(node), list(map(self, node.args))
        low, high = parts[0]
        if name in _MONOTONE:
            return _hull(_MONOTONE[name](low), _MONOTONE[name](high))
        match name:
            case "Add":
                return reduce(lambda a, b: (a[0] + b[0], a[1] + b[1]), parts)
            case "Mul":
                return reduce(_product, parts)
            case "exp":
                return np.exp(parts[1][0]), np.exp(parts[1][1])
            case "Pow":
                return _power(*parts)
            case "power" if node.args[3] == 0:
                return _product(parts[0], _power(parts[1], parts[2]))
            case "sin" | "cos":
                return _wave(name, low, high)
            case "less":
                return 1.0 * (high < parts[1][0]), 1.0 * ~(low >= parts[1][1])
            case "at_most":
                return 1.0 * (high <= parts[1][0]), 1.0 * ~(low > parts[1][1])
            case "equal":
                apart = (high < parts[1][0]) | (low > parts[1][1])
                return 1.0 * ((low == parts[1][1]) & (high == parts[1][0])), 1.0 * ~apart
            case "select":
                either, always, never = _hull(*parts[1], *parts[2]), (low > 0) | (high < 0), (low == 0) & (high == 0)
                low, high = (np.where(always, parts[1][i], np.where(never, parts[2][i], either[i])) for i in (0, 1))
                return low, high
        return self._at_points_only(node)

    def _at_points_only(self, node: Expression) -> Bounds:
        symbols, function = _compiled(node)
        lows, highs = (np.stack(np.broadcast_arrays(*(self(s)[i] for s in symbols)), axis=-1) for i in (0, 1))
        values, sharp = function(lows)[..., 0], (lows == highs).all(axis=-1)
        return np.where(sharp, values, -np.inf), np.where(sharp, values, np.inf)


@lru_cache(maxsize=256)
def _compiled(node: Expression) -> tuple[list[Expression], Function]:
    symbols = sorted(node.free_symbols, key=str)
    return symbols, compile_expressions(symbols, [node])


def _hull(*values: Array) -> Bounds:
    return reduce(np.minimum, values), reduce(np.maximum, values)


def _product(a: Bounds, b: Bounds) -> Bounds:
    return _hull(*(np.where((x == 0) | (y == 0), 0.0, x * y) for x in a for y in b))


def _power(base: Bounds, exponent: Bounds) -> Bounds:
    low, high = _hull(*(np.power(x, n) for x in base for n in exponent))
    across = (base[0] < 0) & (base[1] > 0)
    pole = (base[0] <= 0) & (base[1] >= 0) & (base[0] < base[1]) & (exponent[0] < 0)
    return np.where(pole, -np.inf, np.where(across, np.minimum(low, 0), low)), np.where(pole, np.inf, high)


def _wave(name: str, first: Array, last: Array) -> Bounds:
    low, high = _hull(getattr(np, name)(first), getattr(np, name)(last))
    crest = np.pi / 2 if name == "sin" else 0.0

    def passes(phase: float) -> Array:
        return np.floor((first - phase) / (2 * np.pi)) != np.floor((last - phase) / (2 * np.pi))

    return np.where(passes(crest + np.pi), -1.0, low), np.where(passes(crest), 1.0, high)
