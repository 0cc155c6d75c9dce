"""The numerical building blocks, against NumPy and closed forms."""

import math

import numpy as np
import pytest
from continuation.cycles.discretisation.condensation import Interval
from continuation.linalg.dense import LU
from continuation.linalg.eigen import Eigenproblem, eigenvalues
from continuation.solver.roots import find_root
from hypothesis import given, settings
from hypothesis import strategies as st

SEEDS = st.integers(0, 10**6)


@settings(max_examples=200)
@given(n=st.integers(1, 11), decades=st.integers(0, 12), zeros=st.floats(0, 0.7), seed=SEEDS)
def test_eigenvalues_do_not_depend_on_the_units_of_the_states(n, decades, zeros, seed):
    generator = np.random.default_rng(seed)
    plain = generator.normal(size=(n, n)) * ((generator.random((n, n)) > zeros) | np.eye(n, dtype=bool))
    units = 10 ** generator.uniform(-decades, decades, n)
    problem = Eigenproblem(n)
    problem.solve(plain * units[:, None] / units, 1)
    values, rows = np.array([problem.real, problem.imaginary]), np.array([problem.right])
    found = values[0] + 1j * values[1]
    assert np.sort(found) == pytest.approx(np.sort(np.linalg.eigvals(plain)), abs=1e-6 if zeros else 1e-9)
    for k in np.flatnonzero(values[1] >= 0) if decades < 3 else ():
        q = (rows[0, k] + 1j * rows[0, k + 1] if values[1, k] else rows[0, k]) / units
        assert plain @ q == pytest.approx(found[k] * q, abs=1e-8 * abs(q).max()) and q.any()


def test_a_matrix_that_is_not_finite_has_no_eigenvalues():
    assert np.isnan(eigenvalues(np.array([[1.0, math.inf], [1.0, 0.0]]))).all()


@settings(max_examples=60)
@given(size=st.integers(2, 80), weak=st.sampled_from([(0, 0), (1, 0), (1, 1)]), seed=SEEDS)
def test_an_interval_is_condensed_whatever_its_pivots(size, weak, seed):
    system = np.random.default_rng(seed).normal(size=(size, size + 3))
    system[weak] = 0
    expected = np.linalg.solve(system[:, :size], system[:, size:])
    assert Interval(size, 3).solutions(system) == pytest.approx(expected, abs=1e-8 * abs(expected).max())


@given(n=st.integers(1, 9), equilibrate=st.booleans(), seed=SEEDS)
def test_one_factorisation_solves_a_system_and_its_transpose(n, equilibrate, seed):
    generator = np.random.default_rng(seed)
    a, b = generator.normal(size=(n, n)), generator.normal(size=n)
    plain, transposed = b.copy(), b.copy()
    lu = LU(n)
    np.asarray(lu.matrix)[:] = a
    assert lu.factor(equilibrate) == np.sign(np.linalg.det(a))
    lu.solve(plain)
    lu.solve_transposed(transposed)
    assert a @ plain == pytest.approx(b) and a.T @ transposed == pytest.approx(b)


@pytest.mark.parametrize(
    "shape", [lambda x: x, math.expm1, lambda x: x**3, lambda x: math.atan(1e6 * x), lambda x: math.copysign(1, x)]
)
@given(root=st.floats(0.001, 0.999))
def test_a_search_finds_smooth_flat_steep_and_broken_zeros(shape, root):
    place, *_ = find_root(lambda s: shape(s - root), shape(-root), shape(1 - root), 1e-12)
    assert place == pytest.approx(root, abs=1e-10)
