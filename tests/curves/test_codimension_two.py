"""Normal forms planted in rotated coordinates, which keep lengths and so the coefficients' sizes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from continuation import Model, Stop, continue_curve, continue_equilibria

places = st.floats(-0.3, 0.3).map(lambda value: round(value, 3))
coefficients = st.builds(lambda size, sign: round(size, 2) * sign, st.floats(0.4, 2), st.sampled_from([-1, 1]))
seeds = st.integers(0, 10_000)
few = settings(max_examples=10)


def place(point):
    return point.parameters["p"], point.parameters["q"]


@few
@given(places, places, coefficients, st.integers(1, 4), seeds)
def test_planted_cusp(planted, p0, q0, c, size, seed):
    rates = [f"(p - ({p0})) + (q - ({q0}))*y0 + ({c})*y0^3"]
    model, state = planted(rates, {"p": p0, "q": q0 - 0.2 * c}, size, seed)
    fold = continue_equilibria(model, "p", (-2, 2), start=state(0)).find("LP")[0]
    (cusp,) = continue_curve(fold, "q", (-1, 1)).points
    assert cusp.kind == "CP"
    assert place(cusp) == pytest.approx((p0, q0), abs=1e-9)
    assert cusp.coefficients["c"] == pytest.approx(c, rel=1e-6)


@few
@given(places, places, coefficients, coefficients, st.integers(2, 4), seeds)
def test_planted_bogdanov_takens(planted, p0, q0, a, b, size, seed):
    rates = ["y1", f"(p - ({p0})) + (q - ({q0}))*y1 + ({a})*y0^2 + ({b})*y0*y1"]
    y0 = -0.2 * np.sign(a)  # the side on which the equilibrium is no saddle
    model, state = planted(rates, {"p": p0 - 2.25 * a * y0**2, "q": q0 - b * y0}, size, seed)
    branch = continue_equilibria(model, "p", (-2, 2), start=state(1.5 * y0, 0))
    for origin in branch.find("H") + branch.find("LP"):
        curve = continue_curve(origin, "q", (-1, 1))
        (takens,) = curve.find("BT")
        assert place(takens) == pytest.approx((p0, q0), abs=1e-9)
        assert abs(takens.parameters["p"] - p0) <= 10 * takens.error + 1e-14
        found = np.array([takens.coefficients["a"], takens.coefficients["b"]])
        assert found * np.sign(found[0] * a) == pytest.approx([a, b], rel=1e-6)
        if origin.kind == "H":
            assert Stop.SPECIAL_POINT in [end.reason for end in curve.ends]
            assert curve["omega"].min() == 0
    assert len(branch.points) == 2


@few
@given(places, places, coefficients, st.floats(0.5, 3), st.integers(2, 4), seeds)
def test_planted_generalised_hopf(planted, p0, q0, quintic, omega, size, seed):
    growth = f"(p - ({p0}) + (q - ({q0}))*(y0^2 + y1^2) + ({quintic})*(y0^2 + y1^2)^2)"
    rates = [f"{growth}*y0 - {omega}*y1", f"{omega}*y0 + {growth}*y1"]
    model, state = planted(rates, {"p": -0.9, "q": 0.7}, size, seed)
    (hopf,) = continue_equilibria(model, "p", (-1, 1), start=state(0, 0)).points
    curve = continue_curve(hopf, "q", (-1, 1))
    (bautin,) = curve.points
    assert bautin.kind == "GH"
    assert place(bautin) == pytest.approx((p0, q0), abs=1e-9)
    assert bautin.coefficients["l2"] == pytest.approx(4 * quintic / omega, rel=1e-6)  # |y|^2 = 2 |z|^2
    assert curve["l1"] == pytest.approx(2 * (curve["q"] - q0) / omega, abs=1e-9)


def test_second_lyapunov_coefficient_survives_a_nonlinear_change_of_coordinates():
    define = {"u": "x", "v": "y - 0.7*x^2 + 0.4*x^3", "g": "p + q*(u^2 + v^2) - 1.5*(u^2 + v^2)^2", "du": "g*u - v"}
    model = Model({"x": "du", "y": "u + g*v + (1.4*x - 1.2*x^2)*du"}, {"p": -0.5, "q": 0.3}, define=define)
    (hopf,) = continue_equilibria(model, "p", (-1, 1), start={"x": 0, "y": 0}).points
    (bautin,) = continue_curve(hopf, "q", (-1, 1)).points
    assert bautin.coefficients["l2"] == pytest.approx(-6, rel=1e-8)


def test_zero_hopf_is_found_on_both_curves():
    model = Model(
        {"x": "p - x^2", "u": "(q + x - u^2 - v^2)*u - 2*v", "v": "2*u + (q + x - u^2 - v^2)*v"}, {"p": 0.8, "q": -0.5}
    )
    branch = continue_equilibria(model, "p", (-1, 1), start={"x": 0.9, "u": 0, "v": 0})
    assert sorted(point.kind for point in branch.points) == ["H", "LP"]
    for origin in branch.points:
        (point,) = continue_curve(origin, "q", (-0.9, 0.9)).points
        assert (point.kind, point.omega) == ("ZH", pytest.approx(2))
        assert place(point) == pytest.approx((0, 0), abs=1e-10)


def test_double_hopf_starts_the_other_hopf_curve():
    model = Model(
        {"x": "(p - x^2)*x - y", "y": "x + p*y", "u": "(q - 0.2 - u^2)*u - 3*v", "v": "3*u + (q - 0.2)*v"},
        {"p": -0.5, "q": -0.5},
        state=dict.fromkeys("xyuv", 0),
    )
    (hopf,) = continue_equilibria(model, "p", (-1, 1)).points
    (double,) = continue_curve(hopf, "q", (-1, 1)).points
    assert double.kind == "HH"
    assert double.coefficients == pytest.approx({"omega1": 3, "omega2": 1})
    other = continue_curve(double)
    assert other["q"] == pytest.approx(0.2)
    assert other["omega"] == pytest.approx(3)
