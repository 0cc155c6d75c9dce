"""The branches that leave a multiple branch point, where f_x has m > 1 null vectors V besides the known tangent t.

On them z = z0 + s t + V a + w, with w outside the null space, and the branching equations are

    f(z) = 0,    |a| = r

for a small r. Holding |a| removes the known branch. No term is dropped, since in a ring of N cells the first one that
selects the branches may be of order N - 1. Newton's method starts from each axis of symmetry of the null space, along
which a branch is sure to leave (Golubitsky, Stewart and Schaeffer, Singularities and Groups II), and from between them.
"""

from typing import NamedTuple

import numpy as np

from continuation.arrays import Array
from continuation.equilibria.points.branch_points import Junction

RADII = 3.1e-2, 3.1e-3, 0.09  # scaled; the small one for branches that soon turn, the large one for high orders
LAST_RESORTS = 0.2, 0.4
ITERATIONS = 30
ISOLATED = 1e-11  # least singular value of the scaled equations at a root that is told from its neighbours
MOST_AXES = 200


class Roots(NamedTuple):
    points: Array  # (roots, n + 1) that are isolated
    is_level: bool  # whether all others have the branch point's own parameter value


def branching_roots(junction: Junction, tangent: Array) -> Roots:
    weights = junction.weights
    along = tangent * weights / np.linalg.norm(tangent * weights)
    kernel = np.linalg.svd(junction.null - np.outer(junction.null @ along, along))[2][: junction.deficiency]
    mixtures = np.random.default_rng(0).normal(size=(16 * min(len(kernel) + 1, 6), len(kernel)))
    starts = np.concatenate([_axes(junction) * weights @ kernel.T, mixtures])
    starts /= np.linalg.norm(starts, axis=1, keepdims=True)
    found, level = [], True
    for radius in RADII + LAST_RESORTS:
        offsets, least = _solved(junction, kernel, radius * starts @ kernel, radius)
        isolated = least > max(ISOLATED, junction.field.noise)
        found += _distinct(offsets[isolated], 1e-3 * radius)
        level &= bool(len(offsets) and abs(offsets[:, -1]).max() < 1e-8)
        if (found and radius in (RADII[-1], *LAST_RESORTS)) or (level and not found):
            break
    return Roots(junction.z + np.reshape(found, (-1, len(weights))) / weights, level)


def _axes(junction: Junction) -> Array:
    """Null vectors of f_x with much symmetry: the projections of single states, of pairs, and of ever more cells.

    The projection commutes with every permutation and sign change, so they keep the symmetry of what is projected.
    """
    field = junction.field
    mixtures = np.linalg.svd(junction.null[:, -1:].T)[2][1:]  # that leave the parameter alone
    basis = np.linalg.qr(field.lift((mixtures @ junction.null / junction.weights)[:, :-1], direction=True).T)[0]
    shares = np.linalg.norm(basis, axis=1)
    cells = basis[abs(shares - shares.max()) < 1e-6]
    axes = np.concatenate([cells, cells.cumsum(axis=0), cells[0] + cells, cells[0] - cells])
    lengths = np.linalg.norm(axes, axis=1, keepdims=True)
    axes = (axes / np.maximum(lengths, 1e-300))[lengths[:, 0] > 1e-6]
    axes = np.array(_distinct(np.concatenate([axes, -axes]), 1e-6)[:MOST_AXES]) @ basis.T
    return np.column_stack([axes[:, field.kept], np.zeros(len(axes))])


def _solved(junction: Junction, kernel: Array, offsets: Array, radius: float) -> tuple[Array, Array]:
    """The scaled z - z0 of the starts that converge, and the least singular value at each.

    Steps are by least squares, so that they stay on an axis of symmetry even where rounding alone selects it.
    """
    field, weights, sizes = junction.field, junction.weights, junction.sizes
    least, active = np.full(len(offsets), np.nan), np.arange(len(offsets))
    for _ in range(ITERATIONS):
        with np.errstate(all="ignore"):
            rates, jacobians = field.jet(junction.z + offsets[active] / weights)
        a = offsets[active] @ kernel.T
        length = np.linalg.norm(a, axis=1, keepdims=True)
        matrices = np.concatenate([jacobians / weights / sizes[:, None], (a / length @ kernel)[:, None]], axis=1)
        residuals = np.concatenate([rates / sizes, length - radius], axis=1)
        usable = np.isfinite(matrices).all(axis=(1, 2)) & np.isfinite(residuals).all(axis=1)
        usable &= abs(offsets[active]).max(axis=1) < 1
        if not len(active := active[usable]):
            break
        left, singular, right = np.linalg.svd(matrices[usable])
        parts = (residuals[usable, None] @ left)[:, 0]
        done = abs(parts).max(axis=1) < 1e-14
        steps = ((parts * singular / (singular**2 + ISOLATED**2))[:, None] @ right)[:, 0]
        turn = np.linalg.norm(steps @ kernel.T, axis=1, keepdims=True) / radius
        offsets[active] -= steps * 0.3 / np.maximum(turn, 0.3)
        least[active[done]] = singular[done, -1]
        active = active[~done]
    return offsets[least >= 0], least[least >= 0]


def _distinct(rows: Array, gap: float) -> list[Array]:
    kept = []
    while len(rows):
        kept.append(rows[0])
        rows = rows[abs(rows - rows[0]).max(axis=1) > gap]
    return kept
