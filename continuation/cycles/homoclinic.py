"""Homoclinic orbits: u' = T f(u) on a finite interval, leaving the saddle in its unstable eigenspace and returning in
its stable one (Beyn 1990). The error of truncation is about the square of the ends' distance from the saddle.

With one free parameter the system is square; with two it defines a curve.
"""

import math
from collections.abc import Sequence

import numpy as np

from continuation.cycles import adaptation, crossings, frames, omens, passages, projection
from continuation.cycles.boundary_value import BoundaryValueSystem
from continuation.equilibria.spectrum import complex_values
from continuation.native import Array, raise_pending
from continuation.results.kinds import Kind
from continuation.results.point import Point
from continuation.solver.mesh import interpolate, node_times, subdivide
from continuation.solver.node import Node
from continuation.solver.segment import Segment
from continuation.solver.stepping import REJECT, RETURNING
from continuation.solver.system import NO_RECORD, Kernels, Reject

REACH = 1e-5  # distance of the ends from the saddle, relative to the orbit's size


def leading(loop: Node) -> tuple[complex, complex]:
    """The unstable and the stable eigenvalue nearest the imaginary axis."""
    eigenvalues = [complex(*row) for row in loop.spectrum.tolist()]
    unstable = sum(value.real > 0 for value in eigenvalues)
    return eigenvalues[unstable - 1], eigenvalues[unstable]


class HomoclinicSystem(BoundaryValueSystem):
    kind = "HOM"
    kernels = Kernels(adaptation.prepare, projection.correct, projection.inspect, crossings.examine, omens.foresee)
    max_turn = 0.6
    stride = 1.5

    def inspect(self, node: Node) -> None:
        verdict = projection.inspect(self.problem, node.record)
        raise_pending()
        if verdict == REJECT:
            raise Reject

    def special_points(self, segment: Segment) -> list[Node]:
        self.require_resolution(segment)
        if max(self._ends(segment.b)) > 100 * REACH:
            raise Reject
        return []

    def foresee(self, start: Node | None, a: Node, b: Node) -> int:
        """A loop's mean depends on its tails, so `closure` is always asked."""
        return super().foresee(None, a, b) | RETURNING

    def _ends(self, node: Node) -> list[float]:
        """Their distances from the saddle."""
        return [passages.remoteness(node.record, row) for row in (0, (len(node.mesh) - 1) * self.degree)]

    def recut(self, node: Node, edges: Array, rates: Array = NO_RECORD) -> Node:
        """See `passages.recut`."""
        record = np.zeros(frames.record_size(self.dimensions, len(edges) - 1))
        passages.recut(self.problem, node.record, edges, rates, record)
        return Node(record)

    def with_tails(self, node: Node, reach: float, pieces: int = 1) -> Node | None:
        """Solved again with both tails cut or lengthened to end at this distance, and each interval in `pieces`."""
        period, edges = self.period(node), np.empty(len(node.mesh) + 2 * passages.LONGEST_TAIL + 2)
        rates = np.array([abs(value.real) * period for value in (*leading(node), node.spectrum.item(0))])
        count = passages.plan_tails(node.record, node_times(node.mesh, self.scheme.nodes), rates, reach, edges)
        return self.settle(self.recut(node, subdivide(edges[:count], pieces) if pieces > 1 else edges[:count], rates))

    def prepare(self, node: Node) -> Node:
        ends = self._ends(node)
        if max(ends) > 3 * REACH or min(ends) < 1e-2 * REACH:
            node = self.with_tails(node, 0.3 * REACH) or node
        return super().prepare(node)

    def transfer(self, node: Node, base: Node) -> Node:
        """Orbits of different lengths are aligned where they are farthest along their excursions."""
        ratio = self.period(base) / self.period(node)
        if abs(ratio - 1) < 1e-12:
            return super().transfer(node, base)
        centres = [self._centre(each) for each in (node, base)]
        times = (centres[0] + ratio * (node_times(base.mesh, self.scheme.nodes) - centres[1])).clip(0, 1)
        moved = base.copy(orientation=node.orientation)
        moved.u, moved.tangent = (
            np.append(interpolate(node.mesh, self.values(vector), times), vector[-self.s :])
            for vector in (node.u, node.tangent)
        )
        moved.u[-1 - self.field.k] = base.u[-1 - self.field.k]
        return moved

    def _centre(self, node: Node) -> float:
        values = self.values(node.u)
        times, lengths = (
            node_times(node.mesh, self.scheme.nodes),
            abs(np.diff(values / self.scales, axis=0)).sum(axis=1),
        )
        return float(lengths @ (times[1:] + times[:-1]) / (2 * lengths.sum()))

    def describe(self, node: Node) -> Point:
        saddle, nearest = self.unchart(node.signs, node.values), leading(node)
        spiralling = any(value.imag != 0 for value in nearest)
        return self.point(
            saddle,
            node,
            kind=Kind.HOM,
            stable=node.stable,
            detail=("stable" if node.stable else "unstable") + (", saddle-focus" if spiralling else ""),
            eigenvalues=complex_values(node.spectrum),
            period=math.inf,
            orbit=self.orbit(node),
            saddles=(self.field.named_state(saddle),),
            saddle_quantity=sum(nearest).real,
        )

    def columns(self, nodes: Sequence[Node]) -> dict[str, Array]:
        quantities = [sum(leading(node)).real if node.orientation else math.nan for node in nodes]
        return {"saddle_quantity": np.array(quantities)}

    def locate(self, guess: Node) -> Node | None:
        """The homoclinic orbit near a guess. Its error is its change with longer tails and a finer mesh."""
        try:
            self.inspect(guess)
            first = self.with_tails(guess, REACH) or ((rough := self.settle(guess)) and self.with_tails(rough, REACH))
            node = first and self.with_tails(first, 0.03 * REACH, 2)
        except Reject:
            return None
        if not (first and node):
            return None
        node.point = self.describe(node)
        node.point.error = abs(node.u.item(-1) - first.u.item(-1)) + 1e-13 / node.weights.item(-1)
        return node
