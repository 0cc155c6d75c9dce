"""Small dense matrices, for which a call of LAPACK costs more than the arithmetic. New arrays are all zero."""

cimport numpy as cnp
from libc.math cimport cos, log, sqrt

from continuation.interruption cimport spend

import numpy as np

cnp.import_array()


cdef double[::1] new_vector(Py_ssize_t size):
    cdef cnp.npy_intp length = size
    return cnp.PyArray_ZEROS(1, &length, cnp.NPY_DOUBLE, False)


cdef double[:, ::1] new_matrix(Py_ssize_t rows, Py_ssize_t columns):
    cdef cnp.npy_intp[2] shape = [rows, columns]
    return cnp.PyArray_ZEROS(2, shape, cnp.NPY_DOUBLE, False)


cdef double[:, :, ::1] new_stack(Py_ssize_t count, Py_ssize_t rows, Py_ssize_t columns):
    cdef cnp.npy_intp[3] shape = [count, rows, columns]
    return cnp.PyArray_ZEROS(3, shape, cnp.NPY_DOUBLE, False)


cdef double complex[::1] new_complex_vector(Py_ssize_t size):
    cdef cnp.npy_intp length = size
    return cnp.PyArray_ZEROS(1, &length, cnp.NPY_CDOUBLE, False)


cdef double[::1] copied(const double[::1] vector):
    cdef double[::1] copy = new_vector(len(vector))
    for i in range(vector.shape[0]):
        copy[i] = vector[i]
    return copy


cdef double make_unit(double[::1] vector):
    """Returns the length that it had."""
    cdef double square = 0
    for i in range(vector.shape[0]):
        square += vector[i] * vector[i]
    for i in range(vector.shape[0]):
        vector[i] /= sqrt(square)
    return sqrt(square)


cdef void multiply(double[:, ::1] a, double[:, ::1] b, double[:, ::1] product):
    rows, inner, columns = product.shape[0], b.shape[0], product.shape[1]
    for i in range(rows):
        for j in range(columns):
            product[i, j] = 0
        for k in range(inner):
            entry = a[i, k]
            for j in range(columns):
                product[i, j] += entry * b[k, j]
        if inner > 32:
            spend(inner * columns)


cdef class LU:
    """P D A = L U with partial pivoting, where D scales the rows."""

    def __init__(self, Py_ssize_t size):
        self.matrix, self.row_factors = new_matrix(size, size), new_vector(size)
        self.pivots = np.empty(size, np.intp)

    cpdef double factor(self, bint equilibrate=False):
        """To `equilibrate` gives each row a largest entry of 1, so that its units do not decide the pivots."""
        cdef double[:, ::1] a = self.matrix
        cdef double largest
        n, self.sign = a.shape[0], 1
        for i in range(n):
            self.row_factors[i], largest = 1, 0
            if equilibrate:
                for j in range(n):
                    largest = max(largest, abs(a[i, j]))
                self.row_factors[i] = gain = 1 / largest if largest > 1e-300 else 1.0
                for j in range(n):
                    a[i, j] *= gain
        for k in range(n):
            best = k
            for i in range(k + 1, n):
                if abs(a[i, k]) > abs(a[best, k]):
                    best = i
            self.pivots[k] = best
            if best != k:
                self.sign = -self.sign
                for j in range(n):
                    a[k, j], a[best, j] = a[best, j], a[k, j]
            if not 0 < abs(a[k, k]) < 1e300:
                self.sign = 0
                break
            if a[k, k] < 0:
                self.sign = -self.sign
            for i in range(k + 1, n):
                a[i, k] = ratio = a[i, k] / a[k, k]
                if ratio != 0:
                    for j in range(k + 1, n):
                        a[i, j] -= ratio * a[k, j]
            if n > 32:
                spend(n * n)
        return self.sign

    cpdef void solve(self, double[::1] b):
        """Overwrite b with the solution of A x = b."""
        cdef double[:, ::1] lu = self.matrix
        cdef double total
        n = lu.shape[0]
        for i in range(n):
            b[i] *= self.row_factors[i]
        for i in range(n):
            b[i], b[self.pivots[i]] = b[self.pivots[i]], b[i]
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
        if n > 32:
            spend(n * n)

    cpdef void solve_transposed(self, double[::1] b):
        cdef double[:, ::1] lu = self.matrix
        cdef double total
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
            b[i], b[self.pivots[i]] = b[self.pivots[i]], b[i]
        for i in range(n):
            b[i] *= self.row_factors[i]

    cdef double log_determinant(self):
        """Of |det A|."""
        cdef double total = 0
        for i in range(self.matrix.shape[0]):
            total += log(abs(self.matrix[i, i]) / self.row_factors[i])
        return total


def smallest_singular_value(double[:, ::1] a not None, double[::1] column_scales not None):
    """Of the leading square block, with scaled columns and equilibrated rows; an estimate by inverse iteration."""
    cdef Py_ssize_t n = len(a)
    cdef LU lu = LU(n)
    cdef double[::1] v = new_vector(n)
    cdef double growth = 0
    for i in range(n):
        v[i] = cos(0.3 + 1.7 * i * i)
        for j in range(n):
            lu.matrix[i, j] = a[i, j] * column_scales[j]
    if lu.factor(equilibrate=True) == 0:
        return 0.0
    lu.row_factors[:] = 1
    for _ in range(3):
        lu.solve_transposed(v)
        lu.solve(v)
        growth = make_unit(v)
    return 1 / sqrt(growth)
