"""x'(t) = f(x(t), x(t - tau_1), ..., x(t - tau_m), p) as functions of arrays. Index 0 is the present, with delay 0."""

from itertools import product

import numpy as np

from continuation.arrays import Array
from continuation.equations.symbolic import compile_jet
from continuation.errors import InputError
from continuation.model.model import Model


class DelayedRates:
    """The parameters in `free` are given to each call as p; the others are the model's."""

    def __init__(self, model: Model, free: tuple[str, ...] = ()) -> None:
        definition = model.definition
        self.model, self.equations = model, definition.lagged
        self.n, self.count = len(model.states), 1 + len(definition.delays)
        self._free = tuple(map(list(model.parameters).index, free))
        self._values = np.array([*model.parameters.values()], float)
        symbols = self.equations.parameters
        self._delays = self.equations.once(
            ("delays", self._free),
            lambda: compile_jet(
                [*self.equations.states[:1], *symbols], definition.delays, [symbols[i] for i in self._free]
            ),
        )

    def parameters(self, p: Array) -> Array:
        values = self._values.copy()
        values[list(self._free)] = p
        return values

    def delays(self, p: Array) -> tuple[Array, Array]:
        """tau (count,) and tau_p (count, k)"""
        out, m = self._delays(np.append(0.0, self.parameters(p))), self.count - 1
        return np.append(0.0, out[:m]), np.vstack([np.zeros(len(p)), out[m:].reshape(m, len(p))])

    def check_delays(self, p: Array) -> None:
        for name, value in zip(self.model.delays, self.delays(p)[0][1:], strict=True):
            if not 0 <= value < np.inf:
                raise InputError(f"negative or infinite delays are not supported, and {name} reaches {value:g}")

    def jet(self, x: Array, p: Array) -> tuple[Array, Array, Array]:
        """(rows, count, n) -> f (rows, n), f_x (rows, n, count, n) and f_p (rows, n, k)"""
        rows, n, size = len(x), self.n, self.count * self.n
        inputs = np.empty((rows, size + len(self._values)))
        inputs[:, :size], inputs[:, size:] = x.reshape(rows, size), self.parameters(p)
        out = self.equations.jet(self._free)(inputs)
        slopes = out[:, n:].reshape(rows, n, -1)
        return out[:, :n], slopes[..., :size].reshape(rows, n, self.count, n), slopes[..., size:]

    def form(self, x: Array, p: Array, *vectors: Array) -> Array:
        """A higher derivative at the equilibrium x, applied to complex vectors (count, n)."""
        base, choices = np.append(np.tile(x, self.count), self.parameters(p)), [*product((0, 1), repeat=len(vectors))]
        parts = [(vector.real.ravel(), vector.imag.ravel()) for vector in vectors]
        rows = [np.concatenate([base, *(part[i] for part, i in zip(parts, each, strict=True))]) for each in choices]
        return 1j ** np.sum(choices, axis=1) @ self.equations.form(len(vectors))(np.array(rows))

    def factors(self, x: Array, p: Array) -> Array:
        """The signs of the states that are a factor of their own rate, and so keep their sign; 0 for the others."""
        probes = np.where(x == 0, 0.37, x) * (1 + 0.3 * np.cos(1.0 + np.arange(self.count * self.n))).reshape(
            -1, self.n
        )
        rows, own = np.tile(probes, (self.n, 1, 1)), np.arange(self.n)
        rows[own, 0, own] = 0
        rates, slopes, by_p = self.jet(rows, p)
        regular = np.isfinite(slopes[own, own, 0, own]) & ~by_p[own, own].any(axis=1)
        return np.sign(x) * ((rates[own, own] == 0) & regular)
