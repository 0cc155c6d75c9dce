import math

import pytest

from continuation import ConvergenceError, HopfoldWarning, InputError, Model, continue_equilibria, step_equilibria

CUBIC = Model({"x": "p + x - x^3"}, {"p": -2}, state={"x": -1.5})
TIP = 2 / math.sqrt(27)


def cubic(**options):
    return continue_equilibria(CUBIC, "p", (-2, 2), **options)


def test_at_solves_every_crossing():
    branch = cubic()
    assert [(point.state["x"], point.stable) for point in branch.at(p=0)] == [
        (pytest.approx(x, abs=1e-12), x != 0) for x in (-1, 0, 1)
    ]
    assert [len(branch.at(p=p)) for p in (-2, TIP - 1e-11, TIP, TIP + 1e-11, 2, 3)] == [1, 3, 2, 1, 1, 0]


@pytest.mark.parametrize(("bound", "fold"), [((-9, 0), TIP), ((0, 9), -TIP)])
def test_a_branch_lands_on_the_bound_of_a_state(bound, fold):
    branch = cubic(bounds={"x": bound})
    assert {end.reason for end in branch.ends} == {"bound", "state bound"}
    assert abs(branch["x"]).min() < 1e-12
    assert [point.parameters["p"] for point in branch.points] == pytest.approx([fold])


def test_events_are_located_and_poles_are_not_events():
    events = cubic(events={"pair": "(x - 0.9)^2 - 1e-6", "pole": "1/(x - 0.1)"}).find("EV")
    assert [point.state["x"] for point in events] == pytest.approx([0.899, 0.901], abs=1e-10)


@pytest.mark.parametrize(
    ("options", "reason"), [({"time_limit": 1e-9}, "time limit"), ({"max_steps": 3}, "step limit")]
)
def test_a_limit_warns_and_keeps_the_branch(options, reason):
    with pytest.warns(HopfoldWarning, match=reason):
        branch = cubic(**options)
    assert not branch.complete and branch["p"][0] == -2


def test_the_stepper_gives_the_same_solutions():
    assert [point.state["x"] for point in step_equilibria(CUBIC, "p", (-2, 2))] == list(cubic()["x"])


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("P", (-2, 2)), {}, "did you mean 'p'"),
        (("x", (-2, 2)), {}, "is a state"),
        ((["p"], (-2, 2)), {}, "one parameter"),
        (("p", (2, -2)), {}, "reversed"),
        (("p", (1, 1)), {}, "empty"),
        (("p", "12"), {}, "two numbers"),
        (("p", (0, math.nan)), {}, "finite"),
        (("p", (0, 1), {"x": 1}), {}, "outside the range"),
        (("p", (-2, 2), {"x": math.nan}), {}, "finite"),
        (("p", (-2, 2)), {"tolerence": 3}, "did you mean 'tolerance'"),
        (("p", (-2, 2)), {"bounds": {"x": (None, 0)}}, "bounds of x"),
        (("p", (-2, 2)), {"events": {"e": 3}}, "expression"),
    ],
)
def test_bad_input_names_its_cause(arguments, options, message):
    with pytest.raises(InputError, match=message):
        continue_equilibria(CUBIC, *arguments, **options)


@pytest.mark.parametrize("rate", ["1 + x^2 + p^2", "1/(x - p)", "exp(-x)"])
def test_no_equilibrium_is_an_error(rate):
    with pytest.raises(ConvergenceError):
        continue_equilibria(Model({"x": rate}, {"p": 0}), "p", (-1, 1))
