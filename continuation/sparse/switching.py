"""The branches that leave a multiple branch point, such as the double ones of a square domain."""

import math
from collections.abc import Callable

import numpy as np

from continuation.native import Array
from continuation.sparse.linear import Bordered
from continuation.sparse.local import SparseJunction

RADIUS = 0.02  # scaled; much closer, the terms that select the branches drown in rounding
ITERATIONS = 20

Linearise = Callable[[Array, Array, Array], Bordered | None]  # from u, weights and normal


def sphere_crossings(junction: SparseJunction, tangent: Array, linearise: Linearise) -> Array:
    """Scaled unit directions in which other branches pierce a small sphere; empty if solutions form a surface."""
    starts = junction.departures(tangent)
    along = tangent * junction.weights / np.linalg.norm(tangent * junction.weights)
    distinct: list[Array] = []
    converged = 0
    for start in starts - 0.9 * np.outer(starts @ along, along):  # the known branch needs no finding
        direction = _pierce(junction, start / np.linalg.norm(start), linearise)
        if direction is None or abs(direction @ along) > 0.999:
            continue
        converged += 1
        if all(np.linalg.norm(direction - other) > 1e-3 for other in distinct):
            distinct.append(direction)
    return np.array([] if len(distinct) > max(0.9 * converged, 8) else distinct)


def _pierce(junction: SparseJunction, direction: Array, linearise: Linearise) -> Array | None:
    """Newton's method on the sphere, with steps of limited angle."""
    weights = junction.weights
    for _ in range(ITERATIONS):
        u = junction.z + RADIUS * direction / weights
        matrix = linearise(u, weights, direction * weights)
        if matrix is None:
            return None
        step = matrix.solve(np.append(junction.field.rates(u), 0.0)) / RADIUS
        angle = float(np.linalg.norm(step))
        if not math.isfinite(angle):
            return None
        direction = direction - step * 0.3 / max(angle, 0.3)
        direction /= np.linalg.norm(direction)
        if angle < 1e-5:
            return direction
    return None
