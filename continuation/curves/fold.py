"""Curves of folds, with their cusp, Bogdanov-Takens and zero-Hopf points."""

from continuation.arrays import Array
from continuation.curves import normal_forms
from continuation.curves.critical import CriticalCurve
from continuation.curves.detection import CurveNode
from continuation.equilibria.points.expansion import DenseExpansion
from continuation.equilibria.points.normal_forms import fold_coefficient
from continuation.kinds import Kind
from continuation.solutions.point import Point
from continuation.solver.segment import Reject, Segment

TAKENS, CUSP = range(2)  # its own tests
MOST_SWERVE = 0.9  # radians by which the null vectors may turn within a step


class FoldCurve(CriticalCurve):
    kind = "LP"
    blocks = 1
    pair_crossing = Kind.ZH

    def guess_at(self, z: Array, omega: float) -> CurveNode:
        return self.bordered(z, self.weights_at(z), 0.0)

    def own_tests(self, node: CurveNode) -> tuple[list[float], list[float]]:
        return self._tests.of_fold(node)

    def inspect(self, node: CurveNode) -> None:
        """Once a null vector is at right angles to its border, it has a pole, through which all tests change sign."""
        super().inspect(node)
        if node.swerve > MOST_SWERVE:
            raise Reject

    def own_points(self, segment: Segment, own: list[int], real_crossing: int | None) -> list[CurveNode]:
        found = []
        if TAKENS in own:
            found.append(self.mark_takens(segment, self.locate(segment, self.test(TAKENS))))
        if CUSP in own:
            zero = self.locate(segment, self.test(CUSP))
            if not any(segment.distance(zero.node.u, other.u) < 1e-7 for other in found):
                coefficients = {"c": normal_forms.cusp(DenseExpansion(self.field, zero.node))}
                found.append(self.mark_zero(segment, zero, Kind.CP, coefficients=coefficients))
        return found

    def describe(self, node: CurveNode) -> Point:
        point = self.outline(node)
        point.coefficients = {"a": fold_coefficient(DenseExpansion(self.field, node))}
        return point
