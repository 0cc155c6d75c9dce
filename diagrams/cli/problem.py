"""From the arguments to what is computed: the model, its ranges and the engine's options."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import continuation
import systems
from continuation import InputError, Model
from continuation.arguments import checked_range, range_or_default
from continuation.options import Options
from diagrams.cli.arguments import CONTROLS

Vary = tuple[str, tuple[float, float]]


class Problem:
    """`system` is None for a model from a file. `model` has the values of --set and --start."""

    def __init__(self, arguments: Namespace) -> None:
        self.changes, self.start = dict(arguments.set), dict(arguments.start)
        self.system = _system(arguments)
        self.path = None if self.system else Path(arguments.model).expanduser()
        if self.system:
            self.stem, model = self.system.name, self.system.model(**self.changes)
        else:
            self.stem = Path(arguments.model).stem
            loaded = continuation.load_model(arguments.model, freeze_time=arguments.freeze_time)
            model = loaded.with_parameters(self.changes)
        self.model: Model = model.with_state(self.start)

    def default_plane(self, given: list[Vary]) -> list[Vary]:
        if given or self.system is None:
            raise InputError("--plane draws a system's own plane; for any other, give --vary twice and no --plane")
        return list(self.system.plane_ranges(self.changes))

    def ranges(self, given: list[Vary], most: int) -> list[Vary]:
        """The ranges of --vary, or the system's own, all checked before any work is done."""
        if len(given) > most:
            raise InputError(f"give --vary at most {'once' if most == 1 else 'twice'}")
        if not given and self.model.default_range:
            given = [range_or_default(self.model, None, None)]
        if not given and self.system is None:
            names = list(self.model.parameters)
            listed = ", ".join(names[:30]) + ", ..." * (len(names) > 30)
            raise InputError(f"say what to vary, with --vary NAME LO HI; the parameters are: {listed or 'none'}")
        ranges = given or [self.system.vary] if self.system else given
        if len(dict(ranges)) < len(ranges):
            raise InputError(f"--vary names {ranges[0][0]} twice; give two different parameters")
        for position, (name, span) in enumerate(ranges):
            low, high = checked_range(self.model, name, span)
            if self.system:
                self.system.check_range((name, span), self.changes)
            value = self.model.parameters[name]
            # The engine moves a default of the first parameter into its range; a chosen start it must not move.
            if (position > 0 or self.start or name in self.changes) and not low <= value <= high:
                raise InputError(
                    f"the start lies at {name} = {value:g}, outside the range ({low:g}, {high:g}): "
                    f"widen the range, or move the start with --set {name}=VALUE"
                )
        return ranges


def _system(arguments: Namespace) -> systems.System | None:
    name = arguments.model
    if Path(name).suffix or Path(name).name != name or Path(name).is_file():
        if arguments.preset is not None:
            raise InputError("--preset is for the systems of 'hopfold list'; with a file, use --set")
        if Path(name).suffix.lower() == ".hopfold":
            raise InputError(f"{name} is a saved diagram, not a model; use 'hopfold show'")
        return None
    system = systems.get(name, arguments.preset)
    if arguments.freeze_time is not None:
        raise InputError(f"--freeze-time is for a model's file; {name} does not depend on time")
    return system


def engine_options(arguments: Namespace) -> dict[str, Any]:
    options = {name: value for name in CONTROLS if (value := getattr(arguments, name)) is not None}
    options |= {
        name: dict(given) for name, given in (("bounds", arguments.bound), ("events", arguments.event)) if given
    }
    Options.from_keywords(options)
    return options
