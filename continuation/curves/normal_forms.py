"""Normal-form coefficients at codimension-two points (Kuznetsov 1999, SIAM J. Numer. Anal. 36, 1104-1124).

Conventions are those of equilibria/normal_forms.py: q has unit length in the user's states, and <p, v> = p @ v. On the
centre manifold, h_jk multiplies z^j conj(z)^k, and r is the conjugate of q. `D` is B, C, ... of as many vectors.
"""

import numpy as np

from continuation.equilibria.newton.algebraic import AlgebraicNode
from continuation.equilibria.points.expansion import DenseExpansion, normalise
from continuation.equilibria.points.nearby import first_borders
from continuation.linalg.dense import LU
from continuation.model.field import Field


def cusp(local: DenseExpansion) -> float:
    """c in y' = c y^3."""
    (q, p), D = local.eigenvectors(0.0), local.form
    h2 = local.resolve(0.0, D(q, q), q, p)
    return p.dot(D(q, q, q) + 3 * D(q, h2)).real.item() / 6


def second_lyapunov(local: DenseExpansion, omega: float) -> float:
    """l2 = Re c2 / omega in z' = i omega z + c1 z |z|^2 + c2 z |z|^4, where Re c1 = 0."""
    (q, p), D, resolve = local.eigenvectors(omega), local.form, local.resolve
    r = q.conj()
    h20, h11 = resolve(2 * omega, D(q, q)), resolve(0.0, D(q, r))
    h30, third = resolve(3 * omega, D(q, q, q) + 3 * D(q, h20)), D(q, q, r) + D(r, h20) + 2 * D(q, h11)
    h21 = resolve(omega, third, q, p)
    h02, h12 = h20.conj(), h21.conj()
    # fmt: off
    h31 = resolve(2 * omega, D(q, q, q, r) + 3 * D(q, q, h11) + 3 * D(q, r, h20) + 3 * D(h20, h11) + D(r, h30)
                  + 3 * D(q, h21) - 3 * p.dot(third) * h20)
    h22 = resolve(0.0, D(q, q, r, r) + 4 * D(q, r, h11) + D(r, r, h20) + D(q, q, h02) + 2 * D(h11, h11)
                  + 2 * D(q, h12) + 2 * D(r, h21) + D(h02, h20))
    fifth = (D(q, q, q, r, r) + D(q, q, q, h02) + 3 * D(q, r, r, h20) + 6 * D(q, q, r, h11) + D(r, r, h30)
             + 3 * D(q, q, h12) + 6 * D(q, r, h21) + 3 * D(q, h02, h20) + 6 * D(q, h11, h11) + 6 * D(r, h20, h11)
             + 2 * D(r, h31) + 3 * D(q, h22) + D(h02, h30) + 3 * D(h12, h20) + 6 * D(h11, h21))
    # fmt: on
    return p.dot(fifth).real.item() / (12 * omega)


def bogdanov_takens(field: Field, node: AlgebraicNode) -> tuple[float, float]:
    """a and b in y0' = y1, y1' = a y0^2 + b y0 y1. Reversing y changes the sign of both.

    The Jordan chain has A q0 = 0, A q1 = q0, p1 A = 0 and p0 A = p1. Both are 0 if there is none.
    """
    n, weights, local = field.n, node.weights[: field.n], DenseExpansion(field, node)
    (p1, right), _ = first_borders(field, node.u, node.weights, 0.0)
    q0, lu = normalise(field, weights, right, right)[0], LU(n + 1)
    bordered = np.asarray(lu.matrix)
    bordered[:n, :n], bordered[:n, n], bordered[n, :n] = local.matrix, p1, right
    if lu.factor() == 0:
        return 0.0, 0.0
    chain = np.zeros((2, n + 1))  # q1 and p0, in scaled states
    chain[0, :n], chain[1, :n] = q0.real * weights, p1
    lu.solve(chain[0])
    lu.solve_transposed(chain[1])
    (q1, p0), with_q0 = chain[:, :n], weights[:, None] * local.curvature(q0).real
    square, overlap = with_q0.dot(q0.real), p1.dot(q1)
    a, b = p1.dot(square), p0.dot(square) + p1.dot(with_q0.dot(q1 / weights))
    with np.errstate(all="ignore"):
        return float(a / (2 * overlap)), float((b - a * p0.dot(q1) / overlap) / overlap)
