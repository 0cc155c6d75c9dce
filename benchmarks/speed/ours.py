"""hopfold's side: the public entry points at their defaults."""

import itertools
import math
import time

import continuation
from benchmarks.speed.jobs import Answer, Job, Mark
from continuation import Branch, Model, Point

_serial = itertools.count()


class Hopfold:
    """One job, with its model built and the origin of its cycles or curve found."""

    def __init__(self, job: Job) -> None:
        self.job = job
        unseen = {f"unused{next(_serial)}": 0.0}  # equal models share their machine code, and this one must not
        self._model = Model(job.equations, job.parameters | unseen, positive=job.positive)
        if job.origin:
            origin = job.origin
            self._origin = min(self.equilibria().find(origin.kind), key=lambda point: origin.distance(_mark(point)))

    def seconds(self) -> float:
        started = time.process_time()
        self._solve()
        return time.process_time() - started

    def answer(self) -> Answer:
        branch, requested = self._solve()
        points = [_mark(point) for point in branch.points] + [_mark(point)._replace(kind="at") for point in requested]
        rows = (len(branch) - 1,) if self.job.task == "cycles" else (0, len(branch) - 1)
        return Answer(points, [_mark(branch.solution(row)) for row in rows], len(branch))

    def equilibria(self) -> Branch:
        job = self.job
        return continuation.continue_equilibria(self._model, job.free, job.ranges[job.free], job.start)

    def _solve(self) -> tuple[Branch, list[Point]]:
        job = self.job
        if job.task == "equilibria":
            branch = self.equilibria()
        elif job.task == "cycles":
            branch = continuation.continue_cycles(self._origin)
        else:
            branch = continuation.continue_curve(self._origin, *list(job.ranges.items())[1])
        return branch, [point for name, value in job.requests for point in branch.at(**{name: value})]


def compile_seconds(job: Job) -> float:
    """What a model never seen before adds: parsing, differentiating and compiling."""
    started = time.process_time()
    fresh = Hopfold(job)
    fresh.seconds()
    first = time.process_time()
    if job.origin:
        fresh.equilibria()
    fresh.seconds()
    return (first - started) - (time.process_time() - first)


def _mark(point: Point) -> Mark:
    period = point.period or (math.tau / point.omega if point.omega else math.inf)
    return Mark(point.kind or "", point.parameters | {"period": period})
