"""What a whole process costs, and how the work grows: python -m benchmarks.overheads

commands  `hopfold --help` and `hopfold run wolkowicz --json` as new processes: medians of wall time and CPU time, and
          the largest peak of resident memory.
events    A small branch of equilibria and one of cycles, with one event that occurs over without any.
mesh      One Newton iteration and the Floquet multipliers of one cycle, on its own mesh and on meshes 10, 100 and
          1000 times as fine. Users cannot set the mesh, so this part alone reaches behind the public interface.
states    Equilibria and cycles of 1, 5 and 25 coupled Brusselators, for b in (1, 3). The cells oscillate in step, so
          each size has the same diagram: the error is that of the Hopf point b = 2, or of the period at b = 3.

Everything runs on one thread. All but the first part give medians of CPU time, with the model compiled.
"""

import argparse
import sysconfig
import time
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from pathlib import Path
from statistics import median
from typing import TYPE_CHECKING, Any

from benchmarks.measuring import print_table, process_usage, use_one_thread

if TYPE_CHECKING:  # imported late: the threads must be set first, and child processes inherit our peak memory
    from continuation import Model

HOPFOLD = str(Path(sysconfig.get_path("scripts"), "hopfold"))
WOLKOWICZ = [HOPFOLD, "run", "wolkowicz", "--json"]
BRUSSELATOR_PERIOD = 7.1569199  # at a = 1, b = 3; AUTO-07p on 100 and 200 intervals


def commands(repeats: int) -> None:
    rows = []
    for command, target in ([HOPFOLD, "--help"], "0.3 s"), (WOLKOWICZ, "0.8 s, 120 MB"):
        wall, cpu, megabytes = zip(*(process_usage(command) for _ in range(repeats)), strict=True)
        name = " ".join(["hopfold", *command[1:]])
        rows.append([f"`{name}`", f"{median(wall):.2f}", f"{median(cpu):.2f}", f"{max(megabytes):.0f}", target])
    print_table(["Command", "Wall, s", "CPU, s", "Memory, MB", "Target"], rows)


def events(repeats: int) -> None:
    from continuation import continue_cycles, continue_equilibria

    equilibria = partial(continue_equilibria, brusselators(1), "b", (1, 4))
    tasks = {
        "Equilibria": (equilibria, "y0 - 2.5"),
        "Cycles": (partial(continue_cycles, equilibria().points[0]), "x0 - 2.5"),
    }
    rows = []
    for name, (task, event) in tasks.items():
        plain, watched = (_cpu_seconds(each, 20 * repeats) for each in (task, partial(task, events={"level": event})))
        rows.append([name, f"{1e3 * plain:.2f}", f"{1e3 * watched:.2f}", f"{watched / plain:.1f}", "2"])
    print_table(["Branch", "Plain, ms", "With an event, ms", "Ratio", "Target"], rows)


def mesh(repeats: int) -> None:
    from continuation import continue_cycles, continue_equilibria

    family = continue_cycles(continue_equilibria(brusselators(2), "b", (1, 3)).find("H")[0])
    system: Any = family.path.system

    def iterate(node: Any, plane: Any) -> None:
        system.inspect(system.correct(node, node.u, plane, iterate=False))

    nodes = [system.finer(family.path.nodes[-1], pieces) for pieces in (1, 10, 100, 1000)]
    times = [_cpu_seconds(partial(iterate, node, node.across), 3 * repeats) for node in nodes]
    growth = ["", *(f"{fine / coarse:.1f}" for coarse, fine in pairwise(times))]
    rows = [
        [str(len(node.mesh) - 1), f"{1e3 * seconds:.2f}", factor, factor and "12"]
        for node, seconds, factor in zip(nodes, times, growth, strict=True)
    ]
    print_table(["Intervals (4 states)", "Iteration and multipliers, ms", "Growth", "Target"], rows)


def states(repeats: int) -> None:
    from continuation import continue_cycles, continue_equilibria

    rows = []
    for cells in 1, 5, 25:
        equilibria = partial(continue_equilibria, brusselators(cells), "b", (1, 3))
        (hopf,) = equilibria().find("H")
        family = continue_cycles(hopf)
        error = max(abs(hopf.parameters["b"] / 2 - 1), abs(family["period"][-1] / BRUSSELATOR_PERIOD - 1))
        times = [_cpu_seconds(task, repeats) for task in (equilibria, partial(continue_cycles, hopf))]
        rows.append([str(2 * cells), *(f"{1e3 * seconds:.1f}" for seconds in times), str(len(family)), f"{error:.0e}"])
    print_table(["States", "Equilibria, ms", "Cycles, ms", "Steps on the cycles", "Error"], rows)


def brusselators(cells: int) -> "Model":
    """Each cell is drawn to the mean of all, at a rate of its own: the Jacobian is dense, and there is no symmetry."""
    from continuation import Model

    equations = {}
    for i in range(cells):
        rate = 2 + i / cells
        equations[f"x{i}"] = f"1 - (b + 1)*x{i} + x{i}**2*y{i} + {rate}*(mean_x - x{i})"
        equations[f"y{i}"] = f"b*x{i} - x{i}**2*y{i} + {rate}*(mean_y - y{i})"
    means = {f"mean_{name}": f"({' + '.join(f'{name}{i}' for i in range(cells))})/{cells}" for name in "xy"}
    return Model(equations, {"b": 1}, define=means, state=dict.fromkeys(equations, 1.0))


def _cpu_seconds(task: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        started = time.process_time()
        task()
        times.append(time.process_time() - started)
    return median(times)


def main() -> None:
    parts = {part.__name__: part for part in (commands, events, mesh, states)}
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.overheads", description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}; default: all")
    parser.add_argument("--repeats", type=int, default=5, help="timed runs (default: %(default)s)")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(parts):
        parser.error(f"unknown part {unknown.pop()!r}; choose from {', '.join(parts)}")
    if arguments.repeats < 1:
        parser.error("--repeats must be at least 1")
    use_one_thread()
    for name, part in parts.items():
        if name in (arguments.names or parts):
            part(arguments.repeats)


if __name__ == "__main__":
    main()
