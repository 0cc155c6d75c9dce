"""What the search by simulation did, and the notes that leave a diagram complete."""

import inspect
import warnings
from collections.abc import Iterable
from dataclasses import dataclass

from continuation.errors import HopfoldWarning


@dataclass(frozen=True, kw_only=True)
class Check:
    """The runs that tested a diagram. All but those that are counted apart came to what it shows."""

    values: int = 0  # of the parameter
    runs: int = 0
    escaped: int = 0  # to infinity, or out of the model's domain or the bounds
    unsettled: int = 0
    neutral: int = 0  # came to rest on a continuum of equilibria; neutral orbits count as settled
    skipped: str = ""  # why there were none

    def __str__(self) -> str:
        if not self.runs:
            return f"Not checked by simulation: {self.skipped or 'no run could start'}."
        others = {"escaped": self.escaped, "did not settle": self.unsettled, "ended on a continuum": self.neutral}
        settled = self.runs - sum(others.values())
        outcomes = [f"{'all' if settled == self.runs else settled} settled on what is shown"]
        outcomes += [f"{count} {outcome}" for outcome, count in others.items() if count]
        return f"Checked by {self.runs} simulations at {self.values} parameter values: {', '.join(outcomes)}."


class Remark(str):
    """A note that informs. Any other says that something may be missing."""

    __slots__ = ()


def warn_of(notes: Iterable[str], *, also: Iterable[str] = ()) -> None:
    """Of the remarks, only those in `also`. The warning names the user's line that led here."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(("continuation.", "diagrams.")):
        frame, level = frame.f_back, level + 1
    for note in [*also, *(note for note in notes if not isinstance(note, Remark))]:
        warnings.warn(str(note), HopfoldWarning, stacklevel=level)
