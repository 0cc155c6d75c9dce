"""Eigenvalues with their slopes along the branch and their noise, and how they are followed across a step.

A spectrum is an array (n, 5) with the columns named below.
"""

import math

import numpy as np

from continuation.native import Array, call, kernel
from continuation.solver.dense import factor, multiply, solve

REAL, IMAGINARY, SLOPE, NOISE, IMAGINARY_SLOPE = range(5)
CLEAR, CROSSES, DIPS, UNRESOLVED = range(4)


@kernel
def analyse(
    addresses: Array,
    inputs: Array,
    slots: Array,
    u: Array,
    tangent: Array,
    weights: Array,
    jet: Array,
    real: Array,
    imaginary: Array,
    rows: Array,
    rounding: float,
    spectrum: Array,
) -> bool:
    """Complete LAPACK's eigenvalues, given its real right eigenvectors as `rows`. Returns whether all are stable.

    With V those vectors, V^-1 A V sharpens each eigenvalue and V^-1 A' V gives its slope.
    """
    n, width = len(real), len(slots)
    fixed = len(inputs) - width
    lu, vectors, left = np.empty((n, n)), np.empty((n, n)), np.zeros((n, n))
    matrices, products, curvature = np.empty((3, n, n)), np.empty((4, n, n)), np.empty((2, n * width))
    speed = radius = extent = 0.0
    for j in range(width):
        inputs[slots[j]] = u[j]
        speed = max(speed, abs(tangent[j] * weights[j]))
        extent = max(extent, abs(tangent[j] * u[j]) * weights[j] ** 2)
    for side in range(2):  # A along the tangent, and along a rounding of u
        for j in range(width):
            inputs[fixed + j] = tangent[j] if side == 0 else u[j] * math.sin(1.0 + 2.4 * j)
        call(addresses[2], addresses[3], curvature[side], inputs)
    for i in range(n):
        radius = max(radius, abs(real[i]) + abs(imaginary[i]))
        for j in range(n):
            radius = max(radius, math.sqrt(abs(jet[n + i * width + j] * jet[n + j * width + i])))
            vectors[i, j] = rows[j, i]
            lu[j, i] = weights[i] * rows[j, i]
            matrices[0, i, j], matrices[1, i, j] = jet[n + i * width + j], curvature[0, i * width + j]
            matrices[2, i, j] = abs(matrices[0, i, j]) + abs(curvature[1, i * width + j])
    pivots = np.empty(n, np.int64)
    regular = factor(lu, pivots) != 0
    for i in range(n):
        left[i, i] = 1.0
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


@kernel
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
    return spectrum[..., REAL] + 1j * spectrum[..., IMAGINARY]


def rightmost_first(eigenvalues: Array) -> Array:
    return eigenvalues[np.lexsort((-eigenvalues.imag, -eigenvalues.real))]


def eigenvalues_of(jacobian: Array) -> Array:
    """Of the first n columns of (n, n + k), rightmost first."""
    return rightmost_first(np.linalg.eigvals(jacobian[:, : len(jacobian)]).astype(complex))
