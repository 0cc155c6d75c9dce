from continuation.linalg.dense cimport LU


cdef class Interval:
    cdef double[:, ::1] equations  # (m n, m n + n + s + 1) the matrix, then the right sides
    cdef double[:, ::1] columns  # the right sides, as LAPACK wants them
    cdef int[::1] pivots

    cdef int eliminate(self) except -1
    cdef int _eliminate_by_lapack(self) except -1


cdef class Chain:
    cdef Py_ssize_t n, s, degree
    cdef double[:, ::1] seam  # (n, 2 n + s + 1) on (x_N, x_0, scalars), then the residual
    cdef double[:, ::1] on_scalars  # (s, s) that part of the conditions on the whole orbit
    cdef double[::1] solution  # for all unknowns

    cdef double[:, ::1] work  # (2 n + s, 3 n + s + 1)
    cdef double[:, :, ::1] kept  # (N, n, 3 n + s + 1) the rows of each join that later give its middle point
    cdef double[:, :, ::1] local  # (N, m n, n + s + 1) each interval's [G, S, r]
    cdef LU ends  # the last link with all conditions, for (x_N, x_0, scalars)
    cdef double[::1] known

    cdef void resize(self, Py_ssize_t intervals)
    cdef void append(self, Py_ssize_t interval, double[:, ::1] conditions)
    cdef double close(self)
    cdef double log_determinant(self)
    cdef void solve(self, bint tangent)
