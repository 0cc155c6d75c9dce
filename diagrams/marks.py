"""Which special points a picture marks, and which it names."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from continuation.errors import InputError
from continuation.kinds import Kind, parse_kind
from continuation.results.branch import Branch
from continuation.results.diagram import Diagram
from continuation.results.folding import find_crowds, hidden_points
from diagrams.scene import Mark


def labelled_kinds(labels: bool | str | Iterable[str]) -> set[Kind]:
    if isinstance(labels, Iterable):
        return set(map(parse_kind, [labels] if isinstance(labels, str) else labels))
    if labels not in (True, False, None):
        raise InputError(f'labels must be True, False or kinds of points, as in ["H", "LP"], not {labels!r}')
    return set(Kind) if labels else set()


def shown_marks(diagram: Diagram | Branch, marks: Sequence[Mark]) -> list[Mark]:
    """One for each crowd of points. A branch that is drawn alone keeps them all."""
    if isinstance(diagram, Branch):
        return list(marks)
    drawn = {mark.point for mark in marks}
    crowds = find_crowds(diagram.branches, next(iter(diagram.ranges)))
    crowds = {first: crowd for first, crowd in crowds.items() if first in drawn}
    hidden = hidden_points(crowds)
    shown = (mark for mark in marks if mark.point not in hidden)
    return [replace(mark, label=crowds[mark.point].label) if mark.point in crowds else mark for mark in shown]
