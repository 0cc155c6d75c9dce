"""Newton's method for a collocation problem, in time and memory linear in the mesh.

u holds the node values U (N m + 1, d) and then s scalars. Within, the mesh is cut in four: interval g of quarter l is
lane l of group g. The last quarter is filled up with intervals of no length, which change nothing.
"""

import math

import numpy as np

from continuation.cycles import chain
from continuation.cycles.chain import MERGES
from continuation.cycles.condensation import assemble, eliminate, evaluate, set_scalars
from continuation.native import Array, kernel, subroutine
from continuation.native.lanes import LANES, lanes, widest
from continuation.native.records import matrix, stack, vector
from continuation.solver.mesh import ABSCISSAE, PHASE, POINT_WEIGHTS, SLOPES, VALUES
from continuation.solver.newton import FAILED, MAX_ITERATIONS, verdict
from continuation.solver.node import (
    ACCURACY,
    DAMPED,
    LAG,
    LOG_DETERMINANT,
    MESH,
    ORIENTATION,
    SCALE,
    SIGNS,
    TANGENT,
    TRANSFERS,
    U,
)  # fmt: skip
from continuation.solver.problem import GAUSS, RADAU, SEAM
from continuation.solver.stepping import begin


@subroutine
def _gather(u: Array, intervals: int, nodes: Array) -> None:
    """`nodes` (groups, m + 1, d, 4) from the node values in u."""
    groups, count, d, _ = nodes.shape
    for lane in range(LANES):
        for group in range(groups):
            for j in range(count):
                first = min((lane * groups + group) * (count - 1) + j, intervals * (count - 1)) * d
                for i in range(d):
                    nodes[group, j, i, lane] = u[first + i]


@subroutine
def _scatter(nodes: Array, intervals: int, u: Array) -> None:
    groups, count, d, _ = nodes.shape
    for lane in range(LANES):
        for group in range(min(groups, intervals - lane * groups)):
            for j in range(count):
                for i in range(d):
                    u[((lane * groups + group) * (count - 1) + j) * d + i] = nodes[group, j, i, lane]


@subroutine
def _conditions(
    planes: Array, size: int, group: int, groups: int, phase: Array, nodes: Array, scale: Array, rows: Array
) -> None:
    """`rows` (s, (m + 1) d, 4): one group's part of the conditions, on scaled variables.

    If there is room for it the phase condition comes first: the integral of dU . U' / scale^2, by the table `phase`.
    """
    (count, d), given, row = nodes.shape, len(planes) // size, lanes(rows)
    for j in range(count):
        for i in range(d):
            rise = 0.0
            for other in range(1, count):
                rise += phase[j, other] * (nodes[other, i] - nodes[0, i])
            row[0, j * d + i] = rise / scale[i]
    for r in range(given):
        own = len(rows) - given + r
        for lane in range(LANES):
            first = (lane * groups + group) * (count - 1) * d
            present = first + count * d <= size - len(rows)
            for k in range(count * d):  # a mesh point belongs to the interval before it
                rows[own, k, lane] = planes[r * size + first + k] if present and (k >= d or first == 0) else 0.0
        for j in range(count):
            for i in range(d):
                row[own, j * d + i] *= scale[i]


@subroutine
def _seam_equations(seam: Array, first: Array, last: Array, u: Array, scale: Array, scaled: Array) -> None:
    d, size = len(seam), seam.shape[1] - 1
    for i in range(d):
        residual = -seam[i, size]
        for j in range(size):
            value = last[j, LANES - 1] if j < d else first[j - d, 0] if j < 2 * d else u[len(u) - size + j]
            scaled[i, j], residual = seam[i, j] * scale[j if j < d else j - d], residual + seam[i, j] * value
        scaled[i, size] = residual


@subroutine
def _move(change: Array, sizes: Array, absent: Array, level: float, scale: Array, keep: float, nodes: Array) -> float:
    """nodes = keep nodes + the scaled change, whose size is returned.

    A change below `level` is rounding, and does not lift an `absent` state off its invariant plane.
    """
    largest = 0.0
    for i in range(nodes.shape[2]):
        size = widest(sizes[i])
        gain, largest = 0.0 if absent[i] != 0 and size < level else scale[i], max(largest, size)
        for group in range(len(nodes)):
            for j in range(nodes.shape[1]):
                nodes[group, j, i] = keep * nodes[group, j, i] + gain * change[group, j, i]
    return largest


@kernel
def newton(problem: Array, record: Array, seam: Array, planes: Array, tolerance: float) -> None:
    """Correct a node in place, until a correction is below the tolerance; with an infinite one, only linearise.

    The side conditions are seam @ (x_N, x_0, scalars, -1) = 0; p @ du = 0 for the planes p, which lie end to end; and
    with fewer than s planes, the phase. Along the tangent the last plane's value rises by 1. The orientation stays 0 on
    failure. With an empty seam, only the transfer matrices are renewed.
    """
    u, tangent, transfers = vector(record, U), vector(record, TANGENT), stack(record, TRANSFERS)
    mesh, signs, scale = vector(record, MESH), vector(record, SIGNS), vector(record, SCALE)
    tables, given = stack(problem, RADAU if record[DAMPED] else GAUSS), len(planes) // len(u)
    intervals, d, degree = len(mesh) - 1, len(signs), tables.shape[1] - 1
    s, groups, inner = len(scale) - d, (intervals + LANES - 1) // LANES, degree * d
    outer, width, scalars = d + s + 1, 3 * d + s + 1, len(u) - s
    nodes, change = np.empty((groups, degree + 1, d, LANES)), np.empty((groups, degree + 1, d, LANES))
    rows, kept = np.empty((s, inner + d, LANES)), np.empty((groups + MERGES, d, width, LANES))
    local, a = np.empty((groups, inner, outer, LANES)), np.empty((inner, inner + outer, LANES))
    points, rates = np.empty((degree, d, LANES)), np.empty((degree, d, outer, LANES))
    work, integral = np.empty((2 * d + s, width, LANES)), np.empty((d, d, LANES))
    lengths, sizes, jet, absent = np.empty((groups, LANES)), np.empty((d, LANES)), np.empty(d * (d + s)), np.empty(d)
    ends, scaled_seam, on_scalars = np.empty((2, 2 * d + s)), np.empty(seam.shape), np.empty((s, s))
    values, slopes, weights, phase = tables[VALUES], tables[SLOPES], tables[ABSCISSAE], tables[PHASE]
    node, point, rate, solved, block = lanes(nodes), lanes(points), lanes(rates), lanes(a), lanes(local)
    link, total, h = lanes(work), lanes(integral), lanes(lengths)
    _gather(u, intervals, nodes)
    for r in range(s):
        for j in range(s):
            on_scalars[r, j] = planes[(r - s + given) * len(u) + scalars + j] * scale[d + j] if r >= s - given else 0.0
    for lane in range(LANES):
        for group in range(groups):
            interval = lane * groups + group
            lengths[group, lane] = mesh[interval + 1] - mesh[interval] if interval < intervals else 0.0
    for i in range(d):
        place = i
        while place < scalars and u[place] == 0:
            place += d
        absent[i] = place >= scalars
    size = previous = math.inf
    sign = log_determinant = 0.0
    for iteration in range(MAX_ITERATIONS):
        period = set_scalars(problem, u)
        for j in range(width):
            for i in range(len(link)):
                link[i, j] = 0.0
        for i in range(d):
            for j in range(d):
                total[i, j] = 0.0
        for group in range(groups):
            for c in range(degree):
                for i in range(d):
                    value = 0.0
                    for j in range(degree + 1):
                        value += values[c, j] * node[group, j, i]
                    point[c, i] = value
            evaluate(problem, signs, period, (intervals - group - 1) // groups + 1, points, jet, rates)
            for c in range(degree):
                for i in range(d):
                    total[i, i] += weights[POINT_WEIGHTS, c] * h[group] * rate[c, i, i]
            assemble(h[group], values, slopes, node[group], rate, scale, solved)
            eliminate(a)
            for k in range(inner):
                for j in range(outer):
                    block[group, k, j] = solved[k, inner + j]
            if not len(seam):
                continue
            _conditions(planes, len(u), group, groups, phase, node[group], scale, rows)
            chain.append(block[group], lanes(rows), group == 0, link)
            chain.join(link, lanes(kept)[group], group == 0)
        if not len(seam):
            break
        for merge in range(MERGES):
            chain.append_lane(work, d, 1 << merge)
            chain.join(link, lanes(kept)[groups + merge], False)
        _seam_equations(seam, nodes[0, 0], nodes[groups - 1, degree], u, scale, scaled_seam)
        sign, log_determinant = chain.close(work, scaled_seam, on_scalars, ends)
        if not abs(log_determinant + ends[0, 0]) < 1e300 or sign == 0:
            sign = 0.0
            break
        chain.expand(block, lanes(kept), ends[0], 1.0, lanes(change), lanes(sizes))
        moving = tolerance < math.inf
        previous, size = size, _move(lanes(change), lanes(sizes), absent, 1e-12, scale, 1.0, node)
        for j in range(s):
            size = max(size, abs(ends[0, 2 * d + j]))
            u[scalars + j] += ends[0, 2 * d + j] * scale[d + j] if moving else 0.0
        if size < tolerance:
            if moving:
                _scatter(nodes, intervals, u)
            break
        if verdict(size, previous, 0.0) == FAILED or iteration == MAX_ITERATIONS - 1:
            return
    for i in range(d):
        for j in range(d):
            transfers[intervals, i, j] = integral[i, j, 0] + integral[i, j, 1] + integral[i, j, 2] + integral[i, j, 3]
            for lane in range(LANES):
                for group in range(min(groups, intervals - lane * groups)):
                    transfers[lane * groups + group, i, j] = local[group, inner - d + i, j, lane]
    record[LAG] = size if tolerance < math.inf else 0.0
    if sign == 0:
        return
    pace = 0.0
    for j in range(s):
        tangent[scalars + j], pace = ends[1, 2 * d + j] * scale[d + j], max(pace, abs(ends[1, 2 * d + j]))
    chain.expand(block, lanes(kept), ends[1], 0.0, lanes(change), lanes(sizes))
    _move(lanes(change), lanes(sizes), absent, 1e-10 * pace, scale, 0.0, node)
    _scatter(nodes, intervals, tangent)
    record[ORIENTATION], record[LOG_DETERMINANT] = sign, log_determinant + chain.log_pivots(kept)
    record[ACCURACY] = size * (min(1.0, size / previous) if previous < math.inf else size)


@kernel
def correct(problem: Array, base: Array, guess: Array, planes: Array, tolerance: float, node: Array) -> int:
    """A periodic orbit. With two free parameters there are two planes."""
    begin(base[: int(base[TRANSFERS])], guess, node)  # the rest of the record is written before it is read
    newton(problem, node, matrix(problem, SEAM), planes, tolerance)
    return int(node[ORIENTATION] != 0)


@kernel
def renew_transfers(problem: Array, node: Array) -> None:
    newton(problem, node, matrix(problem, SEAM)[:0], node[:0], math.inf)
