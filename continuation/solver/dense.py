"""Linear algebra of small dense matrices, for use inside kernels."""

import math

from continuation.native import Array, subroutine


@subroutine
def factor(a: Array, pivots: Array) -> float:
    """In place, with partial pivoting. Returns the sign of the determinant: 0 if singular or not finite."""
    n = a.shape[0]
    sign = 1.0
    for k in range(n):
        best = k
        for i in range(k + 1, n):
            if abs(a[i, k]) > abs(a[best, k]):
                best = i
        pivots[k] = best
        if best != k:
            sign = -sign
            for j in range(n):
                a[k, j], a[best, j] = a[best, j], a[k, j]
        if not 0.0 < abs(a[k, k]) < 1e300:
            return 0.0
        if a[k, k] < 0:
            sign = -sign
        for i in range(k + 1, n):
            ratio = a[i, k] / a[k, k]
            a[i, k] = ratio
            if ratio != 0.0:
                for j in range(k + 1, n):
                    a[i, j] -= ratio * a[k, j]
    return sign


@subroutine
def solve(lu: Array, pivots: Array, b: Array) -> None:
    """Overwrite the vector b with the solution."""
    n = lu.shape[0]
    for i in range(n):
        b[i], b[pivots[i]] = b[pivots[i]], b[i]
    for i in range(n):
        total = b[i]
        for j in range(i):
            total -= lu[i, j] * b[j]
        b[i] = total
    for i in range(n - 1, -1, -1):
        total = b[i]
        for j in range(i + 1, n):
            total -= lu[i, j] * b[j]
        b[i] = total / lu[i, i]


@subroutine
def solve_transposed(lu: Array, pivots: Array, b: Array) -> None:
    n = lu.shape[0]
    for i in range(n):
        total = b[i]
        for j in range(i):
            total -= lu[j, i] * b[j]
        b[i] = total / lu[i, i]
    for i in range(n - 1, -1, -1):
        for j in range(i):
            b[j] -= lu[i, j] * b[i]
    for i in range(n - 1, -1, -1):
        b[i], b[pivots[i]] = b[pivots[i]], b[i]


@subroutine
def equilibrate(a: Array, row_factors: Array) -> None:
    """Scale each row to a largest entry of 1, so that the units of an equation do not decide the pivots."""
    for i in range(a.shape[0]):
        largest = 0.0
        for j in range(a.shape[1]):
            largest = max(largest, abs(a[i, j]))
        row_factors[i] = 1.0 / largest if largest > 1e-300 else 1.0
        for j in range(a.shape[1]):
            a[i, j] *= row_factors[i]


@subroutine
def make_unit(v: Array) -> float:
    """Returns the length that v had."""
    square = 0.0
    for i in range(len(v)):
        square += v[i] * v[i]
    for i in range(len(v)):
        v[i] /= math.sqrt(square)
    return math.sqrt(square)


@subroutine
def multiply(a: Array, b: Array, product: Array) -> None:
    for i in range(product.shape[0]):
        for j in range(product.shape[1]):
            product[i, j] = 0.0
        for k in range(b.shape[0]):
            for j in range(product.shape[1]):
                product[i, j] += a[i, k] * b[k, j]
