"""What one run of the loop passed through."""

from collections.abc import Iterable, Sequence
from functools import cached_property

from continuation.arrays import Array
from continuation.kinds import End, Kind, Stop, parse_kind
from continuation.solutions.classes import by_class
from continuation.solutions.point import Point
from continuation.solver.lookup import solve_at
from continuation.solver.node import Node
from continuation.solver.system import System

STANDING = 1e-6  # scaled change of the parameter within which rows are at one place
FEWEST_ROWS = 3  # that tell a vertical branch from one that only touches the range


class Path:
    """Solutions in order along a branch; each special point is one of them. A `Branch` holds one for users."""

    def __init__(self, system: System, nodes: Sequence[Node], ends: tuple[End, End]) -> None:
        self.system = system
        self.nodes = list(nodes)
        self.kind = system.kind
        self.model = system.field.model
        self.ranges = system.field.ranges
        self.ends = ends
        self.symmetry_class = object()  # shared by the branches that a symmetry takes to each other

    def __len__(self) -> int:
        return len(self.nodes)

    @property
    def complete(self) -> bool:
        return all(end.complete for end in self.ends)

    @property
    def is_vertical(self) -> bool:
        """Whether it is a continuum at one value of the parameter, such as the cycles around a centre."""
        nodes = [node for node in self.nodes if node.point is None]
        if len(self.ranges) > 1 or len(nodes) < FEWEST_ROWS:
            return False
        stands = all(abs(node.u.item(-1) - nodes[0].u.item(-1)) * node.weights.item(-1) < STANDING for node in nodes)
        is_short = self.kind == "cycles" or not self.complete  # a canard stands still too, and so may a fragment
        return stands and (not is_short or sum(node.neutral for node in nodes) > len(nodes) / 2)

    @property
    def special_rows(self) -> dict[int, Point]:
        return {row: node.point for row, node in enumerate(self.nodes) if node.point is not None}

    @property
    def points(self) -> list[Point]:
        return list(dict.fromkeys(self.special_rows.values()))

    def find(self, kind: Kind | str) -> list[Point]:
        wanted = parse_kind(kind)
        return [point for point in self.points if point.kind == wanted]

    @cached_property
    def added_columns(self) -> dict[str, Array]:
        return self.system.columns(self.nodes)

    def described(self, node: Node) -> Point:
        with self.system.field.lock:
            return node.point or self.system.describe(self.system.restore(node))

    def nodes_at(self, name: str, value: float, *, quiet: bool = False) -> list[Node]:
        index, closed = list(self.ranges).index(name) - len(self.ranges), self.ends[1].reason == Stop.CLOSED_LOOP
        with self.system.field.lock:
            return solve_at(self.system, self.nodes, index, value, closed=closed, quiet=quiet)

    def nodes_at_quietly(self, value: float) -> list[Node]:
        """Of the first parameter, and without a warning where no solution converges."""
        return self.nodes_at(next(iter(self.ranges)), value, quiet=True)

    def solutions_at(self, name: str, value: float) -> list[Point]:
        return list(map(self.described, self.nodes_at(name, value)))


def early_ends(paths: Iterable[Path]) -> list[str]:
    """A note for each end that is not a natural one, but not for its symmetric copies."""
    return [
        f"a branch of {path.kind} stopped early: {end}"
        for path in by_class(paths)
        for end in dict.fromkeys(path.ends)
        if not end.complete
    ]


def caveats(paths: Iterable[Path]) -> list[str]:
    return list(dict.fromkeys(note for path in paths for note in path.system.caveats(path.nodes)))
