"""A large model prepared for one run: sparse derivatives, and the typical sizes of its states."""

import itertools

import numpy as np
import scipy

from continuation.arrays import EPS, Array, Matrix
from continuation.equations.sparse_rates import STEP, SparseRates, slope, sparse_rates
from continuation.errors import ModelError
from continuation.linalg.sparse import Bordered, Factors, scaled, with_mirror_images
from continuation.model.field import LARGEST_DENSE, Field, Ranges
from continuation.model.model import Model


class SparseField(Field):
    """Its matrices are sparse, and z is a single point. Differences step in proportion to `sizes`, which a system sets.

    Neighbouring values of one unknown function share a size, or those near a zero of it would seem tiny.
    `families` labels them.
    """

    def __init__(self, model: Model, ranges: Ranges, anchor: Array, source: SparseRates) -> None:
        super().__init__(model, ranges, anchor, ((), np.empty((0, len(anchor)))))
        self.source = source
        self.sizes = np.full(self.n, abs(anchor).max() or 1.0)
        self.families = np.arange(self.n)
        self._ripple = np.random.default_rng(0).uniform(0.5, 1.0, self.n)
        z = self._generic_point()
        self.families = _families(self.state_jacobian(z))
        self.sizes = self.typical_sizes(np.append(anchor, z[-1]))

    def _generic_point(self) -> Array:
        """Near the start, but with none of its zeros or symmetries."""
        p = np.clip(self.defaults, self.lower, self.upper)
        p += 0.0137 * ((self.lower + 0.618 * (self.upper - self.lower)) - p)
        return np.append(self.anchor + 0.03 * self._ripple * np.where(self.anchor, self.anchor, self.sizes), p)

    def rates(self, z: Array) -> Array:
        with np.errstate(all="ignore"):
            return self.source.rates(self.inputs_at(z))

    def state_jacobian(self, z: Array, coarseness: float = 1.0) -> Matrix:
        with np.errstate(all="ignore"):
            return self.source.jacobian(self.inputs_at(z), coarseness * self.reach(z)[:-1])

    def reach(self, z: Array) -> Array:
        """The changes in z over which f is taken to be smooth."""
        scale = self.parameter_scale(0, z[-1])
        return np.append(np.maximum(abs(z[:-1]), self.sizes), min(scale, max(abs(z[-1]), 0.01 * scale)))

    def jacobian(self, z: Array) -> Matrix:
        """f_z, (n, n + 1)"""
        along_parameter = np.zeros_like(z)
        along_parameter[-1] = 1
        column = slope(lambda s: self.rates(z + s * along_parameter), STEP * self.reach(z)[-1])
        return scipy.sparse.hstack([self.state_jacobian(z), scipy.sparse.csc_array(column[:, None])], format="csc")

    def bordered(self, z: Array, weights: Array, normal: Array) -> Bordered | None:
        """[f_z; normal] in scaled variables, unless it is singular or not finite."""
        jacobian = scaled(self.jacobian(z), np.ones(self.n), 1 / weights)
        if not np.isfinite(jacobian.data).all():
            return None
        matrix = Bordered(jacobian, normal / weights)
        return matrix if 0 < abs(matrix.schur) < np.inf else None

    def breaks_down(self, z: Array, direction: Array) -> bool:
        return not np.isfinite(self.rates(z + 1e-4 * direction)).all()

    def curvature(self, z: Array, direction: Array, step: float = 4 * STEP) -> Matrix:
        length = abs(direction / self.reach(z)).max() or 1.0
        return slope(lambda s: self.jacobian(z + s * direction), step / length)

    def form(self, z: Array, *vectors: Array, step: float = 4 * STEP) -> Array:
        """D^j f(v_1, ..., v_j) in the states for complex vectors: central differences, extrapolated to fourth order."""
        total, reach, order = np.zeros(self.n, dtype=complex), self.reach(z)[:-1], len(vectors)
        for parts in itertools.product((0, 1), repeat=order):
            real = np.array([v.imag if part else v.real for v, part in zip(vectors, parts, strict=True)])
            lengths = abs(real / reach).max(axis=1)
            if not lengths.all():
                continue
            for h, weight in ((step, 4 / 3), (2 * step, -1 / 3)):
                for signs in itertools.product((1, -1), repeat=order):
                    values = self.rates(z + np.append((h * np.array(signs) / lengths) @ real, 0.0))
                    total += 1j ** sum(parts) * weight * np.prod(signs * lengths) / (2 * h) ** order * values
        return total

    def pooled(self, x: Array) -> Array:
        """For each state, the largest magnitude in its family."""
        largest = np.zeros(self.families.max() + 1)
        np.maximum.at(largest, self.families, abs(x))
        return largest[self.families]

    def typical_sizes(self, z: Array) -> Array:
        """The size of each family, but not far below what its neighbours drive it to."""
        sizes, coupling = self.pooled(z[:-1]), abs(self.state_jacobian(z))
        own, top = coupling.diagonal(), sizes.max() or self.sizes.max()
        driven = np.nan_to_num((coupling @ sizes - own * sizes) / np.where(own > 0, own, np.inf))
        sizes = self.pooled(np.maximum(sizes, 0.1 * np.minimum(driven, top)))
        return np.where(sizes > 1e-12 * top, sizes, top)

    def check_jacobian(self) -> None:
        """A wrong Jacobian, or a pattern that lacks an entry, would silently give wrong eigenvalues."""
        z = self._generic_point()
        direction, matrix = self.sizes * (4 * self._ripple - 3), self.state_jacobian(z)
        fine, coarse = (self.source.along(self.inputs_at(z), direction, step) for step in (STEP / 8, STEP))
        slack = 1e-9 * (abs(matrix) @ self.reach(z)[:-1]) + 1e-10 * abs(self.rates(z)) + 10 * abs(fine - coarse)
        wrong = np.flatnonzero(abs(matrix @ direction - fine) > slack)
        if len(wrong) > 0.002 * self.n or (len(wrong) and not self._has_corner(z, direction, wrong)):
            fault = "the Jacobian disagrees with the function" if self.source.exact else "`sparsity` lacks an entry"
            others = f" and {len(wrong) - 1} more" if len(wrong) > 1 else ""
            raise ModelError(f"{fault} in row {wrong[0]} (the equation for {self.model.states[wrong[0]]}){others}")

    def _has_corner(self, z: Array, direction: Array, rows: Array) -> bool:
        """Whether f bends so sharply in these rows that its differences say nothing."""
        step = np.append(STEP / 8 * direction, 0.0)
        before, here, after = (self.rates(z + side * step)[rows] for side in (-1, 0, 1))
        return bool((abs(before - 2 * here + after) > 0.01 * abs(after - before)).all())

    def is_always_singular(self) -> bool:
        """Whether f_x is singular at a generic point, as it is when the model conserves a total."""
        matrix = scaled(self.state_jacobian(self._generic_point()), np.ones(self.n), self.sizes)
        if not np.isfinite(matrix.data).all():
            return False
        factors, vector = Factors(matrix), self._ripple
        for _ in range(2):
            vector = factors.lu.solve(vector / np.linalg.norm(vector))
        return bool(1 / np.linalg.norm(vector) < (4 * EPS if self.source.exact else 1e-13))


def sparse_field(model: Model, ranges: Ranges, anchor: Array) -> SparseField | None:
    """None if the model is small, or needs the dense field, which alone can remove conservation laws."""
    source = sparse_rates(model.equations)
    if source is None:
        return None
    field = SparseField(model, ranges, anchor, source)
    if model.equations.sparse is not None:
        field.check_jacobian()
    if not field.is_always_singular():
        return field
    if field.n > LARGEST_DENSE:
        raise ModelError(
            f"the Jacobian is singular everywhere, as when a total is conserved; beyond {LARGEST_DENSE} states, "
            f"replace one equation by the condition that fixes the total, and pass dynamic=False"
        )
    return None


def _families(jacobian: Matrix) -> Array:
    """States that feed each other about equally, as diffusion makes them do, are in the same units."""
    entries, mirrored = with_mirror_images(jacobian)
    alike = (
        (entries.data * mirrored > 0)
        & (abs(entries.data) < 5 * abs(mirrored))
        & (abs(mirrored) < 5 * abs(entries.data))
    )
    places = entries.row[alike], entries.col[alike]
    links = scipy.sparse.coo_array((np.ones(alike.sum()), places), shape=jacobian.shape)
    return scipy.sparse.csgraph.connected_components(links, directed=False)[1]
