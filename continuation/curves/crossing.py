"""Curves of branch points that an invariant plane or a symmetry keeps in being, by Moore's system:

    f + mu b = 0,    w' f_x = 0,    w' f_p nu = 0,    b' w = 1

for u = (x, w, mu, p1, p2), with nu across the curve. The branch point persists where mu stays zero.
"""

import math
from collections.abc import Sequence

import numpy as np

from continuation.curves.critical import CriticalCurve, examine, watch
from continuation.equilibria.algebraic import foresee, reweigh
from continuation.equilibria.corrector import correct
from continuation.native import Array
from continuation.results.kinds import End, Kind, Stop
from continuation.results.point import Point
from continuation.solver.newton import CONTINUE, FAILED, MAX_ITERATIONS, verdict
from continuation.solver.node import Node
from continuation.solver.segment import Segment
from continuation.solver.stepping import begin
from continuation.solver.system import Arrival, Kernels


class BranchPointCurve(CriticalCurve):
    """A node's borders are (b, nu) end to end. Equations are in units of `first_scales` times its rate."""

    kind = "BP"
    kernels = Kernels(reweigh, correct, watch, examine, foresee)  # but it corrects by its own method
    pair_crossing = Kind.ZH

    def guess_at(self, z: Array, omega: float) -> Node:
        n, weights, scales = self.field.n, self.weights_at(z), self.first_scales
        jacobian = self.field.jet(z)[1] / weights / scales[:, None]
        w = np.linalg.svd(jacobian[:, :-1])[0][:, -1]
        rate = float(abs(self.field.curvature(z, np.diag(1 / weights)) / weights / scales[:, None]).max()) or 1.0
        weights = np.insert(weights, n, np.full(n + 1, 0.3))
        borders = np.append(w, [1.0, 0.0])[None]
        return self.unsolved(np.insert(z, n, np.append(w, 0.0)), 1 / weights, weights, borders, rate)

    def _equations(self, base: Node, u: Array, z: Array, values: Array, jacobian: Array) -> tuple[Array, Array]:
        n, (b, nu) = self.field.n, np.split(base.borders[0], [self.field.n])
        columns, units = np.r_[:n, -2, -1], self.first_scales * base.rate
        w, scaled = u[n : 2 * n], jacobian / units[:, None]
        hessian = (w / units) @ self.field.curvature(z, np.eye(n + 2))
        probes = np.zeros((n + 1, n + 2))  # the directions in which w' f_z vanishes
        probes[:n, :n], probes[n, n:] = np.eye(n), nu
        probes /= base.weights[columns]
        matrix = np.zeros((2 * n + 3, 2 * n + 3))
        matrix[:n, columns], matrix[:n, 2 * n] = scaled, b
        matrix[n : 2 * n + 1, columns], matrix[n : 2 * n + 1, n : 2 * n] = probes @ hessian, probes @ scaled.T
        matrix[2 * n + 1, n : 2 * n] = b
        return np.concatenate([values / units + u[2 * n] * b, probes @ (w @ scaled), [b @ w - 1, 0]]), matrix

    def correct(self, base: Node, guess: Array, normal: Array, *, iterate: bool = True) -> Node | None:
        n, u, previous, done = self.field.n, guess.copy(), math.inf, not iterate
        for _ in range(MAX_ITERATIONS + 1):
            z = np.append(u[:n], u[-2:])
            values, jacobian = self.field.jet(z)
            residual, matrix = self._equations(base, u, z, values, jacobian)
            matrix[-1] = normal
            matrix /= base.weights
            if not (np.isfinite(matrix).all() and np.isfinite(residual).all()):
                return None
            sign, log_determinant = np.linalg.slogdet(matrix)
            if sign == 0:
                return None
            step, tangent = np.linalg.solve(matrix, np.column_stack([residual, np.eye(len(u))[-1]])).T
            size = float(abs(step).max())
            for vector in (step, tangent):  # rounding does not leave an invariant plane
                vector[:n][(u[:n] == 0) & (abs(vector[:n]) < 1e-13 * max(1, abs(vector).max()))] = 0
            if done:
                node = base.copy(tangent=tangent / base.weights, values=values, jacobian=jacobian, accuracy=size)
                begin(node.record, u, node.record)
                node.orientation, node.log_determinant = sign, log_determinant
                return node
            outcome = verdict(size, previous, self.tolerance)
            if outcome == FAILED:
                return None
            u -= step / base.weights
            previous, done = size, outcome != CONTINUE
        return None

    def prepare(self, node: Node) -> Node:
        fresh, n = super().prepare(node), self.field.n
        w, along = node.u[n : 2 * n], node.tangent[-2:] * fresh.weights[-2:]
        nu, old = np.array([along[1], -along[0]]) / math.hypot(*along), node.borders[0, n:]
        fresh.borders = np.append(w / (w @ w), nu * math.copysign(1, nu @ old))
        return fresh

    def describe(self, node: Node) -> Point:
        return self.outline(node)

    def persists(self, node: Node) -> bool:
        return bool(abs(node.u[2 * self.field.n]) < 1e-11 + 10 * self.field.equations.noise)

    def arrival(self, path: Sequence[Node]) -> Arrival | None:
        if not self.persists(path[-1]):
            return Arrival(End(Stop.STALLED, f"the branch point unfolds near {self.place(path[-1])}"))
        return super().arrival(path)

    def own_points(self, segment: Segment, real_crossing: int | None) -> list[Node]:
        """A second zero eigenvalue is a Bogdanov-Takens point if the two share one eigenvector."""
        if real_crossing is None:
            return []
        zero = segment.singular_zero(self.test(real_crossing))
        weights = zero.node.weights[: self.field.n]
        singular = np.linalg.svd(zero.node.jacobian[:, :-2] * weights[:, None] / weights, compute_uv=False)
        return [self.mark_takens(segment, zero)] if singular[-2] > 1e-5 * zero.node.rate else []
