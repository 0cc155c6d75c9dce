"""Every branch of equilibria once: switching at branch points, and the search for disconnected branches."""

from collections import deque
from collections.abc import Iterator
from functools import cached_property
from itertools import combinations

import numpy as np

from continuation.arrays import Array
from continuation.equilibria.newton.angles import nearest_image
from continuation.equilibria.newton.descent import descend
from continuation.equilibria.newton.guesses import off_continuum, root_scales, scattered_guesses, true_roots
from continuation.equilibria.start import admitted, first_node
from continuation.equilibria.system import FIRST_STEP, SolutionSystem
from continuation.interruption import Halted, watching
from continuation.kinds import End, Kind, Stop
from continuation.search.branches.accumulation import Tail, without_tails
from continuation.search.branches.copies import (
    Images,
    Outline,
    images_of,
    is_symmetric_along,
    mapped_equilibria,
    mapped_path,
)
from continuation.search.branches.junctions import (
    end_in,
    is_multiple,
    is_turn_at,
    join_stalls,
    leave_alike,
    probes_of,
    without_slide,
)
from continuation.solutions.classes import by_class
from continuation.solver.loop import both_ways
from continuation.solver.node import Node
from continuation.solver.path import STANDING, Path
from continuation.solver.segment import Segment, nearest_steps
from continuation.solver.zeros import passes_through
from continuation.structure.symmetry import Element, Symmetry

SEARCHED_STATES = 60  # larger systems are not searched for disconnected branches
SEARCHES = 5
STARTS = 480  # of each search
DECADES = 4.5  # either side of the known sizes, over which the starts are spread
MOST_COPIES = 1000  # of branches with a stable part, and as many of the others
LEAST_SLOPE = 1e-10  # the parameter's share of a scaled tangent, below which a branch is left as diverging
FARTHEST = 1e6  # solutions beyond this many times the known sizes are not sought


def follow(system: SolutionSystem, node: Node | End, step: float = FIRST_STEP) -> Path:
    """A point that the branch passes twice, as where it crosses itself, is reported once."""
    if isinstance(node, End):
        return Path(system, [], (node, node))
    return _tidied(both_ways(system, node, step))


def _tidied(path: Path) -> Path:
    """Without a slide along a plane, and with one point for each place that it passes twice."""
    path = without_slide(path)
    system, nodes = path.system, path.nodes
    for first, second in combinations([row for row, node in enumerate(nodes) if node.point], 2):
        if system.options.halted():
            break
        a, between, b = nodes[first], nodes[(first + second) // 2], nodes[second]
        if _same_node(system, a, b) and abs((between.u - a.u) * a.weights).max() > 1e-3:
            b.point = a.point
    return path


class Atlas:
    """The branches found so far: one of each class, and apart from them their symmetric copies."""

    def __init__(self, system: SolutionSystem, *, seeks_symmetry: bool) -> None:
        self.field = system.field
        self.options = system.options
        self.first = system
        self._seeks_symmetry = seeks_symmetry and not system.algebra.sparse
        self.branches: list[Path] = []
        self.copies: list[Path] = []
        self.notes: list[str] = []
        self._unlisted: list[Path] = []  # whose copies are too many
        self._outlines: dict[object, Outline] = {}  # by class
        self._copies_left = {True: MOST_COPIES, False: MOST_COPIES}  # by whether they have a stable part
        self._traced: list[Path] = []  # with those that proved to repeat another
        self._tails: list[Tail] = []  # that were cut off them
        self._special: list[Node] = []
        self._places = np.empty((0, system.field.n + 1))  # their u
        self._junctions: deque[tuple[SolutionSystem, Node]] = deque()

    @cached_property
    def symmetry(self) -> Symmetry:
        first, events = self.first, self.options.events.values()
        walls = np.array([first.floors, first.ceilings])
        return Symmetry(self.field, first.first_scales, walls, events, sought=self._seeks_symmetry)

    def serve(self, other: "Atlas") -> None:
        """As the outskirts of another atlas: take its symmetry, and list few copies."""
        self.symmetry, self._copies_left = other.symmetry, dict.fromkeys(self._copies_left, MOST_COPIES // 20)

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
        unknown = self._unknown(z[None], 1e-4)
        if len(unknown) and (source := self._unlisted_source(z)):
            self._add_copy(*source)
        else:
            self._follow_each(unknown)

    def typical_sizes(self) -> Array:
        known = [node.u[:-1] for branch in self.branches + self.copies for node in branch.nodes]
        return np.maximum(np.median(np.abs(known), axis=0) if known else 0, self.first.first_scales)

    def _has_room(self) -> bool:
        note, repeats = None, len(self._traced) - len(self.branches) - len(self.copies)
        if halted := self.options.halted():
            note = f"branches of equilibria may be missing: {halted.cause}"
        elif len(self.branches) >= self.options.max_branches or repeats > 2 * self.options.max_branches:
            note = f"only the first {len(self.branches)} branches of equilibria were followed; raise `max_branches`"
        if note:
            self._note(note)
        return note is None

    def _add(self, system: SolutionSystem, start: Node, step: float) -> None:
        branch, tails = without_tails(both_ways(system, start, step), start)
        branch = _tidied(branch)
        self._tails += tails
        if branch.ends[0].reason != Stop.CLOSED_LOOP and any(map(is_multiple, branch.nodes)):
            branch = self._trimmed(branch, start)
        join_stalls([branch], self._special)
        probes = probes_of(branch.nodes)
        self._traced.append(branch)
        complete = [known for known in self.branches + self.copies if known.complete]
        self.branches.append(branch)  # first, since the comparison may be halted
        if len(self._unknown(probes, 0.0, complete)) < 3:
            self.branches.pop()
            return
        special = len(self._special)
        new = self._register(branch)
        for point in branch.find(Kind.BP) if branch.is_vertical else ():  # its parameter does not turn, but stands
            point.detail = point.detail.replace("pitchfork", "degenerate")
        if self.symmetry and is_symmetric_along(self.symmetry, branch, self.symmetry.generators):
            self._add_copies(branch, probes)
        join_stalls(self._traced, self._special[special:])
        self._junctions += [(system, node) for node in new if node.point.kind == Kind.BP and not node.point.original]

    def _register(self, branch: Path) -> list[Node]:
        """Its special points that are new. The others give way to the known ones."""
        new = []
        special = [node for node in branch.nodes if node.point is not None]
        for node in sorted(special, key=lambda node: node.point.kind == Kind.LP):
            if (twin := self._twin(node)) is not None:
                if node.point.original is not None:
                    twin.point.join_class(node.point)
                if node.point.kind != twin.point.kind:
                    node.u, node.orientation = nearest_image(twin.u, node.u, self.first.periods), 0.0
                node.point = twin.point
                continue
            self._replace_turns(node)
            new.append(node)
            self._special.append(node)
            self._places = np.vstack([self._places, node.u])
        return new

    def _replace_turns(self, junction: Node) -> None:
        """A branch that came to this pitchfork first may have taken its own turn there for a fold."""
        folds = {node.point for node in self._special if is_turn_at(junction, node)}
        for node in (node for branch in self._traced for node in branch.nodes if node.point in folds) if folds else ():
            node.u, node.orientation, node.point = junction.u, 0.0, junction.point

    def _twin(self, node: Node) -> Node | None:
        gaps = abs((nearest_image(self._places, node.u, self.first.periods) - node.u) * node.weights).max(axis=1)
        near = (self._special[row] for row in np.flatnonzero(gaps < 0.1))
        return next((other for other in near if _same_node(self.first, other, node) or is_turn_at(other, node)), None)

    def _images(self, branch: Path, probes: Array) -> Images | None:
        """From the most regular probe: close to a branch point, rounding blurs a solution's symmetry."""
        field, symmetry = self.field, self.symmetry
        z = probes[np.linalg.svd(field.jet(probes)[1], compute_uv=False)[:, -1].argmax()]

        def lies_on(states: Array) -> Array:
            return self._lie_on(branch, np.column_stack([states[:, field.kept], np.full(len(states), z[-1])]), 1e-7)

        return images_of(symmetry, field.lift(z[:-1]), lies_on)

    def _add_copies(self, branch: Path, probes: Array) -> None:
        self._outlines[branch.symmetry_class] = Outline(branch)
        images, stable = self._images(branch, probes), any(node.stable for node in branch.nodes)
        special = [node for node in branch.nodes if node.point is not None]
        for g in images.own if images and special else ():
            for node, image in zip(special, mapped_equilibria(g, self.field, special), strict=True):
                image.point = node.point
                if twin := self._twin(image):
                    twin.point.join_class(node.point)
        if images is None or len(images.others) > self._copies_left[stable]:
            self._unlisted.append(branch)
            self._note(
                "some branches of equilibria have too many symmetric copies to list; each is shown at least once"
            )
        elif is_symmetric_along(self.symmetry, branch, images.others):
            self._copies_left[stable] -= len(images.others)
            for g in images.others:
                self._add_copy(g, branch)

    def _add_copy(self, g: Element, branch: Path) -> None:
        copy = mapped_path(g, branch)
        self._register(copy)
        self.copies.append(copy)
        self._traced.append(copy)

    def _unlisted_source(self, z: Array) -> tuple[Element, Path] | None:
        """The branch of which a solution lies on a copy that is not listed, and the element that makes that copy."""
        lift = self.field.lift
        for branch in self._unlisted:
            if self._outlines[branch.symmetry_class].may_hold(z[None])[0]:
                for node in branch.nodes_at_quietly(z.item(-1)):
                    if g := self.symmetry.carrying(lift(node.u[:-1]), lift(z[:-1])):
                        return g, branch
        return None

    def _is_new(self, node: Node) -> bool:
        if any(tail.holds(node.u) for tail in self._tails):
            return False
        return bool(len(self._unknown(node.u[None], 0.0))) and not self._unlisted_source(node.u)

    def _trimmed(self, branch: Path, start: Node) -> Path:
        """Without what lies beyond a multiple point and is known: some runs get through one, and others end in it."""
        nodes, ends = branch.nodes, list(branch.ends)
        for side in (0, -1):
            outwards = nodes[:: 1 if side else -1]
            for row in range(outwards.index(start), len(outwards) - 2):
                rest = outwards[row:]
                goes_on = is_multiple(rest[0]) and any(node.point is None for node in rest)
                if goes_on and not len(self._unknown(probes_of(rest), 0.0)):
                    nodes, ends[side] = outwards[: row + 1][:: 1 if side else -1], end_in(self.first, rest[0])
                    break
        return Path(branch.system, nodes, (ends[0], ends[1]))

    def _new_system(self, scales: Array) -> SolutionSystem:
        return self.first.sibling(scales)

    def _switch(self) -> None:
        while self._junctions:
            system, node = self._junctions.popleft()
            multiple = is_multiple(node) and not system.algebra.sparse
            for seed, step in self._branching_seeds(system, node) if multiple else _seeds(system, node):
                if self._is_new(seed) and self._has_room():
                    self._add(self._new_system(system.first_scales), seed, step)

    def _branching_seeds(self, system: SolutionSystem, junction: Node) -> Iterator[tuple[Node, float]]:
        """Most roots are copies of a few, so those on each new branch are dropped together."""
        roots, compared = system.branching_roots(junction), 0
        while len(roots := self._unknown(roots, 0.0, self._traced[compared:])):
            z, roots, compared = roots[0], roots[1:], len(self._traced)
            chord = (z - junction.u) * junction.weights
            if (seed := _seed(system, junction, z, chord)) is not None:
                yield seed, 2.3 * float(np.linalg.norm(chord))
            if self._unlisted:
                roots = roots[[not leave_alike(self.symmetry, junction, z, other) for other in roots]]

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
        usual, is_sifted = self.first.first_scales, False
        while len(found):
            z, found = found[0], found[1:]
            # A state that is larger than usual is its own measure.
            system = self._new_system(np.where(abs(z[:-1]) > usual, abs(z[:-1]), root_scales(self.field, z, usual)))
            node = first_node(system, z)
            if node is not None and self._moves_parameter(node) and self._is_new(node):
                if not self._has_room():
                    return
                self._add(system, node, FIRST_STEP)
                self._switch()
                found = self._unknown(found, 1e-4)
            elif self.field.continuum and not is_sifted:
                found, is_sifted = off_continuum(self.field, found, usual), True

    def _moves_parameter(self, node: Node) -> bool:
        """False far out on a diverging branch, beyond where it is followed. Rounding tilts a vertical one the more."""
        pace, value, weight = abs(node.tangent * node.weights), node.u.item(-1), node.weights.item(-1)
        if pace[-1] > STANDING * pace.max():
            return True
        verticals = (branch.nodes[0].u.item(-1) for branch in self.branches if branch.is_vertical)
        is_by_vertical = any(abs(value - other) * weight < STANDING for other in verticals)
        return bool(not is_by_vertical and pace[-1] > LEAST_SLOPE * pace.max())

    def _unknown(self, points: Array, close_enough: float, branches: list[Path] | None = None) -> Array:
        """The solutions that lie on no known branch. Doubtful ones are settled by solving on the branch."""
        unknown, classes = np.ones(len(points), bool), by_class(self._traced if branches is None else branches)
        for first, copies in classes.items():
            asked = unknown.copy()
            if len(copies) > 2 and self.first.periods is None:
                asked[unknown] = self._outlines[first.symmetry_class].may_hold(points[unknown])
            for branch in copies:
                if not asked.any():
                    break
                unknown[asked] = ~self._lie_on(branch, points[asked], close_enough)
                asked &= unknown
        return points[unknown]

    def _lie_on(self, branch: Path, points: Array, close_enough: float) -> Array:
        periods = np.zeros(points.shape[1]) if self.first.periods is None else self.first.periods
        rows, gaps = nearest_steps(branch.nodes, periods, points)
        known = gaps <= max(close_enough, 1e-10)
        for i in np.flatnonzero(~known & (gaps < 1e-2)):
            a, b = branch.nodes[rows[i] : rows[i] + 2]
            known[i] = passes_through(branch.system, Segment(a, b), nearest_image(points[i], a.u, periods))
        return known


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
            if (seed := _seed(system, junction, origin + distance * direction / weights, direction)) is None:
                continue
            chord, heading = (seed.u - junction.u) * weights, seed.tangent * weights
            if chord @ heading > 0.95 * np.linalg.norm(chord) * np.linalg.norm(heading) and abs(chord).max() < 0.1:
                yield seed, 2.3 * distance
                break


def _seed(system: SolutionSystem, junction: Node, guess: Array, direction: Array) -> Node | None:
    """The regular solution in the plane across a scaled direction, put exactly into the invariant planes beside it."""
    weights = junction.weights
    seed = system.correct(junction, guess, direction * weights)
    if seed is not None and (on_plane := (abs(seed.u * weights) < 1e-10) & (seed.u != 0)).any():
        seed = system.correct(junction, np.where(on_plane, 0, seed.u), direction * weights)
    seed = admitted(system, seed)
    return seed if seed is not None and seed.orientation else None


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
