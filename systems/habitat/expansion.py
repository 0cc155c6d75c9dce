"""The paper's own method: a Poincaré expansion in α, each term fitted by least squares on the boundary."""

import math

import numpy as np
from numpy.polynomial.polynomial import polyval

from continuation.arrays import Array
from continuation.errors import InputError
from systems.habitat.boundary import PROTECTED, disc_point


class Expansion:
    """u ≈ Σ (a_n + α b_n) r^n cos nθ over n < `terms` (the paper's N), fitted at θ = mπ/M for m < M = `points`."""

    def __init__(self, *, alpha: float, q0: float = 0.1, terms: int = 92, points: int = 150) -> None:
        if not (math.isfinite(alpha) and 0 < q0 < math.inf):
            raise InputError(f"alpha must be finite and q0 above 0, not {alpha} and {q0}")
        if not (isinstance(terms, int | np.integer) and isinstance(points, int | np.integer) and 0 < terms <= points):
            raise InputError(
                f"terms and points must be whole numbers with 0 < terms ≤ points, not {terms} and {points}"
            )
        self.alpha, self.q0 = alpha, q0
        angles = np.pi * np.arange(points) / points
        hunted, n = _hunted(angles), np.arange(terms)
        cosines = np.cos(np.outer(angles, n))  # (M, N)
        conditions = np.where(hunted[:, None], (n / q0 + 1) * cosines, cosines)
        self.a = np.linalg.lstsq(conditions, np.where(hunted, 1, PROTECTED), rcond=None)[0]
        u0 = cosines @ self.a
        self.b = np.linalg.lstsq(conditions, np.where(hunted, u0**2 * (u0 - 1), 0), rcond=None)[0]

    def density(self, r: float | Array, theta: float | Array) -> Array:
        return polyval(disc_point(r, theta), self.a + self.alpha * self.b).real

    def error(self, theta: float | Array, *, nonlinear: bool = False) -> Array:
        """ER(θ): the residual of the conditions that were fitted, the hunted one divided by q0.

        With `nonlinear`, that of the problem's own conditions, which also counts the neglected terms in α².
        """
        u, z = self.density(1, theta), disc_point(1, theta)
        slope = polyval(z, np.arange(len(self.a)) * (self.a + self.alpha * self.b)).real
        v = u if nonlinear else polyval(z, self.a).real
        hunted = slope / self.q0 + u - 1 - self.alpha * v**2 * (v - 1)
        return np.where(_hunted(np.angle(z)), hunted, u - PROTECTED)


def _hunted(theta: Array) -> Array:
    """The junction θ = π/2 counts as protected, however it is rounded."""
    return np.abs(theta) < np.pi / 2 - 1e-12
