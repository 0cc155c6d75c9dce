from continuation.linalg.dense cimport LU
from continuation.runs.stepper cimport Stepper


cdef class Rosenbrock(Stepper):
    # From `prepare`
    cdef double[:, ::1] jacobian
    cdef double[::1] drift  # (n,) the derivative of the rates by the time
    cdef double fastest  # an estimate of the Jacobian's spectral radius
    cdef double[::1] mode  # (n,) tends to the eigenvector of that, from step to step

    cdef double[::1] side  # (n,) work space
    cdef LU lu

    cdef void estimate_fastest(self, double *u) noexcept
    cdef double error_between(self, double *u, double h, double *out) except? -1
