"""The witness of a diagram: simulations, which do not share the blind spots of continuation.

Whatever a run settles on that the region lacks is solved for and followed. Its special points make new intervals and
new unstable solutions to start from, and so on until nothing is new.
"""

from collections import Counter
from collections.abc import Callable

import numpy as np

from continuation.arrays import Array
from continuation.equilibria.newton.scales import invariant_planes
from continuation.interruption import Halted, watching
from continuation.search.fates import LONG_RUN, RECORD, Fate, Fates, Miss
from continuation.search.region import Region
from continuation.search.starts import Ruler, beside, spread, unvisited
from continuation.simulation.run import Run
from continuation.solutions.aperiodic import Aperiodic
from continuation.solutions.check import Check, Remark
from continuation.solver.node import Node

SPREAD = 16  # starts at each value, besides the model's own and those beside unstable solutions
NARROW = 0.01  # share of the range; an interval below it gets no spread of its own
MOST_VALUES, MOST_ROUNDS = 48, 6
MOST_UNSTABLE = 24  # solutions to start beside, at one value
LONG_RUNS = 2  # at one value
SCAN = 1 / 40  # share of the range between the values at which a torus or chaos is followed up
BUDGET = 4e6  # steps in all, for a small model in machine code


class Simulations:
    fates_type = Fates

    def __init__(self, region: Region) -> None:
        self.region, self.field = region, region.field
        field, first = region.field, region.atlas.first
        self.scales, self._ruler = region.typical_sizes(), Ruler(field)
        middle = np.append(np.where(field.anchor[field.kept] < 0, -1, 1) * self.scales, self._ruler.value(0.4))
        planes = invariant_planes(field, middle, self.scales).tolist()
        walls = np.array([first.floors, first.ceilings]).take(field.places, axis=1)
        self.run = Run(field, self.scales, planes, walls, RECORD)
        self._visits: dict[float, Fates] = {}  # by share of the range
        self._left: set[Node] = set()  # the unstable solutions that runs have started beside
        self._tally: Counter[Miss | None] = Counter()
        # Deterministic, unlike a clock: a step costs about n^2 to n^3, and a hundred times more through Python.
        self._steps_left = BUDGET / (1 + (field.n / 4.5) ** 2.3) / (1 if field.is_compiled else 100)
        self._halt: str | None = None

    @property
    def aperiodic(self) -> list[Aperiodic]:
        return [each for _, fates in sorted(self._visits.items()) for each in fates.aperiodic]

    @property
    def check(self) -> Check:
        tally = self._tally
        unsettled = tally[Miss.UNSETTLED] + tally[Miss.OSCILLATING] + tally[Miss.UNFOLLOWED]
        runs, escaped, neutral = tally.total(), tally[Miss.ESCAPED], tally[Miss.NEUTRAL]
        return Check(values=len(self._visits), runs=runs, escaped=escaped, unsettled=unsettled, neutral=neutral)

    @property
    def notes(self) -> list[str]:
        notes = [f"the check by simulation was not finished: {self._halt}"] if self._halt else []
        for kind in "equilibrium", "cycle":
            if places := [fates.value for fates in self._visits.values() if kind in fates.unfollowed]:
                place = self.field.place(np.array(places[:1]))
                others = f" and {len(places) - 1} more values" if len(places) > 1 else ""
                notes.append(f"a simulation settles on a stable {kind} at {place}{others}, which could not be followed")
        return notes + self._doubt_of_windows() + self._advice_on_angles()

    def _doubt_of_windows(self) -> list[str]:
        """Where chaos has one window that a simulation can hit, it has endlessly many."""
        chaotic = [share for share, fates in self._visits.items() if any(a.kind == "chaos" for a in fates.aperiodic)]
        low, high = min(chaotic, default=2) - 2 * SCAN, max(chaotic, default=-1) + 2 * SCAN
        if len(self._visits) < 2 or not any(f.found_cycles and low < share < high for share, f in self._visits.items()):
            return []
        return ["the chaos has windows of stable cycles, and only those that a simulation hit are shown"]

    def _advice_on_angles(self) -> list[str]:
        periods, field = self.region.atlas.first.periods, self.field
        if periods is None or not (found := field.kept[(periods[:-1] == 2 * np.pi) & (field.turns == 0)].tolist()):
            return []
        names = [field.model.states[i] for i in found]
        advice = f"every rate has the period 2π in {', '.join(names)}: with angles={names!r}, rotations count as cycles"
        return [advice if self._tally[Miss.UNSETTLED] and self.region.has_cycles else Remark(advice)]

    def search(self, elsewhere: Callable[[], None]) -> None:
        """`elsewhere` follows what new branches lead to by other means."""

        def rounds() -> None:
            for _ in range(MOST_ROUNDS):
                known = set(self.region.branches)
                self._round()
                if known.issuperset(self.region.branches):
                    break
                elsewhere()

        self.watched(rounds)

    def visit_only(self, value: float, starts: int) -> Fates:
        fates = self._visits[0.0] = self.fates_type(self.region, self.run, value, self.scales)

        def rounds() -> None:
            self._spread_over(fates, starts)
            while self._leave_unstable(fates):
                pass

        self.watched(rounds)
        return fates

    def watched(self, work: Callable[[], None]) -> None:
        try:
            with watching(self.region.options), np.errstate(all="ignore"):
                work()
        except Halted as halted:
            self._halt = halted.end.cause

    def _round(self) -> None:
        for fates in self._visits.values():
            self._leave_unstable(fates)
        for share, width in unvisited(self.region.branches, self._ruler, list(self._visits)):
            if len(self._visits) < MOST_VALUES and self._steps_left > 0:
                fates = self._visit(share)
                self._leave_unstable(fates)
                self._spread_over(fates, SPREAD if width > NARROW else 0)
        self._scan()

    def _visit(self, share: float) -> Fates:
        fates = self._visits[share] = self.fates_type(self.region, self.run, self._ruler.value(share), self.scales)
        if progress := self.region.options.progress:
            progress(f"simulations: {self.field.place(np.array([fates.value]))}")
        return fates

    def _try(self, fates: Fates, x: Array, sense: int = 1) -> Fate | None:
        if end := self.region.options.halted():
            raise Halted(end)
        if self._steps_left <= 0:
            return None
        long_runs = fates.long_runs
        fate = fates.of(x, patient=long_runs < LONG_RUNS, sense=sense)
        self._steps_left -= self.run.steps + (fates.long_runs - long_runs) * LONG_RUN  # naming starts the run afresh
        if fate is not None and sense > 0:
            self._tally[fate if isinstance(fate, Miss) else None] += 1
        return fate

    def _leave_unstable(self, fates: Fates) -> bool:
        """In the plane, runs backwards from the stable solutions also find the unstable cycles that enclose them."""
        fates.update()
        backwards = self.field.n == 2 and self.region.has_cycles
        fresh = [(path, node) for path, node in fates.solutions if node not in self._left and node.inspected]
        self._left.update(node for _, node in fresh)
        for path, node in fresh[:MOST_UNSTABLE]:
            if not node.stable or backwards:
                for x in beside((path, node), self.field)[: 1 if node.stable and path.kind != "cycles" else None]:
                    self._try(fates, x, -1 if node.stable else 1)
        return bool(fresh)

    def _spread_over(self, fates: Fates, count: int) -> None:
        start = self.field.anchor[self.field.kept]
        corners = [start]
        for path, node in fates.solutions:
            corners += [node.u[:-1]] if path.kind == "equilibria" else [*fates.extremes(path, node)]
        box = np.array([np.min(corners, axis=0), np.max(corners, axis=0)])
        for x in [start, *(spread(self.field, box, self.scales, count, len(self._visits)) if count else ())]:
            self._try(fates, x)

    def _scan(self) -> None:
        """Carry each torus or chaos to the values beside it, for its picture and for the cycles in its windows."""
        waiting = [(share, each) for share, fates in self._visits.items() for each in fates.aperiodic]
        while waiting and self._steps_left > 0:
            share, attractor = waiting.pop()
            for other in share - SCAN, share + SCAN:
                if 0 < other < 1 and all(abs(other - known) > 0.6 * SCAN for known in self._visits):
                    fates = self._visit(other)
                    self._try(fates, attractor.samples[-1, self.field.kept])
                    waiting += [(other, each) for each in fates.aperiodic]
