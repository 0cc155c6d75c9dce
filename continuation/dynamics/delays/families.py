"""Where families of cycles begin and end."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from continuation.arrays import Array
from continuation.dynamics.delays.collocation import DEGREE
from continuation.dynamics.delays.cycles import FEWEST_INTERVALS, SMALL, Cycle, DelayedCycles, phases_of
from continuation.dynamics.delays.field import DelayField
from continuation.dynamics.delays.roots import Characteristic
from continuation.errors import ConvergenceError
from continuation.kinds import End, Kind, Stop
from continuation.model.field import Ranges
from continuation.options import Options
from continuation.search.branches.context import FamilyContext
from continuation.solutions.orbit import without_traces
from continuation.solutions.point import Point
from continuation.solver.limits import pin
from continuation.solver.loop import Continuation, both_ways
from continuation.solver.path import Path
from continuation.solver.zeros import inspected

FIRST_STEP = 0.03
WALL_SLACK = 1e-9  # relative; a family that is born on a wall has one half beyond it
COLLAPSED = 0.1  # of its guess's amplitude: Newton's method has gone to the equilibrium
JOINED = 0.03  # scaled distance from its last cycle, which is SMALL, to the point in which a family ends
STATE_WEIGHT = 0.1  # in that distance; the last cycle differs from the point by its amplitude, the rest by the square


def _system(field: DelayField, options: Options, scales: Array, signs: Array) -> DelayedCycles:
    system = DelayedCycles(field, options, scales)
    system.signs = signs
    return system


def _value(field: DelayField, point: Point) -> Array:
    return np.array([point.parameters[name] for name in field.ranges])


def hopf_limit(system: DelayedCycles, point: Point, mesh: Array) -> Cycle:
    """The Hopf point as a cycle of no size, heading along its wave."""
    assert point.omega is not None
    x, p, signs = np.array([*point.state.values()]), _value(system.field, point), system.signs
    wave = Characteristic(system.field.delayed, x, p).null_vectors(1j * point.omega)[1] / np.where(signs, x, 1)
    phases, y = phases_of(mesh), np.where(signs, np.log(np.where(signs, abs(x), 1)), x)
    u = np.append(np.tile(y, len(phases)), [math.log(2 * math.pi / point.omega), *p])
    node = system.node(mesh, u, np.append((np.exp(2j * np.pi * phases)[:, None] * wave).real, [0, 0]))
    node.point = point
    return node


def _crossing_limit(system: DelayedCycles, point: Point) -> Cycle:
    """A PD orbit gone round twice, or a BPC orbit, heading along the family that leaves it."""
    assert point.orbit is not None
    orbit, turns = point.orbit, 2 if point.kind == Kind.PD else 1
    mesh = np.append(np.concatenate([orbit.mesh[:-1] + turn for turn in range(turns)]) / turns, 1)
    u = np.append(
        np.tile(orbit.values[:-1].ravel(), turns), [math.log(turns * orbit.duration), *_value(system.field, point)]
    )
    node = system.node(mesh, u, np.eye(1, len(u), len(u) - 1)[0])
    solver, units = system.factorised(node, system.equations(node), u, node.tangent)
    null = np.random.default_rng(0).standard_normal(len(u))
    for _ in range(3):  # inverse iteration
        null = solver.solve(np.append(null[:-2], [0, 0]) / abs(null).max())
    node.tangent, node.point = null * units, point
    return node


def born_at(
    field: DelayField, options: Options, point: Point, side: int = 1
) -> tuple[DelayedCycles, Cycle, Cycle | None]:
    """The system, the limit at an H, PD or BPC point, and the first cycle beside it."""
    x = np.array([*point.state.values()])
    scales = np.maximum(abs(x), 1e-3) if point.scales is None else point.scales
    if point.orbit is None:
        signs = field.delayed.factors(x, _value(field, point)) * (abs(x) > 1e-9 * scales)
        system = _system(field, options, scales, signs)
        limit = hopf_limit(system, point, np.linspace(0, 1, FEWEST_INTERVALS + 3))
    else:
        system = _system(field, options, scales, point.orbit.signs)
        limit = _crossing_limit(system, point)
    limit.tangent = side * limit.direction
    for distance in 1.5 * SMALL, 0.2 * SMALL, 0.02 * SMALL:
        first = system.ahead(limit, distance)
        if first is not None and np.linalg.norm((first.u - limit.u) * limit.weights) < 1.2 * distance:
            return system, limit, first
    return system, limit, None


def follow_from(system: DelayedCycles, limit: Cycle, first: Cycle | None) -> Path:
    origin = End(Stop.SPECIAL_POINT, f"{limit.point.kind} at {system.place(limit)}")
    if first is None or not system.in_range(first):
        return Path(system, [limit], (origin, End(Stop.BOUND if first else Stop.NO_START, system.place(limit))))
    system.inspect(first)
    nodes, end = Continuation(system, first, 2 * SMALL, may_close=False).run()
    return Path(system, [limit, first, *nodes], (origin, end))


def solved(field: DelayField, options: Options, cycle: Point) -> tuple[DelayedCycles, Cycle] | None:
    """The cycle close to an approximate one."""
    if cycle.orbit is None or cycle.scales is None:
        return None
    orbit, value = without_traces(cycle.orbit, cycle.scales), _value(field, cycle).item()
    sizes = abs(orbit.samples).max(axis=0)
    system = _system(field, options, np.where(sizes > 0, sizes, cycle.scales), orbit.signs)
    assert len(orbit.values) == (len(orbit.mesh) - 1) * DEGREE + 1
    u = np.append(orbit.values[:-1], [math.log(orbit.duration), value])
    guess = system.node(orbit.mesh, u, np.eye(1, len(u), len(u) - 1)[0])
    node = pin(system, guess, u, -1)
    least = COLLAPSED * np.linalg.norm(system.departure(guess)[0])
    if node is None or np.linalg.norm(system.departure(node)[0]) < least:
        return None
    node = system.adapted(system.adapted(node))
    u = node.u.copy()
    u[-1] = value
    if (node := inspected(system, pin(system, node, u, -1))) is None:
        return None
    return system, node


def family_from(point: Point, ranges: Ranges, options: Options) -> Path:
    field = DelayField.at(point, ranges)
    if point.kind in (Kind.H, Kind.PD, Kind.BPC):
        return follow_from(*born_at(field, options, point))
    if (found := solved(field, options, point)) is None:
        raise ConvergenceError(f"no cycle was found beside {point!r}")
    return both_ways(*found, FIRST_STEP)


def families_from(origin: Point, context: FamilyContext) -> Iterator[Path]:
    """The same with a budget; at a BPC point, both halves of the family that crosses."""
    for path in _families(DelayField.at(origin, origin.ranges), origin, context):
        for side in 0, -1:
            _join(path, side, context.points)
        yield path


def _families(field: DelayField, origin: Point, context: FamilyContext) -> Iterator[Path]:
    if origin.detail == "double pair":
        place = field.place(field.defaults)
        context.note(f"with delays, the cycles of the double Hopf point at {place} are not followed")
    elif origin.kind is None:
        if found := solved(field, context.options, origin):
            found[0].budget = True
            yield both_ways(*found, FIRST_STEP)
    elif origin.detail != "pitchfork":  # one of those was met from the side, and its parent's direction is not known
        for side in (1, -1) if origin.kind == Kind.BPC else (1,):
            system, limit, first = born_at(field, context.options, origin, side)
            system.budget = True
            if first is None or system.margins(first).min() >= -WALL_SLACK * system.scales.max():
                yield follow_from(system, limit, first)


def _join(path: Path, side: int, points: Sequence[Point]) -> None:
    """A family that ends beside a known point ends in it."""
    system, end, last = path.system, path.ends[side], path.nodes[side]
    if end.reason != Stop.SPECIAL_POINT or " near " not in end.detail:
        return

    def gap(point: Point) -> float:
        period = 2 * point.period if point.period else 2 * math.pi / (point.omega or math.nan)
        offset = (_value(system.field, point)[0] - last.u[-1]) * last.weights[-1]
        state = np.array([*point.state.values()]) if point.orbit is None else point.orbit.samples.max(axis=0)
        apart = abs(state - system.samples(last).max(axis=0)) / np.maximum(system.scales, abs(state))
        return abs(offset) + abs(math.log(period) - last.u[-2]) + STATE_WEIGHT * apart.max()

    point = min((each for each in points if end.detail.startswith(f"{each.kind} ")), key=gap, default=None)
    if point is None or gap(point) > JOINED:
        return
    ends = list(path.ends)
    ends[side] = End(Stop.SPECIAL_POINT, f"{point.kind} at {system.field.place(_value(system.field, point))}")
    path.ends = ends[0], ends[1]
    if point.orbit is None:
        u = hopf_limit(system, point, last.mesh).u
    else:
        phases = phases_of(last.mesh)
        y = 0.5 * (last.at(phases) + last.at(phases + 0.5))
        u = np.append(y, [math.log(2 * point.orbit.duration), *_value(system.field, point)])
    limit = last.as_limit(u=u, tangent=np.append((u - last.u)[:-2], [0, 0]))
    limit.point = point
    path.nodes.insert(len(path) if side else 0, limit)
