"""Solutions on a finished branch at a given value of a parameter."""

import warnings
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from continuation.errors import HopfoldWarning
from continuation.solver.limits import pin
from continuation.solver.node import Node
from continuation.solver.segment import Segment
from continuation.solver.system import Reject, System

SCAN = np.linspace(0, 1, 17)


def solve_at(system: System, nodes: Sequence[Node], index: int, value: float, *, closed: bool) -> list[Node]:
    """The nodes with u[index] = value, in order along the branch."""
    found = [node for node in nodes[:1] if _lies_at(node, index, value)]
    for a, b in pairwise(nodes):
        try:
            found += _within(system, a, b, index, value)
        except Reject:
            message = f"no solution converged between {system.place(a)} and {system.place(b)}, though one exists"
            warnings.warn(message, HopfoldWarning, stacklevel=3)
        if _lies_at(b, index, value):
            found.append(b)
    if closed and len(found) > 1 and found[0] is nodes[0]:
        last = found[-1]  # the start again, perhaps with another phase, or a whole turn of an angle later
        if last is nodes[-1] or abs(nodes[-1].u[index] - value) * last.weights[index] < 1e-6:
            found.pop()
    return list(dict.fromkeys(found))


def _lies_at(node: Node, index: int, value: float) -> bool:
    return bool(abs(node.u[index] - value) <= 1e-13 / node.weights[index])


def _within(system: System, a: Node, b: Node, index: int, value: float) -> list[Node]:
    gaps = [0.0 if _lies_at(node, index, value) else node.u[index] - value for node in (a, b)]
    # On a curve a parameter may turn between two nodes; on other branches each turn is itself a node.
    if gaps[0] * gaps[1] >= 0 and (system.field.k == 1 or min(map(abs, gaps)) * b.weights[index] > 0.1):
        return []
    if not system.connects(a, b):
        if gaps[0] * gaps[1] < 0:
            raise Reject
        return []
    if b.orientation == 0:  # a limit that ends the branch has no frame of its own to solve in
        a, b = b, a
    segment = Segment(system, system.transfer(a, b), system.restore(b))
    if not segment.length > 0:
        return []
    brackets = [(0.0, 1.0)]
    if gaps[0] * gaps[1] >= 0:
        if min(map(abs, gaps)) * b.weights[index] > 0.5 * segment.length * segment.turn:
            return []
        values = [segment.interpolate(s)[index] - value for s in SCAN]
        for end, each in ((0, a), (-1, b)):
            values[end] = 0.0 if _lies_at(each, index, value) else each.u[index] - value
        brackets = [(SCAN[i], SCAN[i + 1]) for i in range(len(SCAN) - 1) if values[i] * values[i + 1] < 0]
    found = []
    for low, high in brackets:
        guess = segment.interpolate(brentq(lambda s: segment.interpolate(s)[index] - value, low, high))
        guess[index] = value
        node = pin(system, b, guess, index)
        if node is None or segment.distance(node.u, guess) > 0.02 * segment.length:
            if (low, high) != (0, 1):
                continue
            ends = a.u[index] - value, b.u[index] - value
            node = segment.zero(lambda node: node.u[index] - value, ends).node
            if node is not b:
                node.u[index] = value
        system.inspect(node)
        found.append(node)
    return found
