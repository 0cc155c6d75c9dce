"""What curves of folds, Hopf points and branch points share: watching the eigenvalues that are not critical."""

import cmath
import math
from abc import abstractmethod

import numpy as np

from continuation.curves import normal_forms
from continuation.equilibria.algebraic import AlgebraicSystem, reweigh
from continuation.equilibria.nearby import null_vectors
from continuation.equilibria.spectrum import IMAGINARY, REAL, eigenvalues_at
from continuation.model.compiled import ROUGHNESS
from continuation.native import Array, kernel
from continuation.native.records import matrix, vector
from continuation.results.kinds import Kind
from continuation.results.point import Point
from continuation.solver.dense import make_unit
from continuation.solver.eigen import eigen
from continuation.solver.node import (
    BORDERS,
    INSPECTED,
    JACOBIAN,
    LENGTH,
    NULL,
    ORIENTATION,
    SPECTRUM,
    TESTS,
    VERDICTS,
    WEIGHTS,
    Node,
    U,
)  # fmt: skip
from continuation.solver.probes import Probe, entry
from continuation.solver.segment import Segment, Test, Zero
from continuation.solver.stepping import EVENTFUL, QUIET, REJECT, may_dip, measure
from continuation.solver.system import Reject

SHORT = 1e-6  # steps below this length are not shortened on suspicion alone
VALUE, NOISE = range(2)  # the rows of a node's tests
SUSPECT = 4  # flags a step that is too short to shorten, though its eigenvalues are in doubt


@kernel
def watch(problem: Array, node: Array) -> int:
    """The eigenvalues that are not critical, rightmost first. Their real parts are the last of the tests."""
    others, tests, n = matrix(node, SPECTRUM), matrix(node, TESTS), len(matrix(node, JACOBIAN))
    values, radius = np.empty((2, n)), 0.0
    eigen(matrix(node, JACOBIAN), values, np.empty((0, 0, 0)))
    root = cmath.sqrt(complex(-vector(node, U)[n])) if n - len(others) == 2 else 0j
    for rank in range(n):  # a selection sort, which first picks the critical ones
        best, lowest, row = rank, math.inf, rank - n + len(others)
        for k in range(rank, n):
            value = complex(values[0, k], values[1, k])
            cost = -value.real if row >= 0 else abs(value - (-root if rank else root))
            best, lowest, radius = k if cost < lowest else best, min(lowest, cost), max(radius, abs(value))
        if row >= 0:
            column = tests.shape[1] - len(others) + row
            others[row, REAL], others[row, IMAGINARY] = values[0, best], values[1, best]
            tests[VALUE, column], tests[NOISE, column] = values[0, best], 100 * problem[ROUGHNESS] * radius
        values[0, best], values[1, best] = values[0, rank], values[1, rank]
    node[INSPECTED] = 1.0
    return QUIET


@kernel
def mark_crossings(a: Array, b: Array) -> int:
    """Flag in b's verdicts the tests that cross zero by more than their noise, and count them."""
    before, after, verdicts, count = matrix(a, TESTS), matrix(b, TESTS), vector(b, VERDICTS), 0
    for k in range(len(verdicts)):
        start, stop = before[VALUE, k], after[VALUE, k]
        crosses = start != 0 and start * stop <= 0 and max(abs(start), abs(stop)) > after[NOISE, k]
        verdicts[k], count = crosses, count + crosses
    return count


@kernel
def examine(problem: Array, before: Array, a: Array, b: Array) -> int:
    """Of the other eigenvalues, one real one or one pair may cross within a step."""
    eventful, length = mark_crossings(a, b) > 0 or a[ORIENTATION] * b[ORIENTATION] < 0, measure(a, b)[0]
    tests, verdicts, others = matrix(b, TESTS), vector(b, VERDICTS), matrix(b, SPECTRUM)
    crossing, real, suspect = 0, False, False
    for k in range(len(verdicts)):
        row = k - len(verdicts) + len(others)
        if row >= 0 and verdicts[k]:
            crossing, real = crossing + 1, real or others[row, IMAGINARY] * matrix(a, SPECTRUM)[row, IMAGINARY] == 0
        if len(before):
            earlier, start = matrix(before, TESTS)[VALUE, k], matrix(a, TESTS)[VALUE, k]
            suspect |= may_dip(earlier, start, tests[VALUE, k], a[LENGTH] / length, tests[NOISE, k])
    if suspect or crossing > 2 or (crossing == 2 and real):
        return REJECT if length > SHORT else EVENTFUL | SUSPECT
    return EVENTFUL if eventful else QUIET


@kernel
def reborder(problem: Array, node: Array, out: Array) -> int:
    """Border with the null vectors just found, taken to the new scales."""
    reweigh(problem, node, out)
    null, borders = matrix(out, NULL), matrix(out, BORDERS)
    for i in range(null.shape[1]):
        ratio = vector(out, WEIGHTS)[i] / vector(node, WEIGHTS)[i]
        borders[0, i], borders[1, i] = null[len(null) // 2, i] / ratio, null[0, i] * ratio
    make_unit(borders[0])
    make_unit(borders[1])
    return len(node)


class CriticalCurve(AlgebraicSystem):
    pair_crossing: Kind  # where a further complex pair reaches the imaginary axis
    blocks = 0  # conditions g = 0 of a minimally augmented system
    own_tests = 0  # these come before the tests of the eigenvalues

    @abstractmethod
    def guess_at(self, z: Array, omega: float) -> Node:
        """A node to start from at the critical equilibrium z, with any tangent."""

    @abstractmethod
    def own_points(self, segment: Segment, real_crossing: int | None) -> list[Node]:
        """Zeros of the curve's own tests. `real_crossing` is the test of another real eigenvalue that crosses zero."""

    def room(self) -> dict[int, tuple[int, ...]]:
        n, others = self.field.n, self.field.n - max(self.blocks, 1)
        tests = self.own_tests + others
        return super().room() | {
            NULL: (2 * self.blocks, n),
            SPECTRUM: (others, 2),
            TESTS: (2, tests),
            VERDICTS: (tests,),
        }

    def bordered(self, u: Array, weights: Array, omega: float) -> Node:
        """A guess for a minimally augmented system."""
        node = self.unsolved(u, 1 / weights, weights, np.zeros((2, self.field.n)))
        node.rate = null_vectors(self.problem, node.record, omega, node.borders)
        return node

    def outline(self, node: Node) -> Point:
        """The point without its normal form."""
        error = (node.accuracy + 1e-14) / node.weights.item(-2)
        eigenvalues = eigenvalues_at(node.record, self.field.n)
        return self.point(node.u[: self.field.n], node, kind=Kind(self.kind), eigenvalues=eigenvalues, error=error)

    def special_points(self, segment: Segment) -> list[Node]:
        if not (flags := self.examine(segment)):
            return []
        first = self.own_tests
        crossing = [index for index, crosses in enumerate(segment.b.verdicts.tolist()) if crosses and index >= first]
        found = self.own_points(segment, crossing[0] if len(crossing) == 1 else None)
        if len(crossing) == 2 and not flags & SUSPECT:
            zero = self.locate(segment, self.test(crossing[0]))
            found.append(self.mark_pair(segment, zero, abs(zero.node.spectrum.item(crossing[0] - first, IMAGINARY))))
        if segment.flipped and not found:
            self.cross_another_curve(segment)
        return found

    def mark_pair(self, segment: Segment, zero: Zero, omega: float) -> Node:
        return self.mark_zero(segment, zero, self.pair_crossing, omega=omega)

    def cross_another_curve(self, segment: Segment) -> None:
        """A flipped orientation is no jump if the curve can be followed right up to where it flips."""
        if segment.length > SHORT and segment.singular_zero(tolerance=1e-8).error > 1e-6:
            raise Reject

    def test(self, index: int) -> Test:
        return Probe(entry, (float(TESTS), float(index)))

    def locate(self, segment: Segment, test: Test) -> Zero:
        """Where the orientation flips too, symmetry or an invariant plane makes another curve cross."""
        return segment.singular_zero(test) if segment.flipped else segment.zero(test)

    def mark_zero(self, segment: Segment, zero: Zero, kind: Kind, **facts: object) -> Node:
        rounding = self.field.equations.noise / segment.b.weights.item(-2)
        return self.mark(zero.node, kind, segment.parameter_error(zero, singular=segment.flipped) + rounding, **facts)

    def mark_takens(self, segment: Segment, zero: Zero) -> Node:
        a, b = normal_forms.bogdanov_takens(self.problem, zero.node.record)
        detail = "degenerate" if abs(a) < 1e-8 * abs(b) * zero.node.rate or b == 0 else ""
        return self.mark_zero(segment, zero, Kind.BT, coefficients={"a": a, "b": b}, detail=detail)
