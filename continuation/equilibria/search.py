"""Equilibria from rough guesses: damped Newton from a fixed, well-spread set of starts."""

import math
from functools import cache

import numpy as np

from continuation.equilibria.corrector import scaled_jet
from continuation.model.compiled import LOWER, UPPER, jet_at
from continuation.model.field import Field
from continuation.native import Array, kernel, raise_pending, subroutine
from continuation.native.records import copy, vector
from continuation.solver.dense import equilibrate, factor, solve
from continuation.solver.scales import parameter_scale

ITERATIONS = 50


@kernel
def _descend(field: Array, floors: Array, positive: bool, sliding: Array, points: Array, found: Array) -> None:
    """Move each row z of `points` to a solution. Where `sliding`, the parameter moves too: to the nearest solution.

    A damped step is kept if the next correction, with the old matrix, is shorter (Deuflhard's unit-free test).
    """
    size, n = points.shape[1], points.shape[1] - 1
    matrix, scratch, work = np.empty((size, size)), np.empty((size, size)), np.empty((6, size))
    weights, rows, step, tangent, trial, residual = work[0], work[1], work[2], work[3], work[4], work[5]
    jet, pivots = np.empty(n * (size + 1)), np.empty(size, np.int64)
    lower, upper = vector(field, LOWER)[0], vector(field, UPPER)[0]
    for row in range(len(points)):
        z, damping = points[row], 1.0
        found[row] = False
        for _ in range(ITERATIONS):
            for i in range(size):
                weights[i] = 1 / (max(abs(z[i]), floors[i]) if i < n else parameter_scale(z[n], lower, upper))
                matrix[n, i] = tangent[i] = 1.0 if i == n else 0.0
            if not scaled_jet(field, z, weights, jet, step, matrix):
                break
            equilibrate(matrix, rows)
            step[n] = length = 0.0
            for i in range(n):
                step[i] *= rows[i]
                length = max(length, abs(step[i]))
            if length == 0 or factor(matrix, pivots) == 0:
                found[row] = length == 0
                break
            solve(matrix, pivots, tangent)
            length = _shortest(matrix, pivots, tangent, sliding[row], step)
            if sliding[row] and not lower <= z[n] - min(1.0, 2 / length) * step[n] / weights[n] <= upper:
                sliding[row] = False
                continue
            damping = min(1.0, 4 * damping, 2 / length)
            while damping * max(length, 1.0) > 1e-3:
                for i in range(size):
                    trial[i] = z[i] - damping * step[i] / weights[i]
                    if positive and i < n and trial[i] < 0:
                        trial[i] = 0.01 * z[i]
                if length < 1e-7:
                    break
                if scaled_jet(field, trial, weights, jet, residual, scratch):
                    for i in range(size):
                        residual[i] = residual[i] * rows[i] if i < n else 0.0
                    if _shortest(matrix, pivots, tangent, sliding[row], residual) < (1 - damping / 4) * length:
                        break
                damping *= 0.3
            if not damping * max(length, 1.0) > 1e-3:
                break
            for i in range(size):
                z[i] = trial[i]
            if length < 1e-9:
                found[row] = True
                break
        found[row] = found[row] and _snap_to_planes(field, z, floors)


@subroutine
def _shortest(lu: Array, pivots: Array, tangent: Array, sliding: bool, step: Array) -> float:
    """Turn a residual into its correction, less its part along the tangent if the parameter may move; its length."""
    solve(lu, pivots, step)
    along = squared = length = 0.0
    for i in range(len(step)):
        along, squared = along + tangent[i] * step[i], squared + tangent[i] * tangent[i]
    for i in range(len(step)):
        if sliding:
            step[i] -= along / squared * tangent[i]
        length += step[i] * step[i]
    return math.sqrt(length)


def descend(
    field: Field, guesses: Array, floors: Array, sliding: Array | bool = False, *, positive: bool = False
) -> Array:
    """The solutions (rows of z) that the guesses lead to, in their order. `floors` are the states' smallest scales."""
    points, found = np.array(guesses, dtype=float, ndmin=2), np.empty(len(guesses), dtype=bool)
    slides = np.empty(len(points), dtype=bool)
    slides[:] = sliding
    _descend(field.record, floors, positive or field.model.positive, slides, points, found)
    raise_pending()
    return points[found]


@subroutine
def _snap_to_planes(field: Array, z: Array, floors: Array) -> bool:
    """Set to zero the states that are only Newton's rounding of it, where that does not raise the residual.

    False for a point that has only crept up to a place where f is undefined, such as a 0/0.
    """
    n, snapped, jets, better = len(floors), np.empty(len(z)), np.empty((2, len(floors) * (1 + len(z)))), True
    for i in range(len(z)):
        snapped[i] = 0.0 if i < n and abs(z[i]) < 1e-11 * floors[i] else z[i]
    jet_at(field, z, jets[0])
    jet_at(field, snapped, jets[1])
    for i in range(n):
        rounding = 0.0
        for j in range(len(z)):
            rounding += 1e-15 * abs(jets[0, n + i * len(z) + j] * z[j])
        if not abs(jets[1, i]) < math.inf:
            return False
        better &= abs(jets[1, i]) <= abs(jets[0, i]) + rounding
    if better:
        copy(snapped, z)
    return True


def true_roots(field: Field, points: Array, floors: Array) -> Array:
    """Not at a pole, a 0/0 or a plateau where f has underflowed, where Newton's correction vanishes too."""
    scales = np.maximum(abs(points), np.append(floors, 1e-3 * (field.upper - field.lower)))
    offsets = np.outer([0, 1e-7, -1e-7], np.cos(np.arange(field.n + 1)))
    values, jacobians = field.jet(points + offsets[:, None] * scales)
    with np.errstate(all="ignore"):
        jacobians = jacobians * scales[:, None]
        change = abs(jacobians[1:] - jacobians[0]).sum(axis=-1)
        size = abs(jacobians[0]).sum(axis=-1)
        return points[(np.isfinite(values[0]) & ~(change > 0.5 * size).any(axis=0) & (size > 0)).all(axis=1)]


@cache
def _spread(count: int, n: int, seed: int) -> Array:
    """(4, count, n + 1) numbers in (0, 1), the same in every run; the first layer is a Latin hypercube."""
    generator = np.random.default_rng(seed)
    numbers = generator.random((4, count, n + 1))
    numbers[0] = (generator.random((count, n + 1)).argsort(axis=0) + numbers[0]) / count
    return numbers


def scattered_guesses(field: Field, sizes: Array, count: int, decades: float, seed: int = 0) -> Array:
    """Starts over the whole range, with states up to `decades` either side of their sizes, some of them zero."""
    level, sign, zero, common = _spread(count, field.n, seed)
    lower, upper = field.lower[0], field.upper[0]
    reach = decades * np.resize([0.15, 0.3, 0.55, 1.0], count)[:, None]
    together = np.resize([0.0, 0.0, 0.0, 0.0, 0.8], count)[:, None]  # states often grow in proportion
    exponent = 2 * ((1 - together) * level[:, :-1] + together * common[:, :1]) - 1
    states = sizes * 10 ** (reach * exponent)
    if not field.model.positive:
        states *= np.where((sign[:, :-1] < 0.5) & (sign[:, -1:] < 0.7), -1, 1)
    states[(zero[:, :-1] < 0.5) & (zero[:, -1:] < 0.35)] = 0
    parameter = lower + (upper - lower) * level[:, -1]
    if lower * upper > 0:
        by_decades = lower * (upper / lower) ** level[:, -1]
    else:
        by_decades = parameter * 1e-5 ** (common[:, 0] ** 2)
    parameter = np.where(common[:, -1] < 0.5, parameter, by_decades)
    return np.column_stack([states, parameter])
