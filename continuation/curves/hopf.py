"""Curves of Hopf points, with their generalised, zero-Hopf and double Hopf points. They end at BT points."""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from continuation.curves import normal_forms
from continuation.curves.critical import SHORT, CriticalCurve
from continuation.equilibria.algebraic import STATE_STRIDE, Borders
from continuation.equilibria.nearby import initial_borders
from continuation.equilibria.normal_forms import Linearisation, first_lyapunov, hopf_facts
from continuation.native import Array
from continuation.results.kinds import End, Kind, Stop
from continuation.results.point import Point
from continuation.solver.segment import Segment, Zero
from continuation.solver.system import Node, Reject

LYAPUNOV = 0  # the test l1 omega^3, which stays finite towards a Bogdanov-Takens point


class HopfCurve(CriticalCurve):
    """u = (x, kappa, p1, p2) with kappa = omega^2. Beyond kappa = 0 lie neutral saddles, which are not followed."""

    kind = "H"
    blocks = 2
    pair_crossing = Kind.HH

    def guess_at(self, z: Array, omega: float) -> Node:
        n, weights = self.field.n, self.weights_at(z)
        borders = Borders(*initial_borders(self.field.jet(z)[1], weights[:n], 1j * omega))
        weights = np.insert(weights, n, 1 / (STATE_STRIDE * borders.rate**2))
        return Node(np.insert(z, n, omega**2), 1 / weights, weights, borders)

    def kappa(self, node: Node) -> float:
        return float(node.u[self.field.n])

    def omega(self, node: Node) -> float:
        return math.sqrt(max(self.kappa(node), 0.0))

    def critical(self, node: Node) -> list[complex]:
        root = cmath.sqrt(-self.kappa(node))
        return [root, -root]

    def eigenvectors(self, node: Node, local: Linearisation) -> tuple[Array, Array]:
        v1, v2, w1, w2 = node.work[1]
        turn = 1j * self.omega(node) / node.frame.rate
        return local.normalised(v1 + turn * v2, w1 + w2 / turn)

    def own_tests(self, node: Node) -> tuple[list[float], list[float]]:
        omega = self.omega(node)
        if omega == 0:
            return [math.nan], [0.0]
        local = self.local(node)
        l1, size = first_lyapunov(local, omega, *self.eigenvectors(node, local))
        return [l1 * omega**3], [max(1e-11, 10 * self.field.equations.noise**0.7) * size * omega**3]

    def special_points(self, segment: Segment) -> list[Node]:
        if self.kappa(segment.b) > 0:
            return super().special_points(segment)
        ends = self.kappa(segment.a), self.kappa(segment.b)
        zero = segment.singular_zero(self.kappa) if segment.flipped else segment.zero(self.kappa, ends)
        almost = segment.solve(0.98 * zero.position)
        self.inspect(almost)
        last = Segment(self, segment.a, almost)
        if segment.length > SHORT and any(self.crosses(last, index) for index in range(len(almost.witness.tests))):
            raise Reject
        zero.node.u[self.field.n] = 0.0
        self.inspect(zero.node)
        return [self.mark_takens(segment, zero)]

    def terminal(self, node: Node) -> End | None:
        return End(Stop.SPECIAL_POINT, f"BT at {self.place(node)}") if self.kappa(node) == 0 else None

    def own_points(self, segment: Segment, real_crossing: int | None) -> list[Node]:
        if real_crossing is not None:
            if segment.length > 3e-3:  # l1 may have a pole here, which would hide a zero beside it
                raise Reject
            return [self.mark_zero(segment, self.locate(segment, self.test(real_crossing)), Kind.ZH)]
        if not self.crosses(segment, LYAPUNOV):
            return []
        zero = self.locate(segment, self.test(LYAPUNOV))
        node, ends = zero.node, [abs(each.witness.tests[LYAPUNOV]) for each in (segment.a, segment.b)]
        if abs(node.witness.tests[LYAPUNOV]) > 1e-3 * max(ends) + node.witness.noise[LYAPUNOV]:
            return []  # a pole
        local = self.local(node)
        l2 = normal_forms.second_lyapunov(local, self.omega(node), *self.eigenvectors(node, local))
        l1 = node.witness.tests[LYAPUNOV] / self.omega(node) ** 3
        zero = Zero(node, zero.position, zero.error + 1e-4 * node.witness.noise[LYAPUNOV] / sum(ends))
        return [self.mark_zero(segment, zero, Kind.GH, l1=l1, criticality="degenerate", coefficients={"l2": l2})]

    def mark_pair(self, segment: Segment, zero: Zero, omega: float) -> Node:
        low, high = sorted((omega, self.omega(zero.node)))
        # `omega` is that of the other pair, so that a curve started here is the other Hopf curve.
        return self.mark_zero(segment, zero, Kind.HH, omega=omega, coefficients={"omega1": high, "omega2": low})

    def prepare(self, node: Node) -> Node:
        fresh, n = super().prepare(node), self.field.n
        size = max(self.kappa(node), 0.9 / (STATE_STRIDE * node.weights[n]))
        fresh.weights[n] = 1 / (STATE_STRIDE * size)
        fresh.frame = Borders(fresh.frame.vectors, math.sqrt(size))
        return fresh

    def describe(self, node: Node) -> Point:
        point, omega = super().describe(node), self.omega(node)
        for name, value in (hopf_facts(self.local(node), omega, self.scales) if omega else {}).items():
            setattr(point, name, value)
        return point

    def columns(self, nodes: Sequence[Node]) -> dict[str, Array]:
        omega = np.array([self.omega(node) for node in nodes])
        singular = [node.witness is None or (node.point and node.point.kind in (Kind.BT, Kind.ZH)) for node in nodes]
        tests = [math.nan if skip else node.witness.tests[LYAPUNOV] for node, skip in zip(nodes, singular, strict=True)]
        return {"omega": omega, "l1": np.array(tests) / omega**3}
