"""Solutions that no Hopf point or branch within the range leads to."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from continuation import HopfoldWarning, InputError, Model, attractors, explore, sweep


def radial(growth, **parameters):
    """r' = r g(s) with s = r², and θ' = 1."""
    define = {"g": growth, "s": "x^2 + y^2"}
    return Model({"x": "g*x - y", "y": "x + g*y"}, {"p": 0, **parameters}, define=define)


def cycles(diagram, **where):
    """Each one's squared radius and stability."""
    found = [(p.state["x"] ** 2 + p.state["y"] ** 2, p.stable) for p in diagram.at(**where) if p.period]
    return [(pytest.approx(s, rel=1e-6), stable) for s, stable in sorted(found)]


def places(diagram, name="p"):
    return [(point.kind, pytest.approx(point.parameters[name], abs=1e-7)) for point in diagram.points]


@pytest.mark.parametrize(("growth", "span", "stable"), [("p - s", (1, 2), True), ("s - p", (1, 2), False)])
def test_cycles_from_a_hopf_point_outside_the_range(growth, span, stable):
    diagram = explore(radial(growth), "p", span)
    assert diagram.complete
    assert not diagram.points
    assert cycles(diagram, p=1.5) == [(1.5, stable)]
    assert all(span[0] <= min(branch["p"]) and max(branch["p"]) <= span[1] for branch in diagram.branches)


def test_without_the_search_the_diagram_says_that_it_is_unchecked():
    diagram = explore(radial("p - s"), "p", (1, 2), search=False)
    assert cycles(diagram, p=1.5) == []
    assert str(diagram).splitlines()[-1] == "Not checked by simulation: the search was turned off."


def test_without_cycles_only_equilibria_are_sought():
    diagram = explore(radial("p - s"), "p", (1, 2), cycles=False)
    assert [branch.kind for branch in diagram.branches] == ["equilibria"]
    assert diagram.complete


def test_an_isola_of_cycles():
    diagram = explore(radial("1 - (s - 3)^2 - (p - 2)^2"), "p", (0, 5))
    assert places(diagram) == [("LPC", 1), ("LPC", 3)]
    assert cycles(diagram, p=2) == [(2, False), (4, True)]
    assert diagram.complete
    for value in diagram.branches[-1]["p"][[0, -1]]:  # where the loop closes
        assert [stable for _, stable in cycles(diagram, p=value)] == [False, True]


def test_cycles_born_on_a_saddle_node():
    """On the unit circle θ' = p - cos θ."""
    model = Model({"x": "g*x - (p - x)*y", "y": "g*y + (p - x)*x"}, {"p": 0.5}, define={"g": "1 - x^2 - y^2"})
    diagram = explore(model, "p", (0.3, 3))
    assert sorted(point.kind for point in diagram.points) == ["LP", "SNIC"]
    assert [p.period for p in diagram.at(p=2) if p.stable] == pytest.approx([2 * math.pi / math.sqrt(3)])


def test_an_on_state_far_from_a_tiny_off_state():
    model = Model({"x": "1/(1 + exp(-(40*x + p))) - x"}, {"p": -20}, state={"x": 0})
    found = sorted(point.state["x"] for point in explore(model, "p", (-21, -19)).at(p=-20) if point.stable)
    assert found == pytest.approx([math.exp(-20), 1], rel=1e-6)


def test_a_sweep_knows_that_a_model_oscillates():
    arguments = radial("p + a - s", a=0), "p", (1, 2), {"a": [-5, 0]}
    for search, expected in (True, [False, True]), (False, [False, False]):
        result = sweep(*arguments, search=search, workers=1, progress=False)
        assert [row["oscillates"] for row in result.sets] == expected


def test_the_search_is_the_same_on_every_run():
    first, second = (explore(radial("-1 + p*s - s^2"), "p", (1, 3)) for _ in range(2))
    assert first.check.runs > 0
    assert first.to_dict() == second.to_dict()


def test_runs_that_escape_are_counted():
    diagram = explore(Model({"x": "x^2 - p"}, {"p": 1}), "p", (1, 2))
    assert 0 < diagram.check.escaped < diagram.check.runs
    assert f"{diagram.check.escaped} escaped" in str(diagram).splitlines()[-1]
    assert diagram.complete


def test_a_cycle_that_is_seen_and_not_followed_makes_the_diagram_incomplete():
    with pytest.warns(HopfoldWarning):
        diagram = explore(radial("-(s - 1)*(s - 2)*(s - 3)*(s - 4 - p)"), "p", (0, 1), max_branches=1)
    assert not diagram.complete
    assert any("stable cycle" in note and "could not be followed" in note for note in diagram.notes)


@settings(max_examples=10)
@given(st.lists(st.floats(0.3, 2), min_size=4, max_size=4), st.floats(0.1, 0.9))
def test_every_stable_ring_is_shown(gaps, value):
    """Nested cycles, every second one stable, that meet nothing for any value of p."""
    radii = np.cumsum(gaps)
    model = radial(
        "-(u - a)*(u - b)*(u - c)*(u - d)/(1 + u^4)".replace("u", "(s*exp(-p/5))"),
        **dict(zip("abcd", radii**2, strict=True)),
    )
    diagram = explore(model, "p", (0, 1))
    assert [s for s, stable in cycles(diagram, p=value) if stable] == (radii[1::2] ** 2 * math.exp(value / 5)).tolist()
    assert diagram.complete


@pytest.fixture(scope="module")
def predation():
    equations = {"x": "x*(1 - x/K) - y*q", "y": "y*(q - 0.31)"}
    return explore(Model(equations, {"K": 1}, define={"q": "x/(x^2 + 0.1*x + 1)"}, positive=True), "K", (0.1, 4))


@settings(max_examples=12)
@given(low=st.floats(0.2, 3.5), width=st.floats(-2, 0.3))
def test_a_window_shows_what_the_whole_diagram_shows_there(predation, low, width):
    high = min(low + 10**width, 4)
    part, middle = explore(predation.model, "K", (low, high)), (low + high) / 2
    inside = [(p.kind, p.parameters["K"]) for p in predation.points if low < p.parameters["K"] < high]
    assert places(part, "K") == inside
    here, there = (sorted((p.stable, p.period or 0) for p in each.at(K=middle)) for each in (part, predation))
    assert here == [(stable, pytest.approx(period, rel=1e-6)) for stable, period in there]


def test_attractors_at_fixed_parameters():
    rest, cycle = attractors(radial("-2 + 3*s - s^2"))
    assert rest.state == {"x": 0, "y": 0}
    assert (cycle.period, cycle.orbit["x"].max()) == pytest.approx((2 * math.pi, math.sqrt(2)), rel=1e-3)
    assert cycle.parameters == {"p": 0}


def test_attractors_without_parameters_and_with_a_conserved_total():
    assert [p.state["x"] for p in attractors(Model({"x": "x - x^3"}, {}))] == pytest.approx([-1, 1])
    epidemic = Model({"S": "I - 3*S*I", "I": "3*S*I - I"}, {}, state={"S": 1.5, "I": 0.5})
    assert [p.state for p in attractors(epidemic)] == [pytest.approx({"S": 1 / 3, "I": 5 / 3})]


def test_a_steady_problem_has_no_attractors():
    with pytest.raises(InputError, match="no motion"):
        attractors(Model({"x": "p - x"}, {"p": 1}, dynamic=False))


def test_a_known_cycle_is_recognised_whichever_state_its_conservation_law_removes():
    """The cycle's x and its complement c = 4 - x each are the larger one somewhere along the family."""
    define = {"a": "x - 2 - p", "g": "1 - p^2 - a^2 - y^2"}
    model = Model(
        {"x": "g*a - y", "c": "y - g*a", "y": "a + g*y"}, {"p": 1.5}, define=define, state={"x": 3.5, "c": 0.5, "y": 0}
    )
    for span in (-1.5, 1.5), (-0.5, 1.5):
        for start in -0.4, 1.5:
            diagram = explore(model.with_parameters(p=start).with_state(x=2 + start, c=2 - start), "p", span)
            assert diagram.complete
            assert diagram.check.unsettled < 0.1 * diagram.check.runs
