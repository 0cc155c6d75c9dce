"""Special points, tori and chaos to and from their records in a file."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from continuation.arrays import Array, sized
from continuation.dynamics import dynamics_of
from continuation.kinds import Kind
from continuation.model.field import Ranges
from continuation.model.model import Model
from continuation.solutions.aperiodic import Aperiodic
from continuation.solutions.orbit import Orbit
from continuation.solutions.point import Point

Record = dict[str, Any]

# Name in the file -> attribute.
_FIELDS = {
    name: name
    for name in (
        *("parameters", "error", "stable", "detail", "eigenvalues", "omega", "l1", "criticality", "crossing_speed"),
        *("coefficients", "period", "multipliers", "saddle_quantity"),
    )
} | {"scales": "scales", "tangent": "tangent"}


def ranges_record(ranges: Ranges) -> list[Record]:
    return [{"name": name, "low": low, "high": high} for name, (low, high) in ranges.items()]


def read_ranges(records: list[Record], model: Model) -> Ranges:
    ranges = {record["name"]: (float(record["low"]), float(record["high"])) for record in records}
    if not ranges or not ranges.keys() <= model.parameters.keys():
        raise ValueError("the free parameters are not the model's")
    return ranges


def changed_parameters(model: Model, base: Model) -> dict[str, float]:
    return {name: value for name, value in model.parameters.items() if value != base.parameters[name]}


def point_record(point: Point, base: Model) -> Record:
    def vector(state: Mapping[str, float]) -> Array:
        return np.array([state[name] for name in base.states], dtype=float)

    orbit = point.orbit
    return {
        "kind": point.kind,
        "model_parameters": changed_parameters(point.model, base),
        "ranges": ranges_record(point.ranges),
        "state": vector(point.state),
        "saddles": [vector(saddle) for saddle in point.saddles],
        "orbit": orbit
        and {"duration": orbit.duration, "mesh": orbit.mesh, "values": orbit.values, "signs": orbit.signs},
    } | {name: getattr(point, attribute) for name, attribute in _FIELDS.items()}


def read_point(record: Record, base: Model, *, special: bool = True) -> Point:
    def named(vector: Array) -> dict[str, float]:
        return dict(zip(base.states, vector.tolist(), strict=True))

    if record["parameters"].keys() != base.parameters.keys():
        raise ValueError("a point's parameters are not the model's")
    return Point(
        kind=Kind(record["kind"]) if special else None,
        model=base.with_parameters(record["model_parameters"]),
        ranges=read_ranges(record["ranges"], base),
        state=named(record["state"]),
        saddles=tuple(map(named, record["saddles"])),
        orbit=record["orbit"] and _read_orbit(record["orbit"], base),
        **{attribute: record[name] for name, attribute in _FIELDS.items()},
    )


def _read_orbit(record: Record, model: Model) -> Orbit:
    intervals, n = len(record["mesh"]) - 1, len(model.states)
    degree = max(1, (len(record["values"]) - 1) // max(intervals, 1))
    values = sized(record["values"], max(intervals, 1) * degree + 1, n)
    return dynamics_of(model).orbit_type(
        model.states, record["duration"], sized(record["mesh"], max(intervals, 1) + 1), values, record["signs"]
    )


def aperiodic_record(attractor: Aperiodic) -> Record:
    return {name: getattr(attractor, name) for name in ("kind", "parameters", "exponents", "t", "samples")}


def read_aperiodic(record: Record, base: Model) -> Aperiodic:
    if record["parameters"].keys() != base.parameters.keys() or record["kind"] not in ("torus", "chaos"):
        raise ValueError("an attractor is not one of this model")
    rows = max(len(record["t"]), 1)
    arrays = {"t": sized(record["t"], rows), "samples": sized(record["samples"], rows, len(base.states))}
    exponents = sized(record["exponents"], max(len(record["exponents"]), 1))
    return Aperiodic(kind=record["kind"], model=base, parameters=record["parameters"], exponents=exponents, **arrays)
