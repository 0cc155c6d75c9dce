"""Extinction where the rates have no derivative, as x y / (x + y) and sqrt(x) have none at zero.

No eigenvalue tells whether such a state attracts, and often it does so from some directions only. So each row of its
branch is a run from one start close by, and the branch ends where that run no longer gets there.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from continuation.arrays import Array
from continuation.equilibria.degenerate.outcome import run_from
from continuation.equilibria.degenerate.settled import SettledSystem, settled_branch
from continuation.equilibria.stability.spectrum import Equilibrium
from continuation.equilibria.system import SolutionSystem
from continuation.errors import InputError
from continuation.kinds import End, Stop
from continuation.model.field import Field
from continuation.runs.flow import FlowRun
from continuation.runs.run import Status
from continuation.solutions.point import Point
from continuation.solver.path import Path
from continuation.solver.system import Arrival

GONE = 200.0  # e-folds below its typical size; far short of underflow, which would spoil the ratio of two such states
STEADY = 1e-8  # of their sizes: the change of the other states in a step
LONG_STEP = 0.1  # of the run's time so far; in a shorter one nothing changes, whatever the rates
CLOSE = 1e-3  # of their sizes: how small the vanishing states are at the start of each row's run
RAREST = 1e-9  # of their sizes, the least that any is then: from less, a passing dive would look like an extinction
LOOKS = 200, 400, 800  # steps of that run; they grow fast once it is on its way


def singular_rest(field: Field, run: FlowRun, value: float, scales: Array) -> Array | None:
    """(x, p), if the run has come to a state in which some populations are gone and the rates have no derivative."""
    if not run.states[0].all():  # within an invariant plane, anything may seem to attract
        return None
    logs = run.logarithms(0)
    is_gone = (logs[1:] < np.log(scales) - GONE) & (logs[1:] <= logs[:-1])
    if not is_gone.any():
        return None
    is_steady = abs(np.diff(run.states, axis=0)) <= STEADY * abs(run.states[1:])
    is_steady &= (np.diff(run.times) > LONG_STEP * run.times[1:])[:, None]
    is_steady |= (abs(run.states[1:]) < STEADY * scales) & (run.signs == 0)  # decayed to the error of a step
    if not len(rows := np.flatnonzero(is_gone.any(axis=1) & (is_gone | is_steady).all(axis=1))):
        return None
    x = run.states[1 + rows[0]]
    z = np.append(np.where(abs(x) < STEADY * scales, 0, x), value)
    return None if np.isfinite(field.jet(z)[1]).all() else z


def extinction_branch(given: SolutionSystem, run: FlowRun, z: Array, scales: Array) -> Path | None:
    """Through the state z that this run has come to."""
    shares = abs(run.states / scales)[:, z[:-1] == 0]
    has_arrived = (shares.max(axis=1) < CLOSE) | ~shares.all(axis=1)
    start = run.states[max(has_arrived.argmax() - 1, 0)]
    start = np.copysign(np.maximum(abs(start), RAREST * scales), start)
    options = replace(given.options, events={})
    system = ExtinctSystem(given.field.through(start), options, scales.copy(), {})
    return settled_branch(system, z)


def include_extinction(branches: list[Path], new: Path) -> None:
    """From another start, runs may reach the same state over more of the range. It is still shown once."""
    for old in [branch for branch in branches if np.array_equal(branch.nodes[0].u[:-1] == 0, new.nodes[0].u[:-1] == 0)]:
        (low, high), (first, last) = ((path.nodes[0].u.item(-1), path.nodes[-1].u.item(-1)) for path in (old, new))
        if first <= low and high <= last:
            branches.remove(old)
        elif first < high and low < last:
            side, edge = (-1, low) if first < low else (0, high)
            nodes = [node for node in new.nodes if not low <= node.u[-1] <= high]
            border = new.nodes_at_quietly(edge)[:1]
            new.nodes = nodes + border if side else border + nodes
    branches.append(new)


class ExtinctSystem(SettledSystem):
    """The runs start at the field's anchor."""

    def rest(self, value: float) -> Array | None:
        if (run := run_from(self, np.append(self.field.anchor, value), self.first_scales, LOOKS[-1])) is None:
            return None
        for look in LOOKS:
            status = run.advance(look)
            if (z := singular_rest(self.field, run, value, self.first_scales)) is not None or status != Status.RUNNING:
                return z
        return None

    def inspect(self, node: Equilibrium) -> None:
        node.inspected = True
        node.stable = True

    def restore(self, node: Equilibrium) -> Equilibrium:
        return node

    def describe(self, node: Equilibrium) -> Point:
        return self.point(node.u[:-1], node, stable=True, detail="singular")

    def eigenvalues(self, nodes: Sequence[Equilibrium]) -> Array:
        raise InputError("the rates have no derivative on this branch, so it has no eigenvalues")

    def dead_end(self, node: Equilibrium) -> Arrival:
        return Arrival(End(Stop.NO_BASIN, f"near {next(iter(self.field.ranges))} = {node.u[-1]:.3g}"))

    def caveats(self, nodes: Sequence[Equilibrium]) -> list[str]:
        return []

    def record(self) -> dict[str, Any]:
        return super().record() | {"singular": True}
