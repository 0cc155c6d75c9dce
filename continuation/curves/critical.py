"""What curves of folds, Hopf points and branch points share: watching the eigenvalues that are not critical."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from continuation.arrays import Array, sized
from continuation.curves import normal_forms
from continuation.curves.detection import CurveNode, Tests, crossing, may_dip
from continuation.equilibria.newton.algebraic import AlgebraicSystem, Linearisation
from continuation.equilibria.points.augmented import MinimallyAugmented
from continuation.equilibria.points.nearby import first_borders
from continuation.kinds import Kind
from continuation.linalg.eigen import eigenvalues
from continuation.model.field import Field
from continuation.options import Options
from continuation.solutions.point import Point
from continuation.solver.segment import Reject, Segment
from continuation.solver.zeros import (
    Test,
    Zero,
    inspecting,
    parameter_error,
    regular_zero,
    singular_zero,
)

SHORT = 1e-6  # steps below this length are not shortened on suspicion alone


class CriticalCurve(AlgebraicSystem):
    """A subclass supplies `guess_at`, `own_points` and `describe`, and `own_tests` if it has any."""

    pair_crossing: Kind  # where a further complex pair reaches the imaginary axis
    blocks = 0  # conditions g = 0 of a minimally augmented system

    def __init__(self, field: Field, options: Options, scales: Array) -> None:
        super().__init__(field, options, scales, self.linearised(field, scales))
        self._tests = Tests(field, self.first_scales)

    def linearised(self, field: Field, scales: Array) -> Linearisation:
        return MinimallyAugmented(field, self.blocks)

    def guess_at(self, z: Array, omega: float) -> CurveNode:
        """A node to start from at the critical equilibrium z, with any tangent."""
        raise NotImplementedError

    def own_tests(self, node: CurveNode) -> tuple[list[float], list[float]]:
        """Their values and their noise."""
        return [], []

    def own_points(self, segment: Segment, own: list[int], real_crossing: int | None) -> list[CurveNode]:
        """Zeros of the `own` tests that cross. `real_crossing` is the test of another real eigenvalue that does."""
        raise NotImplementedError

    def bordered(self, u: Array, weights: Array, omega: float) -> CurveNode:
        """A guess for a minimally augmented system."""
        return CurveNode(u, 1 / weights, weights, *first_borders(self.field, u, weights, omega))

    def prepare(self, node: CurveNode) -> CurveNode:
        base = super().prepare(node)
        base.reborder(node)
        return base

    def inspect(self, node: CurveNode) -> None:
        node.tests, node.noise = self.own_tests(node)
        self._tests.add_eigenvalues(node, self.blocks == 2)
        node.inspected = True

    def outline(self, node: CurveNode) -> Point:
        """The point without its normal form."""
        facts = {"eigenvalues": eigenvalues(node.jacobian), "error": (node.accuracy + 1e-14) / node.weights.item(-2)}
        return self.point(node.u[: self.field.n], node, kind=Kind(self.kind), **facts)

    def special_points(self, segment: Segment) -> list[CurveNode]:
        """Of the other eigenvalues, one real one or one pair may cross within a step."""
        a, b, suspect = segment.a, segment.b, may_dip(segment)
        if not ((crossed := crossing(a, b)) or suspect or segment.flipped):
            return []
        first = len(b.tests) - len(b.others)
        others = [index for index in crossed if index >= first]
        real = any(a.others[index - first].imag * b.others[index - first].imag == 0 for index in others)
        if suspect := suspect or len(others) > 2 or (len(others) == 2 and real):
            segment.doubt(SHORT)
        found = self.own_points(segment, crossed[: len(crossed) - len(others)], others[0] if len(others) == 1 else None)
        if len(others) == 2 and not suspect:
            zero = self.locate(segment, self.test(others[0]))
            found.append(self.mark_pair(segment, zero, abs(zero.node.others[others[0] - first].imag)))
        # A flip is no jump if the curve can be followed right up to it: another curve crosses there.
        if (
            segment.flipped
            and not found
            and segment.length > SHORT
            and singular_zero(self, segment, None, 1e-8).error > 1e-6
        ):
            raise Reject
        return found

    def mark_pair(self, segment: Segment, zero: Zero, omega: float) -> CurveNode:
        return self.mark_zero(segment, zero, self.pair_crossing, omega=omega)

    def test(self, index: int) -> Test:
        return inspecting(self, lambda node: node.tests[index])

    def locate(self, segment: Segment, test: Test) -> Zero:
        """Where the orientation flips too, symmetry or an invariant plane makes another curve cross."""
        return (singular_zero if segment.flipped else regular_zero)(self, segment, test)

    def mark_zero(self, segment: Segment, zero: Zero, kind: Kind, **facts: object) -> CurveNode:
        rounding = self.field.noise / segment.b.weights.item(-2)
        return self.mark(zero.node, kind, parameter_error(self, segment, zero) + rounding, **facts)

    def mark_takens(self, segment: Segment, zero: Zero) -> CurveNode:
        a, b = normal_forms.bogdanov_takens(self.field, zero.node)
        detail = "degenerate" if abs(a) < 1e-8 * abs(b) * zero.node.rate or b == 0 else ""
        return self.mark_zero(segment, zero, Kind.BT, coefficients={"a": a, "b": b}, detail=detail)

    def row_record(self, node: CurveNode) -> dict[str, Any]:
        return {"borders": node.borders, "rate": node.rate}

    def read_row(self, row: Mapping[str, Any]) -> CurveNode:
        u, n = np.zeros(len(self.linearisation.vector)), self.field.n
        return CurveNode(u, u, u, sized(row["borders"], *((2, n) if self.blocks else (1, n + 2))), float(row["rate"]))
