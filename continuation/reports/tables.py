"""Results as named columns, and those as pandas tables or CSV."""

import csv
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from continuation.errors import InputError, MissingExtraError, unknown_name
from continuation.formulas.syntax import unused_name
from continuation.model.model import Model
from continuation.reports.files import PathLike, replacing

Table = dict[str, list[Any]]  # None where a column does not apply
Row = dict[str, Any]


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


def series_table(model: Model, t: Any, values: Any) -> Table:
    return {Headings(model)("t"): t.tolist()} | dict(zip(model.states, values.T.tolist(), strict=True))
