"""The loops over a mesh: its times, its refinement, and Lagrange interpolation within its intervals."""

from continuation.linalg.dense cimport new_matrix, new_vector

import numpy as np


cpdef node_times(const double[::1] mesh, const double[::1] fractions):
    """The times at these fractions (from 0 to 1) of every interval, each once."""
    intervals, degree = mesh.shape[0] - 1, fractions.shape[0] - 1
    cdef double[::1] times = new_vector(intervals * degree + 1)
    for interval in range(intervals):
        for j in range(degree):
            times[interval * degree + j] = mesh[interval] + (mesh[interval + 1] - mesh[interval]) * fractions[j]
    times[intervals * degree] = 1
    return times.base


cpdef subdivide(const double[::1] mesh, pieces):
    """Split each interval into equal pieces: one number for all, or one for each."""
    cdef Py_ssize_t place = 0, total = 0, intervals = len(mesh) - 1
    cdef double[::1] counts = new_vector(intervals)
    counts.base[:] = pieces
    for interval in range(intervals):
        total += <Py_ssize_t> counts[interval]
    cdef double[::1] out = new_vector(total + 1)
    for interval in range(intervals):
        for j in range(<Py_ssize_t> counts[interval]):
            out[place] = mesh[interval] + (mesh[interval + 1] - mesh[interval]) * j / counts[interval]
            place += 1
    out[place] = mesh[intervals]
    return out.base


cdef void interpolate_into(
    const double[::1] mesh, const double[::1] nodes, const double[::1] values, const double[::1] times, double[::1] out,
    Py_ssize_t n,
):
    """`values` and `out` begin with rows of n numbers: one for each node, and one for each time."""
    cdef Py_ssize_t interval = 0, degree = len(nodes) - 1
    cdef double[:, ::1] table = new_matrix(2, degree + 1)
    cdef double[::1] barycentric = table[0], basis = table[1]
    cdef double left, right, total
    for j in range(degree + 1):
        total = 1
        for k in range(degree + 1):
            total *= nodes[j] - nodes[k] if k != j else 1.0
        barycentric[j] = 1 / total
    for row in range(times.shape[0]):
        while interval < mesh.shape[0] - 2 and times[row] > mesh[interval + 1]:
            interval += 1
        while interval > 0 and times[row] < mesh[interval]:
            interval -= 1
        s = (times[row] - mesh[interval]) / (mesh[interval + 1] - mesh[interval])
        left = right = 1
        for j in range(degree + 1):
            basis[j] = barycentric[j] * left
            left *= s - nodes[j]
        for j in range(degree, -1, -1):
            basis[j] *= right
            right *= s - nodes[j]
        first = interval * degree * n
        for i in range(n):
            total = 0
            for j in range(1, degree + 1):
                total += basis[j] * (values[first + j * n + i] - values[first + i])
            out[row * n + i] = values[first + i] + total


def evaluate(mesh, nodes, values, times):
    """(N m + 1, n) values at the `nodes` of each interval -> (len(times), n)"""
    out = np.empty((len(times), values.shape[1]))
    interpolate_into(mesh, nodes, values.ravel(), times, out.ravel(), values.shape[1])
    return out
