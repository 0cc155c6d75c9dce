"""One Newton step of a collocation problem, by condensation, in time and memory linear in the mesh.

The unknowns are the node values U (N m + 1, d) and s scalars. `rates` (N m, d, d + s + 1) holds [F_u, F_scalars, F] of
u' = F at the collocation points. Each interval's own equations first give its nodes in terms of its left end:

    dU_j = G_j dU_0 + S_j d(scalars) + r_j,      stored as `local` (N, m d, d + s + 1) = [G, S, r].

What remains couples the mesh points x_0 ... x_N, and the d + s side conditions `rows`:

    [-G  I            -S]        Plane rotations remove x_1 ... x_(N-1) in turn. They are stable however fast
    [   -G  I         -S]        solutions grow or decay, since no product of the G is ever formed.
    [       .   .      .]
    [          -G  I  -S]
    [ *  *  *   *  *   *]

All of it is in scaled variables: U_i / scale_i.
"""

import math

import numpy as np

from continuation.native import Array, call, kernel
from continuation.solver.dense import equilibrate, factor, solve

DEEPEST_LOG = -300.0  # below exp(this), a state no longer affects any per-capita rate


@kernel
def combine(table: Array, u: Array, points: Array) -> None:
    """Apply a table (c, m + 1) to the nodes of each interval: points (N c, d)."""
    count, degree, d = table.shape[0], table.shape[1] - 1, points.shape[1]
    for interval in range(len(points) // count):
        for c in range(count):
            for i in range(d):
                total = 0.0
                for j in range(degree + 1):
                    total += table[c, j] * u[(interval * degree + j) * d + i]
                points[interval * count + c, i] = total


@kernel
def evaluate(
    addresses: Array, inputs: Array, slots: Array, signs: Array, points: Array, u: Array, rates: Array
) -> None:
    """`rates` of F = T f, with the scalars (log T, p) from the end of u. States with a sign are held as log|x|."""
    n, width = len(signs), len(slots)
    jet, slopes = np.empty(n * (1 + width)), np.ones(width)  # slopes: dx/du
    period = math.exp(u[len(u) - 1 - width + n])
    for j in range(n, width):
        inputs[slots[j]] = u[len(u) - width + j]
    for row in range(len(points)):
        for i in range(n):
            inputs[i] = points[row, i]
            if signs[i] != 0:
                inputs[i] = slopes[i] = signs[i] * math.exp(max(points[row, i], DEEPEST_LOG))
        call(addresses[0], addresses[1], jet, inputs)
        for i in range(n):
            gain = period / slopes[i]
            for j in range(width):
                rates[row, i, j + (j >= n)] = gain * jet[n + i * width + j] * slopes[j]
            rates[row, i, n] = rates[row, i, width + 1] = gain * jet[i]
            if signs[i] != 0:
                rates[row, i, i] -= gain * jet[i]


@kernel
def condense(mesh: Array, values: Array, slopes: Array, u: Array, rates: Array, scale: Array, local: Array) -> None:
    """Fill `local`. `values` and `slopes` are a scheme's tables; `scale` has the states' scales, then the scalars'."""
    degree, d, outer = len(values), rates.shape[1], rates.shape[2]
    inner = degree * d
    a = np.empty((inner, inner + outer))
    last = np.uint64(inner + outer)  # unsigned indices need no wrap-around check, so these loops vectorise
    for interval in range(len(mesh) - 1):
        h, first = mesh[interval + 1] - mesh[interval], interval * inner
        for c in range(degree):
            point = interval * degree + c
            for i in range(d):
                row, gain = c * d + i, h / scale[i]
                for k in range(d):
                    entry = gain * rates[point, i, k] * scale[k]
                    a[row, inner + k] = values[c, 0] * entry
                    for j in range(degree):
                        a[row, j * d + k] = -values[c, j + 1] * entry
                a[row, inner + i] -= slopes[c, 0]
                rise = 0.0
                for j in range(degree):
                    a[row, j * d + i] += slopes[c, j + 1]
                    rise += slopes[c, j + 1] * (u[first + (j + 1) * d + i] - u[first + i])
                for k in range(d, outer - 1):
                    a[row, inner + k] = gain * rates[point, i, k] * scale[k]
                a[row, inner + outer - 1] = gain * rates[point, i, outer - 1] - rise / scale[i]
        for k in range(inner):
            best = k
            for row in range(k + 1, inner):
                if abs(a[row, k]) > abs(a[best, k]):
                    best = row
            inverse, start = 1 / a[best, k], np.uint64(k + 1)
            a[best, k] = a[k, k]
            for j in range(start, last):
                pivot = a[best, j] * inverse
                a[best, j] = a[k, j]
                a[k, j] = pivot
            for row in range(k + 1, inner):
                ratio = a[row, k]
                for j in range(start, last):
                    a[row, j] -= ratio * a[k, j]
        for k in range(inner - 1, -1, -1):
            for j in range(outer):
                total = a[k, inner + j]
                for later in range(np.uint64(k + 1), np.uint64(inner)):
                    total -= a[k, later] * local[interval, later, j]
                local[interval, k, j] = total


@kernel
def _reduce(local: Array, d: int, rows: Array, scale: Array, work: Array, kept: Array) -> None:
    """Remove the inner mesh points. `work` has columns [x_i, x_(i+1), x_0, scalars, right side], and rows: d that
    link x_0 to x_i, d of interval i, then the side conditions. `kept[i]` are the d rows that later give x_i."""
    intervals, inner, outer = local.shape
    width = work.shape[1]
    for interval in range(intervals):
        here = 2 * d if interval == 0 else 0  # the columns of this interval's left end
        for i in range(d):
            for j in range(width):
                work[d + i, j] = 0.0
            work[d + i, d + i], work[d + i, width - 1] = 1.0, local[interval, inner - d + i, outer - 1]
            for j in range(outer - 1):
                work[d + i, here + j if j < d else 2 * d + j] = -local[interval, inner - d + i, j]
        for r in range(len(rows)):
            for k in range(inner):
                entry = rows[r, interval * inner + d + k]
                if entry != 0.0:
                    entry *= scale[k % d]
                    for j in range(outer - 1):
                        work[2 * d + r, here + j if j < d else 2 * d + j] += entry * local[interval, k, j]
                    work[2 * d + r, width - 1] -= entry * local[interval, k, outer - 1]
        for k in range(d if interval else 0):
            for i in range(k + 1, 2 * d):
                if work[i, k] != 0.0:
                    radius = math.sqrt(work[k, k] ** 2 + work[i, k] ** 2)
                    cosine, sine = work[k, k] / radius, work[i, k] / radius
                    for j in range(np.uint64(k), np.uint64(width)):
                        top, bottom = work[k, j], work[i, j]
                        work[k, j], work[i, j] = cosine * top + sine * bottom, cosine * bottom - sine * top
            for i in range(2 * d, len(work)):
                ratio = work[i, k] / work[k, k]
                if ratio != 0.0:
                    for j in range(np.uint64(k), np.uint64(width)):
                        work[i, j] -= ratio * work[k, j]
        for i in range(d):
            for j in range(width):
                kept[interval, i, j], work[i, j] = work[i, j], work[d + i, j]
        for i in range(len(work)):
            for j in range(d):
                work[i, j], work[i, d + j] = work[i, d + j], 0.0


@kernel
def _expand(local: Array, kept: Array, ends: Array, forced: float, scale: Array, out: Array) -> float:
    """All unknowns from `ends` = (x_N, x_0, scalars); `forced` is 0 for a tangent. Returns their scaled size."""
    intervals, inner, outer = local.shape
    d, width = kept.shape[1], kept.shape[2]
    x, largest = np.empty(width), 0.0
    for j in range(width - 1):
        x[j] = ends[j if j < d else j - d]
    x[width - 1] = -forced
    for interval in range(intervals - 1, -1, -1):
        for i in range(d):
            x[d + i] = x[i]
        for i in range(d - 1, -1, -1):
            total = 0.0
            for j in range(i + 1, width):
                total -= kept[interval, i, j] * x[j]
            x[i] = total / kept[interval, i, i] if interval else x[2 * d + i]
        for k in range(inner):
            total = forced * local[interval, k, outer - 1]
            for j in range(outer - 1):
                total += local[interval, k, j] * x[j if j < d else 2 * d + j]
            total = total if k < inner - d else x[2 * d + k - inner]
            out[interval * inner + d + k] = total * scale[k % d]
            largest = max(largest, abs(total))
    for j in range(outer - 1):
        out[j if j < d else intervals * inner + j] = ends[d + j] * scale[j]
        largest = max(largest, abs(ends[d + j]))
    return largest


@kernel
def solve_condensed(
    local: Array, d: int, rows: Array, residual: Array, scale: Array, step: Array, tangent: Array
) -> tuple[float, float, float]:
    """`step` makes the equations and rows @ step + residual vanish; `tangent` changes only the last row, by 1.

    Returns the sign (0 on failure) and log of the determinant, whatever the mesh, and the step's scaled size.
    """
    intervals, inner, outer = local.shape
    width, size = 2 * d + outer, d + outer - 1
    work, kept = np.zeros((2 * d + len(rows), width)), np.empty((intervals, d, width))
    for r in range(len(rows)):
        for j in range(outer - 1):
            work[2 * d + r, 2 * d + j] = rows[r, j if j < d else intervals * inner + j] * scale[j]
        work[2 * d + r, width - 1] = -residual[r]
    _reduce(local, d, rows, scale, work, kept)
    matrix, sides, factors = np.empty((size, size)), np.zeros((2, size)), np.empty(size)
    for i in range(size):
        source = i if i < d else i + d
        for j in range(size):
            matrix[i, j] = work[source, j if j < d else j + d]
        sides[0, i] = work[source, width - 1]
    sides[1, size - 1] = 1.0
    equilibrate(matrix, factors)
    pivots = np.empty(size, np.int64)
    sign, log_determinant = factor(matrix, pivots), 0.0
    if sign == 0:
        return 0.0, 0.0, 0.0
    for i in range(size):
        sides[0, i], sides[1, i] = sides[0, i] * factors[i], sides[1, i] * factors[i]
        log_determinant += math.log(abs(matrix[i, i]) / factors[i])
    for interval in range(1, intervals):
        for i in range(d):
            sign *= math.copysign(1.0, kept[interval, i, i])
            log_determinant += math.log(abs(kept[interval, i, i]))
    solve(matrix, pivots, sides[0])
    solve(matrix, pivots, sides[1])
    _expand(local, kept, sides[1], 0.0, scale, tangent)
    length = _expand(local, kept, sides[0], 1.0, scale, step)
    return sign if abs(log_determinant + sides[0, 0]) < 1e300 else 0.0, log_determinant, length
