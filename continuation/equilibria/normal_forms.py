"""Normal-form coefficients of folds and Hopf points (Kuznetsov, Elements of Applied Bifurcation Theory, ch. 5).

Vectors have unit length in the user's own states. A left vector p is held conjugated, so that <p, v> = p @ v.
"""

import math

import numpy as np

from continuation.model.compiled import CUBIC, LAWS, PLACES, curvature_along, multilinear, set_point
from continuation.model.field import Field
from continuation.native import Array, kernel, raise_pending, subroutine
from continuation.native.records import matrix, vector
from continuation.solver.dense import factor, solve
from continuation.solver.eigen import eigen
from continuation.solver.node import JACOBIAN, WEIGHTS, Node, U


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
    """The first two rows of `pair` get q and p of the eigenvalue nearest to i omega."""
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


@kernel
def resolve(node: Array, frequency: float, pair: Array, h: Array) -> None:
    """h becomes (i frequency - A)^-1 h, by the real form of that system.

    If that is singular, `pair` gives q and p: a multiple of q is taken from the right side, and then <p, h> = 0.
    """
    jacobian, weights, n = matrix(node, JACOBIAN), vector(node, WEIGHTS), len(h)
    m = n + len(pair) // 2
    lu, pivots, x = np.empty((2 * m, 2 * m)), np.empty(2 * m, np.int64), np.empty(2 * m)
    for i in range(m):
        side = h[i] * weights[i] if i < n else 0j
        x[i], x[m + i] = side.real, side.imag
        for j in range(m):
            if max(i, j) < n:
                entry = complex(-jacobian[i, j] * weights[i] / weights[j], frequency * (i == j))
            else:
                entry = pair[0, i] * weights[i] if i < n else pair[1, j] * (1 / weights[j]) if j < n else 0j
            lu[i, j], lu[i, m + j], lu[m + i, j], lu[m + i, m + j] = entry.real, -entry.imag, entry.imag, entry.real
    regular = factor(lu, pivots) != 0
    if regular:
        solve(lu, pivots, x)
    for i in range(n):
        h[i] = complex(x[i], x[m + i]) * (1 / weights[i] if regular else math.nan)


@subroutine
def lyapunov(field: Array, node: Array, omega: float, pair: Array) -> tuple[float, float]:
    """l1, and the sum of the sizes of its terms. The field needs its third derivatives."""
    u, (n, width), q, p = vector(node, U), matrix(node, JACOBIAN).shape, pair[0], pair[1]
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
    resolve(node, 0.0, pair[:0], h11)
    resolve(node, 2 * omega, pair[:0], h20)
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
def _lyapunov_with_size(field: Array, node: Array, omega: float, scales: Array) -> tuple[float, float]:
    jacobian = matrix(node, JACOBIAN)
    pair, reach = np.empty((2, len(jacobian)), np.complex128), 0.0
    eigenvectors(field, jacobian, vector(node, WEIGHTS), omega, pair)
    l1, size = lyapunov(field, node, omega, pair)
    for i in range(len(jacobian)):
        reach = max(reach, abs(pair[0, i]) / scales[i])
    return l1, size + 0.1 * reach**2


@kernel
def fold_coefficient(field: Array, node: Array) -> float:
    """a in y' = a y^2 on the centre manifold."""
    u, jacobian, weights = vector(node, U), matrix(node, JACOBIAN), vector(node, WEIGHTS)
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


def hopf_facts(field: Field, node: Node, omega: float, scales: Array) -> dict[str, object]:
    """Frequency, l1 and criticality. l1 is noise if it is tiny beside its own terms, or over the states' sizes."""
    (l1, size), rough = _lyapunov_with_size(field.with_cubic(), node.record, omega, scales), field.equations.noise
    raise_pending()
    noise = max(1e-10, 100 * rough**0.6 if rough > 1e-15 else 0) * size
    criticality = "degenerate" if not abs(l1) > noise else "supercritical" if l1 < 0 else "subcritical"
    return {"omega": omega, "l1": l1, "criticality": criticality, "detail": criticality}
