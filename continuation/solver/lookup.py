"""Solutions on a finished branch at a given value of a parameter."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np

from continuation.errors import ConvergenceError, HopfoldWarning
from continuation.solver.limits import pin
from continuation.solver.node import Node
from continuation.solver.roots import cubic_roots
from continuation.solver.segment import Reject, Segment
from continuation.solver.system import System
from continuation.solver.zeros import Pair, regular_zero

SCAN = 16  # parts of a step within which a parameter may turn
MOST_STRIDES = 24  # of a walk to a value, with those that fail
ASTRAY = 0.03  # scaled correction of a stride, beyond which it may have gone to another branch


def solve_at(
    system: System, nodes: Sequence[Node], index: int, value: float, *, closed: bool, quiet: bool
) -> list[Node]:
    """The nodes with u[index] = value, in order along the branch. The index counts from the end."""
    gaps = [(node.u.item(index) - value) * node.weights.item(index) for node in nodes]
    gaps = [gap if abs(gap) > 1e-13 else 0.0 for gap in gaps]  # less is only rounding
    found = [nodes[0]] if gaps[:1] == [0] else []
    # On a curve a parameter may turn between two nodes; on other branches each turn is itself a node.
    near = 0.1 if system.field.k > 1 else 0
    earlier = 0  # those found before the last step
    begins = len(gaps) > 1 and gaps[0] * gaps[1] <= 0
    for row, (before, after) in enumerate(pairwise(gaps)):
        earlier = len(found)
        if before * after < 0 or -near < before < near or -near < after < near:
            a, b = nodes[row : row + 2]
            try:
                found += _within(system, a, b, index, value, (before, after))
            except Reject:
                if before * after < 0 and system.connects(a, b) and (node := _walked(system, a, b, index, value)):
                    found.append(node)
                    continue
                message = f"no solution converged between {system.place(a)} and {system.place(b)}, though one exists"
                if not quiet:
                    warnings.warn(message, HopfoldWarning, stacklevel=5)
        if after == 0:
            found.append(nodes[row + 1])
    if closed and begins and len(found) > earlier > 0 and abs(gaps[-1]) < 1e-6:
        found.pop()  # the start again, perhaps with another phase, or a whole turn of an angle later
    return [node if node.point else system.sharpen(system.restore(node), index) for node in dict.fromkeys(found)]


def halfway(system: System, a: Node, b: Node, *, inspect: bool) -> Node | None:
    """The solution in the middle of the step between two neighbouring nodes; None if it cannot be solved for."""
    if not system.connects(a, b):
        return None
    if b.orientation == 0:  # as in `_within`
        a, b = b, a
    with suppress(Reject, ConvergenceError, ZeroDivisionError):
        a = system.transfer(a, b)
        if len(a.u) != len(b.u) or not Segment(a, b).length > 0:
            return None
        with suppress(ConvergenceError):
            b = system.restore(b)
        segment = Segment(a, b)
        guess = segment.interpolate(0.5)
        node = system.correct(b, guess, segment.normal * segment.length)
        if node is not None and segment.distance(node.u, guess) < 0.25 * segment.length:  # else on another branch
            if inspect:
                system.inspect(node)
            return node
    return None


def _walked(system: System, a: Node, b: Node, index: int, value: float) -> Node | None:
    """In short steps from an end, each on a mesh of its own. Between two rows, a sharp front may fit neither's."""
    node, stride = min((a, b), key=lambda end: (end.point is not None, abs(end.u.item(index) - value))), 0.25
    way = value - node.u.item(index)
    with suppress(Reject, ConvergenceError, ZeroDivisionError):
        node = system.restore(node)
        for _ in range(MOST_STRIDES):
            base, left = system.prepare(node), value - node.u.item(index)
            target = value if abs(left) <= stride * abs(way) else node.u.item(index) + stride * way
            guess = base.u + (target - base.u.item(index)) / base.tangent.item(index) * base.tangent
            guess[index] = target
            reached = pin(system, base, guess, index)
            if reached is None or np.linalg.norm((reached.u - guess) * base.weights) > ASTRAY:
                stride /= 2
                continue
            system.inspect(node := reached)
            if target == value:
                return node
    return None


def _within(system: System, a: Node, b: Node, index: int, value: float, gaps: Pair) -> list[Node]:
    bracketed = gaps[0] * gaps[1] < 0
    if not system.connects(a, b):
        if bracketed:
            raise Reject
        return []
    if b.orientation == 0:  # a limit that ends the branch has no discretisation of its own to solve in
        a, b, gaps = b, a, gaps[::-1]
    a = system.transfer(a, b)
    segment, found = Segment(a, b), []
    if not segment.length > 0 or not (bracketed or min(map(abs, gaps)) <= 0.5 * segment.length * segment.turn):
        return []
    with suppress(ConvergenceError):  # its tests only guide the corrector, and a singular point has none
        b = system.restore(b)
        segment = Segment(a, b)
    ends = gaps[0] and a.u.item(index) - value, gaps[1] and b.u.item(index) - value
    slopes = segment.ka * a.tangent.item(index), segment.kb * b.tangent.item(index)
    for position in cubic_roots(*ends, *slopes, 1 if bracketed else SCAN):
        guess = segment.interpolate(position)
        guess[index] = value
        node = pin(system, b, guess, index)
        if node is None or segment.distance(node.u, guess) > 0.02 * segment.length:
            if not bracketed:
                continue
            node = regular_zero(system, segment, lambda node: node.u[index] - value, ends).node
            if node is not b:
                node.u[index] = value
        system.inspect(node)
        found.append(node)
    return found
