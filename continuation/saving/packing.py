"""The orbits of a large diagram in a tenth of the space: rounded within Newton's tolerance, and then predicted."""

from collections.abc import Iterator

import numpy as np

from continuation.arrays import Array
from continuation.saving.archive import require_room
from continuation.saving.points import Record
from continuation.saving.prediction import LARGEST, as_planes, from_planes, residuals_of, table_of
from continuation.solutions.mesh import scheme

MOST_UNPACKED = 50_000  # numbers in all orbits; a diagram with no more keeps every digit
COARSEST = 1e-10  # the rounding of a state, relative to its range, however loose the tolerance
DIRECTION = 1e-3  # the precision of a tangent's states, which only guide the corrector
DEPTH = 1e3  # a state of one sign is rounded within this many tolerances of its least value


def pack(content: Record) -> None:
    """Replace the arrays of orbits by positions in content["packed"]."""
    rows = list(_orbit_rows(content))
    if sum(len(row["u"]) for _, row in rows) <= MOST_UNPACKED:
        return
    packer, tolerance = _Packer(), min(COARSEST, *(branch["options"]["tolerance"] for branch, _ in rows))
    for branch, row in rows:
        degree, mesh, n = branch["degree"], row["mesh"], len(row["signs"])
        size = ((len(mesh) - 1) * degree + 1) * n
        for name, precision in ("u", tolerance), ("tangent", DIRECTION):
            if place := packer.add(row[name][:size].reshape(-1, n), mesh, precision):
                row[name] = place | {"scalars": row[name][size:]}
        if np.allclose(row["weights"], _metric(row, degree), rtol=1e-13, atol=0):
            row["weights"] = None
    for orbit in _orbits_of_points(content):
        orbit["values"] = packer.add(orbit["values"], orbit["mesh"], tolerance) or orbit["values"]
    if packer.tables:
        content["packed"], content["residuals"] = packer.tables, as_planes(np.concatenate(packer.residuals))


def unpack(content: Record) -> None:
    tables, used = [], 0
    residuals = from_planes(content["residuals"]) if "packed" in content else np.empty(0)
    for table in content.get("packed", ()):
        mesh, nodes, quanta = table["mesh"], table["nodes"], table["quanta"]
        size = ((len(mesh) - 1) * (len(nodes) - 1) + 1) * len(quanta)
        if not 0 < size <= len(residuals) - used:
            raise ValueError("a packed orbit is cut short")
        tables.append(table_of(residuals[used : used + size], _times(mesh, nodes)) * quanta)
        used += size
    rows = list(_orbit_rows(content))
    places = [place for _, row in rows for place in (row["u"], row["tangent"]) if isinstance(place, dict)]
    require_room(sum(tables[place["table"]].nbytes for place in places), "its orbits")
    require_room(sum(8 * len(row["mesh"]) * branch["degree"] * len(row["signs"]) for branch, row in rows), "its orbits")
    for branch, row in rows:
        for name in "u", "tangent":
            if isinstance(row[name], dict):
                row[name] = np.append(tables[row[name]["table"]], row[name]["scalars"])
        if row["weights"] is None:
            row["weights"] = _metric(row, branch["degree"])
    for orbit in _orbits_of_points(content):
        if isinstance(orbit["values"], dict):
            orbit["values"] = tables[orbit["values"]["table"]]


def _orbit_rows(content: Record) -> Iterator[tuple[Record, Record]]:
    return ((branch, row) for branch in content["branches"] for row in branch["rows"] if "radau" in row)


def _orbits_of_points(content: Record) -> list[Record]:
    return [point["orbit"] for point in content["points"] if point["orbit"]]


def _times(mesh: Array, nodes: Array) -> Array:
    return np.append(mesh[:-1, None] + np.diff(mesh)[:, None] * nodes[:-1], mesh[-1])


def _metric(row: Record, degree: int) -> Array:
    """The root of each node's share of the period, over the size of each state; then 1 over that of each scalar."""
    if not 1 <= degree <= 20:
        raise ValueError(f"orbits are not of degree {degree}")
    n, quadrature = len(row["signs"]), scheme(degree).node_weights
    lengths = np.diff(row["mesh"])
    shares = np.append(np.outer(lengths, quadrature[:degree]), 0)
    shares[degree::degree] += lengths * quadrature[0]
    return np.append(np.sqrt(abs(shares))[:, None] / row["scale"][:n], 1 / row["scale"][n:])


class _Packer:
    def __init__(self) -> None:
        self.tables: list[Record] = []
        self.residuals: list[Array] = []
        self._positions: dict[tuple[bytes, bytes], int] = {}  # a special point has the orbit of its row

    def add(self, values: Array, mesh: Array, precision: float) -> Record | None:
        """The place of values (rows, n) on a mesh, or None if they must be kept as they are."""
        key = values.tobytes(), mesh.tobytes()
        if key not in self._positions:
            degree, rest = divmod(len(values) - 1, max(len(mesh) - 1, 1))
            if rest or degree < 2 or not np.isfinite(values).all():
                return None
            low, high = values.min(axis=0), values.max(axis=0)
            sizes = high - low
            if precision < DIRECTION:
                sizes = np.where(low * high >= 0, np.minimum(sizes, DEPTH * abs(values).min(axis=0)), sizes)
            allowed = np.where(values.any(axis=0), 2 * precision * sizes, 1.0)
            allowed = np.where(low == high, np.maximum(np.spacing(abs(high)), allowed), allowed)
            quanta = np.ldexp(0.5, np.frexp(allowed)[1])  # powers of 2, so that saving again rounds nothing further
            if not allowed.all() or (abs(values) > LARGEST * quanta).any():
                return None
            nodes = scheme(degree).nodes
            self.residuals.append(residuals_of(np.rint(values / quanta).astype(np.int64), _times(mesh, nodes)))
            self._positions[key] = len(self.tables)
            self.tables.append({"mesh": mesh, "nodes": nodes, "quanta": quanta})
        return {"table": self._positions[key]}
