"""What branches and curves of a map share: an orbit's metric, its identity under a shift, and its description."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from continuation.arrays import Array
from continuation.dynamics.maps.multipliers import multipliers
from continuation.dynamics.maps.shooting import Shooting
from continuation.equilibria.newton.algebraic import AlgebraicSystem
from continuation.equilibria.stability.spectrum import Equilibrium
from continuation.solutions.orbit import Iterates
from continuation.solutions.point import Point
from continuation.solver.node import Node
from continuation.solver.segment import Segment
from continuation.solver.system import Chart
from continuation.solver.zeros import passes_through

LONGEST_PERIOD = 64
MOST_UNKNOWNS = 400  # period times states, since the linear algebra is dense
MOST_ASKED = 2000  # the same, for a family that a user asks for


def longest_period(states: int) -> int:
    return max(1, min(LONGEST_PERIOD, MOST_UNKNOWNS // states))


class OrbitSystem(AlgebraicSystem):
    """Of u = (x_0, ..., x_(k-1), p), with k = 1 for a fixed point."""

    shooting: Shooting

    def node_at(self, points: Array, parameters: Array) -> Equilibrium:
        """An unsolved node, heading towards larger values of the last parameter."""
        n, u = self.field.n, np.append(points, parameters)
        own = self.weights_at(np.append(abs(points).max(axis=0), parameters))
        weights = np.append(np.tile(own[:n], len(points)), own[n:])
        return Equilibrium(u, np.eye(1, len(u), len(u) - 1)[0] / weights, weights)

    def prepare(self, node: Node) -> Node:
        base = super().prepare(node)
        points = self.shooting.points(base.weights)
        points[1:] = points[0]
        return base

    def samples(self, node: Node) -> Array:
        return self.field.lift(self.shooting.points(node.u))

    def orbit(self, node: Node) -> Iterates:
        return Iterates.of(self.field.model.states, self.samples(node))

    def chart(self, node: Node) -> Chart:
        period = self.shooting.period
        return Chart(np.arange(period) / period, self.shooting.points(node.u), np.zeros(self.field.n), period)

    def may_be_outside(self, node: Node) -> bool:
        return bool((self.field.model.positive or self.options.bounds) and self.margins(node).min() < 0)

    def peak(self, node: Node, formula: Any) -> tuple[float, float]:
        return float(formula.over(self.shooting.points(node.u), node.u).max()), 0.0

    def closure(self, segment: Segment, start: Node) -> Node | None:
        """A closed branch may come back to another point of its first orbit."""
        shooting, end = self.shooting, segment.b
        if shooting.period == 1 and self.field.k == 1:
            return super().closure(segment, start)
        if abs(end.u.item(-1) - start.u.item(-1)) * end.weights.item(-1) > 2 * segment.length:
            return None
        shift = shooting.phase(start.u, end.u, end.weights)[0]
        u = shooting.shifted(start.u, shift)
        gaps = shooting.points(u - end.u)
        u[: shooting.size] -= (gaps - self.field.wrapped(gaps)).ravel()
        if not passes_through(self, segment, u):
            return None
        return start if np.array_equal(u, start.u) else start.copy(u=u, tangent=shooting.shifted(start.tangent, shift))

    def orbit_point(self, node: Node, shooting: Shooting, **facts: Any) -> Point:
        """The node's first points as an orbit of `shooting`, whose period divides the system's."""
        u = np.append(node.u[: shooting.size], node.u[self.shooting.size :])
        points = shooting.points(u)
        if shooting.period > 1:
            facts |= {"period": shooting.period, "orbit": Iterates.of(self.field.model.states, self.field.lift(points))}
        return self.point(points[0], node, multipliers=multipliers(shooting.factors(u)), **facts)

    def columns(self, nodes: Any) -> dict[str, Array]:
        return {"period": np.full(len(nodes), float(self.shooting.period))} if self.shooting.period > 1 else {}

    def record(self) -> dict[str, Any]:
        return super().record() | {"period": self.shooting.period}

    def read_row(self, row: Mapping[str, Any]) -> Equilibrium:
        return Equilibrium(*np.zeros((3, self.shooting.size + self.field.k)))
