"""The entry points. Each takes the keywords of `Options`."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from continuation.equilibria.atlas import FIRST_STEP, Atlas, follow
from continuation.equilibria.start import prepare_start
from continuation.errors import HopfoldWarning, InputError
from continuation.model.model import Model
from continuation.options import Options
from continuation.results.branch import Branch
from continuation.results.diagram import Diagram
from continuation.results.point import Point
from continuation.solver.loop import reverse, walk

Span = tuple[float, float]
Start = Mapping[str, float] | None


def continue_equilibria(model: Model, name: str, span: Span, start: Start = None, **options: Any) -> Branch:
    """The branch of equilibria through a rough guess, in both directions over the range of one parameter."""
    branch = follow(*prepare_start(model, name, span, start, Options.from_keywords(options)))
    _warn(_early_ends([branch]))
    return branch


def step_equilibria(
    model: Model, name: str, span: Span, start: Start = None, *, direction: int = 1, **options: Any
) -> Iterator[Point]:
    """The same branch one solution at a time, setting out towards larger (1) or smaller (-1) parameter values."""
    if direction not in (1, -1):
        raise InputError(f"direction must be 1 or -1, not {direction!r}")
    system, first = prepare_start(model, name, span, start, Options.from_keywords(options))

    def solutions() -> Iterator[Point]:
        yield system.describe(first)
        steps = walk(system, first if direction == 1 else reverse(system, first), FIRST_STEP)
        while True:
            try:
                node = next(steps)
            except StopIteration as stop:
                _warn([] if stop.value.complete else [f"the branch stopped early: {stop.value}"])
                return
            yield node.point or system.describe(node)

    return solutions()


def explore(model: Model, name: str, span: Span, start: Start = None, cycles: bool = True, **options: Any) -> Diagram:
    """The whole diagram: every branch of equilibria that is found, and the cycles that are born from them."""
    system, first = prepare_start(model, name, span, start, Options.from_keywords(options))
    atlas = Atlas(system)
    atlas.explore(first)
    branches, notes = atlas.branches, atlas.notes
    notes += _early_ends(branches)
    _warn(notes)
    return Diagram(model, system.field.ranges, branches, notes)


def _early_ends(branches: Iterable[Branch]) -> list[str]:
    return [
        f"a branch of {branch.kind} stopped early: {end}"
        for branch in branches
        for end in dict.fromkeys(branch.ends)
        if not end.complete
    ]


def _warn(notes: Iterable[str]) -> None:
    for note in notes:
        warnings.warn(note, HopfoldWarning, stacklevel=3)
