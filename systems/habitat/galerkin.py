"""The full nonlinear problem, reduced to the hunted arc.

s = tan(θ/2) maps the disc to a half plane, and s = cos φ on the hunted arc removes the square-root singularity where
the two conditions meet. There u = 2 + Σ c_n sin nφ over odd n, and

    Σ n c_n sin nφ = flux(u) · 2 sin φ/(1 + cos² φ)

which is projected on the sines. The c_n fall as n^-4.
"""

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.special import roots_legendre

from continuation.arrays import Array
from systems.habitat.boundary import PROTECTED, disc_point, flux, flux_slope


class Galerkin:
    """The unknowns are the values of u at N points of the arc, from θ = 0 outwards: unlike the c_n, all of one size."""

    def __init__(self, modes: int) -> None:
        odd = 2 * np.arange(modes) + 1
        nodes = np.pi / 2 * (1 - np.arange(modes) / modes)
        to_values = np.sin(np.outer(nodes, odd))
        self._to_series = np.linalg.inv(to_values)
        abscissae, weights = roots_legendre(3 * modes)
        phi = np.pi / 4 * (abscissae + 1)  # half the arc, by symmetry; there the weights make sin² nφ sum to 1
        sines = np.sin(np.outer(phi, odd))
        stretch = 2 * np.sin(phi) / (1 + np.cos(phi) ** 2)
        self._interpolate = sines @ self._to_series  # (3N, N): u - 2 at the nodes -> at the quadrature points
        self._respond = to_values / odd @ sines.T * (weights * stretch)  # (N, 3N): a flux -> the u - 2 that it causes

    def residual(self, u: Array, q0: float, alpha: float) -> Array:
        return self._respond @ flux(self._on_arc(u), q0, alpha) - (u - PROTECTED)

    def jacobian(self, u: Array, q0: float, alpha: float) -> Array:
        return self._respond * flux_slope(self._on_arc(u), q0, alpha) @ self._interpolate - np.eye(len(u))

    def _on_arc(self, u: Array) -> Array:
        # numbers only: traced into formulas, these dense products would take far longer to compile than to run
        return PROTECTED + self._interpolate @ (np.asarray(u, dtype=float) - PROTECTED)

    def series(self, u: Array) -> Array:
        """c_1, c_3, ..."""
        return self._to_series @ (u - PROTECTED)

    def density(self, u: Array, r: float | Array, theta: float | Array) -> Array:
        """The harmonic function with these values on the arc. ζ = e^(-iφ) there; on the other half it is real."""
        z = disc_point(r, theta)
        zeta = -1j * (1 + z) / (1 - z + np.sqrt(2 * (1 + z**2)))
        return PROTECTED - (zeta * polyval(zeta**2, self.series(u))).imag
