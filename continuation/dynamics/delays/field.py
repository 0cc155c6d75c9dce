"""A model with delays, prepared for one run."""

from collections.abc import Iterable, Iterator
from itertools import product

import numpy as np

from continuation.arrays import Array
from continuation.errors import InputError
from continuation.model.delayed import DelayedRates
from continuation.model.field import Field, Laws, Ranges
from continuation.model.model import Model
from continuation.model.variants import without_delays
from continuation.solutions.point import Point

TRIALS = 17  # values of each parameter at which the delays are checked


class DelayField(Field):
    """As a `Field` it is f with the past equal to the present, whose zeros are the equilibria."""

    def __init__(self, model: Model, ranges: Ranges, anchor: Array, laws: Laws | None = None) -> None:
        super().__init__(without_delays(model), ranges, anchor, laws)
        if self.dependent:
            raise InputError(
                "conserved totals are not supported with delays, since they depend on the history: "
                f"replace {model.states[self.dependent[0]]} by a formula, or leave it out"
            )
        self.model = model
        self.delayed = DelayedRates(model, tuple(ranges))
        for p in self.along(self.lower, self.upper):
            self.delayed.check_delays(p)

    @classmethod
    def at(cls, point: Point, ranges: Ranges) -> "DelayField":
        return cls(point.model.with_parameters(point.parameters), ranges, np.array([*point.state.values()]))

    @staticmethod
    def along(one: Iterable[float], other: Iterable[float]) -> Iterator[Array]:
        """A grid of the free parameters, between two corners."""
        return map(np.array, product(*(np.linspace(*ends, TRIALS) for ends in zip(one, other, strict=True))))

    def through(self, x: Array, laws: Laws | None = None) -> "DelayField":
        return DelayField(self.model, self.ranges, x, laws)
