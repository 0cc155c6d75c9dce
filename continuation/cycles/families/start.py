"""The first node of a family of cycles: at a Hopf point, a period doubling, a branch point, or any orbit."""

import math

import numpy as np

from continuation.arrays import Array
from continuation.cycles.discretisation.adaptation import E_FOLDS, STIFF
from continuation.cycles.discretisation.system import BoundaryValueSystem
from continuation.cycles.families.system import CycleSystem
from continuation.cycles.stability.floquet import Cycle
from continuation.equilibria.newton.algebraic import AlgebraicNode
from continuation.equilibria.newton.scales import invariant_planes
from continuation.equilibria.points.expansion import DenseExpansion
from continuation.integration.trajectory import Trajectory
from continuation.model.field import Field, Ranges
from continuation.solutions.mesh import interpolate
from continuation.solutions.orbit import Orbit, unchart
from continuation.solutions.point import Point
from continuation.solutions.polynomials import node_times
from continuation.solver.node import Node

FIRST_AMPLITUDE = 2e-3  # relative to the states' sizes
FIRST_STEP = 0.01
FIRST_STEP_FROM_HOPF = 0.04  # its metric is made to fit the first amplitude, so this sets the pace of the next steps


def field_of(point: Point, ranges: Ranges) -> tuple[Field, Array]:
    """The field through a point with these free parameters, and the scales of its independent states."""
    state = np.array(list(point.state.values()))
    field = Field(point.model.with_parameters(point.parameters), ranges, state)
    assert point.scales is not None
    return field, point.scales[field.kept]


def node_on(system: BoundaryValueSystem, orbit: Orbit) -> Node:
    """An unsolved node that holds the orbit in the system's variables, on the orbit's own mesh."""
    field = system.field
    values = interpolate(orbit.mesh, orbit.values, node_times(orbit.mesh, system.scheme.nodes))[:, field.kept]
    signs = orbit.signs[field.kept]
    states = unchart(signs, values)
    planes = invariant_planes(field, np.append(abs(states).max(axis=0), field.defaults), system.scales)
    one_signed = np.sign(states[0]) * (states * np.sign(states[0]) > 0).all(axis=0)
    wanted = np.where(planes, np.where(signs != 0, signs, one_signed), 0.0)
    logs = np.where(signs != 0, values, np.log(np.maximum(abs(states), 1e-300)))
    duration = round(orbit.duration / field.time_unit(field.defaults)) if field.clock else orbit.duration
    scalars = [math.log(duration), *field.defaults]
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
        scales=np.where(sizes > 1e-12 * sizes.max(), sizes, sizes.max()),
    )


def at_hopf(system: CycleSystem, point: Point, amplitude: float = FIRST_AMPLITUDE) -> Node:
    """The cycle of zero amplitude, with the linear oscillation as its tangent."""
    assert point.omega is not None and point.eigenvalues is not None
    period, rates = 2 * math.pi / point.omega, [value.real for value in point.eigenvalues.tolist()]
    fewest = 4 if system.degree > 4 else 8
    intervals = min(max(fewest, math.ceil(period * max(rates) / E_FOLDS)), system.options.max_intervals)
    field, z, mesh = system.field, system.field.origin, np.arange(intervals + 1) / intervals
    x = z[:-1]
    sizes = np.maximum(system.scales, abs(x))
    q, _ = DenseExpansion(field, AlgebraicNode(z, z, 1 / sizes)).eigenvectors(point.omega)
    if point.tangent is not None:  # one of several waves
        q = point.tangent[field.kept]
    signs = np.sign(x) * (invariant_planes(field, z, sizes) & (abs(x) > 1e-12 * sizes))
    for i in np.flatnonzero(signs):
        x[i], q[i], sizes[i] = math.log(abs(x[i])), q[i] / x[i], 1.0
    shares = abs(q) / sizes
    q[shares < 1e-13 * shares.max()] = 0
    wave = (np.exp(2j * math.pi * node_times(mesh, system.scheme.nodes))[:, None] * q).real
    u = np.concatenate([x[None].repeat(len(wave), axis=0).ravel(), [math.log(period), z[-1]]])
    node = Cycle(u, mesh, signs, sizes, -period * min(rates) / intervals > STIFF)
    system.values(node.tangent)[:] = wave
    system.weigh(node, sizes * (amplitude / FIRST_STEP_FROM_HOPF))
    node.point, node.near_hopf = point, True
    return node


def _antiperiodic_mode(system: CycleSystem, node: Node) -> Array:
    """(nodes, n): the solution of the variational equation with v(1) = -v(0), by inverse iteration."""
    held = np.eye(system.s, len(node.u), len(node.u) - system.s)  # the period and the parameter stay
    mode = system.values(_inverse_iteration(system, node, abs(system.seam(node)), held))
    return mode / abs(mode / node.scale[: system.n]).max()


def doubled(system: CycleSystem, single: Node, point: Point) -> Node:
    """Twice round the orbit, with the mode that changes sign after each lap as the tangent."""
    values, mode = system.values(single.u), _antiperiodic_mode(system, single)
    mesh = np.concatenate([single.mesh[:-1], 1 + single.mesh]) / 2
    node = system.unsolved(
        mesh,
        single.signs,
        np.concatenate([values[:-1], values + system.winding(single)]),
        [single.u[-2] + math.log(2), single.u[-1]],
    )
    node.tangent, node.point = np.append(np.concatenate([mode[:-1], -mode]), [0, 0]), point
    return gently(node)


def gently(node: Node) -> Node:
    """Magnify the metric, so that the first step, in which nothing can be detected, is a tenth as long."""
    node.weights = 10 * node.weights
    return node


def null_vector(system: CycleSystem, node: Node, known: Array) -> Array:
    """At a fold or a branch point, the null vector at right angles to a known direction."""
    return _inverse_iteration(system, node, system.seam(node), (known * node.weights**2)[None])


def _inverse_iteration(system: CycleSystem, node: Node, seam: Array, planes: Array) -> Array:
    """The response to a kick at the orbit's seam, which a nearly singular system turns into its null vector."""
    n, values = system.n, system.values(node.u)
    kick = np.cos(1.0 + 2.4 * np.arange(n)) * node.scale[:n]
    for shift in (0.0, 1e-11):  # the matrix may be singular to the last bit
        seam[:, n : 2 * n] *= 1 + shift
        seam[:, -1] = seam[:, : 2 * n] @ np.append(values[-1], values[0]) - kick
        if system.newton(kicked := node.moved_to(node.u), seam, planes.ravel(), 1e300):
            break
    return kicked.u - node.u


def invader(system: CycleSystem, node: Node) -> int | None:
    """A state that is absent from the cycle, and would neither grow nor decay over one period."""
    z = np.append(unchart(node.signs, node.u[: system.n]), node.u[-1])
    absent = ~system.values(node.u).any(axis=0) & invariant_planes(system.field, z, system.scales)
    system.renew_transfers(node)
    neutral = np.flatnonzero(absent & (abs(node.growth) < 1e-4))
    return int(neutral[0]) if len(neutral) else None


def invaded(system: CycleSystem, node: Node, state: int, sign: float) -> Node | None:
    """The cycle on which an absent state is just present: its logarithm integrates its per-capita rate."""
    values = system.values(node.u).copy()
    times, rate = node_times(node.mesh, system.scheme.nodes), system.flow(node, values)[:, state, state]
    logs = np.append(0, np.cumsum(np.diff(times) * (rate[1:] + rate[:-1]) / 2))
    logs -= times * logs[-1]
    values[:, state], signs = logs - logs.max() + math.log(1e-6 * system.scales[state]), node.signs.copy()
    signs[state] = sign
    guess = system.unsolved(node.mesh, signs, values, node.u[-2:])
    guess.tangent[:] = 0
    system.values(guess.tangent)[:, state] = 1
    return system.settle(guess)
