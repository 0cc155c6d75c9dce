cdef class Eigenproblem:
    cdef readonly double[::1] real, imaginary  # (n,) NaN on failure
    cdef readonly double[:, ::1] right, left  # (n, n) vectors as rows; of a pair, the real and the imaginary part
    cdef double[:, ::1] transposed  # LAPACK reads by columns
    cdef double[::1] work

    cpdef void solve(self, double[:, ::1] a, int sides=*)
    cdef bint _load(self, double[:, ::1] a)
    cdef bint _balance(self)
    cdef void _reduce_to_hessenberg(self)
    cdef double complex[::1] rightmost_first(self)


cdef void sort_rightmost(double complex[::1] values)


cdef class RouthTable:
    cdef double[:, ::1] polynomial, column  # (2, n + 1): values, then the sums of their terms' sizes
    cdef double[:, :, ::1] powers

    cdef void _characteristic(self, double[:, ::1] a)
    cpdef int unstable_count(self, double[:, ::1] a) except -2


cpdef enum:
    UNDECIDED = -1  # the count, where rounding or the matrix's size prevents it
