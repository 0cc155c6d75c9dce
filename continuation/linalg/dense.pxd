cdef double[::1] new_vector(Py_ssize_t size)
cdef double[:, ::1] new_matrix(Py_ssize_t rows, Py_ssize_t columns)
cdef double[:, :, ::1] new_stack(Py_ssize_t count, Py_ssize_t rows, Py_ssize_t columns)
cdef double complex[::1] new_complex_vector(Py_ssize_t size)
cdef double[::1] copied(const double[::1] vector)
cdef double make_unit(double[::1] vector)
cdef void multiply(double[:, ::1] a, double[:, ::1] b, double[:, ::1] product)


cdef class LU:
    cdef readonly double[:, ::1] matrix  # to be filled in; `factor` overwrites it
    cdef readonly double sign  # of the determinant; 0 if the matrix is singular or not finite
    cdef double[::1] row_factors
    cdef Py_ssize_t[::1] pivots

    cpdef double factor(self, bint equilibrate=*)
    cpdef void solve(self, double[::1] b)
    cpdef void solve_transposed(self, double[::1] b)
    cdef double log_determinant(self)


cdef inline double largest_entry(double[::1] vector) noexcept:
    cdef double largest = 0
    for i in range(vector.shape[0]):
        largest = max(largest, abs(vector[i]))
    return largest


cdef inline void copy_matrix(double[:, ::1] source, double[:, ::1] target) noexcept:
    """Much faster on small matrices than the assignment of a slice."""
    for i in range(target.shape[0]):
        for j in range(target.shape[1]):
            target[i, j] = source[i, j]
