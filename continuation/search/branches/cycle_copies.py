"""Which images of a family of cycles under the model's symmetry are other families."""

import numpy as np

from continuation.arrays import Array
from continuation.search.branches.copies import Images, images_of, is_symmetric_along, states_of
from continuation.solutions.identity import gaps_to_cycle
from continuation.solver.node import Node
from continuation.solver.path import Path
from continuation.structure.symmetry import Symmetry

MOST_COPIES = 200  # of families with a stable part, and as many of the others
ON_CYCLE = 2e-4  # distance from an orbit, relative to its size


class FamilyCopier:
    def __init__(self) -> None:
        self.unlisted = 0  # families whose copies are too many
        self._copies_left = {True: MOST_COPIES, False: MOST_COPIES}  # by whether they have a stable part

    def images(self, branch: Path, symmetry: Symmetry | None) -> Images:
        """Two cycles at one value of the parameter are the same if they share a state."""
        rows = [node for node in branch.nodes if node.point is None and node.inspected]
        if not (rows and symmetry and is_symmetric_along(symmetry, branch, symmetry.generators)):
            return Images([], [])

        def asymmetry(node: Node) -> float:
            """A family comes close to its own copies where it branches off, or joins a canard of more symmetry."""
            cycle = branch.system.sketch(node)
            state = np.array(list(cycle.state.values()))
            gaps = gaps_to_cycle(cycle, np.array([g(state) for g in symmetry.generators]))
            return float(np.minimum(gaps, 0.2)[gaps > 5 * ON_CYCLE].sum())

        probe = max((rows[share * (len(rows) - 1) // 10] for share in (5, 3, 7, 1, 9)), key=asymmetry)
        beside = [node for node in branch.nodes_at_quietly(probe.u.item(-1)) if node.orientation]
        cycles = [branch.system.sketch(node) for node in {probe, *beside}]

        def lies_on(states: Array) -> Array:
            return np.min([gaps_to_cycle(cycle, states) for cycle in cycles], axis=0) < ON_CYCLE

        states = states_of(branch, probe)
        state = max(states[:: 1 + len(states) // 7], key=lambda x: len(set(symmetry.labels(x).tolist())))
        images, stable = images_of(symmetry, state, lies_on), any(node.stable for node in rows)
        if images is None or len(images.others) > self._copies_left[stable]:
            self.unlisted += 1
            return Images([], [])
        if not is_symmetric_along(symmetry, branch, images.others):
            return Images([], [])
        self._copies_left[stable] -= len(images.others)
        return images
