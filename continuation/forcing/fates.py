"""Where a run of a forced model ends, judged by its states once in each period of the forcing.

A run that comes close to where it was k periods ago is solved as a cycle of k laps. One that never does is named by its
Lyapunov exponents, none of which belongs to the direction of time:

    (+, ...)  chaos          (0, -)  a torus          (-, ...)  a cycle
"""

import math
from dataclasses import replace

import numpy as np

from continuation.arrays import Array
from continuation.cycles.families.follow import polished
from continuation.search.fates import CAPTURE, MOST_FAILURES, NEAR, Fate, Fates, Miss
from continuation.simulation.run import Run, Status
from continuation.solutions.aperiodic import Aperiodic
from continuation.solutions.mesh import scheme
from continuation.solutions.orbit import Orbit, full_orbit
from continuation.solutions.point import Point
from continuation.solutions.polynomials import node_times
from continuation.solver.node import Node

LOOKS = 8, 16, 32, 64  # periods after which a run is looked at
LONG_LOOKS = 128, 256  # likewise, for a patient run
HASTY_STEPS, MOST_STEPS = 400, 2000  # in one period, on average; the latter for a patient run
MOST_LAPS = 24  # of a cycle
STRETCH = 200  # periods, twice over, for the Lyapunov exponents
NEUTRAL = 4.0  # log of the growth that a zero exponent may leave
KEPT = 2000  # samples of a torus or of chaos


def strobes(run: Run) -> Array:
    """The rows on record at whole periods."""
    return np.flatnonzero(run.times % 1 == 0)


class StroboscopicFates(Fates):
    def _aim(self) -> None:
        """Each cycle passes one state in each period of the forcing."""
        self._sinks, self._passes = [], []
        states, radii = [np.empty((0, self.field.n))], [np.empty((0, self.field.n))]
        for path, node in self.solutions:
            orbit, (low, high) = path.system.orbit(node), self.extremes(path, node)
            laps = path.system.laps(node)
            passes = orbit(orbit.duration * np.arange(laps) / laps)[:, self.field.kept]
            reach = np.maximum(1e-2 * (high - low), CAPTURE * self._sizes(np.array([low, high])))
            self._passes.append((node, passes, reach))
            if node.stable:
                self._sinks += [node] * laps
                states.append(passes)
                radii.append(np.tile(reach, (laps, 1)))
        self._targets = np.concatenate(states), np.concatenate(radii)

    def _sizes(self, box: Array) -> Array:
        return np.where(self.field.turns > 0, 1.0, np.maximum(abs(box).max(axis=0), self.scales))

    def of(self, x: Array, *, patient: bool = False, sense: int = 1) -> Fate | None:
        """The run begins at t = 0, and never goes backwards."""
        if sense < 0 or (self.field.lift(x) < self.region.atlas.first.floors).any():
            return None
        self.run.aim_at(*self._targets)
        try:
            if not self.run.start(np.append(x, self.value)):
                return None
            fate = self._looked_at(LOOKS, MOST_STEPS if patient else HASTY_STEPS) or self._known_aperiodic()
            if fate is None and patient:
                self.long_runs += 1
                fate = self._looked_at(LONG_LOOKS, MOST_STEPS) or self._known_aperiodic() or self._named()
        except Exception:  # a Python function may refuse, in any way, states that it was never meant for
            if self.field.is_compiled:
                raise
            return Miss.ESCAPED
        return fate or Miss.UNSETTLED

    def _looked_at(self, looks: tuple[int, ...], pace: int) -> Fate | None:
        for time in looks:
            status = self.run.advance(pace * max(time, 16), time)
            if status != Status.RUNNING:
                return self._ended(status, 1)
            if self.run.times[-1] < time:
                return Miss.ESCAPED if self._is_stuck() else Miss.UNSETTLED
            if fate := self._returned(NEAR if time > LOOKS[0] else NEAR / 10):
                return fate
        return None

    def _ended(self, status: Status, sense: int) -> Fate:
        return self._sinks[self.run.sink] if status == Status.CAPTURED else Miss.ESCAPED

    def _gaps(self) -> Array:
        """For k = 1, 2, ..., how far the last two states lie from those k periods before, relative to the swing."""
        run, rows = self.run, strobes(self.run)
        if len(rows) < 3:
            return np.empty(0)
        box, states = run.extremes(rows[len(rows) // 2], run.rows - 1), run.states[rows[::-1]]
        swing = np.minimum(box[1] - box[0], np.where(self.field.turns > 0, self.field.turns, np.inf))
        laps = np.arange(1, min(max(len(rows) // 3, 1), MOST_LAPS) + 1)
        gaps = np.maximum(*(abs(self.field.wrapped(states[laps + i] - states[i])) for i in (0, 1)))
        return (gaps / (swing + 1e-2 * self._sizes(box))).max(axis=1)

    def _returned(self, within: float) -> Fate | None:
        """Beside a doubling or a resonance, every k-th state converges sooner than the cycle itself."""
        if (absent := self.run.states[-1] == 0).any() and (held := self._known(self.run.states[-1], absent)):
            return held
        gaps = self._gaps()
        within *= 1 if self._failures < MOST_FAILURES else 1e-2
        close = np.flatnonzero(gaps < within / np.sqrt(1 + np.arange(len(gaps)))) + 1
        if not len(close) or self._failures >= 3 * MOST_FAILURES:
            return None
        for laps in [laps for laps in range(1, close[0] + 1) if close[0] % laps == 0 and gaps[laps - 1] < 10 * NEAR]:
            if fate := self._solved(self._last_laps(laps), 1):
                return fate
        self._failures += 1
        return None

    def _known(self, state: Array, absent: Array | None = None, laps: int | None = None) -> Node | None:
        """The cycle through this state at a whole period: one that lacks these states, or else a stable one."""
        for node, passes, reach in self._passes:
            eligible = node.stable if absent is None else not passes[:, absent].any()
            close = (abs(self.field.wrapped(passes - state)) <= reach).all(axis=1).any()
            if eligible and close and laps in (None, len(passes)):
                return node
        return None

    def _last_laps(self, laps: int) -> Orbit:
        """With their gap spread evenly along them."""
        run, field = self.run, self.field
        phases = 1 + (run.times[strobes(run)[-1 - laps] :] - run.times[-1]) / laps
        mesh = np.interp(np.linspace(0, len(phases) - 1, len(phases) // 3 + 2), np.arange(len(phases)), phases)
        times, signs = node_times(mesh, scheme(4).nodes), run.held_signs
        values = run.coordinates(run.times[-1] + laps * (times - 1))
        gap = field.wrapped(values[-1] - values[0])
        faded = (signs != 0) & (gap < 0) & (values.max(axis=0) < np.log(1e-4 * self.scales))
        values -= times[:, None] * gap + (values[0] - field.wrapped(values[0]))
        values[:, faded] = signs[faded] = 0
        return full_orbit(field, laps * field.time_unit([self.value]), mesh, values, signs)

    def cycle_near(self, orbit: Orbit, reach: float = 1.0) -> Point | None:
        """Stable or not. Newton's method may go about `reach` times the states' sizes."""
        field = self.field
        cycle = polished(self._guess(orbit, reach), self.region.options)
        if cycle is None or cycle.orbit is None:
            return None
        # Rounding leaves a trace of the states that are absent.
        traces = abs(cycle.orbit.samples).max(axis=0) < 1e-11 * abs(field.lift(self.scales, direction=True))
        traces &= cycle.orbit.signs == 0
        if cycle.orbit.values[:, traces].any():
            values = np.where(traces, 0.0, cycle.orbit.values)
            cycle = polished(self._guess(replace(cycle.orbit, values=values)), self.region.options) or cycle
        assert cycle.orbit is not None
        first, samples = self.region.atlas.first, cycle.orbit.samples
        slack = 1e-6 * abs(samples).max(axis=0)
        if (samples < first.floors - slack).any() or (samples > first.ceilings + slack).any():
            return None
        return replace(cycle, scales=self._guess(cycle.orbit).scales)

    def _guess(self, orbit: Orbit, reach: float = 1.0) -> Point:
        field = self.field
        sizes, typical = abs(orbit.samples).max(axis=0), abs(field.lift(self.scales, direction=True))
        return Point(
            model=field.model,
            parameters=field.named_parameters(np.array([self.value])),
            state=dict(zip(orbit.states, orbit.samples[0].tolist(), strict=True)),
            ranges=field.ranges,
            period=orbit.duration,
            orbit=orbit,
            scales=reach * np.where(sizes > 1e-3 * typical, np.maximum(sizes, 0.1 * typical), typical),
        )

    def _solved(self, orbit: Orbit, sense: int) -> Fate | None:
        cycle, absent = self.cycle_near(orbit), self.run.states[-1] == 0
        if cycle is None or cycle.orbit is None or not (cycle.stable or absent.any()):
            return None  # chaos shadows unstable cycles
        state, laps = (
            cycle.orbit.samples[0, self.field.kept],
            round(orbit.duration / self.field.time_unit([self.value])),
        )
        if not (known := self._known(state, None if cycle.stable else absent, laps)):
            self.found_cycles |= self.region.families.include_met(cycle, in_chaos=self.region.is_chaotic)
            self._grow()
            known = self._known(state, None if cycle.stable else absent, laps)
        if known is None and cycle.stable:
            self.unfollowed.add("cycle")
        return known or (Miss.UNFOLLOWED if cycle.stable else Miss.REPELLED)

    def _named(self) -> Fate | None:
        run, field = self.run, self.field
        steps, halves, clouds = min(int(STRETCH * run.steps / run.times[-1]), 40_000), [], []
        for _ in range(2):
            status, time, growth = run.stretching(min(field.n, 3), steps)
            if status == Status.RUNNING:
                status = run.advance(run.steps + 10 * MOST_STEPS, math.ceil(run.times[-1]))
            if status != Status.RUNNING:
                return self._ended(status, 1)
            halves.append((time, growth))
            clouds.append(self._cloud(time))
        if run.times[-1] % 1:
            return None
        if fate := self._returned(NEAR):
            return fate
        time, growth = halves[0][0] + halves[1][0], halves[0][1] + halves[1][1]
        if not (kind := _kind([growth for _, growth in halves], clouds, field.n)):
            spirals = growth[0] < 0 and len(strobes(run)) > 1  # into a cycle, too slowly to come close
            return self._solved(self._last_laps(1), 1) if spirals else None
        unit, rows = field.time_unit([self.value]), np.arange(max(run.rows - KEPT, 0), run.rows)
        self.region.is_chaotic |= kind == "chaos"
        self._boxes.append(run.extremes(run.rows // 2, run.rows - 1))
        self.aperiodic.append(
            Aperiodic(
                kind=kind,
                model=field.model,
                parameters=field.named_parameters(np.array([self.value])),
                exponents=growth / (time * unit),
                t=unit * (run.times[rows] - math.floor(run.times[rows[0]])),
                samples=field.lift(run.states[rows]),
            )
        )
        return self.aperiodic[-1]

    def _cloud(self, time: float) -> Array:
        """The states at the latest whole periods, in their sizes. An angle is a point on its circle."""
        states, angles = self.run.states[strobes(self.run)[-int(time) - 1 :]], self.field.turns > 0
        return np.hstack([(states / self.scales)[:, ~angles], np.cos(states[:, angles]), np.sin(states[:, angles])])


def _kind(halves: list[Array], clouds: list[Array], n: int) -> str | None:
    """From the directions' log growth, and the states, over two stretches. Without damping, nothing attracts."""
    growth, spreads = halves[0] + halves[1], [float(np.linalg.norm(cloud.std(axis=0))) for cloud in clouds]
    if not np.isfinite(growth).all() or not min(spreads) > 1e-4 or (1 < n == len(growth) and growth.sum() > -NEUTRAL):
        return None
    if min(half[0] for half in halves) > NEUTRAL and growth[0] > 3 * NEUTRAL:
        return "chaos" if math.isclose(*spreads, rel_tol=0.5) else None
    if abs(growth[0]) > NEUTRAL or (growth[1:2] > -NEUTRAL).any() or not math.isclose(*spreads, rel_tol=0.1):
        return None
    return "torus" if _goes_round(clouds[0], clouds[1], spreads[0]) else None


def _goes_round(early: Array, late: Array, spread: float) -> bool:
    """A slow approach to a cycle has a zero exponent too, but it does not come again to where it has been.

    So the early states must lie among the late ones, which may not gather in a few places as the laps of a cycle do.
    """
    gaps = np.linalg.norm(early[:, None] - late, axis=2).min(axis=1)
    places, distances = 0, np.full(len(late), np.inf)
    while places <= MOST_LAPS and distances.max() > 0.03 * spread:
        places, distances = places + 1, np.minimum(distances, np.linalg.norm(late - late[distances.argmax()], axis=1))
    return places > MOST_LAPS and bool(np.quantile(gaps, 0.9) < 0.1 * spread)
