"""Beyond the range: the bifurcations there whose branches reach into it, and the branches that leave it and return.

Each side has an inventory of its own, which takes over the branches that cross its bound and hands back those that
arrive there. Nothing else of it is kept, so its failures are no failures of the diagram.
"""

from dataclasses import replace

import numpy as np

from continuation.equilibria.algebra import DenseAlgebra
from continuation.errors import HopfoldError
from continuation.model.field import Outskirts
from continuation.search.budget import Budget
from continuation.search.inventory import Inventory
from continuation.solver.loop import BREAKDOWNS

REACH = 30.0  # times the range's width, or its distance from zero if that is larger
HALVINGS = 16  # of that, in the search for as much as a class can reach; less than the last is not worth a look
LIMITS = {"max_steps": 150, "max_intervals": 300, "max_branches": 16}  # about twice what an ordinary diagram takes
CYCLES = 8e4  # the budget for all cycles on one side: of the order of a whole small diagram
COSTLIEST = 470  # cost of a mesh interval, beyond which that would not buy one family: a flow of 24 states
EXCHANGES = 4  # a branch that winds in and out more often is left to the runs


def _farthest(inner: Inventory, bound: float, sign: int) -> float:
    """The bound itself if the class can reach nothing beyond it."""
    ((low, high),) = inner.field.ranges.values()
    near, far = bound, bound + sign * REACH * max(high - low, abs(low), abs(high))
    if inner.dynamics.can_reach(inner.field, bound, far):
        return far
    for _ in range(HALVINGS):
        middle = (near + far) / 2
        if inner.dynamics.can_reach(inner.field, bound, middle):
            near = middle
        else:
            far = middle
    return near


class Side:
    def __init__(self, inner: Inventory, bound: float, far: float) -> None:
        dynamics, field, costs = inner.dynamics, inner.field, inner.budget.costs
        self.inner = inner
        self.bound = bound
        limits = {key: min(most, getattr(inner.options, key)) for key, most in LIMITS.items()}
        options = replace(inner.options, events={}, **limits)
        ranges = dict.fromkeys(field.ranges, Outskirts(bound, far, field.parameter_scale(0, bound)))
        outside = dynamics.field(field.model, {**ranges}, field.anchor, (field.dependent, field.laws))
        system = dynamics.system(DenseAlgebra(outside), options, inner.atlas.first.first_scales)
        is_affordable = costs.interval < COSTLIEST
        budget = Budget(costs, options, cycles=CYCLES)
        self.outer = Inventory(dynamics, system, cycles=inner.has_cycles and is_affordable, budget=budget)
        self.outer.atlas.serve(inner.atlas)
        self._seeks_equilibria = is_affordable and inner.has_equilibria

    def exchange(self) -> bool:
        """Whether the range gained a branch."""
        try:
            with np.errstate(all="ignore"):
                self.outer.adopt(self.inner, self.bound)
                if self._seeks_equilibria:
                    self._seeks_equilibria = False
                    self.outer.atlas.search(attempts=1)
                self.outer.follow_leads(minor=True)
        except Exception as error:  # a Python function may refuse, in any way, values that it was never meant for
            if self.inner.field.is_compiled and not isinstance(error, (HopfoldError, *BREAKDOWNS)):
                raise
        return self.inner.adopt(self.outer, self.bound)


class Beyond:
    def __init__(self, inner: Inventory) -> None:
        (bounds,) = inner.field.ranges.values()
        spans = [(bound, _farthest(inner, bound, sign)) for bound, sign in zip(bounds, (-1, 1), strict=True)]
        self._sides = [Side(inner, bound, far) for bound, far in spans if far != bound]

    def look(self) -> None:
        for _ in range(EXCHANGES):
            gained = [side.exchange() for side in self._sides]
            if not any(gained):
                break
