"""Homoclinic orbits: u' = T f(u) on a finite interval, leaving the saddle in its unstable eigenspace and returning in
its stable one. The error of truncation is about the square of the ends' distance from the saddle.

T is chosen between steps, not solved for. With one free parameter the system is square; with two it defines a curve.
"""

import math
from collections.abc import Sequence

import numpy as np

from continuation.arrays import Array
from continuation.cycles.discretisation.adaptation import E_FOLDS
from continuation.cycles.discretisation.alignment import AlignedSystem
from continuation.cycles.discretisation.node import OrbitNode
from continuation.cycles.limits.projection import find_saddle
from continuation.kinds import Kind
from continuation.linalg.eigen import eigenvalues
from continuation.solutions.mesh import interpolate
from continuation.solutions.orbit import unchart
from continuation.solutions.point import Point
from continuation.solutions.polynomials import node_times, subdivide
from continuation.solver.segment import Reject, Segment

REACH = 1e-5  # distance of the ends from the saddle, relative to the orbit's size
LONGEST_TAIL = 200  # intervals
RENEWALS = 10  # of the projection conditions, in one correction


class Loop(OrbitNode):
    saddle: Array  # in the orbit's own variables; known once the node is inspected
    eigenvalues: Array  # there, rightmost first

    def clone(self) -> "Loop":
        node = super().clone()
        vars(node).update(vars(self))
        return node

    @property
    def leading(self) -> tuple[complex, complex]:
        """The unstable and the stable eigenvalue nearest the imaginary axis."""
        values = self.eigenvalues.tolist()
        unstable = sum(value.real > 0 for value in values)
        return values[unstable - 1], values[unstable]


class HomoclinicSystem(AlignedSystem):
    kind = "HOM"
    node_type = Loop
    max_turn = 0.6
    stride = 1.5

    def solve_on_mesh(self, base: Loop, guess: Array, normal: Array, tolerance: float) -> Loop | None:
        """The conditions at the seam are renewed until the parameters no longer move."""
        node, k, previous = base.moved_to(guess), self.field.k, math.inf
        planes = np.zeros((k, len(guess)))
        planes[0, -self.s], planes[1:] = 1.0, normal
        for _ in range(RENEWALS):
            before, saddle = node.u[-k:].copy(), find_saddle(self, node)
            seam = saddle and saddle.seam(node)
            if seam is None:
                break
            if self.rotates:  # the orbit returns to the saddle whole turns later
                seam[:, -1] += seam[:, : self.n] @ self.winding(node)
            if not self.newton(node, seam, planes.ravel(), tolerance):
                break
            moved = math.hypot(*((node.u[-k:] - before) * node.weights[-k:]).tolist())
            if moved > 0.9 * previous:
                break
            if moved < tolerance:
                node.orientation = 1.0  # the eigenspaces' bases have none
                return node
            previous = moved
        return None

    def _inspect_saddle(self, node: Loop) -> None:
        if (saddle := find_saddle(self, node)) is None:
            raise Reject
        node.saddle, node.eigenvalues = saddle.place, eigenvalues(saddle.jacobian) / self.period(node)
        if not node.eigenvalues.item(-1).real < 0 < node.eigenvalues.item(0).real:
            raise Reject

    def inspect(self, node: Loop) -> None:
        if node.twin is not None:
            return
        self._inspect_saddle(node)
        self.estimate_errors(node)
        node.inspected, node.stable = True, sum(node.eigenvalues[:2].tolist()).real < 0

    def special_points(self, segment: Segment) -> list[Loop]:
        self.require_resolution(segment)
        if self._remoteness(segment.b)[[0, -1]].max() > 100 * REACH:
            raise Reject
        return []

    def _remoteness(self, node: Loop) -> Array:
        """Of each of the orbit's nodes from the saddle, relative to the orbit's size."""
        sizes = np.minimum(node.high - node.low, np.where(node.signs, 1.0, math.inf))
        offsets = self.field.wrapped(self.values(node.u) - node.saddle)
        return (abs(offsets) / np.maximum(sizes, 1e-3 * node.scale[: self.n])).max(axis=1)

    def recut(self, node: OrbitNode, edges: Array, rates: Array | None = None) -> Loop:
        """A guess on the mesh points `edges`, given in the node's own time.

        Beyond its ends a cycle repeats. A loop follows the linear flow, with these `rates` of leaving and returning.
        """
        length = edges[-1] - edges[0]
        mesh = (edges - edges[0]) / length
        times = edges[0] + length * node_times(mesh, self.scheme.nodes)
        inside = times - (times > 1) if rates is None else times.clip(0, 1)
        values = interpolate(node.mesh, self.values(node.u), inside)
        if rates is None:
            values[times > 1] += self.winding(node)
        else:
            decay = np.exp(-np.where(times > 1, rates[1], rates[0]) * abs(times - inside))
            values -= (1 - decay[:, None]) * self.field.wrapped(values - node.saddle)
        loop = self.unsolved(mesh, node.signs, values, [node.u[-self.s] + math.log(length), *node.u[1 - self.s :]])
        loop.tangent[1 - self.s :] = node.tangent[1 - self.s :]
        return loop

    def with_tails(self, node: Loop, reach: float, pieces: int = 1) -> Loop | None:
        """Solved again with both tails cut or lengthened to end at this distance, and each interval in `pieces`."""
        mesh, remoteness = node.mesh, self._remoteness(node)
        leaving, returning, fastest = (abs(z.real) * self.period(node) for z in (*node.leading, node.eigenvalues[0]))
        times, far = node_times(mesh, self.scheme.nodes), np.flatnonzero(remoteness > reach)
        start, stop = (times[far[0]], times[far[-1]]) if len(far) else (1.0, 1.0)

        def tail(end: int, rate: float) -> Array:
            length = max(math.log(remoteness[end] / reach + 1e-300), 0.0) / rate
            count = min(math.ceil(length * max(rate / 2, fastest / E_FOLDS)), LONGEST_TAIL)
            return np.arange(count + 1) * (length / max(count, 1))

        margin = 1e-3 * (mesh[1:] - mesh[:-1]).min()
        inner = mesh[(start + margin < mesh) & (mesh < stop - margin)]
        edges = np.concatenate([start - tail(0, leaving)[::-1], inner, stop + tail(-1, returning)])
        return self.settle(self.recut(node, subdivide(edges, pieces), np.array([leaving, returning])))

    def prepare(self, node: Loop) -> Loop:
        ends = self._remoteness(node)[[0, -1]]
        if ends.max() > 3 * REACH or ends.min() < 1e-2 * REACH:
            node = self.with_tails(node, 0.3 * REACH) or node
        return super().prepare(node)

    def transfer(self, node: Loop, base: Loop) -> Loop:
        """Orbits of different lengths are aligned where they are farthest along their excursions."""
        ratio = self.period(base) / self.period(node)
        if abs(ratio - 1) < 1e-12:
            return super().transfer(node, base)
        centres = [self._centre(each) for each in (node, base)]
        times = (centres[0] + ratio * (node_times(base.mesh, self.scheme.nodes) - centres[1])).clip(0, 1)
        moved = base.moved_to(base.u).copy(orientation=node.orientation, inspected=base.inspected, stable=base.stable)
        moved.u, moved.tangent = (
            np.append(interpolate(node.mesh, self.values(vector), times), vector[-self.s :])
            for vector in (node.u, node.tangent)
        )
        moved.u[-self.s] = base.u[-self.s]
        return moved

    def _centre(self, node: Loop) -> float:
        times = node_times(node.mesh, self.scheme.nodes)
        lengths = abs(np.diff(self.values(node.u) / self.scales, axis=0)).sum(axis=1)
        return float(lengths @ (times[1:] + times[:-1]) / (2 * lengths.sum()))

    def describe(self, node: Loop) -> Point:
        saddle, nearest = self.field.wrapped(unchart(node.signs, node.saddle)), node.leading
        spiralling = any(value.imag != 0 for value in nearest)
        return self.point(
            saddle,
            node,
            kind=Kind.HOM,
            stable=node.stable,
            detail=("stable" if node.stable else "unstable") + (", saddle-focus" if spiralling else ""),
            eigenvalues=node.eigenvalues.copy(),
            period=math.inf,
            orbit=self.orbit(node),
            saddles=(self.field.named_state(saddle),),
            saddle_quantity=sum(nearest).real,
        )

    def columns(self, nodes: Sequence[Loop]) -> dict[str, Array]:
        quantities = [sum(node.leading).real if node.orientation else math.nan for node in nodes]
        return {"saddle_quantity": np.array(quantities)}

    def locate(self, guess: Loop) -> Loop | None:
        """The homoclinic orbit near a guess. Its error is its change with longer tails and a finer mesh."""
        try:
            self._inspect_saddle(guess)
            first = self.with_tails(guess, REACH) or ((rough := self.settle(guess)) and self.with_tails(rough, REACH))
            node = first and self.with_tails(first, 0.03 * REACH, 2)
        except Reject:
            return None
        if not (first and node):
            return None
        node = self.exact(node)
        node.point = self.describe(node)
        node.point.error = abs(node.u.item(-1) - first.u.item(-1)) + 1e-13 / node.weights.item(-1)
        return node
