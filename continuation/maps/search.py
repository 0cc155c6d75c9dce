"""The whole search in one parameter of a map: by continuation, and by iteration as its witness."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from continuation.arrays import Array
from continuation.equilibria.newton.angles import nearest_image
from continuation.equilibria.stability.spectrum import REAL
from continuation.equilibria.start import prepare_start
from continuation.equilibria.system import SolutionSystem
from continuation.errors import InputError
from continuation.interruption import Halted, watching
from continuation.kinds import End, Kind
from continuation.maps.families import Families, points_of
from continuation.maps.fates import Fates, Miss, Periodic
from continuation.maps.system import PeriodicPoints, fixed_points
from continuation.model.model import Model
from continuation.model.variants import with_spare_parameter
from continuation.options import Options
from continuation.search.cycles import LARGEST
from continuation.search.diagram import Findings, why_unsearched
from continuation.search.equilibria import Atlas
from continuation.search.starts import Ruler, spread, unvisited
from continuation.solutions.aperiodic import Aperiodic
from continuation.solutions.check import Check
from continuation.solutions.point import Point
from continuation.solver.node import Node
from continuation.solver.path import Path, caveats, early_ends

SPREAD = 16  # starts at each of the first values, besides the model's own and those beside unstable solutions
NARROW = 0.01  # share of the range; an interval below it gets no spread of its own
MOST_VALUES, ROUNDS = 48, 2
SCAN = 400  # values to which attractors are carried, for the orbit diagram and its windows
BUDGET = 1e8  # evaluations in all, for a small map in machine code
ASIDE = 1e-3  # relative distance of a start from a solution


class Search:
    def __init__(self, system: SolutionSystem, first: Node | End | None, *, cycles: bool) -> None:
        assert isinstance(system, PeriodicPoints)
        self.field, self.options, self.has_cycles = system.field, system.options, cycles
        self.atlas = Atlas(system)
        self.atlas.explore(first)
        self.families = Families(system, self._fixed)
        self._follow_leads()
        self.scales, self._ruler = np.where(self.field.turns, 1.0, self.atlas.typical_sizes()), Ruler(self.field)
        self._visits: dict[float, Fates] = {}  # by share of the range
        self._reached: dict[float, list[Node]] = {}  # the stable orbits that runs came to there
        self._tally: Counter[Miss | None] = Counter()
        self._unfollowed: dict[float, int] = {}  # value -> period of a stable cycle
        self._windows = False
        # Deterministic, unlike a clock.
        self._work_left = BUDGET / (1 + self.field.n / 3) / (1 if self.field.is_compiled else 300)

    @property
    def branches(self) -> list[Path]:
        return self._fixed() + self.families.branches

    @property
    def aperiodic(self) -> list[Aperiodic]:
        return [each for _, fates in sorted(self._visits.items()) for each in fates.aperiodic]

    @property
    def check(self) -> Check:
        tally = self._tally
        escaped, unsettled = tally[Miss.ESCAPED], tally[Miss.UNSETTLED]
        return Check(values=len(self._visits), runs=tally.total(), escaped=escaped, unsettled=unsettled)

    @property
    def notes(self) -> list[str]:
        notes = ["the check by iteration was not finished: it is too costly for this map"] * (self._work_left <= 0)
        if self._unfollowed:
            value, period = next(iter(self._unfollowed.items()))
            others = f", and others at {len(self._unfollowed) - 1} more values" * (len(self._unfollowed) > 1)
            place = self.field.place(np.array([value]))
            notes.append(f"a run settles on an orbit of period {period} that was not followed at {place}{others}")
        if self._windows and self.aperiodic and len(self._visits) > 1:
            notes.append(
                "chaos and invariant circles have windows of stable cycles; only those that a run hit are shown"
            )
        if continuum := self.field.continuum:
            notes.append(f"{continuum}; they are not shown")
        return notes

    def _fixed(self) -> list[Path]:
        return self.atlas.branches + self.atlas.copies

    def _follow_leads(self) -> None:
        if self.has_cycles:
            self.families.follow_leads()

    def cover_range(self) -> None:
        for _ in range(ROUNDS):
            for share, width in unvisited(self.branches, self._ruler, list(self._visits)):
                if len(self._visits) < MOST_VALUES:
                    self.visit(share, SPREAD if width > NARROW else 0)
        count = SCAN if self.field.is_compiled else SCAN // 10
        shares = sorted({*self._visits, *((np.arange(count) + 0.5) / count).tolist()})
        self._carry(shares, cycles=True)
        self._carry(shares[::-1], cycles=False)

    def visit(self, share: float, count: int) -> None:
        """Run from the model's start, from beside the unstable fixed points, and from `count` states all around."""
        field, start = self.field, self.field.anchor[self.field.kept]
        fixed = [node for path in self._fixed() for node in path.nodes_at_quietly(self._ruler.value(share))]
        corners = np.array([start, *(node.u[:-1] for node in fixed)])
        starts = [start] + [self._aside(node.u[:-1], side) for node in fixed if not node.stable for side in (1, -1)]
        if count:
            extent = np.array([corners.min(axis=0), corners.max(axis=0)])
            starts += list(spread(field, extent, self.scales, count, len(self._visits)))
        for x in starts:
            self._try(share, x)

    def _aside(self, x: Array, side: int = 1) -> Array:
        wobble = 0.6 + 0.4 * np.cos(1 + 2.4 * np.arange(len(x)))
        moved = x + side * ASIDE * wobble * np.where(abs(x) > 1e-9 * self.scales, abs(x), self.scales)
        return abs(moved) if self.field.model.positive else moved

    def _carry(self, shares: list[float], *, cycles: bool) -> None:
        """From each value to the next; a stable fixed point is known from its branch, until it ends or changes."""
        carried: list[Array] = []
        for share in shares:
            if cycles or share not in self._visits or len(self._visits[share].aperiodic) < len(carried):
                for x in carried:
                    self._try(share, x)
            if share in self._visits:
                before, attractors = carried, self._visits[share].aperiodic
                carried = [each.samples[-1, self.field.kept] for each in attractors]
                if cycles:
                    orbits = [node for node in self._reached[share] if len(node.u) > self.field.n + 1]
                    carried += [self._aside(node.u[: self.field.n]) for node in orbits]
                    carried = carried or ([] if self._reached[share] else before)
            if cycles and not carried and self._lacks_fixed_point(share):
                self.visit(share, 0)

    def _lacks_fixed_point(self, share: float) -> bool:
        """Whether a branch of fixed points has lost its stability just before this value."""
        low, high = sorted((self._ruler.value(share - 1 / SCAN), self._ruler.value(share)))
        (name,) = self.field.ranges
        points = (point for path in self._fixed() for point in path.points if point.kind != Kind.EV)
        return share not in self._visits and any(low <= point.parameters[name] < high for point in points)

    def _try(self, share: float, x: Array, *, again: bool = True) -> None:
        if end := self.options.halted():
            raise Halted(end)
        if self._work_left <= 0:
            return
        if share not in self._visits:
            self._visits[share] = Fates(self.field, self.options, self.scales, self._ruler.value(share))
            self._reached[share] = []
            if self.options.progress:
                self.options.progress(f"iterations: {self.field.place(np.array([self._ruler.value(share)]))}")
        fates = self._visits[share]
        work, fate = fates.work, fates.of(x)
        self._work_left -= fates.work - work
        if not isinstance(fate, Periodic):
            self._tally[fate if isinstance(fate, Miss) else None] += 1
        elif self._shown(share, fate.points):
            self._tally[None] += 1
        elif again:  # a run can land on an unstable orbit exactly
            self._try(share, self._aside(fate.points[-1]), again=False)
        else:
            self._tally[Miss.UNSETTLED] += 1

    def _shown(self, share: float, points: Array) -> bool:
        """Whether the orbit is stable and on a branch, which is followed now if it is new."""
        families, value, period = self.families, self._visits[share].value, len(points)
        if period > 1 and not self.has_cycles:
            return False
        if period > families.longest:
            self._unfollowed[value] = period
            return False
        middle = np.append(points.mean(axis=0), value)
        points = points + (nearest_image(middle, np.zeros(len(middle)), self.atlas.first.periods) - middle)[:-1]
        system = families.solver(period)
        u = np.append(points, value)
        for node in self._reached[share]:
            if len(node.u) == len(u) and system.shooting.phase(u, node.u, node.weights)[1] < 1e-5:
                return True
        if (node := families.solved(points, value)) is None or node.spectrum[0, REAL] > -1e-9:
            return False
        for divisor in system.shooting.divisors:
            if abs(system.shooting.splitting(node.u, node.weights, divisor)).max() < 1e-8:
                return self._shown(share, system.shooting.points(node.u)[:divisor])
        if not families.knows(node) and not self._follow(node, system.shooting.points(node.u)):
            self._unfollowed[value] = period
            return False
        self._reached[share].append(node)
        return True

    def _follow(self, node: Node, points: Array) -> bool:
        if len(points) == 1:
            known = len(self._fixed())
            self.atlas.include(node.u)
            followed = len(self._fixed()) > known or not len(self.atlas.unknown(node.u[None], 1e-4))
        else:
            known = len(self.families.branches)
            followed = self.families.include(points, node.u.item(-1))
            self._windows = True
            for path in self.families.branches[known:]:
                for row, point in path.special_rows.items():
                    if point.period is None:  # the family leads to the fixed point that it doubles
                        self.atlas.include(np.append(points_of(point, self.field), path.nodes[row].u[-1]))
        self._follow_leads()
        return followed

    def attractors(self) -> list[Point | Aperiodic]:
        """At the middle of the range."""
        value = self._ruler.value(0.5)
        nodes = [(path, node) for path in self.branches for node in path.nodes_at_quietly(value) if node.stable]
        return [*(path.described(node) for path, node in nodes), *self.aperiodic]


def everything(system: SolutionSystem, first: Node | End | None, *, cycles: bool, search: bool) -> Findings:
    """`first` is None if no fixed point was found to begin with."""
    found, notes = Search(system, first, cycles=cycles), []
    skipped = why_unsearched(system.field.n, search=search)
    if not skipped:
        try:
            with watching(system.options), np.errstate(all="ignore"):
                found.cover_range()
        except Halted as halted:
            notes.append(f"the check by iteration was not finished: {halted.end.cause}")
    found.families.finish()
    branches = found.branches
    notes = found.atlas.notes + found.families.notes + early_ends(branches) + caveats(branches) + found.notes + notes
    return Findings(branches, notes, Check(skipped=skipped) if skipped else found.check, found.aperiodic)


def attractors_of(
    model: Model, start: Mapping[str, float] | None, options: Options
) -> tuple[list[Point | Aperiodic], list[str]]:
    """With notes. The search is that of a diagram, over a spare parameter on which nothing depends."""
    if len(model.states) > LARGEST:
        raise InputError(f"attractors are sought in systems of up to {LARGEST} states")
    padded, spare = with_spare_parameter(model)
    options = replace(options, events={}, max_step=0.5)
    found, notes = Search(*prepare_start(padded, spare, (-1, 1), start, options, fixed_points), cycles=True), []
    try:
        with watching(options), np.errstate(all="ignore"):
            found.visit(0.5, 6 * SPREAD if found.field.is_compiled else SPREAD)
    except Halted as halted:
        notes.append(f"attractors may be missing: {halted.end.cause}")
    if unsettled := found.check.unsettled:
        notes.append(f"{unsettled} of {found.check.runs} runs did not settle on an attractor that is listed")
    own: dict[str, Any] = {"model": model, "parameters": dict(model.parameters)}
    solutions = [
        replace(each, ranges={}, **own) if isinstance(each, Point) else replace(each, **own)
        for each in found.attractors()
    ]
    solutions.sort(key=lambda each: (isinstance(each, Aperiodic), each.period or 0, *each.state.values()))
    notes += found.atlas.notes + found.families.notes + found.notes
    return solutions, [note.replace(f" at {found.field.place(np.zeros(1))}", "") for note in notes]
