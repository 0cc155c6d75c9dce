"""Branch points of equilibria: whether branches really meet, and in which directions they leave."""

import numpy as np

from continuation.arrays import Array
from continuation.model.field import Field

SINGULAR = 1e-6  # scaled singular value: Newton's method leaves less at a double root
DEFINITE = 1e-9  # ratio of a quadratic form's eigenvalues, below which rounding may decide its sign


class Junction:
    """The null spaces of f_z at a supposed branch point, in scaled variables."""

    least = 1.0  # the smallest singular value, where it is known
    rounding = 0.0  # how far in the parameter the rounding of f may move the point, if that is worth counting

    def __init__(self, field: Field, z: Array, weights: Array) -> None:
        self.field, self.z, self.weights = field, z, weights
        offsets = np.sin(np.outer([0, 1.0, -1.0, 2.3, -2.3], np.arange(len(z)) * 1.7 + 1)) * 0.1 / weights
        values, jacobians = field.jet(z + offsets)
        reach = np.maximum(abs(z), 1 / weights)
        # An equation's size is that of its terms nearby, since at the point itself its whole row may vanish.
        sizes = np.nan_to_num(abs(jacobians) @ reach, posinf=0).max(axis=0)
        self.sizes = np.where(sizes > 0, sizes, 1.0)
        self.residual = values[0] / self.sizes
        left, singular, right = np.linalg.svd(jacobians[0] / weights / self.sizes[:, None])
        self.deficiency = max(1, int((singular < 1e3 * singular[-1] + 1e-12).sum() if singular[-1] < SINGULAR else 1))
        self.deficiency = min(self.deficiency, max(1, int((singular < 1e-5).sum())))
        self.least = singular.item(-1)
        self.left = left[:, -self.deficiency :].T
        self.null = right[-self.deficiency - 1 :]

    def is_exact(self) -> bool:
        """False where two branches only pass close by: f then stays above its rounding between them."""
        return bool(abs(self.left @ self.residual).max() < 2e-14)

    def is_isolated(self) -> bool:
        """Whether the quadratic bifurcation equation has no real root, so that no branch passes, as in x^2 + p^2."""
        if self.deficiency > 1:
            return False
        left = self.left[0] / self.sizes
        form = [left @ self.field.curvature(self.z, v / self.weights) / self.weights @ self.null.T for v in self.null]
        return bool(np.linalg.det(form) > DEFINITE * np.square(form).sum())

    def other_tangent(self, tangent: Array) -> Array | None:
        """At a simple point, the second root of the quadratic bifurcation equation; the first is the given tangent."""
        own = self.null @ (tangent * self.weights)
        own /= np.linalg.norm(own)
        along, across = own @ self.null, np.array([-own[1], own[0]]) @ self.null
        with np.errstate(invalid="ignore"):
            form = (self.left[0] / self.sizes) @ self.field.curvature(self.z, across / self.weights) / self.weights
        if not np.isfinite(form).all():
            return None
        other = (form @ across) * along - 2 * (form @ along) * across
        size = np.linalg.norm(other)
        return other / size if size > 1e-9 else None

    def shape(self, tangent: Array) -> str:
        if self.deficiency > 1:
            return "multiple"
        other = self.other_tangent(tangent)
        if other is None:
            return "degenerate"
        own = tangent * self.weights
        slowest = min(abs(other[-1]), abs(own[-1]) / np.linalg.norm(own))
        return "pitchfork" if slowest < max(1e-6, self.field.noise**0.4) else "transcritical"

    def departures(self, tangent: Array) -> Array:
        """Scaled unit directions in which another branch may leave."""
        other = self.other_tangent(tangent) if self.deficiency == 1 else None
        if other is not None:
            return np.array([other, -other])
        mixtures = np.random.default_rng(0).normal(size=(16 * len(self.null), len(self.null)))
        directions = mixtures @ self.null
        return directions / np.linalg.norm(directions, axis=1, keepdims=True)
