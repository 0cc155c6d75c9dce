"""Runs of steps in which nothing happens, taken without returning to Python.

The steps are those of the loop, by the same kernels. Whatever else a step needs is left to the loop: a bound, a special
point, an end in sight, or repeated failure.
"""

from dataclasses import dataclass

import numpy as np

from continuation.model.compiled import in_range
from continuation.native import Array, invoke, kernel
from continuation.native.records import vector
from continuation.solver.node import LONGEST, SLACK, Node, U
from continuation.solver.problem import CORRECT, EXAMINE, FORESEE, INSPECT, MIN_STEP, PREPARE, TOLERANCE
from continuation.solver.stepping import PATIENCE, REJECT, SHRINK, accept, is_smooth, measure, predict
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
) -> tuple[int, float, int]:
    """Write records into the arena, between the `edges`: each node and then its prepared form, and last any candidate.

    Returns their number, and the step and the count of failures to go on with.
    """
    count = edges[0] = 0
    while count + 2 < len(edges) and edges[count] + (1 + GROWTH) * len(a) <= len(arena):
        step, end, size = min(step, a[LONGEST]), edges[count] + len(a), len(vector(a, U))
        b, guess, normal = arena[edges[count] : end], arena[end : end + size], arena[end + size : end + 2 * size]
        predict(a, step, guess, normal)
        if not in_range(problem, guess):
            break
        verdict = REJECT
        if invoke(problem[CORRECT], problem, a, guess, normal, problem[TOLERANCE] * (1 + a[SLACK]), b):
            _, ka, kb, turn = measure(a, b)
            if not in_range(problem, vector(b, U)):
                break
            if is_smooth(problem, ka, kb, turn):
                invoke(problem[INSPECT], problem, b)
                verdict = invoke(problem[EXAMINE], problem, before, a, b)
        if verdict == REJECT:
            if failures + 1 == PATIENCE or step * SHRINK < problem[MIN_STEP]:
                break
            step, failures = step * SHRINK, failures + 1
            continue
        edges[count + 1] = end
        if verdict or invoke(problem[FORESEE], problem, start, a, b):
            return count + 1, step, failures
        step, failures = accept(problem, a, b, step, failures), 0
        edges[count + 2] = end + invoke(problem[PREPARE], problem, b, arena[end:])
        before, a, count = a, arena[end : edges[count + 2]], count + 2
    return count, step, failures


def coast(system: System, at: Position, start: Node | None, most: int) -> list[Node]:
    """Advance by up to `most` uneventful steps, and return their nodes. `start` is a node that may come round again."""
    arena, edges = np.empty(ARENA), np.empty(2 * min(most, LONGEST_RUN) + 1, np.int64)
    count, at.step, at.failures = _coast(
        system.problem, start.record if start else NO_RECORD, at.before.record if at.before else NO_RECORD,
        at.base.record, at.step, at.failures, arena, edges,
    )  # fmt: skip
    cuts = edges[: count + 1].tolist()
    nodes = [Node(arena[cuts[i] : cuts[i + 1]].copy()) for i in range(0, count, 2)]
    at.candidate = nodes.pop() if count % 2 else None
    for i in range(1, count, 2)[-2:]:
        at.before, at.base = at.base, Node(arena[cuts[i] : cuts[i + 1]].copy())
    return nodes
