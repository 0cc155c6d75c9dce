cdef class Function:
    cdef readonly Py_ssize_t width, size  # of its inputs, and of its outputs

    cdef int apply(self, double *inputs, double *outputs) except -1
    cdef int evaluate(self, double[::1] inputs, double[::1] outputs) except -1


cdef class CompiledField:
    cdef readonly object equations
    cdef readonly tuple free  # the positions of the free parameters among all
    cdef readonly Py_ssize_t n, k  # independent states, and free parameters
    cdef readonly double noise  # the relative error of a first derivative
    cdef double[::1] c_lower, c_upper  # (k,) the ranges
    cdef double[::1] c_pivots  # (k,) from where decades are counted; zero for the user's ranges
    cdef double[:, ::1] c_laws  # (m, n): the dependent states are totals - laws @ x
    cdef double[::1] c_totals  # (m,)
    cdef Py_ssize_t[::1] c_places  # (n + m,) of the independent, then the dependent states among the user's

    cdef double[::1] f  # (n,) at the point last evaluated
    cdef double[:, ::1] f_z  # (n, n + k) there
    cdef double[:, ::1] f_zv  # (n, n + k) its derivative along the direction last given

    cdef Function _jet, _curvature
    cdef double[::1] c_inputs  # of those functions: the states, all parameters, the totals, then directions
    cdef Py_ssize_t _fixed  # how many of them come before the directions
    cdef Py_ssize_t[::1] c_slots  # (k,) where the free parameters go in them
    cdef double[::1] _jet_outputs, _curvature_outputs

    cdef void move_to(self, double[::1] u)
    cdef int evaluate(self) except -1
    cdef int evaluate_at(self, double[::1] u) except -1
    cdef int differentiate_along(self, double[::1] direction) except -1
    cdef double complex[::1] multilinear(self, tuple vectors)
    cpdef double parameter_scale(self, Py_ssize_t j, double value)


cdef class Formula:
    cdef CompiledField field
    cdef Function function
    cdef Py_ssize_t[::1] sources  # of its inputs, among the user's states followed by all parameters
    cdef double[::1] known, inputs, output

    cdef double value(self, double[::1] x, double[::1] u)
