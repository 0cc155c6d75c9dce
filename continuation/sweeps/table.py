"""The result of a sweep, as tables."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from continuation.reports.tables import Headings, Row, Tabular, from_rows
from continuation.reports.text import Block, Grid, as_html, as_text
from continuation.solutions.point import point_headings
from continuation.sweeps.job import Job, Outcome, ParameterSet

SHOWN_ROWS = 20


class Sweep(Tabular):
    """`rows` has one row for each special point, and one for a set that has none; `sets` has one for each set."""

    def __init__(self, job: Job, sets: Sequence[ParameterSet], outcomes: Sequence[Outcome]) -> None:
        own = Headings(job.model)
        self.sets: list[Row] = [
            {own("set"): number, **values} | {own(name): fact for name, fact in outcome.items() if name != "points"}
            for number, (values, outcome) in enumerate(zip(sets, outcomes, strict=True))
        ]
        pairs = zip(self.sets, outcomes, strict=True)
        rows = [row | point for row, outcome in pairs for point in outcome["points"] or [{}]]
        self._points = from_rows(rows, [*self.sets[0], *point_headings(job.model, [job.name])])
        self.rows: list[Row] = [dict.fromkeys(self._points) | row for row in rows]
        self.counts = dict(Counter(outcome["status"] for outcome in outcomes))
        self._shown = [own("set"), *sets[0], own("status"), own("oscillates"), own("kind"), job.name, own("detail")]

    @property
    def complete(self) -> bool:
        return set(self.counts) == {"complete"}

    def _tables(self) -> Mapping[str, Any]:
        return {"points": lambda: self._points, "sets": lambda: from_rows(self.sets)}

    def _blocks(self) -> list[Block]:
        def cell(value: Any) -> str:
            return "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)

        cells = [[cell(row[name]) for name in self._shown] for row in self.rows[:SHOWN_ROWS]]
        counts = ", ".join(f"{count} {status}" for status, count in self.counts.items())
        more = [f"... and {len(self.rows) - SHOWN_ROWS} more rows"] if len(self.rows) > SHOWN_ROWS else []
        return [f"Sweep of {len(self.sets)} sets: {counts}", Grid(self._shown, "<" * len(self._shown), cells), *more]

    def __repr__(self) -> str:
        return as_text(self._blocks())

    def _repr_html_(self) -> str:
        return as_html(self._blocks())
