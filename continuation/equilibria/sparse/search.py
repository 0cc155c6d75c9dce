"""A first equilibrium of a large model from a rough guess: damped Newton, then the dynamics, then other parameters."""

from collections.abc import Iterator

import numpy as np

from continuation.arrays import Array
from continuation.equilibria.sparse.field import SparseField
from continuation.linalg.sparse import Factors, scaled, shifted

NEWTON_STEPS, TIME_STEPS = 40, 120


def sparse_solutions(field: SparseField, z: Array) -> Iterator[Array]:
    """First those at the guess's own parameter value, then at the ends and in the middle of the range."""
    sizes, lower, upper = field.sizes, field.lower[0], field.upper[0]
    for value in dict.fromkeys([z[-1], lower, upper, 0.5 * (lower + upper)]):
        for settle_first in (False, True) if field.model.dynamic else (False,):
            field.sizes, guess = sizes, np.append(z[:-1], value)
            found = _descend(field, _settle(field, guess) if settle_first else guess)
            if found is not None:
                yield _snapped(field, found)


def _length(field: SparseField, z: Array, step: Array) -> float:
    return float(np.sqrt(np.mean((step / field.reach(z)[:-1]) ** 2)))


def _descend(field: SparseField, z: Array) -> Array | None:
    """A damped step is kept if the next correction, with the old matrix, is shorter (Deuflhard's unit-free test)."""
    damping = 1.0
    for _ in range(NEWTON_STEPS):
        values, jacobian = field.rates(z), field.state_jacobian(z)
        if not (np.isfinite(values).all() and np.isfinite(jacobian.data).all()):
            return None
        factors = Factors(scaled(jacobian, np.ones(field.n), field.sizes))
        step = field.sizes * factors.solve(values)
        length = _length(field, z, step)
        if length < 1e-7:
            return z - np.append(step, 0.0)
        damping = min(1.0, 4 * damping)
        while True:
            trial = z - damping * np.append(step, 0.0)
            if field.model.positive:
                trial[:-1] = np.where(trial[:-1] < 0, 0.01 * z[:-1], trial[:-1])
            with np.errstate(all="ignore"):
                if _length(field, z, field.sizes * factors.solve(field.rates(trial))) < (1 - damping / 4) * length:
                    break
            damping *= 0.3
            if not damping * max(length, 1.0) > 1e-3:
                return None
        z = trial
    return None


def _settle(field: SparseField, z: Array) -> Array:
    """Where implicit Euler steps lead, each as long as changes the states by about a fifth."""
    values, jacobian = field.rates(z), field.state_jacobian(z)
    rate = _length(field, z, values)  # 1 / time step
    for _ in range(TIME_STEPS):
        if not (0 < rate < np.inf and np.isfinite(jacobian.data).all()):
            break
        step = Factors(shifted(jacobian, rate)).solve(values)
        length, trial = _length(field, z, step), z + np.append(step, 0.0)
        ahead = field.rates(trial)
        if not (length < 0.4 and np.isfinite(ahead).all()):
            rate *= 4
            continue
        z, values, jacobian, rate = trial, ahead, field.state_jacobian(trial), rate * max(0.2, 5 * length)
        if length < 1e-7 or abs(z[:-1] / field.sizes).max() > 1e6:
            break
    return z


def _snapped(field: SparseField, z: Array) -> Array:
    """Set to zero the families that are only Newton's rounding of it, where that does not raise the residual."""
    snapped = np.where(np.append(field.pooled(z[:-1]) < 1e-9 * field.sizes, False), 0.0, z)
    rounding = 1e-15 * (abs(field.state_jacobian(z)) @ abs(z[:-1]))
    return snapped if (abs(field.rates(snapped)) <= abs(field.rates(z)) + rounding).all() else z
