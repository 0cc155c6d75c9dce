"""Where a cycle passes close by an equilibrium: how close, for how long, and where to cut it open."""

from collections.abc import Callable, Iterator

import numpy as np

from continuation.arrays import Array

NEAR = 0.03  # radius of a saddle's neighbourhood, relative to the orbit's size


Distance = Callable[[Array, Array], Array]  # of rows of states from one state, relative to the orbit's size


def slow_places(states: Array, distance: Distance, speeds: Array) -> Iterator[int]:
    """The rows at which the speed has a low minimum, slowest first and one in each neighbourhood."""
    around = np.concatenate([speeds[-1:], speeds, speeds[:1]])
    rows = np.flatnonzero((speeds <= np.minimum(around[:-2], around[2:])) & (speeds <= 0.1 * speeds.max()))
    rows = rows[speeds[rows].argsort(kind="stable")]
    while len(rows):
        yield rows.item(0)
        rows = rows[distance(states[rows], states[rows[0]]) >= NEAR]


def dwell(times: Array, distances: Array) -> float:
    """The share of the period that is spent nearby. Between these times the distance is exponential."""
    logs = np.log(distances / NEAR + 1e-300)
    inside, total = np.minimum(logs, 0), abs(logs) + 1e-300
    return float((times[:-1] - times[1:]) @ ((inside[:-1] + inside[1:]) / (total[:-1] + total[1:])))


def one_loop(distances: Array) -> tuple[int, int]:
    """The rows at which a cycle is closest to the saddle, and at which it next returns to it."""
    around = distances[:-1].tolist()
    first = last = around.index(min(around))
    left = returned = False
    for row in (*range(first, len(around)), *range(first)):
        if around[row] > 0.3 and returned:
            return first, last
        if not left:
            left = around[row] > 0.3
        elif around[row] < (around[last] if returned else min(30 * around[first], NEAR) + 1e-5):
            returned, last = True, row
    return first, first
