"""Solutions between the rows of a branch, added until the line through them is true."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from continuation.solver.node import Node

from continuation.arrays import Array
from continuation.results.branch import Branch
from continuation.solver.lookup import halfway
from continuation.solver.path import Path
from diagrams.smoothing import PIECES

TOLERANCE = 5e-4  # of an axis: a quarter of what is promised, since a step is tried at its middle only
MOST_HALVINGS = 7

# A branch -> its rows (sides, rows, 2) and the lines through them, in units of the picture's size.
Drawing = Callable[[Branch], tuple[Array, Array]]


class Refiner:
    """A position counts the rows of the branch, so 2.5 lies between two. Solutions are kept for other axes."""

    def __init__(self, branch: Branch) -> None:
        self._branch = branch
        self._nodes: dict[float, Node] = dict(enumerate(branch.path.nodes))
        self._samples: dict[float, Array] = dict(enumerate(branch.rows.samples))
        self._unsolved: set[float] = set()

    def refined(self, draw: Drawing) -> tuple[Branch, Array]:
        """The branch with more rows, and their positions. Each step is halved, and again while the line missed."""
        branch, positions = self._branch, [float(row) for row in range(len(self._branch))]
        doubtful = list(pairwise(positions))
        _, lines = draw(branch)
        for _ in range(MOST_HALVINGS):
            steps = [(a, b) for a, b in doubtful if self._solve_between(a, b)]
            if not steps:
                break
            starts = np.searchsorted(positions, [a for a, _ in steps])
            pieces = lines[:, PIECES * starts[:, None] + np.arange(PIECES + 1)]
            positions = sorted([*positions, *((a + b) / 2 for a, b in steps)])
            branch = self._with_rows(positions)
            rows, lines = draw(branch)
            misses = _distances(rows[:, np.searchsorted(positions, np.mean(steps, axis=1))], pieces)
            missed = (steps[index] for index in np.flatnonzero((misses > TOLERANCE).any(axis=0)))
            doubtful = [half for a, b in missed for half in pairwise((a, (a + b) / 2, b))]
        return branch, np.array(positions)

    def _solve_between(self, a: float, b: float) -> bool:
        middle, system = (a + b) / 2, self._branch.path.system
        if middle not in self._nodes and middle not in self._unsolved:
            with system.field.lock:
                # Only the columns of these curves need more than the solution itself.
                node = halfway(system, self._nodes[a], self._nodes[b], inspect=system.kind in ("H", "HOM", "HET"))
            if node is None:
                self._unsolved.add(middle)
            else:
                self._nodes[middle], self._samples[middle] = node, system.samples(node)
        return middle in self._nodes

    def _with_rows(self, positions: list[float]) -> Branch:
        whole = self._branch.path
        path = Path(whole.system, [self._nodes[each] for each in positions], whole.ends)
        # The rows keep their columns, which those read from a file could not compute again.
        between = np.array(positions) % 1 > 0
        added = whole.system.columns([self._nodes[each] for each in positions if each % 1])
        path.added_columns = {name: np.empty(len(positions)) for name in whole.added_columns}
        for name, column in path.added_columns.items():
            column[~between], column[between] = whole.added_columns[name], added.get(name, np.nan)
        branch = Branch(path)
        branch.rows.samples = [self._samples[each] for each in positions]
        return branch


def _distances(points: Array, lines: Array) -> Array:
    """From points (..., 2) to their polylines (..., m, 2); NaN where either is not drawn."""
    with np.errstate(all="ignore"):
        chords, offsets = np.diff(lines, axis=-2), points[..., None, :] - lines[..., :-1, :]
        shares = np.sum(chords * offsets, axis=-1) / np.maximum(np.sum(chords**2, axis=-1), 1e-300)
        return np.asarray(np.linalg.norm(offsets - shares.clip(0, 1)[..., None] * chords, axis=-1).min(axis=-1))
