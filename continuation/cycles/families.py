"""Every family of cycles once: from each Hopf point, through branch points and three period doublings."""

from collections import deque
from dataclasses import replace

from continuation.cycles.start import family_from
from continuation.equilibria.atlas import Atlas
from continuation.results.branch import Branch
from continuation.results.identity import same_point
from continuation.results.kinds import Kind
from continuation.results.point import Point

DOUBLINGS = 3
LARGEST = 100  # states; the work in each interval grows with their cube


class Families:
    """Grows an atlas of equilibria too: a family may end on a branch that the atlas had not found."""

    def __init__(self, atlas: Atlas) -> None:
        self.atlas, self.options = atlas, atlas.options
        self.branches: list[Branch] = []
        self.notes: list[str] = []
        self._points: list[Point] = []
        self._waiting: deque[tuple[Point, int]] = deque()  # with the doublings that led to each

    def explore(self) -> None:
        self._collect_hopf_points()
        if self._waiting and self.atlas.field.n > LARGEST:
            self.notes.append(f"cycles were skipped: they are followed in systems of up to {LARGEST} states")
            return
        while self._waiting:
            if halted := self.options.halted():
                self.notes.append(f"{len(self._waiting)} families of cycles were not started: {halted.cause}")
                return
            if len(self.branches) >= self.options.max_branches:
                self.notes.append(f"{len(self._waiting)} families of cycles were not started; raise `max_branches`")
                return
            self._follow(*self._waiting.popleft())

    def _collect_hopf_points(self) -> None:
        for branch in self.atlas.branches:
            for point in branch.find(Kind.H):
                if point not in self._points:
                    self._points.append(point)
                    self._waiting.append((point, 0))

    def _follow(self, origin: Point, doublings: int) -> None:
        branch = family_from(origin, origin.ranges, self.options)
        self.branches.append(branch)
        for row, point in branch.special_rows.items():
            if point.kind in (Kind.H, Kind.HOM, Kind.HET, Kind.SNIC) and point is not origin:
                for state in point.saddles or [point.state]:
                    self.atlas.include(state, point.parameters)
                self._collect_hopf_points()
            twin = next((known for known in self._points if known is point or same_point(known, point)), None)
            if twin is not None:
                branch._nodes[row].point = twin
                if row in (0, len(branch) - 1) or twin.kind == Kind.BPC:  # both of its families are now known
                    self._waiting = deque(
                        entry for entry in self._waiting if entry[0] is not twin or _own(entry, branch, row)
                    )
                continue
            self._points.append(point)
            doubling = point.kind == Kind.PD and doublings < DOUBLINGS
            if doubling or point.kind == Kind.BPC:
                halved = row == len(branch) - 1 and doubling and branch._nodes[row].orientation == 0
                self._waiting.append(
                    (replace(point, kind=None) if halved else point, doublings + (doubling and not halved))
                )


def _own(entry: tuple[Point, int], branch: Branch, row: int) -> bool:
    """Whether this branch met the point before: passing it twice does not make a second family."""
    return any(point is entry[0] for earlier, point in branch.special_rows.items() if earlier < row)
