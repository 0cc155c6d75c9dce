"""Which of its ends a branch of orbits may be near."""

import math

import numpy as np

from continuation.cycles.adaptation import HIGH, LOW, MEAN, SPREAD
from continuation.model.compiled import LOWER, UPPER
from continuation.native import Array, kernel, subroutine
from continuation.native.records import matrix, vector
from continuation.solver.node import (
    AMPLITUDE,
    BRIEFEST,
    EFFORT,
    INSPECTED,
    MESH,
    MESH_ERROR,
    OMENS,
    SIGNS,
    SUMMARY,
    WEIGHTS,
    WIDEST,
    U,
)  # fmt: skip
from continuation.solver.problem import MAX_EFFORT, MAX_INTERVALS, SCALES
from continuation.solver.stepping import (
    CRAMPED,
    DIVERGING,
    FADED,
    LINGERING,
    OUTSIDE,
    RETURNING,
    SHRUNK,
    WEARY,
    may_be_outside,
)  # fmt: skip

VANISHING = 1e-2  # relative amplitude at which a shrinking family is handed over to its Hopf point
EXTINCT = 1e-9  # relative size at which a fading state has reached its invariant plane
RETRY = 0.03  # growth of the log of the period between two looks for its limit; a canard takes many steps for that
SETTLED = 1e-6  # scaled drift of the parameter below which the rest of the family is within the noise of its limit
LONGEST = 1e6  # times the family's shortest period


@kernel
def invariants(problem: Array, node: Array, out: Array) -> None:
    """What tells orbits apart whatever their phase: each state's mean and spread, log T, and the parameters."""
    u, signs, summary, lower = vector(node, U), vector(node, SIGNS), matrix(node, SUMMARY), vector(problem, LOWER)
    n, k = len(signs), len(lower)
    for i in range(n):
        unit = 1.0 if signs[i] != 0 else vector(problem, SCALES)[i]
        out[i], out[n + i] = summary[MEAN, i] / unit, summary[SPREAD, i] / unit
    for j in range(-1, k):
        out[2 * n + 1 + j] = u[len(u) - k + j] / (vector(problem, UPPER)[j] - lower[j] if j >= 0 else 1.0)


@subroutine
def _may_return(problem: Array, start: Array, a: Array, b: Array) -> bool:
    rows, product = np.empty((3, 2 * len(vector(b, SIGNS)) + 1 + len(vector(problem, LOWER)))), 0.0
    invariants(problem, start, rows[0])
    invariants(problem, a, rows[1])
    invariants(problem, b, rows[2])
    for j in range(rows.shape[1]):
        product += (rows[1, j] - rows[0, j]) * (rows[2, j] - rows[0, j])
    return product <= 0


@subroutine
def _of_states(problem: Array, node: Array) -> int:
    signs, summary, scales = vector(node, SIGNS), matrix(node, SUMMARY), vector(problem, SCALES)
    low, high, omens = np.empty(len(signs)), np.empty(len(signs)), 0
    for i in range(len(signs)):
        low[i], high[i] = summary[LOW, i], summary[HIGH, i]
        if signs[i] != 0:
            near, far = math.exp(low[i]), math.exp(high[i])
            low[i], high[i] = (near, far) if signs[i] > 0 else (-far, -near)
            omens |= FADED * (far < EXTINCT * scales[i])
        omens |= DIVERGING * (node[AMPLITUDE] > 10 and max(-low[i], high[i]) > 1e8 * scales[i])
    return omens | OUTSIDE * may_be_outside(problem, low, high)


@kernel
def foresee(problem: Array, start: Array, a: Array, b: Array) -> int:
    ua, ub, points = vector(a, U), vector(b, U), len(vector(b, MESH))
    last, period = len(ub) - 1, len(ub) - 1 - len(vector(problem, LOWER))
    b[WIDEST] = max(a[WIDEST], a[AMPLITUDE] * a[INSPECTED], b[AMPLITUDE])
    b[BRIEFEST], b[EFFORT] = min(a[BRIEFEST] if a[EFFORT] else ua[period], ub[period]), a[EFFORT] + points
    settled = abs(ub[last] - ua[last]) * vector(b, WEIGHTS)[last] <= SETTLED
    longer = math.floor(ub[period] / RETRY) > math.floor(ua[period] / RETRY)
    omens = _of_states(problem, b) | LINGERING * (longer and (settled or ub[period] - b[BRIEFEST] > math.log(LONGEST)))
    omens |= SHRUNK * (b[AMPLITUDE] <= min(VANISHING, 0.1 * b[WIDEST])) | WEARY * (b[EFFORT] > problem[MAX_EFFORT])
    omens |= CRAMPED * (b[MESH_ERROR] > 10 and points > problem[MAX_INTERVALS])
    if len(start) and start[INSPECTED] and a[INSPECTED] and _may_return(problem, start, a, b):
        omens |= RETURNING
    b[OMENS] = omens
    return omens
