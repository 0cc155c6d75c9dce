"""Where a run at one value of the parameter ends: on a known solution, on a new one, or on neither.

A run is looked at whenever it has gone some way further. If it has come round again, its last lap is compared with the
known cycles, and if it matches none, solved as a cycle. A run that never does is named by its Lyapunov exponents.
"""

from itertools import chain
from typing import TypeAlias

import numpy as np

from continuation.arrays import Array
from continuation.equilibria.degenerate.continuum import rests_on_continuum
from continuation.equilibria.degenerate.extinction import include_extinction, is_held
from continuation.equilibria.stability.spectrum import REAL
from continuation.runs.run import Status
from continuation.search.aperiodic import kind_of, stays_within
from continuation.search.budget import PATIENCE
from continuation.search.inventory import Inventory
from continuation.search.lingering import (
    has_vanished,
    is_bounded,
    is_depleted,
    keeps_volume,
    runs_away,
    spirals_into,
)
from continuation.search.loops import Saddles, falls_ever_deeper
from continuation.search.runner import Lap, Runner, Shape, Start, wobble
from continuation.search.station import Miss, Station
from continuation.solutions.aperiodic import Aperiodic
from continuation.solutions.point import Point
from continuation.solver.node import Node
from continuation.structure.switches import switches_of

MOST_FAILURES = 6  # laps that proved to be no stable cycle, at one value; chaos shadows unstable cycles without end
WARY = 1e-2  # after those, the gap below which a lap is still solved, for as many failures again
CONVERGED = 0.1  # the gap of a lap that is surely a cycle's, whether or not it can be solved for
MOST_FRUITLESS = 2  # long runs at one value that explain nothing
NUDGE = 1e-6  # relative; any exponent that counts as positive makes that large before the exponents are measured
SAME_REST = 1e-5  # scaled distance between two solves of one equilibrium, even beside a fold
STUCK_TIME, STUCK_SWING = 1e-6, 1e-2  # the share of its time, and of its size, that a stuck run's later half covers
FEWEST_FOR_LOOP = 3  # unstable solutions: two saddles in which populations vanish, and one that the loop surrounds
FEW_UNSETTLED = 2  # runs at one value; the starts that are furthest out often are
FURTHER = 4, 16  # times the length of a long run, to which one is carried on if it can be afforded
TELLING_SWING = 0.05  # of the states' sizes; a smaller orbit around a linear centre is all but closed in any case
STUCK_STEPS = 500  # before which a run may only be starting out

Fate: TypeAlias = Node | Aperiodic | Miss


class Fates(Station):
    def __init__(self, inventory: Inventory, runner: Runner, value: float, *, thorough: bool = True) -> None:
        self.unsettled: list[Start] = []  # that may be carried on
        self.cost = 0.0  # of its runs
        self.patience = PATIENCE
        self._aimed_at: list[Node] = []  # the sinks of the latest run, which keeps them whatever it finds
        self._failures = 0
        self._far_failures = 0  # in a row
        self._saddles: Saddles | None = None  # among the solutions, once they are needed
        self._fruitless = 0
        self._loses_volume = False  # whether a run has shown that
        self._has_runaways = False  # whether a long run has been seen on its way to infinity
        self._cost_at_start = 0.0  # of all runs before the present one
        super().__init__(inventory, runner, value, thorough=thorough)

    @property
    def is_patient(self) -> bool:
        """Whether another run may go on for long enough to tell a new torus or chaos."""
        return self._fruitless < MOST_FRUITLESS and self.cost < self.patience

    @property
    def _extent(self) -> Array:
        return np.maximum(abs(self.box).max(axis=0), self.runner.scales)

    def renew_patience(self) -> None:
        """For starts of another kind. Runs beside an unstable solution can linger there, and use it up."""
        self._fruitless = 0
        self._far_failures = min(self._far_failures, MOST_FAILURES - MOST_FRUITLESS)

    def update(self) -> bool:
        if has_grown := super().update():
            self._saddles = None
            self._aim()
        return has_grown

    def _aim(self) -> None:
        """The states whose fate is known, each with the half widths of a box that shares it."""
        runner, sinks = self.runner, []
        for path, node in self.solutions:
            if node.stable and path.kind == "equilibria" and path not in self.inventory.extinctions:
                x = node.u[:-1]
                sinks.append((node, x, runner.capture * np.maximum(abs(x), path.system.sizes_at(node))))
        for node, shape in self.cycles:
            if node.stable and len(shape.states):
                reach = runner.reach(shape)
                sinks += [(node, x, reach) for x in shape.states]
        self._sinks = [node for node, _, _ in sinks]
        self._targets = [np.array([sink[column] for sink in sinks]).reshape(-1, runner.field.n) for column in (1, 2)]

    def of(self, start: Start, *, patient: bool = False, insistent: bool = False, sense: int = 1) -> Fate | None:
        """None if no run can start there.

        Only a `patient` run is long enough to tell a new torus or chaos. An `insistent` one goes further still.
        """
        runner = self.runner
        runner.run.aim_at(*self._targets)
        self._aimed_at = self._sinks
        self._cost_at_start = self.inventory.budget.costs.of_run(runner.run)
        try:
            if not runner.start(start, self.value, sense):
                return None
            fate = self._followed(runner.looks, sense, patient=patient)
            if fate is None and sense > 0 and (self.inventory.has_cycles or runner.is_cheap):
                fate = self._known_aperiodic() or self._neutral() or self._leaving(may_tell=self._has_runaways)
                fate = fate or self._nearing() or (self._long_run() if patient else None)
                if fate is None and insistent:
                    fate = self._carried_on() or self._known_aperiodic()
                    fate = fate or self._leaving(may_tell=True) or self._named(FURTHER[0])
            if sense > 0 and fate in (None, Miss.UNSETTLED, Miss.ESCAPED):
                fate = self._extinct(runner.singular_rest(is_rough=True)) or fate
            if sense > 0 and fate not in (Miss.LOOP, Miss.NEUTRAL) and self._has_reached_loop(fate):
                return Miss.LOOP
        except Exception:  # a Python function may refuse, in any way, states that it was never meant for
            if runner.field.is_compiled:
                raise
            return Miss.ESCAPED
        return fate or Miss.UNSETTLED

    def _nearing(self) -> Fate | None:
        """A slow state can take thousands of laps to settle. A few such runs are not worth a solve each."""
        if self.tally[Miss.UNSETTLED] < FEW_UNSETTLED or self._far_failures >= MOST_FAILURES:
            return None
        if not self.inventory.has_cycles or (self.aperiodic and not self.has_stable):
            return None
        cycle = self.runner.solved_from_afar()
        fate = self._on_cycle(cycle, 1) if cycle and cycle.stable else None
        self._far_failures = 0 if fate else self._far_failures + 1
        return fate

    def _long_run(self) -> Fate | None:
        """Off any invariant plane or diagonal: what lies within one need not attract."""
        runner, fate = self.runner, None
        runner.run.nudge(NUDGE * wobble(runner.field.n))
        for look in runner.long_looks:
            fate = fate or self._followed((look,), 1, patient=True) or self._known_aperiodic() or self._nearing()
        fate = fate or self._neutral() or self._leaving(may_tell=True) or self._named()
        if fate is None or fate in (Miss.UNSETTLED, Miss.REPELLED, Miss.UNFOLLOWED, Miss.OSCILLATING):
            self._fruitless += 1
        return fate

    def _carried_on(self) -> Fate | None:
        """As far as patience allows, by what the run has cost so far."""
        runner = self.runner
        for factor in FURTHER:
            spent = self.inventory.budget.costs.of_run(runner.run) - self._cost_at_start
            if spent < PATIENCE and (fate := self._followed((factor * runner.long_looks[-1],), 1, patient=True)):
                return fate
        return None

    def _followed(self, looks: tuple[int, ...], sense: int, *, patient: bool) -> Fate | None:
        for look in looks:
            status = self.runner.advance(look, patient=patient)
            if sense > 0 and status != Status.CAPTURED and has_vanished(self.runner) and (fate := self._at_an_edge()):
                return fate
            if status != Status.RUNNING:
                return self._ended(status, sense)
            if fate := self._lapped(sense) or self._nearly_at_rest(sense):
                return fate
            if self._is_stuck():
                return self._stuck
        return self._spiralling() if sense > 0 else None

    def _at_an_edge(self) -> Fate | None:
        """Where populations vanish, a run may tend to a loop of saddles, or to a state that has no eigenvalues."""
        if (z := self.runner.singular_rest(is_rough=False)) is None:
            unstable = sum(not (node.stable or node.neutral) for _, node in self.solutions)
            return Miss.LOOP if unstable >= FEWEST_FOR_LOOP and falls_ever_deeper(self.runner) else None
        return self._extinct(z)

    def _extinct(self, z: Array | None) -> Node | None:
        runner, extinctions = self.runner, self.inventory.extinctions
        if z is None:
            return None

        def known() -> Node | None:
            nodes = (node for path, node in self.solutions if path in extinctions)
            return next((node for node in nodes if np.allclose(node.u, z, rtol=runner.capture, atol=0)), None)

        if not known() and (branch := runner.singular_branch(z)):
            include_extinction(extinctions, branch)
            self.update()
        return known()  # if no run from close by gets there, this one has only dived

    def _has_reached_loop(self, fate: Fate | None) -> bool:
        is_extinct = any(node is fate and path in self.inventory.extinctions for path, node in self.solutions)
        if is_extinct or self.aperiodic or any(node.stable for node, _ in self.cycles):
            return False
        if self._saddles is None:
            rests = [node for path, node in self.solutions if path.kind == "equilibria" and node.spectrum is not None]
            self._saddles = Saddles(self.runner, rests)
        return self._saddles.has_reached_loop()

    def _spiralling(self) -> Node | None:
        unit = self.runner.field.time_unit([self.value])
        for path, node in self.solutions:
            is_sink = path.kind == "equilibria" and node.stable and node.spectrum is not None
            if is_sink and spirals_into(self.runner, node.u[:-1], -node.spectrum[:, REAL].max() * unit):
                return node
        return None

    def _leaving(self, *, may_tell: bool) -> Miss | None:
        if not (may_tell and runs_away(self.runner, self._extent, is_first=not self._has_runaways)):
            return None
        self._has_runaways = True
        return Miss.ESCAPED

    def _neutral(self) -> Miss | None:
        """Once one run has shown bounded orbits that keep their volume, there is no attractor for others to show."""
        if self._loses_volume or not self.is_bare or is_depleted(self.runner):
            return None
        if not (self.tally[Miss.NEUTRAL] or is_bounded(self.runner, self._extent)):
            return None
        self._loses_volume = not keeps_volume(self.runner)
        return None if self._loses_volume else Miss.NEUTRAL

    @property
    def _stuck(self) -> Miss:
        return Miss.ESCAPED if switches_of(self.runner.field) is None else Miss.STUCK

    def _is_stuck(self) -> bool:
        """Against a pole or a jump of the rates, where the steps go on and neither the time nor the state does."""
        run = self.runner.run
        times, middle = run.times, run.rows // 2
        if run.steps < STUCK_STEPS or times[-1] - times[middle] > STUCK_TIME * times[-1]:
            return False
        low, high = run.extremes(middle)
        return bool((high - low < STUCK_SWING * (abs(high) + self.runner.scales)).all())

    def _ended(self, status: Status, sense: int) -> Fate:
        runner = self.runner
        if status == Status.CAPTURED:
            return self._aimed_at[runner.run.sink]
        if status == Status.ESCAPED:
            return Miss.ESCAPED
        if status == Status.EXHAUSTED:
            return self._stuck if self._is_stuck() else Miss.UNSETTLED
        if rests_on_continuum(runner.field, np.append(runner.run.states[-1], self.value), runner.scales):
            return Miss.CONTINUUM
        if (z := runner.resting_place()) is None:
            return Miss.REPELLED if is_held(runner.run) else Miss.UNSETTLED
        node = self._equilibrium_at(z)
        if sense < 0 or runner.repels(z):
            return Miss.REPELLED
        return node or self._not_followed("equilibrium")

    def _nearly_at_rest(self, sense: int) -> Node | None:
        """The last of the way can be slow, and explicit steps keep a small oscillation of their own alive."""
        runner = self.runner
        if sense < 0 or not self.inventory.has_equilibria:
            return None
        low, high = runner.run.extremes(runner.run.late)
        reach = runner.capture * np.maximum(abs(high), runner.scales)
        if (high - low > reach).any() or (z := runner.resting_place()) is None:
            return None
        if (abs(runner.field.wrapped(z[:-1] - high)) > reach).any() or runner.repels(z):
            return None
        node = self._equilibrium_at(z)
        return node if node and node.stable else None

    def _equilibrium_at(self, z: Array) -> Node | None:
        """Its branch is followed now, if it is new."""
        self.inventory.atlas.include(z)
        self._grow()
        skipped = (path for path in self.inventory.branches if path.kind == "equilibria" and not self.matters(path))
        unsolved = ((path, node) for path in skipped for node in path.nodes_at_quietly(self.value))
        for path, node in chain(self.solutions, unsolved):
            if path.kind == "equilibria":
                gaps = (path.system.nearest_image(z, node.u) - node.u) * node.weights
                if abs(gaps).max() < SAME_REST:
                    return node
        return None

    def _not_followed(self, noun: str, cause: str = "") -> Miss:
        self.unfollowed.setdefault(noun, cause)
        return Miss.UNFOLLOWED

    def _grow(self) -> None:
        if not self.is_up_to_date:
            self.inventory.follow_leads()
            self.update()

    def _lapped(self, sense: int) -> Fate | None:
        laps = self.runner.laps()
        for lap in laps if self.cycles else ():
            if known := self._known_cycle(self.runner.shape_of_lap(lap), sense):
                return known
        if laps and self.has_centre and sense > 0:  # the closed orbits around it are no cycles to solve for
            swing = np.ptp(self.runner.shape_of_lap(laps[0]).box, axis=0) / self.runner.scales
            may_tell = self.tally[Miss.NEUTRAL] or swing.max() > TELLING_SWING
            may_tell = may_tell and self.runner.run.states[-1].all() and not self.runner.is_invaded()
            if self._neutral() or (may_tell and self.runner.closes(laps[0])):
                return Miss.NEUTRAL
            laps = self.runner.laps()
        widest = 1 if self._failures < MOST_FAILURES else WARY
        closed = next((lap for lap in laps if lap.gap < widest), None)
        if closed is None or self._failures >= 2 * MOST_FAILURES:
            return None
        if not self.inventory.has_cycles:
            return Miss.OSCILLATING
        if closed.turns > self.runner.most_turns:
            cause = f": the search stops at period {self.runner.most_turns}, and met {closed.turns}"
            return self._not_followed("cycle", cause)
        # Beside a doubling or a resonance, every k-th return converges sooner than the cycle itself.
        candidates = [lap for lap in laps if closed.turns % lap.turns == 0]
        # Just past a doubling, the first lap to close is that of the cycle which lost its stability.
        exact = next((lap for lap in laps if lap.gap < WARY), closed)
        if closed.turns < exact.turns <= self.runner.most_turns:
            candidates.append(exact)
        for lap in candidates:
            if fate := self._solved(lap, sense):
                return fate
        self._failures += 1
        return None

    def _known_cycle(self, seen: Shape, sense: int) -> Node | None:
        """One that attracts in this sense of time, or that holds the run within an invariant plane."""
        absent = self.runner.run.states[-1] == 0
        for node, shape in self.cycles:
            may_hold = node.stable == (sense > 0) or (absent & ~shape.box.any(axis=0)).any()
            if may_hold and self.runner.alike(shape, seen):
                return node
        return None

    def _solved(self, lap: Lap, sense: int) -> Fate | None:
        return self._on_cycle(self.runner.solved(lap), sense)

    def _on_cycle(self, cycle: Point | None, sense: int) -> Fate | None:
        if cycle is None or cycle.orbit is None:
            return None
        is_within_plane = cycle.stable is False and (self.runner.run.states[-1] == 0).any()
        if cycle.stable is not (sense > 0) and not is_within_plane:
            return None  # chaos shadows unstable cycles, and a centre is none
        shape = self.runner.shape_of(cycle.orbit, self.value)
        if known := self._known_cycle(shape, sense) if len(shape.states) else None:
            return known
        self.found_cycles |= self.inventory.families.include_met(cycle, in_chaos=self.inventory.is_chaotic)
        self._grow()
        return self._known_cycle(shape, sense) or (self._not_followed("cycle") if cycle.stable else Miss.REPELLED)

    def _known_aperiodic(self) -> Aperiodic | None:
        runner = self.runner
        for attractor, box in zip(self.aperiodic, self.boxes, strict=True):
            if stays_within(runner, box) and runner.mingles_with(attractor.samples[:, runner.field.kept]):
                return attractor
        return None

    def _named(self, length: int = 1) -> Fate | None:
        """A weak chaos shows its exponent only over a stretch of several times the usual `length`."""
        if self.runner.is_invaded():  # it is still on its way, which spares the exponents
            return None
        attempts = (self._named_over(length * steps) for steps in self.runner.prepare_stretching())
        return next(filter(None, attempts), None)

    def _named_over(self, steps: int) -> Fate | None:
        runner, run = self.runner, self.runner.run
        if (status := run.align(int(min(runner.dimension, runner.most_exponents)))) != Status.RUNNING:
            return self._ended(status, 1)
        halves, boxes = [], []
        for _ in range(2):
            halves.append(half := run.stretching(steps))
            if half.status != Status.RUNNING:
                return self._ended(half.status, 1)
            boxes.append(run.extremes(max(run.rows - steps, 0)))
        if (status := runner.close_stretching()) != Status.RUNNING:
            return self._ended(status, 1)
        if fate := self._lapped(1) or self._known_aperiodic():
            return fate
        kind = kind_of(runner, halves, boxes)
        is_new = not any(node.stable for node, _ in self.cycles)
        if kind == "cycle" and not self.inventory.has_cycles:
            return Miss.OSCILLATING
        if kind == "cycle" and (is_new or any(lap.gap < CONVERGED for lap in runner.laps())):
            return self._not_followed("cycle")
        growth, time = halves[0].growth + halves[1].growth, halves[0].time + halves[1].time
        if kind in ("chaos", "torus"):
            # It may be a long transient, if there is anything else to come to.
            if self.has_stable and (fate := self._carried_on()):
                return fate
            self.boxes.append(np.array([np.min(boxes, axis=(0, 1)), np.max(boxes, axis=(0, 1))]))
            return self._new_attractor(kind, growth / (time * runner.field.time_unit([self.value])))
        # It may spiral into a cycle too slowly to come close.
        laps = runner.laps() if growth[runner.trivial_exponents :].max(initial=-1) < 0 else []
        return self._solved(laps[0], 1) if laps and self.inventory.has_cycles else None

    def _new_attractor(self, kind: str, exponents: Array) -> Aperiodic:
        field, (t, states) = self.runner.field, self.runner.samples()
        attractor = Aperiodic(
            kind=kind,
            model=field.model,
            parameters=field.named_parameters(np.array([self.value])),
            exponents=exponents,
            t=t,
            samples=field.lift(states.copy()),
        )
        self.aperiodic.append(attractor)
        self.inventory.is_chaotic |= kind == "chaos"
        return attractor
