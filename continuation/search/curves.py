"""Every curve of a two-parameter diagram once."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from continuation.curves.follow import is_followed_from
from continuation.kinds import Kind
from continuation.model.field import Ranges
from continuation.options import Options
from continuation.search.dynamics import Dynamics
from continuation.solutions.identity import same_point
from continuation.solutions.point import Point
from continuation.solver.path import Path


def all_curves(
    dynamics: Dynamics, points: list[Point], ranges: Ranges, options: Options, known: Sequence[Path] = ()
) -> tuple[list[Path], list[str]]:
    """The curves through these special points and from the codimension-two points on them, and notes on the rest.

    The `known` curves come first, and are not followed again.
    """

    @cache
    def laps(curve: Path) -> int:
        return dynamics.laps(curve.system.sketch(curve.nodes[len(curve) // 2]))

    def is_followed(point: Point, kind: Kind) -> bool:
        """Two Hopf curves pass through a double Hopf point."""
        alike = [each for each in curves if each.kind == kind and (point.kind != kind or laps(each) == own_laps)]
        return sum(_visits(curve, point) for curve in alike) > (point.kind == Kind.HH)

    curves = list(known)
    notes: list[str] = []
    found = [point for curve in known for point in curve.points]
    simplest_first = sorted(points, key=lambda point: (point.orbit is not None, dynamics.laps(point)))
    waiting = deque((point, next(iter(dynamics.curves_from(point)), None)) for point in simplest_first)
    while waiting:
        point, kind = waiting.popleft()
        own_laps = dynamics.laps(point)
        if point.kind != Kind.EV and (obstacle := dynamics.curve_obstacle(point, kind)):
            notes.append(obstacle)
            continue
        if kind is None or is_followed(point, kind):
            continue
        if (halted := options.halted()) or len(curves) >= options.max_branches:
            notes.append(f"curves may be missing: {halted.cause if halted else 'raise `max_branches`'}")
            break
        curve = dynamics.curve_from(point, kind, ranges, options)
        if not len(curve):
            notes.append(f"a curve could not be started: {curve.ends[0].detail or curve.ends[0].cause}")
            continue
        curves.append(curve)
        for row, special in curve.special_rows.items():
            twin = next((other for other in found if same_point(other, special)), None)
            curve.nodes[row].point = twin or special
            if twin is None:
                found.append(special)
                waiting += [(special, other) for other in _other_curves(dynamics, special, curve)]
    return curves, list(dict.fromkeys(notes))


def _other_curves(dynamics: Dynamics, point: Point, curve: Path) -> list[Kind]:
    """That meet this one in a codimension-two point."""
    if point.kind == Kind.HH:
        return [Kind.H]
    if curve.kind == Kind.BP:  # what keeps the branch point leaves no ordinary fold or loop
        return []
    if not is_followed_from(point, curve.kind):
        return []
    kinds = [kind for kind in reversed(dynamics.curves_from(point)) if kind != curve.kind]
    return [kind for kind in kinds if not (point.detail == "degenerate" and kind == Kind.HOM)]


def _visits(curve: Path, point: Point) -> int:
    """How often the curve passes through the point."""
    if point.kind not in (curve.kind, Kind.SNIC):
        return sum(other is point for other in curve.special_rows.values())
    sought = replace(point, kind=Kind.LP, orbit=None, period=None) if point.kind == Kind.SNIC else point
    # The curve may run along either parameter.
    nodes = (
        node for name in reversed(curve.ranges) for node in curve.nodes_at(name, point.parameters[name], quiet=True)
    )
    candidates = map(curve.described, nodes)
    return any(same_point(replace(other, kind=sought.kind), sought) for other in candidates)
