"""Exact rewritings that keep 0/0 and inf/inf out of a formula and its derivatives.

0/0. A factor that vanishes with u, such as exp(u) - 1, equals u times a quotient from `series` that does not. Where
one factor of a product has a zero and another a pole at the same place, both are written so, and u cancels.

inf/inf. A denominator with terms exp(u) is divided through by exp(M), where M follows the largest u. The value does
not depend on M, so M counts as a constant when differentiating.
"""

import math
from collections.abc import Iterator
from functools import cache

import symengine as se

from continuation.formulas.calculus import ONE, Expression, excess, power
from continuation.formulas.series import SERIES, remainder, taylor_polynomial

_MAX_TERMS = 24  # longer sums are not multiplied out for comparison
_MAX_POLES = 12  # tried in one product
_MAX_SHIFTS = 3  # sigmoids within sigmoids; each rescaling repeats its argument, so more would swell the formula
_ROUNDING = 2e-15  # coefficients this close were the same before rounding, as in 0.1*v + 4 and (v + 40)/10

Terms = dict[Expression, float]  # monomial -> coefficient
Split = tuple[Expression, int, Expression]  # u, m, r: the expression is u^m r


def _factors(expression: Expression) -> tuple[Expression, ...]:
    return expression.args if expression.is_Mul else (expression,)


def _as_power(factor: Expression) -> tuple[Expression, int]:
    if factor.is_Pow and factor.args[1].is_Integer and not _is_exp(factor):
        return factor.args[0], int(factor.args[1])
    return factor, 1


def _is_exp(factor: Expression) -> bool:
    return factor.is_Pow and factor.args[0] == se.E


def _as_series(factor: Expression) -> tuple[str, Expression] | None:
    """The name in SERIES, and u, if the factor is one of those functions."""
    if _is_exp(factor):
        return "exp", factor.args[1]
    if factor.is_Pow and factor.args[1] == se.Rational(1, 2):
        return "sqrt", factor.args[0] - 1
    name = type(factor).__name__
    return (name, factor.args[0] - int(name == "log")) if name in SERIES else None


def _same(first: Terms | None, second: Terms | None) -> bool:
    if not first or not second or first.keys() != second.keys():
        return False
    return all(math.isclose(first[monomial], second[monomial], rel_tol=_ROUNDING) for monomial in first)


class Regulariser:
    """Rewrites expressions, remembering the parts that they share."""

    def __init__(self) -> None:
        self.rewrite = cache(self._rewrite)
        self.shifts = cache(self._shifts)
        self.terms = cache(self._terms)
        self.split = cache(self._split)
        self.extract = cache(self._extract)

    def _rewrite(self, expression: Expression) -> Expression:
        if expression.is_Mul:
            for pole in list(dict.fromkeys(self.poles(expression)))[:_MAX_POLES]:
                orders, rests = zip(*[self.extract(factor, pole) for factor in _factors(expression)], strict=True)
                if min(orders) < 0 < max(orders):
                    expression = se.Mul(pole ** sum(orders), *rests)
        old = expression.args
        new = tuple(map(self.rewrite, old))
        if new != old:
            rebuild = se.Function(expression.get_name()) if isinstance(expression, se.FunctionSymbol) else None
            expression = (rebuild or expression.func)(*new)
        if self.shifts(expression) < _MAX_SHIFTS:
            expression = _without_overflow(expression)
        return _without_zero_times_infinity(expression)

    def _shifts(self, expression: Expression) -> int:
        """How deeply the rescalings by exp(M) are nested."""
        is_shift = isinstance(expression, se.FunctionSymbol) and expression.get_name() == "excess"
        return is_shift + max(map(self.shifts, expression.args), default=0)

    def poles(self, product: Expression, within_sums: bool = True) -> Iterator[Expression]:
        """Expressions whose zeros make the product infinite."""
        for base, exponent in map(_as_power, _factors(product)):
            if exponent < 0:
                yield from self.zeros(base)
            elif base.is_Add and within_sums and len(base.args) <= _MAX_TERMS:
                for term in base.args:
                    yield from self.poles(term, within_sums=False)

    def zeros(self, product: Expression) -> Iterator[Expression]:
        for base, exponent in map(_as_power, _factors(product)):
            if exponent > 0 and not base.is_Number and not _is_exp(base):
                if split := self.split(base):
                    yield from self.zeros(split[0])
                    continue
                yield base
                if base.is_Add:  # a factor common to all terms is a factor of any one
                    yield from self.zeros(min(base.args, key=lambda term: len(term.args) - term.is_Number))

    def _extract(self, expression: Expression, zero: Expression) -> tuple[int, Expression]:
        """m and r such that the expression is zero^m r."""
        if expression == zero:
            return 1, ONE
        if not expression.args or not expression.free_symbols & zero.free_symbols:
            return 0, expression
        base, exponent = _as_power(expression)
        if exponent != 1:
            order, rest = self.extract(base, zero)
            return (order * exponent, rest**exponent) if order else (0, expression)
        if expression.is_Add and zero.is_Add and (ratio := self.ratio(expression, zero)) is not None:
            return 1, ratio
        if split := self.split(expression):
            order, rest = self.extract(split[0], zero)
            if order > 0:
                return order * split[1], rest ** split[1] * split[2]
        if expression.is_Mul or expression.is_Add:
            parts = [self.extract(part, zero) for part in expression.args]
            order = (sum if expression.is_Mul else min)(m for m, _ in parts)
            if order and expression.is_Mul:
                return order, se.Mul(*(rest for _, rest in parts))
            if order:
                return order, se.Add(*(zero ** (m - order) * rest for m, rest in parts))
        return 0, expression

    def _split(self, expression: Expression) -> Split | None:
        if isinstance(expression, se.sinh | se.tanh | se.tan):
            u = expression.args[0]
            if isinstance(expression, se.tan):
                return u, 1, remainder("sin", 1, u) / se.cos(u)
            if isinstance(expression, se.tanh):
                return u, 1, 1 / (remainder("u/expm1", 0, 2 * u) + u)
            return u, 1, 1 / remainder("u/sinh", 0, u)
        if not expression.is_Add:
            found = _as_series(expression)
            if found and SERIES[found[0]].coefficient(0) == 0:
                return found[1], 1, remainder(found[0], 1, found[1])
            return None
        if len(expression.args) == 2 and (split := _difference_of_exponentials(*expression.args)):
            return split
        return self.taylor_remainder(expression) if len(expression.args) <= 8 else None

    def taylor_remainder(self, total: Expression) -> Split | None:
        """Recognise c g(u) less its first Taylor terms: 1 - cos(u), u - sin(u), exp(u) - 1 - u."""
        for term in total.args:
            for factor in _factors(term):
                if found := _as_series(factor):
                    (name, u), scale = found, term / factor
                    others = self.terms(term - total)
                    for order in filter(SERIES[name].coefficient, range(1, 6)):
                        if _same(others, self.terms(scale * taylor_polynomial(name, order, u))):
                            return u, order, scale * remainder(name, order, u)
        return None

    def ratio(self, first: Expression, second: Expression) -> Expression | None:
        """first/second for two sums, if that is a single term."""
        above, below = self.terms(first), self.terms(second)
        if not above or not below or len(above) != len(below):
            return None
        leading, scale = next(iter(below.items()))
        for monomial, coefficient in above.items():
            ratio = monomial / leading
            if _same(above, {ratio * m: coefficient / scale * c for m, c in below.items()}):
                return coefficient / scale * ratio
        return None

    def _terms(self, expression: Expression) -> Terms | None:
        """The expression multiplied out, unless that is long."""
        if expression.is_Number:
            return {ONE: float(expression)}
        base, exponent = _as_power(expression)
        if not (expression.is_Add or expression.is_Mul or (base.is_Add and 1 < exponent < 6)):
            return {expression: 1.0}
        result: Terms = {} if expression.is_Add else {ONE: 1.0}
        for part in map(self.terms, expression.args if exponent == 1 else [base] * exponent):
            if part is None:
                return None
            if expression.is_Add:
                pairs = [*result.items(), *part.items()]
            else:
                pairs = [(a * b, c * d) for a, c in result.items() for b, d in part.items()]
            result = {}
            for monomial, coefficient in pairs:
                result[monomial] = result.get(monomial, 0.0) + coefficient
            if len(result) > _MAX_TERMS:
                return None
        return {monomial: coefficient for monomial, coefficient in result.items() if coefficient}


def _difference_of_exponentials(first: Expression, second: Expression) -> Split | None:
    """Recognise second * (1 - exp(u))."""
    if any(map(_is_exp, _factors(second))):
        first, second = second, first
    scale, exponents = -1.0, []
    for factor in _factors(first / second):
        if factor.is_Number:
            scale *= float(factor)
        elif _is_exp(factor):
            exponents.append(factor.args[1])
        else:
            return None
    if not exponents or not 0 < scale < math.inf:
        return None
    u = exponents[0] if math.isclose(scale, 1, rel_tol=_ROUNDING) else exponents[0] + math.log(scale)
    return u, 1, -second / remainder("u/expm1", 0, u)


def _without_zero_times_infinity(expression: Expression) -> Expression:
    """A root such as sqrt(max(x, 0)) has the slope 0 where its argument has."""
    if expression.is_Pow and not _is_exp(expression) and not expression.args[1].is_Integer:
        return expression if expression.args[0].is_Symbol else power(ONE, *expression.args)
    return expression


def _without_overflow(expression: Expression) -> Expression:
    logarithm = isinstance(expression, se.log)
    if not logarithm and not (expression.is_Pow and expression.args[1].is_Number and expression.args[1].is_negative):
        return expression
    total = expression.args[0]
    if isinstance(total, se.cosh):
        total = se.exp(total.args[0]) / 2 + se.exp(-total.args[0]) / 2
    exponents = [f.args[1] for term in total.args for f in _factors(term) if _is_exp(f)] if total.is_Add else []
    if not exponents:
        return expression
    shift = excess(*exponents)
    scaled = se.Add(*(term * se.exp(-shift) for term in total.args))
    return shift + se.log(scaled) if logarithm else se.exp(shift * expression.args[1]) * scaled ** expression.args[1]
