"""Choosing the time at which to freeze a model. A regime is all the spans of time in which the rates are the same."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field

from continuation.errors import InputError
from continuation.formulas.syntax import Tree
from continuation.model.model import Model
from continuation.timing.freezing import Frozen, first_values, freeze
from continuation.timing.history import TRAIN, History, Span
from continuation.timing.holding import clock, held

MOST_SPANS = 400
_ADVICE = "Choose a time with freeze_time (--freeze-time in the command)."


@dataclass
class _Regime:
    constant: bool  # whether the rates are, within each span
    acts: bool  # whether a varied parameter does
    spans: list[Span] = field(default_factory=list)
    for_ever: bool = False  # whether it goes on beyond its last span

    def __str__(self) -> str:
        stretches: list[list[float]] = []
        for span in self.spans:
            if stretches and math.isclose(stretches[-1][1], span.begin):
                stretches[-1][1] = span.end
            else:
                stretches.append([span.begin, span.end])
        if self.for_ever:
            stretches[-1][1] = math.inf
        texts = [f"t > {begin:g}" if end == math.inf else f"{begin:g} < t < {end:g}" for begin, end in stretches]
        return ", ".join(texts[:3]) + ", ..." * (len(texts) > 3)


def frozen_in_regime(model: Model, varied: Collection[str]) -> Frozen:
    """In the one regime in which a varied parameter acts, else in the last."""
    if model.discrete:
        raise InputError(f"a diagram needs the time frozen, and no regime is chosen for a map. {_ADVICE}")
    history = History(model)
    spans = list(history.spans(MOST_SPANS, of_rates=True))
    if doses := [event for event in history.recurring if history.moving.intersection(event.targets)]:
        history = History(model, excluded=doses)
        spans = list(history.spans(MOST_SPANS, of_rates=True))
    regimes, name = _regimes(history, spans, varied), " or ".join(varied)
    acting = [regime for regime in regimes if regime.acts]
    # A train of pulses that is gated off goes on switching, but to no effect.
    ending = spans[-1:] if spans[-1].end == math.inf else spans[-TRAIN:]
    final = [regime for regime in regimes if regime.spans[-1].begin >= ending[0].begin]
    last = final[0] if len(final) == 1 and len(spans) < MOST_SPANS and not history.recurring else None
    if last:
        last.for_ever = True
    if len(regimes) == 1:
        chosen, why = regimes[0], ": the rates are the same at all times"
    elif len(acting) == 1:
        chosen, why = acting[0], f" in the regime {acting[0]}, the only one in which {name} acts"
    elif last and (last.acts or not acting):
        chosen, why = last, f" in the last regime, {last}"
    else:
        cause = f"{name} acts in several regimes, but not in the last" if last else "the stimulus never stops switching"
        raise InputError(_ambiguous(cause, regimes, name))
    if not chosen.constant:
        raise InputError(_ambiguous(f"the rates keep changing with the time for {chosen}", regimes, name))
    span = chosen.spans[-1 if last else 0]
    note = f"the time is frozen{why}" if model.depends_on_time or history.timed else ""
    return freeze(history, span, _within(span), varied, note, hold=True)


def _within(span: Span) -> float:
    """Off the middle, where a comparison such as t == 5 might just hold."""
    return span.begin + 0.4871 * (span.end - span.begin if span.end < math.inf else max(span.begin, 1.0))


def _regimes(history: History, spans: list[Span], varied: Collection[str]) -> list[_Regime]:
    first, states = first_values(history, (), varied), history.model.states
    regimes: dict[tuple[Tree, ...], _Regime] = {}
    always = any(held(history.uses.pruned[state], first).acts for state in states if state not in history.changing)
    for span in spans:
        if span.end - span.begin < 1e-10 * span.begin:  # the instant of an equality
            continue
        names = first | {name: held(tree, first) for name, tree in span.values.items() if name not in history.moving}
        names |= clock(_within(span)) if history.time else {}
        rates = []
        for name in history.changing:
            part = held(history.uses.pruned[name], names)
            if name in states:
                rates.append(part)
            else:
                names[name] = part
        regime = _Regime(not any(rate.drifts for rate in rates), always or any(rate.acts for rate in rates))
        regimes.setdefault(tuple(rate.tree for rate in rates), regime).spans.append(span)
    return list(regimes.values())


def _ambiguous(cause: str, regimes: list[_Regime], name: str) -> str:
    lines = [
        f"    {regime}: the rates {'are constant' if regime.constant else 'change'} in time"
        + f"; {name} acts" * regime.acts
        for regime in regimes[:12]
    ] + ["    ..."] * (len(regimes) > 12)
    return "\n".join([f"a diagram needs the time frozen, and {cause}. The regimes are", *lines, _ADVICE])
