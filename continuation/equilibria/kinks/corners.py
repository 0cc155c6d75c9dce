"""Where equilibria meet switching surfaces: the point, and the branches that leave it.

Near such a corner f is piecewise linear. Each piece has one line of solutions, f_z t = 0, and a half of that line is a
branch if it points into the piece: side_j g_j,z t >= 0 for every surface j through the corner.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from continuation.arrays import Array
from continuation.kinds import Kind
from continuation.structure.switches import Piece, Switches

ON_SURFACE = 1e-10  # scaled distance
PARALLEL = 1e-8  # a smaller slope of a unit direction counts as zero
SMALL_JUMP = 1e-4  # of f beside its terms; pieces with rounded constants meet no better
MOST_LISTED = 8  # surfaces through one corner up to which every piece is tried


class Ray(NamedTuple):
    direction: Array  # scaled, of unit length
    f_z: Array

    @property
    def heading(self) -> int:
        """Whether the parameter rises (1), falls (-1) or stands still."""
        slope = self.direction.item(-1)
        return (slope > PARALLEL) - (slope < -PARALLEL)

    @property
    def growth(self) -> tuple[int, bool]:
        """The number of unstable eigenvalues, and whether all are stable."""
        values = np.linalg.eigvals(self.f_z[:, :-1])
        noise = 1e-12 * abs(values).max()
        return int((values.real > noise).sum()), bool((values.real < -noise).all())


def distances(piece: Piece, weights: Array) -> Array:
    """From each surface: signed, scaled and to first order. Infinite where g is flat or undefined."""
    slopes = np.linalg.norm(piece.g_z / weights, axis=1)
    known = (slopes > 0) & np.isfinite(piece.g + slopes)
    return np.where(known, piece.g / np.where(known, slopes, 1), np.where(piece.g < 0, -np.inf, np.inf))


def sides_of(piece: Piece, weights: Array, margin: float | Array = ON_SURFACE) -> Array:
    gaps = distances(piece, weights)
    return np.sign(gaps) * ((abs(gaps) > margin) & np.isfinite(piece.g) & (piece.g != 0))


def null_direction(f_z: Array, weights: Array) -> Array:
    scaled = f_z / weights
    null = np.linalg.svd(scaled / np.maximum(abs(scaled).max(axis=1, keepdims=True), 1e-300))[2][-1]
    return np.where(abs(null) < 1e-14, 0, null)


def meet_surface(switches: Switches, guess: Array, weights: Array, surface: int, sides: Array | None) -> Array | None:
    """Newton's method for f = 0 and g = 0 in one piece."""
    z, previous = guess, np.inf
    for _ in range(12):
        piece = switches.piece(z, sides)
        matrix = np.vstack([piece.f_z, piece.g_z[surface]]) / weights
        residual, sizes = np.append(piece.f, piece.g[surface]), abs(matrix).max(axis=1)
        if not (np.isfinite(residual + sizes).all() and sizes.all()):
            return None
        try:
            change = np.linalg.solve(matrix / sizes[:, None], residual / sizes)
        except np.linalg.LinAlgError:
            return None
        z, size = z - change / weights, abs(change).max()
        if size < 1e-11:
            isolated = np.linalg.cond(matrix / sizes[:, None]) < 1e12
            return np.where(abs(z * weights) < 1e-14, 0, z) if isolated else None
        if not size < min(previous, 3):
            return None
        previous = size
    return None


class Corner:
    def __init__(self, switches: Switches, z: Array, weights: Array) -> None:
        self.switches, self.z, self.weights = switches, z, weights
        self._surfaces = np.flatnonzero(abs(distances(switches.piece(z), weights)) <= 10 * ON_SURFACE)

    @cached_property
    def rays(self) -> list[Ray]:
        """The half-branches that leave, in an order that does not depend on how the corner was reached."""
        found: list[Ray] = []
        for ray in self._listed() if len(self._surfaces) <= MOST_LISTED else self._sought():
            if not any(abs(ray.direction - other.direction).max() < 1e-7 for other in found):
                found.append(ray)
        return found

    def _line(self, signs: Array) -> tuple[Ray, Array] | None:
        """One half of a piece's line, and its slopes into the piece. None if the corner does not solve that piece."""
        sides = np.zeros(self.switches.count)
        sides[self._surfaces] = signs
        piece = self.switches.piece(self.z, sides)
        terms, normals = abs(piece.f_z) @ (1 / self.weights), piece.g_z[self._surfaces] / self.weights
        if not (np.isfinite(terms).all() and (abs(piece.f) <= SMALL_JUMP * terms).all()):
            return None
        null = null_direction(piece.f_z, self.weights)
        return Ray(null, piece.f_z), signs * (normals @ null) / np.maximum(np.linalg.norm(normals, axis=1), 1e-300)

    def _listed(self) -> Iterator[Ray]:
        for signs in product((1.0, -1.0), repeat=len(self._surfaces)):
            if line := self._line(np.array(signs)):
                ray, slopes = line
                yield from (Ray(way * ray.direction, ray.f_z) for way in (1, -1) if (way * slopes > -PARALLEL).all())

    def _sought(self) -> Iterator[Ray]:
        """From a fixed set of pieces, cross one surface that the line violates at a time (Murty's rule)."""
        count = len(self._surfaces)
        starts = np.vstack([np.ones(count), -np.ones(count), np.random.default_rng(0).choice([1.0, -1.0], (14, count))])
        for start, heading in product(starts, (1, -1)):
            signs = start.copy()
            for _ in range(4 * count):
                if (line := self._line(signs)) is None:
                    break
                ray, slopes = line
                way = heading * (ray.heading or 1)
                if not (violated := way * slopes <= -PARALLEL).any():
                    yield Ray(way * ray.direction, ray.f_z)
                    break
                signs[violated.argmax()] *= -1

    @property
    def error(self) -> float:
        """In the parameter."""
        return 1e-13 / self.weights.item(-1) + 1e-15 * abs(self.z.item(-1))

    @property
    def is_smooth(self) -> bool:
        """Whether one branch passes through, with the same f_z on both sides."""
        if len(self.rays) != 2:
            return False
        one, other = (ray.f_z / self.weights for ray in self.rays)
        return bool((abs(one - other).sum(axis=1) <= PARALLEL * abs(one).sum(axis=1)).all())

    def along(self, direction: Array) -> int | None:
        """The ray with this scaled direction."""
        return next((i for i, ray in enumerate(self.rays) if abs(ray.direction - direction).max() < 1e-6), None)

    def partner(self, arriving: int) -> Ray | None:
        """The ray that makes one branch with this one. Straight lines pair first, then opposite headings."""
        rays = self.rays
        if len(rays) == 2:
            return rays[1 - arriving]
        if (straight := self.along(-rays[arriving].direction)) is not None:
            return rays[straight]
        single = [i for i, ray in enumerate(rays) if self.along(-ray.direction) is None]
        falling, rising = ([i for i in single if rays[i].heading == heading] for heading in (-1, 1))
        pairs = dict(zip(falling, rising, strict=False)) | dict(zip(rising, falling, strict=False))
        return rays[pairs[arriving]] if arriving in pairs else None

    def classified(self) -> tuple[Kind, str] | None:
        """Its kind and detail; None for a mere bend."""
        if len(self.rays) != 2:
            return (Kind.BP, "corner") if len(self.rays) > 2 else None
        below, above = sorted(self.rays, key=lambda ray: ray.heading)
        if below.heading * above.heading > 0:
            return Kind.LP, "corner"
        if not self.switches.field.model.dynamic or below.growth == above.growth:
            return None
        return Kind.BC, f"unstable eigenvalues: {below.growth[0]} below, {above.growth[0]} above"
