"""From a problem, with its rough guess, to the first node of a branch."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from continuation.arrays import Array
from continuation.equilibria.algebra import Algebra
from continuation.equilibria.degenerate.continuum import is_clearly_isolated, on_continuum
from continuation.equilibria.newton.angles import check_angles
from continuation.equilibria.newton.scales import state_scales
from continuation.equilibria.stability.spectrum import REAL, SLOPE, Equilibrium
from continuation.equilibria.system import SolutionSystem
from continuation.interruption import Halted, watching
from continuation.kinds import End
from continuation.model.field import Field
from continuation.options import Options
from continuation.problem import Problem
from continuation.solutions.check import warn_of
from continuation.solver.limits import pin
from continuation.solver.zeros import inspected

NUDGE = 1.1e-3  # scaled distance by which a start is moved off a special point


def prepare_start(
    problem: Problem, algebra: Algebra, make_system: Callable[[Algebra, Options, Array], SolutionSystem]
) -> tuple[SolutionSystem, Equilibrium | End | None]:
    """A parameter outside the range moves to its nearer end.

    If the options halt the search, the reason takes the node's place; if it finds nothing, None does.
    """
    field, options = algebra.field, problem.options
    check_field(field, problem)
    z = field.origin
    z[-1] = min(max(z[-1], field.lower[0]), field.upper[0])
    try:
        with watching(options):
            for solution, scales in algebra.solutions_from(z):
                if not algebra.sparse and _is_rounding(field, z, solution):
                    continue
                system = make_system(algebra, options, scales)
                if node := first_node(system, solution):
                    return system, node
    except Halted as halted:
        return make_system(algebra, options, np.ones(field.n)), halted.end
    return make_system(algebra, options, state_scales(field, z)), None


def check_field(field: Field, problem: Problem) -> None:
    """What shows only once the problem is posed, and its laws are known."""
    for expression in problem.options.events.values():
        field.formula(expression)
    if field.dependent and len(problem.given) < len(field.anchor):
        warn_of(["the model conserves totals of its states, and states with no start were counted as 1 in them"])
    check_angles(field)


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
    return inspected(system, node)


def _is_regular(node: Equilibrium) -> bool:
    """Not at a fold, and with no eigenvalue about to cross."""
    paces = abs(node.tangent * node.weights).tolist()
    fastest, spectrum = max(paces), [] if node.spectrum is None else node.spectrum.tolist()
    crossing = any(abs(row[REAL]) * fastest < 1e-7 * abs(row[SLOPE]) for row in spectrum)
    return node.orientation != 0 and paces[-1] >= 1e-6 * fastest and not crossing
