"""Where a state is an angle, a rotation is a cycle."""

import math

import numpy as np
import pytest

import diagrams
from continuation import HopfoldWarning, Model, continue_cycles, explore, load, simulate

ADLER = Model({"phi": "w - sin(phi)"}, {"w": 0.2}, angles=["phi"])
PENDULUM = Model({"phi": "v", "v": "I - a*v - sin(phi)"}, {"I": 0.1, "a": 0.02}, angles=["phi"])


def test_adler_slips_in_both_directions(tmp_path):
    explore(ADLER, "w", (-2, 2)).save(tmp_path / "adler.hopfold")
    diagram = load(tmp_path / "adler.hopfold")
    assert [p.parameters["w"] for kind in ("LP", "SNIC") for p in diagram.find(kind)] == pytest.approx([-1, 1, -1, 1])
    assert sorted(math.cos(p.state["phi"]) for p in diagram.at(w=0.6)) == pytest.approx([-0.8, 0.8])
    for w in -1.25, 1.25:
        (rotation,) = diagram.at(w=w)
        assert rotation.period == pytest.approx(2 * math.pi / math.sqrt(w * w - 1))
        assert np.diff(rotation.orbit["phi"][[0, -1]]) == pytest.approx(math.copysign(2 * math.pi, w))


def test_a_lightly_damped_pendulum_rotates_above_melnikovs_torque():
    (loop,) = explore(PENDULUM, "I", (0, 0.2)).find("HOM")
    assert loop.parameters["I"] == pytest.approx(4 * 0.02 / math.pi, rel=1e-3)  # to second order in the damping


def test_a_simulated_rotation_can_be_continued():
    run = simulate(ADLER.with_parameters(w=-2), 100, {"phi": 0})
    assert run.cycle().duration == pytest.approx(2 * math.pi / math.sqrt(3))
    assert continue_cycles(run, "w", (-3, 0)).find("SNIC")[0].parameters["w"] == pytest.approx(-1)


def test_an_undeclared_angle_is_suggested():
    with pytest.warns(HopfoldWarning, match=r"angles=\['phi'\]"):
        assert not explore(Model({"phi": "w - sin(phi)"}, {"w": 0.2}), "w", (0, 2)).complete


def test_a_portrait_repeats_each_turn():
    ax = diagrams.plot_phase(PENDULUM.with_parameters(I=0.5, a=0.2), xlim=(-7, 7))
    (rest,) = [line.get_xdata() for line in ax.lines if line.get_label() == "stable equilibrium"]
    assert rest[np.isfinite(rest)] == pytest.approx(math.asin(0.5) + 2 * math.pi * np.array([-1, 0, 1]))


def test_a_range_in_which_nothing_rests():
    """Newton's method runs off to angles so large that the sine is lost in rounding."""
    diagram = explore(Model({"phi": "w - 0.9*sin(phi)"}, {"w": 2.1}, angles=["phi"]), "w", (1.9, 3.6))
    assert [branch.kind for branch in diagram.branches] == ["cycles"]
    assert diagram.at(w=2.5)[0].period == pytest.approx(2 * math.pi / math.sqrt(2.5**2 - 0.81))


@pytest.mark.parametrize(
    ("rate", "span"),
    [("-sin(x) + (p - 1 + cos(x))*v", (-0.3, 0.2)), ("-(4.8*v + 0.186*sin(delay(x, p)))/p", (30, 45))],
    ids=["a pendulum", "a sunflower"],
)
@pytest.mark.filterwarnings("ignore:every rate has the period")
def test_a_swing_is_listed_once_though_it_exists_in_every_turn(rate, span):
    diagram = explore(Model({"x": "v", "v": rate}, {"p": span[0]}), "p", span)
    assert len(diagram.find("H")) == diagram.intervals[-1].cycles == 1
