"""How large models are given, what is refused, and what they cost in memory."""

import pickle
import tracemalloc

import numpy as np
import pytest
from scipy import sparse
from sparse_models import bratu, cubic, laplacian, wave_number

from continuation import ConvergenceError, InputError, Model, ModelError, continue_equilibria

M = 120
LAPLACIAN = laplacian(M)


def heating(t, u, lam=1.0):
    return LAPLACIAN @ u + lam * np.exp(u)


def test_states_by_count_or_array_and_a_start_by_array():
    counted = Model.from_function(heating, M, sparsity=LAPLACIAN)
    listed = pickle.loads(pickle.dumps(Model.from_function(heating, np.zeros(M), sparsity=LAPLACIAN)))
    assert counted.states == listed.states == tuple(f"x_{i}" for i in range(M))
    arch = 4 * np.sin(np.pi * np.arange(1, M + 1) / (M + 1))
    lower = continue_equilibria(listed, "lam", (0.9, 1.1), max_step=1)
    upper = continue_equilibria(counted, "lam", (0.9, 1.1), arch, max_step=1)
    # u(1/2) = 2 log cosh(c / 4), where c = sqrt(2) cosh(c / 4).
    heights = [branch.at(lam=1)[0].state["x_60"] for branch in (lower, upper)]
    assert heights == pytest.approx(2 * np.log(np.cosh(np.array([1.5171646, 10.9387028]) / 4)), rel=1e-3)
    assert lower.stable.all() and not upper.stable.any()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"jacobian": lambda t, u, lam: LAPLACIAN}, "the Jacobian disagrees with the function in row 0"),
        ({"sparsity": sparse.triu(LAPLACIAN)}, "`sparsity` lacks an entry in row 1"),
        ({"sparsity": laplacian(M - 1)}, "sparsity must be 120 x 120"),
        ({"sparsity": "banded"}, "sparsity must be a 120 x 120 sparse matrix"),
        ({"jacobian": lambda t, u, lam: laplacian(3)}, "the Jacobian must be 120 x 120"),
        ({"sparsity": LAPLACIAN, "state": np.zeros((M, 2))}, "must be flat"),
    ],
)
def test_wrong_derivatives_and_shapes_are_refused(keywords, message):
    with pytest.raises(ModelError, match=message):
        continue_equilibria(Model.from_function(heating, M, **keywords), "lam", (1, 2))


def test_no_solution_beyond_the_fold_and_a_start_of_the_wrong_length():
    with pytest.raises(ConvergenceError, match="no isolated equilibrium"):
        continue_equilibria(bratu(M), "lam", (4, 5))
    with pytest.raises(InputError, match="one for each state"):
        continue_equilibria(bratu(M), "lam", (1, 2), np.zeros(3))


@pytest.mark.parametrize("exact", [True, False])
def test_a_conserved_total_in_a_very_large_model_is_named(exact):
    closed = laplacian(2500).tolil()
    closed[0, 0] = closed[-1, -1] = closed[0, 0] / 2
    closed = closed.tocsr()
    given = {"jacobian": lambda u, r: closed * (1 + 2 * r * u)} if exact else {"sparsity": closed}
    model = Model.from_function(lambda u, r: closed @ (u + r * u * u), 2500, {"r": 1}, **given)
    with pytest.raises(ModelError, match="a total is conserved"):
        continue_equilibria(model, "r", (1, 2))


@pytest.mark.filterwarnings("ignore:the function could not be traced")
def test_a_small_sparse_model_gets_its_whole_spectrum():
    (point,) = continue_equilibria(cubic(laplacian(6)), "r", (9, 11), max_step=0.5).points
    assert point.eigenvalues == pytest.approx(wave_number(6, 1) - wave_number(6, np.arange(1, 7)), abs=1e-6)


def test_memory_stays_far_below_one_dense_matrix():
    m = 45
    tracemalloc.start()
    branch = continue_equilibria(bratu(m, 2, exact=False), "lam", (6.7, 6.9), max_step=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(branch.find("LP")) == 1 and peak < 0.25 * 8 * m**4
