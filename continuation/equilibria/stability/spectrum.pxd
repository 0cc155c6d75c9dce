from continuation.equilibria.newton.algebraic cimport AlgebraicNode

cpdef enum:  # the columns of a spectrum, which has a row for each eigenvalue
    REAL
    IMAGINARY
    SLOPE  # of the real part, along the node's tangent; NaN if unknown
    NOISE  # of the real part, from rounding
    IMAGINARY_SLOPE
    COLUMNS


cdef class Equilibrium(AlgebraicNode):
    cdef double[:, ::1] c_spectrum
    cdef public bint complete  # whether the spectrum surely holds every unstable eigenvalue
    cdef public int unstable  # their number by Routh-Hurwitz, or UNDECIDED
