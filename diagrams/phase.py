"""The phase portrait of a model, or at one value of a diagram's parameter."""

from collections.abc import Iterator
from numbers import Real
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from continuation import manifolds
from continuation.arrays import Array
from continuation.dynamics import dynamics_of
from continuation.errors import InputError
from continuation.integration.between_events import flow_between_events
from continuation.kinds import Kind
from continuation.model.model import Model
from continuation.options import Options
from continuation.problem import Problem
from continuation.results.branch import Branch
from continuation.results.diagram import Diagram
from continuation.search.dynamics import Feature
from continuation.search.portrait import Portrait
from continuation.solutions.aperiodic import Aperiodic
from continuation.solutions.check import warn_of
from continuation.solutions.point import Point
from diagrams.basins import draw_basins
from diagrams.canvas import add_arrow, add_legend, line_style, marker_style, new_axes, symbol
from diagrams.flow import draw_flow
from diagrams.polylines import Ink, arclength, around_angles
from diagrams.quantities import along, at_state, on_branch, plane
from diagrams.smoothing import spread
from diagrams.style import BLACK, BLUE, GREY, ORANGE, PENS, PURPLE, SADDLE, SKY, Marker, Pen

MARGIN = 0.18  # around the equilibria and cycles, as a share of their extent
LONGEST_SEPARATRIX = 8  # in sizes of the window; a slow spiral would paint over everything
_LOOPS = {Kind.HOM: "homoclinic loop", Kind.HET: "heteroclinic loop", Kind.SNIC: "loop through the fold"}
_SEPARATRICES = {
    "stable": Pen("stable separatrices", SKY, "dashdot", 1.4),
    "unstable": Pen("unstable separatrices", PURPLE, "dotted", 1.7),
}


def plot_phase(
    diagram: Diagram | Model,
    at: float | Point | None = None,
    *,
    x: str | None = None,
    y: str | None = None,
    xlim: tuple[float, float] | None = None,
    ylim: tuple[float, float] | None = None,
    basins: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """The solutions of a model, or of a diagram `at` a value or a special point, with the saddles' separatrices.

    In the plane of a model's two states there are nullclines and streamlines too; any other view is a projection.
    `basins` shades each start by the attractor that it leads to.
    """
    portrait: Portrait | None
    if isinstance(drawn := getattr(diagram, "model", diagram), Model):
        dynamics_of(drawn).require(Feature.PHASE_PORTRAIT)
    if isinstance(diagram, Model):
        if at is not None:
            raise InputError("`at` is for a diagram; move a model with model.with_parameters(...)")
        model, notes = flow_between_events(diagram, None, {}, Options())
        warn_of([], also=notes)
        names, branches, title = plane(model, x, y), [], ""
        portrait = portrait_of(model)
        solutions = portrait.solutions
    else:
        name, value = place_in(diagram, at)
        model, names, branches = (
            diagram.model.with_parameters({name: value}),
            plane(diagram.model, x, y),
            diagram.branches,
        )
        title = f"{symbol(model, name)} = {value:.7g}" + (f" ({at.kind})" if isinstance(at, Point) and at.kind else "")
        solutions = [*diagram.at(**{name: value}), *(a for a in diagram.aperiodic if a.parameters[name] == value)]
        portrait = portrait_of(model) if basins else None
    warn_of(portrait.notes if portrait else ())
    places = [_places(solution, names) for solution in solutions]
    window = _window(model, branches, names, places)
    for axis, limits in enumerate((xlim, ylim)):
        if limits is not None:
            if not -np.inf < limits[0] < limits[1] < np.inf:
                raise InputError(f"the limits of {names[axis]} must be finite and in rising order, not {limits}")
            window[:, axis] = limits

    own = ax is None
    ax = ax or new_axes()
    if len(model.states) == 2 and set(names) == set(model.states):
        draw_flow(ax, model, names, window)
    angles = [axis for axis, name in enumerate(names) if name in model.angles]
    for xy, style in _lines(solutions, places, names, window):
        line = around_angles(xy, angles, window)
        ax.plot(*line.T, **style)
        if "color" in style:
            add_arrow(ax, line, window, style["color"])
    if basins and portrait:
        draw_basins(ax, portrait, names, window)
    ax.set(xlim=window[:, 0], ylim=window[:, 1], xlabel=symbol(model, names[0]), ylabel=symbol(model, names[1]))
    ax.set_title(title, fontsize="medium")
    add_legend(ax, beside=own)
    return ax


def portrait_of(model: Model) -> Portrait:
    return Portrait(dynamics_of(model), Problem(model, {}, None, Options()))


def place_in(diagram: Diagram, at: object) -> tuple[str, float]:
    if not isinstance(diagram, Diagram) or len(diagram.ranges) != 1 or not diagram.model.dynamic:
        raise InputError("a phase portrait needs a model, or a diagram of a dynamical system in one parameter")
    ((name, (low, high)),) = diagram.ranges.items()
    if not isinstance(at, Point | Real):
        raise InputError(f"give a value of {name}, or a point such as diagram.find('H')[0], not {at!r}")
    value = at.parameters[name] if isinstance(at, Point) else float(at)
    if not low <= value <= high:
        raise InputError(f"{name} = {value:g} lies outside the diagram, which runs from {low:g} to {high:g}")
    return name, value


def _lines(
    solutions: list[Point | Aperiodic], places: list[Array], names: list[str], window: Array
) -> Iterator[tuple[Array, dict[str, Any]]]:
    """What to draw of each solution, with matplotlib's keywords."""
    size = window[1] - window[0]
    loops = [Ink(xy / size) for point, xy in zip(solutions, places, strict=True) if point.kind in _LOOPS]
    for point, xy in zip(solutions, places, strict=True):
        if isinstance(point, Aperiodic):
            yield xy, line_style(Pen(point.kind, BLUE, "solid", 0.5))
        elif point.orbit is not None:
            if point.kind or not any(loop.covers(xy / size) for loop in loops):
                yield xy, {"zorder": 3, **line_style(_pen(point))}
        else:
            label, marker = _equilibrium(point)
            yield xy, {"label": label, **marker_style(marker)}
            for kind, line in _separatrices(point, names, window, loops) if label == "saddle" else ():
                yield line, line_style(_SEPARATRICES[kind])


def _places(solution: Point | Aperiodic, names: list[str]) -> Array:
    """(samples, 2)"""
    if isinstance(solution, Aperiodic):
        return np.column_stack([solution[name] for name in names])
    if solution.orbit is None:
        return np.array([[at_state(solution, solution.state, name) for name in names]])
    return np.column_stack([along(solution, name) for name in names])


def _window(model: Model, branches: list[Branch], names: list[str], places: list[Array]) -> Array:
    """Around the solutions; along an axis where they have no extent, as wide as the whole diagram is."""
    window = np.empty((2, 2))
    for axis, name in enumerate(names):
        overall = [np.ravel(sides) for branch in branches if (sides := on_branch(branch, name)) is not None]
        here = np.concatenate([xy[:, axis] for xy in places] or [*overall, np.empty(0)])
        here = here[np.isfinite(here)] if np.isfinite(here).any() else np.zeros(1)
        usual = float(spread(np.concatenate([here, *overall])[:, None])[0]) or float(abs(here).max()) or 1.0
        extent = np.ptp(here)
        margin = MARGIN * extent if extent > 1e-6 * usual else min(usual, abs(here).max() or usual) / 2
        window[:, axis] = (-np.pi, np.pi) if name in model.angles else (here.min() - margin, here.max() + margin)
        if model.positive and name in model.states and name not in model.angles:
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
    """They are followed some way beyond the window, since they may come back. Points are in the order of time."""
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
            yield str(half.kind), xy[length < LONGEST_SEPARATRIX][:: -1 if half.kind == "stable" else 1]
