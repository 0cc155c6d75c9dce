"""Floquet multipliers, as complex logarithms, from the intervals' transfer matrices without multiplying them out.

The monodromy matrix is G_N ... G_1. A reflection H_k at each mesh point takes the flow's direction to the first axis,
and dropping the first row and column of H_k G_k H_(k-1) leaves blocks B_k without the trivial multiplier. Orthogonal
iteration round the orbit,

    B_k Q_(k-1) = Q_k R_k,

makes Q_0' Q_N block diagonal, with one block for each cluster of multipliers of like modulus. Only within a cluster
are the R_k multiplied. A forced orbit has no trivial multiplier, and its B_k are the G_k.
"""

from libc.math cimport M_PI, atan2, copysign, hypot, log, sqrt

from continuation.interruption cimport spend
from continuation.linalg.dense cimport copy_matrix, new_complex_vector, new_matrix, new_stack, new_vector
from continuation.linalg.eigen cimport Eigenproblem, sort_rightmost
from continuation.solver.node cimport Node

from functools import cache

import numpy as np

NEGLIGIBLE = -8.0  # log of a multiplier too small to bear on stability or on any bifurcation
cdef int SWEEPS = 3
cdef double DECOUPLED = 1e-11  # an entry of an orthogonal matrix that counts as zero


cdef class Cycle(OrbitNode):
    def __init__(self, u, mesh, signs, scale, bint damped=False):
        OrbitNode.__init__(self, u, mesh, signs, scale, damped)
        self.c_exponents, self.c_contraction = new_complex_vector(len(signs) - 1), None

    cpdef Node clone(self):
        cdef Cycle node = <Cycle> OrbitNode.clone(self)
        node.c_exponents, node.c_contraction = self.c_exponents, self.c_contraction
        node.exponent_noise, node.near_hopf = self.exponent_noise, self.near_hopf
        return node

    @property
    def exponents(self):
        return self.c_exponents.base

    @exponents.setter
    def exponents(self, values):
        self.c_exponents = values.copy()

    @property
    def contraction(self):
        return self.c_contraction.base


@cache
def _generic_basis(n):
    return np.ascontiguousarray(np.linalg.qr(np.random.default_rng(0).normal(size=(n, n)))[0].T)


cdef double _leak(double[:, ::1] turn, Py_ssize_t edge):
    """The largest entry that couples the rows from `edge` on to the columns before it."""
    cdef double leak = 0
    for i in range(edge, turn.shape[0]):
        for j in range(edge):
            leak = max(leak, abs(turn[i, j]))
    return leak


cdef class Floquet:
    cdef Py_ssize_t d  # the number of nontrivial multipliers
    cdef double[:, ::1] start, first, q  # (d, d) orthonormal rows: in general position, Q_0, and Q_k
    cdef double[:, ::1] turn  # Q_0' Q_N
    cdef double[:, ::1] reflected  # (n, n) G_k H_(k-1)
    cdef double[::1] growth  # (d,) the logs of the products of the R_k's diagonals
    cdef double[::1] moved, product

    def __init__(self, Py_ssize_t n, bint forced=False):
        self.d = d = n if forced else n - 1
        self.start, self.first, self.q = _generic_basis(d), new_matrix(d, d), new_matrix(d, d)
        self.turn, self.reflected = new_matrix(d, d), new_matrix(n, n)
        self.growth, self.moved, self.product = new_vector(d), new_vector(d), new_vector(d)

    def __call__(self, Cycle node not None, const double[::1] end_slopes):
        """Fill in the exponents and the contractions, and return the product of those.

        The flow's direction is F. Given the weights `end_slopes` it is U' instead, since a stiff F magnifies errors.
        """
        cdef Py_ssize_t d = self.d, intervals = len(node.c_mesh) - 1, low = 0
        cdef double total = 1, negligible = NEGLIGIBLE
        cdef bint settled
        if node.transfers is None or (end_slopes is None and node.c_edge_rates is None):
            raise ValueError("the orbit is not solved")
        node.c_exponents, node.c_contraction = new_complex_vector(d), new_vector(intervals)
        node.c_contraction[:] = 1
        forced = d == len(node.c_signs)
        if d == 1:  # the product of the multipliers is exp of the integral of the divergence (Liouville)
            node.c_exponents[0] = node.c_growth[0] + (0.0 if forced else node.c_growth[1])
        if d <= 1:
            return 1.0
        cdef double[:, :, ::1] blocks = node.transfers
        if not forced:
            blocks = self._deflated(node, self._mirrors(node, end_slopes))
        cdef double[:, :, ::1] factors = new_stack(intervals, d, d)
        copy_matrix(self.start, self.q)
        for sweep in range(SWEEPS):
            self._sweep(blocks, factors)
            settled = True  # one cluster will do, or no further sweep would split one
            for i in range(d):
                settled &= not DECOUPLED < _leak(self.turn, i) < 1e-4 if sweep else negligible < self.growth[i] < 3
            if settled:
                break
        for high in range(1, d + 1):
            if not _leak(self.turn, high) > DECOUPLED:
                node.c_exponents[low].real = self.growth[low]
                node.c_exponents[low].imag = M_PI if self.turn[low, low] < 0 else 0.0
                if high - low > 1:
                    self._cluster(factors, low, node.c_exponents[low:high])
                low = high
        sort_rightmost(node.c_exponents)
        for k in range(intervals):
            for i in range(d):
                if self.growth[i] > negligible:
                    node.c_contraction[k] = min(node.c_contraction[k], factors[k, i, i])
            total *= node.c_contraction[k]
        return total

    cdef double[:, ::1] _mirrors(self, Cycle node, const double[::1] end_slopes):
        """At each mesh point, the unit v of H = I - 2 v v'."""
        n, intervals, last = self.d + 1, node.c_mesh.shape[0] - 1, node.c_scale.shape[0]
        m = 0 if end_slopes is None else end_slopes.shape[0] - 1
        cdef double[:, ::1] mirrors = new_matrix(intervals, n)
        cdef double length, velocity
        for k in range(intervals):
            end, length = (k if k else intervals) * m * n, 1e-300
            for i in range(n):
                velocity = 0.0 if m else node.c_edge_rates[k, i, last]
                for j in range(m):
                    velocity += end_slopes[j] * (node.c_u[end - (m - j) * n + i] - node.c_u[end + i])
                mirrors[k, i] = velocity / node.c_scale[i]
                length += mirrors[k, i] ** 2
            length = sqrt(length)
            mirrors[k, 0] += copysign(length, mirrors[k, 0])
            inverse = 1 / sqrt(2 * length * abs(mirrors[k, 0]))
            for i in range(n):
                mirrors[k, i] *= inverse
        return mirrors

    cdef double[:, :, ::1] _deflated(self, Cycle node, double[:, ::1] mirrors):
        intervals, n = mirrors.shape[0], mirrors.shape[1]
        cdef double[:, :, ::1] blocks = new_stack(intervals, n - 1, n - 1), transfers = node.transfers
        cdef double[:, ::1] g = self.reflected
        cdef double along
        for k in range(intervals):
            after = k + 1 if k + 1 < intervals else 0
            for i in range(n):
                along = 0
                for j in range(n):
                    along += transfers[k, i, j] * mirrors[k, j]
                for j in range(1, n):
                    g[i, j] = transfers[k, i, j] - 2 * along * mirrors[k, j]
            for j in range(1, n):
                along = 0
                for i in range(n):
                    along += mirrors[after, i] * g[i, j]
                for i in range(1, n):
                    blocks[k, i - 1, j - 1] = g[i, j] - 2 * along * mirrors[after, i]
        return blocks

    cdef void _sweep(self, double[:, :, ::1] blocks, double[:, :, ::1] factors):
        """Carry q round the orbit by Gram-Schmidt, run twice where once is not enough. `factors` gets the R_k."""
        cdef double[:, ::1] q = self.q
        cdef double[::1] moved = self.moved, product = self.product
        cdef double total, along
        d = self.d
        copy_matrix(q, self.first)
        for j in range(d):
            self.growth[j], product[j] = 0, 1
        for k in range(blocks.shape[0]):
            for j in range(d):
                length = 1e-300
                for i in range(d):
                    total = factors[k, i, j] = 0
                    for other in range(d):
                        total += blocks[k, i, other] * q[j, other]
                    moved[i], length = total, length + total * total
                for _ in range(2 if j else 0):
                    for other in range(j):
                        along = 0
                        for i in range(d):
                            along += q[other, i] * moved[i]
                        factors[k, other, j] += along
                        for i in range(d):
                            moved[i] -= along * q[other, i]
                    before, length = length, 1e-300
                    for i in range(d):
                        length += moved[i] ** 2
                    if length > 1e-3 * before:
                        break
                factors[k, j, j] = length = sqrt(length)
                for i in range(d):
                    q[j, i] = moved[i] / length
                product[j] *= length
                if k == blocks.shape[0] - 1 or not 1e-100 < product[j] < 1e100:
                    self.growth[j], product[j] = self.growth[j] + log(product[j]), 1
            spend(4 * d * d * d)
        for i in range(d):
            for j in range(d):
                self.turn[i, j] = 0
                for other in range(d):
                    self.turn[i, j] += self.first[i, other] * q[j, other]

    cdef void _cluster(self, double[:, :, ::1] factors, Py_ssize_t low, double complex[::1] exponents):
        """Of the diagonal block of the monodromy matrix that starts in row `low`."""
        size = exponents.shape[0]
        cdef double[:, ::1] product = new_matrix(size, size)
        cdef Eigenproblem problem = Eigenproblem(size)
        cdef double exponent = 0, total
        product[:, :] = self.turn[low:low + size, low:low + size]
        for k in range(factors.shape[0] - 1, -1, -1):
            largest = 1e-300
            for i in range(size):
                for j in range(size - 1, -1, -1):
                    total = 0
                    for other in range(j + 1):
                        total += product[i, other] * factors[k, low + other, low + j]
                    product[i, j], largest = total, max(largest, abs(total))
            if not 1e-50 < largest < 1e50:
                exponent += log(largest)
                for i in range(size):
                    for j in range(size):
                        product[i, j] /= largest
        problem.solve(product, 0)
        for i in range(size):
            x, y = problem.real[i], problem.imaginary[i]
            exponents[i].real, exponents[i].imag = exponent + log(hypot(x, y) + 1e-300), atan2(y + 0.0, x)
