"""AUTO-07p's side: compile a job's model, run the bare executable, and read its diagram file."""

import math
import os
import resource
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from benchmarks.speed.fortran import model_file
from benchmarks.speed.jobs import TOLERANCE, Answer, Job, Mark

Settings = dict[str, Any]  # AUTO's constants by name; "THL1" and "THL11" are the entries of THL

LIBRARY = Path(os.environ.get("AUTO_DIR", "/usr/lib/auto-07p"), "lib")
PERIOD = 11  # AUTO keeps the period in PAR(11)
# AUTO's type codes. Along a curve the tens say which kind of point is followed.
_KINDS = {1: "BP", 2: "LP", 3: "H", 5: "LPC", 6: "BPC", 7: "PD", 8: "NS", -4: "at", -24: "at", -34: "at"}
_KINDS |= {-21: "BT", -31: "BT", -22: "CP", -32: "GH", -23: "ZH", -33: "ZH"}
_EXACT = {"EPSL": 1e-11, "EPSU": 1e-11, "EPSS": 1e-9, "NMX": 20000}


def installed() -> bool:
    return shutil.which("gfortran") is not None and (LIBRARY / "main.o").exists()


def _child_seconds(command: Sequence[str | Path], folder: Path, **options: Any) -> float:
    """The CPU time of a process and of those that it starts."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    options.setdefault("stdout", subprocess.DEVNULL)
    subprocess.run(command, cwd=folder, check=True, **options)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


class Auto:
    """One job, built in `folder`. AUTO goes one way in a run, so equilibria and curves take two runs."""

    def __init__(self, job: Job, folder: Path, files: Path) -> None:
        self.job, self._folder, self._files = job, folder, files
        self._signs = (1,) if job.task == "cycles" else (1, -1)
        (folder / "model.f90").write_text(model_file(job))
        self.compile()
        self._label = self._find_origin(job.origin) if job.origin else 0

    def compile(self) -> float:
        """CPU seconds to compile and link, with the flags of AUTO's own makefile but for the debugging symbols."""
        command = ["gfortran", "-O2", "-fopenmp", "model.f90", *map(str, sorted(LIBRARY.glob("*.o"))), "-o", "model"]
        return _child_seconds(command, self._folder)

    def seconds(self, settings: Settings) -> float:
        """CPU seconds of the job's processes, start-up included."""
        return sum(self._run(self._constants(settings, sign)) for sign in self._signs)

    def start_up_seconds(self, settings: Settings) -> float:
        """The same, stopped at the first point."""
        return self.seconds(settings | {"NMX": 1})

    def own_clock(self, settings: Settings) -> float:
        """The seconds that AUTO itself reports. They omit most of the start-up and its noise, but are wall time."""
        total = 0.0
        for sign in self._signs:
            with (self._files / "screen").open("w+") as screen:
                cpu = self._run(self._constants(settings, sign), stdout=screen)
                screen.seek(0)
                total += min(cpu, float(screen.read().rpartition("Total Time")[2]))
        return total

    def answer(self, settings: Settings, *, timeout: float | None = None) -> Answer:
        runs = [self._marks(settings, sign, timeout) for sign in self._signs]
        return Answer(
            [mark for run in runs for mark in run if mark.kind], [run[-1] for run in runs], sum(map(len, runs))
        )

    def steps_to_end(self, settings: Settings, *, timeout: float | None = None) -> int | None:
        """For cycles that end in a Hopf point or a homoclinic orbit, the step at which AUTO is there, if ever.

        AUTO sees neither end: it turns round in the first and never arrives at the second.
        """
        marks, (end,) = self._marks(settings, 1, timeout), self.job.ends
        if end.kind == "H":
            return next((step for step, mark in enumerate(marks, 1) if self.job.reaches(end, mark)), None)
        # The parameter must stay at its limit while the period grows by half: crossing it on a poor mesh is no answer.
        for step, mark in enumerate(marks, 1):
            if end.distance(mark) <= TOLERANCE:
                longer = [i for i in range(step, len(marks)) if marks[i].where["period"] > 1.5 * mark.where["period"]]
                if longer and all(end.distance(later) <= TOLERANCE for later in marks[step : longer[0] + 1]):
                    return step
        return None

    def _constants(self, settings: Settings, sign: int) -> Settings:
        job, tuned = self.job, dict(settings)
        numbers = {name: number for number, name in enumerate(job.ranges, 1)}
        constants: Settings = self._common(job.ranges) | {"IRS": self._label, "THL": {1: tuned.pop("THL1")}}
        if job.task == "cycles":
            constants |= {"IPS": 2, "ICP": [1, PERIOD]}
            constants["THL"][PERIOD] = tuned.pop("THL11")
        elif job.task == "curve":
            constants |= {"ISW": 2, "ICP": [1, 2]}
        for name, value in job.requests:
            if value not in job.ranges[name]:
                constants.setdefault("UZR", {}).setdefault(numbers[name], []).append(value)
        return constants | tuned | {"DS": sign * min(tuned["DS"], tuned["DSMAX"])}

    def _common(self, ranges: dict[str, tuple[float, float]]) -> Settings:
        problem = {"NDIM": len(self.job.equations), "NPAR": PERIOD, "IPS": 1, "IRS": 0, "ICP": [1], "ISW": 1, "JAC": 1}
        detection = {"ILP": 1, "ISP": 2, "MXBF": 0}  # stability and every special point, but no branch switching
        least_output = {"IID": 0, "NPR": 0}
        bounds = {number: list(span) for number, span in enumerate(ranges.values(), 1)}
        return problem | detection | least_output | {"UZSTOP": bounds, "DSMIN": 1e-10}

    def _find_origin(self, origin: Mark) -> int:
        """Follow the equilibria, untimed, leave the origin alone in the restart file, and return its label."""
        low, high = self.job.ranges[self.job.free]
        for sign in (1, -1):
            steps = {"DS": sign * (high - low) / 1000, "DSMAX": (high - low) / 200}
            self._run(self._common(self.job.ranges) | _EXACT | steps)
            for label, mark in self._read(cycles=False, names=[self.job.free]):
                if mark.kind == origin.kind and origin.distance(mark) < TOLERANCE:
                    (self._files / "fort.3").write_text(_solution((self._files / "fort.8").read_text(), label))
                    return label
        raise RuntimeError(f"AUTO did not find the {origin.kind} point at which {self.job.name} begins")

    def _run(self, constants: Settings, **options: Any) -> float:
        (self._files / "fort.2").write_text("".join(f"{name}={value}\n" for name, value in constants.items()))
        options |= {"env": {"OMP_NUM_THREADS": "1"}, "stderr": subprocess.DEVNULL}
        return _child_seconds([self._folder / "model"], self._files, **options)

    def _marks(self, settings: Settings, sign: int, timeout: float | None) -> list[Mark]:
        self._run(self._constants(settings, sign), timeout=timeout)
        rows = self._read(cycles=self.job.task == "cycles", names=list(self.job.ranges))
        return [mark for _, mark in rows] or [Mark("", dict.fromkeys([*self.job.ranges, "period"], math.inf))]

    def _read(self, *, cycles: bool, names: list[str]) -> list[tuple[int, Mark]]:
        """The rows of fort.7: branch, step, type, label, PAR(1), norm, states, and last the period or PAR(2)."""
        columns, rows = [*names, "period"] if cycles else names, []
        for line in (self._files / "fort.7").read_text().splitlines():
            if not line.startswith("   0"):
                values = float(line[19:38]), float(line[-19:])
                kind = _KINDS.get(int(line[10:14]), "")
                rows.append((int(line[14:19]), Mark(kind, dict(zip(columns, values, strict=False)))))
        return rows


def _solution(solutions: str, label: int) -> str:
    """One entry of fort.8. Its header gives the label in field 4, and the number of further lines in field 9."""
    lines = solutions.splitlines(keepends=True)
    while True:
        header = lines[0].split()
        length = 1 + int(header[8])
        if int(header[3]) == label:
            return "".join(lines[:length])
        lines = lines[length:]
