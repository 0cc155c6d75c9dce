"""Functions that SymEngine cannot differentiate, or differentiates into 0 * inf, with rules of our own.

In an expression they are undefined function calls. `Calculus` swaps each call for a symbol, applies the chain rule
across those symbols, and writes them out as plain SymEngine only for the compiler.

    less, at_most, equal (a, b)   1 or 0
    angle(y, x)                   atan2
    whole(a)                      floor
    excess(a, ...)                by how much the largest passes 32, or 0; held constant when differentiating
    NAME remainder(u, m, k)       the k-th derivative of a quotient from `series`
    select(c, a, b)               a where c is not 0, else b; what the other branch holds, even NaN, has no effect
    power(c, b, n, m)             c b^n log(b)^m, and its limit 0 where c = 0, or b = 0 < n

The inner parts of a deeply nested formula are hidden in the same way, as stages. The derivative of a stage is another
stage, so the work grows in proportion to the depth, where the chain rule written out would grow as a high power of it.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import symengine as se

from continuation.formulas.series import write_remainder

Expression = Any  # SymEngine ships no types

ZERO, ONE = se.S.Zero, se.S.One
less, at_most, equal, angle, whole, excess = map(se.Function, ("less", "at_most", "equal", "angle", "whole", "excess"))
_STAGE_DEPTH = 4  # functions and powers within each other; ordinary rate laws stay below it
_PLAIN = {"angle": se.atan2, "whole": se.floor, "stage": lambda part: part}
_RELATIONS = {"less": se.Lt, "at_most": se.Le, "equal": se.Eq}


def number(value: float) -> Expression:
    """Floating point, since exact numbers can grow without bound; but 0 and ±1 are exact, so that they drop out."""
    return se.Integer(int(value)) if value in (0, 1, -1) else se.RealDouble(value)


def select(condition: Expression, chosen: Expression, otherwise: Expression) -> Expression:
    return chosen if chosen == otherwise else se.Function("select")(condition, chosen, otherwise)


def power(factor: Expression, base: Expression, exponent: Expression, logarithms: Expression = ZERO) -> Expression:
    return ZERO if factor.is_zero else se.Function("power")(factor, base, exponent, logarithms)


def _written_power(factor: Expression, base: Expression, exponent: Expression, logarithms: Expression) -> Expression:
    value = factor * (se.UnevaluatedExpr(base) if base.is_Mul else base) ** exponent  # (c x)^n, not c^n x^n
    if logarithms != 0:
        at_zero = se.Piecewise((0, se.Lt(0, exponent)), (value * se.log(base) ** logarithms, True))
        value = se.Piecewise((at_zero, se.Eq(base, 0)), (value * se.log(base) ** logarithms, True))
    return value if factor.is_Number else se.Piecewise((0, se.Eq(factor, 0)), (value, True))


def _written_call(name: str, arguments: list[Expression]) -> Expression:
    if name in _RELATIONS:
        return se.Piecewise((1, _RELATIONS[name](*arguments)), (0, True))
    if name == "select":
        return se.Piecewise((arguments[2], se.Eq(arguments[0], 0)), (arguments[1], True))
    if name == "power":
        return _written_power(*arguments)
    if name == "excess":
        return se.Max(32, *arguments) - 32
    return _PLAIN[name](*arguments) if name in _PLAIN else write_remainder(name, *arguments)


def _is_nonlinear(node: Expression) -> bool:
    return node.is_Pow or isinstance(node, se.Function)


class Calculus:
    """Differentiates and writes out the expressions that went through `hide`."""

    def __init__(self) -> None:
        self._symbols: dict[Expression, Expression] = {}  # call -> its symbol
        self._calls: dict[Expression, tuple[str, tuple[Expression, ...]]] = {}  # symbol -> name, hidden arguments
        self._hidden: dict[Expression, Expression] = {}
        self._depths: dict[Expression, int] = {}

    def hide(self, expression: Expression) -> Expression:
        """The expression with a symbol in place of each call and each stage."""
        calls, seen, pending = {}, set(), [expression]
        while pending:
            node = pending.pop()
            if isinstance(node, se.FunctionSymbol) or (node is not expression and self._is_stage(node)):
                calls[node] = self._symbols.get(node) or self._new_symbol(node)
            elif node not in seen:
                seen.add(node)
                pending += node.args
        return expression.xreplace(calls) if calls else expression

    def _depth(self, node: Expression) -> int:
        """How many functions and powers lie within each other."""
        if node not in self._depths:
            self._depths[node] = _is_nonlinear(node) + max(map(self._depth, node.args), default=0)
        return self._depths[node]

    def _is_stage(self, node: Expression) -> bool:
        return _is_nonlinear(node) and self._depth(node) % _STAGE_DEPTH == 0

    def _new_symbol(self, node: Expression) -> Expression:
        name, parts = (node.get_name(), node.args) if isinstance(node, se.FunctionSymbol) else ("stage", [node])
        self._symbols[node] = self._symbol(name, tuple(map(self.hide, parts)))
        return self._symbols[node]

    def _symbol(self, name: str, arguments: tuple[Expression, ...]) -> Expression:
        if (name, arguments) not in self._hidden:
            symbol = self._hidden[name, arguments] = se.Symbol(f"call {len(self._calls)}")
            self._calls[symbol] = (name, arguments)
        return self._hidden[name, arguments]

    def _call(self, call: Expression) -> Expression:
        """Like `hide`, for one call whose arguments are hidden already."""
        return self._symbol(call.get_name(), call.args) if isinstance(call, se.FunctionSymbol) else call

    def comparisons(self) -> list[tuple[Expression, Expression]]:
        """The inequalities hidden so far, inner ones first, each with its symbol."""
        return [pair for pair in self._symbols.items() if self._calls[pair[1]][0] in ("less", "at_most")]

    def variables(self, expression: Expression) -> set[Expression]:
        """The symbols that the expression depends on, inside calls too."""
        found: set[Expression] = set()
        pending = [expression]
        while pending:
            for symbol in pending.pop().free_symbols - found:
                found.add(symbol)
                pending += self._calls[symbol][1] if symbol in self._calls else ()
        return found

    def along(self, direction: Mapping[Expression, Expression]) -> Callable[[Expression], Expression]:
        """The operator Σ direction[z] ∂/∂z."""
        slopes = dict(direction)

        def derivative(expression: Expression) -> Expression:
            terms = []
            for symbol in sorted((s for s in expression.free_symbols if s in slopes or s in self._calls), key=str):
                if symbol not in slopes:
                    slopes[symbol] = self._rule(*self._calls[symbol], derivative)
                if not slopes[symbol].is_zero:
                    terms.append(expression.diff(symbol) * slopes[symbol])
            return se.Add(*terms)

        return derivative

    def _rule(self, name: str, arguments: tuple[Expression, ...], d: Callable[[Expression], Expression]) -> Expression:
        if name == "stage":
            slope = d(arguments[0])
            return self._symbol(name, (slope,)) if slope.args else slope
        if name == "select":
            return self._call(select(arguments[0], d(arguments[1]), d(arguments[2])))
        if name == "power":
            c, b, n, m = arguments
            by_base = power(c * n * d(b), b, n - 1, m), power(c * m * d(b), b, n - 1, m - 1)
            return se.Add(*map(self._call, (power(d(c), b, n, m), *by_base, power(c * d(n), b, n, m + 1))))
        if name == "angle":
            y, x = arguments
            return (x * d(y) - y * d(x)) / (x**2 + y**2)
        if name.endswith("remainder"):
            u, order, count = arguments
            return d(u) * self._symbol(name, (u, order, count + 1))
        return ZERO

    def write_out(
        self, expressions: Iterable[Expression], renamed: Mapping[Expression, Expression] | None = None
    ) -> list[Expression]:
        """The expressions in SymEngine's own functions, with some symbols renamed.

        Each call is written once and shared: comparing two copies of a deep formula takes SymEngine exponential time.
        """
        written = dict(renamed or {})

        def write(expression: Expression) -> Expression:
            symbols = expression.free_symbols
            for symbol in symbols:
                if symbol in self._calls and symbol not in written:
                    name, arguments = self._calls[symbol]
                    written[symbol] = _written_call(name, list(map(write, arguments)))
            return expression.xreplace({symbol: written[symbol] for symbol in symbols if symbol in written})

        return list(map(write, expressions))
