"""The rightmost eigenvalues at a node, in the table that dense systems use, and their pairing across a step."""

import math

import numpy as np
from scipy.linalg import eig

from continuation.arrays import EPS, Array, Matrix
from continuation.equations.sparse_rates import STEP
from continuation.equilibria.sparse.field import SparseField
from continuation.equilibria.stability.spectrum import COLUMNS, NOISE, REAL, SLOPE
from continuation.equilibria.stability.tracking import Tracker
from continuation.linalg.enclosure import balance, similar
from continuation.linalg.rightmost import SAME, Eigensolver, Rightmost

ABSENT = -1e100  # the real part that stands in for an eigenvalue that was not computed


def analyse(field: SparseField, solver: Eigensolver, z: Array, tangent: Array) -> tuple[Array, bool]:
    """The table, and whether no unstable eigenvalue is missing from it."""
    jacobian = field.state_jacobian(z)
    logarithms = balance(jacobian, field.sizes)
    step = STEP / abs(tangent / field.reach(z)).max()
    change = (field.state_jacobian(z + step * tangent) - field.state_jacobian(z - step * tangent)) / (2 * step)
    matrix, change = similar(jacobian, logarithms), similar(change, logarithms)
    doubt = None if field.source.exact else similar(field.state_jacobian(z, 2.0) - jacobian, logarithms)
    found = solver(matrix)
    return _tabulate(found, matrix, change, doubt), found.complete


def _tabulate(found: Rightmost, matrix: Matrix, change: Matrix, doubt: Matrix | None) -> Array:
    """With right and left vectors V and W of an eigenvalue, W'V = I: W'BV sharpens it, and W'B'V gives its slopes.

    `doubt` is by how much the matrix depends on the step of its differences.
    """
    values, sizes, rows = found.right.values, abs(matrix), []
    near = SAME * np.maximum(abs(values), np.median(abs(values)) if len(values) else 0.0)
    pending = values.imag >= -near
    for k in np.flatnonzero(pending):
        if not pending[k]:
            continue
        copies, is_real = abs(values - values[k]) <= 2 * near[k], abs(values[k].imag) <= near[k]
        copies &= pending
        pending &= ~copies
        right, left = (
            found.right.vectors[:, copies],
            found.left.vectors[:, abs(found.left.values - values[k]) <= 2 * near[k]],
        )
        sharp, slopes, noise = values[copies], np.full(copies.sum(), math.nan + 0j), np.full(copies.sum(), near[k])
        if left.shape == right.shape and np.linalg.svd(left.T @ right, compute_uv=False)[-1] > 1e-7:
            dual = np.linalg.solve(left.T @ right, left.T)
            block, drift = dual @ (matrix @ right), dual @ (change @ right)
            sharp, mixtures = eig(block)
            rounding = 4 * EPS * (abs(dual).T * (sizes @ abs(right))).sum(axis=0).max()
            if doubt is not None:
                scatter = math.sqrt((abs(dual).T ** 2 * (doubt.power(2) @ abs(right) ** 2)).sum(axis=0).max())
                rounding += 3 * (scatter + abs(dual @ (doubt @ right)).max())
            noise[:] = rounding
            is_multiple = abs(sharp - sharp.mean()).max() <= rounding
            if is_multiple:
                sharp[:] = sharp.mean()
            if np.isfinite(drift).all():  # not at the edge of the model's domain
                slopes = (
                    eig(drift)[0] if is_multiple else np.linalg.lstsq(mixtures, drift @ mixtures, None)[0].diagonal()
                )
        for value, slope, level in zip(sharp, slopes, noise, strict=True):
            for side in (0,) if is_real else (1, -1):
                rows.append((value.real, side * value.imag, slope.real, level, side * slope.imag))
    return np.array(rows, dtype=float).reshape(-1, COLUMNS)


def paired(before: Array, ka: float, after: Array, kb: float) -> tuple[Array, Array]:
    """Copies of equal length in which each row continues the same row of the other; `before` keeps its order."""
    tables = np.zeros((2, max(len(before), len(after)), COLUMNS))
    tables[:, :, REAL] = ABSENT
    tables[0, : len(before)], tables[1, : len(after)] = before, after
    Tracker().match(tables[0], ka, tables[1], kb)
    return tables[0], tables[1]


def at_stake(table: Array, pace: float) -> Array:
    """The rows that are unstable, or would be within two steps at their present slope."""
    return table[:, REAL] + table[:, NOISE] + 2 * abs(pace * np.nan_to_num(table[:, SLOPE])) >= 0
