"""The piece of a branch between two nodes: interpolation, and the location of zeros of test functions."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from continuation.native import EPS, Array, address_of, kernel
from continuation.native.records import vector
from continuation.solver.node import ACCURACY, ORIENTATION, TANGENT, WEIGHTS, Node, U, speed
from continuation.solver.probes import Probe, hermite, seek
from continuation.solver.roots import ESTIMATE, MOST_VALUES, NEXT, PLACE, SEARCH, Pair, advance, open_search
from continuation.solver.stepping import TRUSTED_LENGTH, measure, reaches
from continuation.solver.system import NO_RECORD, Reject, System

Test = Probe | Callable[[Node], float]
UNKNOWN = math.nan, math.nan


@kernel
def _measure_with_normal(a: Array, b: Array, normal: Array) -> tuple[float, float, float, float, bool]:
    """Last, whether the orientation flips."""
    ua, ub, weights, (length, ka, kb, turn) = vector(a, U), vector(b, U), vector(b, WEIGHTS), measure(a, b)
    for i in range(len(ua)):
        normal[i] = (ub[i] - ua[i]) * (weights[i] / length) ** 2
    return length, ka, kb, turn, a[ORIENTATION] * b[ORIENTATION] < 0


@kernel
def _parameter_error(node: Array, back: int, along: float, length: float) -> float:
    """Of the unknown `back` from the end, for an error `along` the branch: in arclength, or if given in that length."""
    index = len(vector(node, U)) - back
    weight = vector(node, WEIGHTS)[index]
    if length:
        along *= length * abs(vector(node, TANGENT)[index]) * weight / speed(node)
    return (along + node[ACCURACY] + 4 * EPS) / weight + 2 * EPS * abs(vector(node, U)[index])


def _search_by_values(search: Array, function: Callable[[float], float], tolerance: float) -> None:
    for _ in range(MOST_VALUES):
        if not math.isfinite(value := function(search.item(NEXT, PLACE))):
            break
        if advance(search, value, tolerance):
            return
    raise Reject


@dataclass(slots=True)
class Zero:
    node: Node
    position: float
    error: float  # in the position, or for a singular zero in scaled arclength
    slope: float = math.nan  # of the test function, by the position
    remainder: float = 0.0  # from the position to the true zero, by that slope


class Segment:
    """Positions s run from 0 at `a` to 1 at `b`. Both nodes are in the frame of `b`."""

    def __init__(self, system: System, a: Node, b: Node, before: Node | None = None) -> None:
        self.system, self.a, self.b = system, a, b
        self.before = before  # the start of the step that led to `a`
        self.normal = np.empty(b.size)  # the gradient of the position
        self.length, self.ka, self.kb, self.turn, self.flipped = _measure_with_normal(a.record, b.record, self.normal)

    def doubt(self) -> None:
        """Ask for a shorter step, unless it is very short already."""
        if self.length > TRUSTED_LENGTH:
            raise Reject

    def position(self, u: Array) -> float:
        return float(self.normal.dot(u - self.a.u))

    def place_of(self, node: Node) -> float:
        """The position of a node in any frame."""
        return self.position(self.system.transfer(node, self.b).u)

    def interpolate(self, s: float, near: Array = NO_RECORD, at: float = 0.5) -> Array:
        u = np.empty(len(self.normal))
        hermite(self.a.record, self.ka, self.b.record, self.kb, s, near, at, u)
        return u

    def solve(self, s: float, near: Array = NO_RECORD, at: float = 0.5, *, iterate: bool = True) -> Node:
        """`near` is the record of a solution at the position `at`, which improves the guess."""
        node = self.system.correct(self.b, self.interpolate(s, near, at), self.normal, iterate=iterate)
        if node is None:
            raise Reject
        return node

    def distance(self, u: Array, v: Array) -> float:
        difference = (u - v) * self.b.weights
        return math.sqrt(difference @ difference)

    def passes_through(self, u: Array) -> bool:
        """Whether the solution u lies on this piece of the branch, and not just beside it."""
        if not reaches(self.a.record, self.b.record, self.length, u) or not 1e-9 < (s := self.position(u)) <= 1 + 1e-9:
            return False
        guess = self.interpolate(s)
        if self.distance(guess, u) > 0.1 * self.length:
            return False
        guess += (s - self.position(guess)) * (self.b.u - self.a.u)
        node = self.system.correct(self.b, guess, self.normal)
        return self.distance(guess if node is None else node.u, u) < 1e-8 + (10 * node.accuracy if node else 0)

    def value(self, test: Test, node: Node) -> float:
        if not isinstance(test, Probe):
            return float(test(node))
        if test.inspects and not node.inspected:
            self.system.inspect(node)
        return test.function(self.a.record, self.normal, node.record, *test.settings)

    def zero(self, test: Test, ends: Pair | None = None, tolerance: float = 1e-12, slopes: Pair = UNKNOWN) -> Zero:
        """Where a test function vanishes. Its values and its slopes at the ends may be given."""
        system, search, node, near, at = self.system, np.empty(SEARCH), self.b, NO_RECORD, 0.5
        start, stop = ends or (self.value(test, self.a), self.value(test, node))

        def value(s: float) -> float:
            nonlocal node, near, at
            node = self.solve(s, near, at)
            near, at = node.record, s
            return self.value(test, node)

        if open_search(search, start, stop, *slopes):
            if stop != 0:
                value(0.0)
        elif system.coasts and isinstance(test, Probe):
            node = Node(np.empty(len(node.record)))
            if not seek(
                system.problem, self.a.record, self.ka, self.b.record, self.kb, self.normal, address_of(test.function),
                *test.settings, test.inspects, search, tolerance, node.record,
            ):  # fmt: skip
                raise Reject
        else:
            _search_by_values(search, value, tolerance)
        (s, residual), _, (gap, slope) = search[NEXT : ESTIMATE + 1].tolist()
        return Zero(
            node,
            s,
            max(abs(residual / (stop - start)), abs(gap), tolerance),
            slope,
            -residual / slope if slope else 0.0,
        )

    def singular_zero(self, test: Test | None = None, tolerance: float = 1e-11) -> Zero:
        """A zero at which branches cross, by default that of the bordered determinant.

        Newton's method is ill-conditioned there. So solve only on either side, ever closer, and interpolate between.
        """
        value = test and partial(self.value, test)
        piece, best, error = self, self._interpolated_zero(value), self.length
        for level in range(6):
            s = piece.position(best.u)
            try:
                inner = Segment(self.system, piece.solve(s - 0.07), piece.solve(s + 0.08))
                if inner.turn > 0.5 * piece.turn + 1e-2:
                    raise Reject
                closer = inner._interpolated_zero(value)
            except Reject:
                break
            change = self.distance(closer.u, best.u)
            if change > error and level > 1:
                error = change  # rounding has taken over
                break
            piece, best, error = inner, closer, change
            if error < tolerance:
                break
        if piece is self:
            raise Reject
        s = piece.position(best.u)  # the node's own tangent and Newton correction mean nothing here
        best.tangent, best.accuracy = piece.interpolate(s + 1e-3) - piece.interpolate(s - 1e-3), piece.b.accuracy
        return Zero(best, self.position(best.u), error)

    def _interpolated_zero(self, test: Callable[[Node], float] | None) -> Node:
        nodes = {s: self.solve(s, iterate=False) for s in (0.0, 1.0)}
        reference = max(node.log_determinant for node in nodes.values())

        def value(s: float) -> float:
            node = nodes[s] = nodes.get(s) or self.solve(s, iterate=False)
            return test(node) if test else node.orientation * math.exp(min(node.log_determinant - reference, 700))

        ends = value(0.0), value(1.0)
        if not ends[0] * ends[1] <= 0:
            raise Reject
        search = np.empty(SEARCH)
        if not open_search(search, *ends, *UNKNOWN):
            _search_by_values(search, value, 1e-12)
        return nodes[search.item(NEXT, PLACE)]

    def parameter_error(self, zero: Zero, *, singular: bool = False) -> float:
        """The error that a zero's uncertainty and Newton's method leave in the first free parameter."""
        return _parameter_error(zero.node.record, self.system.field.k, zero.error, 0.0 if singular else self.length)
