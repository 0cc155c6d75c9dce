"""Newton's method for an orbit, with time scaled to [0, 1]:

    U'(t) = F(U, log T, p) = T f(U, p)      at the m collocation points of each of N intervals
    seam @ (x_N, x_0, scalars, -1) = 0      n conditions, such as periodicity
    integral of dU . U' / scale^2 = 0       the phase condition, unless a further plane takes its place
    plane @ du = 0                          for each free parameter

U is a continuous polynomial of degree m in each interval, held by its N m + 1 node values. A state with a sign is held
as log|x|, whose rate is f / x.

A forced field counts the time in periods of its forcing. T is then a whole number, f is taken at the time T t, and
d log T = 0 takes the place of the phase condition.
"""

from libc.math cimport INFINITY, exp, sqrt

from continuation.linalg.dense cimport largest_entry, new_matrix, new_stack, new_vector
from continuation.solutions.polynomials cimport node_times
from continuation.solver.newton cimport FAILED, MAX_ITERATIONS, progress
from continuation.solver.node cimport Node

from functools import cache

import numpy as np

from continuation.solutions.mesh import scheme

DEGREES = 6, 4  # up to 12 states, and beyond: the work in an interval grows as (degree n)^3
cdef double DEEPEST_LOG = -300  # below exp(this), a state no longer affects any per-capita rate


cdef class Tables:
    def __init__(self, degree, damped):
        table = scheme(degree, damped=damped)
        self.nodes, self.node_weights, self.weights = table.nodes, table.node_weights, table.weights
        self.values, self.slopes, self.node_slopes = table.values, table.slopes, table.node_slopes
        self.points = np.minimum(table.values @ table.nodes, 1 - 1e-9)  # a forcing may jump at an interval's end
        self.top = np.linalg.inv(np.polynomial.legendre.legvander(2 * table.nodes - 1, degree))[degree].copy()


_tables = cache(Tables)


@cache
def _periodicity(n, s):
    return np.eye(n, 2 * n + s + 1) - np.eye(n, 2 * n + s + 1, n)


cdef class CollocationSystem(System):
    def __init__(self, field, options, scales):
        System.__init__(self, field, options, scales)
        self.n, self.s = n, s = field.n, 1 + field.k
        self.degree, self.state, self.slope = DEGREES[n > 12], new_vector(n), new_vector(n)
        self._periodic, self.rotates = _periodicity(n, s), bool(field.model.angles)
        self.clock = field.clock
        # Of the last correction: Newton's method leaves its square, and its matrix gives the multipliers.
        self.tolerance = max(0.1 * sqrt(options.tolerance), field.noise)

    @property
    def degree(self):
        return self.m

    @degree.setter
    def degree(self, Py_ssize_t m):
        n, s = self.n, self.s
        self.m, self.gauss, self.radau = m, _tables(m, False), _tables(m, True)
        self.interval, self.rates = Interval(m * n, n + s + 1), new_stack(m, n, n + s + 1)
        self.conditions, self.rises, self.chain = new_matrix(s, (m + 1) * n), new_vector(m), Chain(n, s, m)

    cdef double _set_scalars(self, double[::1] u):
        """Give the field the parameters at the end of u, and return the period."""
        self.field.move_to(u)
        return exp(u[u.shape[0] - self.s])

    cdef int _rates(self, double[::1] signs, double period, double[:, :, ::1] out, Py_ssize_t row) except -1:
        """out[row] = [F_u, F_scalars, F] at `state`."""
        field, n, s = self.field, self.n, self.s
        for i in range(n):
            self.slope[i] = signs[i] * exp(max(self.state[i], DEEPEST_LOG)) if signs[i] else 1.0
            field.c_inputs[i] = self.slope[i] if signs[i] else self.state[i]
        field.evaluate()
        for i in range(n):
            gain = period / self.slope[i] if signs[i] else period
            out[row, i, n] = out[row, i, n + s] = value = gain * field.f[i]
            for j in range(n):
                out[row, i, j] = gain * self.slope[j] * field.f_z[i, j]
            for j in range(n + 1, n + s):
                out[row, i, j] = gain * field.f_z[i, j - 1]
            if signs[i]:
                out[row, i, i] -= value
        return 0

    cdef double[:, :, ::1] c_flow(self, double[::1] signs, double[::1] x, Py_ssize_t skip, double[::1] u,
                                  double[::1] times):
        n = self.n
        cdef double[:, :, ::1] rates = new_stack((x.shape[0] // n - 1) // skip + 1, n, n + self.s + 1)
        period = self._set_scalars(u)
        for row in range(rates.shape[0]):
            for i in range(n):
                self.state[i] = x[row * skip * n + i]
            if self.clock:
                self.field.c_inputs[self.clock] = period * times[row]
            self._rates(signs, period, rates, row)
        return rates

    def flow(self, OrbitNode node not None, states):
        """(rows, n) in the node's variables -> [F_u, F_scalars, F] there, with the node's scalars.

        Under a forcing, the rows belong to the times of the polynomials' nodes.
        """
        times = node_times(node.c_mesh, self.gauss.nodes) if self.clock else None
        return self.c_flow(node.c_signs, np.ravel(states), 1, node.c_u, times).base

    cdef int _condense(self, OrbitNode node, Py_ssize_t k, double period, double[:, :, ::1] local) except -1:
        """Set up and solve the equations of interval k, and add its part to the node's growth."""
        cdef Tables table = self.radau if node.damped else self.gauss
        cdef const double[:, ::1] values = table.values, slopes = table.slopes
        cdef double[:, ::1] a = self.interval.equations
        cdef double[:, :, ::1] rates = self.rates
        cdef double[::1] u = node.c_u, scale = node.c_scale, rises = self.rises
        cdef double total
        n, m, last = self.n, self.m, self.n + self.s
        h, first, inner = node.c_mesh[k + 1] - node.c_mesh[k], k * m * n, m * n
        for c in range(m):
            for i in range(n):
                total = 0
                for j in range(m + 1):
                    total += values[c, j] * u[first + j * n + i]
                self.state[i] = total
            if self.clock:
                self.field.c_inputs[self.clock] = period * (node.c_mesh[k] + h * table.points[c])
            self._rates(node.c_signs, period, rates, c)
        for i in range(n):
            unit = 1 / scale[i]
            for j in range(m):
                rises[j] = (u[first + (j + 1) * n + i] - u[first + i]) * unit
            for c in range(m):
                row, total = c * n + i, h * unit * rates[c, i, last]
                node.c_growth[i] += table.weights[c] * h * rates[c, i, i]
                for other in range(last):
                    a[row, inner + other] = h * unit * scale[other] * rates[c, i, other]
                for other in range(n):
                    entry = a[row, inner + other]
                    a[row, inner + other] = values[c, 0] * entry
                    for j in range(m):
                        a[row, j * n + other] = -values[c, j + 1] * entry
                a[row, inner + i] -= slopes[c, 0]
                for j in range(m):
                    a[row, j * n + i] += slopes[c, j + 1]
                    total -= slopes[c, j + 1] * rises[j]
                a[row, inner + last] = total
        self.interval.eliminate()
        self.work += 1
        for row in range(inner):
            for j in range(last + 1):
                local[k, row, j] = a[row, inner + j]
        return 0

    cdef void _weigh_conditions(self, OrbitNode node, Py_ssize_t k, double[::1] planes):
        """Fill in `conditions` for interval k. A mesh point belongs to the interval before it."""
        cdef double[:, ::1] rows = self.conditions
        cdef double[::1] u = node.c_u, scale = node.c_scale
        cdef const double[:, ::1] node_slopes = self.gauss.node_slopes
        cdef double[::1] rises = self.rises
        cdef double slope
        n, m, size = self.n, self.m, u.shape[0]
        first, given = k * m * n, planes.shape[0] // size
        for i in range(n if given < self.s else 0):  # the phase
            unit = 1 / scale[i]
            for j in range(m):
                rises[j] = (u[first + (j + 1) * n + i] - u[first + i]) * unit
            for j in range(m + 1):
                slope = 0
                for other in range(m):
                    slope += node_slopes[j, other + 1] * rises[other]
                rows[0, j * n + i] = 0.0 if self.clock else self.gauss.node_weights[j] * slope
        for r in range(given):
            for j in range(m + 1):
                for i in range(n):
                    entry = planes[r * size + first + j * n + i] if j > 0 or k == 0 else 0.0
                    rows[self.s - given + r, j * n + i] = entry * scale[i]

    cdef double _add(self, OrbitNode node, double[::1] change, double[::1] target):
        """Add a scaled change to the target, if there is one, and return its size.

        A state that is absent, and has no rate, lies in an invariant plane. A change in it is rounding, however much a
        nearby branch point magnifies that, unless it is the main change.
        """
        cdef double largest = 0, size
        cdef bint absent
        n, rows = self.n, (change.shape[0] - self.s) // self.n
        for i in range(n):
            size, absent = 0, self.rates[0, i, n + self.s] == 0
            for row in range(rows):
                size, absent = max(size, abs(change[row * n + i])), absent and node.c_u[row * n + i] == 0
            if absent and size < 1e-3 * largest_entry(change) + 1e-10:
                continue
            largest = max(largest, size)
            for row in range(0 if target is None else rows):
                target[row * n + i] += node.c_scale[i] * change[row * n + i]
        for j in range(self.s):
            largest = max(largest, abs(change[rows * n + j]))
            if target is not None:
                target[rows * n + j] += node.c_scale[n + j] * change[rows * n + j]
        return largest

    cdef void _keep_transfers(self, OrbitNode node, double[:, :, ::1] local):
        n = self.n
        node.transfers = new_stack(local.shape[0], n, n)
        for k in range(local.shape[0]):
            for i in range(n):
                for j in range(n):
                    node.transfers[k, i, j] = local[k, local.shape[1] - n + i, j]

    def renew_transfers(self, OrbitNode node not None):
        """The transfer matrices and the growth, at the node as it is."""
        self.chain.resize(len(node.c_mesh) - 1)
        local = self.chain.local
        period, node.c_growth, node.last_correction = self._set_scalars(node.c_u), new_vector(self.n), 0
        for k in range(local.shape[0]):
            self._condense(node, k, period, local)
        self._keep_transfers(node, local)

    cpdef bint newton(self, OrbitNode node, double[:, ::1] seam, double[::1] planes, double tolerance) except -1:
        """Correct a new node until a correction is below the tolerance; with an infinite one, only linearise.

        The planes lie end to end. Along the tangent the last one's value rises by 1. Returns whether it succeeded.
        """
        cdef double[::1] u = node.c_u, scale = node.c_scale
        cdef Py_ssize_t n = self.n, s = self.s, intervals = len(node.c_mesh) - 1, scalars = len(u) - s
        cdef Chain chain = self.chain
        cdef double size = INFINITY, previous, residual
        cdef Py_ssize_t given = len(planes) // len(u)
        if scalars != (intervals * self.m + 1) * n or not s - 1 <= given <= s or seam.shape[1] != 2 * n + s + 1:
            raise ValueError("the orbit, its mesh and its side conditions do not fit together")
        chain.resize(intervals)
        cdef double[::1] change = chain.solution
        node.c_growth = new_vector(n)
        for r in range(s):
            for j in range(s):
                plane = r - s + given  # the phase condition has none
                chain.on_scalars[r, j] = planes[plane * len(u) + scalars + j] * scale[n + j] if plane >= 0 else 0
        if self.clock and given < s:
            chain.on_scalars[0, 0] = 1
        for _ in range(<int> MAX_ITERATIONS):
            period = self._set_scalars(u)
            node.c_growth[:] = 0
            for k in range(intervals):
                self._condense(node, k, period, chain.local)
                self._weigh_conditions(node, k, planes)
                chain.append(k, self.conditions)
            for i in range(n):
                residual = -seam[i, 2 * n + s]
                for j in range(2 * n + s):
                    chain.seam[i, j] = seam[i, j] * scale[j if j < n else j - n]
                    place = scalars - n + j if j < n else j - n if j < 2 * n else scalars + j - 2 * n
                    residual += seam[i, j] * u[place]
                chain.seam[i, 2 * n + s] = residual
            if chain.close() == 0:
                return False
            chain.solve(False)
            if not abs(change[0] + change[scalars]) < 1e300:
                return False
            previous, size = size, self._add(node, change, u if tolerance < INFINITY else None)
            if size < tolerance:
                break
            if progress(size, previous, 0.0) == FAILED:
                return False
        else:
            return False
        self._keep_transfers(node, chain.local)
        chain.solve(True)
        node.c_tangent, node.last_correction = new_vector(len(u)), size if tolerance < INFINITY else 0
        self._add(node, change, node.c_tangent)
        node.orientation, node.log_determinant = chain.ends.sign, chain.log_determinant()
        node.accuracy = size * (min(1.0, size / previous) if previous < INFINITY else size)
        return True

    cpdef Node solve(self, Node base, double[::1] guess, double[::1] normal, double tolerance):
        """A periodic orbit. With two free parameters, `normal` holds two planes."""
        cdef OrbitNode node = <OrbitNode?> base.moved_to(guess)
        cdef double[:, ::1] seam = self.seam(node) if self.rotates else self._periodic
        return node if self.newton(node, seam, normal, tolerance) else None

    def winding(self, OrbitNode node not None):
        """(n,) the whole turns by which each angle advances along the orbit, in radians."""
        last = len(node.c_u) - self.s - self.n
        advance = node.u[last:last + self.n] - node.u[:self.n]
        return advance - self.field.wrapped(advance)

    def seam(self, OrbitNode node not None):
        """x_N - x_0 = winding"""
        seam = self._periodic.base.copy()
        seam[:, 2 * self.n + self.s] = self.winding(node)
        return seam
