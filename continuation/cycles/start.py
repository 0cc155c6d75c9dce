"""The first node of a family of cycles: at a Hopf point, a period doubling, a branch point, or any orbit."""

import math

import numpy as np

from continuation.cycles.adaptation import E_FOLDS, STIFF
from continuation.cycles.boundary_value import BoundaryValueSystem
from continuation.cycles.collocation import renew_transfers
from continuation.cycles.frames import weigh
from continuation.cycles.system import CycleSystem
from continuation.equilibria.normal_forms import eigenvectors
from continuation.model.compiled import ROUGHNESS, jet_at
from continuation.model.field import Field, Ranges
from continuation.native import Array, kernel, raise_pending
from continuation.native.records import copy, stack, vector
from continuation.results.orbit import Orbit
from continuation.results.point import Point
from continuation.simulation import Trajectory
from continuation.solver.mesh import ABSCISSAE, NODES, fill_times, interpolate, node_times
from continuation.solver.node import MESH, SIGNS, TANGENT, YOUNG, Node, U
from continuation.solver.problem import GAUSS, SCALES

FIRST_AMPLITUDE = 2e-3  # relative to the states' sizes
FIRST_STEP = 0.01
FIRST_STEP_FROM_HOPF = 0.04  # its metric is made to fit the first amplitude, so this sets the pace of the next steps


def field_of(point: Point, ranges: Ranges) -> tuple[Field, Array]:
    """The field through a point with these free parameters, and the scales of its independent states."""
    state = np.array(list(point.state.values()))
    field = Field(point.model.with_parameters(point.parameters), ranges, state)
    assert point._scales is not None
    return field, point._scales[field.kept]


@kernel
def _mark_planes(field: Array, z: Array, scales: Array, planes: Array) -> None:
    n, width = len(scales), len(z)
    nearby, jet, probed = np.empty(width), np.empty(n * (1 + width)), np.empty(n * (1 + width))
    copy(z, nearby)
    for trial in range(3):
        for i in range(n):
            nearby[i] = (z[i] or 0.1 * scales[i]) * math.exp((0.0, -0.07, 0.1)[trial] * math.cos(i))
        jet_at(field, nearby, jet)
        for i in range(n):
            x, diagonal = nearby[i], n + i * width + i
            nearby[i] = 1e-40 * x
            jet_at(field, nearby, probed)
            per_capita, slope, nearby[i] = probed[i] / nearby[i], probed[diagonal], x
            rate = min(abs(slope) + abs(jet[diagonal]) + abs(jet[i] / x), 1e100)
            planes[i] = (trial == 0 or planes[i]) and abs(per_capita - slope) <= (1e-10 + 100 * field[ROUGHNESS]) * rate


def invariant_planes(field: Field, z: Array, scales: Array) -> Array:
    """Which states are a factor of their own equation, so that f_i / x_i can be computed however small x_i is."""
    planes = np.empty(field.n, bool)
    _mark_planes(field.record, z, scales, planes)
    return planes


def node_on(system: BoundaryValueSystem, orbit: Orbit) -> Node:
    """An unsolved node that holds the orbit in the system's variables, on the orbit's own mesh."""
    field = system.field
    values = interpolate(orbit.mesh, orbit.values, node_times(orbit.mesh, system.scheme.nodes))[:, field.kept]
    signs = orbit.signs[field.kept]
    states = system.unchart(signs, values)
    planes = invariant_planes(field, np.append(abs(states).max(axis=0), field.defaults), system.scales)
    one_signed = np.sign(states[0]) * (states * np.sign(states[0]) > 0).all(axis=0)
    wanted = np.where(planes, np.where(signs != 0, signs, one_signed), 0.0)
    logs = np.where(signs != 0, values, np.log(np.maximum(abs(states), 1e-300)))
    scalars = [math.log(orbit.duration), *field.defaults]
    return system.unsolved(orbit.mesh, wanted, np.where(wanted != 0, logs, states), scalars)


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


@kernel
def _oscillate(problem: Array, z: Array, omega: float, node: Array) -> None:
    u, tangent, signs, mesh = vector(node, U), vector(node, TANGENT), vector(node, SIGNS), vector(node, MESH)
    n, nodes, largest = len(signs), stack(problem, GAUSS)[ABSCISSAE][NODES], 0.0
    sizes, weights, times, planes = np.empty(n), np.empty(n), np.empty((len(u) - 2) // n), np.empty(n, np.bool_)
    pair, jet, jacobian = np.empty((2, n), np.complex128), np.empty(n * (n + 2)), np.empty((n, n + 1))
    for i in range(n):
        sizes[i] = max(vector(problem, SCALES)[i], abs(z[i]))
        weights[i] = 1 / sizes[i]
    jet_at(problem, z, jet)
    copy(jet[n:], jacobian)
    eigenvectors(problem, jacobian, weights, omega, pair)
    _mark_planes(problem, z, sizes, planes)
    fill_times(mesh, nodes, times)
    for i in range(n):
        if planes[i] and abs(z[i]) > 1e-12 * sizes[i]:
            signs[i], sizes[i], pair[0, i] = math.copysign(1.0, z[i]), 1.0, pair[0, i] * (1 / z[i])
        largest = max(largest, abs(pair[0, i]) / sizes[i])
    for i in range(n):
        q = pair[0, i] if abs(pair[0, i]) >= 1e-13 * largest * sizes[i] else 0j
        for row in range(len(times)):
            angle = 2 * math.pi * times[row]
            u[row * n + i] = math.log(abs(z[i])) if signs[i] else z[i]
            tangent[row * n + i] = q.real * math.cos(angle) - q.imag * math.sin(angle)
        sizes[i] *= FIRST_AMPLITUDE / FIRST_STEP_FROM_HOPF
    u[len(u) - 2], u[len(u) - 1] = math.log(2 * math.pi / omega), z[n]
    weigh(problem, node, sizes)
    node[YOUNG] = 1.0


def at_hopf(system: CycleSystem, point: Point) -> Node:
    """The cycle of zero amplitude, with the linear oscillation as its tangent."""
    assert point.omega is not None and point.eigenvalues is not None
    period, rates = 2 * math.pi / point.omega, [value.real for value in point.eigenvalues.tolist()]
    fewest = 4 if system.degree > 4 else 8
    intervals = min(max(fewest, math.ceil(period * max(rates) / E_FOLDS)), system.options.max_intervals)
    node = system.blank(np.array([i / intervals for i in range(intervals + 1)]))
    node.point, node.damped = point, -period * min(rates) / intervals > STIFF
    _oscillate(system.problem, system.field.origin, point.omega, node.record)
    raise_pending()
    return node


def _antiperiodic_mode(system: CycleSystem, node: Node) -> Array:
    """(nodes, n): the solution of the variational equation with v(1) = -v(0), by inverse iteration."""
    held = np.eye(system.s, len(node.u), len(node.u) - system.s)  # the period and the parameter stay
    mode = system.values(_inverse_iteration(system, node, abs(system.periodic), held))
    return mode / abs(mode / node.scale[: system.n]).max()


def doubled(system: CycleSystem, single: Node, point: Point) -> Node:
    """Twice round the orbit, with the mode that changes sign after each lap as the tangent."""
    values, mode = system.values(single.u), _antiperiodic_mode(system, single)
    mesh = np.concatenate([single.mesh[:-1], 1 + single.mesh]) / 2
    node = system.unsolved(
        mesh, single.signs, np.concatenate([values[:-1], values]), [single.u[-2] + math.log(2), single.u[-1]]
    )
    node.tangent, node.point = np.append(np.concatenate([mode[:-1], -mode]), [0, 0]), point
    return gently(node)


def gently(node: Node) -> Node:
    """Magnify the metric, so that the first step, in which nothing can be detected, is a tenth as long."""
    node.weights = 10 * node.weights
    return node


def null_vector(system: CycleSystem, node: Node, known: Array) -> Array:
    """At a fold or a branch point, the null vector at right angles to a known direction."""
    return _inverse_iteration(system, node, system.periodic.copy(), (known * node.weights**2)[None])


def _inverse_iteration(system: CycleSystem, node: Node, seam: Array, planes: Array) -> Array:
    """The response to a kick at the orbit's seam, which a nearly singular system turns into its null vector."""
    n, values = system.n, system.values(node.u)
    kick = np.cos(1.0 + 2.4 * np.arange(n)) * node.scale[:n]
    for shift in (0.0, 1e-11):  # the matrix may be singular to the last bit
        seam[:, n : 2 * n] *= 1 + shift
        seam[:, -1] = seam[:, : 2 * n] @ np.append(values[-1], values[0]) - kick
        kicked = system.newton(node, node.u, seam, planes, 1e300)
        if kicked.orientation:
            break
    return kicked.u - node.u


def invader(system: CycleSystem, node: Node) -> int | None:
    """A state that is absent from the cycle, and would neither grow nor decay over one period."""
    z = np.append(system.unchart(node.signs, node.u[: system.n]), node.u[-1])
    absent = ~system.values(node.u).any(axis=0) & invariant_planes(system.field, z, system.scales)
    renew_transfers(system.problem, node.record)
    growth = node.transfers[-1].diagonal()
    neutral = np.flatnonzero(absent & (abs(growth) < 1e-4))
    return int(neutral[0]) if len(neutral) else None


def invaded(system: CycleSystem, node: Node, state: int, sign: float) -> Node | None:
    """The cycle on which an absent state is just present: its logarithm integrates its per-capita rate."""
    values = system.values(node.u).copy()
    times, rate = (
        node_times(node.mesh, system.scheme.nodes),
        system.flow(node.signs, values.ravel(), node.u)[:, state, state],
    )
    logs = np.append(0, np.cumsum(np.diff(times) * (rate[1:] + rate[:-1]) / 2))
    logs -= times * logs[-1]
    values[:, state], signs = logs - logs.max() + math.log(1e-6 * system.scales[state]), node.signs.copy()
    signs[state] = sign
    guess = system.unsolved(node.mesh, signs, values, node.u[-2:])
    guess.tangent[:] = 0
    system.values(guess.tangent)[:, state] = 1
    return system.settle(guess)
