"""A model at fixed parameters: its equilibria, its cycles and its other attractors, and which start leads to which.

The search is that of a diagram, over a spare parameter on which nothing depends.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from continuation.arrays import Array
from continuation.errors import InputError
from continuation.model.variants import with_spare_parameter
from continuation.problem import Problem
from continuation.search.budget import RUNS
from continuation.search.diagram import until_halted
from continuation.search.dynamics import Dynamics
from continuation.search.fates import Fates
from continuation.search.inventory import Inventory
from continuation.search.runner import Start
from continuation.search.simulations import Simulations
from continuation.search.station import FAIR_SHARE
from continuation.search.tally import UNEXPLAINED
from continuation.solutions.aperiodic import Aperiodic
from continuation.solutions.point import Point
from continuation.solver.node import Node

STARTS = 96  # as many as six values of a diagram get: a basin of a thirtieth is seldom missed
STRIDE = 0.5  # along the spare parameter, where nothing changes


class Portrait:
    def __init__(self, dynamics: Dynamics, problem: Problem) -> None:
        self.model = model = problem.model
        if not model.dynamic:
            raise InputError("this model is a plain f(x, p) = 0: it has no motion, and so no attractors")
        if len(model.states) > dynamics.most_states:
            raise InputError(f"attractors are sought in systems of up to {dynamics.most_states} states")
        padded, spare = with_spare_parameter(model)
        options = replace(problem.options, events={}, max_step=STRIDE)
        system, first = dynamics.begin(Problem(padded, {spare: (-1.0, 1.0)}, problem.start, options))
        self.field = system.field
        inventory = Inventory(dynamics, system, cycles=True)
        inventory.atlas.explore(first)
        if not inventory.has_equilibria:
            until_halted(options, lambda: Simulations(inventory).seed(everywhere=False))
        simulations = Simulations(inventory)
        self._fates: Fates = simulations.visit(0.5)
        self._fates.patience = RUNS / 2  # no other value needs the budget

        def runs() -> None:
            simulations.spread_over(self._fates, STARTS)
            while simulations.leave_unstable(self._fates):
                pass
            simulations.insist(self._fates)

        halt = until_halted(options, runs)
        self._found: dict[Node | Aperiodic, Point | Aperiodic] = {}
        self._take_stock()
        self.check = simulations.tally.check
        here = f" at {self.field.place(np.zeros(1))}"
        notes = inventory.atlas.notes + inventory.families.notes + simulations.notes
        self.notes = [type(note)(note.replace(here, "")) for note in notes if note != UNEXPLAINED + here]
        if self.check.unsettled > FAIR_SHARE * self.check.runs:  # in place of that note, whatever else attracts
            self.notes.append(f"{self.check.unsettled} of {self.check.runs} runs did not settle on a listed attractor")
        if halt:
            self.notes.append(f"attractors may be missing: {halt}")
        if continuum := self.field.continuum:
            self.notes.append(f"{continuum}; they are not listed")

    def _take_stock(self) -> None:
        own: dict[str, Any] = {"model": self.model, "parameters": dict(self.model.parameters)}
        for path, node in self._fates.solutions:
            if node not in self._found:
                self._found[node] = replace(path.described(node), ranges={}, **own)
        for attractor in self._fates.aperiodic:
            self._found.setdefault(attractor, replace(attractor, **own))

    @property
    def solutions(self) -> list[Point | Aperiodic]:
        """Equilibria, then cycles, then the rest; stable or not."""
        found = self._found.values()
        return sorted(found, key=lambda each: (isinstance(each, Aperiodic), each.period or 0, *each.state.values()))

    @property
    def attractors(self) -> list[Point | Aperiodic]:
        return [solution for solution in self.solutions if solution.stable]

    def fate(self, state: Array) -> Point | Aperiodic | None:
        """The attractor that a start, given as all of the model's states, leads to."""
        with np.errstate(all="ignore"):
            fate = self._fates.of(Start(state[self.field.kept]))
        if fate not in self._found:
            self._take_stock()
        found = self._found.get(fate)
        return found if found and found.stable else None
