"""Curves of branch points that an invariant plane or a symmetry keeps in being, by Moore's system:

    f + mu b = 0,    w' f_x = 0,    w' f_p nu = 0,    b' w = 1

for u = (x, w, mu, p1, p2), with nu across the curve. The branch point persists where mu stays zero.
"""

import math
from collections.abc import Sequence

import numpy as np

from continuation.arrays import Array
from continuation.curves.critical import CriticalCurve
from continuation.curves.detection import CurveNode
from continuation.equilibria.newton.algebraic import AlgebraicSystem, DenseLinearisation
from continuation.kinds import End, Kind, Stop
from continuation.model.field import Field
from continuation.solutions.point import Point
from continuation.solver.segment import Segment
from continuation.solver.system import Arrival
from continuation.solver.zeros import singular_zero


class MooreSystem(DenseLinearisation):
    """A node's borders are (b, nu) end to end. Equations are in units of the `scales` times its rate."""

    def __init__(self, field: Field, scales: Array) -> None:
        super().__init__(field, 2 * field.n + 3)
        self._field, self._scales = field, scales.copy()

    def evaluate(self, node: CurveNode) -> bool:
        if not super().evaluate(node):
            return False
        n, u, matrix, residual = self._field.n, node.u, self.matrix, self.vector
        (b, nu), columns, units = np.split(node.borders[0], [n]), np.r_[:n, -2, -1], self._scales * node.rate
        w, scaled = u[n : 2 * n], node.jacobian / units[:, None]
        hessian = (w / units) @ self._field.curvature(u[columns], np.eye(n + 2))
        probes = np.zeros((n + 1, n + 2))  # the directions in which w' f_z vanishes
        probes[:n, :n], probes[n, n:] = np.eye(n), nu
        probes /= node.weights[columns]
        matrix[:] = 0
        matrix[:n, columns], matrix[:n, 2 * n] = scaled, b
        matrix[n : 2 * n + 1, columns], matrix[n : 2 * n + 1, n : 2 * n] = probes @ hessian, probes @ scaled.T
        matrix[2 * n + 1, n : 2 * n] = b
        matrix /= node.weights
        residual[:-1] = np.concatenate([residual[:n] / units + u[2 * n] * b, probes @ (w @ scaled), [b @ w - 1]])
        return bool(np.isfinite(matrix).all() and np.isfinite(residual[:-1]).all())


def _across(jacobian: Array, hessian: Array) -> Array:
    """nu. On the null space of f_z, the curve is the one direction that the form w' f_zz takes to zero."""
    null = np.linalg.svd(jacobian)[2][-3:]
    along = (np.linalg.svd(null @ hessian @ null.T)[2][-1] @ null)[-2:]
    return np.array([along[1], -along[0]]) / math.hypot(*along) if along.any() else np.array([1.0, 0.0])


class BranchPointCurve(CriticalCurve):
    kind = "BP"
    pair_crossing = Kind.ZH

    def linearised(self, field: Field, scales: Array) -> MooreSystem:
        return MooreSystem(field, scales)

    def guess_at(self, z: Array, omega: float) -> CurveNode:
        n, weights, scales = self.field.n, self.weights_at(z), self.first_scales
        jacobian = self.field.jet(z)[1] / weights / scales[:, None]
        w = np.linalg.svd(jacobian[:, :-1])[0][:, -1]
        curvature = self.field.curvature(z, np.diag(1 / weights)) / weights / scales[:, None]
        rate = float(abs(curvature).max()) or 1.0
        weights = np.insert(weights, n, np.full(n + 1, 0.3))
        borders = np.append(w, _across(jacobian, w @ curvature))[None]
        return CurveNode(np.insert(z, n, np.append(w, 0.0)), 1 / weights, weights, borders, rate)

    def prepare(self, node: CurveNode) -> CurveNode:
        fresh, n = AlgebraicSystem.prepare(self, node), self.field.n
        w, along = node.u[n : 2 * n], node.tangent[-2:] * fresh.weights[-2:]
        nu, old = np.array([along[1], -along[0]]) / math.hypot(*along), node.borders[0, n:]
        fresh.borders = np.append(w / (w @ w), nu * math.copysign(1, nu @ old))[None]
        return fresh

    def describe(self, node: CurveNode) -> Point:
        return self.outline(node)

    def persists(self, node: CurveNode) -> bool:
        return bool(abs(node.u[2 * self.field.n]) < 1e-11 + 10 * self.field.noise)

    def arrival(self, path: Sequence[CurveNode]) -> Arrival | None:
        if not self.persists(path[-1]):
            return Arrival(End(Stop.STALLED, f"the branch point unfolds near {self.place(path[-1])}"))
        return super().arrival(path)

    def own_points(self, segment: Segment, own: list[int], real_crossing: int | None) -> list[CurveNode]:
        """A second zero eigenvalue is a Bogdanov-Takens point if the two share one eigenvector."""
        if real_crossing is None:
            return []
        zero = singular_zero(self, segment, self.test(real_crossing))
        weights = zero.node.weights[: self.field.n]
        singular = np.linalg.svd(zero.node.jacobian[:, :-2] * weights[:, None] / weights, compute_uv=False)
        return [self.mark_takens(segment, zero)] if singular[-2] > 1e-5 * zero.node.rate else []
