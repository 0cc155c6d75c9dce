"""Smooth tables of integers as the small errors of interpolation, and back without loss.

Row 0 is kept. Then, for strides that halve, the rows at odd multiples of the stride are predicted from those at even
multiples. Only IEEE arithmetic in a fixed order is used, so that every machine predicts the same integers.
"""

from collections.abc import Iterator

import numpy as np

from continuation.arrays import Array

LARGEST = 2.0**53  # of the integers; floats hold them all


def residuals_of(table: Array, times: Array) -> Array:
    """From integers (rows, n) at rising times to a flat array: by level, then by column."""
    levels = [(table[rows] - guess).T.ravel() for rows, guess in _predictions(table, times)]
    return np.concatenate([table[0], *levels])


def table_of(residuals: Array, times: Array) -> Array:
    n = len(residuals) // len(times)
    table, used = np.zeros((len(times), n), np.int64), n
    table[0] = residuals[:n]
    for rows, guess in _predictions(table, times):
        table[rows] = guess + residuals[used : used + guess.size].reshape(n, -1).T
        used += guess.size
    return table


def _predictions(table: Array, times: Array) -> Iterator[tuple[Array, Array]]:
    """Each level reads only the rows of earlier ones."""
    for level in reversed(range((len(times) - 1).bit_length())):
        stride = 2**level
        rows, known = np.arange(stride, len(times), 2 * stride), len(times[:: 2 * stride])
        order = min(known, max(2, 10 - 2 * level))
        first = (np.arange(len(rows)) + 1 - order // 2).clip(0, known - order)
        stencil = 2 * stride * (first + np.arange(order)[:, None])  # (order, rows)
        nodes, weights, guess = times[stencil], np.ones(stencil.shape), np.zeros((len(rows), table.shape[1]))
        with np.errstate(all="ignore"):
            for j in range(order):  # Lagrange's weights
                factors = (times[rows] - nodes[j]) / (nodes - nodes[j])
                factors[j] = 1
                weights *= factors
            for j in range(order):
                guess += weights[j, :, None] * table[stencil[j]]
        yield rows, np.rint(np.where(abs(guess) <= LARGEST, guess, 0)).astype(np.int64)


def as_planes(residuals: Array) -> Array:
    """(8, count) bytes, the lowest first, of 0, -1, 1, -2, ... numbered from 0. The high planes are nearly empty."""
    folded = ((residuals << 1) ^ (residuals >> 63)).astype("<i8")
    return folded.view(np.uint8).reshape(-1, 8).T


def from_planes(planes: Array) -> Array:
    folded = np.ascontiguousarray(planes.T).view("<i8").ravel()
    return (folded >> 1) ^ -(folded & 1)
