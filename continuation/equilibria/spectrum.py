"""Eigenvalues with their slopes along the branch and their noise, and how they are followed across a step.

A spectrum is an array (n, 5) with the columns named below.
"""

import math

import numpy as np

from continuation.equilibria.hurwitz import LARGEST_WITNESSED, UNDECIDED, unstable_count
from continuation.model.compiled import ROUGHNESS, curvature_along, set_point
from continuation.native import Array, kernel, subroutine
from continuation.native.records import matrix, vector
from continuation.solver.dense import factor, multiply, solve
from continuation.solver.eigen import eigen, sort_rightmost
from continuation.solver.node import ACCURACY, INSPECTED, JACOBIAN, SPECTRUM, STABLE, TANGENT, UNSTABLE, WEIGHTS, U
from continuation.solver.stepping import QUIET

REAL, IMAGINARY, SLOPE, NOISE, IMAGINARY_SLOPE = range(5)
CLEAR, CROSSES, DIPS, UNRESOLVED = range(4)


@kernel
def inspect(field: Array, node: Array) -> int:
    """The spectrum and the Routh-Hurwitz count of an equilibrium, unless its record has no room for them."""
    n = len(matrix(node, SPECTRUM))
    node[INSPECTED] = 1.0
    if n:
        stable = _analyse(field, node, field[ROUGHNESS] + min(node[ACCURACY], 1e-9))
        node[UNSTABLE] = unstable_count(matrix(node, JACOBIAN), n) if n <= LARGEST_WITNESSED else UNDECIDED
        node[STABLE] = stable and node[UNSTABLE] <= 0
    return QUIET


@subroutine
def _analyse(field: Array, node: Array, rounding: float) -> bool:
    """Returns whether all eigenvalues are stable.

    With V the real right eigenvectors, V^-1 A V sharpens each eigenvalue and V^-1 A' V gives its slope.
    """
    u, tangent, weights = vector(node, U), vector(node, TANGENT), vector(node, WEIGHTS)
    jacobian, spectrum = matrix(node, JACOBIAN), matrix(node, SPECTRUM)
    n, width = jacobian.shape
    squares, curvature, lines = np.empty((11, n, n)), np.empty((2, n, width)), np.empty((2, n))
    lu, vectors, left, rows, matrices, products = (
        squares[0],
        squares[1],
        squares[2],
        squares[3],
        squares[4:],
        squares[7:],
    )
    real, imaginary, wobble = lines[0], lines[1], np.empty(width)
    eigen(jacobian, lines, squares[3:4])
    speed = radius = extent = 0.0
    for j in range(width):
        wobble[j] = u[j] * math.sin(1.0 + 2.4 * j)
        speed = max(speed, abs(tangent[j] * weights[j]))
        extent = max(extent, abs(tangent[j] * u[j]) * weights[j] ** 2)
    set_point(field, u)
    curvature_along(field, tangent, curvature[0])
    curvature_along(field, wobble, curvature[1])  # what a rounding of u does to A
    for i in range(n):
        radius = max(radius, abs(real[i]) + abs(imaginary[i]))
        for j in range(n):
            radius = max(radius, math.sqrt(abs(jacobian[i, j] * jacobian[j, i])))
            vectors[i, j] = rows[j, i]
            lu[j, i], left[i, j] = weights[i] * rows[j, i], i == j
            matrices[0, i, j], matrices[1, i, j] = jacobian[i, j], curvature[0, i, j]
            matrices[2, i, j] = abs(matrices[0, i, j]) + abs(curvature[1, i, j])
    pivots = np.empty(n, np.int64)
    regular = factor(lu, pivots) != 0
    for i in range(n):
        if regular:
            solve(lu, pivots, left[i])
        for j in range(n):
            left[i, j] *= weights[j]
            products[3, j, i] = abs(vectors[j, i])
    multiply(matrices[0], vectors, products[0])
    multiply(matrices[1], vectors, products[1])
    multiply(matrices[2], products[3], products[2])
    stable = True
    for k in range(n):
        mate = k + (imaginary[k] > 0) - (imaginary[k] < 0)
        share = 0.5 if mate == k else 1.0  # a pair's 2 x 2 block is [[re, im], [-im, re]]
        value = slope = height = turning = size = overlap = 0.0
        for i in range(n):
            value += 0.5 * (left[k, i] * products[0, i, k] + left[mate, i] * products[0, i, mate])
            slope += 0.5 * (left[k, i] * products[1, i, k] + left[mate, i] * products[1, i, mate])
            height += 0.5 * (left[k, i] * products[0, i, mate] - left[mate, i] * products[0, i, k])
            turning += 0.5 * (left[k, i] * products[1, i, mate] - left[mate, i] * products[1, i, k])
            both = share * (abs(left[k, i]) + abs(left[mate, i]))
            size += both * (products[2, i, k] + products[2, i, mate])
            overlap += both * (products[3, i, k] + products[3, i, mate])
        noise = 4 * rounding * size
        if not (regular and overlap < 1e7 and abs(value - real[k]) <= 1e-7 * radius):  # nearly defective
            value, height, slope, turning = real[k], imaginary[k], math.nan, 0.0
            noise = min(noise, math.sqrt(rounding) * radius)
        elif abs(value) * speed**2 < 1e-14 * extent * abs(slope):
            value = 0.0  # the node lies on the crossing
        split = abs(height) <= 4 * noise  # rounding turns a double real eigenvalue into a pair
        spectrum[k, REAL], spectrum[k, IMAGINARY], spectrum[k, SLOPE] = value, 0.0 if split else imaginary[k], slope
        spectrum[k, NOISE], spectrum[k, IMAGINARY_SLOPE] = noise, turning
        if mate < k:  # or rounding would decide which of a pair comes first
            spectrum[k, REAL] = value = spectrum[mate, REAL]
        stable = stable and value < -noise
    return stable


@kernel
def match(a: Array, ka: float, b: Array, kb: float) -> None:
    """Reorder b to continue the eigenvalues of a, closest pairs first. Slopes times ka and kb are per step."""
    n = len(a)
    cost, old = np.empty((n, n)), np.empty((n, 5))
    for i in range(n):
        for column in range(5):
            old[i, column] = b[i, column]
        for j in range(n):
            across, up = b[j, REAL] - a[i, REAL], b[j, IMAGINARY] - a[i, IMAGINARY]
            cost[i, j] = abs(across) + abs(up)
            across -= 0.5 * (ka * a[i, SLOPE] + kb * b[j, SLOPE])
            up -= 0.5 * (ka * a[i, IMAGINARY_SLOPE] + kb * b[j, IMAGINARY_SLOPE])
            predicted = abs(across) + abs(up) + 0.25 * abs(ka * a[i, SLOPE] - kb * b[j, SLOPE])
            if predicted < 3 * cost[i, j]:
                cost[i, j] = predicted
            elif predicted < math.inf:
                cost[i, j] *= 3
    for _ in range(n):
        first, second, best = 0, 0, math.inf
        for i in range(n):
            for j in range(n):
                if cost[i, j] < best:
                    first, second, best = i, j, cost[i, j]
        for i in range(n):
            cost[first, i] = cost[i, second] = math.inf
        for column in range(5):
            b[first, column] = old[second, column]


@subroutine
def judge(a: Array, ka: float, b: Array, kb: float, faintest: float, verdicts: Array) -> bool:
    """What each matched eigenvalue's real part does within the step. Returns whether all stay clear of zero.

    A departure from a parabola is looked into if it exceeds the fraction `faintest` of the real part.
    """
    clear = True
    for k in range(len(a)):
        side = math.copysign(1.0, a[k, REAL])
        start, stop = side * a[k, REAL], side * b[k, REAL]
        leaving, arriving = side * ka * a[k, SLOPE], side * kb * b[k, SLOPE]
        noise, change = a[k, NOISE] + b[k, NOISE], stop - start
        misfit = abs(change - 0.5 * (leaving + arriving))  # zero for a parabola; NaN if the slopes are unknown
        verdict = CLEAR
        if max(start, abs(stop)) <= noise:
            pass
        elif start == 0:
            verdict = UNRESOLVED if leaving * stop < 0 or leaving * arriving < 0 else CLEAR
        elif stop <= 0:
            mixed = (a[k, IMAGINARY] == 0) != (b[k, IMAGINARY] == 0)
            verdict = UNRESOLVED if mixed or misfit > 0.3 * abs(change) + 1e3 * noise else CROSSES
        elif misfit > min(start, stop) + 0.15 * abs(change) + noise:
            verdict = DIPS
        elif leaving < 0 < arriving:  # the two tangents meet below a convex function
            meeting = min(max((change - arriving) / (leaving - arriving), 0.0), 1.0)
            lowest = min(start + leaving * meeting, stop - arriving * (1 - meeting))
            verdict = DIPS if lowest < 0.3 * min(start, stop) - noise else CLEAR
        if verdict == CLEAR and misfit > 0.3 * abs(change) + faintest * start + 1e3 * noise:
            # A sharp feature within the step shows only as its tails. A collision with a neighbour looks the same.
            gap = math.inf
            for j in range(len(a)):
                if j != k:
                    gap = min(gap, abs(a[j, REAL] - a[k, REAL]) + abs(a[j, IMAGINARY] - a[k, IMAGINARY]))
                    gap = min(gap, abs(b[j, REAL] - b[k, REAL]) + abs(b[j, IMAGINARY] - b[k, IMAGINARY]))
            if misfit > 0.3 * (abs(change) + start) or gap > 10 * (
                misfit + abs(change) + abs(b[k, IMAGINARY] - a[k, IMAGINARY])
            ):
                verdict = DIPS
        verdicts[k] = verdict
        clear = clear and verdict == CLEAR
    return clear


def complex_values(spectrum: Array) -> Array:
    return spectrum[..., :SLOPE].copy().view(complex)[..., 0]


def rightmost_first(eigenvalues: Array) -> Array:
    return np.sort(eigenvalues)[::-1].copy()


@kernel
def row(node: Array, k: int) -> tuple[float, float, float, float, float]:
    entries = matrix(node, SPECTRUM)[k]
    return entries[0], entries[1], entries[2], entries[3], entries[4]


@kernel
def _sorted(node: Array, out: Array) -> None:
    spectrum, values, rows = matrix(node, SPECTRUM), np.empty((2, len(out))), np.empty((len(out), 2))
    if len(spectrum) < len(out):
        eigen(matrix(node, JACOBIAN), values, np.empty((0, 0, 0)))
    for i in range(len(out)):
        for part in range(2):
            rows[i, part] = values[part, i] if len(spectrum) < len(out) else spectrum[i, part]
    sort_rightmost(rows)
    for i in range(len(out)):
        out[i] = complex(rows[i, REAL], rows[i, IMAGINARY])


def eigenvalues_at(node: Array, n: int) -> Array:
    """Rightmost first: those in the node's spectrum if that holds all n, else those of its Jacobian."""
    eigenvalues = np.empty(n, complex)
    _sorted(node, eigenvalues)
    return eigenvalues
