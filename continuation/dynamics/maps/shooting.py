"""The equations of an orbit of period k, with all of its points as unknowns: u = (x_0, ..., x_(k-1), p).

    F(x_i, p) - x_(i+1) = 0            [ J_0  -I             F_p(x_0)     ]
    with x_k = x_0,                    [      J_1  -I        F_p(x_1)     ]
    and angles modulo 2 pi             [ -I        J_(k-1)   F_p(x_(k-1)) ]

Unlike F^k(x) = x, this stays well conditioned however unstable the orbit is.
"""

import numpy as np

from continuation.arrays import Array
from continuation.equations.base import Equations
from continuation.equilibria.newton.algebraic import AlgebraicNode, DenseLinearisation
from continuation.model.field import Field


def step_of(field: Field) -> Equations:
    """F on the field's independent states. Adding x to the field's increments would round a small F to zero."""
    equations = field.model.equations
    return equations.reduced(field.dependent, field.laws) if field.dependent else equations


class Shooting:
    def __init__(self, field: Field, period: int) -> None:
        self.field, self.period, self.size, self.noise = field, period, period * field.n, field.noise
        self.divisors = [shorter for shorter in range(1, period) if period % shorter == 0]
        self._step = step_of(field)
        places = np.arange(self.size).reshape(period, field.n)
        parameters = np.tile(self.size + np.arange(field.k), (period, 1))
        self._sources = np.hstack([places, parameters])  # (k, n + free): where each z_i = (x_i, p) lies in u
        self._rows, self._next = places, np.roll(places, -1, axis=0)

    def points(self, u: Array) -> Array:
        """(k, n)"""
        return u[: self.size].reshape(self.period, -1)

    def sites(self, u: Array) -> Array:
        """(..., k, n + free): each point with the parameters."""
        return u[..., self._sources]

    def steps(self, u: Array) -> tuple[Array, Array]:
        """F (..., k, n) and F_z (..., k, n, n + free) at each point."""
        field, n = self.field, self.field.n
        out = self._step.jet(field.free)(field.inputs_at(self.sites(u)))
        return out[..., :n], out[..., n:].reshape(*out.shape[:-1], n, -1)

    def factors(self, u: Array) -> Array:
        """(..., k, n, n): J_i"""
        return self.steps(u)[1][..., : self.field.n]

    def jet(self, u: Array) -> tuple[Array, Array]:
        """The residual (..., k n) and its Jacobian (..., k n, k n + free)."""
        images, slopes = self.steps(u)
        matrix = self._spread(slopes)
        matrix[..., self._rows, self._next] -= 1
        return self.field.wrapped(images - u[..., self._next]).reshape(*u.shape[:-1], -1), matrix

    def curvature(self, u: Array, direction: Array) -> Array:
        """The derivative of that Jacobian along a direction."""
        return self._spread(self.field.curvature(self.sites(u), self.sites(direction)))

    def _spread(self, blocks: Array) -> Array:
        matrix = np.zeros((*blocks.shape[:-3], self.size, self.size + self.field.k))
        matrix[..., self._rows[:, :, None], self._sources[:, None, :]] = blocks
        return matrix

    def shifted(self, u: Array, shift: int) -> Array:
        """The same orbit, or direction, begun at x_shift."""
        return np.concatenate([np.roll(u[: self.size], -shift * self.field.n), u[self.size :]])

    def phase(self, u: Array, target: Array, weights: Array) -> tuple[int, float]:
        """The shift that brings an orbit closest to the target, and the scaled gap that is left in the states."""
        k = self.period
        shifts = self.points(u)[(np.arange(k)[:, None] + np.arange(k)) % k]
        gaps = abs(self.field.wrapped(shifts - self.points(target)) * weights[: self.field.n]).max(axis=(1, 2))
        return int(gaps.argmin()), float(gaps.min())

    def splitting(self, u: Array, weights: Array, divisor: int) -> Array:
        """Scaled; zero where the orbit's least period is `divisor`."""
        gaps, angles = self.points(u) - u[(self._rows + divisor * self.field.n) % self.size], self.field.turns > 0
        if angles.any():  # by the chord, which does not jump at half a turn
            chords = np.hstack([np.sin(gaps[:, angles]), 1 - np.cos(gaps[:, angles])]) / (2 * np.pi)
            return np.append((gaps * weights[: self.field.n])[:, ~angles], chords)
        return (gaps * weights[: self.field.n]).ravel()


class ShootingLinearisation(DenseLinearisation):
    """A curve adds one equation, in the row after these."""

    def __init__(self, shooting: Shooting) -> None:
        super().__init__(shooting.field, shooting.size + shooting.field.k)
        self.shooting = shooting

    def evaluate(self, node: AlgebraicNode) -> bool:
        shooting, size = self.shooting, self.shooting.size
        if shooting.period == 1:
            finite = super().evaluate(node)
            self.vector[:size] = shooting.field.wrapped(self.vector[:size])
            return finite
        with np.errstate(all="ignore"):
            residual, matrix = shooting.jet(node.u)
            self.vector[:size], self.matrix[:size] = residual, matrix / node.weights
            return bool(abs(residual.sum() + matrix.sum()) < 1e300)

    def pooled(self, vector: Array) -> Array:
        """The points of an orbit share one scale for each state."""
        return abs(self.shooting.points(np.asarray(vector))).max(axis=0)
