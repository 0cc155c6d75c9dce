import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from continuation import InputError
from systems.habitat import Expansion, Habitat, estimate

HABITAT = Habitat()


@pytest.fixture(scope="module")
def diagram():
    return HABITAT.explore()


def lower_solution(diagram, **where):
    return min(diagram.at(**where), key=lambda point: point.state["u0"])


def outward_slope(solution, theta, h=1e-4):
    """One-sided differences of the density inside the disc: independent of the projected equation."""
    u = HABITAT.density(solution, 1 - h * np.arange(3)[:, None], theta)
    return (3 * u[0] - 4 * u[1] + u[2]) / (2 * h)


def test_the_branch_turns_at_one_fold_and_claims_no_stability(diagram):
    (fold,) = diagram.points
    assert (fold.kind, fold.parameters["alpha"]) == ("LP", pytest.approx(0.5075778193, abs=1e-9))
    assert diagram.complete
    assert [point.stable for point in diagram.at(alpha=0.45)] == [None, None]
    assert diagram.at(alpha=0.55) == []


@given(st.floats(-0.1, 0.5))
def test_the_density_is_harmonic_and_meets_both_conditions(diagram, alpha):
    solution = lower_solution(diagram, alpha=alpha)
    circle = 0.3 + 0.2j + 0.4 * np.exp(2j * np.pi * np.arange(200) / 200)
    mean = HABITAT.density(solution, abs(circle), np.angle(circle)).mean()
    assert mean == pytest.approx(HABITAT.density(solution, abs(0.3 + 0.2j), np.angle(0.3 + 0.2j)), abs=1e-12)
    assert HABITAT.density(solution, 1, np.linspace(1.6, np.pi, 9)) == pytest.approx(2, abs=1e-12)
    theta = np.linspace(-1.3, 1.3, 9)
    u = HABITAT.density(solution, 1, theta)
    assert outward_slope(solution, theta) == pytest.approx(-0.1 * (1 - alpha * u**2) * (u - 1), abs=1e-5)


@pytest.mark.parametrize("alpha", [-0.1, 0.05])
def test_two_measurements_give_back_the_parameters(diagram, alpha):
    solution, theta = lower_solution(diagram, alpha=alpha), np.array([0, 1.3])
    found = estimate(HABITAT.density(solution, 1, theta), outward_slope(solution, theta))
    assert found == pytest.approx({"q0": 0.1, "alpha": alpha}, rel=1e-3)


def test_continuing_in_q0_meets_the_same_solution(diagram):
    other = lower_solution(Habitat("small-prey").explore(), q0=0.1)
    assert other.state == pytest.approx(lower_solution(diagram, alpha=-0.05).state, abs=1e-9)


def test_the_papers_method_converges_to_the_same_solution_at_first_order(diagram):
    exact = lower_solution(diagram, alpha=0).state["u0"]
    errors = [abs(Expansion(alpha=0, terms=46 * k, points=150 * k).density(1, 0) - exact) for k in (1, 2, 4)]
    assert -np.diff(np.log2(errors)) == pytest.approx([1, 1], abs=0.25)


def test_the_expansion_neglects_terms_in_alpha_squared():
    def neglected(alpha):
        expansion = Expansion(alpha=alpha)
        return expansion.error(0.3, nonlinear=True) - expansion.error(0.3)

    assert neglected(0.02) / neglected(0.01) == pytest.approx(4, rel=0.01)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: estimate([1.8], [-0.1]), "two or more"),
        (lambda: estimate([1.8, 1.8], [-0.1, -0.1]), "do not determine"),
        (lambda: estimate([1.8, 1.9], [0.08, 0.09]), "needs q0 > 0"),
        (lambda: Expansion(alpha=0, terms=200), "terms ≤ points"),
        (lambda: Expansion(alpha=0).density(1.1, 0), "unit disc"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()
