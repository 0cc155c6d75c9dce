"""Curves of a map in two parameters: the orbit's equations, and one more that makes a matrix A(M) singular.

    LP, LPC   A = M - I
    PD        A = M + I
    NS        A V = M V M' - V on antisymmetric V, which has the eigenvalues m_i m_j - 1

That equation is g = 0, where g is the least singular value of A with the sign of det A: it is smooth through zero, and
dg = w' dA v for the singular vectors w and v. Points of codimension two are not located.
"""

import math
from typing import Any

import numpy as np

from continuation.arrays import Array
from continuation.cycles.families.start import field_of
from continuation.equilibria.algebraic import AlgebraicNode
from continuation.errors import InputError
from continuation.kinds import End, Kind, Stop
from continuation.maps.families import points_of, same_map_point
from continuation.maps.multipliers import multipliers
from continuation.maps.normal_forms import Iterate, circle_facts, flip_facts, fold_facts
from continuation.maps.orbits import OrbitSystem
from continuation.maps.shooting import Shooting, ShootingLinearisation
from continuation.model.field import Field, Ranges
from continuation.options import Options
from continuation.solutions.check import Remark
from continuation.solutions.point import Point
from continuation.solver.limits import pin
from continuation.solver.loop import both_ways
from continuation.solver.node import Node
from continuation.solver.path import Path
from continuation.solver.segment import Reject, Segment
from continuation.solver.system import Arrival

KINDS = Kind.LP, Kind.LPC, Kind.PD, Kind.NS
FIRST_STEP = 0.02
MOST_STATES = 30  # of a curve of NS points, whose A has n (n - 1) / 2 rows
COLLAPSED = 3e-4  # scaled distance from an orbit of a shorter period, at which a curve ends


class _Critical(ShootingLinearisation):
    def __init__(self, shooting: Shooting, kind: str, scales: Array) -> None:
        super().__init__(shooting)
        self.kind, self.ratios = kind, scales / scales[:, None]  # M times these is in scaled states

    def evaluate(self, node: AlgebraicNode) -> bool:
        if not super().evaluate(node):
            return False
        shooting, field, n = self.shooting, self.shooting.field, self.shooting.field.n
        factors, before = shooting.factors(node.u), [np.eye(n)]
        for factor in factors:
            before.append(factor @ before[-1])
        if not abs(before[-1]).max() < 1e100:
            return False
        value, by_matrix = self._condition(before.pop() * self.ratios)
        # dg = <G, dM> = sum of <L_i' G R_i', dJ_i>, with the products L_i after and R_i before J_i.
        pulled, by_factor = by_matrix * self.ratios, np.empty(factors.shape)
        for i in reversed(range(len(factors))):
            by_factor[i], pulled = pulled @ before[i].T, factors[i].T @ pulled
        directions = np.concatenate([by_factor, np.zeros((len(factors), n, field.k))], axis=2)
        sites = np.repeat(shooting.sites(node.u)[:, None], n, axis=1)
        by_site = np.einsum("irrj->ij", field.curvature(sites, directions))
        gradient = np.append(by_site[:, :n], by_site[:, n:].sum(axis=0))
        self.vector[shooting.size], self.matrix[shooting.size] = value, gradient / node.weights
        return bool(np.isfinite(gradient).all())

    def _condition(self, m: Array) -> tuple[float, Array]:
        """g, and its gradient G by the entries of M."""
        if self.kind != Kind.NS:
            value, w, v = _least(m + (1 if self.kind == Kind.PD else -1) * np.eye(len(m)))
            return value, np.outer(w, v)
        i, j = np.triu_indices(len(m), 1)
        value, w, v = _least(m[i][:, i] * m[j][:, j] - m[i][:, j] * m[j][:, i] - np.eye(len(i)))
        left, right = np.zeros((2, *m.shape))
        left[i, j], right[i, j] = w, v
        return value, (left - left.T) @ m @ (right - right.T).T


def _least(matrix: Array) -> tuple[float, Array, Array]:
    left, singular, right = np.linalg.svd(matrix)
    sign = math.copysign(1, np.linalg.det(left @ right))
    return sign * singular.item(-1), sign * left[:, -1], right[-1]


class MapCurve(OrbitSystem):
    def __init__(self, field: Field, options: Options, scales: Array, period: int, kind: str) -> None:
        self.shooting, self.kind = Shooting(field, period), str(kind)
        super().__init__(field, options, scales, _Critical(self.shooting, kind, scales))
        self._collapsed: list[float] = []  # for each divisor of the period, the splitting at which the curve ends

    def _cosine(self, node: Node) -> float:
        """Of the angle of the two multipliers whose product is 1; beyond 1 in magnitude once they are real."""
        values = multipliers(self.shooting.factors(node.u))
        i, j = np.triu_indices(len(values), 1)
        pair = abs(values[i] * values[j] - 1).argmin()
        return float((values[i[pair]] + values[j[pair]]).real) / 2

    def begin_at(self, node: Node) -> None:
        """Deep in a cascade, an orbit is close to one of a shorter period from the start."""
        self.inspect(node)
        self._collapsed = [min(COLLAPSED, 3e-3 * abs(splitting).max()) for splitting in self._splittings(node)]

    def _splittings(self, node: Node) -> list[Array]:
        return [self.shooting.splitting(node.u, node.weights, divisor) for divisor in self.shooting.divisors]

    def inspect(self, node: Node) -> None:
        node.inspected = True

    def special_points(self, segment: Segment) -> list[Node]:
        """No step may pass the end of the curve, so that the steps close in on it."""
        if self.kind == Kind.NS and abs(self._cosine(segment.b)) >= 1:
            raise Reject
        for before, after, least in zip(*map(self._splittings, (segment.a, segment.b)), self._collapsed, strict=True):
            if before @ after <= 0 or abs(after).max() < least:
                raise Reject
        return []

    def near_arrival(self, path: list[Node]) -> Arrival | None:
        node = path[-1]
        if self.kind == Kind.NS and abs(cosine := self._cosine(node)) > 1 - 1e-6:
            return Arrival(End(Stop.SPECIAL_POINT, f"1:{1 if cosine > 0 else 2} resonance at {self.place(node)}"))
        for divisor, splitting, least in zip(
            self.shooting.divisors, self._splittings(node), self._collapsed, strict=True
        ):
            if abs(splitting).max() < 10 * least:
                return Arrival(End(Stop.SPECIAL_POINT, f"period {divisor} at {self.place(node)}"))
        return None

    def _facts(self, node: Node) -> dict[str, Any]:
        local = Iterate(self.shooting, node.u, node.weights)
        if self.kind == Kind.NS:
            return circle_facts(local, math.acos(min(max(self._cosine(node), -1), 1)))
        return flip_facts(local) if self.kind == Kind.PD else fold_facts(local)

    def describe(self, node: Node) -> Point:
        error = (node.accuracy + self.field.noise + 1e-14) / node.weights.item(-2)
        return self.orbit_point(node, self.shooting, kind=Kind(self.kind), error=error, **self._facts(node))

    def columns(self, nodes: Any) -> dict[str, Array]:
        facts = list(map(self._facts, nodes)) if self.kind == Kind.NS else []
        added = {name: np.array([each[name] for each in facts]) for name in ("omega", "l1") if facts}
        return super().columns(nodes) | added


def _obstacle(point: Point) -> str | None:
    if point.kind not in KINDS or point.detail in ("corner", "multiple"):
        return f"{point.detail + ' ' if point.kind in KINDS else ''}{point.kind} points"
    if point.kind == Kind.NS and len(point.state) > MOST_STATES:
        return f"NS points in more than {MOST_STATES} states"
    return None


def curve_from(point: Point, ranges: Ranges, options: Options) -> Path:
    """A curve that cannot start has no rows, and its ends say why."""
    if obstacle := _obstacle(point):
        raise InputError(f"a map's {obstacle} are not continued in two parameters")
    field, scales = field_of(point, ranges)
    points = points_of(point, field)
    system = MapCurve(field, options, scales, len(points), str(point.kind))
    guess = system.node_at(points, field.defaults)
    for index in (-1, -2):  # hold the second parameter, unless the curve runs along the first
        guess.tangent = np.eye(1, len(guess.u), len(guess.u) + index)[0] / guess.weights
        node = pin(system, guess, guess.u, index)
        if node is not None and node.orientation and abs(node.direction * node.weights)[index] > 1e-6:
            system.begin_at(node)
            return both_ways(system, node, FIRST_STEP)
    end = End(Stop.NO_START, f"{point.kind} curve at {field.place(field.defaults)}")
    return Path(system, [], (end, end))


def all_curves(points: list[Point], ranges: Ranges, options: Options) -> tuple[list[Path], list[str]]:
    """The curves through these special points, each once, and notes on the rest."""
    curves: list[Path] = []
    notes: list[str] = [Remark("points of codimension two are not sought on the curves of a map")]
    for point in sorted(points, key=lambda point: point.period or 1):
        if obstacle := _obstacle(point):
            notes += [f"a map's {obstacle} are not continued in two parameters"] * (point.kind != Kind.EV)
        elif any(_visits(curve, point) for curve in curves):
            continue
        elif (halted := options.halted()) or len(curves) >= options.max_branches:
            notes.append(f"curves may be missing: {halted.cause if halted else 'raise `max_branches`'}")
            break
        elif len(curve := curve_from(point, ranges, options)):
            curves.append(curve)
        else:
            notes.append(f"a curve could not be started: {curve.ends[0].detail}")
    return curves, list(dict.fromkeys(notes))


def _visits(curve: Path, point: Point) -> bool:
    if curve.kind != point.kind or curve._system.shooting.period != (point.period or 1):
        return False
    nodes = (node for name in curve.ranges for node in curve._nodes_at(name, point.parameters[name], quiet=True))
    return any(same_map_point(curve._described(node), point) for node in nodes)
