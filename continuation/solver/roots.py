"""The zero of a function on [0, 1] whose every value is costly, for kernels and Python alike.

SciPy's Brent spends its last two values on closing the bracket, and cannot start from a guess. Here a `search` is a
table of (place, value): the caller gives `advance` the value at search[NEXT] until it returns True.
"""

import math

from continuation.native import Array, kernel, subroutine

MOST_VALUES = 200
LOCAL = 0.02  # a secant over less than this stands for the slope

# The bracket; the last two places tried; the next, or in the end the best; the last two moves; and in the end the
# estimated distance from the zero with the slope of the last secant.
LOW, HIGH, LAST, EARLIER, NEXT, MOVES, ESTIMATE = range(7)
SEARCH = 7, 2
PLACE, VALUE = range(2)
Pair = tuple[float, float]  # at 0 and at 1


@kernel
def cubic_roots(start: float, stop: float, leaving: float, arriving: float, parts: int, out: Array) -> int:
    """Write a zero of Hermite's cubic for each of the equal parts of [0, 1] that changes its sign, and count them."""
    square, cube = 3 * (stop - start) - 2 * leaving - arriving, 2 * (start - stop) + leaving + arriving
    count, after = 0, start
    for part in range(1, parts + 1):
        low, high = (part - 1) / parts, part / parts
        before, after = after, start + high * (leaving + high * (square + high * cube)) if part < parts else stop
        if before * after < 0:
            for _ in range(44):
                s = 0.5 * (low + high)
                low, high = (s, high) if before * (start + s * (leaving + s * (square + s * cube))) > 0 else (low, s)
            out[count], count = 0.5 * (low + high), count + 1
    return count


@subroutine
def _put(search: Array, row: int, place: float, value: float) -> None:
    search[row, PLACE], search[row, VALUE] = place, value


@kernel
def open_search(search: Array, start: float, stop: float, leaving: float, arriving: float) -> bool:
    """Begin with values of opposite signs at 0 and 1, and the slopes there or NaN. True if an end is the zero."""
    nearer = 1.0 * (abs(start) >= abs(stop))
    _put(search, LOW, 0.0, start)
    _put(search, HIGH, 1.0, stop)
    _put(search, LAST, nearer, stop if nearer else start)
    _put(search, EARLIER, 1 - nearer, start if nearer else stop)
    _put(search, MOVES, 2.0, 2.0)
    _put(search, ESTIMATE, 0.0, stop - start)
    _put(search, NEXT, start / (start - stop) if stop else 1.0, 0.0)
    if abs(leaving + arriving) < math.inf:
        cubic_roots(start, stop, leaving, arriving, 1, search[NEXT])
    return start == 0 or stop == 0


@kernel
def advance(search: Array, value: float, tolerance: float) -> bool:
    """By inverse interpolation, safeguarded by bisection."""
    s, last, at_last = search[NEXT, PLACE], search[LAST, PLACE], search[LAST, VALUE]
    earlier, at_earlier, slope = search[EARLIER, PLACE], search[EARLIER, VALUE], (s - last) / (value - at_last)
    _put(search, LOW if (value > 0) == (search[LOW, VALUE] > 0) else HIGH, s, value)
    _put(search, EARLIER, last, at_last)
    _put(search, LAST, s, value)
    _put(search, MOVES, search[MOVES, 1], abs(s - last))
    low, high = search[LOW, PLACE], search[HIGH, PLACE]
    converged = abs(s - last) < LOCAL and abs(value * slope) < tolerance and abs(value) < 0.5 * abs(at_last)
    _put(search, ESTIMATE, -value * slope if converged or value == 0 else high - low, 1 / slope)
    if value == 0 or converged or high - low < tolerance:
        search[NEXT, VALUE] = value
        return True
    ahead = s - value * slope
    if at_earlier != value and at_earlier != at_last:
        ahead += value * at_last * (slope - (last - earlier) / (at_last - at_earlier)) / (value - at_earlier)
    search[NEXT, PLACE] = (
        ahead if low < ahead < high and abs(ahead - s) < 0.5 * search[MOVES, 0] else 0.5 * (low + high)
    )
    return False
