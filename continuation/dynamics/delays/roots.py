"""The characteristic equation det D(s) = 0 of an equilibrium, with D(s) = s I - sum_k A_k exp(-s tau_k)."""

import math
from typing import Any

import numpy as np

from continuation.arrays import Array
from continuation.errors import ConvergenceError
from continuation.model.delayed import DelayedRates

LARGEST_MATRIX = 3000
STRIP = 0.5  # all roots with Re s > -STRIP / (longest delay) are found


class Characteristic:
    def __init__(self, rates: DelayedRates, x: Array, p: Array) -> None:
        self.rates, self.x, self.p, self.n = rates, x, p, len(x)
        self.delays = rates.delays(p)[0]
        self.matrices = rates.jet(np.tile(x, (1, rates.count, 1)), p)[1][0].transpose(1, 0, 2)  # (count, n, n)
        self._lags = self.delays * self.matrices.any(axis=(1, 2))  # a term that vanishes must not overflow

    def __call__(self, s: Any, *, slope: bool = False) -> Array:
        """D or dD/ds: (...) -> (..., n, n)"""
        s = np.asarray(s)[..., None]
        factors = np.exp(-s * self._lags) * (self._lags if slope else -1)
        terms = (factors @ self.matrices.reshape(len(self.delays), -1)).reshape(*s.shape[:-1], self.n, self.n)
        return terms + (1 if slope else s[..., None]) * np.eye(self.n)

    def bound(self) -> float:
        """On |s| within the strip, in any units: the Perron root of the terms' sizes. Instant decay only helps."""
        sizes = abs(self.matrices[1:]).sum(axis=0) * math.exp(STRIP) + abs(self.matrices[0])
        sizes[np.diag_indices(self.n)] += np.minimum(self.matrices[0].diagonal(), 0)
        return float(abs(np.linalg.eigvals(sizes)).max())

    def roots(self, largest_matrix: int = LARGEST_MATRIX) -> Array:
        """Rightmost first: the resolved eigenvalues of the generator on Chebyshev points, polished."""
        acting = self.matrices.any(axis=(1, 2))
        longest = self.delays[acting].max(initial=0)
        reach = self.bound() * longest
        if reach < 1e-7 and longest * abs(self.matrices).max() < 1e-4:
            values = np.linalg.eigvals(self.matrices.sum(axis=0)).astype(complex)
        else:
            degree = math.ceil(0.6 * reach + 2 * reach ** (1 / 3)) + 12
            if (degree + 1) * self.n > largest_matrix:
                raise ConvergenceError(f"the delay {longest:g} is too long for these rates: its roots are too many")
            values = np.linalg.eigvals(self._generator(degree, longest, acting)).astype(complex)
            resolved = (abs(values) * longest < reach + 6) & (values.real * longest > -8)
            values = values[resolved | (values.real == values.real[abs(values) * longest < 2 * degree].max())]
        upper = values[values.imag >= 0]
        for _ in range(2):
            step = self.correction(upper, self)
            step = np.where(upper.imag == 0, step.real, step)
            upper = upper + np.where(abs(step) < 1e-2 * abs(upper) + 1e-6 * abs(values).max(), step, 0)
        values = np.append(upper, upper[upper.imag > 0].conj())
        return values[np.argsort(-values.real, kind="stable")]

    def _generator(self, degree: int, longest: float, acting: Array) -> Array:
        """d/dtheta on [-longest, 0], with the equation itself in the rows of theta = 0 (Breda et al. 2005)."""
        points = 0.5 * longest * (np.cos(np.pi * np.arange(degree + 1) / degree) - 1)
        weights = (-1.0) ** np.arange(degree + 1)
        weights[[0, -1]] /= 2
        slopes = weights / weights[:, None] / (points[:, None] - points + np.eye(degree + 1))
        slopes -= np.diag(slopes.sum(axis=1))
        gaps = -self.delays[acting, None] - points
        basis = weights / np.where(gaps == 0, 1e-100 * longest, gaps)
        basis /= basis.sum(axis=1, keepdims=True)
        matrix = np.kron(slopes, np.eye(self.n))
        matrix[: self.n] = np.einsum("kj,kab->ajb", basis, self.matrices[acting]).reshape(self.n, -1)
        return matrix

    def null_vectors(self, s: Any) -> tuple[Array, Array]:
        """p D = 0 and D q = 0, each of unit length."""
        left, _, right = np.linalg.svd(self(s))
        return left[..., -1].conj(), right[..., -1, :].conj()

    def correction(self, s: Any, target: "Characteristic") -> Array:
        """Newton's step from approximate roots of this equation to those of one close by, or of itself."""
        p, q = self.null_vectors(s)
        value, slope = (np.einsum("...i,...ij,...j", p, matrix, q) for matrix in (target(s), self(s, slope=True)))
        return -value / np.where(slope == 0, np.inf, slope)

    def hopf_facts(self, omega: float) -> dict[str, Any]:
        """l1 = Re c1 / omega with |q| = 1 and p D' q = 1, which is the ODE's at zero delay."""
        s = 1j * omega
        p, q = self.null_vectors(s)
        p = p / (p @ self(s, slope=True) @ q)

        def past(vector: Array, rate: complex) -> Array:
            return np.exp(-rate * self.delays)[:, None] * vector

        def form(*vectors: Array) -> Array:
            return self.rates.form(self.x, self.p, *vectors)

        wave = past(q, s)
        try:
            double = past(np.linalg.solve(self(2 * s), form(wave, wave)), 2 * s)
            mean = past(np.linalg.solve(self(0.0), form(wave, wave.conj())), 0)
            terms = p @ np.transpose([form(wave.conj(), double), 2 * form(wave, mean), form(wave, wave, wave.conj())])
        except np.linalg.LinAlgError:
            terms = np.array([math.nan])
        total = float(terms.sum().real)
        word = "degenerate" if not abs(total) > 1e-10 * abs(terms).sum() else ("sub", "super")[total < 0] + "critical"
        return {"omega": float(omega), "l1": total / (2 * omega), "criticality": word, "detail": word}
