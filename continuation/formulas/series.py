"""Quotients such as sin(u)/u and their derivatives: a Taylor series near u = 0, the closed form elsewhere."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

import symengine as se

_TERMS = 70  # enough for a fifth derivative at 0.36 of the radius of convergence
_U, _SIGN = se.Symbol("series argument"), se.Symbol("series sign")
_DECAY = se.exp(-_SIGN * _U)  # exp(-|u|) cannot overflow


class Series(NamedTuple):
    closed: Any  # g(_U)
    coefficient: Callable[[int], float]  # of u^n
    radius: float  # of convergence; for an entire function, a range in which the terms do not cancel much


@cache
def _bernoulli(n: int) -> Fraction:
    """The coefficient of u^n in u/(exp(u) - 1)."""
    if n == 0 or (n > 1 and n % 2):
        return Fraction(n == 0)
    return -sum((b / math.factorial(n - k + 1) for k in range(n) if (b := _bernoulli(k))), Fraction(0))


def _odd(n: int, sign: int = 1) -> int:
    return n % 2 * sign ** (n // 2)


def _arcsine(n: int) -> float:
    return math.comb(n // 2 * 2, n // 2) / 4 ** (n // 2) / max(n, 1)


SERIES = {
    "exp": Series(se.exp(_U), lambda n: 1 / math.factorial(n), 6),
    "sin": Series(se.sin(_U), lambda n: _odd(n, -1) / math.factorial(n), 6),
    "cos": Series(se.cos(_U), lambda n: _odd(n + 1, -1) / math.factorial(n), 6),
    "sinh": Series(se.sinh(_U), lambda n: _odd(n) / math.factorial(n), 6),
    "cosh": Series(se.cosh(_U), lambda n: _odd(n + 1) / math.factorial(n), 6),
    "erf": Series(se.erf(_U), lambda n: _odd(n, -1) * 2 / math.sqrt(math.pi) / math.factorial(n // 2) / max(n, 1), 3),
    "atan": Series(se.atan(_U), lambda n: _odd(n, -1) / max(n, 1), 1),
    "atanh": Series(se.atanh(_U), lambda n: _odd(n) / max(n, 1), 1),
    "asin": Series(se.asin(_U), lambda n: _odd(n) * _arcsine(n), 1),
    "asinh": Series(se.asinh(_U), lambda n: _odd(n, -1) * _arcsine(n), 1),
    "log": Series(se.log(1 + _U), lambda n: -((-1) ** n) / n if n else 0, 1),
    "sqrt": Series(se.sqrt(1 + _U), lambda n: math.comb(2 * n, n) / (-4) ** n / (1 - 2 * n), 1),
    "u/expm1": Series(_SIGN * _U * _DECAY / (1 - _DECAY) - _U * (1 - _SIGN) / 2, lambda n: float(_bernoulli(n)), 6),
    "u/sinh": Series(2 * _SIGN * _U * _DECAY / (1 - _DECAY**2), lambda n: float((2 - 2**n) * _bernoulli(n)), 3),
}


def taylor_polynomial(name: str, order: int, u: Any) -> Any:
    """The terms of g(u) below u^order."""
    return se.Add(*(c * u**n for n in range(order) if (c := SERIES[name].coefficient(n))))


def remainder(name: str, order: int, u: Any) -> Any:
    """(g(u) - its terms below u^order) / u^order, as a call whose last argument counts derivatives."""
    return se.Function(name + " remainder")(u, order, 0)


def write_remainder(call: str, u: Any, order: Any, derivative: Any) -> Any:
    template = _template(call.removesuffix(" remainder"), int(order), int(derivative))
    return template.xreplace({_U: u, _SIGN: se.Piecewise((-1, se.Lt(u, 0)), (1, True))})


@cache
def _template(name: str, order: int, derivative: int) -> Any:
    series = SERIES[name]
    closed = (series.closed - taylor_polynomial(name, order, _U)) / _U**order
    for _ in range(derivative):
        closed = closed.diff(_U)
    # The closed form loses a factor 1/u for each order and each derivative, so the series reaches further with them.
    reach = series.radius * 0.06 * min(6, max(1, order) + derivative)
    coefficients: list[float] = []
    largest = 0.0
    for n in range(_TERMS):
        coefficient = series.coefficient(n + order + derivative) * math.perm(n + derivative, derivative)
        largest = max(largest, abs(coefficient) * reach**n)
        if 0 < abs(coefficient) * reach**n < 1e-17 * largest:
            break
        coefficients.append(coefficient)
    horner = se.S.Zero
    for coefficient in reversed(coefficients):
        horner = horner * _U + coefficient if coefficient else horner * _U
    return se.Piecewise((horner, se.Lt(_U**2, reach**2)), (closed, True))
