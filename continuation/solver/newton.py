"""When Newton's method has converged, for every corrector."""

from collections.abc import Callable

import numpy as np

from continuation.native import Array, kernel

CONTINUE, CONVERGED, FAILED = 0, 1, 2
MAX_ITERATIONS = 10


@kernel
def verdict(size: float, previous: float, tolerance: float) -> int:
    """Judge by the scaled sizes of this correction and the one before (infinite at first)."""
    if size < tolerance:
        return CONVERGED
    if previous < 1e300 and size < 0.1 * previous and size * size < tolerance * previous:
        return CONVERGED  # even at a linear rate, the next correction is below the tolerance
    if size > 0.5 * previous and size < 1e3 * tolerance:
        return CONVERGED  # at the level of rounding
    return CONTINUE if size < 0.9 * previous and size < 3.0 else FAILED


def refine(
    equations: Callable[[Array], tuple[Array, Array]], guess: Array, scales: Array, tolerance: float = 1e-11
) -> Array | None:
    """A root near the guess of `equations(u) -> (residual, Jacobian)`; the nearest, if roots form a curve."""
    u, previous = guess.copy(), np.inf
    for iteration in range(4 * MAX_ITERATIONS):
        residual, jacobian = equations(u)
        if not (np.isfinite(residual).all() and np.isfinite(jacobian).all()):
            return None
        scaled = jacobian * scales
        sizes = np.maximum(abs(scaled).max(axis=1), 1e-300)
        step, _, rank, _ = np.linalg.lstsq(scaled / sizes[:, None], residual / sizes, rcond=1e-15)
        u -= step * scales
        size = float(abs(step).max())
        outcome = verdict(size, previous, tolerance)
        if outcome == CONVERGED:
            return u if rank == len(residual) or abs(residual / sizes).max() < 1e3 * tolerance else None
        if outcome == FAILED and (iteration > 3 or size > 30):
            return None
        previous = size
    return None
