"""Cycles, curves and attractors of periodically forced models."""

import math
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import mathieu_a, mathieu_b

import continuation as hf
import diagrams
from continuation import HopfoldWarning, InputError, Model
from continuation.model.variants import with_time_as_parameter

DUFFING = Model({"x": "v", "v": "-c*v - x - x^3 + F*cos(w*t)"}, {"w": 1.6, "c": 0.1, "F": 0.3}, state={"x": 0, "v": 0})
BRUSSELATOR = Model(
    {"x": "0.4 - 2.2*x + x^2*y + F*cos(w*t)", "y": "1.2*x - x^2*y"}, {"w": 0.7, "F": 0.02}, state={"x": 0.4, "y": 3}
)


@pytest.fixture(scope="module")
def resonance():
    return hf.explore(DUFFING, "w", (0.6, 2.5))


def values(diagram, kind):
    return [point.parameters[next(iter(diagram.ranges))] for point in diagram.find(kind)]


def shot(point):
    """The state and the multipliers after one period, from SciPy's integrator."""
    model = with_time_as_parameter(point.model.with_parameters(point.parameters))
    jet, n = model.equations.jet(()), len(model.states)

    def rates(t, y):
        out = jet(np.array([*y[:n], *point.parameters.values(), t]))
        return np.append(out[:n], out[n:].reshape(n, n) @ y[n:].reshape(n, n))

    start = np.append([*point.state.values()], np.eye(n))
    end = solve_ivp(rates, (0, point.period), start, "DOP853", rtol=1e-11, atol=1e-13).y[:, -1]
    return end[:n], np.linalg.eigvals(end[n:].reshape(n, n))


def test_linear_response():
    (cycle,) = hf.explore(Model({"x": "cos(w*t) - x"}, {"w": 1}), "w", (0.1, 10)).at(w=3)
    t = cycle.orbit.t
    assert cycle.period == pytest.approx(2 * math.pi / 3, rel=1e-14)
    assert cycle.orbit["x"] == pytest.approx((np.cos(3 * t) + 3 * np.sin(3 * t)) / 10, abs=1e-6)
    assert cycle.multipliers == pytest.approx([math.exp(-cycle.period)])


def test_resonance_agrees_with_shooting(resonance):
    assert resonance.complete
    assert [cycle.stable for cycle in resonance.at(w=1.6)] == [True, False, True]
    for point in resonance.at(w=1.6) + resonance.points:
        state, multipliers = shot(point)
        assert state == pytest.approx([*point.state.values()], abs=1e-7)
        assert np.sort_complex(multipliers) == pytest.approx(np.sort_complex(point.multipliers), abs=1e-5)
    assert [abs(fold.multipliers[0]) for fold in resonance.find("LPC")] == pytest.approx([1, 1], abs=1e-5)


def test_window_between_the_folds_holds_all_three_cycles():
    assert len(hf.explore(DUFFING, "w", (1.4, 1.7)).at(w=1.5)) == 3


def test_rest_state_meets_every_tongue_of_mathieu():
    """With x = exp(-c t / 2) y and c -> 0, the edges are the characteristic values at q = 2 e, over 4."""
    model = Model({"x": "v", "v": "-1e-5*v - (d + e*cos(t))*x"}, {"d": 0.7, "e": 1}, state={"x": 0, "v": 0})
    diagram = hf.explore(model, "d", (0, 3), search=False)
    odd, even = [mathieu_a(1, 2), mathieu_b(3, 2), mathieu_a(3, 2)], [mathieu_b(2, 2), mathieu_a(2, 2)]
    assert values(diagram, "PD") == pytest.approx(np.array(odd) / 4, abs=1e-6)
    assert values(diagram, "BPC") == pytest.approx(np.array(even) / 4, abs=1e-6)
    assert not diagram.find("LPC")
    for point, edge, order in (diagram.find("PD")[0], mathieu_a, 1), (diagram.find("BPC")[1], mathieu_a, 2):
        (other,) = hf.continue_curve(point, "e", (0.5, 1.5)).at(e=1.3)
        assert other.parameters["d"] == pytest.approx(edge(order, 2.6) / 4, abs=1e-6)


def test_curve_of_symmetry_breaking():
    pendulum = Model({"x": "v", "v": "-c*v - sin(x) + F*cos(2*t/3)"}, {"F": 0.9, "c": 0.5}, angles=["x"])
    (point,) = hf.explore(pendulum, "F", (0.8, 1.02), {"x": 0, "v": 0}, search=False).find("BPC")
    (other,) = hf.continue_curve(point, "c", (0.3, 0.6), first=(0.3, 2)).at(c=0.4)
    state, multipliers = shot(other)
    assert state == pytest.approx([*other.state.values()], abs=1e-6)
    assert abs(multipliers).max() == pytest.approx(1, abs=1e-5)


def test_invasion_depends_on_the_mean_rate():
    model = Model(
        {"S": "R/2 - b*S*I", "I": "b*S*I - 10*I", "R": "10*I - R/2"},
        {"b0": 20},
        define={"b": "b0*(1 + cos(2*pi*t)/5)"},
        positive=True,
    )
    diagram = hf.explore(model, "b0", (5, 30), {"S": 0.6, "I": 0.01, "R": 0.39})
    assert values(diagram, "BPC") == pytest.approx([10])
    assert diagram.complete
    assert [cycle.orbit.samples.sum(axis=1).mean() for cycle in diagram.at(b0=20)] == pytest.approx([1, 1])


def test_locking_range_is_an_isola_between_tori():
    """In the turning frame this is Adler's equation, which locks for |d - 1| < k."""
    diagram = hf.explore(Model({"x": "d - 0.3*sin(x - t)"}, {"d": 1}, angles=["x"]), "d", (0.5, 1.5))
    assert values(diagram, "LPC") == pytest.approx([0.7, 1.3])
    assert [branch.ends[0].reason for branch in diagram.branches] == ["closed loop"]
    assert len(diagram.at(d=diagram.branches[0]["d"][0])) == 2
    assert {each.kind for each in diagram.aperiodic} == {"torus"}
    assert all(abs(each.parameters["d"] - 1) > 0.3 for each in diagram.aperiodic)


def test_undamped_response_is_neutral():
    diagram = hf.explore(Model({"x": "v", "v": "cos(w*t) - x"}, {"w": 1.5}), "w", (1.2, 1.8), search=False)
    assert diagram.at(w=1.5)[0].state["x"] == pytest.approx(1 / (1 - 1.5**2))
    assert diagram.at(w=1.5)[0].detail == "neutral" and "neutral" in str(diagram)


def test_forcing_that_is_switched_off_is_remarked_on():
    off = DUFFING.with_parameters(F=0)
    assert "amplitude is zero" in hf.explore(off, "c", (0.1, 1), search=False).notes[0]
    assert not hf.explore(off, "F", (0, 0.1), search=False).notes


def test_square_wave():
    model = Model({"x": "(mod(t, 3) < 1) - a*x"}, {"a": 1}, period=3)
    diagram = hf.explore(model, "a", (0.5, 2))
    assert diagram.complete
    assert diagram.at(a=1)[0].state["x"] == pytest.approx((math.e - 1) / (math.e**3 - 1), rel=1e-6)


def test_tongue_of_a_subharmonic_ends_at_twice_the_free_frequency():
    diagram = hf.explore(BRUSSELATOR, "w", (0.5, 0.9), search=False)
    (fold,) = diagram.find("LPC")
    assert fold.period == pytest.approx(4 * math.pi / fold.parameters["w"])
    curve = hf.continue_curve(fold, "F", (0, 0.05))
    (free,) = hf.attractors(Model({"x": "0.4 - 2.2*x + x^2*y", "y": "1.2*x - x^2*y"}))
    assert curve.complete
    assert curve["w"][curve["F"].argmin()] == pytest.approx(4 * math.pi / free.period, rel=1e-4)


def test_simulation_finds_the_isolated_three_year_epidemics():
    """Schwartz and Smith (1983)."""
    equations = {"S": "0.02*(1 - S) - b*S*I", "E": "b*S*I - 35.862*E", "I": "35.842*E - 100.02*I"}
    start = {"S": 0.06, "E": 0.001, "I": 0.0003}
    model = Model(equations, {"b1": 0.1}, define={"b": "1575*(1 + b1*cos(2*pi*t))"}, state=start, positive=True)
    assert [cycle.period for cycle in hf.attractors(model)] == pytest.approx([1, 3])


def test_chaos_contracts_at_the_rate_of_the_damping():
    ueda = Model({"x": "v", "v": "-0.1*v - x^3 + 12*cos(t)"}, state={"x": 3, "v": 0})
    chaos = next(each for each in hf.attractors(ueda) if each.period is None)
    assert chaos.kind == "chaos"
    assert chaos.exponents.sum() == pytest.approx(-0.1, abs=2e-3)


def test_slow_approach_to_a_cycle_is_no_torus():
    model = Model({"x": "-1e-4*x", "y": "cos(t) - y"}, state={"x": 1, "y": 0})
    assert [each.period for each in hf.attractors(model)] == pytest.approx([2 * math.pi])


def test_function_that_cannot_be_traced(tmp_path):
    with pytest.warns(HopfoldWarning, match="could not be traced"):
        model = Model.from_function(lambda t, y, w=1: [math.cos(w * t) - float(y[0])], ["x"], period="2*pi/w")
    hf.explore(model, "w", (1, 2), search=False).save(tmp_path / "opaque.hopfold")
    assert hf.load(tmp_path / "opaque.hopfold").model.period == "2*pi/w"
    assert hf.load(tmp_path / "opaque.hopfold", model=model).at(w=1.5)[0].state["x"] == pytest.approx(1 / 3.25)
    assert hf.attractors(model)[0].state["x"] == pytest.approx(0.5)


def test_saved_and_pickled(resonance, tmp_path):
    plane = hf.explore_curves(resonance, "F", (0.01, 0.5), search=False)
    for diagram, where in (resonance, {"w": 1.5}), (plane, {"F": 0.2}):
        diagram.save(tmp_path / "forced.hopfold")
        for copy in hf.load(tmp_path / "forced.hopfold"), pickle.loads(pickle.dumps(diagram)):
            assert [p.state for p in copy.at(**where)] == [pytest.approx(p.state) for p in diagram.at(**where)]


def test_sweep():
    table = hf.sweep(DUFFING, "w", (0.6, 2.5), {"F": [0.02, 0.3]}, search=False, workers=1, progress=False)
    assert table.complete
    assert table._points["kind"] == [None, "LPC", "LPC"]


def test_pictures(resonance, tmp_path):
    curve = diagrams.plot(resonance, y="amplitude(x)").lines[0].get_xydata()
    assert curve[0, 1] == pytest.approx(np.ptp(resonance.at(w=curve[0, 0])[0].orbit["x"]) / 2)
    dots = np.concatenate([line.get_xydata() for line in diagrams.plot_strobe(resonance, 1.6).lines])
    assert dots == pytest.approx(np.array([[*cycle.state.values()] for cycle in resonance.at(w=1.6)]))
    forcing = diagrams.plot_series(resonance.points[0], y="cos(w*t)").lines[0].get_ydata()
    assert forcing[[0, -1]] == pytest.approx([1, 1])
    assert len(diagrams.plot_spectrum(resonance.points[0]).lines[-1].get_xdata()) == 2
    plt.close("all")
    pytest.importorskip("plotly")
    diagrams.write_page(resonance, tmp_path / "page.html")
    assert "amplitude(x)" in (tmp_path / "page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "call",
    [
        lambda: hf.continue_equilibria(DUFFING, "w", (1, 2)),
        lambda: hf.explore(DUFFING, "w", (1, 2), cycles=False),
        lambda: hf.explore(DUFFING, "w", (1, 2), events={"late": "t - 1"}),
        lambda: diagrams.plot_phase(DUFFING),
    ],
)
def test_what_needs_an_autonomous_model_says_so(call):
    with pytest.raises(InputError, match="periodically forced"):
        call()
