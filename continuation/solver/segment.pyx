"""The geometry of one step, from node a to node b, in the metric of b.

Positions s run from 0 at a to 1 at b, along the chord. Between the two, the branch is close to Hermite's cubic

    u(s) = u_a + s^2 (3 - 2 s) (u_b - u_a) + s (1 - s)^2 ka t_a - s^2 (1 - s) kb t_b.
"""

from libc.math cimport INFINITY, acos, copysign, rint, sqrt

from continuation.linalg.dense cimport copied, new_vector

import numpy as np

# Below this length a step is taken on trust: a test function that touches zero would otherwise halve it for ever.
cdef double TRUSTED_LENGTH = 1e-8


class Reject(Exception):
    """This step cannot be trusted; a shorter one may be."""


cdef Segment segment_between(Node a, Node b, Node before):
    cdef Segment segment = Segment.__new__(Segment)
    segment.join(a, b, before)
    return segment


cdef class Segment:
    def __init__(self, Node a not None, Node b not None):
        if len(a.c_u) != len(b.c_u):
            raise ValueError("the ends of a segment must share their discretisation")
        self.join(a, b, None)

    cdef void join(self, Node a, Node b, Node before):
        cdef double cc = 0, aa = 0, bb = 0, ab = 0, ac = 0, bc = 0, chord = 0, left = 0, right = 0
        self.a, self.b, self.before, self.flipped = a, b, before, a.orientation * b.orientation < 0
        for i in range(b.c_u.shape[0]):
            weight = b.c_weights[i]
            chord, left, right = weight * (b.c_u[i] - a.c_u[i]), weight * a.c_tangent[i], weight * b.c_tangent[i]
            cc, aa, bb = cc + chord * chord, aa + left * left, bb + right * right
            ab, ac, bc = ab + left * right, ac + left * chord, bc + right * chord
        self.length, self.ka, self.kb = sqrt(cc), copysign(sqrt(cc / aa), ac), copysign(sqrt(cc / bb), bc)
        cosine = self.ka * self.kb * ab / cc
        misfit = 1.5 + 0.5 * cosine - (self.ka * ac + self.kb * bc) / cc  # |chord - mean tangent|^2 / |chord|^2
        angle = acos(1.0 if cosine > 1 else cosine)
        self.turn = 4 * sqrt(misfit) if 16 * misfit > angle * angle else angle
        # The loop ended on the last parameter.
        self.leaving, self.arriving = self.ka * left / self.length, self.kb * right / self.length
        self.mean = chord / self.length

    cpdef int doubt(self, double shortest=TRUSTED_LENGTH) except -1:
        """Ask for a shorter step, unless it is very short already."""
        if self.length > shortest:
            raise Reject
        return 0

    @property
    def normal(self):
        """The gradient of the position."""
        cdef double[::1] normal
        if self._normal is None:
            normal = new_vector(len(self.b.c_u))
            for i in range(normal.shape[0]):
                normal[i] = (self.b.c_u[i] - self.a.c_u[i]) * (self.b.c_weights[i] / self.length) ** 2
            self._normal = normal.base
        return self._normal

    cpdef double position(self, u):
        cdef double[::1] values = u
        cdef double total = 0
        for i in range(values.shape[0]):
            total += (self.b.c_u[i] - self.a.c_u[i]) * self.b.c_weights[i] ** 2 * (values[i] - self.a.c_u[i])
        return total / self.length ** 2

    cpdef double pace(self, Node node):
        """The change in position along the tangent of a node within the step."""
        cdef double total = 0
        for i in range(node.c_tangent.shape[0]):
            total += (self.b.c_u[i] - self.a.c_u[i]) * self.b.c_weights[i] ** 2 * node.c_tangent[i]
        return total / self.length ** 2

    def interpolate(self, double s, Node near=None, double at=0.5):
        """The cubic; given a third node at the position `at`, the quartic that passes through it too."""
        cdef Node a = self.a, b = self.b, third = a if near is None else near
        cdef double[::1] u = new_vector(len(b.c_u))
        share = 0.0 if near is None else min(2.0, (s * (1 - s) / (at * (1 - at))) ** 2)
        chord = s * s * (3 - 2 * s) - share * at * at * (3 - 2 * at)
        left = self.ka * (s * (1 - s) ** 2 - share * at * (1 - at) ** 2)
        right = self.kb * (s * s * (s - 1) - share * at * at * (at - 1))
        for i in range(u.shape[0]):
            rise = chord * (b.c_u[i] - a.c_u[i]) + share * (third.c_u[i] - a.c_u[i])
            u[i] = a.c_u[i] + (rise + left * a.c_tangent[i] + right * b.c_tangent[i])
        return u.base

    def distance(self, double[::1] u not None, double[::1] v not None):
        cdef double square = 0
        for i in range(self.b.c_weights.shape[0]):
            square += ((u[i] - v[i]) * self.b.c_weights[i]) ** 2
        return sqrt(square)

    cpdef bint turns_back(self, double noise) except -1:
        """Whether dp/ds changes sign by more than its noise. A step within which the cubic turns twice is in doubt."""
        middle = (1.5 * self.mean - 0.25 * (self.leaving + self.arriving)) * self.length
        if self.leaving * self.arriving > 0 and middle * self.leaving < 0:
            if abs(middle) > 1e-12 + 10 * self.b.accuracy:
                self.doubt()
        return self.leaving != 0 and self.leaving * self.arriving <= 0 and abs(self.leaving - self.arriving) > noise

    cpdef bint may_dip(self, double before, double at_a, double at_b, double noise):
        """Whether a test function may cross zero and return within the step, by the parabola through three nodes."""
        # g(s) = g(0) + (g(1) - g(0)) s + sag s (s - 1) reaches zero at sag = (sqrt g(0) + sqrt g(1))^2.
        back = self.a.length / self.length
        sag = copysign(1, at_a) * ((at_b - at_a) - (at_a - before) / back) / (1 + back)
        return at_a * at_b > 0 and 2 * sag > (sqrt(abs(at_a)) + sqrt(abs(at_b))) ** 2 + 4 * noise / back


def nearest_steps(list nodes, double[::1] periods not None, points):
    """For each point, the step between these nodes that passes closest, and the scaled gap to its cubic.

    An unknown with a positive period is compared modulo that.
    """
    rows, gaps = np.zeros(len(points), np.intp), np.full(len(points), INFINITY)
    cdef Py_ssize_t[::1] best = rows
    cdef double[::1] least = gaps, offset = copied(periods)
    cdef double[:, ::1] u = np.ascontiguousarray(points)
    cdef double cc, cp, pp, ac, bc, gap
    cdef Node a, b
    for step in range(len(nodes) - 1):
        a, b = nodes[step], nodes[step + 1]
        for row in range(u.shape[0]):
            cc = cp = pp = ac = bc = gap = 0
            for i in range(u.shape[1]):
                offset[i] = u[row, i] - a.c_u[i]
                if periods[i] > 0:
                    offset[i] -= periods[i] * rint(offset[i] / periods[i])
                w = b.c_weights[i]
                chord = w * (b.c_u[i] - a.c_u[i])
                cc, cp, pp = cc + chord * chord, cp + chord * w * offset[i], pp + (w * offset[i]) ** 2
                ac, bc = ac + w * a.c_tangent[i] * chord, bc + w * b.c_tangent[i] * chord
            if pp > 1.5 * cc or ac * bc == 0:
                continue
            s = min(max(cp / cc, 0.0), 1.0)
            for i in range(u.shape[1]):
                chord = b.c_u[i] - a.c_u[i]
                bow = (1 - s) * (a.c_tangent[i] * cc / ac - chord) - s * (b.c_tangent[i] * cc / bc - chord)
                gap += (b.c_weights[i] * (s * chord + s * (1 - s) * bow - offset[i])) ** 2
            if sqrt(gap) < least[row]:
                best[row], least[row] = step, sqrt(gap)
    return rows, gaps
