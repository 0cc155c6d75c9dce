"""Normal forms of a map (Kuznetsov, Elements of Applied Bifurcation Theory, ch. 5); of F^k on an orbit of period k.

    LP, BP   y -> y + a y^2 + c y^3                 a pitchfork is supercritical if c < 0
    PD       y -> -y + c y^3                        supercritical if c > 0
    NS       z -> z exp(i omega) (1 + d |z|^2)      supercritical if l1 = Re d < 0

The critical eigenvector q has unit length in the user's states, and p @ q = 1.
"""

import math
from typing import Any

import numpy as np

from continuation.arrays import Array
from continuation.dynamics.maps.multipliers import monodromy
from continuation.dynamics.maps.shooting import Shooting
from continuation.equilibria.newton.algebraic import AlgebraicNode
from continuation.equilibria.points.expansion import DenseExpansion, normalise


class Iterate:
    """F^k = x_0 + M y + B(y, y) / 2 + C(y, y, y) / 6 + ... at the first point of an orbit, by the chain rule."""

    def __init__(self, shooting: Shooting, u: Array, weights: Array) -> None:
        field = self.field = shooting.field
        self.weights, self.factors = weights[: field.n].copy(), shooting.factors(u)
        self.scaled = monodromy(self.factors) * self.weights[:, None] / self.weights
        self._local = [DenseExpansion(field, AlgebraicNode(z.copy(), z.copy(), weights)) for z in shooting.sites(u)]

    def eigenvectors(self, multiplier: complex) -> tuple[Array, Array]:
        left, _, right = np.linalg.svd(self.scaled - multiplier * np.eye(self.field.n))
        return normalise(self.field, self.weights, right[-1].conj(), left[:, -1].conj())

    def resolve(self, multiplier: complex, h: Array, deflated: Array | float = 0.0) -> Array:
        """(multiplier - M + deflated)^-1 h; NaN at a resonance."""
        weights = self.weights
        matrix = multiplier * np.eye(len(h)) - self.scaled + deflated * weights[:, None] / weights
        if abs(np.linalg.eigvals(matrix)).min() < 1e-7:
            return h * math.nan
        return np.linalg.solve(matrix, h * weights) / weights

    def second(self, u: Array, v: Array) -> Array:
        uv = np.zeros_like(u)
        for factor, local in zip(self.factors, self._local, strict=True):
            u, v, uv = factor @ u, factor @ v, factor @ uv + local.form(u, v)
        return uv

    def third(self, u: Array, v: Array) -> Array:
        """C(u, u, v)"""
        uu = uv = uuv = np.zeros_like(u)
        for factor, local in zip(self.factors, self._local, strict=True):
            uuv = factor @ uuv + local.form(u, u, v) + 2 * local.form(uv, u) + local.form(uu, v)
            u, v, uu, uv = factor @ u, factor @ v, factor @ uu + local.form(u, u), factor @ uv + local.form(u, v)
        return uuv

    def cubic(self, q: Array, p: Array, terms: list[Array]) -> tuple[float, bool]:
        """Re p @ (the sum of the terms), and whether that stands out from its noise."""
        size = sum(float(abs(p) @ abs(term)) for term in terms) + float(abs(q * self.weights).max()) ** 2
        value, noise = float((p @ np.sum(terms, axis=0)).real), self.field.noise
        return value, abs(value) > max(1e-9, 100 * noise**0.6 if noise > 1e-15 else 0) * size


def _criticality(*, supercritical: bool, clear: bool) -> str:
    return "degenerate" if not clear else "supercritical" if supercritical else "subcritical"


def fold_facts(local: Iterate) -> dict[str, Any]:
    q, p = local.eigenvectors(1.0)
    if abs(p / local.weights).max() * abs(q * local.weights).max() > 1e6:  # the multiplier 1 is double
        return {"coefficients": {"a": math.nan}}
    return {"coefficients": {"a": 0.5 * float((p @ local.second(q, q)).real)}}


def pitchfork_facts(local: Iterate) -> dict[str, Any]:
    q, p = local.eigenvectors(1.0)
    square, along = local.second(q, q), np.outer(q, p)
    if abs(p @ square) > 1e-4 * abs(q * local.weights).max():  # the parameter stands still, but not by symmetry
        return fold_facts(local)
    h = local.resolve(1.0, square - along @ square, along)
    c, clear = local.cubic(q, p, [local.third(q, q) / 6, local.second(q, h) / 2])
    return {"coefficients": {"c": c}, "criticality": _criticality(supercritical=c < 0, clear=clear)}


def flip_facts(local: Iterate) -> dict[str, Any]:
    q, p = local.eigenvectors(-1.0)
    h = local.resolve(1.0, local.second(q, q))
    c, clear = local.cubic(q, p, [local.third(q, q) / 6, local.second(q, h) / 2])
    criticality = _criticality(supercritical=c > 0, clear=clear)
    return {"coefficients": {"c": c}, "criticality": criticality, "detail": criticality}


def circle_facts(local: Iterate, omega: float) -> dict[str, Any]:
    """At the strong resonances the normal form has further terms, and l1 decides nothing."""
    multiplier = complex(math.cos(omega), math.sin(omega))
    for order in 1, 2, 3, 4:
        if abs(multiplier**order - 1) < 1e-6:
            return {"omega": omega, "l1": math.nan, "criticality": "degenerate", "detail": f"1:{order} resonance"}
    q, p = local.eigenvectors(multiplier)
    r = q.conj()
    h11, h20 = local.resolve(1.0, local.second(q, r)), local.resolve(multiplier**2, local.second(q, q))
    l1, clear = local.cubic(q, p / multiplier, [local.third(q, r) / 2, local.second(q, h11), local.second(r, h20) / 2])
    criticality = _criticality(supercritical=l1 < 0, clear=clear)
    return {"omega": omega, "l1": l1, "criticality": criticality, "detail": criticality}
