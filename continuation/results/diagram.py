"""A diagram: branches over the same free parameters, with each special point once."""

from collections.abc import Mapping, Sequence
from typing import Any

from continuation.model.model import Model
from continuation.results.branch import Branch
from continuation.results.files import PathLike
from continuation.results.kinds import Kind, parse_kind
from continuation.results.point import Point
from continuation.results.summaries import diagram_summary
from continuation.results.tables import Tabular, branches_table, points_table
from continuation.results.text import as_html, as_text, diagram_blocks


class Diagram(Tabular):
    """`ranges` has one entry, or two for a diagram of curves. `notes` says what was skipped or stopped early."""

    def __init__(
        self,
        model: Model,
        ranges: dict[str, tuple[float, float]],
        branches: Sequence[Branch],
        notes: Sequence[str] = (),
    ) -> None:
        self.model = model
        self.ranges = ranges
        self.branches = list(branches)
        self.notes = list(notes)

    @property
    def points(self) -> list[Point]:
        """In order of the first parameter. Branches that meet in a point share the one object."""
        first = next(iter(self.ranges))
        unique = dict.fromkeys(point for branch in self.branches for point in branch.points)
        return sorted(unique, key=lambda point: point.parameters[first])

    @property
    def complete(self) -> bool:
        return not self.notes and all(branch.complete for branch in self.branches)

    def find(self, kind: Kind | str) -> list[Point]:
        wanted = parse_kind(kind)
        return [point for point in self.points if point.kind == wanted]

    def at(self, **where: float) -> list[Point]:
        """Every equilibrium and cycle at one value of a free parameter, solved exactly there."""
        return list(dict.fromkeys(point for branch in self.branches for point in branch.at(**where)))

    def save(self, path: PathLike) -> None:
        """Write everything to one file, which `load` reads back."""
        from continuation.saving.diagrams import save  # which imports this module

        save(self, path)

    def to_dict(self) -> dict[str, Any]:
        """A summary for JSON. Each branch gives its special points as positions in the list "points"."""
        return diagram_summary(self)

    def _tables(self) -> Mapping[str, Any]:
        return {
            "solutions": lambda: branches_table(self.model, self.branches),
            "points": lambda: points_table(self.model, self.ranges, self.points),
        }

    def __repr__(self) -> str:
        return as_text(diagram_blocks(self))

    def _repr_html_(self) -> str:
        return as_html(diagram_blocks(self))
