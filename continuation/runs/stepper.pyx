"""One step of u' = g(t, u), with its error and a polynomial for the way between.

A step fills four parts of n numbers: the new u, and a, b and c in

    u(s) = u_old + s (u - u_old + (1 - s) (a + s (b + (1 - s) c))),        0 <= s <= 1.
"""

from continuation.linalg.dense cimport new_matrix, new_vector

import numpy as np


cdef class Stepper:
    def __init__(self, Velocity velocity not None, Py_ssize_t stages, double exponent):
        self.velocity = velocity
        self.n = velocity.n
        self.stages = new_matrix(stages, self.n)
        self.exponent = exponent

    cdef int prepare(self, double *u, double *g, double h) except -1:
        """For attempts of about this length from u, where the rates are g."""
        return 0

    cdef double attempt(self, double *u, double *g, double h, double *out, double *g_out) except? -1:
        """Fill in the parts, and the rates at the end. Returns the largest relative error; infinite on failure."""
        raise NotImplementedError

    def step(self, double[::1] z not None, double h, double s=1):
        """The states a fraction s of the way through one step from z = (x, p)."""
        cdef double[::1] g = new_vector(self.n), g_out = new_vector(self.n), out = new_vector(PARTS * self.n)
        self.velocity.move_to(z)
        self.velocity.evaluate(0, &z[0], &g[0])
        self.prepare(&z[0], &g[0], h)
        self.attempt(&z[0], &g[0], h, &out[0], &g_out[0])
        return np.array([along(z[i], &out[i], self.n, s) for i in range(self.n)])
