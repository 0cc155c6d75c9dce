"""What a user asks for, checked once. Everything behind the entry points trusts it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from continuation.arguments import box, checked_options, checked_range, checked_start, require_model
from continuation.arrays import Array
from continuation.errors import InputError
from continuation.model.field import Ranges
from continuation.model.model import Model
from continuation.options import Options

Varied = Sequence[tuple[str, Any]]  # the name and the range of the parameter that varies, if one does


@dataclass(frozen=True)
class Problem:
    model: Model
    ranges: Ranges  # of the one parameter that varies; empty at fixed parameters
    start: Mapping[str, float] | None  # the model's own, overridden by the user's; None if none was given
    options: Options
    notes: list[str] = field(default_factory=list)  # on how it differs from what was asked

    @property
    def given(self) -> Mapping[str, float]:
        return self.start or self.model.state

    @property
    def guess(self) -> Array:
        """All states. Those with no start begin at 1."""
        return np.array([self.given.get(state, 1.0) for state in self.model.states], dtype=float)

    def noting(self, *notes: str, **changes: Any) -> "Problem":
        return replace(self, notes=[*self.notes, *notes], **changes)


def checked_problem(model: Model, varied: Varied, start: Any, keywords: Mapping[str, Any]) -> Problem:
    require_model(model)
    options = checked_options(model, keywords)
    box(model, options.bounds)
    ranges = {name: checked_range(model, name, span) for name, span in varied}
    if start is None:
        return Problem(model, ranges, None, options)
    given = checked_start(model, start)
    for name, (low, high) in ranges.items():
        if not low <= model.parameters[name] <= high:
            raise InputError(
                f"the start lies at {name} = {model.parameters[name]:g}, outside the range ({low:g}, {high:g}): "
                f"widen the range, or move the start with model.with_parameters"
            )
    # A state to which the user gives another start no longer follows the parameters.
    if overridden := [state for state in model.start_formulas if given[state] != model.state[state]]:
        model = model.with_state({state: given[state] for state in overridden})
    return Problem(model, ranges, given, options)
