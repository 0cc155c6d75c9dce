"""Either every unstable eigenvalue is found, or the result says that this is not certain."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from sparse_models import cubic, laplacian, wave_number

from continuation import HopfoldWarning, continue_equilibria
from continuation.linalg.enclosure import Enclosure
from continuation.linalg.rightmost import Eigensolver


def reaction_diffusion(seed, m=40):
    """Three species with random kinetics that vary in space, one of them advected."""
    random = np.random.default_rng(seed)
    kinetics = random.normal(size=(3, 3, 1)) * 3 + random.normal(size=(3, 3, 1)) * np.linspace(-1, 1, m)
    blocks = [[sparse.diags_array(entry) for entry in row] for row in kinetics]
    for i in range(3):
        blocks[i][i] = blocks[i][i] + 10 ** random.uniform(-2, -1) * laplacian(m)
    blocks[0][0] = blocks[0][0] + sparse.diags_array([-1.0, 1.0], offsets=[-1, 1], shape=(m, m)) * random.uniform(0, 9)
    return sparse.block_array(blocks, format="csc")


@settings(max_examples=6)
@given(st.integers(0, 10**6))
def test_the_triangle_holds_the_spectrum_and_all_of_its_unstable_part_is_found(seed):
    matrix = reaction_diffusion(seed)
    expected = np.linalg.eigvals(matrix.toarray())
    assert (expected.real + abs(expected.imag)).max() < Enclosure(matrix).reach(1.0, 0.0)
    found = Eigensolver()(matrix)
    assert abs(found.right.values[:, None] - expected).min(axis=1).max() < 1e-6
    assert found.complete and (found.right.values.real > 0).sum() == (expected.real > 0).sum()


def test_every_copy_of_a_multiple_eigenvalue_is_counted():
    copies = sparse.block_diag([laplacian(30) + 50 * sparse.eye_array(30)] * 9, format="csc")
    found = Eigensolver()(copies)
    unstable = np.sort(found.right.values.real[found.right.values.real > 0])
    assert found.complete and unstable == pytest.approx(np.repeat([50 - wave_number(30, j) for j in (2, 1)], 9))


def test_a_pair_far_up_the_axis_is_found_behind_many_nearer_eigenvalues():
    omega = 3000.0
    operator = sparse.block_diag([laplacian(110), np.array([[-1, -omega], [omega, -1]])], format="csr")
    branch = continue_equilibria(cubic(operator, r=0.0), "r", (0, 2.3), max_step=0.5)
    (hopf,) = branch.points
    assert (hopf.parameters["r"], hopf.omega) == pytest.approx((1, omega))
    assert (branch.stable == (branch["r"] < hopf.parameters["r"])).all()


def test_behind_a_cluster_the_hopf_point_is_found_but_stability_is_not_claimed():
    m, identity = 70, sparse.eye_array(70)
    # FitzHugh-Nagumo: the second species does not diffuse, so m eigenvalues crowd together near -0.05 + r.
    operator = sparse.block_array([[0.01 * laplacian(m), -identity], [0.1 * identity, -0.05 * identity]])
    operator = operator + sparse.diags_array(np.repeat([0.14, 0.0], m))
    with pytest.warns(HopfoldWarning, match="too many eigenvalues lie near the imaginary axis"):
        branch = continue_equilibria(cubic(operator.tocsr(), r=0.0), "r", (0, 0.01), max_step=0.7)
    (hopf,) = branch.points
    assert hopf.parameters["r"] == pytest.approx((0.01 * wave_number(m, 1) + 0.05 - 0.14) / 2, abs=1e-9)
    assert not branch.stable.any()
    assert (branch.solution(0).stable, branch.solution(-1).stable) == (None, False)
