"""The orders of groups that are known."""

import math

import numpy as np
import pytest
from symmetric_models import brusselators, cells, competitors, cubic_ring, exchanging_cells, oscillators

from continuation import Model
from continuation.arguments import box
from continuation.model.field import Field
from continuation.structure.symmetry import Symmetry

LORENZ = Model({"x": "10*(y - x)", "y": "r*x - y - x*z", "z": "x*y - 8/3*z"}, {"r": 2})


def symmetry_of(model, bounds=None, events=()):
    anchor = np.array([model.state.get(name, 1.0) for name in model.states])
    field = Field(model, {next(iter(model.parameters)): (0.3, 2.0)}, anchor)
    return Symmetry(field, np.ones(field.n), np.array(box(model, bounds or {})), events)


def order(model, **keywords):
    return len(symmetry_of(model, **keywords).orbit(1.0 + np.arange(len(model.states)), 10_000))


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("count", [3, 4, 7, 12])
def test_a_ring_has_the_dihedral_group_times_that_of_its_cell(count, shuffled):
    assert order(brusselators(count, shuffled=shuffled)) == 2 * count
    assert order(cubic_ring(count, shuffled=shuffled)) == 2 * count * 2
    assert order(oscillators(count, shuffled=shuffled)) == 2 * count * 4  # (x, y) -> (-y, x)


def test_other_known_groups():
    assert order(LORENZ) == 2
    assert order(competitors(5)) == math.factorial(5)
    assert order(cells(5, {"x": "p/(1 + x<**3) - x@"}, {"p": 1}, {"x": 1})) == 5
    assert order(cells(3, {"x": "p*x@ - x@**3"}, {"p": 1}, {"x": 1})) == math.factorial(3) * 2**3
    assert order(cells(4, {"x": "p*log(x@) - sqrt(x< * x>)"}, {"p": 1}, {"x": 1})) == 8


def test_a_slight_or_distant_difference_is_no_symmetry():
    assert order(Model({"x": "p - x*y - x", "y": "p - x*y - 1.000000001*y"}, {"p": 1})) == 1
    assert order(Model({"x": "p*x - x**3 + max(0, x - 50)"}, {"p": 1})) == 1
    assert order(Model({"x": "p - x*y - x", "y": "1 - x*y - y"}, {"p": 1})) == 1


def test_bounds_events_and_totals_are_kept():
    assert order(LORENZ, bounds={"x": (-5, 5)}) == 2
    assert order(LORENZ, bounds={"x": (-5, 6)}) == 1
    assert order(competitors(4), events=["x0 - 0.3"]) == 6
    assert order(exchanging_cells(4)) == 8
    pairs = cells(2, {"x": "p*y@ - x@*x>", "y": "x@*x> - p*y@"}, {"p": 1}, {"x": 1, "y": 1})
    assert order(pairs) == 2
    assert order(pairs.with_state(y1=2)) == 1


def test_a_huge_group_is_used_without_listing_it():
    symmetry, x = symmetry_of(competitors(25)), 1.0 + np.arange(25)
    assert symmetry.orbit(x, 100) is None
    assert len(symmetry.orbit(1.0 * (x <= 2), 1000)) == math.comb(25, 2)
    y = np.random.default_rng(0).permutation(x)
    assert symmetry.carrying(x, y)(x).tolist() == y.tolist()


def test_equal_values_in_another_arrangement_are_no_image():
    symmetry, x = symmetry_of(cubic_ring(6)), np.array([1.0, 0, 1, 0, 0, 0])
    assert symmetry.carrying(x, np.array([1.0, 0, 0, 1, 0, 0])) is None
    assert symmetry.carrying(x, -np.roll(x, 4))(x).tolist() == (-np.roll(x, 4)).tolist()
    assert len(symmetry.fixing(x, 100)) == 2
