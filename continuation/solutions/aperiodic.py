"""An attractor that is neither an equilibrium nor a cycle."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from continuation.arrays import Array
from continuation.formulas.expressions import TIME
from continuation.model.model import Model
from continuation.reports.plain import plain
from continuation.reports.text import Grid


@dataclass(eq=False, repr=False, kw_only=True)
class Aperiodic:
    """A torus or chaos, known from a simulation at one set of parameter values."""

    kind: str  # "torus" or "chaos"
    model: Model
    parameters: dict[str, float]
    exponents: Array  # the leading Lyapunov exponents, per unit of time
    t: Array  # (rows,) a stretch of the simulation
    samples: Array  # (rows, n) the states then

    stable = True
    period = None

    @property
    def state(self) -> dict[str, float]:
        """A state on it, from which to simulate."""
        return dict(zip(self.model.states, self.samples[-1].tolist(), strict=True))

    def __getitem__(self, expression: str) -> Array:
        states = dict(zip(self.model.states, self.samples.T, strict=True))
        return np.broadcast_to(self.model.evaluate(expression, {TIME: self.t} | self.parameters | states), len(self.t))

    def peaks(self, expression: str) -> Array:
        """Its successive maxima, each from the parabola through three samples."""
        y, t = self[expression], self.t
        rows = 1 + np.flatnonzero((y[1:-1] > y[:-2]) & (y[1:-1] >= y[2:]))
        before, after = t[rows] - t[rows - 1], t[rows + 1] - t[rows]
        rise, fall = (y[rows] - y[rows - 1]) / before, (y[rows] - y[rows + 1]) / after
        slope, bend = (rise * after - fall * before) / (before + after), (rise + fall) / (before + after)
        return y[rows] + slope**2 / (4 * bend)

    def to_dict(self) -> dict[str, Any]:
        """A summary for JSON."""
        summary = {name: getattr(self, name) for name in ("kind", "parameters", "state", "exponents")}
        for name, values in ("minimum", self.samples.min(axis=0)), ("maximum", self.samples.max(axis=0)):
            summary[name] = dict(zip(self.model.states, values, strict=True))
        return plain(summary)

    def __repr__(self) -> str:
        return f"<{self.kind}: Lyapunov exponents {_listed(self)}>"


def _listed(attractor: Aperiodic) -> str:
    """To the digits that a short run deserves: one of them is zero, so that shows their error."""
    exponents, kind = attractor.exponents, attractor.kind
    if attractor.model.discrete:  # none need be zero; a direction that a map annihilates has no finite one
        unit, exponents = (
            0.01 if exponents[0] > 0.05 else 0.001,
            np.append(exponents[0] * (kind == "chaos"), exponents[1:]),
        )
        return ", ".join(f"{unit * round(value / unit) + 0.0:.3g}" if value > -30 else "-inf" for value in exponents)
    if attractor.model.depends_on_time:  # no exponent belongs to the direction of time
        return ", ".join(
            "0" if kind == "torus" and not rank else f"{value:.2g}" for rank, value in enumerate(exponents)
        )
    unit = 10.0 ** np.ceil(np.log10(max(3 * abs(exponents).min(), 0.01 * exponents[0], 1e-300)))
    unit = (
        min(unit, 10.0 ** np.floor(np.log10(exponents[0])))
        if kind == "chaos"
        else 10.0 ** np.ceil(np.log10(3 * abs(exponents[:2]).max() + 1e-300))
    )
    return ", ".join(f"{unit * round(value / unit) + 0.0:.3g}" for value in exponents.tolist())


def aperiodic_grid(attractors: Sequence[Aperiodic], name: str) -> Grid:
    """One row for each kind, since a simulation knows nothing of the values between those that it tried."""
    rows = []
    for kind in dict.fromkeys(each.kind for each in attractors):
        found = [each for each in attractors if each.kind == kind]
        values = [f"{value:.6g}" for value in sorted({each.parameters[name] for each in found})]
        where = ", ".join(values) if len(values) <= 4 else f"{len(values)} values from {values[0]} to {values[-1]}"
        rows.append([kind, where, _listed(max(found, key=lambda each: each.exponents[0]))])
    return Grid(["attractor", f"seen at {name}", "Lyapunov exponents, where largest"], "<<<", rows)
