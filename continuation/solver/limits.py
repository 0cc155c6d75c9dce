"""What the user sets in a branch's way: the parameters' ranges, bounds on states, and event functions."""

import math

import numpy as np

from continuation.model.compiled import LOWER, UPPER
from continuation.native import Array, kernel
from continuation.native.records import vector
from continuation.results.kinds import End, Kind, Stop
from continuation.solver.node import WEIGHTS, Node, U
from continuation.solver.segment import Segment
from continuation.solver.stepping import (
    INWARDS,
    ON_BOUND,
    STRETCH,
    TOUCHING,
    aim_at_bound,
    may_dip,
    predict,
    settle_on_bound,
)
from continuation.solver.system import Reject, System


def land(system: System, a: Node, step: float) -> Node | None:
    """The end of a step, exactly on a bound if one lies before it. None means that `a` is on that bound."""
    problem, (guess, normal) = system.problem, np.empty((2, a.size))
    predict(a.record, step, guess, normal)
    if not (aim := aim_at_bound(problem, a.record, STRETCH, guess, normal)):
        if (node := system.step(a, guess, normal)) is None:
            raise Reject
        guess[:] = node.u
        if not (aim := aim_at_bound(problem, a.record, 1.0, guess, normal)):
            return node
    if aim == ON_BOUND:
        return None
    if aim == INWARDS or (node := system.correct(a, guess, normal)) is None:
        raise Reject
    settle_on_bound(node.record, guess, aim)
    return node


@kernel
def enters_range(problem: Array, start: Array) -> bool:
    """Whether the branch enters a range at this node, so that nothing lies behind it."""
    guess, normal = np.empty(len(vector(start, U))), np.empty(len(vector(start, U)))
    predict(start, -1e-6, guess, normal)
    return aim_at_bound(problem, start, 1.0, guess, normal) == INWARDS


@kernel
def _nearest_bound(problem: Array, node: Array) -> tuple[int, float]:
    u, weights, k = vector(node, U), vector(node, WEIGHTS), len(vector(problem, LOWER))
    parameter, value, least = 0, 0.0, math.inf
    for j in range(2 * k):
        bound, place = vector(problem, UPPER if j & 1 else LOWER)[j >> 1], len(u) - k + (j >> 1)
        if abs(u[place] - bound) * weights[place] < least:
            parameter, value, least = j >> 1, bound, abs(u[place] - bound) * weights[place]
    return parameter, value


def bound_reached(system: System, node: Node) -> End:
    """The end of the range on which the node lies."""
    parameter, bound = _nearest_bound(system.problem, node.record)
    return End(Stop.BOUND, f"{list(system.field.ranges)[parameter]} = {bound:.10g}")


def pin(system: System, base: Node, guess: Array, index: int) -> Node | None:
    """The solution with one unknown held at its guess, heading as `base` does."""
    normal = np.zeros(len(guess))
    normal[index] = math.copysign(base.weights.item(index), base.tangent.item(index))
    node = system.correct(base, guess, normal)
    if node is not None:
        node.u[index] = guess.item(index)
    return node


def meet_wall(segment: Segment, special: list[Node]) -> tuple[Node, float, End] | None:
    """Where the step first takes a state out of bounds: the node, its position, and the end."""
    system = segment.system
    after = system.margins(segment.b)
    if after.min() >= 0:
        return None
    before, states = system.margins(segment.a), system.field.model.states
    sizes = np.tile(abs(system.field.lift(system.scales, direction=True)), 2)
    outside = np.flatnonzero(after < -TOUCHING * sizes)
    if not len(outside):
        return None
    wall = min(outside, key=lambda i: before[i] / (before[i] - after[i]))
    name, bound = states[wall % len(states)], np.concatenate([system.floors, system.ceilings])[wall]
    reason = Stop.DOMAIN_EDGE if system.field.model.positive and bound == 0 else Stop.STATE_BOUND
    end = End(reason, f"{name} = {bound:g}")
    if before[wall] <= 0:
        return segment.a, 0.0, end
    for node in special:  # an invariant plane is met in a branch point, where Newton's method would fail
        if abs(system.margins(node)[wall]) < 1e-6 * (before[wall] - after[wall]):
            return node, segment.place_of(node), end
    zero = segment.zero(lambda node: system.margins(node)[wall], (before[wall], after[wall]))
    system.inspect(zero.node)
    return zero.node, zero.position, end


def _event_peak(system: System, expression: str, node: Node) -> tuple[float, float]:
    model, parameters = system.field.model, system.field.named_parameters(node.u[-system.field.k :])

    def values(states: Array) -> Array:
        return model.evaluate(expression, dict(zip(model.states, states.T, strict=True)) | parameters)

    return system.peak(node, values)


def user_events(segment: Segment) -> list[Node]:
    """Zeros of the user's expressions; on an orbit, of their maximum."""
    system, found = segment.system, []
    for name, expression in system.options.events.items():

        def test(node: Node, expression: str = expression) -> float:
            return _event_peak(system, expression, node)[0]

        ends = test(segment.a), test(segment.b)
        back, noise = segment.a.length / segment.length, 1e-9 * max(map(abs, ends))
        if segment.before and may_dip(test(segment.before), *ends, back, noise):
            segment.doubt()
        if ends[0] != 0 and ends[0] * ends[1] <= 0:
            zero = segment.zero(test, ends)
            if zero.error < 1e-3:  # otherwise a pole or a jump
                node = segment.solve(zero.position)
                system.inspect(node)
                zero.error += _event_peak(system, expression, node)[1] / abs(ends[1] - ends[0])
                found.append(system.mark(node, Kind.EV, segment.parameter_error(zero), detail=name))
    return found
