"""The times at which levels jump that depend on the time and on constants alone. They are known before a run."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import symengine as se

from continuation.arrays import Array
from continuation.formulas.calculus import Expression
from continuation.timing.enclosure import Bounds, Enclosure
from continuation.timing.levels import Level, parts_of, side, slope

BLUR = 1e-13  # switches closer than this, relative to the time, are one
_PIECES = 16  # into which a stretch is cut while it may hold a jump
_AT_ONCE = 256  # stretches; the search leaves later ones for later
_ATTEMPTS = 8  # fruitless searches, after which the bounds are taken to be too loose for this level
_SAMPLES = 50_000


class Timetable:
    """Times are counted from 0 towards `end`, as distances; z is the states, the parameters and the time."""

    def __init__(self, levels: Sequence[Level], symbols: Sequence[Expression], end: float) -> None:
        places = {symbol: place for place, symbol in enumerate(symbols[:-1])}
        self._lines = [_Line(level, places, symbols[-1], end) for level in levels]
        self._least = 1e-15 * min(1.0, abs(end))

    def blur(self, t: float) -> float:
        """How far from a switch a formula is safely on one side of it."""
        return BLUR * abs(t) or self._least

    def upcoming(self, t: float, z: Array) -> list[float]:
        """The next jump of each level, or infinity."""
        with np.errstate(all="ignore"):
            return [line.next(t + self.blur(t), z) for line in self._lines]


class _Line:
    def __init__(self, level: Level, places: Mapping[Expression, int], time: Expression, end: float) -> None:
        self.level, self.time, self.end, self.sign = level, time, abs(end), math.copysign(1, end)
        self.symbols = [symbol for symbol in level.expression.free_symbols if symbol != time]
        self.places = [places[symbol] for symbol in self.symbols]
        self.constants: list[float] | None = None
        self.jumps, self.horizon = np.empty(0), 0.0  # all that lie before the horizon, for these constants
        self.slope = slope(level.expression, time)
        calls = (node for node in parts_of([level.expression]) if isinstance(node, se.FunctionSymbol))
        self.straight = not level.floored and not any(time in part.free_symbols for part in (self.slope, *calls))

    def next(self, t: float, z: Array) -> float:
        if (constants := z[self.places].tolist()) != self.constants:
            self.constants, self.jumps, self.horizon = constants, np.empty(0), t
        attempts = 0
        while (index := np.searchsorted(self.jumps, t, side="right")) == len(self.jumps):
            if (first := max(t, self.horizon)) >= self.end:
                return math.inf
            attempts += 1
            if self.straight:
                at_zero = self.enclosure(np.array(0.0), np.array(0.0))
                root = -self.sign * at_zero(self.level.expression)[0] / at_zero(self.slope)[0]
                self.jumps, self.horizon = np.array([root] if root <= self.end else []), self.end
            elif attempts <= _ATTEMPTS:
                self.search(np.array([first, self.end]), trust_bounds=True)
            else:
                grids = np.linspace(first, self.end, _SAMPLES), np.geomspace(first, self.end, _SAMPLES)
                self.search(np.union1d(*grids), trust_bounds=False)
        return float(self.jumps[index])

    def enclosure(self, first: Array, last: Array) -> Enclosure:
        known: dict[Expression, Bounds] = {self.time: (first, last) if self.sign > 0 else (-last, -first)}
        for symbol, value in zip(self.symbols, self.constants or (), strict=True):
            known[symbol] = np.array(value), np.array(value)
        return Enclosure(known)

    def ends_differ(self, first: Array, last: Array) -> Array:
        a, b = (side(self.enclosure(t, t)(self.level.expression)[0], self.level.floored) for t in (first, last))
        return a != b

    def may_jump(self, first: Array, last: Array) -> Array:
        low, high = self.enclosure(first, last)(self.level.expression)
        return (side(low, self.level.floored) != side(high, self.level.floored)) | np.isnan(low)

    def search(self, grid: Array, *, trust_bounds: bool) -> None:
        """Cut up the stretches that may hold a jump until their ends are neighbouring numbers."""
        first, last, self.horizon = grid[:-1], grid[1:], self.end
        while True:
            kept = np.flatnonzero((self.may_jump if trust_bounds else self.ends_differ)(first, last) & (first < last))
            if len(kept) > _AT_ONCE:
                self.horizon, kept = first[kept[_AT_ONCE]], kept[:_AT_ONCE]
            first, last = first[kept], last[kept]
            if (np.nextafter(first, np.inf) >= last).all():
                break
            cuts = np.linspace(first, last, _PIECES + 1, axis=1)
            first, last = cuts[:, :-1].ravel(), cuts[:, 1:].ravel()
        self.jumps = last[self.ends_differ(first, last)]
