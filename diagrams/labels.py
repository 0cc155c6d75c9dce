"""Names of special points, kept off each other, off the markers and, where possible, off the curves."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from continuation.arrays import Array
from continuation.errors import InputError
from continuation.kinds import Kind, parse_kind
from diagrams.polylines import evenly
from diagrams.style import GREY

# Lengths are in points.
GAPS = np.array([4.0, 8, 16, 26, 38, 54, 74])  # tried between a marker and its label
CLOUD = 5000  # dots, as in the orbit diagram of a map
LEADER_FROM = 15  # a label further away than this is tied to its marker by a line
MERGE_WITHIN = 5  # equal labels this close become one, "PD ×3"
MARKER_RADIUS = 3
_ANGLES = np.radians([45, 135, 90, -45, -135, -90, 0, 180, 22, 158, 68, 112, -22, -158, -68, -112])
_DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])


def labelled_kinds(labels: bool | str | Iterable[str]) -> set[Kind]:
    if isinstance(labels, Iterable):
        return set(map(parse_kind, [labels] if isinstance(labels, str) else labels))
    if labels not in (True, False, None):
        raise InputError(f'labels must be True, False or kinds of points, as in ["H", "LP"], not {labels!r}')
    return set(Kind) if labels else set()


class Labels(Artist):
    """Places its annotations whenever the axes are drawn, so they stay apart after zooming or resizing."""

    zorder = 0  # before the annotations themselves

    def __init__(self, ax: Axes) -> None:
        super().__init__()
        self._ax = ax
        self._entries: list[tuple[str, Any]] = []
        self.set_in_layout(False)
        ax.add_artist(self)

    @classmethod
    def of(cls, ax: Axes) -> "Labels":
        """Diagrams that share axes share their labels too."""
        return next((artist for artist in ax.artists if isinstance(artist, cls)), None) or cls(ax)

    def add(self, text: str, xy: Sequence[float], coordinates: Any = "data") -> None:
        annotation = self._ax.annotate(
            text,
            (xy[0], xy[1]),
            (0, 0),
            xycoords=coordinates,
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize="small",
            parse_math=False,
            zorder=5,
            arrowprops={"arrowstyle": "-", "color": GREY, "linewidth": 0.6, "shrinkA": 0, "shrinkB": MARKER_RADIUS},
            bbox={"boxstyle": "square,pad=0.05", "facecolor": "white", "edgecolor": "none", "alpha": 0.6},
        )
        annotation.set_in_layout(False)
        self._entries.append((text, annotation))

    def draw(self, renderer: Any) -> None:
        ax, unit = self._ax, renderer.points_to_pixels(1.0)
        frame = ax.bbox.get_points() / unit
        groups = self._groups(frame, unit)
        markers, curves = _ink(ax, frame, unit)
        legend = ax.get_legend()
        taken = [] if legend is None else [legend.get_window_extent(renderer).get_points() / unit]
        for anchor, members in groups:
            text, annotation = members[0]
            annotation.set_text(text if len(members) == 1 else f"{text} ×{len(members)}")
            width, height, _ = renderer.get_text_width_height_descent(
                annotation.get_text(), annotation.get_fontproperties(), ismath=False
            )
            half = np.array([width, height]) / unit / 2 + 1
            offset, gap = _best_offset(anchor, half, frame, taken, markers, curves)
            taken.append(np.array([anchor + offset - half, anchor + offset + half]))
            annotation.xyann = tuple(offset)
            annotation.arrow_patch.set_visible(gap > LEADER_FROM)
            annotation.set_visible(True)

    def _groups(self, frame: Array, unit: float) -> list[tuple[Array, list[tuple[str, Any]]]]:
        groups: list[tuple[Array, list[tuple[str, Any]]]] = []
        for text, annotation in self._entries:
            annotation.set_visible(False)
            transform = self._ax.transData if annotation.xycoords == "data" else annotation.xycoords
            anchor = transform.transform(annotation.xy) / unit
            if not ((anchor >= frame[0] - 1) & (anchor <= frame[1] + 1)).all():
                continue
            for other, members in groups:
                if members[0][0] == text and np.hypot(*(other - anchor)) < MERGE_WITHIN:
                    members.append((text, annotation))
                    break
            else:
                groups.append((anchor, [(text, annotation)]))
        return groups


def _ink(ax: Axes, frame: Array, unit: float) -> tuple[Array, Array]:
    """The centres of the markers, and samples of the curves about two points apart."""
    markers, curves = [np.empty((0, 2))], [np.empty((0, 2))]
    for line in ax.lines:
        points = line.get_transform().transform(np.asarray(line.get_xydata())) / unit
        points = points[np.isfinite(points).all(axis=1)].clip(frame[0] - 50, frame[1] + 50)
        if line.get_linestyle() == "None" and len(points) > CLOUD:  # as good as a curve, with one dot for each cell
            curves.append(4.0 * np.unique(np.rint(points / 4.0), axis=0))
        elif line.get_linestyle() == "None":
            markers.append(points)
        elif len(points) > 1:
            curves.append(evenly(points, 2.0))
    return np.concatenate(markers), np.concatenate(curves)


def _best_offset(
    anchor: Array, half: Array, frame: Array, taken: list[Array], markers: Array, curves: Array
) -> tuple[Array, float]:
    """Of the candidate centres around the anchor, the one that covers least and is nearest."""
    gaps = np.repeat(GAPS, len(_DIRECTIONS))
    directions = np.tile(_DIRECTIONS, (len(GAPS), 1))
    offsets = directions * gaps[:, None] + half * np.clip(1.5 * directions, -1, 1)
    centres = anchor + offsets

    def covered(points: Array, reach: Array) -> Array:
        near = points[(abs(points - anchor) < GAPS[-1] + half + reach).all(axis=1)]
        return (abs(centres[:, None] - near) < reach).all(axis=2).sum(axis=1)

    cost = gaps + 4.0 * np.minimum(covered(curves, half), 12) + 300 * covered(markers, half + MARKER_RADIUS - 0.5)
    cost += 200 * ((centres - half < frame[0]) | (centres + half > frame[1])).any(axis=1)
    nearest = np.linalg.norm(centres[:, None] - np.vstack([markers, anchor]), axis=2).min(axis=1)
    cost += 30 * ((nearest < np.linalg.norm(offsets, axis=1) - 1) & (gaps < LEADER_FROM))  # it would seem another's
    for low, high in taken:
        cost += 1e4 * ((centres + half > low) & (centres - half < high)).all(axis=1)
    best = int(np.argmin(cost))
    return offsets[best], float(gaps[best])
