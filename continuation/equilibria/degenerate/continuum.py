"""Equilibria that are not isolated: a line or a surface of them exists at each value of the parameter.

There f_z loses rank, as it does at a branch point. The difference is that a long step along a null vector of f_x leads
to another equilibrium, at the same parameter.
"""

import numpy as np
import scipy

from continuation.arrays import Array
from continuation.equilibria.newton.scales import state_scales
from continuation.errors import listed
from continuation.linalg.dense import smallest_singular_value
from continuation.model.field import Field
from continuation.structure.totals import weighted_sum

SUSPECT = 1e-3  # the error that Newton's method leaves can raise a vanishing singular value this far
SINGULAR = 1e-8  # a scaled singular value below this is looked into
ROUNDING = 2e-13  # a scaled residual or singular value below this is zero; stiffness can make one nearly as small
NEGLIGIBLE = 1e-13  # of its size: a state that has decayed so far is zero
SWAMPED = 1e10  # rates so much faster than at the start, as far up an exponential, drown the other terms in rounding
STEPS = 0.1, -0.1, 3e-3, -3e-3, 1e-4, -1e-4  # scaled; a continuum may end or bend close by


def neutral_directions(field: Field, z: Array, sizes: Array) -> Array:
    """(count, n): along which the equilibrium z can move and remain one. Each holds as few states as it can."""
    sizes = sizes * np.clip(abs(z[:-1] / sizes).max() or 1.0, 1e-6, 1)  # a ring is small where it is born
    n, rows = field.n, row_sizes(field, z, sizes)
    scaled = _scaled_jacobian(field, z, sizes, rows)
    if SINGULAR < (least := _least_singular_value(scaled)) < SUSPECT:
        exact = projected(field, z, np.diag(sizes), rows)
        z = z if exact is None else exact
        least = _least_singular_value(scaled := _scaled_jacobian(field, z, sizes, rows))
    if least > SINGULAR:  # also at a fold, and where the parameter is constant on a branch
        return np.empty((0, n))
    _, singular, axes = np.linalg.svd(scaled[:, :n])
    null, across = axes[singular <= SINGULAR], axes[singular > SINGULAR]
    pivots = np.sort(scipy.linalg.qr(null, pivoting=True, mode="r")[1][: len(null)])
    null = np.linalg.solve(null[:, pivots], null)
    null[abs(null) < 1e-7] = 0

    def leads_on(step: Array) -> bool:
        there = projected(field, z + np.append(step * sizes, 0), across * sizes, rows)
        if there is None:
            return False
        return _least_singular_value(_scaled_jacobian(field, there, sizes, rows)[:, :n]) <= _rounding(field)

    return null[[any(leads_on(step * direction) for step in STEPS) for direction in null]] * sizes


def is_clearly_isolated(jacobian: Array, sizes: Array) -> bool:
    """A quick test that most equilibria pass. Scaling the rows would hide one that vanishes, hence the rates."""
    if smallest_singular_value(jacobian, sizes) < SUSPECT:
        return False
    rates = (abs(jacobian[:, :-1]).dot(sizes) / sizes).tolist()
    return min(rates) > 0.1 * SUSPECT * max(rates)


def is_singular(field: Field, z: Array, sizes: Array) -> bool:
    return _least_singular_value(_scaled_jacobian(field, z, sizes, row_sizes(field, z, sizes))) <= SINGULAR


def _scaled_jacobian(field: Field, z: Array, sizes: Array, rows: Array) -> Array:
    return field.jet(z)[1] * np.append(sizes, field.parameter_scale(0, z[-1])) / rows[:, None]


def _least_singular_value(matrix: Array) -> float:
    return float(np.linalg.svd(matrix, compute_uv=False)[-1]) if np.isfinite(matrix).all() else np.inf


def _rounding(field: Field) -> float:
    return max(ROUNDING, 10 * field.noise)


def row_sizes(field: Field, z: Array, sizes: Array) -> Array:
    """Of the terms of each rate, at z or beside it: at z itself all may vanish."""
    beside = z + np.outer([0, 1e-3], np.append(sizes * (1.5 + np.cos(np.arange(field.n))), 0))
    terms = np.nan_to_num(abs(field.jet(beside)[1][..., : field.n]), posinf=0) @ sizes
    return np.maximum(terms.max(axis=0), 1e-300)


def projected(field: Field, z: Array, moves: Array, rows: Array) -> Array | None:
    """The equilibrium that Gauss-Newton reaches from z, by combinations of the `moves` (count, n)."""
    best, least = None, _rounding(field)
    for _ in range(12):
        values, jacobian = field.jet(z)
        residual, matrix = abs(values / rows).max(), jacobian[:, :-1] @ moves.T / rows[:, None]
        if residual < least:
            best, least = z, residual
        if least < 1e-15 or not (len(moves) and np.isfinite(matrix).all() and np.isfinite(residual)):
            break
        step = np.linalg.lstsq(matrix, values / rows, rcond=SINGULAR)[0]
        if not 1e-16 < abs(step).max() < 1:
            break
        z = z - np.append(step @ moves, 0)
    return best


def resting_place(field: Field, z: Array, sizes: Array) -> Array | None:
    """The equilibrium at the end z of a run, isolated or not."""
    z = _snapped(z, sizes)
    rest = projected(field, z, np.diag(sizes), row_sizes(field, z, sizes))
    return _snapped(rest, sizes) if rest is not None and (abs(rest - z)[:-1] < 1e-4 * sizes).all() else None


def _snapped(z: Array, sizes: Array) -> Array:
    return np.where(abs(z) < NEGLIGIBLE * np.append(sizes, 0), 0, z)


def rests_on_continuum(field: Field, z: Array, scales: Array) -> bool:
    rest = resting_place(field, z, np.maximum(abs(z[:-1]), scales))
    return rest is not None and on_continuum(field, rest, state_scales(field, rest))


def on_continuum(field: Field, z: Array, sizes: Array, start: Array | None = None) -> bool:
    """The first continuum that is met is described in `field.continuum`. `start` is by default the field's origin."""
    with np.errstate(all="ignore"):
        directions = neutral_directions(field, z, sizes)
        if len(directions):  # beside a double root the states may be sized so small that it seems to extend
            start = field.origin if start is None else start
            usual = state_scales(field, start)
            directions = neutral_directions(field, z, sizes := np.maximum(sizes, 1e-2 * usual))
            swamped = _fastest_rate(field, z, sizes) > SWAMPED * _fastest_rate(field, start, usual)
            if len(directions) and not (field.continuum or swamped) and _persists(field, z, sizes):
                field.continuum = _description(field, z, directions)
    return bool(len(directions))


def _fastest_rate(field: Field, z: Array, sizes: Array) -> float:
    return float((row_sizes(field, z, sizes) / sizes).max())


def _persists(field: Field, z: Array, sizes: Array) -> bool:
    """At one value of the parameter alone, a continuum is a degenerate bifurcation."""
    shift = np.copysign(1e-3 * field.parameter_scale(0, z[-1]), field.lower[0] + field.upper[0] - 2 * z[-1])
    moved = projected(field, np.append(z[:-1], z[-1] + shift), np.diag(sizes), row_sizes(field, z, sizes))
    return moved is not None and len(neutral_directions(field, moved, sizes)) > 0


def _description(field: Field, z: Array, directions: Array) -> str:
    states = field.model.states
    full, terms = field.lift(directions, direction=True), abs(directions) @ abs(field.laws.T)
    full[:, list(field.dependent)] *= abs(full[:, list(field.dependent)]) > 1e-6 * terms
    names = []
    for direction in full:
        rounded = [float(f"{entry:.3g}") for entry in direction / direction[np.flatnonzero(direction)[0]]]
        names.append(weighted_sum(np.array(rounded), dict(zip(states, states, strict=True))))
    x, parts = field.lift(z[:-1]), abs(field.laws) @ abs(z[:-1])
    x = np.where(abs(x) <= 1e-12 * np.append(np.zeros(field.n), parts)[field.places.argsort()], 0, x)
    zero = [state for state, value, moves in zip(states, x, full.T, strict=True) if not (value or moves.any())]
    where = f" with {listed(zero)} at 0" if zero else ""
    return f"the equilibria{where} form a continuum, in the direction{'s' * (len(names) > 1)} {listed(names)}"
