"""Extinction where the rates have no derivative, as x y / (x + y) and sqrt(x) have none at zero.

No eigenvalue tells whether such a state attracts, and often it does so from some directions only. So each row of its
branch is a run from one start close by, and the branch ends where that run no longer gets there.
"""

import math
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
from continuation.runs.run import Run, Status
from continuation.solutions.point import Point
from continuation.solver.path import Path
from continuation.solver.system import Arrival

GONE = 200.0  # e-folds below its typical size; far short of underflow, which would spoil the ratio of two such states
STEADY = 1e-8  # of their sizes: the change of the other states in a step
LONG_STEP = 0.1  # of the run's time so far; in a shorter one nothing changes, whatever the rates
CLOSE = 1e-8  # of their sizes: how small the vanishing states are at the start of each row's run
RAREST = 1e-9  # of the largest of them, the least that any is then: from less, a dive would pass for an extinction
FAINT, CLEAR = 1e-4, 1e-2  # of their sizes: states that the error of a step may have misled, and those that it has not
LOOKS = 200, 800, 3200  # steps of that run; a state that is no logarithm takes some five for each e-fold
TOLERANCE = 1e-6  # of its steps, relative however small the states are


def is_held(run: Run) -> bool:
    """Whether it has been within an invariant plane from its start. There, anything may seem to attract."""
    return bool(((run.states[0] == 0) & (run.states[-1] == 0)).any())


def singular_rest(field: Field, run: FlowRun, value: float, scales: Array) -> Array | None:
    """(x, p), if the run has come to a state in which some populations are gone and the rates have no derivative."""
    if is_held(run):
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


def closer_look(system: SolutionSystem, run: FlowRun, value: float, scales: Array) -> FlowRun | None:
    """The end of a run again, with relative errors, if it lies beside a state at which the rates have no derivative."""
    is_faint = abs(run.states[-1]) < FAINT * scales
    if not (is_faint.any() and run.states[0, is_faint].all()):
        return None
    if np.isfinite(system.field.jet(np.append(np.where(is_faint, 0, run.states[-1]), value))[1]).all():
        return None
    clear = np.flatnonzero((abs(run.states / scales)[:, is_faint] > CLEAR).any(axis=1))
    return _dying_run(system, np.append(run.states[clear[-1] if len(clear) else 0], value), scales)


def _dying_run(system: SolutionSystem, z: Array, scales: Array) -> FlowRun | None:
    """From z = (x, p), until it is extinct or clearly will not be."""
    if (run := run_from(system, z, scales * math.exp(-1.1 * GONE), LOOKS[-1], scales)) is None:
        return None
    run.tolerance = TOLERANCE
    for look in LOOKS:
        if run.advance(look) != Status.RUNNING or singular_rest(system.field, run, z[-1], scales) is not None:
            break
    return run


def extinction_branch(given: SolutionSystem, run: FlowRun, z: Array, scales: Array) -> Path | None:
    """Through the state z that this run has come to."""
    shares = abs(run.states / scales)[:, z[:-1] == 0]
    has_arrived = (shares.max(axis=1) < CLOSE) | ~shares.all(axis=1)
    row = max(has_arrived.argmax() - 1, 0)
    least = RAREST * shares[row].max() * scales * (z[:-1] == 0)
    start = np.copysign(np.maximum(abs(run.states[row]), least), run.states[row])
    options = replace(given.options, events={})
    system = ExtinctSystem(given.field.through(start), options, scales.copy(), {})
    return settled_branch(system, z)


def include_extinction(branches: list[Path], new: Path) -> None:
    """From another start, runs may reach the same state over more of the range. It is still shown once."""
    for old in [branch for branch in branches if _overlap(branch, new)]:
        (low, high), (first, last) = _extent(old), _extent(new)
        if first <= low and high <= last:
            branches.remove(old)
        else:
            side, edge = (-1, low) if first < low else (0, high)
            nodes = [node for node in new.nodes if not low <= node.u[-1] <= high]
            border = new.nodes_at_quietly(edge)[:1]
            new.nodes = nodes + border if side else border + nodes
    branches.append(new)


def _extent(branch: Path) -> tuple[float, float]:
    return branch.nodes[0].u.item(-1), branch.nodes[-1].u.item(-1)


def _overlap(a: Path, b: Path) -> bool:
    """Whether they hold the same state at some value: the same populations gone, and the same survivors."""
    lows, highs = zip(_extent(a), _extent(b), strict=True)
    if not max(lows) < min(highs):
        return False
    first, second = (branch.nodes_at_quietly((max(lows) + min(highs)) / 2) for branch in (a, b))
    return bool(first and second and np.allclose(first[0].u, second[0].u, rtol=FAINT, atol=0))


class ExtinctSystem(SettledSystem):
    """The runs start at the field's anchor."""

    def rest(self, value: float) -> Array | None:
        run = _dying_run(self, np.append(self.field.anchor, value), self.first_scales)
        return run and singular_rest(self.field, run, value, self.first_scales)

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
