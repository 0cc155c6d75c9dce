"""What the model does: the intervals of the parameter, and what is stable in each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from continuation.dynamics.names import Name, joined_names, name_of
from continuation.kinds import Kind
from continuation.reports.tables import Table
from continuation.results.branch import Branch
from continuation.results.motions import WORDS, Piece, with_motions
from continuation.results.stability import reached_values
from continuation.solutions.aperiodic import Aperiodic
from continuation.solutions.point import Point, is_zero, rounding_within
from continuation.solutions.visit import Motion, Visit
from continuation.solver.system import BESIDE_BOUND

SAME_VALUE = 1e-9  # relative; ends that are closer than this and their errors are one
SLIVER = 1e-6  # relative; a family that leaves a wall begins this far from its branch point, which is no gap


@dataclass(frozen=True, kw_only=True)
class Interval:
    """A stretch of the parameter in which the stable solutions are of the same kinds."""

    low: float
    high: float
    description: str  # "an equilibrium or a cycle"
    equilibria: int  # how many are stable
    cycles: int
    aperiodic: tuple[str, ...]  # "torus", "chaos": where these end is known to a hundredth of the range
    branches: tuple[int, ...]  # positions in `diagram.branches` of those that are stable somewhere in it


class _Stretch(NamedTuple):
    """Stable rows of one branch, between bifurcations."""

    low: float
    high: float
    branch: int
    name: Name


def find_intervals(
    branches: Sequence[Branch],
    aperiodic: Sequence[Aperiodic],
    visits: Sequence[Visit],
    name: str,
    limits: tuple[float, float],
) -> list[Interval]:
    """They cover the range, in order. There are none if nothing is known of stability."""
    if not (aperiodic or visits or any(branch.has_stability for branch in branches)):
        return []
    stretches = [each for number, branch in enumerate(branches) for each in _stretches(branch, number, name)]
    errors = {float(b[name][row]): point.error for b in branches for row, point in b.special_rows.items()}

    def stable_in(low: float, high: float) -> list[_Stretch]:
        return [each for each in stretches if each.low <= (low + high) / 2 < each.high]

    pieces = [Piece(*ends, is_bare=not stable_in(*ends)) for ends in pairwise(_borders(stretches, errors, limits))]
    found: list[Interval] = []
    for low, high, is_bare, motions in with_motions(pieces, visits):
        if found and is_bare and high - low < SLIVER * abs(high):
            found[-1] = replace(found[-1], high=high)
            continue
        here = [] if is_bare else stable_in(low, high)
        cycles = sum(branches[each.branch].kind == "cycles" for each in here)
        words = " or ".join(filter(None, [joined_names(each.name for each in here), *map(WORDS.get, motions)]))
        numbers = {each.branch for each in here}
        if found and found[-1].description == words:
            numbers |= set(found[-1].branches)
            found[-1] = replace(found[-1], high=high, branches=tuple(sorted(numbers)))
            continue
        interval = Interval(
            low=low,
            high=high,
            description=words,
            equilibria=len(here) - cycles,
            cycles=cycles,
            aperiodic=tuple(str(motion) for motion in motions if motion in (Motion.CHAOS, Motion.TORUS)),
            branches=tuple(sorted(numbers)),
        )
        found.append(interval)
    return found if visits else [_at_some_values(interval, aperiodic, name) for interval in found]


def _stretches(branch: Branch, number: int, name: str) -> Iterator[_Stretch]:
    special = {row for row, point in branch.special_rows.items() if point.kind != Kind.EV}
    keys, passed = [], 0
    for row, stable in enumerate(branch.rows.stable_steps):
        passed += row in special
        keys.append((passed, stable))
    first, reached = 0, reached_values(branch.path)
    for (_, stable), steps in groupby(keys):
        last = first + len(list(steps))
        if stable:
            values = reached[first : last + 1]
            # A bifurcation may lie on a wall, so an ordinary solution gives the name if there is one.
            ordinary = [row for row in range(first, last + 1) if row not in special]
            rows = [ordinary[len(ordinary) // 2]] if ordinary else [first, last]
            yield _Stretch(float(values.min()), float(values.max()), number, _name(branch, rows, name))
        first = last


def _name(branch: Branch, rows: Sequence[int], name: str) -> Name:
    """From the period and the size of each state, which the rows hold: nothing is solved."""
    model, system = branch.model, branch.path.system
    sizes = abs(np.concatenate([system.samples(branch.path.nodes[row]) for row in rows])).max(axis=0)
    outline = Point(
        model=model,
        parameters={**model.parameters, name: float(branch.columns[name][rows[0]])},
        state=dict(zip(model.states, sizes.tolist(), strict=True)),
        ranges=branch.ranges,
        period=float(branch.path.added_columns["period"][rows[0]]) if branch.kind == "cycles" else None,
        scales=getattr(system, "first_scales", None),  # a cycle is its own scale
    )
    return name_of(outline)


def _borders(stretches: Sequence[_Stretch], errors: dict[float, float], limits: tuple[float, float]) -> list[float]:
    low, high = map(float, limits)

    def apart(a: float, b: float) -> bool:
        noise = SAME_VALUE * abs(b) + rounding_within(low, high)
        return b - a > noise + errors.get(a, 0) + errors.get(b, 0)

    def is_blurred(value: float) -> bool:
        """Whether a branch ends so near to zero, without a special point, that it only failed to reach it."""
        return value not in errors and low <= 0 <= high and abs(value) < BESIDE_BOUND * (high - low)

    borders = [low]
    for value in sorted({0.0 if is_blurred(end) else end for each in stretches for end in (each.low, each.high)}):
        if apart(borders[-1], value) and apart(value, high):
            borders.append(0.0 if is_zero(value, errors.get(value, 0) + rounding_within(low, high)) else value)
    return [*borders, high]


def _at_some_values(interval: Interval, attractors: Sequence[Aperiodic], name: str) -> Interval:
    """For a diagram that does not know where its runs were made, as one from a file of version 2."""
    kinds = sorted({each.kind for each in attractors if interval.low <= each.parameters[name] <= interval.high})
    if not kinds:
        return interval
    seen = " or ".join(WORDS[Motion(kind)] for kind in kinds)
    stable = f"{interval.description}; " if interval.equilibria or interval.cycles else ""
    return replace(interval, description=f"{stable}{seen} at some values", aperiodic=tuple(kinds))


def intervals_table(intervals: Sequence[Interval]) -> Table:
    names = "low", "high", "description", "equilibria", "cycles"
    table = {name: [getattr(each, name) for each in intervals] for name in names}
    return table | {"aperiodic": [" ".join(each.aperiodic) or None for each in intervals]}
