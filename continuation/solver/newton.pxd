# When Newton's method has converged, for every corrector.

cdef enum:
    MAX_ITERATIONS = 10

cdef enum Progress:
    CONVERGING
    CONVERGED
    FAILED


cdef inline Progress progress(double size, double previous, double tolerance) noexcept:
    """Judge by the scaled sizes of this correction and the one before (infinite at first)."""
    if size < tolerance:
        return CONVERGED
    if previous < 1e300 and size < 0.1 * previous and size * size < tolerance * previous:
        return CONVERGED  # even at a linear rate, the next correction is below the tolerance
    if size > 0.5 * previous and size < 1e3 * tolerance:
        return CONVERGED  # at the level of rounding
    return CONVERGING if size < 0.9 * previous and size < 3.0 else FAILED
