from continuation.linalg.dense cimport LU
from continuation.equations.compiled cimport CompiledField
from continuation.solver.node cimport Node
from continuation.solver.system cimport System


cdef class AlgebraicNode(Node):
    cdef double[:, ::1] c_jacobian  # (n, n + k) f_z; None on the sparse back end


cdef class Linearisation:
    cdef double[::1] c_vector  # the residual, which `solve` turns into the scaled correction
    cdef public double sign, log_determinant  # of the bordered matrix
    cdef public bint costly  # whether one factorisation should serve several corrections

    cpdef bint evaluate(self, AlgebraicNode node) except -1
    cpdef bint factor(self, AlgebraicNode node, double[::1] normal) except -1
    cpdef solve(self)
    cpdef double norm(self)
    cpdef double[::1] pooled(self, double[::1] vector)


cdef class DenseLinearisation(Linearisation):
    cdef CompiledField field
    cdef LU lu

    cdef bint scaled_jet(self, double[::1] u, double[::1] weights) except -1


cdef class AlgebraicSystem(System):
    cdef readonly Linearisation linearisation
    cdef double[::1] _first_scales  # (n,) the states' typical sizes at the start
    cdef double state_stride

    cdef bint _may_return(self, Node a, Node b, Node start)
    cdef (double, double) _growth_and_drift(self, Node node)
