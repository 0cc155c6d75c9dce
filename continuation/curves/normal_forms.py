"""Normal-form coefficients at codimension-two points (Kuznetsov 1999, SIAM J. Numer. Anal. 36, 1104-1124).

Conventions are those of equilibria/normal_forms.py: q has unit length in the user's states, and <p, v> = p @ v.
"""

import numpy as np
from scipy.linalg.lapack import dgesdd

from continuation.equilibria.normal_forms import Linearisation
from continuation.native import Array


def _singular_solve(local: Linearisation, shift: complex, right_side: Array, column: Array, row: Array) -> Array:
    """h with (shift - A) h = right_side - (a multiple of `column`) and row @ h = 0, where shift is an eigenvalue."""
    n, weights = len(right_side), local.weights
    matrix = np.zeros((n + 1, n + 1), dtype=complex)
    matrix[:n, :n], matrix[:n, n], matrix[n, :n] = shift * np.eye(n) - local.scaled, column * weights, row / weights
    return np.linalg.solve(matrix, np.append(right_side * weights, 0))[:n] / weights


def cusp(local: Linearisation, q: Array, p: Array) -> dict[str, float]:
    """c in y' = c y^3."""
    h2 = _singular_solve(local, 0, local.form(q, q), q, p)
    return {"c": float((p @ (local.form(q, q, q) + 3 * local.form(q, h2))).real / 6)}


def bogdanov_takens(local: Linearisation) -> dict[str, float]:
    """a and b in y0' = y1, y1' = a y0^2 + b y0 y1. Reversing y changes the sign of both."""
    (left, singular, right, _), weights = dgesdd(local.scaled), local.weights
    rank = min(len(singular) - 1, int(np.count_nonzero(singular > 1e-14 * singular[0])))
    inverse = (right[:rank].T / singular[:rank]) @ left[:, :rank].T
    q0 = local.normalised(right[-1], right[-1])[0].real
    q1, p1 = inverse @ (q0 * weights) / weights, left[:, -1] * weights  # A q1 = q0, p1 A = 0
    p1 = p1 / (p1 @ q1)
    p0 = (p1 / weights) @ inverse * weights  # p0 A = p1
    p0 = p0 - (p0 @ q1) * p1
    square = local.form(q0, q0).real
    return {"a": float(p1 @ square / 2), "b": float(p0 @ square + p1 @ local.form(q0, q1).real)}


def second_lyapunov(local: Linearisation, omega: float, q: Array, p: Array) -> float:
    """l2 = Re c2 / omega in z' = i omega z + c1 z |z|^2 + c2 z |z|^4, where Re c1 = 0."""
    form, solve, r = local.form, local.solve, q.conj()
    h20, h11 = solve(2j * omega, form(q, q)), solve(0, form(q, r))
    h30 = solve(3j * omega, form(q, q, q) + 3 * form(q, h20))
    resonant = form(q, q, r) + form(r, h20) + 2 * form(q, h11)
    h21 = _singular_solve(local, 1j * omega, resonant, q, p)
    h02, h12 = h20.conj(), h21.conj()
    h31 = solve(
        2j * omega,
        form(q, q, q, r) + 3 * form(q, q, h11) + 3 * form(q, r, h20)
        + 3 * form(h20, h11) + form(r, h30) + 3 * form(q, h21) - 3 * (p @ resonant) * h20,
    )  # fmt: skip
    h22 = solve(
        0,
        form(q, q, r, r) + 4 * form(q, r, h11) + form(r, r, h20) + form(q, q, h02)
        + 2 * form(h11, h11) + 2 * form(q, h12) + 2 * form(r, h21) + form(h02, h20),
    )  # fmt: skip
    fifth = (
        form(q, q, q, r, r) + form(q, q, q, h02) + 3 * form(q, r, r, h20) + 6 * form(q, q, r, h11)
        + form(r, r, h30) + 3 * form(q, q, h12) + 6 * form(q, r, h21)
        + 3 * form(q, h02, h20) + 6 * form(q, h11, h11) + 6 * form(r, h20, h11)
        + 2 * form(r, h31) + 3 * form(q, h22) + form(h02, h30) + 3 * form(h12, h20) + 6 * form(h11, h21)
    )  # fmt: skip
    return float((p @ fifth).real / (12 * omega))
