"""Families of periodic orbits, and how one starts."""

from collections.abc import Callable, Iterator

import numpy as np

from continuation.arrays import Array
from continuation.cycles.families.start import field_of
from continuation.dynamics.maps.normal_forms import Iterate
from continuation.dynamics.maps.orbits import MOST_ASKED
from continuation.dynamics.maps.shooting import Shooting
from continuation.dynamics.maps.system import PeriodicPoints
from continuation.equilibria.stability.spectrum import REAL
from continuation.errors import InputError
from continuation.kinds import End, Kind, Stop
from continuation.model.field import Field, Ranges
from continuation.options import Options
from continuation.solutions.point import Point
from continuation.solver.limits import bound_reached, pin
from continuation.solver.loop import Continuation, both_ways
from continuation.solver.node import Node
from continuation.solver.path import Path
from continuation.solver.zeros import inspected

FIRST_STEP = 0.01
DISTANCES = 3.1e-3, 3.1e-4, 3.1e-5, 3.1e-6, 3.1e-7  # scaled, of a first orbit from the point of its birth
SECOND_STEP = 2.3  # times that distance; no round number, which could land on a singular point
ASTRAY = 0.3  # of that distance: a correction so large has gone to another family
HARDLY_MOVED = 0.01  # the critical multiplier of a first orbit, from the unit circle
CRITICAL = 1e-7  # a multiplier so close to that circle marks a special point
ROUNDING = 1e-9  # an entry of a unit direction that is zero, as for an absent state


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
    if period * field.n > MOST_ASKED:
        raise InputError(f"a map's cycles are followed up to period times states = {MOST_ASKED}")
    system = PeriodicPoints(field, options, scales, period)
    end = End(Stop.NO_START, field.place(field.defaults))
    return next(_families(system, point, lambda _: False), Path(system, [], (end, end)))


def families_from(point: Point, ranges: Ranges, options: Options, is_known: Callable[[Point], bool]) -> Iterator[Path]:
    """The same with a budget; at a BPC point, all that are not known."""
    field, scales = field_of(point, ranges)
    period = len(points_of(point, field)) * (2 if point.kind == Kind.PD else 1)
    return _families(PeriodicPoints(field, options, scales, period, budget=True), point, is_known)


def _families(system: PeriodicPoints, point: Point, is_known: Callable[[Point], bool]) -> Iterator[Path]:
    field, points = system.field, points_of(point, system.field)
    if point.kind == Kind.PD:
        yield doubled(system, point)
    elif point.kind == Kind.BPC and point.tangent is not None and field.ranges.keys() == point.ranges.keys():
        junction = system.node_at(points, field.defaults).copy(tangent=point.tangent, point=point)
        for seed in switched(system, junction):
            if not is_known(system.describe(seed)):
                yield both_ways(system, seed, FIRST_STEP)
    elif (path := through(system, points, field.defaults)) is not None:
        yield path


def solved(system: PeriodicPoints, points: Array, parameters: Array) -> Node | None:
    """The orbit near these points, inspected."""
    guess = system.node_at(points, parameters)
    return _inspected(system, pin(system, guess, guess.u, -1))


def through(system: PeriodicPoints, points: Array, parameters: Array) -> Path | None:
    """A start on a special point is moved off it, so that the loop finds that point like any other."""
    node = solved(system, points, parameters)
    if node is not None and abs(node.spectrum[:, REAL]).min() > CRITICAL:
        return both_ways(system, node, FIRST_STEP)
    guess = system.node_at(points, parameters)
    null = np.linalg.svd(system.shooting.jet(guess.u)[1] / guess.weights)[2][-1]
    seed = _seed(system, guess, null) or _seed(system, guess, -null)
    return both_ways(system, seed, FIRST_STEP) if seed and system.in_range(seed) else None


def doubled(system: PeriodicPoints, point: Point) -> Path:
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
    seed = _seed(system, birth, direction)
    birth = birth.as_limit(tangent=direction / birth.weights, point=point)
    origin = End(Stop.SPECIAL_POINT, f"PD at {system.place(birth)}")
    if seed is None:
        return Path(system, [birth], (origin, End(Stop.NO_START, system.place(birth))))
    if not system.in_range(seed):
        return Path(system, [birth], (origin, bound_reached(system, birth)))
    step = SECOND_STEP * float(np.linalg.norm((seed.u - birth.u) * birth.weights))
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
        guess = origin.u + distance * np.where(abs(direction) < ROUNDING, 0, direction) / weights
        seed = _inspected(system, system.correct(origin, guess, direction * weights))
        if seed is None or abs((seed.u - guess) * weights).max() > ASTRAY * distance:
            continue
        if abs(seed.spectrum[:, REAL]).min() < HARDLY_MOVED:
            return seed
    return None


def _inspected(system: PeriodicPoints, node: Node | None) -> Node | None:
    return inspected(system, node) if node is not None and node.orientation else None
