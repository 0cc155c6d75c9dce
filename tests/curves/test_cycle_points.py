"""Codimension two on cycles, and global curves. With z = x + iy and s = |z|^2, each answer has a closed form."""

import math
import pickle

import pytest
from pytest import approx

import continuation as hf
import diagrams
from continuation import Model
from diagrams.stretches import stretches

SQUARES = {"s": "x**2 + y**2", "r": "u**2 + v**2"}


def place(point):
    return [point.parameters[name] for name in point.ranges]


def first(model, kind, span=(-0.5, 1.5)):
    rest = hf.continue_equilibria(model, "p", span, start=dict.fromkeys(model.states, 0.0))
    return hf.continue_cycles(rest.find("H")[0]).find(kind)[0]


def flip(q):
    """z' = z (p + 2i - s) + w^2, w' = w (i - q - |w|^2) + z conj(w). PD at p = q^2; d = 1 / (2 p) - 1."""
    equations = {
        "x": "x*(p - s) - 2*y + u**2 - v**2",
        "y": "y*(p - s) + 2*x + 2*u*v",
        "u": "-u*(q + r) - v + x*u + y*v",
        "v": "-v*(q + r) + u + y*u - x*v",
    }
    return Model(equations, {"p": -0.5, "q": q}, define=SQUARES)


def torus(q, turning="1.23"):
    """z' = z (p + 3i - s + |w|^2 / 2), w' = w (s^2 - q + i turning - 1.2 |w|^2). NS at p^2 = q, with d = p - 1.2."""
    equations = {
        "x": "x*(p - s + r/2) - 3*y",
        "y": "y*(p - s + r/2) + 3*x",
        "u": f"u*(s**2 - q - 1.2*r) - ({turning})*v",
        "v": f"v*(s**2 - q - 1.2*r) + ({turning})*u",
    }
    return Model(equations, {"p": -0.5, "q": q}, define=SQUARES)


@pytest.mark.parametrize(("q", "criticality"), [(1.0, "supercritical"), (0.5, "subcritical")])
def test_the_cubic_coefficient_of_a_doubling(q, criticality):
    point = pickle.loads(pickle.dumps(first(flip(q), "PD")))
    assert point.criticality == criticality
    assert point.coefficients["c"] == approx(-math.pi * (1 / (2 * q**2) - 1), rel=1e-5)


@pytest.mark.parametrize(("p", "criticality"), [(0.8, "supercritical"), (1.4, "subcritical")])
def test_the_cubic_coefficient_of_a_torus(p, criticality):
    point = first(torus(p**2), "NS")
    assert point.criticality == criticality
    assert point.l1 == approx(2 * (p - 1.2) * 2 * math.pi / 3, rel=1e-5)  # w = 2 Re(z v) has |w|^2 = 2 |z|^2


def test_a_fold_of_doubled_cycles_is_born_at_gpd_and_ends_there(tmp_path):
    plane = hf.explore_curves(hf.explore(flip(1.0), "p", (-0.5, 1.5)), "q", (0.4, 1.2))
    (point,) = plane.find("GPD")
    assert plane.complete and place(point) == approx([0.5, math.sqrt(0.5)], rel=1e-6)
    (folds,) = (curve for curve in plane.branches if curve.kind == "LPC")
    (fold,) = folds.at(q=0.5)
    again = hf.continue_curve(fold)
    assert {end.reason for end in again.ends} == {"bound", "special point"} and len(again.at(q=0.6)) == 1
    plane.save(tmp_path / "plane.hopfold")
    loaded = hf.load(tmp_path / "plane.hopfold")
    assert place(hf.continue_curve(loaded.find("GPD")[0]).at(q=0.5)[0]) == approx(place(fold), rel=1e-6)
    diagrams.plot(loaded)


def test_chenciner_and_strong_resonances():
    curve = hf.continue_curve(first(torus(0.64, "0.6 + 0.3*s"), "NS"), "q", (0.1, 2.0))
    assert {point.kind: point.parameters["p"] for point in curve.points} == approx({"R4": 0.5, "CH": 1.2, "R3": 4 / 3})


def test_a_cusp_of_cycles():
    """Circles with p = q s - 3 s^2 + s^3."""
    define = {"s": SQUARES["s"], "g": "p - q*s + 3*s**2 - s**3"}
    fold = first(Model({"x": "x*g - y", "y": "y*g + x"}, {"p": -0.5, "q": 2.52}, define=define), "LPC")
    (cusp,) = hf.continue_curve(fold, "q", (2, 4)).points
    assert cusp.kind == "CPC" and place(cusp) == approx([1, 3], rel=1e-6)
    assert len(hf.continue_curve(cusp).at(q=2.5)) == 2


def test_a_torus_curve_ends_on_a_fold_curve():
    """NS at s = q and LPC at s = 1 + q / 2."""
    equations = {"x": "x*u - 8*y", "y": "y*u + 8*x", "u": "p - s + s**2/(2 + q) + (s - q)*u"}
    model = Model(equations, {"p": -0.5, "q": 1}, define={"s": SQUARES["s"]})
    (end,) = hf.continue_curve(first(model, "NS"), "q", (0.5, 3)).points
    assert end.kind == "R1" and place(end) == approx([1, 2], rel=1e-6)
    folds = hf.continue_curve(end)
    assert [point.kind for point in folds.points] == ["R1"] and place(folds.at(q=2.5)[0]) == approx([1.125, 2.5])
    assert place(hf.continue_curve(end, kind="NS").at(q=1.5)[0]) == approx([6 / 7, 1.5])


def test_a_pole_of_the_coefficient_is_no_gpd():
    """The multiplier of x is 1 - 2 x, and that of y is -1 at x = q - p. There c = 1 / (2 x) - 1."""
    model = Model({"x": "x + p - x**2 + y**2", "y": "-y*(1 + x + p - q) + y**3"}, {"p": 0.09, "q": 0.2}, discrete=True)
    doubling = hf.continue_equilibria(model, "p", (0.001, 0.09), start={"x": 0.3, "y": 0}).find("PD")[0]
    curve = hf.continue_curve(doubling, "q", (-0.2, 1.0), first=(-1, 1))
    assert {point.kind: point.state["x"] for point in curve.points} == approx({"LPPD": 0, "GPD": 0.5}, abs=1e-8)
    folds = hf.continue_curve(curve.find("GPD")[0])
    assert folds.kind == "LPC" and place(folds.find("GPD")[0]) == approx([0.25, 0.75])
    assert hf.continue_curve(curve.find("LPPD")[0]).at(q=0.5)[0].parameters["p"] == approx(0, abs=1e-9)


def test_a_cusp_of_a_map():
    model = Model({"x": "x + (p + q*x - x**3)/4"}, {"p": 0, "q": 0.5}, discrete=True)
    fold = hf.continue_equilibria(model, "p", (-1, 1), start={"x": 0.7}).find("LP")[0]
    (cusp,) = hf.continue_curve(fold, "q", (-1, 1)).points
    assert cusp.kind == "CP" and place(cusp) == approx([0, 0], abs=1e-8)
    assert len(hf.continue_curve(cusp).at(q=0.3)) == 2


def test_a_forced_generalised_doubling():
    """w' = w (i/2 - 1 + (q - 1) |w|^2 - |w|^4) + p exp(it) conj(w): PD at p = 1, with d = q - 1."""
    growth = "((q - 1)*r - r**2 - 1)"
    equations = {
        "u": f"u*{growth} - v/2 + p*(u*cos(t) + v*sin(t))",
        "v": f"v*{growth} + u/2 + p*(u*sin(t) - v*cos(t))",
    }
    model = Model(equations, {"p": 0.5, "q": 0.5}, define={"r": SQUARES["r"]}, period="2*pi")
    plane = hf.explore_curves(hf.explore(model, "p", (0.5, 1.5)), "q", (0, 2))
    assert [place(point) for point in plane.find("GPD")] == [approx([1, 1], rel=1e-6)]
    (folds,) = (curve for curve in plane.branches if curve.kind == "LPC")
    assert plane.complete and place(folds.at(q=1.8)[0]) == approx([0.84, 1.8])


def test_a_curve_of_heteroclinic_loops():
    """The line y = 0 joins the saddles, and y = 2 (1 - x^2) closes the loop when p = 2 c."""
    model = Model({"x": "(1 - x**2)*(1 + c*x) - y", "y": "y*(2*x + c*y - p)"}, {"p": 1.2, "c": 0.3})
    hopf = hf.continue_equilibria(model, "p", (0.1, 1.4), start={"x": 0.47, "y": 0.89}).find("H")[0]
    curve = hf.continue_curve(hf.continue_cycles(hopf).find("HET")[0], "c", (0.1, 0.6))
    assert [end.reason for end in curve.ends] == ["bound"] * 2 and curve["p"] == approx(2 * curve["c"], rel=1e-6)
    assert sorted(saddle["x"] for saddle in curve.at(c=0.5)[0].saddles) == approx([-1, 1])


@pytest.mark.parametrize("broken", [False, True])
def test_a_curve_of_branch_points_of_cycles(broken):
    equations = {"x": "x*(p - s) - y", "y": "y*(p - s) + x", "u": "u*(s - q**2 - u**2)" + " + q - 1" * broken}
    point = first(Model(equations, {"p": -0.5, "q": 1}, define={"s": SQUARES["s"]}), "BPC")
    if broken:
        with pytest.warns(hf.HopfoldWarning, match="stopped early"):
            assert len(hf.continue_curve(point, "q", (0.5, 1.2))) <= 1
    else:
        curve = hf.continue_curve(point, "q", (0.5, 1.2))
        assert curve.complete and curve["p"] == approx(curve["q"] ** 2, rel=1e-6)


def test_a_neutral_saddle():
    """The saddle at the origin has the trace p + q / 2."""
    equations = {"x": "y + q*x*(1 - x)/2", "y": "x - x**2 + p*y + x*y/2"}
    model = Model(equations, {"p": -0.8, "q": 0.1})
    hopf = hf.continue_equilibria(model, "p", (-1.5, 0.5), start={"x": 1, "y": 0}).find("H")[0]
    curve = hf.continue_curve(hf.continue_cycles(hopf).find("HOM")[0], "q", (0, 1.2))
    (neutral,) = curve.find("NSS")
    assert neutral.parameters["p"] + neutral.parameters["q"] / 2 == approx(0, abs=1e-8)


def test_the_snic_part_of_a_fold_curve_ends_in_a_saddle_node_loop():
    """The driven pendulum folds at p = 1. Its loops reach that line at a damping of about 1.19."""
    model = Model({"x": "y", "y": "p - sin(x) - q*y"}, {"p": 0.5, "q": 0.5}, angles=["x"])
    plane = hf.explore_curves(hf.explore(model, "p", (0.2, 1.5)), "q", (0.3, 2))
    (end,) = plane.find("NCH")
    assert place(end) == [approx(1, abs=1e-9), approx(1.1915, abs=2e-3)]
    (folds,) = (curve for curve in plane.branches if curve.kind == "LP")
    (snic,) = (stretch for stretch in stretches(folds) if stretch.pen.label == "SNIC")
    assert folds["q"][snic.first - 1] < end.parameters["q"] < folds["q"][snic.first + 1] and folds["q"][snic.last] == 2
