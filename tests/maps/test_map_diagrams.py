"""Bifurcations of maps against closed forms, and against the same map composed with itself."""

import math
import warnings

import numpy as np
import pytest
from pytest import approx

from continuation import (
    HopfoldWarning,
    Model,
    Stop,
    attractors,
    continue_curve,
    continue_cycles,
    continue_equilibria,
    explore,
    explore_curves,
    simulate,
)
from continuation.dynamics.maps.multipliers import multipliers

LOGISTIC = Model({"x": "r*x*(1 - x)"}, {"r": 2}, state={"x": 0.5}, discrete=True)
HENON = Model({"x": "1 - a*x^2 + y", "y": "b*x"}, {"a": 0.2, "b": 0.3}, state={"x": 1, "y": 0.3}, discrete=True)
DELAYED = Model({"x": "r*x*(1 - y) + e", "y": "x"}, {"r": 2, "e": 0}, state={"x": 0.5, "y": 0.5}, discrete=True)


def quietly(function, *arguments, **options):
    """A diagram with a cascade or with windows says that it cannot hold them all."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", HopfoldWarning)
        return function(*arguments, **options)


def places(points, name):
    return [point.parameters[name] for point in points]


@pytest.fixture(scope="module")
def logistic():
    return quietly(explore, LOGISTIC, "r", (0.5, 4))


def test_fixed_points_of_the_logistic_map(logistic):
    crossing, flip = [point for point in logistic.points if point.period is None and point.parameters["r"] < 3.5]
    assert (crossing.kind, crossing.detail, flip.kind, flip.criticality) == (
        "BP",
        "transcritical",
        "PD",
        "supercritical",
    )
    assert places([crossing, flip], "r") == approx([1, 3], abs=1e-10)
    assert crossing.coefficients["a"] == approx(-1)  # F'' / 2
    assert flip.coefficients["c"] == approx(9)  # F''^2 / 4 + F''' / 6
    assert flip.multipliers == approx([-1])


def test_the_cascade_has_feigenbaums_ratio(logistic):
    cascade = [point for point in logistic.find("PD") if point.parameters["r"] < 3.5699]
    assert [point.period for point in cascade] == [None, 2, 4, 8, 16, 32, 64]
    gaps = np.diff(places(cascade, "r"))
    assert gaps[0] == approx(math.sqrt(6) - 2, abs=1e-10)
    assert gaps[-2] / gaps[-1] == approx(4.6692, abs=2e-4)
    assert logistic.complete and any("windows" in note for note in logistic.notes)


def test_the_window_of_period_three_is_found_once(logistic):
    (fold,) = [point for point in logistic.find("LPC") if point.period == 3]
    assert fold.parameters["r"] == approx(1 + math.sqrt(8), abs=1e-10)
    assert sorted(point.stable for point in logistic.at(r=3.835) if point.period == 3) == [False, True]


def test_chaos_begins_after_the_cascade(logistic):
    assert {attractor.kind for attractor in logistic.aperiodic} == {"chaos"}
    assert 3.5699 < min(places(logistic.aperiodic, "r")) < 3.59
    (chaos,) = attractors(LOGISTIC.with_parameters(r=4))
    assert chaos.exponents == approx([math.log(2)], abs=0.01)


def test_an_orbit_holds_its_points_and_multiplier(logistic):
    (cycle,) = [point for point in logistic.at(r=3.2) if point.period]
    first, second, again = cycle.orbit["x"]
    assert (cycle.period, cycle.stable, again) == (2, True, first)
    assert second == approx(3.2 * first * (1 - first), abs=1e-13)
    assert cycle.multipliers == approx([4 + 2 * 3.2 - 3.2**2])


def test_neimark_sacker_of_the_delayed_logistic_map():
    """Kuznetsov, example 4.2, has -2 for an eigenvector of squared length 2. The start lies on the point."""
    diagram = explore(DELAYED, "r", (1.5, 2.1))
    (point,) = diagram.points
    assert (point.kind, point.criticality) == ("NS", "supercritical")
    assert (point.parameters["r"], point.omega, point.l1) == approx((2, math.pi / 3, -1), abs=1e-9)
    assert {attractor.kind for attractor in diagram.aperiodic} == {"torus"}
    assert 2 < min(places(diagram.aperiodic, "r")) < 2.005
    assert diagram.complete


def test_a_subcritical_flip_leads_to_a_fold_of_cycles():
    model = Model({"x": "-x*(r + x^2 - x^4)"}, {"r": 0.5}, state={"x": 0}, discrete=True)
    (flip,) = continue_equilibria(model, "r", (0.4, 1.05)).points
    assert (flip.criticality, flip.coefficients["c"]) == ("subcritical", approx(-1))
    assert places(continue_cycles(flip).find("LPC"), "r") == approx([0.75], abs=1e-10)


@pytest.mark.parametrize("sign, criticality", [(-1, "supercritical"), (1, "subcritical")])
def test_a_pitchfork_feels_the_stable_direction(sign, criticality):
    """On the centre manifold y = 2 x^2."""
    model = Model({"x": "r*x + s*x*y", "y": "y/2 + x^2"}, {"r": 0.5, "s": sign}, state={"x": 0, "y": 0}, discrete=True)
    (point,) = continue_equilibria(model, "r", (0, 1.5)).points
    assert (point.detail, point.criticality, point.coefficients["c"]) == ("pitchfork", criticality, approx(2 * sign))


@pytest.mark.parametrize(
    "kind, x, y, span",
    [
        ("PD", "1 - a*{x}^2 + {y}", "0.3*{x}", (0.2, 1)),
        ("NS", "a*{x}*(1 - {x}) + 0.1*({y} - {x})", "a*{y}*(1 - {y}) + 0.1*({x} - {y})", (2.5, 3.4)),
    ],
)
def test_a_cycle_has_the_normal_form_of_the_second_iterate(kind, x, y, span):
    once = {"x": x.format(x="x", y="y"), "y": y.format(x="x", y="y")}
    diagram = quietly(explore, Model(once, {"a": span[0]}, discrete=True), "a", span, {"x": 0.6, "y": 0.6})
    point = next(point for point in diagram.find(kind) if point.period == 2)
    twice = {"x": x.format(x="u", y="v"), "y": y.format(x="u", y="v")}
    composed = Model(twice, point.parameters, define={"u": once["x"], "v": once["y"]}, discrete=True)
    at = point.parameters["a"]
    (other,) = continue_equilibria(composed, "a", (at - 0.01, at + 0.01), point.state).find(kind)
    assert other.parameters["a"] == approx(at, abs=1e-9)
    assert (other.l1 or other.coefficients["c"]) == approx(point.l1 or point.coefficients["c"], rel=1e-6)


@pytest.mark.parametrize("unit", [1e-7, 1e8])
def test_units_do_not_matter(unit):
    model = Model({"N": "N*exp(r*(1 - N/K))"}, {"r": 1.5, "K": unit}, state={"N": unit}, positive=True, discrete=True)
    diagram = explore(model, "r", (1, 2.6))
    assert places(diagram.points, "r") == approx([2, 2.5264677259], abs=1e-9)
    assert diagram.complete


def test_a_symmetric_cycle_breaks_its_symmetry():
    """The orbit (x, -x) has x^2 = r - 1 and the multiplier (2 r - 3)^2."""
    diagram = explore(Model({"x": "x^3 - r*x"}, {"r": 0.5}, state={"x": 0}, discrete=True), "r", (0.5, 2.1))
    assert places(diagram.find("BPC"), "r") == approx([2], abs=1e-9)
    assert sorted(point.stable for point in diagram.at(r=2.05) if point.period == 2) == [False, True, True]


def test_a_conserved_total_is_removed():
    equations = {"S": "S*exp(-b*I) + 0.2*R", "I": "S*(1 - exp(-b*I)) + 0.1*I", "R": "0.9*I + 0.8*R"}
    model = Model(equations, {"b": 2}, state={"S": 1, "I": 0.2, "R": 0.8}, positive=True, discrete=True)
    (point,) = explore(model, "b", (0.2, 3)).points
    assert (point.kind, point.parameters["b"], len(point.multipliers)) == ("BP", approx(0.45), 2)


def test_a_locked_rotation_is_a_closed_family():
    model = Model({"th": "th + w - 0.9*sin(th)"}, {"w": 2.1}, angles=["th"], discrete=True)
    diagram = quietly(explore, model, "w", (1.9, 3.6))
    assert all(branch.kind == "cycles" for branch in diagram.branches)
    for period in 2, 3:
        (family,) = [branch for branch in diagram.branches if branch.solution(0).period == period]
        assert family.ends[0].reason == Stop.CLOSED_LOOP
        middle = np.mean(edges := places(family.find("LPC"), "w"))
        assert len(edges) == 2 and sorted(point.stable for point in family.at(w=middle)) == [False, True]
        assert period == 3 or middle == approx(math.pi)


def test_a_family_that_ends_in_a_resonance_makes_no_false_points():
    """Two age classes: the multipliers are +-sqrt(1 - log(r / 2))."""
    model = Model({"j": "r*a*exp(-a)", "a": "j/2"}, {"r": 3}, positive=True, discrete=True)
    (point,) = explore(model, "r", (2.5, 20)).points
    assert (point.kind, point.detail, point.parameters["r"]) == ("NS", "1:4 resonance", approx(2 * math.e**2))


def test_a_ring_breaks_its_symmetry_in_a_multiple_point():
    """Its two waves have the multiplier r - 0.3."""
    ring = {f"x{i}": f"(r - 0.2)*x{i} - x{i}^3 + 0.1*(x{(i + 1) % 3} + x{(i - 1) % 3})" for i in range(3)}
    diagram = quietly(explore, Model(ring, {"r": 0.5}, discrete=True), "r", (0.5, 1.35), dict.fromkeys(ring, 0))
    assert [(point.parameters["r"], point.detail) for point in diagram.points] == [
        (approx(1), "pitchfork"),
        (approx(1.3), "multiple"),
    ]
    assert len(diagram.at(r=1.33)) == 15


def test_chaos_within_an_invariant_plane_need_not_attract():
    equations = {"H": "H*exp(2.9*(1 - H/10) - P/4)", "P": "H*(1 - exp(-P/4))"}
    found = quietly(attractors, Model(equations, state={"H": 5, "P": 0}, positive=True, discrete=True))
    assert found and all(attractor.state["P"] > 1e-3 for attractor in found)


def test_a_border_collision_is_no_flip():
    model = Model({"x": "m + if(x < 0, x/2, -1.5*x)"}, {"m": -0.5}, discrete=True)
    diagram = explore(model, "m", (-1, 1))
    assert [point.kind for point in diagram.points] == ["BC"]
    assert [point.period for point in diagram.at(m=0.5) if point.stable] == [2]


def test_small_multipliers_survive_beside_huge_ones():
    x = simulate(HENON.with_parameters(a=1.4), 180, {"x": 0, "y": 0})["x"][-80:]
    values = multipliers(np.array([[[-2.8 * each, 1], [0.3, 0]] for each in x]))
    assert abs(values[0]) > 1e10
    assert values.prod().real / 0.3**80 == approx(1, rel=1e-8)


def test_a_simulation_starts_a_family():
    family = continue_cycles(simulate(LOGISTIC.with_parameters(r=3.5), 500), "r", (3.3, 3.55))
    assert sorted(places(family.points, "r")) == approx([1 + math.sqrt(6), 3.54409035955], abs=1e-9)


def test_curves_of_the_henon_map():
    plane = explore_curves(explore(HENON, "a", (-0.3, 1)), "b", (0.1, 0.6), search=False)
    closed_forms = {
        ("LP", None): lambda b: -((1 - b) ** 2) / 4,
        ("PD", None): lambda b: 3 * (1 - b) ** 2 / 4,
        ("PD", 2): lambda b: (5 - 6 * b + 5 * b**2) / 4,
    }
    assert len(plane.branches) == 3 and plane.complete
    for curve in plane.branches:
        assert curve["a"] == approx(closed_forms[curve.kind, curve.solution(0).period](curve["b"]), abs=1e-9)
        assert curve["b"].max() == 0.6


def test_a_neimark_sacker_curve_ends_where_its_multipliers_become_real():
    """Frouzakis, Adomaitis and Kevrekidis (1991): b = -(c + 1) / (c + 2), up to the 1:2 resonance at k = -4 b."""
    equations = {"x": "y", "y": "b*x + k + z*y", "z": "z - k*y*(b*x + k + z*y - 1)/(0.1 + y^2)"}
    model = Model(equations, {"b": -0.3, "k": 0.5}, state={"x": 1, "y": 1, "z": 0.8}, discrete=True)
    curve = continue_curve(continue_equilibria(model, "b", (-0.7, -0.2)).find("NS")[0], "k", (0.1, 2.3))
    assert curve["b"] == approx(np.full(len(curve), -11 / 21), abs=1e-9)
    assert curve["k"].max() == approx(44 / 21, abs=1e-7)
    assert curve.complete and curve.ends[1].detail.startswith("R2 at")
    assert curve.at(k=22 / 21)[0].omega == approx(math.pi / 2)
    assert curve.at(k=1.3006)[0].l1 * curve.at(k=1.3007)[0].l1 < 0  # their Chenciner point


def test_an_orbit_that_is_too_long_to_follow_is_reported_with_its_period():
    """The logistic map has the period 128 from r = 3.569891 to 3.569934."""
    with pytest.warns(HopfoldWarning) as warned:
        attractors(LOGISTIC.with_parameters(r=3.56991))
    assert any("stops at period 64, and met 128" in str(each.message) for each in warned)


def test_an_unstable_orbit_from_a_doubling_beyond_the_range():
    (cycle,) = [point for point in explore(LOGISTIC, "r", (3.46, 3.5)).at(r=3.48) if point.period == 2]
    assert cycle.multipliers == approx([4 + 2 * 3.48 - 3.48**2])


def test_the_edge_of_a_basin_from_a_subcritical_flip_beyond_the_range():
    """The orbit (x, -x) has x^2 = 1 - r."""
    model = Model({"x": "-x*(r + x^2)"}, {"r": 0.5}, state={"x": 0}, discrete=True)
    (cycle,) = [point for point in explore(model, "r", (0.4, 0.7)).at(r=0.64) if point.period]
    assert not cycle.stable and abs(cycle.state["x"]) == approx(0.6)


@pytest.mark.parametrize("centre", [0.23, 0.61])
def test_a_short_isola_of_cycles_beside_a_stable_fixed_point(centre):
    """The orbits (x, -x) lie on the ellipse g = 0, which spans a fiftieth of the range."""
    define = {"g": f"1 - ((r - {centre})/0.01)^2 - (x^2 - 2)^2"}
    model = Model({"x": "-x*(1 + 0.1*tanh(g))"}, {"r": 0}, define=define, state={"x": 0}, discrete=True)
    assert places(explore(model, "r", (0, 1)).find("LPC"), "r") == approx([centre - 0.01, centre + 0.01])
