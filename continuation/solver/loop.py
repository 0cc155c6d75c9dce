"""The one pseudo-arclength loop: predict, correct, judge, locate."""

import math
from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from continuation.native import Array, kernel, raise_pending
from continuation.results.kinds import End, Stop
from continuation.solver.limits import land_on_bound, meet_wall, user_events
from continuation.solver.segment import Segment
from continuation.solver.system import Arrival, Node, Reject, System

SHRINK = 0.43  # not a round number, so that retries do not land on a singular point at a round parameter value
GROW = 2.0


@kernel
def _predict(u: Array, tangent: Array, bend: Array, weights: Array, step: float, guess: Array, normal: Array) -> None:
    """The point a step ahead on the osculating parabola, and the normal of the plane in which to correct it."""
    speed = 0.0
    for i in range(len(u)):
        speed += (weights[i] * tangent[i]) ** 2
    s = step / math.sqrt(speed)
    for i in range(len(u)):
        guess[i] = u[i] + s * (tangent[i] + 0.5 * s * bend[i])
        normal[i] = weights[i] * weights[i] * (tangent[i] + s * bend[i])


@dataclass
class _Step:
    segment: Segment
    nodes: list[Node]  # the special points, then the last node
    end: End | None


def walk(system: System, start: Node, step: float, *, may_close: bool = True) -> Generator[Node, None, End]:
    """Yield the nodes after `start`, in the direction of its tangent, and return the reason for stopping."""
    options, path = system.options, [start]
    base, before, failures = system.prepare(start), None, 0
    while not (halted := options.halted()):
        if len(path) > options.max_steps:
            return End(Stop.STEP_LIMIT, system.place(base))
        step = min(step, system.longest_step(base))
        try:
            taken = _attempt(system, base, step, before, start if may_close and len(path) > 2 else None)
        except Reject:
            raise_pending()
            step, failures = step * SHRINK, failures + 1
            if failures == 3:
                base = system.recover(base)
            if step >= options.min_step:
                continue
            beyond = system.near_arrival(path) or system.dead_end(base)
            if isinstance(beyond, Arrival):
                return (yield from _arrive(beyond))
            yield from beyond
            path.append(beyond[-1])
            base, before, step = system.prepare(beyond[-1]), None, 1e-4
            continue
        if isinstance(taken, End):
            return taken
        yield from taken.nodes
        if taken.end:
            return taken.end
        segment = taken.segment
        path.append(segment.b)
        if options.progress:
            options.progress(f"{system.kind}: {system.place(segment.b)}")
        if arrival := system.arrival(path):
            return (yield from _arrive(arrival))
        step *= min(1.0 if failures else GROW, 0.6 * system.max_turn / max(segment.turn, 4 * segment.misfit, 1e-9))
        base, before, failures = system.prepare(segment.b), (segment.a, segment.length), 0
    return halted


def _arrive(arrival: Arrival) -> Generator[Node, None, End]:
    if arrival.node:
        yield arrival.node
    return arrival.end


def _attempt(
    system: System, a: Node, step: float, before: tuple[Node, float] | None, start: Node | None
) -> _Step | End:
    """One step from `a`. A converged solution is only a candidate: anything here may raise Reject."""
    guess, normal = np.empty_like(a.u), np.empty_like(a.u)
    _predict(a.u, a.tangent, np.zeros_like(a.u) if a.bend is None else a.bend, a.weights, step, guess, normal)
    b, end = land_on_bound(system, a, guess, normal)
    if b is None:
        assert end is not None
        return end
    segment = Segment(system, a, b, before)
    if not (segment.turn < system.max_turn and 4 * segment.misfit < system.max_turn and segment.ka > 0 < segment.kb):
        raise Reject
    system.inspect(b)
    special = system.special_points(segment) + user_events(segment)
    b.bend = (b.tangent - a.tangent * (segment.ka / segment.kb)) / segment.kb
    last, position = b, 1.0
    if system.walled and (wall := meet_wall(segment, special)):
        last, position, end = wall
    elif start and (closing := system.closure(segment, start)):
        last, end = closing, End(Stop.CLOSED_LOOP)
        position = segment.place_of(closing)
    if not special:
        return _Step(segment, [] if last is a else [last], end)
    nodes = _in_order(segment, special, last, position)
    for count, node in enumerate(nodes, 1):
        if node.point is not None and (terminal := system.terminal(node)):
            return _Step(segment, nodes[:count], terminal)
    return _Step(segment, nodes, end)


def _in_order(segment: Segment, special: list[Node], last: Node, position: float) -> list[Node]:
    """The special points up to `last`, then `last` itself."""
    field = segment.system.field
    placed = [(segment.place_of(node), node) for node in special if node is not last]
    nodes = [node for s, node in sorted(placed, key=lambda pair: pair[0]) if s <= position + 1e-6]
    for node in nodes:  # a fold may lie outside the range although both ends of the step are inside
        p, slack = node.u[-field.k :], 1e-9 / node.weights[-field.k :]
        if (p < field.lower - slack).any() or (p > field.upper + slack).any():
            raise Reject
    return nodes if last is segment.a else [*nodes, last]


def run(steps: Generator[Node, None, End]) -> tuple[list[Node], End]:
    """Exhaust a walk."""
    nodes: list[Node] = []
    while True:
        try:
            node = next(steps)
        except StopIteration as stop:
            return nodes, stop.value
        nodes.append(node)


def reverse(system: System, node: Node) -> Node:
    """The same solution, heading the other way."""
    turned = system.correct(node, node.u, -node.tangent * node.weights**2, iterate=False)
    assert turned is not None, "the linearisation at a solution exists"
    system.inspect(turned)
    return turned


def both_ways(system: System, start: Node, step: float) -> tuple[list[Node], tuple[End, End]]:
    """The whole branch through `start`."""
    ahead, last_end = run(walk(system, start, step))
    if last_end.reason == Stop.CLOSED_LOOP:
        return [start, *ahead], (last_end, last_end)
    behind, first_end = run(walk(system, reverse(system, start), step, may_close=False))
    return [*behind[::-1], start, *ahead], (first_end, last_end)
