"""A run of a map. Its times count the iterations, and its angles are kept within half a turn."""

from libc.math cimport cos, log

from continuation.equations.compiled cimport Function
from continuation.interruption cimport spend
from continuation.linalg.dense cimport LU, new_matrix, new_vector
from continuation.runs.run cimport RUNNING, Run, orthonormalise

cdef double LEAST_GAIN = 1e-300  # stands in for the zero of a map that is not invertible
cdef int CHEAP_STATES = 4  # beyond so many, a determinant costs more than the directions, and only some are taken


cdef class MapRun(Run):
    cdef Function image, jet  # F, and F with its Jacobian
    cdef double[::1] inputs, outputs  # of those
    cdef double[:, ::1] frame  # (directions, n) in scaled states
    cdef double[::1] carried  # (n,) work space
    cdef LU lu

    def __init__(self, field, equations, scales, walls, Py_ssize_t capacity):
        """`equations` are F, where the field has F - x."""
        Run.__init__(self, field, scales, walls, capacity)
        self.image = equations.rates()
        self.jet = equations.jet(field.free)
        self.outputs = new_vector(self.jet.size)
        self.carried = new_vector(self.n)
        self.lu = LU(self.n)

    cdef bint begin(self, double[::1] z) except -1:
        self.inputs = (<object> self.field).inputs_at(z.base)
        return True

    cdef int step(self) except -1:
        cdef Py_ssize_t old = self.rows - 1, new = self.rows
        spend(100 * self.n)
        for i in range(self.n):
            self.inputs[i] = self.x[old, i]
        self.image.apply(&self.inputs[0], &self.x[new, 0])
        for i in range(self.n):
            self.x[new, i] = self.gap(self.x[new, i], 0, i)
        self.t[new] = self.t[old] + 1
        self.rows += 1
        self.steps += 1
        self.plain_steps += 1
        return self.arrival(True)

    def nudge(self, double[::1] shares not None):
        """Move the last state by these shares of the typical sizes."""
        for i in range(self.n):
            self.x[self.rows - 1, i] += shares[i] * self.scales[i]

    def period(self, double[::1] tolerances not None, Py_ssize_t longest):
        """The least k for which the last k rows repeat the k before them; 0 if there is none."""
        cdef Py_ssize_t last = self.rows - 1, back
        cdef bint same
        for k in range(1, min(longest, self.rows // 2) + 1):
            same = True
            back = 0
            while same and back < k:
                for i in range(self.n):
                    same &= abs(self.gap(self.x[last - back, i], self.x[last - back - k, i], i)) <= tolerances[i]
                back += 1
            if same:
                return k
        return 0

    cdef int seed_directions(self) except -1:
        self.frame = new_matrix(len(self.growth), self.n)
        for j in range(self.frame.shape[0]):
            self._renew(j)
        return 0

    cdef void _renew(self, Py_ssize_t j) noexcept:
        """Any direction across those before it."""
        for i in range(self.n):
            self.frame[j, i] = cos(1.0 + self.steps + 2.4 * (i + 1) * (j + 1))
        orthonormalise(self.frame, j, self.n)

    cdef int stretching_step(self) except -1:
        cdef Py_ssize_t n = self.n, width = self.jet.size // n - 1, stride = max(n * n // CHEAP_STATES ** 2, 1)
        cdef double *jacobian = &self.outputs[n]
        cdef double gain
        cdef int status = self.step()
        if status != RUNNING:
            return status
        self.jet.apply(&self.inputs[0], &self.outputs[0])
        self.stiff_steps += 1
        for j in range(self.frame.shape[0]):
            for i in range(n):
                self.carried[i] = 0
                for m in range(n):
                    self.carried[i] += jacobian[i * width + m] * self.frame[j, m] * self.scales[m]
            for i in range(n):
                self.frame[j, i] = self.carried[i] / self.scales[i]
            gain = orthonormalise(self.frame, j, n)
            self.growth[j] += log(gain if gain > LEAST_GAIN else LEAST_GAIN)
            if not gain > LEAST_GAIN:
                self._renew(j)
        if self.steps % stride == 0:
            for i in range(n):
                for m in range(n):
                    self.lu.matrix[i, m] = jacobian[i * width + m]
            gain = self.lu.log_determinant() if self.lu.factor(False) else log(LEAST_GAIN)
            self.volume += stride * gain
            self.turnover += stride * abs(gain)
        return RUNNING
