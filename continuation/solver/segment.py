"""The piece of a branch between two nodes: interpolation, and the location of zeros of test functions."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from continuation.native import EPS, Array, kernel
from continuation.native.records import vector
from continuation.solver.node import ACCURACY, TANGENT, WEIGHTS, Node, U, speed
from continuation.solver.roots import Pair, cubic_roots, find_root
from continuation.solver.stepping import TRUSTED_LENGTH, measure, reaches
from continuation.solver.system import NO_RECORD, Reject, System

Test = Callable[[Node], float]


@kernel
def _hermite(a: Array, ka: float, b: Array, kb: float, s: float, near: Array, at: float, out: Array) -> None:
    """The cubic between two nodes; given a third at the position `at`, the quartic that passes through it too."""
    ua, ta, ub, tb = vector(a, U), vector(a, TANGENT), vector(b, U), vector(b, TANGENT)
    chord, left, right = s * s * (3 - 2 * s), ka * s * (1 - s) ** 2, kb * s * s * (s - 1)
    share = min((s * (1 - s) / (at * (1 - at))) ** 2, 2.0) if len(near) else 0.0
    chord -= share * at * at * (3 - 2 * at)
    left, right = left - share * ka * at * (1 - at) ** 2, right - share * kb * at * at * (at - 1)
    third = vector(near, U) if len(near) else ua
    for i in range(len(ua)):
        out[i] = ua[i] + (chord * (ub[i] - ua[i]) + share * (third[i] - ua[i]) + left * ta[i] + right * tb[i])


@kernel
def _measure_with_normal(a: Array, b: Array, normal: Array) -> tuple[float, float, float, float]:
    ua, ub, weights, measures = vector(a, U), vector(b, U), vector(b, WEIGHTS), measure(a, b)
    for i in range(len(ua)):
        normal[i] = (ub[i] - ua[i]) * (weights[i] / measures[0]) ** 2
    return measures


@kernel
def _parameter_error(node: Array, back: int, along: float, length: float) -> float:
    """Of the unknown `back` from the end, for an error `along` the branch: in arclength, or if given in that length."""
    index = len(vector(node, U)) - back
    weight = vector(node, WEIGHTS)[index]
    if length:
        along *= length * abs(vector(node, TANGENT)[index]) * weight / speed(node)
    return (along + node[ACCURACY] + 4 * EPS) / weight + 2 * EPS * abs(vector(node, U)[index])


@dataclass(slots=True)
class Zero:
    node: Node
    position: float
    error: float  # in the position, or for a singular zero in scaled arclength


class Segment:
    """Positions s run from 0 at `a` to 1 at `b`. Both nodes are in the frame of `b`."""

    def __init__(self, system: System, a: Node, b: Node, before: Node | None = None) -> None:
        self.system, self.a, self.b = system, a, b
        self.before = before  # the start of the step that led to `a`
        self.normal = np.empty(len(b.u))  # the gradient of the position
        self.length, self.ka, self.kb, self.turn = _measure_with_normal(a.record, b.record, self.normal)

    @property
    def flipped(self) -> bool:
        return self.a.orientation * self.b.orientation < 0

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
        _hermite(self.a.record, self.ka, self.b.record, self.kb, s, near, at, u)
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

    def zero(self, test: Test, ends: Pair, tolerance: float = 1e-12, slopes: Pair | None = None) -> Zero:
        """Where a test function with these values at the ends, and perhaps these slopes, vanishes."""
        nodes, near, at = {1.0: self.b}, NO_RECORD, 0.5

        def value(s: float) -> float:
            nonlocal near, at
            node = nodes[s] = self.solve(s, near, at)
            near, at, result = node.record, s, test(node)
            if not math.isfinite(result):
                raise Reject
            return result

        guess = np.empty(1)
        guessed = slopes and math.isfinite(sum(slopes)) and cubic_roots(*ends, *slopes, 1, guess)
        s, residual, gap = find_root(value, ends, tolerance, guess.item() if guessed else None)
        error = max(abs(residual / (ends[1] - ends[0])), gap, tolerance)
        return Zero(nodes[s] if s in nodes else self.solve(s), s, error)

    def singular_zero(self, test: Test | None = None, tolerance: float = 1e-11) -> Zero:
        """A zero at which branches cross, by default that of the bordered determinant.

        Newton's method is ill-conditioned there. So solve only on either side, ever closer, and interpolate between.
        """
        piece, best, error = self, self._interpolated_zero(test), self.length
        for level in range(6):
            s = piece.position(best.u)
            try:
                inner = Segment(self.system, piece.solve(s - 0.07), piece.solve(s + 0.08))
                if inner.turn > 0.5 * piece.turn + 1e-2:
                    raise Reject
                closer = inner._interpolated_zero(test)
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

    def _interpolated_zero(self, test: Test | None) -> Node:
        nodes = {s: self.solve(s, iterate=False) for s in (0.0, 1.0)}
        reference = max(node.log_determinant for node in nodes.values())

        def value(s: float) -> float:
            node = nodes[s] = nodes.get(s) or self.solve(s, iterate=False)
            return test(node) if test else node.orientation * math.exp(min(node.log_determinant - reference, 700))

        ends = value(0.0), value(1.0)
        if not ends[0] * ends[1] <= 0:
            raise Reject
        return nodes[find_root(value, ends, 1e-12)[0]]

    def parameter_error(self, zero: Zero, *, singular: bool = False) -> float:
        """The error that a zero's uncertainty and Newton's method leave in the first free parameter."""
        return _parameter_error(zero.node.record, self.system.field.k, zero.error, 0.0 if singular else self.length)
