"""Saving and loading a whole diagram."""

from continuation.errors import InputError
from continuation.model.model import Model
from continuation.results.diagram import Diagram
from continuation.results.files import PathLike
from continuation.saving.archive import reading_archive, write_archive
from continuation.saving.branches import branch_record, read_branch
from continuation.saving.points import point_record, ranges_record, read_point, read_ranges


def save(diagram: Diagram, path: PathLike) -> None:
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


def load(path: PathLike, *, model: Model | None = None) -> Diagram:
    """A diagram from `diagram.save`. Nothing in the file is executed.

    `model` supplies the equations if they were a Python function that a file cannot hold; the file's values apply.
    """
    with reading_archive(path) as content:
        base = _with_equations(Model.from_dict(content["model"]), model)
        points = [read_point(record, base) for record in content["points"]]
        branches = [read_branch(record, base, points) for record in content["branches"]]
        return Diagram(base, read_ranges(content["ranges"], base), branches, [*map(str, content["notes"])])


def _with_equations(saved: Model, given: Model | None) -> Model:
    if given is None:
        return saved
    if saved.to_dict()["equations"] is not None:
        raise InputError("this file holds its own equations: load it without a model")
    if not isinstance(given, Model) or (given.states, [*given.parameters]) != (saved.states, [*saved.parameters]):
        raise InputError(f"the model must have the states and parameters of the saved one, in order: {saved}")
    return given.with_parameters(saved.parameters).with_state(saved.state)
