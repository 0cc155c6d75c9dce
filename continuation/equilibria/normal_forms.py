"""Normal-form coefficients of folds and Hopf points (Kuznetsov, Elements of Applied Bifurcation Theory, ch. 5).

Vectors have unit length in the user's own states. A left vector p is held conjugated, so that <p, v> = p @ v.
"""

import math

import numpy as np
from scipy.linalg.lapack import dgeev, zgesv

from continuation.model.field import Field
from continuation.native import Array


class Linearisation:
    """A = f_x at z, with the solves that normal forms need, done in scaled states."""

    def __init__(self, field: Field, z: Array, jacobian: Array, weights: Array) -> None:
        self.field, self.z, self.weights = field, z, weights[: field.n]
        self.scaled = jacobian[:, : field.n] * self.weights[:, None] / self.weights

    def eigenvectors(self, near: complex) -> tuple[Array, Array]:
        """q and p of the eigenvalue nearest to the given one."""
        real, imaginary, left, right, _ = dgeev(self.scaled)
        k = int(abs(real + 1j * imaginary - near).argmin())
        if imaginary[k] > 0:
            return self.normalised(right[:, k] + 1j * right[:, k + 1], left[:, k] - 1j * left[:, k + 1])
        return self.normalised(right[:, k], left[:, k])

    def normalised(self, right: Array, left: Array) -> tuple[Array, Array]:
        """From scaled vectors: |q| = 1 with its largest entry positive, and p @ q = 1."""
        q, p = right / self.weights, left * self.weights
        full = self.field.lift(q, direction=True)
        largest = full[abs(full).argmax()]
        q = q * (abs(largest) / (largest * math.sqrt(np.vdot(full, full).real)))
        return q, p / (p @ q or 1e-300)

    def solve(self, shift: complex, right_side: Array) -> Array:
        """(shift - A)^-1 right_side"""
        matrix = -self.scaled.astype(complex)
        matrix.flat[:: len(matrix) + 1] += shift
        _, _, solution, singular = zgesv(matrix, right_side * self.weights)
        return np.full_like(solution, np.nan) if singular else solution / self.weights

    def form(self, *vectors: Array) -> Array:
        return self.field.form(self.z, *vectors)

    def quadratic(self, v: Array) -> Array:
        """The matrix of B(v, .)"""
        n = self.field.n
        parts = np.zeros((2, n + self.field.k))
        parts[0, :n], parts[1, :n] = v.real, v.imag
        real, imaginary = self.field.curvature(self.z, parts)[..., :n]
        return real + 1j * imaginary


def fold_coefficient(local: Linearisation, q: Array, p: Array) -> float:
    """a in y' = a y^2 on the centre manifold."""
    return float((0.5 * p @ local.quadratic(q) @ q).real)


def first_lyapunov(local: Linearisation, omega: float, q: Array, p: Array) -> tuple[float, float]:
    """l1, and the sum of the sizes of its terms."""
    with_q = local.quadratic(q)
    h11, h20 = local.solve(0, with_q @ q.conj()), local.solve(2j * omega, with_q @ q)
    cubic = local.form(q, q, q.conj())
    l1 = (p @ (cubic + 2 * with_q @ h11 + with_q.conj() @ h20)).real / (2 * omega)
    size = abs(p) @ (abs(cubic) + abs(with_q) @ (2 * abs(h11) + abs(h20))) / (2 * omega)
    return float(l1), float(size)


def hopf_facts(local: Linearisation, omega: float, scales: Array) -> dict[str, object]:
    """Frequency, l1 and criticality. l1 is noise if it is tiny beside its own terms, or over the states' sizes."""
    q, p = local.eigenvectors(1j * omega)
    l1, size = first_lyapunov(local, omega, q, p)
    rough = local.field.equations.noise
    noise = max(1e-10, 100 * rough**0.6 if rough > 1e-15 else 0) * (size + 0.1 * float(np.max(abs(q) / scales)) ** 2)
    criticality = "degenerate" if not abs(l1) > noise else "supercritical" if l1 < 0 else "subcritical"
    return {"omega": omega, "l1": l1, "criticality": criticality, "detail": criticality}
