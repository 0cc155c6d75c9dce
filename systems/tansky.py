"""Tansky 1978: two prey x and y, and a predator z that prefers the commoner one."""

from continuation import Diagram
from systems.base import Preset, State, System, Values, symbols
from systems.domain import POSITIVE, Interval


class Tansky(System):
    """The papers that quote this model give no values for it, so the defaults are only an illustration."""

    name = "tansky"
    title = "Two prey and a predator that prefers the commoner"
    citation = "M. Tansky (1978), as quoted by Bhatt, Khan and Jaju (1999) and by Khan, Balakrishnan and Wake (2004)"
    equations = {
        "x": "x*(r1 - a*z*share_x)",
        "y": "y*(r2 - b*z*share_y)",
        "z": "z*(a1*x*share_x + a2*y*share_y - r3)",
    }
    define = {"share_x": "x**n/(x**n + y**n)", "share_y": "y**n/(x**n + y**n)"}
    parameters = {"a1": 0.5, "a2": 1, "r1": 1, "r2": 0.5, "r3": 0.5, "a": 1, "b": 1, "n": 1}
    vary = ("a1", (0.2, 0.6))
    plane = ("a2", (0.5, 1.5))
    y = "x"
    positive = True
    labels = symbols(*equations, *parameters)
    domain = dict.fromkeys(parameters, POSITIVE) | {"n": Interval(1)}
    presets = {
        "n1": Preset("attacks in proportion to abundance (the default)"),
        "n2": Preset("sharper switching", {"n": 2}, ("a1", (0.4, 0.8))),
    }

    def closed_forms(self, values: Values) -> dict[str, State]:
        ratio, share = _ratio_and_share(values)
        y = values["r3"] / (values["a1"] * ratio * share + values["a2"] * (1 - share))
        return {"coexistence": {"x": ratio * y, "y": y, "z": values["r1"] / values["a"] + values["r2"] / values["b"]}}

    def hopf_ratio(self, /, **parameters: float) -> float:
        """a1/a2 at the Hopf point of the coexistence equilibrium, for r1 ≠ r2.

        In logarithms of the states the second Hurwitz determinant is a positive multiple of (r1 - r2)(a J31 - b J32).
        """
        values = self.values(parameters)
        (ratio, share), a, b = _ratio_and_share(values), values["a"], values["b"]
        switching = (a + b) * values["n"] * share * (1 - share)
        return (b * (1 - share) + switching) / (a * share + switching) / ratio

    def report(self, diagram: Diagram) -> list[str]:
        values = diagram.model.parameters
        if not set(diagram.ranges) <= {"a1", "a2", "r3"}:
            return []
        if values["r1"] == values["r2"]:
            return ["With r1 = r2 a pair of eigenvalues stays on the imaginary axis, whatever a1 and a2 are"]
        side = "above" if values["r1"] > values["r2"] else "below"
        return [f"Closed form: coexistence is stable for a1/a2 {side} {self.hopf_ratio(**values):.10g}"]


def _ratio_and_share(values: Values) -> tuple[float, float]:
    """x/y at coexistence, and the share of attacks that falls on x."""
    odds = values["r1"] * values["b"] / (values["r2"] * values["a"])
    return odds ** (1 / values["n"]), odds / (1 + odds)
