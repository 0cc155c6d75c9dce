"""How the CPU time of a delay equation grows with ten times the delay, and with ten times the mesh."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

from continuation import Model, continue_cycles, continue_equilibria
from continuation.dynamics.delays.roots import Characteristic
from continuation.model.delayed import DelayedRates

HUTCHINSON = Model({"N": "N*(1 - delay(N, tau))"}, {"tau": 1}, state={"N": 1}, positive=True)


def milliseconds(work: Callable[[], object]) -> float:
    """The least of three runs."""
    times = []
    for _ in range(3):
        started = time.process_time()
        work()
        times.append(time.process_time() - started)
    return 1e3 * min(times)


def main() -> None:
    print("| Delay | Unstable roots | All roots, ms |\n|---|---|---|")
    for delay in 5, 50, 500:
        equation = Characteristic(DelayedRates(HUTCHINSON, ("tau",)), np.ones(1), np.array([delay]))
        print(f"| {delay} | {(equation.roots().real > 0).sum()} | {milliseconds(equation.roots):.1f} |")
    print("\n| Delays up to | Hopf points | Branch of equilibria, ms |\n|---|---|---|")
    for delay in 5, 50:
        follow = partial(continue_equilibria, HUTCHINSON, "tau", (0, delay))
        print(f"| {delay} | {len(follow().points)} | {milliseconds(follow):.0f} |")
    family = continue_cycles(continue_equilibria(HUTCHINSON, "tau", (0, 2)).points[0])
    system = family.path.system
    print("\n| Intervals | Correcting a cycle, ms | Its multipliers, ms |\n|---|---|---|")
    for intervals in 10, 100, 1000:
        node = system.on_mesh(family.path.nodes[-1], np.linspace(0, 1, intervals + 1))
        works = partial(system.correct, node, node.u, node.across), partial(system.inspect, node)
        print(f"| {intervals} | {milliseconds(works[0]):.1f} | {milliseconds(works[1]):.1f} |")


if __name__ == "__main__":
    main()
