"""Curves of homoclinic orbits. They end at a Bogdanov-Takens point, or where the saddle vanishes in a fold."""

from collections.abc import Sequence

import numpy as np

from continuation.arrays import Array
from continuation.curves.shrinking import orbit_limit
from continuation.cycles.limits.homoclinic import HomoclinicSystem, Loop
from continuation.equilibria.points.nearby import solve_critical
from continuation.kinds import End, Kind, Stop
from continuation.solutions.orbit import unchart
from continuation.solutions.point import Point
from continuation.solver.segment import Segment
from continuation.solver.system import Arrival
from continuation.solver.zeros import inspecting, parameter_error, regular_zero


def _imbalance(node: Loop) -> float:
    leaving, returning = (value.real for value in node.leading)
    return (leaving + returning) / (leaving - returning)


def _at_zero(rates: list[float], places: list[Array]) -> Array:
    """The polynomial through the places, at the rate zero."""
    return np.linalg.lstsq(np.vander(np.divide(rates, rates[-1])), np.array(places), rcond=None)[0][-1]


class HomoclinicCurve(HomoclinicSystem):
    def special_points(self, segment: Segment) -> list[Loop]:
        """The neutral saddle, whose leading eigenvalues sum to zero."""
        super().special_points(segment)
        start, stop = _imbalance(segment.a), _imbalance(segment.b)
        if start == 0 or start * stop > 0 or max(abs(start), abs(stop)) < 1e-7 + 100 * self.field.noise:
            return []
        zero = regular_zero(self, segment, inspecting(self, _imbalance), (start, stop), 1e-9)
        error = parameter_error(self, segment, zero) + 1e-2 * self.options.mesh_tolerance / zero.node.weights[-2]
        return [self.mark(zero.node, Kind.NSS, error, detail="")]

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
        return self._at_fold(path, fold.z, scales)

    def _at_fold(self, path: Sequence[Loop], near: Array, scales: Array) -> Arrival:
        """The parameters are smooth in the eigenvalue that vanishes, and are extrapolated to its zero."""
        node, last = path[-1], path[-3:]
        side = int(np.argmin([abs(value.real) for value in node.leading]))
        rates, places = [each.leading[side].real for each in last], [each.u[-2:] for each in last]
        best, rough = (_at_zero(rates[first:], places[first:]) for first in (0, 1))
        fold = solve_critical(self.field, np.append(near[:-2], best), scales)
        z = near if fold is None else fold.z
        error = float(abs((np.array([rough, best]) - z[-2:]) * node.weights[-2:]).max() + self.options.mesh_tolerance)
        end, point = node.as_limit(), self.describe(node)
        end.u[-2:] = z[-2:]
        end.point = self.point(
            self.field.wrapped(z[:-2]), end, kind=Kind.NCH, error=error / node.weights[-2], detail="saddle-node loop",
            period=point.period, orbit=point.orbit,
        )  # fmt: skip
        return Arrival(End(Stop.SPECIAL_POINT, f"saddle-node loop at {self.place(end)}"), end)

    def invariants(self, node: Loop) -> Array:
        return np.append(node.saddle / self.scales, node.u[-2:] / (self.field.upper - self.field.lower))

    def describe(self, node: Loop) -> Point:
        point = super().describe(node)
        point.error = (node.accuracy + 1e-2 * self.options.mesh_tolerance) / node.weights[-2]
        return point
