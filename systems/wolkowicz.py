"""Wolkowicz 1988: a Gause predator-prey model in which the prey defends itself in groups.

    x' = x g(x, K) - y p(x) = p(x) (F(x, K) - y)        F = x g / p is the prey isocline
    y' = y (q(x) - s)

λ < μ are the roots of q(x) = s.
"""

import math
import re
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from continuation.solver.roots import find_root

from continuation import Diagram, InputError, Kind, Model, Point, Stop
from continuation.arrays import EPS, Array
from systems.base import Preset, State, System, Values, add_detail, symbols
from systems.domain import NON_NEGATIVE, POSITIVE

EXAMPLE = {"g": "r*(1 - x/K)", "p": "m*x/(a*x**2 + b*x + 1)", "q": "c*p"}  # Appendix B
PREY_DENSITIES = np.geomspace(1e-12, 1e12, 1201)  # where the peak of q is sought, in any units

SHAPES = {
    "a": "rises to one maximum",
    "b": "starts level, then rises to one maximum",
    "c": "starts level, then falls",
    "d": "falls to a minimum, then rises to a maximum",
    "e": "falls everywhere",
    "f": "falls, with one level inflection",
}


class Wolkowicz(System):
    """`g`, `p` and `q` are text in x and the parameters, and q may use p. `parameters` adds or changes defaults."""

    name = "wolkowicz"
    title = "Predator and prey with group defence"
    citation = (
        "G. S. K. Wolkowicz (1988), Bifurcation analysis of a predator-prey system involving group defence, "
        "SIAM J. Appl. Math. 48(3), 592-606"
    )
    equations = {"x": "x*g - y*p", "y": "y*(q - s)"}
    define = EXAMPLE
    parameters = {"K": 1.9, "s": 0.3, "r": 1, "m": 1, "a": 1, "b": 1, "c": 1}
    vary = ("K", (0.1, 4))
    plane = ("s", (0.15, 0.5))
    y = "x"
    positive = True
    labels = symbols(*equations, *parameters)
    domain = dict.fromkeys("Ksrmc", POSITIVE) | {"a": NON_NEGATIVE}
    presets = {
        "hopf-first": Preset("λ, H, μ, HOM: stable cycles end in a stable loop (the default)"),
        "exchange-first": Preset("λ, μ, H, HOM", {"s": 0.33}),
        "semistable-orbit": Preset("λ, LPC, H, μ, HOM: a subcritical Hopf point", {"b": 0.1, "s": 0.31}),
        "hopf-at-minimum": Preset("λ, H, μ, HOM, with H at a minimum of the isocline", {"b": 0.1, "s": 0.35}),
        "unstable-homoclinic": Preset(
            "λ, μ, HOM, H; b < 0 is outside the paper's assumptions", {"b": -1.5, "s": 1.9}, plane=("s", (1, 2.2))
        ),
        "no-group-defence": Preset(
            "λ, LPC, H: a subcritical Hopf point with Holling II p and sigmoidal q",
            {"s": 0.1},
            define={"p": "m*x/(b*x + 1)", "q": "c*x**4/(x**4 + 1)"},
            plane=("s", (0.05, 0.5)),
        ),
    }

    def __init__(
        self,
        preset: str | None = None,
        *,
        g: str | None = None,
        p: str | None = None,
        q: str | None = None,
        parameters: Values | None = None,
    ) -> None:
        super().__init__(preset)
        self.define = {**self.define, **{name: text for name, text in (("g", g), ("p", p), ("q", q)) if text}}
        used = {"K", "s", *re.findall(r"[^\W\d]\w*", " ".join(self.define.values()))}
        self.parameters = {name: value for name, value in self.parameters.items() if name in used} | {
            **(parameters or {})
        }
        if g or p or q:  # the user's own letters may mean anything
            self.domain = dict.fromkeys("Ks", POSITIVE)

    def check(self, values: Values) -> None:
        if self.define["p"] == EXAMPLE["p"]:
            a, b = values["a"], values["b"]
            if a < 0 or (b < 0 and b * b >= 4 * a):
                raise InputError(f"with a = {a:g} and b = {b:g}, p(x) has a pole at some x > 0; keep b above -2√a")

    @cached_property
    def _functions(self) -> Model:
        """F, p and q as the rates of a model, for their exact derivatives."""
        rates = {"x": "x*g/p", "response_p": "p", "conversion_q": "q"}
        return Model(rates, parameters=self.parameters, define=self.define)

    def _derivative(self, order: int, x: float | Array, values: Values) -> Array:
        """(...) -> (3, ...): that derivative in x of F, p and q."""
        rest = [0, 0, *(values[name] for name in self.parameters), *[1, 0, 0] * order]
        inputs = np.empty((*np.shape(x), 1 + len(rest)))
        inputs[..., 0], inputs[..., 1:] = x, rest
        return self._functions.equations.form(order)(inputs).T

    def isocline(self, x: float | Array, /, **parameters: float) -> Array:
        """F(x, K)"""
        return self._derivative(0, x, self.values(parameters))[0]

    def break_even(self, /, **parameters: float) -> tuple[float | None, float | None]:
        """λ and μ, for a q that rises and may then fall. A root that does not exist is None."""
        values = self.values(parameters)

        def growth(x: float | Array) -> Array:
            return self._derivative(0, x, values)[2] - values["s"]

        def slope(x: float) -> float:
            return self._derivative(1, x, values)[2]

        x = PREY_DENSITIES[np.isfinite(growth(PREY_DENSITIES))]
        peak = int(np.argmax(growth(x))) if len(x) else 0
        if 0 < peak < len(x) - 1 and slope(x[peak - 1]) > 0 > slope(x[peak + 1]):
            x[peak] = _root(slope, x[peak - 1], x[peak + 1])  # so that close roots are told apart
        change = np.diff((growth(x) > 0).astype(int))

        def root(cells: Array) -> float | None:
            return _root(growth, x[cells[0]], x[cells[0] + 1]) if len(cells) else None

        return root(np.flatnonzero(change > 0)), root(np.flatnonzero(change < 0))

    def closed_forms(self, values: Values) -> dict[str, State]:
        found = {"extinction": {"x": 0.0, "y": 0.0}, "prey only": {"x": values["K"], "y": 0.0}}
        lam, mu = self.break_even(**values)
        for name, x in (("saddle", mu), ("coexistence", lam)):
            if x is not None and (y := float(self.isocline(x, **values))) > 0:
                found[name] = {"x": x, "y": y}
        return found

    def w(self, hopf: Point) -> float:
        """Eq. 4.3 at a Hopf point. Negative: stable cycles for K above it. Positive: unstable cycles for K below it."""
        f, p, q = np.transpose([self._derivative(order, hopf.state["x"], hopf.parameters) for order in range(4)])
        return float(-p[0] * f[2] * q[2] / q[1] + p[0] * f[3] + 2 * p[1] * f[2])

    def saddle_trace(self, /, **parameters: float) -> float:
        """p(μ) F_x(μ, K). A loop homoclinic to the saddle is stable if this is negative."""
        values = self.values(parameters)
        _, mu = self.break_even(**values)
        if mu is None:
            raise InputError("q(x) = s has no second root μ at these parameters, so there is no saddle")
        return float(self._derivative(0, mu, values)[1] * self._derivative(1, mu, values)[0])

    def isocline_shape(self, /, **parameters: float) -> str:
        """The letter of the isocline's shape in the paper's Fig. 1; a key of SHAPES."""
        if not self._has_example_isocline:
            raise InputError("the shapes (a) to (f) are defined only for the g and p of the paper's example")
        values = self.values(parameters)
        capacity, a, b = values["K"], values["a"], values["b"]
        # F_x has the sign of -3a x² + 2(aK - b) x + Kb - 1, whose discriminant is 4a(Q - 3)
        if math.isclose(capacity * b, 1, rel_tol=1e-12):
            return "b" if a * capacity > b else "c"
        if capacity * b > 1:
            return "a"
        if a * capacity <= b or a == 0:
            return "e"
        big_q = b * capacity + a * capacity**2 + b**2 / a
        return "f" if math.isclose(big_q, 3, rel_tol=1e-12) else "d" if big_q > 3 else "e"

    @property
    def _has_example_isocline(self) -> bool:
        return all(self.define[name] == EXAMPLE[name] for name in "gp")

    def annotate(self, point: Point) -> None:
        if point.kind in (Kind.H, Kind.GH):
            point.coefficients["w"] = self.w(point)
        elif point.kind == Kind.HOM:
            point.coefficients["p F_x"] = self.saddle_trace(**point.parameters)
        elif point.kind == Kind.BP and math.isclose(point.state["x"], point.parameters["K"], rel_tol=1e-6):
            rising = self._derivative(1, point.state["x"], point.parameters)[2] > 0
            add_detail(point, "K = λ, the predator invades" if rising else "K = μ, the prey alone is stable beyond")

    def report(self, diagram: Diagram) -> list[str]:
        lines = []
        if list(diagram.ranges) == ["K"]:
            roots = zip("λμ", self.break_even(**diagram.model.parameters), strict=True)
            lines.append("q(x) = s: " + ", ".join(f"{n} = {x:.10g}" if x else f"no root {n}" for n, x in roots))
        name = next(iter(diagram.ranges))
        for hopf in diagram.find(Kind.H) if self._has_example_isocline else ():
            shape, place = self.isocline_shape(**hopf.parameters), hopf.parameters[name]
            lines.append(f"At the Hopf point {name} = {place:.6g} the isocline has shape ({shape}): it {SHAPES[shape]}")
        if (threshold := extinction_threshold(diagram)) is not None:
            lines.append(
                f"Extinction threshold: above K = {threshold:.10g} the predator dies out from almost any start"
            )
        return lines


def extinction_threshold(diagram: Diagram) -> float | None:
    """The K at which the last attractor with predators is lost, if a complete diagram in K shows it."""
    # cycles that leave the range may turn there and come back as attractors
    ends = {end.reason for branch in diagram.branches if branch.kind == "cycles" for end in branch.ends}
    if list(diagram.ranges) != ["K"] or not diagram.complete or ends != {Stop.SPECIAL_POINT, Stop.HOMOCLINIC}:
        return None
    absent = 1e-9 * max(branch["y"].max() for branch in diagram.branches)
    limits = []
    for branch in diagram.branches:
        attracts = branch.stable & (branch["y"] > absent)
        if (attracts & (branch["K"] >= diagram.ranges["K"][1])).any():
            return None
        beside = np.convolve(attracts, [1, 1, 1])[1:-1] > 0  # a stable stretch ends in the next row
        limits += [point.parameters["K"] for row, point in branch.special_rows.items() if beside[row]]
    return max(limits, default=None)


def _root(function: Callable[[float], Any], low: float, high: float) -> float:
    """To full precision. Importing SciPy's Brent would add a fifth to the time and the memory of the whole command."""
    share, *_ = find_root(lambda s: function(low + s * (high - low)), function(low), function(high), 4 * EPS)
    return float(low + share * (high - low))
