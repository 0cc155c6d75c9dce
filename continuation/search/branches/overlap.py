"""Whether a cycle, or a whole family, lies on a known family."""

from dataclasses import replace

import numpy as np

from continuation.solutions.identity import same_point
from continuation.solutions.point import Point
from continuation.solver.path import Path

BULGE = 1.1  # factor by which the period within a step may exceed those at its ends


def lies_on(cycle: Point, branch: Path) -> bool:
    (name,), system = branch.ranges, branch.system
    if not len(branch) or cycle.period is None:
        return False
    # Solving is costly, so first ask whether the period is possible there.
    gaps = np.array([node.u.item(-1) for node in branch.nodes]) - cycle.parameters[name]
    ratios = branch.added_columns["period"] / cycle.period
    low, high = np.minimum(ratios[:-1], ratios[1:]), np.maximum(ratios[:-1], ratios[1:])
    if not ((gaps[:-1] * gaps[1:] <= 0) & (low < BULGE) & (high > 1 / BULGE)).any():
        return False
    sought = replace(cycle, ranges=branch.ranges)
    return any(same_point(sought, system.sketch(node)) for node in branch.nodes_at_quietly(cycle.parameters[name]))


def covers(branch: Path, other: Path) -> bool:
    """Whether the other family is a part of this one."""
    rows = [node for node in other.nodes if node.point is None and node.inspected]
    probes = [rows[share * (len(rows) - 1) // 10] for share in (5, 1, 9)] if rows else []
    return bool(probes) and all(lies_on(other.system.sketch(node), branch) for node in probes)
