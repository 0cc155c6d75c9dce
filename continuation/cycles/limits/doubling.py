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
ALIKE = 1e-2  # scaled distance between the halves within which the end is sought


def _gap(system: PeriodicSystem, node: Node, times: Array = TIMES) -> Array:
    """The first half of the orbit less the second, scaled."""
    lap = interpolate(node.mesh, system.values(node.u), times) / node.scale[: system.n]
    return (lap[: len(times) // 2] - lap[len(times) // 2 :]).ravel()


def _end_at(system: PeriodicSystem, near: Node) -> Node | None:
    """A limit for an orbit that all but goes twice round a period doubling."""
    mesh = np.append(2 * near.mesh[near.mesh < 0.5 - 1e-6], 1.0)
    half = interpolate(near.mesh, system.values(near.u), node_times(mesh, system.scheme.nodes) / 2)
    guess = system.unsolved(mesh, near.signs, half, [near.u[-2] - math.log(2), near.u[-1]])
    single = system.correct(guess, guess.u, guess.across, iterate=False)
    doubling = single and nearest(system, single, Kind.PD)
    if doubling is None:
        return None
    end = near.as_limit(point=doubling.point)
    end.u[-1] = doubling.u[-1]
    return end


def within(system: PeriodicSystem, segment: Segment) -> Node | None:
    """The end, if the halves pass through each other within a step whose orientation flips."""
    before, after = _gap(system, segment.a), _gap(system, segment.b)
    if before @ after > -0.9 * np.linalg.norm(before) * np.linalg.norm(after):
        return None
    if max(abs(before).max(), abs(after).max()) > 0.1:
        raise Reject
    # The multipliers there are squares, and one is 1. Any other crossing must be met in a step of its own.
    exponents = segment.a.exponents
    if segment.length > 3e-4 and (clearance(exponents, 0.0) > 1 or parity(exponents, math.pi) < 0):
        raise Reject
    near = solve_on(system, segment, float(np.linalg.norm(before) / np.linalg.norm(before - after)), iterate=False)
    if (end := _end_at(system, near)) is None:
        raise Reject
    end.tangent = segment.b.u - segment.a.u
    return end


def beside(system: PeriodicSystem, earlier: Node, node: Node) -> Node | None:
    """The end, if the halves all but coincide at the node, and did less so earlier."""
    if system.n < 3 or max(map(abs, _gap(system, node, TIMES[::100].copy()).tolist())) > ALIKE:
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
