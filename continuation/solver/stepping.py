"""The geometry of one step from node a to node b, and the rules that judge it. Nodes are their records here."""

import math

from continuation.model.compiled import LAWS, LOWER, TOTALS, UPPER
from continuation.native import Array, kernel, subroutine
from continuation.native.records import copy, matrix, vector
from continuation.solver.node import (
    BEND,
    INSPECTED,
    LANDED,
    LENGTH,
    OMENS,
    ORIENTATION,
    STABLE,
    TANGENT,
    WEIGHTS,
    U,
    speed,
)
from continuation.solver.problem import MAX_TURN, WALLS

SHRINK = 0.43  # not a round number, so that retries do not land on a singular point at a round parameter value
GROW = 2.0
STRETCH = 1.1  # of a step that would otherwise stop just short of a bound
PATIENCE = 3  # failures in a row, after which the system may mend the node that they start from
# Below this length a step is taken on trust: a test function that touches zero would otherwise halve it for ever.
TRUSTED_LENGTH = 1e-8
TOUCHING = 1e-12  # scaled distance at which a node counts as lying on a bound
ON_BOUND, INWARDS = 1, 2  # see `aim_at_bound`

QUIET, REJECT, EVENTFUL = 0, 1, 2  # what `examine` makes of a step; a system may add higher flags to EVENTFUL
# What `foresee` says may be near: a wall, the start, infinity, the limit on intervals or on steps, and for cycles
# a Hopf point, an invariant plane, or an infinite period.
OUTSIDE, RETURNING, DIVERGING, CRAMPED, WEARY, SHRUNK, FADED, LINGERING = (1 << bit for bit in range(8))


@kernel
def predict(a: Array, step: float, guess: Array, normal: Array) -> None:
    """The point a step ahead on the osculating parabola, and the normal of the plane in which to correct it."""
    u, tangent, weights, bend = vector(a, U), vector(a, TANGENT), vector(a, WEIGHTS), vector(a, BEND)
    s = step / speed(a)
    for i in range(len(u)):
        guess[i] = u[i] + s * (tangent[i] + 0.5 * s * bend[i])
        normal[i] = weights[i] * weights[i] * (tangent[i] + s * bend[i])


@kernel
def in_range(problem: Array, node: Array, slack: float) -> bool:
    """Whether the free parameters lie within their ranges, or within this scaled distance of them."""
    u, lower, upper, inside = vector(node, U), vector(problem, LOWER), vector(problem, UPPER), True
    for j in range(len(lower)):
        i = len(u) - len(lower) + j
        inside &= max(lower[j] - u[i], u[i] - upper[j]) * vector(node, WEIGHTS)[i] <= slack
    return inside


@kernel
def aim_at_bound(problem: Array, a: Array, stretch: float, guess: Array, normal: Array) -> int:
    """If a parameter leaves its range within `stretch` times the way to the guess, aim guess and plane there.

    Returns that parameter's index from the end, which is negative, or 0 if none does. If `a` is there already, returns
    ON_BOUND; or INWARDS if it heads inwards, and only the long step came back out.
    """
    u, lower, upper = vector(a, U), vector(problem, LOWER), vector(problem, UPPER)
    place, bound, fraction = 0, 0.0, math.inf
    for j in range(len(lower)):
        i = len(u) - len(lower) + j
        farthest = guess[i] + (stretch - 1) * (guess[i] - u[i])
        nearest = min(max(farthest, lower[j]), upper[j])
        share = (nearest - u[i]) / (guess[i] - u[i] or math.inf)
        if nearest != farthest and share < fraction:
            place, bound, fraction = i, nearest, share
    if fraction == math.inf:
        return 0
    heading, weight = vector(a, TANGENT)[place], vector(a, WEIGHTS)[place]
    if abs(bound - u[place]) * weight < TOUCHING:
        return INWARDS if heading * (guess[place] - bound) < 0 else ON_BOUND
    for i in range(len(u)):
        guess[i], normal[i] = u[i] + fraction * (guess[i] - u[i]), 0.0
    guess[place], normal[place] = bound, math.copysign(weight, heading)
    return place - len(u)


@kernel
def settle_on_bound(node: Array, guess: Array, index: int) -> None:
    """Undo the rounding of the parameter that was aimed at."""
    vector(node, U)[len(guess) + index], node[LANDED] = guess[len(guess) + index], 1.0


@kernel
def begin(base: Array, guess: Array, node: Array) -> None:
    """Make `node` an unsolved guess in the frame of `base`."""
    copy(base, node)
    copy(guess, vector(node, U))
    node[ORIENTATION] = node[INSPECTED] = node[STABLE] = node[LENGTH] = node[LANDED] = node[OMENS] = 0.0
    bend = vector(node, BEND)
    for i in range(len(bend)):
        bend[i] = 0.0


@kernel
def measure(a: Array, b: Array) -> tuple[float, float, float, float]:
    """The chord's length, the factors that give each tangent that length, and how far the step is from straight.

    That is the angle between the tangents or, if larger, four times their mean's relative distance from the chord.
    """
    ua, ta, ub, tb, weights = vector(a, U), vector(a, TANGENT), vector(b, U), vector(b, TANGENT), vector(b, WEIGHTS)
    cc = aa = bb = ab = ac = bc = 0.0
    for i in range(len(ua)):
        chord, left, right = weights[i] * (ub[i] - ua[i]), weights[i] * ta[i], weights[i] * tb[i]
        cc, aa, bb = cc + chord * chord, aa + left * left, bb + right * right
        ab, ac, bc = ab + left * right, ac + left * chord, bc + right * chord
    ka, kb = math.copysign(math.sqrt(cc / aa), ac), math.copysign(math.sqrt(cc / bb), bc)
    cosine = ka * kb * ab / cc
    misfit = 1.5 + 0.5 * cosine - (ka * ac + kb * bc) / cc  # |chord - mean tangent|^2 / |chord|^2
    turn = math.acos(1.0 if cosine > 1 else cosine)
    return math.sqrt(cc), ka, kb, 4 * math.sqrt(misfit) if 16 * misfit > turn * turn else turn


@kernel
def is_smooth(problem: Array, ka: float, kb: float, turn: float) -> bool:
    return turn < problem[MAX_TURN] and ka > 0 and kb > 0


@kernel
def accept(problem: Array, a: Array, b: Array, step: float, failures: int) -> float:
    """Note in b how it was reached, and return the length of the next step."""
    b[LENGTH], ka, kb, turn = measure(a, b)
    before, after, bend = vector(a, TANGENT), vector(b, TANGENT), vector(b, BEND)
    for i in range(len(bend)):
        bend[i] = after[i] * (1 / kb) - before[i] * (ka / kb**2)
    return step * min(1.0 if failures else GROW, 0.6 * problem[MAX_TURN] / max(turn, 1e-9))


@kernel
def may_dip(before: float, at_a: float, at_b: float, back: float, noise: float) -> bool:
    """Whether a test function may cross zero and return within the step, by the parabola through three nodes.

    `back` is the length of the earlier step over that of this one.
    """
    # g(s) = g(0) + (g(1) - g(0)) s + sag s (s - 1) reaches zero at sag = (sqrt g(0) + sqrt g(1))^2.
    sag = math.copysign(1, at_a) * ((at_b - at_a) - (at_a - before) / back) / (1 + back)
    return at_a * at_b > 0 and 2 * sag > (math.sqrt(abs(at_a)) + math.sqrt(abs(at_b))) ** 2 + 4 * noise / back


@kernel
def reaches(a: Array, b: Array, length: float, u: Array) -> bool:
    """Whether the last parameter may take its value in u within the step."""
    last = len(vector(b, U)) - 1
    return abs(2 * u[len(u) - 1] - vector(a, U)[last] - vector(b, U)[last]) * vector(b, WEIGHTS)[last] <= 1.5 * length


@subroutine
def may_be_outside(problem: Array, low: Array, high: Array) -> bool:
    """Whether independent states between these extremes, or those that depend on them, may lie beyond a wall."""
    walls, laws, outside = matrix(problem, WALLS), matrix(problem, LAWS), False
    n, totals = laws.shape[1], vector(problem, TOTALS)
    for i in range(walls.shape[1]):
        lowest, highest = (low[i], high[i]) if i < n else (totals[i - n], totals[i - n])
        for j in range(0 if i < n else n):
            ends = laws[i - n, j] * low[j], laws[i - n, j] * high[j]
            lowest, highest = lowest - max(ends[0], ends[1]), highest - min(ends[0], ends[1])
        outside |= lowest < walls[0, i] or highest > walls[1, i]
    return outside
