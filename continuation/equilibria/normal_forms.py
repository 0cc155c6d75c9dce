"""Normal-form coefficients of folds and Hopf points (Kuznetsov, Elements of Applied Bifurcation Theory, ch. 5).

Vectors have unit length in the user's own states. A left vector p is held conjugated, so that <p, v> = p @ v.
"""

import math
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from continuation.model.compiled import CUBIC, LAWS, PLACES, curvature_along, multilinear, set_point
from continuation.model.field import Field
from continuation.native import Array, kernel, raise_pending, subroutine
from continuation.native.lapack import zgesv
from continuation.native.records import matrix, vector
from continuation.solver.dense import eigen


@kernel
def normalise(field: Array, weights: Array, pair: Array) -> None:
    """Turn scaled right and left vectors (2, n) into q and p: |q| = 1 with its largest entry positive, p @ q = 1."""
    q, p, laws, places = pair[0], pair[1], matrix(field, LAWS), vector(field, PLACES)
    n, square, overlap, largest, first = len(q), 0.0, 0j, 0j, 0.0
    for i in range(n):
        q[i], p[i] = q[i] * (1 / weights[i]), p[i] * weights[i]
        overlap += p[i] * q[i]
    for i in range(len(places)):
        entry = q[i] if i < n else 0j
        for j in range(0 if i < n else n):
            entry -= laws[i - n, j] * q[j]
        size, record = entry.real**2 + entry.imag**2, largest.real**2 + largest.imag**2
        if size > record or (size == record and places[i] < first):
            largest, first = entry, places[i]
        square += size
    gain = largest.conjugate() * (1 / (abs(largest) * math.sqrt(square)))
    overlap = overlap * gain + 1e-150 * (overlap == 0)
    inverse = overlap.conjugate() * (1 / abs(overlap)) * (1 / abs(overlap))
    for i in range(n):
        q[i], p[i] = q[i] * gain, p[i] * inverse


@kernel
def eigenvectors(field: Array, jacobian: Array, weights: Array, omega: float, pair: Array) -> None:
    n = len(jacobian)
    scaled, values, vectors = np.empty((n, n)), np.empty((2, n)), np.empty((2, n, n))
    for i in range(n):
        for j in range(n):
            scaled[i, j] = jacobian[i, j] * weights[i] / weights[j]
    eigen(scaled, values, vectors)
    best = 0
    for k in range(n):
        if math.hypot(values[0, k], values[1, k] - omega) < math.hypot(values[0, best], values[1, best] - omega):
            best = k
    for side in range(2):
        for i in range(n):
            imaginary = (1 - 2 * side) * vectors[side, best + 1, i] if values[1, best] > 0 else 0.0
            pair[side, i] = complex(vectors[side, best, i], imaginary)
    normalise(field, weights, pair)


@subroutine
def _resolve(jacobian: Array, weights: Array, frequency: float, h: Array) -> None:
    """h becomes (i frequency - A)^-1 h."""
    n = len(h)
    transposed, pivots = np.empty((n, n), np.complex128), np.empty(n, np.int32)
    for i in range(n):
        h[i] *= weights[i]
        for j in range(n):
            transposed[j, i] = complex(-jacobian[i, j] * weights[i] / weights[j], frequency * (i == j))
    singular = zgesv(n, 1, transposed, n, pivots, h, n)
    for i in range(n):
        h[i] *= math.nan if singular else 1 / weights[i]


@kernel
def lyapunov(field: Array, u: Array, jacobian: Array, weights: Array, omega: float, pair: Array) -> tuple[float, float]:
    """l1, and the sum of the sizes of its terms. The field needs its third derivatives."""
    (n, width), q, p = jacobian.shape, pair[0], pair[1]
    parts, with_q, rows = np.empty((2, n)), np.empty((2, n, width)), np.empty((7, n), np.complex128)
    h11, h20, cubic = rows[3], rows[4], rows[5]
    for i in range(n):
        parts[0, i], parts[1, i], rows[0, i], rows[1, i], rows[2, i] = (
            q[i].real,
            q[i].imag,
            q[i],
            q[i],
            q[i].conjugate(),
        )
    set_point(field, u)
    for side in range(2):
        curvature_along(field, parts[side], with_q[side])
    multilinear(field, int(field[CUBIC]), int(field[CUBIC + 1]), u, rows[:3], rows[5:])
    for i in range(n):
        h11[i] = h20[i] = 0j
        for j in range(n):
            entry = complex(with_q[0, i, j], with_q[1, i, j])
            h11[i], h20[i] = h11[i] + entry * q[j].conjugate(), h20[i] + entry * q[j]
    _resolve(jacobian, weights, 0.0, h11)
    _resolve(jacobian, weights, 2 * omega, h20)
    l1 = size = 0.0
    for i in range(n):
        total, terms = cubic[i], abs(cubic[i])
        for j in range(n):
            entry = complex(with_q[0, i, j], with_q[1, i, j])
            total += 2 * entry * h11[j] + entry.conjugate() * h20[j]
            terms += abs(entry) * (2 * abs(h11[j]) + abs(h20[j]))
        l1, size = l1 + (p[i] * total).real, size + abs(p[i]) * terms
    return l1 / (2 * omega), size / (2 * omega)


@kernel
def _lyapunov_with_size(
    field: Array, u: Array, jacobian: Array, weights: Array, omega: float, scales: Array
) -> tuple[float, float]:
    pair, reach = np.empty((2, len(jacobian)), np.complex128), 0.0
    eigenvectors(field, jacobian, weights, omega, pair)
    l1, size = lyapunov(field, u, jacobian, weights, omega, pair)
    for i in range(len(jacobian)):
        reach = max(reach, abs(pair[0, i]) / scales[i])
    return l1, size + 0.1 * reach**2


@kernel
def _fold_coefficient(field: Array, u: Array, jacobian: Array, weights: Array) -> float:
    n, total = len(jacobian), 0.0
    pair, q, with_q = np.empty((2, n), np.complex128), np.empty(n), np.empty(jacobian.shape)
    eigenvectors(field, jacobian, weights, 0.0, pair)
    for i in range(n):
        q[i] = pair[0, i].real
    set_point(field, u)
    curvature_along(field, q, with_q)
    for i in range(n):
        for j in range(n):
            total += 0.5 * pair[1, i].real * with_q[i, j] * q[j]
    return total


class Linearisation:
    """A = f_x at u, with the solves that normal forms need, done in scaled states."""

    def __init__(self, field: Field, u: Array, jacobian: Array, weights: Array) -> None:
        self.field, self.u, self.jacobian, self.weights = field, u, jacobian, weights[: field.n]

    @cached_property
    def scaled(self) -> Array:
        return self.jacobian[:, : self.field.n] * self.weights[:, None] / self.weights

    def eigenvectors(self, omega: float) -> Array:
        """q and p (2, n) of the eigenvalue nearest to i omega."""
        pair = np.empty((2, self.field.n), complex)
        eigenvectors(self.field.record, self.jacobian, self.weights, float(omega), pair)
        return pair

    def normalised(self, right: Array, left: Array) -> Array:
        pair = np.array([right, left], complex)
        normalise(self.field.record, self.weights, pair)
        return pair

    def solve(self, shift: complex, right_side: Array) -> Array:
        """(shift - A)^-1 right_side"""
        shifted = -self.scaled.astype(complex)
        shifted.flat[:: len(shifted) + 1] += shift
        _, _, solution, singular = lapack.zgesv(shifted, right_side * self.weights)
        return np.full_like(solution, np.nan) if singular else solution / self.weights

    def form(self, *vectors: Array) -> Array:
        return self.field.form(self.u, *vectors)

    def fold_coefficient(self) -> float:
        """a in y' = a y^2 on the centre manifold."""
        coefficient = _fold_coefficient(self.field.record, self.u, self.jacobian, self.weights)
        raise_pending()
        return coefficient


def hopf_facts(local: Linearisation, omega: float, scales: Array) -> dict[str, object]:
    """Frequency, l1 and criticality. l1 is noise if it is tiny beside its own terms, or over the states' sizes."""
    l1, size = _lyapunov_with_size(local.field.with_cubic(), local.u, local.jacobian, local.weights, omega, scales)
    raise_pending()
    rough = local.field.equations.noise
    noise = max(1e-10, 100 * rough**0.6 if rough > 1e-15 else 0) * size
    criticality = "degenerate" if not abs(l1) > noise else "supercritical" if l1 < 0 else "subcritical"
    return {"omega": omega, "l1": l1, "criticality": criticality, "detail": criticality}
