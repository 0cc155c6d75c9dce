"""Drawing the picture that the arguments ask for, into a file."""

import math
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

import matplotlib
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import diagrams
from continuation import Diagram, InputError, Trajectory
from continuation.reports.files import replacing
from diagrams.canvas import FIGURE_SIZE, TextFigure, plain
from diagrams.cli.request import axes_options, chosen_labels, chosen_solutions
from diagrams.quantities import Solution

DOTS_PER_INCH = 200
MOST_PANELS = 16


def write_figure(path: Path, arguments: Namespace, result: Diagram | Trajectory, default_y: str | None = None) -> None:
    matplotlib.use("agg")
    try:
        if isinstance(result, Diagram):
            panels = _draw_diagram(arguments, result, default_y)
        else:
            panels = _draw_solutions(arguments, [result])
        for ax in panels:
            ax.set(**{name: limits for name in ("xlim", "ylim") if (limits := getattr(arguments, name))})
        figure = panels[0].figure
        assert isinstance(figure, Figure)
        if arguments.title:
            figure.suptitle(plain(arguments.title))
        with replacing(path) as temporary:
            figure.savefig(temporary, dpi=DOTS_PER_INCH)
    finally:
        pyplot.close("all")


def _draw_diagram(arguments: Namespace, diagram: Diagram, default_y: str | None) -> list[Axes]:
    if arguments.at is None:
        options = axes_options(arguments, default_y)
        return [diagrams.plot(diagram, labels=chosen_labels(arguments), all_points=arguments.all_points, **options)]
    solutions = chosen_solutions(arguments, diagram)
    where = arguments.at if isinstance(arguments.at, str) else f"{arguments.at[0]}={arguments.at[1]:g}"
    if arguments.plot in ("phase", "strobe"):
        at = solutions[0] if isinstance(arguments.at, str) else arguments.at[1]
        x, y = arguments.x, next(iter(arguments.y), None)
        if arguments.plot == "strobe":
            return [diagrams.plot_strobe(diagram, at, x=x, y=y)]
        options = {name: getattr(arguments, name) for name in ("xlim", "ylim", "basins")}
        return [diagrams.plot_phase(diagram, at, x=x, y=y, **options)]
    if arguments.plot == "spectrum":
        if not solutions:
            raise InputError(f"the diagram has no solution at {where}")
        return [diagrams.plot_spectrum(point, ax=ax) for point, ax in zip(solutions, _panels(solutions), strict=True)]
    # Stable ones first, so that they take the blue that they have in the diagram.
    orbits = sorted((point for point in solutions if point.orbit is not None), key=lambda point: not point.stable)
    if not orbits:
        raise InputError(f"the diagram has no cycle at {where}; for a trajectory, use 'hopfold simulate'")
    return _draw_solutions(arguments, orbits)


def _draw_solutions(arguments: Namespace, solutions: Sequence[Solution]) -> list[Axes]:
    options = axes_options(arguments)
    if arguments.plot == "orbit":
        return [diagrams.plot_orbit(solutions, z=arguments.z, **options)]
    pairs = zip(solutions, _panels(solutions), strict=True)
    return [
        diagrams.plot_series(each, y=arguments.y, yscale=options.get("yscale", "linear"), ax=ax) for each, ax in pairs
    ]


def _panels(solutions: Sequence[Solution]) -> list[Axes | None]:
    count = len(solutions)
    if count == 1:
        return [None]
    if count > MOST_PANELS:
        raise InputError(f"there are {count} solutions here, and a picture holds {MOST_PANELS}; choose a special point")
    columns = math.ceil(math.sqrt(count))
    rows = math.ceil(count / columns)
    size = columns * FIGURE_SIZE[0] / 1.8, rows * FIGURE_SIZE[1] / 1.3
    figure = pyplot.figure(figsize=size, layout="constrained", FigureClass=TextFigure)
    return [figure.add_subplot(rows, columns, number + 1) for number in range(count)]
