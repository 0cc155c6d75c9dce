"""What the user sets in a branch's way: the parameters' ranges, bounds on states, and event functions."""

import math

import numpy as np

from continuation.native import Array
from continuation.results.kinds import End, Kind, Stop
from continuation.solver.node import Node
from continuation.solver.segment import Segment
from continuation.solver.stepping import may_dip
from continuation.solver.system import Reject, System

TOUCHING = 1e-9  # scaled distance at which a node counts as lying on a bound


def _first_bound(system: System, u: Array, target: Array) -> tuple[int, float, float] | None:
    """The first end of a range on the way from u to the target: index, value, and fraction of the way."""
    first = None
    for index, (low, high) in enumerate(system.field.ranges.values(), -system.field.k):
        value = target.item(index)
        if not low <= value <= high:
            bound = low if value < low else high
            fraction = (bound - u.item(index)) / (value - u.item(index) or math.inf)
            if first is None or fraction < first[2]:
                first = index, bound, fraction
    return first


def land_on_bound(system: System, a: Node, guess: Array, normal: Array) -> tuple[Node | None, End | None]:
    """Correct the guess, or land exactly on a bound that lies before it. No node means that `a` is on the bound."""
    crossing = _first_bound(system, a.u, guess)
    if crossing is None:
        node = system.step(a, guess, normal)
        if node is None:
            raise Reject
        guess, crossing = node.u, _first_bound(system, a.u, node.u)
        if crossing is None:
            return node, None
    index, bound, fraction = crossing
    end = End(Stop.BOUND, f"{list(system.field.ranges)[index]} = {bound:.10g}")
    if abs(bound - a.u.item(index)) * a.weights.item(index) < 1e-3 * TOUCHING:
        if a.tangent.item(index) * (guess.item(index) - bound) < 0:
            raise Reject  # heading inwards, and only the long step came back out
        return None, end
    guess = a.u + fraction * (guess - a.u)
    guess[index] = bound
    node = pin(system, a, guess, index)
    if node is None:
        raise Reject
    return node, end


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
    outside = np.flatnonzero(after < -1e-3 * TOUCHING * sizes)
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


def user_events(segment: Segment) -> list[Node]:
    """Zeros of the user's expressions; on an orbit, of their maximum."""
    system, found = segment.system, []
    for name, expression in system.options.events.items():

        def test(node: Node, expression: str = expression) -> float:
            field = system.field
            values = dict(zip(field.model.states, system.samples(node).T, strict=True))
            return float(np.max(field.model.evaluate(expression, values | field.named_parameters(node.u[-field.k :]))))

        ends = test(segment.a), test(segment.b)
        back, noise = segment.a.length / segment.length, 1e-9 * max(map(abs, ends))
        if segment.before and may_dip(test(segment.before), *ends, back, noise):
            segment.doubt()
        if ends[0] != 0 and ends[0] * ends[1] <= 0:
            zero = segment.zero(test, ends)
            if zero.error < 1e-3:  # otherwise a pole or a jump
                node = segment.solve(zero.position)
                system.inspect(node)
                found.append(system.mark(node, Kind.EV, segment.parameter_error(zero), detail=name))
    return found
