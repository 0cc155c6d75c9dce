"""The stroboscopic portrait of a periodically forced model."""

from collections import Counter
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes

from continuation.dynamics import dynamics_of
from continuation.dynamics.forced.section import section
from continuation.errors import InputError
from continuation.formulas.expressions import TIME
from continuation.integration.trajectory import Trajectory
from continuation.model.model import Model
from continuation.results.diagram import Diagram
from continuation.search.dynamics import Feature
from continuation.solutions.aperiodic import Aperiodic
from continuation.solutions.check import warn_of
from continuation.solutions.point import Point
from diagrams.canvas import add_legend, marker_style, new_axes, symbol
from diagrams.phase import place_in, portrait_of
from diagrams.quantities import plane
from diagrams.style import BLACK, BLUE, GREY, ORANGE, PEAKS, SKY, VERMILION, Marker


def plot_strobe(
    source: Diagram | Model | Trajectory,
    at: float | Point | None = None,
    *,
    x: str | None = None,
    y: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The states once in each period of the forcing: of a model's solutions, a diagram's `at` a value, or a run's.

    A cycle of k periods is k dots, a torus a closed curve, and chaos a cloud.
    """
    model = source.model if isinstance(source, Diagram | Trajectory) else source
    if not isinstance(model, Model) or not dynamics_of(model).offers(Feature.STROBOSCOPIC_PORTRAIT):
        raise InputError("a stroboscopic portrait needs a periodically forced model, or a diagram or simulation of one")
    if at is not None and not isinstance(source, Diagram):
        raise InputError("`at` is for a diagram; move a model with model.with_parameters(...)")
    names, title = plane(model, x, y), ""
    solutions: list[Point | Aperiodic | Trajectory]
    if isinstance(source, Diagram):
        name, value = place_in(source, at)
        model, title = model.with_parameters({name: value}), f"{symbol(model, name)} = {value:.7g}"
        others = _solutions(model) if source.aperiodic else []
        solutions = [*source.at(**{name: value}), *(each for each in others if isinstance(each, Aperiodic))]
    else:
        solutions = [source] if isinstance(source, Trajectory) else [*_solutions(model)]

    own = ax is None
    ax = ax or new_axes()
    colours, seen = cycle((BLUE, VERMILION, ORANGE, SKY, BLACK)), Counter[str]()
    for solution in solutions:
        dots = section(solution)
        states = dict(zip(model.states, dots.T, strict=True))
        states |= {angle: (states[angle] + np.pi) % (2 * np.pi) - np.pi for angle in model.angles}
        xy = [model.evaluate(name, states | {TIME: np.zeros(len(dots))}) for name in names]
        if not isinstance(solution, Point):
            kind = solution.kind if isinstance(solution, Aperiodic) else "simulation"
            colour = PEAKS[kind].colour if kind in PEAKS else GREY
            ax.plot(*xy, "o", color=colour, markersize=1.3 if len(dots) > 500 else 3, markeredgewidth=0, label=kind)
            continue
        laps = f"{len(dots)} period{'s' * (len(dots) > 1)}"
        if solution.stable:
            seen[laps] += 1
            label = f"stable, {laps}" + f" ({seen[laps]})" * (seen[laps] > 1)
            ax.plot(*xy, label=label, **marker_style(Marker("circle", next(colours))))
        else:
            marker = Marker("diamond", GREY) if solution.kind else Marker("circle", "white")
            ax.plot(*xy, label=str(solution.kind or "unstable"), **marker_style(marker))
    ax.set(xlabel=symbol(model, names[0]), ylabel=symbol(model, names[1]))
    ax.set_title(title, fontsize="medium")
    add_legend(ax, beside=own)
    return ax


def _solutions(model: Model) -> list[Point | Aperiodic]:
    portrait = portrait_of(model)
    warn_of(portrait.notes)
    return portrait.solutions
