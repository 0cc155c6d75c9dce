"""The geometry of a bifurcation diagram, for any renderer: strokes, marks and the window that shows them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

from continuation.arrays import Array
from continuation.dynamics import dynamics_of
from continuation.errors import InputError
from continuation.kinds import Kind, Stop
from continuation.results.branch import Branch
from continuation.results.diagram import Diagram
from continuation.results.folding import Crowd, find_crowds, hidden_points
from continuation.results.overview import windowed_spans
from continuation.solutions.aperiodic import Aperiodic
from continuation.solutions.point import Point
from diagrams.polylines import SAME_LINE, Ink
from diagrams.quantities import is_column, on_branch, on_iterates, some_states
from diagrams.refinement import Refiner
from diagrams.smoothing import PIECES, smooth, spread
from diagrams.stretches import Stretch, stretches
from diagrams.style import ITERATES, MARKERS, PEAKS, Marker, Pen

DOTS = 250  # of a map's attractor, at one value of the parameter
DETAILED_PERIOD = 8  # a map's longer orbits are drawn only where they are stable, and without marks
STEEPEST = 30  # up to this slope on the screen, a line is held to its value at the same parameter
ASYMPTOTE = 0.03  # of the range: this close to where a branch diverges, its rows do not widen the window


@dataclass(frozen=True, eq=False)
class Stroke:
    pen: Pen
    xy: Array  # (points, 2); point j lies at row first + j / PIECES
    branch: int
    first: int
    knots: Array  # the index in `xy` of that row and of each later one


@dataclass(frozen=True, eq=False)
class Mark:
    point: Point
    xy: Array  # (1 or 2, 2): for an orbit the maximum, then the minimum. y is infinite for an infinite period
    label: str = ""  # if it stands for several points

    @property
    def text(self) -> str:
        if self.label:
            return self.label
        return self.point.detail if self.point.kind == Kind.EV and self.point.detail else str(self.point.kind)

    @property
    def marker(self) -> Marker:
        return MARKERS[Kind(str(self.point.kind))]


@dataclass
class Scene:
    strokes: list[Stroke] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)
    peaks: dict[Pen, Array] = field(default_factory=dict)  # (dots, 2) of tori and of chaos
    early_ends: list[Array] = field(default_factory=list)  # (2,) each
    window: Array = field(default_factory=lambda: np.empty((0, 2)))  # the least and greatest x and y worth showing


class Projector:
    """Holds what is the same for every choice of axes."""

    def __init__(self, diagram: Diagram | Branch, *, all_points: bool = False) -> None:
        whole = diagram if isinstance(diagram, Diagram) else Diagram(diagram.model, diagram.ranges, [diagram])
        self.branches = branches = whole.branches
        self._aperiodic, self._free = whole.aperiodic, list(whole.ranges)
        folds = whole is diagram and not all_points
        spans = windowed_spans(whole.intervals) if folds and whole.aperiodic else []
        self.crowds = find_crowds(branches, self._free[0], spans) if folds else {}
        self._detailed = [len(branches) == 1 or _map_period(branch) <= DETAILED_PERIOD for branch in branches]
        self._stretches = list(map(_drawn_stretches, branches, self._detailed))
        self._refiners = list(map(Refiner, branches))

    def scene(self, x: str, y: str, logarithmic: tuple[bool, bool] = (False, False)) -> Scene:
        scene, log = Scene(), np.array(logarithmic)
        marks: dict[Point, Mark] = {}
        shown = [np.empty((0, 2))]
        projected = [_sides(branch, x, y) for branch in self.branches]
        size = _size(self.branches, projected, log)
        for index, (branch, sides) in enumerate(zip(self.branches, projected, strict=True)):
            if sides is None:
                continue
            if self._stretches[index]:
                strokes = self._strokes(index, (x, y), len(sides), log, size)
                scene.strokes += strokes
                if _bounded(branch).all():  # a peak may lie between rows; the way to zero must not stretch a log axis
                    floor = np.where(log, np.min(sides, axis=(0, 1), where=sides > 0, initial=np.inf), -np.inf)
                    shown += [np.maximum(stroke.xy, floor) for stroke in strokes]
            for side in sides if self._stretches[index] or self._detailed[index] else ():
                scene.early_ends += [
                    side[row] for row, end in zip((0, -1), branch.ends, strict=True) if not end.complete
                ]
                shown.append(_showable(side, log)[_bounded(branch)])
            for row, point in branch.special_rows.items() if self._detailed[index] else ():
                places = _showable(sides[: 1 if point.orbit is None else 2, row], log)
                if dynamics_of(branch.model).is_iterated:  # one mark for all points of an orbit
                    places = _showable(sides[[sides[:, row, 1].argmax()], row], log)
                if not np.isnan(places[0]).any() and (point not in marks or len(places) > len(marks[point].xy)):
                    marks[point] = Mark(point, places)
        scene.marks = _folded(marks, self.crowds)
        scene.peaks = {pen: _showable(xy, log) for pen, xy in _peaks(self._aperiodic, self._free, x, y).items()}
        visible = np.concatenate([*shown, *scene.peaks.values()])
        visible = visible[np.isfinite(visible).all(axis=1)]
        if len(visible):
            scene.window = visible.min(axis=0) + np.outer([0, 1], spread(visible))  # no window on mere rounding
            scene.strokes = _distinct(scene.strokes, log, spread(_to_screen(scene.window, log)))
        elif any(len(branch) for branch in self.branches):
            remark = " that a logarithmic axis can show" if log.any() else ""
            raise InputError(f"no branch of this diagram has values of {y!r} against {x!r}{remark}")
        return scene

    def _strokes(self, index: int, axes: tuple[str, str], count: int, log: Array, size: Array) -> list[Stroke]:
        """Those of one branch, which has `count` sides."""
        monotone = np.array([[name] == list(self.branches[index].ranges) for name in axes])
        units = np.where(size > 0, size, np.inf) / np.where(monotone, STEEPEST, 1)

        @cache
        def lines(branch: Branch) -> tuple[Array, Array]:
            sides, guide = _sides(branch, *axes), _guide(branch)
            assert sides is not None
            sides = np.broadcast_to(sides[:count], (count, len(branch), 2))
            return _showable(sides, log), np.array([_curve(side, guide, monotone, log) for side in sides])

        def on_screen(branch: Branch) -> tuple[Array, Array]:
            with np.errstate(invalid="ignore"):
                rows, curves = (_to_screen(xy, log) / units for xy in lines(branch))
            return rows, curves

        branch, positions = self._refiners[index].refined(on_screen)
        knots = PIECES * np.flatnonzero(positions % 1 == 0)
        return [
            Stroke(pen, curve[knots[first] : knots[last] + 1], index, first, knots[first : last + 1] - knots[first])
            for curve in lines(branch)[1]
            for first, last, pen in self._stretches[index]
        ]


def _size(branches: Sequence[Branch], projected: Sequence[Array | None], log: Array) -> Array:
    """(2,): the extent of the rows on the screen."""
    rows = [s[:, _bounded(b)].reshape(-1, 2) for b, s in zip(branches, projected, strict=True) if s is not None]
    return spread(_to_screen(_showable(np.concatenate([np.empty((0, 2)), *rows]), log), log))


def _folded(marks: dict[Point, Mark], crowds: dict[Point, Crowd]) -> list[Mark]:
    """One mark for each crowd whose first point is drawn."""
    crowds = {first: crowd for first, crowd in crowds.items() if first in marks}
    hidden = hidden_points(crowds)
    shown = (mark for point, mark in marks.items() if point not in hidden)
    return [replace(mark, label=crowds[mark.point].label) if mark.point in crowds else mark for mark in shown]


def _map_period(branch: Branch) -> int:
    """0 for anything but the cycles of a map."""
    return (
        len(branch.rows.samples[0])
        if dynamics_of(branch.model).is_iterated and branch.kind == "cycles" and len(branch)
        else 0
    )


def _drawn_stretches(branch: Branch, detailed: bool) -> list[Stretch]:
    """An orbit diagram has a line for each point of each orbit, so they are thin."""
    if not _map_period(branch):
        return stretches(branch)
    kept = (each for each in stretches(branch) if detailed or each.pen.pattern == "solid")
    return [each._replace(pen=each.pen._replace(width=0.6 * each.pen.width)) for each in kept]


def _peaks(attractors: Sequence[Aperiodic], free: list[str], x: str, y: str) -> dict[Pen, Array]:
    """As in an orbit diagram, so only where one axis is the parameter."""
    dots: dict[Pen, list[Array]] = {}
    other, order = (y, 1) if x in free else (x, -1)
    for attractor in attractors if (x in free) != (y in free) else ():
        if not is_column(attractor.model, other):
            discrete = dynamics_of(attractor.model).is_iterated
            peaks = attractor[other][-DOTS:] if discrete else attractor.peaks(other)
            xy = np.column_stack([np.full(len(peaks), attractor.parameters[free[0]]), peaks])
            dots.setdefault((ITERATES if discrete else PEAKS)[attractor.kind], []).append(xy[:, ::order])
    return {pen: np.concatenate(parts) for pen, parts in dots.items() if sum(map(len, parts))}


def _guide(branch: Branch) -> Array:
    """(rows, g): enough coordinates to measure length along the branch."""
    extremes = [side for name in some_states(branch.model) for side in branch.envelope(name)]
    columns = np.column_stack([*(branch.columns[name] for name in branch.ranges), *extremes])
    sizes = spread(columns)
    return columns[:, sizes > 1e-12 * sizes.max()]  # a state that is zero up to rounding measures nothing


def _sides(branch: Branch, x: str, y: str) -> Array | None:
    """(sides, rows, 2): the rows' places; two sides for the envelope of orbits, or for a map one for each point."""
    xs, ys = ((on_iterates if dynamics_of(branch.model).is_iterated else on_branch)(branch, name) for name in (x, y))
    if xs is None or ys is None or not len(branch):
        return None
    sides = np.stack(np.broadcast_arrays(xs, ys), axis=-1)
    if len(sides) == 2 and np.array_equal(sides[0], sides[1], equal_nan=True):
        sides = sides[:1]
    for row, point in branch.special_rows.items():
        beside = [other for other in (row - 1, row + 1) if 0 <= other < len(branch)]
        if point.orbit is None and beside:  # where a branch meets an axis, rounding leaves 1e-17 for 0
            sides[:, row][abs(sides[:, row]) < 1e-9 * abs(sides[:, beside]).min(axis=1)] = 0
    return sides


def _curve(side: Array, guide: Array, monotone: Array, log: Array) -> Array:
    """Smooth as seen on the screen. A step that leaves a logarithmic axis is smoothed in the values themselves."""
    curve = _showable(smooth(side, guide, monotone), log)
    if log.any():
        seen = smooth(_to_screen(_showable(side, log), log), guide, monotone)
        curve = np.where(np.isfinite(seen), np.exp(seen, out=seen, where=log), curve)
    return curve


def _showable(xy: Array, log: Array) -> Array:
    return np.where((xy <= 0) & log, np.nan, xy)


def _bounded(branch: Branch) -> Array:
    """False for the rows on a vertical asymptote, which would squash the rest of the picture."""
    keep = np.ones(len(branch), dtype=bool)
    name, (low, high) = next(iter(branch.ranges.items()))
    for order, end in zip((1, -1), branch.ends, strict=True):
        if end.reason == Stop.DIVERGED:
            values = branch.columns[name][::order]
            keep[::order] &= np.cumsum(abs(values - values[0]) > ASYMPTOTE * (high - low)) > 0
    if keep.any():
        return keep
    keep[list(branch.special_rows) if branch.path.is_vertical and branch.points else slice(None)] = True
    return keep


def _to_screen(xy: Array, log: Array) -> Array:
    return np.log(xy, out=xy.copy(), where=log)


def _distinct(strokes: list[Stroke], log: Array, size: Array) -> list[Stroke]:
    """Symmetric branches project onto one line, and two dashed lines on top of each other would look solid."""
    drawn: dict[Pen, list[Ink]] = {}
    kept = []
    for stroke in strokes:
        points = _to_screen(stroke.xy, log) / np.where(size > 0, size, 1)
        points = points[np.isfinite(points).all(axis=1)]
        if len(points) < 2:
            continue
        extent = np.ptp(points, axis=0).max()
        if stroke.pen.pattern == "dashdot" and extent < SAME_LINE:  # between special points too close to solve between
            continue
        earlier = drawn.setdefault(stroke.pen, [])
        long = extent > 5 * SAME_LINE  # a short one may be all that shows after zooming in
        if stroke.pen.pattern != "solid" and long and any(ink.covers(points) for ink in earlier):
            continue
        earlier.append(Ink(points))
        kept.append(stroke)
    return kept
