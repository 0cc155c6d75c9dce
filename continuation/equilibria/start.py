"""From what the user gives (a name, a range, perhaps a rough guess) to the first node of a branch."""

import math
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from continuation.arguments import checked_range, checked_start, require_model
from continuation.arrays import Array
from continuation.equilibria.algebra import Algebra, DenseAlgebra
from continuation.equilibria.degenerate.continuum import is_clearly_isolated, on_continuum
from continuation.equilibria.newton.angles import check_angles
from continuation.equilibria.newton.scales import state_scales
from continuation.equilibria.sparse.algebra import SparseAlgebra
from continuation.equilibria.sparse.field import sparse_field
from continuation.equilibria.stability.spectrum import REAL, SLOPE, Equilibrium
from continuation.equilibria.system import SolutionSystem, make_system
from continuation.errors import HopfoldWarning, InputError
from continuation.interruption import Halted, watching
from continuation.kinds import End
from continuation.model.field import Field
from continuation.model.model import Model
from continuation.options import Options
from continuation.solver.limits import pin

NUDGE = 1.1e-3  # scaled distance by which a start is moved off a special point


def prepare_start(
    model: Model,
    name: str,
    span: Any,
    start: Mapping[str, float] | None,
    options: Options,
    make_system: Callable[[Algebra, Options, Array], SolutionSystem] = make_system,
) -> tuple[SolutionSystem, Equilibrium | End | None]:
    """Without a start, a parameter outside the range moves to its nearer end. States with no guess begin at 1.

    If the options halt the search, the reason takes the node's place; if it finds nothing, None does.
    """
    require_model(model)
    low, high = checked_range(model, name, span)
    given, value = checked_start(model, start), model.parameters[name]
    check_start_in_range(start, name, value, low, high)
    for expression in event_texts(options):
        model.evaluate(expression, dict.fromkeys(model.states, 1.0))
    guess = np.array([given.get(state, 1.0) for state in model.states], dtype=float)
    large = None if model.discrete else sparse_field(model, {name: (low, high)}, guess)
    algebra: Algebra = SparseAlgebra(large) if large else DenseAlgebra(Field(model, {name: (low, high)}, guess))
    field = algebra.field
    warn_of_guessed_totals(field, given)
    check_angles(field)
    z = field.origin
    z[-1] = min(max(value, low), high)
    try:
        with watching(options):
            for solution, scales in algebra.solutions_from(z):
                if not large and _is_rounding(field, z, solution):
                    continue
                system = make_system(algebra, options, scales)
                if node := first_node(system, solution):
                    return system, node
    except Halted as halted:
        return make_system(algebra, options, np.ones(field.n)), halted.end
    return make_system(algebra, options, state_scales(field, z)), None


def check_start_in_range(start: Mapping[str, float] | None, name: str, value: float, low: float, high: float) -> None:
    if start is not None and not low <= value <= high:
        raise InputError(
            f"the start lies at {name} = {value:g}, outside the range ({low:g}, {high:g}): "
            f"widen the range, or move the start with model.with_parameters"
        )


def event_texts(options: Options) -> Iterator[str]:
    for expression in options.events.values():
        if not isinstance(expression, str):
            raise InputError(f"an event must be an expression as text, not {expression!r}")
        yield expression


def warn_of_guessed_totals(field: Field, given: Mapping[str, float]) -> None:
    if field.dependent and len(given) < len(field.anchor):
        message = "the model conserves totals of its states, and states with no start were counted as 1 in them"
        warnings.warn(message, HopfoldWarning, stacklevel=5)


def _is_rounding(field: Field, guess: Array, z: Array) -> bool:
    """So far out that a bounded term such as sin(x) is lost in x, and Newton's method seems to converge."""
    if abs(z).max() < 1e6:
        return False
    offset = np.append(1e-4 * z[:-1] * (abs(z[:-1]) > 1e6 * state_scales(field, guess)), 0)
    (here, there), (jacobian, _) = field.jet(np.array([z, z + offset]))
    secants, tangents = there - here, jacobian @ offset  # a bounded term has a steep tangent, but a flat secant
    return bool((abs(secants) < 0.1 * abs(tangents) - 1e-3 * abs(jacobian) @ abs(offset)).any())


def first_node(system: SolutionSystem, z: Array, sizes: Array | None = None) -> Equilibrium | None:
    """A regular node at or beside the solution z, heading towards larger parameter values.

    A start on a special point is moved off it, so that the loop finds that point like any other.
    """
    weights = system.weights_at(z, sizes)
    base = Equilibrium(z, np.zeros(len(z)), weights)
    base.tangent[-1] = 1 / weights.item(-1)
    ways = system.ways_out(z, weights)
    node = admitted(system, pin(system, base, z, -1)) if ways is None else None
    if node is not None and _is_regular(node):
        return node
    for direction in _escapes(system, z, weights) if ways is None else ways:
        moved = admitted(system, system.correct(base, z + NUDGE * direction / weights, direction * weights))
        if moved is not None and moved.orientation and abs((moved.u - z) * weights).max() < 0.1:
            sign = math.copysign(1, moved.tangent[-1])
            moved.tangent, moved.orientation = sign * moved.tangent, sign * moved.orientation
            system.inspect(moved)
            return moved
    return node if node is not None and node.orientation else None


def _escapes(system: SolutionSystem, z: Array, weights: Array) -> Iterator[Array]:
    along_parameter = np.zeros_like(z)
    along_parameter[-1] = 1
    yield from (along_parameter, -along_parameter)
    if (null := system.algebra.null_direction(z, weights)) is not None:
        yield from (null, -null)


def admitted(system: SolutionSystem, node: Equilibrium | None) -> Equilibrium | None:
    """The node, inspected, if it lies within the range and the bounds, and not on a continuum."""
    if node is None or not system.in_range(node) or system.may_be_outside(node):
        return None
    if not system.algebra.sparse:
        sizes = 1 / node.weights[:-1]
        if not is_clearly_isolated(node.jacobian, sizes) and on_continuum(system.field, node.u, sizes):
            return None
    system.inspect(node)
    return node


def _is_regular(node: Equilibrium) -> bool:
    """Not at a fold, and with no eigenvalue about to cross."""
    paces = abs(node.tangent * node.weights).tolist()
    fastest, spectrum = max(paces), [] if node.spectrum is None else node.spectrum.tolist()
    crossing = any(abs(row[REAL]) * fastest < 1e-7 * abs(row[SLOPE]) for row in spectrum)
    return node.orientation != 0 and paces[-1] >= 1e-6 * fastest and not crossing
