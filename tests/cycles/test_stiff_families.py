"""Slow-fast cycles in three states, where Liouville's formula no longer gives the multiplier."""

import numpy as np
import pytest
from scipy.integrate import trapezoid

from continuation import Model, continue_cycles, continue_equilibria, explore


def test_a_passive_third_state_adds_no_bifurcation_to_a_canard():
    model = Model({"x": "100*(y - x^3/3 + x)", "y": "a - x", "z": "1000*(x - z)"}, {"a": 1.1})
    diagram = explore(model, "a", (0.9, 1.2))
    assert [point.kind for point in diagram.points] == ["H"]
    family = diagram.branches[-1]
    assert family.complete and family.stable[1:].all()
    cycle = family.solution(int(abs(family["period"] - 3).argmin()))
    times = np.linspace(0, cycle.period, 100_001)
    divergence = trapezoid(100 * (1 - cycle.orbit(times)[:, 0] ** 2), times)  # of the planar part
    assert np.log(cycle.multipliers[1]) == pytest.approx(divergence, rel=1e-5)


def test_folds_on_mirror_image_canards_are_mirror_images():
    """v -> -v maps I to 1.75 - I."""
    model = Model({"v": "v - v^3/3 - w + I + 0.3*(z - v)", "w": "0.02*(v + 0.7 - 0.8*w)", "z": "5*(v - z)"}, {"I": 0})
    diagram = explore(model, "I", (0, 2))
    assert [point.kind for point in diagram.points] == ["LPC", "H", "H", "LPC"]
    low, high = diagram.find("LPC")
    assert low.parameters["I"] + high.parameters["I"] == pytest.approx(1.75, abs=1e-8)
    assert low.period == pytest.approx(high.period, rel=1e-5)


def test_the_oregonator_is_the_same_from_either_hopf_point():
    """Its states span six decades. Both Hopf points are subcritical, so stability changes at the two folds alone."""
    model = Model(
        {"x": "25*(q*y - x*y + x*(1 - x))", "y": "2500*(f*z - q*y - x*y)", "z": "x - z"},
        {"q": 8e-4, "f": 0.3},
        state={"x": 0.7, "y": 0.3, "z": 0.7},
    )
    folds = []
    for hopf in continue_equilibria(model, "f", (0.3, 3)).find("H"):
        family = continue_cycles(hopf)
        first, second = [row for row, point in family.special_rows.items() if point.kind == "LPC"]
        assert family.complete and list(np.flatnonzero(family.stable)) == list(range(first + 1, second))
        folds.append(sorted(point.parameters["f"] for point in family.find("LPC")))
    assert folds[0] == pytest.approx(folds[1], abs=1e-7)


@pytest.mark.parametrize("lowest", [0.5, 0.53, 0.6, 0.8])
def test_a_cycle_asked_for_beside_a_canard_is_accurate(lowest):
    """The period changes 160 times as fast as a. Its value is AUTO-07p's, on 150 and on 300 intervals."""
    model = Model({"x": "100*(y - x^3/3 + x)", "y": "a - x"}, {"a": 1.1})
    (cycle,) = continue_cycles(continue_equilibria(model, "a", (lowest, 1.2)).find("H")[0]).at(a=0.9987)
    assert cycle.period == pytest.approx(3.666302, rel=5e-6)


def test_a_cycle_that_grazes_an_axis_is_no_domain_edge():
    """Goldbeter's mitotic oscillator, whose switches hold two states close to zero. The period is from simulation."""
    equations = {
        "c": "0.02 - 0.01*c - 0.2*x*c/(0.02 + c)",
        "m": "3*c/(0.5 + c)*(1 - m)/(1.002 - m) - v*m/(0.002 + m)",
        "x": "m*(1 - x)/(1.002 - x) - 0.5*x/(0.002 + x)",
    }
    model = Model(equations, {"v": 2.24}, state={"c": 1.48, "m": 0.466, "x": 0.0263}, positive=True)
    family = continue_cycles(continue_equilibria(model, "v", (0.5, 4)).find("H")[0])
    assert family.ends[1].reason == "bound"
    assert family.at(v=0.6)[0].period == pytest.approx(15.59599, rel=1e-6)


def test_a_population_is_held_in_its_logarithm_although_its_rate_vanishes_at_the_hopf_point():
    """Dong, Miyazaki and Takeuchi's tumour model (2014). The effector cells y fall below 1e-11, and stay positive."""
    equations = {
        "x": "a*x*(1 - 0.002*x) - x*y",
        "y": "0.04*x*y - 0.3743*y + 0.01*y*z",
        "z": "0.38 + 0.002*x*z - 0.055*z",
    }
    model = Model(equations, {"a": 1.636}, state={"x": 7, "y": 1.6, "z": 9}, positive=True)
    family = continue_cycles(continue_equilibria(model, "a", (0.2, 3)).find("H")[0])
    assert family.complete
    assert 0 < family.envelope("y")[0].min() < 1e-11
