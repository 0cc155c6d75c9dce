"""Tori and chaos are named by their Lyapunov exponents."""

import math

import numpy as np
import pytest

import diagrams
from continuation import Model, attractors, explore, load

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
