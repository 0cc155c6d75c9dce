"""`delay(x, tau)` in a formula: each state at each delay becomes a symbol of its own."""

from collections.abc import Iterable, Sequence

import symengine as se

from continuation.errors import ModelError
from continuation.formulas.calculus import Expression


class Lags:
    def __init__(self, states: Iterable[str], parameters: Iterable[str]) -> None:
        self._states, self._parameters = [*map(se.Symbol, states)], {*map(se.Symbol, parameters)}
        self.symbols: dict[Expression, list[Expression]] = {}  # delay -> the states that long ago

    def delayed(self, expression: Expression, lag: Expression) -> Expression:
        """The value that an expression had `lag` ago."""
        if others := lag.free_symbols - self._parameters:
            raise ModelError(
                f"delays that depend on the state or the time are not supported, and this one depends on "
                f"{min(map(str, others))}"
            )
        if lag.is_Number and float(lag) < 0:
            raise ModelError(f"negative delays are not supported, and this one is {float(lag):g}")
        if self.used_in([expression]):
            raise ModelError("a delay within a delay is not supported; add the two up")
        if expression.free_symbols - self._parameters - {*self._states}:
            raise ModelError("delays of the time are not supported")
        if lag.is_Number and float(lag) == 0:
            return expression
        symbols = self.symbols.setdefault(lag, [se.Symbol(f"delay({state}, {lag})") for state in self._states])
        return expression.xreplace(dict(zip(self._states, symbols, strict=True)))

    def used_in(self, expressions: Sequence[Expression]) -> list[Expression]:
        present = {symbol for each in expressions for symbol in each.free_symbols} if self.symbols else set()
        return [lag for lag, symbols in self.symbols.items() if present.intersection(symbols)]

    def at_rest(self, expression: Expression) -> Expression:
        """With the past equal to the present."""
        pairs = (zip(symbols, self._states, strict=True) for symbols in self.symbols.values())
        return expression.xreplace({past: now for each in pairs for past, now in each})
