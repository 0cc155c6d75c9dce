"""RODAS, a Rosenbrock method of order 4 that is L-stable and stiffly accurate (Hairer and Wanner, Solving Ordinary
Differential Equations II, section VI.4). With J = g_u,

    (I / (gamma h) - J) k_i = g(t + TIMES_i h, u + sum a_ij k_j) + sum c_ij k_j / h + DRIFTS_i h g_t,    i = 1 ... 6.

The new u is the last argument plus k_6, and k_6 is the error of the embedded method of order 3.
"""

from libc.math cimport INFINITY, sqrt

from continuation.linalg.dense cimport new_matrix, new_vector
from continuation.runs.stepper cimport along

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
cdef double[2][5] BETWEEN = [  # a and b of the step's polynomial, which is of order 3
    [10.12623508344586, -7.487995877610167, -34.80091861555747, -7.992771707568823, 1.025137723295662],
    [-0.6762803392801253, 6.087714651680015, 16.43084320892478, 24.76722511418386, -6.594389125716872],
]
cdef double TICK = 1e-5  # of a step: the difference that gives g_t, well above the rounding of a late time
cdef double STIRRING = 1e-6  # added to the mode in each step, so that it never sticks to a slower eigenvector


cdef class Rosenbrock(Stepper):
    def __init__(self, velocity):
        Stepper.__init__(self, velocity, 6, -1 / 4.)
        self.jacobian = new_matrix(self.n, self.n)
        self.drift = new_vector(self.n)
        self.mode = new_vector(self.n)
        self.side = new_vector(self.n)
        self.lu = LU(self.n)

    cdef int prepare(self, double *u, double *g, double h) except -1:
        if self.velocity.is_timed:
            self.velocity.evaluate(TICK * h, u, &self.drift[0])
            for i in range(self.n):
                self.drift[i] = (self.drift[i] - g[i]) / (TICK * h)
        return self.velocity.linearise(u, g, self.jacobian)

    cdef void estimate_fastest(self, double *u) noexcept:
        """By two steps of the power method, since one misjudges a complex pair."""
        cdef Py_ssize_t n = self.n
        cdef double size, total, before = 0, after = 0
        for i in range(n):
            size = self.velocity.sizes[i] + self.velocity.relative[i] * abs(u[i])
            self.mode[i] += STIRRING * size * (1 + i % 3)
            before += (self.mode[i] / size) ** 2
        for i in range(n):
            total = 0
            for j in range(n):
                total += self.jacobian[i, j] * self.mode[j]
            self.side[i] = total
        for i in range(n):
            total = 0
            for j in range(n):
                total += self.jacobian[i, j] * self.side[j]
            self.mode[i] = total
            after += (total / (self.velocity.sizes[i] + self.velocity.relative[i] * abs(u[i]))) ** 2
        self.fastest = sqrt(sqrt(after / before))
        after = sqrt(after)
        for i in range(n):
            self.mode[i] = self.mode[i] / after if 0 < after < INFINITY else 0.0

    cdef double attempt(self, double *u, double *g, double h, double *out, double *g_out) except? -1:
        cdef Py_ssize_t n = self.n
        cdef double *k = &self.stages[0, 0]
        cdef double *side = &self.side[0]
        cdef double total, inverse = 1 / h
        for i in range(n):
            for j in range(n):
                self.lu.matrix[i, j] = (inverse / GAMMA if i == j else 0.0) - self.jacobian[i, j]
        if self.lu.factor(False) == 0:
            return INFINITY
        for stage in range(6):
            for i in range(n):
                total = u[i]
                for j in range(stage):
                    total += A[stage][j] * k[j * n + i]
                out[i] = total
                side[i] = g[i]
            if stage and not self.velocity.evaluate(TIMES[stage] * h, out, side):
                return INFINITY
            for i in range(n):
                total = 0
                for j in range(stage):
                    total += C[stage][j] * k[j * n + i]
                side[i] += total * inverse + DRIFTS[stage] * h * self.drift[i]
            self.lu.solve(self.side)
            for i in range(n):
                k[stage * n + i] = side[i]
        for i in range(n):
            out[i] += side[i]
            out[n + i] = out[2 * n + i] = out[3 * n + i] = 0
            for j in range(5):
                out[n + i] += BETWEEN[0][j] * k[j * n + i]
                out[2 * n + i] += BETWEEN[1][j] * k[j * n + i]
        self.stiffness = h * self.fastest
        if not self.velocity.evaluate(h, out, g_out):
            return INFINITY
        return self.velocity.error_of(side, u, out)

    cdef double error_between(self, double *u, double h, double *out) except? -1:
        """Of the last attempt's polynomial, from its defect half way. A stiff state is right at the step's end, however
        wrong it is on the way there."""
        cdef Py_ssize_t n = self.n
        cdef double *middle = &self.stages[0, 0]
        for i in range(n):
            middle[i] = along(u[i], out + i, n, 0.5)
        if not self.velocity.evaluate(h / 2, middle, &self.side[0]):
            return INFINITY
        for i in range(n):
            self.side[i] -= (out[i] - u[i] + out[2 * n + i] / 4) / h  # the polynomial's slope
        self.lu.solve(self.side)
        return self.velocity.error_of(&self.side[0], u, out)
