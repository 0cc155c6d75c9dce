"""What the defining systems of equilibria and of their bifurcation curves share: corrector, metric, divergence."""

import math
from collections.abc import Sequence

import numpy as np

from continuation.equilibria.angles import TURNS
from continuation.model.compiled import LOWER, STATES, UPPER
from continuation.model.field import Field
from continuation.native import Array, kernel, subroutine
from continuation.native.records import copy, pack, vector
from continuation.options import Options
from continuation.results.kinds import End, Stop
from continuation.solver.node import BEND, BORDERS, JACOBIAN, LONGEST, OMENS, RATE, TANGENT, VALUES, WEIGHTS, Node, U
from continuation.solver.problem import FIRST_SCALES, MAX_STEP, SCALES
from continuation.solver.scales import parameter_scale
from continuation.solver.stepping import DIVERGING, OUTSIDE, RETURNING, may_be_outside
from continuation.solver.system import Arrival, System

STATE_STRIDE = 2.5  # a state's scale is this many times its size, so a full step changes it by a quarter


@subroutine
def _stride(n: int) -> float:
    return STATE_STRIDE * max(1.0, math.sqrt(n / 3))


@kernel
def _first_weights(problem: Array, z: Array, sizes: Array, weights: Array) -> None:
    n = len(sizes)
    for i in range(n):
        weights[i] = 1 / (_stride(n) * max(abs(z[i]), sizes[i]))
    for j in range(len(z) - n):
        weights[n + j] = 1 / parameter_scale(z[n + j], vector(problem, LOWER)[j], vector(problem, UPPER)[j])


@kernel
def reweigh(problem: Array, node: Array, out: Array) -> int:
    """A state's scale follows its size, but falls slowly, and not below its change over the parameter's range."""
    copy(node, out)
    u, tangent, weights, seen = vector(out, U), vector(out, TANGENT), vector(out, WEIGHTS), vector(problem, SCALES)
    lower, upper = vector(problem, LOWER), vector(problem, UPPER)
    stride, pace = _stride(len(seen)), 0.0
    for j in range(len(lower)):
        place = len(u) - len(lower) + j
        weights[place] = 1 / parameter_scale(u[place], lower[j], upper[j])
        pace = max(pace, abs(tangent[place]) * weights[place])
    for i in range(len(seen)):
        seen[i] = max(seen[i], abs(u[i]))
        before = 1 / (stride * weights[i])
        if abs(u[i]) > 1e-8 * before or abs(tangent[i]) > 1e-8 * before * pace:
            swing = min(before, 0.5 * abs(tangent[i]) / (pace + 1e-300))
            weights[i] = 1 / (stride * max(abs(u[i]), swing, 0.6 * before, 1e-12 * seen[i]))
    out[LONGEST] = problem[MAX_STEP]
    return len(node)


@kernel
def _present_sizes(problem: Array, node: Array, sizes: Array) -> None:
    """A state may have fallen far below its largest size."""
    for i in range(len(sizes)):
        sizes[i] = min(vector(problem, SCALES)[i], 1 / vector(node, WEIGHTS)[i])


@subroutine
def _diverges(problem: Array, node: Array) -> bool:
    """A state has grown a millionfold and no longer moves the parameters, or is near overflow.

    Less growth will do if the parameters settle exponentially, where f would soon overflow.
    """
    u, tangent, weights = vector(node, U), vector(node, TANGENT), vector(node, WEIGHTS)
    growth = pace = drift = 0.0
    for i in range(len(u)):
        pace = max(pace, abs(tangent[i] * weights[i]))
        if i < problem[STATES]:
            growth = max(growth, abs(u[i]) / vector(problem, FIRST_SCALES)[i])
        elif i >= len(u) - len(vector(problem, LOWER)):
            drift = max(drift, abs(tangent[i] * weights[i]))
    drift /= pace
    return (0 < drift < 1e-30 and growth >= 20) or (drift < 1e-10 and growth > 1e6) or growth > 1e60


@subroutine
def _may_return(n: int, home: Array, a: Array, b: Array) -> bool:
    """Whether the step passes close by u = home, or by a place that differs from it by whole turns of some states."""
    ua, ub, weights = vector(a, U), vector(b, U), vector(b, WEIGHTS)
    square, along, turned = 0.0, 0.0, False
    for i in range(len(ua)):
        square += (weights[i] * (ub[i] - ua[i])) ** 2
        along += weights[i] ** 2 * (ub[i] - ua[i]) * (home[i] - ua[i])
    for i in range(len(ua)):
        gap = nearest = abs(home[i] - 0.5 * (ua[i] + ub[i]))
        reach = 0.5 * abs(ub[i] - ua[i]) + 0.2 * math.sqrt(square) / weights[i]
        for turn in TURNS:
            nearest = min(nearest, abs(gap - turn * np.rint(gap / turn)) if i < n else gap)
        if nearest > reach:
            return False
        turned |= gap > reach
    return turned or 0 < along < 1.01 * square


@kernel
def foresee(problem: Array, start: Array, a: Array, b: Array) -> int:
    omens = OUTSIDE * may_be_outside(problem, vector(b, U), vector(b, U)) | DIVERGING * _diverges(problem, b)
    if len(start) and _may_return(int(problem[STATES]), vector(start, U), a, b):
        omens |= RETURNING
    b[OMENS] = omens
    return omens


class AlgebraicSystem(System):
    def __init__(self, field: Field, options: Options, scales: Array) -> None:
        super().__init__(field, options, scales.copy())
        self.first_scales = scales.copy()
        self.tolerance = max(options.tolerance, 1e-2 * field.equations.noise)

    def settings(self) -> tuple[dict[int, float], dict[int, Array]]:
        numbers, arrays = super().settings()
        return numbers, arrays | {FIRST_SCALES: self.first_scales}

    def room(self) -> dict[int, tuple[int, ...]]:
        """The shapes of the arrays that a node has besides its vectors and its borders."""
        n = self.field.n
        return {VALUES: (n,), JACOBIAN: (n, n + self.field.k)}

    def unsolved(self, u: Array, tangent: Array, weights: Array, borders: Array | None = None, rate: float = 1) -> Node:
        arrays = {U: u, TANGENT: tangent, WEIGHTS: weights, BEND: np.zeros(len(u))}
        for name, shape in self.room().items():
            arrays[name] = np.zeros(shape)
        return Node(pack({RATE: rate}, arrays if borders is None else arrays | {BORDERS: borders}))

    def weights_at(self, z: Array, sizes: Array | None = None) -> Array:
        """A metric for (x, p) where there is no earlier node to take it from."""
        weights = np.empty(len(z))
        _first_weights(self.problem, z, self.first_scales if sizes is None else sizes, weights)
        return weights

    def jacobian(self, node: Node) -> Array:
        return node.jacobian

    def sizes_at(self, node: Node) -> Array:
        sizes = np.empty(self.field.n)
        _present_sizes(self.problem, node.record, sizes)
        return sizes

    def samples(self, node: Node) -> Array:
        return self.field.lift(node.u[None, : self.field.n])

    def is_outside(self, node: Node) -> bool:
        return self.walled and min(self.margins(node).tolist()) < 0

    def position(self, u: Array) -> Array:
        """z = (x, p)"""
        return np.concatenate([u[: self.field.n], u[-self.field.k :]])

    def arrival(self, path: Sequence[Node]) -> Arrival | None:
        node, field = path[-1], self.field
        if not node.omens & DIVERGING:
            return None
        name = field.model.states[field.kept[(abs(node.u[: field.n]) / self.first_scales).argmax()]]
        return Arrival(End(Stop.DIVERGED, f"{name}, near {self.place(node)}"))

    def dead_end(self, node: Node) -> Arrival | list[Node]:
        """The edge of the domain, if just ahead the model is undefined or has a pole."""
        ahead = [self.position(node.u + step * node.direction) for step in (0, -1e-3, 1e-8, 1e-6, 1e-4)]
        values, jacobians = self.field.jet(np.array(ahead))
        here, behind = abs(jacobians[:2, :, : self.field.n].diagonal(axis1=1, axis2=2)).max(axis=1)
        if not (np.isfinite(values).all() and np.isfinite(jacobians).all()) or here > 1e3 * behind > 0:
            return Arrival(End(Stop.DOMAIN_EDGE, self.place(node)))
        return super().dead_end(node)
