"""The Routh-Hurwitz witness: stability from the characteristic polynomial, with no eigenvalues."""

import numpy as np

from continuation.native import EPS, Array, kernel

LARGEST_WITNESSED = 8  # beyond this, rounding leaves the Routh table undecided
UNDECIDED = -1


@kernel
def characteristic(a: Array, n: int, out: Array) -> None:
    """out[0]: 1, a_1 ... a_n of det(L - A), by Berkowitz's division-free recurrence.

    out[1] holds the sums of their terms' sizes. A is the first n columns of `a`.
    """
    column, power = np.empty((2, n + 1)), np.empty((2, 2, n))
    for side in range(2):
        for j in range(n + 1):
            out[side, j] = 1.0 if j == 0 else 0.0
    for r in range(n):  # grow the leading block from r to r + 1 rows: column = 1, -a_rr, -R S, -R M S, ...
        column[0, 1], column[1, 1] = -a[r, r], abs(a[r, r])
        for i in range(r):
            power[0, 0, i], power[0, 1, i] = a[i, r], abs(a[i, r])
        for order in range(r):
            now = order % 2
            for i in range(r + 1):
                value = size = 0.0
                for j in range(r):
                    value, size = value + a[i, j] * power[now, 0, j], size + abs(a[i, j]) * power[now, 1, j]
                if i < r:
                    power[1 - now, 0, i], power[1 - now, 1, i] = value, size
                else:
                    column[0, order + 2], column[1, order + 2] = -value, size
        for side in range(2):
            for i in range(r + 1, 0, -1):
                for j in range(1, i + 1):
                    out[side, i] += column[side, j] * out[side, i - j]


@kernel
def unstable_count(a: Array, n: int) -> int:
    """Roots in the right half-plane: sign changes in Routh's table, the ratios of successive Hurwitz determinants."""
    table = np.empty((2, n + 1))  # entries and their error bounds; rows of the table are interleaved
    characteristic(a, n, table)
    for j in range(n + 1):
        table[1, j] *= 8 * n * EPS
    count = 0
    for k in range(1, n + 1):
        if not abs(table[0, k]) > 4 * table[1, k]:
            return UNDECIDED
        ratio = table[0, k - 1] / table[0, k]
        count += ratio < 0
        relative = table[1, k - 1] / abs(table[0, k - 1]) + table[1, k] / abs(table[0, k])
        for j in range(k + 1, n, 2):
            table[0, j] -= ratio * table[0, j + 1]
            table[1, j] += abs(ratio) * (table[1, j + 1] + relative * abs(table[0, j + 1]))
    return count
