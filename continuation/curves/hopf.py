"""Curves of Hopf points, with their generalised, zero-Hopf and double Hopf points. They end at BT points."""

import math
from collections.abc import Sequence

import numpy as np

from continuation.arrays import Array
from continuation.curves import normal_forms
from continuation.curves.critical import SHORT, CriticalCurve
from continuation.curves.detection import CurveNode, crossing
from continuation.equilibria.newton.algebraic import STATE_STRIDE
from continuation.equilibria.points.expansion import DenseExpansion, normalise
from continuation.equilibria.points.normal_forms import exact_hopf_facts, first_lyapunov
from continuation.kinds import End, Kind, Stop
from continuation.solutions.point import Point
from continuation.solver.segment import Segment
from continuation.solver.zeros import Zero, solve_on

LYAPUNOV = 0  # its own test


class HopfCurve(CriticalCurve):
    """u = (x, kappa, p1, p2) with kappa = omega^2. Beyond kappa = 0 lie neutral saddles, which are not followed."""

    kind = "H"
    blocks = 2
    pair_crossing = Kind.HH

    def prepare(self, node: CurveNode) -> CurveNode:
        base, n = super().prepare(node), self.field.n
        size = max(self.kappa(node), 0.9 / (STATE_STRIDE * node.weights.item(n)))
        base.weights[n], base.rate = 1 / (STATE_STRIDE * size), math.sqrt(size)
        return base

    def own_tests(self, node: CurveNode) -> tuple[list[float], list[float]]:
        if not (omega := self.omega(node)):
            return [math.nan], [0.0]
        null, turn = node.null, 1j * omega / node.rate
        q, p = normalise(self.field, node.weights, null[0] + turn * null[1], null[2] + null[3] / turn)
        l1, size = first_lyapunov(DenseExpansion(self.field, node), omega, q, p)
        return [l1 * omega**3], [max(1e-11, 10 * self.field.noise**0.7) * size * omega**3]

    def guess_at(self, z: Array, omega: float) -> CurveNode:
        n, weights = self.field.n, self.weights_at(z)
        node = self.bordered(
            np.concatenate([z[:n], [omega**2], z[n:]]), np.concatenate([weights[:n], [1.0], weights[n:]]), omega
        )
        node.weights[n] = 1 / (STATE_STRIDE * node.rate**2)
        return node

    def kappa(self, node: CurveNode) -> float:
        return node.u.item(self.field.n)

    def omega(self, node: CurveNode) -> float:
        return math.sqrt(max(self.kappa(node), 0.0))

    def special_points(self, segment: Segment) -> list[CurveNode]:
        if self.kappa(segment.b) > 0:
            return super().special_points(segment)
        zero = self.locate(segment, self.kappa)
        almost = solve_on(self, segment, 0.98 * zero.position)
        self.inspect(almost)
        if crossing(segment.a, almost):
            segment.doubt(SHORT)
        zero.node.u[self.field.n] = 0.0
        self.inspect(zero.node)
        return [self.mark_takens(segment, zero)]

    def terminal(self, node: CurveNode) -> End | None:
        return End(Stop.SPECIAL_POINT, f"BT at {self.place(node)}") if self.kappa(node) == 0 else None

    def own_points(self, segment: Segment, own: list[int], real_crossing: int | None) -> list[CurveNode]:
        if real_crossing is not None:
            segment.doubt(3e-3)  # l1 may have a pole here, which would hide a zero beside it
            zero = self.locate(segment, self.test(real_crossing))
            return [self.mark_zero(segment, zero, Kind.ZH, omega=self.omega(zero.node))]
        if LYAPUNOV not in own:
            return []
        zero = self.locate(segment, self.test(LYAPUNOV))
        node, ends = zero.node, [abs(each.tests[LYAPUNOV]) for each in (segment.a, segment.b)]
        value, noise, omega = node.tests[LYAPUNOV], node.noise[LYAPUNOV], self.omega(node)
        if abs(value) > 1e-3 * max(ends) + noise:
            return []  # a pole
        coefficients = {"l2": normal_forms.second_lyapunov(DenseExpansion(self.field, node), omega)}
        zero.error += 1e-4 * noise / sum(ends)
        facts = {"omega": omega, "l1": value / omega**3, "criticality": "degenerate", "coefficients": coefficients}
        return [self.mark_zero(segment, zero, Kind.GH, **facts)]

    def mark_pair(self, segment: Segment, zero: Zero, omega: float) -> CurveNode:
        low, high = sorted((omega, self.omega(zero.node)))
        # `omega` is that of the other pair, so that a curve started here is the other Hopf curve.
        return self.mark_zero(segment, zero, Kind.HH, omega=omega, coefficients={"omega1": high, "omega2": low})

    def describe(self, node: CurveNode) -> Point:
        point, omega = self.outline(node), self.omega(node)
        if omega:
            vars(point).update(exact_hopf_facts(DenseExpansion(self.field, node), omega, self.scales, self.field.noise))
        return point

    def columns(self, nodes: Sequence[CurveNode]) -> dict[str, Array]:
        omega = np.array([self.omega(node) for node in nodes])
        singular = [not node.inspected or (node.point and node.point.kind in (Kind.BT, Kind.ZH)) for node in nodes]
        tests = [math.nan if skip else node.tests[LYAPUNOV] for node, skip in zip(nodes, singular, strict=True)]
        return {"omega": omega, "l1": np.array(tests) / omega**3}
