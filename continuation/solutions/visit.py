"""What runs do at one value of the parameter, other than settle on an equilibrium or a cycle."""

from enum import StrEnum
from typing import NamedTuple


class Motion(StrEnum):
    CHAOS = "chaos"
    TORUS = "torus"
    LOOP = "heteroclinic"  # they tend to a loop of saddles
    CENTRE = "centre"  # they stay on the closed orbits around one
    NEUTRAL = "neutral"  # they stay bounded where volumes are kept, with no centre known
    CONTINUUM = "continuum"  # they come to rest on a continuum of equilibria
    OSCILLATION = "oscillation"  # where cycles are left out
    ESCAPE = "escape"
    UNKNOWN = "unknown"


ONLY_IF_BARE = {Motion.CONTINUUM, Motion.OSCILLATION, Motion.ESCAPE, Motion.UNKNOWN}  # given where nothing else is


class Visit(NamedTuple):
    value: float
    motions: tuple[Motion, ...]
    has_stable: bool  # whether an equilibrium or a cycle is stable there
