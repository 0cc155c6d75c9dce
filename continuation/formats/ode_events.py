"""XPPAUT's `global` lines."""

from continuation.errors import ModelError
from continuation.formats.events import Drafts
from continuation.formats.ode_declarations import Declarations, key, refusal
from continuation.formulas.syntax import Tree

_REFUSED = {"ARRET": "resets that halt the run (arret)", "NO_INTERP": "resets without interpolation (no_interp)"}


def read_resets(file: Declarations, drafts: Drafts) -> None:
    """As in XPPAUT: a level must rise from below zero to above it, but need only fall from above zero to zero."""
    for line, sign, level, written in file.resets:
        conditions: dict[str, Tree] = {"trigger": ({1: ">", -1: "<=", 0: "=="}[sign], level, 0.0)}
        if sign == 1:
            conditions["armed"] = ("<", level, 0.0)
        assignments = []
        for name, tree in written:
            target = file.spelling.get(key(name), name)
            with file.source.blame(line):
                if target in file.rates or target in file.parameters:
                    assignments.append((target, tree))
                elif key(name) in _REFUSED:
                    raise refusal(_REFUSED[key(name)])
                elif key(name) != "OUT_PUT":  # which only asks for a row of output
                    raise ModelError(f"a reset can set a state or a parameter, and {name[:60]!r} is neither")
        drafts.add(line, f"global on line {line}", conditions, assignments, frozenset(file.rates), at_start=sign == 0)
