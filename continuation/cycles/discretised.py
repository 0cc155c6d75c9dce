"""An orbit's boundary-value problem on one mesh, and Newton's method for it.

The unknowns are u = (U, log T, p): the node values of the n states, with time scaled to [0, 1], and s scalars.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from continuation.cycles import collocation, condensation, frames
from continuation.model.field import Field
from continuation.native import Array
from continuation.options import Options
from continuation.results.orbit import Orbit
from continuation.solver.mesh import Scheme, scheme
from continuation.solver.node import Node
from continuation.solver.problem import GAUSS, RADAU, SEAM
from continuation.solver.stepping import begin
from continuation.solver.system import System

DEGREES = 6, 4  # up to 12 states, and beyond: the work in an interval grows as (degree n)^3


@cache
def _periodicity(n: int, s: int) -> Array:
    """The seam x_N - x_0 = 0."""
    return np.hstack([np.eye(n), -np.eye(n), np.zeros((n, s + 1))])


class CollocationSystem(System):
    def __init__(self, field: Field, options: Options, scales: Array) -> None:
        super().__init__(field, options, scales)
        self.n, self.s, self.degree = field.n, 1 + field.k, DEGREES[field.n > 12]
        self.periodic = _periodicity(self.n, self.s)
        # Of the last correction: Newton's method leaves its square, and its matrix gives the multipliers.
        self.tolerance = max(0.1 * math.sqrt(options.tolerance), field.equations.noise)

    @property
    def scheme(self) -> Scheme:
        return scheme(self.degree)

    @property
    def dimensions(self) -> frames.Dimensions:
        return self.n, self.s, self.degree

    def settings(self) -> tuple[dict[int, float], dict[int, Array]]:
        numbers, arrays = super().settings()
        schemes = {GAUSS: self.scheme.stacked, RADAU: scheme(self.degree, damped=True).stacked}
        return numbers, arrays | schemes | {SEAM: self.periodic}

    def blank(self, mesh: Array) -> Node:
        """A node on this mesh, otherwise all zero."""
        node = Node(np.zeros(frames.record_size(self.dimensions, len(mesh) - 1)))
        frames.lay_out(self.dimensions, mesh, node.record)
        return node

    def values(self, u: Array) -> Array:
        return u[: -self.s].reshape(-1, self.n)

    def period(self, node: Node) -> float:
        return math.exp(node.u.item(-self.s))

    def flow(self, signs: Array, states: Array, u: Array, skip: int = 1) -> Array:
        """[F_u, F_logT, F_p, F] of F = T f at one of every `skip` states, which lie end to end."""
        rates = np.empty(((len(states) // self.n - 1) // skip + 1, self.n, self.n + self.s + 1))
        condensation.flow(self.problem, signs, states, skip, u, rates)
        return rates

    def newton(self, base: Node, guess: Array, seam: Array, planes: Array, tolerance: float) -> Node:
        """See `collocation.newton`."""
        node = Node(np.empty(len(base.record)))
        begin(base.record, guess, node.record)
        collocation.newton(self.problem, node.record, seam, planes.ravel(), tolerance)
        return node

    def unchart(self, signs: Array, values: Array) -> Array:
        """The independent states from values (..., n) that may be logarithms."""
        return (
            np.where(signs, signs * np.exp(np.minimum(values, 700)), values) if any(signs.tolist()) else values.copy()
        )

    def margins(self, node: Node) -> Array:
        states = self.field.lift(self.unchart(node.signs, self.values(node.u)))
        return np.concatenate([states.min(axis=0) - self.floors, self.ceilings - states.max(axis=0)])

    def orbit(self, node: Node) -> Orbit:
        field, values, signs = self.field, self.values(node.u).copy(), node.signs.copy()
        if field.dependent:
            full, all_signs = field.lift(self.unchart(signs, values)), np.zeros(len(field.anchor))
            full[:, field.kept], all_signs[field.kept] = values, signs
            values, signs = full, all_signs
        return Orbit(field.model.states, self.period(node), node.mesh.copy(), values, signs)

    def samples(self, node: Node) -> Array:
        return self.orbit(node).samples

    def peak(self, node: Node, function: Callable[[Array], Array]) -> tuple[float, float]:
        """The largest sample is refined by sampling twice more around it."""
        orbit = self.orbit(node)
        times, values = orbit.t, function(orbit.samples)
        noise = self.options.mesh_tolerance * max(node.mesh_error, 0.1) * float(np.ptp(values))
        for _ in range(2):
            best, gaps = int(values.argmax()), np.diff(times)
            times = times[best] + max(gaps[best - 1], gaps[best % len(gaps)]) * np.linspace(-1, 1, 65)
            values = function(orbit(times))
        return float(values.max()), noise

    def columns(self, nodes: Sequence[Node]) -> dict[str, Array]:
        endless = [node.point is not None and node.point.period == math.inf for node in nodes]
        return {"period": np.where(endless, math.inf, [self.period(node) for node in nodes])}
