"""Time the search's runs: CPU microseconds for a unit of the model's time.

python -m benchmarks.runs [--beside PYTHON]

PYTHON is the interpreter of an installation of release 7652cd6, whose runs are all implicit, and for delays in Python.
The two take turns on one core. The script fails if a model that is not stiff gains less than fivefold.
"""

import argparse
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

LEAST_GAIN = 5
STEPS, REPEATS, TURNS = 20_000, 5, 5
CAPACITY = 12_000  # of a run's record


class Job(NamedTuple):
    equations: dict[str, str]
    start: list[float]
    is_stiff: bool = False


def cells(count: int) -> Job:
    """Brusselators in a row."""
    rates = {}
    for i in range(count):
        left, right = max(i - 1, 0), min(i + 1, count - 1)
        rates[f"x{i}"] = f"{1 + 0.02 * i} - 4*x{i} + x{i}^2*y{i} + 0.5*(x{left} - 2*x{i} + x{right})"
        rates[f"y{i}"] = f"3*x{i} - x{i}^2*y{i} + 0.5*(y{left} - 2*y{i} + y{right})"
    return Job(rates, [1.0, 2.0] * count)


JOBS = {
    "Lorenz": Job({"x": "10*(y - x)", "y": "x*(28 - z) - y", "z": "x*y - 8/3*z"}, [1, 1, 20]),
    "Rössler": Job({"x": "-y - z", "y": "x + 0.2*y", "z": "0.2 + z*(x - 5.7)"}, [1, 1, 1]),
    "Wolkowicz": Job({"x": "x*(1 - x/1.6) - y*x/(x^2 + x + 1)", "y": "y*(x/(x^2 + x + 1) - 0.3)"}, [0.5, 1]),
    "Hastings-Powell": Job(
        {
            "x": "x*(1 - x) - 5*x*y/(1 + 3*x)",
            "y": "5*x*y/(1 + 3*x) - 0.1*y*z/(1 + 2*y) - 0.4*y",
            "z": "0.1*y*z/(1 + 2*y) - 0.01*z",
        },
        [0.8, 0.2, 9],
    ),
    "Ten Brusselators": cells(10),
    "Ueda, per period": Job({"x": "v", "v": "-0.1*v - x^3 + 12*cos(t)"}, [3, 1]),
    "Mackey-Glass": Job({"x": "0.2*delay(x/(1 + x^10), 23) - 0.1*x"}, [0.5]),
    "Van der Pol, mu = 1000": Job({"x": "y", "y": "1000*(1 - x^2)*y - x"}, [2, 0.01], is_stiff=True),
    "Oregonator": Job(
        {"x": "77.27*(y + x*(1 - 8.375e-6*x - y))", "y": "(z - (1 + x)*y)/77.27", "z": "0.161*(x - z)"},
        [1, 2, 3],
        is_stiff=True,
    ),
}


def runner(job: Job, *, released: bool) -> Callable[[], float]:
    """Makes one run, and returns the time that it covered."""
    import numpy as np

    def part(module: str) -> Any:
        return import_module(f"continuation.{module}")

    model, x = part("model.model").Model(job.equations), np.array(job.start, float)
    walls = np.outer([-np.inf, np.inf], np.ones(len(x)))
    if model.delays and released:
        integrate = part("simulation.delayed").integrate_delayed
        return lambda: integrate(model, lambda _: x, 1e4, 1e-5, walls, STEPS // 10).duration
    if model.delays:
        field = part("dynamics.delays.field").DelayField(model, {}, x)
        run = part("runs.delayed").DelayedRun(field, x, [False] * len(x), walls, CAPACITY)
    else:
        field = part("model.field").Field(model, {}, x)
        planes = part("equilibria.scales" if released else "equilibria.newton.scales").invariant_planes(field, x, x)
        run_type = part("simulation.run").Run if released else part("runs.flow").FlowRun
        run = run_type(field, x, planes.tolist(), walls, CAPACITY)

    def once() -> float:
        run.start(x)
        run.advance(STEPS)
        return float(run.times[-1])

    return once


def microseconds(once: Callable[[], float]) -> float:
    costs = []
    for _ in range(REPEATS):
        started = time.process_time()
        covered = once()
        costs.append(1e6 * (time.process_time() - started) / covered)
    return min(costs)


def measured(python: str, *flags: str) -> list[float]:
    """In a process of its own, which sees that installation and not this folder."""
    command = [python, "-I", str(Path(__file__).resolve()), "--measure", *flags]
    return list(map(float, subprocess.check_output(command, text=True).split()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--beside", metavar="PYTHON")
    parser.add_argument("--measure", action="store_true", help=argparse.SUPPRESS)
    parser.add_argument("--released", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        print(*(microseconds(runner(job, released=arguments.released)) for job in JOBS.values()))
        return

    from benchmarks.measuring import print_table, use_one_core, use_one_thread

    use_one_thread()
    use_one_core()
    sides = [[sys.executable], *([[arguments.beside, "--released"]] if arguments.beside else [])]
    turns = [[measured(*side) for side in sides] for _ in range(TURNS)]
    rows, slow = [], []
    for place, (name, job) in enumerate(JOBS.items()):
        costs = [statistics.median(turn[side][place] for turn in turns) for side in range(len(sides))]
        gains = [statistics.median(turn[1][place] / turn[0][place] for turn in turns)] if arguments.beside else []
        rows.append([f"{name} (stiff)" if job.is_stiff else name, *(f"{figure:.3g}" for figure in costs + gains)])
        slow += [name for gain in gains if gain < LEAST_GAIN and not job.is_stiff]
    print_table(["Model", "µs", *(["Release 7652cd6, µs", "Gain"] if arguments.beside else [])], rows)
    if slow:
        raise SystemExit(f"less than {LEAST_GAIN} times as fast: {', '.join(slow)}")


if __name__ == "__main__":
    main()
