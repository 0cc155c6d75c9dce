"""Every family of cycles once: from each Hopf point, through branch points and three period doublings."""

import math
from collections import deque
from dataclasses import replace

from continuation.cycles.families.follow import family_from
from continuation.cycles.families.system import INTERVALS_PER_STEP
from continuation.kinds import Kind
from continuation.search.equilibria import Atlas
from continuation.solutions.identity import same_point
from continuation.solutions.point import Point
from continuation.solver.path import Path

DOUBLINGS = 3
CASCADE = 1.6  # times the shortest period: where the endless bifurcations towards a saddle-focus loop set in
LARGEST = 100  # states; the work in each interval grows with their cube


class Families:
    """Grows an atlas of equilibria too: a family may end on a branch that the atlas had not found."""

    def __init__(self, atlas: Atlas) -> None:
        self.atlas, self.options = atlas, atlas.options
        self.branches: list[Path] = []
        self.notes: list[str] = []
        self._points: list[Point] = []
        self._unresolved = 0  # period doublings too close to a fold to start from
        self._crowded = 0  # doublings and branch points in the endless sequence towards a saddle-focus
        self._doubled_effort = 0  # all doubled families together get the effort of one family
        self._waiting: deque[tuple[Point, int]] = deque()  # with the doublings that led to each

    def explore(self) -> None:
        self._collect_hopf_points()
        if self._waiting and self.atlas.field.n > LARGEST:
            self.notes.append(f"cycles were skipped: they are followed in systems of up to {LARGEST} states")
            return
        unaffordable = 0
        while self._waiting:
            if halted := self.options.halted():
                self.notes.append(f"{len(self._waiting)} families of cycles were not started: {halted.cause}")
                return
            if len(self.branches) >= self.options.max_branches:
                self.notes.append(f"{len(self._waiting)} families of cycles were not started; raise `max_branches`")
                return
            origin, doublings = self._waiting.popleft()
            if doublings and self._doubled_effort > INTERVALS_PER_STEP * self.options.max_steps:
                unaffordable += 1
            else:
                self._follow(origin, doublings)
        if unaffordable:
            self.notes.append(f"{unaffordable} doubled families were not started; raise `max_steps`")
        if self._unresolved:
            self.notes.append(
                f"no doubled family was started from {self._unresolved} period doublings that lie too close to a fold "
                f"of cycles to tell the two apart"
            )

        if self._crowded:
            self.notes.append(
                f"no family was started from {self._crowded} of the bifurcations that accumulate on a saddle-focus loop"
            )

    def _collect_hopf_points(self) -> None:
        for branch in self.atlas.branches:
            for point in branch.find(Kind.H):
                if point not in self._points:
                    self._points.append(point)
                    self._waiting.append((point, 0))

    def _follow(self, origin: Point, doublings: int) -> None:
        options = self.options.with_share_of_time(0.5 if self._waiting else 1.0)
        branch = family_from(origin, origin.ranges, options, width=self._width(origin))
        self._drop_fragments_of(branch)
        self._doubled_effort += sum(len(node.mesh) for node in branch._nodes) if doublings else 0
        self.branches.append(branch)
        earlier = len(self._points)
        for row, point in branch.special_rows.items():
            at_end = row in (0, len(branch) - 1)
            if at_end and point is not origin and point.kind in (Kind.H, Kind.HOM, Kind.HET, Kind.SNIC):
                for state in point.saddles or [point.state]:
                    self.atlas.include(state, point.parameters)
                self._collect_hopf_points()
            # A family meets itself only in branch points; its other points are distinct however close they lie.
            others = self._points[: None if at_end or point.kind == Kind.BPC else earlier]
            twin = next((known for known in others if known is point or same_point(known, point)), None)
            if twin is None:
                self._points.append(point)
                self._consider(branch, point, at_end, doublings)
                continue
            branch._nodes[row].point = twin
            if twin in self._points[:earlier]:  # two families meet here, and both are now known
                self._waiting = deque(entry for entry in self._waiting if entry[0] is not twin)

    def _drop_fragments_of(self, branch: Path) -> None:
        """A family that stopped early may since have been followed in full from its other end."""
        last = branch.special_rows.get(len(branch) - 1)
        if last is not None and last.kind == Kind.H and len(branch) > 1:
            for other in [other for other in self.branches if not other.complete]:
                if (first := other.special_rows.get(0)) and same_point(first, last):
                    self.branches.remove(other)

    def _width(self, origin: Point) -> float:
        """The distance from a Hopf point to the nearest other in which its family could end."""
        (name,), omega = origin.ranges, origin.omega
        alike = [point for point in self._points if omega and point.omega and abs(point.omega / omega - 1) < 0.1]
        gaps = [(abs(point.parameters[name] - origin.parameters[name]), point.error + origin.error) for point in alike]
        return min((gap for gap, error in gaps if gap > 100 * error), default=math.inf)

    def _consider(self, branch: Path, point: Point, at_end: bool, doublings: int) -> None:
        """Queue the family that a new special point leads to."""
        if point.kind in (Kind.PD, Kind.BPC) and not at_end and _in_cascade(point, branch):
            self._crowded += 1
        elif point.kind == Kind.BPC or (point.kind == Kind.PD and at_end):
            # A family that ends in a period doubling is the doubled one; the single one passes through it.
            self._waiting.append((replace(point, kind=None) if point.kind == Kind.PD else point, doublings))
        elif point.kind == Kind.PD and doublings < DOUBLINGS:
            if any(_indistinguishable(point, fold) for fold in branch.find(Kind.LPC)):
                self._unresolved += 1
            else:
                self._waiting.append((point, doublings + 1))


def _in_cascade(point: Point, branch: Path) -> bool:
    spiralling = any("focus" in loop.detail for loop in branch.find(Kind.HOM))
    period = point.period or 0
    earlier = sum((other.period or 0) < period for other in branch.find(point.kind or ""))
    return spiralling and earlier >= 2 and bool(period > CASCADE * branch._added_columns["period"].min())


def _indistinguishable(doubling: Point, fold: Point) -> bool:
    ((name, (low, high)),) = doubling.ranges.items()
    gap = abs(doubling.parameters[name] - fold.parameters[name])
    return gap < 1e-8 * (high - low) + doubling.error + fold.error and math.isclose(
        doubling.period or 0, fold.period or 0, rel_tol=1e-2
    )
