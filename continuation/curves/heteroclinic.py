"""Curves of loops through several saddles, as an invariant plane or a symmetry keeps them.

The loop is stood in for by a cycle of a given long period. Its parameters near those of the loop exponentially in that
period, which is lengthened between steps until it no longer moves them.
"""

import math
from collections.abc import Sequence

import numpy as np

from continuation.arrays import Array
from continuation.cycles.limits.long_period import Approach
from continuation.cycles.limits.near_saddle import NEAR, slow_places
from continuation.cycles.stability.periodic import PeriodicSystem
from continuation.equilibria.newton.descent import descend
from continuation.kinds import End, Kind, Stop
from continuation.model.field import Field
from continuation.solutions.point import Point
from continuation.solver.node import Node
from continuation.solver.segment import Segment
from continuation.solver.system import Arrival

SETTLED = 1e-8  # change of the scaled parameters with log T
UNSETTLED = 1e-4  # the same, at which the cycle no longer stands for a loop
TOUCHING = 1e-7  # relative distance from its saddles, below which a cycle's drift is that of its mesh
STRETCH = 0.03  # of log T, at a time


class HeteroclinicCurve(PeriodicSystem):
    kind = "HET"
    strictness = 30.0  # no finer mesh confirms these points

    def _period_plane(self, size: int) -> Array:
        return np.eye(1, size, size - self.s)[0]

    def solve(self, base: Node, guess: Array, normal: Array, tolerance: float) -> Node | None:
        """The plane of the correction is taken within the parameters, since the mesh hardly fixes the cycle's shape."""
        plane = np.zeros(len(guess))
        plane[-2:] = normal[-2:]
        node = super().solve(base, guess, np.append(self._period_plane(len(guess)), plane), tolerance)
        if node is not None:
            node.orientation = 1.0
        return node

    def _longer(self, node: Node, guess: Array, tolerance: float) -> Node | None:
        """The cycle across the curve, with its derivative by log T as its tangent."""
        along = np.zeros(len(guess))
        along[-2:] = node.across[-2:]
        return super().solve(node, guess, np.append(along, self._period_plane(len(guess))), tolerance)

    def _drift(self, node: Node) -> float:
        probe = self._longer(node, node.u, math.inf)
        return math.inf if probe is None else math.hypot(*(probe.tangent * probe.weights)[-2:])

    def _is_long_enough(self, node: Node) -> bool:
        if self._drift(node) < SETTLED:
            return True
        cycle = Approach(self, node, node, 0.0)
        return all(cycle.distance(cycle.states, x).min() < TOUCHING for x in self._saddles(node))

    def prepare(self, node: Node) -> Node:
        for _ in range(10):
            if self._is_long_enough(node) or (probe := self._longer(node, node.u, math.inf)) is None:
                break
            longer = self.correct(node, node.u + STRETCH * probe.tangent, node.across)
            if (longer := longer and self.settle(longer)) is None:
                break
            longer.length, longer.event_values, node = node.length, node.event_values, longer
        return super().prepare(node)

    def inspect(self, node: Node) -> None:
        if node.twin is None:
            self.estimate_errors(node)
            node.inspected, node.stable = True, False

    def special_points(self, segment: Segment) -> list[Node]:
        self.require_resolution(segment)
        return []

    def _saddles(self, node: Node) -> list[Array]:
        """The equilibria that the cycle passes, in order."""
        cycle, found = Approach(self, node, node, 0.0), dict[int, Array]()
        field, first = self.field, dict(list(self.field.ranges.items())[:1])
        model = field.model.with_parameters(field.named_parameters(node.u[-2:]))
        line = Field(model, first, field.anchor, (field.dependent, field.laws))
        for row in slow_places(cycle.states, cycle.distance, cycle.speeds):
            for z in descend(line, np.append(cycle.states[row], node.u[-2])[None], cycle.sizes):
                x = z[: self.n]
                known = any(cycle.distance(other, x) < 1e-6 for other in found.values())
                if not known and cycle.distance(cycle.states[row], x) < NEAR:
                    found[row] = x
        return [found[row] for row in sorted(found)]

    def arrival(self, path: Sequence[Node]) -> Arrival | None:
        node = path[-1]
        if len(self._saddles(node)) < 2:
            return Arrival(End(Stop.SPECIAL_POINT, f"the loop loses a saddle near {self.place(node)}"))
        if self._drift(node) > UNSETTLED:
            return Arrival(End(Stop.INFINITE_PERIOD, self.place(node)))
        return super().arrival(path)

    def describe(self, node: Node) -> Point:
        saddles, point = self._saddles(node), self.sketch(node)
        point.kind, point.stable, point.period = Kind.HET, None, math.inf
        point.saddles = tuple(self.field.named_state(self.field.wrapped(x)) for x in saddles)
        point.state = point.saddles[0] if saddles else point.state
        point.error = (node.accuracy + self._drift(node) + 1e-2 * self.options.mesh_tolerance) / node.weights[-2]
        return point

    def columns(self, nodes: Sequence[Node]) -> dict[str, Array]:
        return {}
