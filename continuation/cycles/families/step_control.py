"""How long the next step along a family of cycles may be, and how exact."""

import math

from continuation.cycles.discretisation.adaptation import SMALL
from continuation.cycles.stability.crossings import VERTICAL, clearance
from continuation.cycles.stability.floquet import Cycle
from continuation.cycles.stability.periodic import PeriodicSystem
from continuation.linalg.eigen import eigenvalues

STEP_SLACK = 100.0  # tolerances
HOPF_STRETCH = 2.5  # lets the amplitude grow about as much; the next term of the normal form needs twice that to fold
NEAR_ONE = 0.1  # Floquet exponent, within which a branch point may lie ahead
BROAD, WIDEST = 0.03, 1e3  # there the parameter's scale is this share of its value, up to so many times the usual one
LINGERING = 0.1  # slowest speed over fastest
WINDING = 2.0  # radians by which a spiral may grow in a step; the family folds once in every pi
LONGEST_SPIRAL = 32 * math.pi  # beyond it, the endless folds are no longer sought one by one


def prepared(system: PeriodicSystem, node: Cycle) -> Cycle:
    """Steps are longer while a family keeps to its Hopf point's normal form, where p - p0 is the amplitude squared.

    Newton's method leaves the square of its last correction, so a step can be less exact than a special point. Not so
    where the parameter all but stands still: its slightest drift is judged there.
    """
    rise, small, near_hopf = node.tangent.item(-1), node.amplitude < SMALL, node.near_hopf
    if near_hopf and not small:
        travelled = node.speed * (node.u.item(-1) - system.origin)
        near_hopf = abs(node.distance_to_rest() * rise + 2 * travelled) < 0.04 * abs(travelled)
    base = system.adapted(node, HOPF_STRETCH if near_hopf and not small else 1.0)
    if node.inspected and system.dimension > 2 and not small and clearance(node.exponents, 0.0) < NEAR_ONE:
        _widen(base)
    pace = base.speed
    slope = abs(rise) * node.weights.item(-1) / pace if pace else 0.0
    base.near_hopf, base.slack = near_hopf, STEP_SLACK * (slope > 1e-3)
    if node.inspected and system.n > 2 and slope > VERTICAL and 0 < (spiral := _spiral(node)) < LONGEST_SPIRAL:
        base.longest = min(base.longest, WINDING * pace / (spiral * abs(node.tangent.item(-2)) + 1e-300))
    return base


def _widen(base: Cycle) -> None:
    """In a narrow range, a pitchfork is so sharp a corner that the steps round it would be below the mesh's error."""
    weights, value = base.weights.copy(), abs(base.u.item(-1))
    factor = min(BROAD * value * weights[-1], WIDEST)
    if factor > 1:
        reach = base.longest / base.speed  # along the tangent
        weights[-1] /= factor
        base.weights = weights
        base.longest = reach * base.speed


def _spiral(node: Cycle) -> float:
    """The period times the frequency at which the orbit spirals where it lingers; 0 if it does not.

    A spiral that is slower than the motion on the other side of the axis makes the family fold for ever (Shilnikov),
    and one that is somewhat faster, for a while.
    """
    slowest, ratio = node.slowest_point()
    if not ratio < LINGERING:
        return 0.0
    values = eigenvalues(node.edge_rates[slowest]).tolist()
    unstable = sum(z.real > 0 for z in values)
    if not 0 < unstable < len(values):
        return 0.0
    leading = values[unstable - 1], values[unstable]
    pairs = leading, leading[::-1]
    return max((abs(z.imag) for z, other in pairs if abs(z.real) < 3 * abs(other.real)), default=0.0)
