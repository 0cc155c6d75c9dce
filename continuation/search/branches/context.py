"""What the search and a class of dynamics tell each other about families of cycles."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from continuation.cycles.families.effort import Allowance
from continuation.options import Options
from continuation.solutions.point import Point


class Cascades(NamedTuple):
    """How many period doublings in a row are followed."""

    main: int = 3  # unless `max_doublings` says otherwise
    side: float = math.inf  # from an unstable cycle, or from one that a run met
    window: int = 1  # from one that a run met where there is chaos: each of its windows has a cascade
    visible: float = math.inf  # share of the range; a family that is stable over more is doubled in any case
    thin: float = 2e-3  # share of the range, about a pixel; one that is stable over less is doubled last, if at all


class FamilyContext(NamedTuple):
    options: Options  # with this family's share of the time
    allowance: Allowance  # for its unstable parts
    points: Sequence[Point]  # the special points so far
    is_known: Callable[[Point], bool]  # whether a cycle lies on a family so far
    note: Callable[[str], None]  # takes what the diagram should say
