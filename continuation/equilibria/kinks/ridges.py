"""Equilibria that lie within switching surfaces all along their branch, as a silent network does at any gain.

No one Jacobian decides their stability. They are unstable if some piece has a positive eigenvalue whose vector points
into that piece; and where such an eigenvalue is zero, half of a branch leaves along its vector.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from continuation.arrays import Array
from continuation.equilibria.kinks.corners import PARALLEL, sides_of
from continuation.solver.node import Node
from continuation.structure.switches import Switches

MOST_LISTED = 4  # surfaces up to which every piece is tried


class Ridge:
    """The pieces that meet at z, in the surfaces that hold the scaled unit direction."""

    def __init__(self, switches: Switches, z: Array, weights: Array, direction: Array | None = None) -> None:
        self.switches, self.z, self.weights = switches, z, weights
        piece = switches.piece(z)
        normals = piece.g_z / weights
        within = (sides_of(piece, weights) == 0) & normals[:, :-1].any(axis=1)
        if direction is not None and within.any():
            within &= abs(normals @ direction) < PARALLEL * np.linalg.norm(normals, axis=1)
        self.surfaces = np.flatnonzero(within)

    @classmethod
    def at(cls, switches: Switches, node: Node) -> "Ridge":
        return cls(switches, node.u, node.weights, node.direction * node.weights)

    def _modes(self) -> Iterator[tuple[complex, Array | None]]:
        """Each piece's eigenvalues, with the scaled vector of any real one that points into the piece."""
        count, weights = len(self.surfaces), self.weights[:-1]
        sides = np.zeros(self.switches.count)
        for signs in product((1.0, -1.0), repeat=count) if 0 < count <= MOST_LISTED else (1.0, -1.0)[:count]:
            sides[self.surfaces] = signs
            piece = self.switches.piece(self.z, sides)
            if not np.isfinite(piece.f_z).all():
                continue
            values, vectors = np.linalg.eig(weights[:, None] * piece.f_z[:, :-1] / weights)
            normals = (sides[:, None] * piece.g_z[:, :-1] / weights)[self.surfaces]
            margins = PARALLEL * np.linalg.norm(normals, axis=1)
            for value, vector in zip(values.tolist(), vectors.real.T, strict=True):
                inwards = [v for v in (vector, -vector) if not value.imag and (normals @ v >= -margins).all()]
                yield value, inwards[0] if inwards else None

    def growth(self) -> float:
        """The fastest rate along a line within a piece; -1 if there is no such line."""
        return max((value.real for value, vector in self._modes() if vector is not None), default=-1.0)

    def may_spiral_out(self) -> bool:
        """An unstable focus in one piece may or may not outweigh the others."""
        return any(value.imag and value.real > 0 for value, _ in self._modes())

    def departures(self) -> list[Array]:
        """At a branch point, the scaled vector of the slowest mode and of any that are equal to it by symmetry."""
        modes = [(abs(value), np.append(vector, 0)) for value, vector in self._modes() if vector is not None]
        return [vector for size, vector in modes if size <= 10 * min(size for size, _ in modes)]
