"""Linear conservation laws: constant rows c with c f(x, p) = 0 everywhere."""

from fractions import Fraction
from functools import cache

import numpy as np

from continuation.model.equations import Equations
from continuation.native import EPS, Array

SAMPLES = 8


@cache
def _jitter(size: int) -> Array:
    return np.random.default_rng(0).uniform(-1, 1, (SAMPLES, size))


def find_laws(equations: Equations, free: tuple[int, ...], x: Array, values: Array) -> tuple[tuple[int, ...], Array]:
    """The states that laws determine, and L such that x[dependent] + L x[others] is constant.

    Each law eliminates its largest state, which subtraction from the total harms least.
    """
    n = len(x)
    none = (), np.empty((0, n))
    samples = _sample(equations, free, x, values)
    if not len(samples):
        return none
    columns = samples.transpose(1, 0, 2).reshape(n, -1)
    row_sizes = np.ones(n)
    for _ in range(3):  # equilibrate, so that units do not decide the rank
        columns = columns / np.maximum(abs(columns).max(axis=0), 1e-300)
        sizes = abs(columns).max(axis=1)
        sizes[sizes == 0] = 1
        columns /= sizes[:, None]
        row_sizes *= sizes
    tolerance = 1e-12 if equations.noise == EPS else 100 * equations.noise
    left, singular, _ = np.linalg.svd(columns, full_matrices=False)
    candidates = left[:, singular <= tolerance * singular[0]].T
    if not 0 < len(candidates) < n:
        return none
    dependent, laws = _eliminate(candidates, row_sizes, abs(x), tolerance)
    terms = abs(laws) @ abs(samples)  # (samples, laws, columns)
    holds = (abs(laws @ samples) <= tolerance * (terms + 0.01 * terms.max(axis=0))).all(axis=(0, 2))
    dependent = tuple(i for i, true in zip(dependent, holds, strict=True) if true)
    return dependent, np.delete(laws[holds], dependent, axis=1)


def _sample(equations: Equations, free: tuple[int, ...], x: Array, values: Array) -> Array:
    """[f, f_z] at generic points near x, (samples, n, 1 + n + k)."""
    n = len(x)
    centre = np.concatenate([x, values])
    moved = [*range(n), *(n + i for i in free)]
    stand_in = abs(x).max() or 1.0
    for spread in (1.0, 1e-3):
        inputs = np.tile(centre, (SAMPLES, 1))
        sizes = np.where(centre[moved] == 0, 0.3 * spread * stand_in, centre[moved])
        inputs[:, moved] = sizes * np.exp(0.5 * spread * _jitter(len(moved)))
        jets = equations.jet(free)(inputs)
        jets = jets[np.isfinite(jets).all(axis=1)]
        if len(jets) > 2:
            break
    return np.concatenate([jets[:, :n, None], jets[:, n:].reshape(len(jets), n, len(moved))], axis=2)


def _eliminate(scaled: Array, row_sizes: Array, sizes: Array, tolerance: float) -> tuple[tuple[int, ...], Array]:
    """Gauss-Jordan form of the laws, in the user's units, with simple ratios restored exactly."""
    scaled, pivots = scaled.copy(), []
    for row in scaled:
        present = abs(row) > 1e-6 * abs(row).max()
        pivot = int(np.argmax(present * abs(row) / row_sizes * (sizes + 1e-100)))
        unit = row / row[pivot]
        scaled -= np.outer(scaled[:, pivot], unit)
        row[:] = unit
        pivots.append(pivot)
    scaled[abs(scaled) < 10 * tolerance * abs(scaled).max(axis=1, keepdims=True)] = 0
    laws = scaled / row_sizes * row_sizes[pivots, None]
    for index in zip(*np.nonzero(laws), strict=True):
        simple = float(Fraction(laws[index]).limit_denominator(24))
        if abs(simple - laws[index]) < max(1e-9, 10 * tolerance) * abs(laws[index]):
            laws[index] = simple
    return tuple(pivots), laws
