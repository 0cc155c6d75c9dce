"""Where a doubled family ends: in the period doubling at which the two halves of its orbit coincide."""

import math

import numpy as np

from continuation.arrays import Array
from continuation.cycles.stability.crossings import clearance, parity
from continuation.cycles.stability.detection import nearest
from continuation.cycles.stability.periodic import PeriodicSystem
from continuation.kinds import Kind
from continuation.solutions.mesh import interpolate
from continuation.solutions.polynomials import node_times
from continuation.solver.node import Node
from continuation.solver.segment import Reject, Segment
from continuation.solver.zeros import solve_on

TIMES = np.arange(400) / 400
FEW_TIMES = np.arange(4) / 4
ALIKE = 1e-2  # scaled distance between the halves within which the end is sought


def _gap(system: PeriodicSystem, node: Node, times: Array = TIMES) -> Array:
    """The first half of the orbit less the second, scaled."""
    lap = interpolate(node.mesh, system.values(node.u), times)
    return (system.field.wrapped(lap[: len(times) // 2] - lap[len(times) // 2 :]) / node.scale[: system.n]).ravel()


def _may_be_doubled(system: PeriodicSystem, node: Node) -> bool:
    return system.dimension > 2 and not (system.clock and system.laps(node) % 2)


def halves_cross(system: PeriodicSystem, a: Node, b: Node) -> bool:
    """Whether the halves of a doubled orbit pass through each other between two nodes."""
    if not _may_be_doubled(system, b):
        return False
    before, after = _gap(system, a), _gap(system, b)
    return bool(before @ after < -0.5 * np.linalg.norm(before) * np.linalg.norm(after))


def first_half(system: PeriodicSystem, node: Node) -> Node:
    """A guess for the cycle that this orbit all but goes round twice."""
    mesh = np.append(2 * node.mesh[node.mesh < 0.5 - 1e-6], 1.0)
    half = interpolate(node.mesh, system.values(node.u), node_times(mesh, system.scheme.nodes) / 2)
    return system.unsolved(mesh, node.signs, half, [node.u[-system.s] - math.log(2), *node.u[1 - system.s :]])


def halves_gap(system: PeriodicSystem, node: Node) -> float:
    """The scaled distance between the halves; infinite if the orbit cannot be a doubled one."""
    return float(abs(_gap(system, node)).max()) if _may_be_doubled(system, node) else math.inf


def _end_at(system: PeriodicSystem, near: Node) -> Node | None:
    """A limit for an orbit that all but goes twice round a period doubling."""
    guess = first_half(system, near)
    single = system.correct(guess, guess.u, guess.across, iterate=False)
    try:
        doubling = single and nearest(system, single, Kind.PD)
    except Reject:
        return None
    if doubling is None:
        return None
    end = near.as_limit(point=doubling.point)
    end.u[-1] = doubling.u[-1]
    return end


def repeats_itself(system: PeriodicSystem, node: Node) -> bool:
    """Whether the orbit goes round a shorter cycle several times."""
    values, sizes = system.values(node.u), node.high - node.low + 1e-3 * node.scale[: system.n]
    laps = system.laps(node)
    parts = [part for part in range(2, laps + 1) if laps % part == 0] if system.clock else [2, 3, 5, 7]
    shifted = (interpolate(node.mesh, values, (TIMES[::10] + 1 / part) % 1) for part in (1, *parts))
    first = next(shifted)
    return any((abs(system.field.wrapped(other - first)) < 1e-3 * sizes).all() for other in shifted)


def within(system: PeriodicSystem, segment: Segment) -> Node | None:
    """The end, if the halves meet within a step.

    They may pass through each other, which flips the orientation. Or the corrector may fall onto the parent family,
    gone round twice, with no sign of it but that the gap has closed.
    """
    if not _may_be_doubled(system, segment.b) or (
        not segment.flipped and max(map(abs, _gap(system, segment.b, FEW_TIMES).tolist())) > 0.1
    ):
        return None
    before, after = _gap(system, segment.a), _gap(system, segment.b)
    if before @ after > 0.2 * (before @ before):
        return None
    passed = segment.flipped and before @ after < -0.9 * np.linalg.norm(before) * np.linalg.norm(after)
    if max(abs(before).max(), abs(after).max()) > (0.1 if passed else ALIKE):
        segment.doubt(3e-4)
        return None
    # The multipliers there are squares, and one is 1. Any other crossing must be met in a step of its own.
    exponents = segment.a.exponents
    if clearance(exponents, 0.0) > 1 or parity(exponents, math.pi) < 0:
        segment.doubt(3e-4)
    place = float(np.linalg.norm(before) / np.linalg.norm(before - after))
    if (end := _end_at(system, solve_on(system, segment, place, iterate=False) if passed else segment.a)) is None:
        raise Reject
    end.tangent = segment.b.u - segment.a.u
    return end


def beside(system: PeriodicSystem, earlier: Node, node: Node) -> Node | None:
    """The end, if the halves all but coincide at the node, and did less so earlier."""
    if not _may_be_doubled(system, node) or max(map(abs, _gap(system, node, FEW_TIMES).tolist())) > ALIKE:
        return None
    return (
        _end_at(system, node) if abs(_gap(system, node)).max() < min(ALIKE, abs(_gap(system, earlier)).max()) else None
    )


def instead_of(system: PeriodicSystem, earlier: Node, node: Node) -> Node | None:
    """The end, if it lies at this fold or branch point. A mesh whose halves differ unfolds it into a fold."""
    end = beside(system, earlier, node)
    if end is None or end.point is None or node.point is None:
        return None
    return end if abs(end.u[-1] - node.u[-1]) < 10 * (end.point.error + node.point.error) else None
