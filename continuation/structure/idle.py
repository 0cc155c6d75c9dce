"""Varied parameters on which no rate depends."""

from collections.abc import Collection

import numpy as np

from continuation.equations.sparse_rates import sparse_rates
from continuation.errors import listed
from continuation.model.model import Model
from continuation.model.variants import with_time_as_parameter
from continuation.structure.dependence import dependence, zero_parameters
from continuation.structure.totals import started_by


def idle_parameters(model: Model, varied: Collection[str]) -> list[str]:
    """A note for each."""
    notes = []
    for name in varied:
        if cause := _why_idle(with_time_as_parameter(model, 0.37), name, varied):
            states = started_by(model, name)
            effect = f"it only sets the start of {listed(states)}" if states else "nothing changes with it"
            notes.append(f"{name} {cause}: {effect}")
    return notes


def _why_idle(model: Model, name: str, varied: Collection[str]) -> str | None:
    if delays := model.definition.delays:
        used = {str(symbol) for each in (*delays, *model.definition.lagged.expressions) for symbol in each.free_symbols}
        return None if name in used else "is in no equation"
    if (uses := dependence(model, varied)) is None:
        return None if _moves_a_rate(model, name) else "changed no rate wherever it was tried"
    if name in uses.needed:
        return None
    if holders := [uses.written[state] for state in model.states if name in uses.written[state]]:
        zeros = [f"{zero} = 0" for zero in zero_parameters(model, varied) if any(zero in each for each in holders)]
        return f"is only in terms that vanish{f' while {listed(zeros)}' if zeros else ''}"
    return "is in no equation"


def _moves_a_rate(model: Model, name: str) -> bool:
    """For a Python function, whose text is unknown."""
    sparse, index = sparse_rates(model.equations), len(model.states) + list(model.parameters).index(name)
    rates = sparse.rates if sparse else model.equations.rates()
    inputs = np.array([model.state.get(state) or 0.3 for state in model.states] + list(model.parameters.values()))
    for spread in 0.01, 0.5:
        inputs[: len(model.states)] *= 1 + spread * np.cos(np.arange(len(model.states)))
        before = rates(inputs).copy()
        inputs[index] += spread * (inputs[index] or 1.0)
        if (rates(inputs) != before).any():
            return True
    return False
