"""The zero of a function on [0, 1] whose every value is costly.

SciPy's Brent spends its last two values on closing the bracket, and cannot start from a guess.
"""

from collections.abc import Callable

MOST_VALUES = 200
LOCAL = 0.02  # a secant over less than this stands for the slope

Pair = tuple[float, float]  # at 0 and at 1


def cubic_root(ends: Pair, slopes: Pair) -> float | None:
    """The zero of Hermite's cubic, if Newton's method finds one within (0, 1)."""
    (start, stop), (leaving, arriving) = ends, slopes
    square, cube = 3 * (stop - start) - 2 * leaving - arriving, 2 * (start - stop) + leaving + arriving
    s = start / (start - stop)
    for _ in range(3):
        s -= (start + s * (leaving + s * (square + s * cube))) / (leaving + s * (2 * square + 3 * s * cube) or 1e-300)
    return s if 0 < s < 1 else None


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
