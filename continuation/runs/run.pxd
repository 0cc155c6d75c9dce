from continuation.equations.compiled cimport CompiledField


cpdef enum Status:
    RUNNING
    CAPTURED  # by one of the sinks
    RESTING
    ESCAPED  # to infinity, beyond a wall, or to where the model is not defined
    EXHAUSTED  # it needs more steps than it may take, or than its record holds


cdef class Run:
    cdef CompiledField field
    cdef readonly Py_ssize_t n
    cdef double[::1] scales, turns  # (n,) the states' typical sizes, and the periods of those that are angles
    cdef double[:, ::1] walls  # floors and ceilings, in the order of the field's places
    cdef double[::1] ceilings  # (n,) the magnitudes at which states count as infinite
    cdef readonly double memory  # how much of its past a run's future depends on

    cdef double[:, ::1] sinks, radii  # (sinks, n) places whose fate is known, and the boxes that share it
    cdef readonly Py_ssize_t sink  # the box in which the run is; -1 if none
    cdef double entered  # when it got there

    # The record
    cdef readonly Py_ssize_t rows
    cdef double[::1] t  # (capacity,)
    cdef double[:, ::1] x  # (capacity, n)
    cdef readonly Py_ssize_t steps  # since the start
    cdef readonly double plain_steps, stiff_steps  # ever tried, with those of neighbouring runs; they tell the cost

    # For Lyapunov exponents
    cdef double[::1] growth  # the logarithm of each direction's
    cdef double volume, turnover  # the logarithm of a volume's growth, and the sum of its changes in either sense

    cdef bint begin(self, double[::1] z) except -1
    cdef int step(self) except -1
    cdef int seed_directions(self) except -1
    cdef int stretching_step(self) except -1
    cdef int forget(self, Py_ssize_t dropped) except -1

    cdef int make_room(self) except -1
    cdef Status arrival(self, bint may_be_captured) noexcept
    cdef bint is_outside(self, Py_ssize_t row) noexcept
    cdef double gap(self, double x, double y, Py_ssize_t i) noexcept
    cpdef Py_ssize_t row_before(self, double t) noexcept


cdef double orthonormalise(double[:, ::1] frame, Py_ssize_t j, Py_ssize_t length) noexcept
