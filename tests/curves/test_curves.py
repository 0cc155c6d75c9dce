import numpy as np
import pytest

from continuation import (
    HopfoldWarning,
    InputError,
    Model,
    Stop,
    continue_curve,
    continue_cycles,
    continue_equilibria,
    explore,
    explore_curves,
)

ORIGIN = {"x": 0, "y": 0}


@pytest.fixture(scope="module")
def plane(predator_prey):
    return explore_curves(explore(predator_prey, "K", (0.1, 4)), "s", (0.15, 0.5))


def only(diagram, kind):
    (curve,) = [branch for branch in diagram.branches if branch.kind == kind]
    return curve


def test_each_curve_and_point_of_a_plane_appears_once(plane):
    assert sorted(branch.kind for branch in plane.branches) == ["BP", "H", "HOM", "LP", "LPC"]
    (takens,), (bautin,) = plane.find("BT"), plane.find("GH")
    assert (takens.parameters["K"], takens.parameters["s"]) == pytest.approx((2, 1 / 2.1), abs=1e-9)
    assert all(takens in only(plane, kind).points for kind in ("H", "HOM", "LP"))
    assert all(bautin in only(plane, kind).points for kind in ("H", "LPC"))
    assert plane.complete


def test_branch_points_on_an_invariant_plane_follow_their_closed_form(plane):
    curve = only(plane, "BP")
    assert curve["s"] == pytest.approx(curve["K"] / (curve["K"] ** 2 + 0.1 * curve["K"] + 1), abs=1e-10)
    assert curve["K"].min() < 0.2 and curve["K"].max() == 4


def test_curves_pass_through_values_found_by_shooting(plane):
    (loop,), (fold,) = only(plane, "HOM").at(s=0.35), only(plane, "LPC").at(s=0.2)
    assert loop.parameters["K"] == pytest.approx(2.4881136969, abs=1e-8)
    assert fold.parameters["K"] == pytest.approx(1.9029957219, abs=1e-8)


def test_saddle_quantity_of_a_planar_loop_is_the_trace(plane):
    curve = only(plane, "HOM")
    point = curve.solution(len(curve) // 2)
    x, y, capacity = point.state["x"], point.state["y"], point.parameters["K"]
    trace = 1 - 2 * x / capacity - y * (1 - x**2) / (x**2 + 0.1 * x + 1) ** 2
    assert curve["saddle_quantity"][len(curve) // 2] == pytest.approx(trace, abs=1e-9)


def test_homoclinic_curve_leaves_bogdanov_takens_by_the_six_twenty_fifths_law():
    model = Model({"x": "y", "y": "p + q*x + x^2 - x*y"}, {"p": -0.05, "q": -0.3}, state={"x": -0.1, "y": 0})
    fold = continue_equilibria(model, "p", (-0.1, 0.1)).find("LP")[0]
    (takens,) = continue_curve(fold, "q", (-0.4, 0.4)).find("BT")
    curve = continue_curve(takens)
    assert curve.kind == "HOM"
    (loop,) = curve.at(q=-0.02)
    assert loop.parameters["p"] == pytest.approx(-6 / 25 * 0.02**2, rel=0.01)
    assert continue_curve(takens, kind="H")["p"] == pytest.approx(0, abs=1e-12)


def test_fold_of_cycles_leaves_generalised_hopf_on_its_parabola():
    growth = {"g": "p + q*(x^2 + y^2) - (x^2 + y^2)^2"}
    model = Model({"x": "g*x - y", "y": "x + g*y"}, {"p": -0.5, "q": -0.5}, define=growth, state=ORIGIN)
    (bautin,) = continue_curve(continue_equilibria(model, "p", (-1, 1)).points[0], "q", (-1, 1)).points
    curve = continue_curve(bautin)
    assert (curve.kind, curve.complete, curve["q"].max()) == ("LPC", True, 1)
    assert curve["p"] == pytest.approx(-(curve["q"] ** 2) / 4, abs=1e-9)


@pytest.mark.parametrize(
    ("kind", "rates", "closed_form"),
    [
        # On the cycle x + iy = sqrt(p) exp(it) a passive oscillator has the growth rate p - q.
        ("NS", {"u": "(r - q)*u - 0.3*v", "v": "0.3*u + (r - q)*v"}, lambda q: q),
        # In a frame that turns at half the cycle's speed, the growth rates are -q + sqrt(p) and -q - sqrt(p).
        ("PD", {"u": "(x - q)*u + (y - 0.5)*v", "v": "(y + 0.5)*u - (x + q)*v"}, lambda q: q**2),
    ],
)
def test_curves_of_tori_and_doublings(kind, rates, closed_form):
    model = Model(
        {"x": "(p - r)*x - y", "y": "x + (p - r)*y"} | rates,
        {"p": -0.5, "q": 0.6},
        define={"r": "x^2 + y^2"},
        state=dict.fromkeys("xyuv", 0),
    )
    (point,) = continue_cycles(continue_equilibria(model, "p", (-1, 1)).points[0]).find(kind)
    curve = continue_curve(point, "q", (0.3, 0.9))
    assert sorted(curve["q"][[0, -1]]) == [0.3, 0.9]
    assert curve["p"] == pytest.approx(closed_form(curve["q"]), abs=1e-8)


def test_a_closed_hopf_curve_is_followed_once():
    model = Model({"x": "(1 - p^2 - q^2 - x^2)*x - y", "y": "x"}, {"p": -2, "q": 0.1}, state=ORIGIN)
    curve = continue_curve(continue_equilibria(model, "p", (-2, 2)).points[0], "q", (-2, 2))
    assert curve.ends[0].reason == Stop.CLOSED_LOOP
    assert sorted(point.parameters["p"] for point in curve.at(q=0.6)) == pytest.approx([-0.8, 0.8])
    assert np.hypot(curve["p"], curve["q"]) == pytest.approx(1)


def test_a_pitchfork_persists_with_its_symmetry_but_not_without():
    model = Model({"x": "(p - q^2)*x - x^3 + e", "y": "x^2 - y"}, {"p": -1, "q": 0.5, "e": 0}, state=ORIGIN)
    (pitchfork,) = continue_equilibria(model, "p", (-1, 2)).points
    curve = continue_curve(pitchfork, "q", (-1, 1))
    assert curve.complete and curve["p"] == pytest.approx(curve["q"] ** 2, abs=1e-10)
    with pytest.warns(HopfoldWarning, match="no symmetry or invariant plane"):
        broken = continue_curve(pitchfork, "e", (-1, 1))
    assert len(broken) == 0 and not broken.complete


@pytest.mark.parametrize(
    ("arguments", "keywords", "message"),
    [
        (("S", (0.1, 0.5)), {}, "did you mean 's'"),
        (("K", (0.1, 4)), {}, "first parameter already"),
        (("s", (0.4, 0.5)), {}, "outside the range"),
        (("s", (0.5, 0.1)), {}, "reversed"),
        ((), {}, "name the second parameter"),
        (("s", (0.1, 0.5)), {"kind": "LPC"}, "no LPC curve starts from BP"),
    ],
)
def test_bad_input_is_named(predator_prey, arguments, keywords, message):
    point = continue_equilibria(predator_prey, "K", (0.1, 4)).points[0]
    with pytest.raises(InputError, match=message):
        continue_curve(point, *arguments, **keywords)
