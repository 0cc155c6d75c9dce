"""The entry points. Each takes the same `Keywords`."""

import math
from collections.abc import Iterator, Mapping
from typing import Unpack

from continuation.arguments import checked_options, checked_range, range_or_default
from continuation.curves.follow import CURVES_FROM, curve_from, has_curve
from continuation.cycles.families.birth import is_corner
from continuation.cycles.families.follow import family_from
from continuation.cycles.families.start import cycle_point
from continuation.delays import entry as delays
from continuation.equilibria.degenerate.outcome import no_equilibrium
from continuation.equilibria.posing import idle_parameters, is_forced, posed, posed_at_fixed_parameters
from continuation.equilibria.stability.spectrum import Equilibrium
from continuation.equilibria.start import prepare_start
from continuation.equilibria.system import SolutionSystem, make_system
from continuation.errors import InputError
from continuation.forcing.search import ForcedPortrait, forced_findings
from continuation.kinds import End, Kind, parse_kind
from continuation.maps import curves as map_curves
from continuation.maps import families as map_families
from continuation.maps import search as map_search
from continuation.maps.system import fixed_points
from continuation.model.model import Model
from continuation.options import Keywords
from continuation.planes.whole import whole_plane
from continuation.results.branch import Branch
from continuation.results.diagram import Diagram
from continuation.search.curves import all_curves
from continuation.search.cycles import LARGEST
from continuation.search.diagram import everything
from continuation.search.equilibria import FIRST_STEP, follow
from continuation.search.portrait import Portrait
from continuation.simulation import Trajectory
from continuation.solutions.aperiodic import Aperiodic
from continuation.solutions.check import Remark, warn_of
from continuation.solutions.point import Point
from continuation.solutions.regions import Region
from continuation.solver.loop import Continuation
from continuation.solver.path import caveats, early_ends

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
    if isinstance(origin, Trajectory) and origin.model.period is not None:
        raise InputError("under periodic forcing, cycles start from one of attractors(model), not from a simulation")
    point = (
        (delays.cycle_point if origin.model.delays else cycle_point)(origin)
        if isinstance(origin, Trajectory)
        else origin
    )
    if not isinstance(point, Point) or not (
        point.model.discrete or point.kind == Kind.H or is_corner(point) or point.period not in (None, math.inf)
    ):
        raise InputError(f"cycles start from an H, BC, PD or BPC point, a cycle or a simulation, not from {origin!r}")
    name = name or next(iter(point.ranges), None)
    if name is None or (span is None and name not in point.ranges):
        raise InputError("name the parameter to vary and its range, as in continue_cycles(trajectory, 'K', (1, 2))")
    follow_family = map_families.family_from if point.model.discrete else family_from
    follow_family = delays.family_from if point.model.delays else follow_family
    branch = follow_family(point, {name: _range_through(point, name, span)}, settings)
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
    model, start, settings, changes = posed(model, name, span, start, checked_options(model, options))
    if model.delays:
        found = delays.everything(model, name, span, start, settings, cycles=cycles, search=search)
    elif is_forced(model, settings):
        if not cycles:
            raise InputError("a periodically forced model has only cycles, so they cannot be left out")
        found = forced_findings(model, name, span, start, settings, search=search)
    else:
        system, first = prepare_start(
            model, name, span, start, settings, fixed_points if model.discrete else make_system
        )
        found = (map_search.everything if model.discrete else everything)(system, first, cycles=cycles, search=search)
        if first is None and not (found.branches or found.aperiodic):
            raise no_equilibrium(system, changes)
    notes = changes + (idle := idle_parameters(model, [name])) + found.notes
    warn_of(notes, also=idle)
    ranges, branches = {name: checked_range(model, name, span)}, list(map(Branch, found.branches))
    return Diagram(model, ranges, branches, notes, aperiodic=found.aperiodic, check=found.check, seeks_cycles=cycles)


def attractors(model: Model, start: Start = None, **options: Unpack[Keywords]) -> list[Point | Aperiodic]:
    """The stable solutions at the model's parameter values: equilibria, then cycles, then tori and chaos."""
    model, start, settings, _ = posed_at_fixed_parameters(model, start, checked_options(model, options))
    if model.delays:
        solutions, notes = delays.attractors_of(model, start, settings)
    elif model.discrete:
        solutions, notes = map_search.attractors_of(model, start, settings)
    else:
        portrait = (ForcedPortrait if is_forced(model, settings) else Portrait)(model, start, settings)
        solutions, notes = [solution for solution in portrait.solutions if solution.stable], portrait.notes
    warn_of(notes)
    return solutions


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
    if not isinstance(point, Point) or point.kind is None or not has_curve(point):
        raise InputError(f"a curve starts from a point of kind {', '.join(CURVES_FROM)}, not from {point!r}")
    if point.detail == "corner":
        raise InputError(f"{point!r} lies on a kink, and such points are not continued in two parameters")
    choices = CURVES_FROM[point.kind]
    if point.model.discrete:
        choices = map_curves.curves_from(point) or choices
    wanted = choices[0] if kind is None else parse_kind(kind)
    if wanted not in choices:
        raise InputError(f"no {wanted} curve starts from {point.kind}; choose from {', '.join(choices)}")
    ranges = _plane_through(point, second, span, first)
    if point.model.delays:
        branch = delays.curve_from(point, wanted, ranges, settings)
    elif point.model.discrete:
        branch = map_curves.curve_from(point, wanted, ranges, settings)
    else:
        branch = curve_from(point, wanted, ranges, settings)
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
    ranges = _plane_through(diagram.branches[0].solution(0), second, span, None)
    follow_curves = map_curves.all_curves if diagram.model.discrete else all_curves
    curves, notes = (delays.all_curves if diagram.model.delays else follow_curves)(diagram.points, ranges, settings)
    regions: list[Region] = []
    if search and diagram.model.delays:
        notes.append(Remark("with delays there are no regions, and only the curves that cross the first diagram"))
    elif search:
        curves, regions, more = whole_plane(
            diagram.branches[0].path, curves, ranges, settings, cycles=diagram.seeks_cycles
        )
        notes = list(dict.fromkeys(notes + more))
    notes += early_ends(curves) + (idle := idle_parameters(diagram.model, ranges))
    warn_of(notes, also=idle)
    return Diagram(diagram.model, ranges, list(map(Branch, curves)), notes, regions=regions)


def _first_equilibrium(
    model: Model, name: str, span: Span, start: Start, options: Keywords
) -> tuple[SolutionSystem, Equilibrium | End]:
    """A branch has no notes, so what a diagram would remark on is a warning."""
    settings = checked_options(model, options)
    if is_forced(model, settings):
        raise InputError("a periodically forced model has no equilibria: use explore, or give `freeze_time`")
    model, start, settings, changes = posed(model, name, span, start, settings)
    if model.delays:
        return delays.first_equilibrium(model, name, span, start, settings)
    system, first = prepare_start(model, name, span, start, settings, fixed_points if model.discrete else make_system)
    if first is None:
        raise no_equilibrium(system, changes)
    passed = [f"{continuum}; this branch is another"] if (continuum := system.field.continuum) else []
    warn_of(passed, also=changes + idle_parameters(model, [name]), stacklevel=4)
    return system, first


def _plane_through(point: Point, second: str | None, span: Span | None, first: Span | None) -> dict[str, Span]:
    names = list(point.ranges)
    if second is None and len(names) == 2:
        second = names[1]
    if second is None or (span is None and second not in names):
        raise InputError("name the second parameter and its range, as in continue_curve(point, 's', (0, 1))")
    if names == [second]:
        raise InputError(f"{second} is the first parameter already; choose another as the second")
    if len(point.state) > LARGEST:
        raise InputError(f"curves are followed in systems of up to {LARGEST} states")
    name = next(name for name in names if name != second)
    return {name: _range_through(point, name, first), second: _range_through(point, second, span)}


def _range_through(point: Point, name: str, span: Span | None) -> Span:
    low, high = checked_range(point.model, name, point.ranges.get(name) if span is None else span)
    value, slack = point.parameters[name], 1e-9 * (high - low)
    if not low - slack <= value <= high + slack:
        raise InputError(f"the start lies at {name} = {value:.10g}, outside the range ({low:g}, {high:g})")
    if point.model.period:
        point.model.with_parameters(point.parameters).check_period({name: (low, high)})
    return low, high
