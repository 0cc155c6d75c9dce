"""The explicit pair of orders 5 and 4 by Dormand and Prince, with a polynomial of order 4 for the way between (Hairer,
Nørsett and Wanner, Solving Ordinary Differential Equations I, sections II.5 and II.6).

The stages are written out: for a small model, loops over a table cost as much as the rates. The newest one is added
apart, so that the processor can sum the others while it waits for it. The last stage is at the new u. It shares its
time with the one before, so their difference quotient tells the fastest rate (volume II, IV.2).
"""

from libc.math cimport INFINITY, sqrt

from continuation.linalg.dense cimport new_vector
from continuation.runs.stepper cimport Stepper
from continuation.runs.velocity cimport Velocity, error_scale

# The quartic term over the linear, beyond which a step's series has not begun to converge, as across a pole or a jump.
# The embedded error is then small only by chance, and that term stands in for it.
cdef double ROUGH = 0.5


cdef class DormandPrince(Stepper):
    cdef double[::1] argument, error  # (n,) of the latest stage within the step, and of the step

    def __init__(self, velocity):
        Stepper.__init__(self, velocity, 5, -1 / 5.)
        self.argument = new_vector(self.n)
        self.error = new_vector(self.n)

    cdef double attempt(self, double *u, double *k1, double h, double *out, double *k7) except? -1:
        cdef Velocity velocity = self.velocity
        cdef Py_ssize_t n = self.n
        cdef double *y = &self.argument[0]
        cdef double *k2 = &self.stages[0, 0]
        cdef double *k3 = k2 + n
        cdef double *k4 = k3 + n
        cdef double *k5 = k4 + n
        cdef double *k6 = k5 + n
        cdef double error, quartic, change, weight, rise = 0, run = 0
        for i in range(n):
            y[i] = u[i] + 1 / 5. * h * k1[i]
        if not velocity.evaluate(1 / 5. * h, y, k2):
            return INFINITY
        for i in range(n):
            y[i] = u[i] + h * (3 / 40. * k1[i]) + 9 / 40. * h * k2[i]
        if not velocity.evaluate(3 / 10. * h, y, k3):
            return INFINITY
        for i in range(n):
            y[i] = u[i] + h * (44 / 45. * k1[i] - 56 / 15. * k2[i]) + 32 / 9. * h * k3[i]
        if not velocity.evaluate(4 / 5. * h, y, k4):
            return INFINITY
        for i in range(n):
            y[i] = u[i] + h * (
                19372 / 6561. * k1[i] - 25360 / 2187. * k2[i] + 64448 / 6561. * k3[i]
            ) - 212 / 729. * h * k4[i]
        if not velocity.evaluate(8 / 9. * h, y, k5):
            return INFINITY
        for i in range(n):
            y[i] = u[i] + h * (
                9017 / 3168. * k1[i] - 355 / 33. * k2[i] + 46732 / 5247. * k3[i] + 49 / 176. * k4[i]
            ) - 5103 / 18656. * h * k5[i]
        if not velocity.evaluate(h, y, k6):
            return INFINITY
        for i in range(n):
            out[i] = u[i] + h * (
                35 / 384. * k1[i] + 500 / 1113. * k3[i] + 125 / 192. * k4[i] - 2187 / 6784. * k5[i]
            ) + 11 / 84. * h * k6[i]
        if not velocity.evaluate(h, out, k7):
            return INFINITY
        for i in range(n):
            error = (
                71 / 57600. * k1[i] - 71 / 16695. * k3[i] + 71 / 1920. * k4[i] - 17253 / 339200. * k5[i]
                + 22 / 525. * k6[i] - 1 / 40. * k7[i]
            )
            quartic = (
                -12715105075. / 11282082432. * k1[i] + 87487479700. / 32700410799. * k3[i]
                - 10690763975. / 1880347072. * k4[i] + 701980252875. / 199316789632. * k5[i]
                - 1453857185. / 822651844. * k6[i] + 69997945. / 29380423. * k7[i]
            )
            if abs(quartic) > ROUGH * max(abs(k1[i]), abs(k3[i]), abs(k7[i])):
                error = max(abs(error), abs(quartic))
            self.error[i] = h * error
            change = out[i] - u[i]
            out[n + i] = h * k1[i] - change
            out[2 * n + i] = 2 * change - h * (k1[i] + k7[i])
            out[3 * n + i] = h * quartic
            weight = 1 / error_scale(velocity, i, abs(u[i]))  # as the error's, or a tiny state limits the step unseen
            rise += (weight * (k7[i] - k6[i])) ** 2
            run += (weight * (out[i] - y[i])) ** 2
        self.stiffness = h * sqrt(rise / run) if run else 0.0
        return velocity.error_of(&self.error[0], u, out)
