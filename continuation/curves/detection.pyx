"""Test functions along curves of folds, Hopf points and branch points.

A curve has some of its own, which come first. The rest are the real parts of the eigenvalues that are not critical.

    fold curve    w . v              BT       for the null vectors v and w, of unit length in fixed scales
                  w . B(v, v)        CP
    Hopf curve    l1 omega^3         GH       which stays finite towards a BT point
"""

from libc.math cimport INFINITY, acos, hypot, sqrt

from continuation.equilibria.points.augmented cimport CriticalNode
from continuation.linalg.dense cimport make_unit, new_complex_vector, new_matrix, new_vector
from continuation.linalg.eigen cimport Eigenproblem
from continuation.equations.compiled cimport CompiledField
from continuation.solver.node cimport Node
from continuation.solver.segment cimport Segment

cdef int FEW = 6


cdef class CurveNode(CriticalNode):
    cdef public list tests, noise  # the test functions' values, and their rounding
    cdef public list others  # the eigenvalues that are not critical, rightmost first

    cpdef Node clone(self):
        cdef CurveNode node = <CurveNode> CriticalNode.clone(self)
        node.tests, node.noise, node.others = self.tests, self.noise, self.others
        return node

    @property
    def null(self):
        return self.c_null.base

    @property
    def swerve(self):
        """The larger angle between a null vector of a fold and its border, onto which it projects to length 1."""
        cdef double right = 0, left = 0
        for i in range(self.c_null.shape[1]):
            right, left = right + self.c_null[0, i] ** 2, left + self.c_null[1, i] ** 2
        return acos(min(1 / sqrt(max(right, left)), 1.0))

    def reborder(self, CurveNode solved not None):
        """Border with the null vectors that were found at a node with other weights."""
        cdef Py_ssize_t blocks = len(solved.null) // 2, n = solved.c_null.shape[1]
        self.c_borders = new_matrix(2, n)
        for i in range(n):
            ratio = self.c_weights[i] / solved.c_weights[i]
            self.c_borders[0, i], self.c_borders[1, i] = solved.c_null[blocks, i] / ratio, solved.c_null[0, i] * ratio
        make_unit(self.c_borders[0])
        make_unit(self.c_borders[1])


cdef class Tests:
    cdef CompiledField field
    cdef Eigenproblem problem
    cdef double[::1] scales, v, w

    def __init__(self, CompiledField field not None, scales):
        self.field, self.problem, self.scales = field, Eigenproblem(field.n), scales
        self.v, self.w = new_vector(field.n), new_vector(field.n)

    def of_fold(self, CurveNode node not None):
        """The values and the noise of the two."""
        cdef double[::1] v = self.v, w = self.w
        cdef double overlap = 0, total = 0, size = 0, term
        field = self.field
        for i in range(field.n):
            ratio = node.c_weights[i] * self.scales[i]
            v[i], w[i] = node.c_null[0, i] / ratio, node.c_null[1, i] * ratio
        make_unit(v)
        make_unit(w)
        for i in range(field.n):
            overlap, v[i], w[i] = overlap + w[i] * v[i], v[i] * self.scales[i], w[i] / self.scales[i]
        field.move_to(node.c_u)
        field.differentiate_along(v)
        for j in range(field.n):
            term = 0
            for i in range(field.n):
                term += w[i] * field.f_zv[i, j] * v[j]
            total, size = total + term, size + abs(term)
        return [overlap, total], [1e3 * field.noise, 1e3 * field.noise * size]

    def add_eigenvalues(self, CurveNode node not None, bint pair):
        """Append the tests of all but the critical ones: zero, or the `pair` of roots of -kappa."""
        cdef double radius = 0, kappa = node.c_u[self.field.n] if pair else 0.0, lowest
        cdef Py_ssize_t best
        self.problem.solve(node.c_jacobian, 0)
        cdef double complex[::1] values = self.problem.rightmost_first()
        cdef double complex[::1] critical = new_complex_vector(1 + pair)
        critical[0].real, critical[0].imag = sqrt(max(-kappa, 0.0)), sqrt(max(kappa, 0.0))
        if pair:
            critical[1] = -critical[0]
        for k in range(values.shape[0]):
            radius = max(radius, hypot(values[k].real, values[k].imag))
        node.others = values.base.tolist()
        for rank in range(critical.shape[0]):
            best, lowest = 0, INFINITY
            for k in range(len(node.others)):
                gap = abs(<double complex> node.others[k] - critical[rank])
                if gap < lowest:
                    best, lowest = k, gap
            del node.others[best]
        node.tests += [value.real for value in node.others]
        node.noise += [100 * self.field.noise * radius] * len(node.others)


def crossing(CurveNode a not None, CurveNode b not None):
    """The tests that cross zero between two nodes by more than their noise."""
    cdef double start, stop
    found = []
    for k in range(len(b.tests)):
        start, stop = a.tests[k], b.tests[k]
        if start != 0 and start * stop <= 0 and max(abs(start), abs(stop)) > <double> b.noise[k]:
            found.append(k)
    return found


cdef (double, double) _leading_product(CurveNode node):
    """Of the few rightmost of the other eigenvalues, and its noise. Unlike their real parts, it is smooth where two
    of them collide."""
    cdef double complex product = 1
    cdef double noisy = 1
    for value in node.others[:FEW]:
        product, noisy = product * <double complex> value, noisy * (abs(value) + node.noise[len(node.noise) - 1])
    return product.real, noisy - abs(product)


def may_dip(Segment segment not None):
    """Whether any test may cross zero and return within the step."""
    cdef CurveNode before = segment.before, a = segment.a, b = segment.b
    cdef double earlier, start, stop, noise
    if before is None:
        return False
    for k in range(len(b.tests)):
        earlier, start, stop, noise = before.tests[k], a.tests[k], b.tests[k], b.noise[k]
        heads_through = start * (start + (start - earlier) * segment.length / a.length) < 0 and abs(start) > noise
        if segment.may_dip(earlier, start, stop, noise) or (heads_through and stop / start > 1):
            return True
    if len(b.others) < 2:
        return False
    stop, noise = _leading_product(b)
    return segment.may_dip(_leading_product(before)[0], _leading_product(a)[0], stop, noise)
