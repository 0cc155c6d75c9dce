"""A branch as users meet it, and how branches are listed."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from numbers import Integral, Real
from typing import Any

import numpy as np

from continuation.arrays import Array
from continuation.dynamics import dynamics_of
from continuation.errors import InputError, unknown_name
from continuation.kinds import Kind
from continuation.model.model import Model
from continuation.reports.plain import plain
from continuation.reports.tables import Headings, Table, Tabular
from continuation.reports.text import Grid, as_html
from continuation.results.rows import Rows
from continuation.results.stability import neutral_spans, reached_values
from continuation.saving.branches import branch_record, read_branch
from continuation.saving.points import Record
from continuation.solutions.classes import by_class
from continuation.solutions.point import Point, point_block, points_table, rounding_within
from continuation.solver.node import Node
from continuation.solver.path import Path


def unnamed_value(free: Iterable[str], values: tuple[Any, ...]) -> InputError:
    example = values[0] if values and isinstance(values[0], Real) else 1.5
    return InputError(f"give one parameter and its value, as in at({next(iter(free))}={example})")


class Branch(Tabular):
    """Rows are solutions in order along the branch; each special point is one of the rows.

    `branch[name]` is a parameter, a state, an expression of them, or an entry of `columns`. For orbits a state or an
    expression gives its maximum; `envelope` gives the minimum too. An expression may use the columns, and
    `mean(...)` and `amplitude(...)` over the orbit, as in "1000/period" and "amplitude(x)/mean(x)".
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.rows = Rows(path)
        self.kind = path.kind
        self.model = path.model
        self.ranges = path.ranges
        self.ends = path.ends

    def __reduce__(self) -> tuple[Any, ...]:
        """Machine code cannot be pickled, so a branch travels as it is saved."""
        points = self.points
        record = branch_record(self.path, self.model, {point: position for position, point in enumerate(points)})
        return _unpickled, (record, self.model, points, self.symmetry_class)

    def __len__(self) -> int:
        return len(self.path)

    @property
    def symmetry_class(self) -> object:
        """The same for all branches that a symmetry takes to each other."""
        return self.path.symmetry_class

    @property
    def complete(self) -> bool:
        """Whether both ends are natural ones."""
        return self.path.complete

    @property
    def special_rows(self) -> dict[int, Point]:
        return self.path.special_rows

    @property
    def points(self) -> list[Point]:
        """The special points, in order along the branch."""
        return self.path.points

    def find(self, kind: Kind | str) -> list[Point]:
        return self.path.find(kind)

    @property
    def has_stability(self) -> bool:
        """False on a curve of bifurcations, and for a plain f(x, p) = 0."""
        return self.rows.has_stability

    @cached_property
    def stable(self) -> Array:
        """True where the solution is known to attract; never at a bifurcation, or where stability is not computed."""
        return np.array([node.stable for node in self.path.nodes], dtype=bool)

    @property
    def columns(self) -> dict[str, Array]:
        """The free parameters, then what this kind of branch adds: "period", "omega", "l1", "saddle_quantity"."""
        return self.rows.columns

    def envelope(self, expression: str) -> tuple[Array, Array]:
        """The minimum and maximum of an expression over each row's orbit; equal for equilibria."""
        return self.rows.envelope(expression)

    def __getitem__(self, name: str) -> Array:
        if not isinstance(name, str):
            example = f"branch[{self.model.states[0]!r}]"
            raise InputError(f"a branch is indexed by name, as in {example}; for one row, use branch.solution(row)")
        own_name = name in self.model.states or (name in self.model.parameters and name not in self.ranges)
        if not own_name and name in self.columns:
            return self.columns[name]
        return self.envelope(name)[1]

    @property
    def _restored(self) -> list[Node]:
        with self.path.system.field.lock:
            return list(map(self.path.system.restore, self.path.nodes))

    @cached_property
    def eigenvalues(self) -> Array:
        """(rows, n): on a branch of equilibria, each column follows one eigenvalue."""
        return self.path.system.eigenvalues(self._restored)

    @cached_property
    def routh_hurwitz(self) -> Array:
        """(rows, n): a_1 ... a_n of the characteristic polynomial L^n + a_1 L^(n-1) + ... + a_n."""
        return self.path.system.characteristic(self._restored)

    def solution(self, row: int) -> Point:
        """One row in full, with its eigenvalues, or its orbit and multipliers."""
        if not isinstance(row, Integral) or not -len(self) <= row < len(self):
            raise InputError(f"this branch has rows 0 to {len(self) - 1}, not {row!r}; see also branch.at")
        return self.path.described(self.path.nodes[row])

    def at(self, *unnamed: float, **where: float) -> list[Point]:
        """Every solution on the branch at one value of a free parameter, solved exactly there."""
        if unnamed or len(where) != 1:
            raise unnamed_value(self.ranges, unnamed)
        ((name, value),) = where.items()
        if name not in self.ranges:
            raise InputError(unknown_name("free parameter", name, self.ranges))
        if not isinstance(value, Real) or not math.isfinite(value):
            raise InputError(f"{name} must be a finite number, not {value!r}")
        return self.path.solutions_at(name, float(value))

    def to_dict(self) -> dict[str, Any]:
        """A summary for JSON: the extent, the ends and the special points."""
        return plain(branch_outline(self)) | {"points": [point.to_dict() for point in self.points]}

    def _tables(self) -> Mapping[str, Any]:
        return {
            "solutions": lambda: branch_table(self),
            "points": lambda: points_table(self.model, self.ranges, self.points),
        }

    def _repr_html_(self) -> str:
        return as_html([branch_grid([self], list(self.ranges)), point_block(self.points, list(self.ranges))])

    def __repr__(self) -> str:
        kinds = " ".join(str(point.kind) for point in self.points) or "none"
        title = self.kind if self.kind in ("equilibria", "cycles") else f"{self.kind} points"
        return f"<Branch of {title}: {len(self)} rows; special points: {kinds}; ends: {self.ends[0]}, {self.ends[1]}>"


def _unpickled(record: Record, model: Model, points: Sequence[Point], symmetry_class: object = None) -> Branch:
    path = read_branch(record, model, points)
    path.symmetry_class = symmetry_class or path.symmetry_class
    return Branch(path)


def branch_outline(branch: Branch) -> dict[str, Any]:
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


def branch_table(branch: Branch) -> Table:
    own, states, special = Headings(branch.model), branch.model.states, branch.special_rows
    samples = branch.rows.samples
    highs = np.reshape([rows.max(axis=0) for rows in samples], (-1, len(states))).T.tolist()
    table: Table = {own("kind"): [str(special[row].kind) if row in special else None for row in range(len(branch))]}
    table |= {name: branch.columns[name].tolist() for name in branch.ranges}
    table |= zip(states, highs, strict=True)
    if any(len(rows) > 1 for rows in samples):
        lows = np.array([rows.min(axis=0) for rows in samples]).T.tolist()
        for name, low, high in zip(states, lows, highs, strict=True):
            table |= {own(f"{name}_min"): low, own(f"{name}_max"): high}
    if branch.has_stability:
        table[own("stable")] = branch.stable.tolist()
    return table | {own(name): column.tolist() for name, column in branch.path.added_columns.items()}


def branches_table(model: Model, branches: Sequence[Branch]) -> Table:
    own = Headings(model)
    parts: list[Table] = []
    for number, branch in enumerate(branches):
        labels = {own("branch"): number, own("branch_kind"): str(branch.kind)}
        parts.append({name: [label] * len(branch) for name, label in labels.items()} | branch_table(branch))
    table: Table = {name: [] for part in parts for name in part}
    for branch, part in zip(branches, parts, strict=True):
        for name, column in table.items():
            column += part.get(name, [None] * len(branch))
    return table


def branch_grid(branches: Sequence[Branch], free: Sequence[str]) -> Grid:
    classes = by_class(branches)
    rows = [
        [
            str(number),
            _title(branch),
            *(_extent(branch, name) for name in free),
            str(len(classes[branch])) if len(classes) < len(branches) else "",
            _stability(branch),
            " ".join(_counted(branch)),
            "; ".join(
                f"{end.reason} ({end.detail})" if end.detail else end.reason for end in dict.fromkeys(branch.ends)
            ),
        ]
        for number, branch in enumerate(branches)
        if branch in classes
    ]
    header = ["branch", "of", *free, "copies", "stability", "points", "ends"]
    used = [i for i in range(len(header)) if any(row[i] for row in rows)]
    return Grid([header[i] for i in used], "<" * len(used), [[row[i] for i in used] for row in rows])


def _title(branch: Branch) -> str:
    title = branch.kind if branch.kind in ("equilibria", "cycles") else f"{branch.kind} curve"
    if branch.path.is_vertical:
        title = f"a continuum of {title}"
    if dynamics_of(branch.model).is_iterated and len(branch) and "period" in branch.path.added_columns:
        return f"{title}, period {branch.path.added_columns['period'][0]:g}"
    return title


def _extent(branch: Branch, name: str) -> str:
    if not len(branch):
        return ""
    values = reached_values(branch.path) if len(branch.ranges) == 1 else branch[name]
    values = np.where(abs(values) <= rounding_within(*branch.ranges[name]), 0, values)
    if branch.path.is_vertical:
        return f"{min(values, key=abs):.6g}"
    return f"{values.min():.6g}..{values.max():.6g}"


def _stability(branch: Branch) -> str:
    """Beside a bifurcation a few solutions are neutral to within rounding, which is not worth a word."""
    ordinary = [node for node in branch.path.nodes if node.point is None]
    if not branch.has_stability or not ordinary:
        return ""
    clear = [node.stable for node in ordinary if not node.neutral]
    if not clear or (branch.kind == "cycles" and branch.path.is_vertical):
        return "neutral"
    if neutral_spans(branch.path):
        return "partly stable" if any(clear) else "partly neutral"
    return "stable" if all(clear) else "partly stable" if any(clear) else "unstable"


def _counted(branch: Branch) -> list[str]:
    kinds = [str(point.kind) for point in branch.points]
    return kinds if len(kinds) <= 8 else [f"{kinds.count(kind)}×{kind}" for kind in dict.fromkeys(kinds)]
