"""Typical sizes of states and parameters, found from the model so that its units never matter."""

import numpy as np

from continuation.model.field import Field
from continuation.native import Array, kernel

PROBES = 10.0 ** np.arange(-24, 25)
PROBED_STATES = 24  # larger systems take a state that is zero to be as large as the others


@kernel
def parameter_scale(value: float, lower: float, upper: float) -> float:
    """Half the range; less towards the small end of a range that spans decades."""
    half = 0.5 * (upper - lower)
    return min(half, 4 * abs(value)) if lower > 0 or upper < 0 else half


def state_scales(field: Field, z: Array) -> Array:
    """A state's own size, or for one that is zero or incidentally tiny, the change in it that matters."""
    n = field.n
    sizes = abs(z[:n])
    if n > PROBED_STATES:
        return np.where(sizes > 1e-12 * sizes.max(), sizes, sizes.max() or 1.0)
    ends = np.array([z, z, z])
    ends[1:, n:] = field.lower + np.outer([0.03, 0.97], field.upper - field.lower)  # the very ends are often singular
    with np.errstate(all="ignore"):
        values, jacobians = map(_finite, field.jet(ends))
        forcing = abs(values[1:] - values[0]).max(axis=0)
        # A state is far below its scale if doubling it changes no equation by as much as the other terms there.
        effects = abs(jacobians[0, :, :n]) * sizes
        small = np.flatnonzero(~(effects > 1e-2 * (forcing + effects.sum(axis=1))[:, None]).any(axis=0))
        if not len(small):
            return sizes
        moved = np.tile(ends[:, None, None], (1, len(small), len(PROBES), 1))
        moved[:, np.arange(len(small)), :, small] += PROBES
        probed_values, probed_jacobians = field.jet(moved)
        response = abs(probed_values[0] - values[0])
        # It matters once it alters the feedback loops, or once an equation feels it as much as its other terms.
        loops = _loops(jacobians[..., :n])[:, None, None]
        strongest = abs(loops).max(axis=(-1, -2))
        bent = _first(
            (abs(_loops(probed_jacobians[..., :n]) - loops).max(axis=(-1, -2)) > 0.5 * strongest)
            & (strongest > 1e-24 * strongest.max())
        )
        bent = np.median(bent, axis=0)
        for _ in range(3):  # later passes size states through those that earlier ones sized
            shifts = np.eye(n, len(z)) * np.copysign(sizes, z[:n])[:, None]  # away from 0, often an equilibrium too
            shifted = _finite(field.jet(ends[:, None] + shifts)[0])
            effects = abs(shifted - values[:, None]).max(axis=0)  # (state, equation)
            others = (forcing + (1 - np.eye(n)[small]) @ effects)[:, None]
            found = np.minimum(bent, _first(((response > 0.3 * others) & (others > 0)).any(axis=2))) / 3
            sizes[small] = np.maximum(sizes[small], _finite(found))
            if np.isfinite(found).all():
                break
    return np.where(sizes > 0, sizes, sizes.max() or 1.0)


def _finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, 0.0)


def _loops(jacobians: Array) -> Array:
    """The feedback of each state on itself, directly or through one other; unchanged by rescaling states."""
    return jacobians * jacobians.swapaxes(-1, -2)


def _first(reached: Array) -> Array:
    return np.where(reached.any(axis=-1), PROBES[reached.argmax(axis=-1)], np.inf)
