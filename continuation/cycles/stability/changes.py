"""Changes of stability along a finished family that no special point explains.

On a canard a multiplier passes from huge to tiny while the parameter stands still to nine digits. Its value there is
beyond any mesh, so the crossing may not be confirmed; but its parameter value is known all the better.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby

from continuation.cycles.stability.floquet import Cycle
from continuation.cycles.stability.periodic import PeriodicSystem
from continuation.kinds import Kind
from continuation.solver.path import STANDING


def unexplained(nodes: Sequence[Cycle]) -> Iterator[int]:
    """The rows, one for each place, at which the cycles have gained or lost stability with no special point there."""
    changes: list[int] = []
    last = None
    for row, node in enumerate(nodes):
        if node.point is not None and node.point.kind != Kind.EV:
            last = None
        elif node.inspected and (node.stable or any(z.real > 1e-3 for z in node.exponents[:1].tolist())):
            changes += [row] if last is not None and last != node.stable else []
            last = node.stable
    places = [(node.u.item(-1), node.weights.item(-1)) for node in nodes if node.point is not None]
    for _, group in groupby(changes, lambda row: _stretch(nodes, row)):
        rows = list(group)
        value = nodes[rows[0]].u.item(-1)
        if len(rows) % 2 and not any(abs(value - other) * weight < STANDING for other, weight in places):
            yield rows[len(rows) // 2]


def _stretch(nodes: Sequence[Cycle], row: int) -> tuple[int, int]:
    """The nearest rows on either side at which the parameter differs."""
    value, weight = nodes[row].u.item(-1), nodes[row].weights.item(-1)
    before, after = (
        next((other for other in rows if abs(nodes[other].u.item(-1) - value) * weight > STANDING), row)
        for rows in (range(row, -1, -1), range(row, len(nodes)))
    )
    return before, after


def mark_canard_folds(system: PeriodicSystem, nodes: list[Cycle]) -> None:
    """Such a change is a fold if the parameter stands still there, and leaves on the side from which it came."""
    for row in list(unexplained(nodes)):
        before, after = _stretch(nodes, row)
        values = [node.u.item(-1) for node in nodes[before : after + 1]]
        if before < row - 1 and after > row and (values[0] > values[1]) == (values[-1] > values[-2]):
            error = max(
                abs(nodes[row].u.item(-1) - node.u.item(-1))
                for node in nodes[max(row - 5, before + 1) : min(row + 5, after)]
            )
            nodes[row] = system.mark(nodes[row], Kind.LPC, 3 * error + 1e-13 / nodes[row].weights.item(-1))
