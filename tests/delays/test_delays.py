"""Delay equations against closed forms, the ODE at zero delay, and simulation."""

import math
import pickle
import warnings

import numpy as np
import pytest
import shapely
from scipy.signal import lfilter
from scipy.special import lambertw

import diagrams
from continuation import (
    HopfoldWarning,
    InputError,
    Model,
    ModelError,
    attractors,
    continue_curve,
    continue_cycles,
    continue_equilibria,
    explore,
    explore_curves,
    load,
    load_model,
    simulate,
    sweep,
)

HUTCHINSON = Model({"N": "r*N*(1 - delay(N, tau))"}, {"r": 1, "tau": 1}, state={"N": 1}, positive=True)
MACKEY_GLASS = Model({"x": "0.2*delay(x/(1 + x^10), tau) - 0.1*x"}, {"tau": 2}, state={"x": 1}, positive=True)


@pytest.fixture(scope="module")
def hutchinson():
    return explore(HUTCHINSON, "tau", (0, 3))


def test_roots_are_values_of_lamberts_function():
    (point,) = continue_equilibria(HUTCHINSON, "tau", (1, 41)).at(tau=40)
    exact = np.array([lambertw(-40, k) / 40 for k in range(-30, 30)])
    assert (point.eigenvalues.real > 0).sum() == (exact.real > 0).sum() == 14
    assert abs(point.eigenvalues[:, None] - exact).min(axis=1).max() < 1e-12


def test_every_hopf_point_of_a_long_delay():
    found = [point.parameters["tau"] for point in continue_equilibria(HUTCHINSON, "tau", (0, 60)).points]
    assert found == pytest.approx(math.pi / 2 + 2 * math.pi * np.arange(10), rel=1e-10)


def test_hutchinsons_cycle_has_the_known_amplitude(hutchinson):
    (hopf,) = hutchinson.points
    assert hutchinson.complete and hopf.parameters["tau"] == pytest.approx(math.pi / 2, rel=1e-11)
    squared = 40 / (3 * math.pi - 2)  # times the distance from the Hopf point (Hassard, Kazarinoff and Wan 1981)
    assert -4 * hopf.crossing_speed / (hopf.omega * hopf.l1) == pytest.approx(squared, rel=1e-5)
    (cycle,) = (point for point in hutchinson.at(tau=math.pi / 2 + 1e-4) if point.period)
    assert cycle.stable and (np.ptp(cycle.orbit["N"]) / 2) ** 2 == pytest.approx(1e-4 * squared, rel=2e-3)


def test_zero_delay_gives_the_ode():
    rates = {"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "y*(x/(1 + x) - 0.4)"}
    delayed = rates | {"y": "delay(x*y/(1 + x), tau) - 0.4*y"}
    models = [Model(rates, {"K": 1}, positive=True)]
    models += [Model(delayed, {"K": 1, "tau": tau}, positive=True) for tau in (0, 1e-8)]
    ode, *others = (explore(model, "K", (0.3, 3), search=False) for model in models)
    (cycle,) = (point for point in ode.at(K=2.8) if point.period)
    for diagram in others:
        assert [p.parameters["K"] for p in diagram.points] == pytest.approx([p.parameters["K"] for p in ode.points])
        assert diagram.find("H")[0].l1 == pytest.approx(ode.find("H")[0].l1, rel=1e-5)
        (twin,) = (point for point in diagram.at(K=2.8) if point.period)
        assert twin.period == pytest.approx(cycle.period)
        assert twin.multipliers[1] == pytest.approx(cycle.multipliers[1], rel=1e-5)


def test_doubled_cycle_is_what_a_simulation_settles_on():
    diagram = explore(MACKEY_GLASS, "tau", (1, 15.2), search=False)
    (stable,) = (point for point in diagram.at(tau=14.5) if point.stable)
    (doubling,) = diagram.find("PD")
    assert doubling.multipliers[1] == pytest.approx(-1, abs=1e-6)
    run = simulate(MACKEY_GLASS.with_parameters(tau=14.5), 2500, {"x": 0.8}, tolerance=1e-8)
    assert run.cycle().duration == pytest.approx(stable.period, rel=1e-3)


def test_torus_point_of_a_driven_oscillator():
    """Hutchinson's cycle leaves a linear focus alone, whose multipliers are exp((a +- i) T)."""
    rates = {"N": "2*N*(1 - delay(N, 1))", "u": "a*u - v + N", "v": "u + a*v"}
    run = simulate(Model(rates, {"a": -0.3}), 120, {"N": 0.5, "u": 0, "v": 0})
    (torus,) = continue_cycles(run, "a", (-0.4, 0.2)).points
    assert torus.kind == "NS" and torus.parameters["a"] == pytest.approx(0, abs=1e-7)
    assert torus.omega == pytest.approx(2 * math.pi - torus.period, rel=1e-6)


def test_broken_symmetry_of_a_cycle():
    diagram = explore(Model({"x": "m*sin(delay(x, 2)) - x"}, {"m": -1}, state={"x": 0}), "m", (-3.6, -1), search=False)
    cycles = [point for point in diagram.at(m=-3.5) if point.period]
    assert [point.stable for point in cycles] == [False, True, True] and len(diagram.find("BPC")) == 1
    assert cycles[1].orbit["x"].max() == pytest.approx(-cycles[2].orbit["x"].min(), rel=1e-3)


def test_unstable_roots_that_collide_are_no_hopf_point():
    model = Model({"x": "y", "y": "0.5*y - x + 0.4*delay(x, tau)"}, {"tau": 1}, state={"x": 0, "y": 0})
    branch = continue_equilibria(model, "tau", (0, 10))
    assert branch.complete and not branch.points


def test_simulation_by_steps():
    model = Model({"x": "-delay(x, 1)"})
    assert simulate(model, 3, {"x": 1})([1, 2, 3])[:, 0] == pytest.approx([0, -1 / 2, -1 / 6], abs=1e-8)
    wave = simulate(Model({"x": "-delay(x, pi/2)"}), 20, lambda t: {"x": math.cos(t)})
    assert wave["x"] == pytest.approx(np.cos(wave.t), abs=1e-7)
    assert simulate(Model({"x": "-delay(x, 1e-9)"}), 2, {"x": 1}).final["x"] == pytest.approx(math.exp(-2), rel=1e-7)


def test_attractors_and_a_family_with_no_hopf_point_in_range():
    (cycle,) = attractors(HUTCHINSON.with_parameters(tau=2))
    (twin,) = (point for point in explore(HUTCHINSON, "tau", (1.9, 2.4)).at(tau=2) if point.stable)
    assert cycle.period == pytest.approx(twin.period)


def test_stability_chart(hutchinson):
    curve = continue_curve(hutchinson.points[0], "r", (0.3, 4))
    assert curve.complete and curve["r"] * curve["tau"] == pytest.approx(math.pi / 2, rel=1e-9)


def test_bogdanov_takens_point(tmp_path):
    """s = 2 x + b exp(-s) has a double zero at b = -1 and x = 1/2."""
    model = Model({"x": "a + x^2 + b*delay(x, 1)"}, {"a": 0, "b": -0.5}, state={"x": 0})
    plane = explore_curves(explore(model, "a", (-1, 1), cycles=False, search=False), "b", (-1.4, 0))
    (point,) = plane.points
    assert point.kind == "BT" and point.parameters == pytest.approx({"a": 0.25, "b": -1})
    assert [branch.kind for branch in plane.branches] == ["LP", "H"] and plane.complete
    plane.save(tmp_path / "plane.npz")
    assert load(tmp_path / "plane.npz").at(b=-0.8)[0].parameters["a"] == pytest.approx(0.16)


def test_points_on_a_hopf_curve():
    """Three uncoupled parts: a Hopf point at r = pi/2, another at b = 1, and a fold at b = 2."""
    rates = {"x": "-r*delay(x + (b - 0.5)*x^3, 1)", "y": "-b*delay(y + y^3, pi/2)", "z": "2 - b - z^2"}
    model = Model(rates, {"r": 1, "b": 0.2}, state={"x": 0, "y": 0, "z": 1.3})
    curve = continue_curve(continue_equilibria(model, "r", (1, 2)).points[0], "b", (0.1, 2.5))
    assert {(p.kind, round(p.parameters["b"], 7)) for p in curve.points} == {("GH", 0.5), ("HH", 1), ("ZH", 2)}


def test_saving_and_pictures(hutchinson, tmp_path):
    hutchinson.save(tmp_path / "saved.npz")
    for copy in load(tmp_path / "saved.npz"), pickle.loads(pickle.dumps(hutchinson)):
        assert copy.model.delays == ("tau",) and str(copy) == str(hutchinson)
        assert list(map(repr, copy.at(tau=2.5))) == list(map(repr, hutchinson.at(tau=2.5)))
        diagrams.plot(copy)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("m.ode", "par tau=1\ninit n=1\nn'=n*(1-DELAY(n,tau))\n@ delay=10\ndone"),
        ("m.toml", '[equations]\nn = "n*(1 - delay(n, tau))"\n[parameters]\ntau = 1'),
    ],
)
def test_files(name, text, tmp_path):
    (tmp_path / name).write_text(text)
    (hopf,) = continue_equilibria(load_model(tmp_path / name), "tau", (0, 2)).points
    assert hopf.parameters["tau"] == pytest.approx(math.pi / 2)


@pytest.mark.parametrize(
    ("rate", "keywords", "message"),
    [
        ("delay(x, x)", {}, "depend on the state"),
        ("delay(x, -1)", {}, "negative delays"),
        ("delay(x, a - 2)", {}, "negative delays"),
        ("delay(delay(x, 1), 1)", {}, "delay within a delay"),
        ("delay(x, 1) + sin(t)", {}, "depends on the time"),
        ("delay(x, 1)", {"discrete": True}, "not supported in a map"),
    ],
)
def test_refused_models(rate, keywords, message):
    with pytest.raises(ModelError, match=message):
        Model({"x": rate}, {"a": 1}, **keywords)


def test_refused_calls():
    with pytest.raises(InputError, match="negative or infinite delays"):
        explore(HUTCHINSON, "tau", (-1, 2))
    with pytest.raises(InputError, match="backwards"):
        simulate(HUTCHINSON, -1)
    with pytest.raises(ModelError, match="has delays"):
        HUTCHINSON.equations.rates()


def test_cusp():
    model = Model({"x": "a + b*delay(x, 0.3) - x^3"}, {"a": 0, "b": 1}, state={"x": 1})
    curve = continue_curve(continue_equilibria(model, "a", (-1, 1)).find("LP")[0], "b", (-1, 1.5))
    (cusp,) = curve.points
    assert cusp.kind == "CP" and cusp.parameters == pytest.approx({"a": 0, "b": 0}, abs=1e-8)


def test_sweep():
    result = sweep(HUTCHINSON, "tau", (0, 2), {"r": [0.5, 1]}, workers=1, search=False)
    assert [row["oscillates"] for row in result.sets] == [False, True]


def mackey_glass_exponent(tau, steps_per_delay=100, delays=3000):
    """The largest, from the trapezoidal rule and its tangent. Over one delay the past is known, so a step is linear."""
    h = tau / steps_per_delay
    kept, gain = (1 - 0.05 * h) / (1 + 0.05 * h), 0.1 * h / (1 + 0.05 * h)
    x, v, growth = np.full(steps_per_delay + 1, 0.8), np.ones(steps_per_delay + 1), []

    def advanced(last, drive):
        return np.append(last, lfilter([gain], [1, -kept], drive[:-1] + drive[1:], zi=[kept * last])[0])

    for _ in range(delays):
        x, v = advanced(x[-1], x / (1 + x**10)), advanced(v[-1], v * (1 - 9 * x**10) / (1 + x**10) ** 2)
        growth.append(math.log(size := np.linalg.norm(v)))
        v /= size
    return np.mean(growth[100:]) / tau


def test_the_chaos_of_mackey_and_glass():
    (chaos,) = attractors(MACKEY_GLASS.with_parameters(tau=23))
    assert chaos.kind == "chaos"
    assert chaos.exponents[:2] == pytest.approx([mackey_glass_exponent(23), 0], abs=1e-3)
    assert chaos.exponents[2] < -chaos.exponents[0]


def test_chaos_is_not_passed_over(tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", HopfoldWarning)  # of its windows
        diagram = explore(MACKEY_GLASS, "tau", (12, 18))
    assert {each.kind for each in diagram.aperiodic} == {"chaos"}
    assert min(each.parameters["tau"] for each in diagram.aperiodic) > diagram.find("PD")[2].parameters["tau"]
    assert "chaos" in diagram.intervals[-1].description
    diagram.save(tmp_path / "chaos.hopfold")
    assert str(load(tmp_path / "chaos.hopfold")) == str(diagram)


def test_two_clocks_make_a_torus():
    rates = {"N": "2*N*(1 - delay(N, 1))", "u": "g*u - v", "v": "u + g*v"}
    (torus,) = attractors(Model(rates, define={"g": "0.1*(1 - u^2 - v^2)"}, state={"N": 0.5}))
    assert torus.kind == "torus" and torus.exponents == pytest.approx([0, 0, -0.2], abs=0.01)


def test_regions_of_a_stability_chart(hutchinson):
    """The equilibrium is stable for r tau < pi / 2."""
    chart = explore_curves(hutchinson, "r", (0.6, 1.1))
    areas = {region.description: shapely.Polygon(region.outline).area for region in chart.regions}
    below = math.pi / 2 * math.log(1.1 / 0.6)
    assert chart.complete and areas == pytest.approx({"an equilibrium": below, "a cycle": 1.5 - below}, rel=1e-4)


def test_a_threshold_of_invasion_divides_a_chart(tmp_path):
    """Those who are born survive the delay with probability exp(-d tau), so the threshold is b exp(-d tau) = 1."""
    model = Model({"N": "b*exp(-0.5*tau)*delay(N, tau) - N - N^2"}, {"b": 2, "tau": 1}, positive=True)
    chart = explore_curves(explore(model, "tau", (0, 3)), "b", (0.5, 3))
    (curve,) = chart.branches
    assert chart.complete and curve.kind == "BP" and curve["b"] == pytest.approx(np.exp(0.5 * curve["tau"]))
    assert [chart.region_at(tau=1, b=b).description for b in (1, 2)] == ["extinction", "an equilibrium"]
    chart.save(tmp_path / "chart.hopfold")
    assert load(tmp_path / "chart.hopfold").at(tau=2)[0].parameters["b"] == pytest.approx(math.e)


def test_an_unstable_cycle_from_a_hopf_point_beyond_the_range():
    """The point at r = pi/2 is subcritical."""
    model = Model({"x": "-r*delay(x + x^3, 1)"}, {"r": 1.4}, state={"x": 0})
    assert [point.stable for point in explore(model, "r", (1.3, 1.5)).at(r=1.4) if point.period] == [False]


@pytest.mark.filterwarnings("error")
def test_roots_that_are_too_many_beyond_the_range_cost_nothing_within_it():
    """Nicholson's blowflies. N = log 8 has the roots of s + 1 = -g exp(-s tau), with g = log 8 - 1."""
    model = Model({"N": "8*delay(N, tau)*exp(-delay(N, tau)) - N"}, {"tau": 1}, positive=True)
    diagram = explore(model, "tau", (6, 8), cycles=False)
    gain = math.log(8) - 1
    assert diagram.intervals[0].high == pytest.approx(math.acos(-1 / gain) / math.sqrt(gain**2 - 1))


@pytest.mark.filterwarnings("error")
def test_the_cycles_of_the_prey_alone_are_one_family():
    """Without the predator this is Hutchinson's equation."""
    model = Model({"x": "x*(1 - delay(x, tau) - y)", "y": "y*(x - 0.3)"}, {"tau": 0.5}, positive=True)
    cycles = [point for point in explore(model, "tau", (0, 3)).at(tau=2.99) if point.period]
    assert sorted(point.orbit["y"].any() for point in cycles) == [False, True]


def test_a_delayed_term_that_vanishes_leaves_the_roots_of_the_ode():
    """exp(1000 tau) overflows."""
    model = Model({"x": "-1000*x + delay(x, tau)^2"}, {"tau": 1}, state={"x": 0})
    (point,) = continue_equilibria(model, "tau", (1, 2)).at(tau=1.5)
    assert point.eigenvalues == pytest.approx([-1000])
