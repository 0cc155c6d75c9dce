import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from continuation import Model, simulate
from continuation.errors import HopfoldWarning, InputError

decades = st.integers(-12, 12).map(lambda power: 10.0**power)


@given(decades, decades, decades)
def test_an_oscillator_follows_its_closed_form_in_any_units(length, speed, rate):
    model = Model({"x": "w*v*L/V", "v": "-w*x*V/L"}, {"w": rate, "L": length, "V": speed})
    run = simulate(model, 20 / rate, {"x": length, "v": 0})
    t = np.linspace(0, 20, 77)
    assert run(t / rate) / [length, speed] == pytest.approx(np.c_[np.cos(t), -np.sin(t)], abs=1e-7)
    assert run["(x/L)**2 + (v/V)**2"] == pytest.approx(1, abs=1e-7)
    assert run.complete and run.values.shape == (len(run.t), 2)


def test_robertsons_stiff_reactions_reach_the_reference_values():
    # Test Set for IVP Solvers (Mazzia and Magherini), problem ROBER at t = 1e11.
    model = Model({"a": "-0.04*a + 1e4*b*c", "b": "0.04*a - 1e4*b*c - 3e7*b**2", "c": "3e7*b**2"})
    run = simulate(model, 1e11, {"a": 1, "b": 0, "c": 0}, max_steps=10_000)
    assert run.values[-1] == pytest.approx([2.083340149701255e-8, 8.333360770334713e-14, 0.9999999791665050], 1e-6, 0)


def test_populations_return_from_far_below_any_absolute_tolerance():
    run = simulate(Model({"x": "x*(1 - y)", "y": "y*(x - 1)"}), 400, {"x": 100, "y": 1})
    assert 0 < run["x"].min() < 1e-40
    assert run["x - log(x) + y - log(y)"] == pytest.approx(101 - np.log(100), rel=1e-6)


def test_states_that_fall_together_keep_their_relative_accuracy():
    # Neither is a factor of its rate. Their sum is exp(t^2/2 - 12 t), which dips to 5e-32 and returns to 1.
    model = Model({"e": "(s - 13)*e + i", "i": "(s - 13)*i + e", "s": "1"})
    run = simulate(model, 24, {"e": 1, "i": 0, "s": 0})
    assert run["e + i"] == pytest.approx(np.exp(run.t**2 / 2 - 12 * run.t), rel=1e-5, abs=0)


def test_a_rate_that_cancels_to_rounding_does_not_stall_the_run():
    run = simulate(Model({"x": "1 - exp(x) + y", "y": "x/2 - y"}), 1e4, {"x": 1, "y": 1}, max_steps=10_000)
    assert run.complete and abs(run.values[-1]).max() < 1e-12
    assert run(35.0) / run(34.0) == pytest.approx(np.exp(np.sqrt(0.5) - 1), rel=1e-3)


def test_ivlevs_response_keeps_its_slope_where_it_rounds_to_zero():
    run = simulate(Model({"x": "x - 2*(1 - exp(-x))"}), 100, {"x": 1}, max_steps=5000)
    assert run(100.0)[0] / run(50.0)[0] == pytest.approx(np.exp(-50), rel=1e-6, abs=0)


def test_samples_draw_a_fast_decay_smoothly():
    run = simulate(Model({"x": "-1000*x"}), 1, {"x": 1})
    assert abs(np.diff(run["x"])).max() < 0.03
    assert run["x"] == pytest.approx(np.exp(-1000 * run.t), abs=1e-9)


def test_time_runs_backwards_and_ends_exactly_on_a_bound():
    run = simulate(Model({"x": "-x"}), -10, {"x": 1}, bounds={"x": (0, 5)})
    assert run.reason == "state bound"
    assert (run.t[-1], run.final["x"]) == pytest.approx((-np.log(5), 5))


@pytest.mark.parametrize(
    ("rate", "positive", "reason", "time"),
    [
        ("x**2", False, "diverged", 1),
        ("1 + x**2", False, "diverged", np.pi / 4),
        ("-1", True, "domain edge", 1),
        ("-1 - sqrt(x)", False, "domain edge", 2 - 2 * np.log(2)),
        ("-1/x", False, "stalled", 0.5),
    ],
)
def test_a_run_that_cannot_go_on_says_why_and_keeps_its_past(rate, positive, reason, time):
    with pytest.warns(HopfoldWarning, match="stopped at"):
        run = simulate(Model({"x": rate}, positive=positive), 5, {"x": 1})
    assert (run.reason, run.complete) == (reason, False)
    assert run.t[-1] == pytest.approx(time, rel=1e-6)
    assert np.isfinite(run.values).all()
    with pytest.raises(InputError, match="covers times"):
        run(4.0)


def test_the_step_limit_is_named():
    with pytest.warns(HopfoldWarning, match="max_steps"):
        assert simulate(Model({"x": "y", "y": "-x"}), 1e3, {"x": 1, "y": 0}, max_steps=30).reason == "step limit"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"duration": 0}, "duration"),
        ({"duration": float("nan")}, "duration"),
        ({"start": {"x": 1}}, "give a start for y"),
        ({"start": {"x": 1, "Y": 1}}, "did you mean 'y'"),
        ({"start": 1}, "by name"),
        ({"start": [1, 1, 1]}, "one for each state"),
        ({"start": {"x": 1, "y": 0}}, "rate of x"),
        ({"bounds": {"x": (2, 3)}}, "outside"),
        ({"tolerance": 0}, "tolerance"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        simulate(Model({"x": "1/y", "y": "x"}), **{"duration": 1, "start": {"x": 1, "y": 1}} | arguments)


def test_a_large_sparse_model_decays_at_its_eigenvalue():
    n = 5000
    laplacian = sparse.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(n, n)).tocsr() * (n + 1) ** 2
    mode = np.sin(np.pi * np.arange(1, n + 1) / (n + 1))
    model = Model.from_function(lambda t, u: laplacian @ u, mode, jacobian=lambda t, u: laplacian)
    rate = (2 * (n + 1) * np.sin(np.pi / (2 * (n + 1)))) ** 2
    assert simulate(model, 0.1, tolerance=1e-8).values[-1] == pytest.approx(mode * np.exp(-0.1 * rate), rel=1e-6)
