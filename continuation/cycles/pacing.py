"""How long the next step along a family of cycles may be, and how exact."""

import math

import numpy as np

from continuation.cycles.adaptation import SMALL, adapt, distance_to_rest
from continuation.cycles.crossings import VERTICAL
from continuation.native import Array, kernel, subroutine
from continuation.native.records import stack, vector
from continuation.solver.eigen import eigen
from continuation.solver.node import (
    AMPLITUDE,
    EDGE_RATES,
    INSPECTED,
    LONGEST,
    SCALE,
    SLACK,
    TANGENT,
    WEIGHTS,
    YOUNG,
    U,
    speed,
)  # fmt: skip
from continuation.solver.problem import ORIGIN

STEP_SLACK = 100.0  # tolerances
YOUNG_STRETCH = 2.5  # lets the amplitude grow about as much; the next term of the normal form needs twice that to fold
LINGERING = 0.1  # slowest speed over fastest
WINDING = 2.0  # radians by which a spiral may grow in a step; the family folds once in every pi
LONGEST_SPIRAL = 32 * math.pi  # beyond it, the endless folds are no longer sought one by one


@subroutine
def _spiral(node: Array) -> float:
    """The period times the frequency at which the orbit spirals where it lingers; 0 if it does not.

    A spiral that is slower than the motion on the other side of the axis makes the family fold for ever (Shilnikov),
    and one that is somewhat faster, for a while.
    """
    rates, scale = stack(node, EDGE_RATES), vector(node, SCALE)
    n, slowest, least, most = rates.shape[1], 0, math.inf, 0.0
    for point in range(len(rates)):
        square = 0.0
        for i in range(n):
            square += (rates[point, i, n + 2] / scale[i]) ** 2
        slowest, least, most = point if square < least else slowest, min(least, square), max(most, square)
    if not least < LINGERING**2 * most:
        return 0.0
    values, leading = np.empty((2, n)), np.empty((2, 2))  # on either side of the axis: |real|, |imaginary|
    eigen(rates[slowest], values, np.empty((0, 0, 0)))
    leading[0, 0] = leading[1, 0] = math.inf
    for k in range(n):
        side = int(values[0, k] > 0)
        if abs(values[0, k]) < leading[side, 0]:
            leading[side, 0], leading[side, 1] = abs(values[0, k]), abs(values[1, k])
    frequency = 0.0
    for side in range(2):
        if leading[side, 0] < 3 * leading[1 - side, 0] < math.inf:
            frequency = max(frequency, leading[side, 1])
    return frequency


@kernel
def prepare(problem: Array, node: Array, out: Array) -> int:
    """Steps are longer while a family keeps to its Hopf point's normal form, where p - p0 is the amplitude squared.

    Newton's method leaves the square of its last correction, so a step can be less exact than a special point. Not so
    where the parameter all but stands still: its slightest drift is judged there.
    """
    tangent, last, small = vector(node, TANGENT), len(vector(node, U)) - 1, node[AMPLITUDE] < SMALL
    power = -distance_to_rest(node) * tangent[last] / (speed(node) * (vector(node, U)[last] - problem[ORIGIN]))
    young = node[YOUNG] != 0 and (small or abs(power - 2) < 0.04)
    size = adapt(problem, node, YOUNG_STRETCH if young and not small else 1.0, out)
    pace = speed(out)
    slope = abs(tangent[last]) * vector(node, WEIGHTS)[last] / pace
    out[YOUNG], out[SLACK] = young, STEP_SLACK * (slope > 1e-3)
    if node[INSPECTED] and stack(node, EDGE_RATES).shape[1] > 2 and slope > VERTICAL:
        spiral = _spiral(node)
        if 0 < spiral < LONGEST_SPIRAL:
            out[LONGEST] = min(out[LONGEST], WINDING * pace / (spiral * abs(tangent[last - 1])))
    return size
