"""Curves of LP, BP and H points of a delay equation in two parameters. With d(s) = det D(s):

LP   u = (x, p)          f = 0, d(0) = 0
BP   as without delays
H    u = (x, kappa, p)   f = 0, d(s) + d(-s) = 0, (d(s) - d(-s)) / s = 0    at s^2 = -kappa; regular through BT
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from continuation.arrays import Array
from continuation.curves.branch_points import BranchPointCurve
from continuation.curves.follow import curve_on
from continuation.dynamics.delays.field import DelayField
from continuation.dynamics.delays.roots import Characteristic
from continuation.equilibria.newton.algebraic import AlgebraicNode, AlgebraicSystem, DenseLinearisation
from continuation.kinds import End, Kind, Stop
from continuation.model.field import Ranges
from continuation.options import Options
from continuation.solutions.point import Point
from continuation.solver.loop import both_ways
from continuation.solver.node import Node
from continuation.solver.path import Path
from continuation.solver.segment import Reject, Segment
from continuation.solver.system import System
from continuation.solver.zeros import inspecting, parameter_error, regular_zero

KINDS = Kind.LP, Kind.BP, Kind.H
FIRST_STEP = 0.03


class CurveNode(AlgebraicNode):
    roots: Array
    others: Array  # the roots but for those that define the curve
    tests: dict[Kind, float]

    def clone(self) -> "CurveNode":
        node = AlgebraicNode.clone(self)
        vars(node).update(vars(self))
        return node


def _equation(field: DelayField, u: Array) -> Characteristic:
    return Characteristic(field.delayed, u[: field.n], u[-2:])


def _parts(equation: Characteristic, kappa: float) -> Array:
    s = np.sqrt(complex(-kappa)) or 1e-30j
    ahead, behind = np.linalg.det(equation(np.array([s, -s])))
    return np.array([ahead + behind, (ahead - behind) / s]).real


class _Linearisation(DenseLinearisation):
    """The further rows are differenced, which costs no accuracy in the solution."""

    def __init__(self, field: DelayField, *, hopf: bool) -> None:
        super().__init__(field, field.n + 2 + hopf)
        self._field, self._hopf = field, hopf

    def _conditions(self, u: Array) -> Array:
        return _parts(_equation(self._field, u), u[-3] if self._hopf else 0)[: 1 + self._hopf]

    def evaluate(self, node: CurveNode) -> bool:
        if not super().evaluate(node):
            return False
        n, u = self._field.n, node.u
        with np.errstate(all="ignore"):
            rows = np.transpose(
                [self._conditions(u + h) - self._conditions(u - h) for h in np.diag(1e-6 / node.weights)]
            )
            sizes = abs(rows).max(axis=1)
            self.matrix[n:-1], self.vector[n:-1] = rows / sizes[:, None], 2e-6 * self._conditions(u) / sizes
        return bool(np.isfinite(self.matrix[n:-1]).all())


class DelayedCurve(AlgebraicSystem):
    def __init__(self, field: DelayField, options: Options, scales: Array, kind: Kind) -> None:
        self.kind, self.hopf = kind, kind == Kind.H
        super().__init__(field, options, scales, _Linearisation(field, hopf=self.hopf))

    def start_at(self, point: Point) -> CurveNode | None:
        """A regular node at the point, or just beside one of codimension two."""
        z = np.array([*point.state.values(), *(point.parameters[name] for name in self.field.ranges)])
        u, weights = z, self.weights_at(z)
        if self.hopf:
            kappa = _frequency(point) ** 2
            u, weights = (
                np.insert(z, -2, kappa),
                np.insert(weights, -2, 0.3 / (kappa or _equation(self.field, z).bound() ** 2)),
            )
        base = CurveNode(u, 1 / weights, weights)
        if not self.linearisation.evaluate(base):
            return None
        rows = self.linearisation.matrix[:-1]
        null = np.linalg.svd(rows / abs(rows).max(axis=1, keepdims=True).clip(1e-300))[2][-1]
        null *= math.copysign(1, null[-3 if self.hopf and not point.omega else -1])
        node = self.correct(base, u + 1e-4 * (len(point.ranges) > 1) * null / weights, null * weights)
        if node is not None:
            node.u[-2:] = node.u[-2:].clip(self.field.lower, self.field.upper)
            self.inspect(node)
        return node

    def prepare(self, node: CurveNode) -> CurveNode:
        base = super().prepare(node)
        if self.hopf:
            base.weights[-3] = 1 / max(3 * node.u[-3], 0.8 / node.weights[-3])
        return base

    def _omega(self, node: CurveNode) -> float:
        return math.sqrt(max(node.u[-3], 0)) if self.hopf else 0.0

    def inspect(self, node: CurveNode) -> None:
        equation = _equation(self.field, node.u)
        node.roots = others = equation.roots()
        s = np.sqrt(complex(-node.u[-3])) if self.hopf else 0
        for own in (s, -s)[: 1 + self.hopf]:
            others = np.delete(others, abs(others - own).argmin()) if len(others) else others
        even, odd = _parts(equation, 0)
        node.others, node.inspected, node.tests = others, True, {Kind.BT: node.u[-3] if self.hopf else odd}
        if omega := self._omega(node):
            node.tests |= {Kind.ZH: even, Kind.GH: equation.hopf_facts(omega)["l1"]}

    def special_points(self, segment: Segment) -> list[CurveNode]:
        a, b = segment.a, segment.b
        changed = [kind for kind in a.tests if a.tests[kind] * b.tests.get(kind, 0) < 0]
        if self.hopf and Kind.BT in changed:
            segment.doubt(1e-2)
        found = [self._located(segment, kind, _test_of(kind)) for kind in changed]
        heading = (a.tangent * b.weights**2)[-2:]
        if not self.hopf and heading @ b.tangent[-2:] < 0:
            found.append(self._located(segment, Kind.CP, lambda node: heading @ node.tangent[-2:] / segment.pace(node)))
        before, after = (int((node.others.real > 0).sum()) for node in (a, b))
        if abs(after - before) > 2:
            segment.doubt(1e-5)
        if abs(after - before) == 2:
            rank = min(before, after)
            found.append(self._located(segment, Kind.HH if self.hopf else Kind.ZH, lambda node: _real_part(node, rank)))
        return [node for node in found if node is not None]

    def _located(self, segment: Segment, kind: Kind, test: Callable[[CurveNode], float]) -> CurveNode | None:
        """None at a pole, which l1 has at ZH and in the resonance 1:2."""
        ends = test(segment.a), test(segment.b)
        try:
            zero = regular_zero(self, segment, inspecting(self, test), ends, 1e-10)
        except Reject:
            if kind == Kind.GH and segment.length < 1e-3:
                return None
            raise
        if not abs(inspecting(self, test)(zero.node)) <= 1e-4 * max(map(abs, ends)):
            return None
        facts: dict[str, Any] = {"l1": 0.0} if kind == Kind.GH else {"l1": None}
        if kind == Kind.BT:
            facts["omega"] = None
        elif kind == Kind.ZH and not self.hopf:
            facts["omega"] = abs(zero.node.others[abs(zero.node.others.real).argmin()].imag)
        return self.mark(zero.node, kind, parameter_error(self, segment, zero), criticality=None, detail="", **facts)

    def terminal(self, node: CurveNode) -> End | None:
        return (
            End(Stop.SPECIAL_POINT, f"BT at {self.place(node)}") if self.hopf and node.point.kind == Kind.BT else None
        )

    def _facts(self, node: CurveNode) -> dict[str, Any]:
        omega = self._omega(node)
        return _equation(self.field, node.u).hopf_facts(omega) if omega else {}

    def describe(self, node: CurveNode) -> Point:
        return self.point(node.u[: self.field.n], node, kind=self.kind, eigenvalues=node.roots, **self._facts(node))

    def columns(self, nodes: Sequence[CurveNode]) -> dict[str, Array]:
        if not self.hopf:
            return {}
        l1 = [self._facts(node).get("l1", math.nan) for node in nodes]
        return {"omega": np.array([*map(self._omega, nodes)]), "l1": np.array(l1)}

    def read_row(self, row: Mapping[str, Any]) -> CurveNode:
        return CurveNode(*np.zeros((3, self.field.n + 2 + self.hopf)))


class DelayedBranchPoints(BranchPointCurve):
    """The eigenvalues of its Jacobian are no roots, so nothing is sought along it."""

    def inspect(self, node: Node) -> None:
        node.tests, node.inspected = [], True

    def special_points(self, segment: Segment) -> list[Node]:
        return []

    def outline(self, node: Node) -> Point:
        point = super().outline(node)
        point.eigenvalues = _equation(self.field, node.u).roots()
        return point


def curve_system(field: DelayField, options: Options, scales: Array, kind: Kind) -> System:
    return (
        DelayedBranchPoints(field, options, scales) if kind == Kind.BP else DelayedCurve(field, options, scales, kind)
    )


def curve_from(point: Point, kind: Kind, ranges: Ranges, options: Options) -> Path:
    assert point.scales is not None
    system = curve_system(DelayField.at(point, ranges), options, point.scales, kind)
    if kind == Kind.BP:
        return curve_on(system, point)
    if (start := system.start_at(point)) is None:
        end = End(Stop.NO_START, f"{kind} curve from {point.kind} at {system.field.place(system.field.defaults)}")
        return Path(system, [], (end, end))
    return both_ways(system, start, FIRST_STEP)


def _frequency(point: Point) -> float:
    """Of the Hopf curve that starts there. From a double Hopf point, that is the other one."""
    if point.kind != Kind.HH or point.eigenvalues is None:
        return point.omega or 0.0
    upper = point.eigenvalues[point.eigenvalues.imag > 0]
    others = np.delete(upper, abs(upper - 1j * (point.omega or 0)).argmin())
    return float(others[abs(others.real).argmin()].imag)


def _test_of(kind: Kind) -> Callable[[CurveNode], float]:
    return lambda node: node.tests.get(kind, math.nan)


def _real_part(node: CurveNode, rank: int) -> float:
    if rank >= len(node.others):
        raise Reject
    return float(node.others[rank].real)
