"""No solution is listed twice, and none is lost by being taken for another."""

import warnings
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from continuation import HopfoldWarning, Model, explore

LORENZ = Model({"x": "10*(y - x)", "y": "x*(r - z) - y", "z": "x*y - 8/3*z"}, {"r": 300})
PITCHFORK = 312.973533  # by shooting: the half-period map of the symmetric cycle has the multiplier -1 there
PHASES = Model({"a": "w + 0.5*sin(b - a)", "b": "1 + 0.5*sin(a - b)"}, {"w": 1}, angles=["a", "b"])
DIAGRAMS = {
    "a pitchfork": (LORENZ, "r", (200, 320)),
    "relaxation": (Model({"x": "y", "y": "mu*(1 - x^2)*y - x"}, {"mu": 1}), "mu", (-1, 30)),
    "rotations": (PHASES, "w", (0, 3)),
    "a map": (Model({"x": "r*sin(pi*x)"}, {"r": 0.5}, discrete=True), "r", (0, 1)),
    "a forcing": (Model({"x": "v", "v": "0.3*cos(w*t) - 0.1*v - x - x^3"}, {"w": 1}), "w", (0.6, 2)),
    "a delay": (Model({"x": "x*(1 - delay(x, tau))"}, {"tau": 2}), "tau", (1.9, 2.4)),
}


def cloud(point):
    """States all along a solution, with each angle on its circle."""
    if point.orbit is None:
        states = np.array([list(point.state.values())])
    else:
        states = point.orbit.samples if point.model.discrete else point.orbit(np.linspace(0, point.period, 3000))
    angles = states[:, np.isin(point.model.states, point.model.angles)]
    return np.hstack([np.cos(angles), np.sin(angles)]) if angles.size else states


def coincide(a, b):
    if abs((a.period or 0) - (b.period or 0)) > 1e-5 * (a.period or 0):
        return False
    first, second = cloud(a), cloud(b)
    spacing = 0 if a.model.discrete else np.linalg.norm(np.diff(second, axis=0), axis=1).max(initial=0)
    return cdist(first[:: 1 + len(first) // 50], second).min(axis=1).max() < spacing + 1e-8


@pytest.fixture(scope="module", params=DIAGRAMS)
def diagram(request):
    with warnings.catch_warnings(action="ignore", category=HopfoldWarning):
        return explore(*DIAGRAMS[request.param])


@seed(1)
@settings(max_examples=12, deadline=None, database=None)
@given(share=st.floats(0.001, 0.999))
def test_no_two_results_of_at_coincide(diagram, share):
    ((name, (low, high)),) = diagram.ranges.items()
    found = diagram.at(**{name: low + share * (high - low)})
    assert not [(a, b) for a, b in combinations(found, 2) if coincide(a, b)]


def test_that_comparison_knows_one_cycle_from_two_diagrams():
    first, second = (explore(LORENZ, "r", span).at(r=350) for span in [(330, 360), (345, 400)])
    assert coincide(*(next(point for point in each if point.stable) for each in (first, second)))


@pytest.mark.parametrize("span", [(277.341, 365.33), (305.369, 366.463), (308.987, 314.441), (312.42, 313.624)])
def test_mirror_images_end_in_their_pitchfork(span):
    diagram = explore(LORENZ, "r", span)
    assert [point.parameters["r"] for point in diagram.find("BPC")] == pytest.approx([PITCHFORK], abs=1e-4)
    assert [each.cycles for each in diagram.intervals] == [2, 1] and diagram.complete


def test_two_rotations_of_one_period_differ_by_their_lag():
    """The lag d obeys d' = 1 - w - sin d, so for |w - 1| < 1 one locked rotation is stable and one is not."""
    diagram = explore(PHASES, "w", (0.1, 3))
    assert sorted(point.stable for point in diagram.at(w=1.2)) == [False, True]
    assert [each.description for each in diagram.intervals] == ["a cycle", "a torus"]
    assert diagram.intervals[0].high == pytest.approx(2)
