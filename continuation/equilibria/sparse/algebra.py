"""The sparse back end. A node keeps no matrix, so a branch costs a few vectors for each row."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from continuation.arrays import Array, Matrix
from continuation.equilibria.algebra import Algebra
from continuation.equilibria.newton.algebraic import STATE_STRIDE, Linearisation
from continuation.equilibria.sparse.expansion import SparseExpansion
from continuation.equilibria.sparse.field import SparseField
from continuation.equilibria.sparse.junction import SparseJunction
from continuation.equilibria.sparse.search import sparse_solutions
from continuation.equilibria.sparse.spectrum import ABSENT, analyse, at_stake, paired
from continuation.equilibria.stability.spectrum import NOISE, REAL, Equilibrium
from continuation.equilibria.stability.tracking import Crossings, Tracker
from continuation.linalg.rightmost import Eigensolver
from continuation.linalg.sparse import Bordered
from continuation.solver.segment import Segment

COSTLY_STATES = 3000  # beyond this, steps may be twice as long


def _focused(field: SparseField, weights: Array) -> SparseField:
    """The field, with the states' sizes that this metric stands for."""
    field.sizes = 1 / (STATE_STRIDE * math.sqrt(field.n / 3) * weights[:-1])
    return field


class SparseLinearisation(Linearisation):
    def __init__(self, field: SparseField) -> None:
        super().__init__(field.n + 1)
        self.field, self.costly = field, True
        self._matrix: Bordered | None = None

    def evaluate(self, node: Equilibrium) -> bool:
        self.vector[:-1] = _focused(self.field, node.weights).rates(node.u)
        return bool(np.isfinite(self.vector[:-1]).all())

    def factor(self, node: Equilibrium, normal: Array) -> bool:
        self.release()  # two factorisations at once would set the peak of memory
        self._matrix = self.field.bordered(node.u, node.weights, np.asarray(normal))
        if self._matrix is not None:
            self.sign, self.log_determinant = self._matrix.determinant()
        return self._matrix is not None

    def release(self) -> None:
        self._matrix = None

    def solve(self) -> None:
        assert self._matrix is not None
        self.vector[:] = self._matrix.solve(self.vector)

    def norm(self) -> float:
        return float(np.linalg.norm(self.vector))

    def pooled(self, vector: Array) -> Array:
        self.release()
        return self.field.pooled(np.asarray(vector)[:-1])


class SparseAlgebra(Algebra):
    """Stability comes from the rightmost eigenvalues. How many those are differs from node to node."""

    sparse = True
    # Rounding of size e unfolds a pitchfork over a distance e^(1/3), so a search from its side stops early.
    branch_tolerances, standstill = (1e-9, 1e-5), 1e-3
    field: SparseField

    def __init__(self, field: SparseField) -> None:
        super().__init__(field)
        self.linearisation, self._eigensolver = SparseLinearisation(field), Eigensolver()
        self.analyse, self.crossings = self._analyse, self._crossings
        self.stride = 2.0 if field.n > COSTLY_STATES else 1.0

    def solutions_from(self, z: Array) -> Iterator[tuple[Array, Array]]:
        return ((found, self.field.typical_sizes(found)) for found in sparse_solutions(self.field, z))

    def null_direction(self, z: Array, weights: Array) -> Array | None:
        if (matrix := _focused(self.field, weights).bordered(z, weights, np.cos(np.arange(len(z))) * weights)) is None:
            return None
        null = matrix.solve(np.append(np.zeros(self.field.n), 1.0))
        return null / np.linalg.norm(null)

    def jet(self, node: Equilibrium) -> tuple[Array, Matrix]:
        return self.field.rates(node.u), _focused(self.field, node.weights).jacobian(node.u)

    def _analyse(self, node: Equilibrium) -> None:
        self.linearisation.release()
        table, node.complete = analyse(_focused(self.field, node.weights), self._eigensolver, node.u, node.tangent)
        node.spectrum, node.stable = table, node.complete and bool((table[:, REAL] < -table[:, NOISE]).all())
        node.inspected = True

    def _crossings(self, segment: Segment) -> Crossings | None:
        """Only the eigenvalues that both ends have, and that may be unstable, are tracked."""
        before, after = paired(segment.a.spectrum, segment.ka, segment.b.spectrum, segment.kb)
        watched = at_stake(before, segment.ka) | at_stake(after, segment.kb)
        lone = (before[:, REAL] == ABSENT) | (after[:, REAL] == ABSENT)
        certain = segment.a.complete and segment.b.complete
        if (lone & (np.maximum(before[:, REAL], after[:, REAL]) > 0)).any() and (certain or segment.length > 1e-2):
            segment.doubt()  # an unstable eigenvalue from nowhere
        return Tracker().crossings(segment, (before[watched & ~lone], after[watched & ~lone]))

    def continued(self, before: Array, ka: float, after: Array, kb: float) -> Array:
        return paired(before, ka, after, kb)[1]

    def eigenvalues(self, nodes: Sequence[Equilibrium]) -> Array:
        """As many as every node has, rightmost first."""
        spectra = [node.eigenvalues for node in nodes]
        return np.array([values[: min(map(len, spectra))] for values in spectra])

    def expansion(self, node: Equilibrium) -> SparseExpansion:
        return SparseExpansion(_focused(self.field, node.weights), node.u, node.weights)

    def hopf_facts(self, node: Equilibrium, omega: float, scales: Array) -> dict[str, Any]:
        return self.expansion(node).hopf_facts(omega)

    def fold_rounding(self, node: Equilibrium) -> float:
        return self.expansion(node).fold_rounding()

    def junction(self, node: Equilibrium) -> SparseJunction:
        self.linearisation.release()
        return SparseJunction(_focused(self.field, node.weights), node.u, node.weights, node.tangent)

    def columns(self, nodes: Sequence[Equilibrium]) -> dict[str, Array]:
        """One state says little about a large solution."""
        measures = [(x.max(), x.min(), math.sqrt(x @ x / len(x))) for x in (node.u[:-1] for node in nodes)]
        return dict(zip(("max", "min", "rms"), np.reshape(measures, (-1, 3)).T, strict=True))
