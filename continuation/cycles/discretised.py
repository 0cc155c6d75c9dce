"""An orbit's boundary-value problem on one mesh, and Newton's method for it.

The unknowns are u = (U, log T, p): the node values of the n states, with time scaled to [0, 1], and s scalars.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from continuation.cycles import collocation, condensation
from continuation.model.field import Field
from continuation.native import Array
from continuation.options import Options
from continuation.results.orbit import Orbit
from continuation.solver.mesh import Scheme, scheme
from continuation.solver.system import Node, System


@dataclass(slots=True)
class Grid:
    mesh: Array  # (N + 1,)
    signs: Array  # (n,): 0 for a state held as it is, else the sign of one held as log|x|
    scale: Array  # (n + s,)
    damped: bool  # collocation at Radau points instead of Gauss points


@cache
def _periodicity(n: int, s: int) -> Array:
    """The seam x_N - x_0 = 0."""
    return np.hstack([np.eye(n), -np.eye(n), np.zeros((n, s + 1))])


class CollocationSystem(System):
    def __init__(self, field: Field, options: Options, scales: Array) -> None:
        super().__init__(field, options, scales)
        self.n, self.s = field.n, 1 + field.k
        self.degree = 6 if field.n <= 12 else 4  # the work in an interval grows as (degree n)^3
        self.scheme = scheme(self.degree)
        self.inputs = field.inputs.copy()
        self.periodic = _periodicity(self.n, self.s)
        # Of the last correction: Newton's method leaves its square, and its matrix gives the multipliers.
        self.tolerance = max(0.1 * math.sqrt(options.tolerance), field.equations.noise)

    def values(self, u: Array) -> Array:
        return u[: -self.s].reshape(-1, self.n)

    def tables(self, grid: Grid) -> Scheme:
        return scheme(self.degree, damped=True) if grid.damped else self.scheme

    def period(self, node: Node) -> float:
        return math.exp(node.u[-1 - self.field.k])

    def flow(self, signs: Array, states: Array, u: Array, skip: int = 1) -> Array:
        """[F_u, F_logT, F_p, F] of F = T f at one of every `skip` states, which lie end to end."""
        field, n = self.field, self.n
        rates = np.empty(((len(states) // n - 1) // skip + 1, n, n + self.s + 1))
        condensation.flow(field.addresses, self.inputs, field.slots, signs, states, skip, u, rates)
        return rates

    def correct(self, base: Node, guess: Array, normal: Array, *, iterate: bool = True) -> Node | None:
        """With two free parameters there are two normals, (2, unknowns)."""
        planes = normal if normal.ndim == 2 else normal[None]
        node = self.newton(base, guess, self.periodic, planes, self.tolerance if iterate else math.inf)
        return node if node.orientation else None

    def newton(self, base: Node, guess: Array, seam: Array, planes: Array, tolerance: float) -> Node:
        """See `collocation.newton`. The orientation is 0 on failure; `work` is the transfers and how far they lag."""
        field, grid, u, tangent = self.field, base.frame, guess.copy(), np.empty(len(guess))
        transfers = np.empty((len(grid.mesh), self.n, self.n))
        sign, log_determinant, size, previous = collocation.newton(
            field.addresses, self.inputs, field.slots, grid.signs, grid.mesh, grid.scale, self.tables(grid).stacked,
            seam, planes, tolerance, u, tangent, transfers,
        )  # fmt: skip
        accuracy = size * min(1.0, size / previous) if previous < math.inf else size * size
        work = transfers, size if tolerance < math.inf else 0.0
        return Node(u, tangent, base.weights, grid, sign, log_determinant, accuracy, work)

    def transfers(self, node: Node) -> Array:
        """Each interval's transfer matrix at the node itself, and last the diagonal of the integral of F_u."""
        return self.newton(node, node.u, self.periodic, np.zeros((self.s, len(node.u))), math.inf).work[0]

    def unchart(self, signs: Array, values: Array) -> Array:
        """The independent states from values (..., n) that may be logarithms."""
        return (
            np.where(signs, signs * np.exp(np.minimum(values, 700)), values) if any(signs.tolist()) else values.copy()
        )

    def margins(self, node: Node) -> Array:
        states = self.field.lift(self.unchart(node.frame.signs, self.values(node.u)))
        return np.concatenate([states.min(axis=0) - self.floors, self.ceilings - states.max(axis=0)])

    def orbit(self, node: Node) -> Orbit:
        field, grid = self.field, node.frame
        values, signs = self.values(node.u)[:, : field.n], grid.signs
        if field.dependent:
            full, all_signs = field.lift(self.unchart(signs, values)), np.zeros(len(field.anchor))
            full[:, field.kept], all_signs[field.kept] = values, signs
            values, signs = full, all_signs
        return Orbit(field.model.states, self.period(node), grid.mesh, np.ascontiguousarray(values), signs)

    def samples(self, node: Node) -> Array:
        return self.orbit(node).samples

    def columns(self, nodes: Sequence[Node]) -> dict[str, Array]:
        endless = [node.point is not None and node.point.period == math.inf for node in nodes]
        return {"period": np.where(endless, math.inf, [self.period(node) for node in nodes])}
