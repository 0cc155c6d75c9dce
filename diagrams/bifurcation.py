"""The bifurcation diagram as a matplotlib figure."""

from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import is_color_like
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from continuation.errors import InputError
from continuation.results.branch import Branch
from continuation.results.diagram import Diagram
from diagrams.canvas import add_legend, line_style, marker_style, new_axes, plain, symbol
from diagrams.labels import Labels, labelled_kinds
from diagrams.quantities import default_axes, default_scale, is_logarithmic
from diagrams.regions import axis_order, shades
from diagrams.scene import Mark, Projector
from diagrams.style import EARLY_END, GREY, PENS, VERMILION


def plot(
    diagram: Diagram | Branch,
    *,
    x: str | None = None,
    y: str | None = None,
    xscale: str | None = None,
    yscale: str | None = None,
    color: str | None = None,
    name: str | None = None,
    labels: bool | str | Iterable[str] = True,
    all_points: bool = False,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw a diagram or one branch: stable solid, unstable dashed, cycles by their minimum and maximum.

    A torus or chaos is drawn by its peaks. The regions of a plane are shaded.
    `labels` may list the kinds of points to name. A cascade, or the points among unstable cycles, get one mark unless
    `all_points` is set.

    `x` and `y` are names or expressions of states and parameters, or "period", "omega", "l1", "saddle_quantity";
    these may be combined with "mean(x)" and "amplitude(x)", half the swing, as in "1000/period".
    By default they are the free parameter and a state, or the two free parameters. Scales are "linear" or "log".
    To tell diagrams on shared axes apart, give each one `color`, and a `name` for the legend.
    """
    if not isinstance(diagram, Diagram | Branch):
        raise InputError(f"plot draws a Diagram or a Branch, not {type(diagram).__name__}; see plot_series, plot_orbit")
    kinds = labelled_kinds(labels)
    x, y = default_axes(diagram, x, y)
    if color is not None and not is_color_like(color):
        raise InputError(f"color must be one that matplotlib knows, such as 'red' or '#0072b2', not {color!r}")
    if ax is not None and ax.lines:  # what is drawn already keeps its axes
        xscale, yscale = xscale or _kept(ax.get_xscale()), yscale or _kept(ax.get_yscale())
    xscale, yscale = xscale or default_scale(diagram, x), yscale or default_scale(diagram, y)
    log = is_logarithmic(xscale), is_logarithmic(yscale)
    scene = Projector(diagram, all_points=all_points).scene(x, y, log)

    own = ax is None
    ax = ax or new_axes()
    ax.set(xscale=xscale, yscale=yscale, xlabel=symbol(diagram.model, x), ylabel=symbol(diagram.model, y))
    before = ax.dataLim.frozen()
    earlier = len(ax.lines)
    for stroke in scene.strokes:
        ax.plot(*stroke.xy.T, zorder=2.1 if stroke.pen.pattern == "solid" else 2, **line_style(stroke.pen))
    for pen, xy in scene.peaks.items():
        ax.plot(*xy.T, "o", color=pen.colour, markersize=pen.width, markeredgewidth=0, zorder=1.9, label=pen.label)
    for line in ax.lines[earlier:]:
        line.set_color(line.get_color() if color is None else color)
        line.set_label(line.get_label() if name is None else f"{plain(str(name))}: {line.get_label()}")
    for mark in scene.marks:
        _draw_mark(ax, mark, labelled=mark.point.kind in kinds)
    if scene.early_ends:
        ax.plot(*np.transpose(scene.early_ends), "x", color=VERMILION, markeredgewidth=1.5, zorder=4, label=EARLY_END)

    ax.dataLim.set(before)
    ax.ignore_existing_data_limits = not np.isfinite(before.get_points()).all()
    ax.update_datalim(scene.window)
    if not len(scene.window):  # nothing was found, so show where it was sought
        ax.update_datalim(np.transpose([diagram.ranges.get(name, (1, 2)) for name in (x, y)]))
    elif isinstance(diagram, Diagram) and len(diagram.ranges) == 1:  # also the part that has no solutions
        for axis, quantity in enumerate((x, y)):
            if quantity in diagram.ranges and (not log[axis] or diagram.ranges[quantity][0] > 0):
                ends = scene.window.copy()
                ends[:, axis] = diagram.ranges[quantity]
                ax.update_datalim(ends)
    ax.autoscale_view()
    if isinstance(diagram, Diagram) and (order := axis_order(diagram, x, y)):
        _draw_plane(ax, diagram, order)
    if legend:
        add_legend(ax, beside=own, order=tuple(pen.label for pen in PENS.values()))
    return ax


def _kept(scale: str) -> str:
    return "log" if scale == "log" else "linear"


def _draw_plane(ax: Axes, diagram: Diagram, order: int) -> None:
    colours = shades(diagram)
    for region in diagram.regions:
        rings = [Path(ring[:, ::order], closed=True) for ring in (region.outline, *region.holes)]
        shade = {"facecolor": colours[region.label], "hatch": None if region.uniform else "//", "edgecolor": "white"}
        ax.add_patch(
            PathPatch(Path.make_compound_path(*rings), linewidth=0, zorder=0.5, label=plain(region.label), **shade)
        )
    (left, right), (bottom, top) = list(diagram.ranges.values())[::order]
    ax.set_xlim(left if left > 0 or ax.get_xscale() == "linear" else None, right)
    ax.set_ylim(bottom if bottom > 0 or ax.get_yscale() == "linear" else None, top)


def _draw_mark(ax: Axes, mark: Mark, *, labelled: bool) -> None:
    style = marker_style(mark.marker)
    x, y = mark.xy[0]
    if np.isfinite(x) and y == np.inf:  # the period's asymptote
        ax.axvline(x, color=GREY, linestyle="dotted", linewidth=0.8, zorder=1)
        ax.plot(x, 0.98, transform=ax.get_xaxis_transform(), **style)
        if labelled:
            Labels.of(ax).add(mark.text, (x, 0.98), ax.get_xaxis_transform())
    elif np.isfinite([x, y]).all():
        ax.plot(*mark.xy.T, **style)
        if mark.point.period == np.inf:  # close the envelope
            ax.plot(*mark.xy.T, color=GREY, linestyle="dotted", linewidth=0.8, zorder=1)
        if labelled:
            Labels.of(ax).add(mark.text, (x, y))
