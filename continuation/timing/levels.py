"""The jumps within formulas. A comparison jumps where its level passes 0, and `floor` at a whole number."""

from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

import numpy as np
import symengine as se

from continuation.arrays import Array
from continuation.formulas.calculus import ZERO, Expression, at_most
from continuation.timing.enclosure import name_of

_COMPARISONS = ("less", "at_most", "equal")
_STEPS = (*_COMPARISONS, "whole")
_STEEP = ("exp", "tanh", "cosh", "erf", "erfc")
INSTANT = 1e-12  # how long, relative to the time, an equality such as t == 20 holds


class Level(NamedTuple):
    expression: Expression
    floored: bool = False


def side(values: Array, floored: bool | Array) -> Array:
    """What changes at a jump. An undefined level has a side of its own."""
    return np.where(np.isnan(values), 0.5, np.where(floored, np.floor(values), np.sign(values)))


def parts_of(expressions: Iterable[Expression], *, opaque: Collection[str] = ()) -> Iterator[Expression]:
    """Each once, but for those within the `opaque` functions."""
    seen, pending = set(), list(expressions)
    while pending:
        if (node := pending.pop()) not in seen:
            seen.add(node)
            yield node
            if name_of(node) not in opaque:
                pending += node.args


def drifts(expression: Expression, symbols: Collection[Expression], steps: Collection[str] = _STEPS) -> bool:
    """Whether it changes with one of the symbols other than by jumps."""
    return any(node in symbols for node in parts_of([expression], opaque=steps))


def levels_in(expressions: Iterable[Expression], symbols: Collection[Expression]) -> list[Level]:
    """Those that drift or count with the symbols. Any other jumps only when a comparison within it does."""
    steps = (node for node in parts_of(expressions) if name_of(node) in _STEPS)
    found = (Level(s.args[0], True) if name_of(s) == "whole" else Level(s.args[0] - s.args[1]) for s in steps)
    return [level for level in dict.fromkeys(found) if drifts(level.expression, symbols, _COMPARISONS)]


def flanks_in(expressions: Iterable[Expression], time: Expression) -> list[Level]:
    """Levels that vanish on the flanks of smooth pulses such as exp(-(t - 500)^2), over which a solver could stride."""
    flanks = []
    for node in parts_of(expressions):
        if name_of(node) in _STEEP:
            flanks += [node.args[-1] - 1, node.args[-1] + 1]
        elif name_of(node) == "power" or (node.is_Pow and node.args[1].is_Number and abs(node.args[1]) > 3):
            flanks += [node - 0.5, node + 0.5]
    return [Level(flank) for flank in dict.fromkeys(flanks) if drifts(flank, [time])]


def slope(expression: Expression, time: Expression) -> Expression:
    """The derivative with every call of our own held constant."""
    calls = [node for node in parts_of([expression]) if isinstance(node, se.FunctionSymbol)]
    held = {call: se.Symbol(f"held {i}") for i, call in enumerate(calls)}
    return expression.xreplace(held).diff(time).xreplace({symbol: call for call, symbol in held.items()})


def equalities(expression: Expression, symbols: Collection[Expression]) -> list[Expression]:
    """Those that hold only for an instant as the symbols change."""
    found = (node for node in parts_of([expression]) if name_of(node) == "equal")
    return [node for node in found if drifts(node.args[0] - node.args[1], symbols)]


def with_lasting_instants(condition: Expression, time: Expression) -> Expression:
    """Each equality in the time holds for long enough to be met in floating point."""
    bands = {}
    for equality in equalities(condition, [time]):
        a, b = equality.args
        width = INSTANT * se.sqrt((time * slope(a - b, time)) ** 2 + a**2 + b**2)
        bands[equality] = at_most(a - b - width, ZERO) * at_most(b - a - width, ZERO)
    return condition.xreplace(bands)
