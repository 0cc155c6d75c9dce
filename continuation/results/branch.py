"""A branch as users meet it, and how branches are listed."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from numbers import Integral, Real
from typing import Any, Self

import numpy as np

from continuation.arrays import Array
from continuation.errors import InputError, unknown_name
from continuation.formulas.expressions import TIME
from continuation.model.model import Model
from continuation.reports.plain import plain
from continuation.reports.tables import Headings, Table, Tabular
from continuation.reports.text import Grid, as_html
from continuation.results.measures import Term, measured, time_average
from continuation.results.stability import stable_steps
from continuation.saving.branches import branch_record, read_branch
from continuation.saving.points import Record
from continuation.solutions.classes import by_class
from continuation.solutions.point import Point, point_block, points_table, rounding_within
from continuation.solver.node import Node
from continuation.solver.path import Path


def unnamed_value(free: Iterable[str], values: tuple[Any, ...]) -> InputError:
    example = values[0] if values and isinstance(values[0], Real) else 1.5
    return InputError(f"give one parameter and its value, as in at({next(iter(free))}={example})")


class Branch(Path, Tabular):
    """Rows are solutions in order along the branch; each special point is one of the rows.

    `branch[name]` is a parameter, a state, an expression of them, or an entry of `columns`. For orbits a state or an
    expression gives its maximum; `envelope` gives the minimum too. An expression may use the columns, and
    `mean(...)` and `amplitude(...)` over the orbit, as in "1000/period" and "amplitude(x)/mean(x)".
    """

    @classmethod
    def _of(cls, path: Path) -> Self:
        branch = object.__new__(cls)
        vars(branch).update(vars(path))
        return branch

    def __reduce__(self) -> tuple[Any, ...]:
        """Machine code cannot be pickled, so a branch travels as it is saved."""
        points = self.points
        record = branch_record(self, self.model, {point: position for position, point in enumerate(points)})
        return _unpickled, (record, self.model, points, self._class)

    @property
    def has_stability(self) -> bool:
        """False on a curve of bifurcations, and for a plain f(x, p) = 0."""
        return self.model.dynamic and self.kind in ("equilibria", "cycles")

    @cached_property
    def stable(self) -> Array:
        """True where the solution is known to attract; never at a bifurcation, or where stability is not computed."""
        return np.array([node.stable for node in self._nodes], dtype=bool)

    @cached_property
    def _stable_steps(self) -> list[bool | None]:
        return stable_steps(self) if self.has_stability else []

    @cached_property
    def columns(self) -> dict[str, Array]:
        """The free parameters, then what this kind of branch adds: "period", "omega", "l1", "saddle_quantity"."""
        parameters = np.array([node.u[-len(self.ranges) :] for node in self._nodes]).reshape(-1, len(self.ranges))
        free = dict(zip(self.ranges, parameters.T, strict=True))
        return free | {name: column for name, column in self._added_columns.items() if name not in free}

    def envelope(self, expression: str) -> tuple[Array, Array]:
        """The minimum and maximum of an expression over each row's orbit; equal for equilibria."""
        if not self._nodes:
            return np.empty(0), np.empty(0)
        values, starts = self._sampled(expression), np.cumsum([0, *self._counts[:-1]])
        return np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)

    @property
    def _counts(self) -> list[int]:
        return [len(samples) for samples in self._samples]

    def _sampled(self, expression: str) -> Array:
        """At the samples of all rows, one row after another."""
        if whole := measured(self.model, expression):
            return whole.evaluate(self._term)
        if expression in self.model.states:
            index = self.model.states.index(expression)
            return np.concatenate([samples[:, index] for samples in self._samples])
        states = np.concatenate(self._samples)
        named = dict(zip(self.model.states, states.T, strict=True))
        named |= {name: np.repeat(self.columns[name], self._counts) for name in self.ranges}
        if self.model.depends_on_time:
            named[TIME] = np.concatenate([self._system.orbit(node).t for node in self._nodes])
        return np.broadcast_to(self.model.evaluate(expression, named), len(states))

    def _term(self, term: Term) -> Array:
        if term.kind == "name":
            return self._sampled(term.text)
        if term.kind == "column":
            if term.text not in self.columns:
                raise InputError(f"this branch has no {term.text!r}; its columns are {', '.join(self.columns)}")
            return np.repeat(self.columns[term.text], self._counts)
        if term.kind == "amplitude":
            low, high = self.envelope(term.text)
            return np.repeat((high - low) / 2, self._counts)
        rows = np.split(self._sampled(term.text), np.cumsum(self._counts[:-1]))
        return np.repeat(list(map(self._mean, self._nodes, self._samples, rows)), self._counts)

    def _mean(self, node: Node, states: Array, values: Array) -> float:
        """Over time. An orbit of infinite period spends it all at rest; the shares of several saddles are unknown."""
        if self.model.discrete or values.min() == values.max():
            return float(values.mean())
        times = self._system.orbit(node).t
        if self.kind == "HET" or (node.point and len(node.point.saddles) > 1):
            return math.nan
        if self.kind == "HOM" or (node.point and node.point.period == math.inf):
            speeds = abs(np.diff(states, axis=0) / (np.ptp(states, axis=0) + 1e-300)).max(axis=1) / np.diff(times)
            return float(values[speeds.argmin()])
        return time_average(values, times)

    @cached_property
    def _samples(self) -> list[Array]:
        return [self._system.samples(node) for node in self._nodes]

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
        with self._system.field.lock:
            return list(map(self._system.restore, self._nodes))

    @cached_property
    def eigenvalues(self) -> Array:
        """(rows, n): on a branch of equilibria, each column follows one eigenvalue."""
        return self._system.eigenvalues(self._restored)

    @cached_property
    def routh_hurwitz(self) -> Array:
        """(rows, n): a_1 ... a_n of the characteristic polynomial L^n + a_1 L^(n-1) + ... + a_n."""
        return self._system.characteristic(self._restored)

    def solution(self, row: int) -> Point:
        """One row in full, with its eigenvalues, or its orbit and multipliers."""
        if not isinstance(row, Integral) or not -len(self) <= row < len(self):
            raise InputError(f"this branch has rows 0 to {len(self) - 1}, not {row!r}; see also branch.at")
        return self._described(self._nodes[row])

    def at(self, *unnamed: float, **where: float) -> list[Point]:
        """Every solution on the branch at one value of a free parameter, solved exactly there."""
        if unnamed or len(where) != 1:
            raise unnamed_value(self.ranges, unnamed)
        ((name, value),) = where.items()
        if name not in self.ranges:
            raise InputError(unknown_name("free parameter", name, self.ranges))
        if not isinstance(value, Real) or not math.isfinite(value):
            raise InputError(f"{name} must be a finite number, not {value!r}")
        return self._at(name, float(value))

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
    branch = Branch._of(read_branch(record, model, points))
    branch._class = symmetry_class or branch._class
    return branch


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
    samples = branch._samples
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
    return table | {own(name): column.tolist() for name, column in branch._added_columns.items()}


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
    if branch.model.discrete and len(branch) and "period" in branch._added_columns:
        return f"{title}, period {branch._added_columns['period'][0]:g}"
    return title


def _extent(branch: Branch, name: str) -> str:
    values = np.where(abs(branch[name]) <= rounding_within(*branch.ranges[name]), 0, branch[name])
    return f"{values.min():.6g}..{values.max():.6g}" if len(branch) else ""


def _stability(branch: Branch) -> str:
    ordinary = np.delete(branch.stable, list(branch.special_rows))
    if not branch.has_stability or not len(ordinary):
        return ""
    return "stable" if ordinary.all() else "partly stable" if ordinary.any() else "unstable"


def _counted(branch: Branch) -> list[str]:
    kinds = [str(point.kind) for point in branch.points]
    return kinds if len(kinds) <= 8 else [f"{kinds.count(kind)}×{kind}" for kind in dict.fromkeys(kinds)]
