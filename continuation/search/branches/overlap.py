"""Whether two cycles are one, and so whether a cycle, or a whole family, lies on a known family.

That is decided by solving, for every class. The one is put on the other's mesh, at its phase, and corrected at the same
value of the parameter. If they are two, it is a solution already and stays where it is. If they are one, what set them
apart was the error of their meshes, and Newton's method removes it.
"""

import numpy as np

from continuation.arrays import Array
from continuation.kinds import Kind
from continuation.solutions.identity import same_point
from continuation.solutions.orbit import Iterates, Orbit
from continuation.solutions.point import Point
from continuation.solver.limits import pin
from continuation.solver.loop import BREAKDOWNS
from continuation.solver.node import Node
from continuation.solver.path import Path
from continuation.solver.system import Chart, System

BULGE = 1.1  # factor by which the period within a step may exceed those at its ends
APART = 0.05  # scaled distance, and relative difference of the periods, that no mesh leaves: not worth a solve
TOGETHER = 1e-7  # scaled distance that is only the error of Newton's method
CONTRACTED = 0.1  # of the distance before the solve, what may be left of it
UNSOLVED = 1e-3  # scaled distance within which they count as one where Newton's method fails
FAR = 1e3  # e-folds, that stand for a population which is absent or of the other sign
ZOOM = np.linspace(-1, 1, 33)  # around the nearest sample, in units of the samples' spacing
ZOOMS = 4  # which find the phase to a millionth of that spacing
TICK = 1e-7  # of the period, for the direction in which a shift of the phase moves a cycle


def is_same_cycle(system: System, node: Node, cycle: Point) -> bool:
    """The cycle must lie at the node's value of the parameter."""
    own, chart = system.orbit(node), system.chart(node)
    if cycle.orbit is None or abs(cycle.orbit.duration / own.duration - 1) > (TOGETHER if chart.laps else APART):
        return False
    weights = node.weights[: chart.values.size].reshape(chart.values.shape)

    def offset(orbit: Orbit, shift: float) -> Array:
        return (_offsets(system, chart, orbit, chart.phases + shift, slice(None)) * weights).ravel()

    shifts = np.arange(chart.laps) / chart.laps if chart.laps else _shifts(system, chart, cycle.orbit, weights)
    before = min((offset(cycle.orbit, shift) for shift in shifts), key=np.linalg.norm, default=np.array([np.inf]))
    if not TOGETHER < (distance := float(np.linalg.norm(before))) < APART:
        return distance <= TOGETHER
    guess = node.u.copy()
    guess[: len(before)] += before / weights.ravel()
    try:
        solved, itself = pin(system, node, guess, -1), pin(system, node, node.u.copy(), -1)
    except BREAKDOWNS:
        solved = itself = None
    if solved is None or itself is None:
        return distance < UNSOLVED
    after = ((solved.u - itself.u) * node.weights)[: len(before)]
    if not chart.laps:
        along = offset(own, TICK) - offset(own, -TICK)
        after -= along * (along @ after) / (along @ along)
    return bool(np.linalg.norm(after) < max(CONTRACTED * distance, TOGETHER))


def _offsets(system: System, chart: Chart, orbit: Orbit, phases: Array, rows: slice | list[int]) -> Array:
    """(phases, n): of an orbit from these rows of the chart, in the chart's coordinates."""
    times = phases % 1 * orbit.duration
    states = orbit(np.rint(times) if isinstance(orbit, Iterates) else times)[:, system.field.kept]
    with np.errstate(all="ignore"):
        coordinates = np.where(chart.signs != 0, np.log(states * chart.signs), states)
    offsets = np.nan_to_num(coordinates - chart.values[rows], nan=FAR, posinf=FAR, neginf=FAR)
    return np.asarray(system.field.wrapped(offsets))


def _shifts(system: System, chart: Chart, orbit: Orbit, weights: Array) -> Array:
    """Of the phase, by which the orbit may meet the chart's where that is fastest, as a place then tells the time."""
    units = weights.mean(axis=0)
    row = int((np.linalg.norm(np.diff(chart.values, axis=0) * units, axis=1) / np.diff(chart.phases)).argmax())

    def distances(phases: Array) -> Array:
        return np.asarray(np.linalg.norm(_offsets(system, chart, orbit, phases, [row]) * units, axis=1))

    phases = orbit.t / orbit.duration
    gaps, spacing = distances(phases), np.gradient(phases)
    strides = np.maximum(abs(np.diff(gaps, prepend=gaps[-2])), abs(np.diff(gaps, append=gaps[1])))
    # Each pass that may come closer between two samples than any does at one.
    is_dip = (gaps <= np.roll(gaps, 1)) & (gaps <= np.roll(gaps, -1)) & (gaps - 2 * strides <= gaps.min())
    dips, widths = phases[is_dip], 2 * spacing[is_dip]
    for _ in range(ZOOMS):
        near = dips[:, None] + np.outer(widths, ZOOM)
        dips = near[np.arange(len(dips)), distances(near.ravel()).reshape(near.shape).argmin(axis=1)]
        widths = widths * (ZOOM[1] - ZOOM[0])
    return dips - chart.phases.item(row)


def lies_on(cycle: Point, branch: Path) -> bool:
    (name,) = branch.ranges
    if not len(branch) or cycle.period is None:
        return False
    # Solving is costly, so first ask whether the period is possible there.
    gaps = np.array([node.u.item(-1) for node in branch.nodes]) - cycle.parameters[name]
    ratios = branch.added_columns["period"] / cycle.period
    low, high = np.minimum(ratios[:-1], ratios[1:]), np.maximum(ratios[:-1], ratios[1:])
    if not ((gaps[:-1] * gaps[1:] <= 0) & (low < BULGE) & (high > 1 / BULGE)).any():
        return False
    nodes = (node for node in branch.nodes_at_quietly(cycle.parameters[name]) if node.orientation)
    return any(is_same_cycle(branch.system, node, cycle) for node in nodes)


def covers(branch: Path, other: Path) -> bool:
    """Whether the other family is a part of this one."""
    if branch.is_vertical and other.is_vertical:  # the parameter picks out none of their cycles, so go by their birth
        return any(same_point(a, b) for a in branch.find(Kind.H) for b in other.find(Kind.H))
    rows = [node for node in other.nodes if node.point is None and node.inspected]
    probes = [rows[share * (len(rows) - 1) // 10] for share in (5, 1, 9)] if rows else []
    return bool(probes) and all(lies_on(other.system.sketch(node), branch) for node in probes)
