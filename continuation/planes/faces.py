"""The box as the unit square, cut into faces along the curves."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np
import shapely
from shapely.geometry import LineString, Polygon
from shapely.ops import polylabel

from continuation.arrays import Array
from continuation.errors import ConvergenceError
from continuation.model.field import Ranges
from continuation.solver.node import Node
from continuation.solver.path import Path
from continuation.solver.segment import Reject, Segment
from continuation.solver.system import System

PIECES = 12  # sides of the polygon for one step of a curve
GRID = 1e-10  # to which corners are rounded, so that lines that meet share a point
GAP = 5e-3  # an end this near to another line is joined to it
SAME = 2e-5  # curves of one kind that stay this close are one line, as symmetric copies are


class Box:
    """Each range as [0, 1]; by logarithms if it spans more than two decades."""

    def __init__(self, ranges: Ranges) -> None:
        self.names, self._ends = list(ranges), np.array(list(ranges.values()), dtype=float).T
        low, high = self._ends
        self._log = (low > 0) & (high > 100 * low)
        self._low, self._high = self._stretched(self._ends)

    def _stretched(self, values: Array) -> Array:
        return np.where(self._log, np.log(np.maximum(values, 1e-300)), values)

    def shares(self, values: Array) -> Array:
        return (self._stretched(values) - self._low) / (self._high - self._low)

    def values(self, shares: Array) -> Array:
        values = self._low + shares * (self._high - self._low)
        return np.clip(np.exp(values, out=values, where=self._log), *self._ends)

    def named(self, shares: Array) -> dict[str, float]:
        return dict(zip(self.names, self.values(shares).tolist(), strict=True))


def line_of(curve: Path, box: Box) -> LineString:
    with curve.system.field.lock:
        steps = [_step(curve.system, a, b) for a, b in pairwise(curve.nodes)]
    first = curve.nodes[0].u[-2:]
    return LineString(box.shares(np.vstack([first, *(steps or [first])])))


def _step(system: System, a: Node, b: Node) -> Array:
    """(rows, 2): the parameters after a and up to b, on the cubic that the loop itself interpolates with."""
    start, end = a.u[-2:], b.u[-2:]
    if a.orientation and b.orientation and system.connects(a, b):  # a limit that ends a curve has no tangent
        with suppress(Reject, ConvergenceError):
            segment = Segment(system.transfer(a, b), b)
            if segment.length > 0:
                inner = np.array([segment.interpolate(piece / PIECES)[-2:] for piece in range(1, PIECES)])
                if np.isfinite(inner).all():
                    return np.vstack([inner, end])
    return np.linspace(start, end, PIECES + 1)[1:]


def faces_between(lines: Sequence[LineString], kinds: Sequence[str]) -> list[Polygon]:
    """They cover the square, the largest first. A line that ends in the open cuts nothing."""
    square = shapely.box(0, 0, 1, 1)
    kept: list[tuple[LineString, str]] = []
    for line, kind in zip(lines, kinds, strict=True):
        if line.length > GRID and not any(k == kind and other.buffer(SAME).covers(line) for other, k in kept):
            kept.append((line, kind))
    cuts = [square.exterior, *(line for line, _ in kept)]
    network = shapely.union_all([*cuts, *_joints(cuts)], grid_size=GRID)
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(network)))
    return sorted((face for face in faces if square.contains(face.representative_point())), key=lambda face: -face.area)


def _joints(cuts: Sequence[LineString]) -> Iterator[LineString]:
    """From each end of a curve to just beyond the nearest other line, and to its own other end."""
    for line in cuts[1:]:
        ends = np.array(line.coords)[[0, -1]]
        if 0 < np.linalg.norm(ends[1] - ends[0]) < min(GAP, 0.1 * line.length):
            yield LineString(ends)
        others = shapely.MultiLineString([other.coords for other in cuts if other is not line])
        for end in ends:
            way = np.array(shapely.shortest_line(shapely.Point(end), others).coords[1]) - end
            if 0 < (distance := np.linalg.norm(way)) < GAP:
                yield LineString([end, end + way * (1 + 100 * GRID / distance)])


def middle(face: Polygon) -> tuple[Array, float]:
    """A point far from the border, and that distance. It is off centre, where a model is often degenerate."""
    point = polylabel(face, tolerance=max(0.2 * face.area / face.length, 2e-5))
    if not face.contains(point):
        point = face.representative_point()
    clearance = face.boundary.distance(point)
    return np.array(point.coords[0]) + clearance * np.array([0.0713, 0.0437]), clearance


def outposts(face: Polygon, centre: Array, clearance: float) -> list[Array]:
    """Points of the face, each the farthest from those before it; more in a larger face.

    They keep off the border, where the polygon errs and solutions settle slowly.
    """
    core = face.buffer(-min(0.02, max(0.5 * clearance, 1e-3)))
    if core.is_empty:
        return []
    axis = (np.arange(24) + 0.382) / 24
    lattice = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    rim = shapely.get_coordinates(shapely.segmentize(core.boundary, 0.05))
    candidates = np.vstack([rim, lattice[shapely.contains_xy(core, *lattice.T)]])
    chosen, gaps = [], np.linalg.norm(candidates - centre, axis=1)
    for _ in range(1 + round(12 * face.area)):
        chosen.append(candidates[gaps.argmax()])
        gaps = np.minimum(gaps, np.linalg.norm(candidates - chosen[-1], axis=1))
    return chosen


def borders(faces: Sequence[Polygon]) -> list[tuple[float, int, int]]:
    """The length of the border between each two neighbours, and their positions; the longest first."""
    pairs = shapely.STRtree(faces).query(faces, predicate="intersects").T.tolist()
    lengths = [(faces[i].boundary.intersection(faces[j].boundary).length, i, j) for i, j in pairs if i < j]
    return sorted((border for border in lengths if border[0] > 0), reverse=True)
