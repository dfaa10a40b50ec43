"""Rounded and indefinite correlation matrices."""

import numpy as np
import pandas as pd
import pytest

import fartail as ft


def by_alternating_projections(matrix):
    """Higham (2002), with Dykstra's correction."""
    correction = np.zeros_like(matrix)
    for _ in range(3000):
        values, vectors = np.linalg.eigh(target := matrix - correction)
        matrix = vectors * np.maximum(values, 0) @ vectors.T
        correction = matrix - target
        np.fill_diagonal(matrix, 1)
    return matrix


@pytest.mark.parametrize("size", [3, 8, 20])
def test_the_nearest_matrix_is_that_of_higham(size):
    upper = np.triu(np.random.default_rng(size).uniform(-1, 1, (size, size)), 1)
    matrix = upper + upper.T + np.eye(size)
    found = ft.nearest_correlation(matrix)
    assert found == pytest.approx(by_alternating_projections(matrix), abs=1e-8)
    assert ft.copulas.Gaussian(found).dim == size


def test_a_valid_matrix_comes_back_with_its_labels():
    matrix = pd.DataFrame([[1, 0.3], [0.3, 1]], list("ab"), list("ab"))
    pd.testing.assert_frame_equal(ft.nearest_correlation(matrix), matrix)


@pytest.mark.parametrize(
    ("matrix", "cause"), [([[1, 0], [0.6, 1]], "triangle"), (1e-4 * (np.eye(2) + 1), "covariance")]
)
def test_what_is_hardly_meant_as_correlations_warns(matrix, cause):
    with pytest.warns(ft.AccuracyWarning, match=cause):
        ft.nearest_correlation(matrix)


USES = [
    lambda corr: ft.copulas.Gaussian(corr).rvs(3, seed=1),
    lambda corr: ft.gaussian.probability(corr, lower=-2, n=4096, seed=1).value,
    lambda corr: (
        ft.price(ft.BlackScholes([0.2] * len(corr), corr), ft.European(1, 1, "call"), seed=1).value
    ),
]


@pytest.mark.parametrize("use", USES)
def test_a_singular_matrix_is_accepted_in_single_precision(use):
    corr = np.corrcoef(np.random.default_rng(1).normal(size=(8, 5)))
    assert np.linalg.eigvalsh(corr.astype(np.float32).astype(float))[0] < -1e-9
    assert np.isfinite(use(corr.astype(np.float32))).all()


@pytest.mark.parametrize("use", USES)
def test_an_indefinite_matrix_gets_its_eigenvalue_and_the_remedy(use):
    with pytest.raises(ValueError, match=r"-0\.8.*nearest_correlation"):
        use(np.full((3, 3), -0.9) + 1.9 * np.eye(3))
