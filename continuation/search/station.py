"""One value of the parameter, at which runs are made: the solutions that are known there, and where its runs ended."""

from collections import Counter
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from continuation.arrays import Array
from continuation.search.inventory import Inventory
from continuation.search.runner import Runner, Shape
from continuation.solutions.aperiodic import Aperiodic
from continuation.solutions.visit import Motion
from continuation.solver.node import Node
from continuation.solver.path import Path

FAIR_SHARE = 0.25  # of the runs at one value; so many that do not settle are more than a bifurcation's slowness

Solution = tuple[Path, Node]


class Miss(Enum):
    ESCAPED = auto()
    STUCK = auto()  # at a jump of the rates, which may hold it as an equilibrium would
    UNSETTLED = auto()
    OSCILLATING = auto()  # where only equilibria are sought
    REPELLED = auto()  # it rests, or turns, within an invariant plane from which it would be driven
    CONTINUUM = auto()  # it rests on a continuum of equilibria
    NEUTRAL = auto()  # it stays on one of a continuum of orbits
    LOOP = auto()  # it tends to a loop of saddles
    UNFOLLOWED = auto()  # it is on a stable equilibrium or cycle, which no branch could be started from


class KnownCycle(NamedTuple):
    node: Node
    shape: Shape


class Station:
    def __init__(self, inventory: Inventory, runner: Runner, value: float, *, thorough: bool) -> None:
        """Only if it is to be `thorough` does it solve for the unstable solutions, which runs can start beside."""
        self.inventory = inventory
        self.runner = runner
        self.value = value
        self.is_thorough = thorough
        self.solutions: list[Solution] = []
        self.cycles: list[KnownCycle] = []  # among those
        self.aperiodic: list[Aperiodic] = []
        self.boxes: list[Array] = []  # their extremes
        self.unfollowed: dict[str, str] = {}  # "equilibrium" or "cycle" -> the cause, as a clause, if it is known
        self.found_cycles = False
        self.width = 0.0  # share of the range, of the interval for which it stands
        self.is_spread = False  # whether runs have started all over
        self.tally: Counter[Miss | None] = Counter()  # of its runs; None for those that came to what is known
        self._seen: set[Path] = set()
        self.update()

    @property
    def is_up_to_date(self) -> bool:
        return self._seen.issuperset(self.inventory.branches)

    @property
    def has_centre(self) -> bool:
        return any(path.kind == "equilibria" and node.neutral for path, node in self.solutions)

    @property
    def is_bare(self) -> bool:
        """Whether nothing is known to attract."""
        return not (self.aperiodic or self.has_stable)

    @property
    def has_stable(self) -> bool:
        return any(node.stable for _, node in self.solutions)

    @property
    def unexplained(self) -> int:
        """How many runs. One that stays on an unstable solution is explained only if it had somewhere else to go."""
        has_goal = not self.is_bare or any(self.tally[miss] for miss in (Miss.NEUTRAL, Miss.LOOP, Miss.CONTINUUM))
        stranded = 0 if has_goal or self.tally[Miss.ESCAPED] > self.tally[Miss.REPELLED] else self.tally[Miss.REPELLED]
        stuck = self.tally[Miss.STUCK] if self.is_bare else 0
        return self.tally[Miss.UNSETTLED] + self.tally[Miss.UNFOLLOWED] + stranded + stuck

    @property
    def is_in_doubt(self) -> bool:
        """Whether a fair share of many runs are unexplained."""
        is_sampled = self.is_thorough and self.inventory.has_cycles and (self.is_spread or self.is_bare)
        is_unknown = self.is_spread and self.motions == (Motion.UNKNOWN,)
        return is_sampled and (is_unknown or self.unexplained > FAIR_SHARE * self.tally.total())

    @property
    def motions(self) -> tuple[Motion, ...]:
        found = {Motion(each.kind) for each in self.aperiodic}
        if self.tally[Miss.LOOP]:
            found.add(Motion.LOOP)
        if self.tally[Miss.NEUTRAL] > self.tally[Miss.UNSETTLED]:  # else only the smallest orbits seem closed
            is_planar = self.runner.dimension == 2 and self.runner.trivial_exponents
            found.add(Motion.CENTRE if is_planar and self.has_centre else Motion.NEUTRAL)
        if found or not self.is_bare:
            return tuple(motion for motion in Motion if motion in found)
        if self.tally[Miss.CONTINUUM] or self.tally[Miss.OSCILLATING]:
            return (Motion.CONTINUUM if self.tally[Miss.CONTINUUM] else Motion.OSCILLATION,)
        is_clear = self.tally[Miss.ESCAPED] and self.unexplained <= FAIR_SHARE * self.tally.total()
        is_clear = is_clear and not self.has_centre  # runs creep past an equilibrium that attracts from one side only
        return (Motion.ESCAPE if is_clear and self.is_spread and not self.unfollowed else Motion.UNKNOWN,)

    @property
    def is_telling(self) -> bool:
        """A few runs that found nothing do not show that nothing is there."""
        return bool(self.tally) and (self.is_spread or self.motions != (Motion.UNKNOWN,))

    @property
    def box(self) -> Array:
        """(2, n): the extremes of all that is known here, with the model's own start."""
        field = self.runner.field
        rests = [node.u[:-1] for path, node in self.solutions if path.kind == "equilibria"]
        known = np.vstack([field.anchor[field.kept], *rests, *(cycle.shape.box for cycle in self.cycles), *self.boxes])
        return np.array([known.min(axis=0), known.max(axis=0)])

    def update(self) -> bool:
        """Take in the branches that the inventory has gained. Returns whether there were any."""
        branches = self.inventory.branches
        if self._seen and self.is_up_to_date:
            return False
        self.solutions = [(path, node) for path, node in self.solutions if path in branches]
        self.cycles = [cycle for cycle in self.cycles if any(cycle.node is node for _, node in self.solutions)]
        for path in branches:
            if path not in self._seen and self.matters(path):
                self._take_in(path)
        self._seen.update(branches)
        return True

    def matters(self, path: Path) -> bool:
        """Doubled families are many and costly, so they are solved for only where they may be stable."""
        is_plain = path.kind == "equilibria" or not self.inventory.families.doublings[path]
        return (self.is_thorough and is_plain) or self.inventory.may_be_stable(path, self.value)

    def _take_in(self, path: Path) -> None:
        for node in path.nodes_at_quietly(self.value):
            self.solutions.append((path, node))
            if path.kind == "cycles" and node.inspected:
                self.cycles.append(KnownCycle(node, self.runner.shape_of(path.system.orbit(node), self.value)))
