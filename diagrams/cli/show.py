"""hopfold show"""

from argparse import Namespace
from pathlib import Path

import continuation
import systems
from continuation import HopfoldError, Model
from diagrams.cli.outputs import FOR_DIAGRAMS, checked_outputs
from diagrams.cli.present import present
from diagrams.cli.request import asks_for_picture, check_choice, check_picture, picture_name
from diagrams.quantities import check_expression


def main(arguments: Namespace) -> None:
    source = Path(arguments.file).expanduser()
    default = picture_name(arguments, source.stem) if asks_for_picture(arguments) else None
    paths = checked_outputs(arguments, default, FOR_DIAGRAMS, [source])
    diagram = continuation.load(source)
    check_picture(arguments, diagram.model, paths)
    check_choice(arguments, diagram.ranges)
    present(arguments, diagram, paths, None, _usual_axis(diagram.model))


def _usual_axis(model: Model) -> str | None:
    """The vertical axis that `run` chose, if the diagram came from a ready-made system."""
    try:
        y = systems.get(model.name or "").y
        if y is not None:
            check_expression(model, y)
    except HopfoldError:
        return None
    return y
