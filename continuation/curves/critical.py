"""What curves of folds, Hopf points and branch points share: watching the eigenvalues that are not critical."""

import math
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dgeev

from continuation.curves import normal_forms
from continuation.equilibria.algebraic import AlgebraicSystem, Borders
from continuation.equilibria.normal_forms import Linearisation
from continuation.equilibria.spectrum import eigenvalues_of
from continuation.native import Array
from continuation.results.kinds import Kind
from continuation.results.point import Point
from continuation.solver.segment import Segment, Test, Zero
from continuation.solver.system import Node, Reject

SHORT = 1e-6  # steps below this length are not shortened on suspicion alone


@dataclass(slots=True)
class Watch:
    others: list[complex]  # the eigenvalues that are not critical, rightmost first
    tests: list[float]  # the curve's own test functions, then the real parts of `others`
    noise: list[float]  # of each test


class CriticalCurve(AlgebraicSystem):
    pair_crossing: Kind  # where a further complex pair reaches the imaginary axis

    @abstractmethod
    def guess_at(self, z: Array, omega: float) -> Node:
        """A node to start from at the critical equilibrium z, with any tangent."""

    @abstractmethod
    def own_points(self, segment: Segment, real_crossing: int | None) -> list[Node]:
        """Zeros of the curve's own tests. `real_crossing` is the test of another real eigenvalue that crosses zero."""

    def critical(self, node: Node) -> list[complex]:
        return [0j]

    def own_tests(self, node: Node) -> tuple[list[float], list[float]]:
        """Their values and their noise."""
        return [], []

    def local(self, node: Node) -> Linearisation:
        return Linearisation(self.field, self.position(node), self.jacobian(node), node.weights)

    def inspect(self, node: Node) -> None:
        real, imaginary, *_ = dgeev(self.jacobian(node)[:, : self.field.n], compute_vl=0, compute_vr=0)
        others = list(map(complex, real.tolist(), imaginary.tolist()))
        level = 100 * self.field.equations.noise * max(map(abs, others))
        for value in self.critical(node):
            others.remove(min(others, key=lambda other, value=value: abs(other - value)))  # type: ignore[misc]
        others.sort(key=lambda other: -other.real)
        tests, noise = self.own_tests(node)
        node.witness = Watch(others, tests + [other.real for other in others], noise + [level] * len(others))

    def describe(self, node: Node) -> Point:
        eigenvalues = eigenvalues_of(self.jacobian(node))
        error = (node.accuracy + 1e-14) / node.weights[-2]
        return self.point(node.u[: self.field.n], node, kind=Kind(self.kind), eigenvalues=eigenvalues, error=error)

    def special_points(self, segment: Segment) -> list[Node]:
        watch = segment.b.witness
        first = len(watch.tests) - len(watch.others)
        crossing = [index for index in range(first, len(watch.tests)) if self.crosses(segment, index)]
        suspect = len(crossing) > 2 or segment.may_dip(lambda node: node.witness.tests, watch.noise)
        if len(crossing) == 2:
            suspect = suspect or not all(
                node.witness.others[crossing[0] - first].imag for node in (segment.a, segment.b)
            )
        if suspect and segment.length > SHORT:
            raise Reject
        found = self.own_points(segment, crossing[0] if len(crossing) == 1 else None)
        if len(crossing) == 2 and not suspect:
            zero = self.locate(segment, self.test(crossing[0]))
            omega = abs(zero.node.witness.others[crossing[0] - first].imag)
            found.append(self.mark_pair(segment, zero, omega))
        if segment.flipped and not found:
            self.cross_another_curve(segment)
        return found

    def mark_pair(self, segment: Segment, zero: Zero, omega: float) -> Node:
        return self.mark_zero(segment, zero, self.pair_crossing, omega=omega)

    def cross_another_curve(self, segment: Segment) -> None:
        """A flipped orientation is no jump if the curve can be followed right up to where it flips."""
        if segment.length > SHORT and segment.singular_zero(tolerance=1e-8).error > 1e-6:
            raise Reject

    def crosses(self, segment: Segment, index: int) -> bool:
        before, after = segment.a.witness.tests[index], segment.b.witness.tests[index]
        return before != 0 and before * after <= 0 and max(abs(before), abs(after)) > segment.b.witness.noise[index]

    def test(self, index: int) -> Test:
        def value(node: Node) -> float:
            if node.witness is None:
                self.inspect(node)
            return node.witness.tests[index]

        return value

    def locate(self, segment: Segment, test: Test) -> Zero:
        if segment.flipped:  # symmetry or an invariant plane makes another curve cross here
            return segment.singular_zero(test)
        zero = segment.zero(test, (test(segment.a), test(segment.b)))
        test(zero.node)
        return zero

    def mark_zero(self, segment: Segment, zero: Zero, kind: Kind, **facts: object) -> Node:
        facts = {"detail": "", "l1": None, "criticality": None, "coefficients": {}} | facts
        error = (
            segment.parameter_error(zero, singular=segment.flipped) + self.field.equations.noise / segment.b.weights[-2]
        )
        return self.mark(zero.node, kind, error, **facts)

    def mark_takens(self, segment: Segment, zero: Zero) -> Node:
        coefficients = normal_forms.bogdanov_takens(self.local(zero.node))
        flat = abs(coefficients["a"]) < 1e-8 * abs(coefficients["b"]) * zero.node.frame.rate
        detail = "degenerate" if flat or coefficients["b"] == 0 else ""
        return self.mark_zero(segment, zero, Kind.BT, coefficients=coefficients, omega=None, detail=detail)

    def prepare(self, node: Node) -> Node:
        """Border with the null vectors just found, taken to the new scales."""
        fresh, n = super().prepare(node), self.field.n
        ratio, null = fresh.weights[:n] / node.weights[:n], node.work[1]
        vectors = np.array([null[len(null) // 2] / ratio, null[0] * ratio])
        vectors /= np.sqrt((vectors * vectors).sum(axis=1))[:, None]
        fresh.frame = Borders(vectors, node.frame.rate)
        return fresh


def unit(vector: Array) -> Array:
    return vector / math.sqrt(vector @ vector)
