"""Eigenvalues and eigenvectors inside kernels, by LAPACK. It sees each matrix transposed, as Fortran does."""

import math

import numpy as np

from continuation.native import Array, subroutine
from continuation.native.lapack import ALL_BACK, NO, RIGHT, YES, dgeev, dlahqr, dtrevc

SMALL = 8  # rows; up to here half of dgeev's time goes into its many small calls, so we reduce the matrix ourselves


@subroutine
def _balance(a: Array, scales: Array) -> bool:
    """Scale rows and columns by powers of 2 to like sizes. False if a row or a column has only its diagonal entry."""
    n, changed = len(a), True
    while changed:
        changed = False
        for k in range(n):
            row = column = 0.0
            for j in range(n):
                row, column = row + abs(a[j, k]) * (j != k), column + abs(a[k, j]) * (j != k)
            if not 1e-100 < min(row, column) <= max(row, column) < 1e100:
                return False
            gain = 1.0
            while not 0.25 <= gain * gain * column / row <= 4:
                gain *= 2.0 if gain * gain * column < row else 0.5
            for j in range(n if gain != 1 else 0):
                a[k, j] *= gain
                a[j, k] /= gain
            scales[k, k], changed = scales[k, k] * gain, changed or gain != 1
    return True


@subroutine
def _to_hessenberg(a: Array, basis: Array) -> None:
    """By plane rotations, which are applied to the rows of `basis` too."""
    for k in range(len(a) - 2):
        for i in range(k + 2, len(a)):
            radius = math.sqrt(a[k, k + 1] ** 2 + a[k, i] ** 2)
            if radius > 0 and a[k, i] != 0:
                c, s = a[k, k + 1] / radius, a[k, i] / radius
                for j in range(len(a)):
                    a[j, k + 1], a[j, i] = c * a[j, k + 1] + s * a[j, i], c * a[j, i] - s * a[j, k + 1]
                for m in a, basis:
                    for j in range(len(a)):
                        m[k + 1, j], m[i, j] = c * m[k + 1, j] + s * m[i, j], c * m[i, j] - s * m[k + 1, j]
            a[k, i] = 0.0


@subroutine
def eigen(a: Array, values: Array, vectors: Array) -> None:
    """Of the leading (n, n) block of a: `values` (2, n) gets the real and imaginary parts, NaN on failure.

    `vectors` (0 to 2, n, n) gets right, then left eigenvectors as rows; of a pair, the real and the imaginary part.
    """
    n, sides = values.shape[1], len(vectors)
    transposed, work = np.empty((n, n)), np.empty(4 * n if n < 75 else 80 * n)
    right = vectors[0] if sides else np.empty((n, n))
    for small in n <= SMALL and sides < 2, False:
        total = 0.0
        for i in range(n):
            for j in range(n):
                transposed[j, i], right[i, j], total = a[i, j], i == j, total + abs(a[i, j])
        if not total < math.inf:
            break
        if not small:
            left = vectors[1] if sides > 1 else right
            jobs = YES if sides > 1 else NO, YES if sides else NO
            if not dgeev(jobs[0], jobs[1], n, transposed, n, values[0], values[1], left, n, right, n, work, len(work)):
                return
            break
        if _balance(transposed, right):
            _to_hessenberg(transposed, right)
            if not dlahqr(sides, sides, n, 1, n, transposed, n, values[0], values[1], 1, n, right, n):
                if sides:
                    dtrevc(RIGHT, ALL_BACK, 0, n, transposed, n, right, n, right, n, n, 0, work)
                return
    for i in range(n):
        values[0, i] = values[1, i] = math.nan


@subroutine
def sort_rightmost(rows: Array) -> None:
    """Complex numbers, as rows (real, imaginary), by falling real and then imaginary part."""
    for i in range(1, len(rows)):
        for j in range(i, 0, -1):
            rise = rows[j, 0] - rows[j - 1, 0]
            for column in range(2 if rise > 0 or (rise == 0 and rows[j, 1] > rows[j - 1, 1]) else 0):
                rows[j, column], rows[j - 1, column] = rows[j - 1, column], rows[j, column]
