cpdef int checkpoint() except -1
cdef int spend(double operations) except -1
