"""The rates u' = g(t, u) in the coordinates of a run.

A state that is a factor of its own rate is held as its logarithm, so that a population may fall to any depth.
Times count from the beginning of the step.
"""

from libc.math cimport INFINITY, isfinite

from continuation.linalg.dense cimport new_vector

cdef double SHIFT = 1e-7  # relative, of a difference: near the square root of the rounding error


cdef class Velocity:
    """Every state is held as it is, until a run chooses otherwise."""

    def __init__(self, field, Function rates=None):
        """`rates` takes the place of the field's own; its Jacobian then comes from differences."""
        self.field = field
        self.n = field.n
        self.rates = rates or field.equations.rates()
        if rates is None and field.is_compiled:  # else plain differences are far cheaper than extrapolated ones
            self.jet = field.equations.jet(field.free)
            self.outputs = new_vector(self.jet.size)
        self.clock = field.clock
        self.is_timed = self.clock > 0
        self.signs = new_vector(self.n)
        self.senses = new_vector(self.n)
        self.relative = new_vector(self.n)
        self.sizes = new_vector(self.n)
        self.moved = new_vector(self.n)
        self.shifted = new_vector(self.n)
        for i in range(self.n):
            self.senses[i] = self.relative[i] = self.sizes[i] = 1

    cdef int move_to(self, double[::1] z) except -1:
        """Take the parameters from z = (x, p)."""
        self.inputs = self.field.inputs_at(z.base)
        return 0

    cdef void set_time(self, double elapsed, double *u) noexcept:
        self.inputs[self.clock] = self.phase + elapsed

    cdef bint evaluate(self, double elapsed, double *u, double *g) except -1:
        """Returns whether g is finite. The inputs then begin with the states."""
        cdef double *x = &self.inputs[0]
        cdef double *signs = &self.signs[0]
        cdef double *senses = &self.senses[0]
        cdef double total = 0
        for i in range(self.n):
            x[i] = state_of(signs[i], u[i])
        if self.is_timed:
            self.set_time(elapsed, u)
        self.rates.apply(x, g)
        for i in range(self.n):
            g[i] *= senses[i] / x[i] if signs[i] else senses[i]
            total += g[i]
        return isfinite(total)

    cdef int linearise(self, double *u, double *g, double[:, ::1] jacobian) except -1:
        """g_u at the beginning of the step, where the rates are g."""
        cdef Py_ssize_t n = self.n, width
        cdef double gain, shift
        if self.jet is None:
            for j in range(n):
                for i in range(n):
                    self.moved[i] = u[i]
                shift = SHIFT * error_scale(self, j, abs(u[j]))
                self.moved[j] += shift
                self.evaluate(0, &self.moved[0], &self.shifted[0])
                for i in range(n):
                    jacobian[i, j] = (self.shifted[i] - g[i]) / shift
        else:
            for i in range(n):
                self.inputs[i] = state_of(self.signs[i], u[i])
                self.moved[i] = self.inputs[i] if self.signs[i] else 1.0  # dx/du
            if self.is_timed:
                self.set_time(0, u)
            self.jet.apply(&self.inputs[0], &self.outputs[0])
            width = self.jet.size // n - 1
            for i in range(n):
                gain = self.senses[i] / self.moved[i]
                for j in range(n):
                    jacobian[i, j] = gain * self.outputs[n + i * width + j] * self.moved[j]
                if self.signs[i]:
                    jacobian[i, i] -= g[i]
        for i in range(n):
            for j in range(n):
                if not (self.senses[i] and self.senses[j] and isfinite(jacobian[i, j])):  # as at sqrt(0)
                    jacobian[i, j] = 0
        return 0

    cdef double error_of(self, double *change, double *before, double *after) noexcept:
        """The largest relative size of a change in a step between these coordinates. Infinite if it is undefined."""
        cdef double error = 0, size
        for i in range(self.n):
            if not isfinite(change[i] + after[i]):
                return INFINITY
            size = error_scale(self, i, max(abs(before[i]), abs(after[i])))
            error = max(error, abs(change[i]) / size)
        return error
