"""Expressions that speak of a solution as a whole: "1000/period", "mean(x)", "amplitude(x)/mean(x)"."""

import re
from collections.abc import Callable, Collection
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from continuation.arrays import Array
from continuation.errors import InputError
from continuation.formulas.expressions import TIME
from continuation.model.model import Model

COLUMNS = ("period", "omega", "l1", "saddle_quantity", "max", "min", "rms")  # what some kinds of branch add
MEASURES = ("mean", "amplitude")
_NAME = re.compile(r"(?<![\w.])([^\W\d]\w*)(\s*\()?")


class Term(NamedTuple):
    kind: str  # one of MEASURES; "column"; or "name", for one of the model's own
    text: str


class Measured(NamedTuple):
    """An expression whose terms are evaluated apart. Each stands in `formula` as its key in `terms`."""

    formula: str
    terms: dict[str, Term]

    @property
    def columns(self) -> list[str]:
        return [term.text for term in self.terms.values() if term.kind == "column"]

    def evaluate(self, value_of: Callable[[Term], Array]) -> Array:
        values = {key: value_of(term) for key, term in self.terms.items()}
        return np.asarray(_calculator(tuple(values)).evaluate(self.formula, values))


def measured(model: Model, expression: str) -> Measured | None:
    """None for an ordinary expression. The model's own names come before those of columns and measures."""
    if not isinstance(expression, str) or not any(word in expression for word in (*COLUMNS, *MEASURES)):
        return None
    helpers = dict(model.definition.helpers)
    own = {*model.states, *model.parameters, *model.outputs, *helpers, TIME}
    functions = {name.partition("(")[0].strip() for name in helpers if "(" in name}
    terms: dict[str, Term] = {}
    formula, position = "", 0
    while found := _NAME.search(expression, position):
        formula += expression[position : found.start()]
        name, called, position = found[1], bool(found[2]), found.end()
        if called and name in MEASURES and name not in functions:
            end = _closing(expression, position)
            key = _unused(f"{name}_{len(terms)}", own)
            terms[key] = Term(name, expression[position:end])
            formula, position = formula + key, end + 1
        elif not called and (name in own or name in COLUMNS):
            key = _unused(f"{name}_{len(terms)}", own)
            terms[key] = Term("name" if name in own else "column", name)
            formula += key
        else:
            formula += found[0]
    if all(term.kind == "name" for term in terms.values()):
        return None
    return Measured(formula + expression[position:], terms)


def time_average(values: Array, times: Array) -> float:
    return float(scipy.integrate.simpson(values, x=times) / (times[-1] - times[0]))


def _closing(expression: str, start: int) -> int:
    """The position of the bracket that closes the one before `start`."""
    depth = 1
    for position in range(start, len(expression)):
        depth += {"(": 1, ")": -1}.get(expression[position], 0)
        if not depth:
            return position
    raise InputError(f"a bracket is not closed in {expression!r}")


def _unused(name: str, taken: Collection[str]) -> str:
    return _unused(name + "_", taken) if name in taken else name


@lru_cache(64)
def _calculator(names: tuple[str, ...]) -> Model:
    """A model that knows only these names, for its parser."""
    return Model(dict.fromkeys(names, "0"), {})
