"""Conserved totals that the start ties to a parameter, as S + I = N where S starts at N and I at 0.

To vary such a total T(p) of a law c x, the law's largest state gets the further rate k (T(p) - c x). That term vanishes
where c x = T(p), and draws every other state there. So equilibria, cycles and their stability are those of the given
model with that total, and the law's eigenvalue moves from 0 to -k.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from continuation.arrays import Array
from continuation.formulas.syntax import Tree, names_in, parse, to_text
from continuation.model.field import Field, Ranges
from continuation.model.model import Model
from continuation.model.variants import rewritten

HASTE = 10  # k over the fastest rate at the start, so that -k is not the leading eigenvalue of a saddle


class Totals(NamedTuple):
    model: Model
    laws: list[str]  # such as "S + I = N"
    rate: float  # k


def started_by(model: Model, name: str) -> list[str]:
    """The states whose start depends on a parameter."""
    return [state for state, text in model.start_formulas.items() if name in text and name in names_in(parse(text))]


def with_varied_totals(model: Model, ranges: Ranges, guess: Array) -> Totals | None:
    """None if the one parameter of `ranges` sets no total."""
    ((name, (low, high)),) = ranges.items()
    if not (states := started_by(model, name)):
        return None
    field, values = Field(model, ranges, guess), low + (high - low) * np.array([0.13, 0.47, 0.91])
    moved = np.array([model.evaluate(model.start_formulas[state], {name: values}) for state in states])
    columns = field.conserved[:, list(map(model.states.index, states))]
    varies = np.ptp(columns @ moved, axis=1) > 1e-12 * (abs(columns) @ abs(moved)).max(axis=1)
    if not varies.any():
        return None
    beside = np.where(guess == 0, 0.1 * (abs(guess).max() or 1.0), guess) * (1 + 0.05 * np.cos(np.arange(len(guess))))
    rate = _haste(field, beside)
    starts = dict(zip(model.states, guess.tolist(), strict=True))
    starts |= {state: parse(model.start_formulas[state]) for state in states}
    rates, formulas, laws = model.to_dict()["equations"], {}, []
    for row in np.flatnonzero(varies).tolist():
        law, largest = field.conserved[row], model.states[field.dependent[row]]
        held, total = weighted_sum(law, dict(zip(model.states, model.states, strict=True))), weighted_sum(law, starts)
        formulas[largest] = f"({rates[largest]}) + {rate!r}*(({total}) - ({held}))"
        laws.append(f"{held} = {total}")
    frozen = [other for other in _coefficients(field, field.conserved[varies], beside) if other != name]
    return Totals(rewritten(model, formulas, frozen=frozen), laws, rate)


def weighted_sum(weights: Array, terms: Mapping[str, Tree]) -> str:
    parts: list[Tree] = []
    for weight, term in zip(weights.tolist(), terms.values(), strict=True):
        if weight and term != 0:
            part = term if abs(weight) == 1 else ("*", abs(weight), term)
            parts.append(part if weight > 0 else ("neg", part))
    return to_text(("+", *parts)) if parts else "0"


def _haste(field: Field, x: Array) -> float:
    """A power of ten."""
    slopes = abs(field.jet(np.append(x[field.kept], np.clip(field.defaults, field.lower, field.upper)))[1].diagonal())
    return 10.0 ** math.ceil(math.log10(HASTE * (slopes[np.isfinite(slopes)].max(initial=0) or 1.0)))


def _coefficients(field: Field, laws: Array, x: Array) -> list[str]:
    """The parameters whose change would break one of the laws, as the size of a compartment does."""
    values = np.array(list(field.parameters.values()))
    changed = values + np.diag(0.1 * values + 0.1 * (values == 0))
    rates = field.model.equations.rates()(np.column_stack([np.tile(x, (len(values), 1)), changed]))
    broken = (abs(rates @ laws.T) > 1e-9 * (abs(rates) @ abs(laws.T))).any(axis=1)
    return [name for name, breaks in zip(field.parameters, broken, strict=True) if breaks]
