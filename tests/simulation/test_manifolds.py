import numpy as np
import pytest

from continuation import Model, continue_equilibria, manifolds
from continuation.errors import InputError


def equilibrium(model, **state):
    (point,) = continue_equilibria(model, "p", (0.9, 1.1), state).at(p=1)
    return point


def test_the_manifolds_of_a_saddle_lie_on_their_closed_forms():
    saddle = equilibrium(Model({"x": "p*x", "y": "x**2 - y"}, {"p": 1}), x=0, y=0)
    halves = manifolds(saddle, bounds={"x": (-2, 2), "y": (-3, 3)})
    assert [half.kind for half in halves] == ["stable", "stable", "unstable", "unstable"]
    assert sorted(half.final["y"] for half in halves[:2]) == pytest.approx([-3, 3])
    assert sorted(half.final["x"] for half in halves[2:]) == pytest.approx([-2, 2])
    for half in halves:
        assert half["x" if half.kind == "stable" else "y - x**2/3"] == pytest.approx(0, abs=1e-8)
        assert (half.t[-1] < 0) == (half.kind == "stable")


def test_a_positive_model_keeps_the_halves_in_its_quadrant_and_on_its_axes():
    model = Model({"x": "x*(p - x - y)", "y": "y*(2*x - 1)"}, {"p": 1}, positive=True)
    stable, unstable = manifolds(equilibrium(model, x=0, y=0))
    assert not stable["x"].any() and not unstable["y"].any()
    assert unstable.final["x"] == pytest.approx(1)


def test_of_lorenzs_origin_only_the_unstable_manifold_is_a_curve():
    model = Model({"x": "10*(y - x)", "y": "10*p*x - y - x*z", "z": "x*y - 8*z/3"}, {"p": 1})
    halves = manifolds(equilibrium(model, x=0, y=0, z=0))
    assert [half.kind for half in halves] == ["unstable", "unstable"]
    assert sorted(half.final["x"] for half in halves) == pytest.approx(np.sqrt(24) * np.array([-1, 1]))


def test_a_sink_is_refused():
    with pytest.raises(InputError, match="no saddle"):
        manifolds(equilibrium(Model({"x": "p - x", "y": "-y"}, {"p": 1}), x=1, y=0))
