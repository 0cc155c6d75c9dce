"""A quick run towards an attractor, with its latest steps on record. It is a guide: what it finds is then solved for.

Lyapunov exponents come from neighbouring runs that take the same steps, and are made orthonormal after each (Benettin).

Under a forcing the time is counted in its periods. A step ends on each whole number, and only there do sinks capture.
"""

from libc.math cimport INFINITY, copysign, cos, exp, floor, log, rint, sqrt

from continuation.linalg.dense cimport copied, make_unit, new_matrix, new_vector
from continuation.simulation.rosenbrock cimport Rosenbrock

import numpy as np

cdef double TOLERANCE = 1e-5  # on the relative error of a step
cdef double GROWTH = 5  # of a step over the one before, at most
cdef double FAR = 1e9  # times its size and its start: a state beyond this has escaped
cdef double LONGEST = 1 / 12.0  # step, in periods of a forcing
cdef double SEPARATION = 1e-6  # of neighbouring runs, relative to the attractor's size

cpdef enum Status:
    RUNNING
    CAPTURED  # by one of the `sinks`
    RESTING
    ESCAPED  # to infinity, beyond a wall, or to where the model is not defined


cdef class Run(Rosenbrock):
    cdef double[::1] scales, turns, ceilings  # (n,) the states' typical sizes; the periods of angles; see FAR
    cdef double[:, ::1] walls  # floors and ceilings, in the order of the field's places
    cdef list planes  # which states are a factor of their own rate
    cdef double[:, ::1] sinks, radii  # (sinks, n) places whose fate is known, and the boxes that share it
    cdef readonly Py_ssize_t sink  # the one that captured the run

    cdef readonly Py_ssize_t rows, steps  # on record, and taken in all
    cdef double[::1] z  # the start, with the parameter
    cdef double[::1] t
    cdef double[:, ::1] u, x  # (rows, n) the coordinates, and the states
    cdef double[::1] g  # the rates at the last row
    cdef double h
    cdef public double tolerance, far  # see TOLERANCE and FAR
    cdef int quiet  # the latest steps that grew all they could, and changed nothing

    def __init__(self, field, scales, planes, walls, Py_ssize_t capacity):
        Rosenbrock.__init__(self, field)
        n, self.tolerance, self.far = self.n, TOLERANCE, FAR
        self.scales, self.turns, self.planes, self.walls = scales, field.turns, planes, walls
        self.ceilings = new_vector(n)
        self.t, self.u = new_vector(capacity), new_matrix(capacity, n)
        self.g, self.x = new_vector(n), new_matrix(capacity, n)
        self.aim_at(np.empty((0, n)), np.empty((0, n)))

    def aim_at(self, sinks, radii):
        self.sinks, self.radii = sinks, radii

    def start(self, double[::1] z not None, double sense=1):
        """At z = (x, p). Returns whether the model is defined there, and the state within the walls."""
        cdef double pace = 1e-300
        self.z = copied(z)
        self.field.move_to(z)
        if self.clock:
            self.field.c_inputs[self.clock] = 0
        self.sense, self.rows, self.steps, self.quiet, self.t[0] = sense, 1, 0, 0, 0
        for i in range(self.n):
            plane = self.planes[i] and not self.turns[i]
            self.signs[i], self.moving[i] = copysign(1, z[i]) if plane and z[i] else 0.0, not plane or z[i] != 0
            self.relative[i] = not (self.signs[i] or self.turns[i])
            self.floors[i] = 1e-6 * self.scales[i] if self.relative[i] else 1.0
            self.ceilings[i] = INFINITY if self.turns[i] else self.far * max(self.scales[i], abs(z[i]))
            self.u[0, i], self.x[0, i] = log(abs(z[i])) if self.signs[i] else z[i], z[i]
        if self._is_outside(0) or not self.velocity(self.u[0], self.g):
            return False
        for i in range(self.n):
            pace = max(pace, abs(self.g[i]) / (abs(z[i]) + self.scales[i] if self.relative[i] else 1.0))
        self.h = min(1e-3 / pace, 1e100)
        return True

    cdef bint _is_outside(self, Py_ssize_t row):
        """By more than the error of a step."""
        cdef double state, size
        field = self.field
        for i in range(self.walls.shape[1]):
            if i < self.n:
                state, size = self.x[row, i], self.scales[i]
                if not abs(state) < self.ceilings[i]:
                    return True
            else:
                state, size = field.c_totals[i - self.n], abs(field.c_totals[i - self.n])
                for j in range(self.n):
                    state -= field.c_laws[i - self.n, j] * self.x[row, j]
            if not self.walls[0, i] - 1e-4 * size <= state <= self.walls[1, i] + 1e-4 * size:
                return True
        return False

    cdef inline double _gap(self, double x, double y, Py_ssize_t i) noexcept:
        """x - y, for state i."""
        return x - y - self.turns[i] * rint((x - y) / self.turns[i]) if self.turns[i] else x - y

    cdef void _forget(self):
        """The older half of the record."""
        dropped = self.rows // 2
        self.rows -= dropped
        for row in range(self.rows):
            self.t[row] = self.t[dropped + row]
            for i in range(self.n):
                self.u[row, i], self.x[row, i] = self.u[dropped + row, i], self.x[dropped + row, i]

    cdef Status _step(self) except *:
        cdef double change = 0, error, growth = GROWTH
        if self.rows == self.t.shape[0]:
            self._forget()
        old, new = self.rows - 1, self.rows
        cdef double[::1] u = self.u[old], g = self.g, out = self.u[new]
        cdef double lap = floor(self.t[old]), left = lap + 1 - self.t[old]
        if self.clock:
            self.phase, self.h = self.t[old] - lap, min(self.h, LONGEST)
            self.h = left if left < 1.05 * self.h else min(self.h, left / 2)
        if not self.linearise(u, g):
            return ESCAPED
        for _ in range(60):
            error = self.attempt(u, g, self.h, out) / self.tolerance
            if error <= 1 and self.velocity(out, self.argument):
                break
            self.h, growth = self.h * (max(0.2, 0.8 / sqrt(sqrt(error))) if error > 1 else 0.2), 1
        else:
            return ESCAPED
        self.t[new], self.rows, self.steps = self.t[old] + self.h, self.rows + 1, self.steps + 1
        cdef bint between_laps = self.clock and self.h < left
        if self.clock and not between_laps:
            self.t[new] = lap + 1
        growth = min(growth, 0.85 / sqrt(sqrt(error)))
        self.h *= growth
        for i in range(self.n):
            self.x[new, i] = self.signs[i] * exp(out[i]) if self.signs[i] else out[i]
            if self.signs[i] and out[i] > u[i]:  # however rare, a growing population is not at rest
                change = max(change, out[i] - u[i])
            change = max(change, abs(self.x[new, i] - self.x[old, i]) / (abs(self.x[new, i]) + 1e-3 * self.scales[i]))
        self.quiet = self.quiet + 1 if growth == GROWTH and change < 1e-8 and not self.clock else 0
        if self._is_outside(new):
            return ESCAPED
        for sink in range(self.sinks.shape[0] if self.sense > 0 and not between_laps else 0):
            for i in range(self.n):
                if not abs(self._gap(self.x[new, i], self.sinks[sink, i], i)) <= self.radii[sink, i]:
                    break
            else:
                self.sink = sink
                return CAPTURED
        if self.t[new] == self.t[old]:  # a blow-up in finite time
            return ESCAPED
        return RESTING if self.quiet > 5 or self.h > 1e200 else RUNNING

    def advance(self, Py_ssize_t steps, double until=INFINITY):
        """Until so many have been taken in all, or until that time."""
        cdef Status status = RUNNING
        self.field.move_to(self.z)  # others have used the field since
        while status == RUNNING and self.steps < steps and not self.t[self.rows - 1] >= until:
            status = self._step()
        return status

    @property
    def times(self):
        return self.t.base[:self.rows]

    @property
    def states(self):
        return self.x.base[:self.rows]

    @property
    def held_signs(self):
        return self.signs.base.copy()

    def extremes(self, Py_ssize_t first, Py_ssize_t last):
        """(2, n): of the states from one row to another."""
        if not 0 <= first <= last < self.rows:
            raise IndexError(f"rows {first} to {last} are not on record")
        cdef double[:, ::1] box = new_matrix(2, self.n)
        for i in range(self.n):
            box[0, i] = box[1, i] = self.x[last, i]
            for row in range(first, last):
                box[0, i], box[1, i] = min(box[0, i], self.x[row, i]), max(box[1, i], self.x[row, i])
        return box.base

    cdef double[::1] c_weights(self, Py_ssize_t first):
        """One over each state's swing from this row on; a state that has all but settled counts for little."""
        cdef double[:, ::1] box = self.extremes(first, self.rows - 1)
        cdef double[::1] weights = new_vector(self.n)
        cdef double amplitude = 1e-9
        for i in range(self.n):
            weights[i] = 1.0 if self.turns[i] else max(-box[0, i], box[1, i], self.scales[i])
            amplitude = max(amplitude, min((box[1, i] - box[0, i]) / weights[i], 1.0))
        for i in range(self.n):
            swing = min(box[1, i] - box[0, i], self.turns[i] or INFINITY)
            weights[i] = 1 / max(swing, 0.01 * amplitude * weights[i])
        return weights

    cdef double _between(self, Py_ssize_t row, double s, Py_ssize_t i) noexcept:
        """u, a fraction s of the way to the next row, by the cubic through four rows. Stiff rates are too noisy."""
        cdef Py_ssize_t first = max(min(row - 1, self.rows - 4), 0), last = min(first + 4, self.rows)
        cdef double t = s * (self.t[row + 1] - self.t[row]), total = self.u[row, i], term
        for j in range(first, last):
            term = self.u[j, i] - self.u[row, i]
            for k in range(first, last):
                if k != j:
                    term *= (t - (self.t[k] - self.t[row])) / (self.t[j] - self.t[k])
            total += term
        return total

    cdef double _offset(self, Py_ssize_t row, double s, Py_ssize_t anchor, Py_ssize_t i) noexcept:
        u = self._between(row, s, i)
        return self._gap(self.signs[i] * exp(u) if self.signs[i] else u, self.x[anchor, i], i)

    def waypoints(self, Py_ssize_t count, double share):
        """States along all but the beginning of the run, and this share of the swing around each."""
        rows = np.linspace(self.rows // 8, self.rows - 31, count).astype(int).tolist()
        boxes = np.array([self.extremes(max(row - 30, 0), row + 30) for row in rows])
        swings = np.minimum(boxes[:, 1] - boxes[:, 0], np.where(self.turns, self.turns, INFINITY))
        return self.x.base[rows], share * swings + 1e-4 * abs(self.x.base[rows])

    def returns(self, Py_ssize_t first):
        """The crossings, from this row on and latest first, of the plane across the run where it was lately fastest.

        Each is (row, time, distance from that place), and the first is the place itself.
        """
        cdef double[::1] weights = self.c_weights(first), normal = new_vector(self.n)
        cdef Py_ssize_t anchor = self.rows - 2
        cdef double fastest = 0, speed, height, later = 0, low, high, distance
        for row in range(self.rows - 2, (first + 2 * self.rows) // 3, -1):
            speed = 0
            for i in range(self.n):
                speed += (weights[i] * (self.x[row + 1, i] - self.x[row - 1, i])) ** 2
            speed /= (self.t[row + 1] - self.t[row - 1]) ** 2
            if speed > 1.5 * fastest:
                anchor, fastest = row, speed
        for i in range(self.n):
            normal[i] = weights[i] ** 2 * (self.x[anchor + 1, i] - self.x[anchor - 1, i])
        found = [(anchor, self.t[anchor], 0.0)]
        for row in range(anchor - 1, first - 1, -1):
            height = 0
            for i in range(self.n):
                height += normal[i] * self._gap(self.x[row, i], self.x[anchor, i], i)
            if height < 0 < later:
                low, high, distance = 0, 1, 0
                for _ in range(20):
                    s, speed = 0.5 * (low + high), 0
                    for i in range(self.n):
                        speed += normal[i] * self._offset(row, s, anchor, i)
                    low, high = (s, high) if speed < 0 else (low, s)
                for i in range(self.n):
                    distance = max(distance, weights[i] * abs(self._offset(row, low, anchor, i)))
                found.append((row, self.t[row] + low * (self.t[row + 1] - self.t[row]), distance))
            later = height
        return found

    def coordinates(self, double[::1] times not None):
        """(len(times), n): u at rising times within the record."""
        cdef double[:, ::1] values = new_matrix(len(times), self.n)
        cdef Py_ssize_t row = 0
        for k in range(times.shape[0]):
            while row < self.rows - 2 and self.t[row + 1] < times[k]:
                row += 1
            s = (times[k] - self.t[row]) / (self.t[row + 1] - self.t[row])
            for i in range(self.n):
                values[k, i] = self._between(row, s, i)
        return values.base

    def stretching(self, Py_ssize_t count, Py_ssize_t steps):
        """Go on for so many steps. Returns the status, the time taken, and the log of the growth of `count` nested
        directions; over that time, they tend to the leading Lyapunov exponents."""
        cdef Py_ssize_t n = self.n
        cdef double[::1] sizes = self.c_weights(0), growth = new_vector(count)
        cdef double[::1] u = new_vector(n), g = new_vector(n), out = new_vector(n)
        cdef double[:, ::1] directions = new_matrix(count, n)
        cdef Status status = RUNNING
        cdef double elapsed = 0, along
        self.field.move_to(self.z)
        for i in range(n):
            sizes[i] = SEPARATION * self.moving[i] * (1.0 if self.signs[i] else 1 / sizes[i])
            for j in range(count):
                directions[j, i] = self.moving[i] * cos(1.0 + 2.4 * (i + 1) * (j + 1)) / sqrt(n)
        for step in range(-200, steps):  # the directions first need time to align
            status = self._step()
            if status != RUNNING:
                break
            old, new = self.rows - 2, self.rows - 1
            h = self.t[new] - self.t[old]
            elapsed += h if step >= 0 else 0.0
            for j in range(count):
                for i in range(n):
                    u[i] = self.u[old, i] + sizes[i] * directions[j, i]
                if not (self.linearise(u, g) and self.attempt(u, g, h, out) < INFINITY):
                    return ESCAPED, elapsed, growth.base
                for i in range(n):
                    directions[j, i] = (out[i] - self.u[new, i]) / sizes[i] if sizes[i] else 0.0
                for other in range(j):
                    along = 0
                    for i in range(n):
                        along += directions[j, i] * directions[other, i]
                    for i in range(n):
                        directions[j, i] -= along * directions[other, i]
                directions[j, j] += 1e-14 * self.moving[j]  # a stiff direction may have been flattened altogether
                along = log(make_unit(directions[j]))
                growth[j] += along if step >= 0 else 0.0
        return status, elapsed, growth.base
