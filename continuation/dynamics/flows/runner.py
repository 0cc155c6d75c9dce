"""The runs of an autonomous equation. One has come round again if it crosses a plane close to where it did before."""

import math
from dataclasses import replace

import numpy as np

from continuation.arrays import Array
from continuation.cycles.families.follow import polished
from continuation.equilibria.degenerate.extinction import closer_look, extinction_branch, singular_rest
from continuation.equilibria.newton.scales import invariant_planes
from continuation.equilibria.system import SolutionSystem
from continuation.runs.flow import FlowRun
from continuation.search.runner import NEGLIGIBLE, RARE, RECORD, Lap, Runner, Shape, Start
from continuation.search.starts import Ruler
from continuation.solutions.identity import gaps_to_cycle
from continuation.solutions.mesh import scheme
from continuation.solutions.orbit import Orbit, full_orbit, unchart
from continuation.solutions.point import Point
from continuation.solutions.polynomials import node_times
from continuation.solver.path import Path

NEAR = 3e-2  # of the swing: a return this close is worth comparing with the known cycles
CLOSE = 3e-3  # and one this close is within the reach of Newton's method
ACCURATE, ACCURATE_LAPS = 1e-11, 4  # the tolerance and the length of a run that tells a closed orbit from a spiral
CLOSED = 1e-7  # of the swing: the gap that such a run leaves in a closed orbit
WIDEST = 0.5  # and from one that is wider than this, as after a single lap of a drift, no solve is tried
SAME_PERIOD = 0.01  # relative; the error of a lap that is NEAR
MOVED_PERIOD = 0.1  # relative; if solving changes it by more, another cycle was found than the run's
MOST_RETURNS = 64  # in one period: enough for the spikes of a burst
WHOLE_TURN = 0.9  # of a turn: an angle that swings so far rotates
EXTINCT = 1e-12  # of its typical size: a population below this for half a long run is gone
STEPS_PER_INTERVAL = 2  # of a run, in one mesh interval of the guess for a cycle
FEWEST_INTERVALS = 8
SAMPLES = 2000  # of a torus or of chaos
STIFF_STRIDE = 3  # steps for each sample, where most are implicit: those are that much shorter


def planes_of(runner: Runner) -> list[bool]:
    """Which states are a factor of their own rate, judged at an ordinary state and value."""
    field = runner.field
    state = np.where(field.anchor[field.kept] < 0, -1, 1) * runner.scales
    return invariant_planes(field, np.append(state, Ruler(field).ordinary), runner.scales).tolist()


def lap_orbit(runner: Runner, lap: Lap, degree: int = 4) -> Orbit:
    """Forwards in time, with the lap's gap spread evenly along it. A state that is dying out is absent from it."""
    run, field, length = runner.run, runner.field, lap.end - lap.start
    inside = run.times[(run.times > lap.start) & (run.times < lap.end)]
    phases = np.concatenate([[0], (inside - lap.start) / length, [1]])
    intervals = max(FEWEST_INTERVALS, len(phases) // STEPS_PER_INTERVAL)
    mesh = np.interp(np.linspace(0, len(phases) - 1, intervals + 1), np.arange(len(phases)), phases)
    times, signs = node_times(mesh, scheme(degree).nodes), run.signs
    values = run.coordinates(lap.start + length * times)
    gap = field.wrapped(values[-1] - values[0])
    faded = (signs != 0) & (gap < 0) & (values.max(axis=0) < np.log(RARE * runner.scales))
    values -= times[:, None] * gap + (values[0] - field.wrapped(values[0]))
    values[:, faded] = signs[faded] = 0
    if run.sense < 0:
        mesh, values = 1 - mesh[::-1], values[::-1]
    return full_orbit(field, length * field.time_unit([runner.value]), mesh, values, signs)


def rough_cycle(runner: Runner, orbit: Orbit, scales: Array) -> Point:
    field = runner.field
    return Point(
        model=field.model,
        parameters=field.named_parameters(np.array([runner.value])),
        state=dict(zip(orbit.states, orbit.samples[0].tolist(), strict=True)),
        ranges=field.ranges,
        period=orbit.duration,
        orbit=orbit,
        scales=scales,
    )


def drop_extinct(runner: Runner) -> None:
    """Or their decay would count among the Lyapunov exponents."""
    run = runner.run
    early, late = run.late_peaks()
    is_gone = (run.signs != 0) & (late < early) & (early < np.log(EXTINCT * runner.scales))
    run.extinguish(np.flatnonzero(is_gone).tolist())


class FlowRunner(Runner):
    looks = 125, 250, 500, 1000, 2000
    long_looks = 4000, 8000, 16_000
    trivial_exponents = 1

    def __init__(self, system: SolutionSystem, scales: Array) -> None:
        super().__init__(system, scales)
        self.is_reversible = self.dimension == 2
        self.run = self.new_run()
        self._dying: FlowRun | None = None  # the run that `singular_rest` looked at

    def new_run(self) -> FlowRun:
        return FlowRun(self.field, self.scales, planes_of(self), self.walls, RECORD)

    def start(self, start: Start, value: float, sense: int = 1) -> bool:
        self.run.sense = sense
        return super().start(start, value)

    def run_accurately(self, state: Array, steps: int, until: float = np.inf) -> bool:
        if math.isinf(self.dimension):
            return False
        usual, self.run.tolerance = self.run.tolerance, ACCURATE
        try:
            if has_started := self.start(Start(state.copy()), self.value):
                self.run.advance(steps, until)
        finally:
            self.run.tolerance = usual
        return has_started

    def singular_rest(self, *, is_rough: bool) -> Array | None:
        if self.dimension != len(self.field.anchor):  # it has a memory, or a conserved total
            return None
        self._dying = closer_look(self.system, self.run, self.value, self.scales) if is_rough else self.run
        return self._dying and singular_rest(self.field, self._dying, self.value, self.scales)

    def singular_branch(self, z: Array) -> Path | None:
        return self._dying and extinction_branch(self.system, self._dying, z, self.scales)

    @property
    def populations(self) -> Array:
        return np.flatnonzero(self.run.signs)

    def seen_at(self, times: Array) -> Array:
        """(views, len(times), n): what tells whether the run is in the same state at these times."""
        return unchart(self.run.signs, self.run.coordinates(times))[None]

    def _returns(self, first: int) -> tuple[Array, Array]:
        """From this row on, latest first: their times, and their offsets (views, returns, n) in the states' swings."""
        weights = self.run.weights(first)
        times = np.array(self.run.return_times(first, weights))
        seen = self.seen_at(times)
        return times, self.field.wrapped(seen - seen[:, :1]) * weights

    def laps(self) -> list[Lap]:
        """Each took as long as the one before it."""
        returns, offsets = self._returns(self.run.rows // 4)
        times, distances, laps = returns.tolist(), abs(offsets).max(axis=(0, 2)).tolist(), []
        for k in range(1, min((len(times) + 1) // 2, MOST_RETURNS)):
            period, before = times[0] - times[k], times[k] - times[2 * k]
            if distances[k] < NEAR and abs(period - before) < SAME_PERIOD * period:
                laps.append(Lap(times[k], times[0], k, distances[k] / CLOSE))
        return laps

    def shape_of_lap(self, lap: Lap) -> Shape:
        return Shape(lap.end - lap.start, self.run.extremes_between(lap.start, lap.end), self.run.states[:0])

    def alike(self, known: Shape, seen: Shape) -> bool:
        if abs(seen.period / known.period - 1) > SAME_PERIOD:
            return False
        swing, turns = known.box[1] - known.box[0], self.field.turns
        offsets = seen.box - known.box
        same_extremes = abs(offsets + self.turns_home(offsets)) <= NEAR * swing + RARE * self.scales
        return bool((same_extremes | ((turns > 0) & (swing > WHOLE_TURN * turns))).all())

    def solved(self, lap: Lap) -> Point | None:
        cycle = self.cycle_near(lap)
        is_the_same = cycle and cycle.period and abs(cycle.period / (lap.end - lap.start) - 1) < MOVED_PERIOD
        return cycle if is_the_same else None

    def solved_from_afar(self) -> Point | None:
        run = self.run
        times, offsets = self._returns(run.rows // 4)
        distances = abs(offsets).max(axis=(0, 2))[1:MOST_RETURNS]
        if not len(distances) or distances.min() > WIDEST:
            return None
        turns = 1 + int(np.argmax(distances < 2 * distances.min()))  # the shortest of those that do as well
        lap = Lap(times.item(turns), times.item(0), turns, distances.item(turns - 1) / CLOSE)
        if (cycle := self.cycle_near(lap)) is None or cycle.orbit is None:
            return None
        earliest = turns * ((len(times) - 1) // turns)
        states = self.field.lift(self.seen_at(times[[earliest, 0]])[0])
        early, late = gaps_to_cycle(cycle, states)
        return cycle if late < early else None

    def closes(self, lap: Lap) -> bool:
        if not self.run_accurately(self.run.states[-1], RECORD // 4, ACCURATE_LAPS * (lap.end - lap.start)):
            return False
        return self.run.rows > ACCURATE_LAPS and any(each.gap * CLOSE < CLOSED for each in self.laps())

    def in_first_turn(self, orbit: Orbit) -> Orbit:
        """The same cycle lies in every turn of an angle, whether or not the model names it as one."""
        if self.field.dependent:  # a total would have to change too
            return orbit
        shift = self.turns_home(orbit.samples.mean(axis=0)) * (orbit.signs == 0) * (self.field.turns == 0)
        return replace(orbit, values=orbit.values + shift)

    def cycle_near(self, lap: Lap) -> Point | None:
        orbit = self.in_first_turn(lap_orbit(self, lap))
        typical = abs(self.field.lift(self.scales, direction=True))
        sizes = np.maximum(abs(orbit.samples).max(axis=0), NEGLIGIBLE * typical)
        return polished(rough_cycle(self, orbit, sizes), self.system.options)

    def prepare_stretching(self) -> tuple[int, ...]:
        drop_extinct(self)
        return super().prepare_stretching()

    def section(self, first: int) -> Array:
        return np.hstack(list(self._returns(first)[1]))[::-1]

    def samples(self) -> tuple[Array, Array]:
        stride = STIFF_STRIDE if self.run.is_mostly_stiff else 1
        rows = slice(-stride * SAMPLES, None, stride)
        return self.run.times[rows] - self.run.times[rows][0], self.run.states[rows]
