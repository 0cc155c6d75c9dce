"""The part of a fold curve that is a SNIC: the one orbit that leaves the fold returns to it."""

import math

import numpy as np

from continuation.curves.fold import FoldCurve
from continuation.equilibria.points.expansion import DenseExpansion
from continuation.equilibria.points.normal_forms import fold_coefficient
from continuation.runs.flow import FlowRun
from continuation.runs.run import Status
from continuation.solver.node import Node
from continuation.solver.path import Path

OFFSET = 1e-2  # of the start from the fold, in scaled states
HOME = 5e-4  # the same, of a run that has returned
STEPS = 1500
MOST_STATES = 20


def snic_rows(curve: Path) -> list[bool]:
    """For each row. Only a fold that attracts in all other directions is tried, and only in a small compiled model."""
    system, field = curve.system, curve.system.field
    if not (isinstance(system, FoldCurve) and field.model.dynamic and field.is_compiled and field.n <= MOST_STATES):
        return [False] * len(curve)
    walls = np.array([system.floors, system.ceilings]).take(field.places, axis=1)
    with field.lock, np.errstate(all="ignore"):
        run = FlowRun(field, system.scales, [False] * field.n, walls, STEPS + 2)
        return [node.point is None and _returns(system, run, system.restore(node)) for node in curve.nodes]


def _returns(system: FoldCurve, run: FlowRun, node: Node) -> bool:
    if any(value.real >= 0 for value in node.others):
        return False
    field, local = system.field, DenseExpansion(system.field, node)
    x, sizes = node.u[: field.n], np.where(field.turns, 1.0, system.scales)
    q = local.eigenvectors(0.0)[0].real
    away = math.copysign(OFFSET, fold_coefficient(local)) * q / abs(q / sizes).max()
    run.aim_at(np.array([x]), np.array([HOME * sizes]))
    if not run.start(np.append(x + away, node.u[-2:])) or run.advance(STEPS) != Status.CAPTURED:
        return False
    return bool(abs((run.states - x) / sizes).max() > 3 * OFFSET)  # beside a cusp, the start lies beyond a sink
