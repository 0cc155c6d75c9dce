import math
import pickle
import warnings

import numpy as np
import pytest
from scipy.special import lambertw

from continuation import (
    ConvergenceError,
    HopfoldWarning,
    InputError,
    Model,
    attractors,
    continue_equilibria,
    explore,
    explore_curves,
    load,
    load_model,
)

pytestmark = pytest.mark.filterwarnings("error::continuation.HopfoldWarning")

BRUSSELATOR = {"x": "1 - (b + 1)*x + x^2*y", "y": "b*x - x^2*y"}
SIR = {"S": "-b*S*I", "I": "b*S*I - I", "R": "I"}
SIS = "par N=0.5, b=1\nS'=-b*S*I+I\nI'=b*S*I-I\nS(0)=N\nI(0)=0\n"


def points_of(diagram):
    (name,) = diagram.ranges
    return [(point.kind, pytest.approx(point.parameters[name], abs=1e-8)) for point in diagram.points]


def from_ode(folder, text):
    (folder / "model.ode").write_text(text)
    with warnings.catch_warnings(action="ignore"):  # XPPAUT itself computes no start
        return load_model(folder / "model.ode")


def escaped_infection(b, susceptible, total):
    """The final size relation S = S0 exp(-b (total - S))."""
    return -lambertw(-b * susceptible * math.exp(-b * total)).real / b


def test_a_chain_of_counters_is_left_out_with_its_outputs():
    model = Model(BRUSSELATOR | {"made": "x", "area": "made"}, {"b": 1}, outputs={"mean": "area/made", "sum": "x + y"})
    diagram = explore(model, "b", (1, 3), {"x": 1, "y": 1, "made": 0, "area": 0}, cycles=False)
    assert points_of(diagram) == [("H", 2)] and diagram.complete
    assert (diagram.model.states, diagram.model.outputs) == (("x", "y"), ("sum",))
    assert diagram.notes[0].startswith("made, area are left out")
    with pytest.warns(HopfoldWarning, match="made, area are left out"):
        continue_equilibria(model, "b", (1, 3))
    (rest,) = attractors(model)
    assert rest.state == pytest.approx({"x": 1, "y": 1})


def test_a_reverse_rate_of_zero_makes_a_counter_unless_it_is_varied():
    model = Model({"A": "s - flux", "B": "flux"}, {"s": 1, "k": 0}, define={"flux": "2*A - k*B"})
    diagram = explore(model, "s", (1, 2))
    assert diagram.at(s=1.5)[0].state == pytest.approx({"A": 0.75})
    assert "while k = 0" in diagram.notes[0] and "k" not in diagram.model.parameters
    with pytest.raises(ConvergenceError, match=r"B grows? without bound"):
        explore(model, "k", (0, 1))


def test_a_counter_that_a_law_determines_stays():
    model = Model({"A": "-k*A", "B": "k*A", "clock": "1"}, {"k": 1}, state={"A": 2, "B": 1, "clock": 0})
    assert explore(model, "k", (1, 2)).at(k=1.5)[0].state == pytest.approx({"A": 0, "B": 3})


@pytest.mark.parametrize("option", [{"bounds": {"made": (0, 1)}}, {"events": {"full": "made - 1"}}])
def test_an_option_cannot_use_a_counter(option):
    with pytest.raises(InputError, match=r"made.*left out"):
        explore(Model(BRUSSELATOR | {"made": "x"}, {"b": 1}), "b", (1, 3), **option)


@pytest.mark.parametrize(("total", "seed"), [(1.0, 0.1), (1e9, 1.0)])
def test_an_epidemic_shows_its_final_size_and_no_branch_point(total, seed, tmp_path):
    model = Model(SIR, {"b": 1 / total}, state={"S": total - seed, "I": seed, "R": 0}, positive=True)
    diagram = explore(model, "b", (0.5 / total, 3 / total))
    assert diagram.complete and not diagram.points
    assert "with I at 0 form a continuum, in the direction S - R" in diagram.notes[0]
    diagram.save(tmp_path / "final.hopfold")
    for copy in diagram, load(tmp_path / "final.hopfold"), pickle.loads(pickle.dumps(diagram)):
        (end,) = copy.at(b=2 / total)
        left = escaped_infection(2 / total, total - seed, total)
        assert end.state == pytest.approx({"S": left, "I": 0, "R": total - left}, rel=1e-6)
        assert end.stable and end.eigenvalues == pytest.approx([0, 2 * left / total - 1], rel=1e-5)


def test_a_curved_continuum_beside_an_isolated_equilibrium():
    """y = y0 (x / x0)^p along each orbit, up to the line x + y = 1."""
    model = Model({"x": "x*(1 - x - y)", "y": "p*y*(1 - x - y)"}, {"p": 1}, state={"x": 0.1, "y": 0.2}, positive=True)
    diagram = explore(model, "p", (0.5, 3))
    stable, unstable = sorted(diagram.at(p=2), key=lambda point: not point.stable)
    assert stable.state == pytest.approx({"x": 0.2, "y": 0.8}, rel=1e-6)
    assert unstable.state == pytest.approx({"x": 0, "y": 0}) and not diagram.points
    with pytest.warns(HopfoldWarning, match="continuum, in the direction x - y"):
        assert attractors(model) == []


def test_a_ring_of_equilibria_is_born_in_one_branch_point():
    model = Model({"x": "(p - x^2 - y^2)*x", "y": "(p - x^2 - y^2)*y"}, {"p": 1}, state={"x": 0.3, "y": 0.4})
    with warnings.catch_warnings(action="ignore"):  # the ring shrinks to nothing
        diagram = explore(model, "p", (-1, 2))
    assert points_of(diagram) == [("BP", 0)] and "continuum" in diagram.notes[0]


def test_a_double_root_is_no_continuum():
    """x = y and x y = 0 meet in one point."""
    model = Model({"x": "y - x", "y": "p*z - x*y", "z": "-z"}, {"p": 1}, state={"x": 1, "y": 1, "z": 1}, positive=True)
    with pytest.raises(ConvergenceError, match="Jacobian is singular"):
        explore(model, "p", (0.5, 2))


def test_stiffness_is_no_continuum():
    model = Model({"x": "p - x - 1e11*(x - y)", "y": "1e11*(x - y) - y"}, {"p": 1})
    assert not explore(model, "p", (0.5, 1)).notes


@pytest.mark.parametrize(
    ("rates", "settings", "cause"),
    [
        ({"x": "p - x", "y": "x + y"}, {"positive": True}, ", y grows without bound"),
        ({"x": "p - x", "a": "x", "b": "a - b"}, {}, ", a, b grow without bound"),
        ({"x": "p + x^2", "y": "1 - y + 1/(1 + x^2)"}, {}, ", x grows without bound"),
        ({"x": "p*exp(-x)"}, {}, ", x grows without bound"),
        ({"x": "-p"}, {"positive": True}, "x falls below 0"),
        ({"x": "-p - sqrt(x)"}, {}, "x reaches 0"),
        ({"x": "-p*x^3"}, {}, "at x = 0, where its Jacobian is singular"),
        ({"x": "x*y - p", "y": "x*(x*y - p)"}, {"dynamic": False}, "form a continuum"),
    ],
)
def test_the_error_names_the_cause(rates, settings, cause):
    with pytest.raises(ConvergenceError, match=cause) as caught:
        explore(Model(rates, {"p": 1}, **settings), "p", (0.5, 2))
    assert "closer start" not in str(caught.value)


def test_a_total_that_the_start_sets_is_varied(tmp_path):
    diagram = explore(from_ode(tmp_path, SIS), "N", (0.1, 3))
    assert points_of(diagram) == [("BP", 1)] and diagram.complete and "S + I = N" in diagram.notes[0]
    assert [point.state for point in diagram.at(N=2.5) if point.stable] == [pytest.approx({"S": 1, "I": 1.5})]
    (curve,) = explore_curves(diagram, "b", (0.5, 2)).branches
    assert curve["N"] * curve["b"] == pytest.approx(1)


def test_cycles_are_those_of_the_model_with_that_total(tmp_path):
    """The radius is sqrt(a - 1), and a = N/2."""
    text = "par N=1\nx'=(a-1-x^2-y^2)*x-y\ny'=(a-1-x^2-y^2)*y+x\na'=b-a\nb'=a-b\na(0)=N/4\nb(0)=3*a\n"
    diagram = explore(from_ode(tmp_path, text), "N", (1, 6))
    (cycle,) = (point for point in diagram.at(N=4) if point.period)
    assert points_of(diagram) == [("H", 2)] and cycle.stable
    assert np.hypot(cycle.orbit["x"], cycle.orbit["y"]) == pytest.approx(1, rel=1e-5)


def test_a_total_on_a_continuum_moves_the_start(tmp_path):
    model = from_ode(tmp_path, "par N=1\nS'=-S*I\nI'=S*I-I\nR'=I\nS(0)=N-0.1\nI(0)=0.1\n")
    (end,) = explore(model, "N", (0.5, 3)).at(N=2)
    assert end.state["S"] == pytest.approx(escaped_infection(1, 1.9, 2), rel=1e-6)


def test_a_start_of_the_users_own_replaces_the_formula(tmp_path):
    with pytest.warns(HopfoldWarning, match="N is in no equation: nothing changes"):
        assert not explore(from_ode(tmp_path, SIS), "N", (0.1, 3), {"S": 2}).points


@pytest.mark.parametrize(("rate", "cause"), [("1 - x", "is in no equation"), ("1 - x + k*p", "vanish while k = 0")])
def test_an_idle_parameter_is_never_silent(rate, cause):
    with pytest.warns(HopfoldWarning, match=cause):
        diagram = explore(Model({"x": rate}, {"p": 1, "k": 0}), "p", (0, 2))
    assert diagram.complete and cause in diagram.notes[0]


def test_rounding_far_up_an_exponential_is_no_continuum():
    """In a stirred reactor at y = 100, x = 1 solves both equations to within the rounding of exp(y)."""
    reactor = Model({"x": "-x + p*(1 - x)*exp(y)", "y": "-3*y + 14*p*(1 - x)*exp(y)"}, {"p": 0}, state={"x": 0, "y": 0})
    assert explore(reactor, "p", (0, 0.2)).notes == []


def test_a_continuum_at_one_value_of_the_parameter_leaves_the_diagram_complete():
    """Equal competitors are neutral at a = 1 only."""
    model = Model({"x": "x*(1 - x - a*y)", "y": "y*(1 - y - a*x)"}, {"a": 0.5}, positive=True)
    assert explore(model, "a", (0.5, 1.5)).complete
