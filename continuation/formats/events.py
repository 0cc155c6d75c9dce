"""A file's events on their way into a model. Their formulas are written out together with the rates."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from continuation.formats.expansion import CLOCK
from continuation.formats.source import Source
from continuation.formulas.expressions import TIME
from continuation.formulas.syntax import Tree, substitute, to_text
from continuation.model.events import Event
from continuation.model.model import Model
from continuation.timing.freezing import frozen_at
from continuation.timing.timing import Timing


def text_of(tree: Tree, renamed: Mapping[str, str] | None = None) -> str:
    return to_text(substitute(tree, {CLOCK: TIME, **(renamed or {})}))


class _Draft(NamedTuple):
    event: Event  # with keys of `Drafts.formulas` in place of formulas
    line: int
    in_turn: frozenset[str]  # the targets whose new values the assignments after them see


class Drafts:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.formulas: dict[str, Tree] = {}
        self.lines: dict[str, int] = {}
        self._drafts: list[_Draft] = []
        self._events: list[Event] = []

    def add(
        self,
        line: int,
        name: str,
        conditions: Mapping[str, Tree],
        assignments: list[tuple[str, Tree]],
        in_turn: frozenset[str] = frozenset(),
        **settings: Any,
    ) -> None:
        """`conditions` and `settings` are fields of `Event`."""

        def filed(tree: Tree) -> str:
            key = f"event part {len(self.formulas)}"
            self.formulas[key], self.lines[key] = tree, line
            return key

        settings |= {field: filed(tree) for field, tree in conditions.items()}
        event = Event(name, assignments=tuple((target, filed(tree)) for target, tree in assignments), **settings)
        self._drafts.append(_Draft(event, line, in_turn))

    def write(self, trees: Mapping[str, Tree], renamed: Mapping[str, str] | None = None) -> None:
        """Take the formulas as they are once written out."""
        self._events = []
        for event, _, in_turn in self._drafts:
            values: dict[str, Tree] = {}
            for target, key in event.assignments:
                values[target] = substitute(trees[key], {name: values[name] for name in values if name in in_turn})
            assignments = tuple((text_of(target, renamed), text_of(tree, renamed)) for target, tree in values.items())
            armed, delay = (key and text_of(trees[key], renamed) for key in (event.armed, event.delay))
            trigger = text_of(trees[event.trigger], renamed)
            self._events.append(event._replace(trigger=trigger, assignments=assignments, armed=armed, delay=delay))

    def attached(self, model: Model, freeze_time: float | None) -> Model:
        if not self._events:
            return model
        for event, draft in zip(self._events, self._drafts, strict=True):
            with self.source.blame(draft.line):
                Timing(model.with_events([event]), [event])
        model = model.with_events(self._events)
        if freeze_time is None:
            return model
        frozen = frozen_at(model, freeze_time)
        if frozen.kicked:
            self.source.warn(frozen.kicks)
        return frozen.model
