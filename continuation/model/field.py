"""A model prepared for one run: free parameters chosen, the others fixed, conservation laws removed."""

from functools import cache, cached_property

import numpy as np

from continuation.errors import InputError
from continuation.model.conservation import find_laws
from continuation.model.model import Model
from continuation.native import Array

Ranges = dict[str, tuple[float, float]]
LARGEST_DENSE = 2000  # states


@cache
def _parts(order: int) -> tuple[Array, Array]:
    """Every choice of the real (0) or imaginary (1) part of each vector, and its power of i."""
    choices = (np.arange(2**order)[:, None] >> np.arange(order)) & 1
    return choices, 1j ** choices.sum(axis=1)


class Field:
    """f(z) with z = (x, p): n independent states and k free parameters. Conserved totals are those of `anchor`."""

    def __init__(self, model: Model, ranges: Ranges, anchor: Array) -> None:
        self.model, self.ranges, self.anchor = model, ranges, anchor
        names = list(model.parameters)
        self.free = tuple(names.index(name) for name in ranges)
        values = np.array(list(model.parameters.values()), dtype=float)
        self.dependent, self.laws = self._laws(values)
        self.kept = np.delete(np.arange(len(anchor)), self.dependent)
        self.totals = anchor[list(self.dependent)] + self.laws @ anchor[self.kept]
        self.equations = model.equations.reduced(self.dependent, self.laws) if self.dependent else model.equations
        self.n, self.k = len(self.kept), len(self.free)
        self.lower, self.upper = np.array(list(ranges.values()), dtype=float).T.copy()
        self.defaults = values[list(self.free)]
        self.inputs = np.concatenate([np.zeros(self.n), values, self.totals])  # of the native functions
        self.slots = np.array([*range(self.n), *(self.n + i for i in self.free)])  # where z goes in `inputs`

    def _laws(self, values: Array) -> tuple[tuple[int, ...], Array]:
        if len(self.anchor) > LARGEST_DENSE:
            raise InputError(
                f"this needs a dense Jacobian, and so at most {LARGEST_DENSE} states, not {len(self.anchor)}: "
                f"of a larger model only equilibria are followed, given a sparse `jacobian` or `sparsity`"
            )
        return find_laws(self.model.equations, self.free, self.anchor, values)

    @cached_property
    def addresses(self) -> Array:
        """What a kernel needs to call the jet and the curvature."""
        jet, curvature = self.equations.jet(self.free), self.equations.curvature(self.free)
        return np.array([jet.address, jet.data, curvature.address, curvature.data], dtype=np.int64)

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

    def form(self, z: Array, *vectors: Array) -> Array:
        """D^j f(v_1, ..., v_j) in the states, for complex vectors (n,): the sum over their real and imaginary parts."""
        choices, factors = _parts(len(vectors))
        parts = np.array(vectors, dtype=complex).view(float).reshape(len(vectors), self.n, 2)
        directions = parts[np.arange(len(vectors)), :, choices].reshape(len(factors), -1)
        return factors @ self.equations.form(len(vectors))(self._inputs(z, directions))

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
        return np.append(self.anchor[self.kept], self.defaults)

    def in_range(self, u: Array) -> bool:
        """Whether the free parameters, the last entries of u, lie within their ranges."""
        return bool(((self.lower <= u[-self.k :]) & (u[-self.k :] <= self.upper)).all())

    def named_state(self, x: Array) -> dict[str, float]:
        return dict(zip(self.model.states, self.lift(x).tolist(), strict=True))

    def named_parameters(self, p: Array) -> dict[str, float]:
        return {**self.model.parameters, **dict(zip(self.ranges, p.tolist(), strict=True))}

    def place(self, p: Array) -> str:
        return ", ".join(f"{name} = {value:.10g}" for name, value in zip(self.ranges, p, strict=True))
