"""A model as the hot loops call it: SymEngine's machine code through a function pointer, or a Python function."""

from libc.stdint cimport uintptr_t

from continuation.interruption cimport spend
from continuation.linalg.dense cimport new_complex_vector, new_matrix, new_vector

import ctypes

import numpy as np

ctypedef void (*Pointer)(double *outputs, double *inputs, void *data) noexcept

cdef int HIGHEST_ORDER = 5  # of a derivative, in the second Lyapunov coefficient


cdef class Function:
    """A map from `width` numbers to `size` numbers."""

    cdef int apply(self, double *inputs, double *outputs) except -1:
        """For a loop that calls `spend` itself."""
        raise NotImplementedError

    cdef int evaluate(self, double[::1] inputs, double[::1] outputs) except -1:
        self.apply(&inputs[0], &outputs[0])
        return spend(1000 + 10 * self.size)

    def __call__(self, inputs):
        """(..., width) -> (..., size)"""
        cdef double[:, ::1] rows = np.array(inputs, float, order="C").reshape(-1, inputs.shape[inputs.ndim - 1])
        cdef double[:, ::1] outputs = new_matrix(len(rows), self.size)
        if rows.shape[1] < self.width:
            raise ValueError(f"the function takes {self.width} numbers, not {rows.shape[1]}")
        for row in range(rows.shape[0]):
            self.evaluate(rows[row], outputs[row])
        return outputs.base.reshape((*inputs.shape[:inputs.ndim - 1], self.size))


cdef class MachineCode(Function):
    cdef Pointer pointer
    cdef void *data
    cdef object owner  # the code lives as long as this does

    def __init__(self, lambdified, Py_ssize_t width, Py_ssize_t size):
        pointer, data = lambdified.as_ctypes()
        self.owner, self.width, self.size = lambdified, width, size
        self.pointer = <Pointer> <uintptr_t> ctypes.cast(pointer, ctypes.c_void_p).value
        self.data = <void *> <uintptr_t> data.value

    cdef int apply(self, double *inputs, double *outputs) except -1:
        self.pointer(outputs, inputs, self.data)
        return 0


cdef class PythonFunction(Function):
    cdef object function

    def __init__(self, function, Py_ssize_t width, Py_ssize_t size):
        self.function, self.width, self.size = function, width, size

    cdef int apply(self, double *inputs, double *outputs) except -1:
        cdef double[::1] arguments = new_vector(self.width), values = new_vector(self.size)
        for i in range(self.width):
            arguments[i] = inputs[i]
        values.base[:] = self.function(arguments.base)
        for i in range(self.size):
            outputs[i] = values[i]
        return 0


cdef class CompiledField:
    """The part of a `Field` that hot loops use. Each derivative is compiled when it is first needed."""

    def __init__(self, equations, tuple free):
        """The subclass has set the arrays of the same names."""
        self.equations, self.free, self.noise = equations, free, equations.noise
        self.n, self.k, self._fixed = equations.size, len(free), len(self.inputs)
        self.c_lower, self.c_upper, self.c_pivots = self.lower, self.upper, self.pivots
        self.c_laws, self.c_totals, self.c_places = self.laws, self.totals, self.places
        self.c_slots = np.array([self.n + i for i in free], np.intp)
        self.c_inputs = new_vector(self._fixed + HIGHEST_ORDER * self.n + self.k)
        self.c_inputs.base[:self._fixed] = self.inputs

    cdef void move_to(self, double[::1] u):
        """Take the states from the start of u, and the free parameters from its end."""
        for i in range(self.n):
            self.c_inputs[i] = u[i]
        for j in range(self.k):
            self.c_inputs[self.c_slots[j]] = u[u.shape[0] - self.k + j]

    cdef int evaluate(self) except -1:
        """Fill in f and f_z."""
        if self._jet is None:
            jet, outputs = self.equations.jet(self.free), np.empty(self.n * (1 + self.n + self.k))
            self.f, self.f_z = outputs[:self.n], outputs[self.n:].reshape(self.n, self.n + self.k)
            self._jet, self._jet_outputs = jet, outputs
        return self._jet.evaluate(self.c_inputs, self._jet_outputs)

    cdef int evaluate_at(self, double[::1] u) except -1:
        self.move_to(u)
        return self.evaluate()

    cdef int differentiate_along(self, double[::1] direction) except -1:
        """Fill in f_zv. A direction of n entries leaves the parameters alone."""
        if self._curvature is None:
            curvature, outputs = self.equations.curvature(self.free), np.empty((self.n, self.n + self.k))
            self._curvature, self._curvature_outputs, self.f_zv = curvature, outputs.ravel(), outputs
        for j in range(self.n + self.k):
            self.c_inputs[self._fixed + j] = direction[j] if j < direction.shape[0] else 0
        return self._curvature.evaluate(self.c_inputs, self._curvature_outputs)

    cdef double complex[::1] multilinear(self, tuple vectors):
        """D^j f(v_1, ..., v_j) in the states, for complex vectors: the sum over their real and imaginary parts."""
        cdef Py_ssize_t n = self.n, order = len(vectors), choice
        cdef Function form = self.equations.form(order)
        cdef double complex[::1] vector, total = new_complex_vector(n)
        cdef double[:, ::1] parts = new_matrix(2 * order, n)
        cdef double[::1] term = new_vector(n)
        cdef double complex factor
        cdef double size
        for j in range(order):
            vector = vectors[j]
            for i in range(n):
                parts[2 * j, i], parts[2 * j + 1, i] = vector[i].real, vector[i].imag
        for choice in range(1 << order):
            factor = 1
            for j in range(order):
                imaginary, size = (choice >> j) & 1, 0
                for i in range(n):
                    self.c_inputs[self._fixed + j * n + i] = parts[2 * j + imaginary, i]
                    size += abs(parts[2 * j + imaginary, i])
                if size == 0:
                    break
                if imaginary:
                    factor = factor * 1j
            else:
                form.evaluate(self.c_inputs, term)
                for i in range(n):
                    total[i] = total[i] + factor * term[i]
        return total

    cpdef double parameter_scale(self, Py_ssize_t j, double value):
        """Half the range of free parameter j; less near its pivot, as at the small end of a range of decades."""
        half, pivot = 0.5 * (self.c_upper[j] - self.c_lower[j]), self.c_pivots[j]
        return half if self.c_lower[j] <= pivot <= self.c_upper[j] else min(half, 4 * abs(value - pivot))


cdef class Formula:
    """An expression in the user's own states and parameters, as a function of a field's unknowns."""

    def __init__(self, CompiledField field not None, Function function not None, sources, parameters):
        self.field, self.function, self.sources = field, function, np.array(sources, np.intp)
        self.known = np.concatenate([np.zeros(len(field.c_places)), parameters])
        self.inputs, self.output = new_vector(function.width), new_vector(1)

    cdef double value(self, double[::1] x, double[::1] u):
        """At the independent states that x begins with, and the free parameters that u ends with."""
        cdef double state
        field, count = self.field, len(self.field.c_places)
        for i in range(count):
            state = x[i] if i < field.n else field.c_totals[i - field.n]
            for j in range(0 if i < field.n else field.n):
                state -= field.c_laws[i - field.n, j] * x[j]
            self.known[field.c_places[i]] = state
        for j in range(field.k):
            self.known[count + field.c_slots[j] - field.n] = u[u.shape[0] - field.k + j]
        for j in range(self.sources.shape[0]):
            self.inputs[j] = self.known[self.sources[j]]
        self.function.evaluate(self.inputs, self.output)
        return self.output[0]

    def over(self, double[:, ::1] states not None, double[::1] u not None):
        """At each row of independent states."""
        cdef double[::1] values = new_vector(len(states))
        for row in range(states.shape[0]):
            values[row] = self.value(states[row], u)
        return values.base
