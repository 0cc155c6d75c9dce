"""The oscillations that are born where symmetry makes several pairs of eigenvalues cross together.

A family leaves along each eigenvector q that its symmetry singles out: g q = e^(i theta) q for some elements g, and no
other eigenvector does the same (the equivariant Hopf theorem). In a ring, the rotations single out the travelling
waves, and the reflections the standing ones.
"""

import numpy as np

from continuation.arrays import Array
from continuation.solutions.point import Point
from continuation.structure.symmetry import Symmetry

MOST_ELEMENTS, MOST_SPACES = 720, 40


def waves(symmetry: Symmetry, hopf: Point) -> list[Array]:
    """One complex eigenvector, over all of the user's states, for each kind of wave."""
    assert hopf.omega is not None and hopf.eigenvalues is not None and hopf.scales is not None
    field, x = symmetry.field, np.array(list(hopf.state.values()))
    count = int((abs(hopf.eigenvalues - 1j * hopf.omega) < 1e-6 * hopf.omega).sum())
    if count < 2:
        return []
    sizes = hopf.scales[field.kept]
    jacobian = field.jet(np.append(x[field.kept], [hopf.parameters[name] for name in field.ranges]))[1][:, :-1]
    null = np.linalg.svd(jacobian * sizes / sizes[:, None] - 1j * hopf.omega * np.eye(field.n))[2][-count:].conj()
    spaces = [np.linalg.qr(field.lift(null * sizes, direction=True).T)[0].T]
    seen: list[Array] = []
    elements = symmetry.fixing(x, MOST_ELEMENTS)
    for space in spaces:  # each has orthonormal rows
        for g in elements if len(space) > 1 else ():
            for part in _eigenspaces(space, g(space)):
                shape = _shape(part)
                if len(spaces) < MOST_SPACES and not any(abs(shape - other).max() < 1e-6 for other in seen):
                    seen.append(shape)
                    spaces.append(part)
    return [space[0] for space in spaces if len(space) == 1]


def _eigenspaces(space: Array, image: Array) -> list[Array]:
    """The proper parts of a space that an element only multiplies by a phase."""
    phases = np.linalg.eigvals(image @ space.conj().T)
    parts = []
    for k, phase in enumerate(phases):
        if abs(abs(phase) - 1) < 1e-6 and (abs(phases[:k] - phase) > 1e-6).all():
            left, singular, _ = np.linalg.svd(image - phase * space, full_matrices=False)
            parts.append(left[:, singular < 1e-6].conj().T @ space)
    return [part for part in parts if 0 < len(part) < len(space)]


def _shape(space: Array) -> Array:
    """The entries of its projection, in an order that no permutation of the states changes."""
    projection = space.conj().T @ space
    return np.sort((projection.real + 0.618 * projection.imag).ravel())
