"""Runs of steps in which nothing happens, taken without returning to Python.

The steps are those of the loop, by the same kernels. Whatever else a step needs is left to the loop: a bound, a special
point, an end in sight, or repeated failure.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from continuation.native import Array, invoke, kernel
from continuation.native.records import vector
from continuation.solver.node import LONGEST, SLACK, Node, U
from continuation.solver.problem import CORRECT, EXAMINE, FORESEE, INSPECT, MIN_STEP, PREPARE, TOLERANCE
from continuation.solver.stepping import (
    PATIENCE,
    REJECT,
    SHRINK,
    STRETCH,
    accept,
    aim_at_bound,
    in_range,
    is_smooth,
    measure,
    predict,
    settle_on_bound,
)
from continuation.solver.system import GROWTH, NO_RECORD, System

ARENA = 1 << 16  # doubles for the nodes of one run, which also bounds its time
LONGEST_RUN = 64


@dataclass(slots=True)
class Position:
    """Where a walk stands."""

    base: Node  # prepared for the next step
    step: float
    before: Node | None = None  # the base of the step that led here
    failures: int = 0  # since that step
    candidate: Node | None = None  # the end of the next step, if it is corrected and inspected already


@kernel
def _coast(
    problem: Array, start: Array, before: Array, a: Array, step: float, failures: int, arena: Array, edges: Array
) -> tuple[int, bool, float, int, int, int, int]:
    """Write the nodes into the arena's first half, between the `edges`, and their prepared forms into its second.

    Returns their number; whether the last is only a candidate; the step and the count of failures to go on with; and
    the edges of the last two prepared forms.
    """
    count = edges[0] = 0
    earlier = latest = free = len(arena) // 2
    pending = False
    while (
        count + 1 < len(edges)
        and free + GROWTH * len(a) <= len(arena)
        and 2 * (edges[count] + 2 * len(a)) <= len(arena)
    ):
        step, end, size = min(step, a[LONGEST]), edges[count] + len(a), len(vector(a, U))
        b, guess, normal = arena[edges[count] : end], arena[end : end + size], arena[end + size : end + 2 * size]
        predict(a, step, guess, normal)
        aim, verdict = aim_at_bound(problem, a, STRETCH, guess, normal), REJECT
        if aim > 0:
            break
        if invoke(problem[CORRECT], problem, a, guess, normal, problem[TOLERANCE] * (1 + a[SLACK] * (aim == 0)), b):
            if aim:
                settle_on_bound(b, guess, aim)
            elif not in_range(problem, b, 0.0):
                break
            _, ka, kb, turn = measure(a, b)
            if is_smooth(problem, ka, kb, turn):
                invoke(problem[INSPECT], problem, b)
                verdict = invoke(problem[EXAMINE], problem, before, a, b)
        if verdict == REJECT:
            if failures + 1 == PATIENCE or step * SHRINK < problem[MIN_STEP]:
                break
            step, failures = step * SHRINK, failures + 1
            continue
        edges[count + 1], count = end, count + 1
        pending = verdict != 0 or aim != 0 or invoke(problem[FORESEE], problem, start, a, b) != 0
        if pending:
            break
        step, failures = accept(problem, a, b, step, failures), 0
        earlier, latest, free = latest, free, free + invoke(problem[PREPARE], problem, b, arena[free:])
        before, a = a, arena[latest:free]
    return count, pending, step, failures, earlier, latest, free


def coast(system: System, at: Position, start: Node | None, most: int) -> list[Node]:
    """Advance by up to `most` uneventful steps, and return their nodes. `start` is a node that may come round again."""
    arena, edges = np.empty(ARENA), np.empty(min(most, LONGEST_RUN) + 1, np.int64)
    count, pending, at.step, at.failures, earlier, latest, free = _coast(
        system.problem, start.record if start else NO_RECORD, at.before.record if at.before else NO_RECORD,
        at.base.record, at.step, at.failures, arena, edges,
    )  # fmt: skip
    if free > latest:
        at.before, at.base = Node(arena[earlier:latest]) if latest > earlier else at.base, Node(arena[latest:free])
    cuts = edges[: count + 1].tolist()
    kept = arena[: cuts[-1]].copy()
    nodes = [Node(kept[low:high]) for low, high in pairwise(cuts)]
    at.candidate = nodes.pop() if pending else None
    return nodes
