"""A diagram: branches over the same free parameters, with each special point once."""

from collections.abc import Sequence

from continuation.model.model import Model
from continuation.results.branch import Branch
from continuation.results.kinds import Kind, parse_kind
from continuation.results.point import Point


class Diagram:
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

    def __repr__(self) -> str:
        return "\n".join(repr(point) for point in self.points)
