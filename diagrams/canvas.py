"""Matplotlib's side of the house style: new axes, names on them, pens, markers and the legend."""

import re
from typing import Any

import numpy as np
from matplotlib import pyplot, rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.mathtext import MathTextParser
from matplotlib.patches import FancyArrowPatch

from continuation.arrays import Array
from continuation.model.model import Model
from diagrams.style import BLACK, Marker, Pen

FIGURE_SIZE = (7.0, 4.2)  # inches: the width of a two-column page
SHORTEST_WITH_ARROW = 0.08  # of the window; an arrowhead would hide a shorter line
_SHAPES = {"circle": ("o", 6), "square": ("s", 5.5), "diamond": ("D", 5), "triangle": ("^", 6.5), "star": ("*", 10)}
_SYMBOLS = {"omega": r"$\omega$", "l1": "$l_1$", "saddle_quantity": "saddle quantity"}


class TextFigure(Figure):
    """Saves its text as text, which can be searched and edited. Journals refuse matplotlib's Type 3 fonts."""

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with rc_context({"pdf.fonttype": 42, "ps.fonttype": 42, "svg.fonttype": "none"}):
            super().savefig(*args, **kwargs)


def new_axes(projection: str | None = None) -> Axes:
    figure = pyplot.figure(figsize=FIGURE_SIZE, layout="constrained", FigureClass=TextFigure)
    ax = figure.add_subplot(projection=projection)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def plain(text: str) -> str:
    """Users' text, with mathtext switched off."""
    return text.replace("$", r"\$")


def symbol(model: Model, expression: str) -> str:
    if expression in model.labels:
        return _typeset(model.labels[expression])
    return _SYMBOLS.get(expression, plain(expression))


def _typeset(label: str) -> str:
    """A symbol is mathtext. Words, and whatever mathtext cannot read, are drawn as they were written."""
    if not re.search(r"[\\^_{$]", label) and re.search(r"[\s%]", label):
        return label
    text = label if label.count("$") >= 2 else "$" + re.sub(r"(?<!\\)%", r"\\%", label.strip("$")) + "$"
    try:
        MathTextParser("path").parse(text)
    except ValueError:
        return plain(label)
    return text


def add_arrow(ax: Axes, xy: Array, window: Array, colour: str) -> None:
    """An arrowhead in the order of the line's points, half-way along what the window shows of it."""
    inside = ((xy >= window[0]) & (xy <= window[1])).all(axis=1)
    seen = inside[:-1] & inside[1:]
    lengths = np.where(seen, np.linalg.norm(np.diff(xy, axis=0) / (window[1] - window[0]), axis=1), 0)
    if lengths.sum() > SHORTEST_WITH_ARROW:
        step = int(np.searchsorted(np.cumsum(lengths), lengths.sum() / 2))
        tip = (xy[step] + xy[step + 1]) / 2
        tail = tip - 1e-3 * (xy[step + 1] - xy[step]) / lengths[step]
        style: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 17, "shrinkA": 0, "shrinkB": 0, "linewidth": 0}
        ax.add_artist(FancyArrowPatch(tuple(tail), tuple(tip), color=colour, zorder=3.5, **style))


def line_style(pen: Pen) -> dict[str, Any]:
    return {"color": pen.colour, "linestyle": pen.pattern, "linewidth": pen.width, "label": pen.label}


def marker_style(marker: Marker) -> dict[str, Any]:
    shape, size = _SHAPES[marker.shape]
    edge = {"markeredgecolor": BLACK, "markeredgewidth": 0.8}
    return {"marker": shape, "markersize": size, "markerfacecolor": marker.colour, "linestyle": "", "zorder": 4, **edge}


def add_legend(ax: Axes, *, beside: bool, order: tuple[str, ...] = (), inside: str = "best") -> None:
    """One entry for each label and colour. Only a figure of our own is known to have room beside the axes."""
    named = {
        (str(artist.get_label()), str(artist.get_markerfacecolor()) if isinstance(artist, Line2D) else ""): artist
        for artist in (*ax.lines, *ax.patches)
    }
    keys = [key for key in named if key[0] and not key[0].startswith("_child")]
    keys.sort(key=lambda key: order.index(key[0]) if key[0] in order else len(order))
    if keys:
        labels = [label for label, _ in keys]
        where: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.01, 1)} if beside else {"loc": inside}
        ax.legend([named[key] for key in keys], labels, fontsize="small", frameon=not beside, **where)
