"""Minimally augmented systems for folds and Hopf points (Govaerts, Numerical Methods for Bifurcations, ch. 4).

The unknowns are u = (x, p), or (x, kappa, p) with kappa = omega^2 for Hopf points. `blocks` counts the conditions g = 0
beside f = 0. With A = f_x and bordering vectors b and c they are defined by

    fold    [A   b] [v]   [0]        Hopf    [ A   b  kappa  0] [v1]   [0]
            [c'  0] [g] = [1]                [ c'  0  0      0] [g1]   [1]
                                             [-I   0  A      b] [v2] = [0]
                                             [ 0   0  c'     0] [g2]   [0]

The second is the real form of the first for A - i omega, with eigenvector v1 + i omega v2. It stays regular at
kappa = 0, and it does not square A. Both are set up in scaled states, with time in units of 1 / rate. If M is the
matrix and w solves the transposed system for one g, then dg = -w' dM v.
"""

from continuation.equilibria.newton.algebraic cimport DenseLinearisation
from continuation.linalg.dense cimport LU, new_matrix, new_vector
from continuation.solver.node cimport Node

import numpy as np


cdef class CriticalNode(AlgebraicNode):
    def __init__(self, u, tangent, weights, borders, double rate):
        AlgebraicNode.__init__(self, u, tangent, weights)
        self.borders, self.c_null, self.rate = borders, None, rate

    cpdef Node clone(self):
        cdef CriticalNode node = <CriticalNode> AlgebraicNode.clone(self)
        node.c_borders, node.c_null, node.rate = self.c_borders, self.c_null, self.rate
        return node

    cpdef Node moved_to(self, double[::1] guess):
        cdef CriticalNode node = <CriticalNode> AlgebraicNode.moved_to(self, guess)
        node.c_null = None
        return node

    @property
    def borders(self):
        return self.c_borders.base

    @borders.setter
    def borders(self, vectors):
        self.c_borders = np.array(vectors, float, order="C")


cdef class MinimallyAugmented(DenseLinearisation):
    cdef Py_ssize_t blocks
    cdef LU bordered  # M
    cdef double[:, ::1] solutions  # v, then the w of each g
    cdef double[::1] direction

    def __init__(self, field, Py_ssize_t blocks):
        size = blocks * (field.n + 1)
        DenseLinearisation.__init__(self, field, field.n + blocks - 1 + field.k)
        self.blocks, self.bordered = blocks, LU(size)
        self.solutions, self.direction = new_matrix(1 + blocks, size), new_vector(field.n)
        if field.k < 2:  # the square system of an isolated point has no row to spare
            self.lu, self.c_vector = LU(field.n + blocks + 1), new_vector(field.n + blocks + 1)

    cdef bint _solve_bordered(self, CriticalNode node) except -1:
        cdef double[:, ::1] matrix = self.bordered.matrix
        n, m = self.field.n, self.field.n + 1
        matrix[:, :] = 0
        for block in range(self.blocks):
            first = block * m
            for j in range(n):
                scale = 1 / (node.c_weights[j] * node.rate)
                for i in range(n):
                    matrix[first + i, first + j] = node.c_weights[i] * node.c_jacobian[i, j] * scale
                matrix[first + j, first + n], matrix[first + n, first + j] = node.c_borders[0, j], node.c_borders[1, j]
                if block == 1:
                    matrix[j, first + j], matrix[first + j, j] = node.c_u[n] / node.rate ** 2, -1
        if self.bordered.factor(False) == 0:
            return False
        self.solutions[:, :] = 0
        self.solutions[0, n] = 1
        self.bordered.solve(self.solutions[0])
        for g in range(self.blocks):
            self.solutions[1 + g, g * m + n] = 1
            self.bordered.solve_transposed(self.solutions[1 + g])
        return True

    cpdef bint evaluate(self, AlgebraicNode unknowns) except -1:
        cdef CriticalNode node = unknowns
        if not (DenseLinearisation.evaluate(self, node) and self._solve_bordered(node)):
            return False
        cdef double[:, ::1] solutions = self.solutions, matrix = self.lu.matrix
        cdef double[::1] weights = node.c_weights
        cdef double total
        field, n, m, blocks = self.field, self.field.n, self.field.n + 1, self.blocks
        if node.c_null is None:
            node.c_null = new_matrix(2 * blocks, n)
        for g in range(blocks):
            self.c_vector[n + g] = solutions[0, g * m + n]
            for j in range(weights.shape[0]):
                matrix[n + g, j] = 0
        for block in range(blocks):
            for i in range(n):
                node.c_null[block, i] = solutions[0, block * m + i]
                node.c_null[blocks + block, i] = solutions[1, block * m + i]
                self.direction[i] = node.c_null[block, i] / weights[i]
            field.differentiate_along(self.direction)
            for g in range(blocks):
                for j in range(n + field.k):
                    column, total = j if j < n else j + blocks - 1, 0
                    for i in range(n):
                        total += solutions[1 + g, block * m + i] * weights[i] * field.f_zv[i, j]
                    matrix[n + g, column] -= total / (node.rate * weights[column])
                for i in range(n * block):  # by kappa
                    matrix[n + g, n] -= solutions[1 + g, i] * solutions[0, m + i] / (node.rate ** 2 * weights[n])
        return True
