"""Whether two special points, found on different branches, are one."""

import math

import numpy as np

from continuation.arrays import Array
from continuation.kinds import Kind
from continuation.solutions.orbit import Iterates
from continuation.solutions.point import Point

STEEPEST = 10  # relative change of a state over that of the parameter, between two solves of one point


def same_point(a: Point, b: Point) -> bool:
    """Mirror images under a symmetry share their parameters, but are different points."""
    if a.kind != b.kind or (a.kind == Kind.EV and a.detail != b.detail):
        return False
    if isinstance(a.orbit, Iterates) or isinstance(b.orbit, Iterates):
        return _same_iterates(a, b)
    if not _same_parameters(a, b):
        return False
    slack = _slack(a, b)
    tolerance = max(1e-4, math.sqrt(slack))
    if a.kind == Kind.H and a.omega and b.omega and abs(a.omega / b.omega - 1) > tolerance:
        return False
    if a.period and b.period and a.period < math.inf and abs(a.period / b.period - 1) > tolerance:
        return False
    assert a.scales is not None and b.scales is not None
    if a.model.depends_on_time:
        return _same_response(a, b, tolerance)
    scales_a, scales_b = (np.append(each, [1.0] * len(a.model.angles)) for each in (a.scales, b.scales))
    (mean_a, size_a), (mean_b, size_b) = _centre(a), _centre(b)
    if a.orbit is None:
        size_a = np.maximum(size_a, np.minimum(scales_a, scales_b))
        return bool((abs(mean_a - mean_b) <= STEEPEST * slack * size_a).all())
    floor, size = 1e-6 * scales_a, size_a + size_b
    same_size = abs(size_a - size_b) <= (0.01 + tolerance) * size + floor  # concentric cycles share their mean
    if not (same_size & (abs(mean_a - mean_b) <= 10 * tolerance * size + floor)).all():
        return False
    # Waves that travel round a ring in opposite directions share all that.
    start = np.array([list(b.state.values())])
    return a.period == math.inf or bool(gaps_to_cycle(a, start, size + 20 * floor)[0] < max(0.05, 10 * tolerance))


def _same_iterates(a: Point, b: Point) -> bool:
    """Whichever of its points each orbit of a map begins with."""
    if a.period != b.period or a.orbit is None or a.scales is None or not _same_parameters(a, b):
        return False
    gaps = abs(_on_circles(a, a.orbit.samples) - _on_circles(b, np.array([*b.state.values()])))
    sizes = np.append(np.maximum(abs(a.orbit.samples).max(axis=0), a.scales), [1.0] * len(a.model.angles))
    return bool((gaps <= STEEPEST * _slack(a, b) * sizes).all(axis=1).any())


def _slack(a: Point, b: Point) -> float:
    """Relative: what rounding and their errors leave between two solves of one point."""
    return 1e-7 + 10 * (a.error + b.error) / _reach(a, next(iter(a.ranges)))


def _same_parameters(a: Point, b: Point) -> bool:
    slack = _slack(a, b)
    return all(abs(a.parameters[name] - b.parameters[name]) <= slack * _reach(a, name) for name in a.ranges)


def gaps_to_cycle(cycle: Point, states: Array, sizes: Array | None = None) -> Array:
    """The distance of each state (rows, n) from the orbit, in these sizes or in the orbit's own."""
    orbit = cycle.orbit
    assert orbit is not None and cycle.scales is not None
    if sizes is None:  # a state that is at rest is judged beside the one that moves most
        swings, scales = _centre(cycle)[1], np.append(cycle.scales, [1.0] * len(cycle.model.angles))
        sizes = swings + 0.1 * (swings / scales).max() * scales
    curve, t, gaps = _on_circles(cycle, orbit.samples) / sizes, orbit.t, []
    for state in _on_circles(cycle, states) / sizes:
        side, gap = _nearest_side(curve, state)
        if gap < 0.05:  # the polygon's own error may matter
            finer = orbit(np.linspace(t[side], t[side + 1], 17))
            gap = min(gap, _nearest_side(_on_circles(cycle, finer) / sizes, state)[1])
        gaps.append(gap)
    return np.array(gaps)


def _nearest_side(polygon: Array, state: Array) -> tuple[int, float]:
    sides, offsets = np.diff(polygon, axis=0), state - polygon[:-1]
    shares = np.clip((offsets * sides).sum(axis=1) / np.maximum((sides**2).sum(axis=1), 1e-300), 0, 1)
    gaps = abs(offsets - shares[:, None] * sides).max(axis=1)
    return int(gaps.argmin()), float(gaps.min())


def _same_response(a: Point, b: Point, tolerance: float) -> bool:
    """Forced cycles are one if they agree at all times, after a shift by whole periods of the forcing."""
    assert a.orbit is not None and b.orbit is not None and a.scales is not None
    laps, each = round(a.orbit.duration / a.model.period_at(a.parameters)), 7
    phases = np.arange(laps * each) / (laps * each)
    first, second = (_on_circles(a, orbit(orbit.duration * phases)) for orbit in (a.orbit, b.orbit))
    scales = np.append(a.scales, [1.0] * len(a.model.angles))
    allowed = tolerance * (10 * np.ptp(first, axis=0) + scales)
    return any((abs(np.roll(first, lap * each, axis=0) - second) <= allowed).all() for lap in range(laps))


def _reach(point: Point, name: str) -> float:
    low, high = point.ranges[name]
    return min(high - low, abs(point.parameters[name])) if low * high > 0 else high - low


def _centre(point: Point) -> tuple[Array, Array]:
    """A place that does not depend on an orbit's phase, and the size by which to judge it."""
    if point.orbit is None:
        state = _on_circles(point, np.array(list(point.state.values())))
        return state, abs(state)
    samples = _on_circles(point, point.orbit.samples)
    if point.period == math.inf:  # the time spent at the equilibrium is arbitrary
        return (samples.min(axis=0) + samples.max(axis=0)) / 2, 10 * np.ptp(samples, axis=0)
    return np.diff(point.orbit.t) @ (samples[1:] + samples[:-1]) / (2 * point.orbit.duration), np.ptp(samples, axis=0)


def _on_circles(point: Point, states: Array) -> Array:
    """Each angle gives way to its cosine, and its sine is appended."""
    if not (columns := [point.model.states.index(name) for name in point.model.angles]):
        return states
    circles = np.concatenate([states, np.sin(states[..., columns])], axis=-1)
    circles[..., columns] = np.cos(states[..., columns])
    return circles
