"""What equilibria and their bifurcation curves share: Newton's method, the metric, and divergence.

The unknowns are u = (x, ..., p). With W the diagonal of the weights, Newton's method solves

    [F_u / W   ] W du = [F]        and at the solution        [F_u / W   ] W t = [0]
    [normal / W]        [0]                                   [normal / W]       [1]

for the tangent t. A `Linearisation` supplies F and these solves, from a dense or a sparse matrix.
"""

from libc.math cimport INFINITY, M_PI, rint, sqrt

from continuation.linalg.dense cimport copied, copy_matrix, largest_entry, new_matrix, new_vector
from continuation.solver.newton cimport CONVERGING, FAILED, MAX_ITERATIONS, progress
from continuation.solver.segment cimport Segment

import numpy as np

from continuation.kinds import End, Stop
from continuation.solver.system import BESIDE_BOUND, Arrival
from continuation.solver.zeros import passes_through

STATE_STRIDE = 2.5  # a state's scale is this many times its size, so a full step changes it by a quarter
TURNS = 1.0, 2 * M_PI, 360.0  # the periods that an angle may have: in cycles, radians and degrees

cdef double[3] ANGLE_PERIODS = TURNS
cdef double ROUNDING = 1e-14  # a scaled change below this does not move a state off an invariant plane
cdef double FAR_OUT = 1e3, UPRIGHT = 1e-6  # a growth at which rounding tilts a tangent, and a slope that is only that
cdef double CHORD_RATE = 0.1  # a costly factorisation is kept while each correction is this much shorter than the last


cdef class AlgebraicNode(Node):
    def __init__(self, u, tangent, weights):
        Node.__init__(self, u, tangent, weights)
        self.c_jacobian = None

    cpdef Node clone(self):
        cdef AlgebraicNode node = <AlgebraicNode> Node.clone(self)
        node.c_jacobian = self.c_jacobian
        return node

    @property
    def jacobian(self):
        return None if self.c_jacobian is None else self.c_jacobian.base


cdef class Linearisation:
    def __init__(self, Py_ssize_t size):
        self.c_vector = new_vector(size)

    @property
    def vector(self):
        return self.c_vector.base

    cpdef bint evaluate(self, AlgebraicNode node) except -1:
        """Write F into all but the last entry of `vector`. False if it is not finite."""
        raise NotImplementedError

    cpdef bint factor(self, AlgebraicNode node, double[::1] normal) except -1:
        """The bordered matrix at the node just evaluated. False if it is of no use; if it is singular, `sign` is 0."""
        raise NotImplementedError

    cpdef solve(self):
        raise NotImplementedError

    cpdef double norm(self):
        """Of `vector`."""
        return largest_entry(self.c_vector)

    cpdef double[::1] pooled(self, double[::1] vector):
        """The magnitudes that decide the states' scales, where several states share one."""
        return vector


cdef class DenseLinearisation(Linearisation):
    """Of F = f. For further unknowns and equations, a subclass extends `evaluate` to fill in their part of `matrix`."""

    def __init__(self, CompiledField field not None, Py_ssize_t size):
        Linearisation.__init__(self, size)
        self.field, self.lu = field, LU(size)

    @property
    def matrix(self):
        """F_u / W, with room for the last row."""
        return self.lu.matrix.base

    cdef bint scaled_jet(self, double[::1] u, double[::1] weights) except -1:
        """The first n rows of `vector` and `matrix`. Returns whether they are finite."""
        cdef double[:, ::1] matrix = self.lu.matrix
        cdef double total = 0
        field = self.field
        field.evaluate_at(u)
        n, further = field.n, u.shape[0] - field.n - field.k
        for i in range(n):
            self.c_vector[i] = field.f[i]
            total += abs(field.f[i])
            for j in range(n, n + further):
                matrix[i, j] = 0
        for j in range(n + field.k):
            column = j if j < n else j + further
            scale = 1 / weights[column]
            for i in range(n):
                matrix[i, column] = field.f_z[i, j] * scale
                total += abs(matrix[i, column])
        return total < 1e300

    cpdef bint evaluate(self, AlgebraicNode node) except -1:
        if not self.scaled_jet(node.c_u, node.c_weights):
            return False
        if node.c_jacobian is None:
            node.c_jacobian = new_matrix(self.field.n, self.field.n + self.field.k)
        copy_matrix(self.field.f_z, node.c_jacobian)
        return True

    cpdef bint factor(self, AlgebraicNode node, double[::1] normal) except -1:
        last = self.c_vector.shape[0] - 1
        for j in range(last + 1):
            self.lu.matrix[last, j] = normal[j] / node.c_weights[j]
        self.sign = self.lu.factor(True)
        self.log_determinant = self.lu.log_determinant() if self.sign else -1e300
        return True

    cpdef solve(self):
        self.lu.solve(self.c_vector)


cdef class AlgebraicSystem(System):
    def __init__(self, field, options, scales, Linearisation linearisation not None):
        System.__init__(self, field, options, scales)
        self.linearisation, self._first_scales = linearisation, copied(scales)
        self.tolerance = max(options.tolerance, 1e-2 * field.noise)
        self.state_stride = STATE_STRIDE * max(1.0, sqrt(field.n / 3))

    @property
    def first_scales(self):
        return self._first_scales.base

    cpdef Node solve(self, Node base, double[::1] guess, double[::1] normal, double tolerance):
        """A singular solution keeps the base's tangent, and has no orientation."""
        cdef AlgebraicNode node = <AlgebraicNode?> base.moved_to(guess)
        cdef Linearisation linear = self.linearisation
        cdef double[::1] u = node.c_u, weights = node.c_weights, vector = linear.c_vector
        cdef double size, previous = INFINITY, drift = 0  # the corrections since the last factorisation
        cdef bint done = tolerance == INFINITY, stale = True
        cdef int factorisations = 0
        last, node.c_jacobian = u.shape[0] - 1, None
        if u.shape[0] != vector.shape[0]:
            raise ValueError(f"the guess has {u.shape[0]} unknowns, not {vector.shape[0]}")
        while True:
            if not linear.evaluate(node):
                return None
            vector[last] = 0
            if stale:
                factorisations, drift = factorisations + 1, 0
                if factorisations > MAX_ITERATIONS + 1 or not linear.factor(node, normal):
                    return None
            if linear.sign == 0:
                node.log_determinant, node.accuracy = linear.log_determinant, 0
                return node if done or linear.norm() == 0 else None
            linear.solve()
            size = linear.norm()
            stale = drift > 1e-10 and (done or size > CHORD_RATE * previous)
            if stale:
                continue
            if done or size < 1e-15:
                break
            outcome = progress(size, previous, tolerance)
            if outcome == FAILED:
                return None
            for i in range(last + 1):
                if u[i] != 0 or abs(vector[i]) > ROUNDING:
                    u[i] -= vector[i] / weights[i]
            previous, done, drift, stale = size, outcome != CONVERGING, drift + size, not linear.costly
        node.orientation, node.log_determinant, node.accuracy = linear.sign, linear.log_determinant, size
        for i in range(last + 1):
            vector[i] = i == last
        linear.solve()
        size, node.c_tangent = linear.norm(), new_vector(last + 1)
        for i in range(last + 1):
            if not (i < self.field.n and u[i] == 0 and abs(vector[i]) < ROUNDING * size):
                node.c_tangent[i] = vector[i] / (size * weights[i])
        return node

    def weights_at(self, double[::1] z not None, sizes=None):
        """A metric for (x, p) where there is no earlier node to take it from."""
        cdef double[::1] weights = copied(z), floors = self._first_scales if sizes is None else sizes
        n = self.field.n
        for i in range(n):
            weights[i] = 1 / (self.state_stride * max(abs(z[i]), floors[i]))
        for j in range(self.field.k):
            weights[n + j] = 1 / self.field.parameter_scale(j, z[n + j])
        return weights.base

    cpdef Node prepare(self, Node node):
        """A state's scale follows its size, but falls slowly, and not below its change over the parameter's range."""
        cdef double[::1] x = self.linearisation.pooled(node.c_u), rise = self.linearisation.pooled(node.c_tangent)
        cdef double[::1] weights = copied(node.c_weights), seen = self._scales
        cdef double pace = 0
        for j in range(self.field.k):
            i = weights.shape[0] - self.field.k + j
            weights[i] = 1 / self.field.parameter_scale(j, node.c_u[i])
            pace = max(pace, abs(node.c_tangent[i]) * weights[i])
        for i in range(self.field.n):
            seen[i], before = max(seen[i], abs(x[i])), 1 / (self.state_stride * weights[i])
            if abs(x[i]) > 1e-8 * before or abs(rise[i]) > 1e-8 * before * pace:
                swing = min(before, 0.5 * abs(rise[i]) / (pace + 1e-300))
                weights[i] = 1 / (self.state_stride * max(abs(x[i]), swing, 0.6 * before, 1e-12 * seen[i]))
        prepared = node.clone()
        prepared.c_weights, prepared.longest = weights, self.max_step
        return prepared

    def sizes_at(self, Node node not None):
        """A state may have fallen far below its largest size."""
        cdef double[::1] sizes = copied(self._scales)
        for i in range(self.field.n):
            sizes[i] = min(sizes[i], 1 / node.c_weights[i])
        return sizes.base

    def samples(self, node):
        return self.field.lift(node.u[None, :self.field.n])

    def position(self, u):
        """z = (x, p)"""
        return np.concatenate([u[:self.field.n], u[len(u) - self.field.k:]])

    cpdef bint may_be_outside(self, Node node) except -1:
        """For a single point, the test is exact."""
        return self.box_is_outside(node.c_u, node.c_u)

    cpdef Node closure(self, Segment segment, Node start):
        if not self._may_return(segment.a, segment.b, start):
            return None
        u = self.nearest_image(start.u, segment.b.u)
        if not passes_through(self, segment, u):
            return None
        return start if np.array_equal(u, start.u) else start.copy(u=u)

    def nearest_image(self, u, target):
        """The same solution, with its angles as close as they come to the target's."""
        return u

    cdef bint _may_return(self, Node a, Node b, Node start):
        """Whether a step passes close by the start, or by a place that differs from it by whole turns of angles."""
        cdef double[::1] weights = b.c_weights
        cdef double square = 0, along = 0, nearest
        cdef bint turned = False
        for i in range(weights.shape[0]):
            square += (weights[i] * (b.c_u[i] - a.c_u[i])) ** 2
            along += weights[i] ** 2 * (b.c_u[i] - a.c_u[i]) * (start.c_u[i] - a.c_u[i])
        for i in range(weights.shape[0] - 1, -1, -1):
            gap = nearest = abs(start.c_u[i] - 0.5 * (a.c_u[i] + b.c_u[i]))
            reach = 0.5 * abs(b.c_u[i] - a.c_u[i]) + 0.2 * sqrt(square) / weights[i]
            for j in range(3 if i < self.field.n else 0):
                nearest = min(nearest, abs(gap - ANGLE_PERIODS[j] * rint(gap / ANGLE_PERIODS[j])))
            if nearest > reach:
                return False
            turned |= gap > reach
        return turned or 0 < along < 1.01 * square

    cdef (double, double) _growth_and_drift(self, Node node):
        """The largest state, by its first scale; and the parameters' share of the scaled tangent."""
        cdef double growth = 0, pace = 0, drift = 0
        for i in range(node.c_u.shape[0]):
            pace = max(pace, abs(node.c_tangent[i] * node.c_weights[i]))
            if i < self.field.n:
                growth = max(growth, abs(node.c_u[i]) / self._first_scales[i])
            elif i >= node.c_u.shape[0] - self.field.k:
                drift = max(drift, abs(node.c_tangent[i] * node.c_weights[i]))
        return growth, drift / pace

    cpdef arrival(self, list path):
        """A state has grown a millionfold and no longer moves the parameters, or is near overflow.

        Less growth will do if the parameters settle exponentially, where f would soon overflow.
        """
        cdef Node node = path[len(path) - 1]
        cdef double growth, drift
        growth, drift = self._growth_and_drift(node)
        if (0 < drift < 1e-30 and growth >= 20) or (drift < 1e-10 and growth > 1e6) or growth > 1e60:
            return self._diverged(node)
        return None

    def _diverged(self, node):
        field = self.field
        name = field.model.states[field.kept[(abs(node.u[:field.n]) / self.first_scales).argmax()]]
        gap, bound = self.nearest_bound(node)
        return Arrival(End(Stop.DIVERGED, f"{name}, near {bound.detail if gap < BESIDE_BOUND else self.place(node)}"))

    def dead_end(self, node):
        """The edge of the domain, if just ahead the model is undefined or has a pole.

        Far out on a vertical branch, large terms cancel, and their rounding stops the steps.
        """
        cdef double growth, drift
        if self.field.breaks_down(self.position(node.u), self.position(node.direction)):
            return Arrival(End(Stop.DOMAIN_EDGE, self.place(node)))
        growth, drift = self._growth_and_drift(node)
        return self._diverged(node) if growth > FAR_OUT and drift < UPRIGHT else System.dead_end(self, node)

    def record(self):
        return System.record(self) | {"scales": self.first_scales}
