"""The hot loops of the search by iteration: runs, their period, and their Lyapunov exponents."""

from libc.math cimport M_PI, cos, log, rint, sqrt

from continuation.linalg.dense cimport copied, new_matrix, new_vector
from continuation.equations.compiled cimport Function

cdef double LEAST_GAIN = 1e-300  # stands in for the zero of a map that is not invertible


cdef class Iteration:
    """`step` and `jet` take the same inputs, which begin with the n states. Angles are kept within half a turn."""

    cdef Function step, jet
    cdef double[::1] inputs, turns
    cdef Py_ssize_t n

    def __init__(self, Function step not None, Function jet not None, inputs, turns):
        self.step, self.jet, self.inputs, self.turns, self.n = step, jet, copied(inputs), copied(turns), len(turns)

    def run(self, double[::1] x not None, Py_ssize_t count, double[::1] far not None):
        """(count, n): the states after x. Fewer if one is undefined, or reaches `far` in magnitude."""
        cdef double[:, ::1] rows = new_matrix(count, self.n)
        cdef double[::1] image = new_vector(self.n)
        for i in range(self.n):
            self.inputs[i] = x[i]
        for row in range(count):
            self.step.evaluate(self.inputs, image)
            for i in range(self.n):
                if not abs(image[i]) < far[i]:
                    return rows.base[:row]
                self.inputs[i] = rows[row, i] = self._wrapped(image[i], i)
        return rows.base

    cdef inline double _wrapped(self, double value, Py_ssize_t i) noexcept:
        return value - 2 * M_PI * rint(value / (2 * M_PI)) if self.turns[i] else value

    def period(self, double[:, ::1] rows not None, double[::1] tolerances not None, Py_ssize_t longest):
        """The least k for which the last k rows repeat the k before them; 0 if there is none."""
        cdef Py_ssize_t last = rows.shape[0] - 1, back
        cdef bint same
        for k in range(1, min(longest, rows.shape[0] // 2) + 1):
            same, back = True, 0
            while same and back < k:
                for i in range(self.n):
                    same &= abs(self._wrapped(rows[last - back, i] - rows[last - back - k, i], i)) <= tolerances[i]
                back += 1
            if same:
                return k
        return 0

    def stretching(self, double[:, ::1] rows not None, double[::1] scales not None, Py_ssize_t count):
        """(rows, count): the logarithm of each step's gain on `count` orthonormal directions, in scaled states."""
        cdef Py_ssize_t n = self.n, width = self.jet.size // n - 1
        cdef double[:, ::1] gains = new_matrix(rows.shape[0], count), frame = new_matrix(count, n)
        cdef double[::1] outputs = new_vector(self.jet.size), image = new_vector(n)
        cdef double size
        for j in range(count):
            self._renew(frame, j, 0)
        for row in range(rows.shape[0]):
            for i in range(n):
                self.inputs[i] = rows[row, i]
            self.jet.evaluate(self.inputs, outputs)
            for j in range(count):
                for i in range(n):
                    image[i] = 0
                    for m in range(n):
                        image[i] += outputs[n + i * width + m] * frame[j, m] * scales[m]
                for i in range(n):
                    frame[j, i] = image[i] / scales[i]
                size = self._orthonormalise(frame, j)
                gains[row, j] = log(size if size > LEAST_GAIN else LEAST_GAIN)
                if not size > LEAST_GAIN:
                    self._renew(frame, j, row)
        return gains.base

    cdef void _renew(self, double[:, ::1] frame, Py_ssize_t j, Py_ssize_t seed) noexcept:
        for i in range(self.n):
            frame[j, i] = cos(1.0 + seed + 2.4 * (i + 1) * (j + 1))
        self._orthonormalise(frame, j)

    cdef double _orthonormalise(self, double[:, ::1] frame, Py_ssize_t j) noexcept:
        """Row j against those before it. Returns the length of what was left."""
        cdef double overlap, square = 0
        for earlier in range(j):
            overlap = 0
            for i in range(self.n):
                overlap += frame[earlier, i] * frame[j, i]
            for i in range(self.n):
                frame[j, i] -= overlap * frame[earlier, i]
        for i in range(self.n):
            square += frame[j, i] * frame[j, i]
        for i in range(self.n if square > 0 else 0):
            frame[j, i] /= sqrt(square)
        return sqrt(square)
