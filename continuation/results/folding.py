"""Special points that tables and pictures show as one: a cascade, or those among the unstable cycles of a family."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from continuation.kinds import Kind
from continuation.reports.text import Block, Grid
from continuation.results.branch import Branch, branch_grid
from continuation.solutions.classes import by_class
from continuation.solutions.point import Point, point_block

OF_CYCLES = (Kind.PD, Kind.LPC, Kind.NS, Kind.BPC)
WINDOWS = "in windows"
FEWEST = 3  # points, or families, that are worth folding


@dataclass(frozen=True)
class Crowd:
    """The first of `points` stands for them all."""

    points: list[Point]
    title: str  # what they have in common

    @property
    def label(self) -> str:
        return f"{self.points[0].kind} +{len(self.points) - 1}"

    def describe(self, name: str) -> str:
        counts = Counter(str(point.kind) for point in self.points)
        kinds = ", ".join(f"{count} {kind}" for kind, count in counts.most_common())
        values = [point.parameters[name] for point in self.points]
        return f"{self.title}: {kinds} in {name} = {min(values):.6g}..{max(values):.6g}"


def is_doubled(branch: Branch) -> bool:
    return branch.kind == "cycles" and bool(_births(branch))


def _births(branch: Branch) -> dict[int, Point]:
    """The period doublings in which it ends, by row."""
    ends = 0, len(branch) - 1
    return {row: point for row, point in branch.special_rows.items() if row in ends and point.kind == Kind.PD}


def find_crowds(branches: Sequence[Branch], name: str, spans: Sequence[tuple[float, float]]) -> dict[Point, Crowd]:
    """The point that stands for each crowd -> the crowd. `spans` hold chaos or tori, with windows."""
    branches = [branch for branch in branches if branch.has_stability]
    beside: dict[Point, list[bool | None]] = {}  # the stability of the steps that touch it
    home: dict[Point, tuple[Branch, int]] = {}  # the branch that passes through it
    for branch in branches:
        for row, point in branch.special_rows.items():
            if point.kind in OF_CYCLES:
                beside.setdefault(point, []).extend(branch.rows.stable_steps[max(row - 1, 0) : row + 1])
                if 0 < row < len(branch) - 1:
                    home.setdefault(point, (branch, row))

    def root(point: Point) -> Point:
        """The first doubling of those that lead to it."""
        passed = set()
        while point in home and point not in passed and is_doubled(home[point][0]):
            passed.add(point)
            branch, row = home[point]
            point = min(_births(branch).items(), key=lambda birth: abs(birth[0] - row))[1]
        return point

    descendants: dict[Point, list[Point]] = {}
    for point in sorted(beside, key=lambda point: point.parameters[name]):
        # Where a stable cycle gives way to a torus, or breaks a symmetry, is news on any family.
        is_news = point.kind in (Kind.NS, Kind.BPC) and any(beside[point])
        descendants.setdefault(point if is_news else root(point), []).append(point)

    crowds, unstable, windows = [], dict[object, list[Point]](), list[Point]()
    for first, points in descendants.items():
        points = [first, *(point for point in points if point is not first)]
        if any(low < first.parameters[name] < high for low, high in spans):
            windows += points
        elif all(step is False for step in beside[first]) and not any(any(beside[point]) for point in points):
            unstable.setdefault(home[first][0] if first in home else first, []).extend(points)
        elif sum(point.kind == Kind.PD for point in points) >= FEWEST:
            crowds.append(Crowd(points, "cascade"))
    loops = dict.fromkeys(point for branch in branches for point in branch.find(Kind.HOM) if not point.stable)
    windows += [point for point in loops if any(low < point.parameters[name] < high for low, high in spans)]
    if len(windows) > 1:
        crowds.append(Crowd(windows, WINDOWS))
    for points in unstable.values():
        if len(by_class(points)) >= FEWEST:
            crowds.append(Crowd(points, "among unstable cycles"))
    return {crowd.points[0]: crowd for crowd in crowds}


def hidden_points(crowds: dict[Point, Crowd]) -> set[Point]:
    return {point for crowd in crowds.values() for point in crowd.points[1:]}


def listed_points(points: Sequence[Point], crowds: dict[Point, Crowd]) -> dict[Point, list[Point]]:
    """The point of each row in the table -> its symmetric copies."""
    hidden = hidden_points(crowds)
    return by_class(point for point in points if point not in hidden)


def folded_points(points: Sequence[Point], crowds: dict[Point, Crowd], free: Sequence[str]) -> Block:
    """The table of points, with one row for each crowd."""
    listed = listed_points(points, crowds)
    block = point_block([point for copies in listed.values() for point in copies], free)
    if not isinstance(block, Grid):
        return block
    rows = [
        [*row[:-1], "; ".join(filter(None, [row[-1], crowds[point].describe(free[0])]))] if point in crowds else row
        for point, row in zip(listed, block.rows, strict=True)
    ]
    return replace(block, rows=rows)


def folded_branches(branches: Sequence[Branch], crowds: dict[Point, Crowd], free: Sequence[str]) -> Grid:
    """The table of branches, with one row for the families whose points lie in crowds, unless they stopped early."""
    grid, crowded = branch_grid(branches, free), hidden_points(crowds) | set(crowds)
    in_windows = {point for crowd in crowds.values() if crowd.title == WINDOWS for point in crowd.points}

    def is_minor(branch: Branch) -> bool:
        """A window's family is stable only where the table shows none; it may begin anywhere."""
        rows = [row for row, stable in enumerate(branch.rows.stable_steps) if stable]
        beside = {point for row, point in branch.special_rows.items() if row in rows or row - 1 in rows}
        is_in_window = in_windows.issuperset(beside) and not in_windows.isdisjoint(branch.points)
        return is_in_window or (is_doubled(branch) and crowded.issuperset(branch.points))

    folded = [branch for branch in branches if branch.complete and is_minor(branch)]
    if len(folded) < FEWEST:
        return grid
    low, high = min(b[free[0]].min() for b in folded), max(b[free[0]].max() for b in folded)
    cells = {
        "of": f"{len(folded)} {'doubled' if all(map(is_doubled, folded)) else 'further'} families",
        free[0]: f"{low:.6g}..{high:.6g}",
        "stability": "partly stable" if any(any(b.rows.stable_steps) for b in folded) else "unstable",
    }
    rows = [row for branch, row in zip(by_class(branches), grid.rows, strict=True) if branch not in folded]
    return replace(grid, rows=[*rows, ["...", *(cells.get(heading, "") for heading in grid.header[1:])]])
