"""The times at which an orbit passes through switching surfaces.

A passage is bracketed between samples, and refined by the Illinois method. Where some |g| is least between samples of
one sign, the vertex of the parabola through three is tried too, so that a graze is not missed.
"""

from libc.math cimport exp

from continuation.cycles.discretisation.node cimport OrbitNode
from continuation.linalg.dense cimport new_matrix, new_vector
from continuation.equations.compiled cimport CompiledField, Function
from continuation.solutions.polynomials cimport interpolate_into, node_times

import numpy as np

from continuation.solutions.orbit import SAMPLED

AROUND = np.array([-1e-8, -1e-10, 1e-10, 1e-8])  # a passage, in periods
cdef double NOISE = 1e-9  # of g, beside its largest value on the orbit
cdef double JUMP = 1e-3  # of a rate, in the same sense


cdef class Passages:
    cdef CompiledField field
    cdef Function levels, rates
    cdef OrbitNode node
    cdef const double[::1] fractions  # of an interval, at which the orbit is held
    cdef double[::1] instant
    cdef Py_ssize_t clock  # see `Field`
    cdef double laps, held  # periods of the forcing; and if not negative, the time at which the forcing is held

    def __init__(self, CompiledField field not None, Function levels not None):
        self.field, self.levels, self.rates, self.instant = field, levels, field.equations.rates(), new_vector(1)
        self.clock, self.held = (<object> field).clock, -1

    def __call__(self, OrbitNode node not None, const double[::1] fractions not None):
        """The sorted times at which f stays continuous, and whether it jumps at any other."""
        self.node, self.fractions = node, fractions
        self.field.move_to(node.c_u)
        self.laps = exp(node.c_u[len(node.c_u) - self.field.k - 1])
        found = np.sort(self._times())
        cdef double[::1] sizes = abs(self._sampled(self.rates, node.c_mesh).base).max(axis=0)
        kinks = [time for time in found.tolist() if not self._jumps(time, sizes)]
        return np.array(kinks), len(kinks) < len(found)

    cdef double[:, ::1] _sampled(self, Function function, double[::1] times):
        n, signs = self.field.n, self.node.c_signs
        cdef double[::1] states = new_vector(len(times) * n)
        cdef double[:, ::1] values = new_matrix(len(times), function.size)
        interpolate_into(self.node.c_mesh, self.fractions, self.node.c_u, times, states, n)
        for row in range(times.shape[0]):
            for i in range(n):
                self.field.c_inputs[i] = signs[i] * exp(states[row * n + i]) if signs[i] else states[row * n + i]
            if self.clock:
                self.field.c_inputs[self.clock] = self.laps * (times[row] if self.held < 0 else self.held)
            function.evaluate(self.field.c_inputs, values[row])
        return values

    cdef double[::1] _at(self, Function function, double time):
        self.instant[0] = time
        return self._sampled(function, self.instant)[0]

    cdef list _times(self):
        cdef double[::1] t = node_times(self.node.c_mesh, SAMPLED)
        cdef double[:, ::1] g = self._sampled(self.levels, t)
        cdef double noise, before, after, bend, vertex, value
        last, found = t.shape[0] - 1, []
        for j in range(g.shape[1]):
            noise = 0
            for row in range(last):
                noise = max(noise, NOISE * abs(g[row, j]))
            for row in range(last):
                if (g[row, j] < 0) != (g[row + 1, j] < 0):
                    if abs(g[row + 1, j] - g[row, j]) > noise:
                        found.append(self._root(j, t[row], g[row, j], t[row + 1], g[row + 1, j]))
                    continue
                back = row - 1 if row else last - 1
                before = (g[back + 1, j] - g[back, j]) / (t[back + 1] - t[back])
                after = (g[row + 1, j] - g[row, j]) / (t[row + 1] - t[row])
                bend = 2 * (after - before) / (t[row + 1] - t[row] + t[back + 1] - t[back])
                vertex = 0.5 * (t[row] + t[row + 1]) - after / bend
                if not (before * g[row, j] < 0 < after * g[row, j] and abs(g[row, j] / bend) < (vertex - t[row]) ** 2):
                    continue
                first = row if vertex > t[row] else back
                vertex += vertex < 0
                value = self._at(self.levels, vertex)[j]
                if value * g[row, j] < 0 and abs(value) > noise:
                    found.append(self._root(j, t[first], g[first, j], vertex, value))
                    found.append(self._root(j, t[first + 1], g[first + 1, j], vertex, value))
        return [time for time in found if 0 <= time <= 1]

    cdef double _root(self, Py_ssize_t j, double old, double at_old, double new, double at_new) except? -1:
        cdef double change, value
        for _ in range(60):
            change = at_new * (new - old) / (at_new - at_old)
            if not abs(change) > 1e-13:
                break
            value = self._at(self.levels, new - change)[j]
            if (value < 0) != (at_new < 0):
                old, at_old = new, at_new
            else:
                at_old /= 2
            new, at_new = new - change, value
        return new

    cdef bint _jumps(self, double time, double[::1] sizes) except -1:
        """A change that is merely steep is larger over a longer time. A jump of the forcing is only a kink."""
        self.held = time
        cdef double[:, ::1] f = self._sampled(self.rates, time + AROUND)
        self.held = -1
        for i in range(sizes.shape[0]):
            if abs(f[2, i] - f[1, i]) > max(JUMP * sizes[i], 0.5 * abs(f[3, i] - f[0, i])):
                return True
        return False
