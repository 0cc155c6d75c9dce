"""What happens within a step along a branch of equilibria, and whether the witnesses agree on it."""

import math

from continuation.equilibria.spectrum import CLEAR, CROSSES, DIPS, IMAGINARY, REAL, UNRESOLVED, judge, match
from continuation.native import Array, kernel, subroutine
from continuation.native.records import matrix, vector
from continuation.solver.node import ACCURACY, ORIENTATION, SPECTRUM, TANGENT, UNSTABLE, VERDICTS, WEIGHTS, U
from continuation.solver.stepping import EVENTFUL, QUIET, REJECT, TRUSTED_LENGTH, measure

FAINTEST_TAIL = 1e-4  # of a narrow bump in an eigenvalue, relative to its real part, that shortens the step
SLOPE_NOISE = 1e-9  # of the scaled parameter
# Flags of a step: the parameter turns back; a pair meets on the real axis; it lies on a line of equilibria at one
# parameter value, where an eigenvalue is only rounding.
TURNED, COLLIDED, VERTICAL = 4, 8, 16
STEADY, OSCILLATING = 1, 2  # an eigenvalue that crosses: a real one, or the upper one of a pair


@kernel
def turning(a: Array, b: Array, noise: float) -> int:
    """TURNED if dp/ds changes sign by more than noise. REJECT for a step within which the interpolant turns twice."""
    length, ka, kb, _ = measure(a, b)
    last = len(vector(b, U)) - 1
    weight = vector(b, WEIGHTS)[last]
    leaving, arriving = ka * vector(a, TANGENT)[last] * weight, kb * vector(b, TANGENT)[last] * weight
    middle = 1.5 * (vector(b, U)[last] - vector(a, U)[last]) * weight - 0.25 * (leaving + arriving)
    if leaving * arriving > 0 and middle * leaving < 0 and abs(middle) > 1e-12 + 10 * b[ACCURACY]:
        return REJECT if length > TRUSTED_LENGTH else QUIET
    return TURNED * (leaving != 0 and leaving * arriving <= 0 and abs(leaving - arriving) > noise * length)


@subroutine
def _crossings(before: Array, after: Array, counted: float, excused: int, verdicts: Array) -> tuple[bool, bool]:
    """Turn the verdicts into STEADY, OSCILLATING or CLEAR. Returns whether there is doubt, and whether a pair collided.

    `counted` is the change in the Routh-Hurwitz count, or NaN. Real eigenvalues may dip, if at most `excused` do.
    """
    dips, tracked = 0, 0
    doubtful = collided = crossing = False
    for k in range(len(before)):
        dips += verdicts[k] == DIPS
    for k in range(len(before)):
        start, stop, real = before[k, REAL], after[k, REAL], before[k, IMAGINARY] == after[k, IMAGINARY] == 0
        doubtful |= verdicts[k] == UNRESOLVED or (verdicts[k] == DIPS and not (real and dips <= excused))
        collided |= (before[k, IMAGINARY] == 0) != (after[k, IMAGINARY] == 0)
        crosses = verdicts[k] == CROSSES or (verdicts[k] == UNRESOLVED and start * stop < 0)
        crossing, tracked = crossing or crosses, tracked + (stop > 0) - (start > 0)
        counted = math.nan if start == 0 or stop == 0 else counted
        upper = before[k, IMAGINARY] > 0 and after[k, IMAGINARY] > 0
        verdicts[k] = STEADY if crosses and real else OSCILLATING if crosses and upper else CLEAR
    return doubtful or (crossing and abs(counted - tracked) > 0), collided


@kernel
def classify(a: Array, b: Array, before: Array, after: Array, verdicts: Array) -> int:
    """The flags of a step with these spectra at its ends. `after` is reordered to continue `before`."""
    length, ka, kb, turn = measure(a, b)
    last = len(vector(b, U)) - 1
    rise, flipped = abs(vector(b, U)[last] - vector(a, U)[last]), a[ORIENTATION] * b[ORIENTATION] < 0
    match(before, ka, after, kb)
    clear = judge(
        before, ka, after, kb, FAINTEST_TAIL if rise * vector(b, WEIGHTS)[last] > 1e-6 else math.inf, verdicts
    )
    turned = turning(a, b, SLOPE_NOISE)
    if turned == REJECT or (clear and not (flipped or turned) and a[UNSTABLE] == b[UNSTABLE]):
        return turned
    motion = max(rise, abs(ka * vector(a, TANGENT)[last]), abs(kb * vector(b, TANGENT)[last]))
    if length > 1e-3 and motion <= 1e-13 * abs(vector(b, U)[last]) and turn < 1e-6:
        return EVENTFUL | VERTICAL
    # At a pitchfork met from the side, an eigenvalue touches zero without crossing.
    excused = 0 if not (flipped and turned) else len(before) if length < 1e-3 else 1
    counted = b[UNSTABLE] - a[UNSTABLE] if min(a[UNSTABLE], b[UNSTABLE]) >= 0 else math.nan
    doubtful, collided = _crossings(before, after, counted, excused, verdicts)
    return REJECT if doubtful and length > TRUSTED_LENGTH else EVENTFUL | turned | COLLIDED * collided


@kernel
def examine(problem: Array, before: Array, a: Array, b: Array) -> int:
    return classify(a, b, matrix(a, SPECTRUM), matrix(b, SPECTRUM), vector(b, VERDICTS))


@kernel
def parameter_slope(a: Array, normal: Array, node: Array, _: float, __: float) -> float:
    """A probe: dp by the position."""
    tangent, pace = vector(node, TANGENT), 0.0
    for i in range(len(normal)):
        pace += normal[i] * tangent[i]
    return tangent[len(normal) - 1] / pace


@kernel
def real_part(a: Array, normal: Array, node: Array, k: float, ka: float) -> float:
    """A probe: of the eigenvalue that continues row k of a. It orders the node's spectrum like a's."""
    position = pace = 0.0
    for i in range(len(normal)):
        position += normal[i] * (vector(node, U)[i] - vector(a, U)[i])
        pace += normal[i] * vector(node, TANGENT)[i]
    match(matrix(a, SPECTRUM), position * ka, matrix(node, SPECTRUM), position / pace)
    return matrix(node, SPECTRUM)[int(k), REAL]
