"""The command line; the method is in the package's docstring."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from tqdm import tqdm

from benchmarks import speed
from benchmarks.measuring import process_usage, use_one_core
from benchmarks.speed import auto, ours, report, tuning
from benchmarks.speed.jobs import TOLERANCE, Job, load_jobs
from benchmarks.speed.report import Race, Side

ONE_OFF_REPEATS = 3
SMALLEST_RUN = (
    "import continuation as c; c.continue_equilibria(c.Model({'x': 'p - x'}, {'p': 0}), 'p', (0, 1), {'x': 0})"
)


@contextmanager
def built(job: Job) -> Iterator[auto.Auto]:
    """AUTO's files go in memory if they can; the executable does not, as it may not be run from there."""
    memory = "/dev/shm" if Path("/dev/shm").is_dir() else None
    with TemporaryDirectory() as folder, TemporaryDirectory(dir=memory) as files:
        yield auto.Auto(job, Path(folder), Path(files))


def our_side(runner: ours.Hopfold, times: list[float]) -> Side:
    answer = runner.answer()
    compilation = median(ours.compile_seconds(runner.job) for _ in range(ONE_OFF_REPEATS))
    return Side(median(times), compilation, runner.job.error(answer), answer.steps)


def run_alone(job: Job, repeats: int) -> Side:
    runner = ours.Hopfold(job)
    runner.seconds()
    return our_side(runner, [runner.seconds() for _ in range(repeats)])


def race(job: Job, repeats: int) -> Race:
    runner, settings = ours.Hopfold(job), tuning.stored_settings()[job.name]
    our_times, work, start_ups = [], [], []
    with built(job) as peer:
        for _ in range(repeats):
            runner.seconds()  # each side's first run fills the processor's caches again, and is not counted
            our_times.append(runner.seconds())
            peer.start_up_seconds(settings)
            start_ups.append(peer.start_up_seconds(settings))
            work.append(peer.seconds(settings) - start_ups[-1])
        answer = peer.answer(settings)
        compilation = median(peer.compile() for _ in range(ONE_OFF_REPEATS))
    theirs = Side(median(work), compilation, job.error(answer), answer.steps, median(start_ups) / len(job.ends))
    return Race(job, our_side(runner, our_times), theirs)


def main() -> int:
    known = load_jobs()
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.speed",
        description=speed.__doc__,
        epilog="jobs:\n  " + "\n  ".join(known),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help="run the jobs whose names contain this; default: all")
    parser.add_argument("--repeats", type=int, default=21, help="timed runs of each job (default: %(default)s)")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--hopfold-only", action="store_true", help="leave AUTO out")
    mode.add_argument("--tune", type=float, metavar="SECONDS", help="first search AUTO's constants, so long per job")
    arguments = parser.parse_args()
    if arguments.repeats < 1:
        parser.error("--repeats must be at least 1")
    for part in arguments.names:
        if not any(part in name for name in known):
            parser.error(f"no job's name contains {part!r}; the jobs are {', '.join(known)}")
    jobs = [job for job in known.values() if any(part in job.name for part in arguments.names or [""])]
    use_one_core()
    progress = tqdm(jobs, unit="job", leave=False, disable=None)

    if arguments.hopfold_only:
        sides = {job.name: run_alone(job, arguments.repeats) for job in progress}
        report.print_alone(sides)
        return int(any(side.error > TOLERANCE for side in sides.values()))
    if not auto.installed():
        parser.error("AUTO-07p or gfortran is missing: install auto-07p and gfortran, or pass --hopfold-only")
    races = []
    for job in progress:
        if arguments.tune:
            with built(job) as peer:
                tuning.tune(peer, arguments.tune)
        if job.name not in tuning.stored_settings():
            parser.error(f"AUTO has no constants for {job.name} yet: pass --tune")
        races.append(race(job, arguments.repeats))
    report.print_races(races)
    start_up = median(process_usage([sys.executable, "-c", SMALLEST_RUN]).cpu for _ in range(ONE_OFF_REPEATS))
    report.print_one_off_costs(races, start_up)
    return int(any(max(race.ours.error, race.auto.error) > TOLERANCE for race in races))


if __name__ == "__main__":
    sys.exit(main())
