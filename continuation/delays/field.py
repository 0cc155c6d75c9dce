"""A model with delays, prepared for one run."""

from itertools import product

import numpy as np

from continuation.arrays import Array
from continuation.errors import InputError
from continuation.model.delayed import DelayedRates
from continuation.model.field import Field, Laws, Ranges
from continuation.model.model import Model
from continuation.model.variants import without_delays


class DelayField(Field):
    """As a `Field` it is f with the past equal to the present, whose zeros are the equilibria."""

    def __init__(self, model: Model, ranges: Ranges, anchor: Array) -> None:
        super().__init__(without_delays(model), ranges, anchor)
        if self.dependent:
            raise InputError(
                "conserved totals are not supported with delays, since they depend on the history: "
                f"replace {model.states[self.dependent[0]]} by a formula, or leave it out"
            )
        self.model, self.delayed = model, DelayedRates(model, tuple(ranges))
        for p in product(*(np.linspace(*span, 17) for span in ranges.values())):
            self.delayed.check_delays(np.array(p))

    def through(self, x: Array, laws: Laws | None = None) -> "DelayField":
        return DelayField(self.model, self.ranges, x)
