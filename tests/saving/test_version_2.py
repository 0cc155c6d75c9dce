"""Files written in format 2, which every later release must open and solve in. They are never written again."""

import math
from pathlib import Path

import pytest

from continuation import load

FOLDER = Path(__file__).with_name("version-2")


def test_a_rotation():
    """phi' = w - sin(phi)"""
    diagram = load(FOLDER / "rotation.hopfold")
    assert diagram.model.angles == ("phi",)
    assert diagram.at(w=1.25)[0].period == pytest.approx(2 * math.pi / 0.75)
    assert diagram.check.runs > 0


def test_a_forced_cycle():
    """x' = cos(w t) - x"""
    (cycle,) = load(FOLDER / "forced.hopfold").at(w=2)
    assert (cycle.period, cycle.state["x"]) == pytest.approx((math.pi, 1 / 5))


def test_the_logistic_map():
    diagram = load(FOLDER / "map.hopfold")
    assert diagram.find("PD")[0].parameters["r"] == pytest.approx(3)
    (orbit,) = [point for point in diagram.at(r=3.2) if point.stable]
    assert (orbit.period, orbit.multipliers[0]) == pytest.approx((2, 4 + 2 * 3.2 - 3.2**2))


def test_symmetric_copies_and_a_remark():
    """Two cells x' = p x - x^3, and a counter."""
    diagram = load(FOLDER / "copies.hopfold")
    found = sorted((round(p.state["x"], 8), round(p.state["y"], 8)) for p in diagram.at(p=0.25))
    assert found == [(x, y) for x in (-0.5, 0, 0.5) for y in (-0.5, 0, 0.5)]
    assert "left out" in diagram.notes[0]
    assert diagram.complete


def test_border_collisions():
    """McKean's neuron"""
    diagram = load(FOLDER / "kinks.hopfold")
    assert [point.parameters["I"] for point in diagram.find("BC")] == pytest.approx([0.375, 0.875])
    assert [point.state["v"] for point in diagram.at(I=0.5)] == pytest.approx([0.25])


def test_chaos():
    """Lorenz's attractor, on which z peaks between 30 and 48."""
    (chaos,) = load(FOLDER / "chaos.hopfold").aperiodic
    assert chaos.kind == "chaos"
    assert 29 < chaos.peaks("z").min() < chaos.peaks("z").max() < 49
