"""Every curve of a two-parameter diagram once."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace

from continuation.curves.follow import CURVES_FROM, curve_from, has_curve, is_followed_from
from continuation.kinds import Kind
from continuation.model.field import Ranges
from continuation.options import Options
from continuation.solutions.identity import same_point
from continuation.solutions.point import Point
from continuation.solver.path import Path


def all_curves(
    points: list[Point], ranges: Ranges, options: Options, known: Sequence[Path] = ()
) -> tuple[list[Path], list[str]]:
    """The curves through these special points and from the codimension-two points on them, and notes on the rest.

    The `known` curves come first, and are not followed again.
    """
    curves = list(known)
    notes: list[str] = []
    found = [point for curve in known for point in curve.points]
    waiting = deque(
        (point, CURVES_FROM[point.kind][0])
        for point in sorted(points, key=lambda point: point.orbit is not None)
        if point.kind and has_curve(point) and point.detail != "corner"
    )
    left = {point.kind for point in points if point.kind and not has_curve(point)}
    if skipped := sorted(left & {Kind.BC, Kind.BPC, Kind.HET}):
        notes.append(f"points of kind {' and '.join(skipped)} are not continued in two parameters")
    if any(point.detail == "corner" for point in points):
        notes.append("points at a corner are not continued in two parameters")
    while waiting:
        point, kind = waiting.popleft()
        if sum(_visits(curve, point) for curve in curves if curve.kind == kind) > (point.kind == Kind.HH):
            continue
        if (halted := options.halted()) or len(curves) >= options.max_branches:
            notes.append(f"curves may be missing: {halted.cause if halted else 'raise `max_branches`'}")
            break
        curve = curve_from(point, kind, ranges, options)
        if not len(curve):
            notes.append(f"a curve could not be started: {curve.ends[0].detail or curve.ends[0].cause}")
            continue
        curves.append(curve)
        for row, special in curve.special_rows.items():
            twin = next((other for other in found if same_point(other, special)), None)
            curve.nodes[row].point = twin or special
            if twin is None:
                found.append(special)
                waiting += _leads(special, curve)
    return curves, notes


def _leads(point: Point, curve: Path) -> list[tuple[Point, Kind]]:
    """The other curves that meet in a codimension-two point."""
    if point.kind == Kind.HH:
        return [(point, Kind.H)]
    if point.kind is None or curve.kind == Kind.BP:  # what keeps the branch point leaves no ordinary fold or loop
        return []
    if not is_followed_from(point, curve.kind):
        return []
    kinds = [kind for kind in reversed(CURVES_FROM.get(point.kind, ())) if kind != curve.kind]
    return [(point, kind) for kind in kinds if not (point.detail == "degenerate" and kind == Kind.HOM)]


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
