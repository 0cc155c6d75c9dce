"""Normal-form coefficients of folds and Hopf points (Kuznetsov, Elements of Applied Bifurcation Theory, ch. 5).

Vectors have unit length in the user's own states. A left vector p is held conjugated, so that <p, v> = p @ v.
"""

from typing import Any, Protocol

from continuation.arrays import Array, Matrix


class Expansion(Protocol):
    """f = A x + B(x, x) / 2 + C(x, x, x) / 6 + ... at an equilibrium, from either back end."""

    def eigenvectors(self, omega: float) -> tuple[Array, Array]:
        """q and p of the eigenvalue nearest to i omega."""

    def resolve(self, frequency: float, h: Array) -> Array:
        """(i frequency - A)^-1 h"""

    def curvature(self, q: Array) -> Matrix:
        """The matrix of B(q, .)"""

    def form(self, *vectors: Array) -> Array:
        """B, C, ... of as many vectors."""


def fold_coefficient(local: Expansion) -> float:
    """a = <p, B(q, q)> / 2 in y' = a y^2 on the centre manifold."""
    q, p = local.eigenvectors(0.0)
    return 0.5 * p.dot(local.curvature(q).dot(q)).real.item()


def first_lyapunov(local: Expansion, omega: float, q: Array, p: Array) -> tuple[float, float]:
    """l1 = Re <p, C(q, q, r) + 2 B(q, h11) + B(r, h20)> / (2 omega) with r = conj(q); and the size of its terms."""
    r = q.conj()
    with_q, cubic = local.curvature(q), local.form(q, q, r)
    h11, h20 = local.resolve(0.0, with_q.dot(r)), local.resolve(2 * omega, with_q.dot(q))
    l1 = p.dot(cubic + with_q.dot(h11 + h11) + with_q.conj().dot(h20)).real
    size = abs(p).dot(abs(cubic) + abs(with_q).dot(abs(h11 + h11) + abs(h20)))
    return float(l1) / (2 * omega), float(size) / (2 * omega)


def hopf_facts(omega: float, l1: float, error: float) -> dict[str, Any]:
    criticality = "degenerate" if not abs(l1) > error else "supercritical" if l1 < 0 else "subcritical"
    return {"omega": omega, "l1": l1, "criticality": criticality, "detail": criticality}


def exact_hopf_facts(local: Expansion, omega: float, scales: Array, roughness: float) -> dict[str, Any]:
    """l1 is noise if it is tiny beside its own terms, or over the states' sizes. `roughness` is the field's noise."""
    q, p = local.eigenvectors(omega)
    l1, size = first_lyapunov(local, omega, q, p)
    size += 0.1 * max((abs(q) / scales[: len(q)]).tolist()) ** 2
    return hopf_facts(omega, l1, max(1e-10, 100 * roughness**0.6 if roughness > 1e-15 else 0) * size)
