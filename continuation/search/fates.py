"""Where a run at one value of the parameter ends: on a known solution, on a new one, or on neither.

A run has come round again if it crosses a plane close to where it did before. Its last lap is then compared with the
known cycles, and if it matches none, solved as a cycle. A run that does neither is named by its Lyapunov exponents:

    (+, 0, -)  chaos          (0, 0, -)  a torus          (0, -, -)  a cycle          (0, 0, 0)  no attractor
"""

import math
from dataclasses import dataclass
from enum import Enum, auto
from typing import TypeAlias

import numpy as np

from continuation.arrays import Array
from continuation.cycles.families.follow import polished
from continuation.equilibria.degenerate.continuum import rests_on_continuum
from continuation.equilibria.newton.descent import descend
from continuation.equilibria.newton.guesses import true_roots
from continuation.linalg.eigen import eigenvalues
from continuation.search.region import Region
from continuation.simulation.run import Run, Status
from continuation.solutions.aperiodic import Aperiodic
from continuation.solutions.mesh import scheme
from continuation.solutions.orbit import Orbit, full_orbit, unchart
from continuation.solutions.point import Point
from continuation.solutions.polynomials import node_times
from continuation.solver.node import Node
from continuation.solver.path import Path

FIRST_LOOK, SHORT_RUN, LONG_RUN = 125, 2000, 16_000  # steps; a run is looked at whenever it has doubled in length
RECORD = 12_000  # steps that a run remembers
KEPT = slice(-8000, None, 4)  # the steps of a torus or of chaos that are kept
CAPTURE = 2e-3  # relative distance within which a stable equilibrium is reached
NEAR, CLOSE = 3e-2, 3e-3  # relative distances of a return: worth comparing with known cycles, and worth solving
WAYPOINTS, MOST_WAYPOINTS = 32, 256  # that a long run leaves, and in all
WAKE = 1e-2  # share of the swing around a waypoint, within which a later run has the same fate
MOST_RETURNS = 64  # in one period
MOST_FAILURES = 6  # laps that proved to be no stable cycle, at one value

Solution = tuple[Path, Node]
Return = tuple[int, float, float]  # see `Run.returns`


class Miss(Enum):
    ESCAPED = auto()
    UNSETTLED = auto()
    OSCILLATING = auto()  # where only equilibria are sought
    REPELLED = auto()  # it rests, or turns, within an invariant plane from which it would be driven
    NEUTRAL = auto()  # it rests on a continuum of equilibria
    UNFOLLOWED = auto()  # it is on a stable equilibrium or cycle, which no branch could be started from


Fate: TypeAlias = Node | Aperiodic | Miss


@dataclass(frozen=True)
class KnownCycle:
    node: Node
    period: float
    box: Array  # (2, n) the extremes of its states


class Fates:
    def __init__(self, region: Region, run: Run, value: float, scales: Array) -> None:
        self.region, self.field, self.run, self.value, self.scales = region, region.field, run, value, scales
        self.solutions: list[Solution] = []
        self.aperiodic: list[Aperiodic] = []
        self.unfollowed: set[str] = set()
        self.long_runs, self.found_cycles = 0, False
        self._boxes: list[Array] = []  # of the aperiodic attractors
        self._seen: set[Path] = set()
        self._failures, self._most_waypoints = 0, MOST_WAYPOINTS
        self.update()

    def update(self) -> None:
        """Take in the branches that the region has gained."""
        branches = self.region.branches
        if self._seen and self._seen.issuperset(branches):
            return
        self.solutions = [(path, node) for path, node in self.solutions if path in branches]
        for path in branches:
            if path not in self._seen and (path.kind == "equilibria" or self._matters(path)):
                self.solutions += [(path, node) for node in path.nodes_at_quietly(self.value)]
        self._seen.update(branches)
        self._aim()

    def forgo_waypoints(self) -> None:
        """They save time where any attractor will do, but blur the boundary between two basins."""
        self._most_waypoints = 0
        self._aim()

    def _aim(self) -> None:
        stable = [(path.system, node) for path, node in self.solutions if node.stable and path.kind == "equilibria"]
        self._sinks: list[Fate] = [node for _, node in stable]
        states = np.array([node.u[:-1] for _, node in stable]).reshape(-1, self.field.n)
        sizes = np.array([system.sizes_at(node) for system, node in stable]).reshape(states.shape)
        self._targets = states, CAPTURE * np.maximum(abs(states), sizes)
        self._cycles = [
            KnownCycle(node, path.system.period(node), self.extremes(path, node))
            for path, node in self.solutions
            if path.kind == "cycles" and node.inspected
        ]

    def extremes(self, path: Path, node: Node) -> Array:
        """(2, n) of a cycle, whose family may hold other states as independent than the runs do."""
        system = path.system
        states = system.field.lift(unchart(node.signs, system.values(node.u)))[:, self.field.kept]
        return np.array([states.min(axis=0), states.max(axis=0)])

    def _matters(self, family: Path) -> bool:
        """Doubled families are many and costly, so they are solved for only where they may be stable."""
        if not self.region.families.doublings[family]:
            return True
        gaps = np.array([node.u[-1] for node in family.nodes]) - self.value
        rows = np.flatnonzero(gaps[:-1] * gaps[1:] <= 0).tolist()
        nodes = family.nodes
        return any(nodes[i].stable or nodes[i + 1].stable or (nodes[i].point and nodes[i + 1].point) for i in rows)

    def of(self, x: Array, *, patient: bool = False, sense: int = 1) -> Fate | None:
        """None if no run can start there. Only a `patient` run is long enough to tell a new torus or chaos."""
        self.run.aim_at(*self._targets)
        try:
            if not self.run.start(np.append(x, self.value), sense):
                return None
            fate = self._followed(FIRST_LOOK, SHORT_RUN if self.region.has_cycles else SHORT_RUN // 2, sense)
            if fate is None and sense > 0 and self.region.has_cycles:
                fate = self._known_aperiodic()
                if fate is None and patient:
                    self.long_runs += 1
                    fate = self._followed(2 * SHORT_RUN, LONG_RUN, sense) or self._known_aperiodic() or self._named()
        except Exception:  # a Python function may refuse, in any way, states that it was never meant for
            if self.field.is_compiled:
                raise
            return Miss.ESCAPED
        fate, (states, radii) = fate or Miss.UNSETTLED, self._targets
        final = sense > 0 and fate != Miss.ESCAPED and not (patient and fate == Miss.UNSETTLED)
        if final and self.run.rows > 2 * FIRST_LOOK and len(states) < self._most_waypoints:
            more_states, more_radii = self.run.waypoints(WAYPOINTS, WAKE)
            self._targets = np.concatenate([states, more_states]), np.concatenate([radii, more_radii])
            self._sinks += [fate] * WAYPOINTS
        return fate

    def _followed(self, steps: int, most: int, sense: int) -> Fate | None:
        while steps <= most:
            status = self.run.advance(steps)
            if fate := self._ended(status, sense) if status != Status.RUNNING else self._lapped(sense):
                return fate
            if steps > 2 * FIRST_LOOK and self._is_stuck():
                return Miss.ESCAPED
            steps *= 2
        return None

    def _is_stuck(self) -> bool:
        """Against a pole or a jump of the rates, where the steps go on and neither the time nor the state does."""
        run = self.run
        if run.times[-1] - run.times[run.rows // 2] > 1e-6 * run.times[-1]:
            return False
        low, high = run.extremes(run.rows // 2, run.rows - 1)
        return bool((high - low < 1e-2 * (abs(high) + self.scales)).all())

    def _ended(self, status: Status, sense: int) -> Fate:
        if status == Status.CAPTURED:
            return self._sinks[self.run.sink]
        if status == Status.ESCAPED:
            return Miss.ESCAPED
        field, floors = self.field, 1e-3 * self.scales
        if rests_on_continuum(field, last := np.append(self.run.states[-1], self.value), self.scales):
            return Miss.NEUTRAL
        found = true_roots(field, descend(field, last[None], floors), floors)
        if not len(found):
            return Miss.UNSETTLED
        self.region.atlas.include(z := found[0])
        self._grow()
        rates = eigenvalues(field.jet(z)[1])
        if sense < 0 or rates[0].real > 1e-9 * abs(rates).max():
            return Miss.REPELLED
        for path, node in self.solutions:
            if (
                path.kind == "equilibria"
                and abs((path.system.nearest_image(z, node.u) - node.u) * node.weights).max() < 1e-5
            ):
                return node
        self.unfollowed.add("equilibrium")
        return Miss.UNFOLLOWED

    def _grow(self) -> None:
        if not self._seen.issuperset(self.region.branches):
            self.region.follow_leads()
            self.update()

    def _laps(self) -> list[tuple[Return, Return, int]]:
        """The start and the end of each last lap that took as long as the one before, and its number of returns."""
        returns, laps = self.run.returns(self.run.rows // 4), []
        for k in range(1, min((len(returns) + 1) // 2, MOST_RETURNS)):
            period, before = returns[0][1] - returns[k][1], returns[k][1] - returns[2 * k][1]
            if returns[k][2] < NEAR and abs(period - before) < 0.01 * period:
                laps.append((returns[k], returns[0], k))
        return laps

    def _lapped(self, sense: int) -> Fate | None:
        laps = self._laps()
        for start, end, _ in laps:
            if known := self._known_cycle(end[1] - start[1], self.run.extremes(start[0], end[0]), sense):
                return known
        closed = next((lap for lap in laps if lap[0][2] < CLOSE), None)
        if closed is None or self._failures >= MOST_FAILURES:
            return None
        if not self.region.has_cycles:
            return Miss.OSCILLATING
        # With a multiplier near -1, every second return converges sooner than the cycle itself.
        shorter = [lap for lap in laps if lap[2] < closed[2] and closed[2] % lap[2] == 0]
        for start, end, _ in [*shorter[:2], closed]:
            if fate := self._solved(self._orbit(start[1], end[1], sense), sense):
                return fate
        self._failures += 1
        return None

    def _known_cycle(self, period: float, box: Array, sense: int) -> Node | None:
        for cycle in self._cycles:
            if abs(period / cycle.period - 1) < 0.01 and (cycle.node.stable == (sense > 0) or self._is_absent(cycle)):
                slack = NEAR * (cycle.box[1] - cycle.box[0]) + 1e-4 * self.scales
                rotating = (self.field.turns > 0) & (cycle.box[1] - cycle.box[0] > 0.9 * self.field.turns)
                if ((abs(self.field.wrapped(box - cycle.box)) <= slack) | rotating).all():
                    return cycle.node
        return None

    def _is_absent(self, cycle: KnownCycle) -> bool:
        """Whether the run is held, as the cycle is, within an invariant plane."""
        return bool(((self.run.states[-1] == 0) & ~cycle.box.any(axis=0)).any())

    def _orbit(self, start: float, end: float, sense: int) -> Orbit:
        """The lap between two times, forwards in time, with its small gap spread evenly along it."""
        run, field = self.run, self.field
        inside = run.times[(run.times > start) & (run.times < end)]
        phases = np.concatenate([[0], (inside - start) / (end - start), [1]])
        mesh = np.interp(np.linspace(0, len(phases) - 1, max(9, len(phases) // 3)), np.arange(len(phases)), phases)
        times, signs = node_times(mesh, scheme(4).nodes), run.held_signs
        values = run.coordinates(start + (end - start) * times)
        gap = field.wrapped(values[-1] - values[0])
        faded = (signs != 0) & (gap < 0) & (values.max(axis=0) < np.log(1e-4 * self.scales))
        values -= times[:, None] * gap + (values[0] - field.wrapped(values[0]))
        values[:, faded] = signs[faded] = 0
        if sense < 0:
            mesh, values = 1 - mesh[::-1], values[::-1]
        return full_orbit(field, end - start, mesh, values, signs)

    def _solved(self, orbit: Orbit, sense: int) -> Fate | None:
        field, region = self.field, self.region
        state = dict(zip(orbit.states, orbit.samples[0].tolist(), strict=True))
        sizes = np.maximum(abs(orbit.samples).max(axis=0), 1e-3 * abs(field.lift(self.scales, direction=True)))
        parameters = field.named_parameters(np.array([self.value]))
        facts = {"ranges": field.ranges, "period": orbit.duration, "orbit": orbit, "scales": sizes}
        cycle = polished(Point(model=field.model, parameters=parameters, state=state, **facts), region.options)
        if cycle is None or cycle.orbit is None or abs(cycle.orbit.duration / orbit.duration - 1) > 0.1:
            return None
        held = (self.run.states[-1] == 0).any() and cycle.stable is False
        if cycle.stable is not (sense > 0) and not held:
            return None  # chaos shadows unstable cycles, and a centre is none
        self.found_cycles |= region.families.include_met(cycle, in_chaos=region.is_chaotic)
        self._grow()
        states = cycle.orbit.samples[:, field.kept]
        if known := self._known_cycle(cycle.orbit.duration, np.array([states.min(axis=0), states.max(axis=0)]), sense):
            return known
        if cycle.stable:
            self.unfollowed.add("cycle")
        return Miss.UNFOLLOWED if cycle.stable else Miss.REPELLED

    def _known_aperiodic(self) -> Aperiodic | None:
        """The one within whose extremes the run has lately stayed, and which it spans for a good part."""
        box, turns = self.run.extremes(self.run.rows // 2, self.run.rows - 1), self.field.turns
        for attractor, known in zip(self.aperiodic, self._boxes, strict=True):
            swing = known[1] - known[0]
            slack = 0.25 * swing + 1e-4 * self.scales
            inside = (box[0] > known[0] - slack) & (box[1] < known[1] + slack) & (box[1] - box[0] >= 0.2 * swing)
            if (inside | ((turns > 0) & (swing > turns))).all():
                return attractor
        return None

    def _named(self) -> Fate | None:
        run, field = self.run, self.field
        x, (_, high) = run.states[-1].copy(), abs(run.extremes(run.rows // 2, run.rows - 1))
        x[(run.held_signs != 0) & (np.maximum(high, abs(x)) < 1e-12 * self.scales)] = 0  # extinct
        if not run.start(np.append(x, self.value)) or (status := run.advance(SHORT_RUN)) != Status.RUNNING:
            return None
        halves, spreads = [], []
        for _ in range(2):
            status, time, growth = run.stretching(min(field.n, 3), LONG_RUN // 2)
            if status != Status.RUNNING:
                return self._ended(status, 1)
            halves.append((time, growth))
            spreads.append(run.extremes(run.rows - RECORD // 2, run.rows - 1))
        time, growth = halves[0][0] + halves[1][0], halves[0][1] + halves[1][1]
        if fate := self._lapped(1):
            return fate
        kind = _kind(growth, [growth for _, growth in halves], spreads, field.turns)
        if kind == "cycle" and any(start[2] < CLOSE / 10 for start, _, _ in self._laps()):
            self.unfollowed.add("cycle")
            return Miss.UNFOLLOWED
        if kind not in ("chaos", "torus") or (kind == "torus" and not self._keeps_its_thickness()):
            return None
        t, samples = run.times[KEPT], field.lift(run.states[KEPT].copy())
        parameters = field.named_parameters(np.array([self.value]))
        self.region.is_chaotic |= kind == "chaos"
        self._boxes.append(run.extremes(0, run.rows - 1))
        self.aperiodic.append(
            Aperiodic(
                kind=kind,
                model=field.model,
                parameters=parameters,
                exponents=growth / time,
                t=t - t[0],
                samples=samples,
            )
        )
        return self.aperiodic[-1]

    def _keeps_its_thickness(self) -> bool:
        """A slow spiral into a cycle or a focus has a torus's exponents too, but its returns draw together.

        So has a cycle beside a period doubling, but its returns repeat.
        """
        distances = np.array([distance for _, _, distance in self.run.returns(0)])
        if len(distances) < 20:
            return False
        nearby = distances[distances < 1].max(initial=0)
        if any(distances[::k].max() < 0.3 * nearby for k in range(2, 1 + min(len(distances) // 10, 16))):
            return False
        late, early = (part[part < 1].std() for part in np.array_split(distances, 2))
        return bool(min(late, early) > CLOSE / 10 and math.isclose(late, early, rel_tol=0.15))


def _kind(growth: Array, halves: list[Array], boxes: list[Array], turns: Array) -> str | None:
    """From the logs of the directions' growth over a long run, and over each half. A zero exponent leaves a few."""
    neutral, swing = 8.0, boxes[0][1] - boxes[0][0]
    stationary = (abs(boxes[1] - boxes[0]) <= 0.3 * swing + 1e-6 * abs(boxes[0])) | (turns > 0)
    if not stationary.all() or not np.isfinite(growth).all():
        return None
    if len(growth) > 2 and min(half[0] for half in halves) > neutral and growth[0] > 3 * neutral:
        return "chaos" if growth[-1] < -growth[0] - neutral or growth[1] > -neutral / 2 > growth[2] else None
    if abs(growth[0]) > neutral or len(growth) < 2:
        return None
    if growth[1] < -neutral:
        return "cycle"
    return "torus" if growth[2:].sum() < -neutral or (len(growth) == 2 and turns.all()) else None
