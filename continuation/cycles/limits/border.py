"""Where a family of cycles ends in an equilibrium on a kink.

Either the cycles shrink into it, in proportion to the parameter's distance, or they keep their size and run into it.
"""

import math
from collections.abc import Sequence

import numpy as np

from continuation.arrays import Array
from continuation.cycles.stability.periodic import PeriodicSystem
from continuation.equilibria.kinks.corners import Corner, distances, meet_surface
from continuation.kinds import End, Kind, Stop
from continuation.linalg.eigen import eigenvalues
from continuation.solutions.orbit import unchart
from continuation.solver.node import Node
from continuation.solver.system import Arrival

VANISHING = 1e-3  # relative amplitude at which a shrinking family is handed over to its corner
SETTLED = 1e-7  # scaled distance of the parameter at which a large cycle has reached it
CLOSE = 1e-3  # and the distance of its orbit, relative to its size
NEAREST = 3  # surfaces that are tried


def limit(system: PeriodicSystem, path: Sequence[Node], *, last_chance: bool = False) -> Arrival | None:
    if system.switches is None or len(path) < 2 or not path[-1].inspected:
        return None
    return _shrunk(system, system.exact(path[-1])) or _run_into(system, path, 100 * SETTLED if last_chance else SETTLED)


def _shrunk(system: PeriodicSystem, node: Node) -> Arrival | None:
    if node.amplitude > VANISHING or not (rest := node.distance_to_rest()) > 0:
        return None
    mean, remaining = unchart(node.signs, node.mean), rest * node.direction.item(-1)
    weights = np.append(1 / np.maximum(system.scales, abs(mean)), node.weights[-1])
    corner = _corner_near(system, guess := np.append(mean, node.u[-1] + remaining), weights)
    if corner is None or abs(corner.z[-1] - guess[-1]) > 0.1 * abs(remaining):
        return None
    if abs((corner.z - guess) * weights)[:-1].max() > 100 * node.amplitude:
        return None
    x = corner.z[:-1]
    centre = np.where(node.signs != 0, np.log(np.maximum(abs(x), 1e-300)), x)
    u = np.append(np.tile(centre, len(system.values(node.u))), [node.u[-2], corner.z[-1]])
    return _ending(system, corner, node.as_limit(u=u))


def _run_into(system: PeriodicSystem, path: Sequence[Node], settled: float) -> Arrival | None:
    node, before, weight = path[-1], path[-2], path[-1].weights.item(-1)
    if abs(node.u[-1] - before.u[-1]) * weight > 100 * settled or node.u[-2] <= before.u[-2]:
        return None
    slowest, ratio = node.slowest_point()
    if ratio > 10 * CLOSE:
        return None
    node = system.exact(node)
    states = unchart(node.signs, system.values(node.u))
    weights = np.append(1 / np.maximum(np.ptp(states, axis=0), 1e-6 * system.scales), weight)
    corner = _corner_near(system, guess := np.append(states[slowest * system.degree], node.u[-1]), weights)
    if corner is None or abs(corner.z[-1] - guess[-1]) * weight > settled:
        return None
    if abs((corner.z - guess) * weights).max() > CLOSE:
        return None
    end = node.as_limit()
    end.u[-1] = corner.z[-1]
    if corner.classified() == (Kind.LP, "corner"):
        facts = {"period": math.inf, "orbit": system.orbit(end), "stable": node.stable}
        return _ending(system, corner, end, (Kind.SNIC, "corner"), **facts)
    return _ending(system, corner, end)


def _corner_near(system: PeriodicSystem, guess: Array, weights: Array) -> Corner | None:
    switches = system.switches
    assert switches is not None
    for surface in abs(distances(switches.piece(guess), weights)).argsort()[:NEAREST].tolist():
        if (z := meet_surface(switches, guess, weights, surface, None)) is not None:
            corner = Corner(switches, z, weights)
            if len(corner.rays) > 1 and not corner.is_smooth:
                return corner
    return None


def _ending(
    system: PeriodicSystem, corner: Corner, end: Node, named: tuple[Kind, str] | None = None, **facts: object
) -> Arrival | None:
    if not system.in_range(end, 1e-9):
        return None
    kind, detail = named or corner.classified() or (Kind.BC, "cycles are born; the stability stays")
    values = eigenvalues(corner.rays[0].f_z)
    end.point = system.point(
        corner.z[:-1], end, kind=kind, detail=detail, error=corner.error, eigenvalues=values, **facts
    )
    if kind == Kind.SNIC:
        return Arrival(End(Stop.SNIC, system.place(end)), end)
    return Arrival(End(Stop.SPECIAL_POINT, f"{kind} at {system.place(end)}"), end)
