"""Runs with stimuli and events, against closed forms."""

import json
import math
import pickle

import numpy as np
import pytest

from continuation import HopfoldWarning, InputError, Model, simulate

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("stimulus", "area"),
    [
        ("1000*heav(t - 500)*heav(500.001 - t)", 1),
        ("mod(t, 100) < 1e-3", 1e-2),
        ("abs(t - 700) < 1e-4", 2e-4),
        ("(t - 300)^2 < 1e-6", 2e-3),
        ("sin(t/100) > 0.999999", 400 * math.acos(0.999999)),
        ("max(0, 1 - abs(t - 400))", 1),
        ("floor(t/250)", 1500),
        ("exp(-(t - 500)^2/0.01)", 0.1 * math.sqrt(math.pi)),
        ("tanh(100*(t - 500)) - tanh(100*(t - 501))", 2),
        ("cosh(t - 600) < 1.0001", 2 * math.acosh(1.0001)),
        ("t*sin(t/100) > sin(t/100)*t", 0),
    ],
)
@pytest.mark.parametrize("start", [0, 1])
def test_no_pulse_is_stepped_over(stimulus, area, start):
    run = simulate(Model({"x": stimulus}, state={"x": start}), 1000)
    assert run.final["x"] - start == pytest.approx(area, rel=1e-6)


def test_a_switch_is_sampled_on_both_sides():
    run = simulate(Model({"x": "push - x"}, define={"push": "heav(t - 2)"}, state={"x": 1}), 4)
    assert list(run["push"][run.t == 2]) == [0, 1]
    assert (np.diff(run.t) >= 0).all()
    t = np.linspace(0, 4, 41)
    assert run(t)[:, 0] == pytest.approx(np.exp(-t) + (t > 2) * (1 - np.exp(2 - t)), rel=1e-8)


@pytest.mark.parametrize("duration", [20, -3])
def test_periodic_forcing(duration):
    run = simulate(Model({"x": "sin(t) - x"}, state={"x": 1}), duration)
    assert run["x"] == pytest.approx(1.5 * np.exp(-run.t) + (np.sin(run.t) - np.cos(run.t)) / 2, abs=1e-7)


def test_switches_backwards():
    assert simulate(Model({"x": "mod(t, 2) < 0.5"}, state={"x": 0}), -7).final["x"] == pytest.approx(-1.5)


def test_a_population_returns_from_any_depth():
    run = simulate(Model({"x": "x*sign(t - 1000)"}, state={"x": 1}), 2000)
    assert run.final["x"] == pytest.approx(1, rel=1e-6)


def test_a_jump_in_the_state_switches_a_rate_on():
    run = simulate(Model({"v": "heav(t - 1)", "x": "heav(v - 300) - x"}, state={"v": 0, "x": 0}), 302)
    assert run.final["x"] == pytest.approx(1 - math.exp(-1), rel=1e-7)


def test_integrate_and_fire_with_a_refractory_time(ode):
    model = ode("v'=heav(t-last-0.5)*(2-v)\nlast'=0\nn'=0\ninit last=-1\nglobal 1 v-1 {v=0; last=t; n=n+1}")
    run = simulate(model, 20)
    assert [t for t, _ in run.events] == pytest.approx(math.log(2) + (math.log(2) + 0.5) * np.arange(17), rel=1e-8)
    assert run.final["n"] == 17
    assert run["v"].max() == pytest.approx(1, abs=1e-12)


def test_a_counter_counts_each_crossing_once_even_near_the_crest(ode):
    model = ode("x'=y\ny'=-x\nn'=0\ninit y=1\nglobal 1 x-0.999999 {n=n+1}")
    assert simulate(model, 20 * math.pi).final["n"] == 10


def test_xppaut_assigns_states_in_turn_and_parameters_at_the_end(ode):
    run = simulate(ode("x'=0\ny'=0\nz'=0\npar a=1\nglobal 1 t-1 {x=5; y=x; a=7; z=a}"), 2)
    assert (run.final, run["a"][-1]) == ({"x": 5, "y": 5, "z": 1}, 7)


@pytest.mark.parametrize(("reset", "times"), [("1 t", []), ("0 t", [0]), ("-1 1-t", [1]), ("1 (t-2)*heav(t-3)", [])])
def test_xppaut_signs(ode, reset, times):
    assert [t for t, _ in simulate(ode(f"x'=0\nglobal {reset} {{x=1}}"), 5).events] == times


@pytest.mark.parametrize("ground", [0, 1])
def test_a_ball_does_not_fall_through_the_ground(ode, ground):
    model = ode(f"x'=v\nv'=-2\ninit x={ground + 1}\nglobal -1 x-{ground} {{v=-v/2}}")
    with pytest.warns(HopfoldWarning, match="ever faster"):
        run = simulate(model, 10)
    assert run.duration == pytest.approx(3, abs=1e-4)
    assert run["x"].min() > ground - 1e-9


def test_bounds_limits_and_direction(ode):
    model = ode("x'=1\nglobal 1 x-1 {x=5}")
    assert simulate(model, 9, bounds={"x": (-1, 7)}).duration == pytest.approx(3)
    assert simulate(model, 9, bounds={"x": (-1, 2)}).duration == pytest.approx(1)
    with pytest.raises(InputError, match="backwards"):
        simulate(model, -1)
    with pytest.warns(HopfoldWarning, match="limit on steps"):
        simulate(ode("x'=1\nglobal 1 x-1 {x=0}"), 1e6, max_steps=200)


def test_events_survive_pickling_and_plain_data(ode):
    model = ode("x'=a+sin(t)\npar a=1\nglobal 1 x-1 {x=0; a=2*a}")
    for copy in pickle.loads(pickle.dumps(model)), Model.from_dict(json.loads(json.dumps(model.to_dict()))):
        assert simulate(copy, 1.5).events == simulate(model, 1.5).events != []


def test_noise_is_set_to_its_mean(ode):
    with pytest.warns(HopfoldWarning, match="noise is set to its mean"):
        model = ode("wiener w\nx'=w+normal(3,1)+ran(4)")
    assert simulate(model, 1).final["x"] == pytest.approx(5)
