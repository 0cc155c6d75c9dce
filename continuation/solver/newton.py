"""When Newton's method has converged, for every corrector."""

from continuation.native import kernel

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
