"""Linear conservation laws: constant rows c with c f(x, p) = 0 everywhere."""

import math
from fractions import Fraction
from functools import cache

import numpy as np

from continuation.arrays import EPS, Array
from continuation.equations.base import Equations
from continuation.linalg.dense import smallest_singular_value

SAMPLES = 8
SPREADS = (0.2, 1.5, 4.0, 10.0)  # decades around the given state; wider while some terms hide others
DISTANT = 10.0 ** np.array([-24, -18, -12, -9, -6, -3, 3, 6])  # multiples of it at which a law must hold too


@cache
def _jitter(size: int) -> Array:
    return np.random.default_rng(0).uniform(-1, 1, (SAMPLES, size))


def find_laws(equations: Equations, free: tuple[int, ...], x: Array, values: Array) -> tuple[tuple[int, ...], Array]:
    """The states that laws determine, and L such that x[dependent] + L x[others] is constant.

    Each law eliminates its largest state, which subtraction from the total harms least.
    """
    n = len(x)
    tolerance = 1e-12 if equations.noise == EPS else 100 * equations.noise
    best: tuple[tuple[int, ...], Array] = (), np.empty((0, n))
    if _is_regular(equations, free, x, values, math.sqrt(tolerance)):
        return best
    centre = np.concatenate([np.where(x == 0, 0.3 * (abs(x).max() or 1.0), x), values])
    moved = [*range(n), *(n + i for i in free)]
    centre[moved] += 0.3 * (centre[moved] == 0)

    def sample(factors: Array) -> tuple[Array, Array]:
        """[f, f_z], (samples, n, 1 + n + k), and the sizes [1, z] that make its columns comparable."""
        inputs = np.tile(centre, (SAMPLES, 1))
        inputs[:, moved] *= factors
        jets = equations.jet(free)(inputs)
        columns = np.concatenate([jets[:, :n, None], jets[:, n:].reshape(SAMPLES, n, -1)], axis=2)
        defined = (abs(jets) < 1e100).all(axis=1)
        return columns[defined], np.insert(abs(inputs[:, moved]), 0, 1.0, axis=1)[defined, None]

    jitter, is_state = _jitter(len(moved)), np.arange(len(moved)) < n
    samples = np.empty((0, n, 1 + len(moved)))
    for spread in SPREADS:
        samples = np.concatenate([samples, sample(10 ** (np.where(is_state, spread, 0.2) * jitter))[0]])
        if len(samples) < 3:  # the model's domain is narrow: stay close to the given state
            samples = sample(10 ** (2e-4 * jitter) * np.append(np.where(x == 0, 3e-4, 1.0), np.ones(len(free))))[0]
        candidates, row_sizes = _null_rows(samples, tolerance)
        if len(candidates) <= len(best[0]):
            break
        if len(candidates) == n:
            continue
        dependent, laws = _eliminate(candidates, row_sizes, abs(x), tolerance)
        laws = np.array([_polish(law, pivot, samples) for law, pivot in zip(laws, dependent, strict=True)])
        terms = abs(laws) @ abs(samples)  # (samples, laws, columns)
        holds = (abs(laws @ samples) <= tolerance * (terms + 0.01 * terms.max(axis=0))).all(axis=(0, 2))
        far, sizes = sample(10 ** (0.2 * jitter) * np.where(is_state, DISTANT[:, None], 1.0))
        flux = (abs(laws) @ abs(far) * sizes).sum(axis=2, keepdims=True)
        holds &= (abs(laws @ far) * sizes <= math.sqrt(tolerance) * flux).all(axis=(0, 2)) | (equations.noise > EPS)
        if holds.sum() > len(best[0]):
            kept = tuple(i for i, true in zip(dependent, holds, strict=True) if true)
            best = kept, np.delete(laws[holds], kept, axis=1)
        if holds.all():
            break
    return best


def _is_regular(equations: Equations, free: tuple[int, ...], x: Array, values: Array, smallest: float) -> bool:
    """A law makes the Jacobian singular everywhere, so one clearly regular Jacobian beside x rules out all laws."""
    states = x.tolist()
    stand_in = 0.3 * (max(map(abs, states)) or 1.0)
    beside = [(state or stand_in) * (1 + 0.05 * math.sin(1.0 + 2.4 * i)) for i, state in enumerate(states)]
    jet = equations.jet(free)(np.array(beside + values.tolist()))
    return smallest_singular_value(jet[len(x) :].reshape(len(x), -1), np.abs(beside)) > smallest


def _null_rows(samples: Array, tolerance: float) -> tuple[Array, Array]:
    """The left null space of all the sampled columns, with each equation divided by its size; and those sizes."""
    n = samples.shape[1]
    if not len(samples):
        return np.empty((0, n)), np.ones(n)
    columns = samples.transpose(1, 0, 2).reshape(n, -1)
    present = columns != 0
    logs = np.log(abs(columns) + ~present)
    row_logs = logs[:, :1]  # the rates carry the units
    per_row, per_column = (present / np.maximum(present.sum(axis=axis, keepdims=True), 1) for axis in (1, 0))
    for _ in range(12):  # bring the geometric means of rows and columns to 1, so that units do not decide the rank
        column_logs = (per_column * (logs - row_logs)).sum(axis=0)
        row_logs = (per_row * (logs - column_logs)).sum(axis=1, keepdims=True)
    row_sizes = np.exp(row_logs[:, 0])
    logs = np.where(present, logs - row_logs, -np.inf)  # as numbers they can overflow, where a state is all but extinct
    columns = np.sign(columns) * np.exp(logs - np.where(present.any(axis=0), logs.max(axis=0), 0))
    left, singular, _ = np.linalg.svd(columns, full_matrices=False)
    return left[:, singular <= tolerance * singular[0]].T, row_sizes


def _eliminate(scaled: Array, row_sizes: Array, sizes: Array, tolerance: float) -> tuple[tuple[int, ...], Array]:
    """Gauss-Jordan form of the laws, in the user's units."""
    scaled, pivots = scaled.copy(), []
    for row in scaled:
        present = abs(row) > 1e-6 * abs(row).max()
        pivot = int(np.argmax(present * abs(row) / row_sizes * (sizes + 1e-100)))
        unit = row / row[pivot]
        scaled -= np.outer(scaled[:, pivot], unit)
        row[:] = unit
        pivots.append(pivot)
    scaled[abs(scaled) < 10 * tolerance * abs(scaled).max(axis=1, keepdims=True)] = 0
    return tuple(pivots), scaled / row_sizes * row_sizes[pivots, None]


def _polish(law: Array, pivot: int, samples: Array) -> Array:
    """The law with each coefficient accurate in its own right, and with simple ratios restored exactly."""
    others = np.flatnonzero((law != 0) & (np.arange(len(law)) != pivot))
    terms = (samples * law[:, None]).transpose(0, 2, 1).reshape(-1, len(law))
    terms /= np.maximum(abs(terms).sum(axis=1, keepdims=True), 1e-300)
    factors = 1 - np.linalg.lstsq(terms[:, others], terms.sum(axis=1), rcond=1e-9)[0]
    law[others] *= np.where(abs(factors) < 1e-4, 0, factors)
    for i in others:
        simple = float(Fraction(law[i]).limit_denominator(24))
        if abs(simple - law[i]) < 1e-8 * abs(law[i]) and abs(simple) < 100:
            law[i] = simple
    return law
