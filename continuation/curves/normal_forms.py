"""Normal-form coefficients at codimension-two points (Kuznetsov 1999, SIAM J. Numer. Anal. 36, 1104-1124).

Conventions are those of equilibria/normal_forms.py: q has unit length in the user's states, and <p, v> = p @ v.
"""

from functools import cache

import numpy as np

from continuation.equilibria.nearby import null_vectors
from continuation.equilibria.normal_forms import eigenvectors, normalise, resolve
from continuation.model.compiled import STATES, curvature_along, multilinear, set_point
from continuation.model.field import HIGHEST_ORDER, Field
from continuation.native import Array, kernel, raise_pending
from continuation.native.records import copy, matrix, vector
from continuation.solver.dense import factor, solve, solve_transposed
from continuation.solver.node import JACOBIAN, WEIGHTS, Node, U

# The vectors of a centre manifold: h_jk multiplies z^j conj(z)^k, and r is the conjugate of q.
VECTORS = "q", "p", "r", "h20", "h02", "h21", "h12", "h11", "h30", "h31", "h22", "last"
Q, P, R, H20, H02, H21, H12, H11, H30, H31, H22, LAST = range(len(VECTORS))


@cache
def _terms(formula: str) -> Array:
    """Rows (coefficient, order, vectors...) of a sum such as "q q q + 3 q h20" = C(q, q, q) + 3 B(q, h20)."""
    rows = []
    for words in map(str.split, formula.split("+")):
        coefficient = int(words.pop(0)) if words[0].isdigit() else 1
        rows.append([coefficient, len(words), *map(VECTORS.index, words)] + [0] * (HIGHEST_ORDER - len(words)))
    return np.array(rows)


@kernel
def _add_up(field: Array, node: Array, addresses: Array, terms: Array, h: Array, row: int) -> complex:
    """h[row] = the sum of the terms. Returns <p, h[row]>."""
    n, projection = h.shape[1], 0j
    arguments, out = np.empty((HIGHEST_ORDER, n), np.complex128), np.empty((2, n), np.complex128)
    for term in range(len(terms)):
        order = terms[term, 1]
        for j in range(order):
            copy(h[terms[term, 2 + j]], arguments[j])
        multilinear(field, addresses[order, 0], addresses[order, 1], vector(node, U), arguments[:order], out)
        for i in range(n):
            h[row, i] = terms[term, 0] * out[0, i] + (h[row, i] if term else 0j)
    for i in range(n):
        projection += h[P, i] * h[row, i]
    return projection


class _Manifold:
    """The centre manifold of the eigenvalue i omega, built up to some order."""

    def __init__(self, field: Field, node: Node, omega: float, order: int) -> None:
        self.field, self.node, self.omega = field.record, node.record, omega
        forms = map(field.equations.form, range(2, order + 1))
        self.addresses = np.array([(0, 0), (0, 0), *((form.address, form.data) for form in forms)])
        self.h = np.zeros((len(VECTORS), field.n), complex)
        eigenvectors(self.field, node.jacobian, node.weights, omega, self.h)

    def add_up(self, row: int, formula: str) -> complex:
        projection = _add_up(self.field, self.node, self.addresses, _terms(formula), self.h, row)
        raise_pending()
        return projection

    def solve(self, row: int, multiple: int, *, singular: bool = False) -> None:
        """Apply (multiple i omega - A)^-1; if that is `singular`, to the part along the other eigenvectors."""
        resolve(self.node, multiple * self.omega, self.h[: 2 * singular], self.h[row])


def cusp(field: Field, node: Node) -> dict[str, float]:
    """c in y' = c y^3."""
    manifold = _Manifold(field, node, 0.0, 3)
    manifold.add_up(H20, "q q")
    manifold.solve(H20, 0, singular=True)
    return {"c": manifold.add_up(LAST, "q q q + 3 q h20").real / 6}


def second_lyapunov(field: Field, node: Node, omega: float) -> float:
    """l2 = Re c2 / omega in z' = i omega z + c1 z |z|^2 + c2 z |z|^4, where Re c1 = 0."""
    manifold = _Manifold(field, node, omega, 5)
    h, add_up, solve = manifold.h, manifold.add_up, manifold.solve
    h[R] = h[Q].conj()
    for row, multiple, formula in (H20, 2, "q q"), (H11, 0, "q r"), (H30, 3, "q q q + 3 q h20"):
        add_up(row, formula)
        solve(row, multiple)
    resonant = add_up(H21, "q q r + r h20 + 2 q h11")
    solve(H21, 1, singular=True)
    h[H02], h[H12] = h[H20].conj(), h[H21].conj()
    add_up(H31, "q q q r + 3 q q h11 + 3 q r h20 + 3 h20 h11 + r h30 + 3 q h21")
    h[H31] -= 3 * resonant * h[H20]
    solve(H31, 2)
    add_up(H22, "q q r r + 4 q r h11 + r r h20 + q q h02 + 2 h11 h11 + 2 q h12 + 2 r h21 + h02 h20")
    solve(H22, 0)
    fifth = (
        "q q q r r + q q q h02 + 3 q r r h20 + 6 q q r h11 + r r h30 + 3 q q h12 + 6 q r h21 + 3 q h02 h20"
        " + 6 q h11 h11 + 6 r h20 h11 + 2 r h31 + 3 q h22 + h02 h30 + 3 h12 h20 + 6 h11 h21"
    )
    return add_up(LAST, fifth).real / (12 * omega)


@kernel
def bogdanov_takens(field: Array, node: Array) -> tuple[float, float]:
    """a and b in y0' = y1, y1' = a y0^2 + b y0 y1. Reversing y changes the sign of both.

    The Jordan chain has A q0 = 0, A q1 = q0, p1 A = 0 and p0 A = p1. Both are 0 if there is none.
    """
    jacobian, weights, null = matrix(node, JACOBIAN), vector(node, WEIGHTS), np.empty((2, int(field[STATES])))
    n, pair, with_q0 = len(jacobian), np.empty((2, len(jacobian)), np.complex128), np.empty(jacobian.shape)
    lu, pivots, q0, q1, p0 = (
        np.empty((n + 1, n + 1)),
        np.empty(n + 1, np.int64),
        np.empty(n),
        np.empty(n + 1),
        np.empty(n + 1),
    )
    null_vectors(field, node, 0.0, null)
    for i in range(n):
        pair[0, i] = pair[1, i] = null[1, i]
        lu[i, n], lu[n, i] = null[0, i], null[1, i]
        for j in range(n):
            lu[i, j] = jacobian[i, j] * weights[i] / weights[j]
    normalise(field, weights, pair)
    for i in range(n):
        q0[i], q1[i], p0[i] = pair[0, i].real, pair[0, i].real * weights[i], null[0, i]
    lu[n, n] = q1[n] = p0[n] = 0.0
    if factor(lu, pivots) == 0:
        return 0.0, 0.0
    solve(lu, pivots, q1)
    solve_transposed(lu, pivots, p0)
    set_point(field, vector(node, U))
    curvature_along(field, q0, with_q0)
    overlap = cross = a = b = 0.0
    for i in range(n):
        overlap, cross = overlap + null[0, i] * q1[i], cross + p0[i] * q1[i]
        for j in range(n):
            entry = weights[i] * with_q0[i, j]
            a, b = a + null[0, i] * entry * q0[j], b + entry * (p0[i] * q0[j] + null[0, i] * q1[j] / weights[j])
    return a / (2 * overlap), (b - a * cross / overlap) / overlap
