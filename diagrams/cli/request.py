"""Which picture the arguments ask for. It is checked before the work, and without matplotlib."""

import math
import re
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from continuation import Diagram, InputError, Model, Point
from continuation.dynamics import dynamics_of
from continuation.errors import unknown_name
from continuation.kinds import Kind, parse_kind
from continuation.search.dynamics import Feature
from diagrams.cli.outputs import IMAGES
from diagrams.quantities import check_expression

_FLAGS = {"at": "--at", "basins": "--basins", "x": "-x", "y": "-y", "z": "-z", "logx": "--logx", "logy": "--logy"}
_FLAGS["labels"] = "--labels"
_TAKES = {
    "diagram": ("x", "y", "logx", "logy", "labels"),
    "period": ("x", "logx", "logy", "labels"),
    "phase": ("at", "basins", "x", "y"),
    "strobe": ("at", "x", "y"),
    "orbit": ("at", "x", "y", "z", "logx", "logy"),
    "series": ("at", "y", "logy"),
    "spectrum": ("at",),
}


def asks_for_picture(arguments: Namespace) -> bool:
    return any(getattr(arguments, name, None) for name in (*_FLAGS, "plot", "xlim", "ylim", "title"))


def picture_name(arguments: Namespace, stem: str) -> str:
    return f"{stem}.png" if arguments.plot in (None, "diagram") else f"{stem}-{arguments.plot}.png"


def check_picture(arguments: Namespace, model: Model, paths: Sequence[Path]) -> None:
    picture, suffixes = arguments.plot or "diagram", {path.suffix.lower() for path in paths}
    for name, flag in _FLAGS.items():
        if getattr(arguments, name, None) and name not in _TAKES[picture]:
            takers = ", ".join(other for other, takes in _TAKES.items() if name in takes)
            raise InputError(f"{flag} does not apply to --plot {picture}; it is for --plot {takers}")
    if picture == "strobe" and not dynamics_of(model).offers(Feature.STROBOSCOPIC_PORTRAIT):
        raise InputError("--plot strobe is for a periodically forced model; see --plot phase")
    if picture == "phase":
        dynamics_of(model).require(Feature.PHASE_PORTRAIT)
    if len(arguments.y) > 1 and picture != "series":
        raise InputError("only --plot series takes -y more than once")
    if picture not in ("diagram", "period") and ".html" in suffixes and not suffixes & set(IMAGES):
        raise InputError(f"the page always shows the diagram; for --plot {picture}, write {' or '.join(IMAGES)}")
    for expression in filter(None, (arguments.x, *arguments.y, arguments.z)):
        check_expression(model, expression)
    chosen_labels(arguments)
    for axis in "xy":
        low, high = getattr(arguments, f"{axis}lim") or (1, 2)
        floor = 0 if getattr(arguments, f"log{axis}") else -math.inf
        if not floor < low < high < math.inf:
            raise InputError(f"--{axis}lim needs two finite{', positive' * (floor == 0)} numbers in rising order")


def check_choice(arguments: Namespace, ranges: dict[str, tuple[float, float]]) -> None:
    """--at, as far as it can be judged without the diagram."""
    first = next(iter(ranges))
    if arguments.plot in ("phase", "strobe") and len(ranges) > 1:
        raise InputError(f"--plot {arguments.plot} needs a diagram in one parameter")
    if isinstance(arguments.at, str):
        _kind_and_number(arguments.at)
    elif arguments.at is not None:
        name, value = arguments.at
        if name not in ranges:
            raise InputError(unknown_name("free parameter", name, ranges))
        if not ranges[name][0] <= value <= ranges[name][1]:
            raise InputError(f"--at {name}={value:g} lies outside the range ({ranges[name][0]:g}, {ranges[name][1]:g})")
    elif "at" in _TAKES[arguments.plot or "diagram"]:
        raise InputError(f"--plot {arguments.plot} needs --at {first}=VALUE, or a special point such as --at H")


def chosen_solutions(arguments: Namespace, diagram: Diagram) -> list[Point]:
    if not isinstance(arguments.at, str):
        return diagram.at(**dict([arguments.at]))
    kind, number = _kind_and_number(arguments.at)
    points = diagram.find(kind)
    if not 1 <= number <= len(points):
        raise InputError(f"there is no {arguments.at}: the diagram has {len(points)} of kind {kind}")
    return [points[number - 1]]


def _kind_and_number(text: str) -> tuple[str, int]:
    """H2 is the second Hopf point in the table."""
    match = re.fullmatch(r"([A-Za-z]+)(\d{0,6})", text)
    if match is None:
        raise InputError(f"--at takes NAME=VALUE, or a special point such as HOM or H2, not {text!r}")
    return parse_kind(match[1]), int(match[2] or 1)


def axes_options(arguments: Namespace, default_y: str | None = None) -> dict[str, Any]:
    """The keywords x and y, and the scales that were chosen."""
    y = "period" if arguments.plot == "period" else next(iter(arguments.y), default_y)
    chosen = {"xscale": arguments.logx, "yscale": arguments.logy}
    scales = {name: "log" if log else "linear" for name, log in chosen.items() if log is not None}
    return {"x": arguments.x, "y": y, **scales}


def chosen_labels(arguments: Namespace) -> list[Kind]:
    text = getattr(arguments, "labels", None)
    if text is None:
        return list(Kind)
    return [] if text.lower() == "none" else [parse_kind(name.strip()) for name in text.split(",")]
