"""The defining system of a family of cycles, and the ways in which a family ends."""

import math
from collections.abc import Sequence

import numpy as np

from continuation.cycles import long_period
from continuation.cycles.adaptation import HIGH, MEAN
from continuation.cycles.detection import Detector, nearest
from continuation.cycles.discretised import Grid
from continuation.cycles.periodic import PeriodicSystem
from continuation.equilibria.nearby import solve_critical
from continuation.equilibria.normal_forms import Linearisation, hopf_facts
from continuation.equilibria.spectrum import eigenvalues_of
from continuation.model.field import Field
from continuation.native import Array
from continuation.options import Options
from continuation.results.identity import same_point
from continuation.results.kinds import End, Kind, Stop
from continuation.results.point import Point
from continuation.solver.mesh import interpolate, node_times
from continuation.solver.segment import Segment
from continuation.solver.system import Arrival, Node, Reject

VANISHING = 1e-2  # relative amplitude at which a shrinking family is handed over to its Hopf point
EXTINCT = 1e-9  # relative size at which a fading state has reached its invariant plane
INTERVALS_PER_STEP = 100  # a step on a larger mesh counts as several towards max_steps


def effort(nodes: Sequence[Node]) -> int:
    return sum(len(node.frame.mesh) for node in nodes)


class CycleSystem(PeriodicSystem):
    kind = "cycles"

    def __init__(self, field: Field, options: Options, scales: Array, *, width: float = math.inf) -> None:
        super().__init__(field, options, scales)
        self.origin: Point | None = None  # the branch point from which the family was started
        self.width = width  # in the parameter, of the whole family if it ends at the next Hopf point

    def parameter_scale(self, u: Array, index: int) -> float:
        return min(super().parameter_scale(u, index), 30 * (self.width + abs(u[-1] - self.field.defaults[0])))

    def special_points(self, segment: Segment) -> list[Node]:
        self.require_resolution(segment)
        if segment.a.witness is None:
            return []  # the first step off a bifurcation
        if segment.flipped and (merger := self._halving(segment)):
            return [merger]
        return Detector(self, segment).special_points()

    def _halving(self, segment: Segment) -> Node | None:
        """The period doubling in which the family ends, if the two halves of its orbit coincide within the step."""
        grid, times = segment.b.frame, np.arange(400) / 400
        laps = [
            interpolate(grid.mesh, self.values(node.u), times) / grid.scale[: self.n] for node in (segment.a, segment.b)
        ]
        before, after = ((lap[:200] - lap[200:]).ravel() for lap in laps)
        if before @ after > -0.9 * np.linalg.norm(before) * np.linalg.norm(after):
            return None
        if max(abs(before).max(), abs(after).max()) > 0.1:
            raise Reject
        end = segment.solve(float(np.linalg.norm(before) / np.linalg.norm(before - after)), iterate=False)
        mesh = np.append(2 * grid.mesh[grid.mesh < 0.5 - 1e-6], 1.0)
        half = interpolate(grid.mesh, self.values(end.u), node_times(mesh, self.scheme.nodes) / 2)
        guess = self.unsolved(mesh, grid.signs, half, [end.u[-2] - math.log(2), end.u[-1]])
        single = self.correct(guess, guess.u, guess.tangent * guess.weights**2, iterate=False)
        doubling = single and nearest(self, single, Kind.PD)
        if doubling is None or doubling.point is None:
            raise Reject
        end.u[-1], end.tangent, end.orientation = doubling.u[-1], segment.b.u - segment.a.u, 0.0
        end.point = doubling.point
        return end

    def terminal(self, node: Node) -> End | None:
        assert node.point is not None
        if node.point.kind == Kind.PD and node.orientation == 0:
            return End(Stop.SPECIAL_POINT, f"PD at {self.place(node)}")
        if self.origin is not None and same_point(node.point, self.origin):
            node.point = self.origin
            return End(Stop.CLOSED_LOOP)
        return None

    def arrival(self, path: Sequence[Node]) -> Arrival | None:
        if len(path) % 50 == 0 and effort(path) > INTERVALS_PER_STEP * self.options.max_steps:
            return Arrival(End(Stop.STEP_LIMIT, self.place(path[-1])))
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
            eigenvalues=eigenvalues_of(jacobian),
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
        self.mark(end, Kind.BPC, error)
        return Arrival(self.terminal(end) or End(Stop.SPECIAL_POINT, f"BPC at {self.place(end)}"), end)

    def connects(self, a: Node, b: Node) -> bool:
        grids: tuple[Grid, Grid] = a.frame, b.frame
        limit = any(node.point is not None and node.point.period == math.inf for node in (a, b))
        return not limit and bool((grids[0].signs == grids[1].signs).all())
