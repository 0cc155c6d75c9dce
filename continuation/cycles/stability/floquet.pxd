from continuation.cycles.discretisation.node cimport OrbitNode


cdef class Cycle(OrbitNode):
    cdef double complex[::1] c_exponents  # (n - 1,) the logs of the nontrivial multipliers, by falling modulus
    cdef double[::1] c_contraction  # (N,) each interval's strongest contraction of a mode that is not negligible
    cdef public double exponent_noise  # from discretisation
    cdef public bint near_hopf  # whether the family has kept to its Hopf point's normal form so far
