"""Test functions of the multipliers, and what they and the tangents say of a family of cycles within one step.

A real multiplier crosses exp(i angle), which is 1 or -1, where the product of all (exp(i angle) - multiplier) changes
sign. The multipliers are given as their logarithms.
"""

from libc.math cimport INFINITY, M_PI, asinh, exp, expm1, hypot, log, sin, sqrt

from continuation.cycles.stability.floquet cimport Cycle
from continuation.solver.segment cimport Segment

SHORT = 1e-5  # steps below this length are not shortened on suspicion alone
CENTRE = 1e-3  # a Floquet exponent that a mesh can give to one of a continuum of cycles
VERTICAL = 1e-6  # slope of the scaled parameter that discretisation alone can cause
cdef double REBOUND_REACH = 3.0  # Floquet exponent, within which its trend is worth extending
cdef double OBLIQUE = 0.5  # slope of the scaled parameter
cdef double OVERRUN = 1.2  # of the step, over which that is done: an exponent is not quite linear


cpdef double clearance(double complex[::1] exponents, double angle):
    """The distance of the nearest exponent from i angle."""
    cdef double nearest = INFINITY
    for k in range(exponents.shape[0]):
        nearest = min(nearest, hypot(exponents[k].real, abs(exponents[k].imag) - angle))
    return nearest


cpdef double parity(double complex[::1] exponents, double angle):
    """The sign of that product, taken to be positive if all are stable."""
    cdef double sign = 1
    for k in range(exponents.shape[0]):
        if exponents[k].real > 0 and exponents[k].imag == angle:
            sign = -sign
    return sign


cpdef double log_distance(double complex[::1] exponents, double angle):
    """The log of its modulus."""
    cdef double total = 0
    for k in range(exponents.shape[0]):
        depth = -abs(exponents[k].real)
        gap = expm1(depth) ** 2 + 4 * exp(depth) * sin((exponents[k].imag - angle) / 2) ** 2
        total += max(exponents[k].real, 0.0) + 0.5 * log(gap + 1e-300)
    return total


def crossing_test(double complex[::1] exponents not None, double angle, double reference):
    """The product over exp(reference): smooth where multipliers collide, and compressed where it is huge.

    Of a planar orbit, its one exponent.
    """
    if exponents.shape[0] == 1:
        return exponents[0].real
    size = log_distance(exponents, angle) - reference
    return parity(exponents, angle) * (asinh(exp(size)) if size < 30 else size + log(2))


cpdef bint is_centre(Cycle node):
    """The parameter stands still and a multiplier is all but 1: which side of 1 it lies on is then noise."""
    last = node.c_u.shape[0] - 1
    if clearance(node.c_exponents, 0) > <double> CENTRE:
        return False
    return abs(node.c_tangent[last]) * node.c_weights[last] <= 1e-2 * <double> VERTICAL * node.c_speed()


cdef class Crossings:
    cdef readonly bint through_one, through_minus_one  # a real multiplier crosses there
    cdef readonly bint pairs  # several cross elsewhere
    cdef readonly bint flipped  # the determinant changes sign, and not by chance
    cdef readonly bint slowing  # the parameter may be slowest inside the step
    cdef readonly bint doubtful  # the witnesses disagree


cdef bint _slows(double a, double b, double mean):
    """Whether the parameter, with these slopes, comes near to a stop, or its slope sags between the ends."""
    if a * b <= 0 or min(abs(a), abs(b)) < <double> VERTICAL:
        return False
    sag = 3 * (a + b) - 6 * mean  # the slope is a + (b - a) s + sag s (s - 1)
    return not (0.1 < b / a < 10 and sag / a < 0.4 * (1 + sqrt(b / a)) ** 2)


cdef double _clipped(Cycle node, Py_ssize_t k):
    return max(min(node.c_exponents[k].real, 3.0), -3.0)


cdef bint _rebounds(Segment segment, Py_ssize_t k, double noise):
    """Whether a multiplier was set to reach 1 within the step, and yet is on the same side at its end.

    So it is when the corrector slides off the side of a pitchfork onto the family of more symmetry, where the
    multiplier leaves 1 again. Nothing else shows that: the orientation stays, and the tangent hardly turns.
    """
    cdef Cycle a = segment.a, b = segment.b, before = segment.before
    cdef double complex earlier = before.c_exponents[k], start = a.c_exponents[k]
    if abs(segment.leaving) < OBLIQUE:  # the step heads across the other family, and must be long enough to pass it
        return False
    if earlier.imag != 0 or start.imag != 0 or start.real * b.c_exponents[k].real <= 0:
        return False
    if not 100 * noise < abs(start.real) < REBOUND_REACH:
        return False
    expected = start.real + OVERRUN * (start.real - earlier.real) * segment.length / a.length
    return expected * start.real < 0


cdef bint _passes(Cycle a, Cycle b, double angle, double noise):
    if parity(a.c_exponents, angle) == parity(b.c_exponents, angle):
        return False
    return max(clearance(a.c_exponents, angle), clearance(b.c_exponents, angle)) > noise


def crossings(Segment segment not None):
    cdef Cycle a = segment.a, b = segment.b, before = segment.before
    cdef double complex[::1] old = a.c_exponents, new = b.c_exponents
    cdef Crossings seen = Crossings()
    cdef int change = 0, clearly = 0, pairs = 0
    # On a stiff canard the mesh leaves the signs of huge and tiny multipliers, and so the determinant's, to chance.
    cdef bint canard = b.damped and abs(segment.mean) <= VERTICAL, grazes = False
    noise, leaving, arriving = max(a.exponent_noise, b.exponent_noise), segment.leaving, segment.arriving
    for k in range(old.shape[0]):
        start, stop = old[k].real, new[k].real
        change, clearly = change + (stop > 0) - (start > 0), clearly + (stop > noise) - (start > noise)
        pairs += <int> (stop > 0 and 0 < new[k].imag < M_PI) - <int> (start > 0 and 0 < old[k].imag < M_PI)
        canard &= min(abs(start), abs(stop)) > 1
        if before is not None and before.inspected:
            grazes |= segment.may_dip(_clipped(before, k), _clipped(a, k), _clipped(b, k), noise)
            grazes |= _rebounds(segment, k, noise)
    change = abs(change) if clearly else 0
    if (canard and not change) or (is_centre(a) and is_centre(b)):
        return seen
    seen.flipped = segment.flipped and not canard
    seen.through_one, seen.through_minus_one = _passes(a, b, 0, noise), _passes(a, b, M_PI, noise)
    cdef bint turned = leaving * arriving < 0 and min(abs(leaving), abs(arriving)) > 1e-3
    seen.doubtful = turned and not (seen.through_one or segment.flipped or change > 1)
    if seen.through_one or seen.through_minus_one:
        seen.doubtful |= change > seen.through_one + seen.through_minus_one or (pairs != 0 and segment.length > 1e-3)
    elif change or segment.flipped:
        seen.pairs = change > 1
    else:
        seen.doubtful, seen.slowing = seen.doubtful or grazes, _slows(leaving, arriving, segment.mean)
    return seen
