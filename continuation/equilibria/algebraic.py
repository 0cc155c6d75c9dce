"""What the defining systems of equilibria and of their bifurcation curves share: corrector, metric, divergence."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from continuation.equilibria import corrector
from continuation.model.field import Field
from continuation.native import Array, kernel
from continuation.options import Options
from continuation.results.kinds import End, Stop
from continuation.solver.scales import parameter_scale
from continuation.solver.system import Arrival, Node, System

STATE_STRIDE = 2.5  # a state's scale is this many times its size, so a full step changes it by a quarter


@dataclass(frozen=True)
class Borders:
    vectors: Array  # (2, n): b and c, in scaled states
    rate: float


NO_BORDERS = Borders(np.empty((2, 0)), 1.0)


@kernel
def _reweigh(u: Array, tangent: Array, old: Array, lower: Array, upper: Array, seen: Array, new: Array) -> None:
    """A state's scale follows its size, but falls slowly, and not below its change over the parameter's range."""
    n, k = len(seen), len(lower)
    stride = STATE_STRIDE * max(1.0, math.sqrt(n / 3))
    pace = 0.0
    for j in range(len(u)):
        new[j] = old[j]
    for j in range(k):
        place = len(u) - k + j
        new[place] = 1 / parameter_scale(u[place], lower[j], upper[j])
        pace = max(pace, abs(tangent[place]) * new[place])
    for i in range(n):
        seen[i] = max(seen[i], abs(u[i]))
        before = 1 / (stride * old[i])
        if abs(u[i]) > 1e-8 * before or abs(tangent[i]) > 1e-8 * before * pace:
            swing = min(before, 0.5 * abs(tangent[i]) / (pace + 1e-300))
            new[i] = 1 / (stride * max(abs(u[i]), swing, 0.6 * before, 1e-12 * seen[i]))


class AlgebraicSystem(System):
    blocks = 0  # conditions beside f = 0

    def __init__(self, field: Field, options: Options, scales: Array) -> None:
        super().__init__(field, options, scales.copy())
        self.first_scales = scales.copy()
        self.inputs = np.concatenate([field.inputs, np.zeros(field.n + field.k)])
        self.tolerance = max(options.tolerance, 1e-2 * field.equations.noise)

    def weights_at(self, z: Array, sizes: Array | None = None) -> Array:
        """A metric for (x, p) where there is no earlier node to take it from."""
        field, n = self.field, self.field.n
        stride = STATE_STRIDE * max(1.0, math.sqrt(n / 3))
        parameters = [parameter_scale(*row) for row in zip(z[n:], field.lower, field.upper, strict=True)]
        sizes = self.first_scales if sizes is None else sizes
        return 1 / np.concatenate([stride * np.maximum(abs(z[:n]), sizes), parameters])

    def correct(self, base: Node, guess: Array, normal: Array, *, iterate: bool = True) -> Node | None:
        field, borders = self.field, base.frame or NO_BORDERS
        u, tangent = guess.copy(), base.tangent.copy()
        jet, vectors = np.empty(field.n * (1 + field.n + field.k)), np.empty((2 * self.blocks, field.n))
        tolerance = self.tolerance if iterate else math.inf
        found, sign, log_determinant, accuracy = corrector.correct(
            field.addresses, self.inputs, field.slots, borders.vectors, borders.rate,
            base.weights, normal, tolerance, u, tangent, jet, vectors,
        )  # fmt: skip
        if not found:
            return None
        return Node(u, tangent, base.weights, base.frame, sign, log_determinant, accuracy, (jet, vectors))

    def jacobian(self, node: Node) -> Array:
        """f_z, (n, n + k)"""
        return node.work[0][self.field.n :].reshape(self.field.n, -1)

    def prepare(self, node: Node) -> Node:
        weights = np.empty_like(node.weights)
        _reweigh(node.u, node.tangent, node.weights, self.field.lower, self.field.upper, self.scales, weights)
        return node.reframed(weights, node.frame)

    def sizes_at(self, node: Node) -> Array:
        """A state may have fallen far below its largest size."""
        return np.minimum(self.scales, 1 / node.weights[: self.field.n])

    def samples(self, node: Node) -> Array:
        return self.field.lift(node.u[None, : self.field.n])

    def position(self, node: Node) -> Array:
        """z = (x, p)"""
        return np.concatenate([node.u[: self.field.n], node.u[-self.field.k :]])

    def arrival(self, path: Sequence[Node]) -> Arrival | None:
        """Divergence: a state has grown a millionfold and no longer moves the parameters, or is near overflow.

        Less growth will do if the parameters settle exponentially, where f would soon overflow.
        """
        if len(path) % 8:
            return None
        node, n, k = path[-1], self.field.n, self.field.k
        growth = abs(node.u[:n]) / self.first_scales
        if growth.max() < 20:
            return None
        pace = abs(node.tangent * node.weights)
        drift = pace[-k:].max() / pace.max()
        if 0 < drift < 1e-30 or (drift < 1e-10 and growth.max() > 1e6) or growth.max() > 1e60:
            name = self.field.model.states[self.field.kept[growth.argmax()]]
            return Arrival(End(Stop.DIVERGED, f"{name}, near {self.place(node)}"))
        return None

    def dead_end(self, node: Node) -> Arrival | list[Node]:
        """The edge of the domain, if just ahead the model is undefined or has a pole."""
        direction = node.direction
        ahead = [self.position(replace(node, u=node.u + step * direction)) for step in (0, -1e-3, 1e-8, 1e-6, 1e-4)]
        values, jacobians = self.field.jet(np.array(ahead))
        here, behind = abs(jacobians[:2, :, : self.field.n].diagonal(axis1=1, axis2=2)).max(axis=1)
        if not (np.isfinite(values).all() and np.isfinite(jacobians).all()) or here > 1e3 * behind > 0:
            return Arrival(End(Stop.DOMAIN_EDGE, self.place(node)))
        return super().dead_end(node)
