"""A run towards an attractor, with its latest steps on record: what all classes of dynamics share.

A subclass supplies `begin`, `step` and `nudge`, and `seed_directions` and `stretching_step` for Lyapunov
exponents. Those are the growth of a few directions that are carried along and kept orthonormal (Benettin et al. 1980).
"""

from libc.math cimport INFINITY, rint, sqrt

from continuation.linalg.dense cimport new_matrix, new_vector

from collections import namedtuple

import numpy as np

cdef double FAR = 1e30  # times its size and its start: a state beyond this has escaped. One cell may grow to 1e14
cdef double WALL_SLACK = 1e-4  # of its size, by which a state may pass a wall: ten times the error of a step
cdef int ALIGNING_STEPS = 200  # in which the directions turn towards the most unstable ones

# Over some time: the logarithms of the directions' growth and of a volume's, and the sum of the latter's changes
Stretching = namedtuple("Stretching", ["status", "time", "growth", "volume", "turnover"])


cdef class Run:
    def __init__(self, CompiledField field not None, scales, walls, Py_ssize_t capacity):
        self.field = field
        self.n = field.n
        self.scales = scales
        self.turns = (<object> field).turns
        self.walls = walls
        self.ceilings = new_vector(self.n)
        self.t = new_vector(capacity)
        self.x = new_matrix(capacity, self.n)
        self.aim_at(np.empty((0, self.n)), np.empty((0, self.n)))

    # What a subclass supplies

    cdef bint begin(self, double[::1] z) except -1:
        """Prepare the first step from the last row. Returns whether the model is defined there."""
        raise NotImplementedError

    cdef int step(self) except -1:
        """Add a row, for which there is room. Returns the status."""
        raise NotImplementedError

    cdef int seed_directions(self) except -1:
        """As many as `growth` has entries."""
        raise NotImplementedError

    cdef int stretching_step(self) except -1:
        """A step that carries the directions too, and adds to `growth`, `volume` and `turnover`."""
        raise NotImplementedError

    cdef int forget(self, Py_ssize_t dropped) except -1:
        """The oldest rows. A subclass adds its own part of them."""
        self.rows -= dropped
        for rows in self.t.base, self.x.base:
            rows[:self.rows] = rows[dropped:dropped + self.rows]
        return 0

    # Running

    def aim_at(self, sinks, radii):
        self.sinks = sinks
        self.radii = radii

    def start(self, double[::1] z not None):
        """At z = (x, p) and the time 0. Returns whether the model is defined there, and the state within the walls."""
        self.rows = 1
        self.steps = 0
        self.sink = -1
        self.t[0] = 0
        for i in range(self.n):
            self.x[0, i] = z[i]
            self.ceilings[i] = INFINITY if self.turns[i] else FAR * max(self.scales[i], abs(z[i]))
        return not self.is_outside(0) and self.begin(z)

    def advance(self, Py_ssize_t steps, double until=INFINITY):
        """Until so many have been taken since the start, or until that time."""
        cdef int status = RUNNING
        while status == RUNNING and self.steps < steps and not self.t[self.rows - 1] >= until:
            status = self.make_room()
            if status == RUNNING:
                status = self.step()
        return <Status> status

    def align(self, Py_ssize_t count):
        """Take up so many directions, for `stretching`."""
        self.growth = new_vector(count)
        self.seed_directions()
        return self.stretching(ALIGNING_STEPS).status

    def stretching(self, Py_ssize_t steps):
        """Go on for so many steps. Over the time, the directions' growth tends to the leading Lyapunov exponents."""
        cdef int status = RUNNING
        cdef double began = self.t[self.rows - 1]
        self.growth = new_vector(len(self.growth))
        self.volume = self.turnover = 0
        steps += self.steps
        while status == RUNNING and self.steps < steps:
            status = self.make_room()
            if status == RUNNING:
                status = self.stretching_step()
        return Stretching(<Status> status, self.t[self.rows - 1] - began, self.growth.base, self.volume, self.turnover)

    cdef int make_room(self) except -1:
        """A full record loses its older half."""
        if self.rows < self.t.shape[0]:
            return RUNNING
        if self.t[self.rows - 1] - self.t[self.rows // 2] < self.memory:
            return EXHAUSTED
        self.forget(self.rows // 2)
        return RUNNING

    cdef Status arrival(self, bint may_be_captured) noexcept:
        """What the last row has come to. A sink captures a run whose whole memory lies in its box."""
        cdef Py_ssize_t last = self.rows - 1, before = self.sink
        if self.is_outside(last):
            return ESCAPED
        self.sink = -1
        for sink in range(self.sinks.shape[0] if may_be_captured else 0):
            for i in range(self.n):
                if not abs(self.gap(self.x[last, i], self.sinks[sink, i], i)) <= self.radii[sink, i]:
                    break
            else:
                self.sink = sink
                if sink != before:
                    self.entered = self.t[last]
                return CAPTURED if self.t[last] - self.entered >= self.memory else RUNNING
        return RUNNING

    cdef bint is_outside(self, Py_ssize_t row) noexcept:
        cdef double state, size
        for i in range(self.walls.shape[1]):
            if i < self.n:
                state = self.x[row, i]
                size = self.scales[i]
                if not abs(state) < self.ceilings[i]:
                    return True
            else:
                state = self.field.c_totals[i - self.n]
                size = abs(state)
                for j in range(self.n):
                    state -= self.field.c_laws[i - self.n, j] * self.x[row, j]
            if not self.walls[0, i] - WALL_SLACK * size <= state <= self.walls[1, i] + WALL_SLACK * size:
                return True
        return False

    cdef double gap(self, double x, double y, Py_ssize_t i) noexcept:
        """x - y, for state i."""
        return x - y - self.turns[i] * rint((x - y) / self.turns[i]) if self.turns[i] else x - y

    # The record

    @property
    def times(self):
        return self.t.base[:self.rows]

    @property
    def states(self):
        return self.x.base[:self.rows]

    @property
    def late(self):
        """The first row of the record's later half, or of the run's memory if that is longer."""
        return min(self.rows // 2, self.row_before(self.t[self.rows - 1] - self.memory))

    cpdef Py_ssize_t row_before(self, double t) noexcept:
        """The row from which the step through this time set out; the nearest such row if there is no such step."""
        cdef Py_ssize_t low = 0, high = self.rows - 1, middle
        while high - low > 1:
            middle = (low + high) // 2
            if self.t[middle] <= t:
                low = middle
            else:
                high = middle
        return low

    def late_peaks(self):
        """(2, n): the logarithms of the states' largest magnitudes, in each half of the late rows."""
        return np.array([logs.max(axis=0) for logs in np.array_split(self.logarithms(self.late), 2)])

    def logarithms(self, Py_ssize_t first):
        """(rows, n): of the states' magnitudes from this row on."""
        return np.log(abs(self.states[first:]) + 1e-300)

    def extremes(self, Py_ssize_t first):
        """(2, n): of the states from this row on."""
        if not 0 <= first < self.rows:
            raise IndexError(f"row {first} is not on record")
        cdef double[:, ::1] box = new_matrix(2, self.n)
        cdef double low, high
        for i in range(self.n):
            low = high = self.x[first, i]
            for row in range(first, self.rows):
                low = min(low, self.x[row, i])
                high = max(high, self.x[row, i])
            box[0, i] = low
            box[1, i] = high
        return box.base


cdef double orthonormalise(double[:, ::1] frame, Py_ssize_t j, Py_ssize_t length) noexcept:
    """The first entries of row j, against the rows before it. Returns the length of what was left."""
    cdef double overlap, size = 0
    for earlier in range(j):
        overlap = 0
        for i in range(length):
            overlap += frame[earlier, i] * frame[j, i]
        for i in range(length):
            frame[j, i] -= overlap * frame[earlier, i]
    for i in range(length):
        size += frame[j, i] * frame[j, i]
    size = sqrt(size)
    for i in range(length if size > 0 else 0):
        frame[j, i] /= size
    return size
