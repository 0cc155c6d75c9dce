"""A right-hand side with a sparse Jacobian: the user's own, an exact one from formulas, or coloured differences."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
import scipy

from continuation.arrays import Array, Matrix
from continuation.equations.base import Equations
from continuation.equations.symbolic import SymbolicEquations, compile_expressions
from continuation.errors import ModelError
from continuation.formulas.calculus import ONE, Calculus

DENSE_STATES = 100  # up to here every model takes the dense path, and its cycles can be followed
DENSE_FORMULAS = 200  # and up to here a model given by formulas, which did not ask for the sparse one
STEP = 1e-3  # of fourth-order differences, relative to a state's size: balances rounding against truncation


def slope(function: Callable[[float], Any], step: float = STEP) -> Any:
    """The derivative at 0 of a function with array or matrix values; one-sided at the edge of its domain."""
    with np.errstate(all="ignore"):
        ahead, behind = ([function(side * step), function(2 * side * step)] for side in (1, -1))
        result = (8 * (ahead[0] - behind[0]) - (ahead[1] - behind[1])) / (12 * step)
        if scipy.sparse.issparse(result) or np.isfinite(result).all():
            return result
        centre = function(0.0)
        for short in (0.01 * step, -0.01 * step):
            one_sided = (4 * (function(short) - centre) - (function(2 * short) - centre)) / (2 * short)
            result = np.where(np.isfinite(result), result, one_sided)
    return result


class SparseRates:
    """f and f_x as functions of a point [x, p], where p holds all parameters. Give the Jacobian, or its pattern."""

    def __init__(
        self,
        rates: Callable[[Array], Array],
        size: int,
        *,
        jacobian: Callable[[Array], Matrix] | None = None,
        sparsity: Any = None,
    ) -> None:
        self.rates, self.size, self._jacobian = rates, size, jacobian
        self.exact = jacobian is not None
        if jacobian is None:
            self._pattern = self._square("sparsity", sparsity)
            self._pattern.eliminate_zeros()
            self._colours = colour_columns(self._pattern)

    def _square(self, what: str, matrix: Any) -> Matrix:
        shape = f"{self.size} x {self.size}"
        try:
            converted = scipy.sparse.csc_array(matrix, dtype=float, copy=True)
        except (TypeError, ValueError):
            raise ModelError(f"{what} must be a {shape} sparse matrix, not {type(matrix).__name__}") from None
        if converted.shape != (self.size, self.size):
            raise ModelError(f"{what} must be {shape}, a row and a column for each state, not {converted.shape}")
        converted.sum_duplicates()
        return converted

    def jacobian(self, point: Array, sizes: Array) -> Matrix:
        """f_x by columns. Differences take their steps from the states' typical `sizes`."""
        if self._jacobian is not None:
            return self._square("the Jacobian", self._jacobian(point))
        matrix = self._pattern.copy()
        columns = np.repeat(np.arange(self.size), np.diff(matrix.indptr))
        steps = 2.0 ** np.round(np.log2(STEP * sizes))  # powers of two are added to x almost without rounding
        colours = self._colours[columns]
        groups = np.split(np.argsort(colours, kind="stable"), np.cumsum(np.bincount(colours))[:-1])
        for colour, entries in enumerate(groups):
            change = self.along(point, steps * (self._colours == colour), 1.0)
            matrix.data[entries] = change[matrix.indices[entries]] / steps[columns[entries]]
        return matrix

    def along(self, point: Array, direction: Array, step: float = STEP) -> Array:
        """f_x direction, from values of f alone."""
        direction = np.pad(direction, (0, len(point) - self.size))
        return slope(lambda s: self.rates(point + s * direction), step)


def colour_columns(pattern: Matrix) -> Array:
    """Columns of one colour share no row, so one difference of f gives them all (Curtis, Powell and Reid)."""
    rows, starts = pattern.indices.tolist(), pattern.indptr.tolist()
    taken = [0] * pattern.shape[0]  # in each row, a bit for every colour that it has met
    colours = []
    for start, stop in pairwise(starts):
        barred = 0
        for row in rows[start:stop]:
            barred |= taken[row]
        lowest_free = ~barred & (barred + 1)
        for row in rows[start:stop]:
            taken[row] |= lowest_free
        colours.append(lowest_free.bit_length() - 1)
    return np.array(colours)


def sparse_rates(equations: Equations) -> SparseRates | None:
    """The sparse form of the equations, if they are large and have one."""
    if isinstance(equations, SymbolicEquations) and equations.size > DENSE_FORMULAS:
        return equations.once("sparse", lambda: _from_formulas(equations))
    return equations.sparse


def _from_formulas(equations: SymbolicEquations) -> SparseRates | None:
    n, place = equations.size, {state: j for j, state in enumerate(equations.states)}
    used = [sorted(place[symbol] for symbol in rate.free_symbols if symbol in place) for rate in equations.expressions]
    starts = np.cumsum([0, *map(len, used)])
    if not 0 < starts[-1] <= n * n / 10:
        return None
    calculus = Calculus()
    partials = [calculus.along({state: ONE}) for state in equations.states]
    hidden = map(calculus.hide, equations.expressions)
    entries = calculus.write_out(partials[j](rate) for rate, row in zip(hidden, used, strict=True) for j in row)
    values = compile_expressions(equations.states + equations.parameters, entries)
    columns = np.array([j for row in used for j in row])

    def jacobian(point: Array) -> Matrix:
        return scipy.sparse.csr_array((values(point), columns, starts), shape=(n, n))

    return SparseRates(equations.rates(), n, jacobian=jacobian)
