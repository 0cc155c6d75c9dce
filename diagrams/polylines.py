"""Measurements on drawn lines, given as (points, d) arrays."""

import numpy as np
from scipy.spatial import KDTree

from continuation.arrays import Array

SAME_LINE = 2e-3  # of the picture's size: about the width of a line
MOST_SAMPLES = 20_000
MOST_TURNS = 20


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


def around_angles(xy: Array, angles: list[int], window: Array) -> Array:
    """A line on a cylinder or a torus: cut where it leaves a turn, and repeated in each turn that the window shows."""
    for axis in angles:
        turn = 2 * np.pi * np.eye(2)[axis]
        turns = np.floor((xy[:, axis] - window[0, axis]) / (2 * np.pi))
        cuts = np.flatnonzero(abs(np.diff(turns)) > 0)
        # Each step across a cut is drawn on both of its sides, with a gap between.
        leaving, entering = xy[cuts + 1] - np.outer(turns[cuts], turn), xy[cuts] - np.outer(turns[cuts + 1], turn)
        across = np.stack([leaving, np.nan * leaving, entering], axis=1).reshape(-1, 2)
        xy = np.insert(xy - np.outer(turns, turn), np.repeat(cuts + 1, 3), across, axis=0)
        copies = int(np.ceil(np.ptp(window[:, axis]) / (2 * np.pi) - 1e-9))
        xy = np.concatenate([np.vstack([xy + k * turn, [np.nan, np.nan]]) for k in range(min(copies, MOST_TURNS))])
    return xy
