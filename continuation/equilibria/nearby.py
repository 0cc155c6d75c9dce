"""The fold or Hopf point near a guess, solved on its own defining system."""

import math
from typing import NamedTuple

import numpy as np

from continuation.equilibria.corrector import linearise
from continuation.model.compiled import ROUGHNESS, STATES, jet_at
from continuation.model.field import Field
from continuation.native import Array, kernel, raise_pending
from continuation.native.lapack import ALL, dgelss, zgesvd
from continuation.native.records import matrix, pack, vector
from continuation.solver.dense import equilibrate
from continuation.solver.newton import CONVERGED, FAILED, MAX_ITERATIONS, verdict
from continuation.solver.node import BORDERS, JACOBIAN, NULL, VALUES, WEIGHTS, Node, U


@kernel
def null_vectors(field: Array, node: Array, omega: float, borders: Array) -> float:
    """The last left and right singular vectors of A - i omega, made real; and a typical rate, or NaN on failure."""
    weights, (n, width) = vector(node, WEIGHTS), matrix(node, JACOBIAN).shape
    jet, singular, squares = np.empty(n * (1 + width)), np.empty(6 * n), np.empty((3, n, n), np.complex128)
    work, total = np.empty(3 * n, np.complex128), 0.0
    jet_at(field, vector(node, U), jet)
    for i in range(n):
        for j in range(n):
            squares[2, j, i] = complex(jet[n + i * width + j] * weights[i] / weights[j], -omega * (i == j))
            total += abs(squares[2, j, i].real)
    if not total < math.inf or zgesvd(
        ALL, ALL, n, n, squares[2], n, singular, squares[0], n, squares[1], n, work, 3 * n, singular[n:]
    ):
        return math.nan
    for side in range(2):  # the major axes of the left and the right vector
        square = 0j
        for i in range(n):
            work[i] = squares[1, i, n - 1] if side else squares[0, n - 1, i]
            square += work[i] * work[i]
        angle = -0.5 * math.atan2(square.imag, square.real)
        for i in range(n):
            borders[side, i] = work[i].real * math.cos(angle) - work[i].imag * math.sin(angle)
    return omega or (0.5 * (singular[(n - 2) // 2] + singular[(n - 1) // 2]) if n > 1 else 0.0) or 1.0


@kernel
def _refine(field: Array, node: Array) -> bool:
    """Newton's method by least squares, which goes to the nearest root if roots form a curve."""
    u, weights, tolerance = vector(node, U), vector(node, WEIGHTS), max(1e-11, field[ROUGHNESS])
    size, rows, previous = len(u), int(field[STATES]) + len(matrix(node, NULL)) // 2, math.inf
    derivative, transposed, step = np.empty((rows, size)), np.empty((size, rows)), np.empty(size)
    factors, work, cutoff, rank = np.empty(rows), np.empty(5 * size), np.empty(1), np.empty(1, np.int32)
    cutoff[0] = 1e-15
    for iteration in range(4 * MAX_ITERATIONS):
        if not linearise(field, node, step, derivative):
            return False
        equilibrate(derivative, factors)
        residual = length = total = 0.0
        for i in range(rows):
            step[i] *= factors[i]
            residual = max(residual, abs(step[i]))
            for j in range(size):
                transposed[j, i], total = derivative[i, j], total + abs(derivative[i, j] * step[i])
        if not total < math.inf or dgelss(
            rows, size, 1, transposed, rows, step, size, factors, cutoff, rank, work, len(work)
        ):
            return False
        for j in range(size):
            u[j], length = u[j] - step[j] / weights[j], max(length, abs(step[j]))
        outcome, previous = verdict(length, previous, tolerance), length
        if outcome == CONVERGED:
            return (rank[0] == rows or residual < 1e3 * tolerance) and linearise(field, node, step, derivative)
        if outcome == FAILED and (iteration > 3 or length > 30):
            return False
    return False


class Critical(NamedTuple):
    z: Array
    omega: float
    node: Node  # with the Jacobian there


def solve_critical(field: Field, z: Array, scales: Array, omega: float | None = None) -> Critical | None:
    """The Hopf point near z; without `omega`, the fold. `scales` are those of z."""
    n, kappa = field.n, [] if omega is None else [omega**2]
    guess, sizes = (np.concatenate([v[:n], kappa, v[n:]]) for v in (z, scales))
    shapes = {BORDERS: (2, n), NULL: (2 + 2 * len(kappa), n), VALUES: (n,), JACOBIAN: (n, len(z))}
    node = Node(pack({}, {U: guess, WEIGHTS: 1 / sizes} | {name: np.zeros(shape) for name, shape in shapes.items()}))
    node.rate = null_vectors(field.record, node.record, omega or 0.0, node.borders)
    found, u = _refine(field.record, node.record), node.u
    raise_pending()
    if not found or (kappa and u[n] <= 0):
        return None
    return Critical(np.concatenate([u[:n], u[-field.k :]]), math.sqrt(u[n]) if kappa else 0.0, node)
