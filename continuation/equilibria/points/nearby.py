"""The fold or Hopf point near a guess, solved on its own defining system."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import zgesvd

from continuation.arrays import Array
from continuation.equilibria.newton.algebraic import AlgebraicNode
from continuation.equilibria.points.augmented import CriticalNode, MinimallyAugmented
from continuation.equilibria.points.expansion import DenseExpansion
from continuation.model.field import Field

ITERATIONS = 40


def first_borders(field: Field, u: Array, weights: Array, omega: float) -> tuple[Array, float]:
    """The last left and right singular vectors of A - i omega, made real; and a typical rate, or NaN on failure."""
    matrix, n = DenseExpansion(field, AlgebraicNode(u, u, weights)).matrix.astype(complex), field.n
    matrix.flat[:: n + 1] -= 1j * omega
    if not np.isfinite(matrix).all():
        return np.zeros((2, n)), math.nan
    left, singular, right, _ = zgesvd(matrix)
    vectors = np.array([left[:, -1], right[-1]])
    major_axes = (vectors * np.exp(-0.5j * np.angle((vectors * vectors).sum(axis=1, keepdims=True)))).real
    return major_axes, omega or (0.5 * (singular[(n - 2) // 2] + singular[(n - 1) // 2]) if n > 1 else 0.0) or 1.0


class Critical(NamedTuple):
    z: Array
    omega: float
    node: CriticalNode  # with the Jacobian there


def solve_critical(field: Field, z: Array, scales: Array, omega: float | None = None) -> Critical | None:
    """The Hopf point near z; without `omega`, the fold. `scales` are those of z.

    Newton's method by least squares, which goes to the nearest root if roots form a curve.
    """
    n, kappa = field.n, [] if omega is None else [omega**2]
    u, sizes = (np.concatenate([v[:n], kappa, v[n:]]) for v in (z, scales))
    node = CriticalNode(u, u, 1 / sizes, *first_borders(field, u, 1 / sizes, omega or 0.0))
    system, rows, u = MinimallyAugmented(field, 1 + len(kappa)), n + 1 + len(kappa), node.u
    tolerance, previous = max(1e-11, field.noise), math.inf
    for iteration in range(ITERATIONS):
        if not system.evaluate(node):
            return None
        matrix = system.matrix[:rows, : len(u)]
        largest = abs(matrix).max(axis=1)
        factors = 1 / np.where(largest > 1e-300, largest, 1.0)
        matrix, residual = matrix * factors[:, None], system.vector[:rows] * factors
        if not np.isfinite(matrix.T @ residual).all():
            return None
        step, _, rank, _ = np.linalg.lstsq(matrix, residual, rcond=1e-15)
        u -= step * sizes
        length = abs(step).max()
        if length < tolerance or 0.5 * previous < length < 1e3 * tolerance:
            solved = (rank == rows or abs(residual).max() < 1e3 * tolerance) and system.evaluate(node)
            if not solved or (kappa and u[n] <= 0):
                return None
            return Critical(np.concatenate([u[:n], u[-field.k :]]), math.sqrt(u[n]) if kappa else 0.0, node)
        if length > 30 or (iteration > 3 and not length < min(0.9 * previous, 3.0)):
            return None
        previous = length
    return None
