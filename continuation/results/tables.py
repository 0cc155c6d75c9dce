"""Results as named columns, and those as pandas tables or CSV."""

import csv
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from continuation.errors import InputError, MissingExtraError, unknown_name
from continuation.model.model import Model
from continuation.model.syntax import unused_name
from continuation.results.files import PathLike, replacing

if TYPE_CHECKING:
    from continuation.results.branch import Branch
    from continuation.results.point import Point

Table = dict[str, list[Any]]  # None where a column does not apply
Row = dict[str, Any]

FACTS = ("omega", "l1", "crossing_speed", "period", "saddle_quantity")


class Tabular:
    """A result that offers one or more tables. `rows` chooses among them; the first is the default."""

    def _tables(self) -> Mapping[str, Any]:
        """name -> function that builds the table"""
        raise NotImplementedError

    def _table(self, rows: str | None) -> Table:
        tables = self._tables()
        if rows is not None and rows not in tables:
            raise InputError(unknown_name("choice of rows", rows, tables))
        return tables[rows or next(iter(tables))]()

    def to_frame(self, *, rows: str | None = None) -> Any:
        """A pandas DataFrame, with the model's own names as columns."""
        try:
            import pandas
        except ImportError:
            raise MissingExtraError("to_frame", "tables") from None
        return pandas.DataFrame(self._table(rows))

    def to_csv(self, path: PathLike, *, rows: str | None = None) -> None:
        """The same table as a CSV file, with every digit."""
        table = self._table(rows)
        with replacing(path) as temporary, temporary.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            writer.writerow(map(_cell, table))
            writer.writerows(map(_cell, row) for row in zip(*table.values(), strict=True))


def _cell(value: Any) -> Any:
    """Spreadsheets run text that begins like a formula, unless an apostrophe leads it."""
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) or value[:1] in ("\t", "\r") else value
    return None if isinstance(value, float) and math.isnan(value) else value


class Headings:
    """Names for the columns that hopfold adds: an underscore is appended to one that the model uses itself."""

    def __init__(self, model: Model) -> None:
        self._taken = {*model.states, *model.parameters}

    def __call__(self, name: str) -> str:
        return unused_name(name, self._taken)


def from_rows(rows: Sequence[Row], first: Iterable[str] = ()) -> Table:
    names = dict.fromkeys([*first, *(name for row in rows for name in row)])
    return {name: [row.get(name) for row in rows] for name in names}


def point_row(point: "Point", free: Iterable[str], own: Headings) -> Row:
    row: Row = {own("kind"): str(point.kind or "") or None}
    row |= {name: point.parameters[name] for name in free} | point.state
    row |= {own("error"): float(point.error), own("stable"): point.stable, own("detail"): point.detail or None}
    facts = {name: getattr(point, name) for name in FACTS}
    facts |= {f"coefficient_{name}": value for name, value in point.coefficients.items()}
    return row | {own(name): float(value) for name, value in facts.items() if value is not None}


def point_headings(model: Model, free: Iterable[str]) -> list[str]:
    """The columns that a table of points has even when it is empty."""
    own = Headings(model)
    return [own("kind"), *free, *model.states, own("error"), own("stable"), own("detail")]


def points_table(model: Model, free: Iterable[str], points: Sequence["Point"]) -> Table:
    own = Headings(model)
    return from_rows([point_row(point, free, own) for point in points], point_headings(model, free))


def series_table(model: Model, t: Any, values: Any) -> Table:
    return {Headings(model)("t"): t.tolist()} | dict(zip(model.states, values.T.tolist(), strict=True))


def branch_table(branch: "Branch") -> Table:
    own, states, special = Headings(branch.model), branch.model.states, branch.special_rows
    samples = branch._samples
    highs = np.reshape([rows.max(axis=0) for rows in samples], (-1, len(states))).T.tolist()
    table: Table = {own("kind"): [str(special[row].kind) if row in special else None for row in range(len(branch))]}
    table |= {name: branch.columns[name].tolist() for name in branch.ranges}
    table |= zip(states, highs, strict=True)
    if any(len(rows) > 1 for rows in samples):
        lows = np.array([rows.min(axis=0) for rows in samples]).T.tolist()
        for name, low, high in zip(states, lows, highs, strict=True):
            table |= {own(f"{name}_min"): low, own(f"{name}_max"): high}
    if branch.has_stability:
        table[own("stable")] = branch.stable.tolist()
    return table | {own(name): column.tolist() for name, column in branch._added_columns.items()}


def branches_table(model: Model, branches: Sequence["Branch"]) -> Table:
    own = Headings(model)
    parts: list[Table] = []
    for number, branch in enumerate(branches):
        labels = {own("branch"): number, own("branch_kind"): str(branch.kind)}
        parts.append({name: [label] * len(branch) for name, label in labels.items()} | branch_table(branch))
    table: Table = {name: [] for part in parts for name in part}
    for branch, part in zip(branches, parts, strict=True):
        for name, column in table.items():
            column += part.get(name, [None] * len(branch))
    return table
