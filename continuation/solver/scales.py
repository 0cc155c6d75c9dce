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
    ends[1, n:], ends[2, n:] = field.lower, field.upper
    with np.errstate(all="ignore"):
        values, jacobians = field.jet(ends)
        values, jacobians = np.nan_to_num(values, posinf=0, neginf=0), np.nan_to_num(jacobians, posinf=0, neginf=0)
        forcing = abs(values[1:] - values[0]).max(axis=0)
        coupling = abs(jacobians[0, :, :n])
        # A state is far below its scale if doubling it changes no equation by as much as the other terms there.
        others = (forcing + coupling @ sizes)[:, None] - coupling * sizes
        small = np.flatnonzero(~(coupling * sizes > 1e-2 * others).any(axis=0) | (sizes == 0))
        if not len(small):
            return sizes
        moved = np.tile(z, (len(small), len(PROBES), 1))
        moved[np.arange(len(small)), :, small] += PROBES
        probed_values, probed_jacobians = field.jet(moved)
        response = abs(probed_values - values[0])
        rate = _loop_rate(jacobians[..., :n]).max() or np.inf
        bent = _first(_loop_rate(probed_jacobians[..., :n] - jacobians[0, :, :n]) > rate)
        for _ in range(2):  # the second pass sizes states through those that the first one sized
            others = (forcing + coupling @ sizes)[:, None] - coupling * sizes
            reference = others.T[small, None, :]
            felt = _first(((response > reference) & (reference > 0)).any(axis=2))
            found = np.minimum(bent, felt) / 3
            sizes[small] = np.maximum(sizes[small], np.where(np.isfinite(found), found, 0))
    return np.where(sizes > 0, sizes, sizes.max() or 1.0)


def _loop_rate(jacobians: Array) -> Array:
    """The fastest feedback of a state on itself, directly or through one other; unchanged by rescaling states."""
    return np.sqrt(abs(jacobians * jacobians.swapaxes(-1, -2)).max(axis=(-1, -2)))


def _first(reached: Array) -> Array:
    return np.where(reached.any(axis=1), PROBES[reached.argmax(axis=1)], np.inf)
