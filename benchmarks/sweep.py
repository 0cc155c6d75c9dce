"""Time a sweep of equilibrium diagrams of the two-habitat model on one core and on more.

python benchmarks/sweep.py [--sets 1000] [--workers 2] [--repeats 3] [--no-search]
"""

import argparse
import statistics
import time

import numpy as np

from continuation import Sweep, sweep
from systems.two_habitat import TwoHabitat

SPAN = (0.1, 2.0)


def check(system: TwoHabitat, sets: list[dict[str, float]], result: Sweep) -> float:
    """The largest error of a Hopf point against the closed form. Each set has exactly one in the range."""
    found = [row for row in result.rows if row["kind"] == "H"]
    if not result.complete or [row["set"] for row in found] != list(range(len(sets))):
        raise SystemExit(f"wrong answer: {len(found)} Hopf points in {len(sets)} sets; {result.counts}")
    return max(
        min(abs(row["delta1"] - ratio * values["delta2"]) for ratio in system.hopf_ratios(**values))
        for row, values in zip(found, sets, strict=True)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", type=int, default=1000)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--no-search", dest="search", action="store_false")
    arguments = parser.parse_args()

    system = TwoHabitat()
    model = system.model()
    draws = np.random.default_rng(0).uniform([0.2, 0.015, 1], [0.4, 0.025, 3], (arguments.sets, 3))
    sets = [dict(zip(("delta2", "beta2", "n"), row, strict=True)) for row in draws.tolist()]
    sweep(model, "delta1", SPAN, sets[:1], cycles=False, workers=1, progress=False)  # compile before timing

    times: dict[int, list[float]] = {1: [], arguments.workers: []}
    error = 0.0
    for _ in range(arguments.repeats):
        for workers, seconds in times.items():
            began = time.perf_counter()
            result = sweep(
                model, "delta1", SPAN, sets, cycles=False, search=arguments.search, workers=workers, progress=False
            )
            seconds.append(time.perf_counter() - began)
            error = max(error, check(system, sets, result))
    medians = {workers: statistics.median(seconds) for workers, seconds in times.items()}
    print(f"{len(sets)} diagrams, median of {arguments.repeats}; largest error of a Hopf point {error:.1e}")
    for workers, median in medians.items():
        print(f"workers = {workers}: {median:6.2f} s, {medians[1] / median:.2f} times the speed of one")


if __name__ == "__main__":
    main()
