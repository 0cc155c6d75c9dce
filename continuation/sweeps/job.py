"""What a worker does with one parameter set."""

import threading
import warnings
from dataclasses import dataclass
from typing import Any, TypedDict

from continuation.api import explore
from continuation.errors import HopfoldError
from continuation.model.model import Model
from continuation.reports.plain import plain
from continuation.reports.tables import Headings, Row
from continuation.solutions.point import point_row

ParameterSet = dict[str, float]

_one_at_a_time = threading.Lock()  # warning filters belong to the whole process, and the solvers hold the GIL anyway


class Outcome(TypedDict):
    status: str  # "complete", "incomplete", "failed", "lost" or "not run"
    reason: str | None
    oscillates: bool | None
    points: list[Row]


def no_result(status: str, reason: str) -> Outcome:
    return {"status": status, "reason": reason, "oscillates": None, "points": []}


@dataclass(frozen=True)
class Job:
    """The arguments of `explore` that all sets share. Copies of a model in one process share their machine code."""

    model: Model
    name: str
    span: tuple[float, float]
    start: dict[str, float] | None
    cycles: bool
    options: dict[str, Any]

    def __call__(self, values: ParameterSet, **controls: Any) -> Outcome:
        try:
            with _one_at_a_time, warnings.catch_warnings():
                warnings.simplefilter("ignore")  # the diagram's notes say the same
                model = self.model.with_parameters(values)
                diagram = explore(model, self.name, self.span, self.start, self.cycles, **self.options, **controls)
        except Exception as error:
            return no_result("failed", str(error) if isinstance(error, HopfoldError) else repr(error))
        stable_cycle = any(branch.kind == "cycles" and branch.stable.any() for branch in diagram.branches)
        own = Headings(model)
        return {
            "status": "complete" if diagram.complete else "incomplete",
            "reason": "; ".join(diagram.notes) or None,
            "oscillates": stable_cycle
            or bool(diagram.aperiodic)
            or (False if self.cycles and diagram.complete else None),
            "points": [plain(point_row(point, diagram.ranges, own)) for point in diagram.points],
        }
