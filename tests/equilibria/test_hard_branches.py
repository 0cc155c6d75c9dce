"""Closed forms in the parameter p and the states x, y, z, w, whose rates are separated by semicolons."""

import math

import numpy as np
import pytest

from continuation import Model, continue_equilibria, explore

pytestmark = pytest.mark.filterwarnings("error")
TIP = 2 / math.sqrt(27)  # of x^3 - x


def problem(rates, p, start, span, **keywords):
    model = Model(dict(zip("xyzw", rates.split(";"), strict=False)), {"p": p}, **keywords)
    if start is not None:
        start = dict(zip(model.states, np.broadcast_to(start, len(model.states)).tolist(), strict=True))
    return model, "p", span, start


def focus(growth):
    return f"({growth} - x^2 - y^2)*x - y; x + ({growth} - x^2 - y^2)*y"


def assert_points(result, expected):
    assert result.complete
    assert sorted(point.kind for point in result.points) == sorted(kind for kind in expected for _ in expected[kind])
    for kind, places in expected.items():
        points = sorted(result.find(kind), key=lambda point: point.parameters["p"])
        for point, place in zip(points, places, strict=True):
            assert abs(point.parameters["p"] - place) <= min(1e-9, 10 * point.error + 1e-13)


BRANCHES = {
    "start on a fold": ("p - 1 - x^2", 1, 0, (0, 2), {"LP": [1]}),
    "start on a branch point": ("(p - 1)*x - x^2", 1, 0, (0, 2), {"BP": [1]}),
    "start on a Hopf point": (focus("p - 1"), 1, 0, (0, 2), {"H": [1]}),
    "Hopf point on a bound": (focus("p - 1"), 0, 0, (0, 1), {"H": [1]}),
    "no equilibrium at the start": ("p - 1 - x^2", 0, 0, (0, 2), {"LP": [1]}),
    "no guess": ("p - 1 - (x - 300)^2", 2, None, (0, 4), {"LP": [1]}),
    "huge guess": ("1 - (p + 1)*x + x^2*y; p*x - x^2*y", 1, [1e6, -1e6], (1, 3), {"H": [2]}),
    "slow rate": ("1e-14*(p - 1 - x^2)", 3, 1, (0, 4), {"LP": [1]}),
    "flat fold": ("p - 1 - x^4", 2, 1, (0, 2), {"LP": [1]}),
    "folds near a cusp": ("p - 1 + 1e-4*x - x^3", 0, -1, (0, 2), {"LP": [1 - 1e-6 * TIP, 1 + 1e-6 * TIP]}),
    "cusp": ("p - 1 - x^3", 0, -1, (0, 2), {}),
    "figure of eight": ("p^2*(1 - p^2) - x^2", 0.5, 0.4, (-2, 2), {"LP": [-1, 1], "BP": [0]}),
    "near miss": ("1e-12 + (p - 0.3)^2 - x^2", -1, 1, (-1, 1), {}),
    "shallow crossing": ("(x - sin(2*p))*(x - sin(2*p) - 0.01*(p - 0.5))", 0, 0, (-1, 1), {"BP": [0.5]}),
    "pitchfork from the side": ("(p - 0.25)*x - x^3", 1.25, 1, (-1, 2), {"BP": [0.25]}),
    "fold beside a branch point": ("p*x + 0.01*x^2 - x^3", 1, 1, (-1, 2), {"BP": [0], "LP": [-2.5e-5]}),
    "fold beside a Hopf point": ("y; p - 1 - 1e-4*x + x^2 - x*y", 0, [-1, 0], (0, 2), {"H": [1], "LP": [1 + 2.5e-9]}),
    "fold of centres": ("y; p + x - x^3", 0, [1, 0], (-1, 1), {"LP": [-TIP, TIP]}),
    "centres": ("x*(p - y); y*(x - 1)", 1, 1, (0.1, 3), {}),
    "neutral saddle": ("(1 + p)*x; -y", -0.5, 0, (-0.5, 0.5), {}),
    "Jordan block": ("p - x + y; z - y; p^2 - z", 0, 0, (-1, 1), {}),
    "close Hopf points": (focus("1e-10 - (p - 0.53)^2"), 0, 0, (0, 1), {"H": [0.52999, 0.53001]}),
    "narrow bump": (focus("2^(1 - (100*p - 53)^2) - 1"), 0, 0, (0, 1), {"H": [0.52, 0.54]}),
    "wide range": (focus("(p - 1)*(3 - p)/(1 + p^2)"), -1e4, 0, (-1e4, 1e5), {"H": [1, 3]}),
    "opposite pairs": (focus("p - 0.3") + "; (0.3 - p)*z - 2*w; 2*z + (0.3 - p)*w", 0, 0, (0, 1), {"H": [0.3, 0.3]}),
    "pair and zero at once": (focus("p - 0.3") + "; (p - 0.3)*z - z^2", 0, 0, (0, 1), {"H": [0.3], "BP": [0.3]}),
    "corners": ("p - x + abs(x + 1) - abs(x - 1)", -3, -5, (-3, 3), {"LP": [-1, 1]}),
}


@pytest.mark.parametrize("name", BRANCHES)
def test_special_points_of_a_branch(name):
    *arguments, expected = BRANCHES[name]
    assert_points(continue_equilibria(*problem(*arguments)), expected)


def test_a_crossing_with_no_speed_is_found():
    (hopf,) = continue_equilibria(*problem(focus("(p - 0.5)^3"), 0, 0, (0, 1))).points
    assert abs(hopf.parameters["p"] - 0.5) <= min(1e-4, 10 * hopf.error)


@pytest.mark.parametrize(
    ("rates", "p", "start", "span", "ends"),
    [
        ("1 - (x - 3)^2 - (p - 2)^2", 2, 4, (0, 4), {"closed loop"}),
        ("p - sin(x)", 0, 0, (-2, 2), {"closed loop"}),
        ("p - sqrt(x)", 1, 1, (-1, 2), {"bound", "domain edge"}),
        ("p - x + heaviside(x - 1)", -1, -1, (-1, 2), {"bound", "domain edge"}),
        ("1 - p*x", 1, 1, (-1, 2), {"bound", "diverged"}),
        ("p*exp(x) - x", 0, 0, (-1, 1), {"bound", "diverged"}),
        ("p - tanh(x)", 0, 0, (-2, 2), {"diverged"}),
        ("1e-12 + p*x - x^2", -1, 0, (-1, 1), {"bound"}),
    ],
)
def test_ends_are_named(rates, p, start, span, ends):
    assert {end.reason for end in continue_equilibria(*problem(rates, p, start, span)).ends} == ends


DIAGRAMS = {
    "small isola": ("-x*((x - 2)^2 + (p - 3)^2 - 1e-4)", 1, 0, (1, 5), {"LP": [2.99, 3.01]}, 2),
    "distant isola": ("-x*((x - 1000)^2 + (p - 3)^2 - 1)", 1, 0, (1, 5), {"LP": [2, 4]}, 2),
    "trivial branch in odd units": ("1e9*x*((1 - x)*(x - 0.2) - 1e9*p)", 0, 1, (0, 1e-9), {"LP": [1.6e-10]}, 2),
    "two zeros at once": ("(p - 0.3)*x - x^3; (p - 0.3)*y - y^3", 0, 0, (0, 1), {"BP": [0.3]}, 5),
    "opposite zeros": ("(p - 0.3)*x - x^2; (0.3 - p)*y - y^2", 0, 0, (0, 1), {"BP": [0.3]}, 4),
    "line of equilibria": ("(p - 0.25)*x", 1, 0, (-1, 2), {"BP": [0.25]}, 2),
    "pendulum": ("y; p - sin(x) - 0.3*y", 0, 0, (-2, 2), {"LP": [-1, 1]}, 1),
    "theta neuron": ("1 - cos(x) + (1 + cos(x))*p", -0.5, -1, (-1, 1), {"LP": [0]}, 1),
    "exponential divergence": ("p*exp(x) - x", 0, 0, (-1, 1), {"LP": [1 / math.e]}, 1),
    "Lorenz": ("10*(y - x); p*x - y - x*z; x*y - 8/3*z", 0, 0, (0, 1e3), {"BP": [1], "H": [470 / 19] * 2}, 2),
}


@pytest.mark.parametrize("name", DIAGRAMS)
def test_each_branch_and_point_once(name):
    *arguments, expected, branches = DIAGRAMS[name]
    diagram = explore(*problem(*arguments), cycles=False)
    assert_points(diagram, expected)
    assert len(diagram.branches) == branches


def test_an_angle_has_each_equilibrium_once():
    branch = continue_equilibria(*problem("p - sin(x)", 0, 0, (-2, 2)))
    assert [point.state["x"] for point in branch.at(p=0)] == pytest.approx([0, math.pi])


def test_positive_states_stop_at_zero():
    rates = "x*(1 - x/p) - x*y/(1 + x); y*(x/(1 + x) - 0.5)"
    diagram = explore(*problem(rates, 0.5, [0.5, 0], (1e-9, 5), positive=True), cycles=False)
    assert_points(diagram, {"BP": [1], "H": [3]})
    assert min(branch["y"].min() for branch in diagram.branches) > -1e-12


def test_a_ring_of_three_cells_has_all_its_equilibria():
    """Weakly coupled bistable cells have 3^3 equilibria. The double eigenvalue p - 0.3 is real: no Hopf point."""
    rates = ";".join(f"p*{cell} - {cell}^3 + 0.1*(x + y + z - 3*{cell})" for cell in "xyz")
    diagram = explore(*problem(rates, -1, 0, (-1, 1)), cycles=False)
    assert diagram.complete and not diagram.find("H")
    assert [point.parameters["p"] for point in diagram.find("BP")] == pytest.approx([0, 0.3], abs=1e-10)
    assert len(diagram.at(p=0.95)) == 27


def test_the_search_reaches_states_far_larger_than_the_first_branch():
    """Rossler's equilibria solve p z^2 - 5.7 z + 0.2 = 0."""
    diagram = explore(*problem("-y - z; x + p*y; 0.2 + z*(x - 5.7)", 0.1, 0, (-1, 3)), cycles=False)
    for p in (-0.5, 0.5):
        assert sorted(point.state["z"] for point in diagram.at(p=p)) == pytest.approx(sorted(np.roots([p, -5.7, 0.2])))
