from continuation.equilibria.newton.algebraic cimport AlgebraicNode


cdef class CriticalNode(AlgebraicNode):
    cdef double[:, ::1] c_borders  # the vectors that border the singular matrix, in scaled states
    cdef double[:, ::1] c_null  # (2 blocks, n) its right, then its left null vectors
    cdef public double rate  # the unit of A in that matrix
