"""A branch cut into stretches that one pen draws: between special points, of one stability or criticality."""

from itertools import groupby
from typing import NamedTuple

import numpy as np

from continuation.curves.snic import snic_rows
from continuation.kinds import Kind
from continuation.results.branch import Branch
from continuation.results.stability import neutral_spans, row_stability
from continuation.solutions.point import Point
from diagrams.style import PENS, Pen


class Stretch(NamedTuple):
    first: int  # rows, both included
    last: int
    pen: Pen


def stretches(branch: Branch) -> list[Stretch]:
    if branch.kind == "LP" and any(snic := snic_rows(branch.path)):
        return _fold_stretches(branch, snic)
    if not branch.has_stability and branch.kind != "H":
        return [Stretch(0, len(branch) - 1, PENS.get((branch.kind, "no claim")) or PENS[branch.kind, ""])]
    special = {row for row, point in branch.special_rows.items() if point.kind != Kind.EV}
    qualities = {row: _quality(branch, branch.solution(row)) for row in range(len(branch)) if row not in special}
    for row, stable in row_stability(branch.path).items() if branch.has_stability else ():
        if branch.path.nodes[row].neutral:
            qualities[row] = "stable" if stable else "unstable"
    for first, last in neutral_spans(branch.path):
        qualities |= dict.fromkeys(set(range(first, last + 1)) - special, "neutral")
    keys, passed = [], 0
    for row in range(len(branch) - 1):
        passed += row in special
        # A bifurcation has no stability of its own, so a step takes that of its ordinary ends.
        known = {qualities[end] for end in (row, row + 1) if end in qualities} or {_quality_between(branch, row)}
        keys.append((passed, known.pop() if len(known) == 1 else ""))
    found, first = [], 0
    for (_, quality), steps in groupby(keys):
        last = first + len(list(steps))
        found.append(Stretch(first, last, PENS[branch.kind, quality]))
        first = last
    return found


def _fold_stretches(branch: Branch, snic: list[bool]) -> list[Stretch]:
    """A step is part of a SNIC if its ordinary ends are."""
    special, found, first = branch.special_rows, [], 0
    ends = ({snic[end] for end in (row, row + 1) if end not in special} for row in range(len(branch) - 1))
    for on_cycle, steps in groupby(known == {True} for known in ends):
        last = first + len(list(steps))
        found.append(Stretch(first, last, PENS["LP", "SNIC" if on_cycle else ""]))
        first = last
    return found


def _quality(branch: Branch, point: Point) -> str:
    if branch.kind == "H":
        return point.criticality if point.criticality in ("supercritical", "subcritical") else ""
    if point.stable is not None:
        return "stable" if point.stable else "unstable"
    return ""


def _quality_between(branch: Branch, row: int) -> str:
    """Two special points are neighbours, so solve for the solution half-way between them."""
    name = next(iter(branch.ranges))
    values = branch.columns[name]
    middle = (values[row] + values[row + 1]) / 2
    crossings = np.flatnonzero((values[:-1] > middle) != (values[1:] > middle)).tolist()
    found = branch.path.nodes_at_quietly(middle)  # where none converges, the line says that the stability is unknown
    if row not in crossings or len(found) != len(crossings):
        return ""
    return _quality(branch, branch.path.described(found[crossings.index(row)]))
