"""The rightmost eigenvalues of a sparse matrix by ARPACK, and whether they surely include every unstable one.

With the unstable ones enclosed in a triangle of reach r, shift and invert about r, and gather eigenvalues, nearest
first, until their disc covers the triangle. Each run starts afresh with those found so far projected out, so the last
one, which finds nothing more in the disc, would also find a further copy of a multiple eigenvalue.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy
from scipy.linalg import eig, orth

from continuation.arrays import Array, Matrix
from continuation.linalg.enclosure import Enclosure
from continuation.linalg.sparse import Factors, shifted

FEWEST, MOST = 6, 120  # eigenvalues
RESTARTS = 25  # ARPACK needs more only inside a cluster, which has no end that is worth reaching
SAME = 1e-7  # relative distance within which eigenvalues are copies of one

Operator = Callable[[Array], Array]


@dataclass(frozen=True)
class Modes:
    values: Array  # (m,) closed under conjugation
    vectors: Array  # (n, m)


@dataclass(frozen=True)
class Rightmost:
    right: Modes
    left: Modes  # of the transpose
    complete: bool  # every unstable eigenvalue is among them


class Eigensolver:
    """Remembers what the last matrix needed, since the next one along a branch is much like it."""

    def __init__(self) -> None:
        self.reach, self.spread, self.count = 0.0, 0.0, FEWEST
        self.hopeless = math.inf  # a reach whose triangle could not be covered

    def __call__(self, matrix: Matrix) -> Rightmost:
        n, enclosure, is_first = matrix.shape[0], Enclosure(matrix), self.spread == 0
        self.reach = reach = enclosure.reach(self.reach or enclosure.gershgorin, self.spread)
        shift = 1.1 * reach
        needed = 1.02 * math.hypot(shift, min(reach, enclosure.height))
        factors = Factors(shifted(matrix, shift))
        sides, complete = [], True
        for inverse in [factors.solve] if enclosure.is_symmetric else [factors.solve, factors.solve_transposed]:
            most = MOST if complete and reach < 0.8 * self.hopeless else 4 * FEWEST
            modes, covered = _gather(inverse, n, shift, needed, self.count, min(most, n // 2))
            sides.append(modes)
            complete = complete and covered
        distances = abs(sides[0].values - shift)
        inside = [int((abs(modes.values - shift) < needed).sum()) for modes in sides]
        complete = complete and bool(abs(inside[0] - inside[-1]) <= (abs(distances / needed - 1) < SAME).sum())
        self.count = max(FEWEST, inside[0] + 4) if complete else 2 * FEWEST
        self.spread = float(np.sort(abs(sides[0].values))[:FEWEST].max(initial=enclosure.rounding))
        if complete:
            self.hopeless = math.inf
        elif is_first and reach < 0.01 * self.spread:
            return self(matrix)  # the shift was so near an eigenvalue that it drowned the others
        else:
            self.hopeless = min(self.hopeless, reach)
            sides = _widen(matrix, sides, shift, shift if enclosure.is_symmetric else distances.max(initial=0) - shift)
        return Rightmost(sides[0], sides[-1], complete or enclosure.is_dissipative())


def _dominant(
    operator: Operator, n: int, count: int, seed: int, tolerance: float = 1e-11, restarts: int = RESTARTS
) -> tuple[Modes, bool]:
    """Eigenvalues of largest modulus: those that converged, and whether all did."""
    start = operator(np.random.default_rng(seed).normal(size=n))
    options = {"k": count, "ncv": min(n, max(2 * count + 8, 20)), "maxiter": restarts, "tol": tolerance, "v0": start}
    arpack = scipy.sparse.linalg
    try:
        return Modes(*arpack.eigs(arpack.LinearOperator((n, n), operator, dtype=float), **options)), True
    except arpack.ArpackNoConvergence as partial:
        return Modes(partial.eigenvalues, partial.eigenvectors), False
    except arpack.ArpackError:
        return Modes(np.empty(0), np.empty((n, 0))), False


def _gather(inverse: Operator, n: int, shift: float, needed: float, count: int, most: int) -> tuple[Modes, bool]:
    """Eigenpairs nearest the shift, and whether they include all within the distance `needed`."""
    basis, covered = np.empty((n, 0)), False

    def project(x: Array) -> Array:
        return x - basis @ (basis.T @ x)

    def deflated(x: Array) -> Array:
        return project(inverse(project(x)))

    while not covered and basis.shape[1] < most:
        found, converged = _dominant(deflated, n, min(count, most - basis.shape[1] + 1), basis.shape[1])
        if not len(found.values):
            break
        fresh = orth(project(project(np.hstack([found.vectors.real, found.vectors.imag]))), rcond=1e-7)
        basis = np.hstack([basis, fresh])
        count = max(FEWEST, basis.shape[1])
        if abs(found.values).min() * needed < 1 or not converged:
            rest, settled = _dominant(deflated, n, 1, n + basis.shape[1], 1e-2)
            covered = settled and abs(rest.values).max() * needed < 0.99
            if not converged:
                break
    if not basis.shape[1]:
        return Modes(np.empty(0, complex), basis), covered
    images = inverse(basis)
    inverted, mixtures = eig(basis.T @ images)
    vectors = images @ mixtures / inverted
    true = np.linalg.norm(vectors - basis @ mixtures, axis=0) < 1e-6
    covered = covered and bool((true | (abs(inverted) * needed < 1)).all())
    return Modes(shift - 1 / inverted[true], vectors[:, true]), covered


def _widen(matrix: Matrix, sides: list[Modes], reach: float, known: float) -> list[Modes]:
    """Add what Cayley transforms find, at shifts from the triangle's reach down to the part of it that is known.

    (s - B)^-1 (s + B) takes just the unstable eigenvalues outside the unit circle, however far up they lie.
    """
    shift = reach
    for _ in range(5):
        factors = Factors(shifted(matrix, shift))
        for side, inverse in enumerate([factors.solve, factors.solve_transposed][: len(sides)]):
            cayley = _cayley(inverse, shift)
            found, _ = _dominant(cayley, matrix.shape[0], 3 * FEWEST, 0, restarts=6)
            sides[side] = _merged(sides[side], Modes(shift * (found.values - 1) / (found.values + 1), found.vectors))
        shift /= 8
        if shift < known:
            break
    return sides


def _cayley(inverse: Operator, shift: float) -> Operator:
    return lambda x: 2 * shift * inverse(x) - x


def _merged(known: Modes, more: Modes) -> Modes:
    values, vectors = known.values, known.vectors
    for value, vector in zip(more.values, more.vectors.T, strict=True):
        if value.imag < 0:
            value, vector = value.conjugate(), vector.conj()
        copies = vectors[:, abs(values - value) <= 1e-5 * abs(more.values).min() + 1e-5 * abs(values).max(initial=0)]
        if not copies.size or np.linalg.norm(vector - copies @ np.linalg.lstsq(copies, vector, rcond=None)[0]) > 1e-3:
            values = np.append(values, [value, value.conjugate()][: 1 + bool(value.imag)])
            vectors = np.column_stack([vectors, *[vector, vector.conj()][: 1 + bool(value.imag)]])
    return Modes(values, vectors)
