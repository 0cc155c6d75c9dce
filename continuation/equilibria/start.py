"""From what the user gives (a name, a range, perhaps a rough guess) to the first node of a branch."""

import math
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import chain, takewhile
from typing import Any

import numpy as np
import scipy

from continuation.arguments import checked_range, checked_start, require_model
from continuation.equilibria.search import descend, scattered_guesses
from continuation.equilibria.spectrum import REAL, SLOPE
from continuation.equilibria.system import EquilibriumSystem, SolutionSystem
from continuation.errors import ConvergenceError, HopfoldWarning, InputError
from continuation.model.field import Field
from continuation.model.model import Model
from continuation.native import Array, kernel
from continuation.native.records import vector
from continuation.options import Options
from continuation.solver.limits import pin
from continuation.solver.node import ORIENTATION, TANGENT, WEIGHTS, Node
from continuation.solver.scales import state_scales
from continuation.sparse.field import SparseField, make_field
from continuation.sparse.search import sparse_solutions
from continuation.sparse.system import SparseEquilibria, SparseSolutions

NUDGE = 1.1e-3  # scaled distance by which a start is moved off a special point


def prepare_start(
    model: Model, name: str, span: Any, start: Mapping[str, float] | None, options: Options
) -> tuple[SolutionSystem, Node]:
    """Without a start, a parameter outside the range moves to its nearer end. States with no guess begin at 1."""
    require_model(model)
    low, high = checked_range(model, name, span)
    given, value = checked_start(model, start), model.parameters[name]
    if start is not None and not low <= value <= high:
        raise InputError(
            f"the start lies at {name} = {value:g}, outside the range ({low:g}, {high:g}): "
            f"widen the range, or move the start with model.with_parameters"
        )
    for expression in options.events.values():
        if not isinstance(expression, str):
            raise InputError(f"an event must be an expression as text, not {expression!r}")
        model.evaluate(expression, dict.fromkeys(model.states, 1.0))
    guess = np.array([given.get(state, 1.0) for state in model.states], dtype=float)
    field = make_field(model, {name: (low, high)}, guess)
    if field.dependent and len(given) < len(guess):
        message = "the model conserves totals of its states, and states with no start were counted as 1 in them"
        warnings.warn(message, HopfoldWarning, stacklevel=3)
    z = field.origin
    z[-1] = min(max(value, low), high)
    for solution, scales in _sized_solutions(field, z):
        system = make_system(field, options, scales)
        node = first_node(system, solution)
        if node is not None:
            return system, node
    where = " within the bounds" if options.bounds else " with positive states" if model.positive else ""
    raise ConvergenceError(
        f"no isolated equilibrium{where} was found for {name} in ({low:g}, {high:g}): "
        f"give a closer start, or check the equations"
    )


def make_system(field: Field, options: Options, scales: Array) -> SolutionSystem:
    if isinstance(field, SparseField):
        return (SparseEquilibria if field.model.dynamic else SparseSolutions)(field, options, scales)
    return (EquilibriumSystem if field.model.dynamic else SolutionSystem)(field, options, scales)


def _sized_solutions(field: Field, z: Array) -> Iterator[tuple[Array, Array]]:
    if isinstance(field, SparseField):
        return ((found, field.typical_sizes(found)) for found in sparse_solutions(field, z))
    return ((found, state_scales(field, found)) for found in _signs_first(field, z))


def _signs_first(field: Field, z: Array) -> Iterator[Array]:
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
    parameters = np.tile(list(field.named_parameters(z[-1:]).values()), (len(guess), 1))
    return not (model.equations.rates()(np.column_stack([faces, parameters])).diagonal() < 0).any()


def _solutions(field: Field, z: Array, *, positive: bool = False) -> Iterator[Array]:
    """Equilibria by ever more distant means: first those that the guess leads to, last any in the range."""
    floors = state_scales(field, z)
    yield from descend(field, z[None], floors, positive=positive)
    for rescue in (_hybrid, _settle):
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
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


def first_node(system: SolutionSystem, z: Array, sizes: Array | None = None) -> Node | None:
    """A regular node at or beside the solution z, heading towards larger parameter values.

    A start on a special point is moved off it, so that the loop finds that point like any other.
    """
    weights = system.weights_at(z, sizes)
    base = system.unsolved(z, np.zeros(len(z)), weights)
    base.tangent[-1] = 1 / weights.item(-1)
    node = admitted(system, pin(system, base, z, -1))
    if node is not None and _is_regular(node.record, system.tracked(node)):
        return node
    for direction in _escapes(system, z, weights):
        moved = admitted(system, system.correct(base, z + NUDGE * direction / weights, direction * weights))
        if moved is not None and moved.orientation and abs((moved.u - z) * weights).max() < 0.1:
            moved.tangent *= (sign := math.copysign(1, moved.tangent[-1]))
            moved.orientation *= sign
            system.inspect(moved)
            return moved
    return node if node is not None and node.orientation else None


def _escapes(system: SolutionSystem, z: Array, weights: Array) -> Iterator[Array]:
    along_parameter = np.zeros_like(z)
    along_parameter[-1] = 1
    yield from (along_parameter, -along_parameter)
    if isinstance(system, SparseSolutions):
        if (null := system.null_direction(z, weights)) is not None:
            yield from (null, -null)
        return
    jacobian = system.field.jet(z)[1] / weights
    if np.isfinite(jacobian).all():
        null = np.linalg.svd(jacobian / np.maximum(abs(jacobian).max(axis=1, keepdims=True), 1e-300))[2][-1]
        yield from (null, -null)


def admitted(system: SolutionSystem, node: Node | None) -> Node | None:
    """The node, inspected, if it lies within the range and the bounds."""
    if node is None or not system.in_range(node):
        return None
    if system.is_outside(node):
        return None
    system.inspect(node)
    return node


@kernel
def _is_regular(node: Array, spectrum: Array) -> bool:
    """Not at a fold, and with no eigenvalue about to cross."""
    tangent, weights, pace, fastest = vector(node, TANGENT), vector(node, WEIGHTS), 0.0, 0.0
    for i in range(len(tangent)):
        pace = abs(tangent[i] * weights[i])
        fastest = max(fastest, pace)
    for k in range(len(spectrum)):
        if abs(spectrum[k, REAL]) * fastest < 1e-7 * abs(spectrum[k, SLOPE]):
            return False
    return node[ORIENTATION] != 0 and pace >= 1e-6 * fastest
