from continuation.solver.node cimport Node


cdef class Extent:  # of each of the n states over an orbit, in the orbit's own variables
    cdef double[::1] low, high, mean, spread  # the last is the standard deviation
    cdef double[::1] step_scale, error_scale  # the sizes against which steps and errors are measured
    cdef double amplitude  # the largest swing, relative to its state's size


cdef class OrbitNode(Node):
    # The discretisation
    cdef double[::1] c_mesh  # (N + 1,) from 0 to 1
    cdef double[::1] c_signs  # (n,) 0 for a state that is held as it is, else the sign of one held as log|x|
    cdef double[::1] c_scale  # (n + s,) of the states and the scalars
    cdef public bint damped  # collocation is at the Radau points, not the Gauss points
    cdef readonly OrbitNode twin  # the same orbit, solved on a mesh of its own; this one is then only interpolated

    # From Newton's method
    cdef double[:, :, ::1] transfers  # (N, n, n) across each interval, in scaled states
    cdef double[::1] c_growth  # (n,) the diagonal of the integral of F_u
    cdef readonly double last_correction  # those two predate it

    # From inspection
    cdef Extent extent
    cdef double[:, :, ::1] c_edge_rates  # (N + 1, n, n + s + 1) [F_u, F_scalars, F] at the mesh points
    cdef double[::1] c_demand  # (N,) the intervals that each should become
    cdef double[::1] c_stiffness  # (N,) each one's length times its fastest rate
    cdef readonly double stiffest
    cdef readonly double mesh_error  # in tolerances
