"""The saddle of a homoclinic orbit, and the projection conditions at the orbit's two ends (Beyn 1990):

    L_s (x_0 - saddle) = 0,        L_u (x_N - saddle) = 0.

The rows of L_s and L_u span the left stable and unstable eigenspaces, from an ordered Schur form. They are taken at the
node's parameters, and the saddle is linear in those.
"""

from libc.math cimport INFINITY
from scipy.linalg.cython_lapack cimport dgees, dtrsen

from continuation.cycles.discretisation.collocation cimport CollocationSystem
from continuation.cycles.discretisation.node cimport OrbitNode
from continuation.linalg.dense cimport LU, copied, new_matrix, new_vector

import numpy as np

cdef int ITERATIONS = 20


cdef class Saddle:
    cdef double[::1] x  # in the orbit's own variables
    cdef double[:, ::1] rates  # [F_u, F_scalars, F] there
    cdef double[:, ::1] drift  # (k, n) minus its derivatives by the parameters

    @property
    def place(self):
        return self.x.base

    @property
    def jacobian(self):
        """F_u"""
        return np.asarray(self.rates)

    def seam(self, OrbitNode node not None):
        """The conditions as `CollocationSystem.newton` takes them; None unless this is a saddle."""
        cdef int n = len(self.x), k = len(self.drift), size = 3 * n, one = 1, row = 0, count, info, unused
        cdef double[:, ::1] schur = new_matrix(n, n), left = new_matrix(n, n), seam = new_matrix(n, 2 * n + k + 2)
        cdef double[::1] real = new_vector(n), imaginary = new_vector(n), work = new_vector(size), scale = node.c_scale
        cdef int[::1] chosen = np.empty(n, np.intc)
        for i in range(n):
            for j in range(n):
                schur[i, j] = self.rates[i, j] * scale[j] / scale[i]  # to LAPACK, the adjoint
        dgees(b"V", b"N", NULL, &n, &schur[0, 0], &n, &count, &real[0], &imaginary[0], &left[0, 0], &n, &work[0], &size,
              NULL, &info)
        for end in range(2):
            for i in range(n):
                chosen[i] = real[i] > 0 if end else real[i] < 0
            if not info:
                dtrsen(b"N", b"V", <bint *> &chosen[0], &n, &schur[0, 0], &n, &left[0, 0], &n, &real[0], &imaginary[0],
                       &count, &work[0], &work[0], &work[0], &n, &unused, &one, &info)
            if info or count == 0 or row + count > n:
                return None
            for r in range(count):
                for i in range(n):
                    seam[row, i if end else n + i] = entry = left[r, i] / scale[i]
                    seam[row, 2 * n + k + 1] += entry * self.x[i]
                    for j in range(k):
                        seam[row, 2 * n + 1 + j] += entry * self.drift[j, i]
                        seam[row, 2 * n + k + 1] += entry * self.drift[j, i] * node.c_u[node.c_u.shape[0] - k + j]
                row += 1
        return seam.base if row == n else None


def find_saddle(CollocationSystem system not None, OrbitNode node not None):
    """The equilibrium beside the orbit's start, by Newton's method; or None."""
    cdef Py_ssize_t n = system.n, k = system.s - 1
    cdef Saddle saddle = Saddle()
    cdef LU lu = LU(n)
    cdef double[::1] step = new_vector(n)
    cdef double previous = INFINITY, square
    saddle.x, saddle.drift = copied(node.c_u[:n]), new_matrix(k, n)
    for _ in range(ITERATIONS):
        saddle.rates = system.c_flow(node.c_signs, saddle.x, 1, node.c_u, None)[0]
        for i in range(n):
            step[i] = saddle.rates[i, n + k + 1]
            for j in range(n):
                lu.matrix[i, j] = saddle.rates[i, j]
        if lu.factor(False) == 0:
            break
        lu.solve(step)
        square = 0
        for i in range(n):
            saddle.x[i], square = saddle.x[i] - step[i], square + (step[i] / node.c_scale[i]) ** 2
        if square < 1e-26 or 0.25 * previous < square < 1e-16:
            for j in range(k):
                for i in range(n):
                    saddle.drift[j, i] = saddle.rates[i, n + 1 + j]
                lu.solve(saddle.drift[j])
            return saddle
        if not square < 900:
            break
        previous = square
    return None
