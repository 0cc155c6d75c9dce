"""The course of a model's stimuli, and of those events whose times and effects are known without a run."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from continuation.errors import InputError
from continuation.formulas.expressions import TIME
from continuation.formulas.syntax import Tree, names_in, nodes, parse, substitute
from continuation.model.events import Event
from continuation.model.model import Model
from continuation.structure.dependence import Dependence
from continuation.timing.agenda import Agenda
from continuation.timing.timetable import Timetable
from continuation.timing.timing import timing_of

FAR = 1e15  # no switch is looked for beyond this time
TRAIN = 40  # a level that switches this often is a train of pulses, which has shown all that it does
_MOST_TERMS = 400  # in a value that events keep building on


class Span(NamedTuple):
    begin: float
    end: float
    values: dict[str, Tree]  # what events have set so far, in terms of the parameters as they were at first


class History:
    """`timed` are the events that it covers. Any that needs a moving state, or is among `excluded`, is left to runs."""

    def __init__(self, model: Model, excluded: Collection[Event] = ()) -> None:
        if model.definition.rates is None:
            raise InputError("the function depends on the time; pass freeze_time= to Model.from_function")
        self.model, self.uses = model, Dependence(model.definition, ())
        self.definitions = [name for name in self.uses.pruned if name not in model.states]  # each after its parts
        self.moving = set(model.states) - timing_of(model).resting
        self.timed = self._timed([event for event in model.events if event not in excluded])
        self.targets = {target for event in self.timed for target in event.targets}
        self.time = set() if model.definition.defines(TIME) else {TIME}
        sources = self.targets | self.time
        self.changing = [name for name, names in self.uses.written.items() if names & sources]
        self.recurring: set[Event] = set()  # the events that were still happening when the spans were given up

    def _needs(self, texts: Sequence[str]) -> set[str]:
        names = [name for text in texts for name in names_in(parse(text))]
        return set().union(*(self.uses.written[name] if name in self.definitions else {name} for name in names))

    def _timed(self, events: list[Event]) -> list[Event]:
        while True:
            unsteady = {name for event in self.model.events if event not in events for name in event.targets}
            kept = []
            for event in events:
                settings = {target: text for target, text in event.assignments if target not in self.moving}
                if (unsteady | self.moving).isdisjoint(
                    {*settings, *self._needs([*event.conditions, *settings.values()])}
                ):
                    kept.append(event)
            if kept == events:
                return events
            events = kept

    def spans(self, most: int, *, of_rates: bool) -> Iterator[Span]:
        """Between the switches of the events, and `of_rates` too. The last has no end, unless there are over `most`.

        With `of_rates`, the middle of a long train of pulses is skipped.
        """
        model, timing = self.model, timing_of(self.model, self.timed)
        timetable = Timetable(timing.switches if of_rates else timing.event_switches, timing.symbols, FAR)
        agenda, t = Agenda(timing), 0.0
        z = np.array([*(model.state.get(state, 0.0) for state in model.states), *model.parameters.values(), t])
        settings: list[dict[str, Tree]] = [{}]  # after each occurrence
        switched = Counter[int]()  # how often each level has, since the last event or skip
        agenda.attend(t, z)
        for _ in range(most):
            z[-1] = t + timetable.blur(t)
            agenda.attend(t, z)
            if agenda.endless:
                raise InputError(f"at t = {t:g} the model's events trigger each other without end")
            for occurrence in agenda.past[len(settings) - 1 :]:
                then, assignments = settings[occurrence.computed_after], self.timed[occurrence.event].assignments
                new = {name: self._written(parse(text), then, occurrence.computed_at) for name, text in assignments}
                if any(name in then and _is_long(tree) for name, tree in new.items()):
                    self.recurring = {self.timed[each.event] for each in agenda.past[len(agenda.past) // 2 :]}
                    return
                settings.append(settings[-1] | new)
                switched.clear()
            upcoming = [agenda.next_due, *timetable.upcoming(t, z)]
            yield Span(t, end := min(upcoming), settings[-1])
            if end == math.inf:
                return
            switched.update(level for level, time in enumerate(upcoming) if time <= end + timetable.blur(end))
            if of_rates and max(switched.values()) >= TRAIN:
                end = min((time for level, time in enumerate(upcoming) if switched[level] < 2), default=math.inf)
                switched.clear()
                if end == math.inf:
                    return
            t = end
        self.recurring = {self.timed[each.event] for each in agenda.past[len(agenda.past) // 2 :]}

    def _written(self, tree: Tree, values: dict[str, Tree], t: float) -> Tree:
        """A formula at the time t, in terms of the first values of the parameters and of the starts."""
        known: dict[str, Tree] = {}
        for name in names_in(tree):
            if name in values or name in self.time:
                known[name] = values.get(name, t)
            elif name in self.model.states:
                known[name] = parse(self.model.start_formulas.get(name) or repr(self.model.state.get(name, 0.0)))
            elif name in self.definitions and (name in self.changing or self.uses.written[name] & {*self.model.states}):
                known[name] = self._written(self.uses.pruned[name], values, t)
        return substitute(tree, known)


def _is_long(tree: Tree) -> bool:
    return len(list(islice(nodes(tree), _MOST_TERMS))) == _MOST_TERMS
