from continuation.cycles.discretisation.condensation cimport Chain, Interval
from continuation.cycles.discretisation.node cimport OrbitNode
from continuation.solver.system cimport System


cdef class Tables:  # of a `Scheme`
    cdef const double[::1] nodes, node_weights, points, weights, top
    cdef const double[:, ::1] values, slopes, node_slopes


cdef class CollocationSystem(System):
    cdef readonly Py_ssize_t work  # the intervals solved so far
    cdef readonly Py_ssize_t n, s  # states and scalars
    cdef Py_ssize_t m  # the degree
    cdef Tables gauss, radau
    cdef double[:, ::1] _periodic  # the seam x_N - x_0 = 0
    cdef readonly bint rotates  # whether any state is an angle
    cdef readonly Py_ssize_t clock  # the field's input for the phase of a forcing; 0 if there is none

    cdef Interval interval
    cdef Chain chain
    cdef double[::1] rises  # (m,) of one state, from an interval's left end to its other nodes
    cdef double[:, :, ::1] rates  # (m, n, n + s + 1) at an interval's collocation points
    cdef double[:, ::1] conditions  # (s, (m + 1) n) its nodes' part of the conditions on the whole orbit
    cdef double[::1] state, slope  # (n,) at one point: u, and dx/du

    cdef double _set_scalars(self, double[::1] u)
    cdef int _rates(self, double[::1] signs, double period, double[:, :, ::1] out, Py_ssize_t row) except -1
    cdef double[:, :, ::1] c_flow(self, double[::1] signs, double[::1] x, Py_ssize_t skip, double[::1] u,
                                  double[::1] times)
    cdef int _condense(self, OrbitNode node, Py_ssize_t k, double period, double[:, :, ::1] local) except -1
    cdef void _weigh_conditions(self, OrbitNode node, Py_ssize_t k, double[::1] planes)
    cdef double _add(self, OrbitNode node, double[::1] change, double[::1] target)
    cdef void _keep_transfers(self, OrbitNode node, double[:, :, ::1] local)
    cpdef bint newton(self, OrbitNode node, double[:, ::1] seam, double[::1] planes, double tolerance) except -1
