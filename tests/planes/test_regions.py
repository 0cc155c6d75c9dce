import json
import pickle

import numpy as np
import pytest
import shapely
from pytest import approx

from continuation import HopfoldWarning, InputError, Model, attractors, explore, explore_curves, load
from continuation.planes import survey
from systems.wolkowicz import Wolkowicz

BRUSSELATOR = Model({"x": "a - (b + 1)*x + x^2*y", "y": "b*x - x^2*y"}, {"a": 2, "b": 2})
BAUTIN = Model(
    {"x": "g*x - y", "y": "x + g*y"}, {"p": -0.5, "b": -0.5}, define={"g": "p + b*R - R^2", "R": "x^2 + y^2"}
)
ISLAND = Model({"x": "g*x - y", "y": "x + g*y"}, {"p": 0, "q": 0.9}, define={"g": "0.04 - p^2 - q^2 - x^2 - y^2"})


def plane_of(model, first, span, second, other, **options):
    return explore_curves(explore(model, first, span), second, other, **options)


def area(region):
    return shapely.Polygon(region.outline, region.holes).area


def areas(plane):
    assert len({region.description for region in plane.regions}) == len(plane.regions)
    return {region.description: area(region) for region in plane.regions}


@pytest.fixture(scope="module")
def brusselator():
    return plane_of(BRUSSELATOR, "b", (1, 4), "a", (0.5, 2.5))


@pytest.fixture(scope="module")
def bautin():
    return plane_of(BAUTIN, "p", (-1, 1), "b", (-1, 1))


@pytest.fixture(scope="module")
def wolkowicz():
    return Wolkowicz("semistable-orbit").explore_plane()


def test_a_curve_that_misses_the_first_diagram_is_found_once(brusselator):
    (hopf,) = brusselator.branches
    assert brusselator.complete and hopf["b"] == approx(1 + hopf["a"] ** 2)
    above = 2 * 3**0.5 - (1.5 - 0.5**3 / 3)  # the integral of 3 - a² from 1/2 to √3
    assert areas(brusselator) == approx({"a cycle": above, "an equilibrium": 6 - above}, rel=1e-4)


def test_without_the_search_there_are_no_slices_and_no_regions():
    plane = plane_of(BRUSSELATOR, "b", (1, 4), "a", (0.5, 2.5), search=False)
    assert not plane.branches and not plane.regions
    with pytest.raises(InputError, match="no regions"):
        plane.region_at(a=1, b=2)


def test_the_region_between_the_hopf_curve_and_the_fold_of_cycles(bautin):
    """It is -b²/4 < p < 0."""
    expected = {"a cycle": 2, "the origin": 2 - 1 / 12, "the origin or a cycle": 1 / 12}
    assert bautin.complete and areas(bautin) == approx(expected, rel=1e-3)


def test_a_thin_region_is_kept():
    plane = plane_of(BAUTIN, "p", (-1, 1), "b", (-1, 0.04))
    assert plane.complete and plane.region_at(p=-2e-4, b=0.039).description == "the origin or a cycle"


@pytest.mark.parametrize("name", ["brusselator", "bautin", "wolkowicz"])
def test_attractors_at_random_points_are_those_of_their_region(name, request):
    def census(solutions):
        return sorted((each.period is None, each.period is None and abs(each.state["y"]) < 1e-12) for each in solutions)

    plane, random = request.getfixturevalue(name), np.random.default_rng(17)
    for _ in range(20):
        where = {parameter: random.uniform(*span) for parameter, span in plane.ranges.items()}
        assert census(attractors(plane.model.with_parameters(where))) == census(plane.region_at(**where).attractors)


def test_samples_that_disagree_lead_to_a_curve_that_no_slice_met():
    """Cycles exist in the disc p² + q² < 0.04."""
    plane = plane_of(ISLAND, "p", (-1.1, 1), "q", (-1.2, 1))
    assert len(plane.branches) == 1 and plane.complete
    assert areas(plane)["a cycle"] == approx(0.04 * np.pi, rel=1e-3)
    assert len(plane.region_at(p=0.9, q=0.9).holes) == 1 and plane.region_at(p=0, q=0).description == "a cycle"


def test_a_curve_that_cannot_be_found_leaves_the_plane_incomplete(monkeypatch):
    monkeypatch.setattr(survey.Survey, "_include", lambda self, points: None)
    monkeypatch.setattr(survey, "MOST_HUNTS", 1)
    with pytest.warns(HopfoldWarning, match="a border between regions is missing"):
        plane = plane_of(BRUSSELATOR, "b", (1, 4), "a", (0.5, 2.5))
    assert not plane.complete and not plane.regions[0].uniform and "in part" in str(plane)


def test_regions_of_a_map():
    """The fixed point is stable for -(1 - b)²/4 < a < 3 (1 - b)²/4."""
    henon = Model({"x": "1 - a*x^2 + y", "y": "b*x"}, {"a": 0.2, "b": 0.3}, discrete=True)
    plane = plane_of(henon, "a", (-0.3, 0.6), "b", (0.2, 0.6))
    assert plane.complete and areas(plane)["a fixed point"] == approx((0.8**3 - 0.4**3) / 3, rel=1e-4)
    assert plane.region_at(a=0.5, b=0.5).description == "a period-2 cycle"


def test_regions_of_a_forced_model():
    """The mean growth rate is r - d."""
    seasonal = Model({"N": "N*(r*(1 + 0.5*cos(t)) - d - N)"}, {"r": 1, "d": 0.7}, period="2*pi", positive=True)
    plane = plane_of(seasonal, "r", (0.5, 1.5), "d", (0.5, 1.2))
    assert plane.complete and areas(plane) == approx({"extinction": 0.245, "a cycle": 0.455}, rel=1e-4)


def test_regions_are_printed_and_saved(wolkowicz, tmp_path):
    assert wolkowicz.complete and "x alone or a cycle" in str(wolkowicz)
    assert len(json.loads(json.dumps(wolkowicz.to_dict()))["regions"]) == len(wolkowicz.regions) == 6
    wolkowicz.save(tmp_path / "plane.hopfold")
    for copy in load(tmp_path / "plane.hopfold"), pickle.loads(pickle.dumps(wolkowicz)):
        assert str(copy) == str(wolkowicz)
        assert repr(copy.region_at(K=2, s=0.3).attractors) == repr(wolkowicz.region_at(K=2, s=0.3).attractors)


@pytest.mark.parametrize(
    ("where", "cause"), [({"b": 2}, "both"), ({"a": 9, "b": 2}, "a must"), ({"a": 1, "b": "2"}, "b must")]
)
def test_bad_places(brusselator, where, cause):
    with pytest.raises(InputError, match=cause):
        brusselator.region_at(**where)


def test_a_threshold_that_the_first_parameter_does_not_move():
    model = Model({"x": "a*x*(b - 1 - x)"}, {"a": 1, "b": 2}, positive=True)
    plane = plane_of(model, "a", (0.5, 1.5), "b", (0.5, 3))
    assert plane.complete and areas(plane) == approx({"extinction": 0.5, "an equilibrium": 2})
