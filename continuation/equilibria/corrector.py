"""Newton's method for equilibria, and for their folds and Hopf points by minimally augmented systems.

The unknowns are u = (x, p), or (x, kappa, p) with kappa = omega^2 for Hopf points. `blocks` counts the conditions g = 0
beside f = 0. With A = f_x and bordering vectors b and c they are defined by

    fold    [A   b] [v]   [0]        Hopf    [ A   b  kappa  0] [v1]   [0]
            [c'  0] [g] = [1]                [ c'  0  0      0] [g1]   [1]
                                             [-I   0  A      b] [v2] = [0]
                                             [ 0   0  c'     0] [g2]   [0]

The second is the real form of the first for A - i omega, with eigenvector v1 + i omega v2. It stays regular at
kappa = 0, and it does not square A. Both are set up in scaled states, with time in units of 1 / rate.
"""

import math

import numpy as np

from continuation.model.compiled import STATES, curvature_along, jet_at
from continuation.native import Array, kernel, subroutine
from continuation.native.records import matrix, vector
from continuation.solver.dense import equilibrate, factor, solve, solve_transposed
from continuation.solver.newton import CONTINUE, FAILED, MAX_ITERATIONS, verdict
from continuation.solver.node import (
    ACCURACY,
    BORDERS,
    JACOBIAN,
    LOG_DETERMINANT,
    NULL,
    ORIENTATION,
    RATE,
    TANGENT,
    VALUES,
    WEIGHTS,
    U,
)  # fmt: skip
from continuation.solver.stepping import begin

ROUNDING = 1e-14  # a scaled change below this does not move a state off an invariant plane


@subroutine
def scaled_jet(field: Array, u: Array, weights: Array, jet: Array, residual: Array, derivative: Array) -> bool:
    """The first n rows of `residual` and of its `derivative`, whose columns are scaled. Returns whether all is finite.

    f and f_z are written from the start of `jet` on.
    """
    jet_at(field, u, jet)
    n, total = int(field[STATES]), 0.0
    width = len(jet) // n - 1
    for i in range(n):
        residual[i], derivative[i, n] = jet[i], 0.0
        total += abs(jet[i])
    for j in range(width):
        column = j if j < n else j + len(u) - width
        scale = 1 / weights[column]
        for i in range(n):
            derivative[i, column] = jet[n + i * width + j] * scale
            total += abs(derivative[i, column])
    return total < 1e300


@subroutine
def _bordered(node: Array, blocks: int, out: Array) -> None:
    """The matrix drawn above."""
    jacobian, borders, weights = matrix(node, JACOBIAN), matrix(node, BORDERS), vector(node, WEIGHTS)
    n, rate = len(jacobian), node[RATE]
    for i in range(len(out)):
        for j in range(len(out)):
            out[i, j] = 0.0
    for block in range(blocks):
        first = block * (n + 1)
        for j in range(n):
            scale = 1 / (weights[j] * rate)
            for i in range(n):
                out[first + i, first + j] = weights[i] * jacobian[i, j] * scale
            out[first + j, first + n], out[first + n, first + j] = borders[0, j], borders[1, j]
            if block == 1:
                out[j, first + j], out[first + j, j] = vector(node, U)[n] / rate**2, -1.0


@subroutine
def _conditions(field: Array, node: Array, residual: Array, derivative: Array) -> bool:
    """The rows of g, and the node's null vectors."""
    null, weights, rate = matrix(node, NULL), vector(node, WEIGHTS), node[RATE]
    (n, width), blocks = matrix(node, JACOBIAN).shape, len(null) // 2
    m, extra = n + 1, len(weights) - width
    lu, pivots = np.empty((blocks * m, blocks * m)), np.empty(blocks * m, np.int64)
    solutions = np.empty((1 + blocks, blocks * m))  # v, then the adjoint w of each g: dg = -w' dM v
    curvature, direction = np.empty((n, width)), np.empty(n)
    _bordered(node, blocks, lu)
    if factor(lu, pivots) == 0:
        return False
    for row in range(1 + blocks):
        for j in range(blocks * m):
            solutions[row, j] = j == n + m * (row // 2)
    solve(lu, pivots, solutions[0])
    for g in range(blocks):
        solve_transposed(lu, pivots, solutions[1 + g])
        residual[n + g] = solutions[0, g * m + n]
        for j in range(len(weights)):
            derivative[n + g, j] = 0.0
    for block in range(blocks):
        for i in range(n):
            null[block, i], null[blocks + block, i] = solutions[0, block * m + i], solutions[1, block * m + i]
            direction[i] = null[block, i] / weights[i]
        curvature_along(field, direction, curvature)
        for g in range(blocks):
            for j in range(width):
                column, total = j if j < n else j + extra, 0.0
                for i in range(n):
                    total += solutions[1 + g, block * m + i] * weights[i] * curvature[i, j]
                derivative[n + g, column] -= total / (rate * weights[column])
            for i in range(n * block):
                derivative[n + g, n] -= solutions[1 + g, i] * solutions[0, m + i] / (rate**2 * weights[n])
    return True


@kernel
def linearise(field: Array, node: Array, residual: Array, derivative: Array) -> bool:
    """The first n + blocks rows of `residual` and of its `derivative` at the node, with scaled columns."""
    start, (n, width) = int(node[VALUES]), matrix(node, JACOBIAN).shape
    jet = node[start : start + n * (1 + width)]
    if not scaled_jet(field, vector(node, U), vector(node, WEIGHTS), jet, residual, derivative):
        return False
    return len(matrix(node, NULL)) == 0 or _conditions(field, node, residual, derivative)


@kernel
def correct(field: Array, base: Array, guess: Array, normal: Array, tolerance: float, node: Array) -> int:
    """With an infinite tolerance, only linearise. A singular solution keeps the base's tangent, and no orientation."""
    begin(base, guess, node)
    u, tangent, weights = vector(node, U), vector(node, TANGENT), vector(node, WEIGHTS)
    size, last = len(u), len(u) - 1
    lu, residual, rows, pivots = np.empty((size, size)), np.empty(size), np.empty(size), np.empty(size, np.int64)
    previous, done, sign, length = math.inf, tolerance == math.inf, 0.0, 0.0
    for iteration in range(MAX_ITERATIONS + 1):
        if not linearise(field, node, residual, lu):
            return 0
        residual[last] = 0.0
        for j in range(size):
            lu[last, j] = normal[j] / weights[j]
        equilibrate(lu, rows)
        sign, length = factor(lu, pivots), 0.0
        for i in range(size):
            residual[i] *= rows[i]
            length = max(length, abs(residual[i]))
        if sign == 0:
            node[LOG_DETERMINANT], node[ACCURACY] = -1e300, 0.0
            return int(done or length == 0)
        solve(lu, pivots, residual)
        length = 0.0
        for i in range(size):
            length = max(length, abs(residual[i]))
        if done or length < 1e-15:
            break
        outcome = verdict(length, previous, tolerance)
        if outcome == FAILED or iteration == MAX_ITERATIONS:
            return 0
        for i in range(size):
            if u[i] != 0 or abs(residual[i]) > ROUNDING:
                u[i] -= residual[i] / weights[i]
        previous, done = length, outcome != CONTINUE
    log_determinant = largest = 0.0
    for i in range(size):
        log_determinant += math.log(abs(lu[i, i])) - math.log(rows[i])
        residual[i] = 1.0 if i == last else 0.0
    solve(lu, pivots, residual)
    for i in range(size):
        largest = max(largest, abs(residual[i]))
    for i in range(size):
        on_plane = u[i] == 0 and i < field[STATES] and abs(residual[i]) < ROUNDING * largest
        tangent[i] = 0.0 if on_plane else residual[i] / (largest * weights[i])
    node[ORIENTATION], node[LOG_DETERMINANT], node[ACCURACY] = sign, log_determinant, length
    return 1
