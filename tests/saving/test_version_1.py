"""Files written in format 1, which every later release must open and solve in. They are never written again.

line and plane: Wolkowicz's model with b = 0.1. multipliers: a circle of radius sqrt(m) that drives a second oscillator.
"""

import math
from pathlib import Path

import pytest

from continuation import continue_curve, load

FOLDER = Path(__file__).with_name("version-1")
FOLD_OF_CYCLES, LOOP = 1.7748181627, 2.8495988242  # K at s = 0.31, by shooting at tolerance 1e-13


def roots(s):
    """Of x / (x^2 + 0.1 x + 1) = s."""
    middle = (1 / s - 0.1) / 2
    return middle - math.sqrt(middle**2 - 1), middle + math.sqrt(middle**2 - 1)


def hopf(s):
    x = roots(s)[0]
    return (1 + 0.2 * x + 3 * x**2) / (0.1 + 2 * x)


def values(diagram, kind, name, **where):
    return sorted(p.parameters[name] for branch in diagram.branches if branch.kind == kind for p in branch.at(**where))


def test_equilibria_and_cycles():
    diagram = load(FOLDER / "line.hopfold")
    low, high = roots(0.31)
    assert [point.kind for point in diagram.points] == ["BP", "LPC", "H", "BP", "HOM"]
    found = [point.parameters["K"] for point in diagram.points]
    assert found == pytest.approx([low, FOLD_OF_CYCLES, hopf(0.31), high, LOOP], abs=1e-7)
    solutions = diagram.at(K=1.777)
    assert sorted(point.state["x"] for point in solutions if not point.orbit) == pytest.approx([0, low, 1.777])
    assert [point.stable for point in solutions if point.orbit] == [False, True]
    (point,) = continue_curve(diagram.find("H")[0], "s", (0.3, 0.32)).at(s=0.315)
    assert point.parameters["K"] == pytest.approx(hopf(0.315))


def test_curves_of_equilibria_folds_of_cycles_and_loops():
    diagram = load(FOLDER / "plane.hopfold")
    assert values(diagram, "H", "K", s=0.4) == pytest.approx([hopf(0.4)])
    assert values(diagram, "BP", "K", s=0.4) == pytest.approx(roots(0.4))
    assert values(diagram, "LP", "s", K=3) == pytest.approx([1 / 2.1])
    assert values(diagram, "LPC", "s", K=FOLD_OF_CYCLES) == pytest.approx([0.31])
    assert values(diagram, "HOM", "s", K=LOOP) == pytest.approx([0.31])


def test_curves_of_tori_and_period_doublings():
    diagram = load(FOLDER / "multipliers.hopfold")
    assert values(diagram, "NS", "m", a=0.47) == pytest.approx([0.47])
    (m,) = values(diagram, "PD", "m", a=0.47)
    assert m + 0.2 * math.sqrt(m) == pytest.approx(0.47)
