"""Equations held as SymEngine expressions: exact derivatives, compiled by LLVM."""

from collections.abc import Sequence

import symengine as se

from continuation.arrays import Array
from continuation.equations.base import Equations
from continuation.equations.compiled import Function, MachineCode
from continuation.errors import ModelError
from continuation.formulas.calculus import ONE, ZERO, Calculus, Expression


def compile_expressions(inputs: Sequence[Expression], outputs: Sequence[Expression]) -> Function:
    calculus = Calculus()
    return _compile(calculus, inputs, [calculus.hide(se.sympify(output)) for output in outputs])


def compile_jet(
    inputs: Sequence[Expression], outputs: Sequence[Expression], variables: Sequence[Expression]
) -> Function:
    """The outputs, then their gradients by rows."""
    calculus = Calculus()
    hidden = [calculus.hide(output) for output in outputs]
    return _compile(calculus, inputs, hidden + _gradients(calculus, hidden, variables))


def _compile(calculus: Calculus, inputs: Sequence[Expression], outputs: Sequence[Expression]) -> Function:
    # The compiler's own temporaries are called x0, x1, ..., as a user's states may be.
    slots = dict(zip(inputs, _symbols("input", len(inputs)), strict=True))
    try:
        written = calculus.write_out(outputs, slots)
        # Optimised, SymEngine's fast-math code can be wrong in the first digit. Unoptimised it also compiles faster.
        compiled = se.Lambdify(list(slots.values()), written, backend="llvm", cse=True, opt_level=0)
    except RuntimeError as error:  # a constant such as 1/(x < x) that shows only once the calls are written out
        raise ModelError(f"the equations hold a term that is not a finite real number ({error})") from None
    return MachineCode(compiled, len(inputs), len(outputs))


def _symbols(prefix: str, count: int) -> list[Expression]:
    """Symbols that no user's name can equal, since names hold no blank."""
    return [se.Symbol(f"{prefix} {i}") for i in range(count)]


def _gradients(
    calculus: Calculus, expressions: Sequence[Expression], variables: Sequence[Expression]
) -> list[Expression]:
    partials, entries = {z: calculus.along({z: ONE}) for z in variables}, []
    for expression in expressions:
        present = calculus.variables(expression)
        entries += [partials[z](expression) if z in present else ZERO for z in variables]
    return entries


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

    def _hidden(self) -> tuple[Calculus, list[Expression]]:
        calculus = Calculus()
        return calculus, [calculus.hide(expression) for expression in self.expressions]

    def _jet(self, free: tuple[int, ...]) -> Function:
        return compile_jet(self.states + self.parameters, self.expressions, self._variables(free))

    def _curvature(self, free: tuple[int, ...]) -> Function:
        calculus, rates = self._hidden()
        variables = self._variables(free)
        direction = _symbols("v", len(variables))
        slopes = list(map(calculus.along(dict(zip(variables, direction, strict=True))), rates))
        return _compile(calculus, self.states + self.parameters + direction, _gradients(calculus, slopes, variables))

    def _form(self, order: int) -> Function:
        calculus, outputs = self._hidden()
        inputs = self.states + self.parameters
        for level in range(order):
            direction = _symbols(f"v{level}", self.size)
            inputs = inputs + direction
            outputs = list(map(calculus.along(dict(zip(self.states, direction, strict=True))), outputs))
        return _compile(calculus, inputs, outputs)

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
