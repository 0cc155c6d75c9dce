"""The regions of a plane to and from their records in a file."""

import numpy as np

from continuation.arrays import Array, sized
from continuation.model.field import Ranges
from continuation.model.model import Model
from continuation.saving.points import Record, aperiodic_record, point_record, read_aperiodic, read_point
from continuation.solutions.point import Point
from continuation.solutions.regions import Region


def region_record(region: Region, base: Model) -> Record:
    return {name: getattr(region, name) for name in ("description", "outline", "holes", "sample", "uniform")} | {
        "solutions": [point_record(each, base) for each in region.attractors if isinstance(each, Point)],
        "aperiodic": [aperiodic_record(each) for each in region.attractors if not isinstance(each, Point)],
    }


def read_region(record: Record, base: Model, ranges: Ranges) -> Region:
    if len(ranges) != 2:
        raise ValueError("only a diagram in two parameters has regions")
    return Region(
        description=str(record["description"]),
        outline=_ring(record["outline"]),
        holes=list(map(_ring, record["holes"])),
        sample={name: float(record["sample"][name]) for name in ranges},
        attractors=[
            *(read_point(each, base, special=False) for each in record["solutions"]),
            *(read_aperiodic(each, base) for each in record["aperiodic"]),
        ],
        uniform=bool(record["uniform"]),
    )


def _ring(corners: Array) -> Array:
    if not np.isfinite(ring := sized(corners, max(len(corners), 4), 2)).all():
        raise ValueError("a region's outline is not finite")
    return ring
