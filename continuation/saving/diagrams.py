"""Saving and loading a whole diagram."""

from collections.abc import Sequence
from typing import NamedTuple

from continuation.errors import InputError
from continuation.model.field import Ranges
from continuation.model.model import Model
from continuation.reports.files import PathLike
from continuation.saving.archive import reading_archive, write_archive
from continuation.saving.branches import branch_record, read_branch
from continuation.saving.points import point_record, ranges_record, read_point, read_ranges
from continuation.solver.path import Path


class Contents(NamedTuple):
    model: Model
    ranges: Ranges
    branches: Sequence[Path]
    notes: Sequence[str]


def write_diagram(diagram: Contents, path: PathLike) -> None:
    model = diagram.model
    met = dict.fromkeys(point for branch in diagram.branches for point in branch.points)
    positions = {point: position for position, point in enumerate(met)}
    content = {
        "model": model.to_dict(),
        "ranges": ranges_record(diagram.ranges),
        "notes": diagram.notes,
        "points": [point_record(point, model) for point in positions],
        "branches": [branch_record(branch, model, positions) for branch in diagram.branches],
    }
    write_archive(path, content)


def read_diagram(path: PathLike, model: Model | None) -> Contents:
    with reading_archive(path) as content:
        base = _with_equations(Model.from_dict(content["model"]), model)
        points = [read_point(record, base) for record in content["points"]]
        branches = [read_branch(record, base, points) for record in content["branches"]]
        return Contents(base, read_ranges(content["ranges"], base), branches, [*map(str, content["notes"])])


def _with_equations(saved: Model, given: Model | None) -> Model:
    if given is None:
        return saved
    if saved.to_dict()["equations"] is not None:
        raise InputError("this file holds its own equations: load it without a model")
    if not isinstance(given, Model) or (given.states, [*given.parameters]) != (saved.states, [*saved.parameters]):
        raise InputError(f"the model must have the states and parameters of the saved one, in order: {saved}")
    return given.with_parameters(saved.parameters).with_state(saved.state)
