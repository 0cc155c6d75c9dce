"""Test functions in machine code, and the search for their zeros without returning to Python."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from continuation.native import Array, invoke, invoke_real, kernel
from continuation.native.records import vector
from continuation.solver.node import TANGENT, U
from continuation.solver.problem import CORRECT, INSPECT, TOLERANCE
from continuation.solver.roots import MOST_VALUES, NEXT, PLACE, advance


class Probe(NamedTuple):
    """The value of `function(a, normal, node, *settings)` at a node within a step from a; `normal` is the step's."""

    function: Callable[[Array, Array, Array, float, float], float]
    settings: tuple[float, float] = 0.0, 0.0
    inspects: bool = True  # whether the node must be inspected first


@kernel
def entry(a: Array, normal: Array, node: Array, name: float, index: float) -> float:
    """One number of a named array."""
    return node[int(node[int(name)] + index)]


@kernel
def hermite(a: Array, ka: float, b: Array, kb: float, s: float, near: Array, at: float, out: Array) -> None:
    """The cubic between two nodes; given a third at the position `at`, the quartic that passes through it too."""
    ua, ta, ub, tb = vector(a, U), vector(a, TANGENT), vector(b, U), vector(b, TANGENT)
    chord, left, right = s * s * (3 - 2 * s), ka * s * (1 - s) ** 2, kb * s * s * (s - 1)
    share = min(2.0, (s * (1 - s) / (at * (1 - at))) ** 2) if len(near) else 0.0
    chord -= share * at * at * (3 - 2 * at)
    left, right = left - share * ka * at * (1 - at) ** 2, right - share * kb * at * at * (at - 1)
    third = vector(near, U) if len(near) else ua
    for i in range(len(ua)):
        out[i] = ua[i] + (chord * (ub[i] - ua[i]) + share * (third[i] - ua[i]) + left * ta[i] + right * tb[i])


@kernel
def seek(
    problem: Array, a: Array, ka: float, b: Array, kb: float, normal: Array, address: float, first: float,
    second: float, inspects: bool, search: Array, tolerance: float, node: Array,
) -> bool:  # fmt: skip
    """Carry an open search for a probe's zero through, and leave the solution there in `node`. False on failure."""
    guess, at = np.empty(len(normal)), 0.5
    for count in range(MOST_VALUES):
        s = search[NEXT, PLACE]
        hermite(a, ka, b, kb, s, node[: len(node) * (count > 0)], at, guess)
        if not invoke(problem[CORRECT], problem, b, guess, normal, problem[TOLERANCE], node):
            break
        if inspects:
            invoke(problem[INSPECT], problem, node)
        at, value = s, invoke_real(address, a, normal, node, first, second)
        if not abs(value) < math.inf or advance(search, value, tolerance):
            return abs(value) < math.inf
    return False
