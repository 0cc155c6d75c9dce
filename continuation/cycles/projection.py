"""The corrector for homoclinic orbits: the saddle, and the projection conditions at the orbit's two ends.

A node holds the saddle as VALUES, in the orbit's own variables, the rates there as JACOBIAN, and its SPECTRUM.
"""

import math

import numpy as np

from continuation.cycles.adaptation import survey
from continuation.cycles.collocation import newton
from continuation.cycles.condensation import flow
from continuation.native import Array, kernel, subroutine
from continuation.native.lapack import NO, YES, dgees, dtrsen
from continuation.native.records import copy, matrix, vector
from continuation.solver.dense import factor, solve
from continuation.solver.eigen import eigen, sort_rightmost
from continuation.solver.newton import MAX_ITERATIONS
from continuation.solver.node import (
    INSPECTED,
    JACOBIAN,
    ORIENTATION,
    SCALE,
    SIGNS,
    SPECTRUM,
    STABLE,
    VALUES,
    WEIGHTS,
    U,
)  # fmt: skip
from continuation.solver.stepping import QUIET, REJECT, begin


@subroutine
def _find_saddle(problem: Array, node: Array, drift: Array) -> bool:
    """The equilibrium beside the orbit's start. `drift` (k, n) gets minus its derivatives by the parameters."""
    x, scale, (n, width) = vector(node, VALUES), vector(node, SCALE), matrix(node, JACOBIAN).shape
    rates, lu, step, pivots = np.empty((1, n, width)), np.empty((n, n)), np.empty(n), np.empty(n, np.int64)
    copy(vector(node, U)[:n], x)
    previous = math.inf
    for _ in range(2 * MAX_ITERATIONS):
        flow(problem, vector(node, SIGNS), x, 1, vector(node, U), rates)
        for i in range(n):
            step[i] = rates[0, i, width - 1]
            copy(rates[0, i][:n], lu[i])
        if factor(lu, pivots) == 0:
            break
        solve(lu, pivots, step)
        square = 0.0
        for i in range(n):
            x[i], square = x[i] - step[i], square + (step[i] / scale[i]) ** 2
        if square < 1e-26 or 0.25 * previous < square < 1e-16:
            copy(rates, matrix(node, JACOBIAN))
            for j in range(len(drift)):
                for i in range(n):
                    drift[j, i] = rates[0, i, n + 1 + j]
                solve(lu, pivots, drift[j])
            return True
        if not square < 900:
            break
        previous = square
    return False


@subroutine
def _fill_seam(problem: Array, node: Array, seam: Array) -> bool:
    """The projection conditions, with the eigenspaces at the node's parameters and the saddle linear in them."""
    u, x, scale, rates = vector(node, U), vector(node, VALUES), vector(node, SCALE), matrix(node, JACOBIAN)
    n, k, row = len(x), len(scale) - len(x) - 1, 0
    drift, schur, left, values = np.empty((k, n)), np.empty((n, n)), np.empty((n, n)), np.empty((2, n))
    work, chosen = np.empty(3 * n), np.empty(n, np.int32)
    if not _find_saddle(problem, node, drift):
        return False
    for i in range(n):
        for j in range(n):
            schur[i, j] = rates[i, j] * scale[j] / scale[i]  # to LAPACK, the adjoint
    if dgees(YES, NO, 0, n, schur, n, 0, values[0], values[1], left, n, work, 3 * n, 0):
        return False
    for end in range(2):  # the start has no stable part, and the end no unstable part
        count = 0
        for i in range(n):
            chosen[i] = values[0, i] > 0 if end else values[0, i] < 0
            count += chosen[i]
        if (
            count == 0
            or row + count > n
            or dtrsen(NO, YES, chosen, n, schur, n, left, n, values[0], values[1], 0, work, work, work, n, 0, 1)
        ):
            return False
        for r in range(count):
            condition, row = seam[row], row + 1
            for j in range(len(condition)):
                condition[j] = 0.0
            for i in range(n):
                entry = condition[i + n * (1 - end)] = left[r, i] / scale[i]
                condition[2 * n + k + 1] += entry * x[i]
                for j in range(k):
                    condition[2 * n + 1 + j] += entry * drift[j, i]
                    condition[2 * n + k + 1] += entry * drift[j, i] * u[len(u) - k + j]
    return row == n


@kernel
def correct(problem: Array, base: Array, guess: Array, normal: Array, tolerance: float, node: Array) -> int:
    """The conditions at the seam are renewed until the parameters no longer move."""
    begin(base, guess, node)
    u, n, weights = vector(node, U), len(vector(node, SIGNS)), vector(node, WEIGHTS)
    k, previous = len(vector(node, SCALE)) - n - 1, math.inf
    planes, seam, before = np.empty(k * len(u)), np.empty((n, 2 * n + k + 2)), np.empty(k)
    for j in range(len(planes)):  # T is chosen between steps, not solved for
        planes[j] = normal[j - len(u)] if j >= len(u) else 1.0 * (j == len(u) - k - 1)
    for _ in range(MAX_ITERATIONS):
        copy(u[len(u) - k :], before)
        node[ORIENTATION] = moved = 0.0
        if _fill_seam(problem, node, seam):
            newton(problem, node, seam, planes, tolerance)
        for j in range(k):
            moved = math.hypot(moved, (u[len(u) - k + j] - before[j]) * weights[len(u) - k + j])
        if node[ORIENTATION] == 0 or moved > 0.9 * previous:
            break
        if moved < tolerance:
            node[ORIENTATION] = 1.0  # the eigenspaces' bases have none
            return 1
        previous = moved
    return 0


@kernel
def inspect(problem: Array, node: Array) -> int:
    """REJECT unless there is a saddle."""
    u, spectrum = vector(node, U), matrix(node, SPECTRUM)
    n, values = len(spectrum), np.empty((2, len(spectrum)))
    if not _find_saddle(problem, node, np.empty((0, n))):
        return REJECT
    eigen(matrix(node, JACOBIAN), values, np.empty((0, 0, 0)))
    period = math.exp(u[len(u) - len(vector(node, SCALE)) + n])
    for i in range(n):
        spectrum[i, 0], spectrum[i, 1] = values[0, i] / period, values[1, i] / period
    sort_rightmost(spectrum)
    if not spectrum[n - 1, 0] < 0 < spectrum[0, 0]:
        return REJECT
    survey(problem, node)
    node[INSPECTED], node[STABLE] = 1.0, spectrum[0, 0] + spectrum[1, 0] < 0
    return QUIET
