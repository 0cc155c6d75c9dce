"""Loops of saddles that attract. A run comes ever closer to one, and takes ever longer to go round.

A population's logarithm shows that to any depth. Another state comes no closer than the error of a step, which then
throws the run off the loop; so there the loop itself is traced, along each saddle's way out.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from continuation.arrays import Array
from continuation.equilibria.stability.spectrum import NOISE, REAL
from continuation.search.runner import Runner
from continuation.solver.node import Node

# By the logarithms
TROUGHS = 4  # of one population, each further below the last than that was below its predecessor
DEEP = 25.0  # e-folds from its peak to the last of them
SWELLING = 0.1  # of the troughs' relative deepening: more growth of any peak is an oscillation on its way to infinity

# By the saddles; distances are in the states' typical sizes
PASSING = 0.15  # within which a run is passing a saddle
ON_LOOP = 1e-2  # and within which it has reached a loop through it: the root of a step's error, and some more
OFFSET = 1e-7  # from a saddle, at which its way out is taken up
CONNECTED = 3e-5  # within which that must come to a saddle
STEPS = 3000  # of such a run
MOST_SADDLES = 12
ROUNDING = 1e-9  # of a product of eigenvalues


def falls_ever_deeper(runner: Runner) -> bool:
    logs = runner.run.logarithms(0)
    return any(_deepens(logs, state) for state in runner.populations if np.ptp(logs[:, state]) > DEEP)


def _deepens(logs: Array, state: int) -> bool:
    is_high = logs[:, state] > logs[len(logs) // 4 :, state].max() - 1
    laps = np.split(logs, 1 + np.flatnonzero(is_high[1:] & ~is_high[:-1]))[1:-1][-TROUGHS:]  # each from a peak on
    if len(laps) < TROUGHS:
        return False
    depths = np.array([np.ptp(lap[:, state]) for lap in laps])
    gains = np.diff(depths)
    if not (depths[-1] > DEEP and gains[0] > 0 and (np.diff(gains) > 0).all()):
        return False
    growth = laps[-1].max(axis=0) - laps[-2].max(axis=0)
    return bool((growth < SWELLING * math.log(depths[-1] / depths[-2])).all())


class Saddles:
    """Those with one way out, among the equilibria at one value of the parameter."""

    def __init__(self, runner: Runner, rests: Sequence[Node]) -> None:
        self._runner = runner
        self._sizes = runner.scales
        ways_out = [(node.spectrum[:, REAL] > node.spectrum[:, NOISE]).sum() for node in rests]
        saddles = [node for node, count in zip(rests, ways_out, strict=True) if count == 1 and _contraction(node)]
        has_inside = any(count > 1 for count in ways_out)  # a loop that attracts surrounds an equilibrium that repels
        self._nodes = saddles[:MOST_SADDLES] if has_inside and runner.trivial_exponents else []

    def has_reached_loop(self) -> bool:
        """Whether the run has gone from one saddle to the next of a loop that attracts. It may be begun anew."""
        passages = list(self._passages()) if self._nodes else []
        steps = [(a, b) for (a, far), (b, near) in pairwise(passages) if near < min(far, ON_LOOP)]
        return bool(steps) and any(self._closes([a, b]) for a, b in steps if b in self._successors[a])

    def _passages(self) -> Iterator[tuple[int, float]]:
        """Of the run, in order of time: which saddle, and how closely."""
        runner, places = self._runner, np.array([node.u[:-1] for node in self._nodes])
        distances = abs(runner.field.wrapped(runner.run.states[:, None] - places) / self._sizes).max(axis=2)
        least = distances.min(axis=1)
        labels = np.where(least < PASSING, distances.argmin(axis=1), -1)
        for rows in np.split(np.arange(len(labels)), 1 + np.flatnonzero(np.diff(labels))):
            if labels[rows[0]] >= 0:
                yield int(labels[rows[0]]), float(least[rows].min())

    @cached_property
    def _successors(self) -> list[set[int]]:
        """For each saddle, those to which its way out leads on either side."""
        found: list[set[int]] = [set() for _ in self._nodes]
        for successors, node in zip(found, self._nodes, strict=True):
            values, vectors = np.linalg.eig(node.jacobian[:, :-1] * self._sizes / self._sizes[:, None])
            way = vectors[:, values.real.argmax()].real
            offset = OFFSET * self._sizes * np.where(abs(way) < ROUNDING, 0, way)
            for start in node.u[:-1] + offset, node.u[:-1] - offset:
                later = list(self._passages())[1:] if self._runner.run_accurately(start, STEPS) else []
                successors.update(saddle for saddle, distance in later[:1] if distance < CONNECTED)
        return found

    def _closes(self, chain: list[int]) -> bool:
        """Whether this chain goes on to its own beginning, and the loop contracts by no less than it expands."""
        if chain[-1] == chain[0]:
            return math.prod(_contraction(self._nodes[saddle]) for saddle in chain[1:]) > 1 - ROUNDING
        return any(self._closes([*chain, saddle]) for saddle in self._successors[chain[-1]].difference(chain[1:]))


def _contraction(node: Node) -> float:
    """The rate of the slowest approach to a saddle, over that of the departure; 0 if it is no saddle."""
    rates = node.spectrum[:, REAL]
    is_saddle = (rates < 0).any() and (abs(rates) > node.spectrum[:, NOISE]).all()
    return float(-rates[rates < 0].max() / rates.max()) if is_saddle else 0.0
