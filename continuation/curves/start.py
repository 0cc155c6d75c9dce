"""The first node of a curve of folds, Hopf points or branch points, and the codimension-two point near a place."""

import math
from itertools import islice

import numpy as np

from continuation.arrays import Array
from continuation.curves.critical import CriticalCurve
from continuation.curves.fold import FoldCurve
from continuation.curves.hopf import HopfCurve
from continuation.equilibria.points.nearby import solve_critical
from continuation.kinds import Kind
from continuation.solutions.point import Point
from continuation.solver.limits import pin
from continuation.solver.loop import Continuation
from continuation.solver.node import Node
from continuation.solver.system import System

NUDGE = 1.3e-3  # scaled distance by which a start is moved off a codimension-two point


def first_node(system: CriticalCurve, z: Array, omega: float) -> Node | None:
    """A regular node at or beside the critical equilibrium z, heading towards larger values of the second parameter."""
    rounding = [1e-11 * size for size in system.first_scales.tolist()] + [0, 0]  # off an invariant plane
    snapped = [0.0 if abs(value) < least else value for value, least in zip(z.tolist(), rounding, strict=True)]
    guess = system.guess_at(np.array(snapped), float(omega))
    generic = [math.cos(1.0 + 2.4 * i) * weight for i, weight in enumerate(guess.weights.tolist())]
    probe = system.correct(guess, guess.u, np.array(generic), iterate=False)
    if probe is None or probe.orientation == 0:
        return None
    probe.tangent = probe.tangent / math.copysign(probe.speed, probe.tangent.item(-1))
    field, normal, steep = system.field, probe.across, probe.tangent.item(-1) * probe.weights.item(-1) > 1e-3
    for nudge in (0.0, NUDGE, -NUDGE):
        node = pin(system, probe, probe.u, -1) if steep and not nudge else None
        node = node or system.correct(probe, probe.u + nudge * probe.tangent, normal)
        if node is None or not system.in_range(node):
            continue
        if isinstance(system, HopfCurve) and system.kappa(node) * node.weights[field.n] < 1e-9:
            continue
        if system.may_be_outside(node):
            continue
        system.inspect(node)
        if nudge or not _on_a_zero(system, node, probe.tangent, normal):
            return node
    return None


def _on_a_zero(system: CriticalCurve, node: Node, direction: Array, normal: Array) -> bool:
    beside = system.correct(node, node.u + 1e-5 * direction, normal)
    if beside is None:
        return True
    system.inspect(beside)
    pairs = zip(node.tests, beside.tests, strict=True)
    return any(abs(here) < 0.1 * abs(there) for here, there in pairs)


def codimension_two_near(source: System, z: Array, omega: float | None, kinds: tuple[Kind, ...]) -> Point | None:
    """A point of one of these kinds on the Hopf curve, or without `omega` the fold curve, that passes close to z."""
    system = (FoldCurve if omega is None else HopfCurve)(source.field, source.options, source.scales)
    weights = system.weights_at(z)
    found = solve_critical(source.field, z, 1 / weights, omega)
    start = found and first_node(system, found.z, found.omega)
    if not start:
        return None
    walks = (Continuation(system, start, 1e-3, backwards=backwards) for backwards in (False, True))
    nodes = [node for steps in walks for node in islice(steps, 8)]
    distances = {
        node.point: abs((system.position(node.u) - z) * weights).max()
        for node in nodes
        if node.point is not None and node.point.kind in kinds
    }
    nearest = min(distances, key=distances.__getitem__, default=None)
    return nearest if nearest is not None and distances[nearest] < 0.03 else None
