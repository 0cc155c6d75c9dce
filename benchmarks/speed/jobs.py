"""The jobs of jobs.json, and how far an answer lies from their reference points."""

import json
import math
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

TOLERANCE = 1e-6  # relative; absolute where the reference is 0


class Mark(NamedTuple):
    """A place on a branch, by its free parameters and perhaps its "period".

    Besides hopfold's kinds of points there are "at", a solution asked for at the first value in `where`, and "bound".
    """

    kind: str
    where: dict[str, float]

    def distance(self, found: "Mark") -> float:
        return max(abs(found.where[name] - value) / (abs(value) or 1) for name, value in self.where.items())


class Answer(NamedTuple):
    points: list[Mark]
    ends: list[Mark]
    steps: int


@dataclass(frozen=True)
class Job:
    name: str
    task: str  # "equilibria", "cycles" or "curve"
    source: str  # of the model and of the reference values
    equations: dict[str, str]
    parameters: dict[str, float]
    start: dict[str, float]  # an equilibrium at `parameters`
    positive: bool
    ranges: dict[str, tuple[float, float]]
    points: list[Mark]
    ends: list[Mark]  # one for each direction
    origin: Mark | None = None  # the point on the branch through `start` where cycles or a curve begin
    eases: str | None = None  # the job of which this one asks for fewer points

    @property
    def free(self) -> str:
        return next(iter(self.ranges))

    @property
    def requests(self) -> list[tuple[str, float]]:
        """The parameter values at which solutions are asked for."""
        return list(dict.fromkeys(next(iter(mark.where.items())) for mark in self.points if mark.kind == "at"))

    def error(self, answer: Answer) -> float:
        """The largest error of a reference point; infinite if one is missing, or if the branch ends elsewhere."""
        if not any(all(map(self.reaches, self.ends, found)) for found in (answer.ends, answer.ends[::-1])):
            return math.inf
        errors = [_nearest(mark, (p for p in answer.points if p.kind == mark.kind)) for mark in self.points]
        return max(errors + [_nearest(end, answer.ends) for end in self.ends if end.kind == "HOM"])

    def reaches(self, end: Mark, found: Mark) -> bool:
        """AUTO cannot land on the Hopf point in which cycles end: 0.1% of the range and 1% of the period will do."""
        if end.kind != "H":
            return end.distance(found) < 1e-4
        low, high = self.ranges[self.free]
        return abs(found.where[self.free] - end.where[self.free]) < 1e-3 * (high - low) and end.distance(found) < 1e-2


def _nearest(mark: Mark, found: Iterable[Mark]) -> float:
    return min(map(mark.distance, found), default=math.inf)


def _job(name: str, data: dict[str, Any]) -> Job:
    parsed: dict[str, Any] = {key: [Mark(**mark) for mark in data[key]] for key in ("points", "ends")}
    parsed["ranges"] = {parameter: tuple(span) for parameter, span in data["ranges"].items()}
    if "origin" in data:
        parsed["origin"] = Mark(**data["origin"])
    return Job(name=name, **(data | parsed))


def load_jobs() -> dict[str, Job]:
    data = json.loads(Path(__file__).with_name("jobs.json").read_text())
    return {name: _job(name, job) for name, job in data.items()}
