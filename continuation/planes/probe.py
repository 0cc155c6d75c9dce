"""What the plane is searched with: diagrams along lines of it, and the attractors at points of it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from continuation.arrays import Array
from continuation.dynamics.names import in_words
from continuation.errors import HopfoldError
from continuation.model.field import Ranges
from continuation.model.model import Model
from continuation.options import Options
from continuation.planes.faces import Box
from continuation.problem import Problem
from continuation.search.diagram import search_range
from continuation.search.dynamics import Dynamics
from continuation.search.portrait import Portrait
from continuation.solutions.point import Point
from continuation.solutions.regions import Attractor, states_on
from continuation.solver.path import Path

MOST_STEPS = 400  # in each direction of a slice's branch


@dataclass(eq=False)
class Sample:
    place: Array  # in the unit square
    attractors: list[Attractor]
    words: str
    notes: Sequence[str] = ()  # of the search for them
    is_confirmed: bool = False


class Probe:
    """A failure on one line or at one point is no failure of the plane: the model may be undefined there."""

    def __init__(self, dynamics: Dynamics, model: Model, ranges: Ranges, options: Options, *, cycles: bool) -> None:
        self.dynamics = dynamics
        self.model = model
        self.ranges = ranges
        self.box = Box(ranges)
        self.has_cycles = cycles
        self.options = replace(options, events={}, max_steps=min(options.max_steps, MOST_STEPS))

    def slice(self, place: Array, axis: int, *, search: bool) -> list[Path]:
        """The branches along one parameter, through a place."""
        name = self.box.names[axis]
        with suppress(HopfoldError):
            model = self.model.with_parameters(self.box.named(place))
            problem = Problem(model, {name: self.ranges[name]}, None, self.options)
            return search_range(self.dynamics, problem, cycles=self.has_cycles, search=search).branches
        return []

    def sample(self, place: Array) -> Sample | None:
        try:
            model = self.model.with_parameters(self.box.named(place))
            portrait = Portrait(self.dynamics, Problem(model, {}, None, self.options))
        except HopfoldError:
            return None
        kept = [each for each in portrait.attractors if self.has_cycles or _is_at_rest(each)]
        kept = [replace(each, ranges=self.ranges) if isinstance(each, Point) else each for each in kept]
        return Sample(place, kept, self._words(kept), portrait.notes)

    def confirm(self, sample: Sample, *, search: bool) -> list[Point]:
        """Add what continuation finds, since runs miss a weak attractor or a small basin.

        Returns the special points of the two slices.
        """
        points: list[Point] = []
        for axis, value in enumerate(self.box.values(sample.place).tolist()):
            for path in self.slice(sample.place, axis, search=search):
                points += path.points
                for found in map(path.described, path.nodes_at_quietly(value)):
                    if found.stable and not any(_alike(found, known) for known in sample.attractors):
                        sample.attractors.append(replace(found, ranges=self.ranges))
        sample.attractors.sort(key=lambda each: (not isinstance(each, Point), each.period or 0))
        sample.words, sample.is_confirmed = self._words(sample.attractors), search
        return points

    def _words(self, attractors: list[Attractor]) -> str:
        return in_words(attractors) or ("no attractor found" if self.has_cycles else "no stable equilibrium")


def _is_at_rest(attractor: Attractor) -> bool:
    return isinstance(attractor, Point) and attractor.period is None


def _alike(point: Point, other: Attractor) -> bool:
    """Of two attractors at the same parameters."""
    if not isinstance(other, Point) or abs((point.period or 0) - (other.period or 0)) > 1e-3 * (point.period or 0):
        return False
    a, b = (_extremes(each) for each in (point, other))
    floor = 1e-6 * (abs(a).max() + (0 if point.scales is None else point.scales.max()))
    return bool((abs(a - b) <= 0.05 * np.ptp(a, axis=0) + floor).all())


def _extremes(point: Point) -> Array:
    """(2, n + angles), with each angle as its cosine and its sine."""
    states = states_on(point)
    is_angle = np.isin(point.model.states, list(point.model.angles))
    states = np.hstack([np.where(is_angle, np.cos(states), states), np.sin(states[:, is_angle])])
    return np.array([states.min(axis=0), states.max(axis=0)])
