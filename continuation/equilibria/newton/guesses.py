"""Where to start Newton's method: at the user's guess, after a rescue, or at a fixed, well-spread set of states."""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import chain, takewhile

import numpy as np
import scipy

from continuation.arrays import Array
from continuation.equilibria.newton.descent import descend
from continuation.equilibria.newton.scales import state_scales
from continuation.model.field import Field
from continuation.quiet import quiet_libraries

CONVERGED = 1e-3  # of a state: a Newton step above this shows that it is still on its way to zero
RANK_LOSS = 1e-10  # scaled singular value
BLUR = 1e-8  # of the parameter's scale: a state that so small a change would double is zero for all purposes


def nearest_solutions(field: Field, z: Array) -> Iterator[Array]:
    """Where the dynamics cannot make a positive guess negative, solutions with no negative state come first."""
    solutions = _solutions(field, z)
    for solution in solutions:
        if _has_negative_state(field, solution) and _stays_positive(field, z):
            here = takewhile(lambda other: other[-1] == z[-1], _solutions(field, z, positive=True))
            yield from (other for other in here if not _has_negative_state(field, other))
            yield from chain([solution], solutions)
        else:
            yield solution


def _has_negative_state(field: Field, z: Array) -> bool:
    guess, states = field.anchor.tolist(), field.lift(z[:-1]).tolist()
    if min(states) >= 0:
        return False
    least = min([size for size in guess if size > 0], default=math.inf)
    return any(x < -1e-9 * max(size, least) for x, size in zip(states, guess, strict=True))


def _stays_positive(field: Field, z: Array) -> bool:
    """Whether the guess has no negative state, and no rate is negative where its own state is zero."""
    guess, model = field.anchor, field.model
    if guess.min() < 0 or not model.dynamic:
        return False
    faces = np.where(guess > 0, guess, 1e-3 * guess.max()) * (1 - np.eye(len(guess)))
    return not (field.whole_rates(faces, z[-1:], np.zeros(len(guess))).diagonal() < 0).any()


def _solutions(field: Field, z: Array, *, positive: bool = False) -> Iterator[Array]:
    """Equilibria by ever more distant means: first those that the guess leads to, last any in the range."""
    floors = state_scales(field, z)
    yield from descend(field, z[None], floors, positive=positive)
    for rescue in (_hybrid, _settle):
        with quiet_libraries():
            better = np.append(rescue(field, z, floors), z[-1])
        if np.isfinite(better).all():
            yield from descend(field, better[None], floors, positive=positive)
    for decades, anywhere in ((2, False), (14, False), (2, True), (14, True)):
        guesses = scattered_guesses(field, floors, 200, decades)
        if positive:
            guesses[:, :-1] = abs(guesses[:, :-1])
        if not anywhere:
            guesses[:, -1] = z[-1]
        found = descend(field, guesses, floors * 10.0 ** (2 - decades), anywhere, positive=positive)
        found = off_continuum(field, found, floors)
        distances = abs(np.arcsinh(found[:, :-1] / floors) - np.arcsinh(z[:-1] / floors)).sum(axis=1)
        yield from found[distances.argsort()]


def _hybrid(field: Field, z: Array, floors: Array) -> Array:
    def scaled(y: Array) -> tuple[Array, Array]:
        values, jacobian = field.jet(np.append(y * floors, z[-1]))
        return values / floors, jacobian[:, :-1] * floors / floors[:, None]

    return scipy.optimize.root(scaled, z[:-1] / floors, jac=True).x * floors


def _settle(field: Field, z: Array, floors: Array) -> Array:
    """Where the dynamics lead within a bounded effort."""
    visited = [z[:-1]]

    def rates(_: float, x: Array) -> Array:
        values = field.jet(np.append(x, z[-1]))[0]
        if len(visited) > 3000 or not np.isfinite(values).all():
            raise StopIteration
        visited.append(x.copy())
        return values

    pace = abs(field.jet(z)[0] / floors).max()
    if field.model.dynamic and 0 < pace < math.inf:
        with suppress(StopIteration, ValueError):
            scipy.integrate.solve_ivp(rates, (0, 1e8 / pace), z[:-1], method="BDF", rtol=1e-4, atol=1e-7 * floors)
    return visited[-1]


def root_scales(field: Field, z: Array, usual: Array) -> Array:
    """The states' typical sizes, from a solution. `usual` are those that were expected before it was known.

    Newton's method stops short of a multiple root, and leaves some 1e-8 of a state that is zero there. That is no size.
    """
    sizes = state_scales(field, z)
    if (is_blurred := blurred_zeros(field, z, usual, BLUR)).any():
        sizes = np.maximum(sizes, state_scales(field, np.where(np.append(is_blurred, False), 0, z)))
    return np.asarray(sizes)


def blurred_zeros(field: Field, z: Array, usual: Array, shift: float = 0.0) -> Array:
    """Which states are not zero, but cannot be told from it: by Newton's method, or across this scaled `shift`."""
    with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
        values, jacobian = field.jet(z)
        step, slope = abs(np.linalg.solve(jacobian[:, :-1], np.array([values, jacobian[:, -1]]).T)).T
        blur = step / CONVERGED + slope * shift * field.parameter_scale(0, z[-1])
        return np.asarray((abs(z[:-1]) < np.minimum(blur, usual)) & (z[:-1] != 0))
    return np.zeros(field.n, bool)


def off_continuum(field: Field, points: Array, floors: Array) -> Array:
    """Once a continuum of equilibria is known, most starts end on it. Those are dropped together, by their rank."""
    if not (field.continuum and len(points)):
        return points
    with np.errstate(all="ignore"):
        sizes = np.maximum(abs(points), np.append(floors, field.upper - field.lower))
        jacobians = np.nan_to_num(field.jet(points)[1] * sizes[:, None], posinf=0, neginf=0)
        jacobians /= np.maximum(abs(jacobians).max(axis=2, keepdims=True), 1e-300)
    return points[np.linalg.svd(jacobians, compute_uv=False)[:, -1] > RANK_LOSS]


def true_roots(field: Field, points: Array, floors: Array) -> Array:
    """Not at a pole, a 0/0 or a plateau where f has underflowed, where Newton's correction vanishes too."""
    scales = np.maximum(abs(points), np.append(floors, 1e-3 * (field.upper - field.lower)))
    offsets = np.outer([0, 1e-7, -1e-7], np.cos(np.arange(field.n + 1)))
    values, jacobians = field.jet(points + offsets[:, None] * scales)
    with np.errstate(all="ignore"):
        jacobians = jacobians * scales[:, None]
        change = abs(jacobians[1:] - jacobians[0]).sum(axis=-1)
        size = abs(jacobians[0]).sum(axis=-1)
        return points[(np.isfinite(values[0]) & ~(change > 0.5 * size).any(axis=0) & (size > 0)).all(axis=1)]


@lru_cache(maxsize=256)
def _spread(count: int, n: int, seed: int) -> Array:
    """(4, count, n + 1) numbers in (0, 1), the same in every run; the first layer is a Latin hypercube."""
    generator = np.random.default_rng(seed)
    numbers = generator.random((4, count, n + 1))
    numbers[0] = (generator.random((count, n + 1)).argsort(axis=0) + numbers[0]) / count
    return numbers


def name_ranks(field: Field) -> Array:
    """Of the independent states. Random numbers are dealt by these, so that the order of the equations is no matter."""
    return np.argsort(np.argsort([field.model.states[i] for i in field.kept]))


def scattered_guesses(field: Field, sizes: Array, count: int, decades: float, seed: int = 0) -> Array:
    """Starts over the whole range, with states up to `decades` either side of their sizes, some of them zero."""
    level, sign, zero, common = _spread(count, field.n, seed)[..., [*name_ranks(field), field.n]]
    lower, upper = field.lower[0], field.upper[0]
    reach = decades * np.resize([0.15, 0.3, 0.55, 1.0], count)[:, None]
    together = np.resize([0.0, 0.0, 0.0, 0.0, 0.8], count)[:, None]  # states often grow in proportion
    exponent = 2 * ((1 - together) * level[:, :-1] + together * common[:, :1]) - 1
    states = sizes * 10 ** (reach * exponent)
    if not field.model.positive:
        states *= np.where((sign[:, :-1] < 0.5) & (sign[:, -1:] < 0.7), -1, 1)
    states[(zero[:, :-1] < 0.5) & (zero[:, -1:] < 0.35)] = 0
    parameter = lower + (upper - lower) * level[:, -1]
    if not lower <= (pivot := field.pivots[0]) <= upper:
        by_decades = pivot + (lower - pivot) * ((upper - pivot) / (lower - pivot)) ** level[:, -1]
    else:
        by_decades = parameter * 1e-5 ** (common[:, 0] ** 2)
    parameter = np.where(common[:, -1] < 0.5, parameter, by_decades)
    return np.column_stack([states, parameter])
