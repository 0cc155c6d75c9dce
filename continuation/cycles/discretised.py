"""An orbit's boundary-value problem on one mesh, and Newton's method for it.

The unknowns are u = (U, log T, p): the node values of the n states, with time scaled to [0, 1], and s scalars.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from continuation.cycles import adaptation, collocation
from continuation.model.field import Field
from continuation.native import Array
from continuation.options import Options
from continuation.results.orbit import Orbit
from continuation.solver.mesh import Scheme, scheme
from continuation.solver.newton import FAILED, MAX_ITERATIONS, verdict
from continuation.solver.system import Node, System


@dataclass(frozen=True)
class Grid:
    mesh: Array  # (N + 1,)
    signs: Array  # (n,): 0 for a state held as it is, else the sign of one held as log|x|
    scale: Array  # (n + s,)
    damped: bool  # collocation at Radau points instead of Gauss points


class CollocationSystem(System):
    def __init__(self, field: Field, options: Options, scales: Array) -> None:
        super().__init__(field, options, scales)
        self.n, self.s = field.n, 1 + field.k
        self.degree = 6 if field.n <= 12 else 4  # the work in an interval grows as (degree n)^3
        self.scheme = scheme(self.degree)
        self.inputs = field.inputs.copy()
        # Of the last correction: Newton's method leaves its square, and its matrix gives the multipliers.
        self.tolerance = max(0.1 * math.sqrt(options.tolerance), field.equations.noise)

    def values(self, u: Array) -> Array:
        return u[: -self.s].reshape(-1, self.n)

    def tables(self, grid: Grid) -> Scheme:
        return scheme(self.degree, damped=True) if grid.damped else self.scheme

    def period(self, node: Node) -> float:
        return math.exp(node.u[-1 - self.field.k])

    def flow(self, signs: Array, states: Array, u: Array) -> Array:
        """[F_u, F_logT, F_p, F] of F = T f at the states (rows, n)."""
        field = self.field
        rates = np.empty((len(states), field.n, field.n + field.k + 2))
        collocation.evaluate(field.addresses, self.inputs, field.slots, signs, states, u, rates)
        return rates

    def side_rows(self, base: Node, guess: Array) -> Array:
        """The gradients of the n + s side conditions: periodicity, the phase, and room for the normals."""
        n, size, grid, tables = self.n, len(guess), base.frame, self.scheme
        rows = np.zeros((n + self.s, size))
        for i in range(n):
            rows[i, i], rows[i, size - self.s - n + i] = -1.0, 1.0
        adaptation.phase_row(grid.mesh, tables.node_weights, tables.node_slopes, guess, grid.scale, n, rows[n])
        return rows

    def side_residual(self, grid: Grid, u: Array, guess: Array, rows: Array) -> Array | None:
        """The side conditions at u; may bring `rows` up to date. None if they cannot be evaluated."""
        residual = rows @ (u - guess)
        residual[: self.n] = rows[: self.n] @ u
        return residual

    def linearise(self, grid: Grid, u: Array) -> tuple[Array, Array]:
        """The rates at the collocation points, and each interval's condensed equations."""
        intervals, tables = len(grid.mesh) - 1, self.tables(grid)
        points = np.empty((intervals * self.degree, self.n))
        collocation.combine(tables.values, u, points)
        rates = self.flow(grid.signs, points, u)
        local = np.empty((intervals, self.degree * self.n, self.n + self.s + 1))
        collocation.condense(grid.mesh, tables.values, tables.slopes, u, rates, grid.scale, local)
        return rates, local

    def correct(self, base: Node, guess: Array, normal: Array | None, *, iterate: bool = True) -> Node | None:
        """There may be two normals (2, unknowns), or none if the side conditions alone determine u."""
        grid, u, previous = base.frame, guess.copy(), math.inf
        rows, step, tangent = self.side_rows(base, guess), np.empty_like(u), np.empty_like(u)
        if normal is not None:
            rows[-(normal.size // len(u)) :] = normal
        on_plane = 0.0 in guess[: self.n].tolist()
        for _ in range(MAX_ITERATIONS):
            residual = self.side_residual(grid, u, guess, rows)
            if residual is None:
                return None
            work = self.linearise(grid, u)
            sign, log_determinant, size = collocation.solve_condensed(
                work[1], self.n, rows, residual, grid.scale, step, tangent
            )
            if sign == 0:
                return None
            if on_plane:
                self._stay_on_planes(grid, guess, step, tangent)
            if iterate:
                u += step
            if not iterate or size < self.tolerance:
                accuracy = size * min(1.0, size / previous) if previous < math.inf else size * size
                return Node(
                    u, tangent, base.weights, grid, sign, log_determinant, accuracy, (*work, size if iterate else 0.0)
                )
            if verdict(size, previous, 0.0) == FAILED:
                return None
            previous = size
        return None

    def _stay_on_planes(self, grid: Grid, guess: Array, step: Array, tangent: Array) -> None:
        """Rounding must not lift an orbit off an invariant plane."""
        for i in np.flatnonzero(~self.values(guess).any(axis=0)):
            for vector, level in (
                (step, 1e-12),
                (tangent, 1e-10 * abs(tangent[-self.s :] / grid.scale[self.n :]).max()),
            ):
                if abs(self.values(vector)[:, i]).max() < level * grid.scale[i]:
                    self.values(vector)[:, i] = 0

    def unchart(self, signs: Array, values: Array) -> Array:
        """The independent states from values (..., n) that may be logarithms."""
        return np.where(signs != 0, signs * np.exp(np.minimum(values, 700)), values)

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
