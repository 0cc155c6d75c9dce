"""What a model's formulas and events say about switching, compiled once for all copies of the model."""

from collections.abc import Sequence
from functools import cached_property

import symengine as se

from continuation.equations.compiled import Function
from continuation.equations.symbolic import SymbolicEquations, compile_expressions
from continuation.errors import ModelError
from continuation.formulas.calculus import ONE, ZERO, Expression, equal
from continuation.formulas.expressions import TIME
from continuation.model.events import Event
from continuation.model.model import Model
from continuation.timing.levels import Level, equalities, flanks_in, levels_in, with_lasting_instants


class Timing:
    """Every function takes z: the states, the parameters and the time."""

    def __init__(self, model: Model, events: Sequence[Event]) -> None:
        definition = model.definition
        self.events, self.names, self._expression = events, [*model.states, *model.parameters], definition.expression
        self.time = se.Symbol("no time" if definition.defines(TIME) else TIME)
        self.symbols = [*map(se.Symbol, self.names), self.time]
        equations = definition.equations
        self.rates = equations.expressions if isinstance(equations, SymbolicEquations) else []
        self.resting = {state for state, rate in zip(model.states, self.rates, strict=False) if rate == 0}
        self.moving = {se.Symbol(state) for state in model.states if state not in self.resting}
        self._triggers = [self._condition(event.trigger) for event in events]
        self._armed = [
            equal(trigger, ZERO) if event.armed is None else self._condition(event.armed)
            for event, trigger in zip(events, self._triggers, strict=True)
        ]
        self._effects: dict[int, Function] = {}

    def _condition(self, text: str) -> Expression:
        expression = self._expression(text)
        if equalities(expression, self.moving):
            raise ModelError("triggers that test a changing state for equality are not supported; use an inequality")
        return with_lasting_instants(expression, self.time)

    def _foreseen(self, levels: list[Level]) -> list[Level]:
        return [level for level in levels if not level.expression.free_symbols & self.moving]

    @cached_property
    def event_switches(self) -> list[Level]:
        """The levels in the triggers that need no moving state."""
        return self._foreseen(levels_in(self._triggers + self._armed, [self.time]))

    @cached_property
    def switches(self) -> list[Level]:
        """The same, with those in the rates."""
        return self._foreseen(levels_in(self.rates + self._triggers + self._armed, [self.time]))

    @cached_property
    def flanks(self) -> list[Level]:
        return self._foreseen(flanks_in(self.rates, self.time))

    @cached_property
    def watched(self) -> list[Level]:
        """The levels in the triggers that only a run can tell, and the triggers that hold them."""
        conditions = [part for part in self._triggers + self._armed if part.free_symbols & self.moving]
        levels = [*levels_in(conditions, {self.time, *self.moving}), *map(Level, conditions)]
        return [level for level in dict.fromkeys(levels) if level.expression.free_symbols & self.moving]

    @cached_property
    def watched_values(self) -> Function:
        return compile_expressions(self.symbols, [level.expression for level in self.watched])

    @cached_property
    def conditions(self) -> Function:
        """z -> whether each event's trigger holds, then whether each is armed"""
        return compile_expressions(self.symbols, [ONE - equal(part, ZERO) for part in self._triggers + self._armed])

    def effect(self, index: int) -> Function:
        """z -> an event's delay, then its new values"""
        if index not in self._effects:
            event = self.events[index]
            texts = [event.delay or "0", *dict(event.assignments).values()]
            self._effects[index] = compile_expressions(self.symbols, list(map(self._expression, texts)))
        return self._effects[index]


def timing_of(model: Model, events: Sequence[Event] | None = None) -> Timing:
    chosen = tuple(model.events if events is None else events)
    return model.definition.equations.once(("timing", *model.parameters, chosen), lambda: Timing(model, chosen))
