"""Floquet multipliers, as complex logarithms, from the intervals' transfer matrices without multiplying them out."""

import math
from functools import cache

import numpy as np
from scipy.linalg.lapack import dgeev

from continuation.native import Array, kernel
from continuation.solver.dense import multiply

SWEEPS = 3
NEGLIGIBLE = -8.0  # log of a multiplier too small to bear on stability or on any bifurcation


@kernel
def _reflect(flow: Array, scale: Array, mirror: Array) -> None:
    """The unit v for which I - 2 v v' takes the scaled flow direction to the first axis."""
    length = 1e-300
    for i in range(len(mirror)):
        mirror[i] = flow[i, flow.shape[1] - 1] / scale[i]
        length += mirror[i] ** 2
    length = math.sqrt(length)
    mirror[0] += math.copysign(length, mirror[0])
    length = math.sqrt(2 * length * abs(mirror[0]))
    for i in range(len(mirror)):
        mirror[i] /= length


@kernel
def _deflate(local: Array, edge_rates: Array, scale: Array, blocks: Array) -> None:
    """Each transfer matrix across the flow: the trivial multiplier is left out."""
    intervals, inner, n = len(local), local.shape[1], edge_rates.shape[1]
    mirrors, g = np.empty((intervals, n)), np.empty((n, n))
    for interval in range(intervals):
        _reflect(edge_rates[interval], scale, mirrors[interval])
    for interval in range(intervals):
        after = (interval + 1) % intervals
        for i in range(n):
            along = 0.0
            for j in range(n):
                along += local[interval, inner - n + i, j] * mirrors[interval, j]
            for j in range(n):
                g[i, j] = local[interval, inner - n + i, j] - 2 * along * mirrors[interval, j]
        for j in range(1, n):
            along = 0.0
            for i in range(n):
                along += mirrors[after, i] * g[i, j]
            for i in range(1, n):
                blocks[interval, i - 1, j - 1] = g[i, j] - 2 * along * mirrors[after, i]


@kernel
def _orthogonalise(q: Array, r: Array) -> None:
    """QR in place, by Gram-Schmidt run twice."""
    n = len(q)
    for j in range(n):
        for i in range(n):
            r[i, j] = 0.0
        for repeat in range(2 * j):
            k, along = repeat % j, 0.0
            for i in range(n):
                along += q[i, k] * q[i, j]
            r[k, j] += along
            for i in range(n):
                q[i, j] -= along * q[i, k]
        length = 1e-300
        for i in range(n):
            length += q[i, j] ** 2
        r[j, j] = math.sqrt(length)
        for i in range(n):
            q[i, j] /= r[j, j]


@kernel
def _clusters(
    local: Array, edge_rates: Array, scale: Array, start: Array, product: Array, logs: Array, sizes: Array, dips: Array
) -> None:
    """Orthogonal iteration round the orbit makes the monodromy matrix block triangular, one block for each cluster of
    multipliers of like modulus. A block that starts in row i has sizes[i] rows, and is product * exp(logs[i]).

    `dips` receives each interval's strongest contraction of a mode whose multiplier is not negligible.
    """
    intervals, n = len(local), len(start)
    blocks, factors = np.empty((intervals, n, n)), np.empty((intervals, n, n))
    _deflate(local, edge_rates, scale, blocks)
    q, first, moved = start.copy(), start.copy(), np.empty((n, n))
    for _ in range(SWEEPS):
        for i in range(n):
            for j in range(n):
                first[j, i] = q[i, j]
        for interval in range(intervals):
            multiply(blocks[interval], q, moved)
            _orthogonalise(moved, factors[interval])
            q, moved = moved, q
    multiply(first, q, product)
    for i in range(n):
        growth = 0.0
        for interval in range(intervals):
            growth += math.log(factors[interval, i, i])
        for interval in range(intervals if growth > NEGLIGIBLE else 0):
            dips[interval] = min(dips[interval], factors[interval, i, i])
    low = 0
    for high in range(1, n + 1):
        leak = 0.0
        for i in range(high, n):
            for j in range(high):
                leak = max(leak, abs(product[i, j]))
        sizes[high - 1] = 0
        if leak > 1e-11:
            continue
        sizes[low], logs[low] = high - low, 0.0
        for interval in range(intervals - 1, -1, -1):
            largest = 1e-300
            for i in range(low, high):
                for j in range(high - 1, low - 1, -1):
                    total = 0.0
                    for k in range(low, j + 1):
                        total += product[i, k] * factors[interval, k, j]
                    product[i, j], largest = total, max(largest, abs(total))
            logs[low] += math.log(largest)
            for i in range(low, high):
                for j in range(low, high):
                    product[i, j] /= largest
        low = high


@cache
def _generic_basis(n: int) -> Array:
    return np.ascontiguousarray(np.linalg.qr(np.random.default_rng(0).normal(size=(n, n)))[0])


def exponents(local: Array, edge_rates: Array, scale: Array) -> tuple[list[complex], Array]:
    """log(multiplier) for the n - 1 nontrivial ones, by falling modulus; and the `dips` of `_clusters`."""
    n = edge_rates.shape[1] - 1
    product, logs, sizes = np.empty((n, n)), np.empty(n), np.empty(n, np.int64)
    dips = np.ones(len(local))
    _clusters(local, edge_rates, scale, _generic_basis(n), product, logs, sizes, dips)
    found = []
    for low, size in enumerate(sizes.tolist()):
        if size == 1:
            found.append(complex(logs[low], math.pi if product[low, low] < 0 else 0.0))
        elif size:
            block = np.nan_to_num(product[low : low + size, low : low + size])
            real, imaginary, *_ = dgeev(block, compute_vl=0, compute_vr=0)
            for x, y in zip(real.tolist(), imaginary.tolist(), strict=True):
                found.append(complex(logs[low] + math.log(math.hypot(x, y) + 1e-300), math.atan2(y + 0.0, x)))
    return sorted(found, key=lambda exponent: (-exponent.real, -exponent.imag)), dips


@kernel
def divergence_integral(mesh: Array, weights: Array, rates: Array) -> float:
    """The log of the product of all multipliers (Liouville), which in the plane is that of the only nontrivial one."""
    total = 0.0
    for point in range(len(rates)):
        interval = point // len(weights)
        for i in range(rates.shape[1]):
            total += (mesh[interval + 1] - mesh[interval]) * weights[point % len(weights)] * rates[point, i, i]
    return total


def multipliers(logs: list[complex]) -> Array:
    """All n, the trivial one first. Those beyond the range of floats are zero or about 1e308."""
    moduli = np.exp(np.minimum([0.0, *(z.real for z in logs)], 709))
    turns = [1, *(-1 if z.imag == math.pi else complex(math.cos(z.imag), math.sin(z.imag)) for z in logs)]
    return moduli * np.array(turns, dtype=complex)


def parity(exponents: list[complex], angle: float) -> int:
    """The sign of the product of (1 - multiplier), for angle 0, or of (1 + multiplier), for angle pi."""
    return -1 if sum(z.real > 0 and z.imag == angle for z in exponents) % 2 else 1


def log_distance(exponents: list[complex], angle: float) -> float:
    """The log of that product's modulus."""
    total = 0.0
    for z in exponents:
        inside = math.exp(-abs(z.real))
        gap = math.expm1(-abs(z.real)) ** 2 + 4 * inside * math.sin((z.imag - angle) / 2) ** 2
        total += max(z.real, 0.0) + 0.5 * math.log(gap + 1e-300)
    return total


def crossing_test(exponents: list[complex], angle: float, reference: float) -> float:
    """That product over exp(reference): smooth where multipliers collide, and compressed where it is huge."""
    size = log_distance(exponents, angle) - reference
    return parity(exponents, angle) * (math.asinh(math.exp(size)) if size < 30 else size + math.log(2))
