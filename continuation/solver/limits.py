"""What the user sets in a branch's way: the parameters' ranges, and bounds on states."""

import math

import numpy as np

from continuation.arrays import Array
from continuation.kinds import End, Stop
from continuation.solver.node import Node
from continuation.solver.segment import Segment
from continuation.solver.system import System
from continuation.solver.zeros import regular_zero

ROUNDING = 1e-12  # of a state's size: so far beyond a wall, it still counts as inside


def bound_reached(system: System, node: Node) -> End:
    """The end of the range on which the node lies."""
    end: End = system.nearest_bound(node)[1]
    return end


def pin(system: System, base: Node, guess: Array, index: int) -> Node | None:
    """The solution with one unknown held at its guess, heading as `base` does."""
    normal = np.zeros(len(guess))
    normal[index] = math.copysign(base.weights.item(index), base.tangent.item(index))
    node = system.correct(base, guess, normal)
    if node is not None:
        node.u[index] = guess.item(index)
    return node


def place_of(system: System, segment: Segment, node: Node) -> float:
    """The position within a step of a node with any discretisation."""
    return segment.position(system.transfer(node, segment.b).u)


def meet_wall(system: System, segment: Segment, special: list[Node]) -> tuple[Node, float, End] | None:
    """Where the step first takes a state out of bounds: the node, its position, and the end."""
    after = system.margins(segment.b)
    if after.min() >= 0:
        return None
    before, states = system.margins(segment.a), system.field.model.states
    sizes = np.tile(abs(system.field.lift(system.scales, direction=True)), 2)
    outside = np.flatnonzero(after < -ROUNDING * sizes)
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
            return node, place_of(system, segment, node), end
    zero = regular_zero(system, segment, lambda node: system.margins(node)[wall], (before[wall], after[wall]))
    system.inspect(zero.node)
    return zero.node, zero.position, end
