"""How well a mesh resolves an orbit, the next mesh, and the metric on it.

The error of an interval comes from the defect U' - F at its ends, where that is largest. It is

    (4 m - h F_u)^-1 h (U' - F):

the defect's integral in slow directions, and less in those that damp it. An interval whose error is e tolerances
should become (3 e)^(1 / (m + 1)) intervals, and the next mesh equidistributes that demand. The metric is the integral
of (U / scale)^2, plus (scalars / scale)^2.

A forced orbit says little of its linearisation, and a rest state nothing. There the mesh must also resolve F_u itself.
"""

from libc.math cimport INFINITY, ceil, exp, log, pow, sqrt

from continuation.cycles.discretisation.collocation cimport CollocationSystem
from continuation.cycles.discretisation.node cimport Extent, OrbitNode
from continuation.linalg.dense cimport LU, copied, new_matrix, new_vector
from continuation.linalg.eigen cimport Eigenproblem, RouthTable
from continuation.solutions.polynomials cimport interpolate_into, node_times
from continuation.solver.node cimport Node

STIFF = 40.0  # interval length times rate beyond which Gauss collocation no longer damps a fast mode
SMALL = 0.05  # relative amplitude up to which it may grow severalfold in a step
E_FOLDS = 4.0  # of growth that one interval may hold; collocation misjudges more than that
EXTINCT = 1e-9  # relative size at which a fading state has reached its invariant plane

cdef double LOG_PERIOD_SCALE = 1.5
cdef double GRACE = 1.12  # a demand that one interval may still meet: the error is then within tolerance
cdef double LEAST_DEMAND = 0.5, MOST_DEMAND = 4  # intervals that one interval becomes in one adaptation
cdef double INSIDE = 1e-8  # how far within an interval its ends are taken, since a forcing may jump there
cdef double ROUGHNESS = 100  # mesh tolerances in the top Legendre coefficient of h F_u; multipliers feel its square
cdef double RADIANS = 2.5  # by which a mode of a forced orbit may turn in one interval
cdef double FEWEST = 4  # intervals in a period of the forcing
cdef int QUANTUM = 4  # meshes grow by so many intervals at a time, which lets one serve for several steps


cdef class AdaptiveSystem(CollocationSystem):
    strictness = 1.0  # divides the mesh tolerance

    cdef public double origin, width  # the branch may be over within this distance of this value of the last parameter
    cdef double[::1] turns
    cdef LU response
    cdef RouthTable routh
    cdef Eigenproblem problem

    def __init__(self, field, options, scales):
        CollocationSystem.__init__(self, field, options, scales)
        self.width, self.turns, self.response = INFINITY, field.turns, LU(self.n)
        self.routh, self.problem = RouthTable(self.n), Eigenproblem(self.n)

    cdef Extent _extent(self, OrbitNode node):
        cdef Extent extent = Extent(self.n)
        cdef double[::1] u = node.c_u, mesh = node.c_mesh, signs = node.c_signs, step = extent.step_scale
        cdef double first, second, small = SMALL
        n, m = self.n, self.m
        for i in range(n):
            low, high, first, second = u[i], u[i], 0, 0
            for k in range(mesh.shape[0] - 1):
                for j in range(m + 1):
                    value, weight = u[(k * m + j) * n + i], (mesh[k + 1] - mesh[k]) * self.gauss.node_weights[j]
                    low, high = min(low, value), max(high, value)
                    first, second = first + weight * (value - u[i]), second + weight * (value - u[i]) ** 2
            extent.low[i], extent.high[i], extent.mean[i] = low, high, u[i] + first
            extent.spread[i] = sqrt(max(second - first * first, 0.0))
            step[i] = 1.0 if signs[i] or self.turns[i] else max(self._scales[i], abs(extent.mean[i]))
            extent.amplitude = max(extent.amplitude, (high - low) / step[i])
        if self.clock:  # it goes round with the forcing, however still its states are
            extent.amplitude = max(extent.amplitude, 1.0)
        for i in range(n):
            swing = extent.high[i] - extent.low[i]
            reach = step[i] if signs[i] else max(-extent.low[i], extent.high[i], 1e-3 * step[i])
            extent.error_scale[i] = max(swing, 0.03 * min(extent.amplitude, 1.0) * min(reach, step[i]), 1e-9 * step[i])
            step[i] = max(swing, step[i] * 8 * min(small, extent.amplitude))
            if signs[i]:
                extent.error_scale[i] = min(extent.error_scale[i], 2.0)
                step[i] = max(step[i], 2 * (log(self._scales[i]) - extent.high[i] - 2))  # fading away
            step[i] *= max(1.0, sqrt(n / 2.0))
        return extent

    cdef void _rate_edges(self, OrbitNode node):
        node.extent = self._extent(node)
        node.c_edge_rates = self.c_flow(node.c_signs, node.c_u[:len(node.c_u) - self.s], self.m, node.c_u, node.c_mesh)

    def size_up(self, OrbitNode node not None):
        """Give a guess its collocation points, its metric, and a tangent along the last parameter."""
        cdef double trace, stiff = STIFF
        self._rate_edges(node)
        for point in range(1, node.c_mesh.shape[0]):
            trace = 0
            for i in range(self.n):
                trace += node.c_edge_rates[point, i, i]
            node.damped |= (node.c_mesh[point - 1] - node.c_mesh[point]) * trace > stiff
        self.weigh(node, node.extent.step_scale)
        last = node.c_u.shape[0] - 1
        node.c_tangent[last] = 1 / node.c_weights[last]

    cdef double[:, :, ::1] _inner_rates(self, OrbitNode node):
        """(N (m + 1), n, n + s + 1) at the nodes of each interval, as seen from within it."""
        n, m, intervals = self.n, self.m, node.c_mesh.shape[0] - 1
        cdef double[::1] states = new_vector(intervals * (m + 1) * n), times = new_vector(intervals * (m + 1))
        for k in range(intervals):
            inside = min(INSIDE, 0.01 * (node.c_mesh[k + 1] - node.c_mesh[k]))
            start, stop = node.c_mesh[k] + inside, node.c_mesh[k + 1] - inside
            for j in range(m + 1):
                times[k * (m + 1) + j] = node.c_mesh[k] + (node.c_mesh[k + 1] - node.c_mesh[k]) * self.gauss.nodes[j]
                for i in range(n):
                    states[(k * (m + 1) + j) * n + i] = node.c_u[(k * m + j) * n + i]
            times[k * (m + 1)], times[k * (m + 1) + m] = start, stop
        return self.c_flow(node.c_signs, states, 1, node.c_u, times)

    cdef double _linear_demand(self, OrbitNode node, Py_ssize_t k, double[:, :, ::1] rates, double target):
        """The intervals that interval k of a forced orbit should become, for the sake of the multipliers."""
        cdef double[::1] scale = node.extent.step_scale
        cdef double roughness = 0, turning = 0, top, size, square
        n, first, h = self.n, k * (self.m + 1), node.c_mesh[k + 1] - node.c_mesh[k]
        for i in range(n):
            for j in range(n):
                top = size = 0
                for point in range(self.m + 1):
                    top += self.gauss.top[point] * rates[first + point, i, j]
                    size = max(size, abs(rates[first + point, i, j]) * scale[j] / scale[i])
                roughness = max(roughness, h * abs(top) * scale[j] / scale[i] / (1 + h * size))
                for point in range(first, first + self.m + 1 if j < i else first):  # the frequency of i and j alone
                    square = (rates[point, i, i] - rates[point, j, j]) ** 2 / 4
                    turning = max(turning, -rates[point, i, j] * rates[point, j, i] - square)
        laps = exp(node.c_u[node.c_u.shape[0] - self.s])
        return max(pow(roughness / (ROUGHNESS * target), 1.0 / (self.m + 1)), h * sqrt(turning) / RADIANS,
                   h * laps * FEWEST)

    cdef double _error_at_end(self, OrbitNode node, Py_ssize_t k, Py_ssize_t end, double[:, :, ::1] rates,
                              Py_ssize_t row):
        """Of interval k, relative to each state's scale; also to its own value, for a state that keeps its sign."""
        cdef double[::1] u = node.c_u, scale = node.extent.error_scale, defect = self.state
        cdef double error = 0, total
        n, m, h = self.n, self.m, node.c_mesh[k + 1] - node.c_mesh[k]
        for i in range(n):
            total = -h * rates[row, i, n + self.s]
            for j in range(1, m + 1):
                total += self.gauss.node_slopes[end * m, j] * (u[(k * m + j) * n + i] - u[k * m * n + i])
            unit = 1 / scale[i]
            defect[i] = total * unit
            for j in range(n):
                self.response.matrix[i, j] = 4.0 * m * (i == j) - h * rates[row, i, j] * scale[j] * unit
        if self.response.factor(False) != 0:
            self.response.solve(defect)
        for i in range(n):
            size = scale[i]
            if node.c_signs[i] == 0 and (node.extent.low[i] * node.extent.high[i] > 0 or self._walls[0, i] == 0):
                size = min(size, 30 * abs(u[(k + end) * m * n + i]) + 1e-5 * size)
            error = max(error, abs(defect[i]) * scale[i] / size)
        return error

    cdef double _growth_beyond(self, double[:, ::1] rates, double time, double level):
        """The level, or if larger the real part of the rightmost eigenvalue times the time."""
        cdef double[:, ::1] shifted = self.response.matrix
        cdef double excess = 0
        for i in range(self.n):
            for j in range(self.n):
                shifted[i, j] = time * rates[i, j] - level * (i == j)
        if self.routh.unstable_count(shifted) != 0:
            self.problem.solve(shifted, 0)
            for i in range(self.n):
                excess = max(excess, self.problem.real[i])
        return level + excess

    def estimate_errors(self, OrbitNode node not None):
        """Fill in the extent, each interval's demand and stiffness, and the worst error of a solved node."""
        cdef double target = self.options.mesh_tolerance / self.strictness, e_folds = E_FOLDS
        cdef double error, fastest, growth, swelling, trace, square
        if node.transfers is None:
            raise ValueError("the orbit is not solved")
        self._rate_edges(node)
        cdef double[:, :, ::1] rates = node.c_edge_rates, inner = self._inner_rates(node) if self.clock else rates
        n, intervals = self.n, node.c_mesh.shape[0] - 1
        node.c_demand, node.c_stiffness = new_vector(intervals), new_vector(intervals)
        node.mesh_error = node.stiffest = 0
        for k in range(intervals):
            h, error, fastest, growth, swelling = node.c_mesh[k + 1] - node.c_mesh[k], 0, 0, 0, 0
            for end in range(2):
                trace = square = 0
                for i in range(n):
                    trace += rates[k + end, i, i]
                    for j in range(n):
                        square += rates[k + end, i, j] * rates[k + end, j, i]
                spread = sqrt(max(2 * square - trace * trace, 0.0)) if n == 2 else 0.0
                swelling = max(swelling, h * (trace + spread) / n)  # in the plane, the rightmost eigenvalue
                fastest = max(fastest, h * min(abs(trace), sqrt(n * abs(square))), h * sqrt(abs(square)))
                row = k * (self.m + 1) + end * self.m if self.clock else k + end
                error = max(error, self._error_at_end(node, k, end, inner, row) / target)
            for i in range(n):
                for j in range(n):
                    growth += node.transfers[k, i, j] * node.transfers[k, j, i]
            growth = max(0.5 * log(1 + abs(growth)), swelling)  # from the trace of G^2, or if unresolved from F_u's
            node.mesh_error, node.stiffest = max(node.mesh_error, error), max(node.stiffest, fastest)
            node.c_stiffness[k], node.c_demand[k] = fastest, max(pow(3 * error, 1.0 / (self.m + 1)), growth / e_folds)
            if self.clock:
                node.c_demand[k] = max(node.c_demand[k], self._linear_demand(node, k, inner, target))
            if n > 2 and 3 * e_folds < fastest < INFINITY:  # a transfer matrix hides growth that it fails to resolve
                node.c_demand[k] = self._growth_beyond(rates[k], h / e_folds, max(node.c_demand[k], LEAST_DEMAND))

    cdef double[::1] _next_mesh(self, double[::1] mesh, double[::1] demand):
        """None if the old one will do. The wanted density falls only so fast, in time and from mesh to mesh."""
        cdef Py_ssize_t count = len(demand), i = 0, wanted
        cdef double[::1] smooth = new_vector(count)
        cdef double total = 0, largest = 0, passed = 0
        for k in range(count):
            smooth[k] = max(LEAST_DEMAND, min(MOST_DEMAND, demand[k]))
        for sweep in range(2 * count):
            k = sweep if sweep < count else 2 * count - 1 - sweep
            j = (k + count - 1 if sweep < count else k + 1) % count
            smooth[k] = max(smooth[k], min(0.4 * smooth[j] * (mesh[k + 1] - mesh[k]) / (mesh[j + 1] - mesh[j]), 1.5))
        for k in range(count):
            total, largest = total + smooth[k], max(largest, smooth[k])
        wanted = QUANTUM * <Py_ssize_t> ceil(total / (GRACE * QUANTUM))
        if largest < GRACE and wanted > 0.8 * count:
            return None
        wanted = min(wanted, <Py_ssize_t> self.options.max_intervals)
        cdef double[::1] new = new_vector(wanted + 1)
        for k in range(wanted):
            while i < count - 1 and passed + smooth[i] < k * total / wanted:
                i, passed = i + 1, passed + smooth[i]
            new[k] = mesh[i] + (mesh[i + 1] - mesh[i]) * (k * total / wanted - passed) / smooth[i]
        new[wanted] = 1
        return new

    cpdef weigh(self, OrbitNode node, double[::1] sizes):
        """Give a new node the metric in which its states have these sizes."""
        cdef double[::1] u = node.c_u, mesh = node.c_mesh
        cdef double[::1] scale = new_vector(self.n + self.s), weights = new_vector(len(u))
        n, m, s, intervals = self.n, self.m, self.s, mesh.shape[0] - 1
        for i in range(n):
            scale[i] = sizes[i]
        scale[n] = LOG_PERIOD_SCALE
        for j in range(1, s):
            scale[n + j] = self.field.parameter_scale(j - 1, u[u.shape[0] - s + j])
        scale[n + 1] = min(scale[n + 1], 30 * (self.width + abs(u[u.shape[0] - 1] - self.origin)))
        for k in range(intervals + 1):
            length = mesh[k + 1] - mesh[k] if k < intervals else 0.0
            for j in range(m if k < intervals else 1):
                share = length + (mesh[k] - mesh[k - 1] if j == 0 and k > 0 else 0.0)
                root = sqrt(share * self.gauss.node_weights[j])
                for i in range(n):
                    weights[(k * m + j) * n + i] = root / scale[i]
        for j in range(s):
            weights[u.shape[0] - s + j] = 1 / scale[n + j]
        node.c_scale, node.c_weights = scale, weights

    cdef double[::1] _interpolated(self, double[::1] vector, double[::1] mesh, double[::1] times):
        if vector is None:
            return None
        cdef double[::1] new = new_vector(len(times) * self.n + self.s)
        interpolate_into(mesh, self.gauss.nodes, vector, times, new, self.n)
        for j in range(1, self.s + 1):
            new[new.shape[0] - j] = vector[vector.shape[0] - j]
        return new

    cpdef OrbitNode remeshed(self, OrbitNode node, double[::1] mesh, double[::1] sizes, bint damped):
        """The node interpolated, not solved, on another mesh; on its own if that is None."""
        cdef OrbitNode new = <OrbitNode> node.clone(), source = node if node.twin is None else node.twin
        cdef double[::1] times
        if mesh is not None:
            times, new.c_mesh = node_times(mesh, self.gauss.nodes), copied(mesh)
            new.c_u, new.twin = self._interpolated(source.c_u, source.c_mesh, times), None
            for j in range(1, self.s + 1):
                new.c_u[new.c_u.shape[0] - j] = node.c_u[node.c_u.shape[0] - j]
            new.c_tangent = self._interpolated(node.c_tangent, node.c_mesh, times)
            new.c_acceleration = self._interpolated(node.c_acceleration, node.c_mesh, times)
            new.transfers, new.c_edge_rates, new.c_demand, new.c_stiffness = None, None, None, None
        new.damped = damped
        self.weigh(new, sizes)
        return new

    def exact(self, OrbitNode node not None):
        """The node on the mesh on which it was solved."""
        cdef OrbitNode new, twin = node.twin
        if twin is None:
            return node
        new = self.remeshed(node, twin.c_mesh, node.c_scale, node.damped)
        new.transfers, new.c_edge_rates, new.c_demand = twin.transfers, twin.c_edge_rates, twin.c_demand
        new.c_stiffness, new.point = twin.c_stiffness, node.point
        if node.tangent[len(node.c_u) - self.s:].tolist() == twin.tangent[len(twin.c_u) - self.s:].tolist():
            new.c_tangent = twin.c_tangent  # unless the node was given another
        return new

    def adapted(self, OrbitNode node not None, double stretch=1):
        """An inspected node on its next mesh, with the states' scales stretched by a factor."""
        if not node.inspected or node.c_demand is None:
            return node.copy(longest=self.max_step)
        cdef double[::1] sizes = copied(node.extent.step_scale)
        for i in range(self.n):
            sizes[i] *= stretch
        new = self.remeshed(node, self._next_mesh(node.c_mesh, node.c_demand), sizes, node.stiffest > STIFF)
        cdef double rest = 0 if self.clock else new.distance_to_rest()
        new.longest = min(self.max_step, 0.7 * rest if rest > 0 else INFINITY)  # never through zero amplitude
        return new

    cdef double[:, ::1] _box(self, OrbitNode node):
        """The least and the greatest value of each independent state."""
        cdef double[:, ::1] box = new_matrix(2, self.n)
        for i in range(self.n):
            low, high, sign = node.extent.low[i], node.extent.high[i], node.c_signs[i]
            if sign:
                low, high = sign * exp(low if sign > 0 else high), sign * exp(high if sign > 0 else low)
            box[0, i], box[1, i] = low, high
        return box

    cpdef bint may_be_outside(self, Node node) except -1:
        if not self.walled:
            return False
        box = self._box(node)
        return self.box_is_outside(box[0], box[1])

    def diverges(self, OrbitNode node not None):
        if not (node.extent.amplitude > 10 or self.clock):
            return False
        box = self._box(node)
        return any([max(-box[0, i], box[1, i]) > 1e8 * self._scales[i] for i in range(self.n)])

    def faded(self, OrbitNode node not None):
        """The states, held as logarithms, that have all but reached their invariant planes."""
        cdef double level = EXTINCT
        return [i for i in range(self.n) if node.c_signs[i] and exp(node.extent.high[i]) < level * self._scales[i]]
