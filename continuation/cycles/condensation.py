"""The collocation equations of four intervals at once, solved for their nodes in terms of their left ends.

`rates` (points, d, d + s + 1) holds [F_u, F_scalars, F] of u' = F, for d states and s scalars. An interval's equations
give dU_j = G_j dU_0 + S_j d(scalars) + r_j, stored as `local` (m d, d + s + 1) = [G, S, r], in scaled variables.
Every array of numbers has a last axis of four lanes.
"""

import math

import numpy as np

from continuation.model.compiled import INPUTS, JET, SLOTS, set_point
from continuation.native import Array, call, kernel, subroutine
from continuation.native.lanes import LANES, lanes, larger, widest
from continuation.native.records import vector

DEEPEST_LOG = -300.0  # below exp(this), a state no longer affects any per-capita rate
WEAKEST_PIVOT = 0.02  # relative to its column; rows are exchanged only below this, since that is done lane by lane


@subroutine
def evaluate(field: Array, signs: Array, period: float, live: int, points: Array, jet: Array, rates: Array) -> None:
    """`rates` of F = T f, for the scalars (log T, p). States with a sign are held as log|x|; `points` become dx/du.

    The field's parameters are set. Lanes from `live` on only repeat a value.
    """
    n, width, inputs = len(signs), rates.shape[2] - 2, vector(field, INPUTS)
    address, data = int(field[JET]), int(field[JET + 1])
    for c in range(len(points)):
        for lane in range(LANES):
            for i in range(n):
                if signs[i] == 0:
                    inputs[i], points[c, i, lane] = points[c, i, lane], 1.0
                else:
                    inputs[i] = points[c, i, lane] = signs[i] * math.exp(max(points[c, i, lane], DEEPEST_LOG))
            if lane < live:
                call(address, data, jet, inputs)
            for i in range(n):
                rates[c, i, width, lane] = jet[i]
                for j in range(width):
                    rates[c, i, j, lane] = jet[n + i * width + j]
    slope, rate = lanes(points), lanes(rates)
    for c in range(len(points)):
        for i in range(n):
            gain = period / slope[c, i]
            value = rate[c, i, width + 1] = gain * rate[c, i, width]
            for j in range(width, n, -1):
                rate[c, i, j] = gain * rate[c, i, j - 1]
            for j in range(n):
                rate[c, i, j] *= gain * slope[c, j]
            rate[c, i, n] = value
            if signs[i] != 0:
                rate[c, i, i] -= value


@subroutine
def set_scalars(field: Array, u: Array) -> float:
    """Take the parameters from the end of u, and return the period."""
    set_point(field, u)
    return math.exp(u[len(u) - len(vector(field, SLOTS)) - 1])


@kernel
def flow(field: Array, signs: Array, x: Array, skip: int, u: Array, out: Array) -> None:
    """`rates`, without lanes, at one of every `skip` states (n,) that lie end to end in x. The scalars are u's."""
    count, n, outer = out.shape
    groups = (count + LANES - 1) // LANES
    points, rates, jet = np.empty((groups, n, LANES)), np.empty((groups, n, outer, LANES)), np.empty(n * (outer - 1))
    for row in range(groups * LANES):
        for i in range(n):
            points[row >> 2, i, row & 3] = x[min(row, count - 1) * skip * n + i]
    evaluate(field, signs, set_scalars(field, u), LANES, points, jet, rates)
    for row in range(count):
        for i in range(n):
            for j in range(outer):
                out[row, i, j] = rates[row >> 2, i, j, row & 3]


@subroutine
def assemble(h: float, values: Array, slopes: Array, nodes: Array, rates: Array, scale: Array, a: Array) -> None:
    """a = [matrix, right sides]. `values` and `slopes` are a scheme's tables; `scale` is that of states and scalars."""
    degree, d, outer = rates.shape
    inner = degree * d
    for i in range(d):
        unit = 1 / scale[i]
        gain = h * unit
        for c in range(degree):
            row = c * d + i
            for k in range(d):
                entry = gain * scale[k] * rates[c, i, k]
                a[row, inner + k] = values[c, 0] * entry
                for j in range(degree):
                    a[row, j * d + k] = -values[c, j + 1] * entry
            a[row, inner + i] -= slopes[c, 0]
            rise = 0.0
            for j in range(degree):
                a[row, j * d + i] += slopes[c, j + 1]
                rise += slopes[c, j + 1] * (nodes[j + 1, i] - nodes[0, i])
            for k in range(d, outer - 1):
                a[row, inner + k] = gain * scale[k] * rates[c, i, k]
            a[row, inner + outer - 1] = gain * rates[c, i, outer - 1] - rise * unit


@subroutine
def _exchange(matrix: Array, k: int, start: int) -> None:
    """In each lane, bring the largest entry of column k up to the diagonal."""
    for lane in range(LANES):
        best = k
        for row in range(k + 1, len(matrix)):
            if abs(matrix[row, k, lane]) > abs(matrix[best, k, lane]):
                best = row
        for j in range(start, matrix.shape[1] if best != k else 0):
            matrix[k, j, lane], matrix[best, j, lane] = matrix[best, j, lane], matrix[k, j, lane]


@subroutine
def _subtract(a: Array, k: int, first: int, last: int, start: int) -> None:
    """Clear columns k and k + 1 from an even number of rows. Two by two, each load serves two products."""
    for r in range(first, last, 2):
        top_left, top_right, left, right = a[r, k], a[r, k + 1], a[r + 1, k], a[r + 1, k + 1]
        for j in range(start, a.shape[1]):
            x, y = a[k, j], a[k + 1, j]
            a[r, j], a[r + 1, j] = a[r, j] - top_left * x - top_right * y, a[r + 1, j] - left * x - right * y


@subroutine
def eliminate(matrix: Array) -> None:
    """Gaussian elimination of an even number of unknowns, two at a time. The right sides become the solutions."""
    a = lanes(matrix)
    size, width = a.shape
    for k in range(0, size, 2):
        largest = abs(a[k, k])
        for row in range(k + 1, size):
            largest = larger(abs(a[row, k]), largest)
        if widest(WEAKEST_PIVOT * largest - abs(a[k, k])) > 0:
            _exchange(matrix, k, k)
        first, largest = 1.0 / a[k, k], 0.0 * largest
        a[k, k + 1] *= first
        for row in range(k + 1, size):
            a[row, k + 1] -= a[row, k] * a[k, k + 1]
            largest = larger(abs(a[row, k + 1]), largest)
        if widest(WEAKEST_PIVOT * largest - abs(a[k + 1, k + 1])) > 0:
            _exchange(matrix, k + 1, k)
        second, ratio = 1.0 / a[k + 1, k + 1], a[k + 1, k]
        for j in range(k + 2, width):
            a[k, j] = top = a[k, j] * first
            a[k + 1, j] = (a[k + 1, j] - ratio * top) * second
        _subtract(a, k, k + 2, size, k + 2)
    for k in range(size - 2, -1, -2):
        for j in range(size, width):
            a[k, j] -= a[k, k + 1] * a[k + 1, j]
        _subtract(a, k, 0, k, size)
