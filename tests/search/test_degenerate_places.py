"""Textbook models in which something is degenerate: the range's end, the model's own value, or a whole branch."""

import math
import warnings

import numpy as np
import pytest
from scipy.optimize import brentq

from continuation import HopfoldWarning, Model, explore, load

pytestmark = pytest.mark.filterwarnings("error::continuation.HopfoldWarning")

VAN_DER_POL = Model({"x": "y", "y": "mu*(1 - x^2)*y - x"}, {"mu": 1})


def table(diagram):
    return [(pytest.approx(each.high, abs=1e-9), each.description) for each in diagram.intervals]


def points(diagram):
    (name,) = diagram.ranges
    return [(point.kind, pytest.approx(point.parameters[name], abs=1e-9)) for point in diagram.points]


@pytest.mark.parametrize(
    ("rate", "kind", "value"),
    [
        ("r - x - exp(-x)", "LP", 1),
        ("r*x - log(1 + x)", "BP", 1),
        ("x*(r - exp(x))", "BP", 1),
        ("r*x + x^3/(1 + x^2)", "BP", 0),
        ("r^2 - x^2", "BP", 0),
    ],
)
def test_the_models_own_value_may_lie_on_its_bifurcation(rate, kind, value):
    span = value - 0.9, value + 1.2
    on, off = (explore(Model({"x": rate}, {"r": own}), "r", span) for own in (value, value + 0.3))
    assert points(on) == [(kind, value)]
    assert table(on) == [(each.high, each.description) for each in off.intervals]
    assert len(on.branches) == len(off.branches)


def test_a_linear_centre_is_one_vertical_family_with_no_folds():
    diagram = explore(VAN_DER_POL, "mu", (-1, 5))
    assert table(diagram) == [(0, "the origin"), (5, "a cycle")]
    assert sorted(point.kind for point in diagram.points) == ["BPC", "H"]
    assert diagram.find("BPC")[0].orbit["x"].max() == pytest.approx(2, abs=1e-3)  # by averaging
    assert str(diagram).count("a continuum of cycles") == 1


@pytest.mark.parametrize("terms", ["0.7*x^2 - 1.3*x*y", "0.49*x^3 - 1.69*x*y^2"])
def test_a_line_of_equilibria_is_one_branch_to_infinity(terms):
    """The terms cancel on the line 0.7 x = 1.3 y, far out only to within a large rounding."""
    model = Model({"x": f"x*(mu - 0.3) + {terms}", "y": "0.7*x - 1.3*y"}, {"mu": 0.1})
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the equilibria form a continuum")
        diagram = explore(model, "mu", (0, 1))
    assert points(diagram) == [("BP", 0.3)]
    _, line = diagram.branches
    assert line.complete and line["mu"] == pytest.approx(0.3, abs=1e-6)


@pytest.mark.parametrize(
    ("model", "span", "rows"),
    [
        (VAN_DER_POL, (0, 5), [(5, "a cycle")]),
        (
            Model({"S": "mu*(2 - S) - S*X/(0.5 + S)", "X": "X*(S/(0.5 + S) - mu)"}, {"mu": 0.5}, positive=True),
            (0, 1),
            [(0.8, "an equilibrium"), (1, "S alone")],
        ),
        (
            Model({"x": "x*(1 - x/mu) - x*y/(1 + x)", "y": "2*x*y/(1 + x) - y"}, {"mu": 1}),
            (0, 10),
            [(1, "x alone"), (3, "an equilibrium"), (10, "a cycle")],
        ),
        (
            Model({"x": "10 - x - 4*x*y/(1 + x^2)", "y": "mu*x*(1 - y/(1 + x^2))"}, {"mu": 1}, positive=True),
            (0, 6),
            [(3.5, "a cycle"), (6, "an equilibrium")],
        ),
    ],
    ids=["a centre", "a continuum", "a pole", "an endless period"],
)
def test_a_range_from_zero_has_no_sliver(model, span, rows):
    diagram = explore(model, "mu", span)
    assert table(diagram) == rows and not diagram.find("SNIC")
    details = {end.detail for branch in diagram.branches for end in branch.ends if end.reason == "bound"}
    assert details <= {"mu = 0", f"mu = {span[1]}"}


@pytest.mark.parametrize("own", [0, 0.5])
def test_an_isolated_point_is_no_branch_point(own):
    diagram = explore(Model({"x": "r^2 + x^2"}, {"r": own}), "r", (-1, 1))
    assert not diagram.branches and table(diagram) == [(1, "nothing: runs escape")]
    assert "at r = 0 there is an isolated solution, x = 0" in diagram.notes[0]


def test_folds_that_accumulate_are_cut_off():
    """They lie where tan x = x, at r = cos x. At r = -0.15 the roots are 0, and two on either side."""
    with pytest.warns(HopfoldWarning) as warned:
        diagram = explore(Model({"x": "r*x - sin(x)"}, {"r": 1}), "r", (-0.5, 1.5))
    assert "accumulating folds" in str(warned[0].message) and len(str(diagram).splitlines()) < 60
    roots = [brentq(lambda x: math.sin(x) - x * math.cos(x), k * math.pi, (k + 0.5) * math.pi) for k in range(1, 13)]
    assert sorted(abs(point.state["x"]) for point in diagram.find("LP")) == pytest.approx(np.repeat(roots, 2))
    assert sorted(point.stable for point in diagram.at(r=-0.15)) == [False, False, True, True, True]


def test_finitely_many_folds_are_all_shown():
    diagram = explore(Model({"x": "r*x - sin(x)"}, {"r": 1}), "r", (-0.5, 1.5), bounds={"x": (-150, 150)})
    assert len(diagram.find("LP")) == 2 * 47  # the k-th lies just below (k + 1/2) pi


@pytest.mark.parametrize("angles", [["theta"], []], ids=["declared", "not declared"])
def test_a_model_in_polar_form_gets_its_cycles(angles):
    rates = {"r": "r*(1 - r^2) + m*r*cos(theta)", "theta": "1"}
    diagram = explore(Model(rates, {"m": 0.1}, angles=angles, positive=True), "m", (0, 0.9))
    (cycle,) = (point for point in diagram.at(m=0) if point.stable)
    assert cycle.period == pytest.approx(2 * math.pi) and cycle.orbit["r"] == pytest.approx(1)
    assert diagram.check.unsettled == 0


def test_a_centre_is_neutral_also_in_a_file(tmp_path):
    diagram = explore(Model({"x": "a*x - x*y", "y": "x*y - y"}, {"a": 1}), "a", (0.1, 2))
    diagram.save(tmp_path / "centre.hopfold")
    for each in diagram, load(tmp_path / "centre.hopfold"):
        assert table(each) == [(2, "a neutral centre, with closed orbits around it")]
        assert {point.state["x"]: point.detail for point in each.at(a=1)} == {0: "", 1: "neutral"}


@pytest.mark.parametrize(("span", "words"), [((-1, -0.1), "the origin"), ((0.1, 1), "nothing: runs escape")])
def test_a_linear_centre_is_judged_by_its_cubic_terms(span, words):
    """r' = a r^3"""
    model = Model({"x": "-y + a*x*(x^2 + y^2)", "y": "x + a*y*(x^2 + y^2)"}, {"a": 1})
    assert table(explore(model, "a", span)) == [(span[1], words)]


def test_a_fractional_power_leaves_the_origin_its_eigenvalue():
    """The other equilibrium is (1 - 0.5/r)^2, which meets the origin at no angle."""
    diagram = explore(Model({"x": "r*x*(1 - x^0.5) - 0.5*x"}, {"r": 1}, positive=True), "r", (0, 2))
    assert [each.description for each in diagram.intervals] == ["extinction", "an equilibrium"]
    assert diagram.intervals[0].high == pytest.approx(0.5, abs=1e-5)


def test_a_saddle_node_at_every_value_is_not_called_stable():
    """Under an Allee effect of second order, the origin repels the prey by its square."""
    diagram = explore(Model({"x": "x^2*(1 - x) - x*y", "y": "y*(x - a)"}, {"a": 0.6}, positive=True), "a", (0.3, 1.3))
    assert table(diagram) == [(0.5, "a cycle"), (1, "an equilibrium"), (1.3, "x alone")]
