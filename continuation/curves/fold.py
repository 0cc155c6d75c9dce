"""Curves of folds, with their cusp, Bogdanov-Takens and zero-Hopf points."""

import numpy as np

from continuation.curves import normal_forms
from continuation.curves.critical import CriticalCurve, unit
from continuation.equilibria.algebraic import Borders
from continuation.equilibria.nearby import initial_borders
from continuation.equilibria.normal_forms import fold_coefficient
from continuation.native import Array
from continuation.results.kinds import Kind
from continuation.results.point import Point
from continuation.solver.segment import Segment
from continuation.solver.system import Node

TAKENS, CUSP = range(2)


class FoldCurve(CriticalCurve):
    kind = "LP"
    blocks = 1
    pair_crossing = Kind.ZH

    def guess_at(self, z: Array, omega: float) -> Node:
        weights = self.weights_at(z)
        return Node(
            z, 1 / weights, weights, Borders(*initial_borders(self.field.jet(z)[1], weights[: self.field.n], 0))
        )

    def own_tests(self, node: Node) -> tuple[list[float], list[float]]:
        """w . v and w . B(v, v), for null vectors of unit length in scales that stay the same along the curve."""
        n, scales, (right, left) = self.field.n, self.first_scales, node.work[1]
        ratio = node.weights[:n] * scales
        v, w = unit(right / ratio), unit(left * ratio)
        direction = np.zeros(n + 2)
        direction[:n] = v * scales
        bend = self.field.curvature(node.u, direction)[:, :n]
        terms = w / scales @ bend * direction[:n]
        rough = 1e3 * self.field.equations.noise
        return [float(w @ v), float(terms.sum())], [rough, rough * float(abs(terms).sum())]

    def own_points(self, segment: Segment, real_crossing: int | None) -> list[Node]:
        found = []
        if self.crosses(segment, TAKENS):
            found.append(self.mark_takens(segment, self.locate(segment, self.test(TAKENS))))
        if self.crosses(segment, CUSP):
            zero = self.locate(segment, self.test(CUSP))
            if not any(segment.distance(zero.node.u, other.u) < 1e-7 for other in found):
                local = self.local(zero.node)
                coefficients = normal_forms.cusp(local, *local.eigenvectors(0))
                found.append(self.mark_zero(segment, zero, Kind.CP, coefficients=coefficients))
        return found

    def describe(self, node: Node) -> Point:
        point, local = super().describe(node), self.local(node)
        point.coefficients = {"a": fold_coefficient(local, *local.eigenvectors(0))}
        return point
