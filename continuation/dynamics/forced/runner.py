"""The runs of a forced model. They begin at t = 0, and count the time in periods of the forcing.

A run that comes close to where it was k periods ago is solved as a cycle of k laps. The first cycles come from Newton's
method, beside the equilibria that the model has while its forcing is held still.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from continuation.arrays import Array
from continuation.cycles.families.follow import polished
from continuation.dynamics.flows.runner import NEAR, SAMPLES, drop_extinct, lap_orbit, planes_of, rough_cycle
from continuation.dynamics.strobes import StrobeRunner
from continuation.equilibria.newton.descent import descend
from continuation.equilibria.newton.guesses import scattered_guesses, true_roots
from continuation.equilibria.system import SolutionSystem
from continuation.runs.flow import FlowRun
from continuation.runs.run import Status
from continuation.search.runner import NEGLIGIBLE, RECORD, Lap, Shape, Start
from continuation.solutions.orbit import Orbit, full_orbit, without_traces
from continuation.solutions.point import Point

HASTY_STEPS, MOST_STEPS = 400, 2000  # in one period, on average; the latter for a patient run
TRANSIENT = 16  # periods' worth of steps that a run may take in any case, to arrive from afar
MOST_LAPS = 24  # of a cycle
WIDE = 10  # times the gap that is worth solving, up to which a lap is still compared, or solved as a divisor
FIRST_LOOK = 0.1  # of that gap at the first look, when little of the transient has passed
SWING_REACH = 1e-2  # of its swing, within which a cycle captures a run; also the least swing, of its size
STRETCH = 200  # periods, twice over, for the Lyapunov exponents
LONGEST_STRETCH = 40_000  # steps
STORED = 256_000  # numbers on record, for a small model: some 2,000 periods in each half of a second stretch
WALL_SLACK = 1e-6  # of its size, by which a cycle may pass a wall: the error of its mesh
SMALL_SCALE = 0.1  # of its typical size: the least that a state which is present is measured by

HELD_PHASES = 0.0, 0.25  # at one of which a sine or a cosine has its mean
HELD_STARTS, MOST_HELD = 40, 8  # of Newton's method at one value and phase, and the equilibria that are then tried
HELD_DECADES = 2  # either side of the states' sizes, over which those starts lie
REACHES = 1.0, 30.0, 1e3  # a resonant response can be far larger than the held equilibrium suggests
HELD_INTERVALS = 12  # of the constant guess


class ForcedRunner(StrobeRunner):
    looks = 8, 16, 32, 64  # periods
    long_looks = 128, 256

    def __init__(self, system: SolutionSystem, scales: Array) -> None:
        super().__init__(system, scales)
        self._record = max(RECORD, STORED // self.field.n)
        self.run = FlowRun(self.field, scales, planes_of(self), self.walls, self._record)

    def start(self, start: Start, value: float, sense: int = 1) -> bool:
        return bool((self.field.lift(start.state) >= self.system.floors).all()) and super().start(start, value)

    def advance(self, look: int, *, patient: bool) -> Status:
        """Until so many periods have passed."""
        return self._until(look, (MOST_STEPS if patient else HASTY_STEPS) * max(look, TRANSIENT))

    def _until(self, time: int, steps: int) -> Status:
        status = self.run.advance(steps, time)
        return Status.EXHAUSTED if status == Status.RUNNING and self.run.times[-1] < time else status

    def reach(self, cycle: Shape) -> Array:
        return np.maximum(super().reach(cycle), SWING_REACH * (cycle.box[1] - cycle.box[0]))

    def laps(self) -> list[Lap]:
        """By how far the last two states lie from those k periods before. Of many k, some come close by chance."""
        run, turns, rows = self.run, self.field.turns, self.strobes()
        if len(rows) < 3:
            return []
        box, states = run.extremes(rows[len(rows) // 2]), run.states[rows[::-1]]
        sizes = np.where(turns > 0, 1.0, np.maximum(abs(box).max(axis=0), self.scales))
        swing = np.minimum(box[1] - box[0], np.where(turns > 0, turns, np.inf)) + SWING_REACH * sizes
        counts, end = np.arange(1, min(max(len(rows) // 3, 1), MOST_LAPS) + 1), run.times.item(-1)
        offsets = np.maximum(*(abs(self.field.wrapped(states[counts + i] - states[i])) for i in (0, 1)))
        distances = (offsets / swing).max(axis=1) / NEAR
        gaps = distances * np.sqrt(counts) / (FIRST_LOOK if end <= self.looks[0] else 1)
        return [Lap(end - k, end, k, gaps[k - 1]) for k in counts[distances < WIDE].tolist()]

    def solved(self, lap: Lap) -> Point | None:
        return self._cycle_near(lap_orbit(self, lap))

    def _cycle_near(self, orbit: Orbit, reach: float = 1.0) -> Point | None:
        """Stable or not. Newton's method may go about `reach` times the states' sizes."""
        options, typical = self.system.options, abs(self.field.lift(self.scales, direction=True))

        def sizes_of(orbit: Orbit) -> Array:
            sizes = abs(orbit.samples).max(axis=0)
            return np.where(sizes > NEGLIGIBLE * typical, np.maximum(sizes, SMALL_SCALE * typical), typical)

        cycle = polished(rough_cycle(self, orbit, reach * sizes_of(orbit)), options)
        if cycle is None or cycle.orbit is None:
            return None
        if (clean := without_traces(cycle.orbit, typical)) is not cycle.orbit:
            cycle = polished(rough_cycle(self, clean, sizes_of(clean)), options) or cycle
        assert cycle.orbit is not None
        samples = cycle.orbit.samples
        slack = WALL_SLACK * abs(samples).max(axis=0)
        if (samples < self.system.floors - slack).any() or (samples > self.system.ceilings + slack).any():
            return None
        return replace(cycle, scales=sizes_of(cycle.orbit))

    def first_cycles(self, value: float) -> Iterator[Point]:
        """At the model's own value, its start is tried too."""
        field, mesh = self.field, np.linspace(0, 1, HELD_INTERVALS + 1)
        own = [field.anchor[field.kept]] if value == field.defaults[0] else []
        self.value = value
        for x in self._held_equilibria() + own:
            values = np.tile(x, (4 * HELD_INTERVALS + 1, 1))
            orbit = full_orbit(field, field.time_unit([value]), mesh, values, np.zeros(field.n))
            if cycle := next(filter(None, (self._cycle_near(orbit, reach) for reach in REACHES)), None):
                yield cycle

    def _held_equilibria(self) -> list[Array]:
        """Each once, those nearest to the start first."""
        field, scales, found = self.field, self.scales, []
        start = field.anchor[field.kept]
        guesses = scattered_guesses(field, scales, HELD_STARTS // (1 if field.is_compiled else 10), HELD_DECADES)
        guesses[0, :-1] = start
        guesses[:, -1] = self.value
        for phase in HELD_PHASES:
            held = field.held_at(phase)
            found += list(held.wrapped(true_roots(held, descend(held, guesses, scales), scales)[:, :-1]))
        distinct: list[Array] = []
        for x in sorted(found, key=lambda x: abs((x - start) / scales).max()):
            if all(abs(field.wrapped(x - other) / (scales + abs(x))).max() > NEGLIGIBLE for other in distinct):
                distinct.append(x)
        return distinct[:MOST_HELD]

    def prepare_stretching(self) -> tuple[int, ...]:
        """A rotation close to a resonance takes long to go round."""
        drop_extinct(self)
        steps = min(int(STRETCH * self.run.steps / self.run.times[-1]), LONGEST_STRETCH)
        longer = self._record // 4
        return (steps, longer) if longer > steps and self.field.is_compiled else (steps,)

    def close_stretching(self) -> Status:
        return self._until(math.ceil(self.run.times[-1]), self.run.steps + TRANSIENT * MOST_STEPS)

    def samples(self) -> tuple[Array, Array]:
        """The last lies at a whole period."""
        times = self.run.times[-SAMPLES:]
        return self.field.time_unit([self.value]) * (times - math.floor(times[0])), self.run.states[-SAMPLES:]
