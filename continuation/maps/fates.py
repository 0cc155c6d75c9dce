"""What the iterates of one start come to, at one value of the parameter."""

from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from continuation.arguments import box
from continuation.arrays import Array
from continuation.maps.iteration import Iteration
from continuation.maps.shooting import step_of
from continuation.model.field import Field
from continuation.options import Options
from continuation.solutions.aperiodic import Aperiodic

STAGES = 200, 1000, 4000, 4000, 20_000, 60_000  # iterations between two looks at a run
JUDGED_FROM = 3  # the first stage after which a run may be called aperiodic; chaos is often only a transient
LONGEST_SEEN = 2000  # period
SAMPLES = 1000  # that an aperiodic attractor keeps
PROBES = 48  # samples by which two attractors are compared
EXPONENTS = 4
FAR = 1e30  # times its size, where a state counts as infinite
KICK = 1e-9  # between stages, off any invariant plane or diagonal: chaos within one need not attract
REPEATS = 1e-9  # relative gap within which a run repeats itself


class Miss(Enum):
    ESCAPED = auto()
    UNSETTLED = auto()


class Periodic(NamedTuple):
    points: Array  # (k, n)


class Fates:
    def __init__(self, field: Field, options: Options, scales: Array, value: float) -> None:
        self.field, self.scales, self.value, step = field, scales, value, step_of(field)
        inputs = field.inputs_at(np.append(scales, value))
        self._iteration = Iteration(step.rates(), step.jet(field.free), inputs, field.turns)
        self._walls = box(field.model, options.bounds) if field.model.positive or options.bounds else None
        self._stages = STAGES if field.is_compiled else (100, 300, 600, 1000)
        self._kick = KICK * scales * (0.6 + 0.4 * np.cos(1 + 2.4 * np.arange(field.n)))
        self.aperiodic: list[Aperiodic] = []
        self._tori: list[tuple[Aperiodic, Array]] = []  # each with its least and greatest states
        self.work = 0  # in evaluations of the map

    def of(self, x: Array) -> Periodic | Aperiodic | Miss:
        for stage, count in enumerate(self._stages):
            rows = self._iteration.run(np.ascontiguousarray(x), count, FAR * self.scales)
            self.work += len(rows)
            if len(rows) < count or self._leaves_box(rows):
                return Miss.ESCAPED
            x = rows[-1] + self._kick
            if period := self._period(rows):
                return Periodic(rows[-period:].copy())
            if stage >= JUDGED_FROM and (attractor := self._aperiodic(rows)):
                return attractor
        return Miss.UNSETTLED

    def _leaves_box(self, rows: Array) -> bool:
        if self._walls is None:
            return False
        states, slack = self.field.lift(rows), 100 * KICK * abs(self.field.lift(self.scales, direction=True))
        return bool(((states < self._walls[0] - slack) | (states > self._walls[1] + slack)).any())

    def _period(self, rows: Array) -> int:
        """Where a multiplier is close to -1 or complex, a multiple of the period repeats before the period does."""
        sizes = np.maximum(abs(rows[-64:]).max(axis=0), 1e-3 * self.scales)
        period = self._iteration.period(rows, REPEATS * sizes, LONGEST_SEEN)
        if not period:
            return 0
        period = self._iteration.period(rows, 1e3 * REPEATS * sizes, period)
        return 0 if self._is_invaded(rows) else period

    def _is_invaded(self, rows: Array) -> bool:
        """Whether a state that is still tiny grows."""
        early, late = (abs(part).max(axis=0) for part in np.array_split(rows, 2))
        return bool(((late > 1.2 * early) & (late < 1e-4 * self.scales)).any())

    def _aperiodic(self, rows: Array) -> Aperiodic | None:
        field, half = self.field, len(rows) // 2
        samples = np.array(field.lift(rows[-SAMPLES:]))
        if self._is_invaded(rows):
            return None
        if known := next((each for each in self.aperiodic if _lies_on(samples, each.samples)), None):
            return known
        gains = self._iteration.stretching(rows, self.scales, min(field.n, EXPONENTS))[len(rows) // 20 :]
        self.work += (3 + field.n) * len(rows)
        exponents, error = np.sort(gains.mean(axis=0))[::-1], 4 / len(gains)
        quarters = np.array([part.mean() for part in np.array_split(gains[:, 0], 4)])
        first, second = (np.array([part.min(axis=0), part.max(axis=0)]) for part in (rows[:half], rows[half:]))
        extent = second[1] - second[0] + 1e3 * self._kick
        drift = float((abs(first - second) / extent).max())
        contracts = exponents[-1] < -error or field.turns.all() or field.n > EXPONENTS
        if field.n > 1 and abs(gains.sum(axis=1)).max() < 1e-9:  # a map that preserves volume has no attractor
            return None
        if quarters.min() > max(5 * error, 0.3 * exponents[0]) and drift < 0.3:
            kind = "chaos"
        elif abs(exponents[0]) < error and contracts and drift < 2e-3 and _fills_a_curve(rows[half:] / extent):
            kind = "torus"
        else:
            return None
        for torus, extremes in self._tori if kind == "torus" else ():  # close to a resonance, samples leave gaps
            if (abs(extremes - second) < 0.02 * extent).all():
                return torus
        facts: dict[str, Any] = {
            "parameters": field.named_parameters(np.array([self.value])),
            "t": np.arange(float(len(samples))),
        }
        self.aperiodic.append(Aperiodic(kind=kind, model=field.model, exponents=exponents, samples=samples, **facts))
        self._tori += [(self.aperiodic[-1], second)] * (kind == "torus")
        return self.aperiodic[-1]


def _nearest(probes: Array, cloud: Array) -> Array:
    """The distance of each probe from the cloud."""
    return np.sqrt(((probes.T[:, :, None] - cloud.T[:, None, :]) ** 2).sum(axis=0).min(axis=1))


def _lies_on(samples: Array, known: Array) -> bool:
    """Whether the last samples are as close to a known attractor as its own are to each other."""
    extent = np.ptp(known, axis=0) + 1e-9 * abs(known).max() + 1e-300
    new, own = (np.median(_nearest(rows[-PROBES:] / extent, known[:-PROBES] / extent)) for rows in (samples, known))
    return bool(new < 4 * own)


def _fills_a_curve(rows: Array) -> bool:
    """A run that creeps towards a cycle, or through the ghost of one, keeps to a few spots and never comes back."""
    start = rows[: len(rows) // 2]
    return bool(_nearest(rows[-8:], start).max() < 0.1 and _nearest(rows[-1:], rows[-65:-1]).item() > 1e-4)
