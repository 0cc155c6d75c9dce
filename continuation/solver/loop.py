"""The one pseudo-arclength loop: predict, correct, judge, locate."""

from collections.abc import Generator
from dataclasses import dataclass

from continuation.errors import HopfoldError
from continuation.results.kinds import End, Stop
from continuation.solver.coasting import Position, coast
from continuation.solver.limits import bound_reached, enters_range, land, meet_wall, user_events
from continuation.solver.node import Node
from continuation.solver.segment import Segment
from continuation.solver.stepping import OUTSIDE, PATIENCE, RETURNING, SHRINK, accept, in_range, is_smooth
from continuation.solver.system import Arrival, Reject, System

BREAKDOWNS = (ArithmeticError, ValueError, Reject)  # overflow; LAPACK and SciPy given what is not finite


@dataclass(slots=True)
class _Step:
    nodes: list[Node]  # the special points, then the last node
    end: End | None


Walk = Generator[list[Node], None, End]


def walk(system: System, start: Node, step: float, *, may_close: bool = True, lazy: bool = False) -> Walk:
    """Yield the nodes after `start` a few at a time, heading along its tangent, and return the reason for stopping.

    A `lazy` walk takes each step only when its nodes are asked for.
    """
    options, path = system.options, [start]
    at, home = Position(system.prepare(start), step), start if may_close else None
    lazy = lazy or bool(options.progress or options.should_stop)
    while not (halted := options.halted()):
        if len(path) > options.max_steps:
            return End(Stop.STEP_LIMIT, system.place(at.base))
        plain = coast(system, at, home, 1 if lazy else options.max_steps + 1 - len(path)) if system.coasts else []
        path += plain
        try:
            taken = _advance(system, at, path, home) if at.candidate or not plain else _Step([], None)
        except HopfoldError:
            raise
        except BREAKDOWNS as error:
            taken = _Step([], End(Stop.STALLED, f"{system.place(path[-1])}, after {error!r}"))
        taken.nodes[:0] = plain
        yield taken.nodes
        if taken.end:
            return taken.end
        if taken.nodes and options.progress:
            options.progress(f"{system.kind}: {system.place(taken.nodes[-1])}")
    return halted


def _advance(system: System, at: Position, path: list[Node], home: Node | None) -> _Step:
    """Try one step, and move on to its end or shorten it."""
    at.step = min(at.step, at.base.longest)
    try:
        taken = _attempt(system, at, home if len(path) > 2 else None)
    except Reject:
        return _retreat(system, at, path)
    if taken.end:
        return taken
    reached = taken.nodes[-1]
    at.step = accept(system.problem, at.base.record, reached.record, at.step, at.failures)
    path.append(reached)
    if arrival := system.arrival(path):
        return _arrive(taken.nodes, arrival)
    at.before, at.base, at.failures = at.base, system.prepare(reached), 0
    return taken


def _retreat(system: System, at: Position, path: list[Node]) -> _Step:
    at.step, at.failures = at.step * SHRINK, at.failures + 1
    if at.failures == PATIENCE:
        at.base = system.recover(at.base)
    if at.step >= system.options.min_step:
        return _Step([], None)
    beyond = system.near_arrival(path) or system.dead_end(at.base)
    if isinstance(beyond, Arrival):
        return _arrive([], beyond)
    path.append(beyond[-1])
    at.before, at.base, at.step = None, system.prepare(beyond[-1]), 1e-4
    return _Step(beyond, None)


def _arrive(nodes: list[Node], arrival: Arrival) -> _Step:
    return _Step([*nodes, arrival.node] if arrival.node else nodes, arrival.end)


def _attempt(system: System, at: Position, home: Node | None) -> _Step:
    """A converged solution is only a candidate: anything here may raise Reject."""
    a, b, at.candidate = at.base, at.candidate or land(system, at.base, at.step), None
    if b is None:
        return _Step([], bound_reached(system, a))
    end = bound_reached(system, b) if b.landed else None
    segment = Segment(system, a, b, at.before)
    if not is_smooth(system.problem, segment.ka, segment.kb, segment.turn):
        raise Reject
    if not b.inspected:
        system.inspect(b)
    special = system.special_points(segment)
    if system.options.events:
        special += user_events(segment)
    last, position, omens = b, 1.0, system.foresee(home, a, b)
    if omens & OUTSIDE and (wall := meet_wall(segment, special)):
        last, position, end = wall
    elif home and omens & RETURNING and (closing := system.closure(segment, home)):
        last, position, end = closing, segment.place_of(closing), End(Stop.CLOSED_LOOP)
    nodes = _in_order(segment, special, last, position)
    for count, node in enumerate(nodes if special else (), 1):
        if node.point is not None and (terminal := system.terminal(node)):
            return _Step(nodes[:count], terminal)
    return _Step(nodes, end)


def _in_order(segment: Segment, special: list[Node], last: Node, position: float) -> list[Node]:
    """The special points up to `last`, then `last` itself."""
    nodes = special
    if len(nodes) > 1 or last is not segment.b or last in nodes:
        placed = sorted(((segment.place_of(node), node) for node in nodes), key=lambda pair: pair[0])
        nodes = [node for s, node in placed if s <= position + 1e-6 and node is not last]
    # A fold may lie outside the range although both ends of the step are inside.
    if not all(in_range(segment.system.problem, node.record, 1e-9) for node in nodes):
        raise Reject
    return nodes if last is segment.a else [*nodes, last]


def run(steps: Walk) -> tuple[list[Node], End]:
    """Exhaust a walk."""
    nodes: list[Node] = []
    try:
        while True:
            nodes += next(steps)
    except StopIteration as stop:
        return nodes, stop.value


def reverse(system: System, node: Node) -> Node:
    """The same solution, heading the other way."""
    turned = system.correct(node, node.u, -node.across, iterate=False)
    assert turned is not None, "the linearisation at a solution exists"
    system.inspect(turned)
    return turned


def both_ways(system: System, start: Node, step: float) -> tuple[list[Node], tuple[End, End]]:
    """The whole branch through `start`."""
    ahead, last_end = run(walk(system, start, step))
    if last_end.reason == Stop.CLOSED_LOOP:
        return [start, *ahead], (last_end, last_end)
    if enters_range(system.problem, start.record):
        return [start, *ahead], (bound_reached(system, start), last_end)
    behind, first_end = run(walk(system, reverse(system, start), step, may_close=False))
    return [*behind[::-1], start, *ahead], (first_end, last_end)
