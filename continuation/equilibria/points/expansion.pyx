"""The Taylor expansion f = A x + B(x, x) / 2 + C(x, x, x) / 6 + ... at an equilibrium, from dense exact derivatives.

Vectors are complex. Linear systems are solved in scaled states. `normal_forms.Expansion` lists the methods.
"""

from libc.math cimport NAN, hypot, sqrt

from continuation.equilibria.newton.algebraic cimport AlgebraicNode
from continuation.linalg.dense cimport LU, new_complex_vector, new_matrix, new_vector
from continuation.linalg.eigen cimport Eigenproblem
from continuation.equations.compiled cimport CompiledField

import numpy as np


def normalise(CompiledField field not None, double[::1] weights not None, right, left):
    """q and p from scaled vectors: |q| = 1 in the user's states, with its largest entry positive, and p @ q = 1."""
    cdef double complex[::1] q = np.array(right, complex), p = np.array(left, complex)
    cdef double complex overlap = 0, largest = 0, entry
    cdef double square = 0, record = 0
    cdef Py_ssize_t n = field.n, first = 0
    for i in range(n):
        q[i], p[i] = q[i] * (1 / weights[i]), p[i] * weights[i]
        overlap += p[i] * q[i]
    for i in range(field.c_places.shape[0]):
        entry = q[i] if i < n else 0
        for j in range(0 if i < n else n):
            entry -= field.c_laws[i - n, j] * q[j]
        size = entry.real ** 2 + entry.imag ** 2
        if size > record or (size == record and field.c_places[i] < first):
            largest, record, first = entry, size, field.c_places[i]
        square += size
    cdef double complex gain = largest.conjugate() * (1 / (abs(largest) * sqrt(square)))
    overlap = overlap * gain if overlap != 0 else 1e-150
    cdef double complex inverse = overlap.conjugate() * (1 / abs(overlap)) * (1 / abs(overlap))
    for i in range(n):
        q[i], p[i] = q[i] * gain, p[i] * inverse
    return q.base, p.base


cdef class DenseExpansion:
    cdef CompiledField field
    cdef double[::1] u, weights
    cdef double[:, ::1] scaled  # W A / W

    def __init__(self, CompiledField field not None, AlgebraicNode node not None):
        cdef double[:, ::1] jacobian = node.c_jacobian
        if jacobian is None:
            field.evaluate_at(node.c_u)
            jacobian = field.f_z
        self.field, self.u, self.weights, self.scaled = field, node.c_u, node.c_weights, new_matrix(field.n, field.n)
        for i in range(field.n):
            for j in range(field.n):
                self.scaled[i, j] = jacobian[i, j] * self.weights[i] / self.weights[j]

    @property
    def matrix(self):
        """A in scaled states."""
        return self.scaled.base

    def eigenvectors(self, double omega):
        cdef Py_ssize_t n = self.field.n, best = 0
        cdef Eigenproblem problem = Eigenproblem(n)
        cdef double complex[::1] right = new_complex_vector(n), left = new_complex_vector(n)
        problem.solve(self.scaled, 2)
        real, imaginary = problem.real, problem.imaginary
        for k in range(n):
            if hypot(real[k], imaginary[k] - omega) < hypot(real[best], imaginary[best] - omega):
                best = k
        for i in range(n):
            right[i].real, left[i].real = problem.right[best, i], problem.left[best, i]
            if imaginary[best] > 0:
                right[i].imag, left[i].imag = problem.right[best + 1, i], -problem.left[best + 1, i]
        return normalise(self.field, self.weights, right.base, left.base)

    def resolve(self, double frequency, double complex[::1] h not None, double complex[::1] q=None,
                double complex[::1] p=None):
        """If the system is singular, give q and p: a multiple of q is taken from h, and the solution has p @ x = 0."""
        cdef Py_ssize_t n = self.field.n, m = n + (q is not None)
        cdef LU lu = LU(2 * m)  # of the real form
        cdef double[::1] x = new_vector(2 * m)
        cdef double complex[::1] solution = new_complex_vector(n)
        cdef double complex entry
        for i in range(m):
            if i < n:
                x[i], x[m + i] = h[i].real * self.weights[i], h[i].imag * self.weights[i]
            for j in range(m):
                if i < n and j < n:
                    entry.real, entry.imag = -self.scaled[i, j], frequency if i == j else 0.0
                else:
                    entry = q[i] * self.weights[i] if i < n else p[j] * (1 / self.weights[j]) if j < n else 0
                lu.matrix[i, j] = lu.matrix[m + i, m + j] = entry.real
                lu.matrix[i, m + j], lu.matrix[m + i, j] = -entry.imag, entry.imag
        if lu.factor(False) == 0:
            x[:] = NAN
        else:
            lu.solve(x)
        for i in range(n):
            solution[i].real, solution[i].imag = x[i] / self.weights[i], x[m + i] / self.weights[i]
        return solution.base

    def curvature(self, double complex[::1] q not None):
        field, n = self.field, self.field.n
        result = np.empty((n, n), complex)
        cdef double[:, ::1] parts = result.view(float)
        cdef double[::1] direction = new_vector(n)
        field.move_to(self.u)
        for part in range(2):
            for i in range(n):
                direction[i] = q[i].imag if part else q[i].real
            field.differentiate_along(direction)
            for i in range(n):
                for j in range(n):
                    parts[i, 2 * j + part] = field.f_zv[i, j]
        return result

    def form(self, *vectors):
        self.field.move_to(self.u)
        return self.field.multilinear(vectors).base
