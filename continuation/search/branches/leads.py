"""Which special points of cycles are worth a family of their own, and which failures matter."""

import math
from itertools import pairwise

from continuation.kinds import End, Kind, Stop
from continuation.solutions.point import Point
from continuation.solver.path import Path

CASCADE = 1.6  # times the shortest period: where the endless bifurcations towards a saddle-focus loop set in
NARROWEST = 1e-6  # share of the range
CANARD = 0.1  # of the thinnest share that counts: the slope of the scaled parameter, below which cycles are canards
FAILURES = Stop.STALLED, Stop.MESH_LIMIT, Stop.STEP_LIMIT, Stop.INFINITE_PERIOD
REPELLING = 1.1  # a multiplier that cannot be the critical one, whatever its error
SEVERAL_TIMES = 0.75  # a ratio of periods between 1 and the 1/2 of a doubling


def was_left(branch: Path) -> bool:
    return any(end.reason == Stop.UNSTABLE for end in branch.ends)


def begins_unstable(origin: Point) -> bool:
    """A family that branches off another inherits its multipliers."""
    if origin.kind not in (Kind.PD, Kind.BPC) or origin.multipliers is None:
        return False
    return bool(abs(origin.multipliers).max() > REPELLING)


def failed_at_once(origin: Point, branch: Path) -> bool:
    """Whether a family that no simulation could meet came to nothing: it is unstable, or is a canard's doubling."""
    ((low, high),), values = origin.ranges.values(), [node.u.item(-1) for node in branch.nodes] or [0.0]
    if max(values) - min(values) > NARROWEST * (high - low):
        return False
    if len(branch) > 5:  # a canard's doubling, which was left before it had moved
        return origin.kind == Kind.PD and was_left(branch) and not any(node.stable for node in branch.nodes)
    failed = {end.reason for end in branch.ends} & {Stop.NO_START, Stop.STALLED}
    return bool(failed) and (begins_unstable(origin) or (origin.kind == Kind.PD and len(branch) > 1))


def in_cascade(point: Point, branch: Path) -> bool:
    spiralling = any("focus" in loop.detail for loop in branch.find(Kind.HOM))
    period = point.period or 0
    earlier = sum((other.period or 0) < period for other in branch.find(point.kind or ""))
    return spiralling and earlier >= 2 and bool(period > CASCADE * branch.added_columns["period"].min())


def indistinguishable(doubling: Point, fold: Point) -> bool:
    ((name, (low, high)),) = doubling.ranges.items()
    gap = abs(doubling.parameters[name] - fold.parameters[name])
    return gap < 1e-8 * (high - low) + doubling.error + fold.error and math.isclose(
        doubling.period or 0, fold.period or 0, rel_tol=1e-2
    )


def is_shorter(end: Point, branch: Path, row: int) -> bool:
    """Whether the end of a family is a cycle that it goes round several times, as at the birth of a doubled one."""
    return end.period is not None and end.period < SEVERAL_TIMES * branch.added_columns["period"][row]


def is_slight(branch: Path, row: int, share: float) -> bool:
    """Whether the doubled cycles from this row will be stable in less than this share of the range.

    So it is if those that double are, or if they are canards, whose parameter all but stands still.
    """
    ((low, high),), special = branch.ranges.values(), sorted({0, *branch.special_rows, len(branch) - 1})
    node, place, widths = branch.nodes[row], special.index(row), [0.0]
    for other in special[max(place - 1, 0) : place + 2]:
        between = branch.nodes[min(row, other) : max(row, other) + 1]
        if any(each.stable for each in between):
            widths.append(abs(between[0].u.item(-1) - between[-1].u.item(-1)))
    slope = abs(node.tangent.item(-1)) * node.weights.item(-1) / node.speed
    return bool(max(widths) < share * (high - low) or slope < CANARD * share)


def stable_share(branch: Path) -> float:
    """Of the range, by the steps that have a stable end."""
    ((low, high),) = branch.ranges.values()
    steps = (abs(a.u.item(-1) - b.u.item(-1)) for a, b in pairwise(branch.nodes) if a.stable or b.stable)
    return float(sum(steps) / (high - low))


def excuse_unstable_ends(branch: Path) -> None:
    """For a family that is only one of endlessly many: a failure among its unstable cycles is no fault of a diagram."""
    first, last = (
        End(Stop.UNSTABLE, f"{end.reason} at {end.detail}") if end.reason in FAILURES and not node.stable else end
        for end, node in zip(branch.ends, (branch.nodes[0], branch.nodes[-1]), strict=True)
    )
    branch.ends = first, last
