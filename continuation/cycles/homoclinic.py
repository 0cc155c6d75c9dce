"""Homoclinic orbits: u' = T f(u) on a finite interval, leaving the saddle in its unstable eigenspace and returning in
its stable one (Beyn 1990). The error of truncation is about the square of the ends' distance from the saddle.

With one free parameter the system is square; with two it defines a curve.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dgees, dgesv

from continuation.cycles import adaptation
from continuation.cycles.adaptation import E_FOLDS, HIGH, LOW
from continuation.cycles.boundary_value import BoundaryValueSystem
from continuation.cycles.periodic import PeriodicSystem
from continuation.equilibria.spectrum import rightmost_first
from continuation.native import Array
from continuation.results.kinds import Kind
from continuation.results.point import Point
from continuation.solver.mesh import interpolate, node_times
from continuation.solver.newton import MAX_ITERATIONS
from continuation.solver.node import Node
from continuation.solver.segment import Segment
from continuation.solver.stepping import RETURNING
from continuation.solver.system import Reject

REACH = 1e-5  # distance of the ends from the saddle, relative to the orbit's size


@dataclass(slots=True)
class Loop:
    saddle: Array  # in the orbit's own variables
    eigenvalues: Array

    @property
    def leading(self) -> tuple[complex, complex]:
        """The unstable and the stable eigenvalue nearest the imaginary axis."""
        unstable = int((self.eigenvalues.real > 0).sum())
        return self.eigenvalues[unstable - 1], self.eigenvalues[unstable]

    @property
    def saddle_quantity(self) -> float:
        return float(sum(self.leading).real)


class HomoclinicSystem(BoundaryValueSystem):
    kind = "HOM"
    kernels = PeriodicSystem.kernels  # of which it uses `prepare` and `foresee`
    max_turn = 0.6
    stride = 1.5

    def saddle(self, grid: Node, u: Array) -> tuple[Array, Array] | None:
        """The equilibrium beside the orbit's start, and the rates there."""
        n, x, previous = self.n, u[: self.n], math.inf
        for _ in range(2 * MAX_ITERATIONS):
            rates = self.flow(grid.signs, x, u)[0]
            *_, step, singular = dgesv(rates[:, :n], rates[:, -1])
            size = math.inf if singular else math.hypot(*(step / grid.scale[:n]).tolist())
            if size < 1e-13 or 0.5 * previous < size < 1e-8:
                return x - step, rates
            if not size < 30:
                break
            x, previous = x - step, size
        return None

    def seam(self, grid: Node, u: Array) -> Array | None:
        """The projection conditions, with the eigenspaces at u's parameters and the saddle linear in them."""
        n, k, found = self.n, self.field.k, self.saddle(grid, u)
        if found is None:
            return None
        (x, rates), scale = found, grid.scale[:n]
        adjoint = (rates[:, :n] * scale / scale[:, None]).T
        _, count, _, _, stable, _, failed = dgees(lambda real, _: real < 0, adjoint, sort_t=1)
        _, others, _, _, unstable, _, also_failed = dgees(lambda real, _: real > 0, adjoint, sort_t=1)
        if failed or also_failed or not 0 < count < n or count + others != n:
            return None
        left = np.concatenate([stable[:, :count].T, unstable[:, :others].T]) / scale
        seam = np.zeros(self.periodic.shape)
        seam[:count, n : 2 * n], seam[count:, :n] = left[:count], left[count:]
        seam[:, -1 - k : -1] = drift = left @ dgesv(rates[:, :n], rates[:, n + 1 : -1])[2]
        seam[:, -1] = left @ x + drift @ u[-k:]
        return seam

    def correct(self, base: Node, guess: Array, normal: Array, *, iterate: bool = True) -> Node | None:
        """The conditions at the seam are renewed until the parameters no longer move."""
        k, u, previous = self.field.k, guess, math.inf
        planes = np.zeros((k, len(guess)))
        planes[0, -1 - k], planes[1:] = 1.0, normal  # T is chosen between steps, not solved for
        for _ in range(MAX_ITERATIONS):
            seam = self.seam(base, u)
            node = None if seam is None else self.newton(base, u, seam, planes, self.tolerance if iterate else math.inf)
            if node is None or not node.orientation:
                return None
            moved = math.hypot(*((node.u[-k:] - u[-k:]) * base.weights[-k:]).tolist())
            if moved < self.tolerance:
                node.orientation = 1.0  # the eigenspaces' bases have none
                return node
            if moved > 0.9 * previous:
                return None
            u, previous = node.u, moved
        return None

    def inspect(self, node: Node) -> None:
        found = self.saddle(node, node.u)
        if found is None:
            raise Reject
        eigenvalues = np.linalg.eigvals(found[1][:, : self.n]).astype(complex) / self.period(node)
        if not eigenvalues.real.min() < 0 < eigenvalues.real.max():
            raise Reject
        adaptation.survey(self.problem, node.record)
        loop = node.witness = Loop(found[0], rightmost_first(eigenvalues))
        node.inspected = True
        node.stable = bool((eigenvalues.real > 0).sum() == 1 and loop.saddle_quantity < 0)

    def special_points(self, segment: Segment) -> list[Node]:
        self.require_resolution(segment)
        if max(self.distances(segment.b)[[0, -1]]) > 100 * REACH:
            raise Reject
        return []

    def foresee(self, start: Node | None, a: Node, b: Node) -> int:
        """A loop's mean depends on its tails, so `closure` is always asked."""
        return super().foresee(None, a, b) | RETURNING

    def distances(self, node: Node) -> Array:
        """Of each node value from the saddle, relative to the orbit's size."""
        summary = node.summary
        sizes = summary[HIGH] - summary[LOW]
        sizes = np.where(node.signs != 0, np.minimum(sizes, 1), sizes)
        sizes = np.maximum(sizes, 1e-3 * node.scale[: self.n])
        return abs((self.values(node.u) - node.witness.saddle) / sizes).max(axis=1)

    def with_tails(self, node: Node, reach: float) -> Node | None:
        """Solved again with both tails cut or lengthened, by the linear flow, to end at this distance."""
        loop, period, distances = node.witness, self.period(node), self.distances(node)
        mesh, values = node.mesh, self.values(node.u)
        rates = [abs(value.real) * period for value in loop.leading]
        far = node_times(mesh, self.scheme.nodes)[distances > reach]
        start = far[0] - max(math.log(distances[0] / reach + 1e-300), 0) / rates[0]
        stop = far[-1] + max(math.log(distances[-1] / reach + 1e-300), 0) / rates[1]
        fastest = loop.eigenvalues[0].real * period
        tails = [
            np.linspace(low, high, min(math.ceil((high - low) * max(rate / 2, fastest / E_FOLDS)), 200) + 1)
            for low, high, rate in ((start, far[0], rates[0]), (far[-1], stop, rates[1]))
        ]
        margin = 1e-3 * np.diff(mesh).min()
        edges = np.concatenate([tails[0], mesh[(mesh > far[0] + margin) & (mesh < far[-1] - margin)], tails[1]])
        new_mesh = (edges - start) / (stop - start)
        times = start + (stop - start) * node_times(new_mesh, self.scheme.nodes)
        decay = np.exp(rates[0] * np.minimum(times, 0) - rates[1] * np.maximum(times - 1, 0))[:, None]
        new_values = loop.saddle + decay * (interpolate(mesh, values, times.clip(0, 1)) - loop.saddle)
        scalars = [math.log(period * (stop - start)), *node.u[-self.field.k :]]
        guess = self.unsolved(new_mesh, node.signs, new_values, scalars)
        guess.tangent[-self.field.k :] = node.tangent[-self.field.k :]
        return self.settle(guess)

    def prepare(self, node: Node) -> Node:
        ends = self.distances(node)[[0, -1]]
        if ends.max() > 3 * REACH or ends.min() < 1e-2 * REACH:
            node = self.with_tails(node, 0.3 * REACH) or node
        return super().prepare(node)

    def transfer(self, node: Node, base: Node) -> Node:
        """Orbits of different lengths are aligned where they are farthest along their excursions."""
        ratio = self.period(base) / self.period(node)
        if abs(ratio - 1) < 1e-12:
            return super().transfer(node, base)
        centres = [self._centre(each) for each in (node, base)]
        times = (centres[0] + ratio * (node_times(base.mesh, self.scheme.nodes) - centres[1])).clip(0, 1)
        moved = base.copy(orientation=node.orientation, witness=node.witness)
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
        loop = node.witness
        saddle = self.unchart(node.signs, loop.saddle)
        spiralling = any(value.imag != 0 for value in loop.leading)
        return self.point(
            saddle,
            node,
            kind=Kind.HOM,
            stable=node.stable,
            detail=("stable" if node.stable else "unstable") + (", saddle-focus" if spiralling else ""),
            eigenvalues=loop.eigenvalues,
            period=math.inf,
            orbit=self.orbit(node),
            saddles=(self.field.named_state(saddle),),
            saddle_quantity=loop.saddle_quantity,
        )

    def columns(self, nodes: Sequence[Node]) -> dict[str, Array]:
        quantities = [node.witness.saddle_quantity if node.orientation else math.nan for node in nodes]
        return {"saddle_quantity": np.array(quantities)}

    def locate(self, guess: Node) -> Node | None:
        """The homoclinic orbit near a guess. Its error is its change with longer tails and a finer mesh."""
        try:
            rough = self.settle(guess)
            first = rough and self.with_tails(rough, REACH)
            longer = first and self.with_tails(first, 0.03 * REACH)
            node = longer and self.resolved(self.finer(longer))
        except Reject:
            return None
        if not (first and node):
            return None
        node.point = self.describe(node)
        node.point.error = float(abs(node.u[-1] - first.u[-1]) + 1e-13 / node.weights[-1])
        return node
