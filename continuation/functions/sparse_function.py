"""The equations of a large Python function that comes with a sparse Jacobian or its pattern."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from continuation.arrays import Array, Matrix
from continuation.equations.differences import BEST_NOISE, DifferenceEquations
from continuation.equations.sparse_rates import DENSE_STATES, SparseRates
from continuation.functions.calling import NumericFunction


@dataclass(frozen=True)
class _Jacobian:
    """The user's Jacobian as it is returned; NaN outside its domain."""

    given: NumericFunction

    def __call__(self, point: Array) -> Matrix:
        try:
            return self.given.as_returned(point, self.given.time)
        except (ArithmeticError, ValueError):
            return np.nan * scipy.sparse.eye_array(self.given.shape[0])


def sparse_equations(
    function: NumericFunction, jacobian: NumericFunction | None, sparsity: Any, reference: Array, sample: Array
) -> DifferenceEquations | None:
    """None if the model is small or has no sparse form. `reference` is the start [x, p]; f is defined at `sample`."""
    size = function.shape[0]
    if size <= DENSE_STATES:
        return None
    if jacobian is not None and scipy.sparse.issparse(jacobian.as_returned(sample, jacobian.time)):
        source = SparseRates(function, size, jacobian=_Jacobian(jacobian))
    elif sparsity is not None:
        source = SparseRates(function, size, sparsity=sparsity)
    else:
        return None
    equations = DifferenceEquations(function, size, np.where(reference == 0, 1, abs(reference)), BEST_NOISE, jacobian)
    equations.sparse = source
    return equations
