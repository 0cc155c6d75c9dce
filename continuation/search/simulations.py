"""The witness of a diagram: simulations, which do not share the blind spots of continuation.

Whatever a run settles on that the inventory lacks is solved for and followed. Its special points make new intervals and
new unstable solutions to start from, and so on until nothing is new.
"""

from collections import Counter
from collections.abc import Callable, Iterable

import numpy as np

from continuation.interruption import Halted
from continuation.search.fates import Fates, Miss
from continuation.search.inventory import Inventory
from continuation.search.runner import Start
from continuation.search.starts import Ruler, beside, on_attractor, spread, unvisited
from continuation.solutions.aperiodic import Aperiodic
from continuation.solutions.check import Check, Remark
from continuation.solver.node import Node

SPREAD = 16  # starts at each value, besides the model's own and those beside unstable solutions
NARROW = 0.01  # share of the range; an interval below it gets no spread of its own
MOST_VALUES = 48  # that are visited thoroughly; a cascade makes intervals without end
MOST_ROUNDS = 6  # likewise, since each window has one
MOST_UNSTABLE = 24  # solutions to start beside, at one value
SEEDED_SHARES = 0.07, 0.52, 0.94  # of the range, where a class with no equilibria seeks its first cycles
CROWDED = 0.3  # of the scan's spacing: a value this near to one that was visited is left out
WINDOW_REACH = 0.05  # share of the range: a new cycle this near to a torus or chaos counts as one of its windows
FAIR_SHARE = 0.25  # of the runs at one value; so many that do not settle are more than a bifurcation's slowness
UNEXPLAINED = "runs settle on nothing that is shown"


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
        self._is_covered = False  # whether the budget lasted for one look at the whole range
        self._tally: Counter[tuple[float, Miss | None]] = Counter()  # by the value of the parameter

    # What was found

    @property
    def aperiodic(self) -> list[Aperiodic]:
        return [each for _, fates in sorted(self._visits.items()) for each in fates.aperiodic]

    @property
    def check(self) -> Check:
        def count(*misses: Miss) -> int:
            return sum(runs for (_, miss), runs in self._tally.items() if miss in misses)

        stranded = sum(self._tally[fates.value, Miss.REPELLED] for fates in self._visits.values() if fates.is_bare)
        return Check(
            values=len(self._visits),
            runs=self._tally.total(),
            escaped=count(Miss.ESCAPED),
            unsettled=count(Miss.UNSETTLED, Miss.OSCILLATING, Miss.UNFOLLOWED) + stranded,
            neutral=count(Miss.NEUTRAL),
        )

    @property
    def notes(self) -> list[str]:
        notes = []
        for noun, shown in ("equilibrium", self.inventory.dynamics.rest_noun), ("cycle", "cycle"):
            if visits := [fates for _, fates in sorted(self._visits.items()) if noun in fates.unfollowed]:
                places, cause = self._places(visits), visits[0].unfollowed[noun]
                notes.append(f"a simulation settles on a stable {shown}{places}, which could not be followed{cause}")
        if places := self._places(filter(self._is_unexplained, self._visits.values())):
            notes.append(UNEXPLAINED + places)
        if self.inventory.budget.runs <= 0:
            note = "the check by simulation was cut short: runs of this model are too costly"
            notes.append(Remark(note) if self._is_covered else note)
        return notes + self._doubt_of_windows() + self._advice_on_angles()

    def _places(self, visits: Iterable[Fates]) -> str:
        if not (values := sorted(fates.value for fates in visits)):
            return ""
        others = f" and {len(values) - 1} more values" if len(values) > 1 else ""
        return f" at {self.field.place(np.array(values[:1]))}{others}"

    def _is_unexplained(self, fates: Fates) -> bool:
        """Whether nothing stable is known there, though runs stay within bounds."""
        if not (fates.is_thorough and self.inventory.has_cycles and fates.is_bare):
            return False
        if fates.unfollowed or self._tally[fates.value, Miss.NEUTRAL]:  # these have notes of their own
            return False
        runs = sum(count for (value, _), count in self._tally.items() if value == fates.value)
        return self._tally[fates.value, Miss.UNSETTLED] + self._tally[fates.value, Miss.REPELLED] > FAIR_SHARE * runs

    def _doubt_of_windows(self) -> list[str]:
        """Where a torus or chaos has one window that a simulation can hit, it has endlessly many."""
        windows = [share for share, fates in self._visits.items() if fates.found_cycles and len(self._visits) > 1]
        for kind, note in (
            ("chaos", "the chaos has windows of stable cycles, and only those that a simulation hit are shown"),
            ("torus", Remark("the tori have windows of stable cycles, and only those that a simulation hit are shown")),
        ):
            shares = [share for share, fates in self._visits.items() if any(a.kind == kind for a in fates.aperiodic)]
            if shares and any(min(shares) - WINDOW_REACH < each < max(shares) + WINDOW_REACH for each in windows):
                return [note]
        return []

    def _advice_on_angles(self) -> list[str]:
        if not (self.inventory.has_equilibria and self.inventory.dynamics.takes_angles):
            return []
        periods, field = self.inventory.atlas.first.periods, self.field
        if periods is None or not (found := field.kept[(periods[:-1] == 2 * np.pi) & (field.turns == 0)].tolist()):
            return []
        names = [field.model.states[i] for i in found]
        advice = f"every rate has the period 2π in {', '.join(names)}: with angles={names!r}, rotations count as cycles"
        has_unsettled = any(miss == Miss.UNSETTLED for _, miss in self._tally)
        return [advice if has_unsettled and self.inventory.has_cycles else Remark(advice)]

    # Searching

    def seed(self, *, everywhere: bool) -> None:
        """For a class with no equilibria: its first cycles, the one that the start leads to, and their offspring."""
        own = self.field.defaults.item(0)
        for value in [own, *(map(self._ruler.value, SEEDED_SHARES) if everywhere else ())]:
            for cycle in self.runner.first_cycles(value):
                self.inventory.families.include(cycle)
        Fates(self.inventory, self.runner, own).of(self._own_start, patient=True)
        self.inventory.follow_leads()

    def cover_range(self, elsewhere: Callable[[], None]) -> None:
        """`elsewhere` follows what new branches lead to by other means."""
        for _ in range(MOST_ROUNDS):
            known = set(self.inventory.branches)
            self._round()
            if not self.inventory.dynamics.scan(self.field).fresh_starts:  # then the scan only carries what is known
                self._is_covered |= self.inventory.budget.runs > 0
            self._scan()
            self._is_covered |= self.inventory.budget.runs > 0
            if known.issuperset(self.inventory.branches):
                break
            elsewhere()

    def visit(self, share: float, *, thorough: bool = True) -> Fates:
        fates = self._visits[share] = Fates(self.inventory, self.runner, self._ruler.value(share), thorough=thorough)
        if progress := self.inventory.options.progress:
            progress(f"simulations: {self.field.place(np.array([fates.value]))}")
        return fates

    def _round(self) -> None:
        visited = [share for share, fates in self._visits.items() if fates.is_thorough]
        for share in visited:
            self.leave_unstable(self._visits[share])
        for share, width in unvisited(self.inventory.branches, self._ruler, visited)[: MOST_VALUES - len(visited)]:
            if self.inventory.budget.runs > 0:
                fates = self.visit(share)
                self.leave_unstable(fates)
                if fates.is_bare:
                    fates.renew_patience()
                self.spread_over(fates, SPREAD if width > NARROW else 0)

    def _try(self, fates: Fates, start: Start, sense: int = 1, *, patient: bool = False) -> None:
        if end := self.inventory.options.halted():
            raise Halted(end)
        budget = self.inventory.budget
        if budget.runs <= 0:
            return
        before = budget.costs.of_run(self.runner.run)
        fate = fates.of(start, patient=patient or fates.is_patient, sense=sense)
        cost = budget.costs.of_run(self.runner.run) - before
        budget.runs -= cost
        fates.cost += cost
        if fate is None or sense < 0:
            return
        is_held = fate == Miss.REPELLED and start is self._own_start  # which often lies in an invariant set
        self._tally[fates.value, fate if isinstance(fate, Miss) and not is_held else None] += 1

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
        rests = [node.u[:-1] for path, node in fates.solutions if path.kind == "equilibria"]
        known = np.vstack([self._own_start.state, *rests, *(cycle.shape.box for cycle in fates.cycles), *fates.boxes])
        box = np.array([known.min(axis=0), known.max(axis=0)])
        for x in spread(self.field, box, self.runner.scales, count, len(self._visits)):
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
