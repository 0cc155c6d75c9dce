"""The entry points. Each takes the same `Keywords`."""

from collections.abc import Iterator, Mapping
from typing import Any, Unpack

from continuation.arguments import checked_options, checked_range, range_or_default
from continuation.curves.follow import CURVES_FROM
from continuation.dynamics import dynamics_of
from continuation.equilibria.stability.spectrum import Equilibrium
from continuation.equilibria.system import FIRST_STEP, SolutionSystem
from continuation.errors import InputError
from continuation.integration.trajectory import Trajectory
from continuation.kinds import End, Kind, parse_kind
from continuation.model.model import Model
from continuation.options import Keywords
from continuation.planes.whole import whole_plane
from continuation.problem import Problem, Varied, checked_problem
from continuation.results.branch import Branch
from continuation.results.diagram import Diagram
from continuation.search.branches.equilibria import follow
from continuation.search.curves import all_curves
from continuation.search.diagram import no_equilibrium, search_range
from continuation.search.dynamics import Dynamics, Feature
from continuation.search.portrait import Portrait
from continuation.solutions.aperiodic import Aperiodic
from continuation.solutions.check import Remark, warn_of
from continuation.solutions.point import Point
from continuation.solutions.regions import Region
from continuation.solver.loop import Continuation
from continuation.solver.path import caveats, early_ends
from continuation.structure.idle import idle_parameters

Span = tuple[float, float]
Start = Mapping[str, float] | None


def continue_equilibria(
    model: Model, name: str, span: Span, start: Start = None, **options: Unpack[Keywords]
) -> Branch:
    """The branch of equilibria through a rough guess, in both directions over the range of one parameter."""
    branch = follow(*_first_equilibrium(model, name, span, start, options))
    warn_of(early_ends([branch]) + caveats([branch]))
    return Branch(branch)


def step_equilibria(
    model: Model, name: str, span: Span, start: Start = None, *, direction: int = 1, **options: Unpack[Keywords]
) -> Iterator[Point]:
    """The same branch one solution at a time, setting out towards larger (1) or smaller (-1) parameter values."""
    if direction not in (1, -1):
        raise InputError(f"direction must be 1 or -1, not {direction!r}")
    system, first = _first_equilibrium(model, name, span, start, options)

    def solutions() -> Iterator[Point]:
        end = first
        if not isinstance(first, End):
            yield system.describe(first)
            steps = Continuation(system, first, FIRST_STEP, backwards=direction == -1)
            yield from (node.point or system.describe(node) for node in steps)
            end = steps.end
        warn_of([] if end.complete else [f"the branch stopped early: {end}"])

    return solutions()


def continue_cycles(
    origin: Point | Trajectory, name: str | None = None, span: Span | None = None, **options: Unpack[Keywords]
) -> Branch:
    """The family of cycles born at an H, BC, PD or BPC point, or passing through a cycle.

    The cycle may be a Point, or the Trajectory that `simulate` returned. `name` and `span` are the parameter to vary
    and its range; a Point has its own by default.
    """
    settings = checked_options(getattr(origin, "model", None), options)
    point = dynamics_of(origin.model).cycle_of(origin) if isinstance(origin, Trajectory) else origin
    if not isinstance(point, Point) or not (dynamics := dynamics_of(point.model)).starts_family(point):
        raise InputError(f"cycles start from an H, BC, PD or BPC point, a cycle or a simulation, not from {origin!r}")
    name = name or next(iter(point.ranges), None)
    if name is None or (span is None and name not in point.ranges):
        raise InputError("name the parameter to vary and its range, as in continue_cycles(trajectory, 'K', (1, 2))")
    branch = dynamics.family_from(point, {name: _range_through(dynamics, point, name, span)}, settings)
    warn_of(early_ends([branch]) + caveats([branch]), also=idle_parameters(point.model, [name]))
    return Branch(branch)


def explore(
    model: Model,
    name: str | None = None,
    span: Span | None = None,
    start: Start = None,
    cycles: bool = True,
    *,
    search: bool = True,
    **options: Unpack[Keywords],
) -> Diagram:
    """The whole diagram: its equilibria, its cycles, and whatever else a simulation settles on.

    `search=False` leaves out the look beyond the range and the simulations.
    The AUTO settings of a .ode file supply a `name` or `span` that is left out.
    """
    name, span = range_or_default(model, name, span)
    dynamics, problem = _posed(model, [(name, span)], start, options, None if cycles else Feature.LEAVING_OUT_CYCLES)
    found = search_range(dynamics, problem, cycles=cycles, search=search)
    problem = found.problem
    idle = list(map(Remark, idle_parameters(problem.model, [name])))
    notes = problem.notes + idle + found.notes
    warn_of(notes, also=idle)
    branches = list(map(Branch, found.branches))
    facts: dict[str, Any] = {"aperiodic": found.aperiodic, "check": found.check, "seeks_cycles": cycles}
    return Diagram(problem.model, problem.ranges, branches, notes, visits=found.visits, **facts)


def attractors(model: Model, start: Start = None, **options: Unpack[Keywords]) -> list[Point | Aperiodic]:
    """The stable solutions at the model's parameter values: equilibria, then cycles, then tori and chaos."""
    dynamics, problem = _posed(model, [], start, options)
    warn_of([], also=problem.notes)  # a list of solutions has no notes
    portrait = Portrait(dynamics, problem)
    warn_of(portrait.notes)
    return portrait.attractors


def continue_curve(
    point: Point,
    second: str | None = None,
    span: Span | None = None,
    first: Span | None = None,
    *,
    kind: Kind | str | None = None,
    **options: Unpack[Keywords],
) -> Branch:
    """The curve along which a special point persists as a second parameter varies over `span`.

    `first` is the range of the first parameter; by default that of the point's own branch. A codimension-two point
    brings both parameters with it, and `kind` picks a curve: from BT, "HOM" (the default), "H" or "LP"; from GH, "LPC".
    """
    settings = checked_options(getattr(point, "model", None), options)
    if not isinstance(point, Point) or point.kind not in CURVES_FROM:
        raise InputError(f"a curve starts from a point of kind {', '.join(CURVES_FROM)}, not from {point!r}")
    if point.detail == "corner":
        raise InputError(f"{point!r} lies on a kink, and such points are not continued in two parameters")
    dynamics = dynamics_of(point.model)
    choices = dynamics.curves_from(point)
    wanted = choices[0] if kind is None else parse_kind(kind)
    if wanted not in choices:
        raise InputError(f"no {wanted} curve starts from {point.kind}; choose from {', '.join(choices)}")
    ranges = _plane_through(dynamics, point, second, span, first)
    if obstacle := dynamics.curve_obstacle(point, wanted):
        raise InputError(str(obstacle))
    branch = dynamics.curve_from(point, wanted, ranges, settings)
    warn_of(early_ends([branch]), also=idle_parameters(point.model, branch.ranges))
    return Branch(branch)


def explore_curves(
    diagram: Diagram, second: str, span: Span, *, search: bool = True, **options: Unpack[Keywords]
) -> Diagram:
    """The two-parameter diagram: all curves of special points, and the regions between them.

    `search=False` gives only the curves through the diagram's points and those born on them, and no regions.
    """
    settings = checked_options(getattr(diagram, "model", None), options)
    if not isinstance(diagram, Diagram) or len(diagram.ranges) != 1 or not diagram.branches:
        raise InputError("explore_curves takes the one-parameter diagram that explore returned")
    dynamics, first = dynamics_of(diagram.model), diagram.branches[0]
    ranges = _plane_through(dynamics, first.solution(0), second, span, None)
    curves, notes = all_curves(dynamics, diagram.points, ranges, settings)
    regions: list[Region] = []
    if search:
        curves, regions, more = whole_plane(dynamics, first.path, curves, ranges, settings, cycles=diagram.seeks_cycles)
        notes = list(dict.fromkeys(notes + more))
    idle = list(map(Remark, idle_parameters(diagram.model, ranges)))
    notes += early_ends(curves) + idle
    warn_of(notes, also=idle)
    return Diagram(diagram.model, ranges, list(map(Branch, curves)), notes, regions=regions)


def _posed(
    model: Model, varied: Varied, start: Start, options: Keywords, needs: Feature | None = None
) -> tuple[Dynamics, Problem]:
    """The one place where a model's class is chosen, and what was asked of it is checked."""
    problem = checked_problem(model, varied, start, options)
    dynamics = dynamics_of(model, frozen=problem.options.freeze_time is not None)
    if needs:
        dynamics.require(needs)
    return dynamics, dynamics.posed(problem)


def _first_equilibrium(
    model: Model, name: str, span: Span, start: Start, options: Keywords
) -> tuple[SolutionSystem, Equilibrium | End]:
    """A branch has no notes, so what a diagram would remark on is a warning."""
    dynamics, problem = _posed(model, [(name, span)], start, options, Feature.EQUILIBRIA)
    system, first = dynamics.begin(problem)
    if first is None:
        raise no_equilibrium(dynamics, system, problem.notes)
    passed = [f"{continuum}; this branch is another"] if (continuum := system.field.continuum) else []
    warn_of(passed, also=problem.notes + idle_parameters(problem.model, [name]))
    return system, first


def _plane_through(
    dynamics: Dynamics, point: Point, second: str | None, span: Span | None, first: Span | None
) -> dict[str, Span]:
    names = list(point.ranges)
    if second is None and len(names) == 2:
        second = names[1]
    if second is None or (span is None and second not in names):
        raise InputError("name the second parameter and its range, as in continue_curve(point, 's', (0, 1))")
    if names == [second]:
        raise InputError(f"{second} is the first parameter already; choose another as the second")
    if len(point.state) > dynamics.most_states:
        raise InputError(f"curves are followed in systems of up to {dynamics.most_states} states")
    name = next(name for name in names if name != second)
    return {name: _range_through(dynamics, point, name, first), second: _range_through(dynamics, point, second, span)}


def _range_through(dynamics: Dynamics, point: Point, name: str, span: Span | None) -> Span:
    low, high = checked_range(point.model, name, point.ranges.get(name) if span is None else span)
    value, slack = point.parameters[name], 1e-9 * (high - low)
    if not low - slack <= value <= high + slack:
        raise InputError(f"the start lies at {name} = {value:.10g}, outside the range ({low:g}, {high:g})")
    dynamics.check_ranges(point.model.with_parameters(point.parameters), {name: (low, high)})
    return low, high
