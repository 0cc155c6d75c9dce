"""From a problem, with its rough guess, to the first node of a branch."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from continuation.arrays import Array
from continuation.equilibria.algebra import Algebra
from continuation.equilibria.degenerate.continuum import is_clearly_isolated, on_continuum
from continuation.equilibria.newton.angles import check_angles
from continuation.equilibria.newton.guesses import blurred_zeros
from continuation.equilibria.newton.scales import state_scales
from continuation.equilibria.points.branch_points import SINGULAR, Junction
from continuation.equilibria.stability.spectrum import REAL, SLOPE, Equilibrium
from continuation.equilibria.system import SolutionSystem
from continuation.errors import listed
from continuation.interruption import Halted, watching
from continuation.kinds import End
from continuation.model.field import Field
from continuation.options import Options
from continuation.problem import Problem
from continuation.solutions.check import warn_of
from continuation.solver.limits import pin
from continuation.solver.zeros import inspected

NUDGE = 1.1e-3  # scaled distance by which a start is moved off a special point
CLEARANCE = 1.3e-2  # the same at a branch point
OBLIQUE = 0.7  # scaled change of the states, over that of the parameter
NEARBY = 0.1  # scaled distance within which the moved start must lie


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
    junction = _junction_at(system, z, weights)
    if junction and _is_on_known_continuum(system.field, z, weights):
        return None
    base = Equilibrium(z, np.zeros(len(z)), weights)
    base.tangent[-1] = 1 / weights.item(-1)
    ways = system.ways_out(z, weights)
    node = admitted(system, pin(system, base, z, -1)) if ways is None else None
    if junction and ways is None:  # rounding makes any direction seem a branch here, and for some way around
        beside = list(_moved(system, base, CLEARANCE))
        if clear := [each for each in beside if _is_regular(each) and not _junction_at(system, each.u, weights)]:
            return clear[0]
        if not (beside or system.switches) and junction.is_isolated():
            field, value = system.field, np.where(abs(z * weights) < SINGULAR, 0, z)[-1:]
            found = f"at {field.place(value)} there is an isolated solution, {_states_at(field, z, weights)}"
            field.isolated = field.isolated or found
            return None
        if blurred_zeros(system.field, z, system.first_scales).any():  # a multiple root at every value of the parameter
            system.field.multiple = system.field.multiple or _states_at(system.field, z, weights)
            return None
    if node is not None and _is_regular(node):
        return node
    return next(_moved(system, base, NUDGE, ways), node if node is not None and node.orientation else None)


def _moved(
    system: SolutionSystem, base: Equilibrium, distance: float, ways: list[Array] | None = None
) -> Iterator[Equilibrium]:
    z, weights = base.u, base.weights
    for direction in _escapes(system, z, weights) if ways is None else ways:
        moved = admitted(system, system.correct(base, z + distance * direction / weights, direction * weights))
        if moved is not None and moved.orientation and abs((moved.u - z) * weights).max() < NEARBY:
            sign = math.copysign(1, moved.tangent[-1])
            moved.tangent, moved.orientation = sign * moved.tangent, sign * moved.orientation
            system.inspect(moved)
            yield moved


def _junction_at(system: SolutionSystem, z: Array, weights: Array) -> Junction | None:
    """If f_z has lost rank there."""
    with np.errstate(all="ignore"):
        if system.algebra.sparse or not np.isfinite(system.field.jet(z)[1]).all():
            return None
        junction = Junction(system.field, z, weights)
    return junction if junction.least < SINGULAR else None


def _is_on_known_continuum(field: Field, z: Array, weights: Array) -> bool:
    """For a singular solution. Newton's method ends on a continuum from most starts, so the test is made only once."""
    return bool(field.continuum) or (on_continuum(field, z, 1 / weights[:-1]) and bool(field.continuum))


def _states_at(field: Field, z: Array, weights: Array) -> str:
    shown = np.where(abs(z * weights) < SINGULAR, 0, z)
    return listed([f"{name} = {x:.6g}" for name, x in field.named_state(shown[:-1]).items()])


def _escapes(system: SolutionSystem, z: Array, weights: Array) -> Iterator[Array]:
    along_parameter = np.zeros_like(z)
    along_parameter[-1] = 1
    yield from (along_parameter, -along_parameter)
    if (null := system.algebra.null_direction(z, weights)) is not None:
        yield from (null, -null)
    # Where two branches cross, the way along the parameter may be just between them.
    oblique = along_parameter + np.append(OBLIQUE * np.cos(1.0 + np.arange(len(z) - 1)), 0)
    yield from (oblique, -oblique)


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
