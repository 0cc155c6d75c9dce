from continuation.linalg.dense cimport LU
from continuation.equations.compiled cimport CompiledField, Function


cdef class Rosenbrock:
    cdef CompiledField field
    cdef Function rates
    cdef Py_ssize_t n
    cdef double sense  # -1 if time runs backwards
    cdef Py_ssize_t clock  # see `Field`
    cdef double phase  # of the forcing, where the step begins
    cdef double[::1] drift  # (n,) the derivative of the rates by that phase
    cdef double[::1] signs  # 0 for a state that is held as it is, else the sign of one held as log|x|
    cdef double[::1] moving  # 0 for a state that is absent, and so stays in its invariant plane; else 1
    cdef double[::1] floors  # the size below which a state's error is absolute
    cdef double[::1] relative  # 1 where the error is relative above that; 0 for logarithms and angles

    cdef double[::1] slope, f, argument, shifted  # (n,) work space; the first is dx/du
    cdef double[:, ::1] jacobian, stages
    cdef LU lu

    cdef bint velocity(self, double[::1] u, double[::1] g) except -1
    cdef bint linearise(self, double[::1] u, double[::1] g) except -1
    cdef double attempt(self, double[::1] u, double[::1] g, double h, double[::1] out) except? -1
