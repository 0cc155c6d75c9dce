"""A diagram: branches over the same free parameters, with each special point once."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from numbers import Real
from typing import Any

from continuation.errors import InputError
from continuation.kinds import Kind, parse_kind
from continuation.model.model import Model
from continuation.reports.files import PathLike
from continuation.reports.plain import plain
from continuation.reports.tables import Tabular
from continuation.reports.text import Block, as_html, as_text
from continuation.results.branch import Branch, branch_outline, branches_table, unnamed_value
from continuation.results.folding import find_crowds, folded_branches, folded_points
from continuation.results.intervals import Interval, find_intervals, intervals_table
from continuation.results.overview import interval_grid, windowed_spans
from continuation.saving.diagrams import Contents, read_diagram, write_diagram
from continuation.solutions.aperiodic import Aperiodic, aperiodic_grid
from continuation.solutions.check import Check, Remark
from continuation.solutions.classes import copy_marks
from continuation.solutions.point import Point, points_table
from continuation.solutions.regions import Region, nearest_region, region_grid
from continuation.solutions.visit import Visit


class Diagram(Tabular):
    """`ranges` has one entry, or two for a diagram of curves. `notes` says what was skipped or stopped early.

    `aperiodic` lists the tori and the chaos that simulations settled on, and `check` counts those simulations.
    `regions` are the parts of a plane that differ in their stable solutions.
    """

    def __init__(
        self,
        model: Model,
        ranges: dict[str, tuple[float, float]],
        branches: Sequence[Branch],
        notes: Sequence[str] = (),
        *,
        aperiodic: Sequence[Aperiodic] = (),
        check: Check | None = None,
        regions: Sequence[Region] = (),
        seeks_cycles: bool = True,
        visits: Sequence[Visit] = (),
    ) -> None:
        self.model = model
        self.ranges = ranges
        self.branches = list(branches)
        self.notes = list(notes)
        self.aperiodic = list(aperiodic)
        self.check = check
        self.regions = list(regions)
        self.seeks_cycles = seeks_cycles  # False if they were left out on request
        self._visits = list(visits)

    @property
    def points(self) -> list[Point]:
        """In order of the first parameter. Branches that meet in a point share the one object."""
        first = next(iter(self.ranges))
        unique = dict.fromkeys(point for branch in self.branches for point in branch.points)
        return sorted(unique, key=lambda point: point.parameters[first])

    @property
    def intervals(self) -> list[Interval]:
        """The range, cut wherever the kinds of stable solutions change. A plane has `regions` instead."""
        (name, limits), *others = self.ranges.items()
        return [] if others else find_intervals(self.branches, self.aperiodic, self._visits, name, limits)

    @property
    def complete(self) -> bool:
        return all(isinstance(note, Remark) for note in self.notes) and all(branch.complete for branch in self.branches)

    def find(self, kind: Kind | str) -> list[Point]:
        wanted = parse_kind(kind)
        return [point for point in self.points if point.kind == wanted]

    def at(self, *unnamed: float, **where: float) -> list[Point]:
        """Every equilibrium and cycle at one value of a free parameter, solved exactly there."""
        if unnamed:
            raise unnamed_value(self.ranges, unnamed)
        return list(dict.fromkeys(point for branch in self.branches for point in branch.at(**where)))

    def region_at(self, **where: float) -> Region:
        """The region of a plane that holds a point, given by both parameters."""
        if not self.regions:
            raise InputError("this diagram has no regions: they come from explore_curves, with its search turned on")
        if where.keys() != self.ranges.keys():
            example = ", ".join(f"{name}={value:.3g}" for name, value in self.regions[0].sample.items())
            raise InputError(f"give both parameters of the plane, as in region_at({example})")
        for name, (low, high) in self.ranges.items():
            if not isinstance(where[name], Real) or not low <= where[name] <= high:
                raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {where[name]!r}")
        return nearest_region(self.regions, self.ranges, where)

    def summary(self, *, all_points: bool = False) -> str:
        """The text that `print` shows. With `all_points`, every interval, point and branch has its own row."""
        return as_text(self._blocks(fold=not all_points))

    def save(self, path: PathLike) -> None:
        """Write everything to one file, which `load` reads back."""
        paths = [branch.path for branch in self.branches]
        parts = self.model, self.ranges, paths, self.notes, self.aperiodic, self.check, self.regions
        write_diagram(Contents(*parts, self._visits), path)

    def to_dict(self) -> dict[str, Any]:
        """A summary for JSON. Each branch gives its special points as positions in the list "points"."""
        positions = {point: position for position, point in enumerate(self.points)}
        branches = [
            branch_outline(branch) | {"points": [positions[point] for point in branch.points]} | mark
            for branch, mark in zip(self.branches, copy_marks(self.branches), strict=True)
        ]
        return {
            "model": self.model.name,
            "parameters": dict(self.model.parameters),
            "ranges": plain(self.ranges),
            "complete": self.complete,
            "intervals": plain([asdict(interval) for interval in self.intervals]),
            "points": [point.to_dict() | mark for point, mark in zip(positions, copy_marks([*positions]), strict=True)],
            "branches": plain(branches),
            "aperiodic": [attractor.to_dict() for attractor in self.aperiodic],
            "notes": plain(self.notes),
            "check": self.check and asdict(self.check),
        } | ({"regions": [region.to_dict() for region in self.regions]} if len(self.ranges) == 2 else {})

    def _tables(self) -> Mapping[str, Any]:
        return {
            "solutions": lambda: branches_table(self.model, self.branches),
            "points": lambda: points_table(self.model, self.ranges, self.points),
            "intervals": lambda: intervals_table(self.intervals),
        }

    def _is_checked(self) -> bool:
        """Whether it is complete, with its cycles, and was tested by simulation."""
        has_cycles = any(branch.kind == "cycles" for branch in self.branches)
        lacks_cycles = not self.seeks_cycles or (bool(self.find(Kind.H)) and not has_cycles)
        return self.complete and not lacks_cycles and bool(self.check and self.check.runs)

    def _blocks(self, *, fold: bool = True) -> list[Block]:
        ranges = " and ".join(f"{name} from {low:g} to {high:g}" for name, (low, high) in self.ranges.items())
        title = f"{self.model.name or 'Diagram'}: {ranges}"
        free = list(self.ranges)
        intervals = self.intervals
        opening = [interval_grid(intervals, free[0], checked=self._is_checked(), fold=fold)] if intervals else []
        crowds = find_crowds(self.branches, free[0], windowed_spans(intervals)) if fold else {}
        branches = [folded_branches(self.branches, crowds, free)] if self.branches else []
        others = [aperiodic_grid(self.aperiodic, free[0])] if self.aperiodic else []
        others += [region_grid(self.regions)] if self.regions else []
        lines = [f"Note: {note}" for note in self.notes] + ([str(self.check)] if self.check else [])
        if crowds or any(len(grid.rows) < len(intervals) for grid in opening):
            lines.insert(0, "Some rows stand for several: summary(all_points=True), or --all-points, lists them all.")
        return [title, *opening, folded_points(self.points, crowds, free), *branches, *others, *lines]

    def __repr__(self) -> str:
        return as_text(self._blocks())

    def _repr_html_(self) -> str:
        return as_html(self._blocks())


def load(path: PathLike, *, model: Model | None = None) -> Diagram:
    """A diagram from `diagram.save`. Nothing in the file is executed.

    `model` supplies the equations if they were a Python function that a file cannot hold; the file's values apply.
    """
    saved = read_diagram(path, model)
    branches = list(map(Branch, saved.branches))
    return Diagram(
        saved.model,
        saved.ranges,
        branches,
        saved.notes,
        aperiodic=saved.aperiodic,
        check=saved.check,
        regions=saved.regions,
        visits=saved.visits,
    )
