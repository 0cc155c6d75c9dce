from continuation.runs.rosenbrock cimport Rosenbrock
from continuation.runs.run cimport Run
from continuation.runs.stepper cimport Stepper
from continuation.runs.velocity cimport Velocity


cdef class FlowRun(Run):
    cdef Velocity velocity
    cdef list planes  # which states are a factor of their own rate
    cdef public double tolerance  # on the relative error of a step
    cdef public double sense  # of the next run: -1 if time is to run backwards

    cdef double[:, ::1] u  # (capacity, 4 n) the parts of the step that led to each row; see `Stepper`
    cdef double[::1] g, g_out  # (n,) the rates at the last row, and at the end of an attempt
    cdef double h  # the next step
    cdef double allowed  # the step that would just have met the tolerance, last time
    cdef int quiet  # the latest steps that grew all they could, and changed nothing

    cdef Stepper explicit
    cdef Rosenbrock implicit
    cdef readonly bint is_stiff  # whether the next step is implicit
    cdef Py_ssize_t implicit_steps  # since the start
    cdef int doubts  # the latest steps that spoke for the other method, less those that did not
    cdef int patience  # the doubts at which the implicit method is tried

    # For Lyapunov exponents
    cdef bint has_neighbours
    cdef double[:, :, ::1] neighbours  # (directions, capacity, 4 n) like `u`, of runs that take the same steps
    cdef double[:, ::1] frame  # (directions, capacity 4 n) their scaled offsets, over the run's memory
    cdef double[::1] separations  # (n,) the unit of those offsets
    cdef double[::1] g_neighbour  # (n,) work space
    cdef Py_ssize_t loose_steps  # since the offsets were last made orthonormal

    cdef void choose_first_step(self) noexcept
    cdef double open_step(self) noexcept
    cdef void read_past_of(self, double *table, Py_ssize_t row) noexcept
    cdef double attempt(self, Stepper stepper, double *u, double *g, double h, double *g_out) except? -1
    cdef double proposed_growth(self, double error, double exponent) noexcept
    cdef void choose_method(self, double stiffness) noexcept
    cdef bint has_settled(self, double growth) noexcept
    cdef void renormalise(self) noexcept
    cdef double offset(self, Py_ssize_t row, double s, Py_ssize_t anchor, Py_ssize_t i) noexcept
    cdef bint dies_out(self) except -1
    cdef int plain_step(self) except -1
