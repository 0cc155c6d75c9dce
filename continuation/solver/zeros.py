"""Solutions within a step, and the zeros of test functions along it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from continuation.arrays import EPS, Array
from continuation.solver.node import Node
from continuation.solver.roots import find_root
from continuation.solver.segment import Reject, Segment
from continuation.solver.system import System

Test = Callable[[Node], float]
Pair = tuple[float, float]  # at the two ends of a step


@dataclass(slots=True)
class Zero:
    node: Node
    position: float
    error: float  # in the position; if `singular`, in scaled arclength
    slope: float = math.nan  # of the test function, by the position
    remainder: float = 0.0  # from the position to the true zero, by that slope
    singular: bool = False


def inspected(system: System, node: Node | None) -> Node | None:
    """Outside the loop no shorter step can be tried, so a node that cannot be inspected is none."""
    if node is None:
        return None
    try:
        system.inspect(node)
    except Reject:
        return None
    return node


def inspecting(system: System, test: Test) -> Test:
    """For a test that needs the node's eigenvalues or multipliers."""

    def value(node: Node) -> float:
        if not node.inspected:
            system.inspect(node)
        return test(node)

    return value


def solve_on(system: System, segment: Segment, s: float, *, iterate: bool = True) -> Node:
    """The solution at this position."""
    return _solved(system.correct(segment.b, segment.interpolate(s), segment.normal, iterate))


def _solved(node: Node | None) -> Node:
    if node is None:
        raise Reject
    return node


def passes_through(system: System, segment: Segment, u: Array) -> bool:
    """Whether the solution u lies on this piece of the branch, and not just beside it."""
    a, b = segment.a.u, segment.b.u
    if abs(2 * u.item(-1) - a.item(-1) - b.item(-1)) * segment.b.weights.item(-1) > 1.5 * segment.length:
        return False
    if not 1e-9 < (s := segment.position(u)) <= 1 + 1e-9:
        return False
    guess = segment.interpolate(s)
    if segment.distance(guess, u) > 0.1 * segment.length:
        return False
    guess += (s - segment.position(guess)) * (b - a)
    node = system.correct(segment.b, guess, segment.normal)
    return segment.distance(guess if node is None else node.u, u) < 1e-8 + (10 * node.accuracy if node else 0)


def regular_zero(
    system: System, segment: Segment, test: Test, ends: Pair | None = None, tolerance: float = 1e-12, *slopes: float
) -> Zero:
    """Where a test function vanishes. Its values and its slopes at the ends may be given."""
    node, at, normal = None, 0.5, segment.normal

    def value(s: float) -> float:
        nonlocal node, at
        node, at = _solved(system.correct(segment.b, segment.interpolate(s, node, at), normal)), s
        return test(node)

    start, stop = ends or (test(segment.a), test(segment.b))
    if (root := find_root(value, start, stop, tolerance, *slopes)) is None:
        raise Reject
    s, residual, gap, slope = root
    if s == 0:
        value(0.0)
    error = max(abs(residual / (stop - start)), abs(gap), tolerance)
    return Zero(node or segment.b, s, error, slope, -residual / slope if slope else 0.0)


def singular_zero(system: System, segment: Segment, test: Test | None = None, tolerance: float = 1e-11) -> Zero:
    """A zero at which branches cross, by default that of the bordered determinant.

    Newton's method is ill-conditioned there. So solve only on either side, ever closer, and interpolate between.
    """
    piece, best, error = segment, _interpolated_zero(system, segment, test), segment.length
    for level in range(6):
        s = piece.position(best.u)
        try:
            inner = Segment(solve_on(system, piece, s - 0.07), solve_on(system, piece, s + 0.08))
            if inner.turn > 0.5 * piece.turn + 1e-2:
                raise Reject
            closer = _interpolated_zero(system, inner, test)
        except Reject:
            break
        change = segment.distance(closer.u, best.u)
        if change > error and level > 1:
            error = change  # rounding has taken over
            break
        piece, best, error = inner, closer, change
        if error < tolerance:
            break
    if piece is segment:
        raise Reject
    s = piece.position(best.u)  # the node's own tangent and Newton correction mean nothing here
    best.tangent, best.accuracy = piece.interpolate(s + 1e-3) - piece.interpolate(s - 1e-3), piece.b.accuracy
    return Zero(best, segment.position(best.u), error, singular=True)


def _interpolated_zero(system: System, segment: Segment, test: Test | None) -> Node:
    nodes = {s: solve_on(system, segment, s, iterate=False) for s in (0.0, 1.0)}
    reference = max(node.log_determinant for node in nodes.values())

    def value(s: float) -> float:
        node = nodes[s] = nodes.get(s) or solve_on(system, segment, s, iterate=False)
        return test(node) if test else node.orientation * math.exp(min(node.log_determinant - reference, 700))

    start, stop = value(0.0), value(1.0)
    if not start * stop <= 0 or (root := find_root(value, start, stop, 1e-12)) is None:
        raise Reject
    return nodes[root[0]]


def parameter_error(system: System, segment: Segment, zero: Zero) -> float:
    """The error that a zero's uncertainty and Newton's method leave in the first free parameter."""
    node, index, along = zero.node, -system.field.k, zero.error
    weight = node.weights.item(index)
    if not zero.singular:
        along *= segment.length * abs(node.tangent.item(index)) * weight / node.speed
    return (along + node.accuracy + 4 * EPS) / weight + 2 * EPS * abs(node.u.item(index))
