"""The witness of a diagram: simulations, which do not share the blind spots of continuation.

Whatever a run settles on that the inventory lacks is solved for and followed. Its special points make new intervals and
new unstable solutions to start from, and so on until nothing is new.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from continuation.interruption import Halted
from continuation.search.fates import Fate, Fates
from continuation.search.inventory import Inventory
from continuation.search.runner import Start
from continuation.search.starts import WIDEST_GAP, Ruler, beside, cuts, on_attractor, spread, unvisited
from continuation.search.station import Miss
from continuation.search.tally import Tally
from continuation.solutions.aperiodic import Aperiodic
from continuation.solutions.check import Remark
from continuation.solutions.visit import ONLY_IF_BARE
from continuation.solver.node import Node

SPREAD = 16  # starts at each value, besides the model's own and those beside unstable solutions
NARROW = 0.01  # share of the range; an interval below it gets no spread of its own
MOST_VALUES = 48  # that are visited thoroughly; a cascade makes intervals without end
MOST_ROUNDS = 8  # likewise, since each window has one
MOST_UNSTABLE = 24  # solutions to start beside, at one value
SEEDED_SHARES = 0.07, 0.52, 0.94  # of the range, where a class with no equilibria seeks its first cycles
CROWDED = 0.3  # of the scan's spacing: a value this near to one that was visited is left out
RESOLUTION = 0.01  # share of the range, to which the ends of chaos and the like are found
COVERING = 1.5 * WIDEST_GAP  # between two values, within which they count as a look at the whole range
MOST_BISECTIONS = 48  # in one diagram
MOST_IN_VAIN = 2  # runs in a row that are carried on, and still explain nothing
IN_VAIN = 3  # times its cost that such a run is charged, so that a hopeless model is given up sooner


class Simulations:
    def __init__(self, inventory: Inventory) -> None:
        self.inventory = inventory
        self.field = inventory.field
        self.runner = inventory.dynamics.runner(inventory.atlas.first, inventory.typical_sizes())
        self._ruler = Ruler(self.field)
        self._own_start = Start(self.field.anchor[self.field.kept])
        self._visits: dict[float, Fates] = {}  # by share of the range
        self._left: set[Node] = set()  # the unstable solutions that runs have started beside
        self._carried: set[tuple[Node | Aperiodic, float]] = set()  # attractors, and the shares they were taken to
        self._bisections = 0
        self._is_covered = False  # whether the budget lasted for one look at the whole range

    @property
    def tally(self) -> Tally:
        return Tally(self.inventory, self._visits)

    @property
    def notes(self) -> list[str]:
        tally = self.tally
        notes = tally.notes
        if self.inventory.budget.runs <= 0:
            note = "the check by simulation was cut short: runs of this model are too costly"
            notes.append(Remark(note) if self._is_covered and not self._has_gaps(tally) else note)
        return notes

    def _has_gaps(self, tally: Tally) -> bool:
        """Whether a wide interval has had no run, though nothing is known to attract in it."""
        inventory = self.inventory
        wanted = unvisited(inventory.branches, self._ruler, list(self._visits))
        wide = (share for share, width in wanted if width > NARROW and not tally.is_by_aperiodic(share))
        values = (self._ruler.value(share) for share in wide if self._is_far(share))
        return not all(any(inventory.may_be_stable(path, value) for path in inventory.branches) for value in values)

    def _is_far(self, share: float) -> bool:
        return all(abs(share - other) > RESOLUTION for other in self._visits)

    def seed(self, *, everywhere: bool) -> None:
        """For a class with no equilibria: its first cycles, the one that the start leads to, and their offspring."""
        own = self.field.defaults.item(0)
        for value in [own, *(map(self._ruler.value, SEEDED_SHARES) if everywhere else ())]:
            for cycle in self.runner.first_cycles(value):
                self.inventory.families.include(cycle)
        Fates(self.inventory, self.runner, own).of(self._own_start, patient=True)
        self.inventory.follow_leads()

    def cover_range(self, elsewhere: Callable[[], None]) -> None:
        """The main attractors first. `elsewhere` follows what new branches lead to by other means."""
        inventory = self.inventory
        for _ in range(MOST_ROUNDS):
            known = set(inventory.branches)
            self._round(NARROW)
            if not inventory.dynamics.scan(self.field).fresh_starts:  # then the scan only carries what is known
                spread_at = [0, *sorted(share for share, fates in self._visits.items() if fates.is_spread), 1]
                self._is_covered |= inventory.budget.runs > 0 or np.diff(spread_at).max() < COVERING
            self._scan()
            self._is_covered |= inventory.budget.runs > 0
            for fates in list(self._visits.values()):
                self.insist(fates)
            self._bisect()
            if known.issuperset(inventory.branches):
                inventory.follow_leads(minor=True)
                self._round(0.0)
            if known.issuperset(inventory.branches):
                break
            elsewhere()

    def visit(self, share: float, *, thorough: bool = True) -> Fates:
        fates = self._visits[share] = Fates(self.inventory, self.runner, self._ruler.value(share), thorough=thorough)
        if progress := self.inventory.options.progress:
            progress(f"simulations: {self.field.place(np.array([fates.value]))}")
        return fates

    def _round(self, narrowest: float) -> None:
        """Visit the intervals that are wider than this; but no narrow one by a torus or chaos: those never end."""
        visited = [share for share, fates in self._visits.items() if fates.is_thorough]
        for share in visited:
            self.leave_unstable(self._visits[share])
        tally, wanted = self.tally, unvisited(self.inventory.branches, self._ruler, visited)
        wanted = [(share, width) for share, width in wanted if width > NARROW or not tally.is_by_aperiodic(share)]
        for share, width in wanted[: max(MOST_VALUES - len(visited), 0)]:
            if width > narrowest and self.inventory.budget.runs > 0:
                fates = self.visit(share)
                fates.width = width
                self.leave_unstable(fates)
                if fates.is_bare:
                    fates.renew_patience()
                self.spread_over(fates, SPREAD if width > NARROW or fates.is_bare else 0)
                if width <= NARROW:
                    self.insist(fates)

    def _try(self, fates: Fates, start: Start, sense: int = 1, *, patient: bool = False) -> None:
        if self.inventory.budget.runs <= 0:
            return
        fate, cost = self._run(fates, start, sense=sense, patient=patient or fates.is_patient)
        self.inventory.budget.runs -= cost
        if fate is not None and sense > 0:
            self._count(fates, start, fate)
            if fate == Miss.UNSETTLED:
                fates.unsettled.append(start)

    def _run(self, fates: Fates, start: Start, **manner: Any) -> tuple[Fate | None, float]:
        """With its cost."""
        if end := self.inventory.options.halted():
            raise Halted(end)
        costs = self.inventory.budget.costs
        before = costs.of_run(self.runner.run)
        fate = fates.of(start, **manner)
        cost = costs.of_run(self.runner.run) - before
        fates.cost += cost
        return fate, cost

    def _count(self, fates: Fates, start: Start, fate: Fate) -> None:
        is_held = fate == Miss.REPELLED and start is self._own_start  # which often lies in an invariant set
        fates.tally[fate if isinstance(fate, Miss) and not is_held else None] += 1

    def insist(self, fates: Fates) -> None:
        """A run that did not settle is no witness: carry such runs on until no fair share of them is left."""
        budget, in_vain = self.inventory.budget, 0
        while fates.is_in_doubt and fates.unsettled and in_vain < MOST_IN_VAIN and budget.carrying_on > 0:
            fates.update()
            fates.renew_patience()
            start = fates.unsettled.pop(0)  # the last are the furthest out
            fate, cost = self._run(fates, start, patient=True, insistent=True)
            if fate is None or fate == Miss.UNSETTLED:
                in_vain += 1
                cost *= IN_VAIN
            else:
                in_vain = 0
                fates.tally[Miss.UNSETTLED] -= 1
                self._count(fates, start, fate)
            budget.carrying_on -= cost
        fates.unsettled.clear()

    def leave_unstable(self, fates: Fates) -> bool:
        """In the plane, runs backwards from the stable solutions also find the unstable cycles that enclose them.

        Returns whether any solution was new.
        """
        fates.update()
        backwards = self.runner.is_reversible and self.inventory.has_cycles
        fresh = [(path, node) for path, node in fates.solutions if node not in self._left and node.inspected]
        self._left.update(node for _, node in fresh)
        for path, node in fresh[:MOST_UNSTABLE]:
            if not node.stable or backwards:
                starts = beside((path, node), self.runner)
                for start in starts[:1] if node.stable and path.kind == "equilibria" else starts:
                    self._try(fates, start, -1 if node.stable else 1)
        return bool(fresh)

    def spread_over(self, fates: Fates, count: int) -> None:
        """Run from the model's own start, and from `count` states around what is known."""
        self._try(fates, self._own_start)
        if not count:
            return
        fates.is_spread |= count >= SPREAD and self.inventory.budget.runs > 0
        for x in spread(self.field, fates.box, self.runner.scales, count, len(self._visits)):
            self._try(fates, Start(x))

    def _scan(self) -> None:
        """Along the range and back, as an experimenter turns a knob: for the picture, and for the windows."""
        count, fresh_starts = self.inventory.dynamics.scan(self.field)
        visited, grid = np.array([*self._visits]), (np.arange(count) + 0.5) / count
        apart = abs(grid[:, None] - visited).min(axis=1, initial=1) > CROWDED / count
        shares = sorted([*self._visits, *grid[apart].tolist()])
        for order in shares, shares[::-1]:
            before = None
            for share in order:
                if self.inventory.budget.runs <= 0:
                    return
                is_new = share not in self._visits
                if is_new and not (fresh_starts or (before and before.aperiodic)):
                    before = None
                    continue
                fates = self.visit(share, thorough=False) if is_new else self._visits[share]
                if before is not None:
                    self._carry(before, fates, share)
                if is_new and fresh_starts:
                    self.spread_over(fates, fresh_starts)
                before = fates

    def _bisect(self) -> None:
        """Between two values at which runs do different things, the widest gap first."""
        while self._bisections < MOST_BISECTIONS and self.inventory.budget.runs > 0:
            shares = sorted(self._visits)
            gaps = [(a, b) for a, b in pairwise(shares) if b - a > RESOLUTION and self._has_end_between(a, b)]
            if not gaps:
                return
            low, high = max(gaps, key=lambda gap: gap[1] - gap[0])
            self._bisections += 1
            share, sides = (low + high) / 2, (self._visits[low], self._visits[high])
            is_carried = any(side.aperiodic for side in sides)
            fates = self.visit(share, thorough=not is_carried)
            for side in sides:
                self._carry(side, fates, share)
            if not is_carried:
                self.spread_over(fates, SPREAD)

    def _has_end_between(self, low: float, high: float) -> bool:
        """Escape ends where something stable appears, so it is not sought apart from that."""
        sides = self._visits[low], self._visits[high]
        first, second = (set(side.motions) - ONLY_IF_BARE for side in sides)
        if first == second:
            return False
        has_aperiodic = any(side.aperiodic for side in sides)
        return has_aperiodic or not any(low < cut < high for cut in cuts(self.inventory.branches, self._ruler))

    def _carry(self, before: Fates, fates: Fates, share: float) -> None:
        """Run from the tori and the chaos of the value before, and from what has since ceased to attract."""
        fates.update()
        still_stable = {path for path, node in fates.solutions if node.stable}
        for path, node in before.solutions:
            if node.stable and path not in still_stable and (node, share) not in self._carried:
                self._carried.add((node, share))
                for start in beside((path, node), self.runner)[:1]:
                    self._try(fates, start)
        for attractor in before.aperiodic if len(fates.aperiodic) < len(before.aperiodic) else ():
            if (attractor, share) not in self._carried:
                self._carried.add((attractor, share))
                self._try(fates, on_attractor(attractor, self.field), patient=True)
                if fates.is_bare and fates.tally[Miss.ESCAPED] and not fates.is_spread:  # it has ended in a crisis
                    self.spread_over(fates, SPREAD)
