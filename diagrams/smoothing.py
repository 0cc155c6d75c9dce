"""Smooth curves through the rows of a branch, which the adaptive stepper leaves far apart."""

from itertools import pairwise

import numpy as np
import scipy

from continuation.arrays import Array

PIECES = 6  # drawn per step
CORNER = 1.0  # radians between successive chords; a gentler turn is never a corner
FLAT = 1e-9  # a relative spread below this is rounding


def spread(columns: Array) -> Array:
    """(rows, m) -> (m,): the range of each column's finite values, or 0 if they are constant up to rounding."""
    finite = np.isfinite(columns)
    low = np.min(columns, axis=0, where=finite, initial=np.inf)
    high = np.max(columns, axis=0, where=finite, initial=-np.inf)
    return np.where(high - low > FLAT * np.maximum(abs(low), abs(high)), high - low, 0.0)


def smooth(values: Array, guide: Array, monotone: Array) -> Array:
    """(rows, m) -> ((rows - 1) PIECES + 1, m), passing through row i at index i PIECES; NaN beside non-finite rows.

    Chords are measured in `values` and `guide` (rows, g) together: a projection may turn sharply or have a cusp where
    the branch itself is smooth. Columns marked in `monotone` (m,) turn only at rows, as a parameter does at folds.
    """
    space = np.hstack([values, guide])
    sizes = spread(space)
    with np.errstate(invalid="ignore"):
        chords = np.diff(space[:, sizes > 0] / sizes[sizes > 0], axis=0)
    chords[~np.isfinite(chords)] = 0
    lengths = np.maximum(np.linalg.norm(chords, axis=1), FLAT)
    turns = _corners(chords / lengths[:, None])
    finite = np.all(np.isfinite(values), axis=1)
    cuts = np.flatnonzero(turns | ~(finite[:-2] & finite[1:-1] & finite[2:])) + 1
    curve = np.full(((len(values) - 1) * PIECES + 1, values.shape[1]), np.nan)
    for first, last in pairwise([0, *cuts, len(values) - 1]):
        if first < last and finite[first : last + 1].all():
            knots = np.concatenate([[0], np.cumsum(lengths[first:last])])
            rows = values[first : last + 1]
            places = np.interp(np.arange((last - first) * PIECES + 1) / PIECES, np.arange(len(knots)), knots)
            spline = scipy.interpolate.CubicHermiteSpline(knots, rows, _slopes(knots, rows, monotone))
            curve[first * PIECES : last * PIECES + 1] = spline(places)
    curve[::PIECES][finite] = values[finite]
    return curve


def _corners(directions: Array) -> Array:
    """(chords, m) -> (chords - 1,). A smooth peak that long steps cross turns sharply too, but so do its neighbours."""
    angles = np.arccos(np.clip(np.sum(directions[:-1] * directions[1:], axis=1), -1, 1))
    padded = np.pad(angles, 1)
    return (angles > 2 * CORNER) | ((angles > CORNER) & (angles > 5 * np.minimum(padded[:-2], padded[2:])))


def _slopes(knots: Array, rows: Array, monotone: Array) -> Array:
    """Slopes of the parabolas through three rows, limited (Hyman 1983) so that no overshoot is invented."""
    slopes = np.gradient(rows, knots, axis=0, edge_order=2 if len(knots) > 2 else 1)
    secants = np.pad(np.diff(rows, axis=0) / np.diff(knots)[:, None], ((2, 2), (0, 0)), mode="edge")
    far_left, left, right, far_right = secants[:-3], secants[1:-2], secants[2:-1], secants[3:]
    direction = np.where(left * right > 0, np.sign(left), 0)
    limited = direction * np.clip(direction * slopes, 0, 3 * np.minimum(abs(left), abs(right)))
    # Where the data turn, the true extremum lies between rows, and limiting would flatten it.
    turning = (far_left * left < 0) | (left * right < 0) | (right * far_right < 0)
    return np.where(turning & ~monotone, slopes, limited)
