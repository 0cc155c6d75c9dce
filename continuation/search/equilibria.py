"""Every branch of equilibria once: switching at branch points, and the search for disconnected branches."""

from collections import deque
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from continuation.arrays import Array
from continuation.equilibria.angles import nearest_image
from continuation.equilibria.descent import descend
from continuation.equilibria.guesses import scattered_guesses, true_roots
from continuation.equilibria.scales import state_scales
from continuation.equilibria.start import admitted, first_node
from continuation.equilibria.system import SolutionSystem, make_system
from continuation.interruption import Halted, watching
from continuation.kinds import End, Kind, Stop
from continuation.solver.loop import both_ways
from continuation.solver.node import Node
from continuation.solver.path import Path
from continuation.solver.segment import Segment, nearest_steps
from continuation.solver.zeros import passes_through

FIRST_STEP = 0.03
SEARCHED_STATES = 60  # larger systems are not searched for disconnected branches
SEARCHES = 5
STARTS = 480  # of each search
DECADES = 4.5  # either side of the known sizes, over which the starts are spread
FARTHEST = 1e6  # solutions beyond this many times the known sizes are not sought


def follow(system: SolutionSystem, node: Node | End, step: float = FIRST_STEP) -> Path:
    """A point that the branch passes twice, as where it crosses itself, is reported once."""
    if isinstance(node, End):
        return Path(system, [], (node, node))
    path = both_ways(system, node, step)
    nodes = path._nodes
    for first, second in combinations([row for row, node in enumerate(nodes) if node.point], 2):
        if system.options.halted():
            break
        a, between, b = nodes[first], nodes[(first + second) // 2], nodes[second]
        if _same_node(system, a, b) and abs((between.u - a.u) * a.weights).max() > 1e-3:
            b.point = a.point
    return path


class Atlas:
    """The branches found so far."""

    def __init__(self, system: SolutionSystem) -> None:
        self.field, self.options, self.first = system.field, system.options, system
        self.branches: list[Path] = []
        self.notes: list[str] = []
        self._traced: list[Path] = []  # with those that proved to repeat another
        self._special: list[Node] = []
        self._junctions: deque[tuple[SolutionSystem, Node]] = deque()

    def explore(self, start: Node | End | None) -> None:
        if isinstance(start, End):
            self._note(f"no equilibrium was found yet: {start.cause}")
            return
        try:
            with watching(self.options):
                self._explore(start)
        except Halted as halted:
            self._note(f"branches of equilibria may be missing: {halted.end.cause}")

    def _note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)

    def _explore(self, start: Node | None) -> None:
        if start is not None:
            self._add(self.first, start, FIRST_STEP)
            self._switch()
            self.search(SEARCHES)

    def search(self, attempts: int) -> None:
        """For disconnected branches."""
        if self.field.n > SEARCHED_STATES:
            self.notes.append(f"disconnected branches are sought only in systems of up to {SEARCHED_STATES} states")
            return
        for attempt in range(attempts):  # until one finds nothing new
            known = len(self.branches)
            if self._has_room():
                self._search(attempt)
            if len(self.branches) == known:
                break

    def include(self, z: Array) -> None:
        """Follow the branch through an equilibrium that was found by other means, unless it is known."""
        z = nearest_image(z, np.zeros(len(z)), self.first.periods)
        self._follow_each(self._unknown(z[None], 1e-4))

    def typical_sizes(self) -> Array:
        known = [node.u[:-1] for branch in self.branches for node in branch._nodes]
        return np.maximum(np.median(np.abs(known), axis=0) if known else 0, self.first.first_scales)

    def _has_room(self) -> bool:
        note = None
        if halted := self.options.halted():
            note = f"branches of equilibria may be missing: {halted.cause}"
        elif len(self.branches) >= self.options.max_branches or len(self._traced) > 3 * self.options.max_branches:
            note = f"only the first {len(self.branches)} branches of equilibria were followed; raise `max_branches`"
        if note:
            self._note(note)
        return note is None

    def _add(self, system: SolutionSystem, start: Node, step: float) -> None:
        branch = self._joined(follow(system, start, step))
        ordinary = np.array([node.u for node in branch._nodes if node.point is None])
        probes = ordinary[np.arange(1, 8) * len(ordinary) // 8]
        self._traced.append(branch)
        complete = [known for known in self.branches if known.complete]
        self.branches.append(branch)  # first, since the comparison may be halted
        if len(self._unknown(probes, 0.0, complete)) < 3:
            self.branches.pop()
            return
        for node in branch._nodes:
            if node.point is None:
                continue
            twin = next((other for other in self._special if _same_node(system, other, node)), None)
            if twin is not None:
                node.point = twin.point
                continue
            self._special.append(node)
            if node.point.kind == Kind.BP:
                self._junctions.append((system, node))

    def _joined(self, branch: Path) -> Path:
        """Close to a multiple branch point no step may converge. A branch that stalls there ends in that point."""
        nodes, ends = list(branch._nodes), list(branch.ends)
        for side in (0, -1):
            last = nodes[side]
            for known in self._special if ends[side].reason == Stop.STALLED else ():
                if (
                    known.point
                    and known.point.detail == "multiple"
                    and abs((known.u - last.u) * known.weights).max() < 0.02
                ):
                    end = known.copy(tangent=last.tangent, orientation=0.0, point=known.point)
                    nodes.insert(len(nodes) if side else 0, end)
                    ends[side] = End(Stop.SPECIAL_POINT, f"BP at {self.first.place(known)}")
                    break
        return Path(branch._system, nodes, (ends[0], ends[1]))

    def _new_system(self, scales: Array) -> SolutionSystem:
        return make_system(type(self.first.algebra)(self.field), self.options, scales)

    def _switch(self) -> None:
        while self._junctions:
            system, node = self._junctions.popleft()
            for seed, step in _seeds(system, node):
                if len(self._unknown(seed.u[None], 0.0)) and self._has_room():
                    self._add(self._new_system(system.first_scales), seed, step)

    def _search(self, seed: int) -> None:
        field, sizes, floors = self.field, self.typical_sizes(), 0.1 * self.first.first_scales
        found = descend(
            field, scattered_guesses(field, sizes, STARTS, DECADES, seed), floors, np.arange(STARTS) % 3 > 0
        )
        found = nearest_image(found, np.zeros(field.n + 1), self.first.periods)
        states = field.lift(found[:, :-1])
        wanted = (abs(found[:, :-1]) < FARTHEST * sizes).all(axis=1)
        wanted &= ((states >= self.first.floors) & (states <= self.first.ceilings)).all(axis=1)
        wanted &= np.minimum(found[:, -1] - field.lower, field.upper - found[:, -1]) > 1e-12 * (
            field.upper - field.lower
        )
        found = true_roots(field, self._unknown(found[wanted], 1e-4), floors)
        oddness = abs(np.log(np.where(found[:, :-1] == 0, 1, abs(found[:, :-1]) / sizes))).max(axis=1)
        self._follow_each(found[oddness.argsort(kind="stable")])

    def _follow_each(self, found: Array) -> None:
        while len(found):
            z, found = found[0], found[1:]
            system = self._new_system(state_scales(self.field, z))
            node = first_node(system, z)
            if node is not None and _moves_parameter(node) and len(self._unknown(node.u[None], 0.0)):
                if not self._has_room():
                    return
                self._add(system, node, FIRST_STEP)
                self._switch()
                found = self._unknown(found, 1e-4)

    def _unknown(self, points: Array, close_enough: float, branches: list[Path] | None = None) -> Array:
        """The solutions that lie on no known branch. Doubtful ones are settled by solving on the branch."""
        periods = np.zeros(points.shape[1]) if self.first.periods is None else self.first.periods
        for branch in self._traced if branches is None else branches:
            if not len(points):
                break
            nodes = branch._nodes
            rows, gaps = nearest_steps(nodes, periods, points)
            known = gaps <= max(close_enough, 1e-10)
            for i in np.flatnonzero(~known & (gaps < 1e-2)):
                a, b = nodes[rows[i] : rows[i] + 2]
                known[i] = passes_through(branch._system, Segment(a, b), nearest_image(points[i], a.u, periods))
            points = points[~known]
        return points


def _moves_parameter(node: Node) -> bool:
    """False far out on a diverging branch, beyond where it is followed."""
    pace = abs(node.tangent * node.weights)
    return bool(pace[-1] > 1e-10 * pace.max())


def _seeds(system: SolutionSystem, junction: Node) -> Iterator[tuple[Node, float]]:
    """Solutions just off a branch point, each with a first step to match."""
    weights = junction.weights
    directions = system.departures(junction)
    # Close to a multiple point, symmetry can leave whole rings of solutions to within rounding.
    distances = (3.1e-3, 1.1e-4, 3.1e-6) if len(directions) == 2 else (3.1e-2, 3.1e-3)
    for direction in directions:
        direction = np.where(abs(direction) < 1e-9, 0, direction)
        origin = np.where(abs(junction.u * weights) < 1e-10, 0, junction.u)
        for distance in distances:
            guess = origin + distance * direction / weights
            seed = system.correct(junction, guess, direction * weights)
            if seed is not None and (on_plane := (abs(seed.u * weights) < 1e-10) & (seed.u != 0)).any():
                seed = system.correct(junction, np.where(on_plane, 0, seed.u), direction * weights)
            seed = admitted(system, seed)
            if seed is None or not seed.orientation:
                continue
            chord, heading = (seed.u - junction.u) * weights, seed.tangent * weights
            if chord @ heading > 0.95 * np.linalg.norm(chord) * np.linalg.norm(heading) and abs(chord).max() < 0.1:
                yield seed, 2.3 * distance
                break


def _same_node(system: SolutionSystem, a: Node, b: Node) -> bool:
    assert a.point is not None and b.point is not None
    if a.point.kind != b.point.kind or (a.point.kind == Kind.EV and a.point.detail != b.point.detail):
        return False
    if a.point.omega and b.point.omega and abs(a.point.omega / b.point.omega - 1) > 1e-5:
        return False
    weight = min(a.weights.item(-1), b.weights.item(-1))
    slack = 1e-7 + 10 * (a.point.error + b.point.error) * weight
    if abs(a.u.item(-1) - b.u.item(-1)) * weight >= slack:
        return False
    return bool(abs((nearest_image(a.u, b.u, system.periods) - b.u) * np.minimum(a.weights, b.weights)).max() < slack)
