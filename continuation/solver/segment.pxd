from continuation.solver.node cimport Node


cdef class Segment:
    cdef readonly Node a, b
    cdef readonly Node before  # the start of the step that led to `a`, if any
    cdef readonly double length  # of the chord
    cdef readonly double ka, kb  # the factors that give each tangent that length; negative if it points back
    cdef readonly double turn  # the angle between the tangents, or 4 times their mean's distance from the chord
    cdef readonly bint flipped  # whether the orientation changes
    cdef readonly double leaving, arriving, mean  # slopes of the scaled last parameter by arclength
    cdef object _normal

    cdef void join(self, Node a, Node b, Node before)
    cpdef int doubt(self, double shortest=*) except -1
    cpdef double position(self, u)
    cpdef double pace(self, Node node)
    cpdef bint turns_back(self, double noise) except -1
    cpdef bint may_dip(self, double before, double at_a, double at_b, double noise)


cdef Segment segment_between(Node a, Node b, Node before)
