"""Bratu's problem, Δu + λ exp(u) = 0 with u = 0 on the boundary: accuracy of its fold, and cost on fine meshes.

python -m benchmarks.bratu                 both parts; the exit status says whether the targets were met
python -m benchmarks.bratu --sides 100     only this mesh in the second part
"""

import argparse
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from scipy import sparse

from benchmarks.measuring import use_one_thread
from continuation import Branch, Model, continue_equilibria

FOLDS = {1: 3.513830719, 2: 6.808124423}  # of the differential equation, on the unit interval and square
MESHES = {1: (128, 256, 512), 2: (16, 32, 64, 128)}  # intervals a side
SPANS = {1: (3.0, 4.0), 2: (6.0, 7.0)}
MOST_SECONDS, MOST_BYTES = 180, 2e9


def around_the_fold(side: int, dimension: int) -> Branch:
    """From the lower solution at the low end of the range, through the fold, to the upper one; with stability."""
    line = sparse.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(side, side)) * (side + 1) ** 2
    laplacian = sparse.csr_array(line if dimension == 1 else sparse.kronsum(line, line))
    model = Model.from_function(
        lambda u, lam: laplacian @ u + lam * np.exp(u),
        np.zeros(side**dimension),
        {"lam": SPANS[dimension][0]},
        jacobian=lambda u, lam: laplacian + sparse.diags_array(lam * np.exp(u)),
    )
    return continue_equilibria(model, "lam", SPANS[dimension])


def fold_of(branch: Branch) -> float:
    (fold,) = branch.points
    return fold.parameters["lam"]


def extrapolated_fold(dimension: int) -> float:
    """The polynomial in h^2 through the folds of the meshes, at h = 0."""
    intervals = np.array(MESHES[dimension])
    folds = [fold_of(around_the_fold(count - 1, dimension)) for count in intervals]
    return float(np.polyfit((intervals[0] / intervals) ** 2, folds, len(folds) - 1)[-1])


def cost(side: int) -> tuple[float, int, bool, float, float, int]:
    """The fold, the rows, whether the branch is right, wall and CPU seconds, and the peak memory in bytes."""
    wall, cpu = time.perf_counter(), time.process_time()
    branch = around_the_fold(side, 2)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    (row,) = branch.special_rows
    is_right = branch.complete and branch.stable[:row].all() and not branch.stable[row:].any()
    return fold_of(branch), len(branch), bool(is_right), wall, cpu, peak


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--sides", type=int, nargs="*", default=[100, 178, 317], help="interior points a side")
    sides, met = parser.parse_args().sides, True
    for dimension, published in FOLDS.items():
        fold = extrapolated_fold(dimension)
        met &= abs(fold - published) < 1e-9
        print(f"{dimension}D fold {fold:.10f}, published {published}", flush=True)
    use_one_thread()  # in the processes below
    print("unknowns          fold  rows  wall s   CPU s  peak MB")
    for side in sides:
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:  # so that each size has its own peak
            fold, rows, is_right, wall, cpu, peak = fresh.submit(cost, side).result()
        met &= is_right and wall < MOST_SECONDS and peak < MOST_BYTES
        print(f"{side**2:8d}  {fold:.10f}  {rows:4d}  {wall:6.1f}  {cpu:6.1f}  {peak / 1e6:7.0f}", flush=True)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
