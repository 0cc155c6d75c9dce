"""One solution on a branch, special or not, and how points are listed."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from continuation.arrays import Array
from continuation.kinds import Kind
from continuation.model.field import ROUNDING
from continuation.model.model import Model
from continuation.reports.plain import plain
from continuation.reports.tables import Headings, Row, Table, Tabular, from_rows, series_table
from continuation.reports.text import Block, Grid, as_html
from continuation.solutions.classes import by_class
from continuation.solutions.orbit import Orbit

FACTS = ("omega", "l1", "crossing_speed", "period", "saddle_quantity")
SHOWN_STATES = 6  # with more, a point shows its least and its greatest state
LOOPS = (Kind.HOM, Kind.HET, Kind.SNIC, Kind.NSS, Kind.NCH)


@dataclass(eq=False, repr=False, kw_only=True)
class Point(Tabular):
    """An equilibrium, or an orbit if `orbit` is set. What does not apply is None."""

    kind: Kind | None = None  # None for an ordinary solution
    model: Model
    parameters: dict[str, float]  # all of them
    state: dict[str, float]  # for a cycle a point on it; for HOM, HET and SNIC the equilibrium
    ranges: dict[str, tuple[float, float]]  # the free parameters of the branch that it lies on
    error: float = 0.0  # estimated absolute error in the first free parameter
    stable: bool | None = None  # None where stability was not computed
    detail: str = ""  # "supercritical", "pitchfork", an event's name, ...
    eigenvalues: Array | None = None
    omega: float | None = None
    l1: float | None = None
    criticality: str | None = None  # "supercritical", "subcritical" or "degenerate"
    crossing_speed: float | None = None  # d Re(eigenvalue) / d parameter
    coefficients: dict[str, float] = field(default_factory=dict)  # of the normal form
    period: float | None = None
    multipliers: Array | None = None  # by falling modulus, after the trivial one if there is one
    orbit: Orbit | None = None
    saddles: tuple[dict[str, float], ...] = ()
    saddle_quantity: float | None = None
    scales: Array | None = None  # typical size of each state
    tangent: Array | None = None  # of the branch, where another one crosses it; or a Hopf point's wave
    original: "Point | None" = None  # one that a symmetry takes to this one

    @property
    def symmetry_class(self) -> "Point":
        """The same for all points that a symmetry takes to each other."""
        point = self
        while point.original is not None:
            point = point.original
        return point

    def join_class(self, other: "Point") -> None:
        """Enter the other's class, with all of this one's."""
        if self.symmetry_class is not other.symmetry_class:
            self.symmetry_class.original = other.symmetry_class

    def to_dict(self) -> dict[str, Any]:
        """A summary for JSON, without what does not apply."""
        summary = {name: getattr(self, name) for name in ("kind", "parameters", "state", "error", "stable", "detail")}
        facts = {name: getattr(self, name) for name in (*FACTS, "criticality")}
        facts |= {"coefficients": self.coefficients or None, "saddles": self.saddles or None}
        for name in ("eigenvalues", "multipliers"):
            if (values := getattr(self, name)) is not None:
                facts[name] = np.asarray(values, dtype=complex)
        if (orbit := self.orbit) is not None:
            facts["minimum"] = dict(zip(orbit.states, orbit.samples.min(axis=0), strict=True))
            facts["maximum"] = dict(zip(orbit.states, orbit.samples.max(axis=0), strict=True))
        return plain(summary | {name: value for name, value in facts.items() if value is not None})

    def _tables(self) -> Mapping[str, Any]:
        tables = {"point": lambda: points_table(self.model, self.ranges, [self])}
        if (orbit := self.orbit) is not None:
            tables["orbit"] = lambda: series_table(self.model, orbit.t, orbit.samples)
        return tables

    def _repr_html_(self) -> str:
        return as_html([point_block([self], list(self.ranges))])

    @property
    def noun(self) -> str:
        at_rest = "fixed point" if self.model.discrete else "equilibrium"
        return str(self.kind or (at_rest if self.orbit is None else "cycle"))

    def __repr__(self) -> str:
        facts = [f"{parameter} = {self.parameters[parameter]:.10g}" for parameter in self.ranges]
        if self.period is not None:
            facts.append(f"period {self.period:.8g}")
        elif len(self.state) <= 6:
            facts += [f"{state} = {value:.6g}" for state, value in self.state.items()]
        if self.detail:
            facts.append(self.detail)
        if self.kind is None and self.stable is not None and self.detail != "neutral":
            facts.append("stable" if self.stable else "unstable")
        return f"<{self.noun}: {', '.join(facts)}>"


def point_row(point: Point, free: Iterable[str], own: Headings) -> Row:
    row: Row = {own("kind"): str(point.kind or "") or None}
    row |= {name: point.parameters[name] for name in free} | point.state
    row |= {own("error"): float(point.error), own("stable"): point.stable, own("detail"): point.detail or None}
    facts = {name: getattr(point, name) for name in FACTS}
    facts |= {f"coefficient_{name}": value for name, value in point.coefficients.items()}
    return row | {own(name): float(value) for name, value in facts.items() if value is not None}


def point_headings(model: Model, free: Iterable[str]) -> list[str]:
    """The columns that a table of points has even when it is empty."""
    own = Headings(model)
    return [own("kind"), *free, *model.states, own("error"), own("stable"), own("detail")]


def points_table(model: Model, free: Iterable[str], points: Sequence[Point]) -> Table:
    own = Headings(model)
    return from_rows([point_row(point, free, own) for point in points], point_headings(model, free))


def point_block(points: Sequence[Point], free: Sequence[str]) -> Block:
    if not points:
        return "No special points."
    states = list(points[0].state)
    states = states if len(states) <= SHOWN_STATES else ["least state", "greatest state"]
    classes = by_class(points)
    rows = [
        [
            point.noun,
            *(_parameter(point.parameters[name], _noise(point, name, free[0])) for name in free),
            *_states(point),
            f"{point.error:.0e}",
            *([str(len(copies))] if len(classes) < len(points) else []),
            _detail(point),
        ]
        for point, copies in classes.items()
    ]
    numbers = [*free, *states, "error", *(["copies"] if len(classes) < len(points) else [])]
    return Grid(["kind", *numbers, "detail"], "<" + ">" * len(numbers) + "<", rows)


def _noise(point: Point, name: str, first: str) -> float:
    """The size below which a parameter is shown as zero. Only the first has an error estimate."""
    return point.error if name == first else rounding_within(*point.ranges.get(name, (0, 0)))


def rounding_within(low: float, high: float) -> float:
    """The size below which a parameter with this range is zero."""
    return ROUNDING * (high - low) if low <= 0 <= high else 0


def is_zero(value: float, error: float) -> bool:
    """Whether a parameter is shown as such: within its error, and within the digits that are shown."""
    return abs(value) <= min(error, 1e-10)


def _parameter(value: float, error: float) -> str:
    if is_zero(value, error):
        return f"{0:.10f}"
    return f"{value:.10f}" if 1e-3 <= abs(value) < 1e4 else f"{value:.9e}"


def _states(point: Point) -> list[str]:
    """For a cycle, the range of each state."""
    cycle = point.orbit if point.kind not in LOOPS else None
    values = np.array([list(point.state.values())]) if cycle is None else cycle.samples
    if cycle is None and point.scales is not None:
        values[abs(values) < 1e-11 * point.scales] = 0  # rounding
    if values.shape[1] > SHOWN_STATES:
        return [f"{values.min():.6g}", f"{values.max():.6g}"]
    if cycle is None:
        return [f"{value + 0.0:.6g}" for value in values[0]]
    return [f"{low:.4g}..{high:.4g}" for low, high in zip(values.min(axis=0), values.max(axis=0), strict=True)]


def _detail(point: Point) -> str:
    words = [] if point.stable is not None and point.detail in ("stable", "unstable") else [point.detail]
    if point.criticality and point.criticality not in point.detail:
        words.append(point.criticality)
    if point.stable is not None and point.detail != "neutral" and "stable" not in "".join(words):
        words.append(("stable" if point.stable else "unstable") + (" loop" if point.kind in LOOPS else ""))
    numbers = {"omega": point.omega, "l1": point.l1, "period": point.period, "saddle quantity": point.saddle_quantity}
    words += [
        f"{name} = {value:.6g}"
        for name, value in (numbers | point.coefficients).items()
        if value is not None and np.isfinite(value)
    ]
    return ", ".join(filter(None, words))
