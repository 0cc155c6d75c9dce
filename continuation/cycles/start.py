"""The first steps of a family of cycles: from a Hopf point, a period doubling, a branch point, or any orbit."""

import math

import numpy as np

from continuation.cycles import collocation
from continuation.cycles.adaptation import E_FOLDS
from continuation.cycles.boundary_value import STIFF, BoundaryValueSystem
from continuation.cycles.system import CycleSystem
from continuation.equilibria.normal_forms import Linearisation
from continuation.model.field import Field, Ranges
from continuation.native import Array
from continuation.options import Options
from continuation.results.branch import Branch
from continuation.results.kinds import End, Kind, Stop
from continuation.results.orbit import Orbit
from continuation.results.point import Point
from continuation.simulation import Trajectory
from continuation.solver.limits import pin
from continuation.solver.loop import both_ways, run, walk
from continuation.solver.mesh import interpolate, node_times
from continuation.solver.system import Node

FIRST_AMPLITUDE = 2e-3  # relative to the states' sizes
FIRST_STEP = 0.01


def field_of(point: Point, ranges: Ranges) -> tuple[Field, Array]:
    """The field through a point with these free parameters, and the scales of its independent states."""
    state = np.array(list(point.state.values()))
    field = Field(point.model.with_parameters(point.parameters), ranges, state)
    assert point._scales is not None
    return field, point._scales[field.kept].copy()


def invariant_planes(field: Field, z: Array, scales: Array) -> Array:
    """Which states are a factor of their own equation, so that f_i / x_i can be computed however small x_i is."""
    n = field.n
    nearby = np.where(z[:n] == 0, 0.1 * scales, z[:n]) * np.array([[1.0], [0.93], [1.11]]) ** np.cos(np.arange(n))
    probes = np.tile(np.column_stack([nearby, np.tile(z[n:], (3, 1))]), (n + 1, 1, 1))
    each = np.arange(n)
    probes[each, :, each] *= 1e-40
    values, jacobians = field.jet(probes)
    with np.errstate(all="ignore"):
        per_capita, slope = values[each, :, each] / probes[each, :, each], jacobians[each, :, each, each]
        rate = abs(slope) + abs(jacobians[n][:, each, each].T) + abs(values[n].T / nearby.T)
        return (abs(per_capita - slope) <= (1e-10 + 100 * field.equations.noise) * np.minimum(rate, 1e100)).all(axis=1)


def charted(system: BoundaryValueSystem, orbit: Orbit, parameters: Array) -> tuple[Array, Array]:
    """The signs and the node values of an orbit in the system's variables, on the orbit's own mesh."""
    field = system.field
    values = interpolate(orbit.mesh, orbit.values, node_times(orbit.mesh, system.scheme.nodes))[:, field.kept]
    signs = orbit.signs[field.kept]
    states = system.unchart(signs, values)
    planes = invariant_planes(field, np.append(abs(states).max(axis=0), parameters), system.scales)
    one_signed = np.sign(states[0]) * (states * np.sign(states[0]) > 0).all(axis=0)
    wanted = np.where(planes, np.where(signs != 0, signs, one_signed), 0.0)
    logs = np.where(signs != 0, values, np.log(np.maximum(abs(states), 1e-300)))
    return wanted, np.where(wanted != 0, logs, states)


def floquet_mode(system: BoundaryValueSystem, node: Node, multiplier: complex) -> Array:
    """(nodes, n): the solution of the variational equation with v(1) = multiplier v(0), by inverse iteration."""
    n, grid = system.field.n, node.frame
    local = system.linearise(grid, node.u)[1][..., :n]
    intervals, degree = len(local), system.degree
    doubled = np.zeros((intervals, degree, 2, n, 2 * n + 1))  # the real and the imaginary part
    doubled[:, :, 0, :, :n] = doubled[:, :, 1, :, n:-1] = local.reshape(intervals, degree, n, n)
    rows = np.zeros((2 * n, 2 * n * (intervals * degree + 1)))
    turn = (1 + 1e-11) * np.array([[multiplier.real, -multiplier.imag], [multiplier.imag, multiplier.real]])
    scale = np.tile(grid.scale[:n], 2)
    rows[:, : 2 * n], rows[:, -2 * n :] = -np.kron(turn, np.eye(n)) / scale, np.diag(1 / scale)
    mode, unused = np.zeros((2, rows.shape[1]))
    kick = np.append(np.cos(1.0 + 2.4 * np.arange(n)), np.zeros(n))
    collocation.solve_condensed(doubled.reshape(intervals, -1, 2 * n + 1), 2 * n, rows, kick, scale, mode, unused)
    parts = mode.reshape(-1, 2, n)
    return (parts[:, 0] + 1j * parts[:, 1]) / abs(mode.reshape(-1, 2 * n) / scale).max()


def cycle_point(trajectory: Trajectory) -> Point:
    """The cycle on which a simulation has settled."""
    orbit, model = trajectory.cycle(), trajectory.model
    sizes = abs(orbit.samples).max(axis=0)
    return Point(
        model=model,
        parameters=dict(model.parameters),
        state=dict(zip(model.states, orbit.samples[0].tolist(), strict=True)),
        ranges={},
        period=orbit.duration,
        orbit=orbit,
        _scales=np.where(sizes > 1e-12 * sizes.max(), sizes, sizes.max()),
    )


def family_from(point: Point, ranges: Ranges, options: Options) -> Branch:
    field, scales = field_of(point, ranges)
    system = CycleSystem(field, options, scales)
    if point.kind == Kind.H:
        return _one_way(system, _at_hopf(system, point))
    assert point.orbit is not None
    parameters = field.defaults
    signs, values = charted(system, point.orbit, parameters)
    node = system.unsolved(point.orbit.mesh, signs, values, [math.log(point.orbit.duration), *parameters])
    if point.kind == Kind.PD:
        return _one_way(system, _doubled(system, node, point))
    if point.kind == Kind.BPC and point._tangent is not None:
        return _crossing(system, node, point)
    return _through(system, node)


def _one_way(system: CycleSystem, origin: Node) -> Branch:
    assert origin.point is not None
    nodes, end = run(walk(system, origin, FIRST_STEP, may_close=False))
    if not nodes and end.reason == Stop.STALLED:
        end = End(Stop.NO_START, end.detail)
    return Branch(
        system, [origin, *nodes], (End(Stop.SPECIAL_POINT, f"{origin.point.kind} at {system.place(origin)}"), end)
    )


def _at_hopf(system: CycleSystem, point: Point) -> Node:
    """The cycle of zero amplitude, with the linear oscillation as its tangent."""
    assert point.omega is not None and point.eigenvalues is not None
    field, period = system.field, 2 * math.pi / point.omega
    z = np.append(field.anchor[field.kept], field.defaults)
    x, sizes = z[:-1], np.maximum(system.scales, abs(z[:-1]))
    q, _ = Linearisation(field, z, field.jet(z)[1], 1 / sizes).eigenvectors(1j * point.omega)
    signs = np.sign(x) * invariant_planes(field, z, sizes) * (abs(x) > 1e-12 * sizes)
    logarithmic = signs != 0
    q, sizes = q / np.where(logarithmic, x, 1), np.where(logarithmic, 1, sizes)
    q[abs(q / sizes) < 1e-13 * abs(q / sizes).max()] = 0
    fewest = 4 if system.degree > 4 else 8
    intervals = max(fewest, math.ceil(period * point.eigenvalues.real.max() / E_FOLDS))
    mesh = np.linspace(0, 1, min(intervals, system.options.max_intervals) + 1)
    wave = (np.exp(2j * math.pi * node_times(mesh, system.scheme.nodes))[:, None] * q).real
    centre = np.where(logarithmic, np.log(np.where(logarithmic, abs(x), 1)), x)
    u = np.append(np.tile(centre, len(wave)), [math.log(period), z[-1]])
    stiff = -period * mesh[1] * point.eigenvalues.real.min() > STIFF
    weights, grid = system.framed(mesh, signs, sizes * (FIRST_AMPLITUDE / FIRST_STEP), u, bool(stiff))
    return Node(u, np.append(wave, [0, 0]), weights, grid, point=point)


def _doubled(system: CycleSystem, single: Node, point: Point) -> Node:
    """Twice round the orbit, with the mode that changes sign after each lap as the tangent."""
    grid, values, mode = single.frame, system.values(single.u), floquet_mode(system, single, -1).real
    mesh = np.concatenate([grid.mesh[:-1], 1 + grid.mesh]) / 2
    node = system.unsolved(mesh, grid.signs, np.concatenate([values[:-1], values]), single.u[-2:] + [math.log(2), 0])
    node.tangent, node.point = np.append(np.concatenate([mode[:-1], -mode]), [0, 0]), point
    return _gently(node)


def _gently(node: Node) -> Node:
    """Magnify the metric, so that the first step, in which nothing can be detected, is a tenth as long."""
    node.weights = 10 * node.weights
    return node


def _crossing(system: CycleSystem, node: Node, point: Point) -> Branch:
    """The other family through a branch point of cycles, on both of its sides."""
    system.origin, grid = point, node.frame
    rows = system.side_rows(node, node.u)
    rows[-1] = point._tangent * node.weights**2
    kick = np.append(np.cos(1.0 + 2.4 * np.arange(system.d)) * grid.scale[: system.d], [0, 0])
    rates, local = system.linearise(grid, node.u)
    null, unused = np.zeros((2, len(node.u)))
    collocation.solve_condensed(local, system.d, rows, kick, grid.scale, null, unused)
    shares = abs(system.values(null) / grid.scale[: system.d]).max(axis=0)
    z = np.append(system.unchart(grid.signs, node.u[: system.d]), node.u[-1])
    absent = ~system.values(node.u).any(axis=0) & invariant_planes(system.field, z, system.scales)
    growth = np.array(
        [np.repeat(np.diff(grid.mesh), system.degree) * np.resize(system.tables(grid).weights, len(rates))]
    ) @ rates.diagonal(axis1=1, axis2=2)
    invaders = np.flatnonzero(absent & (abs(growth[0]) < 1e-4) & (shares > 1e-9 * shares.max()))
    node.point, halves = point, []
    for side in (1, -1):
        if len(invaders):
            first = _invaded(system, node, int(invaders[0]), side)
            halves.append(([], first) if isinstance(first, End) else _from_first(system, first))
        else:
            origin = _gently(Node(node.u, side * null, node.weights, grid))
            halves.append(run(walk(system, origin, FIRST_STEP, may_close=False)))
        if halves[0][1].reason == Stop.CLOSED_LOOP:
            return Branch(system, [node, *halves[0][0]], (halves[0][1], halves[0][1]))
    (ahead, last_end), (behind, first_end) = halves
    node.tangent = null
    return Branch(system, [*behind[::-1], node, *ahead], (first_end, last_end))


def _from_first(system: CycleSystem, first: Node) -> tuple[list[Node], End]:
    nodes, end = run(walk(system, first, FIRST_STEP, may_close=False))
    return [first, *nodes], end


def _invaded(system: CycleSystem, node: Node, state: int, side: int) -> Node | End:
    """The cycle on which an absent state is just present: its logarithm integrates its per-capita rate."""
    if side < 0 and system.field.model.positive:
        return End(Stop.DOMAIN_EDGE, f"{system.field.model.states[system.field.kept[state]]} = 0")
    grid, values = node.frame, system.values(node.u).copy()
    times, rate = node_times(grid.mesh, system.scheme.nodes), system.flow(grid.signs, values, node.u)[:, state, state]
    logs = np.append(0, np.cumsum(np.diff(times) * (rate[1:] + rate[:-1]) / 2))
    logs -= times * logs[-1]
    values[:, state], signs = logs - logs.max() + math.log(1e-6 * system.scales[state]), grid.signs.copy()
    signs[state] = side
    guess = system.unsolved(grid.mesh, signs, values, node.u[-2:])
    guess.tangent[:] = 0
    system.values(guess.tangent)[:, state] = 1
    return system.settle(guess) or End(Stop.NO_START, system.place(node))


def _through(system: CycleSystem, guess: Node) -> Branch:
    """Both ways from an ordinary cycle. The start is moved aside if it is itself a bifurcation."""
    field = system.field
    for nudge in (0.0, 1e-4, -1e-4):
        u = guess.u.copy()
        u[-1] += nudge / guess.weights[-1]
        node = pin(system, guess, u, -1) if field.lower[0] <= u[-1] <= field.upper[0] else None
        if node is None:
            continue
        node.tangent, orientation = guess.tangent, node.orientation
        node = system.settle(node) if orientation else None
        if node is not None and min(abs(z.real) for z in node.witness.exponents) > (0 if nudge else 1e-5):
            return Branch(system, *both_ways(system, node, FIRST_STEP))
    end = End(Stop.NO_START, system.place(guess))
    return Branch(system, [], (end, end))
