"""The cycle that a trajectory has settled on, from its returns to a plane through its last point."""

from collections.abc import Callable

import numpy as np
import scipy

from continuation.arrays import EPS, Array
from continuation.errors import ConvergenceError
from continuation.integration.flow import Flow
from continuation.solutions.mesh import interpolate, scheme
from continuation.solutions.orbit import Orbit
from continuation.solutions.polynomials import node_times, subdivide

Solution = Callable[[Array], Array]  # times -> (len(times), n), in the coordinates of the flow

DEGREE = 6
SETTLED = 1e-3  # the distance still to go, relative to the cycle's size
MESH_ERROR = 1e-6
MOST_RETURNS = 200  # in one period


def settled_cycle(flow: Flow, times: Array, steps: Array, solution: Solution, tolerance: float) -> Orbit:
    noise = 30 * tolerance * (abs(steps[-200:]).max(axis=0) + 1e-3 * abs(steps).max(axis=0)) + 1e-300
    noise[flow.logs] += 30 * tolerance
    scales = np.minimum(np.ptp(steps, axis=0), np.where(flow.turns, flow.turns, np.inf)) + 1e4 * noise
    # A population that dies out beside the cycle never returns in its logarithm: try again without it.
    late = steps[max(np.searchsorted(abs(times), 0.75 * abs(times[-1])) - 1, 0) :, flow.logs]
    fading = (late.max(axis=0) < steps[:, flow.logs].max(axis=0) + np.log(1e-6)) & (late[-1] < late[0])
    for extinct in [flow.logs[:0], flow.logs[fading]][: 1 + int(fading.any())]:
        weights = 1 / scales
        weights[extinct] = 0
        if period := _minimal_period(flow, times, steps, solution, weights, noise):
            return _orbit(flow, times, solution, period, extinct, noise)
    x = flow.states(steps)
    recent = x[max(np.searchsorted(abs(times), 0.95 * abs(times[-1])) - 1, 0) :]
    if (np.ptp(recent, axis=0) <= 1e-6 * abs(x).max(axis=0)).all():
        raise ConvergenceError("the trajectory has come to rest, not to a cycle; try another start or other parameters")
    raise ConvergenceError(
        "the trajectory has not settled on a cycle: simulate for longer, so that it ends with four like periods. "
        "If it never does, the motion is a slow spiral, quasi-periodic or chaotic"
    )


def _returns(flow: Flow, times: Array, steps: Array, solution: Solution, weights: Array) -> Array:
    """The times, latest first, at which the trajectory crosses the plane normal to it at its end, the same way."""
    normal = np.sign(times[-1]) * flow.velocity(0, steps[-1]) * weights**2
    offsets = flow.wrapped(steps[:-1] - steps[-1])
    heights = offsets @ normal
    unbroken = (abs(np.diff(offsets, axis=0))[:, flow.turns > 0] < np.pi).all(axis=1)  # not half a turn away
    found = [times[-1]]
    for i in np.flatnonzero((heights[:-1] < 0) & (heights[1:] >= 0) & unbroken)[::-1][: 3 * MOST_RETURNS]:

        def height(t: float, i: int = i) -> float:
            known = {times[i]: heights[i], times[i + 1]: heights[i + 1]}
            return known[t] if t in known else flow.wrapped(solution(np.array([t]))[0] - steps[-1]) @ normal

        found.append(scipy.optimize.brentq(height, times[i], times[i + 1], xtol=EPS * abs(times[i + 1])))
    return np.array(found)


def _minimal_period(
    flow: Flow, times: Array, steps: Array, solution: Solution, weights: Array, noise: Array
) -> float | None:
    """The time of k returns, for the least k whose gaps shrink fast enough to sum to almost nothing."""
    returns = _returns(flow, times, steps, solution, weights)
    points = solution(returns)

    def gap(i: int, j: int) -> float:
        return float((np.maximum(abs(flow.wrapped(points[i] - points[j])) - noise, 0) * weights).max())

    for k in range(1, (len(returns) + 1) // 2):
        period, previous = returns[0] - returns[k], returns[k] - returns[2 * k]
        if abs(period - previous) > 0.01 * abs(period):
            continue
        extents = np.ptp(steps[abs(times) >= abs(returns[k])], axis=0)
        size = (extents * weights)[extents > 1e3 * noise].max(initial=0)
        gaps = [gap(i, i + k) for i in range(0, min(3 * k, len(returns) - k), k)]
        if gaps[0] < 1e-7 * size:
            remaining = 1e-6 * size
        elif len(gaps) == 3 and gaps[0] < gaps[1] < gaps[2] < 10 * SETTLED * size:  # chaos makes one gap small
            remaining = gaps[0] / (1 - max(np.divide(gaps[:-1], gaps[1:])))
        else:
            continue
        if remaining < SETTLED * size:
            # With a multiplier near -1, every second return converges sooner than the cycle itself.
            least = min(j for j in range(1, k + 1) if k % j == 0 and gap(0, j) <= 4 * remaining)
            return float(period * least / k)
    return None


def _orbit(flow: Flow, times: Array, solution: Solution, period: float, extinct: Array, noise: Array) -> Orbit:
    """The last period, forwards in time, with its small gap spread evenly along it."""
    first, duration = min(times[-1], times[-1] - period), abs(period)
    begin, end = solution(np.array([first, first + duration]))
    gap = flow.wrapped(end - begin)

    def sample(phases: Array) -> Array:
        return solution(np.clip(first + duration * phases, times.min(), times.max())) - phases[:, None] * gap

    phases = np.sort(times - first) / duration
    phases = np.concatenate([[0], phases[(phases > 0) & (phases < 1)], [1]])
    mesh = np.interp(np.linspace(0, len(phases) - 1, max(10, len(phases) // 20)), np.arange(len(phases)), phases)
    nodes = scheme(DEGREE).nodes
    values = sample(node_times(mesh, nodes))
    for _ in range(12):
        between = (mesh[:-1, None] + np.diff(mesh)[:, None] * (nodes[1:] + nodes[:-1]) / 2).ravel()
        allowed = MESH_ERROR * np.ptp(values, axis=0) + 10 * noise
        coarse = (abs(interpolate(mesh, values, between) - sample(between)) > allowed).reshape(len(mesh) - 1, -1)
        if not coarse.any():
            break
        mesh = subdivide(mesh, 1 + coarse.any(axis=1))
        values = sample(node_times(mesh, nodes))
    values -= begin - flow.wrapped(begin)
    values[-1] = values[0] + flow.turns * np.rint((end - begin) / (2 * np.pi))
    values[:, flow.logs] += np.log(abs(flow.start[flow.logs]))
    signs = np.zeros(len(flow.start))
    signs[flow.logs] = np.sign(flow.start[flow.logs])
    values[:, extinct] = signs[extinct] = 0
    return Orbit(tuple(flow.model.states), duration, mesh, values, signs)
