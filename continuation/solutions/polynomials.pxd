cpdef node_times(const double[::1] mesh, const double[::1] fractions)
cpdef subdivide(const double[::1] mesh, pieces)
cdef void interpolate_into(
    const double[::1] mesh, const double[::1] nodes, const double[::1] values, const double[::1] times, double[::1] out,
    Py_ssize_t n,
)
