"""XPPAUT's `table` by formula. Only the entries in use are written out, so its length hardly matters."""

import math
import re
from collections.abc import Hashable
from contextlib import suppress
from functools import cached_property

import numpy as np

from continuation.arrays import Array
from continuation.errors import ModelError
from continuation.formats.expansion import Expander, constant_value
from continuation.formulas.expressions import values_over
from continuation.formulas.syntax import Tree, names_in, nodes, substitute

MAX_ENTRIES = 1_000_000
_TABLE = re.compile(r"(\w+)\s+%\s*([0-9]{1,30})\s+(\S+)\s+(\S+)\s+(.+)")
_ARGUMENT = "table argument"  # no name in a file holds a blank
_VALUES_PER_TERM = 200  # computing this many in an array takes about as long as writing out a term
_ROUNDING = 1e-9  # of the spacing: an argument this close to an entry's is that entry's


def read_table(text: str) -> tuple[str, Array, str]:
    """`w % 21 -10 10 exp(-abs(t))` -> the name, the values of t, the formula."""
    if not (found := _TABLE.fullmatch(text)):
        raise ModelError("lookup tables from a file (table) are not supported")
    try:
        count, low, high = int(found[2]), float(found[3]), float(found[4])
    except ValueError:
        low = high = math.nan
    if not math.isfinite(high - low):
        raise ModelError("the ends of a table must be numbers")
    if not 2 <= count <= MAX_ENTRIES:
        raise ModelError(f"a table must have from 2 to {MAX_ENTRIES:,} entries")
    return found[1], low + np.arange(count) * ((high - low) / (count - 1)), found[5]


class Table:
    def __init__(self, expander: Expander, line: int, points: Array, formula: Tree) -> None:
        self.expander, self.line, self.points, self.formula = expander, line, points, formula
        self.parts: dict[str, Array] = {}  # the parts of `template` that depend on t alone, at every point
        self.active = False
        expander.spend(len(points) // _VALUES_PER_TERM)

    def formula_at(self, t: Tree) -> Tree:
        with self.expander.source.blame(self.line):
            if self.active:
                raise ModelError("the table depends on itself")
            self.active = True
            try:
                return self.expander.expand(self.formula, {"T": lambda: self.counted(t)})
            finally:
                self.active = False

    def counted(self, tree: Tree) -> Tree:
        self.expander.spend(sum(1 for _ in nodes(tree)))
        return tree

    @cached_property
    def template(self) -> Tree | None:
        """What the entries share, in terms of `parts`. None if each is a case of its own, as where t is an index."""
        with suppress(ModelError):
            return self.without_argument(self.formula_at(_ARGUMENT))
        return None

    def without_argument(self, tree: Tree) -> Tree:
        if set(names_in(tree)) <= {_ARGUMENT}:
            self.expander.spend(sum(1 for _ in nodes(tree)) * len(self.points) // _VALUES_PER_TERM)
            self.parts[name := f"part {len(self.parts)}"] = values_over(tree, self.points)
            return name
        return (tree[0], *map(self.without_argument, tree[1:])) if isinstance(tree, tuple) else tree

    def numbers(self, index: int) -> dict[str, float] | None:
        """The values of `parts` at one point, if they define the entry."""
        if self.template is None:
            return None
        numbers = {name: float(values[index]) for name, values in self.parts.items()}
        return numbers if all(map(math.isfinite, numbers.values())) else None

    def likeness(self, index: int) -> Hashable:
        """The entry, if it is a plain number; else something that it shares with equal entries only."""
        if (numbers := self.numbers(index)) is None:
            return index
        return numbers[self.template] if self.template in numbers else tuple(numbers.values())

    def entry(self, index: int) -> Tree:
        if (numbers := self.numbers(index)) is None or self.template is None:
            return self.formula_at(float(self.points[index]))
        return self.counted(substitute(self.template, numbers))

    def look_up(self, argument: Tree) -> Tree:
        """The straight line through the two nearest entries, beyond the ends too."""
        last, low = len(self.points) - 1, float(self.points[0])
        if not (spacing := (float(self.points[-1]) - low) / last):
            raise ModelError("a table whose ends are equal cannot be used as a function")
        place: Tree = ("*", ("+", argument, -low), ("inv", spacing))
        if names_in(argument):
            index: Tree = ("min", ("max", ("floor", place), 0.0), last - 1.0)
            left, right = (self.formula_at(("+", t, ("*", index, spacing))) for t in (low, low + spacing))
        else:
            place = constant_value(place)
            if abs(place - round(place)) < _ROUNDING and 0 <= round(place) <= last:
                return self.entry(round(place))
            below = min(max(math.floor(place), 0), last - 1)
            index, left, right = float(below), self.entry(below), self.entry(below + 1)
        return self.counted(("+", left, ("*", ("+", place, ("neg", index)), ("+", right, ("neg", left)))))
