"""Curves of folds, period doublings and tori of cycles, and of homoclinic orbits.

The first three solve for the cycle together with the eigenfunction v of its critical multiplier:

    LPC   v' = F_u v + beta F        v(1) = v(0), v has no part along the flow
    PD    v' = F_u v                 v(1) = -v(0)
    NS    v' = F_u v - i theta v     v(1) = v(0), v complex

The equations are exact. Only their Newton matrix takes the second derivative of F by differences.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from continuation.curves.start import codimension_two_near
from continuation.cycles.adaptation import HIGH, LOW, MEAN
from continuation.cycles.boundary_value import BoundaryValueSystem, Resolution
from continuation.cycles.homoclinic import HomoclinicSystem
from continuation.cycles.periodic import PeriodicSystem
from continuation.equilibria.nearby import solve_critical
from continuation.native import Array
from continuation.results.kinds import End, Kind, Stop
from continuation.results.point import Point
from continuation.solver.segment import Segment
from continuation.solver.system import Arrival, Node

VANISHING = 1e-2  # relative amplitude at which a shrinking orbit is handed over to a codimension-two point
RESONANT = 1e-2  # angle of a torus's multipliers from the real axis at which its curve ends


def _common_end(system: BoundaryValueSystem, path: Sequence[Node], kinds: tuple[Kind, ...]) -> Arrival | None:
    """The orbit shrinks into a point of one of these kinds, or its period grows while the parameters stand still."""
    node, n = path[-1], system.field.n
    resolution, grid = system.resolution(node), node.frame
    if kinds and resolution.amplitude < min(VANISHING, 0.5 * max(system.resolution(each).amplitude for each in path)):
        centre = resolution.summary[MEAN, :n]
        z = np.append(system.unchart(grid.signs, centre), node.u[-2:])
        omega = None if Kind.BT in kinds else 2 * math.pi / system.period(node)
        point = codimension_two_near(system, z, omega, kinds)
        if point is not None:
            end = node.reframed(node.weights, grid)
            end.u, end.orientation, end.stable, end.point = node.u.copy(), 0.0, False, point
            x = np.array(list(point.state.values()))[system.field.kept]
            system.values(end.u)[:, :n] = np.where(grid.signs != 0, np.log(np.maximum(abs(x), 1e-300)), x)
            end.u[-2:], end.tangent = [point.parameters[name] for name in point.ranges], -system.deviation(node)
            return Arrival(End(Stop.SPECIAL_POINT, f"{point.kind} at {system.place(end)}"), end)
    for earlier in reversed(path):
        if abs((earlier.u[-2:] - node.u[-2:]) * node.weights[-2:]).max() > 1e-5:
            return None
        if node.u[-3] - earlier.u[-3] > 0.3:
            return Arrival(End(Stop.SPECIAL_POINT, f"infinite period at {system.place(node)}"))
    return None


class CycleCurve(PeriodicSystem):
    copies = 2
    stride = 1.5
    shrinks_into: tuple[Kind, ...] = ()

    def rates(self, signs: Array, points: Array, u: Array) -> Array:
        n, d = self.field.n, self.d
        states = points[:, :n].copy()
        flow, rates = self.flow(signs, states, u), np.zeros((len(points), d, d + self.s + 1))
        rates[:, :n, :n], rates[:, :n, -4:] = flow[..., :n], flow[..., n:]
        sizes = np.where(signs != 0, 1, np.maximum(abs(states), 1e-2 * self.scales))
        for first in range(n, d, n):
            block, v = slice(first, first + n), points[:, first : first + n]
            h = max(1e-5, self.field.equations.noise**0.4) / (abs(v / sizes).max(axis=1, keepdims=True) + 1e-100)
            slope = (self.flow(signs, states + h * v, u) - self.flow(signs, states - h * v, u)) / (2 * h[..., None])
            rates[:, block, :n], rates[:, block, block], rates[:, block, -3:-1] = (
                slope[..., :n],
                flow[..., :n],
                slope[..., -3:-1],
            )
            rates[:, block, -4] = rates[:, block, -1] = (flow[..., :n] @ v[..., None])[..., 0]
        return rates

    def side_rows(self, base: Node, guess: Array) -> Array:
        """Adds that v keeps its length."""
        rows = super().side_rows(base, guess)
        self.values(rows[self.d + 1])[:, self.field.n :] = self.values(guess * base.weights**2)[:, self.field.n :]
        return rows

    def measure(self, mesh: Array, signs: Array, u: Array) -> tuple[Array, float, Array, Array]:
        """v is measured in the states' proportions, and counts for less."""
        summary, amplitude, metric, error = super().measure(mesh, signs, u)
        n, proportions = self.field.n, np.tile(metric[: self.field.n], self.copies - 1)
        metric[n:] = error[n:] = 5 * proportions * (abs(summary[[LOW, HIGH], n:]) / proportions).max()
        return summary, amplitude, metric, error

    def exponents(self, node: Node, resolution: Resolution) -> list[complex]:
        n, (rates, local) = self.field.n, node.work
        cycle = node.reframed(node.weights, node.frame)
        cycle.work = rates[:, :n].copy(), local[:, -self.d : n - self.d].copy()
        return super().exponents(cycle, replace(resolution, edge_rates=resolution.edge_rates[:, :n].copy()))

    def inspect(self, node: Node) -> None:
        super().inspect(node)
        node.stable = False

    def special_points(self, segment: Segment) -> list[Node]:
        self.require_resolution(segment)
        return []

    def arrival(self, path: Sequence[Node]) -> Arrival | None:
        return _common_end(self, path, self.shrinks_into) or super().arrival(path)

    def describe(self, node: Node) -> Point:
        point = super().describe(node)
        point.kind, point.stable = Kind(self.kind), None
        point.error = (node.accuracy + 1e-2 * self.options.mesh_tolerance) / node.weights[-2]
        return point


class FoldOfCyclesCurve(CycleCurve):
    kind = "LPC"
    further_scalars = 1
    shrinks_into = (Kind.GH,)

    def rates(self, signs: Array, points: Array, u: Array) -> Array:
        n, rates = self.field.n, super().rates(signs, points, u)
        rates[:, n:] += u[-4] * rates[:, :n]
        rates[:, n:, self.d] = rates[:, :n, -1]
        return rates

    def further_scale(self, metric: Array, u: Array) -> float:
        return max(metric[self.field.n] / metric[0], 3 * abs(u[-4]))

    def side_rows(self, base: Node, guess: Array) -> Array:
        n, d, rows = self.field.n, self.d, super().side_rows(base, guess)
        rows[d + 1, -4] = guess[-4] * base.weights[-4] ** 2
        self.values(rows[d + 2])[:, n:] = self.values(rows[d])[:, :n]
        return rows


class DoublingCurve(CycleCurve):
    kind = "PD"

    def side_rows(self, base: Node, guess: Array) -> Array:
        rows, modes = super().side_rows(base, guess), np.arange(self.field.n, self.d)
        rows[modes, modes] = 1.0
        return rows


class TorusCurve(CycleCurve):
    kind = "NS"
    copies = 3
    further_scalars = 1
    shrinks_into = (Kind.ZH, Kind.HH)

    def rates(self, signs: Array, points: Array, u: Array) -> Array:
        n, rates, theta = self.field.n, super().rates(signs, points, u), u[-4]
        real, imaginary = np.arange(n, 2 * n), np.arange(2 * n, 3 * n)
        rates[:, real, imaginary], rates[:, imaginary, real] = theta, -theta
        rates[:, real, self.d], rates[:, imaginary, self.d] = points[:, imaginary], -points[:, real]
        rates[:, n:, -1] += theta * rates[:, n:, self.d]
        return rates

    def further_scale(self, metric: Array, u: Array) -> float:
        return 3.0

    def side_rows(self, base: Node, guess: Array) -> Array:
        """Adds that v keeps its complex phase."""
        n, rows = self.field.n, super().side_rows(base, guess)
        length, phase = self.values(rows[self.d + 1]), self.values(rows[self.d + 2])
        phase[:, n : 2 * n], phase[:, 2 * n :] = -length[:, 2 * n :], length[:, n : 2 * n]
        return rows

    def _to_resonance(self, node: Node) -> float:
        """How far theta has to go, the way it is heading, to a multiple of pi."""
        return float(-node.u[-4] * np.sign(node.tangent[-4]) % math.pi)

    def longest_step(self, node: Node) -> float:
        pace = abs(node.tangent[-4]) / np.linalg.norm(node.tangent * node.weights)
        return min(super().longest_step(node), 0.7 * self._to_resonance(node) / (pace + 1e-100))

    def arrival(self, path: Sequence[Node]) -> Arrival | None:
        node = path[-1]
        arrival = super().arrival(path)
        if arrival is None and self._to_resonance(node) < RESONANT and self.resolution(node).amplitude > 10 * VANISHING:
            order = 1 if math.cos(node.u[-4]) > 0 else 2
            return Arrival(End(Stop.SPECIAL_POINT, f"1:{order} resonance near {self.place(node)}"))
        return arrival

    def describe(self, node: Node) -> Point:
        point = super().describe(node)
        point.coefficients = {"angle": math.acos(math.cos(node.u[-4]))}
        return point


class HomoclinicCurve(HomoclinicSystem):
    def arrival(self, path: Sequence[Node]) -> Arrival | None:
        arrival = _common_end(self, path, (Kind.BT,))
        if arrival is None or arrival.node is None:
            arrival = self._saddle_node(path, 3e-3 if arrival is None else 3e-2) or arrival
        return arrival or super().arrival(path)

    def _saddle_node(self, path: Sequence[Node], reach: float) -> Arrival | None:
        """The saddle is within reach of a fold, relative to the loop's size."""
        node = path[-1]
        rates = np.array([[abs(value.real) for value in each.witness.leading] for each in (path[0], node)])
        if (rates[1] > 0.5 * rates[0]).all() and rates[1].min() > 0.05 * rates[1].max():
            return None
        signs, summary = node.frame.signs, self.resolution(node).summary
        sizes = np.maximum(abs(np.diff(self.unchart(signs, summary[[LOW, HIGH]]), axis=0)[0]), 1e-6 * self.scales)
        z, scales = (
            np.append(self.unchart(signs, node.witness.saddle), node.u[-2:]),
            np.append(sizes, 1 / node.weights[-2:]),
        )
        fold = solve_critical(self.field, z, scales * np.append(np.ones(len(sizes)), [0.01, 0.01]))  # mostly in x
        if fold is None:
            return None
        gaps = abs((fold[0] - z) / scales)
        if gaps[:-2].max() > reach or gaps[-2:].max() > 0.1 * gaps[:-2].max():  # a fold is approached quadratically
            return None
        return Arrival(End(Stop.SPECIAL_POINT, f"saddle-node loop near {self.place(node)}"))

    def invariants(self, node: Node) -> Array:
        return np.append(node.witness.saddle / self.scales, node.u[-2:] / (self.field.upper - self.field.lower))

    def describe(self, node: Node) -> Point:
        point = super().describe(node)
        point.error = (node.accuracy + 1e-2 * self.options.mesh_tolerance) / node.weights[-2]
        return point
