"""Equations held as SymEngine expressions: exact derivatives, compiled by LLVM."""

from collections.abc import Sequence
from typing import Any

import symengine as se

from continuation.model.equations import Equations
from continuation.native import Array, NativeFunction

Expression = Any  # SymEngine ships no types


def compile_expressions(inputs: Sequence[Expression], outputs: Sequence[Expression]) -> NativeFunction:
    compiled = se.Lambdify(list(inputs), list(outputs), backend="llvm", cse=True, opt_level=1)
    pointer, data = compiled.as_ctypes()
    return NativeFunction(pointer, data.value, len(outputs), owner=compiled)


def _symbols(prefix: str, count: int) -> list[Expression]:
    """Symbols that no user's name can equal, since names hold no blank."""
    return [se.Symbol(f"{prefix} {i}") for i in range(count)]


def _along(expression: Expression, variables: Sequence[Expression], direction: Sequence[Expression]) -> Expression:
    present = expression.free_symbols
    return se.Add(*(expression.diff(z) * v for z, v in zip(variables, direction, strict=True) if z in present))


class SymbolicEquations(Equations):
    def __init__(
        self, expressions: Sequence[Expression], states: Sequence[Expression], parameters: Sequence[Expression]
    ) -> None:
        super().__init__()
        self.expressions = [se.sympify(expression) for expression in expressions]
        self.states = list(states)
        self.parameters = list(parameters)
        self.size = len(self.states)
        self.parameter_count = len(self.parameters)

    def _variables(self, free: tuple[int, ...]) -> list[Expression]:
        return self.states + [self.parameters[i] for i in free]

    def _gradients(self, expressions: Sequence[Expression], free: tuple[int, ...]) -> list[Expression]:
        variables, entries = self._variables(free), []
        for expression in expressions:
            present = expression.free_symbols
            entries += [expression.diff(z) if z in present else se.S.Zero for z in variables]
        return entries

    def _jet(self, free: tuple[int, ...]) -> NativeFunction:
        outputs = self.expressions + self._gradients(self.expressions, free)
        return compile_expressions(self.states + self.parameters, outputs)

    def _curvature(self, free: tuple[int, ...]) -> NativeFunction:
        variables = self._variables(free)
        direction = _symbols("v", len(variables))
        slopes = [_along(expression, variables, direction) for expression in self.expressions]
        return compile_expressions(self.states + self.parameters + direction, self._gradients(slopes, free))

    def _form(self, order: int) -> NativeFunction:
        inputs, outputs = self.states + self.parameters, self.expressions
        for level in range(order):
            direction = _symbols(f"v{level}", self.size)
            inputs = inputs + direction
            outputs = [_along(expression, self.states, direction) for expression in outputs]
        return compile_expressions(inputs, outputs)

    def _reduced(self, dependent: tuple[int, ...], laws: Array) -> Equations:
        kept = [i for i in range(self.size) if i not in dependent]
        states = [self.states[i] for i in kept]
        totals = _symbols("total", len(dependent))
        eliminated = {
            self.states[i]: total - se.Add(*(float(c) * y for c, y in zip(law, states, strict=True) if c))
            for i, total, law in zip(dependent, totals, laws, strict=True)
        }
        expressions = [self.expressions[i].xreplace(eliminated) for i in kept]
        return SymbolicEquations(expressions, states, self.parameters + totals)
