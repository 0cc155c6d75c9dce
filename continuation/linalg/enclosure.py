"""Where unstable eigenvalues can lie, found without computing any.

Write B = H + S, symmetric plus skew. An eigenvalue with unit eigenvector v has Re = v*Hv and Im = -v*(iS)v, and its
conjugate is one too. So if r I - (H + iS) is positive definite, every eigenvalue has Re + |Im| < r: the unstable ones
lie in a triangle. Diffusion only adds to the definiteness, so r does not grow as a mesh is refined.
"""

import numpy as np
import scipy

from continuation.arrays import EPS, Array, Matrix
from continuation.linalg.sparse import Factors, is_positive_definite, shifted, with_mirror_images


def balance(matrix: Matrix, sizes: Array) -> Array:
    """log d such that B = D A D^-1 has |b_ij| close to |b_ji|, by least squares; what that leaves open, `sizes` settle.

    This undoes units, uneven meshes and moderate advection, each of which would widen the triangle.
    """
    n, (entries, mirrored) = matrix.shape[0], with_mirror_images(matrix)
    mutual = (entries.row != entries.col) & (entries.data * mirrored != 0)
    if not mutual.any():
        return -np.log(sizes)
    rows, columns = entries.row[mutual], entries.col[mutual]
    forth, back = abs(entries.data[mutual]), abs(mirrored[mutual])
    strengths, start = np.sqrt(forth * back), -np.log(sizes)
    misfits = 0.5 * np.log(back / forth) - (start[rows] - start[columns])
    if abs(misfits).max() < 1e-9:
        return start
    links = scipy.sparse.csc_array((strengths, (rows, columns)), shape=(n, n))
    laplacian = scipy.sparse.diags_array((links @ np.ones(n)) * (1 + 1e-13) + 1e-200) - links
    return start + Factors(laplacian).solve(np.bincount(rows, strengths * misfits, n))


def similar(matrix: Matrix, logarithms: Array) -> Matrix:
    """D A D^-1; D itself may overflow."""
    matrix = matrix.tocsc(copy=True)
    exponents = logarithms[matrix.indices] - np.repeat(logarithms, np.diff(matrix.indptr))
    matrix.data *= np.exp(np.clip(exponents, -300, 300))
    return matrix


class Enclosure:
    def __init__(self, matrix: Matrix) -> None:
        self.symmetric, skew = (matrix + matrix.T) / 2, (matrix - matrix.T) / 2
        ones = np.ones(matrix.shape[0])
        self.rounding = 100 * EPS * float((abs(matrix) @ ones).max()) + 1e-300
        self.height = float((abs(skew) @ ones).max())  # no eigenvalue has a larger |Im| (Bendixson)
        self.is_symmetric = self.height <= 1e3 * self.rounding
        self.hermitian = self.symmetric if self.is_symmetric else self.symmetric + 1j * skew
        diagonal = self.symmetric.diagonal()
        self.gershgorin = float((abs(self.hermitian) @ ones - abs(diagonal) + diagonal).max()) + self.rounding

    def _holds(self, reach: float) -> bool:
        return reach >= self.gershgorin or is_positive_definite(shifted(self.hermitian, reach))

    def reach(self, guess: float, spread: float) -> float:
        """A valid r: near the least, or else small beside the `spread` of the eigenvalues that are computed anyway."""
        floor = max(0.05 * spread, 10 * self.rounding)
        if self.gershgorin <= max(floor, (1.0 if self.is_symmetric else 0.1) * spread):
            return max(self.gershgorin, floor)
        low, high, reach, factor = floor / 1.6, self.gershgorin, max(guess, floor), 1.5
        while high > 1.6 * low:
            if not low < reach < high:
                reach = (low * high) ** 0.5
            if self._holds(reach):
                high, reach = reach, reach / factor
            else:
                low, reach = reach, reach * factor
            factor *= factor
        return max(high, floor)

    def is_dissipative(self) -> bool:
        """Whether H is negative definite, which proves stability outright."""
        return is_positive_definite(shifted(self.symmetric, -self.rounding))
