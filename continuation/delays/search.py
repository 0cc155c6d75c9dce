"""The search in one parameter: by continuation, and by simulation from constant histories as its witness."""

from collections import Counter
from contextlib import suppress
from functools import cached_property

import numpy as np

from continuation.arrays import Array
from continuation.delays.equilibria import DelayedEquilibria
from continuation.delays.families import Families, solved
from continuation.errors import ConvergenceError, InputError
from continuation.search.equilibria import Atlas
from continuation.simulation.delayed import DelayedTrajectory, integrate_delayed
from continuation.solutions.check import Check
from continuation.solver.node import Node
from continuation.solver.path import Path
from continuation.structure.symmetry import Symmetry

SHARES = 0.07, 0.29, 0.53, 0.74, 0.96  # of the range, where runs are made
TURNS = 30  # slow times in a first run; one that has not settled is repeated for longer
STEPS = 6000  # of one run


class _Atlas(Atlas):
    @cached_property
    def symmetry(self) -> Symmetry:
        """None is sought: one of the equilibria need not respect the delays."""
        first = self.first
        return Symmetry(self.field, first.first_scales, np.array([first.floors, first.ceilings]), (), sought=False)


class Search:
    def __init__(self, system: DelayedEquilibria, first: Node | None, *, cycles: bool) -> None:
        self.system, self.field, self.options, self.has_cycles = system, system.field, system.options, cycles
        self.atlas, self.families = _Atlas(system), Families(system.field, system.options)
        self.notes: list[str] = []
        self._tally: Counter[str] = Counter()
        self._values = 0
        self.atlas.explore(first)
        self._follow_leads()

    @property
    def branches(self) -> list[Path]:
        return self.atlas.branches + self.families.branches

    @property
    def check(self) -> Check:
        tally = self._tally
        return Check(values=self._values, runs=tally.total(), escaped=tally["escaped"], unsettled=tally["unsettled"])

    def _follow_leads(self) -> None:
        if self.has_cycles:
            self.families.explore([point for path in self.atlas.branches for point in path.points])

    def cover_range(self) -> None:
        low, high = self.field.lower[0], self.field.upper[0]
        for share in SHARES:
            self.visit(low * (high / low) ** share if 0 < 30 * low < high else low + share * (high - low), 2)

    def visit(self, value: float, count: int) -> None:
        """Run from `count` histories, which are in turn large and small."""
        field, sizes = self.field, self.atlas.typical_sizes()
        random = np.random.default_rng(self._values)
        self._values += 1
        outcomes = []
        for number in range(count):
            if end := self.options.halted():
                self.notes += [] if self.notes else [f"the check by simulation was not finished: {end.cause}"]
                return
            x = sizes * (random.uniform(0.05, 0.8, field.n) if number % 2 else random.uniform(1.2, 3, field.n))
            x *= 1 if field.model.positive else random.choice([-1, 1], field.n)
            outcomes.append(self._outcome(x.clip(self.system.floors, self.system.ceilings), value))
            if count == 2 and outcomes == ["unsettled"] and self._tally["unsettled"]:
                break  # such runs are the longest, and say least
        self._tally.update(outcomes)
        if "unsettled" in outcomes and self.has_cycles:
            shown = any(node.stable for path in self.branches for node in path.nodes_at_quietly(value))
            if not shown:
                self.notes.append(
                    f"at {field.place(np.array([value]))} runs settle on nothing that is shown; "
                    f"with delays, tori and chaos are not identified"
                )

    def _outcome(self, x: Array, value: float) -> str:
        field, p = self.field, np.array([value])
        model, walls = (
            field.model.with_parameters(field.named_parameters(p)),
            [self.system.floors, self.system.ceilings],
        )
        resting = [node for path in self.atlas.branches for node in path.nodes_at_quietly(value)]
        rates = [abs(node.eigenvalues[0]) for node in resting if node.spectrum is not None]
        slow = max(2 * field.delayed.delays(p)[0].max(), 3 / (float(np.median(rates or [1])) or 1))
        for duration in TURNS * slow, 5 * TURNS * slow:
            try:
                run = integrate_delayed(model, lambda _: x, duration, 1e-5, np.array(walls), STEPS)
            except InputError:  # the model is not defined there
                return "escaped"
            if run.reason not in ("finished", "step limit"):
                return "escaped"
            if self._comes_to_rest(run, resting, value) or self._comes_to_cycle(run, value):
                return "settled"
            if not run.complete:
                break
        return "unsettled"

    def _comes_to_rest(self, run: DelayedTrajectory, resting: list[Node], value: float) -> bool:
        thirds = run(np.linspace(0.4, 1, 150) * run.duration).reshape(3, 50, -1)
        sizes = np.maximum(self.atlas.typical_sizes(), abs(thirds[-1]).max(axis=0))
        for node in resting:
            first, second, last = (abs(thirds - node.u[:-1]) / sizes).max(axis=(1, 2))
            if node.stable and (last < 1e-3 or (last < 0.05 and last < 0.9 * second < 0.81 * first)):
                return True
        if (np.ptp(thirds[-1], axis=0) > 1e-4 * sizes).any():
            return False
        z, known = np.append(thirds[-1, -1], value), len(self.atlas.branches)
        for _ in range(4):
            f, slopes = self.field.jet(z)
            z[:-1] -= np.linalg.lstsq(slopes[:, :-1], f)[0]
        self.atlas.include(z)
        self._follow_leads()
        return len(self.atlas.branches) > known

    def _comes_to_cycle(self, run: DelayedTrajectory, value: float) -> bool:
        for closeness in 0.05, 0.003:  # a doubled orbit is close to the unstable one of half its period
            with suppress(ConvergenceError):
                if (found := solved(self.field, self.options, run.cycle(closeness), value)) and found[1].stable:
                    system, node = found
                    if np.linalg.norm(system.departure(node)[1]) < 1e-5:  # one orbit, twice
                        continue
                    if self.has_cycles and not self.families.knows(system, node):
                        self.families.include(system, node)
                    return self.has_cycles
        return False
