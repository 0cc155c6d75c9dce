"""Bifurcations of cycles are found, each family appears once, and noise gives no point."""

import math

import numpy as np
import pytest
from cycle_models import cycles_at, explore_circles, families, kinds, places

from continuation import Model, continue_cycles, continue_equilibria, explore


@pytest.mark.parametrize("gap", [1, 1e-2, 1e-4])
def test_a_family_between_two_hopf_points_appears_once(gap):
    (family,) = families(explore_circles((-2, 2), f"{gap**2} - (p - 0.3)**2 - R"))
    assert kinds(family) == ["H", "H"]
    (cycle,) = family.at(p=0.3)
    assert np.hypot(*cycle.orbit.samples.T) == pytest.approx(gap, rel=1e-4)


def test_a_fold_beside_the_hopf_point():
    assert places(explore_circles((-1, 1), "p + 2e-3*R - R**2"), "LPC") == pytest.approx([-1e-6], abs=1e-10)


def test_a_torus_with_its_angle():
    diagram = explore_circles((-1, 2), "p - R", u="(R - 0.5)*u - 0.37*v", v="0.37*u + (R - 0.5)*v")
    (torus,) = diagram.find("NS")
    assert abs(torus.parameters["p"] - 0.5) <= 10 * torus.error < 1e-6
    assert torus.coefficients["angle"] == pytest.approx(2 * math.pi * 0.37)


def test_a_pair_that_leaves_the_unit_circle_briefly():
    rate = "(1e-4 - (R - 0.5)**2)"
    diagram = explore_circles((-1, 2), "p - R", u=f"{rate}*u - 0.37*v", v=f"0.37*u + {rate}*v")
    assert places(diagram, "NS") == pytest.approx([0.49, 0.51])


def test_a_moebius_band_doubles_the_period():
    """In a frame that turns at half the speed, (u, v) grows at the rates -1/2 +- r."""
    band = {"u": "(x - 0.5)*u + (y - 0.5)*v - u*(u**2 + v**2)", "v": "(y + 0.5)*u - (x + 0.5)*v - v*(u**2 + v**2)"}
    diagram = explore_circles((-1, 2), "p - R", **band)
    assert places(diagram, "PD") == pytest.approx([0.25])
    single, doubled = cycles_at(diagram, p=1)
    assert (single.period, doubled.period) == pytest.approx((2 * math.pi, 4 * math.pi))
    assert doubled.stable and not single.stable
    assert np.hypot(doubled.orbit["u"], doubled.orbit["v"]) == pytest.approx(math.sqrt(0.5), rel=1e-5)


def test_both_sides_of_a_pitchfork_of_cycles():
    diagram = explore_circles((-1, 2), "p - R", z="(R - 0.5)*(z - x) - (z - x)**3 + (p - R)*x - y")
    assert places(diagram, "BPC") == pytest.approx([0.5])
    offsets = sorted((cycle.orbit["z"] - cycle.orbit["x"]).mean() for cycle in cycles_at(diagram, p=1.5))
    assert offsets == pytest.approx([-1, 0, 1], abs=1e-6)


def test_a_family_passes_through_an_invariant_plane_twice():
    diagram = explore_circles((-1, 2), "p - R", z="(0.25 - (R - 1)**2 - z)*z")
    assert places(diagram, "BPC") == pytest.approx([0.5, 1.5])
    assert len(families(diagram)) == 2
    for p in (0.3, 1.1, 1.8):
        levels = sorted((cycle.state["z"] for cycle in cycles_at(diagram, p=p)), key=abs)
        assert levels == pytest.approx([0, 0.25 - (p - 1) ** 2])


def test_two_predators_coexist_between_their_invasions():
    """Each branch point is where the absent predator's mean growth on the other's cycle is zero."""
    define = {"f": "s/(0.3 + s)", "g": "2*s/(2 + s)"}
    equations = {"s": "s*(1 - s/K) - x*f - y*g", "x": "x*(f - 0.5)", "y": "y*(g - 0.4)"}
    model = Model(equations, {"K": 0.5}, define=define, positive=True)
    diagram = explore(model, "K", (0.2, 5), {"s": 0.3, "x": 0.24, "y": 0})
    assert len(families(diagram)) == 3
    for point, growth in zip(
        sorted(diagram.find("BPC"), key=lambda point: point.parameters["K"]),
        (lambda s: 2 * s / (2 + s) - 0.4, lambda s: s / (0.3 + s) - 0.5),
        strict=True,
    ):
        prey = point.orbit(np.arange(2000) * point.period / 2000)[:, 0]
        assert growth(prey).mean() == pytest.approx(0, abs=1e-6)


def test_hodgkin_huxley():
    """The values are AUTO-07p's on a fine mesh."""
    equations = {
        "v": "I - 120*m**3*h*(v - 115) - 36*n**4*(v + 12) - 0.3*(v - 10.599)",
        "m": "0.1*(25 - v)/(exp((25 - v)/10) - 1)*(1 - m) - 4*exp(-v/18)*m",
        "h": "0.07*exp(-v/20)*(1 - h) - h/(exp((30 - v)/10) + 1)",
        "n": "0.01*(10 - v)/(exp((10 - v)/10) - 1)*(1 - n) - 0.125*exp(-v/80)*n",
    }
    model = Model(equations, {"I": 1}, state={"v": 0.8, "m": 0.06, "h": 0.57, "n": 0.33})
    family = continue_cycles(continue_equilibria(model, "I", (0, 200)).find("H")[0])
    assert kinds(family) == ["H", "LPC", "PD", "PD", "LPC", "LPC", "H"]
    assert places(family, "PD") == pytest.approx([7.8495374, 7.92197768], rel=1e-7)
    assert places(family, "LPC") == pytest.approx([6.26452127, 7.84654712, 7.92198549], rel=1e-7)


def test_a_canard_explosion_has_no_fold():
    model = Model({"x": "(y - x**3/3 + x)/0.01", "y": "a - x"}, {"a": 1.1}, state={"x": 1.1, "y": -0.66})
    (family,) = families(explore(model, "a", (0.5, 1.2)))
    assert kinds(family) == ["H"] and family.complete and family.stable[1:].all()


def test_the_real_folds_on_fitzhugh_nagumos_canards_are_mirror_images():
    model = Model({"v": "v - v**3/3 - w + I", "w": "0.08*(v + 0.7 - 0.8*w)"}, {"I": 0}, state={"v": -1.2, "w": -0.6})
    (family,) = families(explore(model, "I", (0, 2)))
    assert kinds(family) == ["H", "LPC", "LPC", "H"]
    assert places(family, "LPC").sum() == pytest.approx(2 * 0.7 / 0.8, rel=1e-8)


def test_a_family_of_centres_has_no_fold():
    model = Model({"x": "x*(1 - y + a*(x - 1))", "y": "y*(x - 1)"}, {"a": -0.3}, state={"x": 1, "y": 1}, positive=True)
    (family,) = families(explore(model, "a", (-0.5, 0.5)))
    assert kinds(family) == ["H"] and family.complete and not family.stable.any()
    assert family["a"] == pytest.approx(0, abs=1e-7)


def test_population_cycles_come_within_1e_minus_40_of_an_axis():
    equations = {"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "y*(x/(1 + x) - 0.3)"}
    (family,) = families(explore(Model(equations, {"K": 1}, positive=True), "K", (0.1, 100), {"x": 0.43, "y": 0.8}))
    assert kinds(family) == ["H"] and family.complete and family.stable[1:].all()
    assert 0 < family.envelope("x")[0][-1] < 1e-40


@pytest.mark.parametrize("gap", [-0.1, -0.01, 0.003, 0.03, 0.1])
def test_a_fold_beside_a_branch_point_is_not_taken_for_a_pitchforks_turn(gap):
    """On the circles R = x^2 + y^2, p = R^2 - R folds at R = 1/2, and u loses its stability at R = 1/2 + gap."""
    family = families(explore_circles((-1, 1), "p + R - R**2", u=f"(R - {0.5 + gap})*u - u**3"))[0]
    assert places(family, "LPC") == pytest.approx([-0.25], abs=1e-8)
    assert places(family, "BPC") == pytest.approx([gap**2 - 0.25], abs=1e-8)


def test_a_doubled_family_between_two_doublings_has_its_own_in_pairs():
    """At both of its ends the multipliers are squares, so none is below -1."""
    equations = {
        "x": "x*(1 - x) - 5.362*x*y/(1 + p*x)",
        "y": "5.73*x*y/(1 + p*x) - 0.138*y*z/(1 + 2*y) - 0.363*y",
        "z": "0.097*y*z/(1 + 2*y) - 0.011*z",
    }
    diagram = explore(Model(equations, {"p": 1}, positive=True), "p", (1, 3), search=False)
    bridges = [family for family in families(diagram) if all("PD" in end.detail for end in family.ends)]
    assert len(bridges) > 2
    assert all(kinds(family).count("PD") % 2 == 0 for family in bridges)
    assert all(kinds(family).count("LPC") % 2 == 0 for family in bridges)
