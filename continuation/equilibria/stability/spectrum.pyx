"""The eigenvalues of an equilibrium, with their slopes along the branch and their noise.

With V the right eigenvectors of A = f_x, and A' the derivative of A along the tangent, the diagonal of V^-1 A V
sharpens each eigenvalue, and that of V^-1 A' V is its slope. V is real: a pair's 2 x 2 block is [[re, im], [-im, re]].
"""

from libc.math cimport NAN, isfinite, sin, sqrt

from continuation.linalg.dense cimport LU, multiply, new_complex_vector, new_matrix, new_vector
from continuation.linalg.eigen cimport UNDECIDED, Eigenproblem, RouthTable, sort_rightmost
from continuation.equations.compiled cimport CompiledField
from continuation.solver.node cimport Node


cdef class Equilibrium(AlgebraicNode):
    def __init__(self, u, tangent, weights):
        AlgebraicNode.__init__(self, u, tangent, weights)
        self.c_spectrum, self.complete, self.unstable = None, True, UNDECIDED

    cpdef Node clone(self):
        cdef Equilibrium node = <Equilibrium> AlgebraicNode.clone(self)
        node.c_spectrum, node.complete, node.unstable = self.c_spectrum, self.complete, self.unstable
        return node

    @property
    def spectrum(self):
        return None if self.c_spectrum is None else self.c_spectrum.base

    @spectrum.setter
    def spectrum(self, table):
        self.c_spectrum = table

    @property
    def eigenvalues(self):
        """Rightmost first."""
        cdef double complex[::1] values = new_complex_vector(len(self.spectrum))
        for k in range(values.shape[0]):
            values[k].real, values[k].imag = self.c_spectrum[k, REAL], self.c_spectrum[k, IMAGINARY]
        sort_rightmost(values)
        return values.base


cdef class DenseSpectrum:
    """Computes all n eigenvalues, and the Routh-Hurwitz count as a second witness."""

    cdef CompiledField field
    cdef Eigenproblem problem
    cdef RouthTable routh
    cdef LU lu
    cdef double[:, ::1] right, left, right_sizes  # V, V^-1 and |V|
    cdef double[:, ::1] terms  # |A|, plus what a rounding of u does to A
    cdef double[:, ::1] image, slopes, sizes  # A V, A' V and terms |V|
    cdef double[::1] line, rounding_direction

    def __init__(self, CompiledField field not None):
        n = field.n
        self.field, self.problem, self.routh, self.lu = field, Eigenproblem(n), RouthTable(n), LU(n)
        self.right, self.left, self.right_sizes = new_matrix(n, n), new_matrix(n, n), new_matrix(n, n)
        self.image, self.slopes, self.sizes = new_matrix(n, n), new_matrix(n, n), new_matrix(n, n)
        self.terms, self.line, self.rounding_direction = new_matrix(n, n), new_vector(n + 1), new_vector(n + 1)
        for j in range(n + 1):
            self.rounding_direction[j] = sin(1.0 + 2.4 * j)

    def __call__(self, Equilibrium node not None):
        """Fill in the node's spectrum and its stability."""
        if node.c_jacobian is None:
            raise ValueError("the node is not solved")
        self.problem.solve(node.c_jacobian, 1)
        regular = self._project(node)
        node.c_spectrum, node.unstable = new_matrix(self.field.n, COLUMNS), self.routh.unstable_count(node.c_jacobian)
        node.stable = self._tabulate(node, regular) and node.unstable <= 0
        node.neutral = not node.stable
        for k in range(self.field.n):
            node.neutral &= node.c_spectrum[k, REAL] <= node.c_spectrum[k, NOISE]
        node.inspected = True

    cdef bint _project(self, Equilibrium node) except -1:
        """Fill in the matrices. Returns whether V is regular."""
        field, n = self.field, self.field.n
        for i in range(n):
            for j in range(n):
                self.right[i, j] = entry = self.problem.right[j, i]
                self.right_sizes[i, j], self.lu.matrix[i, j] = abs(entry), node.c_weights[i] * entry
        cdef bint regular = self.lu.factor(False) != 0
        for j in range(n):  # a column of the inverse
            for i in range(n):
                self.line[i] = i == j
            if regular:
                self.lu.solve(self.line)
            for i in range(n):
                self.left[i, j] = self.line[i] * node.c_weights[j]
        multiply(node.c_jacobian, self.right, self.image)
        field.move_to(node.c_u)
        self._differentiate_along(node.c_tangent, NAN)
        multiply(field.f_zv, self.right, self.slopes)
        for j in range(n + 1):
            self.line[j] = node.c_u[j] * self.rounding_direction[j]
        self._differentiate_along(self.line, 0)
        for i in range(n):
            for j in range(n):
                self.terms[i, j] = abs(node.c_jacobian[i, j]) + abs(field.f_zv[i, j])
        multiply(self.terms, self.right_sizes, self.sizes)
        return regular

    cdef int _differentiate_along(self, double[::1] direction, double undefined) except -1:
        """A power such as x^1.5 has no second derivative at zero: the slope is then unknown, but it adds no noise."""
        self.field.differentiate_along(direction)
        for i in range(self.field.f_zv.shape[0]):
            for j in range(self.field.f_zv.shape[1]):
                if not isfinite(self.field.f_zv[i, j]):
                    self.field.f_zv[i, j] = undefined
        return 0

    cdef bint _tabulate(self, Equilibrium node, bint regular):
        """Returns whether all eigenvalues are stable."""
        cdef double[:, ::1] left = self.left, spectrum = node.c_spectrum, a = node.c_jacobian
        cdef double[::1] real = self.problem.real, imaginary = self.problem.imaginary
        cdef double speed = 0, extent = 0, radius = 0, value, slope, height, turning, size, overlap
        cdef bint stable = True, split
        n, rounding = self.field.n, self.field.noise + min(node.accuracy, 1e-9)
        for j in range(n + 1):
            speed = max(speed, abs(node.c_tangent[j] * node.c_weights[j]))
            extent = max(extent, abs(node.c_tangent[j] * node.c_u[j]) * node.c_weights[j] ** 2)
        for i in range(n):
            radius = max(radius, abs(real[i]) + abs(imaginary[i]))
            for j in range(i + 1):
                radius = max(radius, sqrt(abs(a[i, j] * a[j, i])))
        for k in range(n):
            mate = k + 1 if imaginary[k] > 0 else k - 1 if imaginary[k] < 0 else k
            value = slope = height = turning = size = overlap = 0
            for i in range(n):
                own, other = 0.5 * left[k, i], 0.5 * left[mate, i]
                value += own * self.image[i, k] + other * self.image[i, mate]
                slope += own * self.slopes[i, k] + other * self.slopes[i, mate]
                height += own * self.image[i, mate] - other * self.image[i, k]
                turning += own * self.slopes[i, mate] - other * self.slopes[i, k]
                both = (1 if mate == k else 2) * (abs(own) + abs(other))
                size += both * (self.sizes[i, k] + self.sizes[i, mate])
                overlap += both * (self.right_sizes[i, k] + self.right_sizes[i, mate])
            noise = 4 * rounding * size
            if not (regular and overlap < 1e7 and abs(value - real[k]) <= 1e-7 * radius):  # nearly defective
                value, height, slope, turning = real[k], imaginary[k], NAN, 0
                noise = min(noise, sqrt(rounding) * radius)
            elif abs(value) * speed ** 2 < 1e-14 * extent * abs(slope):
                value = 0  # the node lies on the crossing
            if mate < k:  # or rounding would decide which of a pair comes first
                value = spectrum[mate, REAL]
            split = abs(height) <= 4 * noise  # rounding turns a double real eigenvalue into a pair
            spectrum[k, REAL], spectrum[k, IMAGINARY] = value, 0.0 if split else imaginary[k]
            spectrum[k, SLOPE], spectrum[k, NOISE], spectrum[k, IMAGINARY_SLOPE] = slope, noise, turning
            stable = stable and value < -noise
        return stable
