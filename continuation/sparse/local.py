"""Null spaces and normal forms at the special points of a large system, by inverse iteration."""

import math

import numpy as np
from scipy import sparse
from scipy.linalg import qr

from continuation.equilibria.branch_points import Junction
from continuation.equilibria.normal_forms import normalise
from continuation.native import EPS, Array
from continuation.sparse.field import SparseField
from continuation.sparse.linear import Factors, scaled, shifted
from continuation.sparse.rates import STEP, Matrix

LARGEST_DEFICIENCY = 48
NEARBY = 0.01  # scaled distance along the branch


class SparseLinearisation:
    """Normal forms by sparse solves. Second and third derivatives are differences with a relative `step`."""

    def __init__(self, field: SparseField, z: Array, weights: Array) -> None:
        self.field, self.z, self.weights, self.step = field, z, weights[:-1], 4 * STEP
        self.scaled = scaled(field.state_jacobian(z), self.weights, 1 / self.weights)
        self._factors: dict[complex, Factors] = {}

    def eigenvectors(self, omega: float) -> Array:
        factors = Factors(shifted(self.scaled, 1j * omega if omega else 0.0))
        right = left = np.random.default_rng(0).normal(size=self.field.n)
        for _ in range(3):
            right = factors.solve(right / np.linalg.norm(right))
            left = factors.solve_transposed(left / np.linalg.norm(left))
        pair = np.array([right, left], complex)
        normalise(self.field.record, self.weights, pair)
        return pair

    def solve(self, shift: complex, right_side: Array) -> Array:
        if shift not in self._factors:
            self._factors[shift] = Factors(shifted(self.scaled, complex(shift)))
        return self._factors[shift].solve(right_side * self.weights) / self.weights

    def _lyapunov(self, omega: float, q: Array, p: Array) -> tuple[float, float]:
        """l1, and the sum of the sizes of its terms."""
        real, imaginary = (self.field.curvature(self.z, np.append(part, 0), self.step) for part in (q.real, q.imag))
        with_q, cubic = (real + 1j * imaginary)[:, :-1], self.field.form(self.z, q, q, q.conj(), step=self.step)
        h11, h20 = self.solve(0, with_q @ q.conj()), self.solve(2j * omega, with_q @ q)
        l1 = (p @ (cubic + 2 * with_q @ h11 + with_q.conj() @ h20)).real / (2 * omega)
        return float(l1), float(abs(p) @ (abs(cubic) + abs(with_q) @ (2 * abs(h11) + abs(h20))) / (2 * omega))

    def fold_coefficient(self) -> float:
        q, p = self.eigenvectors(0.0).real
        return float(0.5 * p @ self.field.curvature(self.z, np.append(q, 0), self.step)[:, :-1] @ q)

    def fold_rounding(self) -> float:
        """How far in the parameter the rounding of f's terms may move a fold."""
        left, jacobian = self.eigenvectors(0.0)[1].real, self.field.jacobian(self.z)
        return float(EPS * abs(left) @ (abs(jacobian) @ abs(self.z)) / (abs(left @ jacobian)[-1] + 1e-300))

    def hopf_facts(self, omega: float) -> dict[str, object]:
        """l1 with the step at which it varies least; its error is that variation, and decides the criticality."""
        q, p = self.eigenvectors(omega)
        estimates = []
        for self.step in STEP * 3.0 ** np.arange(-1, 5):
            estimates.append(self._lyapunov(omega, q, p))
        values, sizes = np.array(estimates).T
        changes = np.nan_to_num(abs(np.diff(values)), nan=math.inf)
        spreads = changes[:-1] + changes[1:]
        best = int(spreads.argmin())
        l1, error = float(values[best + 1]), float(spreads[best] + 1e-7 * sizes[best + 1])
        criticality = "degenerate" if not abs(l1) > error else "supercritical" if l1 < 0 else "subcritical"
        facts = {"omega": omega, "l1": l1, "criticality": criticality, "detail": criticality}
        return facts | {"coefficients": {"l1_error": error}}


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


def smallest_singular(matrix: Matrix, count: int) -> tuple[Array, Array, Array]:
    """Left vectors (count, n), values in rising order, and right vectors; accurate where the values are near zero."""
    factors = Factors(sparse.csc_array(matrix))
    left = right = np.random.default_rng(0).normal(size=(matrix.shape[0], count))
    for _ in range(4):
        left = qr(factors.solve_transposed(right), mode="economic")[0]
        right = qr(factors.solve(left), mode="economic")[0]
    turn_left, singular, turn_right = np.linalg.svd(left.T @ (matrix @ right))
    return (left @ turn_left).T[::-1], singular[::-1], (turn_right @ right.T)[::-1]
