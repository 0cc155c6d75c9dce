from continuation.runs.velocity cimport Velocity

cdef enum:
    PARTS = 4  # of a step's polynomial


cdef class Stepper:
    cdef Velocity velocity
    cdef Py_ssize_t n
    cdef double exponent  # of the error, in the factor by which the step should shrink
    cdef double stiffness  # the last step's length, times the fastest rate
    cdef double[:, ::1] stages

    cdef int prepare(self, double *u, double *g, double h) except -1
    cdef double attempt(self, double *u, double *g, double h, double *out, double *g_out) except? -1


cdef inline double along(double start, double *out, Py_ssize_t n, double s) noexcept:
    """One coordinate, a fraction s of the way through a step. `out` points at its entry in the step's first part."""
    return start + s * (out[0] - start + (1 - s) * (out[n] + s * (out[2 * n] + (1 - s) * out[3 * n])))
