"""The numerical building blocks, against NumPy and closed forms."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from continuation.cycles.condensation import eliminate
from continuation.native import kernel
from continuation.native.records import ARRAYS, NUMBERS, matrix, pack, vector
from continuation.solver import roots
from continuation.solver.dense import factor, solve, solve_transposed
from continuation.solver.eigen import eigen

SEEDS = st.integers(0, 10**6)


@kernel
def run_eigen(a, values, vectors):
    eigen(a, values, vectors)


@kernel
def run_eliminate(system):
    eliminate(system)


@kernel
def run_solves(a, plain, transposed):
    pivots = np.empty(len(a), np.int64)
    sign = factor(a, pivots)
    solve(a, pivots, plain)
    solve_transposed(a, pivots, transposed)
    return sign


@kernel
def read_back(record, number, row, table):
    return record[number], vector(record, row)[2], matrix(record, table)[1, 2]


@kernel
def sum_of_squares(count):
    """Through two arrays, which must not overlap whether they lie on the stack or the heap."""
    first, second, total = np.empty(count), np.empty((count, 2), np.int64), 0.0
    for i in range(count - 1, -1, -1):
        first[i], second[i, 0], second[i, 1] = i, -1, i
    for i in range(count):
        total += first[i] * second[i, 1]
    return total


@settings(max_examples=200)
@given(n=st.integers(1, 11), decades=st.integers(0, 12), zeros=st.floats(0, 0.7), seed=SEEDS)
def test_eigenvalues_do_not_depend_on_the_units_of_the_states(n, decades, zeros, seed):
    generator = np.random.default_rng(seed)
    plain = generator.normal(size=(n, n)) * ((generator.random((n, n)) > zeros) | np.eye(n, dtype=bool))
    units = 10 ** generator.uniform(-decades, decades, n)
    a, values, rows = plain * units[:, None] / units, np.empty((2, n)), np.empty((1, n, n))
    run_eigen(a, values, rows)
    found = values[0] + 1j * values[1]
    assert np.sort(found) == pytest.approx(np.sort(np.linalg.eigvals(plain)), abs=1e-6 if zeros else 1e-9)
    for k in np.flatnonzero(values[1] >= 0) if decades < 3 else ():
        q = (rows[0, k] + 1j * rows[0, k + 1] if values[1, k] else rows[0, k]) / units
        assert plain @ q == pytest.approx(found[k] * q, abs=1e-8 * abs(q).max()) and q.any()


def test_a_matrix_that_is_not_finite_has_no_eigenvalues():
    values = np.zeros((2, 2))
    run_eigen(np.array([[1.0, math.inf], [1.0, 0.0]]), values, np.empty((0, 2, 2)))
    assert np.isnan(values).all()


@given(pairs=st.integers(1, 9), seed=SEEDS)
def test_four_systems_are_solved_at_once_each_with_its_own_pivots(pairs, seed):
    size = 2 * pairs
    system = np.random.default_rng(seed).normal(size=(size, size + 3, 4))
    system[0, 0, 1] = system[1, :2, 2] = 0
    system[1, 1, 2] = size == 2
    lanes = system.transpose(2, 0, 1).copy()
    run_eliminate(system)
    expected = np.linalg.solve(lanes[:, :, :size], lanes[:, :, size:])
    assert system[:, size:].transpose(2, 0, 1) == pytest.approx(expected, abs=1e-8 * abs(expected).max())


@given(n=st.integers(1, 9), seed=SEEDS)
def test_one_factorisation_solves_a_system_and_its_transpose(n, seed):
    generator = np.random.default_rng(seed)
    a, b = generator.normal(size=(n, n)), generator.normal(size=n)
    plain, transposed = b.copy(), b.copy()
    assert run_solves(a.copy(), plain, transposed) == np.sign(np.linalg.det(a))
    assert a @ plain == pytest.approx(b) and a.T @ transposed == pytest.approx(b)


def test_a_record_keeps_what_it_extends():
    base = pack({NUMBERS[0]: 7.5}, {ARRAYS[0]: np.arange(3.0)})
    record = pack({}, {ARRAYS[1]: np.arange(6.0).reshape(2, 3)}, base)
    assert read_back(record, NUMBERS[0], ARRAYS[0], ARRAYS[1]) == (7.5, 2, 5)


@pytest.mark.parametrize("count", [0, 1, 100, 127, 128, 380, 10_000])
def test_work_arrays_of_any_size(count):
    assert sum_of_squares(count) == (count - 1) * count * (2 * count - 1) / 6


def test_a_work_array_that_is_too_large_raises():
    with pytest.raises(MemoryError):
        sum_of_squares(2**56)


@pytest.mark.parametrize(
    "shape", [lambda x: x, math.expm1, lambda x: x**3, lambda x: math.atan(1e6 * x), lambda x: math.copysign(1, x)]
)
@given(root=st.floats(0.001, 0.999))
def test_a_search_finds_smooth_flat_steep_and_broken_zeros(shape, root):
    search = np.empty(roots.SEARCH)
    assert not roots.open_search(search, shape(-root) * 1.0, shape(1 - root) * 1.0, math.nan, math.nan)
    values = (shape(search[roots.NEXT, roots.PLACE] - root) for _ in range(roots.MOST_VALUES))
    assert any(roots.advance(search, value, 1e-12) for value in values)
    assert search[roots.NEXT, roots.PLACE] == pytest.approx(root, abs=1e-10)
