"""Typical sizes of the states, found from the model so that its units never matter; and their invariant planes.

A state has its own size, unless it is zero or incidentally tiny: doubling it then changes no equation by as much as the
other terms there. Such a state is sized by the least change in it that an equation feels.
"""

from libc.math cimport INFINITY, copysign, cos, exp, isfinite, pow

from continuation.linalg.dense cimport copied, largest_entry, new_matrix, new_stack, new_vector
from continuation.equations.compiled cimport CompiledField

import numpy as np

from continuation.structure.switches import switches_of

cdef int DECADES = 24  # either side of 1, over which a state is probed
cdef double ON_KINK = 1e-14  # a probe that changes piece within this began on the kink, which tells no size
cdef int PROBED_STATES = 24  # larger systems take a state that is zero to be as large as the others


def state_scales(CompiledField field not None, z):
    sizes = abs(z[:field.n])
    if field.n > PROBED_STATES:
        return np.where(sizes > 1e-12 * sizes.max(), sizes, sizes.max() or 1.0)
    Probes(field, z).size_small_states(sizes)
    return sizes


cdef inline double _or_zero(double value) noexcept:
    return value if isfinite(value) else 0.0


cdef double _loop_change(double[:, ::1] jacobian, double[:, ::1] other, double weight):
    """The largest difference in a state's feedback on itself, directly or through one other; unchanged by rescaling."""
    cdef double change = 0
    for i in range(jacobian.shape[0]):
        for j in range(i + 1):
            gap = abs(jacobian[i, j] * jacobian[j, i] - weight * other[i, j] * other[j, i])
            change = gap if gap > change or gap != gap else change
    return change


cdef class Probes:
    """f and f_z at three sites: z itself, and the same states near either end of the range."""

    cdef CompiledField field
    cdef double[:, ::1] sites, values
    cdef double[:, :, ::1] jacobians
    cdef double[::1] moved
    cdef double least_telling  # probe

    def __init__(self, CompiledField field not None, double[::1] z not None):
        n, width = field.n, field.n + field.k
        self.field, self.moved = field, copied(z)
        self.least_telling = ON_KINK if switches_of(field) else 0.0
        self.sites, self.values, self.jacobians = new_matrix(3, width), new_matrix(3, n), new_stack(3, n, width)
        for site in range(3):
            for j in range(width):
                self.sites[site, j] = z[j]
            for j in range(field.k if site else 0):  # the very ends are often singular
                share = 0.03 if site == 1 else 0.97
                self.sites[site, n + j] = field.c_lower[j] + share * (field.c_upper[j] - field.c_lower[j])
            self._evaluate(site, 0, 0.0)
            for i in range(n):
                self.values[site, i] = _or_zero(field.f[i])
                for j in range(width):
                    self.jacobians[site, i, j] = _or_zero(field.f_z[i, j])

    cdef int _evaluate(self, Py_ssize_t site, Py_ssize_t state, double shift) except -1:
        for j in range(self.moved.shape[0]):
            self.moved[j] = self.sites[site, j]
        self.moved[state] += shift
        return self.field.evaluate_at(self.moved)

    cdef double _first_felt(self, Py_ssize_t state, double[::1] others):
        """The least change in a state that alters the feedback loops at two sites, or that an equation feels as much as
        its `others` terms. 0 if there is none."""
        cdef double[3] strongest
        cdef int altered = 0
        for site in range(3):
            strongest[site] = _loop_change(self.jacobians[site], self.jacobians[site], 0.0)
        weakest = 1e-24 * max(strongest[0], strongest[1], strongest[2])
        for decade in range(-DECADES, DECADES + 1):
            probe = pow(10.0, decade)
            for site in range(2, -1, -1):
                self._evaluate(site, state, probe)
                if strongest[site] > weakest:
                    if _loop_change(self.field.f_z, self.jacobians[site], 1.0) > 0.5 * strongest[site]:
                        strongest[site], altered = INFINITY, altered + (probe > self.least_telling)
            for i in range(self.field.n):
                if altered > 1 or (others[i] > 0 and abs(self.field.f[i] - self.values[0, i]) > 0.3 * others[i]):
                    return probe
        return 0

    cdef double[:, ::1] _effects(self, double[::1] sizes):
        """(state, equation): what a change by the state's size does. It is away from 0, often an equilibrium too."""
        cdef double[:, ::1] effects = new_matrix(self.field.n, self.field.n)
        for state in range(self.field.n):
            for site in range(3):
                self._evaluate(site, state, copysign(sizes[state], self.sites[0, state]))
                for i in range(self.field.n):
                    effects[state, i] = max(abs(_or_zero(self.field.f[i]) - self.values[site, i]), effects[state, i])
        return effects

    cdef size_small_states(self, double[::1] sizes):
        cdef Py_ssize_t n = self.field.n, state
        cdef double[::1] forcing = new_vector(n), others = new_vector(n)
        cdef double terms
        small = set(range(n))
        for i in range(n):
            forcing[i] = max(abs(self.values[1, i] - self.values[0, i]), abs(self.values[2, i] - self.values[0, i]))
            terms = forcing[i]
            for j in range(n):
                terms += abs(self.jacobians[0, i, j]) * sizes[j]
            for j in range(n):
                if abs(self.jacobians[0, i, j]) * sizes[j] > 1e-2 * terms:
                    small.discard(j)
        for _ in range(3 if small else 0):  # later passes size states through those that earlier ones sized
            effects, unsized = self._effects(sizes), False
            for state in sorted(small):
                for i in range(n):
                    others[i] = forcing[i]
                    for j in range(n):
                        others[i] += effects[j, i] if j != state else 0.0
                felt = self._first_felt(state, others)
                sizes[state], unsized = max(sizes[state], felt / 3), unsized or felt == 0
            if not unsized:
                break
        largest = largest_entry(sizes)
        for state in range(n):
            sizes[state] = sizes[state] or largest or 1.0


def invariant_planes(CompiledField field not None, double[::1] z not None, double[::1] scales not None):
    """Which states are a factor of their own equation, so that f_i / x_i can be computed however small x_i is."""
    cdef double[::1] nearby = copied(z), rates = new_vector(field.n)
    cdef double spread
    planes = [True] * field.n
    for spread in (-0.07, 0.1, 0.0):  # z last: at an equilibrium a per-capita rate is mere rounding
        for i in range(field.n):
            nearby[i] = (z[i] or 0.1 * scales[i]) * exp(spread * cos(i))
        field.evaluate_at(nearby)
        for i in range(field.n):
            rates[i] = max(rates[i], abs(field.f_z[i, i]) + abs(field.f[i] / nearby[i]))
        for i in range(field.n):
            x, nearby[i] = nearby[i], 1e-40 * nearby[i]
            field.evaluate_at(nearby)
            per_capita, slope, nearby[i] = field.f[i] / nearby[i], field.f_z[i, i], x
            if not abs(per_capita - slope) <= (1e-10 + 100 * field.noise) * min(abs(slope) + rates[i], 1e100):
                planes[i] = False
    if (<object> field).clock:
        planes = [planes[i] and field.keeps_plane(nearby.base, i) for i in range(field.n)]
    switches = switches_of(field)
    if switches is not None:  # a rectified rate is zero only while it is switched off
        planes = [planes[i] and switches.keeps_plane(nearby.base, i) for i in range(field.n)]
    return np.array(planes)
