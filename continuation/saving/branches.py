"""Branches to and from their records in a file. Each defining system supplies its own part of them."""

from collections.abc import Mapping, Sequence

from continuation.arrays import sized
from continuation.dynamics import dynamics_of
from continuation.kinds import End, Stop
from continuation.model.model import Model
from continuation.options import Options, Settings
from continuation.saving.points import Record, changed_parameters, ranges_record, read_ranges
from continuation.solutions.point import Point
from continuation.solver.node import Node
from continuation.solver.path import Path
from continuation.solver.system import System


def branch_record(path: Path, base: Model, positions: Mapping[Point, int]) -> Record:
    system, field = path.system, path.system.field
    return {
        "kind": system.kind,
        "model_parameters": changed_parameters(field.model, base),
        "ranges": ranges_record(field.ranges),
        "options": {name: getattr(system.options, name) for name in Settings.__annotations__},
        "anchor": field.anchor,
        "dependent": field.dependent,
        "laws": field.laws,
        **system.record(),
        "ends": [{"reason": end.reason, "detail": end.detail} for end in path.ends],
        "closed": len(path) > 1 and path.nodes[0] is path.nodes[-1],
        "columns": path.added_columns,
        "rows": [_row_record(node, positions) | system.row_record(node) for node in path.nodes],
    }


def _row_record(node: Node, positions: Mapping[Point, int]) -> Record:
    return {
        "u": node.u,
        "tangent": node.tangent,
        "weights": node.weights,
        "orientation": node.orientation,
        "accuracy": node.accuracy,
        "stable": node.stable,
        "point": None if node.point is None else positions[node.point],
    } | ({"neutral": True} if node.neutral else {})


def read_branch(record: Record, base: Model, points: Sequence[Point]) -> Path:
    system = _read_system(record, base)
    nodes = [_read_row(row, system, points) for row in record["rows"]]
    if record["closed"]:
        nodes[-1] = nodes[0]
    first, last = (End(Stop(end["reason"]), end["detail"]) for end in record["ends"])
    path = Path(system, nodes, (first, last))
    path.added_columns = {name: sized(column, len(nodes)) for name, column in record["columns"].items()}
    return path


def _read_system(record: Record, base: Model) -> System:
    """The rows hold the states that were independent when they were computed, so the laws are not sought again."""
    model, ranges = base.with_parameters(record["model_parameters"]), read_ranges(record["ranges"], base)
    anchor, dependent = sized(record["anchor"], len(base.states)), tuple(record["dependent"])
    n = len(anchor) - len(dependent)
    laws = dependent, sized(record["laws"], len(dependent), n)
    sized(record["scales"], n)
    settings = {name: record["options"][name] for name in Settings.__annotations__ if name != "max_doublings"}
    settings["max_doublings"] = record["options"].get("max_doublings")
    settings["bounds"] = {name: tuple(bound) for name, bound in settings["bounds"].items()}
    options = Options.from_keywords(settings)
    system = dynamics_of(model).saved_system(record, model, (ranges, anchor, laws), options)
    if system.field.k != (1 if system.kind in ("equilibria", "cycles") else 2):
        raise ValueError(f"a branch of {system.kind} has {system.field.k} free parameters")
    sized(record["largest_scales"], n)
    system.read_record(record)
    return system


def _read_row(row: Record, system: System, points: Sequence[Point]) -> Node:
    """Its linearisation and its tests are restored when first asked for, so that loading solves nothing."""
    node = system.read_row(row)
    node.u, node.tangent, node.weights = (sized(row[name], len(node.u)) for name in ("u", "tangent", "weights"))
    node.orientation, node.accuracy = float(row["orientation"]), float(row["accuracy"])
    node.stable, node.point = bool(row["stable"]), None if row["point"] is None else points[row["point"]]
    node.neutral = bool(row.get("neutral"))
    return node
