"""Curves of folds, with their cusp, Bogdanov-Takens and zero-Hopf points."""

import numpy as np

from continuation.curves import normal_forms
from continuation.curves.critical import NOISE, VALUE, CriticalCurve, examine, reborder, watch
from continuation.equilibria.algebraic import foresee
from continuation.equilibria.corrector import correct
from continuation.equilibria.normal_forms import fold_coefficient
from continuation.model.compiled import ROUGHNESS, curvature_along, set_point
from continuation.native import Array, kernel
from continuation.native.records import matrix, vector
from continuation.results.kinds import Kind
from continuation.results.point import Point
from continuation.solver.dense import make_unit
from continuation.solver.node import JACOBIAN, NULL, TESTS, WEIGHTS, Node, U
from continuation.solver.problem import FIRST_SCALES
from continuation.solver.segment import Segment
from continuation.solver.system import Kernels

TAKENS, CUSP = range(2)


@kernel
def _inspect(problem: Array, node: Array) -> int:
    """The tests w . v and w . B(v, v), for null vectors of unit length in scales that stay the same along the curve."""
    null, tests, scales, (n, width) = (
        matrix(node, NULL),
        matrix(node, TESTS),
        vector(problem, FIRST_SCALES),
        matrix(node, JACOBIAN).shape,
    )
    v, w, bend = np.empty(n), np.empty(n), np.empty((n, width))
    for i in range(n):
        ratio = vector(node, WEIGHTS)[i] * scales[i]
        v[i], w[i] = null[0, i] / ratio, null[1, i] * ratio
    make_unit(v)
    make_unit(w)
    overlap = total = size = 0.0
    for i in range(n):
        overlap, v[i], w[i] = overlap + w[i] * v[i], v[i] * scales[i], w[i] / scales[i]
    set_point(problem, vector(node, U))
    curvature_along(problem, v, bend)
    for j in range(n):
        term = 0.0
        for i in range(n):
            term += w[i] * bend[i, j] * v[j]
        total, size = total + term, size + abs(term)
    rough = 1e3 * problem[ROUGHNESS]
    tests[VALUE, TAKENS], tests[NOISE, TAKENS], tests[VALUE, CUSP], tests[NOISE, CUSP] = (
        overlap,
        rough,
        total,
        rough * size,
    )
    return watch(problem, node)


class FoldCurve(CriticalCurve):
    kind = "LP"
    kernels = Kernels(reborder, correct, _inspect, examine, foresee)
    compiled = True
    blocks, own_tests = 1, 2
    pair_crossing = Kind.ZH

    def guess_at(self, z: Array, omega: float) -> Node:
        return self.bordered(z, self.weights_at(z), 0.0)

    def own_points(self, segment: Segment, real_crossing: int | None) -> list[Node]:
        found = []
        if segment.b.verdicts[TAKENS]:
            found.append(self.mark_takens(segment, self.locate(segment, self.test(TAKENS))))
        if segment.b.verdicts[CUSP]:
            zero = self.locate(segment, self.test(CUSP))
            if not any(segment.distance(zero.node.u, other.u) < 1e-7 for other in found):
                coefficients = normal_forms.cusp(self.field, zero.node)
                found.append(self.mark_zero(segment, zero, Kind.CP, coefficients=coefficients))
        return found

    def describe(self, node: Node) -> Point:
        point = self.outline(node)
        point.coefficients = {"a": fold_coefficient(self.problem, node.record)}
        return point
