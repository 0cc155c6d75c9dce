"""A model prepared for one run: free parameters chosen, the others fixed, conservation laws removed."""

from functools import cached_property
from typing import Any

import numpy as np

from continuation.errors import InputError
from continuation.model import compiled as names
from continuation.model.conservation import find_laws
from continuation.model.model import Model
from continuation.native import Array
from continuation.native.records import pack

Ranges = dict[str, tuple[float, float]]
LARGEST_DENSE = 2000  # states
HIGHEST_ORDER = 5  # of a derivative, in the second Lyapunov coefficient


class Field:
    """f(z) with z = (x, p): n independent states and k free parameters. Conserved totals are those of `anchor`."""

    def __init__(self, model: Model, ranges: Ranges, anchor: Array) -> None:
        self.model, self.ranges, self.anchor = model, ranges, anchor
        self.parameters = dict(model.parameters.items())
        self.free = tuple(map(list(self.parameters).index, ranges))
        values = list(self.parameters.values())
        self.dependent, self.laws = self._laws(np.array(values))
        kept = [i for i in range(len(anchor)) if i not in self.dependent]
        n = len(kept)
        self.n, self.k = n, len(self.free)
        self.places = np.array([*kept, *self.dependent])  # of the independent states among the user's, then the others
        self.kept = self.places[:n]
        self.totals = anchor[list(self.dependent)] + self.laws @ anchor[kept] if self.dependent else anchor[:0]
        self.equations = model.equations.reduced(self.dependent, self.laws) if self.dependent else model.equations
        table = np.array([*zip(*ranges.values(), strict=True), [values[i] for i in self.free]], float)
        self.lower, self.upper, self.defaults = table[0], table[1], table[2]
        self.inputs = np.array([0.0] * n + values + self.totals.tolist())  # of the native functions
        self.slots = np.array([*range(n), *[n + i for i in self.free]])  # where z goes in `inputs`

    def _laws(self, values: Array) -> tuple[tuple[int, ...], Array]:
        if len(self.anchor) > LARGEST_DENSE:
            raise InputError(
                f"this needs a dense Jacobian, and so at most {LARGEST_DENSE} states, not {len(self.anchor)}: "
                f"of a larger model only equilibria are followed, given a sparse `jacobian` or `sparsity`"
            )
        return find_laws(self.model.equations, self.free, self.anchor, values)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name != "record"}  # it holds addresses

    @cached_property
    def record(self) -> Array:
        """The field as kernels see it."""
        numbers = {names.STATES: self.n, names.ROUGHNESS: self.equations.noise, names.FIXED: len(self.inputs)}
        arrays = {
            names.INPUTS: np.concatenate([self.inputs, np.zeros(HIGHEST_ORDER * self.n + self.k)]),
            names.SLOTS: self.slots[self.n :],
            names.LOWER: self.lower,
            names.UPPER: self.upper,
            names.LAWS: self.laws,
            names.TOTALS: self.totals,
            names.PLACES: self.places,
        }
        return pack(numbers | self._addresses(), arrays)

    def _addresses(self) -> dict[int, float]:
        jet, curvature = self.equations.jet(self.free), self.equations.curvature(self.free)
        return dict(enumerate((jet.address, jet.data, curvature.address, curvature.data), names.JET))

    def with_cubic(self) -> Array:
        """The record, now with the third derivatives, which are compiled only for a Hopf point."""
        record, cubic = self.record, self.equations.form(3)
        record[names.CUBIC], record[names.CUBIC + 1] = cubic.address, cubic.data
        return record

    def _inputs(self, z: Array, direction: Array | None = None) -> Array:
        """Rows of the native functions' inputs, for each z or each direction."""
        size = len(self.inputs)
        rows = z if direction is None or z.ndim > 1 else direction
        inputs = np.empty((*rows.shape[:-1], size if direction is None else size + direction.shape[-1]))
        inputs[..., :size] = self.inputs
        inputs[..., self.slots] = z
        if direction is not None:
            inputs[..., size:] = direction
        return inputs

    def jet(self, z: Array) -> tuple[Array, Array]:
        """(..., n + k) -> f (..., n) and f_z (..., n, n + k)"""
        out = self.equations.jet(self.free)(self._inputs(z))
        return out[..., : self.n], out[..., self.n :].reshape(*z.shape[:-1], self.n, self.n + self.k)

    def curvature(self, z: Array, direction: Array) -> Array:
        """The derivative of f_z along a real direction (..., n + k) -> (..., n, n + k)"""
        out = self.equations.curvature(self.free)(self._inputs(z, direction))
        return out.reshape(*out.shape[:-1], self.n, self.n + self.k)

    def lift(self, x: Array, *, direction: bool = False) -> Array:
        """All of the user's states (..., all) from the independent ones (..., n), for a point or a direction."""
        if not self.dependent:
            return x
        full = np.empty((*x.shape[:-1], len(self.anchor)), dtype=x.dtype)
        full[..., self.kept] = x
        full[..., list(self.dependent)] = (0 if direction else self.totals) - x @ self.laws.T
        return full

    @property
    def origin(self) -> Array:
        """z at the anchor and the model's own parameter values."""
        return np.concatenate([self.anchor[self.kept], self.defaults])

    def named_state(self, x: Array) -> dict[str, float]:
        return dict(zip(self.model.states, self.lift(x).tolist(), strict=True))

    def named_parameters(self, p: Array) -> dict[str, float]:
        return self.parameters | dict(zip(self.ranges, p.tolist(), strict=True))

    def place(self, p: Array) -> str:
        return ", ".join(f"{name} = {value:.10g}" for name, value in zip(self.ranges, p.tolist(), strict=True))
