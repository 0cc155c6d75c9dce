"""The period of a forcing: worked out, checked, and made the unit of time.

With the period P(p) and the phase s = t / P, the equations become dx/ds = P f(x, p, P s). Their period is 1 whatever
the parameters are, and their derivatives by the parameters take in those of P.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from functools import lru_cache, partial

import numpy as np
import symengine as se

from continuation.arrays import Array
from continuation.equations.base import Equations
from continuation.equations.definition import Definition
from continuation.equations.differences import DifferenceEquations
from continuation.equations.symbolic import SymbolicEquations
from continuation.errors import InputError
from continuation.formulas.calculus import Expression
from continuation.formulas.expressions import TIME

Values = Mapping[str, float]

HIGHEST_HARMONIC = 64  # of the common frequency; beyond it, frequencies count as incommensurate
MISMATCH = 1e-5  # of a rate after one period, beside its variation; a period may be given to seven digits
_GOLDEN = (np.arange(1, 513) * 0.6180339887498949) % 1
_PHASES = np.concatenate([2 * _GOLDEN, 60 * _GOLDEN, 1000**_GOLDEN])  # at which the rates are compared


class _NotHarmonic(Exception):
    pass


def value_of(definition: Definition, formula: str, parameters: Values) -> float:
    names, function = definition.compiled(formula)
    if others := [name for name in names if name not in definition.parameters]:
        raise InputError(f"the period must be a number or a formula in the parameters, but it depends on {others[0]}")
    return function(np.array([parameters[name] for name in names] or [0.0])).item()


def implied_period(definition: Definition, parameters: Values, state: Values) -> str | None:
    """As a formula, if the time enters only through sines and cosines of commensurate frequencies."""
    equations = definition.equations
    if not isinstance(equations, SymbolicEquations):
        return None
    try:
        frequencies = equations.once("frequencies", lambda: _frequencies(equations))
        values = [abs(value_of(definition, str(frequency), parameters)) for frequency in frequencies]
    except (_NotHarmonic, InputError):
        return None
    if not values or not 0 < min(values) <= max(values) < math.inf:
        return None
    ratios = [Fraction(value / min(values)).limit_denominator(HIGHEST_HARMONIC) for value in values]
    if any(abs(ratio * min(values) / value - 1) > 1e-10 for ratio, value in zip(ratios, values, strict=True)):
        return None
    turns, slowest = Fraction(math.lcm(*(ratio.denominator for ratio in ratios))), frequencies[np.argmin(values)]
    if turns > HIGHEST_HARMONIC:
        return None
    # A square or a product of sines repeats sooner. An amplitude that is zero for now must not decide that.
    generic = {name: value or 0.37 for name, value in parameters.items()}
    period = 2 * math.pi * turns / abs(value_of(definition, str(slowest), generic))
    for divisor in 2, 2, 3:
        if _mismatch(definition, generic, state, period / divisor, 1e-10, strict=True) is None:
            period, turns = period / divisor, turns / divisor
    return _written(turns, slowest if value_of(definition, str(slowest), parameters) > 0 else se.expand(-slowest))


def _frequencies(equations: SymbolicEquations) -> list[Expression]:
    time, seen = se.Symbol(TIME), set()

    def within(expression: Expression) -> Iterator[Expression]:
        if expression in seen or time not in expression.free_symbols:
            return
        if expression == time:
            raise _NotHarmonic
        seen.add(expression)
        if not isinstance(expression, se.sin | se.cos):
            for argument in expression.args:
                yield from within(argument)
            return
        phase, slopes = se.expand(expression.args[0]), []
        for term in phase.args if phase.is_Add else [phase]:
            if (term / time).free_symbols <= set(equations.parameters) - {time}:
                slopes.append(term / time)
            else:  # a phase may itself be modulated
                yield from within(term)
        if slopes:
            yield se.Add(*slopes)

    return sorted({frequency for rate in equations.expressions for frequency in within(rate)}, key=str)


def _written(turns: Fraction, frequency: Expression) -> str:
    """2 pi turns / frequency, with simple numbers restored."""
    factors = frequency.args if frequency.is_Mul else [frequency]
    number = 2 * math.pi * turns / math.prod(float(factor) for factor in factors if factor.is_Number)
    text = repr(number)
    for unit, name in (1, ""), (math.pi, "*pi"):
        simple = Fraction(number / unit).limit_denominator(100)
        if abs(simple * unit / number - 1) < 1e-14 and abs(simple) < 1e6:
            text = f"{simple.numerator}{name}" + f"/{simple.denominator}" * (simple.denominator > 1)
            break
    for factor in factors:
        if factor.is_Pow and factor.args[1] == -1:
            text += f"*{_operand(factor.args[0])}"
        elif not factor.is_Number:
            text += f"/{_operand(factor)}"
    return text.removeprefix("1*")


def _operand(expression: Expression) -> str:
    return str(expression) if expression.is_Symbol else f"({expression})"


def period_fault(definition: Definition, formula: str, parameters: Values, state: Values) -> str | None:
    """Why the formula is no period of the equations at these parameter values."""
    period = value_of(definition, formula, parameters)
    if not 0 < period < math.inf:
        return f"the period {formula} is {period:g}; it must be positive and finite"
    if (row := _mismatch(definition, parameters, state, period, MISMATCH)) is not None:
        return f"the equation for {definition.states[row]} does not repeat after the period {formula} = {period:.10g}"
    return None


def _mismatch(
    definition: Definition, parameters: Values, state: Values, period: float, tolerance: float, *, strict: bool = False
) -> int | None:
    """The first rate that differs one period later, at three states. If `strict`, so does one that is never defined."""
    phases = _PHASES if isinstance(definition.equations, SymbolicEquations) else _PHASES[::4]
    start = np.array([state.get(name) or 0.4 for name in definition.states])
    inputs = np.empty((2, 3, len(phases), len(start) + len(parameters) + 1))
    inputs[..., : len(start)] = start * (
        1 + np.multiply.outer(np.array([[0.02], [-0.6], [2]]), 0.5 + np.resize(_GOLDEN, len(start)))
    )
    inputs[..., len(start) : -1] = [parameters[name] for name in definition.parameters]
    inputs[..., -1] = period * np.array([[phases], [phases + 1]])
    with np.errstate(all="ignore"):
        now, later = definition.equations.rates()(inputs)
        high, low = np.fmax.reduce(now, axis=1, keepdims=True), np.fmin.reduce(now, axis=1, keepdims=True)
        differs = abs(later - now) > tolerance * (high - low) + 1e-12 * np.fmax(abs(high), abs(low))
    rows = np.flatnonzero(differs.any(axis=(0, 1)) | (strict & np.isnan(high).all(axis=(0, 1))))
    return int(rows[0]) if len(rows) else None


def phased(definition: Definition, formula: str) -> Equations:
    """dx/ds, with the phase s as the last parameter."""
    equations = definition.equations

    def build() -> Equations:
        if isinstance(equations, SymbolicEquations):
            period, time = definition.expression(formula), se.Symbol(TIME)
            rates = [period * rate.xreplace({time: period * time}) for rate in equations.expressions]
            return SymbolicEquations(rates, equations.states, equations.parameters)
        if not isinstance(equations, DifferenceEquations):  # a saved function, which refuses by itself
            return equations

        @lru_cache(maxsize=8)
        def period_at(*values: float) -> float:
            return value_of(definition, formula, dict(zip(definition.parameters, values, strict=True)))

        def rescaled(function: Callable[[Array], Array], point: Array) -> Array:
            period, timed = period_at(*point[equations.size : -1].tolist()), point.copy()
            timed[-1] *= period
            return period * function(timed)

        jacobian = equations.jacobian and partial(rescaled, equations.jacobian)
        typical = np.append(equations.typical[:-1], 1.0)
        function = partial(rescaled, equations.function)
        return DifferenceEquations(function, equations.size, typical, equations.noise, jacobian)

    return equations.once(("phased", formula), build)
