"""One whole family of cycles from its origin."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from continuation.cycles.families import start
from continuation.cycles.families.birth import born_in, is_corner
from continuation.cycles.families.effort import Allowance, excused
from continuation.cycles.families.start import FIRST_STEP, FIRST_STEP_FROM_HOPF
from continuation.cycles.families.system import CycleSystem
from continuation.cycles.limits.doubling import repeats_itself
from continuation.cycles.stability.changes import mark_canard_folds
from continuation.errors import HopfoldError, InputError
from continuation.interruption import Halted, watching
from continuation.kinds import End, Kind, Stop
from continuation.model.field import Ranges
from continuation.options import Options
from continuation.solutions.point import Point
from continuation.solver.limits import pin
from continuation.solver.loop import BREAKDOWNS, Continuation
from continuation.solver.node import Node
from continuation.solver.path import Path

NEUTRAL = 1e-4  # a Floquet exponent that a mesh can give to a cycle which is one of a continuum
RETREAT = 4  # rows before a stall from which it is tried again
STRICTEST = 1e4  # divisor of the mesh tolerance
WAVE_AMPLITUDES = 0.03, 0.1, 0.3, 0.9  # of the first cycle, in the order in which they are tried
WEAKEST_HOLD = 1e-8  # its Floquet exponent nearest to zero

Half = tuple[list[Node], End]  # what lies on one side of a family's origin


def family_from(
    point: Point, ranges: Ranges, options: Options, *, width: float = math.inf, allowance: Allowance | None = None
) -> Path:
    """The family may be over within `width` of the point's parameter. `allowance` limits its unstable parts."""
    field, scales = start.field_of(point, ranges)
    system = CycleSystem(field, options, scales, width=width, allowance=allowance)
    try:
        with np.errstate(all="ignore"), watching(options):
            return _family(system, point)
    except Halted as halted:
        end = halted.end
    except HopfoldError:
        raise
    except BREAKDOWNS as error:
        end = End(Stop.NO_START, f"{field.place(field.defaults)}, after {error!r}")
    return Path(system, [], (end, end))


def polished(guess: Point, options: Options) -> Point | None:
    """The cycle near a rough one at the same parameter values, if there is an isolated one. It has no multipliers."""
    assert guess.orbit is not None
    field, scales = start.field_of(guess, guess.ranges)
    system = CycleSystem(field, options, scales)
    try:
        rough = _beside(system, start.node_on(system, guess.orbit), 0.0)
        node = rough and system.settle(rough)
    except BREAKDOWNS:
        return None
    if (
        node is None
        or node.mesh_error > 10
        or node.amplitude < 1e-6
        or abs(node.exponents).min(initial=1) < max(10 * node.exponent_noise, NEUTRAL)
    ):
        return None
    return None if repeats_itself(system, node) else system.sketch(node)


def cycles_beside(corner: Point, options: Options) -> list[Point]:
    """One cycle of each family that is born where an equilibrium crosses a kink."""
    with np.errstate(all="ignore"), watching(options):
        return [cycle for rough in born_in(corner, options) if (cycle := polished(rough, options))]


def _family(system: CycleSystem, point: Point) -> Path:
    if point.kind == Kind.H and point.tangent is not None:
        return _wave(system, point)
    if point.kind == Kind.H:
        return _one_way(system, start.at_hopf(system, point), FIRST_STEP_FROM_HOPF)
    if is_corner(point):
        if not (cycles := cycles_beside(replace(point, ranges=system.field.ranges), system.options)):
            raise InputError(f"no cycle was found to be born in {point!r}; not every kink has one")
        return family_from(cycles[0], system.field.ranges, system.options)
    assert point.orbit is not None
    node = start.node_on(system, point.orbit)
    if point.kind == Kind.PD:
        return _one_way(system, start.doubled(system, node, point), FIRST_STEP)
    if point.kind == Kind.BPC and point.tangent is not None:
        return _crossing(system, node, point)
    return _through(system, node, _beside_fold if point.kind == Kind.LPC else _beside)


def _wave(system: CycleSystem, point: Point) -> Path:
    """A standing wave is held in place by terms of high order, which drown in rounding while it is small.

    Started too small, it stalls, or slides round the ring into a wave of another kind.
    """
    attempts = []
    for amplitude in WAVE_AMPLITUDES:
        family = _one_way(system, start.at_hopf(system, point, amplitude), FIRST_STEP_FROM_HOPF)
        first = next((node for node in family.nodes if node.inspected), None)
        is_held = first is None or abs(first.exponents).min() > WEAKEST_HOLD
        if is_held and (family.ends[1].reason not in (Stop.STALLED, Stop.NO_START) or len(family.points) > 1):
            return family
        attempts.append(family)
    return max(reversed(attempts), key=lambda family: (family.complete, len(family) > 1))


def _half(
    system: CycleSystem, first: Node, step: float = FIRST_STEP, *, may_close: bool = False, backwards: bool = False
) -> Half:
    """The nodes after `first`."""
    nodes, end = Continuation(system, first, step, may_close=may_close, backwards=backwards).run()
    if nodes and system.allowance:
        end = excused(end, nodes[-1])
    if end.reason == Stop.STALLED and len(nodes) > RETREAT:
        nodes, end = _with_finer_meshes(system, nodes, end)
    if len(nodes) > 1 and end.reason == Stop.SPECIAL_POINT and not system.field.model.positive:
        faded = np.flatnonzero(nodes[-1].signs != nodes[-2].signs)
        if len(faded) == 1:  # the family goes on through the invariant plane
            beyond, end = _invasion(system, nodes[-1], int(faded[0]), -nodes[-2].signs[faded[0]])
            nodes += beyond
    return nodes, end


def _with_finer_meshes(system: CycleSystem, nodes: list[Node], end: End) -> Half:
    """Try again from before a stall. An orbit that hugs a pole of the rates needs more than the usual accuracy."""
    row = max((row for row in range(len(nodes) - RETREAT) if nodes[row].point is None), default=None)
    if row is None or system.strictness >= STRICTEST:
        return nodes, end
    system.strictness *= 100
    if first := system.settle(nodes[row]):
        more, further = _half(system, first, nodes[row].length)
        if further.reason != Stop.STALLED or len(more) > 10 * RETREAT:
            return [*nodes[:row], first, *more], further
    system.strictness /= 100
    return nodes, end


def _joined(system: CycleSystem, behind: Half, middle: Node, ahead: Half) -> Path:
    nodes = list(map(system.exact, [*behind[0][::-1], middle, *ahead[0]]))
    with suppress(Halted):
        mark_canard_folds(system, nodes)
    return Path(system, nodes, (behind[1], ahead[1]))


def _one_way(system: CycleSystem, origin: Node, step: float) -> Path:
    assert origin.point is not None
    nodes, end = _half(system, origin, step)
    if not nodes and end.reason == Stop.STALLED:
        end = End(Stop.NO_START, end.detail)
    behind = End(Stop.SPECIAL_POINT, f"{origin.point.kind} at {system.place(origin)}")
    return _joined(system, ([], behind), origin, (nodes, end))


def _crossing(system: CycleSystem, node: Node, point: Point) -> Path:
    """The other family through a branch point of cycles, on both of its sides."""
    assert point.tangent is not None
    system.branch_point = node.point = point
    node.tangent, absent = start.null_vector(system, node, point.tangent), start.invader(system, node)

    def side(sign: int) -> Half:
        if absent is not None:
            return _invasion(system, node, absent, sign)
        return _half(system, start.gently(node.copy(tangent=sign * node.tangent)))

    ahead = side(1)
    return _joined(system, ([], ahead[1]) if ahead[1].reason == Stop.CLOSED_LOOP else side(-1), node, ahead)


def _invasion(system: CycleSystem, node: Node, state: int, sign: float) -> Half:
    """From a cycle within an invariant plane to one side of that plane."""
    if sign < 0 and system.field.model.positive:
        return [], End(Stop.DOMAIN_EDGE, f"{system.field.model.states[system.field.kept[state]]} = 0")
    try:
        first = start.invaded(system, node, state, sign)
    except Halted as halted:  # the other side is not to be lost
        return [], halted.end
    if first is None:
        return [], End(Stop.NO_START, system.place(node))
    nodes, end = _half(system, first)
    return [first, *nodes], end


def _beside(system: CycleSystem, guess: Node, distance: float) -> Node | None:
    """The cycle this far away in the scaled parameter."""
    u = guess.u.copy()
    u[-1] += distance / guess.weights[-1]
    node = pin(system, guess, u, -1)
    if node is not None:
        node.tangent = guess.tangent
    return node


def _beside_fold(system: CycleSystem, guess: Node, distance: float) -> Node | None:
    """At a fold the parameter stands still, so move along the null vector instead."""
    null = start.null_vector(system, guess, guess.tangent)
    null /= np.linalg.norm(null * guess.weights)
    return system.correct(guess, guess.u + 10 * distance * null, null * guess.weights**2)


def _through(system: CycleSystem, guess: Node, beside: Callable[[CycleSystem, Node, float], Node | None]) -> Path:
    """Both ways from a cycle. The start is moved aside if it is itself a bifurcation."""
    for nudge in (0.0, 1e-4, -1e-4):
        rough = beside(system, guess, nudge)
        inside = rough is not None and system.in_range(rough)
        node = system.settle(rough) if rough and inside else None
        if node is not None and nudge == 0 and beside is _beside:  # on a bound, the start must stay on it
            u = np.append(node.u[:-1], guess.u[-1])
            if node := pin(system, node, u, -1):
                system.inspect(node)
        if node is not None and abs(node.exponents.real).min(initial=1) > (0 if nudge else 1e-5):
            ahead = _half(system, node, may_close=True)
            closed = ahead[1].reason == Stop.CLOSED_LOOP
            return _joined(system, ([], ahead[1]) if closed else _half(system, node, backwards=True), node, ahead)
    end = End(Stop.NO_START, system.place(guess))
    return Path(system, [], (end, end))
