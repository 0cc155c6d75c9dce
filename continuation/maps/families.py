"""Families of periodic orbits: how one starts, and every family of a diagram once."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from continuation.arrays import Array
from continuation.cycles.families.start import field_of
from continuation.equilibria.stability.spectrum import REAL
from continuation.errors import InputError
from continuation.kinds import End, Kind, Stop
from continuation.maps.normal_forms import Iterate
from continuation.maps.orbits import MOST_UNKNOWNS, longest_period
from continuation.maps.shooting import Shooting
from continuation.maps.system import PeriodicPoints
from continuation.model.field import Field, Ranges
from continuation.options import Options
from continuation.solutions.identity import same_point
from continuation.solutions.point import Point
from continuation.solver.limits import bound_reached, pin
from continuation.solver.loop import Continuation, both_ways
from continuation.solver.node import Node
from continuation.solver.path import Path
from continuation.solver.segment import Reject

FIRST_STEP = 0.01
DISTANCES = 3.1e-3, 3.1e-4, 3.1e-5, 3.1e-6, 3.1e-7  # scaled, of a first orbit from the point of its birth
SAME_ORBIT = 1e-6  # scaled gap
SHORT_PERIOD = 12  # a third of `max_branches` is kept for orbits up to this period, whose windows are the widest
WIDE = 2e-3  # share of the range; a family that is stable over more than this is always doubled
SIDE_DOUBLINGS = 2  # that are followed in a window, or from an orbit that is unstable already


def points_of(point: Point, field: Field) -> Array:
    """(k, n): the independent states along a fixed point or an orbit."""
    states = np.array([list(point.state.values())]) if point.orbit is None else point.orbit.samples[:-1]
    return states[:, field.kept]


def family_from(point: Point, ranges: Ranges, options: Options) -> Path:
    """Born at a PD or BPC point, or through any other orbit."""
    field, scales = field_of(point, ranges)
    points = points_of(point, field)
    period = len(points) * (2 if point.kind == Kind.PD else 1)
    if period == 1:
        raise InputError(
            f"a map's cycles start from a PD or BPC point, a cycle or a simulation, not from {point!r}; "
            f"an invariant circle is not continued"
        )
    if period * field.n > 5 * MOST_UNKNOWNS:
        raise InputError(f"a map's cycles are followed up to period times states = {5 * MOST_UNKNOWNS}")
    system = PeriodicPoints(field, options, scales, period)
    if point.kind == Kind.PD:
        path = doubled(system, point)
    elif point.kind == Kind.BPC and point.tangent is not None and ranges.keys() == point.ranges.keys():
        junction = system.node_at(points, field.defaults).copy(tangent=point.tangent, point=point)
        seed = next(switched(system, junction), None)
        path = seed and both_ways(system, seed, FIRST_STEP)
    else:
        path = through(system, points, field.defaults)
    end = End(Stop.NO_START, field.place(field.defaults))
    return Path(system, [], (end, end)) if path is None else path


def solved(system: PeriodicPoints, points: Array, parameters: Array) -> Node | None:
    """The orbit near these points, inspected."""
    guess = system.node_at(points, parameters)
    return _inspected(system, pin(system, guess, guess.u, -1))


def through(system: PeriodicPoints, points: Array, parameters: Array) -> Path | None:
    """A start on a special point is moved off it, so that the loop finds that point like any other."""
    node = solved(system, points, parameters)
    if node is not None and abs(node.spectrum[:, REAL]).min() > 1e-7:
        return both_ways(system, node, FIRST_STEP)
    guess = system.node_at(points, parameters)
    null = np.linalg.svd(system.shooting.jet(guess.u)[1] / guess.weights)[2][-1]
    seed = _seed(system, guess, null) or _seed(system, guess, -null)
    return both_ways(system, seed, FIRST_STEP) if seed and system.in_range(seed) else None


def doubled(system: PeriodicPoints, point: Point) -> Path | None:
    """The family that leaves a PD point along (v, -v), where v is the critical eigenvector carried round the orbit."""
    field, points = system.field, points_of(point, system.field)
    parameters = np.array([point.parameters[name] for name in field.ranges])
    birth = system.node_at(np.tile(points, (2, 1)), parameters)
    local = Iterate(Shooting(field, len(points)), np.append(points, parameters), birth.weights)
    vectors = [local.eigenvectors(-1.0)[0].real]
    for factor in local.factors[:-1]:
        vectors.append(factor @ vectors[-1])
    direction = np.append(np.multiply.outer([1, -1], vectors), 0) * birth.weights
    direction /= np.linalg.norm(direction)
    if (seed := _seed(system, birth, direction)) is None:
        return None
    birth = birth.as_limit(tangent=direction / birth.weights, point=point)
    origin = End(Stop.SPECIAL_POINT, f"PD at {system.place(birth)}")
    if not system.in_range(seed):
        return Path(system, [birth], (origin, bound_reached(system, birth)))
    step = 2.3 * float(np.linalg.norm((seed.u - birth.u) * birth.weights))
    nodes, end = Continuation(system, seed, step, may_close=False).run()
    return Path(system, [birth, seed, *nodes], (origin, end))


def switched(system: PeriodicPoints, junction: Node) -> Iterator[Node]:
    """Orbits just off a BPC point, on the other branches."""
    for direction in system.departures(junction):
        seed = _seed(system, junction, direction)
        if seed is not None and system.in_range(seed) and not system.may_be_outside(seed):
            yield seed


def _seed(system: PeriodicPoints, origin: Node, direction: Array) -> Node | None:
    """So close that the critical multiplier has hardly moved: in a cascade the next point is never far."""
    weights = origin.weights
    for distance in DISTANCES:
        guess = origin.u + distance * np.where(abs(direction) < 1e-9, 0, direction) / weights
        seed = _inspected(system, system.correct(origin, guess, direction * weights))
        if seed is None or abs((seed.u - guess) * weights).max() > 0.3 * distance:
            continue
        if abs(seed.spectrum[:, REAL]).min() < 0.01:
            return seed
    return None


def _inspected(system: PeriodicPoints, node: Node | None) -> Node | None:
    if node is None or not node.orientation:
        return None
    try:
        system.inspect(node)
    except Reject:
        return None
    return node


def same_map_point(a: Point, b: Point) -> bool:
    """Whichever of its points each orbit begins with."""
    if a.period != b.period or a.kind != b.kind:
        return False
    states = a.orbit.samples[:-1].tolist() if a.orbit else [list(a.state.values())]
    other = replace(b, orbit=None)
    shifts = (replace(a, orbit=None, state=dict(zip(a.state, state, strict=True))) for state in states)
    return any(same_point(shifted, other) for shifted in shifts)


class Families:
    """The families found so far. `fixed` gives the branches of fixed points that are known by then."""

    def __init__(self, first: PeriodicPoints, fixed: Callable[[], list[Path]]) -> None:
        self.field, self.options, self.scales, self._fixed = first.field, first.options, first.first_scales, fixed
        self.longest = longest_period(self.field.n)
        self.branches: list[Path] = []
        self.notes: list[str] = []
        self._seen: set[Point] = set()
        self._leads: deque[tuple[Path, Node, int]] = deque()  # each with the doublings that it may still undergo
        self._left: list[Point] = []  # PD points whose family is not followed
        self._systems: dict[int, PeriodicPoints] = {}

    def system(self, period: int) -> PeriodicPoints:
        return PeriodicPoints(self.field, self.options, self.scales, period, budget=True)

    def solver(self, period: int) -> PeriodicPoints:
        """For single orbits, so that it can be shared."""
        if period not in self._systems:
            self._systems[period] = self.system(period)
        return self._systems[period]

    def solved(self, points: Array, value: float) -> Node | None:
        return solved(self.solver(len(points)), points, np.array([value]))

    def knows(self, node: Node) -> bool:
        period = (len(node.u) - 1) // self.field.n
        paths = self.branches if period > 1 else self._fixed()
        return any(
            path.system.shooting.phase(other.u, node.u, node.weights)[1] < SAME_ORBIT
            for path in paths
            if path.system.shooting.period == period
            for other in path.nodes_at_quietly(node.u.item(-1))
        )

    def include(self, points: Array, value: float) -> bool:
        """Follow the family through an orbit that was found by other means."""
        if (
            not self._has_room(len(points))
            or (path := through(self.system(len(points)), points, np.array([value]))) is None
        ):
            return False
        self._add(path, SIDE_DOUBLINGS)
        return True

    def follow_leads(self) -> None:
        for path in self._fixed():
            self._take_leads(path, self.longest)
        while self._leads:
            path, node, doublings = self._leads.popleft()
            if node.point.kind == Kind.PD:
                self._double(node.point, doublings)
                continue
            system = self.system(path.system.shooting.period)
            for seed in switched(system, node):
                if not self.knows(seed) and self._has_room(system.shooting.period):
                    self._add(both_ways(system, seed, FIRST_STEP), doublings)

    def _double(self, point: Point, doublings: int) -> None:
        period = 2 * int(point.period or 1)
        if point.detail == "multiple":
            place = self.field.place(np.array([point.parameters[name] for name in self.field.ranges]))
            self.notes.append(f"several multipliers are -1 at {place}: unstable doubled cycles may be missing")
        if self._is_doubled(point):
            return
        if period > self.longest or doublings <= 0:
            self._left.append(point)
        elif self._has_room(period):
            if (path := doubled(self.system(period), point)) is None:
                self._left.append(point)
            else:
                self._add(path, doublings - 1)

    def _is_doubled(self, point: Point) -> bool:
        period = 2 * (point.period or 1)
        ends = (path.nodes[row] for path in self.branches if path.system.shooting.period == period for row in (0, -1))
        return any(node.point is not None and same_map_point(node.point, point) for node in ends)

    def _add(self, path: Path, doublings: int) -> None:
        self.branches.append(path)
        self._take_leads(path, doublings)
        for node in path.nodes[0], path.nodes[-1]:  # a family that was met first leads to the one that it doubles
            if (point := node.point) and 1 < (point.period or 1) < path.system.shooting.period:
                points, value = points_of(point, self.field), node.u.item(-1)
                if (parent := self.solved(points, value)) is not None and not self.knows(parent):
                    self.include(points, value)

    def _take_leads(self, path: Path, doublings: int) -> None:
        nodes, period = path.nodes, path.system.shooting.period
        stable = [node.u.item(-1) for node in nodes if node.stable]
        if stable and np.ptp(stable) > WIDE * (self.field.upper - self.field.lower).item():
            doublings = max(doublings, 1)
        for row, point in path.special_rows.items():
            if point.kind in (Kind.PD, Kind.BPC) and point not in self._seen and (point.period or 1) == period:
                self._seen.add(point)
                among_stable = any(node.stable for node in nodes[max(row - 1, 0) : row + 2])
                self._leads.append((path, nodes[row], doublings if among_stable else min(doublings, SIDE_DOUBLINGS)))

    def _has_room(self, period: int) -> bool:
        note = None
        if halted := self.options.halted():
            note = f"families of cycles may be missing: {halted.cause}"
        elif (period & -period).bit_length() - 1 > self.options.doublings(period):  # the factors 2 in the period
            note = "longer doubled cycles were not followed; raise `max_doublings`"
        elif len(self.branches) >= self.options.max_branches * (1 if period <= SHORT_PERIOD else 2 / 3):
            note = "some families of cycles were not followed; raise `max_branches`"
        if note and note not in self.notes:
            self.notes.append(note)
        return note is None

    def finish(self) -> None:
        """Let branches that meet share the one point, that of the shortest period; and note what was left."""
        known: list[Point] = []
        for path in sorted([*self._fixed(), *self.branches], key=lambda path: path.system.shooting.period):
            for row, point in path.special_rows.items():
                twin = next((other for other in known if same_map_point(other, point)), None)
                path.nodes[row].point = twin or point
                known += [] if twin else [point]
        if left := [point for point in self._left if not self._is_doubled(point)]:
            ((name, _),) = self.field.ranges.items()
            others = f" and {len(left) - 1} more PD points" if len(left) > 1 else ""
            self.notes.append(
                f"the doubled cycles were not followed from {name} = {left[0].parameters[name]:.10g}{others}; "
                f"`continue_cycles` goes on from such a point"
            )
