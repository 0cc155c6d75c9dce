cdef class Node:
    cdef double[::1] c_u  # the unknowns; the last are the free parameters
    cdef double[::1] c_tangent  # of any length
    cdef double[::1] c_weights  # the metric: |v| = |weights * v|_2
    cdef double[::1] c_acceleration  # the derivative of the tangent, for the predictor; None if unknown
    cdef public double orientation  # the sign of det [F_u; tangent]; 0 at a singular solution
    cdef public double log_determinant  # log |det [F_u; normal]|, up to a constant
    cdef public double accuracy  # the scaled size of the error left by Newton's method
    cdef public bint inspected  # whether the stability and the test functions are filled in
    cdef public bint stable
    cdef public bint neutral  # neither stable nor unstable, to within rounding: a centre, or one of a continuum
    cdef public double length  # of the step that led here; 0 if none did
    cdef public double longest  # the next step may be
    cdef public double slack  # tolerances by which the next step may end its correction early
    cdef public object event_values  # of the user's event functions, once they are known
    cdef public object point  # set on special points

    cpdef Node clone(self)
    cpdef Node moved_to(self, double[::1] guess)
    cdef double c_speed(self)
