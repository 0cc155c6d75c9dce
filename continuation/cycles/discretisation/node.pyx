"""An orbit on its mesh. The unknowns are u = (U, log T, p): the node values of n states, then s scalars."""

from libc.math cimport INFINITY, sqrt

from continuation.linalg.dense cimport copied, new_matrix

import numpy as np


cdef class Extent:
    def __init__(self, Py_ssize_t n):
        cdef double[:, ::1] rows = new_matrix(6, n)
        self.low, self.high, self.mean, self.spread = rows[0], rows[1], rows[2], rows[3]
        self.step_scale, self.error_scale = rows[4], rows[5]


cdef class OrbitNode(Node):
    def __init__(self, u, mesh, signs, scale, bint damped=False):
        zeros = np.zeros(len(u))
        Node.__init__(self, u, zeros, zeros)
        self.c_mesh, self.c_signs, self.c_scale, self.damped = copied(mesh), copied(signs), copied(scale), damped
        self.transfers, self.c_growth, self.c_edge_rates, self.c_demand, self.c_stiffness = None, None, None, None, None
        self.extent = Extent(len(signs))

    cpdef Node clone(self):
        cdef OrbitNode node = <OrbitNode> Node.clone(self)
        node.c_mesh, node.c_signs, node.c_scale, node.damped = self.c_mesh, self.c_signs, self.c_scale, self.damped
        node.transfers, node.c_growth, node.last_correction = self.transfers, self.c_growth, self.last_correction
        node.extent, node.c_edge_rates, node.c_demand = self.extent, self.c_edge_rates, self.c_demand
        node.c_stiffness, node.stiffest, node.mesh_error = self.c_stiffness, self.stiffest, self.mesh_error
        node.twin = self.twin
        return node

    cpdef Node moved_to(self, double[::1] guess):
        cdef OrbitNode node = <OrbitNode> Node.moved_to(self, guess)
        node.twin = None
        return node

    def as_limit(self, **changes):
        cdef OrbitNode node = Node.as_limit(self, **changes)
        node.twin = None
        return node

    def stand_for(self, OrbitNode twin not None):
        """What inspection found there holds here too, but is indexed by the twin's mesh."""
        self.twin, self.c_edge_rates, self.c_demand = twin, twin.c_edge_rates, twin.c_demand

    def distance_to_rest(self):
        """The arclength after which the amplitude would be zero at its present rate; negative if it grows."""
        cdef double square = 0, shrinking = 0
        n = self.c_signs.shape[0]
        for first in range(0, self.c_u.shape[0] - self.c_scale.shape[0] + n, n):
            for i in range(n):
                deviation = self.c_weights[first + i] * (self.c_u[first + i] - self.extent.mean[i])
                square += deviation * deviation
                shrinking -= deviation * self.c_weights[first + i] * self.c_tangent[first + i]
        return square * self.c_speed() / shrinking

    def slowest_point(self):
        """The mesh point at which the orbit is slowest, and that speed over the fastest."""
        cdef double least = INFINITY, most = 0, square
        cdef Py_ssize_t slowest = 0, n = len(self.c_signs), last = len(self.c_scale)
        for point in range(len(self.edge_rates)):
            square = 0
            for i in range(n):
                square += (self.c_edge_rates[point, i, last] / self.c_scale[i]) ** 2
            if square < least:
                slowest, least = point, square
            most = max(most, square)
        return slowest, sqrt(least / most)

    @property
    def mesh(self):
        return self.c_mesh.base

    @property
    def signs(self):
        return self.c_signs.base

    @property
    def scale(self):
        return self.c_scale.base

    @scale.setter
    def scale(self, values):
        self.c_scale = copied(values)

    @property
    def growth(self):
        return self.c_growth.base

    @property
    def edge_rates(self):
        return self.c_edge_rates.base

    @property
    def demand(self):
        return self.c_demand.base

    @property
    def stiffness(self):
        return self.c_stiffness.base

    @stiffness.setter
    def stiffness(self, values):
        self.c_stiffness = copied(values)

    @property
    def amplitude(self):
        return self.extent.amplitude

    @property
    def low(self):
        return copied(self.extent.low).base

    @property
    def high(self):
        return copied(self.extent.high).base

    @property
    def mean(self):
        return copied(self.extent.mean).base

    @property
    def spread(self):
        return copied(self.extent.spread).base
