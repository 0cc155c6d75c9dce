"""Where chaos, tori and the like lie, from the values at which runs were made.

Each reaches from those values to the next bifurcation of a stable solution, or half-way to a value without it.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from continuation.solutions.visit import ONLY_IF_BARE, Motion, Visit

REACH = 0.03  # share of the range, over which a run speaks for a gap that had none: a little over the scan's spacing

WORDS = {
    Motion.CHAOS: "chaos",
    Motion.TORUS: "a torus",
    Motion.LOOP: "a heteroclinic loop",
    Motion.CENTRE: "a neutral centre, with closed orbits around it",
    Motion.NEUTRAL: "neutral orbits, none of which attracts",
    Motion.CONTINUUM: "a continuum of equilibria",
    Motion.OSCILLATION: "no stable equilibrium: runs oscillate",
    Motion.ESCAPE: "nothing: runs escape",
    Motion.UNKNOWN: "not known",
}


class Piece(NamedTuple):
    """A part of the range within which the stable solutions are the same."""

    low: float
    high: float
    is_bare: bool  # whether there are none
    motions: tuple[Motion, ...] = ()


def with_motions(pieces: Sequence[Piece], visits: Sequence[Visit]) -> Iterator[Piece]:
    """The same pieces, cut where the runs differ."""
    values, width = [visit.value for visit in visits], pieces[-1].high - pieces[0].low
    for piece in pieces:
        first, last = bisect_left(values, piece.low), bisect_right(values, piece.high)
        own = [visit._replace(motions=_possible(visit.motions, piece)) for visit in visits[first:last]]
        if not own:
            yield piece._replace(motions=_between(piece, visits[:first], visits[last:], REACH * width))
            continue
        low = piece.low
        for before, after in pairwise(own):
            if before.motions != after.motions:
                high = roundest(before.value, after.value)
                yield piece._replace(low=low, high=high, motions=before.motions)
                low = high
        yield piece._replace(low=low, motions=own[-1].motions)


def _possible(motions: Sequence[Motion], piece: Piece) -> tuple[Motion, ...]:
    if piece.is_bare:
        return tuple(motions) or (Motion.UNKNOWN,)
    return tuple(motion for motion in motions if motion not in ONLY_IF_BARE)


def _between(piece: Piece, below: Sequence[Visit], above: Sequence[Visit], reach: float) -> tuple[Motion, ...]:
    """A gap between windows takes after the nearest run that met more than a cycle. A window is taken to displace
    what a run met alone, so it shares only in what coexists with other solutions on both sides."""
    if not piece.is_bare:
        sides = [*below[-1:], *above[:1]]
        shared = [motion for motion in Motion if all(motion in side.motions and side.has_stable for side in sides)]
        return _possible(shared, piece) if sides else ()

    def distance(visit: Visit) -> float:
        return max(piece.low - visit.value, visit.value - piece.high)

    near = (visit for visit in (*below, *above) if visit.motions and distance(visit) < reach)
    nearest = min(near, key=distance, default=None)
    return _possible(nearest.motions if nearest else (), piece)


def roundest(low: float, high: float) -> float:
    """The number of the fewest digits in the middle half of a gap, so that it claims no more than is known."""
    middle, slack = (low + high) / 2, (high - low) / 4
    if not slack:
        return middle
    digits = -math.ceil(math.log10(max(abs(middle), slack)))
    while abs(round(middle, digits) - middle) > slack:
        digits += 1
    return round(middle, digits) + 0.0
