"""The geometry of a bifurcation diagram, for any renderer: strokes, marks and the window that shows them."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import KDTree

from continuation.errors import InputError
from continuation.native import Array
from continuation.results.branch import Branch
from continuation.results.kinds import Kind, Stop
from continuation.results.point import Point
from diagrams.quantities import on_branch, some_states
from diagrams.smoothing import PIECES, smooth, spread
from diagrams.stretches import stretches
from diagrams.style import MARKERS, Marker, Pen

SAME_LINE = 2e-3  # of the picture's size: about the width of a line
ASYMPTOTE = 0.03  # of the range: this close to where a branch diverges, its rows do not widen the window


@dataclass(frozen=True, eq=False)
class Stroke:
    pen: Pen
    xy: Array  # (points, 2); point j lies at row first + j / PIECES
    branch: int
    first: int


@dataclass(frozen=True, eq=False)
class Mark:
    point: Point
    xy: Array  # (1 or 2, 2): for an orbit the maximum, then the minimum. y is infinite for an infinite period

    @property
    def text(self) -> str:
        return self.point.detail if self.point.kind == Kind.EV and self.point.detail else str(self.point.kind)

    @property
    def marker(self) -> Marker:
        return MARKERS[Kind(str(self.point.kind))]


@dataclass
class Scene:
    strokes: list[Stroke] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)
    early_ends: list[Array] = field(default_factory=list)  # (2,) each
    window: Array = field(default_factory=lambda: np.empty((0, 2)))  # the least and greatest x and y worth showing


class Projector:
    """Holds what is the same for every choice of axes."""

    def __init__(self, branches: Sequence[Branch]) -> None:
        self.branches = list(branches)
        self._stretches = [stretches(branch) for branch in branches]
        self._guides = [_guide(branch) for branch in branches]

    def scene(self, x: str, y: str, logarithmic: tuple[bool, bool] = (False, False)) -> Scene:
        scene, log = Scene(), np.array(logarithmic)
        marks: dict[Point, Mark] = {}
        shown = [np.empty((0, 2))]
        for index, branch in enumerate(self.branches):
            sides = _sides(branch, x, y, log)
            if sides is None:
                continue
            monotone = np.array([[name] == list(branch.ranges) for name in (x, y)])
            for side in sides:
                curve = _from_screen(smooth(_to_screen(side, log), self._guides[index], monotone), log)
                curve[::PIECES] = np.where(np.isfinite(curve[::PIECES]), side, np.nan)
                for first, last, pen in self._stretches[index]:
                    scene.strokes.append(Stroke(pen, curve[first * PIECES : last * PIECES + 1], index, first))
                scene.early_ends += [
                    side[row] for row, end in zip((0, -1), branch.ends, strict=True) if not end.complete
                ]
                shown.append(side[_bounded(branch)])
            for row, point in branch.special_rows.items():
                places = sides[:, row] if point.orbit is not None else sides[:1, row]
                if not np.isnan(places[0]).any() and (point not in marks or len(places) > len(marks[point].xy)):
                    marks[point] = Mark(point, places)
        scene.marks = list(marks.values())
        visible = np.concatenate(shown)
        visible = visible[np.isfinite(visible).all(axis=1)]
        if len(visible):
            scene.window = np.array([visible.min(axis=0), visible.max(axis=0)])
            scene.strokes = _distinct(scene.strokes, log, spread(_to_screen(scene.window, log)))
        elif any(len(branch) for branch in self.branches):
            remark = " that a logarithmic axis can show" if log.any() else ""
            raise InputError(f"no branch of this diagram has values of {y!r} against {x!r}{remark}")
        return scene


def _guide(branch: Branch) -> Array:
    """(rows, g): enough coordinates to measure length along the branch."""
    extremes = [side for name in some_states(branch.model) for side in branch.envelope(name)]
    columns = np.column_stack([*(branch.columns[name] for name in branch.ranges), *extremes])
    sizes = spread(columns)
    return columns[:, sizes > 1e-12 * sizes.max()]  # a state that is zero up to rounding measures nothing


def _sides(branch: Branch, x: str, y: str, log: Array) -> Array | None:
    """(1 or 2, rows, 2): the rows' places; two sides for the envelope of orbits. NaN where an axis cannot show them."""
    xs, ys = on_branch(branch, x), on_branch(branch, y)
    if xs is None or ys is None or not len(branch):
        return None
    sides = np.stack([xs, ys], axis=-1)
    if np.array_equal(sides[0], sides[1], equal_nan=True):
        sides = sides[:1]
    hidden = sides <= 0
    for row, point in branch.special_rows.items():
        beside = [other for other in (row - 1, row + 1) if 0 <= other < len(branch)]
        if point.orbit is None and beside:  # where a branch meets an axis, rounding leaves 1e-17 for 0
            hidden[:, row] |= sides[:, row] < 1e-9 * abs(sides[:, beside]).min(axis=1)
    return np.where(hidden & log, np.nan, sides)


def _bounded(branch: Branch) -> Array:
    """False for the rows on a vertical asymptote, which would squash the rest of the picture."""
    keep = np.ones(len(branch), dtype=bool)
    name, (low, high) = next(iter(branch.ranges.items()))
    for order, end in zip((1, -1), branch.ends, strict=True):
        if end.reason == Stop.DIVERGED:
            values = branch.columns[name][::order]
            keep[::order] &= np.cumsum(abs(values - values[0]) > ASYMPTOTE * (high - low)) > 0
    return keep if keep.any() else ~keep


def _to_screen(xy: Array, log: Array) -> Array:
    return np.log(xy, out=xy.copy(), where=log)


def _from_screen(xy: Array, log: Array) -> Array:
    return np.exp(xy, out=xy.copy(), where=log)


def _distinct(strokes: list[Stroke], log: Array, size: Array) -> list[Stroke]:
    """Symmetric branches project onto one line, and two dashed lines on top of each other would look solid."""
    drawn: dict[Pen, list[KDTree]] = {}
    kept = []
    for stroke in strokes:
        points = _to_screen(stroke.xy, log) / np.where(size > 0, size, 1)
        points = points[np.isfinite(points).all(axis=1)]
        if len(points) < 2:
            continue
        earlier = drawn.setdefault(stroke.pen, [])
        long = np.ptp(points, axis=0).max() > 5 * SAME_LINE  # a short one may be all that shows after zooming in
        if stroke.pen.pattern != "solid" and long and any(_covers(tree, points) for tree in earlier):
            continue
        earlier.append(KDTree(_evenly(points)))
        kept.append(stroke)
    return kept


def _covers(tree: KDTree, points: Array) -> bool:
    return bool(np.isfinite(tree.query(points, distance_upper_bound=SAME_LINE / 2)[0]).all())


def _evenly(points: Array) -> Array:
    length = np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1))])
    places = np.linspace(0, length[-1], 2 + int(min(length[-1], 10) / SAME_LINE * 2))
    return np.column_stack([np.interp(places, length, column) for column in points.T])
