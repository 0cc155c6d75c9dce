"""What the multipliers and the tangents at the ends of a step say of a family of cycles within it."""

import math

from continuation.cycles.adaptation import outran
from continuation.cycles.floquet import ANGLE, MODULUS, clearance, parity
from continuation.native import Array, kernel, subroutine
from continuation.native.records import matrix, vector
from continuation.solver.node import DAMPED, EXPONENTS, INSPECTED, JITTER, LENGTH, ORIENTATION, TANGENT, WEIGHTS, U
from continuation.solver.stepping import EVENTFUL, QUIET, REJECT, may_dip, measure

SHORT = 1e-5  # steps below this length are not shortened on suspicion alone
VERTICAL = 1e-6  # slope of the scaled parameter that discretisation alone can cause
# Flags of a step: a multiplier crosses 1, or -1; several cross elsewhere; the determinant changes sign; the parameter
# may be slowest inside the step; the witnesses disagree.
THROUGH_ONE, THROUGH_MINUS_ONE, PAIRS, FLIPPED, SLOWING, DOUBTFUL = (4 << bit for bit in range(6))


@kernel
def slopes(a: Array, b: Array) -> tuple[float, float, float, float]:
    """Of the scaled parameter, per unit of arclength: at a, at b, and on average; then the step's length."""
    (length, ka, kb, _), last = measure(a, b), len(vector(b, U)) - 1
    unit, rise = vector(b, WEIGHTS)[last] / length, vector(b, U)[last] - vector(a, U)[last]
    return ka * vector(a, TANGENT)[last] * unit, kb * vector(b, TANGENT)[last] * unit, rise * unit, length


@subroutine
def _slows(a: float, b: float, mean: float) -> bool:
    """Whether the parameter comes near to a stop, or its slope sags between the ends."""
    if a * b <= 0 or min(abs(a), abs(b)) < VERTICAL:
        return False
    sag = 3 * (a + b) - 6 * mean  # the slope is a + (b - a) s + sag s (s - 1)
    return not (0.1 < b / a < 10 and sag / a < 0.4 * (1 + math.sqrt(b / a)) ** 2)


@subroutine
def _clipped(node: Array, k: int) -> float:
    return max(min(matrix(node, EXPONENTS)[k, MODULUS], 3.0), -3.0)


@kernel
def classify(before: Array, a: Array, b: Array) -> int:
    old, new, noise = matrix(a, EXPONENTS), matrix(b, EXPONENTS), max(a[JITTER], b[JITTER])
    leaving, arriving, mean, length = slopes(a, b)
    change = clearly = pairs = 0
    # On a stiff canard the mesh leaves the signs of huge and tiny multipliers, and so the determinant's, to chance.
    canard, grazes = b[DAMPED] != 0 and abs(mean) <= VERTICAL, False
    for k in range(len(old)):
        start, stop = old[k, MODULUS], new[k, MODULUS]
        change, clearly = change + (stop > 0) - (start > 0), clearly + (stop > noise) - (start > noise)
        pairs += (stop > 0 and 0 < new[k, ANGLE] < math.pi) - (start > 0 and 0 < old[k, ANGLE] < math.pi)
        canard &= min(abs(start), abs(stop)) > 1
        if len(before) and before[INSPECTED]:
            grazes |= may_dip(_clipped(before, k), _clipped(a, k), _clipped(b, k), a[LENGTH] / length, noise)
    change, flipped = abs(change) * (clearly != 0), a[ORIENTATION] * b[ORIENTATION] < 0
    if canard and not change:
        return QUIET
    flags, crossed = FLIPPED * (flipped and not canard), 0
    for angle, flag in ((0.0, THROUGH_ONE), (math.pi, THROUGH_MINUS_ONE)):
        if parity(old, angle) != parity(new, angle) and max(clearance(old, angle), clearance(new, angle)) > noise:
            flags, crossed = flags | flag, crossed + 1
    turned = leaving * arriving < 0 and min(abs(leaving), abs(arriving)) > 1e-3
    doubtful = turned and not (flags & THROUGH_ONE != 0 or flipped or change > 1)
    if crossed:
        doubtful |= change > crossed or (pairs != 0 and length > 1e-3)
    elif change or flipped:
        flags |= PAIRS * (change > 1)
    else:
        doubtful, flags = doubtful or grazes, flags | SLOWING * _slows(leaving, arriving, mean)
    return flags | DOUBTFUL if doubtful and length > SHORT else flags


@kernel
def examine(problem: Array, before: Array, a: Array, b: Array) -> int:
    """Nothing is sought in the first step off a bifurcation. A flipped step may end the family, whatever the doubt."""
    if outran(problem, a, b):
        return REJECT
    if not a[INSPECTED]:  # at a Hopf point or a doubling, no multiplier is below -1
        return REJECT if parity(matrix(b, EXPONENTS), math.pi) < 0 and measure(a, b)[0] > 3e-4 else QUIET
    flags = classify(before, a, b)
    if a[ORIENTATION] * b[ORIENTATION] < 0:
        return flags | EVENTFUL
    return REJECT if flags & DOUBTFUL else flags
