"""Curves of homoclinic orbits. They end at a Bogdanov-Takens point, or where the saddle vanishes in a fold."""

from collections.abc import Sequence

import numpy as np

from continuation.arrays import Array
from continuation.curves.shrinking import orbit_limit
from continuation.cycles.limits.homoclinic import HomoclinicSystem, Loop
from continuation.equilibria.nearby import solve_critical
from continuation.kinds import End, Kind, Stop
from continuation.solutions.orbit import unchart
from continuation.solutions.point import Point
from continuation.solver.system import Arrival


class HomoclinicCurve(HomoclinicSystem):
    def arrival(self, path: Sequence[Loop]) -> Arrival | None:
        arrival = orbit_limit(self, path, (Kind.BT,), 1e-2)
        if arrival is None or arrival.node is None:
            arrival = self._saddle_node(path, 3e-3 if arrival is None else 3e-2) or arrival
        return arrival or super().arrival(path)

    def _saddle_node(self, path: Sequence[Loop], reach: float) -> Arrival | None:
        """The saddle is within reach of a fold, relative to the loop's size."""
        node = path[-1]
        rates = np.array([[abs(value.real) for value in each.leading] for each in (path[0], node)])
        if (rates[1] > 0.5 * rates[0]).all() and rates[1].min() > 0.05 * rates[1].max():
            return None
        signs = node.signs
        sizes = np.maximum(abs(unchart(signs, node.high) - unchart(signs, node.low)), 1e-6 * self.scales)
        z, scales = (
            np.append(unchart(signs, node.saddle), node.u[-2:]),
            np.append(sizes, 1 / node.weights[-2:]),
        )
        fold = solve_critical(self.field, z, scales * np.append(np.ones(len(sizes)), [0.01, 0.01]))  # mostly in x
        if fold is None:
            return None
        gaps = abs((fold.z - z) / scales)
        if gaps[:-2].max() > reach or gaps[-2:].max() > 0.1 * gaps[:-2].max():  # a fold is approached quadratically
            return None
        return Arrival(End(Stop.SPECIAL_POINT, f"saddle-node loop near {self.place(node)}"))

    def invariants(self, node: Loop) -> Array:
        return np.append(node.saddle / self.scales, node.u[-2:] / (self.field.upper - self.field.lower))

    def describe(self, node: Loop) -> Point:
        point = super().describe(node)
        point.error = (node.accuracy + 1e-2 * self.options.mesh_tolerance) / node.weights[-2]
        return point
