"""What the model does: the intervals of the parameter, and what is stable in each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np

from continuation.dynamics.names import Name, joined_names, name_of
from continuation.kinds import Kind
from continuation.reports.tables import Table
from continuation.reports.text import Grid
from continuation.results.branch import Branch
from continuation.solutions.aperiodic import Aperiodic
from continuation.solutions.point import Point, rounding_within

NOTHING = "nothing found"
SAME_VALUE = 1e-9  # relative; ends that are closer than this and their errors are one
SLIVER = 1e-6  # relative; a family that leaves a wall begins this far from its branch point, which is no gap
SHORT = 0.01  # of the range, and of the parameter's own size
FEWEST_FOLDED = 4  # short intervals in a row


@dataclass(frozen=True, kw_only=True)
class Interval:
    """A stretch of the parameter in which the stable solutions are of the same kinds."""

    low: float
    high: float
    description: str  # "an equilibrium or a cycle"
    equilibria: int  # how many are stable
    cycles: int
    aperiodic: tuple[str, ...]  # "torus", "chaos": met by a simulation here, which cannot tell their extent
    branches: tuple[int, ...]  # positions in `diagram.branches` of those that are stable somewhere in it


class _Stretch(NamedTuple):
    """Stable rows of one branch, between bifurcations."""

    low: float
    high: float
    branch: int
    name: Name


def find_intervals(
    branches: Sequence[Branch], aperiodic: Sequence[Aperiodic], name: str, limits: tuple[float, float]
) -> list[Interval]:
    """They cover the range, in order. There are none if no branch knows its stability."""
    if not aperiodic and not any(branch.has_stability for branch in branches):
        return []
    stretches = [each for number, branch in enumerate(branches) for each in _stretches(branch, number, name)]
    errors = {float(b[name][row]): point.error for b in branches for row, point in b.special_rows.items()}
    found: list[Interval] = []
    for low, high in pairwise(_borders(stretches, errors, limits)):
        here = [each for each in stretches if each.low <= (low + high) / 2 < each.high]
        if found and not here and high - low < SLIVER * abs(high):
            found[-1] = replace(found[-1], high=high)
            continue
        cycles = sum(branches[each.branch].kind == "cycles" for each in here)
        words, numbers = joined_names(each.name for each in here), {each.branch for each in here}
        if found and found[-1].description == words:
            low, numbers = found[-1].low, numbers | set(found.pop().branches)
        counts: dict[str, Any] = {"equilibria": len(here) - cycles, "cycles": cycles, "aperiodic": ()}
        found.append(Interval(low=low, high=high, description=words, branches=tuple(sorted(numbers)), **counts))
    return [_with_aperiodic(interval, aperiodic, name) for interval in found]


def _stretches(branch: Branch, number: int, name: str) -> Iterator[_Stretch]:
    special = {row for row, point in branch.special_rows.items() if point.kind != Kind.EV}
    keys, passed = [], 0
    for row, stable in enumerate(branch.rows.stable_steps):
        passed += row in special
        keys.append((passed, stable))
    first = 0
    for (_, stable), steps in groupby(keys):
        last = first + len(list(steps))
        if stable:
            values = branch.columns[name][first : last + 1]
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

    borders = [low]
    for value in sorted({end for each in stretches for end in (each.low, each.high)}):
        if apart(borders[-1], value) and apart(value, high):
            borders.append(0.0 if abs(value) <= errors.get(value, 0) < 1e-10 else value)
    return [*borders, high]


def _with_aperiodic(interval: Interval, attractors: Sequence[Aperiodic], name: str) -> Interval:
    kinds = sorted({each.kind for each in attractors if interval.low <= each.parameters[name] <= interval.high})
    seen = " or ".join("a torus" if kind == "torus" else kind for kind in kinds)
    words = "; ".join(filter(None, [interval.description, seen and f"{seen} at some values"]))
    return replace(interval, description=words or NOTHING, aperiodic=tuple(kinds))


def intervals_table(intervals: Sequence[Interval]) -> Table:
    names = "low", "high", "description", "equilibria", "cycles"
    table = {name: [getattr(each, name) for each in intervals] for name in names}
    return table | {"aperiodic": [" ".join(each.aperiodic) or None for each in intervals]}


def interval_grid(intervals: Sequence[Interval], name: str, *, checked: bool, fold: bool) -> Grid:
    """Unless the diagram is complete and `checked` by simulation, the heading claims less."""
    width = intervals[-1].high - intervals[0].low
    borders = [intervals[0].low, *(each.high for each in intervals)]

    def is_short(each: Interval) -> bool:
        size = max(abs(each.low), abs(each.high)) if borders[0] > 0 and borders[-1] > 100 * borders[0] else width
        return fold and each.high - each.low < SHORT * size

    rows: list[tuple[float, float, str]] = []
    for short, group in groupby(intervals, is_short):
        run = list(group)
        if short and len(run) >= FEWEST_FOLDED:
            rows.append((run[0].low, run[-1].high, _summary(run)))
        else:
            rows += [(each.low, each.high, each.description) for each in run]
    cells = [[f"{_digits(low, borders)} to {_digits(high, borders)}", words] for low, high, words in rows]
    return Grid([name, "stable" if checked else "stable, of what was followed"], "<<", cells)


def _summary(run: Sequence[Interval]) -> str:
    present = {
        "equilibria": any(each.equilibria for each in run),
        "cycles": any(each.cycles for each in run),
        "tori": any("torus" in each.aperiodic for each in run),
        "chaos": any("chaos" in each.aperiodic for each in run),
        "gaps with nothing found": any(each.description == NOTHING for each in run),
    }
    return f"{len(run)} short intervals: {', '.join(words for words, found in present.items() if found)}"


def _digits(value: float, borders: Sequence[float]) -> str:
    """Six, or as many as tell it from the other borders."""
    for digits in range(6, 17):
        text = f"{value:.{digits}g}"
        if all(other == value or f"{other:.{digits}g}" != text for other in borders):
            break
    return text
