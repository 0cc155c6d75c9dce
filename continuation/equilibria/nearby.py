"""The fold or Hopf point near a guess, solved on its own defining system."""

import math

import numpy as np

from continuation.equilibria.corrector import linearise
from continuation.model.field import Field
from continuation.native import Array
from continuation.native.records import pack
from continuation.solver.newton import refine
from continuation.solver.node import BORDERS, JACOBIAN, NULL, RATE, VALUES, WEIGHTS, Node, U


def initial_borders(jacobian: Array, weights: Array, eigenvalue: complex) -> tuple[Array, float]:
    """Bordering vectors (2, n) and a rate for the minimally augmented systems; `weights` scale the states."""
    scaled = jacobian[:, : len(weights)] * weights[:, None] / weights
    left, singular, right = np.linalg.svd(scaled - eigenvalue * np.eye(len(weights)))
    vectors = np.array([left[:, -1], right[-1]], dtype=complex)
    major_axes = (vectors * np.exp(-0.5j * np.angle((vectors**2).sum(axis=1)))[:, None]).real
    rate = abs(eigenvalue) or float(np.median(singular[:-1]) if len(singular) > 1 else 0) or 1.0
    return np.ascontiguousarray(major_axes), rate


def solve_critical(field: Field, z: Array, scales: Array, omega: float | None = None) -> tuple[Array, float] | None:
    """z and omega of the Hopf point near z; without `omega`, of the fold. `scales` are those of z."""
    n, blocks = field.n, 1 if omega is None else 2
    jacobian = field.jet(z)[1]
    if not np.isfinite(jacobian).all():
        return None
    borders, rate = initial_borders(jacobian, 1 / scales[:n], 1j * (omega or 0))
    guess, sizes = (z, scales) if omega is None else (np.insert(z, n, omega**2), np.insert(scales, n, omega**2))
    arrays = {U: guess, WEIGHTS: 1 / sizes, BORDERS: borders, NULL: np.zeros((2 * blocks, n))}
    node = Node(pack({RATE: rate}, arrays | {VALUES: np.zeros(n), JACOBIAN: jacobian}))

    def equations(u: Array) -> tuple[Array, Array]:
        node.u, residual, matrix = u, np.full(n + blocks, np.nan), np.zeros((n + blocks, len(u)))
        linearise(field.record, node.record, residual, matrix)
        return residual, matrix / sizes

    u = refine(equations, guess, sizes, max(1e-11, field.equations.noise))
    if u is None or omega is None:
        return None if u is None else (u, 0.0)
    return (np.delete(u, n), math.sqrt(u[n])) if u[n] > 0 else None
