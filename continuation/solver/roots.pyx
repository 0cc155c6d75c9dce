"""The zero of a function on [0, 1] whose every value is costly.

SciPy's Brent spends its last two values on closing the bracket, and cannot start from a guess.
"""

from libc.math cimport NAN, isfinite

cdef int MOST_VALUES = 200
cdef double LOCAL = 0.02  # the longest secant that counts as short


cpdef list cubic_roots(double start, double stop, double leaving, double arriving, int parts):
    """Of Hermite's cubic with these values and slopes: one in each of the equal parts of [0, 1] that changes sign."""
    square, cube = 3 * (stop - start) - 2 * leaving - arriving, 2 * (start - stop) + leaving + arriving
    roots, after = [], start
    for part in range(1, parts + 1):
        low, high = (part - 1.0) / parts, <double> part / parts
        before, after = after, start + high * (leaving + high * (square + high * cube)) if part < parts else stop
        if before * after < 0:
            for _ in range(44):
                s = 0.5 * (low + high)
                if before * (start + s * (leaving + s * (square + s * cube))) > 0:
                    low = s
                else:
                    high = s
            roots.append(0.5 * (low + high))
    return roots


def find_root(function, double start, double stop, double tolerance, double leaving=NAN, double arriving=NAN):
    """By inverse quadratic interpolation, safeguarded by bisection, from values of opposite signs at 0 and 1.

    The slopes there give a better first guess. Returns the last place tried, its value, its estimated distance from the
    zero, and the slope of the last secant; or None if a value is not finite.
    """
    cdef double low = 0, high = 1, at_low = start, value
    cdef double last = abs(start) >= abs(stop), earlier = 1 - last  # the last two places
    cdef double at_last = stop if last else start, at_earlier = start if last else stop
    cdef double move = 2, earlier_move = 2, s = start / (start - stop)
    cdef bint local
    if start == 0 or stop == 0:
        return float(stop == 0), 0.0, 0.0, stop - start
    if isfinite(leaving + arriving):
        s = (cubic_roots(start, stop, leaving, arriving, 1) or [s])[0]
    for _ in range(MOST_VALUES):
        value = function(s)
        if not isfinite(value):
            break
        if (value > 0) == (at_low > 0):
            low, at_low = s, value
        else:
            high = s
        inverse_slope, earlier_inverse = (s - last) / (value - at_last), (last - earlier) / (at_last - at_earlier)
        earlier_move, move = move, abs(s - last)
        # A short secant stands for the slope, unless that keeps changing, as it does towards a multiple zero.
        local = move < LOCAL and (0.5 < inverse_slope / earlier_inverse < 2 or move < 100 * tolerance)
        if value == 0 or (local and abs(value * inverse_slope) < tolerance and abs(value) < 0.5 * abs(at_last)):
            return s, value, -value * inverse_slope, 1 / inverse_slope
        if high - low < tolerance:
            return s, value, high - low, 1 / inverse_slope
        ahead = s - value * inverse_slope
        if at_earlier != value and at_earlier != at_last:
            ahead += value * at_last * (inverse_slope - earlier_inverse) / (value - at_earlier)
        earlier, at_earlier, last, at_last = last, at_last, s, value
        s = ahead if low < ahead < high and abs(ahead - s) < 0.5 * earlier_move else 0.5 * (low + high)
    return None
