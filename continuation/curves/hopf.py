"""Curves of Hopf points, with their generalised, zero-Hopf and double Hopf points. They end at BT points."""

import math
from collections.abc import Sequence

import numpy as np

from continuation.curves import normal_forms
from continuation.curves.critical import NOISE, SHORT, VALUE, CriticalCurve, examine, mark_crossings, reborder, watch
from continuation.equilibria.algebraic import STATE_STRIDE, foresee
from continuation.equilibria.corrector import correct
from continuation.equilibria.normal_forms import hopf_facts, lyapunov, normalise
from continuation.model.compiled import ROUGHNESS, STATES
from continuation.native import Array, kernel
from continuation.native.records import matrix, vector
from continuation.results.kinds import End, Kind, Stop
from continuation.results.point import Point
from continuation.solver.node import NULL, RATE, TESTS, WEIGHTS, Node, U
from continuation.solver.probes import Probe, entry
from continuation.solver.segment import Segment, Zero
from continuation.solver.stepping import EVENTFUL
from continuation.solver.system import Kernels, Reject

LYAPUNOV = 0  # the test l1 omega^3, which stays finite towards a Bogdanov-Takens point


@kernel
def _prepare(problem: Array, node: Array, out: Array) -> int:
    n = int(problem[STATES])
    reborder(problem, node, out)
    size = max(vector(node, U)[n], 0.9 / (STATE_STRIDE * vector(node, WEIGHTS)[n]))
    vector(out, WEIGHTS)[n], out[RATE] = 1 / (STATE_STRIDE * size), math.sqrt(size)
    return len(node)


@kernel
def _inspect(problem: Array, node: Array) -> int:
    null, tests, u, weights = matrix(node, NULL), matrix(node, TESTS), vector(node, U), vector(node, WEIGHTS)
    n = null.shape[1]
    tests[VALUE, LYAPUNOV], tests[NOISE, LYAPUNOV] = math.nan, 0.0
    if u[n] > 0:
        omega, pair = math.sqrt(u[n]), np.empty((2, n), np.complex128)
        turn = omega / node[RATE]
        for i in range(n):
            pair[0, i], pair[1, i] = complex(null[0, i], turn * null[1, i]), complex(null[2, i], -null[3, i] / turn)
        normalise(problem, weights, pair)
        l1, size = lyapunov(problem, node, omega, pair)
        tests[VALUE, LYAPUNOV] = l1 * omega**3
        tests[NOISE, LYAPUNOV] = max(1e-11, 10 * problem[ROUGHNESS] ** 0.7) * size * omega**3
    return watch(problem, node)


@kernel
def _examine(problem: Array, before: Array, a: Array, b: Array) -> int:
    return examine(problem, before, a, b) if vector(b, U)[int(problem[STATES])] > 0 else EVENTFUL


class HopfCurve(CriticalCurve):
    """u = (x, kappa, p1, p2) with kappa = omega^2. Beyond kappa = 0 lie neutral saddles, which are not followed."""

    kind = "H"
    kernels = Kernels(_prepare, correct, _inspect, _examine, foresee)
    compiled = True
    blocks, own_tests = 2, 1
    pair_crossing = Kind.HH

    def settings(self) -> tuple[dict[int, float], dict[int, Array]]:
        self.field.with_cubic()
        return super().settings()

    def guess_at(self, z: Array, omega: float) -> Node:
        n, weights = self.field.n, self.weights_at(z)
        node = self.bordered(
            np.concatenate([z[:n], [omega**2], z[n:]]), np.concatenate([weights[:n], [1.0], weights[n:]]), omega
        )
        node.weights[n] = 1 / (STATE_STRIDE * node.rate**2)
        return node

    def kappa(self, node: Node) -> float:
        return node.u.item(self.field.n)

    def omega(self, node: Node) -> float:
        return math.sqrt(max(self.kappa(node), 0.0))

    def special_points(self, segment: Segment) -> list[Node]:
        if self.kappa(segment.b) > 0:
            return super().special_points(segment)
        zero = self.locate(segment, Probe(entry, (float(U), float(self.field.n)), inspects=False))
        almost = segment.solve(0.98 * zero.position)
        self.inspect(almost)
        if segment.length > SHORT and mark_crossings(segment.a.record, almost.record):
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
            zero = self.locate(segment, self.test(real_crossing))
            return [self.mark_zero(segment, zero, Kind.ZH, omega=self.omega(zero.node))]
        if not segment.b.verdicts[LYAPUNOV]:
            return []
        zero = self.locate(segment, self.test(LYAPUNOV))
        node, ends = zero.node, [abs(each.tests.item(LYAPUNOV)) for each in (segment.a, segment.b)]
        (value, noise), omega = node.tests[:, LYAPUNOV].tolist(), self.omega(node)
        if abs(value) > 1e-3 * max(ends) + noise:
            return []  # a pole
        coefficients = {"l2": normal_forms.second_lyapunov(self.field, node, omega)}
        zero.error += 1e-4 * noise / sum(ends)
        facts = {"omega": omega, "l1": value / omega**3, "criticality": "degenerate", "coefficients": coefficients}
        return [self.mark_zero(segment, zero, Kind.GH, **facts)]

    def mark_pair(self, segment: Segment, zero: Zero, omega: float) -> Node:
        low, high = sorted((omega, self.omega(zero.node)))
        # `omega` is that of the other pair, so that a curve started here is the other Hopf curve.
        return self.mark_zero(segment, zero, Kind.HH, omega=omega, coefficients={"omega1": high, "omega2": low})

    def describe(self, node: Node) -> Point:
        point, omega = self.outline(node), self.omega(node)
        for name, value in (hopf_facts(self.field, node, omega, self.scales) if omega else {}).items():
            setattr(point, name, value)
        return point

    def columns(self, nodes: Sequence[Node]) -> dict[str, Array]:
        omega = np.array([self.omega(node) for node in nodes])
        singular = [not node.inspected or (node.point and node.point.kind in (Kind.BT, Kind.ZH)) for node in nodes]
        tests = [math.nan if skip else node.tests.item(LYAPUNOV) for node, skip in zip(nodes, singular, strict=True)]
        return {"omega": omega, "l1": np.array(tests) / omega**3}
