"""The Taylor expansion at an equilibrium of a large system, by sparse solves, inverse iteration and differences."""

import math
from typing import Any

import numpy as np

from continuation.arrays import EPS, Array, Matrix
from continuation.equations.sparse_rates import STEP
from continuation.equilibria.points.expansion import normalise
from continuation.equilibria.points.normal_forms import first_lyapunov, hopf_facts
from continuation.equilibria.sparse.field import SparseField
from continuation.linalg.sparse import Factors, scaled, shifted


class SparseExpansion:
    """Second and third derivatives are differences with a relative `step`."""

    def __init__(self, field: SparseField, z: Array, weights: Array) -> None:
        self.field, self.z, self.weights, self.step = field, z, weights[:-1], 4 * STEP
        self.scaled = scaled(field.state_jacobian(z), self.weights, 1 / self.weights)
        self._factors: dict[float, Factors] = {}

    def eigenvectors(self, omega: float) -> tuple[Array, Array]:
        factors = Factors(shifted(self.scaled, 1j * omega if omega else 0.0))
        right = left = np.random.default_rng(0).normal(size=int(self.field.n))
        for _ in range(3):
            right = factors.solve(right / np.linalg.norm(right))
            left = factors.solve_transposed(left / np.linalg.norm(left))
        return normalise(self.field, self.weights, right, left)

    def resolve(self, frequency: float, h: Array) -> Array:
        if frequency not in self._factors:
            self._factors[frequency] = Factors(shifted(self.scaled, 1j * frequency))
        return self._factors[frequency].solve(h * self.weights) / self.weights

    def curvature(self, q: Array) -> Matrix:
        parts = [(unit, part) for unit, part in ((1, q.real), (1j, q.imag)) if part.any()]
        return sum(unit * self.field.curvature(self.z, np.append(part, 0), self.step)[:, :-1] for unit, part in parts)

    def form(self, *vectors: Array) -> Array:
        return self.field.form(self.z, *vectors, step=self.step)

    def fold_rounding(self) -> float:
        """How far in the parameter the rounding of f's terms may move a fold."""
        left, jacobian = self.eigenvectors(0.0)[1].real, self.field.jacobian(self.z)
        return float(EPS * abs(left) @ (abs(jacobian) @ abs(self.z)) / (abs(left @ jacobian)[-1] + 1e-300))

    def hopf_facts(self, omega: float) -> dict[str, Any]:
        """l1 with the step at which it varies least; its error is that variation, and decides the criticality."""
        q, p = self.eigenvectors(omega)
        estimates = []
        for self.step in STEP * 3.0 ** np.arange(-1, 5):
            estimates.append(first_lyapunov(self, omega, q, p))
        values, sizes = np.array(estimates).T
        changes = np.nan_to_num(abs(np.diff(values)), nan=math.inf)
        spreads = changes[:-1] + changes[1:]
        best = int(spreads.argmin())
        l1, error = float(values[best + 1]), float(spreads[best] + 1e-7 * sizes[best + 1])
        return hopf_facts(omega, l1, error) | {"coefficients": {"l1_error": error}}
