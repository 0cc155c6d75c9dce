"""Saving and loading a whole diagram."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

from continuation.dynamics import dynamics_of
from continuation.errors import InputError
from continuation.model.field import Ranges
from continuation.model.model import Model
from continuation.reports.files import PathLike
from continuation.saving.archive import reading_archive, write_archive
from continuation.saving.branches import branch_record, read_branch
from continuation.saving.packing import pack, unpack
from continuation.saving.points import (
    Record,
    aperiodic_record,
    point_record,
    ranges_record,
    read_aperiodic,
    read_point,
    read_ranges,
)
from continuation.saving.regions import read_region, region_record
from continuation.solutions.aperiodic import Aperiodic
from continuation.solutions.check import Check, Remark
from continuation.solutions.classes import copy_marks
from continuation.solutions.regions import Region
from continuation.solutions.visit import Motion, Visit
from continuation.solver.path import Path


class Contents(NamedTuple):
    model: Model
    ranges: Ranges
    branches: Sequence[Path]
    notes: Sequence[str]
    aperiodic: Sequence[Aperiodic]
    check: Check | None
    regions: Sequence[Region] = ()
    visits: Sequence[Visit] = ()


def write_diagram(diagram: Contents, path: PathLike) -> None:
    model = diagram.model
    met = dict.fromkeys(point for branch in diagram.branches for point in branch.points)
    positions = {point: position for position, point in enumerate(met)}
    content: dict[str, Any] = {
        "model": model.to_dict(),
        "ranges": ranges_record(diagram.ranges),
        "notes": diagram.notes,
        "remarks": [position for position, note in enumerate(diagram.notes) if isinstance(note, Remark)],
        "aperiodic": [aperiodic_record(attractor) for attractor in diagram.aperiodic],
        "check": diagram.check and asdict(diagram.check),
        "visits": [visit._asdict() for visit in diagram.visits],
        "points": [point_record(point, model) for point in positions],
        "branches": [branch_record(branch, model, positions) for branch in diagram.branches],
    }
    for key, members in ("points", [*positions]), ("branches", diagram.branches):
        content[key] = [record | mark for record, mark in zip(content[key], copy_marks(members), strict=True)]
    if diagram.regions:
        content["regions"] = [region_record(region, model) for region in diagram.regions]
    pack(content)
    write_archive(path, content)


def read_diagram(path: PathLike, model: Model | None) -> Contents:
    with reading_archive(path) as content:
        unpack(content)
        base = _with_equations(Model.from_dict(content["model"]), model)
        points = [read_point(record, base) for record in content["points"]]
        branches = [read_branch(record, base, points) for record in content["branches"]]
        for point, record in zip(points, content["points"], strict=True):
            point.join_class(points[record["copy_of"]] if "copy_of" in record else point)
        for branch, record in zip(branches, content["branches"], strict=True):
            branch.symmetry_class = (
                branches[record["copy_of"]].symmetry_class if "copy_of" in record else branch.symmetry_class
            )
        # Version 1 has none of these three.
        remarks, check = content.get("remarks", ()), content.get("check")
        aperiodic = [read_aperiodic(record, base) for record in content.get("aperiodic", ())]
        notes = [Remark(note) if position in remarks else str(note) for position, note in enumerate(content["notes"])]
        ranges = read_ranges(content["ranges"], base)
        regions = [read_region(record, base, ranges) for record in content.get("regions", ())]
        visits = list(map(_read_visit, content.get("visits", ())))
        return Contents(base, ranges, branches, notes, aperiodic, check and Check(**check), regions, visits)


def _read_visit(record: Record) -> Visit:
    return Visit(float(record["value"]), tuple(map(Motion, record["motions"])), bool(record["has_stable"]))


def _with_equations(saved: Model, given: Model | None) -> Model:
    if given is None:
        return saved
    if saved.to_dict()["equations"] is not None:
        raise InputError("this file holds its own equations: load it without a model")
    if not isinstance(given, Model) or (given.states, [*given.parameters]) != (saved.states, [*saved.parameters]):
        raise InputError(f"the model must have the states and parameters of the saved one, in order: {saved}")
    if dynamics_of(given, frozen=True) is not dynamics_of(saved, frozen=True):
        raise InputError(f"the model must be of the same class as the saved one, a map or not: {saved}")
    return given.with_parameters(saved.parameters).with_state(saved.state)
