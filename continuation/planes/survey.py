"""Slices for the curves that miss the first diagram, and samples of each face as the witness that none is left."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import shapely
from scipy.cluster.hierarchy import DisjointSet
from shapely.geometry import LineString, Polygon
from shapely.geometry.polygon import orient

from continuation.arrays import Array
from continuation.interruption import Halted
from continuation.planes.faces import borders, faces_between, line_of, middle, outposts
from continuation.planes.probe import Probe, Sample
from continuation.solutions.aperiodic import Aperiodic
from continuation.solutions.check import Remark
from continuation.solutions.point import Point
from continuation.solutions.regions import Region
from continuation.solver.path import Path

# From special points and the curves so far, to all curves and notes.
Follower = Callable[[list[Point], list[Path]], tuple[list[Path], list[str]]]

# Shares of each range. An edge itself is often degenerate, as where a rate constant is zero.
SLICES = (0.3719, 0.6911, 0.0013, 0.9989)
THIN = 5e-3  # in a face with less clearance, continuation confirms what the runs find
SLIVER = 1e-6  # a face with less is within the error of its outline, and goes to a neighbour
SURE = 5e-4  # a sample this far from every line is on the side on which it seems to be
BISECTIONS = 4
LONGEST = 8  # laps of a cycle on a slice from which a curve starts; longer ones have thin windows
MOST_HUNTS = 8  # for a missing curve


@dataclass
class Face:
    shape: Polygon
    clearance: float
    samples: list[Sample]  # the first stands for the face

    @property
    def dispute(self) -> tuple[Sample, Sample] | None:
        """The nearest two samples that disagree."""
        pairs = [(a, b) for a, b in combinations(self.samples, 2) if a.words != b.words]
        return min(pairs, key=lambda pair: float(np.linalg.norm(pair[0].place - pair[1].place)), default=None)


class Survey:
    def __init__(self, probe: Probe, follow: Follower, curves: list[Path]) -> None:
        self.probe, self.curves, self._follow = probe, curves, follow
        self.notes: list[str] = []
        self.regions: list[Region] = []
        self._lines: list[LineString] = []
        self._samples: list[Sample] = []

    def run(self, *, regions: bool) -> None:
        try:
            for share in SLICES:
                for axis in 0, 1:
                    self._proceed()
                    paths = self.probe.slice(np.where(np.arange(2) == axis, 0.4721, share), axis, search=False)
                    self._include([point for path in paths for point in path.points])
            if regions:
                self._name(self._settled_faces())
            self._proceed()
        except Halted as halted:
            self.regions = []
            self.notes.append(f"the search for further curves and for regions was not finished: {halted.end.cause}")

    @property
    def _is_chaotic(self) -> bool:
        """Then each further slice would bring more windows, without end."""
        return any(each.kind == "chaos" for sample in self._samples for each in sample.attractors)

    def _proceed(self) -> None:
        if end := self.probe.options.halted():
            raise Halted(end)

    def _include(self, points: list[Point]) -> None:
        points = [point for point in points if self.probe.dynamics.laps(point) <= LONGEST]
        self.curves, notes = self._follow(list(dict.fromkeys(points)), self.curves)
        self.notes += notes

    def _settled_faces(self) -> list[Face]:
        hunts = MOST_HUNTS
        while True:
            known, faces = len(self.curves), self._faces()
            for face in faces:
                while hunts and not self._is_chaotic and len(self.curves) == known and self._hunt(face):
                    hunts -= 1
            if len(self.curves) == known:
                return faces

    def _faces(self) -> list[Face]:
        self._lines += [line_of(curve, self.probe.box) for curve in self.curves[len(self._lines) :]]
        return [self._sampled(shape) for shape in faces_between(self._lines, [curve.kind for curve in self.curves])]

    def _sampled(self, shape: Polygon) -> Face:
        centre, clearance = middle(shape)
        if clearance < SLIVER:
            return Face(shape, clearance, [])
        places = [centre, *outposts(shape, centre, clearance)]
        samples = [sample for place in places if (sample := self._sample(place, thin=clearance < THIN))]
        earlier = [sample for sample in self._samples if sample not in samples and _well_inside(shape, sample.place)]
        return Face(shape, clearance, samples + earlier)

    def _sample(self, place: Array, *, thin: bool = False) -> Sample | None:
        for known in self._samples:
            if np.array_equal(known.place, place):
                return known
        self._proceed()
        if sample := self.probe.sample(place):
            self._samples.append(sample)
            if thin and not self._is_chaotic:
                self._include(self.probe.confirm(sample, search=False))
        return sample

    def _hunt(self, face: Face) -> bool:
        """Close in on where two samples' behaviours meet, and slice there. False if nothing is left to try."""
        dispute = face.dispute
        if dispute is None or all(each.is_confirmed for each in dispute) or any(map(_is_aperiodic, dispute)):
            return False
        a, b = dispute
        for _ in range(0 if a.is_confirmed or b.is_confirmed else BISECTIONS):
            place = (a.place + b.place) / 2
            if not _well_inside(face.shape, place) or not (between := self._sample(place)):
                break
            face.samples.append(between)
            a, b = (between, b) if between.words == a.words else (a, between)
        known = len(self.curves)
        for sample in a, b:
            if not sample.is_confirmed and len(self.curves) == known:
                self._proceed()
                self._include(self.probe.confirm(sample, search=True))
        return True

    def _name(self, faces: list[Face]) -> None:
        box = self.probe.box
        for members in _groups(faces):
            chief = max(members, key=lambda face: face.clearance * bool(face.samples))
            sample = chief.samples[0] if chief.samples else Sample(middle(chief.shape)[0], [], "unknown")
            if not chief.samples:
                self.notes.append(f"the attractors around {self._place(sample)} could not be sought")
            self.notes += [Remark(f"at {self._place(sample)}: {note}") for note in sample.notes]
            union = shapely.union_all([face.shape for face in members])
            shape = orient(shapely.segmentize(max(shapely.get_parts(union), key=lambda part: part.area), 0.02))
            outline, *holes = (box.values(np.array(ring.coords)) for ring in (shape.exterior, *shape.interiors))
            region = Region(
                description=sample.words,
                outline=outline,
                holes=holes,
                sample=box.named(sample.place),
                attractors=sample.attractors,
                uniform=not any(face.dispute for face in members),
            )
            self.regions.append(region)
        if disputes := [dispute for face in faces if (dispute := face.dispute)]:
            others = f"; likewise in {len(disputes) - 1} more" if len(disputes) > 1 else ""
            self.notes.append(self._doubt(*disputes[0]) + others)
        if any(map(_is_aperiodic, self._samples)):
            self.notes.append(Remark("among tori and chaos lie windows of stable cycles, which the regions may miss"))

    def _doubt(self, a: Sample, b: Sample) -> str:
        sides = f"{a.words} at {self._place(a)}, but {b.words} at {self._place(b)}"
        return f"a border between regions is missing: there is {sides}, and no curve was found between them"

    def _place(self, sample: Sample) -> str:
        return ", ".join(f"{name} = {value:.6g}" for name, value in self.probe.box.named(sample.place).items())


def _well_inside(shape: Polygon, place: Array) -> bool:
    point = shapely.Point(place)
    return bool(shape.contains(point) and shape.boundary.distance(point) > SURE)


def _is_aperiodic(sample: Sample) -> bool:
    return any(isinstance(each, Aperiodic) for each in sample.attractors)


def _groups(faces: list[Face]) -> Iterator[list[Face]]:
    """Neighbours that behave alike. A sliver goes to one neighbour, and links those around it that are alike."""
    groups, neighbours = DisjointSet(range(len(faces))), borders([face.shape for face in faces])
    kinds = {
        index: (face.samples[0].words if face.samples else "", index if face.dispute else None)
        for index, face in enumerate(faces)
        if face.clearance >= SLIVER
    }
    while adoptions := [(i, j) if i in kinds else (j, i) for _, i, j in neighbours if (i in kinds) != (j in kinds)]:
        for host, sliver in adoptions:
            kinds.setdefault(sliver, kinds[host])
    for _, i, j in neighbours:
        if kinds.get(i) == kinds.get(j):
            groups.merge(i, j)
    for members in sorted(groups.subsets(), key=min):
        if min(members) in kinds:
            yield [faces[index] for index in sorted(members)]
