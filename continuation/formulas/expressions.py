"""From a model's text to SymEngine expressions, within limits that keep SymEngine from hanging or crashing."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

import numpy as np
import symengine as se

from continuation.arrays import Array
from continuation.errors import ModelError, unknown_name
from continuation.formulas.calculus import ONE, ZERO, Expression, at_most, number, power
from continuation.formulas.functions import CONSTANTS, FUNCTIONS, SHORTHANDS, SYNONYMS
from continuation.formulas.lags import Lags
from continuation.formulas.singularities import Regulariser
from continuation.formulas.syntax import CALL, Tree, names_in, parse, point_at

TIME = "t"  # in any model that gives the name no other meaning
MAX_OPERATIONS = 1_000_000  # in one formula, with its definitions written out
MAX_DEPTH = 200  # likewise
_MAX_DEGREE = 16  # SymEngine turns (c x)^n into c^n x^n, which can overflow; higher powers are kept from it


class FormulaError(ModelError):
    """A fault in the formula for `name`; file readers turn the name into a line."""

    name = ""


class _Term(NamedTuple):
    expression: Expression
    size: int = 1
    depth: int = 0
    degree: float = 1


def canonical(name: str) -> str:
    """Python reads the identifiers µ (micro) and μ (mu) as one; so do we."""
    return unicodedata.normalize("NFKC", name)


@contextmanager
def _blame(name: str, what: str) -> Iterator[None]:
    try:
        yield
    except ModelError as error:
        blamed = FormulaError(f"in {what}: {error}")
        blamed.name = name
        raise blamed from None


class Formulas:
    """The names of a model, and the expression that any formula in those names stands for."""

    def __init__(self, variables: Iterable[str], definitions: Mapping[str, str], lags: Lags | None = None) -> None:
        self._lags = lags
        self._terms = {canonical(name): _Term(se.Symbol(name)) for name in variables}
        self._names = [*variables, *definitions]
        self._regulariser = Regulariser()
        spelling = {canonical(name): name for name in definitions}
        if TIME not in spelling:
            self._terms.setdefault(TIME, _Term(se.Symbol(TIME)))
        trees = {}
        for name, text in definitions.items():
            with _blame(name, f"the definition of {name}"):
                trees[name] = parse(text)
        needs = {
            name: [spelling[used] for used in map(canonical, names_in(tree)) if used in spelling]
            for name, tree in trees.items()
        }
        try:
            order = list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            cycle = error.args[1][::-1]
            with _blame(cycle[0], f"the definition of {cycle[0]}"):
                raise ModelError(f"it depends on itself: {' -> '.join(cycle[:20])}") from None
        for name in order:
            with _blame(name, f"the definition of {name}"):
                builder = _Builder(self._terms, self._names, definitions[name], lags)
                self._terms[canonical(name)] = builder.build(trees[name])

    def expression(self, text: str) -> Expression:
        builder = _Builder(self._terms, self._names, text, self._lags)
        return self._regulariser.rewrite(builder.build(parse(text)).expression)

    def equation(self, state: str, text: str) -> Expression:
        with _blame(state, f"the equation for {state}"):
            return self.expression(text)


class _Builder:
    def __init__(self, terms: Mapping[str, _Term], names: list[str], text: str, lags: Lags | None = None) -> None:
        self.terms, self.names, self.text, self.lags = terms, names, text, lags

    def fault(self, problem: str, name: str) -> ModelError:
        found = re.search(rf"(?<!\w){re.escape(name)}(?!\w)", self.text)
        return ModelError(problem + (point_at(self.text, found.start()) if found else ""))

    def build(self, tree: Tree | _Term) -> _Term:
        if isinstance(tree, _Term):
            return tree
        if isinstance(tree, str):
            return self.look_up(tree)
        if not isinstance(tree, tuple):
            return _Term(number(tree))
        name = str(SYNONYMS.get(tree[0], tree[0]))
        if name == "if" and len(tree) == 4:
            tree = (tree[0], condition := self.build(tree[1]), *tree[2:])
            if condition.expression.is_Number:  # the other branch may well divide by zero
                return self.build(tree[3 if condition.expression.is_zero else 2])
        if name == "*":
            return self.product(tree[1:])
        operands = list(map(self.build, tree[1:]))
        if name in ("min", "max") and len(operands) > 2:
            halves = operands[: len(operands) // 2], operands[len(operands) // 2 :]
            return self.build((name, *[(name, *half) if half[1:] else half[0] for half in halves]))
        if tree[0] == "log" and len(operands) == 2:
            return self.product((("log", operands[0]), ("inv", ("log", operands[1]))))
        if name == "delay" and self.lags is not None:
            self.check_arity(name, 2, len(operands))
            return operands[0]._replace(expression=self.lags.delayed(*(term.expression for term in operands)))
        if name in SHORTHANDS:
            self.check_arity(tree[0], SHORTHANDS[name][0], len(operands))
            return self.build(SHORTHANDS[name][1](*operands))
        if name in FUNCTIONS:
            self.check_arity(tree[0], FUNCTIONS[name].arity, len(operands))
        elif name not in ("+", "^"):
            name = name.removesuffix(CALL)
            if canonical(name) in self.terms:
                raise self.fault(f"{name!r} is not a function; is a * missing?", name)
            known = {*FUNCTIONS, *SHORTHANDS, *SYNONYMS} - {"neg", "inv"}
            raise self.fault(unknown_name("function", name, sorted(filter(str.isidentifier, known))), name)
        return _apply(name, operands)

    def product(self, factors: tuple[Tree | _Term, ...]) -> _Term:
        """Constants are divided, not multiplied by a reciprocal: 49 * (1/49) is below 1, which `floor` would show."""
        parts = [(divides, self.build(factor)) for divides, factor in map(_as_divisor, factors)]
        if all(term.expression.is_Number and not term.expression.is_zero for _, term in parts):
            value = _quotient((divides, float(term.expression)) for divides, term in parts)
            if math.isfinite(value):
                return _Term(number(value))
        return _apply("*", [self.build(("inv", term)) if divides else term for divides, term in parts])

    def check_arity(self, name: str, arity: int, given: int) -> None:
        if given != arity:
            raise self.fault(f"{name} takes {arity} argument{'s' * (arity > 1)}, not {given}", name)

    def look_up(self, name: str) -> _Term:
        if term := self.terms.get(canonical(name)):
            return term
        if name in CONSTANTS:
            return _Term(number(CONSTANTS[name]))
        if name == "e":
            raise self.fault("unknown name 'e': write exp(x) for e^x, and exp(1) for the number", name)
        if name == "time":
            raise self.fault(f"unknown name {name!r}: the time is written {TIME}", name)
        raise self.fault(unknown_name("name", name, self.names), name)


def _as_divisor(factor: Any) -> tuple[bool, Any]:
    """Whether a factor is 1/a, and a if so."""
    return (True, factor[1]) if type(factor) is tuple and factor[0] == "inv" else (False, factor)


def _quotient(parts: Iterable[tuple[bool, Any]]) -> Any:
    result = 1.0
    for divides, value in parts:
        result = result / value if divides else result * value
    return result


def values_over(tree: Tree, points: Array) -> Array:
    """A formula in one name at many values of it, rounded as constants are. It is not finite where it is undefined."""

    def value(node: Any) -> Any:
        if not isinstance(node, tuple):
            return points if isinstance(node, str) else np.asarray(node)
        name = SYNONYMS.get(node[0], node[0])
        if name == "*":
            return _quotient((divides, value(factor)) for divides, factor in map(_as_divisor, node[1:]))
        operands = list(map(value, node[1:]))
        if name in ("+", "^"):
            return sum(operands) if name == "+" else np.power(*operands)
        if name in SHORTHANDS and SHORTHANDS[name][0] == len(operands):
            return value(SHORTHANDS[name][1](*operands))
        if name not in FUNCTIONS or FUNCTIONS[name].arity != len(operands):
            return np.nan
        return np.vectorize(partial(_on_numbers, name), otypes=[float])(*operands)

    with np.errstate(all="ignore"):
        return np.broadcast_to(value(tree), points.shape)


def _on_numbers(name: str, *values: float) -> float:
    try:
        return float((math.pow if name == "^" else FUNCTIONS[name].on_numbers)(*values))
    except (ValueError, OverflowError):
        return math.nan


def _apply(name: str, operands: list[_Term]) -> _Term:
    size = 1 + sum(term.size for term in operands) * (2 if name in ("abs", "min", "max") else 1)
    depth = 1 + max(term.depth for term in operands)
    if size > MAX_OPERATIONS:
        raise ModelError(f"with its definitions written out, the formula passes the limit of {MAX_OPERATIONS:,} terms")
    if depth > MAX_DEPTH:
        raise ModelError(f"with its definitions written out, the formula passes the limit of {MAX_DEPTH} nested levels")
    arguments = [term.expression for term in operands]
    degree = max(term.degree for term in operands)
    if all(argument.is_Number for argument in arguments):
        return _Term(number(_fold(name, [float(argument) for argument in arguments])))
    if name == "+":
        expression = se.Add(*arguments)
        degree = 1 if expression.is_Add else degree
    elif name == "*":
        expression = se.Mul(*arguments)
    elif name == "^":
        expression, degree = _raise(arguments[0], arguments[1], operands[0].degree)
    else:
        expression = FUNCTIONS[name].on_expressions(*arguments)
    if not all(math.isfinite(part) for part in expression.args[:1] or [expression] if part.is_Number):
        raise ModelError("a coefficient is not a finite real number")
    if expression.is_Number:  # the symbols have cancelled
        return _Term(number(float(expression)))
    return _Term(expression, size, depth, degree)


def _raise(base: Expression, exponent: Expression, degree: float) -> tuple[Expression, float]:
    if base.is_Number:
        if base.is_zero:  # 0, 1 or infinite as the exponent is positive, 0 or negative
            return at_most(exponent, ZERO) / at_most(ZERO, exponent), 1
        if float(base) < 0:
            raise ModelError(f"{float(base):g} to a variable power is not a smooth real function")
        return se.exp(number(math.log(float(base))) * exponent), 1
    if not exponent.is_Number or abs(float(exponent)) * degree > _MAX_DEGREE:
        return power(ONE, base, exponent), 1
    value = float(exponent)
    exact = se.Rational(int(2 * value), 2) if (2 * value).is_integer() else exponent
    return base**exact, max(1, abs(value) * degree)


def _fold(name: str, values: list[float]) -> float:
    """Constants are computed here, where a complex or infinite result can be refused."""
    result = sum(values) if name == "+" else math.prod(values) if name == "*" else _on_numbers(name, *values)
    if math.isfinite(result):
        return result
    if name == "^" and values[0] == 0:
        raise ModelError("division by zero")
    shown = [f"({value:g})" if value < 0 and name in "+*^" else f"{value:g}" for value in values]
    raise ModelError(
        f"{name.join(shown) if name in '+*^' else f'{name}({chr(44).join(shown)})'} is not a finite real number"
    )
