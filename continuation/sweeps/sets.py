"""Parameter sets from a grid or a table."""

import csv
import math
import os
from collections.abc import Iterable, Mapping, Sized
from itertools import islice, product
from pathlib import Path
from typing import Any

from continuation.errors import InputError
from continuation.formats.source import FileError, Source
from continuation.formulas.expressions import canonical
from continuation.model.inputs import as_mapping
from continuation.model.model import Model
from continuation.sweeps.job import ParameterSet

MAX_BYTES = 200_000_000
MOST_SETS = 1_000_000


def parameter_sets(model: Model, free: str, sets: Any) -> list[ParameterSet]:
    """Checked sets that all give the same parameters: what a row leaves out keeps the model's value."""
    spelling = {canonical(name): name for name in model.parameters}
    checked: list[Mapping[str, float]] = []
    names: dict[str, None] = {}
    for number, row in enumerate(map(as_mapping, _rows(sets))):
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


def _require_few(count: int, qualifier: str = "") -> None:
    if count > MOST_SETS:
        raise InputError(f"there are {qualifier}{count:,} sets, and a sweep takes up to {MOST_SETS:,}: split it")


def _listed(items: Iterable[Any]) -> list[Any]:
    """An iterator may be endless."""
    if isinstance(items, Sized):
        _require_few(len(items), "at least ")
    listed = list(islice(items, MOST_SETS + 1))
    _require_few(len(listed), "at least ")
    return listed


def _rows(sets: Any) -> Iterable[Any]:
    sets = as_mapping(sets)
    if isinstance(sets, str | os.PathLike):
        return _read_csv(Path(sets).expanduser())
    if isinstance(sets, Mapping):
        axes = [axis if isinstance(axis, Iterable) and not isinstance(axis, str) else [axis] for axis in sets.values()]
        grid = [_listed(axis) for axis in axes]
        _require_few(math.prod(len(axis) for axis in grid))
        return (dict(zip(sets, values, strict=True)) for values in product(*grid))
    if hasattr(sets, "to_dict"):  # a DataFrame
        _require_few(len(sets))
        return sets.to_dict("records")
    if not isinstance(sets, Iterable):
        raise InputError(f"the sets must be a grid such as {{'a': [1, 2]}}, or a table, not {sets!r:.60}")
    return _listed(sets)


def _read_csv(path: Path) -> list[ParameterSet]:
    """A table as spreadsheets save it: cells parted by commas, tabs, or semicolons, which allow a decimal comma."""
    try:
        text = Source(path, MAX_BYTES).text
    except FileError as error:
        raise InputError(str(error)) from None
    heading = text.lstrip().partition("\n")[0]
    delimiter = next((mark for mark in ";,\t" if mark in heading), ",")
    decimal = "," if delimiter == ";" and "." not in text else "."
    reader = csv.reader(text.split("\n"), delimiter=delimiter, skipinitialspace=True)
    names: list[str] = []
    rows = []
    try:
        for line in reader:
            cells = [cell.strip() for cell in line]
            while cells and not cells[-1]:
                cells.pop()
            if cells and names:
                rows.append(_numbers(names, cells, decimal))
                if len(rows) > MOST_SETS:
                    raise ValueError(f"a sweep takes up to {MOST_SETS:,} sets: split it")
            elif cells:
                names = cells
                if len(set(names)) < len(names):
                    raise ValueError("a parameter is named twice")
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}") from None
    return rows


def _numbers(names: list[str], cells: list[str], decimal: str) -> ParameterSet:
    try:
        numbers = [float(cell.replace(decimal, ".").replace("−", "-")) for cell in cells]
        return dict(zip(names, numbers, strict=True))
    except ValueError:
        wanted = f"one number such as 0{decimal}5 for each of {names!r:.80}"
        raise ValueError(f"expected {wanted}, not {cells!r:.80}") from None
