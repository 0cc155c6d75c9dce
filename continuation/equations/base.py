"""What the solvers need from a right-hand side f(x, p): its value and derivatives."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from continuation.arrays import EPS, Array
from continuation.equations.compiled import Function

Built = TypeVar("Built")


class Equations(ABC):
    """f: n states, then all parameters -> n rates. Shared by every copy of a model, so each part compiles once.

    `free` holds the positions of k parameters; z is the states followed by those k parameters.
    """

    size: int
    parameter_count: int
    noise: float = EPS  # relative error of a first derivative; more than EPS for finite differences
    sparse: Any = None  # the SparseRates of a large function that came with a sparse Jacobian or its pattern

    def __init__(self) -> None:
        self._built: dict[Hashable, Any] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_built": {}}

    def once(self, key: Hashable, build: Callable[[], Built]) -> Built:
        """What `build` returns, kept for as long as the equations are."""
        if key not in self._built:
            self._built.setdefault(key, build())  # another thread may have been first
        return self._built[key]

    def rates(self) -> Function:
        """[x, p] -> f (n)"""
        return self.form(0)

    def jet(self, free: tuple[int, ...]) -> Function:
        """[x, p] -> f (n), then f_z (n, n + k) by rows"""
        return self.once(("jet", free), lambda: self._jet(free))

    def curvature(self, free: tuple[int, ...]) -> Function:
        """[x, p, v (n + k)] -> the derivative of f_z along v, (n, n + k) by rows"""
        return self.once(("curvature", free), lambda: self._curvature(free))

    def form(self, order: int) -> Function:
        """[x, p, v_1 (n), ..., v_order (n)] -> D^order f(v_1, ..., v_order) (n), derivatives in the states only"""
        return self.once(("form", order), lambda: self._form(order))

    def reduced(self, dependent: tuple[int, ...], laws: Array) -> "Equations":
        """The equations of the states y, given x[dependent] = totals - laws @ y. Totals are new last parameters."""
        return self.once(("reduced", dependent, laws.tobytes()), lambda: self._reduced(dependent, laws))

    def with_spare_parameter(self, place: int) -> "Equations":
        """For equations that have no text: with one more parameter, at this place among them."""
        raise NotImplementedError

    @abstractmethod
    def _jet(self, free: tuple[int, ...]) -> Function: ...

    @abstractmethod
    def _curvature(self, free: tuple[int, ...]) -> Function: ...

    @abstractmethod
    def _form(self, order: int) -> Function: ...

    @abstractmethod
    def _reduced(self, dependent: tuple[int, ...], laws: Array) -> "Equations": ...
