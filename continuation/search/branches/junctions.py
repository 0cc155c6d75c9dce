"""Branches at a branch point. Close to a multiple one, rounding may swamp an eigenvalue, and no step converges."""

from collections.abc import Iterable, Sequence

import numpy as np

from continuation.arrays import Array
from continuation.equilibria.newton.guesses import blurred_zeros
from continuation.kinds import End, Kind, Stop
from continuation.solver.node import Node
from continuation.solver.path import Path
from continuation.solver.system import System
from continuation.structure.symmetry import Symmetry

GONE = 1e-13  # of its largest size along a branch: a state below this is zero
CLOSE, FARTHEST = 0.02, 0.6  # scaled distances from a stall to its point: in any case, and if it heads there


def is_multiple(node: Node) -> bool:
    return node.point is not None and node.point.kind == Kind.BP and node.point.detail == "multiple"


def end_in(system: System, junction: Node) -> End:
    return End(Stop.SPECIAL_POINT, f"BP at {system.place(junction)}")


def is_turn_at(junction: Node, fold: Node) -> bool:
    """Whether a supposed fold is only the turn that a branch makes at this pitchfork."""
    if (junction.point.kind, fold.point.kind) != (Kind.BP, Kind.LP) or junction.point.detail == "transcritical":
        return False
    gaps = abs(junction.u - fold.u)
    return bool(gaps[-1] <= 10 * (junction.point.error + fold.point.error) and (gaps * fold.weights).max() < 1e-3)


def leave_alike(symmetry: Symmetry, junction: Node, a: Array, b: Array) -> bool:
    """Whether a symmetry takes the direction of one solution from the junction to that of the other."""
    states = symmetry.field.lift(np.array([a, b, junction.u])[:, :-1])
    directions = np.sort(abs(states[:2] - states[2]))
    if not (directions[:, -1].all() and np.ptp(directions / directions[:, -1:], axis=0).max() < 0.05):
        return False
    same_side = (a[-1] > junction.u[-1]) == (b[-1] > junction.u[-1])
    return bool(same_side and symmetry.carrying(*(symmetry.labels(x) * symmetry.sizes.max() for x in states[:2])))


def probes_of(nodes: Sequence[Node]) -> Array:
    """Seven ordinary solutions. Steps crowd towards a multiple point, so with one they are spread by arclength."""
    ordinary = [node for node in nodes if node.point is None]
    u, rows = np.array([node.u for node in ordinary]), np.arange(1, 8) * len(ordinary) // 8
    if any(map(is_multiple, nodes)):
        steps = np.diff(u, axis=0, prepend=u[:1]) * [node.weights for node in ordinary]
        lengths = np.linalg.norm(steps, axis=1).cumsum()
        rows = lengths.searchsorted(np.arange(1, 8) / 8 * lengths[-1])
    return u[rows]


def without_slide(branch: Path) -> Path:
    """Under a power such as x^1.5, a branch meets the plane x = 0 at no angle, and its steps slide on along that."""
    field, nodes, ends = branch.system.field, branch.nodes, list(branch.ends)
    if branch.system.algebra.sparse or len(nodes) < 2:
        return branch
    for side, order in (0, 1), (-1, -1):
        sizes = abs(np.array([node.u[:-1] for node in nodes[::order]]))
        is_gone = sizes < GONE * sizes.max(axis=0)
        slid = np.logical_and.accumulate(is_gone).sum(axis=0)  # rows from this end
        state = int(slid.argmax())
        if slid[state] > 1 and blurred_zeros(field, z := nodes[side].u, sizes.max(axis=0))[state]:
            flat = np.where(np.arange(len(z)) == state, 0, z)
            if not np.isfinite(field.curvature(flat, np.eye(len(z))[state])).all():
                nodes = nodes[::order][slid[state] - 1 :][::order]
                ends[side] = End(Stop.DOMAIN_EDGE, f"{field.model.states[field.kept[state]]} = 0")
    return branch if len(nodes) == len(branch) else Path(branch.system, nodes, (ends[0], ends[1]))


def join_stalls(branches: Iterable[Path], special: Iterable[Node]) -> None:
    """A branch that has stalled before one of these points ends in it."""
    junctions = list(filter(is_multiple, special))
    for branch in branches if junctions else ():
        nodes, ends = branch.nodes, list(branch.ends)
        for side in (side for side in (0, -1) if ends[side].reason == Stop.STALLED):
            if known := next((each for each in junctions if _stalls_before(branch, side, each)), None):
                end = known.copy(tangent=nodes[side].tangent, orientation=0.0, point=known.point)
                nodes.insert(len(nodes) if side else 0, end)
                ends[side] = end_in(branch.system, known)
        branch.ends = ends[0], ends[1]


def _stalls_before(branch: Path, side: int, junction: Node) -> bool:
    """In a large ring, the eigenvalue is lost while the branch is still some way from the point."""
    nodes = branch.nodes[:: -1 if side else 1]
    ahead = (junction.u - nodes[0].u) * junction.weights
    if abs(ahead).max() < CLOSE:
        return True
    if (gap := np.linalg.norm(ahead)) > FARTHEST:
        return False
    chords = ((nodes[0].u - node.u) * junction.weights for node in nodes)
    chord = next((chord for chord in chords if np.linalg.norm(chord) > 0.2 * gap), None)
    heads_there = chord is not None and chord @ ahead > 0.9 * gap * np.linalg.norm(chord)
    return bool(heads_there and branch.system.algebra.junction(nodes[0]).least < 1e-7)
