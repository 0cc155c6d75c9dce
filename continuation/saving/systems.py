"""The defining system of a saved branch, and the frames in which its rows were solved."""

from typing import Any

import numpy as np

from continuation.curves.follow import SYSTEMS
from continuation.cycles.boundary_value import BoundaryValueSystem
from continuation.cycles.discretised import DEGREES
from continuation.cycles.system import CycleSystem
from continuation.equilibria.algebraic import AlgebraicSystem
from continuation.equilibria.start import make_system
from continuation.model.field import Field, Ranges
from continuation.model.model import Model
from continuation.native import Array
from continuation.options import Options
from continuation.saving.points import Record, changed_parameters, ranges_record, read_ranges, sized
from continuation.solver.node import Node
from continuation.solver.system import System
from continuation.sparse.field import SparseField
from continuation.sparse.rates import sparse_rates

_SYSTEMS: dict[str, Any] = {"equilibria": make_system, "cycles": CycleSystem, **SYSTEMS}
_OPTIONS = (
    "tolerance",
    "mesh_tolerance",
    "min_step",
    "max_step",
    "max_steps",
    "max_intervals",
    "max_branches",
    "time_limit",
    "bounds",
    "events",
)


class _SavedField(Field):
    """The rows hold the states that were independent when they were computed, so the laws are not sought again."""

    def __init__(self, model: Model, ranges: Ranges, anchor: Array, dependent: tuple[int, ...], laws: Array) -> None:
        self._saved_laws = dependent, laws
        super().__init__(model, ranges, anchor)

    def _laws(self, values: Array) -> tuple[tuple[int, ...], Array]:
        return self._saved_laws


def system_record(system: System, base: Model) -> Record:
    field = system.field
    return {
        "kind": system.kind,
        "model_parameters": changed_parameters(field.model, base),
        "ranges": ranges_record(field.ranges),
        "options": {name: getattr(system.options, name) for name in _OPTIONS},
        "anchor": field.anchor,
        "dependent": field.dependent,
        "laws": field.laws,
        "scales": system.first_scales if isinstance(system, AlgebraicSystem) else system.scales,
        "largest_scales": system.scales,
        "sparse": isinstance(field, SparseField),
        "degree": system.degree if isinstance(system, BoundaryValueSystem) else None,
    }


def read_system(record: Record, base: Model) -> System:
    model, ranges = base.with_parameters(record["model_parameters"]), read_ranges(record["ranges"], base)
    anchor, dependent = sized(record["anchor"], len(base.states)), tuple(record["dependent"])
    n = len(anchor) - len(dependent)
    field: Field
    if record["sparse"] and (source := sparse_rates(model.equations)):
        field = SparseField(model, ranges, anchor, source)
    else:
        field = _SavedField(model, ranges, anchor, dependent, sized(record["laws"], len(dependent), n))
    options = {name: record["options"][name] for name in _OPTIONS}
    options["bounds"] = {name: tuple(bound) for name, bound in options["bounds"].items()}
    system = _SYSTEMS[record["kind"]](field, Options.from_keywords(options), sized(record["scales"], n))
    system.scales = sized(record["largest_scales"], n)
    if isinstance(system, BoundaryValueSystem):
        if record["degree"] not in DEGREES:
            raise ValueError(f"orbits are not of degree {record['degree']}")
        system.degree = int(record["degree"])
    return system


def frame_record(node: Node) -> Record:
    if len(node.mesh):
        return {"mesh": node.mesh, "signs": node.signs, "scale": node.scale, "radau": node.damped}
    return {"borders": node.borders, "rate": node.rate} if len(node.borders) else {}


def read_node(row: Record, system: System) -> Node:
    """A node with only its frame filled in."""
    n, k = system.field.n, system.field.k
    if isinstance(system, BoundaryValueSystem):
        mesh = sized(row["mesh"], max(len(row["mesh"]), 2))
        if not (np.diff(mesh) > 0).all():
            raise ValueError("a mesh does not increase")
        node = system.blank(np.array(mesh))
        node.signs, node.scale, node.damped = (
            sized(row["signs"], n),
            sized(row["scale"], n + system.s),
            bool(row["radau"]),
        )
        return node
    assert isinstance(system, AlgebraicSystem)
    if system.kind == "equilibria":
        return system.unsolved(*np.zeros((3, n + k)))
    shape, further = {"LP": ((2, n), 0), "H": ((2, n), 1), "BP": ((1, n + 2), n + 1)}[system.kind]
    u = np.zeros(n + further + k)
    return system.unsolved(u, u, u, sized(row["borders"], *shape), float(row["rate"]))
