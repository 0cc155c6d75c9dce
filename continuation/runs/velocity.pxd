from libc.math cimport exp

from continuation.equations.compiled cimport Function

cdef enum:
    DEEPEST_LOG = -300  # below exp(this), a state no longer affects any per-capita rate


cdef class Velocity:
    cdef Py_ssize_t n
    cdef object field
    cdef Function rates
    cdef Function jet  # None if the Jacobian comes from differences
    cdef double[::1] inputs, outputs  # of those two

    # The coordinates, each (n,)
    cdef double[::1] signs  # 0 for a state that is held as it is, else the sign of one held as log|x|
    cdef double[::1] senses  # 1; -1 if time runs backwards; 0 for a state that is absent, and so stays in its plane
    cdef double[::1] relative  # 1 where errors are relative to the state; 0 for logarithms and angles
    cdef double[::1] sizes  # typical of a coordinate

    cdef bint is_timed  # whether g depends on the time
    cdef Py_ssize_t clock  # see `Field`
    cdef double phase  # of the forcing, where the step begins
    cdef double[::1] moved, shifted  # (n,) work space for differences

    cdef int move_to(self, double[::1] z) except -1
    cdef void set_time(self, double elapsed, double *u) noexcept
    cdef bint evaluate(self, double elapsed, double *u, double *g) except -1
    cdef int linearise(self, double *u, double *g, double[:, ::1] jacobian) except -1
    cdef double error_of(self, double *change, double *before, double *after) noexcept


cdef inline double state_of(double sign, double u) noexcept:
    return sign * exp(u if u > DEEPEST_LOG else DEEPEST_LOG) if sign else u


cdef inline double error_scale(Velocity velocity, Py_ssize_t i, double magnitude) noexcept:
    """By which an error in coordinate i is measured. Below a millionth of a state's typical size, it is absolute."""
    return 1e-6 * velocity.sizes[i] + magnitude if velocity.relative[i] else 1.0
