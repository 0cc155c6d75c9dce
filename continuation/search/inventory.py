"""All that is known within one range of the parameter: its equilibria and its cycles."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from continuation.arrays import Array
from continuation.equilibria.system import SolutionSystem
from continuation.kinds import Stop
from continuation.search.branches.cycles import Families
from continuation.search.branches.equilibria import Atlas
from continuation.search.budget import Budget
from continuation.search.dynamics import Dynamics, Feature
from continuation.solver.node import Node
from continuation.solver.path import Path


class Inventory:
    def __init__(
        self, dynamics: Dynamics, system: SolutionSystem, *, cycles: bool, budget: Budget | None = None
    ) -> None:
        self.dynamics = dynamics
        self.field = system.field
        self.options = system.options
        self.has_equilibria = dynamics.offers(Feature.EQUILIBRIA)
        self.has_cycles = cycles
        self.budget = budget or Budget(dynamics.costs(self.field), self.options)
        self.atlas = Atlas(system, seeks_symmetry=bool(dynamics.symmetric_kinds))
        self.families = Families(dynamics, self.atlas, self.budget)
        self.extinctions: list[Path] = []  # at which the rates have no derivative
        self.is_chaotic = False  # anywhere
        self._adopted: set[Node] = set()
        self._stable_steps: dict[Path, list[tuple[float, float]]] = {}

    @property
    def branches(self) -> list[Path]:
        """One of each class, and then their symmetric copies."""
        atlas, families = self.atlas, self.families
        return atlas.branches + self.extinctions + families.branches + atlas.copies + families.copies

    def typical_sizes(self) -> Array:
        """Of the states: on the equilibria, or on the cycles of a class that has none."""
        paths = [] if self.has_equilibria else self.branches
        known = [abs(path.system.samples(node)).max(axis=0) for path in paths for node in path.nodes[::4]]
        sizes = np.median(known, axis=0)[self.field.kept] if known else 0
        return np.maximum(self.atlas.typical_sizes(), sizes)

    def may_be_stable(self, path: Path, value: float) -> bool:
        """Without solving there. Between two special points, the rows do not tell."""
        if path not in self._stable_steps:
            steps = [(a, b) for a, b in pairwise(path.nodes) if a.stable or b.stable or (a.point and b.point)]
            values = [(a.u.item(-1), b.u.item(-1)) for a, b in steps]
            self._stable_steps[path] = [(min(pair), max(pair)) for pair in values]
        return any(low <= value <= high for low, high in self._stable_steps[path])

    def follow_leads(self, *, minor: bool = False) -> None:
        """The families of cycles that what is known so far leads to. The `minor` ones are unstable, or thin."""
        if self.has_cycles:
            self.families.explore(minor=minor)

    def ends_at(self, bound: float) -> Iterator[tuple[Path, Node]]:
        for path in self.atlas.branches + self.families.branches:
            for row, end in zip((0, -1), path.ends, strict=True):
                if end.reason == Stop.BOUND and path.nodes[row].u[-1] == bound:
                    yield path, path.nodes[row]

    def adopt(self, neighbour: "Inventory", bound: float) -> bool:
        """Carry on the branches that a neighbour has followed to the bound between the two. True if any was new."""
        known = len(self.branches)
        for path, node in list(neighbour.ends_at(bound)):
            if node in self._adopted:
                continue
            self._adopted.add(node)
            if path.kind == "equilibria":
                self.atlas.include(node.u)
            elif self.has_cycles:
                self.families.include(path.system.sketch(node), neighbour.families.doublings[path])
        self.follow_leads()
        return len(self.branches) > known
