import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from continuation import ConvergenceError, Model, continue_equilibria, explore

NETWORK = Model(
    {
        "A": "k1*B - k2*A - k8*A*E - k9*A*F",
        "B": "k2*A - k1*B + k8*A*E + k9*A*F",
        "C": "k6*D - k3*C + k8*A*E",
        "D": "k4*E - k5*D - k6*D + k9*A*F",
        "E": "k3*C - k4*E + k7*F - k8*A*E",
        "F": "k5*D - k7*F - k9*A*F",
    },
    {
        "k1": 2.8e-9,
        "k2": 2.3e-10,
        "k3": 1,
        "k4": 2.9e4,
        "k5": 0.018,
        "k6": 2.3e-3,
        "k7": 2.5e-5,
        "k8": 1.6e9,
        "k9": 5e-4,
    },
)


@given(st.integers(0, 10**6))
def test_a_stiff_network_keeps_both_totals_and_stays_positive(seed):
    random = np.random.default_rng(seed)
    model = NETWORK.with_parameters(**{k: v * 10 ** random.uniform(-2, 2) for k, v in NETWORK.parameters.items()})
    k9 = model.parameters["k9"]
    branch = continue_equilibria(model, "k9", (k9 / 100, k9 * 100), {"A": 0, "B": 3e8, "C": 1, "D": 0, "E": 0, "F": 0})
    assert branch.complete and not branch.find("BP")
    assert branch["A + B"] == pytest.approx(3e8) and branch["C + D + E + F"] == pytest.approx(1)
    assert min(branch[name].min() for name in model.states) > 0


def test_an_epidemic_starts_at_its_threshold():
    """SEIR with births, in which the population stays constant."""
    rates = {"S": "m*(N - S) - b*S*I/N", "E": "b*S*I/N - (m + s)*E", "I": "s*E - (g + m)*I", "R": "g*I - m*R"}
    model = Model(rates, {"b": 10, "m": 0.02, "s": 45, "g": 73}, define={"N": "S + E + I + R"}, positive=True)
    diagram = explore(model, "b", (0, 2000), {"S": 1e7, "E": 0, "I": 0, "R": 0}, cycles=False)
    threshold = 45.02 * 73.02 / 45
    assert [(point.kind, point.parameters["b"]) for point in diagram.points] == [("BP", pytest.approx(threshold))]
    (endemic,) = (point for point in diagram.at(b=1000) if point.stable)
    assert endemic.state["S"] == pytest.approx(1e7 * threshold / 1000)


def test_a_continuum_of_equilibria_is_refused():
    model = Model({"S": "-b*S*I", "I": "b*S*I - I", "R": "I"}, {"b": 1})
    with pytest.raises(ConvergenceError, match="no isolated equilibrium"):
        continue_equilibria(model, "b", (0.5, 2), {"S": 0.9, "I": 0.1, "R": 0})


def test_a_start_at_the_edge_of_underflow_suggests_no_total():
    model = Model({"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "x*y/(1 + x) - 0.4*y"}, {"K": 1}, positive=True)
    branch = continue_equilibria(model, "K", (0.5, 1.2), {"x": 1e-300, "y": 1e-310})
    assert branch.complete and branch["x + y"] == pytest.approx(0)
