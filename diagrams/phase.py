"""The phase portrait at one value of a diagram's parameter."""

from collections.abc import Iterator
from numbers import Real

import numpy as np
from matplotlib.axes import Axes

from continuation import manifolds
from continuation.arrays import Array
from continuation.errors import InputError
from continuation.kinds import Kind
from continuation.results.diagram import Diagram
from continuation.solutions.point import Point
from diagrams.canvas import add_legend, line_style, marker_style, new_axes, symbol
from diagrams.flow import draw_flow
from diagrams.polylines import Ink, arclength
from diagrams.quantities import along, at_state, on_branch, plane
from diagrams.smoothing import spread
from diagrams.style import BLACK, GREY, ORANGE, PENS, PURPLE, SADDLE, SKY, Marker, Pen

MARGIN = 0.18  # around the equilibria and cycles, as a share of their extent
LONGEST_SEPARATRIX = 8  # in sizes of the window; a slow spiral would paint over everything
_LOOPS = {Kind.HOM: "homoclinic loop", Kind.HET: "heteroclinic loop", Kind.SNIC: "loop through the fold"}
_SEPARATRICES = {
    "stable": Pen("stable separatrices", SKY, "solid", 1.2),
    "unstable": Pen("unstable separatrices", PURPLE, "solid", 1.2),
}


def plot_phase(
    diagram: Diagram,
    at: float | Point,
    *,
    x: str | None = None,
    y: str | None = None,
    xlim: tuple[float, float] | None = None,
    ylim: tuple[float, float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The diagram's equilibria and cycles at a parameter value, or at a special point, with the saddles' separatrices.

    In the plane of a model's two states there are nullclines and streamlines too; any other view is a projection.
    """
    if not isinstance(diagram, Diagram) or len(diagram.ranges) != 1 or not diagram.model.dynamic:
        raise InputError("a phase portrait needs a diagram of a dynamical system in one parameter")
    ((name, (low, high)),) = diagram.ranges.items()
    if not isinstance(at, Point | Real):
        raise InputError(f"give a value of {name}, or a point such as diagram.find('H')[0], not {at!r}")
    value = at.parameters[name] if isinstance(at, Point) else float(at)
    if not low <= value <= high:
        raise InputError(f"{name} = {value:g} lies outside the diagram, which runs from {low:g} to {high:g}")
    model = diagram.model
    names = plane(model, x, y)
    solutions = diagram.at(**{name: value})
    places = [_places(point, names) for point in solutions]
    window = _window(diagram, names, places)
    for axis, limits in enumerate((xlim, ylim)):
        if limits is not None:
            if not -np.inf < limits[0] < limits[1] < np.inf:
                raise InputError(f"the limits of {names[axis]} must be finite and in rising order, not {limits}")
            window[:, axis] = limits

    own = ax is None
    ax = ax or new_axes()
    if len(model.states) == 2 and set(names) == set(model.states):
        draw_flow(ax, model, {**model.parameters, name: value}, names, window)
    size = window[1] - window[0]
    loops = [Ink(xy / size) for point, xy in zip(solutions, places, strict=True) if point.kind in _LOOPS]
    for point, xy in zip(solutions, places, strict=True):
        if point.orbit is not None:
            if point.kind or not any(loop.covers(xy / size) for loop in loops):
                ax.plot(*xy.T, zorder=3, **line_style(_pen(point)))
            continue
        label, marker = _equilibrium(point)
        ax.plot(*xy.T, label=label, **marker_style(marker))
        if label == "saddle":
            for kind, line in _separatrices(point, names, window, loops):
                ax.plot(*line.T, **line_style(_SEPARATRICES[kind]))
    ax.set(xlim=window[:, 0], ylim=window[:, 1], xlabel=symbol(model, names[0]), ylabel=symbol(model, names[1]))
    special = f" ({at.kind})" if isinstance(at, Point) and at.kind else ""
    ax.set_title(f"{symbol(model, name)} = {value:.7g}{special}", fontsize="medium")
    add_legend(ax, beside=own)
    return ax


def _places(point: Point, names: list[str]) -> Array:
    """(samples, 2)"""
    if point.orbit is None:
        return np.array([[at_state(point, point.state, name) for name in names]])
    return np.column_stack([along(point, name) for name in names])


def _window(diagram: Diagram, names: list[str], places: list[Array]) -> Array:
    """Around the solutions; along an axis where they have no extent, as wide as the whole diagram is."""
    window = np.empty((2, 2))
    for axis, name in enumerate(names):
        overall = [np.ravel(sides) for branch in diagram.branches if (sides := on_branch(branch, name)) is not None]
        here = np.concatenate([xy[:, axis] for xy in places] or [*overall, np.empty(0)])
        here = here[np.isfinite(here)] if np.isfinite(here).any() else np.zeros(1)
        usual = float(spread(np.concatenate([here, *overall])[:, None])[0]) or float(abs(here).max()) or 1.0
        extent = np.ptp(here)
        margin = MARGIN * extent if extent > 1e-6 * usual else min(usual, abs(here).max() or usual) / 2
        window[:, axis] = here.min() - margin, here.max() + margin
        if diagram.model.positive and name in diagram.model.states:
            window[0, axis] = max(window[0, axis], -0.03 * window[1, axis])
    return window


def _pen(point: Point) -> Pen:
    if point.kind in _LOOPS:
        return Pen(_LOOPS[point.kind], BLACK, "solid", 2.0)
    if point.kind not in (None, Kind.EV):
        return Pen(f"cycle at {point.kind}", BLACK, "dashdot", 1.6)
    return PENS["cycles", {True: "stable", False: "unstable", None: ""}[point.stable]]


def _equilibrium(point: Point) -> tuple[str, Marker]:
    if point.kind not in (None, Kind.EV):
        return str(point.kind), Marker("diamond", ORANGE)
    if point.stable is None or point.eigenvalues is None:
        return "equilibrium", Marker("diamond", GREY)
    if point.stable:
        return "stable equilibrium", Marker("circle", BLACK)
    if (point.eigenvalues.real < 0).any():
        return "saddle", SADDLE
    return "unstable equilibrium", Marker("circle", "white")


def _separatrices(saddle: Point, names: list[str], window: Array, loops: list[Ink]) -> Iterator[tuple[str, Array]]:
    """They are followed some way beyond the window, since they may come back."""
    size = window[1] - window[0]
    reach = window + np.outer([-2, 2], size)
    bounds = {name: (low, high) for name, (low, high) in zip(names, reach.T, strict=True) if name in saddle.state}
    try:
        halves = manifolds(saddle, bounds=bounds)
    except InputError:  # no manifold of dimension one
        return
    for half in halves:
        xy = np.column_stack([half[name] for name in names])
        length = arclength(xy / size)
        # A half that is the loop would, by rounding, miss the saddle on its return and wander off.
        if not any(loop.covers(xy[length < 0.2] / size) for loop in loops):
            yield str(half.kind), xy[length < LONGEST_SEPARATRIX]
