"""Where the eigenvalues of a dense matrix lie: by the QR algorithm, and independently by Routh and Hurwitz.

Both take the leading (n, n) block of the array that they are given.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, sqrt
from scipy.linalg.cython_lapack cimport dgeev, dlahqr, dtrevc

from continuation.interruption cimport spend
from continuation.linalg.dense cimport new_complex_vector, new_matrix, new_stack, new_vector

import numpy as np

cdef int SMALL = 8  # rows; up to here half of dgeev's time goes into its many small calls, so we reduce the matrix
cdef int LARGEST_TABLE = 8  # rows; beyond this, rounding leaves Routh's table undecided


cdef class Eigenproblem:
    def __init__(self, Py_ssize_t n):
        self.real, self.imaginary, self.work = new_vector(n), new_vector(n), new_vector(4 * n if n < 75 else 80 * n)
        self.right, self.left, self.transposed = new_matrix(n, n), new_matrix(n, n), new_matrix(n, n)

    cpdef void solve(self, double[:, ::1] a, int sides=0):
        """With one side, also the right eigenvectors; with two, the left ones too."""
        cdef int n = len(self.real), one = 1, size = len(self.work), info = 1, found
        cdef bint vectors = sides > 0
        cdef double *h = &self.transposed[0, 0]
        cdef double *right = &self.right[0, 0]
        cdef char left_job = b"V" if sides > 1 else b"N", right_job = b"V" if sides else b"N"
        if n <= SMALL and sides < 2 and self._load(a) and self._balance():
            self._reduce_to_hessenberg()
            dlahqr(&vectors, &vectors, &n, &one, &n, h, &n, &self.real[0], &self.imaginary[0], &one, &n, right, &n,
                   &info)
            if vectors and not info:
                dtrevc(b"R", b"B", NULL, &n, h, &n, right, &n, right, &n, &n, &found, &self.work[0], &info)
        if info and self._load(a):
            with nogil:
                dgeev(&left_job, &right_job, &n, h, &n, &self.real[0], &self.imaginary[0], &self.left[0, 0], &n,
                      right, &n, &self.work[0], &size, &info)
            spend(25.0 * n * n * n)
        if info:
            self.real[:] = NAN
            self.imaginary[:] = NAN

    cdef bint _load(self, double[:, ::1] a):
        """Returns whether the matrix is finite."""
        cdef double total = 0
        for i in range(self.right.shape[0]):
            for j in range(self.right.shape[0]):
                self.transposed[j, i], self.right[i, j] = a[i, j], i == j
                total += abs(a[i, j])
        return total < INFINITY

    cdef bint _balance(self):
        """Scale rows and columns by powers of 2 to like sizes. False if one of them has only its diagonal entry."""
        cdef double[:, ::1] a = self.transposed
        cdef double row, column, gain
        cdef bint changed = True
        n = a.shape[0]
        while changed:
            changed = False
            for k in range(n):
                row, column, gain = 0, 0, 1
                for j in range(n):
                    if j != k:
                        row, column = row + abs(a[j, k]), column + abs(a[k, j])
                if not 1e-100 < min(row, column) <= max(row, column) < 1e100:
                    return False
                while not 0.25 <= gain * gain * column / row <= 4:
                    gain *= 2.0 if gain * gain * column < row else 0.5
                if gain != 1:
                    for j in range(n):
                        a[k, j] *= gain
                        a[j, k] /= gain
                    self.right[k, k] *= gain
                    changed = True
        return True

    cdef void _reduce_to_hessenberg(self):
        """By plane rotations, which are gathered in `right`."""
        cdef double[:, ::1] a = self.transposed, q = self.right
        n = a.shape[0]
        for k in range(1, n - 1):
            for i in range(k + 1, n):
                radius = sqrt(a[k - 1, k] ** 2 + a[k - 1, i] ** 2)
                if radius > 0 and a[k - 1, i] != 0:
                    c, s = a[k - 1, k] / radius, a[k - 1, i] / radius
                    for j in range(n):
                        a[j, k], a[j, i] = c * a[j, k] + s * a[j, i], c * a[j, i] - s * a[j, k]
                    for j in range(n):
                        a[k, j], a[i, j] = c * a[k, j] + s * a[i, j], c * a[i, j] - s * a[k, j]
                        q[k, j], q[i, j] = c * q[k, j] + s * q[i, j], c * q[i, j] - s * q[k, j]
                a[k - 1, i] = 0

    cdef double complex[::1] rightmost_first(self):
        cdef double complex[::1] values = new_complex_vector(len(self.real))
        for i in range(values.shape[0]):
            values[i].real, values[i].imag = self.real[i], self.imaginary[i]
        sort_rightmost(values)
        return values


cdef void sort_rightmost(double complex[::1] values):
    """By falling real and then imaginary part."""
    for i in range(1, values.shape[0]):
        for j in range(i, 0, -1):
            rise = values[j].real - values[j - 1].real
            if not (rise > 0 or (rise == 0 and values[j].imag > values[j - 1].imag)):
                break
            values[j], values[j - 1] = values[j - 1], values[j]


def eigenvalues(double[:, ::1] a not None):
    """Rightmost first."""
    cdef Eigenproblem problem = Eigenproblem(len(a))
    problem.solve(a)
    return problem.rightmost_first().base


cdef class RouthTable:
    def __init__(self, Py_ssize_t n):
        self.polynomial, self.column, self.powers = new_matrix(2, n + 1), new_matrix(2, n + 1), new_stack(2, 2, n)

    def characteristic(self, double[:, ::1] a not None):
        """a_1 ... a_n of det(L - A) = L^n + a_1 L^(n-1) + ... + a_n"""
        self._characteristic(a)
        return np.array(self.polynomial[0, 1:])

    cdef void _characteristic(self, double[:, ::1] a):
        """Berkowitz's division-free recurrence: the leading block M grows by a column S, a row R and a_rr, and its
        polynomial is convolved with 1, -a_rr, -R S, -R M S, ..."""
        cdef double[:, ::1] out = self.polynomial, column = self.column
        cdef double[:, :, ::1] power = self.powers
        cdef double value, size
        n = out.shape[1] - 1
        for j in range(n + 1):
            out[0, j] = out[1, j] = j == 0
        for r in range(n):
            column[0, 1], column[1, 1] = -a[r, r], abs(a[r, r])
            for i in range(r):
                power[0, 0, i], power[0, 1, i] = a[i, r], abs(a[i, r])
            for order in range(r):
                now = order % 2
                for i in range(r + 1):
                    value = size = 0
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

    cpdef int unstable_count(self, double[:, ::1] a) except -2:
        """Roots in the right half-plane: sign changes among the ratios of successive Hurwitz determinants."""
        cdef double[:, ::1] table = self.polynomial  # entries and their error bounds; Routh's rows are interleaved
        cdef int count = 0
        n = table.shape[1] - 1
        if n > LARGEST_TABLE:
            return UNDECIDED
        self._characteristic(a)
        for j in range(n + 1):
            table[1, j] *= 8 * n * DBL_EPSILON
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
