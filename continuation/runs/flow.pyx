"""A run of a differential equation: explicit while that pays, and implicit where it is stiff.

The test is the step's length times the fastest rate. An explicit step that stays near its limit of stability is held
there by a mode that has died out; an implicit step below that limit could have been explicit, for less.

Under a forcing the time is counted in its periods. A step ends on each whole number, and only there do sinks capture.
"""

from libc.math cimport INFINITY, copysign, cos, floor, log, powf

from continuation.interruption cimport spend
from continuation.linalg.dense cimport new_matrix, new_stack, new_vector
from continuation.runs.run cimport ESCAPED, RESTING, RUNNING, orthonormalise
from continuation.runs.stepper cimport PARTS, along
from continuation.runs.velocity cimport state_of

import numpy as np

from continuation.runs.dormand_prince import DormandPrince

# The length of a step
cdef double TOLERANCE = 1e-5  # enough to tell which attractor a run reaches, and to start Newton's method there
cdef double FIRST_CHANGE = 1e-3  # relative, that the first step aims at
cdef double SAFETY = 0.9  # times the step that would just meet the tolerance, so that few are rejected
cdef double GROWTH = 5, SHRINKAGE = 0.2  # of a step over the one before, at most
cdef int MOST_ATTEMPTS = 60  # by then the step has shrunk by forty decades
cdef double LONGEST = 1 / 16.  # in periods of a forcing, so that no two stages are more than a thirtieth apart
cdef double WIDEST_ARC = 1 / 8.  # of a turn of an angle, or a steady rotation would pass its returns within one step
cdef double STRETCH = 1.05  # by which a step may be lengthened to end a period
cdef double INSIDE = 1e-9  # periods by which a step keeps off the ends of one, where a square wave jumps

# The method, by the step times the fastest rate. The explicit one is stable up to 3.3 on the real axis.
cdef double SUSPECT = 2  # the tolerance alone keeps this below 1 for a mode that is alive
cdef double WORTHWHILE = 5  # an implicit step costs several explicit ones, and so must be well beyond their limit
cdef double FAITHFUL = 2.5  # up to here an explicit step clearly damps a mode that decays, as exponents need
cdef int PATIENCE = 8  # doubts before a change of method; doubled after each implicit trial that did not pay
cdef int MOST_PATIENCE = 128

# Rest
cdef double STILL = 1e-8  # relative change in a step that is none
cdef double NEGLIGIBLE = 1e-3  # of its typical size: below this, the change of a state is absolute
cdef int QUIET_STEPS = 6  # without change, in which the step grows 15,000-fold
cdef double VANISHED = 1e-12  # of its typical size: a state that steps have crept so far towards zero has reached it
cdef double ENDLESS = 1e200  # a step before it overflows

# Lyapunov exponents
cdef double SEPARATION = 1e-6  # of neighbouring runs, relative to the attractor: linear, yet far above rounding
cdef double FLATTEST = 1e-14  # what is left of a direction that a stiff mode has flattened altogether
cdef int RENORMALISATIONS = 4  # in the length of a memory, since each costs as much as the steps in that

# Returns
cdef double LEAST_SWING = 0.01  # of the largest relative swing: a state that has all but settled counts for little
cdef double FASTER = 1.5  # squared speed over that of a later row, at which an earlier one is preferred
cdef int BISECTIONS = 20  # of a step, to a millionth


cdef class FlowRun(Run):
    def __init__(self, field, scales, planes, walls, Py_ssize_t capacity, Velocity velocity=None):
        Run.__init__(self, field, scales, walls, capacity)
        self.velocity = velocity or Velocity(field)
        self.explicit = DormandPrince(self.velocity)
        self.implicit = Rosenbrock(self.velocity)
        self.planes = planes
        self.tolerance = TOLERANCE
        self.sense = 1
        self.u = new_matrix(capacity, PARTS * self.n)
        self.g = new_vector(self.n)
        self.g_out = new_vector(self.n)

    cdef bint begin(self, double[::1] z) except -1:
        cdef Velocity velocity = self.velocity
        cdef Py_ssize_t last = self.rows - 1
        velocity.move_to(z)
        for i in range(self.n):
            plane = self.planes[i] and not self.turns[i]
            velocity.signs[i] = copysign(1, z[i]) if plane and z[i] else 0.0
            velocity.senses[i] = 0.0 if plane and not z[i] else self.sense
            velocity.relative[i] = not (velocity.signs[i] or self.turns[i])
            velocity.sizes[i] = self.scales[i] if velocity.relative[i] else 1.0
            for row in range(self.rows):  # those before the last are a past that was given
                self.u[row, i] = log(abs(self.x[row, i]) + 1e-300) if velocity.signs[i] else self.x[row, i]
                for part in range(1, PARTS):
                    self.u[row, part * self.n + i] = 0
        self.quiet = self.doubts = self.implicit_steps = 0
        self.is_stiff = False
        self.has_neighbours = False
        self.patience = PATIENCE
        velocity.phase = INSIDE
        self.read_past_of(&self.u[0, 0], last)
        if not velocity.evaluate(0, &self.u[last, 0], &self.g[0]):
            return False
        self.choose_first_step()
        return True

    cdef void choose_first_step(self) noexcept:
        cdef Velocity velocity = self.velocity
        cdef double pace = 1 / ENDLESS, size
        for i in range(self.n):
            size = velocity.sizes[i] + velocity.relative[i] * abs(self.x[self.rows - 1, i])
            pace = max(pace, abs(self.g[i]) / size)
        self.h = self.allowed = min(FIRST_CHANGE / pace, 1e100)

    cdef int forget(self, Py_ssize_t dropped) except -1:
        Run.forget(self, dropped)
        for rows in [self.u.base, *(self.neighbours.base if self.has_neighbours else ())]:
            rows[:self.rows] = rows[dropped:dropped + self.rows]
        return 0

    # A step

    cdef double open_step(self) noexcept:
        """Limit the next step. Returns what is left of the forcing's period."""
        for i in range(self.n):
            if self.turns[i] and self.g[i]:
                self.h = min(self.h, WIDEST_ARC * self.turns[i] / abs(self.g[i]))
        if not self.velocity.clock:
            return INFINITY
        cdef double phase = self.t[self.rows - 1] - floor(self.t[self.rows - 1]), left = 1 - phase
        self.h = min(self.h, LONGEST)
        self.h = left if left < STRETCH * self.h else min(self.h, left / 2)
        self.velocity.phase = phase * (1 - 2 * INSIDE) + INSIDE
        return left

    cdef void read_past_of(self, double *table, Py_ssize_t row) noexcept:
        """The next step sets out from this row of `u`, or of a neighbour."""

    cdef double attempt(self, Stepper stepper, double *u, double *g, double h, double *g_out) except? -1:
        """From the row at u into the next. Returns the error in tolerances."""
        if stepper is self.implicit:
            self.stiff_steps += 1
        else:
            self.plain_steps += 1
        if self.velocity.clock:
            h *= 1 - 2 * INSIDE
        return stepper.attempt(u, g, h, u + PARTS * self.n, g_out) * (1 / self.tolerance)

    cdef int step(self) except -1:
        cdef int status = self.plain_step()
        return RUNNING if status == ESCAPED and self.dies_out() else status

    cdef bint dies_out(self) except -1:
        """A state may reach zero in a finite time, as under a loss sqrt(x). If it then stays there, the run goes on."""
        cdef Velocity velocity = self.velocity
        cdef Py_ssize_t last = self.rows - 1
        cdef double *u = &self.u[last, 0]
        cdef double before, size
        for i in range(self.n if self.sense > 0 and not self.memory and not self.is_outside(last) else 0):
            size = max(self.scales[i], abs(self.x[0, i]))
            if velocity.signs[i] or not (velocity.senses[i] and abs(u[i]) < VANISHED * size):
                continue
            before = u[i]
            u[i] = 0
            if velocity.evaluate(0, u, &self.g[0]) and self.g[i] == 0:
                velocity.senses[i] = self.x[last, i] = 0
                self.choose_first_step()
                return True
            u[i] = before
        return False

    cdef int plain_step(self) except -1:
        cdef Stepper stepper = self.implicit if self.is_stiff else self.explicit
        cdef Py_ssize_t old = self.rows - 1, new = self.rows
        cdef double left = self.open_step(), error, growth = GROWTH
        cdef double *u = &self.u[old, 0]
        spend(1000 + 100 * self.n * self.n)
        self.read_past_of(&self.u[0, 0], old)
        if left == 1 and not self.velocity.evaluate(0, u, &self.g[0]):  # the forcing may have jumped
            return ESCAPED
        if self.is_stiff:
            self.implicit.prepare(u, &self.g[0], self.h)
            self.implicit.estimate_fastest(u)
        for _ in range(MOST_ATTEMPTS):
            error = self.attempt(stepper, u, &self.g[0], self.h, &self.g_out[0])
            if error <= 1:
                break
            self.h *= max(SHRINKAGE, SAFETY * powf(error, stepper.exponent))
            growth = 1
        else:
            return ESCAPED
        cdef bint between_laps = self.velocity.clock and self.h < left
        self.t[new] = floor(self.t[old]) + 1 if self.h == left else self.t[old] + self.h
        for i in range(self.n):
            self.x[new, i] = self.velocity.inputs[i]  # an attempt evaluates the rates at its end last
            self.g[i] = self.g_out[i]
        self.rows += 1
        self.steps += 1
        self.implicit_steps += self.is_stiff
        growth = min(growth, self.proposed_growth(error, stepper.exponent))
        self.h *= growth
        self.choose_method(stepper.stiffness)
        cdef int status = self.arrival(self.sense > 0 and not between_laps)
        if status != RUNNING:
            return status
        if self.t[new] == self.t[old]:  # a blow-up in finite time
            return ESCAPED
        return RESTING if self.has_settled(growth) else RUNNING

    cdef double proposed_growth(self, double error, double exponent) noexcept:
        """Where the step that the tolerance allows has shrunk, it is expected to shrink as much again (Gustafsson)."""
        cdef double room = powf(error, exponent)  # the allowed step over the one just taken
        cdef double trend = min(room * (self.h / self.allowed), 1.0)
        self.allowed = self.h * min(room, GROWTH)
        return max(SHRINKAGE, SAFETY * trend * room)

    cdef void choose_method(self, double stiffness) noexcept:
        cdef bint in_doubt = stiffness < WORTHWHILE if self.is_stiff else stiffness > SUSPECT
        self.doubts = self.doubts + 1 if in_doubt else max(self.doubts - 1, 0)
        if self.is_stiff and not in_doubt:
            self.patience = PATIENCE
        if self.doubts >= (PATIENCE if self.is_stiff else self.patience):
            if not self.is_stiff:
                self.patience = min(2 * self.patience, MOST_PATIENCE)
            self.is_stiff = not self.is_stiff
            self.doubts = 0

    cdef bint has_settled(self, double growth) noexcept:
        cdef Py_ssize_t old = self.rows - 2, new = self.rows - 1
        cdef bint still = growth == GROWTH and not self.velocity.clock
        for i in range(self.n if still else 0):
            if self.velocity.signs[i] and self.u[new, i] > self.u[old, i] + STILL:  # however rare, a population grows
                still = False
            if abs(self.x[new, i] - self.x[old, i]) > STILL * (abs(self.x[new, i]) + NEGLIGIBLE * self.scales[i]):
                still = False
        self.quiet = self.quiet + 1 if still else 0
        if self.quiet >= QUIET_STEPS and self.t[new] - self.t[max(new - self.quiet, 0)] >= self.memory:
            return True
        return self.h > ENDLESS

    # Lyapunov exponents

    cdef int seed_directions(self) except -1:
        cdef Py_ssize_t count = len(self.growth), capacity = len(self.t), last = self.rows - 1
        cdef double[::1] weights = self.weights(0)
        self.neighbours = new_stack(count, capacity, PARTS * self.n)
        self.frame = new_matrix(count, capacity * PARTS * self.n if self.memory else self.n)
        self.separations = new_vector(self.n)
        self.g_neighbour = new_vector(self.n)
        self.has_neighbours = True
        for i in range(self.n):
            self.separations[i] = SEPARATION * abs(self.velocity.senses[i])
            self.separations[i] /= 1.0 if self.velocity.signs[i] else weights[i]
        for j in range(count):
            for row in range(self.row_before(self.t[last] - self.memory), self.rows):
                age = (self.t[last] - self.t[row]) / self.memory if self.memory else 0.0
                for k in range(PARTS * self.n):
                    self.neighbours[j, row, k] = self.u[row, k]
                for i in range(self.n):  # any offsets that are independent
                    self.neighbours[j, row, i] += self.separations[i] * cos(1 + 2.4 * (j + 1) * (i + 1 + age))
        self.loose_steps = self.rows
        self.renormalise()
        return 0

    cdef int stretching_step(self) except -1:
        cdef bint is_stiff = self.is_stiff
        cdef Py_ssize_t old = self.rows - 1
        cdef double *u = &self.u[old, 0]
        cdef double *g = &self.g_neighbour[0]
        cdef double h, divergence = 0
        self.open_step()
        self.read_past_of(&self.u[0, 0], old)
        self.implicit.prepare(u, &self.g[0], self.h)
        for i in range(self.n):
            divergence += self.implicit.jacobian[i, i]
        if not is_stiff:
            self.implicit.estimate_fastest(u)
            if self.h * self.implicit.fastest > FAITHFUL:
                self.h = FAITHFUL / self.implicit.fastest
                self.doubts += 2  # and the step takes one back, since it sees no mode that it damps
        cdef int status = self.step()
        if status != RUNNING:
            return status
        h = self.t[old + 1] - self.t[old]
        span = 0.5 * (self.t[old + 1] - self.t[max(old - 1, 0)])  # of this row, in the trapezoidal rule
        self.volume += span * divergence
        self.turnover += span * abs(divergence)
        cdef Stepper stepper = self.implicit if is_stiff else self.explicit
        for j in range(self.growth.shape[0]):
            u = &self.neighbours[j, old, 0]
            self.read_past_of(&self.neighbours[j, 0, 0], old)
            if not self.velocity.evaluate(0, u, g):
                return ESCAPED
            stepper.prepare(u, g, h)
            if not self.attempt(stepper, u, g, h, &self.g_out[0]) < INFINITY:
                return ESCAPED
        self.loose_steps += 1
        self.renormalise()
        return RUNNING

    cdef void renormalise(self) noexcept:
        """Make the neighbours' offsets orthonormal. With a memory, an offset is that of all the steps within it."""
        cdef Py_ssize_t n = self.n, last = self.rows - 1, parts = PARTS if self.memory else 1, place
        cdef Py_ssize_t first = self.row_before(self.t[last] - self.memory) if self.memory else last
        cdef double offset
        if self.loose_steps * RENORMALISATIONS < last - first:
            return
        self.loose_steps = 0
        for j in range(self.growth.shape[0]):
            place = 0
            for row in range(first, self.rows):
                for part in range(parts):
                    for i in range(n):
                        offset = self.neighbours[j, row, part * n + i] - self.u[row, part * n + i]
                        self.frame[j, place] = offset / self.separations[i] if self.separations[i] else 0.0
                        place += 1
            self.frame[j, min(j, place - 1)] += FLATTEST
            self.growth[j] += log(max(orthonormalise(self.frame, j, place), FLATTEST))
            place = 0
            for row in range(first, self.rows):
                for part in range(parts):
                    for i in range(n):
                        offset = self.separations[i] * self.frame[j, place]
                        self.neighbours[j, row, part * n + i] = self.u[row, part * n + i] + offset
                        place += 1

    def nudge(self, double[::1] shares not None):
        """Move the last state by these shares of the typical sizes, or of itself if it is held as a logarithm."""
        cdef Velocity velocity = self.velocity
        cdef Py_ssize_t last = self.rows - 1
        for i in range(self.n):
            if not velocity.senses[i]:  # absent until now
                velocity.signs[i] = velocity.senses[i] = velocity.sizes[i] = 1
                velocity.relative[i] = 0
                self.u.base[:self.rows, i] = log(shares[i] * self.scales[i])
            self.u[last, i] += shares[i] * velocity.sizes[i]
        self.open_step()
        self.read_past_of(&self.u[0, 0], last)
        velocity.evaluate(0, &self.u[last, 0], &self.g[0])

    def extinguish(self, states):
        """Put these states, which are held as logarithms, into their invariant planes, as if they had always been."""
        cdef Py_ssize_t i
        for i in states:
            self.velocity.signs[i] = self.velocity.senses[i] = self.g[i] = 0
            self.velocity.relative[i] = 1
            self.velocity.sizes[i] = self.scales[i]
            self.x.base[:self.rows, i] = self.u.base[:self.rows, i::self.n] = 0

    # The record

    @property
    def is_mostly_stiff(self):
        return 2 * self.implicit_steps > self.steps

    @property
    def signs(self):
        """0 for a state that is held as it is, else the sign of one that is held as log|x|."""
        return self.velocity.signs.base.copy()

    def logarithms(self, Py_ssize_t first):
        """Of a population they tell more than the states, which stop short of underflow."""
        return np.where(self.signs, self.u.base[first:self.rows, :self.n], Run.logarithms(self, first))

    def coordinates(self, double[::1] times not None):
        """(len(times), n): u at times within the record, or at its nearer end."""
        cdef double[:, ::1] values = new_matrix(len(times), self.n)
        cdef Py_ssize_t row
        cdef double s
        for k in range(times.shape[0]):
            row = self.row_before(times[k])
            s = min(max((times[k] - self.t[row]) / (self.t[row + 1] - self.t[row]), 0.0), 1.0)
            for i in range(self.n):
                values[k, i] = along(self.u[row, i], &self.u[row + 1, i], self.n, s)
        return values.base

    def extremes_between(self, double start, double end):
        """(2, n): of the states in the steps from one time to another, each sampled four times."""
        cdef double[:, ::1] box = new_matrix(2, self.n)
        cdef Py_ssize_t first = self.row_before(start), last = self.row_before(end)
        cdef double low, high, u
        for i in range(self.n):
            low = high = self.u[first, i]
            for row in range(first, last + 1):
                for quarter in range(1, 5):
                    u = along(self.u[row, i], &self.u[row + 1, i], self.n, 0.25 * quarter)
                    low = min(low, u)
                    high = max(high, u)
            low = state_of(self.velocity.signs[i], low)
            high = state_of(self.velocity.signs[i], high)
            box[0, i] = min(low, high)
            box[1, i] = max(low, high)
        return box.base

    def weights(self, Py_ssize_t first):
        """One over each state's swing from this row on."""
        cdef double[:, ::1] box = self.extremes(first)
        cdef double[::1] weights = new_vector(self.n)
        cdef double amplitude = STILL
        for i in range(self.n):
            weights[i] = 1.0 if self.turns[i] else max(-box[0, i], box[1, i], self.scales[i])
            amplitude = max(amplitude, min((box[1, i] - box[0, i]) / weights[i], 1.0))
        for i in range(self.n):
            swing = min(box[1, i] - box[0, i], self.turns[i] or INFINITY)
            weights[i] = 1 / max(swing, LEAST_SWING * amplitude * weights[i])
        return weights.base

    cdef double offset(self, Py_ssize_t row, double s, Py_ssize_t anchor, Py_ssize_t i) noexcept:
        """Of state i from the anchor's, a fraction s of the way to the next row."""
        cdef double u = along(self.u[row, i], &self.u[row + 1, i], self.n, s)
        return self.gap(state_of(self.velocity.signs[i], u), self.x[anchor, i], i)

    def return_times(self, Py_ssize_t first, double[::1] weights not None):
        """When, from this row on, the run crossed the plane across it where it was lately fastest; latest first.

        The first is the time of that place itself.
        """
        cdef double[::1] normal = new_vector(self.n)
        cdef Py_ssize_t anchor = self.rows - 2
        cdef double fastest = 0, speed, height, later = 0, low, high, s, side
        for row in range(self.rows - 2, (first + 2 * self.rows) // 3, -1):
            speed = 0
            for i in range(self.n):
                speed += (weights[i] * (self.x[row + 1, i] - self.x[row - 1, i])) ** 2
            speed /= (self.t[row + 1] - self.t[row - 1]) ** 2
            if speed > FASTER * fastest:
                anchor = row
                fastest = speed
        for i in range(self.n):
            normal[i] = weights[i] ** 2 * (self.x[anchor + 1, i] - self.x[anchor - 1, i])
        times = [self.t[anchor]]
        for row in range(anchor - 1, first - 1, -1):
            height = 0
            for i in range(self.n):
                height += normal[i] * self.gap(self.x[row, i], self.x[anchor, i], i)
            if height < 0 < later:
                low = 0
                high = 1
                for _ in range(BISECTIONS):
                    s = 0.5 * (low + high)
                    side = 0
                    for i in range(self.n):
                        side += normal[i] * self.offset(row, s, anchor, i)
                    if side < 0:
                        low = s
                    else:
                        high = s
                times.append(self.t[row] + low * (self.t[row + 1] - self.t[row]))
            later = height
        return times
