"""A run of a delay equation. Its past is its own record, whose steps are polynomials.

A delay shorter than the step reaches into the step itself. The past is then the present less what the step's own
polynomial gained since, and the step is repeated until that polynomial no longer changes.
"""

from libc.math cimport INFINITY

from continuation.linalg.dense cimport new_vector
from continuation.runs.flow cimport FlowRun
from continuation.runs.stepper cimport PARTS, Stepper, along
from continuation.runs.velocity cimport Velocity, state_of

import numpy as np

cdef int MOST_PASSES = 4  # each gains a factor of the delay times the rates; near 1, a shorter step is better
cdef int MOST_SPANNED = 6  # steps of the past that one step may read, or it could stride over a pulse there


cdef class DelayedVelocity(Velocity):
    cdef double[::1] lags  # (m,)
    cdef Py_ssize_t[::1] cursors  # (m,) the rows at which each was last read
    cdef double[::1] t  # the run's times
    cdef double *table  # its steps, or a neighbour's
    cdef Py_ssize_t row  # from which the step sets out
    cdef double h  # its length
    cdef double[::1] guess  # (4 n,) its parts, as far as they are known

    def __init__(self, field):
        Velocity.__init__(self, field, field.delayed.equations.rates())
        self.is_timed = True
        self.cursors = np.zeros(field.delayed.count - 1, np.intp)
        self.guess = new_vector(PARTS * self.n)

    cdef int move_to(self, double[::1] z) except -1:
        delayed, p = self.field.delayed, z.base[self.n:]
        self.inputs = np.append(np.zeros(delayed.count * self.n), delayed.parameters(p))
        self.lags = delayed.delays(p)[0][1:]
        return 0

    cdef Py_ssize_t seek(self, Py_ssize_t k, double t) noexcept:
        """The row from which the step through this time set out. It is seldom far from where lag k was last read."""
        cdef Py_ssize_t row = min(self.cursors[k], self.row - 1)
        while row > 0 and self.t[row] > t:
            row -= 1
        while row < self.row - 1 and self.t[row + 1] < t:
            row += 1
        self.cursors[k] = row
        return row

    cdef void set_time(self, double elapsed, double *u) noexcept:
        cdef Py_ssize_t n = self.n, width = PARTS * n, row
        cdef double *start
        cdef double then, s, past
        for k in range(self.lags.shape[0]):
            then = elapsed - self.lags[k]
            if then < 0:
                then += self.t[self.row]
                row = self.seek(k, then)
                start = self.table + row * width
                s = (then - self.t[row]) / (self.t[row + 1] - self.t[row])
                for i in range(n):
                    self.inputs[(k + 1) * n + i] = state_of(self.signs[i], along(start[i], start + width + i, n, s))
                continue
            start = self.table + self.row * width
            for i in range(n):
                past = u[i]
                if self.lags[k]:
                    past += along(start[i], &self.guess[i], n, then / self.h)
                    past -= along(start[i], &self.guess[i], n, elapsed / self.h)
                self.inputs[(k + 1) * n + i] = state_of(self.signs[i], past)

    cdef void guess_straight(self, double *u, double *g, double h) noexcept:
        self.h = h
        for i in range(PARTS * self.n):
            self.guess[i] = u[i] + h * g[i] if i < self.n else 0.0


cdef class DelayedRun(FlowRun):
    cdef DelayedVelocity delayed
    cdef double shortest  # of the delays that are not zero
    cdef double[::1] change  # (n,) work space
    cdef public object past  # of the next run: times (m,) <= 0 -> states (m, n); None for a constant one
    cdef object shares  # of the longest delay, at which that is sampled

    def __init__(self, field, scales, planes, walls, Py_ssize_t capacity, Py_ssize_t samples=64):
        self.delayed = DelayedVelocity(field)
        FlowRun.__init__(self, field, scales, planes, walls, capacity, self.delayed)
        self.delayed.t = self.t
        self.change = new_vector(self.n)
        self.shares = np.linspace(-1, 0, samples + 1)

    cdef bint begin(self, double[::1] z) except -1:
        self.delayed.move_to(z)
        lags = list(self.delayed.lags)
        self.memory = max(lags)
        self.shortest = min([lag for lag in lags if lag], default=INFINITY)
        is_given = self.past is not None and self.memory > 0
        times = self.memory * self.shares if is_given else np.array([-(self.memory or 1), 0])
        self.rows = len(times)
        self.t.base[:self.rows] = times
        self.x.base[:self.rows] = z.base[:self.n]
        if is_given:
            self.x.base[:self.rows - 1] = self.past(times[:self.rows - 1])
        return FlowRun.begin(self, z)

    cdef void read_past_of(self, double *table, Py_ssize_t row) noexcept:
        self.delayed.table = table
        self.delayed.row = row
        self.delayed.guess_straight(table + row * PARTS * self.n, &self.g[0], self.h or 1)

    cdef double open_step(self) noexcept:
        cdef Py_ssize_t last = self.rows - 1, row
        cdef double then
        self.delayed.row = last
        for k in range(self.delayed.lags.shape[0]):
            then = self.t[last] - self.delayed.lags[k]
            row = self.delayed.seek(k, then) + MOST_SPANNED
            if row <= last and self.t[row] > 0:  # a past that was given has no pulses
                self.h = min(self.h, self.t[row] - then)
        return INFINITY

    cdef double attempt(self, Stepper stepper, double *u, double *g, double h, double *g_out) except? -1:
        cdef double *out = u + PARTS * self.n
        cdef double error = INFINITY, doubt = INFINITY
        if h <= self.shortest:
            self.delayed.h = h
            return self._pass(stepper, u, g, h, g_out)
        self.delayed.guess_straight(u, g, h)
        for passes in range(1, MOST_PASSES + 1):
            error = self._pass(stepper, u, g, h, g_out)
            if not error < INFINITY:
                return error
            for i in range(self.n):
                self.change[i] = out[i] - self.delayed.guess[i]
            for i in range(PARTS * self.n):
                self.delayed.guess[i] = out[i]
            doubt = self.delayed.error_of(&self.change[0], u, out) / self.tolerance
            if passes > 1 and doubt <= 1 and not self.has_neighbours:  # they must all make the same passes
                break
        return max(error, doubt)

    cdef double _pass(self, Stepper stepper, double *u, double *g, double h, double *g_out) except? -1:
        """The way through a step is later read as the past, so it must be as accurate as the end."""
        cdef double error = FlowRun.attempt(self, stepper, u, g, h, g_out)
        if stepper is self.implicit and error <= 1:
            error = max(error, self.implicit.error_between(u, h, u + PARTS * self.n) / self.tolerance)
            self.delayed.evaluate(h, u + PARTS * self.n, g_out)  # which must come last
        return error
