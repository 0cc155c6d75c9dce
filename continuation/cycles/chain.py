"""The equations that couple the mesh points x_0 ... x_N once each interval is condensed, in scaled variables:

    [-G  I            -S]        Plane rotations join neighbouring links and remove the point between them. They are
    [   -G  I         -S]        stable however fast solutions grow or decay, since no product of the G is formed.
    [       .   .      .]
    [          -G  I  -S]        Each of the four lanes joins a quarter of the mesh; then the quarters are joined.
    [ *              * *]        d conditions at the seam
    [ *  *  *   *  *   *]        s conditions on the whole orbit

`work` has the columns [middle, right, left, scalars, right side], and the rows: d of the link so far, d of the next
link, then the s conditions. `kept` are the d rows of each join that later give its middle point.
"""

import math

import numpy as np

from continuation.native import Array, subroutine
from continuation.native.lanes import LANES, lanes, larger
from continuation.solver.dense import equilibrate, factor, solve

MERGES = 2  # rounds that join the four quarters


@subroutine
def append(local: Array, rows: Array, first: bool, work: Array) -> None:
    """Write an interval's link into `work`, and add its nodes' part (s, (m + 1) d) of the conditions."""
    inner, outer = local.shape
    width = work.shape[1]
    d = (width - outer) // 2
    here = 2 * d if first else 0  # the columns of this interval's left end
    for i in range(d):
        for j in range(3 * d):
            work[d + i, j] = 1.0 if j == d + i else 0.0
        for j in range(outer):
            work[d + i, here + j if j < d else 2 * d + j] = -local[inner - d + i, j]
    for r in range(len(rows)):
        for j in range(outer):
            total = rows[r, j] if j < d else 0.0
            for k in range(inner):
                total += rows[r, d + k] * local[k, j]
            work[2 * d + r, here + j if j < d else 2 * d + j] += total


@subroutine
def join(work: Array, kept: Array, first: bool) -> None:
    """Remove the middle point; the right one becomes the middle of the next join. A first link only moves up."""
    d, width = kept.shape
    for k in range(0 if first else d):
        radius = work[k, k] + 1e-150  # no rotation is 0 / 0
        square = radius * radius
        for i in range(k + 1, 2 * d):
            square += work[i, k] * work[i, k]
            before, radius = radius, math.sqrt(square)
            inverse = 1.0 / radius
            cosine, sine = before * inverse, work[i, k] * inverse
            for j in range(k + 1, width):
                top, bottom = work[k, j], work[i, j]
                work[k, j], work[i, j] = cosine * top + sine * bottom, cosine * bottom - sine * top
        work[k, k] = inverse = 1.0 / radius
        for i in range(2 * d, len(work)):
            ratio = work[i, k] * inverse
            for j in range(k + 1, width):
                work[i, j] -= ratio * work[k, j]
    for i in range(d):
        for j in range(width):
            kept[i, j], work[i, j] = work[i, j], work[d + i, j]
    for i in range(len(work)):
        for j in range(d):
            work[i, j], work[i, d + j] = work[i, d + j], 0.0


@subroutine
def append_lane(work: Array, d: int, gap: int) -> None:
    """Make the link `gap` lanes further on the next link of every (2 gap)th lane."""
    width = work.shape[1]
    for lane in range(0, LANES, 2 * gap):
        for j in range(width):
            source = j + 2 * d if j < d else j - d if j < 2 * d else j
            present = not 2 * d <= j < 3 * d
            for i in range(d):
                work[d + i, j, lane] = work[i, source, lane + gap] if present else 0.0
            for r in range(2 * d, len(work) if present else 0):
                work[r, j, lane] += work[r, source, lane + gap]


@subroutine
def close(work: Array, seam: Array, on_scalars: Array, ends: Array) -> tuple[float, float]:
    """Solve the last link with the conditions. Rows of `ends` are (x_N, x_0, scalars): Newton's step, then the tangent.

    `seam` has the same columns and then its residual. Returns the sign and log of this small system's determinant.
    """
    size, d = ends.shape[1], len(seam)
    matrix, factors, pivots = np.empty((size, size)), np.empty(size), np.empty(size, np.int64)
    for i in range(size):
        for j in range(size + 1):
            entry = seam[i - d, j] if d <= i < 2 * d else work[i, j if j < d else j + d, 0]
            if j == size:
                ends[0, i], ends[1, i] = -entry, 0.0
            else:
                matrix[i, j] = entry + (on_scalars[i - 2 * d, j - 2 * d] if min(i, j) >= 2 * d else 0.0)
    ends[1, size - 1] = 1.0
    equilibrate(matrix, factors)
    sign, log_determinant = factor(matrix, pivots), 0.0
    for i in range(size):
        ends[0, i], ends[1, i] = ends[0, i] * factors[i], ends[1, i] * factors[i]
        log_determinant += math.log(abs(matrix[i, i]) / factors[i])
    for side in range(2 if sign != 0 else 0):
        solve(matrix, pivots, ends[side])
    return sign, log_determinant


@subroutine
def log_pivots(kept: Array) -> float:
    """What the joins add to the log of the determinant. They leave its sign alone."""
    total, groups = 0.0, len(kept) - MERGES
    for step in range(1, len(kept)):
        for lane in range(0, LANES, 1 if step < groups else 2 << (step - groups)):
            product = 1.0
            for i in range(kept.shape[1]):
                product *= kept[step, i, i, lane]
                if i == kept.shape[1] - 1 or not 1e-100 < product < 1e100:
                    total, product = total - math.log(product), 1.0
    return total


@subroutine
def expand(local: Array, kept: Array, ends: Array, forced: float, nodes: Array, sizes: Array) -> None:
    """All `nodes` (groups, m + 1, d) from one row of `ends`, and each state's largest; `forced` is 0 for a tangent."""
    groups, inner, outer = local.shape
    d, width = kept.shape[1], kept.shape[2]
    known = np.empty((width, LANES))
    x = lanes(known)
    for j in range(width):
        x[j] = forced if j == width - 1 else ends[j if j < d else j - d]
    for i in range(d):
        sizes[i] = abs(x[2 * d + i])
    for step in range(len(kept) - 1, -1, -1):
        for i in range(d - 1, -1, -1):
            total = 0.0
            for j in range(width - 1, i, -1):
                total -= kept[step, i, j] * x[j]
            x[i] = total * kept[step, i, i] if step else x[2 * d + i]
        if step >= groups:
            gap = 1 << (step - groups)
            for lane in range(0, LANES, 2 * gap):
                for i in range(d):
                    middle = known[i, lane]
                    known[d + i, lane + gap], known[2 * d + i, lane + gap] = known[d + i, lane], middle
                    known[d + i, lane] = middle
            continue
        for i in range(d):
            largest = larger(abs(x[d + i]), sizes[i])
            for node in range(inner // d - 1):
                total = 0.0
                for j in range(outer):
                    total += local[step, node * d + i, j] * x[j if j < d else 2 * d + j]
                nodes[step, node + 1, i], largest = total, larger(abs(total), largest)
            nodes[step, 0, i], nodes[step, inner // d, i], sizes[i] = x[i], x[d + i], largest
            x[d + i] = x[i]
