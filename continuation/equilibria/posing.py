"""The problem to solve for the one that was posed: without counters, and with the totals that a parameter sets."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from continuation.arguments import box, checked_range, checked_start, require_model
from continuation.arrays import Array
from continuation.equations.sparse_rates import sparse_rates
from continuation.errors import InputError, listed
from continuation.model.field import Ranges
from continuation.model.model import Model
from continuation.model.variants import with_time_as_parameter
from continuation.options import Options
from continuation.simulation.between_events import flow_between_events
from continuation.solutions.check import Remark, warn_of
from continuation.structure.counters import without_counters
from continuation.structure.dependence import dependence, zero_parameters
from continuation.structure.totals import started_by, with_varied_totals


class Problem(NamedTuple):
    model: Model
    start: Mapping[str, float] | None
    options: Options
    notes: list[str]  # on how it differs from what was posed


def is_forced(model: object, options: Options) -> bool:
    """Whether the time runs on, as a periodic forcing. Otherwise it is frozen."""
    return isinstance(model, Model) and options.freeze_time is None and model.period is not None


def posed(model: Model, name: str, span: Any, start: Any, options: Options) -> Problem:
    require_model(model)
    low, high = checked_range(model, name, span)
    ranges, given = {name: (low, high)}, _as_given(model, start, options)
    if model.delays:
        return given
    if is_forced(model, options):
        return _without_counters(given, ranges)
    return _with_varied_totals(_without_counters(_frozen(given, ranges), ranges), ranges)


def posed_at_fixed_parameters(model: Model, start: Any, options: Options) -> Problem:
    require_model(model)
    given = _as_given(model, start, options)
    if model.delays:
        return given
    problem = given if is_forced(model, options) else _frozen(given, {})
    warn_of([], also=problem.notes, stacklevel=4)  # a list of solutions has no notes
    return _without_counters(problem, {})


def _as_given(model: Model, start: Any, options: Options) -> Problem:
    """A state to which the user gives another start no longer follows the parameters."""
    given = checked_start(model, start)
    if overridden := [state for state in model.start_formulas if given[state] != model.state[state]]:
        model = model.with_state({state: given[state] for state in overridden})
    return Problem(model, None if start is None else given, options, [])


def _frozen(problem: Problem, ranges: Ranges) -> Problem:
    model, start, options, _ = problem
    flow, notes = flow_between_events(model, start, ranges, options)
    return Problem(flow, start and (dict(flow.state) if model.events else start), options, notes)


def _guess(problem: Problem) -> Array:
    given = problem.start or problem.model.state
    return np.array([given.get(state, 1.0) for state in problem.model.states], dtype=float)


def _without_counters(problem: Problem, ranges: Ranges) -> Problem:
    model, start, options, notes = problem
    if (rest := without_counters(model, ranges, _guess(problem))) is model:
        return problem
    counters = [state for state in model.states if state not in rest.states]
    names, one = listed(counters), len(counters) == 1
    box(model, options.bounds)
    if bounded := [state for state in counters if state in options.bounds]:
        raise InputError(f"{bounded[0]} cannot be bounded: no rate depends on it, so it is left out")
    for event, text in options.events.items():
        if isinstance(text, str) and (used := set(counters).intersection(model.definition.compiled(text)[0])):
            raise InputError(f"the event {event} cannot use {min(used)}: no rate depends on it, so it is left out")
    zeros = [f"{name} = 0" for name in model.parameters if name not in rest.parameters]
    note = (
        f"{names} {'is' if one else 'are'} left out: no other state depends on {'it' if one else 'them'}"
        f"{f' while {listed(zeros)}' if zeros else ''}, and with {'it' if one else 'them'} no equilibrium is isolated"
    )
    kept = start and {state: value for state, value in start.items() if state not in counters}
    return Problem(rest, kept, options, [*notes, Remark(note)])


def _with_varied_totals(problem: Problem, ranges: Ranges) -> Problem:
    if problem.model.discrete:
        return problem
    if not (problem.model.start_formulas and (totals := with_varied_totals(problem.model, ranges, _guess(problem)))):
        return problem
    note = (
        f"the conserved total {' and '.join(totals.laws)} is set by the start, and varies with {next(iter(ranges))}; "
        f"the eigenvalue {-totals.rate:g} belongs to it"
    )
    return problem._replace(model=totals.model, notes=[*problem.notes, Remark(note)])


def idle_parameters(model: Model, varied: Collection[str]) -> list[str]:
    """A note for each varied parameter on which no rate depends."""
    notes: list[str] = []
    if model.delays:
        used = {
            str(s)
            for each in (*model.definition.delays, *model.definition.lagged.expressions)
            for s in each.free_symbols
        }
        return [Remark(f"{name} is in no equation: nothing changes with it") for name in varied if name not in used]
    model = with_time_as_parameter(model, 0.37)
    for name in varied:
        if cause := _why_idle(model, name, varied):
            states = started_by(model, name)
            effect = f"it only sets the start of {listed(states)}" if states else "nothing changes with it"
            notes.append(Remark(f"{name} {cause}: {effect}"))
    return notes


def _why_idle(model: Model, name: str, varied: Collection[str]) -> str | None:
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
