"""Flags, ratings and rounded values: fits and tail functions on data with ties."""

import numpy as np
import pytest
from scipy import optimize, stats

import fartail as ft
from fartail import copulas as cop


def test_flags_give_the_tetrachoric_correlation():
    flags = cop.Gaussian(0.5).rvs(20_000, seed=1) < 0.05
    corner, both = stats.norm.ppf(flags.mean(axis=0)), flags.all(axis=1).mean()
    expected = optimize.brentq(
        lambda rho: stats.multivariate_normal.cdf(corner, cov=[[1, rho], [rho, 1]]) - both, 0, 0.9
    )
    assert cop.Gaussian.fit(flags.astype(float)).corr == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize(
    "truth",
    [cop.Clayton(2), cop.Gumbel(2, 3), cop.Frank(-5), cop.Galambos(1.2), cop.StudentT(0.6, 4)],
    ids=repr,
)
def test_ratings_recover_the_dependence(truth):
    ratings = np.digitize(truth.rvs(6000, seed=2), [0.05, 0.2, 0.8])
    assert type(truth).fit(ratings).kendall_tau() == pytest.approx(truth.kendall_tau(), abs=0.03)


def test_a_table_too_large_for_intervals_warns():
    data = np.random.default_rng(1).normal(size=(3000, 40)).round()
    with pytest.warns(ft.AccuracyWarning, match="ties"):
        cop.StudentT.fit(data)


@pytest.mark.parametrize("tail", ["lower", "upper"])
def test_tail_functions_keep_their_bounds(tail):
    flags = np.repeat([[0.0, 0.0], [1.0, 1.0]], 500, axis=0)
    levels = np.array([0.05, 0.255, 0.5])
    # Broken at random, the ties leave each half independent within itself.
    assert ft.empirical.tail_dependence(flags, levels, tail) == pytest.approx(2 * levels, rel=0.01)
    assert np.all(ft.empirical.weak_tail(flags, [1, 1], levels, tail) <= 1)


@pytest.mark.parametrize("family", [cop.Tawn, cop.MarshallOlkin])
@pytest.mark.parametrize("seed", range(4))
def test_independent_data_are_fitted_on_the_boundary(family, seed):
    assert abs(family.fit(np.random.default_rng(seed).random((300, 2))).kendall_tau()) < 0.12
