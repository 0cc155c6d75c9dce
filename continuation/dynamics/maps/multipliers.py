"""The multipliers of an orbit: the eigenvalues of its monodromy matrix M = J_(k-1) ... J_0."""

from itertools import pairwise

import numpy as np

from continuation.arrays import Array

GRADED = 1e7  # beyond this modulus, the rounding of M would spoil the smaller multipliers
SWEEPS = 4


def monodromy(factors: Array) -> Array:
    """(k, n, n) -> (n, n)"""
    while len(factors) > 1:
        paired = len(factors) // 2 * 2
        factors = np.concatenate([factors[1:paired:2] @ factors[:paired:2], factors[paired:]])
    return factors[0]


def multipliers(factors: Array) -> Array:
    """By falling modulus. NaN if a factor is not finite."""
    if factors.shape[1] == 1:
        return factors.prod(axis=0)[0].astype(complex)
    if not np.isfinite(matrix := monodromy(factors)).all():
        return np.full(len(matrix), np.nan, complex)
    values = np.linalg.eigvals(matrix)
    if len(factors) > 1 and abs(values).max() > GRADED:
        values = _graded(factors)
    values = np.where(abs(values.imag) < 1e-12 * abs(values), values.real, values).astype(complex)
    return values[np.lexsort((-values.imag, -abs(values)))]


def _graded(factors: Array) -> Array:
    """Orthogonal iteration: with J_i Q_i = Q_(i+1) R_i, M is similar to Q_0' Q_k R_(k-1) ... R_0.

    Multipliers of different size soon split Q_0' Q_k into blocks, and each block is multiplied out on its own.
    """
    n = factors.shape[1]
    frame = np.linalg.qr(np.cos(1 + 2.4 * np.outer(np.arange(1, n + 1), np.arange(1, n + 1))))[0]
    for _ in range(SWEEPS):
        first, triangles = frame, np.empty(factors.shape)
        for i, factor in enumerate(factors):
            frame, triangles[i] = np.linalg.qr(factor @ frame)
    turn = first.T @ frame
    cuts = [0, *(j for j in range(1, n) if abs(turn[j:, :j]).max() < 1e-11), n]
    blocks = (turn[i:j, i:j] @ monodromy(triangles[:, i:j, i:j]) for i, j in pairwise(cuts))
    return np.concatenate([np.linalg.eigvals(block) for block in blocks])
