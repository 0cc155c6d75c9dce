"""The defining system of a family of cycles, and the ways in which a family ends."""

import math
from collections.abc import Sequence

import numpy as np

from continuation.cycles import long_period
from continuation.cycles.adaptation import HIGH, MEAN, SPREAD
from continuation.cycles.boundary_value import UNRESOLVED, Grid
from continuation.cycles.detection import Detector
from continuation.cycles.periodic import PeriodicSystem
from continuation.equilibria.nearby import solve_critical
from continuation.equilibria.normal_forms import Linearisation, hopf_facts
from continuation.equilibria.spectrum import rightmost_first
from continuation.results.identity import same_point
from continuation.results.kinds import End, Kind, Stop
from continuation.results.point import Point
from continuation.solver.limits import pin
from continuation.solver.mesh import interpolate, node_times
from continuation.solver.segment import Segment
from continuation.solver.system import Arrival, Node, Reject

VANISHING = 1e-2  # relative amplitude at which a shrinking family is handed over to its Hopf point
EXTINCT = 1e-9  # relative size at which a fading state has reached its invariant plane


class CycleSystem(PeriodicSystem):
    kind = "cycles"
    origin: Point | None = None  # the branch point from which the family was started

    def special_points(self, segment: Segment) -> list[Node]:
        a, b = segment.a, segment.b
        if self.resolution(b).error > UNRESOLVED and len(b.frame.mesh) <= self.options.max_intervals:
            raise Reject
        if a.witness is None:
            return []  # the first step off a bifurcation
        found = Detector(self, segment).special_points()
        return [self._undoubled(node) if node.point and node.point.kind == Kind.BPC else node for node in found]

    def _undoubled(self, node: Node) -> Node:
        """A branch point at which the orbit runs round twice is the period doubling of the single orbit."""
        grid, values, times = node.frame, self.values(node.u), np.linspace(0, 0.5, 200)
        halves = [interpolate(grid.mesh, values, times + shift) for shift in (0, 0.5)]
        if not (abs(halves[0] - halves[1]) < 1e-4 * grid.scale[: self.d]).all():
            return node
        mesh = np.append(2 * grid.mesh[grid.mesh < 0.5 - 1e-6], 1.0)
        single_values = interpolate(grid.mesh, values, node_times(mesh, self.scheme.nodes) / 2)
        single = self.unsolved(mesh, grid.signs, single_values, [node.u[-2] - math.log(2), node.u[-1]])
        solved = self.resolved(single)
        if solved is not None and node.point is not None:
            node.point = self.mark(solved, Kind.PD, node.point.error).point
            node.orientation = 0.0
        return node

    def terminal(self, node: Node) -> End | None:
        assert node.point is not None
        if node.point.kind == Kind.PD and node.orientation == 0:
            return End(Stop.SPECIAL_POINT, f"PD at {self.place(node)}")
        if self.origin is not None and same_point(node.point, self.origin):
            node.point = self.origin
            return End(Stop.CLOSED_LOOP)
        return None

    def arrival(self, path: Sequence[Node]) -> Arrival | None:
        return self._hopf(path) or self._plane(path) or long_period.limit(self, path) or super().arrival(path)

    def near_arrival(self, path: Sequence[Node]) -> Arrival | None:
        return long_period.limit(self, path, last_chance=True)

    def _hopf(self, path: Sequence[Node]) -> Arrival | None:
        node = path[-1]
        resolution, grid = self.resolution(node), node.frame
        if resolution.amplitude > VANISHING:
            return None
        if resolution.amplitude > 0.1 * max(self.resolution(each).amplitude for each in path if each.witness):
            return None
        mean = self.unchart(grid.signs, resolution.summary[MEAN])
        sizes = np.append(
            np.where(grid.signs != 0, abs(mean), np.maximum(self.scales, abs(mean))), 1 / node.weights[-1]
        )
        guess, frequency = np.append(mean, node.u[-1]), 2 * math.pi / self.period(node)
        found = solve_critical(self.field, guess, sizes, frequency)
        if found is None or abs((found[0] - guess) / sizes).max() > VANISHING or abs(found[1] / frequency - 1) > 0.02:
            return None
        z, omega = found
        if not self.field.lower[0] - 1e-9 * sizes[-1] <= z[-1] <= self.field.upper[0] + 1e-9 * sizes[-1]:
            return None
        centre = np.where(grid.signs != 0, np.log(np.where(grid.signs != 0, abs(z[:-1]), 1)), z[:-1])
        u = np.append(np.tile(centre, len(self.values(node.u))), [math.log(2 * math.pi / omega), z[-1]])
        end, jacobian = Node(u, -self.deviation(node), node.weights, grid), self.field.jet(z)[1]
        end.point = self.point(
            z[:-1], end, kind=Kind.H, error=(1e-12 + self.field.equations.noise) * sizes[-1],
            eigenvalues=rightmost_first(np.linalg.eigvals(jacobian[:, :-1])),
            **hopf_facts(Linearisation(self.field, z, jacobian, 1 / sizes), omega, sizes[:-1]),
        )  # fmt: skip
        return Arrival(End(Stop.SPECIAL_POINT, f"H at {self.place(end)}"), end)

    def _plane(self, path: Sequence[Node]) -> Arrival | None:
        """A state held as a logarithm fades away altogether: the family meets one within the invariant plane."""
        node = path[-1]
        grid, highest = node.frame, self.resolution(node).summary[HIGH]
        if highest.min() > math.log(EXTINCT * self.scales.max()):
            return None
        faded = (grid.signs != 0) & (highest < np.log(EXTINCT * self.scales))
        if not faded.any() or self.values(node.tangent)[:, faded].mean() > 0:
            return None
        values = np.where(faded, 0.0, self.values(node.u))
        guess = self.unsolved(grid.mesh, np.where(faded, 0.0, grid.signs), values, node.u[-2:])
        end = self.correct(guess, guess.u, guess.tangent * guess.weights**2, iterate=False)
        if end is None:
            return None
        self.inspect(end)
        end.orientation = 0.0
        error = abs(node.u[-1] - path[-2].u[-1]) + 1e-2 * self.options.mesh_tolerance / node.weights[-1]
        return Arrival(End(Stop.SPECIAL_POINT, f"BPC at {self.place(end)}"), self.mark(end, Kind.BPC, error))

    def closure(self, segment: Segment, start: Node) -> Node | None:
        """The phase drifts along a family, so compare what does not depend on it."""
        a, b = segment.a, segment.b
        if start.witness is None or not (a.u[-1] - start.u[-1]) * (b.u[-1] - start.u[-1]) <= 0 or a.u[-1] == b.u[-1]:
            return None
        if abs(b.u[-2] - start.u[-2]) * b.weights[-2] > 2 * segment.length or b.tangent[-1] * start.tangent[-1] <= 0:
            return None
        guess = segment.interpolate((start.u[-1] - a.u[-1]) / (b.u[-1] - a.u[-1]))
        guess[-1] = start.u[-1]
        node = pin(self, b, guess, -1)
        if node is None:
            return None
        self.inspect(node)
        change = (self.resolution(node).summary - self.resolution(start).summary)[[MEAN, SPREAD]] / b.frame.scale[
            : self.d
        ]
        return node if max(abs(change).max(), abs(node.u[-2] - start.u[-2])) < 1e-5 else None

    def connects(self, a: Node, b: Node) -> bool:
        grids: tuple[Grid, Grid] = a.frame, b.frame
        limit = any(node.point is not None and node.point.period == math.inf for node in (a, b))
        return not limit and bool((grids[0].signs == grids[1].signs).all())
