"""The numbers in the rows of a branch, as tables and pictures need them."""

import math
from functools import cached_property

import numpy as np

from continuation.arrays import Array
from continuation.dynamics import dynamics_of
from continuation.errors import InputError
from continuation.formulas.expressions import TIME
from continuation.results.measures import Term, measured, time_average
from continuation.results.stability import stable_steps
from continuation.solver.node import Node
from continuation.solver.path import Path


class Rows:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._dynamics = dynamics_of(path.model)
        self.has_stability = path.model.dynamic and path.kind in ("equilibria", "cycles")

    @cached_property
    def samples(self) -> list[Array]:
        """The states of each row: one sample of an equilibrium, many along an orbit."""
        return [self.path.system.samples(node) for node in self.path.nodes]

    @cached_property
    def stable_steps(self) -> list[bool | None]:
        return stable_steps(self.path) if self.has_stability else []

    @cached_property
    def columns(self) -> dict[str, Array]:
        path, count = self.path, len(self.path.ranges)
        parameters = np.array([node.u[-count:] for node in path.nodes]).reshape(-1, count)
        free = dict(zip(path.ranges, parameters.T, strict=True))
        return free | {name: column for name, column in path.added_columns.items() if name not in free}

    @property
    def _counts(self) -> list[int]:
        return [len(samples) for samples in self.samples]

    def envelope(self, expression: str) -> tuple[Array, Array]:
        if not len(self.path):
            return np.empty(0), np.empty(0)
        values, starts = self.sampled(expression), np.cumsum([0, *self._counts[:-1]])
        return np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)

    def sampled(self, expression: str) -> Array:
        """At the samples of all rows, one row after another."""
        path, model = self.path, self.path.model
        if whole := measured(model, expression):
            return whole.evaluate(self._term)
        if expression in model.states:
            index = model.states.index(expression)
            return np.concatenate([samples[:, index] for samples in self.samples])
        states = np.concatenate(self.samples)
        named = dict(zip(model.states, states.T, strict=True))
        named |= {name: np.repeat(self.columns[name], self._counts) for name in path.ranges}
        if not self._dynamics.is_autonomous:
            named[TIME] = np.concatenate([path.system.orbit(node).t for node in path.nodes])
        return np.broadcast_to(model.evaluate(expression, named), len(states))

    def _term(self, term: Term) -> Array:
        if term.kind == "name":
            return self.sampled(term.text)
        if term.kind == "column":
            if term.text not in self.columns:
                raise InputError(f"this branch has no {term.text!r}; its columns are {', '.join(self.columns)}")
            return np.repeat(self.columns[term.text], self._counts)
        if term.kind == "amplitude":
            low, high = self.envelope(term.text)
            return np.repeat((high - low) / 2, self._counts)
        rows = np.split(self.sampled(term.text), np.cumsum(self._counts[:-1]))
        return np.repeat(list(map(self._mean, self.path.nodes, self.samples, rows)), self._counts)

    def _mean(self, node: Node, states: Array, values: Array) -> float:
        """Over time. An orbit of infinite period spends it all at rest; the shares of several saddles are unknown."""
        path = self.path
        if self._dynamics.is_iterated or values.min() == values.max():
            return float(values.mean())
        times = path.system.orbit(node).t
        if path.kind == "HET" or (node.point and len(node.point.saddles) > 1):
            return math.nan
        if path.kind == "HOM" or (node.point and node.point.period == math.inf):
            speeds = abs(np.diff(states, axis=0) / (np.ptp(states, axis=0) + 1e-300)).max(axis=1) / np.diff(times)
            return float(values[speeds.argmin()])
        return time_average(values, times)
