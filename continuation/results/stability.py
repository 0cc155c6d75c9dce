"""Stability between the rows of a branch. A bifurcation has none of its own."""

from continuation.errors import ModelError
from continuation.kinds import Kind
from continuation.solutions.point import Point
from continuation.solver.lookup import solve_at
from continuation.solver.path import Path

CLEARLY_UNSTABLE = 1.1  # a multiplier of this modulus is not the critical one


def stable_steps(path: Path) -> list[bool | None]:
    """For each step from one row to the next: whether its solutions attract, or None if that cannot be told."""
    special = {row for row, point in path.special_rows.items() if point.kind != Kind.EV}
    steps = []
    for row in range(len(path) - 1):
        known = {bool(path.nodes[end].stable) for end in (row, row + 1) if end not in special}
        steps.append(_between_points(path, row) if not known else known.pop() if len(known) == 1 else None)
    return steps


def _between_points(path: Path, row: int) -> bool | None:
    nodes = path.nodes[row : row + 2]
    points = [node.point for node in nodes if node.point is not None]
    if any(map(_repels, points)):
        return False
    first, last = (node.u.item(-1) for node in nodes)
    if abs(last - first) <= sum(point.error for point in points):
        return None
    try:
        with path.system.field.lock:
            found = solve_at(path.system, nodes, -1, (first + last) / 2, closed=False, quiet=True)
    except ModelError:  # a file that was loaded without its Python function
        return None
    return path.described(found[0]).stable if found else None


def _repels(point: Point) -> bool:
    return point.multipliers is not None and bool((abs(point.multipliers) > CLEARLY_UNSTABLE).any())
