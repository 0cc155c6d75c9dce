"""Where a curve of orbits ends: in the codimension-two point that gave birth to it, or at infinite period."""

import math
from collections.abc import Sequence

import numpy as np

from continuation.curves.start import codimension_two_near
from continuation.cycles.discretisation.system import BoundaryValueSystem
from continuation.kinds import End, Kind, Stop
from continuation.solutions.orbit import unchart
from continuation.solver.node import Node
from continuation.solver.system import Arrival


def orbit_limit(
    system: BoundaryValueSystem, path: Sequence[Node], kinds: tuple[Kind, ...], small: float
) -> Arrival | None:
    """The orbit shrinks into a point of one of these kinds, or its period grows while the parameters stand still.

    `small` is the relative amplitude below which that point is sought.
    """
    node = path[-1]
    if kinds and node.amplitude < min(small, 0.5 * max(each.amplitude for each in path)):
        z = np.append(unchart(node.signs, node.mean), node.u[-2:])
        omega = None if Kind.BT in kinds else 2 * math.pi / system.period(node)
        point = codimension_two_near(system, z, omega, kinds)
        if point is not None:
            end = node.as_limit(point=point)
            x = np.array(list(point.state.values()))[system.field.kept]
            system.values(end.u)[:] = np.where(node.signs != 0, np.log(np.maximum(abs(x), 1e-300)), x)
            end.u[-2:], end.tangent = [point.parameters[name] for name in point.ranges], -system.deviation(node)
            return Arrival(End(Stop.SPECIAL_POINT, f"{point.kind} at {system.place(end)}"), end)
    for earlier in reversed(path):
        if abs((earlier.u[-2:] - node.u[-2:]) * node.weights[-2:]).max() > 1e-5:
            return None
        if node.u[-3] - earlier.u[-3] > 0.3:
            return Arrival(End(Stop.SPECIAL_POINT, f"infinite period at {system.place(node)}"))
    return None
