"""The linear-algebra back ends of equilibria: what one must supply, and the dense one."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from continuation.arrays import Array, Matrix
from continuation.equilibria.newton.algebraic import DenseLinearisation, Linearisation
from continuation.equilibria.newton.guesses import nearest_solutions, root_scales
from continuation.equilibria.newton.scales import state_scales
from continuation.equilibria.points.branch_points import Junction
from continuation.equilibria.points.expansion import DenseExpansion
from continuation.equilibria.points.normal_forms import Expansion, exact_hopf_facts
from continuation.equilibria.stability.spectrum import IMAGINARY, REAL, DenseSpectrum, Equilibrium
from continuation.equilibria.stability.tracking import Crossings, Tracker
from continuation.model.field import Field
from continuation.solver.segment import Segment


class Algebra(ABC):
    """Serves one branch at a time."""

    sparse: bool
    stride = 1.0  # the longest step, as a multiple of the option max_step
    branch_tolerances = 1e-11, 1e-11  # to which a branch point is located: if the parameter goes on, and if it turns
    standstill = 1e-5  # the slope of the scaled parameter that counts as zero at a pitchfork
    # What every step needs
    linearisation: Linearisation
    analyse: Callable[[Equilibrium], None]  # fills in the spectrum and the stability
    crossings: Callable[[Segment], Crossings | None]

    def __init__(self, field: Field) -> None:
        self.field = field

    @abstractmethod
    def solutions_from(self, z: Array) -> Iterator[tuple[Array, Array]]:
        """The solutions that a rough guess leads to, best first, each with its states' typical sizes."""

    @abstractmethod
    def null_direction(self, z: Array, weights: Array) -> Array | None:
        """A scaled unit vector that f_z takes to zero."""

    @abstractmethod
    def jet(self, node: Equilibrium) -> tuple[Array, Matrix]:
        """f and f_z"""

    @abstractmethod
    def continued(self, before: Array, ka: float, after: Array, kb: float) -> Array:
        """The spectrum `after`, with each row continuing the same row of `before`."""

    @abstractmethod
    def eigenvalues(self, nodes: Sequence[Equilibrium]) -> Array:
        """(rows, eigenvalues)"""

    @abstractmethod
    def expansion(self, node: Equilibrium) -> Expansion: ...

    @abstractmethod
    def hopf_facts(self, node: Equilibrium, omega: float, scales: Array) -> dict[str, Any]: ...

    def fold_rounding(self, node: Equilibrium) -> float:
        """How far in the parameter the rounding of f may move a fold, beyond the error of the search for it."""
        return 0.0

    @abstractmethod
    def junction(self, node: Equilibrium) -> Junction: ...

    def columns(self, nodes: Sequence[Equilibrium]) -> dict[str, Array]:
        return {}


class DenseAlgebra(Algebra):
    sparse = False

    def __init__(self, field: Field) -> None:
        super().__init__(field)
        self.linearisation, self._tracker = DenseLinearisation(field, field.n + 1), Tracker()
        self.analyse, self.crossings = DenseSpectrum(field), self._tracker.crossings

    def solutions_from(self, z: Array) -> Iterator[tuple[Array, Array]]:
        usual = state_scales(self.field, z)
        return ((found, root_scales(self.field, found, usual)) for found in nearest_solutions(self.field, z))

    def null_direction(self, z: Array, weights: Array) -> Array | None:
        jacobian = self.field.jet(z)[1] / weights
        if not np.isfinite(jacobian).all():
            return None
        return np.linalg.svd(jacobian / np.maximum(abs(jacobian).max(axis=1, keepdims=True), 1e-300))[2][-1]

    def jet(self, node: Equilibrium) -> tuple[Array, Matrix]:
        return self.field.jet(node.u)

    def continued(self, before: Array, ka: float, after: Array, kb: float) -> Array:
        self._tracker.match(before, ka, after, kb)
        return after

    def eigenvalues(self, nodes: Sequence[Equilibrium]) -> Array:
        """Each column follows one eigenvalue."""
        spectra = np.array([node.spectrum for node in nodes])
        for (a, before), (b, after) in pairwise(zip(nodes, spectra, strict=True)):
            segment = Segment(a, b)
            self._tracker.match(before, *((segment.ka, after, segment.kb) if segment.length else (0.0, after, 0.0)))
        return spectra[..., REAL] + 1j * spectra[..., IMAGINARY]

    def expansion(self, node: Equilibrium) -> Expansion:
        return DenseExpansion(self.field, node)

    def hopf_facts(self, node: Equilibrium, omega: float, scales: Array) -> dict[str, Any]:
        return exact_hopf_facts(self.expansion(node), omega, scales, self.field.noise)

    def junction(self, node: Equilibrium) -> Junction:
        return Junction(self.field, node.u, node.weights)
