"""A model in the coordinates in which it is integrated: the logarithm of each population, other states as they are."""

from typing import Any

import numpy as np

from continuation.arrays import EPS, Array
from continuation.equations.sparse_rates import sparse_rates
from continuation.model.model import Model

SMALL_MODEL = 100  # states; up to here each one is examined on its own
DECADES = 100  # a state this far below its start counts as zero in the rates; this far above, as infinite
LOG_LIMIT = DECADES * np.log(10)


class Flow:
    """u' = g(u), with u_i = log(x_i / start_i) where x_i is a factor of its own rate, and u_i = x_i elsewhere.

    Such a state cannot change sign, and in its logarithm it keeps its relative accuracy however small it gets.
    """

    timed = False  # whether the rates depend on the time

    def __init__(self, model: Model, start: Array) -> None:
        self.model, self.start = model, start
        self.parameters = np.array(list(model.parameters.values()), dtype=float)
        self.sparse = sparse_rates(model.equations)
        examined = range(len(start) if len(start) <= SMALL_MODEL and not self.sparse else 0)
        crossovers = {i: level for i in examined if (level := self._crossover(i)) is not None}
        self.logs = np.array(list(crossovers), dtype=int)
        self._fragile = [(i, level) for i, level in crossovers.items() if level]
        self.turns = 2 * np.pi * np.isin(model.states, model.angles)
        self.turns[self.logs] = 0  # an angle that cannot pass zero does not rotate
        self.origin = start.copy()
        self.origin[self.logs] = 0

    def _crossover(self, i: int) -> float | None:
        """The size of x_i below which rounding spoils f_i / x_i, as in (1 - exp(-x)) / x; None if x_i is no factor."""
        n = len(self.start)
        x = np.where(self.start == 0, 1e-3 * abs(self.start[i]), self.start) * (1 + 0.01 * np.cos(np.arange(n)))

        def rate(factor: float) -> float:
            x[i] = factor * self.start[i]
            return self.rates(x)[i] / (x[i] or 1.0)

        tiny, tinier = rate(1e-50), rate(10.0**-DECADES)
        if self.start[i] == 0 or rate(0) != 0 or not abs(tiny - tinier) <= 1e-9 * abs(tiny):
            return None
        if self.model.equations.noise > EPS:  # differences cannot stand in for the quotient
            return 0.0 if tiny != 0 else None
        for factor in (1e-50, *10.0 ** np.arange(-30, 31)):
            quotient = rate(factor)
            if abs(quotient - self._midpoint_slope(x, i)) <= 1e-9 * abs(quotient):
                return 0.0 if factor == 1e-50 else 30 * abs(x[i])
        return None

    def _midpoint_slope(self, x: Array, i: int) -> float:
        """f_i / x_i to second order in x_i, without the cancellation."""
        half = x.copy()
        half[i] /= 2
        return self.jacobian(half)[i, i]

    def rates(self, x: Array) -> Array:
        rates = self.sparse.rates if self.sparse else self.model.equations.rates()
        return rates(np.concatenate([x, self.parameters]))

    def inflow(self, x: Array) -> Array:
        """How fast each state may change at x."""
        return abs(self.rates(x))

    def jacobian(self, x: Array) -> Any:
        """f_x, dense or sparse."""
        n, point = len(x), np.concatenate([x, self.parameters])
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

    def wrapped(self, differences: Array) -> Array:
        """With those of angles brought within half a turn of zero."""
        return differences - self.turns * np.rint(differences / (2 * np.pi))

    def velocity(self, t: float, u: Array) -> Array:
        x = self.states(u, -LOG_LIMIT)
        rates = self.rates(x)
        rates[self.logs] /= x[self.logs]
        for i, crossover in self._fragile:
            if abs(x[i]) < crossover:
                rates[i] = self._midpoint_slope(x, i)
        return rates

    def linearisation(self, t: float, u: Array) -> Any:
        """g_u = D^-1 f_x D - diag(g) on the logarithms, with D = dx/du."""
        x = self.states(u, -LOG_LIMIT)
        matrix = self.jacobian(x)
        if self.sparse:
            return matrix
        matrix[:, self.logs] *= x[self.logs]
        matrix[self.logs] /= x[self.logs, None]
        matrix[self.logs, self.logs] -= self.velocity(t, u)[self.logs]
        return np.nan_to_num(matrix, posinf=0, neginf=0)  # as at sqrt(0); the Jacobian only steers Newton's method
