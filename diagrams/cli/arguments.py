"""The grammar of the command line. It imports only the standard library, so that --help is quick."""

import argparse
import math
import re
from collections.abc import Sequence
from typing import Any

PICTURES = ("diagram", "period", "phase", "strobe", "orbit", "series", "spectrum")
CONTROLS = {  # the engine's numerical options
    "tolerance": (float, "on the scaled Newton correction"),
    "mesh_tolerance": (float, "on an orbit, relative to its size"),
    "min_step": (float, "shortest step; the whole range has length 2"),
    "max_step": (float, "longest step"),
    "max_steps": (int, "steps in each direction of a branch"),
    "max_intervals": (int, "mesh intervals of an orbit"),
    "max_branches": (int, "branches of each kind"),
    "max_doublings": (int, "period doublings in a row that are followed"),
    "time_limit": (float, "seconds for one diagram"),
}
EXAMPLES = """examples:
  hopfold run wolkowicz
  hopfold run wolkowicz --set s=0.31 --set b=0.1 -o fold.pdf -o fold.hopfold
  hopfold show fold.hopfold --plot phase --at K=1.9 -o phase.png
  hopfold run wolkowicz --vary K 0.1 4 --vary s 0.05 0.4 -o curves.html
  hopfold run neuron.ode --vary iapp 0 200"""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **settings)
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf)")  # argparse's own takes -1e-3 for a flag

    def error(self, message: str) -> Any:
        self.exit(2, f"hopfold: error: {message}\nSee '{self.prog} --help'.\n")


def number(text: str) -> float:
    try:
        value = float(text.replace("−", "-"))
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number")
    return value


def _whole(text: str) -> int:
    """It may be written 1e4."""
    if not (value := number(text)).is_integer():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")
    return int(value)


def _named_text(text: str) -> tuple[str, str]:
    name, _, value = (part.strip() for part in text.partition("="))
    if not name or not value:
        raise argparse.ArgumentTypeError(f"write NAME=VALUE without blanks, not {text!r}")
    return name, value


def _assignment(text: str) -> tuple[str, float]:
    name, value = _named_text(text)
    return name, number(value)


def _value_list(text: str) -> tuple[str, list[float]]:
    """s=0.1,0.2,0.5 or s=0.1:0.4:31"""
    name, values = _named_text(text)
    if ":" not in values:
        return name, [number(value) for value in values.split(",")]
    *ends, count = values.split(":")
    if len(ends) != 2 or not count.isdecimal() or not 2 <= float(count) <= 1e6:
        raise argparse.ArgumentTypeError(f"write {name}=FIRST:LAST:COUNT with a count from 2 to 1000000, not {text!r}")
    first, last = map(number, ends)
    return name, [float(f"{first + (last - first) * i / (int(count) - 1):.15g}") for i in range(int(count))]


def _choice_of_solution(text: str) -> tuple[str, float] | str:
    return _assignment(text) if "=" in text else text


class _Range(argparse.Action):
    """Appends (NAME, (LO, HI))."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        try:
            entry = values[0], (number(values[1]), number(values[2]))
        except argparse.ArgumentTypeError as error:
            raise argparse.ArgumentError(self, str(error)) from None
        setattr(namespace, self.dest, [*getattr(namespace, self.dest), entry])


class _Version(argparse.Action):
    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        from continuation import __version__

        print(f"hopfold {__version__}")
        parser.exit()


_RANGE: dict[str, Any] = {"action": _Range, "nargs": 3, "default": [], "metavar": ("NAME", "LO", "HI")}


def _repeated(kind: Any, metavar: str) -> dict[str, Any]:
    return {"action": "append", "default": [], "type": kind, "metavar": metavar}


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="hopfold", description="From equations to the whole bifurcation diagram.", epilog=EXAMPLES)
    parser.add_argument("--version", action=_Version, nargs=0, default=argparse.SUPPRESS, help="print the version")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(name: str, module: str, summary: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        added.set_defaults(module=module)
        return added

    listing = command("list", "catalogue", "list the ready-made systems, or describe one")
    listing.add_argument("name", nargs="?", metavar="SYSTEM")

    run = command("run", "run", "compute a diagram, print its special points and draw it")
    _add_model(run)
    _add_continuation(run, "the free parameter and its range; give it twice for curves in two parameters")
    run.add_argument(
        "--plane", action="store_true", help="a system's default plane of two parameters, with its regions"
    )
    _add_output(run, ".png .pdf .svg .html .hopfold or .csv; by default MODEL.png")
    _add_picture(run, PICTURES)

    show = command("show", "show", "print or draw a saved diagram, without computing it again")
    show.add_argument("file", metavar="FILE.hopfold")
    _add_output(show, ".png .pdf .svg .html .hopfold or .csv")
    _add_picture(show, PICTURES)

    simulate = command("simulate", "simulate", "integrate a model in time and draw the solution")
    _add_model(simulate)
    simulate.add_argument("duration", type=number, metavar="DURATION")
    _add_output(simulate, ".png .pdf .svg or .csv; by default MODEL-series.png")
    _add_picture(simulate, ("series", "orbit"))

    sweep = command("sweep", "sweep", "compute a diagram for each of many parameter sets")
    _add_model(sweep)
    _add_continuation(sweep, "the free parameter of every diagram, and its range")
    _add_output(sweep, ".csv; by default MODEL-sweep.csv")
    _add_sets(sweep)
    return parser


def _add_model(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a name from 'hopfold list', or an .ode, SBML or TOML file")
    group = parser.add_argument_group("model")
    group.add_argument("--preset", metavar="NAME", help="a named case of a ready-made system")
    group.add_argument("--set", **_repeated(_assignment, "NAME=VALUE"), help="change a parameter; repeatable")
    group.add_argument("--start", **_repeated(_assignment, "STATE=VALUE"), help="where to begin; repeatable")
    group.add_argument("--freeze-time", type=number, metavar="T", help="hold the time in a model's file at this value")


def _add_continuation(parser: argparse.ArgumentParser, about_vary: str) -> None:
    group = parser.add_argument_group("continuation")
    group.add_argument("--vary", **_RANGE, help=about_vary)
    group.add_argument("--no-cycles", dest="cycles", action="store_false", help="follow equilibria only")
    about_search = "neither look beyond the range nor search by simulation: quicker, but attractors may be missing"
    group.add_argument("--no-search", dest="search", action="store_false", help=about_search)
    group.add_argument("--bound", **_RANGE, help="stop where a state leaves this range; repeatable")
    group.add_argument("--event", **_repeated(_named_text, "NAME=EXPR"), help="locate the zeros of EXPR; repeatable")
    group = parser.add_argument_group("numerical limits, rarely needed")
    for name, (kind, about) in CONTROLS.items():
        reader, metavar = (_whole, "N") if kind is int else (kind, "X")
        group.add_argument(f"--{name.replace('_', '-')}", type=reader, metavar=metavar, help=about)


def _add_output(parser: argparse.ArgumentParser, formats: str) -> None:
    group = parser.add_argument_group("output")
    group.add_argument("-o", "--output", **_repeated(str, "FILE"), help=f"repeatable: {formats}")
    group.add_argument("--json", action="store_true", help="print JSON, and write no file unless -o names one")


def _add_picture(parser: argparse.ArgumentParser, pictures: Sequence[str]) -> None:
    group = parser.add_argument_group("picture")
    group.add_argument("--plot", choices=pictures, help=f"what to draw; by default {pictures[0]}")
    if "phase" in pictures:
        about = "for all but diagram and period: a value, K=1.9, or a special point: HOM, or H2 for the second H"
        group.add_argument("--at", type=_choice_of_solution, metavar="WHERE", help=about)
        group.add_argument("--basins", action="store_true", help="for phase: shade the basins of attraction")
        about = "list and mark each point of a cascade, and those among unstable cycles"
        group.add_argument("--all-points", action="store_true", help=about)
        group.add_argument("--labels", metavar="KINDS", help="name only these kinds of points: H,LPC, or none")
    group.add_argument("-x", metavar="EXPR", help="the horizontal axis: an expression of states and parameters")
    group.add_argument("-y", **_repeated(str, "EXPR"), help="the vertical axis; repeatable for series")
    group.add_argument("-z", metavar="EXPR", help="a third axis, for orbit")
    for axis in "xy":
        group.add_argument(f"--log{axis}", action=argparse.BooleanOptionalAction, help=f"a logarithmic {axis} axis")
        group.add_argument(f"--{axis}lim", type=number, nargs=2, metavar=("LO", "HI"), help=f"the {axis} axis's extent")
    group.add_argument("--title", metavar="TEXT")


def _add_sets(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("sweep")
    sets = group.add_mutually_exclusive_group(required=True)
    sets.add_argument(
        "--grid", **_repeated(_value_list, "NAME=VALUES"), help="s=0.1,0.2,0.5 or s=0.1:0.4:31; repeatable"
    )
    sets.add_argument("--table", metavar="FILE.csv", help="one parameter set in each row, under a row of names")
    where = group.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help="local processes; by default one for each core")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")
    group.add_argument("--journal", metavar="FILE", help="keep the record of finished sets here, even after the end")
