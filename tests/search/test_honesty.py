"""What the search says of runs that it cannot explain, for every class of model."""

import math

import pytest

from continuation import HopfoldWarning, Model, attractors, explore


@pytest.mark.parametrize(
    "model",
    [
        Model({"x": "y", "y": "-a*x - 1e-4*y*x^4/(1e-12 + x^4)"}, {"a": 1.55}),
        Model({"x": "y", "y": "a*y - x*(1 - 1e-7*x^4/(1e-24 + x^4))"}, {"a": 1.55}, discrete=True),
    ],
    ids=["a flow", "a map"],
)
def test_a_diagram_that_explains_no_run_is_incomplete(model):
    """The origin attracts, but far too weakly for any run or any coefficient to show it."""
    with pytest.warns(HopfoldWarning, match="runs settle on nothing that is shown at a = 1.5"):
        diagram = explore(model, "a", (1.5, 1.6))
    assert not diagram.complete and diagram.check.unsettled > diagram.check.runs / 2
    assert [each.description for each in diagram.intervals] == ["not known"]


@pytest.mark.filterwarnings("error")
def test_a_start_on_an_unstable_equilibrium_is_no_unexplained_run():
    """For p < 0 all other runs escape."""
    diagram = explore(Model({"x": "x^3 - p*x"}, {"p": -1}, state={"x": 0}), "p", (-0.005, 1))
    assert diagram.complete and diagram.check.unsettled == 0


@pytest.mark.filterwarnings("error")
def test_a_forced_torus_close_to_a_resonance_is_named():
    """The free clock gains a turn on the forcing in 1,200 periods, besides a third of a turn in each."""
    rates = {"x": "g*x - w*y", "y": "w*x + g*y", "z": "cos(t) - z"}
    model = Model(rates, {"w": 1 / 3 + 1 / 3600}, define={"g": "0.1*(1 - x^2 - y^2)"})
    (torus,) = attractors(model)
    assert torus.kind == "torus" and torus.exponents == pytest.approx([0, -0.2, -1], abs=0.01)


def test_attractors_lists_many_chaotic_ones():
    """Each cell is at rest in one of two wells, beside a logistic map with the exponent log 2."""
    wells = {name: f"{name} + 0.3*{name}*(1 - {name}^2)" for name in "uvw"}
    found = attractors(Model({"x": "1 - 1.9999*x^2", **wells}, state={"x": 0.3}, discrete=True))
    assert len({tuple(round(each[name][-1]) for name in "uvw") for each in found}) == len(found) == 8
    assert [each.exponents[0] for each in found] == pytest.approx([math.log(2)] * 8, abs=0.03)


def test_a_map_names_its_chaos_without_cycles():
    logistic = Model({"x": "r*x*(1 - x)"}, {"r": 3.9}, state={"x": 0.3}, discrete=True)
    diagram = explore(logistic, "r", (3.9, 3.99), cycles=False)
    assert {each.kind for each in diagram.aperiodic} == {"chaos"}


def test_delays_are_not_advised_to_name_angles_which_they_refuse():
    diagram = explore(Model({"x": "-a*sin(delay(x, 1))"}, {"a": 1}, state={"x": 0}), "a", (0.5, 1.2))
    assert not any("angles" in note for note in diagram.notes)
