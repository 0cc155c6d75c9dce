"""Tori and chaos are named by their Lyapunov exponents."""

import math
import warnings

import numpy as np
import pytest

import diagrams
from continuation import Aperiodic, HopfoldWarning, Model, attractors, explore, load

LORENZ = Model({"x": "10*(y - x)", "y": "x*(r - z) - y", "z": "x*y - 8/3*z"}, {"r": 28}, state={"x": 1, "y": 1, "z": 1})
TWO_CLOCKS = Model(
    {"x": "f*x - y", "y": "x + f*y", "u": "g*u - sqrt(2)*v", "v": "sqrt(2)*u + g*v"},
    {"p": 1},
    define={"f": "1 - x^2 - y^2", "g": "p - u^2 - v^2"},
)


def test_lorenz_has_its_known_exponents():
    (chaos,) = attractors(LORENZ)
    assert chaos.kind == "chaos"
    assert chaos.exponents[:2] == pytest.approx([0.906, 0], abs=0.08)
    assert chaos.exponents.sum() == pytest.approx(-(10 + 1 + 8 / 3), rel=0.03)  # the trace


@pytest.mark.parametrize(("c", "loops"), [(4.125, 8), (4.188, 16), (4.19375, 16), (4.2015, 32)])
def test_a_cycle_just_past_a_doubling_is_told_from_its_parent(c, loops):
    """Rössler's cycle, whose loops take 5.80 each, doubles at c = 4.1242, 4.1870 and 4.2005."""
    rossler = Model({"x": "-y - z", "y": "x + 0.2*y", "z": "0.2 + z*(x - c)"}, {"c": c}, state={"x": 1, "y": 1, "z": 0})
    (cycle,) = attractors(rossler)
    assert cycle.stable and cycle.period == pytest.approx(5.80 * loops, rel=2e-3)


@pytest.fixture(scope="module")
def tori():
    """For p > 0 the attractor is the product of two circles, of radii 1 and √p."""
    return explore(TWO_CLOCKS, "p", (-1, 1))


def test_a_torus_beyond_a_neimark_sacker_point(tori):
    assert tori.complete
    assert len(tori.aperiodic) > 5
    for torus in tori.aperiodic:
        assert torus.kind == "torus"
        assert torus.peaks("u") == pytest.approx(math.sqrt(torus.parameters["p"]), rel=0.02)
    assert "torus" in str(tori)


def test_peaks_are_drawn(tori):
    (dots,) = [line for line in diagrams.plot(tori, y="u").lines if line.get_label() == "peaks of a torus"]
    assert dots.get_ydata() == pytest.approx(np.sqrt(dots.get_xdata()), rel=0.02)


def test_the_search_is_saved(tori, tmp_path):
    tori.save(tmp_path / "tori.hopfold")
    again = load(tmp_path / "tori.hopfold")
    assert again.to_dict() == tori.to_dict()
    assert np.array_equal(again.aperiodic[0].peaks("x"), tori.aperiodic[0].peaks("x"))


def test_centres_are_no_attractors():
    assert attractors(Model({"x": "x*(1 - y)", "y": "y*(x - 1)"}, {}, state={"x": 1, "y": 2}, positive=True)) == []


def test_slow_convergence_beside_a_period_doubling_is_no_torus():
    """Hindmarsh and Rose's burster doubles its period at p = 3.18293."""
    equations = {"x": "y - x^3 + 2.629*x^2 - z + p", "y": "1 - 5*x^2 - y", "z": "0.042*(3.938*(x + 1.6) - z)"}
    for p in 3.1829, 3.18296, 3.18323:
        assert all(each.kind != "torus" for each in attractors(Model(equations, {"p": p})))


def kinds(model):
    """Of the attractors that are no equilibria or cycles."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", HopfoldWarning)  # of runs that do not settle
        return [each.kind for each in attractors(model) if isinstance(each, Aperiodic)]


def test_the_chaos_of_a_food_chain():
    """Hastings and Powell's. Its populations are held as logarithms, and its time scales lie far apart."""
    eaten = {"p": "5*x*y/(1 + 3*x)", "q": "0.1*y*z/(1 + 2*y)"}
    rates = {"x": "x*(1 - x) - p", "y": "p - q - 0.4*y", "z": "q - 0.01*z"}
    assert kinds(Model(rates, define=eaten, state={"x": 0.8, "y": 0.2, "z": 9}, positive=True)) == ["chaos"]


@pytest.mark.parametrize("rate", ["w*(1 - w)", "u - u^3"], ids=["plane", "diagonal"])
def test_chaos_within_an_invariant_set_that_repels_is_no_attractor(rate):
    """The start lies in the set w = 0, or w = z."""
    rates = {"x": "10*(y - x)", "y": "x*(28 - z) - y", "z": "v", "w": rate if "w" in rate else f"v + {rate}"}
    start = {"x": 1, "y": 1, "z": 0, "w": 0}
    found = attractors(Model(rates, define={"v": "x*y - 8/3*z", "u": "w - z"}, state=start))
    offsets = [each["w" if "w" in rate else "u"] for each in found]
    assert offsets and all(abs(offset) == pytest.approx(1, abs=1e-2) for offset in offsets)


@pytest.mark.parametrize(
    "equations",
    [
        {"x": "x*(1 - x - 1.6*y - 0.7*z)", "y": "y*(1 - y - 1.6*z - 0.7*x)", "z": "z*(1 - z - 1.6*x - 0.7*y)"},
        {"x": "y", "y": "y*z - x", "z": "1 - y^2"},
        {"x": "u", "y": "v", "u": "-x - 2*x*y", "v": "y^2 - y - x^2"},
        {"x": "-1/(x - 3)", "y": "x - y", "z": "y - z"},
    ],
    ids=["a loop of saddles", "Nosé and Hoover", "Hénon and Heiles", "a pole"],
)
def test_what_stretches_and_is_no_chaotic_attractor(equations):
    assert kinds(Model(equations, state=dict(zip(equations, (0.3, 0.2, 0.1, 0.35), strict=False)))) == []


def test_chaos_with_two_positive_exponents():
    rates = {"x": "10*(y - x)", "y": "x*(28 - z) - y", "z": "x*y - 8/3*z"}
    twin = {"u": "-v - w", "v": "u + 0.2*v", "w": "0.2 + w*(u - 5.7)"}
    found = attractors(Model(rates | twin, state=dict.fromkeys("xyzuvw", 1)))
    assert [each.kind for each in found] == ["chaos"]
    assert found[0].exponents == pytest.approx([0.906, 0.07, 0], abs=0.06)


@pytest.mark.filterwarnings("ignore::continuation.HopfoldWarning")  # of its windows
def test_chaos_is_named_though_runs_linger_beside_neutral_foci():
    """Rikitake's dynamo, whose equilibria have a pair of eigenvalues on the imaginary axis."""
    dynamo = Model({"x": "z*y - m*x", "y": "(z - 5)*x - m*y", "z": "1 - x*y"}, {"m": 1.5})
    found = explore(dynamo, "m", (1, 2)).aperiodic
    assert {each.kind for each in found} == {"chaos"} and len(found) > 20
