"""Curves of a map in two parameters: the orbit's equations, and one more that makes a matrix A(M) singular.

    LP, LPC   A = M - I
    PD        A = M + I
    NS        A V = M V M' - V on antisymmetric V, which has the eigenvalues m_i m_j - 1

That equation is g = 0, where g is the least singular value of A with the sign of det A: it is smooth through zero, and
dg = w' dA v for the singular vectors w and v.
"""

import math
from itertools import islice
from typing import Any

import numpy as np

from continuation.arrays import Array
from continuation.curves.codimension_two import Watch, beside, ends_curve
from continuation.curves.follow import CURVES_FROM
from continuation.cycles.families.start import field_of
from continuation.dynamics.maps.families import points_of
from continuation.dynamics.maps.multipliers import multipliers
from continuation.dynamics.maps.normal_forms import Iterate, circle_facts, flip_facts, fold_facts
from continuation.dynamics.maps.orbits import OrbitSystem
from continuation.dynamics.maps.shooting import Shooting, ShootingLinearisation
from continuation.equilibria.newton.algebraic import AlgebraicNode
from continuation.kinds import End, Kind, Stop
from continuation.model.field import Field, Ranges
from continuation.options import Options
from continuation.solutions.point import Point
from continuation.solver.limits import pin
from continuation.solver.loop import Continuation, both_ways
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
        self.watch = Watch(self, self._exponents, self._cubic, 1e-10 + 100 * field.noise)

    def _exponents(self, node: Node) -> Array:
        values = multipliers(self.shooting.factors(node.u))
        return np.log(abs(values) + 1e-300) + 1j * np.angle(values)

    def _cubic(self, node: Node, angle: float) -> tuple[float, float]:
        local = Iterate(self.shooting, node.u, node.weights)
        facts = flip_facts(local) if self.kind == Kind.PD else circle_facts(local, angle)
        value = facts["coefficients"]["c"] if self.kind == Kind.PD else facts["l1"]
        return value, abs(value) if facts["criticality"] == "degenerate" else 0.0

    def begin_at(self, node: Node) -> None:
        """Deep in a cascade, an orbit is close to one of a shorter period from the start."""
        self.inspect(node)
        self._collapsed = [min(COLLAPSED, 3e-3 * abs(splitting).max()) for splitting in self._splittings(node)]

    def _splittings(self, node: Node) -> list[Array]:
        return [self.shooting.splitting(node.u, node.weights, divisor) for divisor in self.shooting.divisors]

    def inspect(self, node: Node) -> None:
        node.inspected = True

    def special_points(self, segment: Segment) -> list[Node]:
        """No step may pass an orbit of a shorter period, so that the steps close in on it."""
        for before, after, least in zip(*map(self._splittings, (segment.a, segment.b)), self._collapsed, strict=True):
            if before @ after <= 0 or abs(after).max() < least:
                raise Reject
        return self.watch.special_points(segment)

    def terminal(self, node: Node) -> End | None:
        kind = node.point.kind
        return End(Stop.SPECIAL_POINT, f"{kind} at {self.place(node)}") if ends_curve(self.kind, kind) else None

    def near_arrival(self, path: list[Node]) -> Arrival | None:
        node = path[-1]
        for divisor, splitting, least in zip(
            self.shooting.divisors, self._splittings(node), self._collapsed, strict=True
        ):
            if abs(splitting).max() < 10 * least:
                if self.kind == Kind.LPC and 2 * divisor == self.shooting.period and (end := self._doubling(node)):
                    return Arrival(End(Stop.SPECIAL_POINT, f"GPD at {self.place(end)}"), end)
                return Arrival(End(Stop.SPECIAL_POINT, f"period {divisor} at {self.place(node)}"))
        return None

    def _doubling(self, node: Node) -> Node | None:
        """The GPD point in which a fold of doubled orbits ends, from the PD curve that passes close by."""
        half = MapCurve(self.field, self.options, self.scales, self.shooting.period // 2, Kind.PD)
        start = _first_node(half, self.shooting.points(node.u)[: half.shooting.period], node.u[-2:])
        for backwards in (False, True) if start else ():
            for other in islice(Continuation(half, start, 1e-3, backwards=backwards), 3):
                if other.point is not None and other.point.kind == Kind.GPD:
                    return node.as_limit(u=np.append(other.u[:-2], other.u), point=other.point)
        return None

    def _facts(self, node: Node) -> dict[str, Any]:
        local = Iterate(self.shooting, node.u, node.weights)
        if self.kind == Kind.NS:
            return circle_facts(local, self.watch.pair(node).angle)
        return flip_facts(local) if self.kind == Kind.PD else fold_facts(local)

    def describe(self, node: Node) -> Point:
        error = (node.accuracy + self.field.noise + 1e-14) / node.weights.item(-2)
        return self.orbit_point(node, self.shooting, kind=Kind(self.kind), error=error, **self._facts(node))

    def columns(self, nodes: Any) -> dict[str, Array]:
        facts = list(map(self._facts, nodes)) if self.kind == Kind.NS else []
        added = {name: np.array([each[name] for each in facts]) for name in ("omega", "l1") if facts}
        return super().columns(nodes) | added


def curves_from(point: Point) -> tuple[Kind, ...]:
    """The curves that can be started at a point; the first is the default."""
    if point.kind in KINDS:
        return (point.kind,)
    if point.kind is None or point.kind in (Kind.BP, Kind.BPC):
        return ()
    fold = Kind.LPC if point.period or point.kind == Kind.GPD else Kind.LP
    return tuple(fold if kind == Kind.LPC else kind for kind in CURVES_FROM.get(point.kind, ()))


def obstacle(point: Point) -> str:
    """Why no curve is started there; empty if one is."""
    if not curves_from(point) or point.detail in ("corner", "multiple"):
        points = f"{point.detail + ' ' if point.kind in KINDS else ''}{point.kind} points"
    elif point.kind == Kind.NS and len(point.state) > MOST_STATES:
        points = f"NS points in more than {MOST_STATES} states"
    else:
        return ""
    return f"a map's {points} are not continued in two parameters"


def _first_node(system: MapCurve, points: Array, parameters: Array) -> Node | None:
    guess = system.node_at(points, parameters)
    for index in (-1, -2):  # hold the second parameter, unless the curve runs along the first
        guess.tangent = np.eye(1, len(guess.u), len(guess.u) + index)[0] / guess.weights
        node = pin(system, guess, guess.u, index)
        if node is not None and node.orientation and abs(node.direction * node.weights)[index] > 1e-6:
            system.begin_at(node)
            return node
    return None


def _displaced(system: MapCurve, points: Array, multiplier: float, distance: float) -> Node | None:
    """The fold that lies this far along the critical eigenvector from a cusp, or from a GPD point's orbit."""
    field, n = system.field, system.field.n
    guess, shooting = system.node_at(points, field.defaults), system.shooting
    own = shooting if multiplier > 0 else Shooting(field, shooting.period // 2)
    q = Iterate(own, np.append(guess.u[: own.size], field.defaults), guess.weights).eigenvectors(multiplier)[0].real
    shifts = [q / abs(q * guess.weights[:n]).max()]
    for factor in shooting.factors(guess.u)[:-1]:
        shifts.append(factor @ shifts[-1])
    guess.tangent = np.append(shifts, [0, 0])
    node = system.correct(guess, guess.u + distance * guess.tangent, guess.across)
    if node is None or not system.in_range(node):
        return None
    system.begin_at(node)
    return node


def curve_from(point: Point, kind: Kind, ranges: Ranges, options: Options) -> Path:
    """A curve that cannot start has no rows, and its ends say why."""
    field, scales = field_of(point, ranges)
    doubled = (point.kind, kind) == (Kind.GPD, Kind.LPC)
    points = np.tile(points_of(point, field), (1 + doubled, 1))
    system = MapCurve(field, options, scales, len(points), str(kind))
    if doubled or point.kind in (Kind.CP, Kind.CPC):
        starts = (_displaced(system, points, -1.0 if doubled else 1.0, distance) for distance in (2e-2, 4e-3))
        node = next(filter(None, starts), None)
    elif (node := _first_node(system, points, field.defaults)) and point.kind != kind:
        node = beside(system, node, system.watch)
    if node is not None:
        system.inspect(node)
        return both_ways(system, node, FIRST_STEP)
    end = End(Stop.NO_START, f"{kind} curve at {field.place(field.defaults)}")
    return Path(system, [], (end, end))
