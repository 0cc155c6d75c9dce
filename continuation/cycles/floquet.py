"""Floquet multipliers, as complex logarithms, from the intervals' transfer matrices without multiplying them out."""

import math
from functools import cache

import numpy as np

from continuation.native import Array, kernel, subroutine
from continuation.solver.eigen import eigen, sort_rightmost

MODULUS, ANGLE = range(2)  # the columns of a table of exponents: the logs of multipliers
SWEEPS = 3
NEGLIGIBLE = -8.0  # log of a multiplier too small to bear on stability or on any bifurcation
DECOUPLED = 1e-11  # an entry of an orthogonal matrix that counts as zero


@subroutine
def _mirrors(u: Array, end_slopes: Array, edge_rates: Array, scale: Array, mirrors: Array) -> None:
    """At each mesh point, the unit v for which I - 2 v v' takes the scaled flow direction to the first axis.

    That direction is F. Given `end_slopes` it is u' instead, since a stiff F magnifies the error in u.
    """
    (intervals, n), degree = mirrors.shape, len(end_slopes) - 1
    for interval in range(intervals):
        end, length = (interval if interval else intervals) * degree * n, 1e-300
        for i in range(n):
            velocity = 0.0 if degree > 0 else edge_rates[interval, i, edge_rates.shape[2] - 1]
            for j in range(degree):
                velocity += end_slopes[j] * (u[end - (degree - j) * n + i] - u[end + i])
            mirrors[interval, i] = velocity / scale[i]
            length += mirrors[interval, i] ** 2
        length = math.sqrt(length)
        mirrors[interval, 0] += math.copysign(length, mirrors[interval, 0])
        inverse = 1 / math.sqrt(2 * length * abs(mirrors[interval, 0]))
        for i in range(n):
            mirrors[interval, i] *= inverse


@subroutine
def _deflate(transfers: Array, mirrors: Array, blocks: Array) -> None:
    """Each transfer matrix across the flow: the trivial multiplier is left out."""
    intervals, n = mirrors.shape
    g = np.empty((n, n))
    for interval in range(intervals):
        after = interval + 1 if interval + 1 < intervals else 0
        for i in range(n):
            along = 0.0
            for j in range(n):
                along += transfers[interval, i, j] * mirrors[interval, j]
            for j in range(1, n):
                g[i, j] = transfers[interval, i, j] - 2 * along * mirrors[interval, j]
        for j in range(1, n):
            along = 0.0
            for i in range(n):
                along += mirrors[after, i] * g[i, j]
            for i in range(1, n):
                blocks[interval, i - 1, j - 1] = g[i, j] - 2 * along * mirrors[after, i]


@subroutine
def _sweep(blocks: Array, q: Array, factors: Array, growth: Array) -> None:
    """Carry the orthonormal rows of q round the orbit by Gram-Schmidt, run twice where once is not enough.

    `factors` receives the triangular factors, and `growth` the logs of the products of their diagonals.
    """
    n = len(q)
    moved, product = np.empty(n), np.empty(n)
    for j in range(n):
        growth[j], product[j] = 0.0, 1.0
    for interval in range(len(blocks)):
        for j in range(n):
            length = 1e-300
            for i in range(n):
                total = factors[interval, i, j] = 0.0
                for k in range(n):
                    total += blocks[interval, i, k] * q[j, k]
                moved[i], length = total, length + total * total
            for _ in range(2 if j else 0):
                for k in range(j):
                    along = 0.0
                    for i in range(n):
                        along += q[k, i] * moved[i]
                    factors[interval, k, j] += along
                    for i in range(n):
                        moved[i] -= along * q[k, i]
                before, length = length, 1e-300
                for i in range(n):
                    length += moved[i] ** 2
                if length > 1e-3 * before:
                    break
            factors[interval, j, j] = length = math.sqrt(length)
            for i in range(n):
                q[j, i] = moved[i] / length
            product[j] *= length
            if interval == len(blocks) - 1 or not 1e-100 < product[j] < 1e100:
                growth[j], product[j] = growth[j] + math.log(product[j]), 1.0


@subroutine
def _leak(turn: Array, edge: int) -> float:
    """The largest entry that couples the rows from `edge` on to the columns before it."""
    leak = 0.0
    for i in range(edge, len(turn)):
        for j in range(edge):
            leak = max(leak, abs(turn[i, j]))
    return leak


@subroutine
def _cluster(turn: Array, factors: Array, low: int, size: int, logs: Array) -> None:
    """The multipliers of the diagonal block of the monodromy matrix that starts in row `low`."""
    product, values, exponent = np.empty((size, size)), np.empty((2, size)), 0.0
    for i in range(size):
        for j in range(size):
            product[i, j] = turn[low + i, low + j]
    for interval in range(len(factors) - 1, -1, -1):
        largest = 1e-300
        for i in range(size):
            for j in range(size - 1, -1, -1):
                total = 0.0
                for k in range(j + 1):
                    total += product[i, k] * factors[interval, low + k, low + j]
                product[i, j], largest = total, max(largest, abs(total))
        if not 1e-50 < largest < 1e50:
            exponent += math.log(largest)
            for i in range(size):
                for j in range(size):
                    product[i, j] /= largest
    eigen(product, values, np.empty((0, 0, 0)))
    for i in range(size):
        x, y = values[0, i], values[1, i]
        logs[low + i, MODULUS] = exponent + math.log(math.hypot(x, y) + 1e-300)
        logs[low + i, ANGLE] = math.atan2(y + 0.0, x)


@subroutine
def exponents(
    transfers: Array,
    u: Array,
    end_slopes: Array,
    edge_rates: Array,
    scale: Array,
    start: Array,
    logs: Array,
    dips: Array,
) -> float:
    """`logs` gets the n - 1 nontrivial exponents, by falling modulus.

    `dips` gets each interval's strongest contraction of a mode that is not negligible; their product is returned.
    Orthogonal iteration round the orbit makes the monodromy matrix block triangular, with one block for each cluster of
    multipliers of like modulus.
    """
    intervals, n = len(dips), len(start)
    mirrors, blocks, factors = np.empty((intervals, n + 1)), np.empty((intervals, n, n)), np.empty((intervals, n, n))
    q, first, turn, growth = np.empty((n, n)), np.empty((n, n)), np.empty((n, n)), np.empty(n)
    _mirrors(u, end_slopes, edge_rates, scale, mirrors)
    _deflate(transfers, mirrors, blocks)
    for sweep in range(SWEEPS):
        for i in range(n):
            for j in range(n):
                first[i, j] = q[i, j] = q[i, j] if sweep else start[i, j]
        _sweep(blocks, q, factors, growth)
        settled = True  # one cluster will do, or no further sweep would split one
        for i in range(n):
            for j in range(n):
                turn[i, j] = 0.0
                for k in range(n):
                    turn[i, j] += first[i, k] * q[j, k]
        for i in range(n):
            settled &= not DECOUPLED < _leak(turn, i) < 1e-4 if sweep else NEGLIGIBLE < growth[i] < 3
        if settled:
            break
    low, total = 0, 1.0
    for high in range(1, n + 1):
        if not _leak(turn, high) > DECOUPLED:
            logs[low, MODULUS], logs[low, ANGLE] = growth[low], math.pi if turn[low, low] < 0 else 0.0
            if high - low > 1:
                _cluster(turn, factors, low, high - low, logs)
            low = high
    sort_rightmost(logs)
    for interval in range(intervals):
        dips[interval] = 1.0
        for i in range(n):
            if growth[i] > NEGLIGIBLE:
                dips[interval] = min(dips[interval], factors[interval, i, i])
        total *= dips[interval]
    return total


@cache
def generic_basis(n: int) -> Array:
    return np.ascontiguousarray(np.linalg.qr(np.random.default_rng(0).normal(size=(n, n)))[0].T)


@kernel
def clearance(logs: Array, angle: float) -> float:
    """The distance of the nearest exponent from i angle."""
    nearest = math.inf
    for k in range(len(logs)):
        nearest = min(nearest, math.hypot(logs[k, MODULUS], abs(logs[k, ANGLE]) - angle))
    return nearest


@kernel
def parity(logs: Array, angle: float) -> float:
    """The sign of the product of (1 - multiplier), for angle 0, or of (1 + multiplier), for angle pi."""
    sign = 1.0
    for k in range(len(logs)):
        sign = -sign if logs[k, MODULUS] > 0 and logs[k, ANGLE] == angle else sign
    return sign


@kernel
def log_distance(logs: Array, angle: float) -> float:
    """The log of that product's modulus."""
    total = 0.0
    for k in range(len(logs)):
        depth = -abs(logs[k, MODULUS])
        gap = math.expm1(depth) ** 2 + 4 * math.exp(depth) * math.sin((logs[k, ANGLE] - angle) / 2) ** 2
        total += max(logs[k, MODULUS], 0.0) + 0.5 * math.log(gap + 1e-300)
    return total


@kernel
def crossing_test(logs: Array, angle: float, reference: float) -> float:
    """That product over exp(reference): smooth where multipliers collide, and compressed where it is huge.

    Of a planar orbit, its one exponent.
    """
    if len(logs) == 1:
        return logs[0, MODULUS]
    size = log_distance(logs, angle) - reference
    return parity(logs, angle) * (math.asinh(math.exp(size)) if size < 30 else size + math.log(2))
