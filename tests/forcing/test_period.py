"""The period of a forcing is worked out, or checked."""

import math

import numpy as np
import pytest

from continuation import InputError, Model, ModelError, explore


@pytest.mark.parametrize(
    ("forcing", "period"),
    [
        ("cos(w*t)", "2*pi/w"),
        ("sin(2*pi*t)", "1"),
        ("sin(2*pi*(t - 3)/w)", "w"),
        ("sin(2*pi*t/365)", "365"),
        ("cos(2*t) + sin(3*t)", "2*pi"),
        ("cos(w*t) + cos(w*t/2)", "4*pi/w"),
        ("cos(-w*t)", "2*pi/w"),
        ("sin(t)^2", "pi"),
        ("heav(sin(t + cos(2*t)))", "2*pi"),
        ("sin(x - (w + 1)*t)", "2*pi/(1 + w)"),
        ("off*sin(t) + sin(2*t)", "2*pi"),
        ("sin(t) + sin(sqrt(2)*t)", None),
        ("t*sin(t)", None),
        ("sin(t^2)", None),
        ("sin(x*t)", None),
        ("heav(t - 5)*sin(t)", None),
    ],
)
def test_period_of_sines_and_cosines(forcing, period):
    assert Model({"x": f"{forcing} - x"}, {"w": 1.3, "off": 0}).period == period


def test_two_frequencies_are_commensurate_at_some_values_only():
    model = Model({"x": "sin(a*t) + sin(b*t) - x"}, {"a": 2, "b": 3})
    assert model.period == "4*pi/a"
    assert model.with_parameters(b=math.pi).period is None
    with pytest.raises(InputError, match=r"at b = .*does not repeat"):
        explore(model, "b", (2.5, 3.5))


@pytest.mark.parametrize(
    ("rate", "period", "message"),
    [
        ("sin(t)", 6.28, "equation for x does not repeat"),
        ("sin(t) + heav(t - 40)", "2*pi", "does not repeat"),
        ("sin(t)", "-2*pi", "must be positive"),
        ("sin(t)", "2*pi*x", "depends on x"),
        ("sin(t)", "T", "unknown name"),
        ("-x", 1, "no formula holds the time"),
    ],
)
def test_wrong_period_is_refused(rate, period, message):
    with pytest.raises(ModelError, match=message):
        Model({"x": rate}, period=period)


def test_stated_period_is_kept():
    model = Model({"x": "(mod(t, T) < 1) - x"}, {"T": 3}, period="T")
    assert Model.from_dict(model.to_dict()).period == "T"
    with pytest.raises(InputError, match="at T = 0, the period T is 0"):
        explore(model, "T", (0, 4))


def test_traced_function_has_its_period():
    assert Model.from_function(lambda t, y, w=2: np.cos(w * t) - y, ["x"]).period == "2*pi/w"
