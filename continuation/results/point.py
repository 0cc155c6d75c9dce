"""One solution on a branch, special or not."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from continuation.model.model import Model
from continuation.native import Array
from continuation.results.kinds import Kind
from continuation.results.orbit import Orbit
from continuation.results.summaries import point_summary
from continuation.results.tables import Tabular, points_table, series_table
from continuation.results.text import as_html, point_block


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
    multipliers: Array | None = None  # the trivial one first, then by falling modulus
    orbit: Orbit | None = None
    saddles: tuple[dict[str, float], ...] = ()
    saddle_quantity: float | None = None
    _scales: Array | None = None  # typical size of each state
    _tangent: Array | None = None  # of the branch, where another one crosses it

    def to_dict(self) -> dict[str, Any]:
        """A summary for JSON, without what does not apply."""
        return point_summary(self)

    def _tables(self) -> Mapping[str, Any]:
        tables = {"point": lambda: points_table(self.model, self.ranges, [self])}
        if (orbit := self.orbit) is not None:
            tables["orbit"] = lambda: series_table(self.model, orbit.t, orbit.samples)
        return tables

    def _repr_html_(self) -> str:
        return as_html([point_block([self], list(self.ranges))])

    def __repr__(self) -> str:
        name = self.kind or ("equilibrium" if self.orbit is None else "cycle")
        facts = [f"{parameter} = {self.parameters[parameter]:.10g}" for parameter in self.ranges]
        if self.period is not None:
            facts.append(f"period {self.period:.8g}")
        elif len(self.state) <= 6:
            facts += [f"{state} = {value:.6g}" for state, value in self.state.items()]
        if self.detail:
            facts.append(self.detail)
        elif self.kind is None and self.stable is not None:
            facts.append("stable" if self.stable else "unstable")
        return f"<{name}: {', '.join(facts)}>"
