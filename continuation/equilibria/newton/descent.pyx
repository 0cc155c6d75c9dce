"""Equilibria from rough guesses, by damped Newton.

A step z - t dz is kept if the next correction, with the old matrix, is shorter than (1 - t / 4) |dz| (Deuflhard's
natural monotonicity test, which units do not affect).
"""

from libc.math cimport INFINITY, sqrt

from continuation.equilibria.newton.algebraic cimport DenseLinearisation
from continuation.linalg.dense cimport copied, largest_entry, new_vector

import numpy as np

cdef int ITERATIONS = 50


def descend(field, guesses, floors, sliding=False, *, positive=False):
    """The solutions (rows of z) that the guesses lead to, in their order. `floors` are the states' smallest scales.

    Where `sliding`, the parameter moves too: towards the nearest solution.
    """
    points, found = np.array(guesses, float, ndmin=2, order="C"), []
    cdef double[:, ::1] z = points
    cdef list slides = [sliding] * len(z) if isinstance(sliding, bool) else sliding.tolist()
    cdef Descent descent = Descent(field, floors, positive or field.model.positive)
    for row in range(z.shape[0]):
        if descent.converges(z[row], slides[row]) and descent.snap_to_planes(z[row]):
            found.append(row)
    return points.take(found, axis=0)


cdef class Descent(DenseLinearisation):
    cdef double[::1] floors, weights, step, tangent, trial
    cdef bint positive

    def __init__(self, field, floors, bint positive):
        size = field.n + 1
        DenseLinearisation.__init__(self, field, size)
        self.floors, self.positive, self.weights, self.step = floors, positive, new_vector(size), new_vector(size)
        self.tangent, self.trial = new_vector(size), new_vector(size)

    cdef bint converges(self, double[::1] z, bint sliding) except -1:
        cdef double[::1] weights = self.weights, step = self.step, trial = self.trial
        cdef double damping = 1
        field, n = self.field, self.field.n
        for _ in range(ITERATIONS):
            for i in range(n + 1):
                weights[i] = 1 / (max(abs(z[i]), self.floors[i]) if i < n else field.parameter_scale(0, z[n]))
                self.lu.matrix[n, i] = self.tangent[i] = i == n
            if not self.scaled_jet(z, weights):
                return False
            if largest_entry(field.f) == 0:
                return True
            if self.lu.factor(True) == 0:
                return False
            self.lu.solve(self.tangent)
            length = self._correction(sliding, step)
            value = z[n] - min(1.0, 2 / length) * step[n] / weights[n]
            if sliding and not field.c_lower[0] <= value <= field.c_upper[0]:
                sliding = False
                continue
            damping = min(1.0, 4 * damping, 2 / length)
            while True:
                if not damping * max(length, 1.0) > 1e-3:
                    return False
                for i in range(n + 1):
                    trial[i] = z[i] - damping * step[i] / weights[i]
                    if self.positive and i < n and trial[i] < 0:
                        trial[i] = 0.01 * z[i]
                if length < 1e-7:
                    break
                field.evaluate_at(trial)
                if self._is_finite() and self._correction(sliding, self.c_vector) < (1 - damping / 4) * length:
                    break
                damping *= 0.3
            for i in range(n + 1):
                z[i] = trial[i]
            if length < 1e-9:
                return True
        return False

    cdef bint _is_finite(self):
        cdef double total = 0
        for i in range(self.field.n):
            for j in range(self.field.n + 1):
                total += abs(self.field.f_z[i, j])
        return total < 1e300

    cdef double _correction(self, bint sliding, double[::1] step):
        """For the f last evaluated; less its part along the tangent if the parameter may move. Returns its length."""
        cdef double along = 0, squared = 0, length = 0
        n = self.field.n
        for i in range(n + 1):
            step[i] = self.field.f[i] if i < n else 0
        self.lu.solve(step)
        for i in range(n + 1):
            along, squared = along + self.tangent[i] * step[i], squared + self.tangent[i] ** 2
        for i in range(n + 1):
            if sliding:
                step[i] -= along / squared * self.tangent[i]
            length += step[i] * step[i]
        return sqrt(length)

    cdef bint snap_to_planes(self, double[::1] z) except -1:
        """Set to zero the states that are only Newton's rounding of it, where that does not raise the residual.

        False for a point that has only crept up to a place where f is undefined, such as a 0/0.
        """
        cdef double[::1] snapped = copied(z), allowed = self.step
        cdef bint better = True
        field, n = self.field, self.field.n
        field.evaluate_at(z)
        for i in range(n):
            snapped[i], allowed[i] = 0.0 if abs(z[i]) < 1e-11 * self.floors[i] else z[i], abs(field.f[i])
            for j in range(n + 1):
                allowed[i] += 1e-15 * abs(field.f_z[i, j] * z[j])
        field.evaluate_at(snapped)
        for i in range(n):
            if not abs(field.f[i]) < INFINITY:
                return False
            better &= abs(field.f[i]) <= allowed[i]
        if better:
            z[:] = snapped
        return True
