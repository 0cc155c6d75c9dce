"""What each entry point does with a model that has delays."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from continuation.arrays import Array
from continuation.delays.curves import DelayedCurve
from continuation.delays.cycles import DelayedCycles
from continuation.delays.equilibria import DelayedEquilibria
from continuation.delays.families import born_at, follow_from, solved
from continuation.delays.field import DelayField
from continuation.delays.search import Search
from continuation.equilibria.algebra import Algebra
from continuation.equilibria.start import prepare_start
from continuation.errors import ConvergenceError, InputError
from continuation.kinds import End, Kind, Stop
from continuation.model.field import Ranges
from continuation.model.model import Model
from continuation.model.variants import with_spare_parameter, without_delays
from continuation.options import Options
from continuation.search.diagram import Findings
from continuation.simulation.trajectory import Trajectory
from continuation.solutions.aperiodic import Aperiodic
from continuation.solutions.check import Check, Remark
from continuation.solutions.point import Point
from continuation.solver.loop import both_ways
from continuation.solver.path import Path, caveats, early_ends
from continuation.solver.system import System

Start = Mapping[str, float] | None


def _start(model: Model, name: str, span: Any, start: Start, options: Options) -> tuple[Any, Any]:
    def make_system(algebra: Algebra, options: Options, scales: Array) -> DelayedEquilibria:
        return DelayedEquilibria(DelayField(model, algebra.field.ranges, algebra.field.anchor), options, scales)

    return prepare_start(without_delays(model), name, span, start, options, make_system)


def _no_equilibrium(name: str) -> ConvergenceError:
    return ConvergenceError(f"no isolated equilibrium was found in the range of {name}: give a closer start")


def first_equilibrium(model: Model, name: str, span: Any, start: Start, options: Options) -> tuple[Any, Any]:
    system, first = _start(model, name, span, start, options)
    if first is None:
        raise _no_equilibrium(name)
    return system, first


def everything(
    model: Model, name: str, span: Any, start: Start, options: Options, *, cycles: bool, search: bool
) -> Findings:
    found = Search(*_start(model, name, span, start, options), cycles=cycles)
    if search:
        found.cover_range()
    if not (branches := found.branches) and not options.halted():
        raise _no_equilibrium(name)
    notes = found.atlas.notes + found.families.notes + early_ends(branches) + caveats(branches) + found.notes
    if continuum := found.field.continuum:
        notes.append(f"{continuum}; with delays they are not shown")
    return Findings(branches, notes, found.check if search else Check(skipped="the search was turned off"))


def attractors_of(model: Model, start: Start, options: Options) -> tuple[list[Point | Aperiodic], list[str]]:
    """The search is that of a diagram, over a spare parameter on which nothing depends."""
    padded, spare = with_spare_parameter(model)
    found = Search(*_start(padded, spare, (-1, 1), start, replace(options, events={}, max_step=0.5)), cycles=True)
    found.visit(0.0, 10)
    points = [path.described(node) for path in found.branches for node in path.nodes_at_quietly(0.0) if node.stable]
    notes = found.atlas.notes + found.families.notes + found.notes
    if unsettled := found.check.unsettled:
        notes.append(f"{unsettled} of {found.check.runs} runs did not settle on an attractor that is listed")
    own: list[Point | Aperiodic] = [
        replace(p, model=model, parameters=dict(model.parameters), ranges={}) for p in points
    ]
    return own, [note.replace(f"at {found.field.place(np.zeros(1))} ", "") for note in notes]


def _field_at(point: Point, ranges: Ranges) -> DelayField:
    return DelayField(point.model.with_parameters(point.parameters), ranges, np.array([*point.state.values()]))


def cycle_point(run: Trajectory) -> Point:
    orbit, model = run.cycle(), run.model
    state = dict(zip(model.states, orbit.samples[0].tolist(), strict=True))
    return Point(
        model=model, parameters=dict(model.parameters), state=state, ranges={}, period=orbit.duration, orbit=orbit
    )


def family_from(point: Point, ranges: Ranges, options: Options) -> Path:
    field = _field_at(point, ranges)
    if point.kind in (Kind.H, Kind.PD, Kind.BPC):
        return follow_from(*born_at(field, options, point))
    if point.orbit is None or (found := solved(field, options, point.orbit, field.defaults[0])) is None:
        raise ConvergenceError(f"no cycle was found beside {point!r}")
    return both_ways(*found, 0.03)


def curve_from(point: Point, kind: Kind, ranges: Ranges, options: Options) -> Path:
    if kind not in (Kind.LP, Kind.H):
        raise InputError(f"with delays only curves of LP and H are followed, not of {kind}")
    assert point.scales is not None
    system = DelayedCurve(_field_at(point, ranges), options, point.scales, kind)
    if (start := system.start_at(point)) is None:
        return Path(system, [], (End(Stop.NO_START), End(Stop.NO_START)))
    return both_ways(system, start, 0.03)


def all_curves(points: Sequence[Point], ranges: Ranges, options: Options) -> tuple[list[Path], list[str]]:
    """Of every LP and H point, and those that cross them in BT, ZH and HH."""
    curves: list[Path] = []
    known: list[Point] = []
    leads = deque((point, point.kind) for point in points if point.kind in (Kind.LP, Kind.H))
    others = sorted({str(point.kind) for point in points} - {Kind.LP, Kind.H, Kind.EV})
    notes: list[str] = [Remark(f"with delays, curves of {', '.join(others)} are not followed")] if others else []
    while leads and len(curves) < options.max_branches:
        point, kind = leads.popleft()
        if any(curve.kind == kind and _passes(curve, point) for curve in curves):
            continue
        curves.append(curve := curve_from(point, kind, ranges, options))
        for node in (node for node in curve.nodes if node.point):
            new = node.point
            node.point = next((old for old in known if old.kind == new.kind and _close(old, new)), new)
            known.append(node.point)
            if node.point is new and new.kind in (Kind.BT, Kind.ZH):
                leads.append((new, Kind.LP if kind == Kind.H else Kind.H))
            elif node.point is new and new.kind == Kind.HH:
                leads.append((replace(new, omega=abs(node.others[abs(node.others.real).argmin()].imag)), Kind.H))
    if any(point.kind in (Kind.BT, Kind.GH) for point in known):
        notes.append(Remark("with delays, the curves of HOM from BT and of LPC from GH are not followed"))
    return curves, notes + ["curves may be missing: raise `max_branches`"] * bool(leads)


def _close(a: Point, b: Point) -> bool:
    assert a.scales is not None
    gaps = [abs(a.parameters[name] - b.parameters[name]) / (high - low) for name, (low, high) in a.ranges.items()]
    return bool(max(*gaps, *(abs(np.subtract([*a.state.values()], [*b.state.values()])) / a.scales)) < 1e-5)


def _passes(curve: Path, point: Point) -> bool:
    found = curve.points + [each for name in curve.ranges for each in curve.solutions_at(name, point.parameters[name])]
    same = [each for each in found if _close(each, point)]
    return any(
        curve.kind == Kind.LP or abs((each.omega or 0) - (point.omega or 0)) <= 1e-4 * (point.omega or 0)
        for each in same
    )


def saved_system(kind: str, model: Model, ranges: Ranges, anchor: Array, options: Options, scales: Array) -> System:
    field = DelayField(model, ranges, anchor)
    if kind in (Kind.LP, Kind.H):
        return DelayedCurve(field, options, scales, Kind(kind))
    return {"equilibria": DelayedEquilibria, "cycles": DelayedCycles}[kind](field, options, scales)
