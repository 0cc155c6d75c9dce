"""Results as plain data for strict JSON: a number that is not finite becomes None."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from continuation.results.tables import FACTS

if TYPE_CHECKING:
    from continuation.results.branch import Branch
    from continuation.results.diagram import Diagram
    from continuation.results.point import Point


def plain(value: Any) -> Any:
    """Built-in types throughout; a complex number is [real, imaginary]."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    if isinstance(value, complex):
        return [plain(value.real), plain(value.imag)]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return str(value) if isinstance(value, str) else value


def point_summary(point: "Point") -> dict[str, Any]:
    summary = {name: getattr(point, name) for name in ("kind", "parameters", "state", "error", "stable", "detail")}
    facts = {name: getattr(point, name) for name in (*FACTS, "criticality")}
    facts |= {"coefficients": point.coefficients or None, "saddles": point.saddles or None}
    for name in ("eigenvalues", "multipliers"):
        if (values := getattr(point, name)) is not None:
            facts[name] = np.asarray(values, dtype=complex)
    if (orbit := point.orbit) is not None:
        facts["minimum"] = dict(zip(orbit.states, orbit.samples.min(axis=0), strict=True))
        facts["maximum"] = dict(zip(orbit.states, orbit.samples.max(axis=0), strict=True))
    return plain(summary | {name: value for name, value in facts.items() if value is not None})


def _outline(branch: "Branch") -> dict[str, Any]:
    return {
        "kind": branch.kind,
        "rows": len(branch),
        "extent": {name: (branch[name].min(), branch[name].max()) for name in branch.ranges if len(branch)},
        "complete": branch.complete,
        "ends": [
            {name: getattr(end, name) for name in ("reason", "detail", "complete", "cause", "remedy")}
            for end in branch.ends
        ],
    }


def branch_summary(branch: "Branch") -> dict[str, Any]:
    return plain(_outline(branch)) | {"points": [point_summary(point) for point in branch.points]}


def diagram_summary(diagram: "Diagram") -> dict[str, Any]:
    positions = {point: position for position, point in enumerate(diagram.points)}
    branches = [
        _outline(branch) | {"points": [positions[point] for point in branch.points]} for branch in diagram.branches
    ]
    return {
        "model": diagram.model.name,
        "parameters": dict(diagram.model.parameters),
        "ranges": plain(diagram.ranges),
        "complete": diagram.complete,
        "points": [point_summary(point) for point in positions],
        "branches": plain(branches),
        "notes": list(diagram.notes),
    }
