"""Parameter sets from a grid or a table."""

import csv
import os
from collections.abc import Iterable, Mapping
from itertools import product
from pathlib import Path
from typing import Any

from continuation.errors import InputError
from continuation.model.formulas import canonical
from continuation.model.model import Model
from continuation.sweeps.job import ParameterSet


def parameter_sets(model: Model, free: str, sets: Any) -> list[ParameterSet]:
    """Checked sets that all give the same parameters: what a row leaves out keeps the model's value."""
    spelling = {canonical(name): name for name in model.parameters}
    checked: list[Mapping[str, float]] = []
    names: dict[str, None] = {}
    for number, row in enumerate(_rows(sets)):
        if not isinstance(row, Mapping):
            raise InputError(f"set {number} must give parameters by name, not {row!r:.60}")
        try:
            values = model.with_parameters(row).parameters
        except InputError as error:
            raise InputError(f"in set {number}: {error}") from None
        names |= {spelling[canonical(str(name))]: None for name in row}
        checked.append(values)
    if not names:
        raise InputError("there are no parameter sets to sweep")
    if free in names:
        raise InputError(f"{free} varies within each diagram, so it cannot also vary between the sets")
    return [{name: values[name] for name in names} for values in checked]


def _rows(sets: Any) -> Iterable[Any]:
    if isinstance(sets, str | os.PathLike):
        return _read_csv(Path(sets).expanduser())
    if isinstance(sets, Mapping):
        axes = [axis if isinstance(axis, Iterable) and not isinstance(axis, str) else [axis] for axis in sets.values()]
        return (dict(zip(sets, values, strict=True)) for values in product(*axes))
    if hasattr(sets, "to_dict"):  # a DataFrame
        return sets.to_dict("records")
    if not isinstance(sets, Iterable):
        raise InputError(f"the sets must be a grid such as {{'a': [1, 2]}}, or a table, not {sets!r:.60}")
    return sets


def _read_csv(path: Path) -> list[ParameterSet]:
    try:
        with path.open(newline="", encoding="utf-8-sig") as file:
            header, *lines = [*filter(None, csv.reader(file))] or [[]]
    except (OSError, UnicodeDecodeError, csv.Error) as error:
        raise InputError(f"cannot read the sets in {path}: {error}") from None
    names, rows = [name.strip() for name in header], []
    if len(set(names)) < len(names):
        raise InputError(f"{path} names a parameter twice")
    for number, line in enumerate(lines):
        try:
            rows.append(dict(zip(names, map(float, line), strict=True)))
        except ValueError:
            raise InputError(f"{path}: set {number} must be {len(names)} numbers, not {line!r:.80}") from None
    return rows
