"""The first node of a curve of folds, Hopf points or branch points, and the codimension-two point near a place."""

from itertools import islice

import numpy as np

from continuation.curves.critical import VALUE, CriticalCurve
from continuation.curves.fold import FoldCurve
from continuation.curves.hopf import HopfCurve
from continuation.equilibria.nearby import solve_critical
from continuation.native import Array
from continuation.results.kinds import Kind
from continuation.results.point import Point
from continuation.solver.limits import pin
from continuation.solver.loop import reverse, walk
from continuation.solver.node import Node
from continuation.solver.system import System

NUDGE = 1.3e-3  # scaled distance by which a start is moved off a codimension-two point


def first_node(system: CriticalCurve, z: Array, omega: float) -> Node | None:
    """A regular node at or beside the critical equilibrium z, heading towards larger values of the second parameter."""
    rounding = np.append(1e-11 * system.first_scales, [0, 0])  # off an invariant plane
    guess = system.guess_at(np.where(abs(z) < rounding, 0.0, z), omega)
    generic = np.cos(1.0 + 2.4 * np.arange(len(guess.u))) * guess.weights
    probe = system.correct(guess, guess.u, generic, iterate=False)
    if probe is None or probe.orientation == 0:
        return None
    probe.tangent /= np.copysign(np.linalg.norm(probe.tangent * probe.weights), probe.tangent[-1])
    field, normal = system.field, probe.tangent * probe.weights**2
    for nudge in (0.0, NUDGE, -NUDGE):
        steep = abs(probe.tangent[-1] * probe.weights[-1]) > 1e-3
        node = pin(system, probe, probe.u, -1) if steep and not nudge else None
        node = node or system.correct(probe, probe.u + nudge * probe.tangent, normal)
        if node is None or not field.in_range(node.u):
            continue
        if isinstance(system, HopfCurve) and system.kappa(node) * node.weights[field.n] < 1e-9:
            continue
        if system.walled and system.margins(node).min() < 0:
            continue
        system.inspect(node)
        if nudge or not _on_a_zero(system, node, probe.tangent):
            return node
    return None


def _on_a_zero(system: CriticalCurve, node: Node, direction: Array) -> bool:
    beside = system.correct(node, node.u + 1e-5 * direction, direction * node.weights**2)
    if beside is None:
        return True
    system.inspect(beside)
    return bool((abs(node.tests[VALUE]) < 0.1 * abs(beside.tests[VALUE])).any())


def codimension_two_near(source: System, z: Array, omega: float | None, kinds: tuple[Kind, ...]) -> Point | None:
    """A point of one of these kinds on the Hopf curve, or without `omega` the fold curve, that passes close to z."""
    system = (FoldCurve if omega is None else HopfCurve)(source.field, source.options, source.scales)
    weights = system.weights_at(z)
    found = solve_critical(source.field, z, 1 / weights, omega)
    start = found and first_node(system, *found)
    if not start:
        return None
    nodes = [node for first in (start, reverse(system, start)) for node in islice(walk(system, first, 1e-3), 8)]
    distances = {
        node.point: abs((system.position(node.u) - z) * weights).max()
        for node in nodes
        if node.point is not None and node.point.kind in kinds
    }
    nearest = min(distances, key=distances.__getitem__, default=None)
    return nearest if nearest is not None and distances[nearest] < 0.03 else None
