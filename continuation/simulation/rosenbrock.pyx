"""One step of u' = g(u) by RODAS, a Rosenbrock method of order 4 that is L-stable and stiffly accurate (Hairer and
Wanner, Solving Ordinary Differential Equations II, section VI.4). With J = g_u,

    (I / (gamma h) - J) k_i = g(u + sum a_ij k_j) + sum c_ij k_j / h,        i = 1 ... 6,

the new u is the last argument plus k_6, and k_6 is the error of the embedded method of order 3. A state that is a
factor of its own rate is held as its logarithm, so that a population may fall to any depth.

Under a forcing, stage i takes g at the time t + TIMES_i h, and gains DRIFTS_i h g_t on its right side.
"""

from libc.math cimport INFINITY, exp, isfinite

from continuation.linalg.dense cimport new_matrix, new_vector

cdef double GAMMA = 0.25
cdef double[6][5] A = [
    [0, 0, 0, 0, 0],
    [1.544, 0, 0, 0, 0],
    [0.9466785280815826, 0.2557011698983284, 0, 0, 0],
    [3.314825187068521, 2.896124015972201, 0.9986419139977817, 0, 0],
    [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895, 0],
    [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895, 1],
]
cdef double[6][5] C = [
    [0, 0, 0, 0, 0],
    [-5.6688, 0, 0, 0, 0],
    [-2.430093356833875, -0.2063599157091915, 0, 0, 0],
    [-0.1073529058151375, -9.594562251023355, -20.47028614809616, 0, 0],
    [7.496443313967647, -10.24680431464352, -33.99990352819905, 11.7089089320616, 0],
    [8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136, -6.058818238834054],
]
cdef double[6] TIMES = [0, 0.386, 0.21, 0.63, 1, 1]
cdef double[6] DRIFTS = [0.25, -0.1043, 0.1035, -0.0362, 0, 0]
cdef double DEEPEST_LOG = -300  # below exp(this), a state no longer affects any per-capita rate


cdef class Rosenbrock:
    """The field's parameters must have been set."""

    def __init__(self, CompiledField field not None):
        self.field, self.rates, self.n, self.sense = field, field.equations.rates(), field.n, 1
        n = self.n
        self.signs, self.moving, self.floors, self.relative = new_vector(n), new_vector(n), new_vector(n), new_vector(n)
        self.slope, self.f, self.argument, self.shifted = new_vector(n), new_vector(n), new_vector(n), new_vector(n)
        self.jacobian, self.stages, self.lu = new_matrix(n, n), new_matrix(6, n), LU(n)
        self.moving[:] = 1
        self.clock, self.drift = getattr(field, "clock", 0), new_vector(n)

    def step(self, double[::1] z not None, double h):
        """From z = (x, p), with every state held as it is."""
        cdef double[::1] g = new_vector(self.n), out = new_vector(self.n)
        self.field.move_to(z)
        self.linearise(z, g)
        self.attempt(z, g, h, out)
        return out.base

    cdef bint velocity(self, double[::1] u, double[::1] g) except -1:
        """Returns whether it is finite."""
        cdef double total = 0
        for i in range(self.n):
            self.slope[i] = self.signs[i] * exp(max(u[i], DEEPEST_LOG)) if self.signs[i] else 1.0
            self.field.c_inputs[i] = self.slope[i] if self.signs[i] else u[i]
        self.rates.evaluate(self.field.c_inputs, self.f)
        for i in range(self.n):
            g[i] = self.sense * self.moving[i] * (self.f[i] / self.slope[i] if self.signs[i] else self.f[i])
            total += g[i]
        return isfinite(total)

    cdef bint linearise(self, double[::1] u, double[::1] g) except -1:
        """g and the Jacobian at u. A model without exact derivatives gets plain differences, which are far cheaper."""
        n, field = self.n, self.field
        if self.clock:
            field.c_inputs[self.clock] = self.phase + 2e-7
            self.velocity(u, self.drift)
            field.c_inputs[self.clock] = self.phase + 1e-7  # a forcing may jump where its period begins
        if not self.velocity(u, g):
            return False
        for i in range(n if self.clock else 0):
            self.drift[i] = (self.drift[i] - g[i]) / 1e-7
        if field.noise < 1e-15:
            field.evaluate()
            for i in range(n):
                gain = self.sense / self.slope[i]
                for j in range(n):
                    self.jacobian[i, j] = gain * field.f_z[i, j] * self.slope[j]
                if self.signs[i]:
                    self.jacobian[i, i] -= g[i]
        else:
            for j in range(n):
                for i in range(n):
                    self.argument[i] = u[i]
                shift = 1e-7 * (self.floors[j] + self.relative[j] * abs(u[j]))
                self.argument[j] += shift
                self.velocity(self.argument, self.shifted)
                for i in range(n):
                    self.jacobian[i, j] = (self.shifted[i] - g[i]) / shift
        for i in range(n):
            for j in range(n):
                if not (self.moving[i] and self.moving[j] and isfinite(self.jacobian[i, j])):  # as at sqrt(0)
                    self.jacobian[i, j] = 0
        return True

    cdef double attempt(self, double[::1] u, double[::1] g, double h, double[::1] out) except? -1:
        """From the u last linearised. Returns the largest relative error, which is infinite on failure."""
        cdef double[:, ::1] k = self.stages
        cdef double[::1] side = self.shifted
        cdef double error = 0, total, inverse = 1 / h
        n = self.n
        for i in range(n):
            for j in range(n):
                self.lu.matrix[i, j] = (inverse / GAMMA if i == j else 0.0) - self.jacobian[i, j]
        if self.lu.factor(False) == 0:
            return INFINITY
        for stage in range(6):
            for i in range(n):
                total = u[i]
                for j in range(stage):
                    total += A[stage][j] * k[j, i]
                out[i], side[i] = total, g[i]
            if self.clock:
                self.field.c_inputs[self.clock] = self.phase + TIMES[stage] * h * (1 - 1e-9)
            if stage and not self.velocity(out, side):
                return INFINITY
            for i in range(n):
                total = 0
                for j in range(stage):
                    total += C[stage][j] * k[j, i]
                side[i] += total * inverse
            for i in range(n if self.clock else 0):
                side[i] += DRIFTS[stage] * h * self.drift[i]
            self.lu.solve(side)
            for i in range(n):
                k[stage, i] = side[i]
        for i in range(n):
            out[i] += side[i]
            if not isfinite(out[i]):
                return INFINITY
            error = max(error, abs(side[i]) / (self.floors[i] + self.relative[i] * max(abs(u[i]), abs(out[i]))))
        return error
