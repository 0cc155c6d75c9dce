"""The problem to solve for the one that was asked: with the time frozen, no counters, and totals that vary."""

from continuation.errors import InputError, listed
from continuation.integration.between_events import flow_between_events
from continuation.problem import Problem
from continuation.solutions.check import Remark
from continuation.structure.counters import without_counters
from continuation.structure.totals import with_varied_totals


def frozen(problem: Problem) -> Problem:
    model, start = problem.model, problem.start
    flow, notes = flow_between_events(model, start, problem.ranges, problem.options)
    return problem.noting(*notes, model=flow, start=start and (dict(flow.state) if model.events else start))


def without_counting(problem: Problem) -> Problem:
    model, start, options = problem.model, problem.start, problem.options
    if (rest := without_counters(model, problem.ranges, problem.guess)) is model:
        return problem
    counters = [state for state in model.states if state not in rest.states]
    names, one = listed(counters), len(counters) == 1
    if bounded := [state for state in counters if state in options.bounds]:
        raise InputError(f"{bounded[0]} cannot be bounded: no rate depends on it, so it is left out")
    for event, text in options.events.items():
        if used := set(counters).intersection(model.definition.compiled(text)[0]):
            raise InputError(f"the event {event} cannot use {min(used)}: no rate depends on it, so it is left out")
    zeros = [f"{name} = 0" for name in model.parameters if name not in rest.parameters]
    note = (
        f"{names} {'is' if one else 'are'} left out: no other state depends on {'it' if one else 'them'}"
        f"{f' while {listed(zeros)}' if zeros else ''}, and with {'it' if one else 'them'} no equilibrium is isolated"
    )
    kept = start and {state: value for state, value in start.items() if state not in counters}
    notes = [Remark(note)] if problem.ranges else []  # at fixed parameters it would be a warning
    return problem.noting(*notes, model=rest, start=kept)


def with_totals_varied(problem: Problem) -> Problem:
    model, ranges = problem.model, problem.ranges
    if not (ranges and model.start_formulas and (totals := with_varied_totals(model, ranges, problem.guess))):
        return problem
    note = (
        f"the conserved total {' and '.join(totals.laws)} is set by the start, and varies with {next(iter(ranges))}; "
        f"the eigenvalue {-totals.rate:g} belongs to it"
    )
    return problem.noting(Remark(note), model=totals.model)
