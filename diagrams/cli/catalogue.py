"""hopfold list"""

from argparse import Namespace

import systems
from continuation.reports.text import Block, Grid, as_text


def main(arguments: Namespace) -> None:
    print(as_text(_overview() if arguments.name is None else _description(systems.get(arguments.name))))


def _overview() -> list[Block]:
    rows = [[name, plugin.title, _range(plugin.vary)] for name, plugin in sorted(systems.available().items())]
    return [Grid(["system", "title", "varies"], "<<<", rows), "'hopfold list SYSTEM' shows equations and presets."]


def _description(system: systems.System) -> list[Block]:
    formulas = [[f"{state}'", rate] for state, rate in system.equations.items()]
    formulas += [[name, formula] for name, formula in system.define.items()]
    presets = [[name, preset.description] for name, preset in system.presets.items()]
    blocks: list[Block] = [
        f"{system.name}: {system.title}",
        system.citation,
        Grid(["name", "formula"], "<<", formulas) if formulas else "",
        "Parameters: " + ", ".join(f"{name} = {value:g}" for name, value in system.parameters.items()),
        f"Varies: {_range(system.vary)}",
        f"Plane: also {_range(system.plane)}" if system.plane else "",
        Grid(["preset", "description"], "<<", presets) if presets else "",
    ]
    return [block for block in blocks if block]


def _range(vary: tuple[str, tuple[float, float]]) -> str:
    name, (low, high) = vary
    return f"{name} from {low:g} to {high:g}"
