"""An event: when a condition becomes true, states and parameters jump."""

from collections.abc import Mapping
from typing import Any, NamedTuple


class Event(NamedTuple):
    """Every formula is text in the model's names, and may hold the time."""

    name: str
    trigger: str  # the event is triggered when this becomes true
    assignments: tuple[tuple[str, str], ...]  # (state or parameter, new value); all are computed before any is set
    armed: str | None = None  # must hold just before; by default, that the trigger does not
    delay: str | None = None  # from the trigger to the assignments
    at_start: bool = False  # whether a trigger that holds at the time 0 counts as having become true
    persistent: bool = True  # if not, it is called off should the trigger cease to hold during the delay
    early_values: bool = False  # whether the new values are computed when it is triggered, not when they are set

    @property
    def targets(self) -> list[str]:
        return [target for target, _ in self.assignments]

    @property
    def conditions(self) -> list[str]:
        """The formulas that decide when it happens."""
        return [text for text in (self.trigger, self.armed, self.delay) if text is not None]

    def to_dict(self) -> dict[str, Any]:
        return self._asdict() | {"assignments": dict(self.assignments)}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Event":
        return cls(**{**data, "assignments": tuple(dict(data["assignments"]).items())})
