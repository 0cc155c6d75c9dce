"""Branch points of a large system: their null spaces by inverse iteration, and the branches that leave them."""

import math

import numpy as np
import scipy
from scipy.linalg import qr

from continuation.arrays import EPS, Array, Matrix
from continuation.equilibria.points.branch_points import Junction
from continuation.equilibria.sparse.field import SparseField
from continuation.linalg.sparse import Factors, scaled

LARGEST_DEFICIENCY = 48
NEARBY = 0.01  # scaled distance along the branch
RADIUS = 0.02  # scaled, of the sphere round a multiple point; much closer, what selects the branches drowns in rounding
ITERATIONS = 20


class SparseJunction(Junction):
    """The null space of f_z is the tangent, and that of f_z without the column in which the tangent is largest.

    A fine mesh makes many singular values small. Those that count as zero are far larger a little way along the branch.
    """

    field: SparseField

    def __init__(self, field: SparseField, z: Array, weights: Array, tangent: Array) -> None:
        self.field, self.z, self.weights = field, z, weights
        along = tangent * weights / np.linalg.norm(tangent * weights)
        nearby = z + NEARBY * along / weights
        jacobians = field.jacobian(z), field.jacobian(nearby)
        sizes = np.fmax(*(abs(jacobian) @ np.maximum(abs(z), 1 / weights) for jacobian in jacobians))
        self.sizes = np.where(sizes > 0, sizes, 1.0)
        self.residual = field.rates(z) / self.sizes
        columns = np.arange(field.n)
        columns[columns == abs(along).argmax()] = field.n
        here, there = (scaled(jacobian, 1 / self.sizes, 1 / weights)[:, columns] for jacobian in jacobians)
        for count in (4, 16, LARGEST_DEFICIENCY):
            left, singular, right = smallest_singular(here, count)
            beside = smallest_singular(there, count)[1]
            self.deficiency = max(1, int((singular < 0.01 * beside).sum()))
            if self.deficiency < count:
                break
        self.left = left[: self.deficiency]
        null = np.zeros((self.deficiency + 1, field.n + 1))
        null[0], null[1:, columns] = along, right[: self.deficiency]
        self.null = qr(null.T, mode="economic")[0].T
        noise = (4 * EPS if field.source.exact else 100 * EPS) * abs(left[0]) @ (abs(here) @ abs(right[0]))
        self.rounding = float(NEARBY * min(1.0, noise / (beside[0] + 1e-300)) * abs(along[-1]) / weights[-1])  # in p
        # Second derivatives are judged beside the slow modes, not the stiff ones.
        self.sizes = self.sizes * (min(singular[-1], beside[0] / NEARBY) or 1.0)

    def departures(self, tangent: Array) -> Array:
        """From a multiple point: where other branches pierce a small sphere; nowhere if solutions form a surface."""
        starts = super().departures(tangent)
        if self.deficiency == 1:
            return starts
        along = tangent * self.weights / np.linalg.norm(tangent * self.weights)
        distinct: list[Array] = []
        converged = 0
        for start in starts - 0.9 * np.outer(starts @ along, along):  # the known branch needs no finding
            direction = self._pierce(start / np.linalg.norm(start))
            if direction is None or abs(direction @ along) > 0.999:
                continue
            converged += 1
            if all(np.linalg.norm(direction - other) > 1e-3 for other in distinct):
                distinct.append(direction)
        return np.array([] if len(distinct) > max(0.9 * converged, 8) else distinct)

    def _pierce(self, direction: Array) -> Array | None:
        """Newton's method on the sphere, with steps of limited angle."""
        for _ in range(ITERATIONS):
            u = self.z + RADIUS * direction / self.weights
            if (matrix := self.field.bordered(u, self.weights, direction * self.weights)) is None:
                return None
            step = matrix.solve(np.append(self.field.rates(u), 0.0)) / RADIUS
            angle = float(np.linalg.norm(step))
            if not math.isfinite(angle):
                return None
            direction = direction - step * 0.3 / max(angle, 0.3)
            direction /= np.linalg.norm(direction)
            if angle < 1e-5:
                return direction
        return None


def smallest_singular(matrix: Matrix, count: int) -> tuple[Array, Array, Array]:
    """Left vectors (count, n), values in rising order, and right vectors; accurate where the values are near zero."""
    factors = Factors(scipy.sparse.csc_array(matrix))
    left = right = np.random.default_rng(0).normal(size=(matrix.shape[0], count))
    for _ in range(4):
        left = qr(factors.solve_transposed(right), mode="economic")[0]
        right = qr(factors.solve(left), mode="economic")[0]
    turn_left, singular, turn_right = np.linalg.svd(left.T @ (matrix @ right))
    return (left @ turn_left).T[::-1], singular[::-1], (turn_right @ right.T)[::-1]
