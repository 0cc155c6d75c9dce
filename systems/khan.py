"""Khan, Balakrishnan and Wake 2004: prey in two habitats, and a predator that switches between them."""

import math

import numpy as np

from continuation import Diagram, Kind, Point
from systems.base import Preset, State, System, Values, add_detail, symbols
from systems.domain import NON_NEGATIVE, POSITIVE, PROBABILITY

CITATION = (
    "Q. J. A. Khan, E. Balakrishnan and G. C. Wake (2004), Analysis of a predator-prey system with predator switching, "
    "Bull. Math. Biol."
)
ENCOUNTERS = {"h": "x1*x2/(x1 + x2)"}


def _state_with_ratio(ratio: float, h: float) -> State:
    """The prey densities with x1/x2 = ratio and x1 x2/(x1 + x2) = h."""
    return {"x1": h * (1 + ratio), "x2": h * (1 + ratio) / ratio}


class KhanSwitching(System):
    """The symmetric system (2.2). At its symmetric equilibrium, with z = p1 X/k, the characteristic polynomial is

        (L - (p1 - 1 - 2z)) (L² + z L + mu1 (p1 + 1 - z))

    so the complex pair never crosses: stability is lost in a pitchfork, not in the Hopf point of the paper's Theorem 2.
    """

    name = "khan-switching"
    title = "Predator switching between two equal habitats"
    citation = CITATION
    equations = {
        "x1": "p1*x1*(1 - x1/k) + x2 - beta*h*y",
        "x2": "p1*x2*(1 - x2/k) + x1 - beta*h*y",
        "y": "y*(delta*beta*h - mu1)",
    }
    define = ENCOUNTERS
    parameters = {"k": 1.8, "p1": 1.3, "beta": 0.6, "mu1": 0.3, "delta": 0.7}
    vary = ("k", (0.5, 20))
    plane = ("p1", (1.05, 3))
    y = "x1"
    positive = True
    labels = symbols(*equations, *parameters)
    domain = dict.fromkeys(parameters, POSITIVE)
    presets = {
        "figure-1": Preset("Figs. 1 and 2: stable, with A < 1 (the default)"),
        "figure-3": Preset(
            "Figs. 3 and 4: stable only inside the plane x1 = x2",
            {"k": 9, "p1": 1.8, "beta": 0.8, "mu1": 0.06, "delta": 0.5},
            ("k", (0.1, 10)),
        ),
        "figure-5": Preset(
            "Figs. 5 and 6: inside that plane, an oscillation that decays very slowly",
            {"k": 1e5, "p1": 1.2, "beta": 0.8, "mu1": 0.6, "delta": 0.5},
            ("k", (1, 1e5)),
        ),
        "neutral-saddles": Preset(
            "the paper's Hopf condition has two roots, both neutral saddles",
            {"k": 0.5, "p1": 5, "beta": 0.8, "mu1": 0.06, "delta": 0.5},
            ("k", (0.1, 3)),
        ),
    }

    def closed_forms(self, values: Values) -> dict[str, State]:
        k, p1, beta, h = values["k"], values["p1"], values["beta"], _break_even(values)
        alone = k * (p1 + 1) / p1
        found = {"prey only": {"x1": alone, "x2": alone, "y": 0.0}}
        ratios = {}
        # the paper's cubic for r = x1/x2 is (r - 1)(r² - 2 half_sum r + 1)
        if (half_sum := k * (p1 - 1) / (2 * p1 * h) - 1) > 1:
            larger = half_sum + math.sqrt(half_sum**2 - 1)
            ratios = {"x1 > x2": larger, "x1 < x2": 1 / larger}
        for name, ratio in (ratios | {"symmetric": 1.0}).items():
            prey = _state_with_ratio(ratio, h)
            if (y := (p1 * prey["x1"] * (1 - prey["x1"] / k) + prey["x2"]) / (beta * h)) > 0:
                found[name] = prey | {"y": y}
        return found

    def threshold(self, /, **parameters: float) -> float:
        """A = β y/4 at the symmetric equilibrium, which exists if A > 0 and is stable if also A ≤ 1 (Theorem 1)."""
        values = self.values(parameters)
        return (values["p1"] + 1 - 2 * values["p1"] * _break_even(values) / values["k"]) / 2

    def invasion(self, /, **parameters: float) -> float:
        """The k above which the predator persists: p1 X/(p1 + 1)."""
        values = self.values(parameters)
        return 2 * values["p1"] * _break_even(values) / (values["p1"] + 1)

    def pitchfork(self, /, **parameters: float) -> float | None:
        """The k at which the symmetry breaks: 2 p1 X/(p1 - 1). None for p1 ≤ 1, where it never does."""
        values = self.values(parameters)
        return 4 * values["p1"] * _break_even(values) / (values["p1"] - 1) if values["p1"] > 1 else None

    def annotate(self, point: Point) -> None:
        if point.kind == Kind.BP and math.isclose(point.state["x1"], point.state["x2"], rel_tol=1e-6):
            without_predator = point.parameters["beta"] * point.state["y"] < 1e-6
            add_detail(point, "the predator invades" if without_predator else "the symmetry x1 = x2 breaks")
            point.coefficients["A"] = 0.0 if without_predator else point.parameters["beta"] * point.state["y"] / 4

    def report(self, diagram: Diagram) -> list[str]:
        values = diagram.model.parameters
        threshold = self.threshold(**values)
        where = ", ".join(f"{name} = {values[name]:g}" for name in diagram.ranges)
        if threshold <= 0:
            verdict = "does not exist"
        elif threshold <= 1:
            verdict = "is stable by Theorem 1"
        else:  # the real eigenvalue is 4A - p1 - 3
            verdict = "is stable, though A > 1" if 4 * threshold < values["p1"] + 3 else "is unstable"
        return [
            f"At {where}: A = {threshold:.6g}, and the symmetric equilibrium {verdict}",
            "That equilibrium has no Hopf point: its complex pair has real part -p1 X/(2k) < 0 for every k",
        ]


def _break_even(values: Values) -> float:
    """The h at which the predator neither grows nor declines; the paper's X is twice this."""
    return values["mu1"] / (values["delta"] * values["beta"])


class KhanGeneral(System):
    """The general system (2.1). The paper gives no values for it: the defaults follow its Fig. 3, with k1 ≠ k2."""

    name = "khan-general"
    title = "Predator switching between two unequal habitats"
    citation = CITATION
    equations = {
        "x1": "g1*x1*(1 - x1/k1) + e2*p21*x2 - beta1*h*y",
        "x2": "g2*x2*(1 - x2/k2) + e1*p12*x1 - beta2*h*y",
        "y": "y*((delta1*beta1 + delta2*beta2)*h - mu)",
    }
    define = ENCOUNTERS
    parameters = {
        "k1": 1,
        "k2": 1.6,
        "g1": 1.8,
        "g2": 1.8,
        "e1": 1,
        "e2": 1,
        "p12": 1,
        "p21": 1,
        "beta1": 0.8,
        "beta2": 0.8,
        "delta1": 0.25,
        "delta2": 0.25,
        "mu": 0.06,
    }
    vary = ("k1", (0.02, 3))
    plane = ("k2", (0.2, 3))
    y = "x1"
    positive = True
    labels = symbols(*equations, *parameters)
    domain = (
        dict.fromkeys(parameters, POSITIVE)
        | dict.fromkeys(["e1", "e2"], NON_NEGATIVE)
        | dict.fromkeys(["p12", "p21"], PROBABILITY)
    )
    presets = {
        "switch": Preset("two folds in k1: the prey gathers in one habitat or the other (the default)"),
        "small-habitats": Preset("k2 below the pitchfork of the symmetric system: no switch", {"k2": 0.5}),
    }

    def closed_forms(self, values: Values) -> dict[str, State]:
        g1, g2, k1, k2, beta1, beta2 = (values[name] for name in ("g1", "g2", "k1", "k2", "beta1", "beta2"))
        into_1, into_2 = values["e2"] * values["p21"], values["e1"] * values["p12"]
        h = values["mu"] / (values["delta1"] * beta1 + values["delta2"] * beta2)
        # both prey equations give the same y: a cubic in r = x1/x2
        first = np.array([-g1 * h / k1, g1 * (1 - h / k1), into_1, 0])
        second = np.array([0, into_2, g2 * (1 - h / k2), -g2 * h / k2])
        roots = np.roots(beta2 * first - beta1 * second)
        states = []
        for ratio in sorted(root.real for root in roots.tolist() if root.imag == 0 and root.real > 0):
            prey = _state_with_ratio(ratio, h)
            if (y := (g1 * prey["x1"] * (1 - prey["x1"] / k1) + into_1 * prey["x2"]) / (beta1 * h)) > 0:
                states.append(prey | {"y": y})
        return {f"coexistence {number}": state for number, state in enumerate(states, 1)}
