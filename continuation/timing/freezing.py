"""A model whose rates no longer depend on the time, and in which the events that are set for earlier times are past."""

from collections.abc import Collection
from typing import NamedTuple

from continuation.errors import InputError, listed
from continuation.formulas.syntax import Tree, names_in, parse, substitute, to_text
from continuation.model.model import Model
from continuation.timing.history import History, Span
from continuation.timing.holding import Part, clock, constant, held, inputs

MOST_EVENTS = 2000  # switches of events before the frozen time


class Frozen(NamedTuple):
    model: Model  # with the events that only a run can tell
    time: float
    kicked: list[str]  # the moving states that past events have set
    note: str

    @property
    def kicks(self) -> str:
        return f"what earlier events do to {listed(self.kicked)} is done to the start"


def frozen_at(model: Model, t: float, varied: Collection[str] = ()) -> Frozen:
    history = History(model)
    for span in history.spans(MOST_EVENTS, of_rates=False):
        if t < span.end:
            span = span if t >= 0 else span._replace(values={})
            return freeze(history, span, t, varied, f"the time is frozen at t = {t:g}", hold=False)
    raise InputError(f"too many events come before t = {t:g}; freeze the time earlier")


def first_values(history: History, kept: Collection[str], varied: Collection[str]) -> dict[str, Part]:
    """Every name that neither the time nor an event changes, and the first values of the others."""
    model = history.model
    starts = {state: None if state in history.moving else model.state.get(state) for state in model.states}
    names = inputs({**starts, **model.parameters}, {*kept, *varied, *model.states}, varied)
    for name in history.definitions:
        if name not in history.changing:
            part = held(history.uses.pruned[name], names)
            names[name] = part if isinstance(part.tree, float) else part._replace(tree=name)
    return names


def freeze(history: History, span: Span, t: float, varied: Collection[str], note: str, *, hold: bool) -> Frozen:
    """With `hold`, each comparison in the time keeps its outcome whatever becomes of the parameters."""
    model, data = history.model, history.model.to_dict()
    first = first_values(history, model.parameters, varied)
    values = {name: held(tree, first) for name, tree in span.values.items()}
    kicked = [name for name in values if name in history.moving]
    starts = dict(model.start_formulas) | {name: to_text(values[name].tree) for name in kicked}
    data["state"] |= {name: values.pop(name).value for name in kicked}

    # What an event has set takes its new value, unless the first is still needed; then the new one is written in.
    trees = [*(part.tree for part in values.values()), *map(parse, starts.values())]
    needed = {*varied, *(name for tree in trees for name in names_in(tree))}
    written_in: dict[str, Tree] = {name: part.tree for name, part in values.items() if name in needed}
    names = first | {name: part._replace(tree=written_in.get(name, name)) for name, part in values.items()}
    now: dict[str, Tree] = dict.fromkeys(history.time, t)
    if history.time:
        names |= clock(t) if hold else dict.fromkeys(history.time, constant(t))
    for name in history.changing:
        part = held(history.uses.pruned[name], names)
        table = "equations" if name in model.states else "define" if name in data["define"] else "outputs"
        data[table][name] = to_text(substitute(part.tree, now))
        if name not in model.states:
            names[name] = part if isinstance(part.tree, float) else part._replace(tree=name)
    for name, part in values.items():
        if name in model.parameters and name not in written_in and isinstance(part.tree, float):
            data["parameters"][name] = part.tree
        elif name not in written_in:
            for entries in data["parameters"], data["equations"], data["state"], starts:
                entries.pop(name, None)
            data["define"][name] = to_text(part.tree)

    def rewritten(text: str | None) -> str | None:
        return text and to_text(substitute(parse(text), written_in))

    data["events"] = [
        event.to_dict()
        | {field: rewritten(getattr(event, field)) for field in ("trigger", "armed", "delay")}
        | {"assignments": {target: rewritten(text) for target, text in event.assignments}}
        for event in model.events
        if event not in history.timed
    ]
    data["states"] = list(data["equations"])
    data["angles"] = [name for name in model.angles if name in data["equations"]]
    data.pop("period", None)
    formulas = {state: text for state, text in starts.items() if names_in(parse(text))}
    return Frozen(Model.from_dict(data).replaced(start_formulas=formulas), t, kicked, note)
