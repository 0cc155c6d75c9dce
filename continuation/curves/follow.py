"""The curve of a given kind through a special point, or emanating from a codimension-two point."""

from dataclasses import replace

import numpy as np

from continuation.curves.branch_points import BranchPointCurve
from continuation.curves.branching import BranchingCurve
from continuation.curves.codimension_two import beside
from continuation.curves.critical import CriticalCurve
from continuation.curves.fold import FoldCurve
from continuation.curves.heteroclinic import HeteroclinicCurve
from continuation.curves.homoclinic import HomoclinicCurve
from continuation.curves.hopf import HopfCurve
from continuation.curves.multiplier import DoublingCurve, FoldOfCyclesCurve, MultiplierCurve, TorusCurve
from continuation.curves.start import first_node
from continuation.cycles.discretisation.system import BoundaryValueSystem
from continuation.cycles.families.follow import family_from
from continuation.cycles.families.start import field_of, node_on
from continuation.interruption import Halted, watching
from continuation.kinds import End, Kind, Stop
from continuation.model.field import Ranges
from continuation.options import Options
from continuation.solutions.identity import same_point
from continuation.solutions.point import Point
from continuation.solver.limits import pin
from continuation.solver.loop import both_ways
from continuation.solver.node import Node
from continuation.solver.path import Path
from continuation.solver.segment import Reject
from continuation.solver.system import System

FIRST_STEP = 0.02
SYSTEMS: dict[str, type[System]] = {
    system.kind: system
    for system in (
        FoldCurve,
        BranchPointCurve,
        HopfCurve,
        FoldOfCyclesCurve,
        BranchingCurve,
        DoublingCurve,
        TorusCurve,
        HomoclinicCurve,
        HeteroclinicCurve,
    )
}
# The curves that can be started at each kind of point; the first is the default.
CURVES_FROM = {Kind(kind): (Kind(kind),) for kind in SYSTEMS} | {
    Kind.SNIC: (Kind.LP,),
    Kind.BT: (Kind.HOM, Kind.H, Kind.LP),
    Kind.GH: (Kind.LPC, Kind.H),
    Kind.CP: (Kind.LP,),
    Kind.ZH: (Kind.H, Kind.LP),
    Kind.HH: (Kind.H,),
    Kind.CPC: (Kind.LPC,),
    Kind.GPD: (Kind.LPC, Kind.PD),
    Kind.CH: (Kind.NS,),
    Kind.R1: (Kind.LPC, Kind.NS),
    Kind.R2: (Kind.PD, Kind.NS),
    Kind.R3: (Kind.NS,),
    Kind.R4: (Kind.NS,),
    Kind.LPPD: (Kind.LPC, Kind.PD),
    Kind.LPNS: (Kind.LPC, Kind.NS),
    Kind.PDNS: (Kind.PD, Kind.NS),
    Kind.NCH: (Kind.LP,),
}


def is_followed_from(point: Point, curve: str) -> bool:
    """Whether a diagram starts the other curves in a point that it met on this curve.

    Those that merely cross there are left: through LPPD points they would lead down a whole cascade of doublings.
    """
    if point.kind in (Kind.R1, Kind.R2):
        return curve == Kind.NS
    return point.kind not in (Kind.LPPD, Kind.LPNS, Kind.PDNS, Kind.NCH)


def curve_from(point: Point, kind: Kind, ranges: Ranges, options: Options) -> Path:
    """A curve that cannot start has no rows, and its ends say why."""
    field, scales = field_of(point, ranges)
    return curve_on(SYSTEMS[kind](field, options, scales), point)


def curve_on(system: System, point: Point) -> Path:
    try:
        with watching(system.options):
            return _curve(system, point)
    except Halted as halted:
        end = halted.end
    except np.linalg.LinAlgError:
        end = End(Stop.NO_START, f"{system.field.place(system.field.defaults)}, where the rates have no derivative")
    return Path(system, [], (end, end))


def _curve(system: System, point: Point) -> Path:
    field, options, kind = system.field, system.options, system.kind
    why = f"{kind} curve from {point.kind} at {field.place(field.defaults)}"
    if isinstance(system, CriticalCurve):
        start = first_node(system, field.origin, point.omega or 0.0)
        if isinstance(system, BranchPointCurve) and start is not None and not _persists(system, start):
            start, why = None, f"{why}: no symmetry or invariant plane keeps it when both parameters change"
    elif point.kind == kind:
        assert isinstance(system, BoundaryValueSystem)
        start = _first_orbit(system, point)
    elif point.orbit is not None and (point.kind, kind) != (Kind.GPD, Kind.LPC):
        assert isinstance(system, MultiplierCurve)
        start = _beside(system, point)
    else:
        start = None
        if emanating := (_emanating if point.orbit is None else _doubled_folds)(system, point):
            return emanating
    if start is None:
        end = options.halted() or End(Stop.NO_START, why)
        return Path(system, [], (end, end))
    return both_ways(system, start, FIRST_STEP)


def _persists(system: BranchPointCurve, start: Node) -> bool:
    beside = (system.ahead(start, distance) for distance in (1e-2, -1e-2, 1e-3))
    return all(system.persists(node) for node in beside if node is not None)


def _first_orbit(system: BoundaryValueSystem, point: Point) -> Node | None:
    assert point.orbit is not None
    guess = node_on(system, point.orbit)
    for index in (-1, -2):  # hold the second parameter, unless the curve runs along the first
        guess.tangent = np.eye(1, len(guess.u), len(guess.u) + index)[0] / guess.weights
        node = pin(system, guess, guess.u, index)
        if node is None or abs(node.tangent * node.weights)[index] < 1e-4 * abs(node.tangent * node.weights)[-2:].max():
            continue
        node.tangent = guess.tangent
        try:
            if settled := system.settle(node):
                settled.u[index] = guess.u[index]
                return settled
        except Reject:
            continue
    return None


def _beside(system: MultiplierCurve, point: Point) -> Node | None:
    """A first node close to a codimension-two point of cycles. At a cusp neither parameter can be held."""
    assert point.orbit is not None
    if point.kind == Kind.CPC:
        guess = node_on(system, point.orbit)
        guess.tangent = system.deviation(guess)
        start = system.settle(guess)
    else:
        start = _first_orbit(system, point)
    return start and beside(system, start, system.watch)


def _doubled_folds(system: System, point: Point) -> Path | None:
    """The LPC curve from GPD, by way of the doubled cycles that are born on the PD curve close by."""
    ranges, quiet = system.field.ranges, replace(system.options, events={}, max_steps=25)
    doubling = DoublingCurve(system.field, quiet, system.scales)
    if (start := _first_orbit(doubling, point)) is None:
        return None
    across = list(ranges)[int(abs(start.direction * start.weights)[-2:].argmin())]
    for distance in np.outer((0.02, 0.004, 0.1), (1, -1)).ravel():
        node = doubling.ahead(start, distance)
        if node is None or not doubling.in_range(node):
            continue
        for seed in family_from(doubling.describe(node), {across: ranges[across]}, quiet).find(Kind.LPC)[:1]:
            curve = curve_from(seed, Kind.LPC, ranges, system.options)
            if any(same_point(other, point) for other in curve.points):
                return curve
    return None


def _emanating(system: System, point: Point) -> Path | None:
    """The HOM curve from BT, or the LPC curve from GH.

    Cycles born on the Hopf curve close by reach that curve; it is the right one if it leads back to the point.
    """
    field, options, kind, ranges = system.field, system.options, Kind(system.kind), system.field.ranges
    quiet = replace(options, events={}, max_steps=150)
    hopf = HopfCurve(field, quiet, system.scales)
    start = first_node(hopf, field.origin, point.omega or 0.0)
    if start is None or point.detail == "degenerate":
        return None
    across = list(ranges)[int(abs(start.direction * start.weights)[-2:].argmin())]
    for distance in np.outer((0.03, 0.005, 0.15), (1, -1)).ravel():
        node = hopf.ahead(start, distance)
        if node is None or hopf.kappa(node) <= 0 or not hopf.in_range(node):
            continue
        origin = hopf.describe(node)
        if kind == Kind.LPC and not (origin.l1 or 0) * point.coefficients["l2"] < 0:
            continue  # the fold lies on the side where l1 and l2 disagree
        for seed in family_from(origin, {across: ranges[across]}, quiet).find(kind)[:1]:
            curve = curve_from(seed, kind, ranges, options)
            if any(same_point(other, point) for other in curve.points):
                return curve
    return None
