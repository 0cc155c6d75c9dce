"""Every family of cycles once: from each Hopf point and corner, through branch points and three period doublings."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from continuation.cycles.families.birth import is_corner
from continuation.cycles.families.effort import Allowance
from continuation.cycles.families.follow import cycles_beside, family_from
from continuation.cycles.families.system import INTERVALS_PER_STEP
from continuation.cycles.families.waves import waves
from continuation.interruption import Halted
from continuation.kinds import Kind
from continuation.search.copies import mapped_path, mapped_point
from continuation.search.cycle_copies import FamilyCopier
from continuation.search.equilibria import Atlas
from continuation.search.leads import begins_unstable, failed_at_once, in_cascade, indistinguishable, was_left
from continuation.search.overlap import covers, lies_on
from continuation.solutions.check import Remark
from continuation.solutions.identity import same_point
from continuation.solutions.point import LOOPS, Point
from continuation.solver.path import Path
from continuation.structure.symmetry import Element

DOUBLINGS = 3
LARGEST = 100  # states; the work in each interval grows with their cube


class Families:
    """Grows an atlas of equilibria too: a family may end on a branch that the atlas had not found."""

    def __init__(self, atlas: Atlas, budget: float | None = None) -> None:
        """No family is started once the `work` exceeds the budget."""
        self.atlas, self.options, self._budget = atlas, atlas.options, budget or math.inf
        self.branches: list[Path] = []
        self.copies: list[Path] = []  # of those, under the model's symmetry
        self._copier = FamilyCopier()
        self.doublings: dict[Path, int] = {}  # that led to each
        # What an interval costs beside one of a small model in machine code; and so weighed, those of all steps
        self.weight, self.work = (1 + (atlas.field.n / 5) ** 3) * (1 if atlas.field.is_compiled else 300), 0.0
        self._points: list[Point] = []
        self.most_doublings = self.options.doublings(DOUBLINGS)
        self._beyond_limit: list[Point] = []  # period doublings that `max_doublings` kept from being followed
        self._unresolved = 0  # period doublings too close to a fold to start from
        self._crowded = 0  # doublings and branch points in the endless sequence towards a saddle-focus
        self._unaffordable, self._cascade = 0, 0  # doubled families that would begin stable, and unstable
        self._allowance = Allowance(atlas.field, self.options)
        self._doubled_effort = 0  # the stable parts of all doubled families together get the effort of one
        self._waiting: deque[tuple[Point, int]] = deque()  # with the doublings that led to each
        self._obstacle = ""  # why those are still waiting

    @property
    def notes(self) -> list[str]:
        counted = {
            self._obstacle: len(self._waiting),
            "{} doubled families were not started; raise `max_steps`": self._unaffordable,
            "no family was started from {} of the bifurcations that accumulate on a saddle-focus loop": self._crowded,
            "{} families of cycles have too many symmetric copies to list": self._copier.unlisted,
        }
        ends = {branch.nodes[row].point for branch in self.branches if len(branch) for row in (0, -1)}
        unstable = {
            "no family was started from {} period doublings; raise `max_doublings`": len({*self._beyond_limit} - ends),
            "unstable cycles were left unfinished in {} of the families": sum(map(was_left, self.branches)),
            "no family was started from {} bifurcations among unstable cycles; see `continue_cycles`": self._cascade,
            "no doubled family was started from {} period doublings that lie too close to a fold of cycles to tell the "
            "two apart": self._unresolved,
        }
        remarks = [Remark(note.format(count)) for note, count in unstable.items() if count]
        return [*(note.format(count) for note, count in counted.items() if count), *remarks]

    def explore(self) -> None:
        """Follow whatever the atlas and the known families lead to."""
        self._collect_hopf_points()
        while self._waiting and self._has_room():
            origin, doublings = entry = min(self._waiting, key=lambda entry: begins_unstable(entry[0]))
            self._waiting.remove(entry)
            if begins_unstable(origin) and self._allowance.is_spent:
                self._cascade += 1
            elif doublings and self._doubled_effort > INTERVALS_PER_STEP * self.options.max_steps:
                self._unaffordable += 1
            elif is_corner(origin):
                self._leave_corner(origin)
            else:
                self._follow(origin, doublings)

    def _leave_corner(self, corner: Point) -> None:
        try:
            for cycle in cycles_beside(corner, self.options):
                self.include(cycle)
        except Halted:
            self._waiting.appendleft((corner, 0))  # to be counted among those not started

    def include(self, cycle: Point, doublings: int = 0) -> bool:
        """Follow the family through a cycle that was found by other means. False if it is known."""
        if any(lies_on(cycle, branch) for branch in self.branches + self.copies):
            return False
        self._waiting.appendleft((replace(cycle, ranges=self.atlas.field.ranges), doublings))
        if self._has_room():
            self._follow(*self._waiting.popleft())
        return True

    def include_met(self, cycle: Point, *, in_chaos: bool) -> bool:
        """For a cycle that a simulation met. A window in chaos is doubled only once."""
        return self.include(cycle, max(self.most_doublings - 1, 0) if in_chaos else 0)

    def _has_room(self) -> bool:
        if self.atlas.field.n > LARGEST:
            self._obstacle = f"cycles were skipped: they are followed in systems of up to {LARGEST} states"
        elif halted := self.options.halted():
            self._obstacle = f"{{}} families of cycles were not started: {halted.cause}"
        elif len(self.branches) >= self.options.max_branches or self.work > self._budget:
            self._obstacle = "{} families of cycles were not started; raise `max_branches`"
        else:
            return True
        return False

    def _collect_hopf_points(self) -> None:
        known = set(self._points)
        classes = {point.symmetry_class for point in known}
        for branch in self.atlas.branches + self.atlas.copies:
            for point in (point for point in branch.points if point.kind == Kind.H or is_corner(point)):
                if point not in known:
                    known.add(point)
                    self._points.append(point)
                if point.symmetry_class not in classes:
                    classes.add(point.symmetry_class)
                    self._waiting += [(origin, 0) for origin in self._origins(point)]

    def _origins(self, hopf: Point) -> list[Point]:
        """The point itself, or a stand-in for each kind of wave that is born in it."""
        symmetry = self.atlas.symmetry if hopf.detail == "double pair" else None
        modes = waves(symmetry, hopf) if symmetry else ()
        return [replace(hopf, tangent=q, original=None) for q in modes] or [hopf]

    def _follow(self, origin: Point, doublings: int) -> None:
        options = self.options.with_share_of_time(0.5 if self._waiting else 1.0)
        branch = family_from(origin, origin.ranges, options, width=self._width(origin), allowance=self._allowance)
        if failed_at_once(origin, branch):
            self._cascade += 1
            return
        effort, field = sum(len(node.mesh) for node in branch.nodes), self.atlas.field
        self._doubled_effort += sum(len(node.mesh) for node in branch.nodes if node.stable) if doublings else 0
        self.work += effort * self.weight
        if origin.kind is None and (not len(branch) or self._repeats(branch)):
            return
        if origin.kind == Kind.H and origin.tangent is not None and self._repeats(branch):  # from its other end
            return
        self._drop_fragments_of(branch)
        self.branches.append(branch)
        self.doublings[branch] = doublings = self._depth(branch, doublings) if origin.kind is None else doublings
        earlier, images, met = len(self._points), self._copier.images(branch, self.atlas.symmetry), []
        for row, point in branch.special_rows.items():
            at_end = row in (0, len(branch) - 1)
            if at_end and point is not origin and (point.kind in (Kind.H, *LOOPS) or is_corner(point)):
                for state in point.saddles or [point.state]:
                    self.atlas.include(np.append(np.array([*state.values()])[field.kept], branch.nodes[row].u[-1]))
                self._collect_hopf_points()
            # A family meets itself only in branch points; its other points are distinct however close they lie.
            others = self._points[: None if at_end or point.kind == Kind.BPC else earlier]
            twin = next((known for known in others if known is point or same_point(known, point)), None)
            if twin is None:
                if source := self._source(point, images.own):
                    point.join_class(source)
                else:
                    self._consider(branch, point, at_end, doublings)
                self._points.append(point)
                continue
            branch.nodes[row].point = twin
            if twin in self._points[:earlier]:  # two families meet here, and both are now known
                met.append(twin)
        for g in images.others:
            self._add_copy(mapped_path(g, branch), doublings)
        done = {point.symmetry_class for point in met}
        self._waiting = deque(entry for entry in self._waiting if entry[0].symmetry_class not in done)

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
        return any(covers(other, branch) for other in self.branches + self.copies if other.complete)

    def _drop_fragments_of(self, branch: Path) -> None:
        """A family that stopped early may since have been followed in full from elsewhere."""
        ends = [point for row, point in branch.special_rows.items() if row in (0, len(branch) - 1) and len(branch) > 1]
        for other in [other for other in self.branches if not other.complete or was_left(other)]:
            first = other.special_rows.get(0)
            same_hopf = first and first.kind == Kind.H and any(same_point(first, end) for end in ends)
            if (same_hopf and first and first.detail != "double pair") or covers(branch, other):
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

    def _width(self, origin: Point) -> float:
        """The distance from a Hopf point to the nearest other in which its family could end."""
        (name,), omega = origin.ranges, origin.omega
        alike = [point for point in self._points if omega and point.omega and abs(point.omega / omega - 1) < 0.1]
        gaps = [(abs(point.parameters[name] - origin.parameters[name]), point.error + origin.error) for point in alike]
        return min((gap for gap, error in gaps if gap > 100 * error), default=math.inf)

    def _consider(self, branch: Path, point: Point, at_end: bool, doublings: int) -> None:
        """Queue the family that a new special point leads to."""
        if point.kind in (Kind.PD, Kind.BPC) and not at_end and in_cascade(point, branch):
            self._crowded += 1
        elif point.kind == Kind.BPC or (point.kind == Kind.PD and at_end):
            # A family that ends in a period doubling is the doubled one; the single one passes through it.
            self._waiting.append((replace(point, kind=None) if point.kind == Kind.PD else point, doublings))
        elif point.kind == Kind.PD and doublings < self.most_doublings:
            if any(indistinguishable(point, fold) for fold in branch.find(Kind.LPC)):
                self._unresolved += 1
            else:
                self._waiting.append((point, doublings + 1))
        elif point.kind == Kind.PD and self.options.max_doublings is not None:
            self._beyond_limit.append(point)
