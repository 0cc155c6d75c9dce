"""The measurements as Markdown tables."""

import math
import statistics
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from benchmarks.measuring import print_table
from benchmarks.speed.jobs import TOLERANCE, Job


@dataclass(frozen=True)
class Side:
    """Medians, in CPU seconds."""

    warm: float
    compilation: float
    error: float
    steps: int
    start_up: float = math.nan  # of one AUTO process


@dataclass(frozen=True)
class Race:
    job: Job
    ours: Side
    auto: Side

    @property
    def ratio(self) -> float:
        return self._if_right(self.ours.warm / self.auto.warm)

    @property
    def ratio_with_compilation(self) -> float:
        return self._if_right((self.ours.warm + self.ours.compilation) / (self.auto.warm + self.auto.compilation))

    def _if_right(self, ratio: float) -> float:
        """A wrong answer has no time; nor has a run that is lost in the noise of the start-up."""
        return ratio if max(self.ours.error, self.auto.error) <= TOLERANCE and ratio > 0 else math.nan


def print_alone(sides: dict[str, Side]) -> None:
    rows = [[name, *_cells(side), _ms(side.compilation)] for name, side in sides.items()]
    print_table(["Job", "hopfold, ms", "error", "steps", "Model compilation, ms"], rows)


def print_races(races: Sequence[Race]) -> None:
    print_table(
        ["Job", "hopfold, ms", "error", "steps", "AUTO, ms", "error", "steps", "Ratio"],
        [[race.job.name, *_cells(race.ours), *_cells(race.auto), _ratio(race.ratio)] for race in races],
    )
    others = [race for race in races if race.job.task != "cycles"]
    cycles = {race.job.name: race.ratio for race in races if race.job.task == "cycles" and not race.job.eases}
    eased = {race.job.eases: race.ratio for race in races if race.job.eases}
    mean = statistics.geometric_mean
    targets: list[tuple[str, list[float], Callable[[list[float]], float], float]] = [
        ("Cycles, geometric mean, with only the folds of Hodgkin-Huxley", list((cycles | eased).values()), mean, 0.6),
        ("The same with its period doublings", list(cycles.values()), mean, 0.5),
        ("Cycles, worst job", list((cycles | eased).values()), max, 1),
        ("Equilibria and curves, geometric mean", [race.ratio for race in others], mean, 1),
        ("The same with model compilation", [race.ratio_with_compilation for race in others], mean, 1),
    ]
    rows = []
    for name, ratios, summarise, target in targets:
        if ratios:
            value = math.nan if any(map(math.isnan, ratios)) else summarise(ratios)
            rows.append([name, str(len(ratios)), _ratio(value), f"{target:g}", "met" if value <= target else "missed"])
    print_table(["hopfold over AUTO", "Jobs", "Ratio", "Target", ""], rows)


def print_one_off_costs(races: Sequence[Race], our_start_up: float) -> None:
    ours, auto = [race.ours for race in races], [race.auto for race in races]
    print_table(
        ["One-off cost: median (range) over the jobs", "hopfold, ms", "AUTO, ms"],
        [
            ["Compiling the model", *(_spread(side.compilation for side in sides) for sides in (ours, auto))],
            ["Starting the process", _ms(our_start_up), _spread(side.start_up for side in auto)],
        ],
    )


def _cells(side: Side) -> list[str]:
    return [_ms(side.warm), f"{side.error:.0e}" if side.error < math.inf else "missed", str(side.steps)]


def _ms(seconds: float) -> str:
    return f"{1e3 * seconds:.3g}" if seconds < 0.1 else f"{1e3 * seconds:.0f}"


def _ratio(ratio: float) -> str:
    return "none" if math.isnan(ratio) else f"{ratio:.2f}"


def _spread(seconds: Iterable[float]) -> str:
    ordered = sorted(seconds)
    return f"{_ms(statistics.median(ordered))} ({_ms(ordered[0])} to {_ms(ordered[-1])})"
