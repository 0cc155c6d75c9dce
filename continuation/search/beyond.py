"""Beyond the range: the bifurcations there whose branches reach into it, and the branches that leave it and return.

Each side is a region of its own, which takes over the branches that cross its bound and hands back those that arrive
there. Nothing else of it is kept, so its failures are no failures of the diagram.
"""

from dataclasses import replace

import numpy as np

from continuation.equilibria.algebra import DenseAlgebra
from continuation.equilibria.system import make_system
from continuation.model.field import Field, Outskirts
from continuation.search.region import Region

REACH = 30.0  # times the range's width, or its distance from zero if that is larger
MOST_STEPS, MOST_INTERVALS, MOST_BRANCHES = 150, 300, 16
BUDGET = 2e4  # for all cycles on one side, in the units of `Families.work`
COSTLIEST = 100  # weight of a model beyond which only its equilibria are followed outside
EXCHANGES = 4
SLOWEST = 3.0  # factor by which the period of a forcing may change on one side


class Side:
    def __init__(self, inner: Region, sign: int) -> None:
        field, options, ((name, (low, high)),) = inner.field, inner.options, inner.field.ranges.items()
        self.inner, self.bound = inner, high if sign > 0 else low
        far = self.bound + sign * REACH * max(high - low, abs(low), abs(high))
        while not 1 / SLOWEST < field.time_unit([far]) / field.time_unit([self.bound]) < SLOWEST:
            far = (far + self.bound) / 2
        span = Outskirts(self.bound, far, field.parameter_scale(0, self.bound))
        limits = {"max_steps": MOST_STEPS, "max_intervals": MOST_INTERVALS, "max_branches": MOST_BRANCHES}
        modest = replace(options, events={}, **{key: min(most, getattr(options, key)) for key, most in limits.items()})
        outside = Field(field.model, {name: span}, field.anchor, (field.dependent, field.laws))
        system = make_system(DenseAlgebra(outside), modest, inner.atlas.first.first_scales)
        affordable = inner.families.weight < COSTLIEST
        self.outer, self._searched = (
            Region(system, cycles=inner.has_cycles and affordable, budget=BUDGET),
            not affordable or bool(field.clock),  # a forced model has no equilibria to seek
        )
        self.outer.atlas.serve(inner.atlas)

    def exchange(self) -> bool:
        """Whether the range gained a branch."""
        try:
            with np.errstate(all="ignore"):
                self.outer.adopt(self.inner, self.bound)
                if not self._searched:
                    self._searched = True
                    self.outer.atlas.search(attempts=1)
                    self.outer.follow_leads()
        except Exception:  # a Python function may refuse, in any way, values that it was never meant for
            if self.inner.field.is_compiled:
                raise
        return self.inner.adopt(self.outer, self.bound)


class Beyond:
    def __init__(self, inner: Region) -> None:
        self._sides = Side(inner, -1), Side(inner, 1)

    def look(self) -> None:
        for _ in range(EXCHANGES):
            gained = [side.exchange() for side in self._sides]
            if not any(gained):
                break
