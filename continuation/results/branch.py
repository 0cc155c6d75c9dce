"""A branch: the solutions that one run of the loop passed through."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from numbers import Integral, Real
from typing import Any

import numpy as np

from continuation.errors import InputError, unknown_name
from continuation.native import Array
from continuation.results.kinds import End, Kind, Stop, parse_kind
from continuation.results.point import Point
from continuation.results.summaries import branch_summary
from continuation.results.tables import Tabular, branch_table, points_table
from continuation.results.text import as_html, branch_grid, point_block
from continuation.solver.lookup import solve_at
from continuation.solver.node import Node
from continuation.solver.system import System


class Branch(Tabular):
    """Rows are solutions in order along the branch; each special point is one of the rows.

    `branch[name]` is a parameter, a state, an expression of them, or an entry of `columns`. For orbits a state or an
    expression gives its maximum; `envelope` gives the minimum too.
    """

    def __init__(self, system: System, nodes: Sequence[Node], ends: tuple[End, End]) -> None:
        self._system = system
        self._nodes = list(nodes)
        self.kind = system.kind
        self.model = system.field.model
        self.ranges = system.field.ranges
        self.ends = ends

    def __len__(self) -> int:
        return len(self._nodes)

    @property
    def complete(self) -> bool:
        return all(end.complete for end in self.ends)

    @property
    def special_rows(self) -> dict[int, Point]:
        return {row: node.point for row, node in enumerate(self._nodes) if node.point is not None}

    @property
    def points(self) -> list[Point]:
        return list(dict.fromkeys(self.special_rows.values()))

    def find(self, kind: Kind | str) -> list[Point]:
        wanted = parse_kind(kind)
        return [point for point in self.points if point.kind == wanted]

    @property
    def has_stability(self) -> bool:
        """False on a curve of bifurcations, and for a plain f(x, p) = 0."""
        return self.model.dynamic and self.kind in ("equilibria", "cycles")

    @cached_property
    def stable(self) -> Array:
        """True where the solution is known to attract; never at a bifurcation, or where stability is not computed."""
        return np.array([node.stable for node in self._nodes], dtype=bool)

    @cached_property
    def columns(self) -> dict[str, Array]:
        """The free parameters, then what this kind of branch adds: "period", "omega", "l1", "saddle_quantity"."""
        parameters = np.array([node.u[-len(self.ranges) :] for node in self._nodes]).reshape(-1, len(self.ranges))
        free = dict(zip(self.ranges, parameters.T, strict=True))
        return free | {name: column for name, column in self._added_columns.items() if name not in free}

    @cached_property
    def _added_columns(self) -> dict[str, Array]:
        return self._system.columns(self._nodes)

    def envelope(self, expression: str) -> tuple[Array, Array]:
        """The minimum and maximum of an expression over each row's orbit; equal for equilibria."""
        if not self._nodes:
            return np.empty(0), np.empty(0)
        counts = [len(samples) for samples in self._samples]
        states = np.concatenate(self._samples)
        if expression in self.model.states:
            values = states[:, self.model.states.index(expression)]
        else:
            named = dict(zip(self.model.states, states.T, strict=True))
            named |= {name: np.repeat(self.columns[name], counts) for name in self.ranges}
            values = np.broadcast_to(self.model.evaluate(expression, named), len(states))
        starts = np.cumsum([0, *counts[:-1]])
        return np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)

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

    def _described(self, node: Node) -> Point:
        return node.point or self._system.describe(self._system.restore(node))

    def at(self, **where: float) -> list[Point]:
        """Every solution on the branch at one value of a free parameter, solved exactly there."""
        if len(where) != 1:
            raise InputError(f"give one parameter and its value, as in at({next(iter(self.ranges))}=1.5)")
        ((name, value),) = where.items()
        if name not in self.ranges:
            raise InputError(unknown_name("free parameter", name, self.ranges))
        if not isinstance(value, Real) or not math.isfinite(value):
            raise InputError(f"{name} must be a finite number, not {value!r}")
        index = list(self.ranges).index(name) - len(self.ranges)
        nodes = solve_at(self._system, self._nodes, index, float(value), closed=self.ends[1].reason == Stop.CLOSED_LOOP)
        return list(map(self._described, nodes))

    def to_dict(self) -> dict[str, Any]:
        """A summary for JSON: the extent, the ends and the special points."""
        return branch_summary(self)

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


def early_ends(branches: Iterable[Branch]) -> list[str]:
    """A note for each end that is not a natural one."""
    return [
        f"a branch of {branch.kind} stopped early: {end}"
        for branch in branches
        for end in dict.fromkeys(branch.ends)
        if not end.complete
    ]
