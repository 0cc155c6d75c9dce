"""Sparse solves and differences against their dense counterparts."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from sparse_models import laplacian, wave_number

from continuation.equations.sparse_rates import SparseRates, colour_columns
from continuation.linalg.sparse import Bordered, is_positive_definite, shifted


@given(st.integers(0, 10**6))
def test_bordered_determinant_and_solution(seed):
    random, n = np.random.default_rng(seed), 12
    matrix = random.normal(size=(n + 1, n + 1)) * (random.random((n + 1, n + 1)) < 0.2)
    matrix[np.arange(n), random.permutation(n)] += 3
    matrix[n] = right_side = random.normal(size=n + 1)
    bordered = Bordered(sparse.csc_array(matrix[:n]), matrix[n])
    assert bordered.determinant() == pytest.approx(tuple(np.linalg.slogdet(matrix)))
    assert matrix @ bordered.solve(right_side) == pytest.approx(right_side)


def test_bordered_solve_is_accurate_where_the_jacobian_is_singular():
    m, ones = 50, np.ones(51)
    jacobian = sparse.hstack([shifted(laplacian(m), -wave_number(m, 1)), ones[:m, None]], format="csc")
    expected = np.cos(np.arange(m + 1))
    solution = Bordered(jacobian, ones).solve(np.append(jacobian @ expected, ones @ expected))
    assert solution == pytest.approx(expected, abs=1e-10)


def test_definiteness_changes_at_the_extreme_eigenvalue():
    verdicts = [is_positive_definite(shifted(laplacian(9, 2), -2 * wave_number(9, 1) + gap)) for gap in (-1e-6, 1e-6)]
    assert verdicts == [False, True]


def test_coloured_differences_give_the_jacobian_with_few_colours():
    operator, x = sparse.csc_array(laplacian(20, 2)), np.linspace(-1, 1, 400)
    rates = SparseRates(lambda u: operator @ np.sin(u), 400, sparsity=operator)
    assert abs(rates.jacobian(x, np.ones(400)) - operator * np.cos(x)).max() < 1e-11 * abs(operator).max()
    assert colour_columns(operator).max() < 8
