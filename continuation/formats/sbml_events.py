"""SBML's events."""

from collections.abc import Collection, Mapping
from typing import Any

from continuation.errors import ModelError
from continuation.formats.events import Drafts
from continuation.formats.expansion import CLOCK, dependents
from continuation.formats.mathml import tree_of
from continuation.formats.source import Source
from continuation.formulas.expressions import TIME
from continuation.formulas.syntax import Tree, names_in, unused_name


def read_events(sbml: Any, drafts: Drafts, amounts: Mapping[str, tuple[str, str]], rules: Mapping[str, Tree]) -> None:
    """`amounts` gives the amount and the compartment of each species whose compartment changes size."""
    for number, event in enumerate(sbml.getListOfEvents(), start=1):
        name, line, trigger = event.getId() or f"event {number}", event.getLine(), event.getTrigger()
        if trigger is None or not trigger.isSetMath():
            drafts.source.warn(f"an event without a trigger is left out ({name})", line)
            continue
        with drafts.source.blame(line):
            if event.isSetPriority() and event.getPriority().isSetMath() and sbml.getNumEvents() > 1:
                raise ModelError(f"priorities of events are not supported ({name})")
            conditions = {"trigger": tree_of(trigger.getMath())}
            if event.isSetDelay() and event.getDelay().isSetMath():
                conditions["delay"] = tree_of(event.getDelay().getMath())
            given = [each for each in event.getListOfEventAssignments() if each.isSetMath()]
            assignments = _assignments({each.getVariable(): tree_of(each.getMath()) for each in given}, amounts, rules)
        drafts.add(
            line,
            name,
            conditions,
            assignments,
            at_start=not trigger.getInitialValue(),
            persistent=trigger.getPersistent(),
            early_values=event.getUseValuesFromTriggerTime(),
        )


def _assignments(
    values: dict[str, Tree], amounts: Mapping[str, tuple[str, str]], rules: Mapping[str, Tree]
) -> list[tuple[str, Tree]]:
    assignments: list[tuple[str, Tree]] = []
    for target, tree in values.items():
        if target in amounts:
            amount, size = amounts[target]
            if size in dependents(values, rules):
                raise ModelError(f"events that set both a concentration and its volume are not supported ({target})")
            assignments.append((amount, ("*", tree, size)))
        elif target in rules:
            raise ModelError(f"{target} is set by a rule and also by an event")
        else:
            assignments.append((target, tree))
    return assignments


def spare_the_name_of_time(source: Source, ids: Collection[str], trees: Mapping[str, Tree]) -> dict[str, str]:
    """A new name for the id `t`, if the model has one and also depends on the time."""
    if TIME not in ids or not any(CLOCK in names_in(tree) for tree in trees.values()):
        return {}
    name = unused_name(TIME, ids)
    source.warn(f"the id {TIME} is renamed {name}, since {TIME} stands for the time")
    return {TIME: name}
