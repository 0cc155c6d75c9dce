"""Sparse LU factorisations: plain, bordered by one row and column, and as a test of definiteness."""

from typing import Any

import numpy as np
import scipy

from continuation.arrays import EPS, Array, Matrix
from continuation.interruption import checkpoint

# Discretised operators have a symmetric pattern and a strong diagonal. Pivoting on it halves the fill-in.
# Their supernodes are small, which narrow panels suit.
ON_DIAGONAL = {"permc_spec": "MMD_AT_PLUS_A", "panel_size": 4, "relax": 4, "options": {"SymmetricMode": True}}


def scaled(matrix: Matrix, rows: Array, columns: Array) -> Matrix:
    """diag(rows) matrix diag(columns)"""
    matrix = matrix.tocsc(copy=True)
    matrix.data = matrix.data * rows[matrix.indices] * np.repeat(columns, np.diff(matrix.indptr))
    return matrix


def shifted(matrix: Matrix, shift: complex) -> Matrix:
    """shift I - matrix"""
    return (shift * scipy.sparse.eye_array(matrix.shape[0], format="csc") - matrix).tocsc()


def with_mirror_images(matrix: Matrix) -> tuple[Matrix, Array]:
    """The entries a_ij by coordinates, and a_ji for each."""
    entries = matrix.tocoo()
    return entries, matrix.tocsr()[entries.col, entries.row] if entries.nnz else entries.data


def _splu(matrix: Matrix, **options: Any) -> Any:
    checkpoint()
    return scipy.sparse.linalg.splu(matrix, **options)


class Factors:
    """The LU of a finite matrix with equilibrated rows. An exactly singular one is first moved by its rounding."""

    def __init__(self, matrix: Matrix) -> None:
        n = matrix.shape[0]
        sums = abs(matrix) @ np.ones(n)
        self.rows = 1 / np.where(sums > 1e-300, sums, 1.0)
        matrix = scaled(matrix, self.rows, np.ones(n))
        has_full_line = max(np.diff(matrix.indptr).max(), np.bincount(matrix.indices, minlength=1).max()) > 10 * n**0.5
        ordering = {} if has_full_line or (abs(matrix.diagonal()) < 1e-3).mean() > 0.01 else ON_DIAGONAL
        try:
            self.lu = _splu(matrix, diag_pivot_thresh=0.01, **ordering)
        except RuntimeError:
            nudge = scipy.sparse.diags_array(8 * EPS * (2 + np.cos(np.arange(n))))
            self.lu = _splu((matrix + nudge).tocsc(), diag_pivot_thresh=0.01, **ordering)

    def solve(self, right_side: Array) -> Array:
        checkpoint()
        return self.lu.solve((right_side.T * self.rows).T)

    def solve_transposed(self, right_side: Array) -> Array:
        checkpoint()
        return (self.lu.solve(right_side, trans="T").T * self.rows).T

    def determinant(self) -> tuple[float, float]:
        """Its sign, and the logarithm of its size."""
        pivots = self.lu.U.diagonal()
        swaps = _transpositions(self.lu.perm_r[np.argsort(self.lu.perm_c)]) + int((pivots < 0).sum())
        return (-1.0) ** (swaps % 2), float(np.log(abs(pivots) / self.rows).sum())


def _transpositions(permutation: Array) -> int:
    n = len(permutation)
    cycles = scipy.sparse.csr_array((np.ones(n), permutation, np.arange(n + 1)), shape=(n, n))
    return n - scipy.sparse.csgraph.connected_components(cycles, directed=False)[0]


class Bordered:
    """Solves with [A b; c' d], given as the n x (n + 1) matrix [A b] and the row [c' d], by the LU of A alone.

    Block elimination loses accuracy as A becomes singular, at a fold; iterative refinement restores it.
    """

    def __init__(self, jacobian: Matrix, row: Array) -> None:
        self.jacobian, self.row = jacobian, row
        self.factors = Factors(jacobian[:, :-1])
        self.null = np.append(-self.factors.solve(jacobian[:, [-1]].toarray()[:, 0]), 1.0)  # of [A b]
        self.schur = float(row @ self.null)

    def _eliminate(self, right_side: Array) -> Array:
        particular = np.append(self.factors.solve(right_side[:-1]), 0.0)
        return particular + self.null * ((right_side[-1] - self.row @ particular) / self.schur)

    def solve(self, right_side: Array) -> Array:
        solution = self._eliminate(right_side)
        return solution + self._eliminate(right_side - np.append(self.jacobian @ solution, self.row @ solution))

    def determinant(self) -> tuple[float, float]:
        sign, logarithm = self.factors.determinant()
        return sign * float(np.sign(self.schur)), logarithm + float(np.log(abs(self.schur)))


def is_positive_definite(hermitian: Matrix) -> bool:
    """By Sylvester's law of inertia: elimination down the diagonal meets only positive pivots."""
    if not (hermitian.diagonal().real > 0).all():
        return False
    try:
        lu = _splu(hermitian.tocsc(), diag_pivot_thresh=0.0, **ON_DIAGONAL)
    except RuntimeError:
        return False
    return bool((lu.perm_r == lu.perm_c).all() and (lu.U.diagonal().real > 0).all())
