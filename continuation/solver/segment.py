"""The piece of a branch between two nodes: interpolation, and the location of zeros of test functions."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import repeat

import numpy as np
from scipy.optimize import brentq

from continuation.native import EPS, Array, kernel
from continuation.solver.system import Node, Reject, System

Test = Callable[[Node], float]

# Below this length a step is taken on trust: a test function that touches zero would otherwise halve it for ever.
TRUSTED_LENGTH = 1e-8


@kernel
def _measure(ua: Array, ta: Array, ub: Array, tb: Array, weights: Array) -> tuple[float, float, float, float, float]:
    """The chord's length, the factors that give each tangent that length, their angle, and the chord's misfit."""
    cc = aa = bb = ab = ac = bc = 0.0
    for i in range(len(ua)):
        chord, a, b = weights[i] * (ub[i] - ua[i]), weights[i] * ta[i], weights[i] * tb[i]
        cc, aa, bb = cc + chord * chord, aa + a * a, bb + b * b
        ab, ac, bc = ab + a * b, ac + a * chord, bc + b * chord
    ka, kb = math.copysign(math.sqrt(cc / aa), ac), math.copysign(math.sqrt(cc / bb), bc)
    cosine = ka * kb * ab / cc
    misfit = 1.5 + 0.5 * cosine - (ka * ac + kb * bc) / cc  # |chord - mean tangent|^2 / |chord|^2
    return math.sqrt(cc), ka, kb, math.acos(min(cosine, 1.0)), math.sqrt(max(misfit, 0.0))


@kernel
def _hermite(ua: Array, ta: Array, ka: float, ub: Array, tb: Array, kb: float, s: float, out: Array) -> None:
    chord, left, right = s * s * (3 - 2 * s), ka * s * (1 - s) ** 2, kb * s * s * (s - 1)
    for i in range(len(ua)):
        out[i] = ua[i] + chord * (ub[i] - ua[i]) + left * ta[i] + right * tb[i]


@dataclass(frozen=True)
class Zero:
    node: Node
    position: float
    error: float  # in the position, or for a singular zero in scaled arclength


class Segment:
    """Positions s run from 0 at `a` to 1 at `b`. Both nodes are in the frame of `b`."""

    def __init__(self, system: System, a: Node, b: Node, before: tuple[Node, float] | None = None) -> None:
        self.system, self.a, self.b = system, a, b
        self.before = before  # the start and length of the step that led to `a`
        self.length, self.ka, self.kb, self.turn, self.misfit = _measure(a.u, a.tangent, b.u, b.tangent, b.weights)
        self._normal: Array | None = None

    @property
    def normal(self) -> Array:
        """The gradient of the position."""
        if self._normal is None:
            self._normal = (self.b.u - self.a.u) * (self.b.weights / self.length) ** 2
        return self._normal

    @property
    def flipped(self) -> bool:
        return self.a.orientation * self.b.orientation < 0

    def doubt(self) -> None:
        """Ask for a shorter step, unless it is very short already."""
        if self.length > TRUSTED_LENGTH:
            raise Reject

    def position(self, u: Array) -> float:
        return float(self.normal @ (u - self.a.u))

    def place_of(self, node: Node) -> float:
        """The position of a node in any frame."""
        return self.position(self.system.transfer(node, self.b).u)

    def interpolate(self, s: float) -> Array:
        u = np.empty_like(self.a.u)
        _hermite(self.a.u, self.a.tangent, self.ka, self.b.u, self.b.tangent, self.kb, s, u)
        return u

    def solve(self, s: float, *, iterate: bool = True) -> Node:
        node = self.system.correct(self.b, self.interpolate(s), self.normal, iterate=iterate)
        if node is None:
            raise Reject
        return node

    def distance(self, u: Array, v: Array) -> float:
        difference = (u - v) * self.b.weights
        return math.sqrt(difference @ difference)

    def reaches(self, value: float) -> bool:
        """Whether the last parameter may take this value within the step."""
        return bool(abs(2 * value - self.a.u[-1] - self.b.u[-1]) * self.b.weights[-1] <= 1.5 * self.length)

    def passes_through(self, u: Array) -> bool:
        """Whether the solution u lies on this piece of the branch, and not just beside it."""
        if not self.reaches(u[-1]) or not 1e-9 < (s := self.position(u)) <= 1 + 1e-9:
            return False
        guess = self.interpolate(s)
        if self.distance(guess, u) > 0.1 * self.length:
            return False
        guess += (s - self.position(guess)) * (self.b.u - self.a.u)
        node = self.system.correct(self.b, guess, self.normal)
        return self.distance(guess if node is None else node.u, u) < 1e-8 + (10 * node.accuracy if node else 0)

    def zero(self, test: Test, ends: tuple[float, float], tolerance: float = 1e-12) -> Zero:
        """Where a test function with these values at the ends vanishes."""
        values, nodes = {0.0: ends[0], 1.0: ends[1]}, {1.0: self.b}

        def value(s: float) -> float:
            if s not in values:
                nodes[s] = self.solve(s)
                values[s] = test(nodes[s])
                if not math.isfinite(values[s]):
                    raise Reject
            return values[s]

        s = brentq(value, 0.0, 1.0, xtol=tolerance, rtol=4 * EPS, maxiter=200, disp=False)
        error = max(abs(values[s] / (ends[1] - ends[0])), tolerance)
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
                if max(inner.turn, 4 * inner.misfit) > 0.5 * piece.turn + 1e-2:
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

        if not value(0.0) * value(1.0) <= 0:
            raise Reject
        return nodes[brentq(value, 0.0, 1.0, xtol=1e-12, maxiter=200, disp=False)]

    def parameter_error(self, zero: Zero, *, singular: bool = False) -> float:
        """The error that a zero's uncertainty and Newton's method leave in the first free parameter."""
        index, node = -self.system.field.k, zero.node
        along = zero.error
        if not singular:
            direction = node.tangent * node.weights
            along *= self.length * abs(direction[index]) / math.sqrt(direction @ direction)
        return (along + node.accuracy + 4 * EPS) / node.weights[index] + 2 * EPS * abs(node.u[index])

    def may_dip(self, tests: Callable[[Node], Iterable[float]], noise: float | list[float]) -> bool:
        """Whether a test function may cross zero and return within the step, by the parabola through three nodes."""
        if self.before is None:
            return False
        back = self.before[1] / self.length
        levels = noise if isinstance(noise, list) else repeat(noise)
        for before, at_a, at_b, level in zip(tests(self.before[0]), tests(self.a), tests(self.b), levels, strict=False):
            # g(s) = g(0) + (g(1) - g(0)) s + sag s (s - 1) reaches zero at sag = (sqrt g(0) + sqrt g(1))^2.
            sag = math.copysign(1, at_a) * ((at_b - at_a) - (at_a - before) / back) / (1 + back)
            if at_a * at_b > 0 and 2 * sag > (math.sqrt(abs(at_a)) + math.sqrt(abs(at_b))) ** 2 + 4 * level / back:
                return True
        return False
