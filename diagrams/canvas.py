"""Matplotlib's side of the house style: new axes, names on them, pens, markers and the legend."""

from typing import Any

from matplotlib import pyplot
from matplotlib.axes import Axes

from continuation.model.model import Model
from diagrams.style import BLACK, Marker, Pen

FIGURE_SIZE = (7.0, 4.2)  # inches: the width of a two-column page
_SHAPES = {"circle": ("o", 6), "square": ("s", 5.5), "diamond": ("D", 5), "triangle": ("^", 6.5), "star": ("*", 10)}
_SYMBOLS = {"omega": r"$\omega$", "l1": "$l_1$", "saddle_quantity": "saddle quantity"}


def new_axes(projection: str | None = None) -> Axes:
    ax = pyplot.figure(figsize=FIGURE_SIZE, layout="constrained").add_subplot(projection=projection)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def plain(text: str) -> str:
    """Users' text, with mathtext switched off."""
    return text.replace("$", r"\$")


def symbol(model: Model, expression: str) -> str:
    if expression in model.labels:
        return f"${model.labels[expression].strip('$')}$"
    return _SYMBOLS.get(expression, plain(expression))


def line_style(pen: Pen) -> dict[str, Any]:
    return {"color": pen.colour, "linestyle": pen.pattern, "linewidth": pen.width, "label": pen.label}


def marker_style(marker: Marker) -> dict[str, Any]:
    shape, size = _SHAPES[marker.shape]
    edge = {"markeredgecolor": BLACK, "markeredgewidth": 0.8}
    return {"marker": shape, "markersize": size, "markerfacecolor": marker.colour, "linestyle": "", "zorder": 4, **edge}


def add_legend(ax: Axes, *, beside: bool, order: tuple[str, ...] = (), inside: str = "best") -> None:
    """One entry for each label. Only a figure of our own is known to have room beside the axes."""
    named = {str(artist.get_label()): artist for artist in (*ax.lines, *ax.patches)}
    entries = {label: artist for label, artist in named.items() if label and not label.startswith("_child")}
    labels = sorted(entries, key=lambda label: order.index(label) if label in order else len(order))
    if labels:
        where: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.01, 1)} if beside else {"loc": inside}
        ax.legend([entries[label] for label in labels], labels, fontsize="small", frameon=not beside, **where)
