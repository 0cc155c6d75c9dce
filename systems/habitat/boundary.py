"""The boundary conditions, and the estimate of their parameters from measurements."""

from collections.abc import Sequence

import numpy as np

from continuation.arrays import Array
from continuation.errors import InputError

PROTECTED = 2.0  # the density on the protected half


def flux(u: Array, q0: float, alpha: float) -> Array:
    """∂u/∂r on the hunted half."""
    return -q0 * (1 - alpha * u**2) * (u - 1)


def flux_slope(u: Array, q0: float, alpha: float) -> Array:
    return -q0 * (1 - alpha * u * (3 * u - 2))


def disc_point(r: float | Array, theta: float | Array) -> Array:
    """r e^(iθ), broadcast."""
    if not (np.all((np.asarray(r) >= 0) & (np.asarray(r) <= 1)) and np.all(np.isfinite(theta))):
        raise InputError("the habitat is the unit disc: r must be from 0 to 1, and θ finite")
    return np.asarray(r * np.exp(1j * np.asarray(theta)))


def estimate(density: Sequence[float] | Array, slope: Sequence[float] | Array) -> dict[str, float]:
    """q0 and alpha from u and ∂u/∂r at two places on the hunted boundary, or by least squares from more.

    The boundary condition is linear in q0 and q0 α.
    """
    u, measured = np.asarray(density, dtype=float), np.asarray(slope, dtype=float)
    if u.ndim != 1 or u.shape != measured.shape or len(u) < 2 or not np.isfinite([u, measured]).all():
        raise InputError("give two or more finite measurements of the density, and as many of its outward slope")
    (q0, product), _, rank, _ = np.linalg.lstsq(np.column_stack([1 - u, u**2 * (u - 1)]), measured, rcond=1e-12)
    if rank < 2:
        raise InputError("these measurements do not determine q0 and alpha: two densities must differ, and not be 1")
    if q0 <= 0:
        raise InputError(f"these measurements give q0 = {q0:.3g}, but the model needs q0 > 0")
    return {"q0": float(q0), "alpha": float(product / q0)}
