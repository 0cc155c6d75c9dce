"""How much work a search may do. It is counted, not timed, so that a result is the same on every machine.

The unit is about a microsecond of an ordinary core.
"""

import math
from typing import NamedTuple

from continuation.cycles.families.effort import Allowance
from continuation.options import Options
from continuation.runs.run import Run

RUNS = 4e6  # for all the runs of one diagram: a few seconds, which small models seldom use up
CARRYING_ON = 2 * RUNS  # besides, for the runs that would otherwise leave a diagram incomplete
PATIENCE = RUNS / 25  # spent at one value, after which its runs are short ones: leaves enough for the other values
THIN_CYCLES = 3e5  # for the mesh intervals of the doubled families in thin windows; each is solved some four times
CALL = 0.005  # of a function such as exp, in machine code


class Costs(NamedTuple):
    """Of one model."""

    plain_step: float  # of a run: explicit, or one iteration
    stiff_step: float  # one that needs the Jacobian
    interval: float  # solving for one mesh interval of a cycle, or one point of a map's orbit

    def of_run(self, run: Run) -> float:
        """All its steps so far, from any start."""
        return self.plain_step * run.plain_steps + self.stiff_step * run.stiff_steps


class Budget:
    """What is left. Each kind of work has its own part, so that cycles which cost without end leave enough for runs."""

    def __init__(self, costs: Costs, options: Options, *, cycles: float = math.inf) -> None:
        self.costs = costs
        self.runs = RUNS
        self.carrying_on = CARRYING_ON
        self.cycles = cycles  # no family is started once this is spent
        self.thin_cycles = THIN_CYCLES
        self.unstable_cycles = Allowance(costs.interval, options)
