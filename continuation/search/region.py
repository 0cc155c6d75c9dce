"""All that is known within one range of the parameter: its equilibria and its cycles."""

from collections.abc import Iterator

import numpy as np

from continuation.arrays import Array
from continuation.equilibria.system import SolutionSystem
from continuation.kinds import Stop
from continuation.search.cycles import Families
from continuation.search.equilibria import Atlas
from continuation.solver.node import Node
from continuation.solver.path import Path


class Region:
    def __init__(self, system: SolutionSystem, *, cycles: bool, budget: float | None = None) -> None:
        """`budget` limits the work on cycles; see `Families`."""
        self.field, self.options, self.has_cycles = system.field, system.options, cycles
        self.atlas = Atlas(system)
        self.families = Families(self.atlas, budget)
        self.is_chaotic = False  # anywhere; each cycle in a window of chaos has a cascade, of which one step will do
        self._adopted: set[Node] = set()

    @property
    def branches(self) -> list[Path]:
        """One of each class, and then their symmetric copies."""
        return self.atlas.branches + self.families.branches + self.atlas.copies + self.families.copies

    def typical_sizes(self) -> Array:
        """Of the states: on the equilibria, or under a forcing on the cycles."""
        paths = self.branches if self.field.clock else []
        known = [abs(path.system.samples(node)).max(axis=0) for path in paths for node in path.nodes[::4]]
        sizes = np.median(known, axis=0)[self.field.kept] if known else 0
        return np.maximum(self.atlas.typical_sizes(), sizes)

    def follow_leads(self) -> None:
        """The families of cycles that what is known so far leads to."""
        if self.has_cycles:
            self.families.explore()

    def ends_at(self, bound: float) -> Iterator[tuple[Path, Node]]:
        for path in self.atlas.branches + self.families.branches:
            for row, end in zip((0, -1), path.ends, strict=True):
                if end.reason == Stop.BOUND and path.nodes[row].u[-1] == bound:
                    yield path, path.nodes[row]

    def adopt(self, neighbour: "Region", bound: float) -> bool:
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
