"""A region of a two-parameter diagram."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from continuation.arrays import Array
from continuation.reports.plain import plain
from continuation.reports.text import Grid
from continuation.solutions.aperiodic import Aperiodic
from continuation.solutions.point import Point

Attractor = Point | Aperiodic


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
