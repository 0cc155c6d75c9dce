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

from continuation.native import Array, call, kernel
from continuation.solver.dense import equilibrate, factor, solve
from continuation.solver.newton import CONTINUE, FAILED, MAX_ITERATIONS, verdict

ROUNDING = 1e-14  # a scaled change below this does not move a state off an invariant plane


@kernel
def _bordered(jet: Array, n: int, blocks: int, borders: Array, rate: float, kappa: float, weights: Array) -> Array:
    """The matrix drawn above, and its transpose."""
    width, m = (len(jet) - n) // n, n + 1
    both = np.zeros((2, blocks * m, blocks * m))
    for block in range(blocks):
        first = block * m
        for i in range(n):
            for j in range(n):
                both[0, first + i, first + j] = weights[i] * jet[n + i * width + j] / (weights[j] * rate)
            both[0, first + i, first + n] = borders[0, i]
            both[0, first + n, first + i] = borders[1, i]
            if block == 1:
                both[0, i, m + i], both[0, m + i, i] = kappa / rate**2, -1.0
    for i in range(blocks * m):
        for j in range(blocks * m):
            both[1, j, i] = both[0, i, j]
    return both


@kernel
def linearise(
    addresses: Array,
    inputs: Array,
    slots: Array,
    borders: Array,
    rate: float,
    weights: Array,
    u: Array,
    jet: Array,
    vectors: Array,
    residual: Array,
    matrix: Array,
) -> bool:
    """Fill the first n + blocks rows of `residual` and of its derivative `matrix`, whose columns are scaled.

    `jet` receives f and f_z. `vectors` (2 blocks, n) receives the right null vectors v, then the left ones.
    """
    width, n, blocks = len(slots), vectors.shape[1], len(vectors) // 2
    extra, fixed, m = len(u) - width, len(inputs) - width, n + 1
    for j in range(width):
        inputs[slots[j]] = u[j if j < n else j + extra]
    call(addresses[0], addresses[1], jet, inputs)
    total = 0.0
    for i in range(n + blocks):
        for j in range(len(u)):
            matrix[i, j] = 0.0
    for i in range(n):
        residual[i] = jet[i]
        total += abs(jet[i])
        for j in range(width):
            column = j if j < n else j + extra
            matrix[i, column] = jet[n + i * width + j] / weights[column]
            total += abs(matrix[i, column])
    if blocks == 0 or not total < 1e300:
        return total < 1e300
    both = _bordered(jet, n, blocks, borders, rate, float(u[n]), weights)
    pivots = np.empty((2, blocks * m), np.int64)
    if factor(both[0], pivots[0]) == 0 or factor(both[1], pivots[1]) == 0:
        return False
    solutions = np.zeros((1 + blocks, blocks * m))  # v, then the adjoint w of each g: dg = -w' dM v
    for row in range(1 + blocks):
        solutions[row, n + m * (row // 2)] = 1.0
        solve(both[min(row, 1)], pivots[min(row, 1)], solutions[row])
    curvature = np.empty(n * width)
    for block in range(blocks):
        residual[n + block] = solutions[0, block * m + n]
        for j in range(width):
            inputs[fixed + j] = solutions[0, block * m + j] / weights[j] if j < n else 0.0
        call(addresses[2], addresses[3], curvature, inputs)
        for i in range(n):
            vectors[block, i], vectors[blocks + block, i] = solutions[0, block * m + i], solutions[1, block * m + i]
            for g in range(blocks):
                left = solutions[1 + g, block * m + i]
                for j in range(width):
                    column = j if j < n else j + extra
                    matrix[n + g, column] -= left * weights[i] * curvature[i * width + j] / (rate * weights[column])
                if block == 1:
                    matrix[n + g, n] -= solutions[1 + g, i] * solutions[0, m + i] / (rate**2 * weights[n])
    return True


@kernel
def correct(
    addresses: Array,
    inputs: Array,
    slots: Array,
    borders: Array,
    rate: float,
    weights: Array,
    normal: Array,
    tolerance: float,
    u: Array,
    tangent: Array,
    jet: Array,
    vectors: Array,
) -> tuple[bool, float, float, float]:
    """Correct u in place within the plane with this normal; with an infinite tolerance only linearise.

    Returns success, the sign and log of the bordered determinant (sign 0: singular, tangent untouched), and accuracy.
    """
    size, last = len(u), len(u) - 1
    matrix, residual, rows = np.empty((size, size)), np.empty(size), np.empty(size)
    pivots = np.empty(size, np.int64)
    previous, done, sign, length = math.inf, tolerance == math.inf, 0.0, 0.0
    for iteration in range(MAX_ITERATIONS + 1):
        if not linearise(addresses, inputs, slots, borders, rate, weights, u, jet, vectors, residual, matrix):
            return False, 0.0, 0.0, 0.0
        residual[last] = 0.0
        for j in range(size):
            matrix[last, j] = normal[j] / weights[j]
        equilibrate(matrix, rows)
        sign, length = factor(matrix, pivots), 0.0
        for i in range(size):
            residual[i] *= rows[i]
            length = max(length, abs(residual[i]))
        if sign == 0:
            return done or length == 0, 0.0, -1e300, 0.0
        solve(matrix, pivots, residual)
        length = 0.0
        for i in range(size):
            length = max(length, abs(residual[i]))
        if done or length < 1e-15:
            break
        outcome = verdict(length, previous, tolerance)
        if outcome == FAILED or iteration == MAX_ITERATIONS:
            return False, 0.0, 0.0, 0.0
        for i in range(size):
            if u[i] != 0 or abs(residual[i]) > ROUNDING:
                u[i] -= residual[i] / weights[i]
        previous, done = length, outcome != CONTINUE
    log_determinant = largest = 0.0
    for i in range(size):
        log_determinant += math.log(abs(matrix[i, i])) - math.log(rows[i])
        residual[i] = 1.0 if i == last else 0.0
    solve(matrix, pivots, residual)
    for i in range(size):
        largest = max(largest, abs(residual[i]))
    for i in range(size):
        on_plane = u[i] == 0 and i < vectors.shape[1] and abs(residual[i]) < ROUNDING * largest
        tangent[i] = 0.0 if on_plane else residual[i] / (largest * weights[i])
    return True, sign, log_determinant, length
