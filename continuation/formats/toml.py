"""hopfold's own model format: the arguments of `Model`, as TOML."""

import re
import tomllib
from typing import Any

from continuation.errors import unknown_name
from continuation.formats.source import Source
from continuation.formulas.expressions import TIME, canonical
from continuation.formulas.syntax import NUMBER, is_name, names_in, parse, plain_signs
from continuation.model.inputs import state_of
from continuation.model.model import Model

_SETTINGS: dict[str, tuple[Any, str]] = {
    "name": (str, "text in quotes"),
    "positive": (bool, "true or false"),
    "dynamic": (bool, "true or false"),
    "discrete": (bool, "true or false"),
    "period": (str | int | float, "a number, or a formula in quotes"),
    "angles": (list, 'a list of states, as in ["theta"]'),
}
_FORMULAS = ("equations", "define", "outputs")
_NUMBERS = ("parameters", "state")
_TABLES = (*_FORMULAS, *_NUMBERS, "labels")
_KEY = re.compile(r"""^([ \t]*)([^\s"'=#\[]+)(?=[ \t]*=(?!=))""", re.MULTILINE)
_LINE = re.compile(r"""\s*(?:\[\s*(?P<table>\w+)|["']?(?P<key>[^\s"'=#]+)["']{0,2}\s*=)""")


def read_toml(source: Source, freeze_time: float | None) -> Model:
    data, lines = _parse(source), _lines(source.text)
    for key, value in data.items():
        if key not in (*_SETTINGS, *_TABLES):
            raise source.error(unknown_name("key", key, (*_SETTINGS, *_TABLES)), lines.get(("", key)))
        kind, wanted = _SETTINGS.get(key, (dict, f"a table, [{key}]"))
        if not isinstance(value, kind):
            raise source.error(f"{key} must be {wanted}", lines.get(("", key)))
    if not data.get("equations"):
        raise source.error("there is no [equations] table, or it is empty")
    for key, formula in data.pop("equations").items():
        with source.blame(line := lines.get(("equations", key.rstrip("'")))):
            state = state_of(key, discrete=data.get("discrete", False))
        if state in data.setdefault("equations", {}):
            raise source.error(f"{state} has two equations", line)
        data["equations"][state] = formula
        if line:
            lines["equations", state] = line
    for name in data.get("angles", ()):
        if canonical(str(name)) not in map(canonical, data["equations"]):
            raise source.error(unknown_name("state in angles", name, data["equations"]), lines.get(("", "angles")))
    names = {canonical(name) for table in (*_FORMULAS, "parameters") for name in data.get(table, ())}
    for table in (*_FORMULAS, *_NUMBERS):
        for name, value in list(data.get(table, {}).items()):
            line = lines.get((table, name), lines.get(("", table)))
            if problem := _problem(table, name, value, data["equations"]):
                raise source.error(problem, line)
            with source.blame(line):
                used = names_in(parse(value)) if isinstance(value, str) else []
            for time in {"t", "time"}.intersection(used) - names:
                if freeze_time is not None:
                    data.setdefault("parameters", {})[time] = freeze_time
                elif time != TIME and TIME not in names:
                    data.setdefault("define", {})[time] = TIME
    for name, label in data.get("labels", {}).items():
        if not isinstance(label, str):
            raise source.error(f"the label of {name} must be text in quotes", lines.get(("labels", name)))
        if not label.isprintable():  # "\beta" begins with a backspace
            raise source.error(
                f"write the label of {name} in single quotes, as in '\\beta'", lines.get(("labels", name))
            )
    with source.blame(lines={name: line for (table, name), line in lines.items() if table in _FORMULAS}):
        return Model(**{"name": source.path.stem, **data})


def _problem(table: str, name: str, value: Any, states: dict[str, Any]) -> str | None:
    if name in _SETTINGS and isinstance(value, bool | list):
        return f"{name} must stand at the top of the file, before the first table"
    if not is_name(name):
        return f"{name!r:.60} is not a name: use a letter, then letters, digits or underscores"
    if table == "state" and canonical(name) not in map(canonical, states):
        return unknown_name("state", name, states)
    if type(value) in (int, float):
        return None if abs(value) < 1.7e308 else f"{name} must be a finite number"
    if table in _NUMBERS:
        is_formula = table == "parameters" and isinstance(value, str) and not re.fullmatch(rf"[-+]?{NUMBER}", value)
        return f"{name} must be a number, not {value!r:.60}" + "; a formula belongs under [define]" * is_formula
    return None if isinstance(value, str) else f"{name} must be a formula in quotes, not {value!r:.60}"


def _parse(source: Source) -> dict[str, Any]:
    """TOML, but also with what people type: Greek keys without quotes, typeset signs, other kinds of blank."""
    text = _KEY.sub(
        lambda key: key[0] if key[2].isascii() else f'{key[1]}"{key[2]}"', re.sub(r"[^\S\n]", " ", source.text)
    )
    lines = [line if re.match(r" *name *=", line) else plain_signs(line) for line in text.split("\n")]
    if crowded := re.search(r"(?:\.[^.\n=,()+*/]{1,40}){100}", text):  # tomllib takes quadratic time over these
        raise source.error("a key is nested too deeply", source.line_at(crowded.start()))
    try:
        return tomllib.loads(re.sub("[“”]", '"', "\n".join(lines)) if '"' not in source.text else "\n".join(lines))
    except ValueError as error:
        place = re.search(r" \(at line (\d+), column \d+\)", str(error))
        line = int(place[1]) if place else len(lines)
        problem = str(error).partition(" (at ")[0]
        raise source.error(f"not valid TOML: {problem}\n    {lines[line - 1].strip()[:80]!r}", line) from None


def _lines(text: str) -> dict[tuple[str, str], int]:
    """(table, key) -> line; the table of a top-level key is ""."""
    table, lines = "", {}
    for number, line in enumerate(text.split("\n"), start=1):
        if found := _LINE.match(line):
            table = found["table"] or table
            lines[("", table) if found["table"] else (table, found["key"])] = number
    return lines
