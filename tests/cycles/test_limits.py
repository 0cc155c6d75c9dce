"""Families whose period grows without bound."""

import math

import numpy as np
import pytest
from cycle_models import explore_circles, families, kinds, places, wolkowicz
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

from continuation import Model, continue_cycles, continue_equilibria, explore


def level_set(damping, **others):
    """Every cycle is the level H = p of H = y^2/2 - x^2/2 + x^3/3; the level 0 is x = 3/2 sech^2(t/2)."""
    equations = {"x": "y", "y": f"x - x**2 - {damping}*y*(y**2/2 - x**2/2 + x**3/3 - p)", **others}
    return explore(Model(equations, {"p": -0.3}), "p", (-0.3, 0.2), dict.fromkeys(equations, 0) | {"x": 1})


@pytest.mark.parametrize("others", [{}, {"z": "-3*z + x"}, {"z": "3*z + x"}])
def test_the_homoclinic_orbit_is_sech_squared(others):
    (loop,) = level_set(1, **others).find("HOM")
    orbit = loop.orbit
    top = brentq(lambda t: orbit(t)[1], *orbit.t[orbit["x"] > 1][[0, -1]])
    assert orbit["x"] == pytest.approx(1.5 / np.cosh((orbit.t - top) / 2) ** 2, abs=1e-6)
    assert list(loop.state.values()) == pytest.approx([0] * len(loop.state), abs=1e-9)
    assert loop.period == math.inf


@settings(max_examples=10)
@given(damping=st.floats(0.1, 5))
def test_a_homoclinic_orbit_lies_within_ten_times_its_error(damping):
    (loop,) = level_set(damping).find("HOM")
    assert abs(loop.parameters["p"]) <= 10 * loop.error + 1e-14 < 1e-7


@pytest.mark.parametrize(
    ("b", "s", "expected", "stable"),
    [
        (1, 0.3, {"HOM": 1.9828550552}, True),
        (0.1, 0.31, {"LPC": 1.7748181627, "HOM": 2.8495988242}, True),
        (-1.5, 1.9, {"HOM": 2.5350898146}, False),
    ],
)
def test_wolkowicz(b, s, expected, stable):
    """The values come from shooting."""
    (family,) = families(explore(wolkowicz(b, s), "K", (0.1, 4)))
    assert {point.kind: point.parameters["K"] for point in family.points[1:]} == pytest.approx(expected, abs=1e-8)
    loop = family.points[-1]
    assert loop.stable == stable == (loop.saddle_quantity < 0)
    last_change = sorted(family.special_rows)[-2]
    assert (family.stable[last_change + 1 : -1] == stable).all()


def test_near_bogdanov_takens_the_loop_follows_melnikovs_formula():
    model = Model({"x": "y", "y": "p - 1e-3*x + x**2 - x*y"}, {"p": -0.5}, state={"x": -0.7, "y": 0})
    assert places(explore(model, "p", (-1, 1)), "HOM") == pytest.approx([-6 / 25 * 1e-6], rel=1e-3)


def test_lorenzs_two_loops_are_mirror_images():
    """r = 13.9265574 is the known value of the homoclinic explosion."""
    model = Model({"x": "10*(y - x)", "y": "r*x - y - x*z", "z": "x*y - 8*z/3"}, {"r": 0.6})
    diagram = explore(model, "r", (0.5, 30), {"x": 0, "y": 0, "z": 0})
    assert places(diagram, "HOM") == pytest.approx([13.9265574] * 2, rel=1e-8)
    assert sorted(np.sign(loop.orbit["x"].mean()) for loop in diagram.find("HOM")) == [-1, 1]


@pytest.mark.parametrize("highest", [6, 7, 8, 11, 20])
def test_folds_close_in_on_a_saddle_focus_at_shilnikovs_rate(highest):
    model = Model({"x": "y", "y": "z", "z": "-z - 2*y + a*x - x**2"}, {"a": 0.5}, state={"x": 0.5, "y": 0, "z": 0})
    family = continue_cycles(continue_equilibria(model, "a", (0.1, highest)).find("H")[0])
    loop = family.points[-1]
    assert loop.kind == "HOM" and "saddle-focus" in loop.detail
    gaps = np.array([fold.parameters["a"] - loop.parameters["a"] for fold in family.find("LPC")])
    assert (gaps[1:5] * gaps[:4] < 0).all()
    focus = loop.eigenvalues[-1]
    per_turn = math.sqrt(gaps[4] * gaps[5] / (gaps[2] * gaps[3]))  # the mean over the two sides of the limit
    assert per_turn == pytest.approx(math.exp(2 * math.pi * focus.real / abs(focus.imag)), rel=0.05)


def test_a_fold_on_the_cycle():
    diagram = explore_circles((-0.5, 9), "p - R", "2 - y")
    (family,), (fold,) = families(diagram), diagram.find("SNIC")
    assert (fold.parameters["p"], fold.state["y"]) == pytest.approx((4, 2))
    assert places(diagram, "LP") == pytest.approx([4])
    assert family.at(p=3.99)[0].period == pytest.approx(2 * math.pi / math.sqrt(4 - 3.99))


def test_a_loop_through_two_saddles():
    """The cycles are the levels H = p, and the saddles at x = +-1 lie on the level 1/4."""
    model = Model({"x": "y", "y": "x**3 - x - y*(y**2/2 + x**2/2 - x**4/4 - p)"}, {"p": -0.5}, state={"x": 0, "y": 0})
    (family,) = families(explore(model, "p", (-0.5, 1)))
    assert kinds(family) == ["H", "HET"]
    loop = family.points[-1]
    assert abs(loop.parameters["p"] - 0.25) <= min(10 * loop.error, 1e-7)
    assert sorted(saddle["x"] for saddle in loop.saddles) == pytest.approx([-1, 1])


def test_a_focus_that_the_loop_only_passes_is_not_one_of_its_saddles():
    equations = {
        "x": "-x + p*(1 - x)*exp(z)",
        "y": "-y + p*exp(z)*(1 - x - 0.022*y)",
        "z": "-2.43*z + 7.871*p*exp(z)*(1 - x + 0.04*y)",
    }
    diagram = explore(Model(equations, {"p": 0}), "p", (0, 0.5), {"x": 0, "y": 0, "z": 0})
    assert [family.points[-1].kind for family in families(diagram)] == ["HOM"] * 3


def test_a_limit_is_still_named_where_the_mesh_runs_out():
    """With an Allee effect the cycles tend to a loop through both saddles on the prey's axis."""
    equations = {"x": "0.001 + 3*x*(1 - x)*(x - 0.235) - x*y/(0.763 + x)", "y": "x*y/(0.763 + x) - p*y"}
    diagram = explore(Model(equations, {"p": 0.35}, positive=True), "p", (0.348, 0.509))
    (loop,) = diagram.find("HET")
    roots = sorted(np.roots([-3, 3 * 1.235, -3 * 0.235, 0.001]))
    assert sorted(saddle["x"] for saddle in loop.saddles) == pytest.approx(roots[1:])
    assert diagram.complete
