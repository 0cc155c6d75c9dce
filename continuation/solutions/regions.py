"""A region of a two-parameter diagram, and what its stable solutions are called."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from continuation.arrays import Array
from continuation.errors import ModelError, listed
from continuation.model.variants import with_time_as_parameter, without_delays
from continuation.reports.plain import plain
from continuation.reports.text import Grid
from continuation.solutions.aperiodic import Aperiodic
from continuation.solutions.point import Point

Attractor = Point | Aperiodic
Name = tuple[str, str, str]  # a noun, the words that follow it, and a shorter name for one such attractor
MOST_NAMED = 4  # states in one phrase
_PLURALS = {"an equilibrium": "equilibria", "a torus": "tori", "chaos": "chaotic attractors"}


@dataclass(eq=False, repr=False, kw_only=True)
class Region:
    """A connected part of the plane in which the stable solutions are of the same kinds."""

    description: str  # "x alone or a cycle"
    outline: Array  # (corners, 2): the two parameters, anticlockwise, with the first corner repeated at the end
    holes: list[Array]  # the same, clockwise
    sample: dict[str, float]  # the two parameters at a point well inside
    attractors: list[Attractor]  # there
    uniform: bool = True  # False if other samples differ, and no curve was found between them

    @property
    def label(self) -> str:
        return self.description if self.uniform else f"{self.description}, in part"

    def to_dict(self) -> dict[str, Any]:
        """A summary for JSON."""
        summary = {name: getattr(self, name) for name in ("description", "sample", "uniform", "outline", "holes")}
        return plain(summary) | {"attractors": [attractor.to_dict() for attractor in self.attractors]}

    def __repr__(self) -> str:
        place = ", ".join(f"{name} = {value:.6g}" for name, value in self.sample.items())
        return f"<Region around {place}: {self.label}>"


def nearest_region(
    regions: Sequence[Region], ranges: Mapping[str, tuple[float, float]], where: Mapping[str, float]
) -> Region:
    """The one that holds the point; on a border, either."""
    import shapely

    widths = np.ptp(list(ranges.values()), axis=1)
    shapes = [shapely.Polygon(each.outline / widths, [hole / widths for hole in each.holes]) for each in regions]
    return regions[shapely.distance(shapes, shapely.Point([where[name] for name in ranges] / widths)).argmin()]


def region_grid(regions: Sequence[Region]) -> Grid:
    names = list(regions[0].sample)
    rows = [
        [str(number), *(f"{value:.6g}" for value in region.sample.values()), region.label]
        for number, region in enumerate(regions)
    ]
    return Grid(["region", f"around {names[0]}", names[1], "stable"], "<>><", rows)


def states_on(attractor: Attractor) -> Array:
    """(rows, n)"""
    if isinstance(attractor, Aperiodic):
        return attractor.samples
    return np.array([list(attractor.state.values())]) if attractor.orbit is None else attractor.orbit.samples


def in_words(attractors: Sequence[Attractor]) -> str:
    """The same text for the same kinds, whatever their order."""
    return joined_names(map(name_of, attractors))


def joined_names(names: Iterable[Name]) -> str:
    counts = Counter(names)
    phrases = []
    for kind in sorted(counts, key=lambda kind: (not kind[1], kind[0] != "an equilibrium", kind)):
        (noun, company, alone), count = kind, counts[kind]
        many = f"{count} {_PLURALS.get(noun, noun.removeprefix('a ') + 's')}"
        phrases.append(alone if alone and count == 1 else f"{noun if count == 1 else many} {company}".strip())
    return " or ".join(phrases)


def name_of(attractor: Attractor) -> Name:
    model = attractor.model
    try:
        absent = _absent(attractor)
    except ModelError:  # a file that was loaded without its Python function
        absent = []
    present = [state for state in model.states if state not in absent]
    if isinstance(attractor, Aperiodic):
        noun = "chaos" if attractor.kind == "chaos" else "a torus"
    elif attractor.period is None:
        noun = "a fixed point" if model.discrete else "an equilibrium"
    else:
        laps = 1
        if model.discrete or model.period is not None:
            laps = round(attractor.period / (1 if model.discrete else model.period_at(attractor.parameters)))
        noun = "a cycle" if laps == 1 else f"a period-{laps} cycle"
    if not absent:
        return noun, "", ""
    if not present:
        return noun, "at the origin", "extinction" if model.positive else "the origin"
    if len(present) <= min(len(absent), MOST_NAMED):
        at_rest = isinstance(attractor, Point) and attractor.period is None
        return noun, f"of {listed(present)} alone", f"{listed(present)} alone" if at_rest else ""
    return noun, f"without {listed(absent) if len(absent) <= MOST_NAMED else f'{len(absent)} states'}", ""


def _absent(attractor: Attractor) -> list[str]:
    """The states that are zero, and stay so whatever the others do: neither a velocity at rest nor a rare species."""
    model, sizes = attractor.model, abs(states_on(attractor)).max(axis=0)
    scales = attractor.scales if isinstance(attractor, Point) else None
    typical = np.maximum(sizes.max(), 0 if scales is None else scales.max())
    zero = sizes <= 1e-13 * typical
    if not zero.any():
        return []
    model = model.with_parameters(attractor.parameters)
    model = with_time_as_parameter(without_delays(model), 0.37)
    elsewhere = (sizes + 0.01 * (typical or 1)) * (1.1 + 0.1 * np.sin(np.arange(len(sizes))))
    while zero.any():
        inputs = np.append(np.where(zero, 0.0, elsewhere), list(model.parameters.values()))
        with np.errstate(all="ignore"):
            moving = zero & (abs(model.equations.rates()(inputs)) > 0)  # 0/0 counts as no motion
        if not moving.any():
            break
        zero &= ~moving
    return [state for state, is_zero in zip(model.states, zero, strict=True) if is_zero]
