"""The surfaces g(z) = 0 on which a formula changes from one smooth piece to another.

Each comparison a < b, as in `max`, `min`, `abs` and `if`, has g = a - b. A piece is named by its sides: the sign of
each g, or 0 to leave that comparison to the point.
"""

from typing import NamedTuple

import numpy as np
import symengine as se

from continuation.arrays import Array
from continuation.equations.compiled import Function
from continuation.equations.symbolic import SymbolicEquations, compile_expressions, compile_jet
from continuation.formulas.calculus import ZERO, Calculus, Expression, less, select
from continuation.model.field import Field


class Piece(NamedTuple):
    """At one point, which need not lie within the piece."""

    f: Array  # (n,)
    f_z: Array  # (n, n + k)
    g: Array  # (m,)
    g_z: Array  # (m, n + k)


class Switches:
    """The m surfaces of a field."""

    def __init__(self, field: Field, comparisons: list[Expression]) -> None:
        self.field, self.count, self._comparisons = field, len(comparisons), comparisons

    @property
    def level_function(self) -> Function:
        """[x, p] -> g (m)"""
        equations = self.field.equations

        def build() -> Function:
            levels = [call.args[0] - call.args[1] for call in self._comparisons]
            return compile_expressions(equations.states + equations.parameters, levels)

        return equations.once(("levels", self.field.free), build)

    def piece(self, z: Array, sides: Array | None = None) -> Piece:
        field, n, rows = self.field, self.field.n, self.field.n + self.count
        jet = field.equations.once(("pieces", field.free), self._compile_pieces)
        out = jet(field.inputs_at(z, np.zeros(self.count) if sides is None else sides))
        slopes = out[rows:].reshape(rows, len(z))
        return Piece(out[:n], slopes[:n], out[n:rows], slopes[n:])

    def keeps_plane(self, z: Array, state: int) -> bool:
        """Whether the state's rate vanishes with it in a fixed sample of the pieces, not only in that around z."""
        on_plane = z * (np.arange(len(z)) != state)
        return not any(abs(piece.f[state]) > 0 for piece in self._sampled_pieces(on_plane))

    def driven_sizes(self, z: Array, sizes: Array) -> Array:
        """How far the terms that are switched off at z would drive each state, within the fastest time scale."""
        here, driven = self.piece(z).f_z[:, : len(sizes)], np.zeros(len(sizes))
        for piece in self._sampled_pieces(z):
            jacobian = piece.f_z[:, : len(sizes)]
            if np.isfinite(jacobian).all() and (pace := abs(np.linalg.eigvals(jacobian)).max()) > 0:
                driven = np.maximum(driven, abs(jacobian * (here == 0)) @ sizes / pace)
        return driven

    def _sampled_pieces(self, z: Array) -> list[Piece]:
        signs = np.random.default_rng(0).choice([1.0, -1.0], (min(self.count, 6), self.count))
        return [self.piece(z, sides) for sides in (*signs, *-signs)]

    def _compile_pieces(self) -> Function:
        equations = self.field.equations
        sides = [se.Symbol(f"side {j}") for j in range(self.count)]
        held: dict[Expression, Expression] = {}
        levels = []
        for call, side in zip(self._comparisons, sides, strict=True):
            a, b = (argument.xreplace(held) for argument in call.args)
            held[call] = select(side, less(side, ZERO), se.Function(call.get_name())(a, b))
            levels.append(a - b)
        outputs = [rate.xreplace(held) for rate in equations.expressions] + levels
        variables = equations.states + [equations.parameters[i] for i in self.field.free]
        return compile_jet(equations.states + equations.parameters + sides, outputs, variables)


def switches_of(field: Field) -> Switches | None:
    """None for a smooth model, and for a Python function that could not be traced."""
    equations = field.equations
    if not isinstance(equations, SymbolicEquations):
        return None
    varying = (*field.free, field.clock - field.n) if field.clock else field.free
    comparisons = equations.once(("comparisons", field.free), lambda: _comparisons(equations, varying))
    return Switches(field, comparisons) if comparisons else None


def _comparisons(equations: SymbolicEquations, free: tuple[int, ...]) -> list[Expression]:
    """Those that depend on z, each after any that lie within it."""
    calculus, variables = Calculus(), {*equations.states, *(equations.parameters[i] for i in free)}
    for rate in equations.expressions:
        calculus.hide(rate)
    return [call for call, symbol in calculus.comparisons() if calculus.variables(symbol) & variables]
