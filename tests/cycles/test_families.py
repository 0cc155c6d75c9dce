"""Where a family starts, what it accepts as a model, and how it ends."""

import math

import numpy as np
import pytest
from cycle_models import circles, cycles_at, explore_circles, families, kinds, places

from continuation import HopfoldWarning, Model, continue_cycles, continue_equilibria, explore, simulate
from continuation.cycles.families.system import CycleSystem
from continuation.errors import InputError

FOLDED = "p + R - R**2"  # a fold of cycles at p = -1/4


def test_an_isola_closes_from_a_simulation_and_from_its_own_fold():
    isola = continue_cycles(simulate(circles("1 - p**2 - (R - 2)**2"), 60, {"x": 2, "y": 0}), "p", (-2, 2))
    for family in (isola, continue_cycles(isola.find("LPC")[0])):
        assert [end.reason for end in family.ends] == ["closed loop"] * 2
        assert places(family, "LPC") == pytest.approx([-1, 1])
        inner, outer = sorted(family.at(p=0.6), key=lambda cycle: cycle.orbit["x"].max())
        assert np.hypot(*inner.orbit.samples.T) == pytest.approx(math.sqrt(1.2), rel=1e-5)
        assert outer.stable and not inner.stable


def test_a_conserved_total_is_kept_along_every_orbit():
    model = circles(FOLDED, p=-1, a="b - a + x", b="a - b - x")
    diagram = explore(model, "p", (-1, 1), {"x": 0, "y": 0, "a": 1, "b": 1})
    assert places(diagram, "LPC") == pytest.approx([-0.25])
    (cycle,) = cycles_at(diagram, p=0.5)
    assert cycle.stable
    assert cycle.orbit["a"] + cycle.orbit["b"] == pytest.approx(2)


def test_a_function_without_derivatives():
    def rates(state, p):
        x, y = (float(value) for value in state)
        growth = p + (x * x + y * y) - (x * x + y * y) ** 2
        return [growth * x - y, x + growth * y]

    with pytest.warns(HopfoldWarning, match="differences"):
        model = Model.from_function(rates, states=["x", "y"], parameters={"p": -1})
    (hopf,) = continue_equilibria(model, "p", (-1, 0.1), {"x": 0, "y": 0}).points
    family = continue_cycles(hopf, "p", (-1, 1e-3), max_step=0.3)
    assert kinds(family) == ["H", "LPC"]
    assert places(family, "LPC") == pytest.approx([-0.25], abs=1e-7)


def test_twenty_states():
    chain = {f"z{i}": f"{f'z{i - 1}' if i else 'x'} - {0.1 * (i + 3):.1f}*z{i}" for i in range(18)}
    diagram = explore_circles((-1, 1), FOLDED, **chain)
    assert kinds(diagram) == ["LPC", "H"]
    (fold,) = diagram.find("LPC")
    assert fold.parameters["p"] == pytest.approx(-0.25)
    assert np.log(abs(fold.multipliers[2:])) == pytest.approx(-0.2 * math.pi * np.arange(3, 21), rel=1e-3)


def test_a_family_that_grows_without_bound():
    (family,) = families(explore_circles((-1, 2), "p - 1 + 1/(1 + R)"))
    assert family.ends[1].reason == "diverged"
    assert family["p"][-1] == pytest.approx(1)


def test_bounds_and_events_apply_to_the_orbits_extremes():
    diagram = explore(circles("p - R", p=-1), "p", (-1, 2), bounds={"x": (-1, 3)}, events={"half": "y - 0.5"})
    (family,) = families(diagram)
    assert family.ends[1].reason == "state bound"
    assert family["p"][-1] == pytest.approx(1, rel=1e-4)
    assert places(family, "EV") == pytest.approx([0.25], rel=1e-4)


def test_too_few_intervals_end_the_family_with_a_warning():
    with pytest.warns(HopfoldWarning, match="max_intervals"):
        (family,) = families(explore(circles("p - R", "2 - y", p=-1), "p", (-1, 9), search=False, max_intervals=5))
    assert not family.complete and family["p"].max() < 4


def test_a_breakdown_keeps_the_family_so_far_and_all_others(monkeypatch):
    inspect = CycleSystem.inspect

    def failing(system, node):
        if node.u[-1] < -1.5:
            raise np.linalg.LinAlgError("planted")
        inspect(system, node)

    monkeypatch.setattr(CycleSystem, "inspect", failing)
    with pytest.warns(HopfoldWarning, match="planted|could not be followed"):
        diagram = explore_circles((-2, 2), "p**2 - 1 - R")
    broken, whole = sorted(families(diagram), key=lambda family: family.complete)
    assert "planted" in str(broken.ends) and broken["p"].min() < -1.1
    assert whole.complete and whole["p"].max() == 2


def test_a_fragment_gives_way_to_the_whole_family(monkeypatch):
    inspect, failures = CycleSystem.inspect, []

    def failing_once(system, node):
        if abs(node.u[-1]) < 0.5:
            failures.append(node)
            monkeypatch.undo()
            raise OverflowError
        inspect(system, node)

    monkeypatch.setattr(CycleSystem, "inspect", failing_once)
    (family,) = families(explore_circles((-2, 2), "1 - p**2 - R"))
    assert failures and kinds(family) == ["H", "H"]


def test_an_equilibrium_starts_no_family():
    (equilibrium,) = explore_circles((-1, 1), "p - R").at(p=-0.5)
    with pytest.raises(InputError, match="cycles start from"):
        continue_cycles(equilibrium)


def test_a_doubled_family_ends_where_it_meets_its_parent_again():
    """Offsets (a, b) from the circle of radius √p twist by half a turn, and grow at the rate 2.02 √p/(1 + p) - 1."""
    define = {"f": "(p - s)*x - y", "g": "(p - s)*y + x", "s": "x^2 + y^2", "a": "u - x", "b": "v - y"}
    equations = {
        "x": "f",
        "y": "g",
        "u": "f - a - b/2 + 2.02*(x*a + y*b)/(1 + s) - a*(a^2 + b^2)",
        "v": "g + a/2 - b + 2.02*(y*a - x*b)/(1 + s) - b*(a^2 + b^2)",
    }
    diagram = explore(Model(equations, {"p": -0.5}, define=define), "p", (-0.5, 3))
    doublings = [(1.01 + sign * math.sqrt(1.01**2 - 1)) ** 2 for sign in (-1, 1)]
    assert [point.kind for point in diagram.points] == ["H", "PD", "PD"]
    assert [point.parameters["p"] for point in diagram.find("PD")] == pytest.approx(doublings)
    for p, turns in (1, 2), (2, 1):
        assert [cycle.period for cycle in diagram.at(p=p) if cycle.stable] == pytest.approx([2 * math.pi * turns])
