"""A FactorCovariance gives what its dense matrix does, and a fit on factors is a maximum."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import fartail as ft
from support import assert_agree

T5 = ft.mixing.InverseGamma(2.5, 2.5)


def random_form(seed, size=9, factors=3, least=0.01, zeros=0):
    rng = np.random.default_rng(seed)
    specific = np.exp(rng.uniform(np.log(least), 0, size))
    specific[:zeros] = 0
    loadings, root = rng.normal(0.3, 1, (size, factors)), rng.normal(size=(factors, factors))
    dense = loadings @ root @ root.T @ loadings.T + np.diag(specific)
    return ft.FactorCovariance(loadings, specific, root @ root.T), dense, rng


def assert_same_law(first, second):
    assert isinstance(first.cov, ft.FactorCovariance)
    np.testing.assert_allclose(np.asarray(first.cov), second.cov, rtol=1e-7, atol=1e-9)
    np.testing.assert_allclose(first.mean(), second.mean(), rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("zeros", [0, 2, 3])
def test_a_mixture_keeps_the_form_and_agrees_with_the_dense_one(zeros):
    cov, dense, rng = random_form(zeros, zeros=zeros)
    drift, points = rng.normal(0, 0.1, 9), rng.normal(size=(4, 9))
    ours, theirs = (
        ft.NormalMixture(ft.mixing.Gamma(6.0, 6.0), it, drift, 0.2) for it in (cov, dense)
    )
    np.testing.assert_allclose(ours.logpdf(points), theirs.logpdf(points), rtol=1e-8)
    np.testing.assert_allclose(ours.log_mgf(points / 50), theirs.log_mgf(points / 50))
    np.testing.assert_allclose(ours.var(), theirs.var())
    assert ours.marginal(4).cdf(1.0) == pytest.approx(theirs.marginal(4).cdf(1.0))
    for make in (
        lambda it: it.marginal([5, 0]),
        lambda it: it.conditional([0, 1, 2, 7], points[0, :4]),
        lambda it: it.tilted(points[0] / 50),
        lambda it: it.over(3),
        lambda it: it.linear(np.diag(points[1])),
    ):
        assert_same_law(make(ours), make(theirs))
    np.testing.assert_allclose(ours.linear(points).cov, theirs.linear(points).cov)
    sample = np.cov(ours.rvs(50_000, seed=1).T) - ours.covariance()
    assert np.all(np.abs(sample) < 0.05 * np.sqrt(np.outer(ours.var(), ours.var())))


def test_a_tiny_specific_variance_costs_the_density_no_digits():
    law = ft.NormalMixture(ft.mixing.Constant(1.0), ft.FactorCovariance([1.0, 1.0], 1e-12))
    truth = stats.norm.logpdf([2**0.5, 0], scale=np.sqrt([2 + 1e-12, 1e-12])).sum()
    assert law.logpdf([1, 1]) == pytest.approx(truth, rel=1e-13)
    with pytest.raises(ValueError, match="singular"):
        ft.NormalMixture(T5, ft.FactorCovariance([1.0, 2.0], 0)).logpdf([1, 2])


@pytest.mark.parametrize("seed", range(40))
def test_the_programmes_agree_with_the_dense_ones(seed):
    cov, dense, rng = random_form(
        seed, 30, 1 + seed % 4, [1e-2, 1e-9][seed % 2], seed % 5 // 3 * (seed % 7)
    )
    ours, theirs = (ft.gaussian.min_variance(it) for it in (cov, dense))
    assert ours.value == pytest.approx(theirs.value, rel=1e-6, abs=1e-12)
    assert ours.weights.sum() == pytest.approx(1)
    lower = rng.normal(-1, 1.5, 30)
    try:
        theirs = ft.gaussian.dominating_point(dense, lower)
    except ValueError:
        with pytest.raises(ValueError, match="infeasible"):
            ft.gaussian.dominating_point(cov, lower)
        return
    ours = ft.gaussian.dominating_point(cov, lower)
    assert ours.value == pytest.approx(theirs.value, rel=1e-4)
    np.testing.assert_allclose(ours.point, theirs.point, atol=1e-4)


@pytest.mark.parametrize(("factors", "df"), [(1, None), (6, None), (3, 4.0)])
def test_a_box_agrees_with_the_dense_one(factors, df):
    rng = np.random.default_rng(factors)
    cov = ft.FactorCovariance(rng.normal(0.3, 0.2, (40, factors)), rng.uniform(0.2, 1, 40))
    ours, theirs = (
        ft.gaussian.probability(it, 2.0, df=df, rtol=5e-3, seed=1) for it in (cov, np.asarray(cov))
    )
    assert ours.method in ("quadrature", "conditional")
    assert_agree(ours, theirs)


def test_past_the_dense_limit_what_needs_the_matrix_refuses_and_the_rest_answers():
    cov = ft.FactorCovariance(np.ones(20_000), 1.0)
    lower = np.r_[0.0, 0.0, np.full(19_998, -np.inf)]
    assert ft.gaussian.probability(cov, lower).value == pytest.approx(1 / 3)
    assert ft.gaussian.probability(cov, 0.0).value == pytest.approx(1 / 20_001, rel=1e-9)
    assert ft.NormalMixture(T5, cov).linear(np.ones(20_000)).var() == pytest.approx(
        20_001 * 20_000 / 0.6
    )
    for call in (np.asarray, ft.gaussian.truncated_rvs):
        with pytest.raises(ValueError, match="dense matrix"):
            call(cov)


def test_labels_are_matched_and_come_back():
    loadings = pd.DataFrame([[1, 0], [0, 2], [1, 1]], ["a", "b", "c"], ["x", "y"])
    common = pd.DataFrame([[4, 0], [0, 1]], ["y", "x"], ["y", "x"])
    cov = ft.FactorCovariance(loadings, pd.Series({"c": 0.3, "a": 0.1, "b": 0.2}), common)
    law = ft.NormalMixture(ft.mixing.Constant(1.0), cov)
    assert law.var().to_dict() == pytest.approx({"a": 1.1, "b": 16.2, "c": 5.3})
    assert list(law.conditional("b", 0.0).var().index) == ["a", "c"]
    assert ft.gaussian.min_variance(cov).weights.idxmax() == "a"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([1.0, np.nan], 1.0), "loadings must be finite"),
        ((np.ones((3, 0)), 1.0), "loadings must have"),
        (([1.0, 2.0], [1.0, 2.0, 3.0]), "specific has 3 variances for 2 rows"),
        (([1.0, 2.0], -1.0), "specific"),
        (([1.0, 2.0], 1.0, np.eye(2)), "factor_cov must be 1 by 1"),
        ((np.eye(2), 1.0, [[1, 2], [2, 1]]), "factor_cov"),
    ],
)
def test_bad_terms_are_named(arguments, words):
    with pytest.raises(ValueError, match=words):
        ft.FactorCovariance(*arguments)


def log_likelihood(law, data):
    """By dense densities, one pattern of holes at a time."""
    dense = ft.NormalMixture(law.mixing, np.asarray(law.cov), law.drift, law.shift)
    patterns, rows = np.unique(~np.isnan(data), axis=0, return_inverse=True)
    return sum(
        dense.marginal(np.flatnonzero(seen)).logpdf(data[rows.ravel() == k][:, seen]).sum()
        for k, seen in enumerate(patterns)
    )


@pytest.mark.parametrize("has_holes", [False, True])
@pytest.mark.parametrize("family", ["gaussian", "t", "nig"])
def test_no_search_from_a_fit_on_factors_finds_more(family, has_holes):
    loadings = 0.01 * np.array([1.0, 0.8, 1.2, 0.9])
    truth = ft.NormalMixture(
        ft.mixing.InverseGaussian(1.0, 1.5), ft.FactorCovariance(loadings, 5e-5), -3e-3
    )
    data = truth.rvs(300, seed=1)
    if has_holes:  # the first and the last column have no row in common
        data[:150, 0] = data[150:, 3] = np.nan
    fit = ft.NormalMixture.fit(data, family, "marginalize", factors=1)

    def loss(change):
        b, own, shift, drift = 1e-3 * change.reshape(4, 4)
        cov = ft.FactorCovariance(fit.cov.loadings[:, 0] + b, (fit.cov.specific**0.5 + own) ** 2)
        law = ft.NormalMixture(
            fit.mixing, cov, fit.drift + drift * (family == "nig"), fit.shift + shift
        )
        return -log_likelihood(law, data)

    found = optimize.minimize(loss, np.zeros(16), options={"maxiter": 3})
    assert loss(np.zeros(16)) - found.fun < 1e-4


@pytest.mark.parametrize("family", ["gaussian", "t", "skew-t", "nig", "vg", "hyperbolic", "gh"])
def test_a_wide_fit_with_cash_recovers_the_factors(family):
    rng = np.random.default_rng(2)
    cov = ft.FactorCovariance(0.01 * rng.normal(0.5, 1, (90, 2)), 1e-4)
    data = np.column_stack([ft.NormalMixture(T5, cov).rvs(60, seed=1), np.full(60, 1e-4)])
    fit = ft.NormalMixture.fit(data, family, factors=2)
    assert fit.var()[-1] == 0
    cosines = np.linalg.svd(
        np.linalg.qr(fit.cov.loadings[:-1])[0].T @ np.linalg.qr(cov.loadings)[0]
    )[1]
    assert cosines.min() > 0.95


def test_a_fit_on_factors_says_what_is_wrong_with_the_data():
    data = ft.NormalMixture(T5, ft.FactorCovariance(np.full(5, 0.01), 1e-4)).rvs(200, seed=1)
    with pytest.warns(ft.AccuracyWarning, match="factors fit .* exactly"):
        ft.NormalMixture.fit(np.column_stack([data, data[:, 0]]), "gaussian", factors=2)
    with pytest.raises(ValueError, match="factors must be below 5"):
        ft.NormalMixture.fit(data, factors=5)
    with pytest.raises(ValueError, match="5 rows for 2 factors"):
        ft.NormalMixture.fit(data[:5], factors=2)


@pytest.mark.parametrize("family", ["t", "nig", "gh"])
def test_spare_factors_do_not_go_to_the_largest_rows(family):
    truth = ft.NormalMixture(
        ft.mixing.InverseGamma(2.0, 2.0), ft.FactorCovariance(np.full(200, 0.01), 1e-4)
    )
    fit = ft.NormalMixture.fit(truth.rvs(190, seed=1), family, factors=3)
    ours, true = (
        ft.Portfolio(it, 1 / 200, "simple").value_at_risk(0.99).value for it in (fit, truth)
    )
    assert 0.7 < ours / true < 1.4
    with pytest.warns(ft.AccuracyWarning, match="fits one row exactly"):
        fit = ft.NormalMixture.fit(truth.rvs(30, seed=1), family, factors=3)
    assert 0.5 < ft.Portfolio(fit, 1 / 200, "simple").value_at_risk(0.99).value / true < 2


@pytest.mark.parametrize(("size", "words"), [(0.0, "leaves such rows out"), (0.01, "fits one row")])
def test_one_still_row_does_not_draw_a_wide_fit_onto_it(size, words):
    truth = ft.NormalMixture(T5, ft.FactorCovariance(np.full(300, 0.01), 1e-4))
    data = truth.rvs(100, seed=1)
    data[0] *= size
    with pytest.warns(ft.AccuracyWarning, match=words):
        fit = ft.NormalMixture.fit(data, factors=1)
    ours, true = (ft.Portfolio(it, 1, "simple").value_at_risk(0.99).value for it in (fit, truth))
    assert 0.7 < ours / true < 1.4
