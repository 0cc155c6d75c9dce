"""Measurements on drawn lines, given as (points, d) arrays."""

import numpy as np
from scipy.spatial import KDTree

from continuation.arrays import Array

SAME_LINE = 2e-3  # of the picture's size: about the width of a line
MOST_SAMPLES = 20_000


def arclength(line: Array) -> Array:
    return np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1))])


def evenly(line: Array, spacing: float) -> Array:
    length = arclength(line)
    places = np.linspace(0, length[-1], 2 + int(min(length[-1] / spacing, MOST_SAMPLES)))
    return np.column_stack([np.interp(places, length, column) for column in line.T])


class Ink:
    """A line that has been drawn, in units of the picture's size."""

    def __init__(self, line: Array) -> None:
        self._tree = KDTree(evenly(line, SAME_LINE / 2))

    def covers(self, points: Array) -> bool:
        return bool(np.isfinite(self._tree.query(points, distance_upper_bound=SAME_LINE / 2)[0]).all())
