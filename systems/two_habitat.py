"""Bhatt, Khan and Jaju 1999 (n = 1, 2) and Hashem and Siddique 2014 (any n ≥ 1).

Prey that defends itself in groups lives in two habitats, so the predator prefers the habitat with fewer.
"""

import math
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from continuation import Diagram, InputError, Kind, Model, Point
from continuation.arrays import EPS, Array
from systems.base import Preset, State, System, Values, Vary, symbols
from systems.domain import NON_NEGATIVE, POSITIVE, PROBABILITY, Interval

WIDEST_RATIO = 1e12  # stands in for an existence bound of 0 or infinity

TABLE_1 = [
    ({"beta1": 0.01, "beta2": 0.02, "delta2": 0.3}, ("delta1", (0.5, 1.0))),
    ({"beta1": 0.01, "beta2": 0.02, "delta1": 0.5}, ("delta2", (0.1, 0.3))),
    ({"beta1": 0.02, "beta2": 0.01, "delta2": 0.3}, ("delta1", (0.1, 0.25))),
    ({"beta1": 0.02, "beta2": 0.01, "delta1": 0.5}, ("delta2", (0.6, 1.2))),
    ({"beta1": 0.01, "beta2": 0.01, "delta1": 0.5}, ("delta2", (0.3, 0.6))),
]
TABLE_2 = [
    ({"epsilon1": 0.04, "epsilon2": 0.03, "delta1": 0.1}, ("delta2", (0.03, 0.06))),
    ({"epsilon1": 0.04, "epsilon2": 0.03, "delta2": 0.3}, ("delta1", (0.5, 1.0))),
    ({"delta1": 0.1}, ("delta2", (0.001, 0.05))),
    ({"delta2": 0.003}, ("delta1", (0.005, 0.2))),
]
TABLE_3 = [(0.01, 0.02, 0.15), (0.01, 0.02, 0.25), (0.02, 0.01, 0.95), (0.02, 0.01, 0.75)]  # beta1, beta2, delta2


def _presets() -> dict[str, Preset]:
    presets = {}
    for row, (values, vary) in enumerate(TABLE_1, 1):
        for n in (1, 2):
            presets[f"table1-row{row}-n{n}"] = Preset(f"1999, Table I, row {row}, n = {n}", values | {"n": n}, vary)
    for row, (values, vary) in enumerate(TABLE_2, 1):
        printed = values | {"n": 2}
        inferred = printed | {"p12": 0.2, "p21": 0.7} | ({"alpha1": 0.015, "alpha2": 0.025} if row <= 2 else {})
        title = f"1999, Table II, row {row}"
        presets[f"table2-row{row}"] = Preset(f"{title}, with the printed parameters", printed, vary)
        presets[f"table2-row{row}-inferred"] = Preset(f"{title}, with inferred, unpublished parameters", inferred, vary)
    for row, (beta1, beta2, delta2) in enumerate(TABLE_3, 1):
        values = {"beta1": beta1, "beta2": beta2, "delta1": 0.5, "delta2": delta2, "n": 2}
        presets[f"table3-row{row}"] = Preset(f"1999, Table III, row {row}", values, TABLE_1[1 if row <= 2 else 3][1])
    for n in (3, 5):
        presets[f"2014-n{n}"] = Preset(f"2014, n = {n}, at the values of Table I, row 1", {"n": n})
    return presets


class TwoHabitat(System):
    name = "two-habitat"
    title = "Group defence and predator switching in two habitats"
    citation = (
        "B. S. Bhatt, Q. J. A. Khan and R. P. Jaju (1999), Switching effect of predation on large size prey species "
        "exhibiting group defense, Differential Equations and Control Processes 3; A. A. Hashem and I. Siddique "
        "(2014), Two habitats and a predator switching model with group defense"
    )
    equations = {
        "x1": "(alpha1 - epsilon1)*x1 + epsilon2*p21*x2 - beta1*catch1*y",
        "x2": "(alpha2 - epsilon2)*x2 + epsilon1*p12*x1 - beta2*catch2*y",
        "y": "y*(delta1*beta1*catch1 + delta2*beta2*catch2 - mu)",
    }
    define = {"S": "x1**n + x2**n", "catch1": "x2**(n + 1)/S", "catch2": "x1**(n + 1)/S"}
    parameters = {
        "delta1": 0.8,
        "delta2": 0.3,
        "n": 1,
        "beta1": 0.01,
        "beta2": 0.02,
        "mu": 0.01,
        "alpha1": 0.05,
        "alpha2": 0.25,
        "epsilon1": 0.1,
        "epsilon2": 0.3,
        "p12": 0.5,
        "p21": 0.2,
    }
    vary = TABLE_1[0][1]
    plane = ("delta2", (0.1, 0.5))
    y = "x1"
    positive = True
    labels = symbols(*equations, *parameters)
    domain = (
        dict.fromkeys(parameters, POSITIVE)
        | dict.fromkeys(["alpha1", "alpha2"], NON_NEGATIVE)
        | dict.fromkeys(["p12", "p21"], PROBABILITY)
        | {"n": Interval(1)}
    )
    presets = _presets()

    def existence_bounds(self, /, **parameters: float) -> tuple[float, float]:
        """The x1/x2 between which both habitats have prey to spare, so that y > 0. Empty if the first is larger."""
        net1, net2, into_1, into_2 = _prey_rates(self.values(parameters))
        lower = 0.0 if net2 >= 0 else -net2 / into_2 if into_2 else math.inf
        return lower, math.inf if net1 >= 0 else into_1 / -net1

    def ratios(self, /, **parameters: float) -> list[float]:
        """Each r = x1/x2 of a coexistence equilibrium; none of them depends on δ1, δ2 or μ."""
        values = self.values(parameters)
        net1, net2, into_1, into_2 = _prey_rates(values)
        lower, upper = np.clip(self.existence_bounds(**values), 1 / WIDEST_RATIO, WIDEST_RATIO)
        if lower >= upper:
            return []

        def mismatch(r: float | Array) -> Array:
            """The papers' polynomial over 1 + r^(n+1), which keeps it finite."""
            power = (values["n"] + 1) * np.log(r)
            first, second = values["beta2"] * (net1 * r + into_1), values["beta1"] * (into_2 * r + net2)
            return first * expit(power) - second * expit(-power)

        grid = np.geomspace(lower, upper, 4001)
        cells = np.flatnonzero(np.diff(mismatch(grid) > 0))
        return [brentq(mismatch, grid[i], grid[i + 1], xtol=1e-300, rtol=4 * EPS) for i in cells]

    def plane_ranges(self, changes: Values) -> tuple[Vary, Vary]:
        """The plane of δ1 and δ2. A preset may vary either, and sets the size of the other."""
        if self.preset is None:
            return super().plane_ranges(changes)
        other = "delta1" if self.vary[0] == "delta2" else "delta2"
        value = self.values(changes)[other]
        return self.vary, (other, (value / 2, 1.5 * value))

    def closed_forms(self, values: Values) -> dict[str, State]:
        net1, _, into_1, _ = _prey_rates(values)
        found = {}
        for number, r in enumerate(self.ratios(**values), 1):
            share = float(expit(-values["n"] * math.log(r)))  # 1/(1 + r^n)
            gain = values["delta1"] * values["beta1"] * share + values["delta2"] * values["beta2"] * r * (1 - share)
            x2 = values["mu"] / gain
            found[f"coexistence {number}"] = {
                "x1": r * x2,
                "x2": x2,
                "y": (net1 * r + into_1) / values["beta1"] / share,
            }
        return found

    def hopf_ratios(self, /, **parameters: float) -> list[float]:
        """Each δ1/δ2 > 0 with J11 J31 r = J22 J32, where a1 a2 = a3: a Hopf point if a2 > 0, else a neutral saddle."""
        values = self.values(parameters)
        n, beta1, beta2 = values["n"], values["beta1"], values["beta2"]
        net1, net2, _, _ = _prey_rates(values)
        found = []
        for state in self.closed_forms(values).values():
            r, y = state["x1"] / state["x2"], state["y"]
            total = 1 + r**n
            j11 = net1 + beta1 * y * n * r ** (n - 1) / total**2
            j22 = net2 + beta2 * y * n * r ** (n + 1) / total**2
            # J31 and J32 are these, dotted with (δ1, δ2), times y/total²
            j31 = np.array([-beta1 * n * r ** (n - 1), beta2 * r**n * (total + n)])
            j32 = np.array([beta1 * (total + n * r**n), -beta2 * n * r ** (n + 1)])
            of_delta1, of_delta2 = j11 * j31 * r - j22 * j32
            if of_delta1 * of_delta2 < 0:
                found.append(float(-of_delta2 / of_delta1))
        return found

    def _compute(self, model: Model, name: str, span: tuple[float, float], **options: Any) -> Diagram:
        if name in ("delta1", "delta2", "mu", "beta1", "beta2", "n"):  # the bounds do not depend on these
            lower, upper = self.existence_bounds(**model.parameters)
            if lower >= upper:
                raise InputError(
                    f"no coexistence equilibrium: x1/x2 would have to be above {lower:g} and below {upper:g}"
                )
        return super()._compute(model, name, span, **options)

    def annotate(self, point: Point) -> None:
        if point.kind == Kind.H:
            point.coefficients.update(zip(("a1", "a2", "a3"), routh_hurwitz(point), strict=True))

    def report(self, diagram: Diagram) -> list[str]:
        values, name = diagram.model.parameters, next(iter(diagram.ranges))
        lines = []
        if self.preset is not None and self.preset.endswith("inferred"):
            lines.append("These parameters are inferred from the values in Table II; they are not published")
        if set(diagram.ranges) <= {"delta1", "delta2", "mu"}:
            lower, upper = self.existence_bounds(**values)
            ratios = ", ".join(f"{r:.10g}" for r in self.ratios(**values))
            lines.append(f"Coexistence needs {lower:.6g} < x1/x2 < {upper:.6g}; here x1/x2 = {ratios}")
        if set(diagram.ranges) == {"delta1", "delta2"}:
            lines += [f"Closed form: a1 a2 = a3 on the ray δ1/δ2 = {ray:.10g}" for ray in self.hopf_ratios(**values)]
        for hopf in diagram.find(Kind.H) if len(diagram.ranges) == 1 else ():
            rightwards = (hopf.crossing_speed or 0.0) > 0
            side = "stable below it" if rightwards else "stable above it"
            lines.append(
                f"At {name} = {hopf.parameters[name]:.10g} the pair crosses to the {'right' if rightwards else 'left'} "
                f"as {name} grows: {side if routh_hurwitz(hopf)[0] > 0 else 'unstable on both sides, as a1 < 0'}"
            )
        return lines


def routh_hurwitz(point: Point) -> list[float]:
    """a1, a2, a3 of L³ + a1 L² + a2 L + a3 at an equilibrium, which is stable iff a1 > 0, a3 > 0 and a1 a2 > a3."""
    return np.poly(np.asarray(point.eigenvalues)).real[1:].tolist()


def _prey_rates(values: Values) -> tuple[float, float, float, float]:
    """Growth less emigration in each habitat, then the rates of arrival in each."""
    net1, net2 = values["alpha1"] - values["epsilon1"], values["alpha2"] - values["epsilon2"]
    return net1, net2, values["epsilon2"] * values["p21"], values["epsilon1"] * values["p12"]
