"""Every family of cycles once: from where they are born on equilibria, through branch points and period doublings."""

from collections import Counter, deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from continuation.cycles.families.system import INTERVALS_PER_STEP
from continuation.interruption import Halted
from continuation.kinds import Kind
from continuation.search.branches.context import FamilyContext
from continuation.search.branches.copies import Images, mapped_path, mapped_point
from continuation.search.branches.cycle_copies import FamilyCopier
from continuation.search.branches.equilibria import Atlas
from continuation.search.branches.leads import (
    begins_unstable,
    excuse_unstable_ends,
    failed_at_once,
    in_cascade,
    indistinguishable,
    is_shorter,
    is_slight,
    stable_share,
    was_left,
)
from continuation.search.branches.overlap import covers, lies_on
from continuation.search.budget import Budget
from continuation.search.dynamics import Dynamics
from continuation.solutions.check import Remark
from continuation.solutions.identity import same_point
from continuation.solutions.point import LOOPS, Point
from continuation.solver.path import Path
from continuation.structure.symmetry import Element

SEVERAL_FAMILIES = "double pair", "multiple"  # the details of points in which more than one is born
ONE_PLACE = 0.05  # share of the range; endless families within it are a remark, as the tail of a cascade is
FEW_LAPS = 12  # cycles of up to so many have the widest windows
KEPT_FOR_THOSE = 1 / 3  # of `max_branches`

# Why a lead was not followed, each with room for their number
UNAFFORDABLE = "{} doubled families were not started; raise `max_steps`"
TOO_MANY = "{} families of cycles were not started; raise `max_branches`"
CROWDED = "no family was started from {} of the bifurcations that accumulate on a saddle-focus loop"
UNSTABLE = Remark("no family was started from {} bifurcations among unstable cycles; see `continue_cycles`")
THIN = Remark("no family was started from {} period doublings in thin windows; see `continue_cycles`")
UNRESOLVED = Remark(
    "no doubled family was started from {} period doublings that lie too close to a fold of cycles to tell them apart"
)


class Lead(NamedTuple):
    origin: Point  # a special point in which families are born, or an ordinary cycle
    doublings: int  # that count as having led to it
    is_thin: bool = False  # whether it doubles a cycle that is stable in a sliver only

    @property
    def is_minor(self) -> bool:
        return self.is_thin or begins_unstable(self.origin)


class Families:
    """Grows an atlas of equilibria too: a family may end on a branch that the atlas had not found."""

    def __init__(self, dynamics: Dynamics, atlas: Atlas, budget: Budget) -> None:
        self.dynamics = dynamics
        self.atlas = atlas
        self.options = atlas.options
        self.branches: list[Path] = []
        self.copies: list[Path] = []  # of those, under the model's symmetry
        self.doublings: dict[Path, int] = {}  # that led to each
        self.slivers: set[Path] = set()  # doubled families, and windows in chaos, that are hardly ever stable
        self.precedes_runs = False  # whether simulations are still to come, and need some of the time
        self._most_doublings = self.options.doublings(dynamics.cascades.main)
        self._budget = budget
        self._copier = FamilyCopier()
        self._points: list[Point] = []
        self._waiting: deque[Lead] = deque()
        self._obstacle = "{} families of cycles were not started"  # for those that still wait, with its cause
        self._passed_over: Counter[str] = Counter()  # leads, by the reason
        self._tails: list[Point] = []  # period doublings beyond the last that is followed
        self._crowded: list[float] = []  # the values of the bifurcations that accumulate on a loop, and were left
        self._own_notes: list[str] = []  # of the dynamics
        self._doubled_intervals = 0  # the stable parts of all doubled families together get the effort of one

    @property
    def notes(self) -> list[str]:
        ends = {branch.nodes[row].point for branch in self.branches if len(branch) for row in (0, -1)}
        tail = Remark("no family was started from {} period doublings; raise `max_doublings`")
        ((low, high),) = self.atlas.field.ranges.values()
        is_one_place = np.ptp(self._crowded or [0]) < ONE_PLACE * (high - low)
        counts = self._passed_over + Counter(
            {
                Remark(CROWDED) if is_one_place else CROWDED: len(self._crowded),
                self._obstacle: len(self._waiting),
                "{} families of cycles have too many symmetric copies to list": self._copier.unlisted,
                tail: len({*self._tails} - ends),
                Remark("unstable cycles were left unfinished in {} of the families"): sum(map(was_left, self.branches)),
            }
        )
        return [*dict.fromkeys(self._own_notes), *(type(note)(note.format(count)) for note, count in counts.items())]

    def explore(self, *, minor: bool) -> None:
        """Follow whatever the atlas and the known families lead to; the `minor` leads last, and only if asked."""
        self._collect_births()
        while (leads := [lead for lead in self._waiting if minor or not lead.is_minor]) and self._has_room():
            lead = min(leads, key=lambda lead: (begins_unstable(lead.origin), lead.is_thin))
            self._waiting.remove(lead)
            if begins_unstable(lead.origin) and self._budget.unstable_cycles.is_spent:
                self._passed_over[UNSTABLE] += 1
            elif lead.is_thin and self._budget.thin_cycles < 0:
                self._passed_over[THIN] += 1
            elif lead.doublings and self._doubled_intervals > INTERVALS_PER_STEP * self.options.max_steps:
                self._passed_over[UNAFFORDABLE] += 1
            else:
                self._follow(lead)

    def open_doublings(self) -> list[float]:
        """The values at which a doubled cycle that was stable doubles again, into a family that was not followed."""
        ends = {branch.nodes[row].point for branch in self.branches + self.copies if len(branch) for row in (0, -1)}
        return [
            branch.nodes[row].u.item(-1)
            for branch in self.branches
            for row, point in branch.special_rows.items()
            if self.doublings[branch] and point.kind == Kind.PD and point not in ends and not begins_unstable(point)
        ]

    def knows(self, cycle: Point) -> bool:
        return any(lies_on(cycle, branch) for branch in self.branches + self.copies)

    def include(self, cycle: Point, doublings: int = 0) -> bool:
        """Follow the family through a cycle that was found by other means. False if it is known."""
        if self.knows(cycle):
            return False
        lead, laps = Lead(replace(cycle, ranges=self.atlas.field.ranges), doublings), self.dynamics.laps
        if self._has_room():
            self._follow(lead)
        elif not any(origin.kind is None and laps(origin) == laps(cycle) for origin, *_ in self._waiting):
            self._waiting.appendleft(lead)  # once, though run after run meets it
        return True

    def include_met(self, cycle: Point, *, in_chaos: bool) -> bool:
        """For a cycle that a run met."""
        cascades = self.dynamics.cascades
        return self.include(cycle, self._leaving(cascades.window if in_chaos else cascades.side))

    def _leaving(self, doublings: float) -> int:
        """The count of doublings after which so many are still followed."""
        return int(max(self._most_doublings - doublings, 0))

    def _has_room(self) -> bool:
        if self.atlas.field.n > (most := self.dynamics.most_states):
            self._obstacle = f"cycles were skipped: they are followed in systems of up to {most} states"
        elif halted := self.options.halted():
            self._obstacle = f"{{}} families of cycles were not started: {halted.cause}"
        elif len(self.branches) >= self.options.max_branches or self._budget.cycles < 0:
            self._obstacle = TOO_MANY
        else:
            return True
        return False

    def _symmetry_class(self, point: Point) -> Point:
        return point.symmetry_class if "cycles" in self.dynamics.symmetric_kinds else point

    def _collect_births(self) -> None:
        known = set(self._points)
        classes = set(map(self._symmetry_class, known))
        for point in (point for branch in self.atlas.branches + self.atlas.copies for point in branch.points):
            if point not in known:
                known.add(point)
                self._points.append(point)
            if self._symmetry_class(point) not in classes:
                classes.add(self._symmetry_class(point))
                self._waiting += [Lead(origin, 0) for origin in self.dynamics.origins(point, self.atlas.symmetry)]

    def _follow(self, lead: Lead) -> None:
        room_for_long = (1 - KEPT_FOR_THOSE) * self.options.max_branches
        if self.dynamics.laps(lead.origin) > FEW_LAPS and len(self.branches) >= room_for_long:
            self._passed_over[TOO_MANY] += 1
            return
        options = self.options.with_share_of_time(0.5 if self._waiting or self.precedes_runs else 1.0)
        context = FamilyContext(options, self._budget.unstable_cycles, self._points, self.knows, self._own_notes.append)
        families = self.dynamics.families_from(lead.origin, context)
        while True:
            try:
                branch = next(families, None)
            except Halted:
                self._waiting.appendleft(lead)  # to be counted among those not started
                return
            if branch is None:
                return
            self._add(branch, lead)

    def _add(self, branch: Path, lead: Lead) -> None:
        origin, doublings, is_thin = lead
        if failed_at_once(origin, branch) or (is_thin and len(branch) <= 1 and not branch.complete):
            self._passed_over[THIN if is_thin else UNSTABLE] += 1
            return
        intervals = np.array([self.dynamics.intervals(branch, node) for node in branch.nodes])
        cost = self._budget.costs.interval * intervals.sum()
        self._budget.cycles -= cost
        if is_thin:
            self._budget.thin_cycles -= cost
        if doublings:
            self._doubled_intervals += intervals @ [node.stable for node in branch.nodes]
        is_outside = len(branch) == 1 and branch.complete  # it is born on a bound
        if is_outside or (origin.kind is None and not len(branch)) or self._repeats(branch):
            return
        if doublings and len(branch) and stable_share(branch) < self.dynamics.cascades.thin:
            self.slivers.add(branch)
            excuse_unstable_ends(branch)
        self._drop_fragments_of(branch)
        self.branches.append(branch)
        self.doublings[branch] = self._depth(branch, doublings) if origin.kind is None else doublings
        has_copies = "cycles" in self.dynamics.symmetric_kinds
        images = self._copier.images(branch, self.atlas.symmetry) if has_copies else Images([], [])
        met = self._register(branch, origin, images.own)
        for g in images.others:
            self._add_copy(mapped_path(g, branch), self.doublings[branch])
        done = {self._symmetry_class(point) for point in met if point.detail not in SEVERAL_FAMILIES}
        self._waiting = deque(lead for lead in self._waiting if self._symmetry_class(lead.origin) not in done)

    def _register(self, branch: Path, origin: Point, symmetries: list[Element]) -> list[Point]:
        """Its special points give way to the known ones. Returns those in which it meets another branch."""
        ends = 0, len(branch) - 1
        for row, point in branch.special_rows.items():
            if row in ends and point is not origin and (point.period is None or point.kind in LOOPS):
                self._include_rest(point, branch.nodes[row].u.item(-1))
        earlier, met = list(self._points), []
        for row, point in branch.special_rows.items():
            # A family meets itself only in branch points; its other points are distinct however close they lie.
            others = self._points if row in ends or point.kind == Kind.BPC else earlier
            twin = next((known for known in others if known is point or same_point(known, point)), None)
            if twin is not None:
                branch.nodes[row].point = twin
                if twin in earlier:
                    met.append(twin)
                continue
            if source := self._source(point, symmetries):
                point.join_class(source)
            else:
                self._consider(branch, row)
            self._points.append(point)
        return met

    def _include_rest(self, point: Point, value: float) -> None:
        """The equilibria in which a family ends."""
        for state in point.saddles or [point.state]:
            self.atlas.include(np.append(np.array([*state.values()])[self.atlas.field.kept], value))
        self._collect_births()

    def _source(self, point: Point, elements: list[Element]) -> Point | None:
        """A known point that is the image of this one under one of the elements."""
        images = [image for g in elements if not same_point(point, image := mapped_point(g, point))]
        return next((known for image in images for known in self._points if same_point(known, image)), None)

    def _add_copy(self, copy: Path, doublings: int) -> None:
        self.copies.append(copy)
        self.doublings[copy] = doublings
        earlier = list(self._points)
        for row, point in copy.special_rows.items():
            if twin := next((known for known in earlier if same_point(known, point)), None):
                twin.join_class(point)
                copy.nodes[row].point = twin
            elif point not in self._points[len(earlier) :]:
                self._points.append(point)

    def _repeats(self, branch: Path) -> bool:
        return any(
            covers(other, branch) for other in self.branches + self.copies if other.complete and not was_left(other)
        )

    def _drop_fragments_of(self, branch: Path) -> None:
        """A family that stopped early may since have been followed in full from elsewhere."""
        ends = [point for row, point in branch.special_rows.items() if row in (0, len(branch) - 1) and len(branch) > 1]
        for other in [other for other in self.branches if not other.complete or was_left(other)]:
            first = other.special_rows.get(0)
            is_birth = first and first.kind in (Kind.H, Kind.PD) and first.detail not in SEVERAL_FAMILIES
            if (is_birth and first and any(same_point(first, end) for end in ends)) or covers(branch, other):
                self.branches.remove(other)
                self.copies = [copy for copy in self.copies if copy.symmetry_class is not other.symmetry_class]

    def _depth(self, branch: Path, doublings: int) -> int:
        """A family that was found by its cycle is a doubled one if it ends in a known family's period doubling."""
        ends = [point for row, point in branch.special_rows.items() if row in (0, len(branch) - 1)]
        parents = [
            self.doublings[other]
            for other in self.branches[:-1] + self.copies
            if any(same_point(end, point) for end in ends for point in other.find(Kind.PD))
        ]
        return max(doublings, 1 + min(parents, default=-1))

    def _consider(self, branch: Path, row: int) -> None:
        """Queue the family that a new special point leads to."""
        point, doublings = branch.nodes[row].point, self.doublings[branch]
        at_end = row in (0, len(branch) - 1)
        if point.kind in (Kind.PD, Kind.BPC) and not at_end and in_cascade(point, branch):
            self._crowded.append(branch.nodes[row].u.item(-1))
        elif at_end and is_shorter(point, branch, row):  # the family of that period passes through it
            self._waiting.append(Lead(replace(point, kind=None), doublings))
        elif point.kind == Kind.BPC:
            self._waiting.append(Lead(point, doublings))
        elif point.kind == Kind.PD and point.period is not None:
            self._consider_doubling(branch, row, doublings)

    def _consider_doubling(self, branch: Path, row: int, doublings: int) -> None:
        point = branch.nodes[row].point
        cascades, is_limited = self.dynamics.cascades, self.options.max_doublings is not None
        if begins_unstable(point):
            doublings = max(doublings, self._leaving(cascades.side))
        if not is_limited and stable_share(branch) > cascades.visible:
            doublings = min(doublings, self._leaving(1))
        if doublings >= self._most_doublings:
            if is_limited:
                self._tails.append(point)
        elif any(indistinguishable(point, fold) for fold in branch.find(Kind.LPC)):
            self._passed_over[UNRESOLVED] += 1
        else:
            is_thin = not (is_limited or begins_unstable(point)) and is_slight(branch, row, cascades.thin)
            self._waiting.append(Lead(point, doublings + 1, is_thin))
