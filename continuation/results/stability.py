"""Stability between the rows of a branch. A bifurcation has none of its own."""

from itertools import groupby

import numpy as np

from continuation.arrays import Array
from continuation.errors import ModelError
from continuation.kinds import Kind, Stop
from continuation.results.motions import roundest
from continuation.solutions.point import Point
from continuation.solver.lookup import solve_at
from continuation.solver.node import Node
from continuation.solver.path import Path
from continuation.solver.system import BESIDE_BOUND

CLEARLY_UNSTABLE = 1.1  # a multiplier of this modulus is not the critical one
BLUR = 1e-3  # scaled change of the parameter, beside a bifurcation, within which stability may be below rounding
BASIN_BLUR = 0.02  # scaled; runs from one start tell no better where a singular state ceases to attract
GROWN = 0.5  # the same for the states, where the parameter stands still


def stable_steps(path: Path) -> list[bool | None]:
    """For each step from one row to the next: whether its solutions attract, or None if that cannot be told."""
    stable, steps = row_stability(path), []
    for row in range(len(path) - 1):
        ends = [end for end in (row, row + 1) if end in stable]
        known = {stable[end] for end in [end for end in ends if not path.nodes[end].neutral] or ends}
        steps.append(_between_points(path, row) if not known else known.pop() if len(known) == 1 else None)
    return steps


def row_stability(path: Path) -> dict[int, bool]:
    """Of the rows that are no bifurcations. Where it is below rounding only briefly, that of the nearest row counts."""
    nodes = path.nodes
    neutral = {row for first, last in neutral_spans(path) for row in range(first, last + 1)}
    found = {}
    for is_special, group in groupby(range(len(path)), lambda row: _is_bifurcation(nodes[row])):
        rows = [] if is_special else list(group)
        clear = np.array([row for row in rows if not nodes[row].neutral or row in neutral] or rows)
        for row in rows:
            found[row] = bool(nodes[clear[abs(clear - row).argmin()] if nodes[row].neutral else row].stable)
    return found


def _is_bifurcation(node: Node) -> bool:
    return node.point is not None and node.point.kind != Kind.EV


def reached_values(path: Path) -> Array:
    """The one parameter in each row. A branch that ends beside a singular bound counts as reaching it."""
    values = np.array([node.u.item(-1) for node in path.nodes])
    (bounds,) = path.ranges.values()
    for row, end in zip((0, -1), path.ends, strict=True) if len(path) else ():
        if end.reason == Stop.BOUND or path.system.nearest_bound(path.nodes[row])[0] < BESIDE_BOUND:
            values[row] = bounds[int(abs(values[row] - bounds[1]) < abs(values[row] - bounds[0]))]
        elif end.reason == Stop.NO_BASIN:
            slack = BASIN_BLUR / path.nodes[row].weights[-1]
            values[row] = roundest(values[row] - slack, values[row] + slack)
    return values


def neutral_spans(path: Path) -> list[tuple[int, int]]:
    """The first and last row of each stretch of neutral solutions that is more than the blur around a bifurcation."""
    spans, rows = [], [row for row, node in enumerate(path.nodes) if node.point is None]
    for is_neutral, group in groupby(rows, lambda row: path.nodes[row].neutral):
        first, *others = group
        if is_neutral and others:
            a, b = path.nodes[first], path.nodes[others[-1]]
            is_wide = np.ptp([node.u.item(-1) for node in path.nodes[first : others[-1] + 1]]) * a.weights[-1] > BLUR
            if is_wide or len(others) + 1 == len(rows) or _spread(path, a, b) > GROWN:
                spans.append((first, others[-1]))
    return spans


def _spread(path: Path, a: Node, b: Node) -> float:
    """How far the states' extremes differ between two solutions, relative to their sizes."""
    first, last = (abs(path.system.samples(node)).max(axis=0) for node in (a, b))
    sizes = np.maximum(first, last)
    return float(abs(first - last).max() / max(sizes.max(), path.system.scales.max()))


def _between_points(path: Path, row: int) -> bool | None:
    nodes = path.nodes[row : row + 2]
    points = [node.point for node in nodes if node.point is not None]
    if any(map(_repels, points)):
        return False
    first, last = (node.u.item(-1) for node in nodes)
    if abs(last - first) <= sum(point.error for point in points):
        return None
    try:
        with path.system.field.lock:
            found = solve_at(path.system, nodes, -1, (first + last) / 2, closed=False, quiet=True)
    except ModelError:  # a file that was loaded without its Python function
        return None
    return path.described(found[0]).stable if found else None


def _repels(point: Point) -> bool:
    return point.multipliers is not None and bool((abs(point.multipliers) > CLEARLY_UNSTABLE).any())
