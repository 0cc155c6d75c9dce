"""Equilibria of models with kinks, against closed forms."""

from itertools import product

import numpy as np
import pytest

from continuation import HopfoldWarning, InputError, Model, continue_curve, continue_equilibria, explore


def diagram_of(equations, span, p=None, start=0.1, **options):
    model = Model(equations, {"p": span[0] if p is None else p})
    return explore(model, "p", span, dict.fromkeys(equations, start), cycles=False, search=False, **options)


def points_of(result):
    return sorted((str(point.kind), round(point.parameters["p"], 9)) for point in result.points)


@pytest.mark.parametrize("p", [-1, 0, 0.5])
@pytest.mark.parametrize(
    ("equations", "at_one"),
    [
        ({"x": "-x + max(0, 1.5*x - 2*y + p)", "y": "2*(-y + max(0, x - 0.5*y + 0.8*p))"}, [0, 8 / 15]),
        ({"x": "-x + max(0, 1.2*x - y + p)", "y": "-y + max(0, x - 0.5*y)"}, [15 / 7, 10 / 7]),
        (
            {"x": "-x + 1.5*max(0, x) - 2*max(0, y) + p", "y": "-y + max(0, x) - 0.5*max(0, y) + 0.8*p"},
            [-1 / 15, 8 / 15],
        ),
        ({"x": "abs(p) - x"}, [1]),
        ({"x": "p - x*abs(x) - x"}, [(5**0.5 - 1) / 2]),
    ],
)
def test_a_bend_is_no_special_point(equations, at_one, p):
    (branch,) = (diagram := diagram_of(equations, (-1, 1), p, 0.0)).branches
    assert branch.complete and all(branch.stable) and not diagram.points
    assert [list(point.state.values()) for point in diagram.at(p=1)] == [pytest.approx(at_one)]
    assert len(diagram.at(p=0)) == len(diagram.at(p=-0.5)) == 1


def test_a_turn_at_a_kink_is_a_fold():
    model = Model({"T": "Q*(1 - min(0.7, max(0.3, 0.7 - 0.4*(T - 250)/30))) - 3.5e-8*T**4"}, {"Q": 342})
    branch = continue_equilibria(model, "Q", (250, 550), {"T": 288})
    assert [(point.kind, point.detail) for point in branch.points] == [("LP", "corner")] * 2
    folds = sorted(point.parameters["Q"] for point in branch.points)
    assert folds == pytest.approx([3.5e-8 * 280**4 / 0.7, 3.5e-8 * 250**4 / 0.3], rel=1e-12)
    with pytest.raises(InputError, match="kink"):
        continue_curve(branch.points[0], "Q", (0, 1))


def test_a_polygon_closes():
    (branch,) = diagram_of({"x": "abs(x) + abs(p) - 1"}, (-2, 2), 0).branches
    assert branch.ends[0].reason == "closed loop" and points_of(branch) == [("LP", -1), ("LP", 1)]


def test_a_narrow_piece_is_not_stepped_over():
    diagram = diagram_of({"x": "p - x + 2*max(0, 0.001 - abs(x))"}, (-1, 1))
    assert points_of(diagram) == [("LP", -0.002), ("LP", -0.001)]


def test_the_guard_of_a_quotient_is_no_kink():
    assert not diagram_of({"x": "p - if(abs(x) < 1e-6, 1, x/(1 - exp(-x)))"}, (0.5, 2)).points


def test_a_change_of_stability_is_a_border_collision():
    equations = {"v": "max(-v, min(v - 0.25, 1 - v)) - w + p", "w": "0.1*(v - 0.5*w)"}
    diagram = diagram_of(equations, (0, 1.5), events={"kink": "v - 0.125"})
    assert points_of(diagram) == [("BC", 0.375), ("BC", 0.875), ("EV", pytest.approx(0.375, abs=1e-6))]
    assert [diagram.at(p=p)[0].stable for p in (0.3749, 0.3751, 0.8749, 0.8751)] == [True, False, False, True]


def test_winners_branch_off_at_a_corner():
    diagram = diagram_of({"a": "-a + max(0, p - 2*b)", "b": "-b + max(0, p - 2*a)"}, (-1, 1))
    assert points_of(diagram) == [("BP", 0)] and len(diagram.at(p=-0.5)) == 1
    found = sorted((round(point.state["a"], 9), point.stable) for point in diagram.at(p=0.6))
    assert found == [(0, True), (0.2, False), (0.6, True)]


@pytest.mark.parametrize("rate", ["tanh(p*max(0, x))", "max(tanh(p*x), 0)"])
@pytest.mark.parametrize(("p", "start"), [(0, 0.0), (2, 1.0)])
def test_a_silent_unit_loses_stability_to_one_side(rate, p, start):
    diagram = diagram_of({"x": f"-x + {rate}"}, (0, 2), p, start)
    assert points_of(diagram) == [("BP", pytest.approx(1, abs=1e-7))]
    assert [point.stable for point in diagram.at(p=0.5)] == [True]
    assert sorted((point.state["x"] > 0.5, point.stable) for point in diagram.at(p=1.5)) == [(0, 0), (1, 1)]


def test_a_change_of_stability_at_a_jump_is_not_silent():
    with pytest.warns(HopfoldWarning, match="change stability near"):
        diagram_of({"x": "y", "y": "-x + y*(1 + 2*floor(p))/10"}, (-0.9, 0.9), start=0.0, min_step=1e-13)


@pytest.mark.parametrize("seed", range(12))
def test_a_threshold_linear_network_in_any_units(seed):
    """Each pattern of active units is a linear system."""
    random, n = np.random.default_rng(seed), 3
    weights, gains, biases = 1.3 * random.normal(size=(n, n)), random.normal(size=n), random.normal(size=n) * (seed % 2)
    weights[np.diag_indices(n)] = -abs(weights.diagonal())
    units = 10.0 ** random.integers(-6, 7, n)
    inputs = [" + ".join(f"({weights[i, j] / units[j]})*x{j}" for j in range(n)) for i in range(n)]
    equations = {f"x{i}": f"-x{i} + {units[i]}*max(0, {inputs[i]} + ({gains[i]})*p + ({biases[i]}))" for i in range(n)}
    diagram = diagram_of(equations, (-1, 1), start=0.0)
    for p in (-0.8, -0.1, 0.1, 0.7):
        expected = []
        for active in map(np.array, product((False, True), repeat=n)):
            drive = np.linalg.solve(np.eye(n) - weights * active, gains * p + biases)
            if ((drive > 0) == active).all():
                expected.append(np.linalg.eigvals(weights * active).real.max() < 1)
        assert sorted(point.stable for point in diagram.at(p=p)) == sorted(expected)


def test_many_units_switch_at_once():
    equations = {f"x{i}": f"-x{i} + max(0, {(-1) ** i}*p - 0.3*x{(i + 2) % 12})" for i in range(12)}
    branch = continue_equilibria(Model(equations, {"p": -1}), "p", (-1, 1))
    assert branch.complete and not branch.points
    assert list(branch.at(p=1)[0].state.values()) == pytest.approx([1 / 1.3, 0] * 6)
