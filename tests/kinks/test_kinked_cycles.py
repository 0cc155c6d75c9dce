"""Cycles through kinks. Recorded values are from shooting with the variational equations, or from the return map."""

import math

import pytest

from continuation import (
    HopfoldWarning,
    InputError,
    Model,
    continue_curve,
    continue_cycles,
    continue_equilibria,
    explore,
    load,
    simulate,
)

JERK = Model({"x": "y", "y": "z", "z": "-a*z - y + b*abs(x) - 2"}, {"a": 1.2, "b": 1})


def two_foci(left, right):
    """The traces on either side of x = 0; both determinants are 1."""
    return Model({"x": f"{left}*min(x, 0) + {right}*max(x, 0) - y", "y": "x - p"}, {"p": -1})


def cycles_at(result, **place):
    return [point for point in result.at(**place) if point.period]


@pytest.fixture(scope="module")
def jerk():
    return explore(JERK, "a", (0.68, 1.2), {"x": -2, "y": 0, "z": 0}, search=False)


def test_a_doubling_is_exact_and_its_family_starts(jerk):
    assert [point.parameters["a"] for point in jerk.find("PD")] == [pytest.approx(0.727689835748, rel=1e-8)]
    assert [point.period for point in cycles_at(jerk, a=0.7) if point.stable] == [pytest.approx(12.7388626, rel=1e-7)]


def test_the_multipliers_obey_liouville(jerk):
    (cycle,) = cycles_at(jerk, a=0.85)
    assert cycle.multipliers.prod() == pytest.approx(math.exp(-0.85 * cycle.period), rel=1e-6)


def test_a_saved_family_is_as_exact(jerk, tmp_path):
    jerk.save(tmp_path / "jerk.hopfold")
    (before,), (after,) = (cycles_at(each, a=0.75) for each in (jerk, load(tmp_path / "jerk.hopfold")))
    assert after.multipliers == pytest.approx(before.multipliers, rel=1e-6)


def test_a_curve_of_doublings(jerk):
    curve = continue_curve(jerk.find("PD")[0], "b", (0.95, 1.05))
    other = explore(JERK.with_parameters(b=1.04), "a", (0.7, 1.2), {"x": -2, "y": 0, "z": 0}, search=False)
    assert curve.at(b=1.04)[0].parameters["a"] == pytest.approx(other.find("PD")[0].parameters["a"], rel=1e-6)


@pytest.mark.parametrize("unit", [1, 1e5])
def test_leaving_a_linear_centre_is_no_fold(unit):
    rates = {"x": f"-x + max(0, 1.5*x - 1.5*y*{unit} + {unit})", "y": f"(-y + max(0, 2*x/{unit} - y))/tau"}
    diagram = explore(Model(rates, {"tau": 1}), "tau", (0.5, 8), {"x": unit, "y": 1}, search=False)
    assert [point.parameters["tau"] for point in diagram.find("LPC")] == [pytest.approx(3.79631045983, rel=1e-8)]


@pytest.mark.parametrize(("left", "right", "side", "stable"), [(-1, 0.4, 1, True), (-0.2, 0.5, -1, False)])
def test_cycles_grow_in_proportion_from_a_border_collision(left, right, side, stable):
    diagram = explore(two_foci(left, right), "p", (-1, 1), search=False)
    (collision,), (_, family) = diagram.points, diagram.branches
    assert collision.kind == "BC" and family.points == [collision] and not cycles_at(diagram, p=-side / 2)
    (small,), (large,) = (cycles_at(diagram, p=side * p) for p in (0.01, 0.9))
    assert small.stable == large.stable == stable and small.period == pytest.approx(large.period, rel=1e-7)
    assert cycles_at(diagram, p=side * 1e-5)[0].period == pytest.approx(large.period, rel=1e-6)
    assert 90 * small.orbit["x"].max() == pytest.approx(large.orbit["x"].max(), rel=1e-3)
    assert cycles_at(continue_cycles(collision), p=side * 0.9)[0].period == pytest.approx(large.period, rel=1e-7)


def test_a_cycle_is_born_beside_a_conserved_total():
    rates = {"x": "-min(x, 0) + 0.4*max(x, 0) - y", "y": "x - p", "z": "p - x"}
    diagram = explore(Model(rates, {"p": -1}), "p", (-1, 1), {"x": -1, "y": 1, "z": 5}, search=False)
    (cycle,) = cycles_at(diagram, p=0.5)
    assert cycle.stable and cycle.orbit["y"] + cycle.orbit["z"] == pytest.approx(6)


def test_not_every_collision_has_cycles():
    (collision,) = continue_equilibria(two_foci(-3, 3), "p", (-1, 1)).points
    with pytest.raises(InputError, match="no cycle"):
        continue_cycles(collision)


def test_large_cycles_run_into_border_collisions():
    model = Model({"v": "max(-v, min(v - 0.25, 1 - v)) - w + p", "w": "0.1*(v - 0.5*w)"}, {"p": 0})
    diagram = explore(model, "p", (0, 1.5), search=False)
    assert len(diagram.branches) == 2 and set(diagram.branches[1].points) == set(diagram.points)
    assert [point.period for point in cycles_at(diagram, p=0.6)] == [pytest.approx(33.2807867, rel=1e-7)]


def test_a_silent_unit_is_recruited():
    rates = {"x": "-min(x, 0) + 0.4*max(x, 0) - y - z/10", "y": "x - p", "z": "-z + max(0, x - 1)"}
    diagram = explore(Model(rates, {"p": -1}), "p", (-1, 1), search=False)
    assert [point.orbit["z"].max() > 1e-9 for p in (0.1, 1) for point in cycles_at(diagram, p=p)] == [False, True]


def test_cycles_through_a_jump_carry_a_warning():
    model = Model({"x": "y", "y": "p*(1 - x^2)*y - x + 0.01*sign(x)"}, {"p": 1})
    with pytest.warns(HopfoldWarning) as caught:
        continue_cycles(simulate(model, 100, {"x": 2, "y": 0}), "p", (0.99, 1.01), max_steps=5)
    assert any("jump of the rates" in str(warning.message) for warning in caught)
