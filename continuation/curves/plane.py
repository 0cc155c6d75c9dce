"""Every curve of a two-parameter diagram once."""

from collections import deque
from dataclasses import replace

from continuation.curves.follow import CURVES_FROM, curve_from
from continuation.model.field import Ranges
from continuation.options import Options
from continuation.results.branch import Branch
from continuation.results.identity import same_point
from continuation.results.kinds import Kind
from continuation.results.point import Point


def all_curves(points: list[Point], ranges: Ranges, options: Options) -> tuple[list[Branch], list[str]]:
    """The curves through these special points and from the codimension-two points on them, and notes on the rest."""
    curves: list[Branch] = []
    notes: list[str] = []
    found: list[Point] = []
    waiting = deque(
        (point, CURVES_FROM[point.kind][0])
        for point in sorted(points, key=lambda point: point.orbit is not None)
        if point.kind in CURVES_FROM
    )
    if skipped := sorted({point.kind for point in points if point.kind in (Kind.BPC, Kind.HET)}):
        notes.append(f"points of kind {' and '.join(skipped)} are not continued in two parameters")
    while waiting:
        point, kind = waiting.popleft()
        if any(curve.kind == kind and _holds(curve, point) for curve in curves):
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
            curve._nodes[row].point = twin or special
            if twin is None:
                found.append(special)
                waiting += _leads(special, curve)
    return curves, notes


def _leads(point: Point, curve: Branch) -> list[tuple[Point, Kind]]:
    """The other curves that meet in a codimension-two point."""
    if point.kind == Kind.HH:
        other = max(point.coefficients.values(), key=lambda omega: abs(omega - (point.omega or 0)))
        return [(replace(point, kind=Kind.H, omega=other), Kind.H)]
    if curve.kind == Kind.BP:  # the symmetry that keeps the branch point leaves no ordinary fold or loop
        return []
    return (
        [(point, kind) for kind in reversed(CURVES_FROM.get(point.kind, ())) if kind != curve.kind]
        if point.kind
        else []
    )


def _holds(curve: Branch, point: Point) -> bool:
    if any(other is point for other in curve.points):
        return True
    if point.kind not in (curve.kind, Kind.SNIC):
        return False
    sought = replace(point, kind=Kind(curve.kind))
    if point.kind == Kind.SNIC:
        sought.orbit = sought.period = None
    for name in reversed(curve.ranges):  # the curve may run along either parameter
        for other in curve.at(**{name: point.parameters[name]}):
            if same_point(replace(other, kind=sought.kind), sought):
                return True
    return False
