"""Printing a diagram and writing its files: what `run` and `show` have in common."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

import diagrams
from continuation import Diagram
from diagrams.cli.outputs import deliver
from diagrams.cli.request import axes_options
from diagrams.cli.terminal import print_json
from systems import System


def present(
    arguments: Namespace,
    diagram: Diagram,
    paths: Sequence[Path],
    system: System | None,
    y: str | None,
    origin: Diagram | None = None,
) -> None:
    """`y` is the vertical axis of a one-parameter diagram, unless the arguments name another.

    `origin` is the diagram that a diagram of curves started from.
    """
    default_y = y if len(diagram.ranges) == 1 else None

    def report() -> None:
        if arguments.json:
            print_json(diagram.to_dict() | ({"report": system.report(diagram)} if system else {}))
            return
        texts = [each.summary(all_points=arguments.all_points) for each in (origin, diagram) if each]
        print(*texts, sep="\n\n", flush=True)
        if system and (lines := system.report(diagram)):
            print("", *lines, sep="\n", flush=True)

    def write(path: Path) -> None:
        match path.suffix.lower():
            case ".hopfold":
                diagram.save(path)
            case ".csv":
                diagram.to_csv(path)
            case ".html":
                options = axes_options(arguments, default_y)
                diagrams.write_page(diagram, path, title=arguments.title, all_points=arguments.all_points, **options)
            case _:
                from diagrams.cli.figures import write_figure

                write_figure(path, arguments, diagram, default_y)

    deliver(arguments, report, paths, write)
