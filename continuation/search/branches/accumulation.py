"""Folds without end, as r x - sin(x) has towards r = 0. A diagram shows the first of them."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from continuation.arrays import Array
from continuation.kinds import End, Kind, Stop
from continuation.solver.node import Node
from continuation.solver.path import Path

SHOWN = 12  # folds in a row, each nearer to the last than that was to its own predecessor
FEWEST = 3 * SHOWN  # of those, before they count as endless


class Tail(NamedTuple):
    """What was cut off: it lies between two values of the parameter, and further out in one state."""

    low: float
    high: float
    state: int
    start: float  # that state's size where the tail begins

    def holds(self, z: Array) -> bool:
        return bool(self.low <= z[-1] <= self.high and abs(z[self.state]) >= self.start)


def without_tails(branch: Path, start: Node) -> tuple[Path, list[Tail]]:
    """Only an end that was never reached is cut, so no finite number of folds is."""
    nodes, ends, tails = branch.nodes, list(branch.ends), []
    for side, order in (0, -1), (-1, 1):
        outwards = nodes[::order]
        if ends[side].complete or not (folds := _closing_in(outwards[outwards.index(start) :])):
            continue
        before, last = folds[SHOWN - 2 : SHOWN]
        low, high = sorted([before.u.item(-1), last.u.item(-1)])
        state = int(np.argmax(abs((folds[-1].u - last.u) * last.weights)[:-1]))
        tails.append(Tail(low, high, state, abs(last.u.item(state))))
        nodes = outwards[: outwards.index(last) + 1][::order]
        ends[side] = End(Stop.ACCUMULATION, f"{next(iter(branch.ranges))} from {low:.3g} to {high:.3g}")
    return (Path(branch.system, nodes, (ends[0], ends[1])) if tails else branch), tails


def _closing_in(nodes: list[Node]) -> list[Node]:
    """The last folds, if they swing about a value of the parameter by ever less."""
    folds = [node for node in nodes if node.point is not None and node.point.kind == Kind.LP]
    swings = [abs(a.u.item(-1) - b.u.item(-1)) for a, b in pairwise(folds)]
    first = len(swings) - 1
    while first > 0 and swings[first - 1] > swings[first]:
        first -= 1
    return folds[first:] if len(folds) - first >= FEWEST else []
