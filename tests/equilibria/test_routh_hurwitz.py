import numpy as np
import pytest
from continuation.linalg.eigen import UNDECIDED, RouthTable
from hypothesis import given, settings
from hypothesis import strategies as st

from continuation import Model, continue_equilibria


@settings(max_examples=200)
@given(st.integers(1, 8), st.integers(0, 10**6), st.floats(0, 3))
def test_routh_table_counts_the_unstable_eigenvalues(n, seed, shift):
    random = np.random.default_rng(seed)
    matrix, units = random.normal(size=(n, n)) - shift * np.eye(n), 10 ** random.uniform(-6, 6, n)
    assert RouthTable(n).unstable_count(matrix * units / units[:, None]) == (np.linalg.eigvals(matrix).real > 0).sum()


def test_a_centre_is_left_undecided():
    assert RouthTable(2).unstable_count(np.array([[0.3, -1.0], [1.0, -0.3]])) == UNDECIDED


def test_coefficients_eigenvalues_and_stability_agree_along_a_branch():
    lorenz = Model({"x": "10*(y - x)", "y": "r*x - y - x*z", "z": "x*y - 8/3*z"}, {"r": 10})
    branch = continue_equilibria(lorenz, "r", (2, 40), {"x": 5, "y": 5, "z": 9})
    r, (a1, a2, a3) = branch["r"], branch.routh_hurwitz.T
    assert np.array([a1, a2, a3]) == pytest.approx(np.array([41 / 3 + 0 * r, 8 / 3 * (10 + r), 160 / 3 * (r - 1)]))
    assert np.array([np.poly(row)[1:] for row in branch.eigenvalues]) == pytest.approx(branch.routh_hurwitz)
    assert list(branch.stable) == list(a1 * a2 - a3 > 1e-9)
    assert [point.parameters["r"] for point in branch.find("H")] == pytest.approx([470 / 19], rel=1e-12)
