"""Branches to and from their records in a file."""

from collections.abc import Mapping, Sequence

from continuation.model.model import Model
from continuation.results.branch import Branch
from continuation.results.kinds import End, Stop
from continuation.results.point import Point
from continuation.saving.points import Record, sized
from continuation.saving.systems import frame_record, read_node, read_system, system_record
from continuation.solver.node import Node
from continuation.solver.system import System


def branch_record(branch: Branch, base: Model, positions: Mapping[Point, int]) -> Record:
    return system_record(branch._system, base) | {
        "ends": [{"reason": end.reason, "detail": end.detail} for end in branch.ends],
        "closed": len(branch) > 1 and branch._nodes[0] is branch._nodes[-1],
        "columns": branch._added_columns,
        "rows": [_row_record(node, positions) for node in branch._nodes],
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
    } | frame_record(node)


def read_branch(record: Record, base: Model, points: Sequence[Point]) -> Branch:
    system = read_system(record, base)
    nodes = [_read_row(row, system, points) for row in record["rows"]]
    if record["closed"]:
        nodes[-1] = nodes[0]
    first, last = (End(Stop(end["reason"]), end["detail"]) for end in record["ends"])
    branch = Branch(system, nodes, (first, last))
    branch._added_columns = {name: sized(column, len(nodes)) for name, column in record["columns"].items()}
    return branch


def _read_row(row: Record, system: System, points: Sequence[Point]) -> Node:
    """Its linearisation and its tests are restored when first asked for, so that loading solves nothing."""
    node = read_node(row, system)
    node.u, node.tangent, node.weights = (sized(row[name], len(node.u)) for name in ("u", "tangent", "weights"))
    node.orientation, node.accuracy = float(row["orientation"]), float(row["accuracy"])
    node.stable, node.point = bool(row["stable"]), None if row["point"] is None else points[row["point"]]
    return node
