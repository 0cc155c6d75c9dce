"""The linear algebra of collocation, in time and memory linear in the mesh. All variables are scaled.

Each interval's m n equations are first solved for its nodes in terms of its left end (condensation of parameters):

    dU_j = G_j dU_0 + S_j d(scalars) + r_j.

Those of its right end are one link of a chain between the mesh points x_0 ... x_N:

    [-G  I            -S]        Plane rotations join neighbouring links and remove the point between them. They are
    [   -G  I         -S]        stable however fast solutions grow or decay, since no product of the G is formed.
    [       .   .      .]
    [          -G  I  -S]
    [ *              * *]        n conditions at the seam
    [ *  *  *   *  *   *]        s conditions on the whole orbit
"""

from libc.math cimport log, sqrt
from scipy.linalg.cython_lapack cimport dgetrf, dgetrs

from continuation.interruption cimport spend
from continuation.linalg.dense cimport new_matrix, new_stack, new_vector

import numpy as np

cdef int LARGE = 60  # unknowns in an interval, from which LAPACK's blocks outweigh the cost of calling it
cdef double WEAKEST_PIVOT = 0.02  # relative to its column; rows are exchanged only below this


cdef inline void _pivot(double[:, ::1] a, Py_ssize_t k, Py_ssize_t start):
    """If the diagonal entry of column k is weak, exchange rows from the column `start` on."""
    best, largest = k, abs(a[k, k])
    for row in range(k + 1, a.shape[0]):
        if abs(a[row, k]) > largest:
            best, largest = row, abs(a[row, k])
    if abs(a[k, k]) < WEAKEST_PIVOT * largest:
        for j in range(start, a.shape[1]):
            a[k, j], a[best, j] = a[best, j], a[k, j]


cdef inline void _subtract(double[:, ::1] a, Py_ssize_t k, Py_ssize_t first, Py_ssize_t last, Py_ssize_t start):
    """Clear columns k and k + 1 from an even number of rows. Two by two, each load serves two products."""
    for pair in range((last - first) // 2):
        r = first + 2 * pair
        top_left, top_right, left, right = a[r, k], a[r, k + 1], a[r + 1, k], a[r + 1, k + 1]
        for j in range(start, a.shape[1]):
            x, y = a[k, j], a[k + 1, j]
            a[r, j], a[r + 1, j] = a[r, j] - top_left * x - top_right * y, a[r + 1, j] - left * x - right * y


cdef class Interval:
    def __init__(self, Py_ssize_t unknowns, Py_ssize_t sides):
        self.equations, self.columns = new_matrix(unknowns, unknowns + sides), new_matrix(sides, unknowns)
        self.pivots = np.empty(unknowns, np.intc)

    def solutions(self, equations):
        """Of the system [matrix, right sides]."""
        self.equations.base[:] = equations
        self.eliminate()
        return self.equations.base[:, len(equations):]

    cdef int eliminate(self) except -1:
        """Gaussian elimination, two unknowns at a time. The right sides become the solutions."""
        cdef double[:, ::1] a = self.equations
        size, width = a.shape[0], a.shape[1]
        if size >= LARGE or size % 2:
            return self._eliminate_by_lapack()
        for pair in range(size // 2):
            k = 2 * pair
            _pivot(a, k, k)
            first = 1 / a[k, k]
            a[k, k + 1] = above = a[k, k + 1] * first
            for row in range(k + 1, size):
                a[row, k + 1] -= a[row, k] * above
            _pivot(a, k + 1, k)
            second, ratio = 1 / a[k + 1, k + 1], a[k + 1, k]
            for j in range(k + 2, width):
                a[k, j] = top = a[k, j] * first
                a[k + 1, j] = (a[k + 1, j] - ratio * top) * second
            _subtract(a, k, k + 2, size, k + 2)
        for k in range(size - 2, -1, -2):
            above = a[k, k + 1]
            for j in range(size, width):
                a[k, j] -= above * a[k + 1, j]
            _subtract(a, k, 0, k, size)
        return 0

    cdef int _eliminate_by_lapack(self) except -1:
        """It reads by columns, and so factors the transpose."""
        cdef double[:, ::1] a = self.equations, b = self.columns
        cdef int size = len(a), width = a.shape[1], sides = len(b), info
        for i in range(size):
            for j in range(sides):
                b[j, i] = a[i, size + j]
        dgetrf(&size, &size, &a[0, 0], &width, &self.pivots[0], &info)
        dgetrs(b"T", &size, &sides, &a[0, 0], &width, &self.pivots[0], &b[0, 0], &size, &info)
        for i in range(size):
            for j in range(sides):
                a[i, size + j] = b[j, i]
        return spend(<double> size * size * width)


cdef class Chain:
    """`work` has the columns [middle, right, left, scalars, right side], and the rows: n of the link so far, n of the
    next link, then the s conditions."""

    def __init__(self, Py_ssize_t n, Py_ssize_t s, Py_ssize_t degree):
        self.n, self.s, self.degree, self.ends, self.known = n, s, degree, LU(2 * n + s), new_vector(3 * n + s + 1)
        self.work, self.seam = new_matrix(2 * n + s, 3 * n + s + 1), new_matrix(n, 2 * n + s + 1)
        self.on_scalars, self.local = new_matrix(s, s), None

    cdef void resize(self, Py_ssize_t intervals):
        n, s, inner = self.n, self.s, self.degree * self.n
        if self.local is None or len(self.local) != intervals:
            self.local, self.kept = new_stack(intervals, inner, n + s + 1), new_stack(intervals, n, 3 * n + s + 1)
            self.solution = new_vector(intervals * inner + n + s)

    cdef void append(self, Py_ssize_t interval, double[:, ::1] conditions):
        """Join the link of an interval whose `local` is filled in. `conditions` (s, (m + 1) n) are on its nodes."""
        cdef double[:, ::1] work = self.work
        cdef double[:, :, ::1] local = self.local, kept = self.kept
        cdef double total, square
        n, inner, outer, width = self.n, local.shape[1], local.shape[2], work.shape[1]
        here = 0 if interval else 2 * n  # the columns of this interval's left end
        if interval == 0:
            work[:, :] = 0
        for i in range(n):
            for j in range(3 * n):
                work[n + i, j] = j == n + i
            for j in range(outer):
                work[n + i, here + j if j < n else 2 * n + j] = -local[interval, inner - n + i, j]
        for r in range(self.s):
            for j in range(outer):
                total = conditions[r, j] if j < n else 0.0
                for k in range(inner):
                    total += conditions[r, n + k] * local[interval, k, j]
                work[2 * n + r, here + j if j < n else 2 * n + j] += total
        for k in range(n if interval else 0):  # remove the middle point
            radius = work[k, k] + 1e-150  # no rotation is 0 / 0
            square = radius * radius
            for i in range(k + 1, 2 * n):
                square += work[i, k] * work[i, k]
                before, radius = radius, sqrt(square)
                inverse = 1 / radius
                cosine, sine = before * inverse, work[i, k] * inverse
                for j in range(k + 1, width):
                    top, bottom = work[k, j], work[i, j]
                    work[k, j], work[i, j] = cosine * top + sine * bottom, cosine * bottom - sine * top
            work[k, k] = inverse = 1 / radius
            for i in range(2 * n, work.shape[0]):
                ratio = work[i, k] * inverse
                for j in range(k + 1, width):
                    work[i, j] -= ratio * work[k, j]
        for i in range(n):
            for j in range(width):
                kept[interval, i, j], work[i, j] = work[i, j], work[n + i, j]
        for i in range(work.shape[0]):  # the right point is the middle of the next join
            for j in range(n):
                work[i, j], work[i, n + j] = work[i, n + j], 0

    cdef double close(self):
        """Factor the last link with the conditions, and return the sign of the whole determinant.

        The joins leave that sign alone.
        """
        cdef double[:, ::1] matrix = self.ends.matrix
        n = self.n
        for i in range(matrix.shape[0]):
            for j in range(matrix.shape[0]):
                matrix[i, j] = self.seam[i - n, j] if n <= i < 2 * n else self.work[i, j if j < n else j + n]
                if i >= 2 * n and j >= 2 * n:
                    matrix[i, j] += self.on_scalars[i - 2 * n, j - 2 * n]
        return self.ends.factor(True)

    cdef double log_determinant(self):
        cdef double total = self.ends.log_determinant(), product = 1
        for interval in range(1, self.kept.shape[0]):
            for i in range(self.n):
                product *= self.kept[interval, i, i]
                if not 1e-100 < product < 1e100:
                    total, product = total - log(product), 1
        return total - log(product)

    cdef void solve(self, bint tangent):
        """Newton's step for all unknowns; or the tangent, along which the last condition rises by 1."""
        cdef double[::1] out = self.solution, x = self.known  # the latter as the columns of `work`
        cdef double[:, :, ::1] local = self.local, kept = self.kept
        cdef double total
        n, s, inner, last = self.n, self.s, local.shape[1], x.shape[0] - 1
        for i in range(2 * n + s):
            residual = self.seam[i - n, 2 * n + s] if n <= i < 2 * n else self.work[i, last]
            x[n + i] = (i == 2 * n + s - 1) if tangent else -residual
        self.ends.solve(x[n:last])
        x[last] = not tangent
        for j in range(s):
            out[out.shape[0] - s + j] = x[3 * n + j]
        for i in range(n):
            out[local.shape[0] * inner + i] = x[n + i]
        for interval in range(local.shape[0] - 1, -1, -1):
            for i in range(n - 1, -1, -1):
                total = 0
                for j in range(last, i, -1):
                    total -= kept[interval, i, j] * x[j]
                x[i] = total * kept[interval, i, i] if interval else x[2 * n + i]
            for k in range(inner - n):
                total = 0
                for j in range(n):
                    total += local[interval, k, j] * x[j]
                for j in range(n, n + s + 1):
                    total += local[interval, k, j] * x[2 * n + j]
                out[interval * inner + n + k] = total
            for i in range(n):
                out[interval * inner + i] = x[n + i] = x[i]
