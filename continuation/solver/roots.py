"""The zero of a function on [0, 1] whose every value is costly.

SciPy's Brent spends its last two values on closing the bracket, and cannot start from a guess.
"""

from collections.abc import Callable

from continuation.native import Array, kernel

MOST_VALUES = 200
LOCAL = 0.02  # a secant over less than this stands for the slope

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


def find_root(
    function: Callable[[float], float], ends: Pair, tolerance: float, guess: float | None = None
) -> tuple[float, float, float]:
    """By inverse interpolation, safeguarded by bisection. `ends` are the values at 0 and 1, of opposite signs.

    Returns a place that was tried, the value there, and the estimated distance from the zero.
    """
    low, high = (0.0, float(ends[0])), (1.0, float(ends[1]))
    if low[1] == 0 or high[1] == 0:
        return *(high if high[1] == 0 else low), 0.0
    tried = [low, high] if abs(low[1]) > abs(high[1]) else [high, low]
    s, moves = low[1] / (low[1] - high[1]) if guess is None else guess, [2.0, 2.0]
    for _ in range(MOST_VALUES):
        if not (low[0] < s < high[0] and abs(s - tried[-1][0]) < 0.5 * moves[-2]):
            s = 0.5 * (low[0] + high[0])
        (earlier, at_earlier), (last, at_last), value = tried[-2], tried[-1], float(function(s))
        tried.append((s, value))
        moves.append(abs(s - last))
        low, high = (tried[-1], high) if (value > 0) == (low[1] > 0) else (low, tried[-1])
        if value == 0 or high[0] - low[0] < tolerance:
            break
        if value == at_last:
            continue
        slope = (s - last) / (value - at_last)  # of the inverse function
        if moves[-1] < LOCAL and abs(value * slope) < tolerance and abs(value) < 0.5 * abs(at_last):
            return s, value, abs(value * slope)
        s -= value * slope
        if at_earlier not in (value, at_last):
            s += value * at_last * (slope - (last - earlier) / (at_last - at_earlier)) / (value - at_earlier)
    return *min(low, high, key=lambda point: abs(point[1])), 0.0 if value == 0 else high[0] - low[0]
