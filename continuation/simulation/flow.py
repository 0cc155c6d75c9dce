"""A model in the coordinates in which it is integrated: the logarithm of each population, other states as they are."""

from typing import Any

import numpy as np

from continuation.model.model import Model
from continuation.native import Array
from continuation.sparse.rates import sparse_rates

SMALL_MODEL = 100  # states; up to here each one is examined on its own
DECADES = 100  # a state this far below its start counts as zero in the rates; this far above, as infinite
LOG_LIMIT = DECADES * np.log(10)


class Flow:
    """u' = g(u), with u_i = log(x_i / start_i) where x_i is a factor of its own rate, and u_i = x_i elsewhere.

    Such a state cannot change sign, and in its logarithm it keeps its relative accuracy however small it gets.
    """

    def __init__(self, model: Model, start: Array) -> None:
        self.model, self.start = model, start
        self._parameters = np.array(list(model.parameters.values()), dtype=float)
        self.sparse = sparse_rates(model.equations)
        examined = range(len(start) if len(start) <= SMALL_MODEL and not self.sparse else 0)
        self.logs = np.array([i for i in examined if self._is_population(i)], dtype=int)
        self.origin = start.copy()
        self.origin[self.logs] = 0

    def _is_population(self, i: int) -> bool:
        """Whether f_i / x_i has a finite limit at x_i = 0 that rounding does not spoil, at generic other states."""
        n = len(self.start)
        if self.start[i] == 0:
            return False
        x = np.where(self.start == 0, 1e-3 * abs(self.start[i]), self.start) * (1 + 0.01 * np.cos(np.arange(n)))
        rates = []
        for factor in (0.0, 1e-50, 10.0**-DECADES):
            x[i] = factor * self.start[i]
            rates.append(self.rates(x)[i] / (factor or 1.0))
        if rates[0] != 0 or not abs(rates[1] - rates[2]) <= 1e-9 * abs(rates[1]):
            return False
        return bool(rates[1] != 0 or self.jacobian(x)[i, i] == 0)  # 1 - exp(x) rounds to zero

    def rates(self, x: Array) -> Array:
        rates = self.sparse.rates if self.sparse else self.model.equations.rates()
        return rates(np.concatenate([x, self._parameters]))

    def jacobian(self, x: Array) -> Any:
        """f_x, dense or sparse."""
        n, point = len(x), np.concatenate([x, self._parameters])
        if self.sparse:
            return self.sparse.jacobian(point, np.maximum(abs(x), 1e-3 * abs(x).max() or 1.0))
        return self.model.equations.jet(())(point)[n:].reshape(n, n)

    def states(self, u: Array, floor: float = -np.inf) -> Array:
        """(..., n) -> (..., n)"""
        if not len(self.logs):
            return u
        x = u.copy()
        x[..., self.logs] = self.start[self.logs] * np.exp(
            np.minimum(np.maximum(u[..., self.logs], floor), 2 * LOG_LIMIT)
        )
        return x

    def velocity(self, _: float, u: Array) -> Array:
        x = self.states(u, -LOG_LIMIT)
        rates = self.rates(x)
        rates[self.logs] /= x[self.logs]
        return rates

    def linearisation(self, _: float, u: Array) -> Any:
        """g_u = D^-1 f_x D - diag(g) on the logarithms, with D = dx/du."""
        x = self.states(u, -LOG_LIMIT)
        matrix = self.jacobian(x)
        if self.sparse:
            return matrix
        matrix[:, self.logs] *= x[self.logs]
        matrix[self.logs] /= x[self.logs, None]
        matrix[self.logs, self.logs] -= self.velocity(0, u)[self.logs]
        return np.nan_to_num(matrix, posinf=0, neginf=0)  # as at sqrt(0); the Jacobian only steers Newton's method
