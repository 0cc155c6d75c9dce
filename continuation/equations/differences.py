"""Equations of an opaque Python function: derivatives by extrapolated differences that choose their own step."""

import itertools
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from continuation.arrays import EPS, Array
from continuation.equations.base import Equations
from continuation.equations.compiled import PythonFunction

Function = Callable[[Array], Array]

BEST_NOISE = 1e-10  # what the first derivatives of a smooth function reach, with a margin
_HALVINGS = 64  # so a first step 1e15 times too long is still put right
_CONVERGING = 1e-6  # below this misfit the step resolves f, and the error estimate can be believed
_UNROUND = 0.7311  # steps that are round numbers would see sin(2πx) as flat


@cache
def _stencil(order: int, one_sided: bool) -> tuple[Array, Array, Array]:
    """Corners (2^order, order); weights (2, corners) of the mixed difference and of the mean; and weights
    (2, levels) over the last steps, each half the one before, of the limit h -> 0 and of its error."""
    signs = np.array(list(itertools.product((1.0, -1.0), repeat=order)))
    corners = (signs + 1) / 2 if one_sided else signs
    weights = np.array([signs.prod(axis=1) / (1 if one_sided else len(signs)), np.full(len(signs), 1 / len(signs))])
    levels = 3 if order == 1 and not one_sided else 4
    powers = np.vander((0.5 if one_sided else 0.25) ** np.arange(levels), increasing=True)
    limit = np.linalg.inv(powers)[0]
    return corners, weights, np.array([limit, limit - np.append(0, np.linalg.inv(powers[1:, :-1])[0])])


def differentiate(
    function: Function, point: Array, value: Array, directions: Array, scale: Array, one_sided: bool = False
) -> Array:
    """D^m f(v_1, ..., v_m) for each of c sets of directions (c, m, len(point)), as (c, n).

    The step halves until the extrapolated differences agree, and the extrapolated mean of the samples is f(point),
    both relative to how much f varies over the step. So `scale`, the size of each variable, only says where to begin.
    """
    count, order, _ = directions.shape
    corners, weights, extrapolation = _stencil(order, one_sided)
    lengths = np.abs(directions / scale).max(axis=2)
    offsets = corners @ (directions / np.where(lengths > 0, lengths, 1)[..., None])  # (c, corners, len(point))
    step, goal = (_UNROUND / 256, BEST_NOISE / 4) if order == 1 else (_UNROUND * 64, 0)
    levels = extrapolation.shape[1]
    history = np.full((count, 2, len(value), levels), np.nan)  # differences and means
    result, error = np.full((count, len(value)), np.nan), np.full((count, len(value)), np.inf)
    least, relative = error.copy(), np.zeros_like(error)
    pending = np.broadcast_to(np.isfinite(value), result.shape).copy()
    better = pending.copy()
    changes = np.zeros((count, len(corners), len(value)))
    for level in range(_HALVINGS):
        for row in np.flatnonzero(pending.any(axis=1)):
            changes[row] = [function(sample) - value for sample in point + step * offsets[row]]
        history[..., :-1] = history[..., 1:]
        history[..., -1] = weights @ changes
        history[:, 0, :, -1] /= step**order
        if level >= levels - 1:
            limits = history @ extrapolation.T
            variation = np.abs(changes).max(axis=1)
            absolute = np.abs(limits[:, 0, :, 1]) + EPS * (np.abs(value) + variation) / step**order
            misfit = absolute * step**order + np.abs(limits[:, 1, :, 0])
            constant = (history == 0).all(axis=(1, 3))
            # Agreement that comes faster than the order of the extrapolation allows is luck among rounded values.
            fastest = np.minimum(relative, 1) / 2 ** (2 * levels)
            relative = np.where(constant, 0, np.fmax(misfit / variation, fastest) + 0 * misfit)
            flat = (variation == 0) & np.isfinite(error)  # the step has fallen below the resolution of f
            converging = error < _CONVERGING
            # After a setback, a modest gain may be luck among noisy values; a feature now resolved gains much more.
            gain = np.where(better | (error > 0.01), 2, 1e4)
            better = pending & ~flat & np.where(converging, absolute < least / 2, relative < error / gain)
            for best, current in ((result, limits[:, 0, :, 0]), (error, relative), (least, absolute)):
                np.copyto(best, current, where=better)
            drowned = EPS * np.abs(value) > error * variation
            pending &= ~(flat | drowned | (error <= goal) | (converging & ~better))
            if not pending.any():
                break
        step /= 2
    result *= lengths.prod(axis=1)[:, None]
    lost = (np.isnan(result) | (error > 0.1) & np.isnan(changes).any(axis=1)) & np.isfinite(value)
    if not one_sided and lost.any():  # the point is on the edge of the function's domain
        result[lost] = differentiate(function, point, value, directions, scale, one_sided=True)[lost]
    return result


def typical_sizes(function: Function, point: Array) -> Array:
    """|point|; for a variable at 0, the first of 1, 1e3, 1e6, ... that changes f appreciably."""
    sizes, value = np.where(point == 0, 1, np.abs(point)), function(point)
    for i in np.flatnonzero(point == 0):
        for size in 1e3 ** np.arange(7):
            moved = point.copy()
            moved[i] = size
            if not np.all(np.abs(function(moved) - value) <= 1e-3 * np.abs(value)):
                sizes[i] = size
                break
    return sizes


class DifferenceEquations(Equations):
    """`function` maps [x, p] to f and `jacobian`, if given, to f_x; `typical` holds the sizes of [x, p]."""

    def __init__(
        self, function: Function, size: int, typical: Array, noise: float, jacobian: Function | None = None
    ) -> None:
        super().__init__()
        self.function, self.jacobian, self.typical = function, jacobian, typical
        self.size, self.parameter_count, self.noise = size, len(typical) - size, noise

    def _derivatives(self, point: Array, value: Array, directions: Array) -> Array:
        """(n, c)"""
        if not len(directions):
            return np.empty((self.size, 0))
        return differentiate(self.function, point, value, directions, np.maximum(np.abs(point), self.typical)).T

    def _axes(self, free: tuple[int, ...]) -> Array:
        """(n + k, len([x, p]))"""
        return np.eye(len(self.typical))[[*range(self.size), *(self.size + i for i in free)]]

    def _wrapped(self, compute: Callable[[Array, Array, Array], Array], extra: int, size: int) -> PythonFunction:
        """`compute` takes the point [x, p], f there, and the `extra` inputs that follow the point."""
        width = len(self.typical)

        def evaluate(inputs: Array) -> Array:
            with np.errstate(all="ignore"):
                return compute(inputs[:width], self.function(inputs[:width]), inputs[width:])

        return PythonFunction(evaluate, width + extra, size)

    def _jet(self, free: tuple[int, ...]) -> PythonFunction:
        axes = self._axes(free)[0 if self.jacobian is None else self.size :, None]

        def jet(point: Array, value: Array, _: Array) -> Array:
            slopes = self._derivatives(point, value, axes)
            return np.append(value, slopes if self.jacobian is None else np.hstack([self.jacobian(point), slopes]))

        return self._wrapped(jet, 0, self.size * (1 + self.size + len(free)))

    def _curvature(self, free: tuple[int, ...]) -> PythonFunction:
        axes = self._axes(free)

        def curvature(point: Array, value: Array, direction: Array) -> Array:
            pairs = np.stack(np.broadcast_arrays(axes, direction @ axes), axis=1)
            return self._derivatives(point, value, pairs).ravel()

        return self._wrapped(curvature, len(axes), self.size * len(axes))

    def _form(self, order: int) -> PythonFunction:
        def form(point: Array, value: Array, vectors: Array) -> Array:
            if order == 0:
                return value
            directions = np.pad(vectors.reshape(1, order, self.size), [(0, 0), (0, 0), (0, self.parameter_count)])
            return self._derivatives(point, value, directions)[:, 0]

        return self._wrapped(form, order * self.size, self.size)

    def with_spare_parameter(self, place: int) -> Equations:
        spare = self.size + place
        function = partial(_without, spare, self.function)
        jacobian = self.jacobian and partial(_without, spare, self.jacobian)
        return DifferenceEquations(function, self.size, np.insert(self.typical, spare, 1.0), self.noise, jacobian)

    def _reduced(self, dependent: tuple[int, ...], laws: Array) -> Equations:
        kept = [i for i in range(self.size) if i not in dependent]
        order = [*kept, *range(self.size, len(self.typical)), *dependent]
        embedding = np.eye(len(order))[:, order]  # [y, p, totals] -> [x, p]
        embedding[list(dependent), : len(kept)] = -laws
        function = partial(_restricted, self.function, embedding, kept)
        jacobian = None if self.jacobian is None else partial(_restricted, self.jacobian, embedding, kept)
        return DifferenceEquations(function, len(kept), self.typical[order], self.noise, jacobian)


def _without(spare: int, function: Function, point: Array) -> Array:
    return function(np.concatenate([point[:spare], point[spare + 1 :]]))


def _restricted(function: Function, embedding: Array, kept: list[int], point: Array) -> Array:
    rows = function(embedding @ point)[kept]
    return rows if rows.ndim == 1 else rows @ embedding[: rows.shape[1], : len(kept)]
