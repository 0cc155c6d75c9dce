"""Folds, branch points and Hopf points of discretised PDEs, against closed forms."""

import numpy as np
import pytest
from scipy import sparse
from sparse_models import bratu, brusselator, cubic, laplacian, rotating, wave_number

from continuation import HopfoldWarning, Model, continue_equilibria, explore

pytestmark = pytest.mark.filterwarnings("ignore:disconnected branches")


def lies_at(point, name, value):
    """Within its own error estimate, which is small."""
    return abs(point.parameters[name] - value) <= point.error < 1e-7


@pytest.mark.parametrize(
    ("dimension", "intervals", "span", "published"),
    [(1, (110, 220), (3.4, 3.6), 3.513830719), (2, (12, 18, 27, 36), (6.6, 6.9), 6.808124423)],
)
def test_bratus_fold_extrapolates_to_that_of_the_differential_equation(dimension, intervals, span, published):
    branches = [
        continue_equilibria(bratu(count - 1, dimension, dynamic=False), "lam", span, max_step=0.5)
        for count in intervals
    ]
    folds = [fold.parameters["lam"] for branch in branches for fold in branch.find("LP")]
    limit = np.polyfit((intervals[0] / np.array(intervals)) ** 2, folds, len(folds) - 1)[-1]
    assert limit == pytest.approx(published, abs=2e-9)


def test_formulas_jacobian_and_pattern_give_one_fold_at_which_stability_is_lost():
    m = 210
    u = ["0", *(f"u{i}" for i in range(m)), "0"]
    formulas = {u[i]: f"{(m + 1) ** 2}*({u[i - 1]} - 2*{u[i]} + {u[i + 1]}) + lam*exp({u[i]})" for i in range(1, m + 1)}
    models = bratu(m), bratu(m, exact=False), Model(formulas, {"lam": 1})
    branches = [continue_equilibria(model, "lam", (3.4, 3.6), max_step=0.4) for model in models]
    for branch in branches:
        ((row, fold),) = branch.special_rows.items()
        assert lies_at(fold, "lam", branches[0].points[0].parameters["lam"])
        assert abs(fold.eigenvalues[0]) < 1e-6 and len(fold.eigenvalues) < 20
        assert (branch.stable == (branch["max"] < branch["max"][row])).all()


@pytest.mark.parametrize(("exact", "unit"), [(True, 1.0), (False, 1e-6)])
def test_first_hopf_point_of_the_brusselator_in_any_units(exact, unit):
    m, a, d1, d2 = 60, 2.0, 0.008, 0.004
    k = wave_number(m, 1)
    b = 1 + a * a + (d1 + d2) * k
    (hopf,) = continue_equilibria(brusselator(m, exact, a, d1, d2, unit), "b", (4, 5.3), max_step=0.6).points
    assert hopf.kind == "H" and lies_at(hopf, "b", b)
    assert hopf.omega == pytest.approx(np.sqrt(a * a * b - (a * a + d2 * k) ** 2), rel=1e-9)
    assert hopf.crossing_speed == pytest.approx(0.5, rel=1e-6)


@pytest.mark.parametrize(("planted", "verdict"), [(-1.0, "supercritical"), (0.5, "subcritical"), (0.0, "degenerate")])
def test_a_planted_lyapunov_coefficient_comes_back_within_its_error(planted, verdict):
    m, omega = 60, 3.0
    (hopf,) = continue_equilibria(rotating(m, False, omega, planted), "r", (9, 11), max_step=0.5).points
    # 2 c / omega for one oscillator, times the sum of the fourth powers of the unit mode, 3 / (2 (m + 1)).
    assert abs(hopf.l1 - 3 * planted / (omega * (m + 1))) <= hopf.coefficients["l1_error"] < 1e-6
    assert hopf.criticality == verdict


def test_lyapunov_coefficient_with_quadratic_terms_is_that_of_exact_dense_derivatives():
    m = 52
    u, v = ["2", *(f"u{i}" for i in range(m)), "2"], ["b/2", *(f"v{i}" for i in range(m)), "b/2"]
    formulas = {}
    for w, diffusion, reaction in ((u, 0.008, "2 - (b + 1)*{u} + {u}^2*{v}"), (v, 0.004, "b*{u} - {u}^2*{v}")):
        for i in range(1, m + 1):
            spread = f"{diffusion * (m + 1) ** 2}*({w[i - 1]} - 2*{w[i]} + {w[i + 1]})"
            formulas[w[i]] = f"{spread} + {reaction.format(u=u[i], v=v[i])}"
    models = Model(formulas, {"b": 5}, state=dict.fromkeys(formulas, 2.2)), brusselator(m)
    dense, large = (continue_equilibria(model, "b", (5.1, 5.14), max_step=1).points[0] for model in models)
    assert len(large.eigenvalues) < len(dense.eigenvalues) == 2 * m
    assert abs(large.l1 - dense.l1) <= large.coefficients["l1_error"] < 1e-4 * abs(dense.l1)


@pytest.mark.parametrize("dynamic", [True, False])
def test_switching_at_a_pitchfork_gives_the_amplitude_of_the_first_mode(dynamic):
    m = 120
    r = wave_number(m, 1)
    diagram = explore(cubic(laplacian(m), exact=False, dynamic=dynamic), "r", (9, 11), max_step=0.6)
    (point,) = diagram.points
    assert (point.kind, point.detail) == ("BP", "pitchfork") and lies_at(point, "r", r)
    solutions = sorted(diagram.at(r=r + 0.03), key=lambda solution: solution.state["x_60"])
    assert [solution.state["x_60"] for solution in solutions] == pytest.approx([-0.2, 0, 0.2], abs=1e-4)
    assert [solution.stable for solution in solutions] == ([True, False, True] if dynamic else [None] * 3)


def test_four_branches_cross_at_the_double_point_of_a_square():
    m = 11
    diagram = explore(cubic(laplacian(m, 2)), "r", (46, 51), max_step=0.8)
    (point,) = diagram.points
    assert point.detail == "multiple" and lies_at(point, "r", wave_number(m, 1) + wave_number(m, 2))
    assert len(diagram.branches) == 5 and all(branch.complete for branch in diagram.branches)
    # The modes (1, 2) and (2, 1) appear alone or in equal parts, with either sign.
    first, second = (np.sin(j * np.pi * np.arange(1, m + 1) / (m + 1)) for j in (1, 2))
    patterns = [np.reshape(list(s.state.values()), (m, m)) for branch in diagram.branches[1:] for s in branch.at(r=50)]
    eighths = [np.arctan2(first @ u @ second, second @ u @ first) * 4 / np.pi for u in patterns]
    assert np.sort((np.array(eighths) + 0.5) % 8 - 0.5) == pytest.approx(np.arange(8), abs=1e-6)


def test_branch_points_under_advection():
    m, speed = 150, 60
    gradient = sparse.diags_array([-1.0, 1.0], offsets=[-1, 1], shape=(m, m)) * (m + 1) / 2
    branch = continue_equilibria(cubic(laplacian(m) - speed * gradient), "r", (900, 970), max_step=0.3)
    coupling = (m + 1) * np.sqrt((m + 1) ** 2 - speed**2 / 4)  # a Toeplitz matrix
    expected = 2 * (m + 1) ** 2 - 2 * coupling * np.cos(np.array([1, 2]) * np.pi / (m + 1))
    assert all(lies_at(point, "r", r) for point, r in zip(branch.points, expected, strict=True))


def test_a_ring_of_patterns_is_reported_and_not_followed():
    m = 110
    periodic = laplacian(m).tolil()
    periodic[0, -1] = periodic[-1, 0] = (m + 1) ** 2
    with pytest.warns(HopfoldWarning, match="continuous symmetry"):
        diagram = explore(cubic(periodic.tocsr()), "r", (35, 45), max_step=0.3)
    assert len(diagram.branches) == 1
    assert lies_at(diagram.points[0], "r", (2 * (m + 1) * np.sin(np.pi / m)) ** 2)
