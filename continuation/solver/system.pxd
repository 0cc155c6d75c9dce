from continuation.equations.compiled cimport CompiledField, Formula
from continuation.solver.node cimport Node
from continuation.solver.segment cimport Segment


cdef class System:
    cdef readonly CompiledField field
    cdef readonly object options
    cdef public double tolerance  # on the last Newton correction
    cdef readonly double max_step
    cdef double[::1] _scales  # (n,) the typical size of each independent state
    cdef readonly object floors, ceilings  # of the user's states
    cdef readonly bint walled  # whether any of those is finite
    cdef double[:, ::1] _walls  # the same, in the order of the field's places

    # One step, in the order in which the loop asks
    cpdef Node prepare(self, Node node)
    cpdef Node solve(self, Node base, double[::1] guess, double[::1] normal, double tolerance)
    cpdef inspect(self, Node node)
    cpdef list special_points(self, Segment segment)
    cpdef bint may_be_outside(self, Node node) except -1
    cpdef Node closure(self, Segment segment, Node start)
    cpdef double cost(self, Node node)
    cpdef arrival(self, list path)

    cpdef Node correct(self, Node base, double[::1] guess, double[::1] normal, bint iterate=*)
    cpdef tuple peak(self, Node node, Formula formula)
    cpdef bint in_range(self, Node node, double slack=*)
    cdef bint box_is_outside(self, double[::1] low, double[::1] high)
