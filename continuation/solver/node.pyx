"""One solution of a defining system. Each kind of solution extends `Node` by its own fields.

Compiled code reads the typed views such as `c_u`, and Python the same numbers as the NumPy array `u`. Clones share
their arrays, so only a node that is new writes into one: assigning to a property replaces the array by a copy.
"""

from libc.math cimport sqrt

from continuation.linalg.dense cimport copied, new_vector


cdef class Node:
    def __init__(self, u, tangent, weights):
        self.c_u = copied(u)
        self.c_tangent = copied(tangent)
        self.c_weights = copied(weights)
        self.c_acceleration = None

    cpdef Node clone(self):
        """An ordinary solution, even if this one is a special point. A subclass passes its own fields on too."""
        cdef Node node = type(self).__new__(type(self))
        node.c_u, node.c_tangent, node.c_weights = self.c_u, self.c_tangent, self.c_weights
        node.c_acceleration, node.event_values = self.c_acceleration, self.event_values
        node.orientation, node.log_determinant, node.accuracy = self.orientation, self.log_determinant, self.accuracy
        node.inspected, node.stable, node.neutral = self.inspected, self.stable, self.neutral
        node.length, node.longest, node.slack = self.length, self.longest, self.slack
        return node

    cpdef Node moved_to(self, double[::1] guess):
        """An unsolved node with this one's metric and discretisation."""
        node = self.clone()
        node.c_u, node.c_acceleration, node.event_values = copied(guess), None, None
        node.orientation, node.length, node.inspected, node.stable = 0, 0, False, False
        node.neutral = False
        return node

    def copy(self, **changes):
        """A clone with a `u` of its own."""
        node = self.clone()
        node.c_u = copied(self.c_u)
        for name, value in changes.items():
            setattr(node, name, value)
        return node

    def as_limit(self, **changes):
        """A copy that stands for the end of a branch, where the defining system is singular."""
        return self.copy(orientation=0.0, stable=False, neutral=False, inspected=False, **changes)

    cdef double c_speed(self):
        cdef double square = 0
        for i in range(self.c_tangent.shape[0]):
            square += (self.c_weights[i] * self.c_tangent[i]) ** 2
        return sqrt(square)

    @property
    def u(self):
        return self.c_u.base

    @u.setter
    def u(self, values):
        self.c_u = copied(values)

    @property
    def tangent(self):
        return self.c_tangent.base

    @tangent.setter
    def tangent(self, values):
        self.c_tangent = copied(values)

    @property
    def weights(self):
        return self.c_weights.base

    @weights.setter
    def weights(self, values):
        self.c_weights = copied(values)

    @property
    def acceleration(self):
        return (new_vector(len(self.c_u)) if self.c_acceleration is None else self.c_acceleration).base

    @property
    def speed(self):
        """The length of the tangent."""
        return self.c_speed()

    @property
    def direction(self):
        """The tangent of unit length."""
        return self.tangent / self.c_speed()

    @property
    def across(self):
        """The normal of the plane at right angles to the tangent."""
        cdef double[::1] normal = copied(self.c_tangent)
        for i in range(normal.shape[0]):
            normal[i] *= self.c_weights[i] * self.c_weights[i]
        return normal.base
