"""Diagrams of symmetric models hold every copy once."""

import math
import pickle
from itertools import product

import numpy as np
import pytest
from symmetric_models import brusselators, cells, competitors, cubic_ring, exchanging_cells, oscillators

from continuation import HopfoldWarning, Model, continue_cycles, explore, load


def states(points):
    return np.array([[point.state[name] for name in sorted(point.state)] for point in points])


def same_rows(a, b):
    close = abs(a[:, None] - b).max(axis=2) < 1e-8
    return (close.sum(axis=0) == 1).all() and (close.sum(axis=1) == 1).all()


def class_sizes(diagram, key="branches"):
    firsts = [record.get("copy_of", position) for position, record in enumerate(diagram.to_dict()[key])]
    return sorted(firsts.count(first) for first in set(firsts))


def test_any_group_of_competitors_can_rest_and_copies_do_not_count():
    diagram = explore(competitors(5), "a", (0.2, 2), max_branches=7)
    present = np.array(list(product([0, 1], repeat=5)))
    exact = present / (1 + (present.sum(axis=1, keepdims=True) - 1) * 1.5)
    assert diagram.complete and same_rows(states(diagram.at(a=1.5)), exact)
    assert same_rows(states(point for point in diagram.at(a=1.5) if point.stable), np.eye(5))
    assert class_sizes(diagram) == [1, 1, 5, 5, 10, 10]
    assert class_sizes(diagram, "points") == [1, 5, 5, 10, 10]
    assert "at a = 1 the equilibria fill a surface" in str(diagram)
    assert sum(line.startswith("BP") for line in str(diagram).splitlines()) == 5


@pytest.mark.parametrize("count", [3, 5, 6, 7])
def test_a_pattern_leaves_along_each_axis_of_a_ring(count):
    """With x -> -x, the first mode has lcm(N, 2) axes, with a pattern on either side. Its pitchfork is no fold."""
    onset = 2 - 2 * math.cos(2 * math.pi / count)
    diagram = explore(cubic_ring(count, shuffled=True), "p", (-1, onset + 0.2), search=False)
    assert diagram.complete and not diagram.find("LP")
    assert len(diagram.at(p=onset + 0.15)) == 3 + 2 * math.lcm(count, 2)


def test_every_split_into_winners_and_losers_leaves_the_uniform_state():
    model = cells(6, {"x": "-x@ + 1/(1 + exp(8*OTHERS - 2*x@ - p))"}, {"p": -4}, {"x": 0})
    found = states(explore(model, "p", (-4, 6), search=False).at(p=5))
    assert len(found) == len({tuple(x > x.mean() + 1e-6) for x in found}) == 2**6 - 1


def test_a_turn_at_a_pitchfork_is_no_fold():
    diagram = explore(brusselators(4, shuffled=True), "d", (0.01, 1.5), search=False)
    # From the extended system of a fold, solved independently
    assert [point.parameters["d"] for point in diagram.find("LP")] == pytest.approx([0.1555601265] * 4)


def test_mirror_folds_and_ends_are_mirrored():
    model = Model({"x": "(x**2 - 4)*(p - (x**2 - 1)**2)*x"}, {"p": 0.5}, state={"x": 1.3})
    diagram = explore(model, "p", (-0.2, 0.9), bounds={"x": (-1.35, 1.35)}, search=False)
    # a = f_xx / 2 = 12 x at x = 1 and x = -1
    folds = sorted((point.state["x"], point.coefficients["a"]) for point in diagram.find("LP"))
    assert np.allclose(folds, [(-1, -12), (1, 12)]) and class_sizes(diagram, "points") == [2]
    walls = [
        (end.detail, branch["x"][row])
        for branch in diagram.branches
        for row, end in zip((0, -1), branch.ends, strict=True)
        if end.reason == "state bound"
    ]
    assert sorted(walls) == [("x = -1.35", pytest.approx(-1.35)), ("x = 1.35", pytest.approx(1.35))]


def test_copies_keep_a_total_that_all_cells_share():
    model = exchanging_cells(3)
    found = states(explore(model, "g", (0.3, 3), search=False).at(g=1.57))
    assert len(found) > 1 and found.sum(axis=1) == pytest.approx(3 * 2.3)
    assert same_rows(found, found[:, [1, 2, 0, 4, 5, 3]])


def test_a_symmetry_that_fails_on_a_branch_is_not_used_there():
    """The bump is too narrow for any sample to meet. It moves the equilibrium near x = 1 only."""
    model = Model({"x": "p*x - x**3 + 1e-3*exp(-1e6*(x - 1)**2)"}, {"p": 1}, state={"x": 1})
    diagram = explore(model, "p", (0.999, 1.001), search=False)
    for branch in diagram.branches:
        assert (
            abs(model.evaluate("p*x - x**3 + 1e-3*exp(-1e6*(x - 1)**2)", {"x": branch["x"], "p": branch["p"]})).max()
            < 1e-9
        )
    assert len(diagram.at(p=1)) == 3


def test_classes_too_large_to_list_are_shown_once():
    with pytest.warns(HopfoldWarning, match="too many symmetric copies"):
        diagram = explore(competitors(13), "a", (1.2, 2), search=False)
    survivors = [int((x > 1e-9).sum()) for x in states(diagram.at(a=1.5))]
    assert survivors.count(1) == 13 and survivors.count(7) == 1 and not diagram.complete


@pytest.fixture(scope="module")
def waves():
    return explore(oscillators(3, shuffled=True), "p", (-0.6, -0.1), search=False)


def test_travelling_and_standing_waves_leave_a_double_hopf_point(waves):
    cycles = [point for point in waves.at(p=-0.2) if point.period]
    assert waves.complete and class_sizes(waves) == [1, 2, 3, 3] and len(waves.points) == 1
    assert [cycle.period for cycle in cycles] == pytest.approx([2 * math.pi] * 8)
    phasors = [[cycle.state[f"x{i}"] + 1j * cycle.state[f"y{i}"] for i in range(3)] for cycle in cycles if cycle.stable]
    assert abs(np.array(phasors)) ** 2 == pytest.approx(np.full((2, 3), 0.1))
    assert sorted(np.angle(z[1] / z[0]) for z in phasors) == pytest.approx([-2 * math.pi / 3, 2 * math.pi / 3])


@pytest.mark.parametrize(("count", "span"), [(3, (-0.6, -0.1)), (5, (-0.6, -0.3))])
def test_a_standing_wave_with_a_cell_at_rest_is_counted_once(count, span):
    model = cells(count, {"x": "p*x@ - x@**3 - y@ - 0.1*(x< + x> - 2*x@)", "y": "x@"}, {"p": -0.6}, {"x": 0, "y": 0})
    diagram = explore(model, "p", span, search=False)
    assert diagram.complete and class_sizes(diagram) == [1, 2, count, count]


def test_a_weakly_held_standing_wave_keeps_its_shape():
    """In a ring of five with x -> -x, only terms of ninth order tell the two kinds of standing wave apart."""
    diagram = explore(oscillators(5, shuffled=True), "p", (-0.6, -0.1), search=False)
    assert class_sizes(diagram) == [1, 2, 2, 5, 5, 5, 5]
    cycles = [point for point in diagram.at(p=-0.11) if point.period]
    assert sum(abs(cycle.orbit["x0"]).max() < 1e-6 for cycle in cycles) == 2  # one for each mode


def test_copies_survive_saving_and_pickling(waves, tmp_path):
    waves.save(tmp_path / "waves.hopfold")
    for restored in load(tmp_path / "waves.hopfold"), pickle.loads(pickle.dumps(waves)):
        assert str(restored) == str(waves) and restored.to_dict() == waves.to_dict()
        assert np.allclose(states(restored.at(p=-0.2)), states(waves.at(p=-0.2)), atol=1e-6)


def test_a_copied_cycle_solves_the_equations_and_starts_a_family():
    """Two uncoupled pairs of a predator and its prey, which are held as logarithms; and a total that is shared."""
    cell = {
        "x": "x@*(1 - x@/K) - x@*y@/(1 + x@)",
        "y": "y@*(x@/(1 + x@) - 1/3) - 0.5*y@*y>",
        "z": "z> - z@*(1 + x@) + z>*x>",
    }
    model = cells(2, cell, {"K": 1}, {"x": 0.5, "y": 0.7, "z": 1}, positive=True)
    diagram = explore(model, "K", (1, 2.5), search=False)
    records = zip(diagram.branches, diagram.to_dict()["branches"], strict=True)
    copies = [branch for branch, record in records if branch.kind == "cycles" and "copy_of" in record]
    assert copies
    for copy in copies:
        row = copy.solution(len(copy) // 2)
        (solved,) = continue_cycles(row).at(K=row.parameters["K"])
        assert solved.period == pytest.approx(row.period, rel=1e-6)
        assert solved.orbit.samples.max(axis=0) == pytest.approx(row.orbit.samples.max(axis=0), rel=1e-2)
        assert len(copy.at(K=2.4)) == 1
