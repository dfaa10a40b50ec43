from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fartail as ft
from support import assert_agree, assert_log_within_error, random_correlation

M = ft.mixing
COV = np.array([[2.0, 0.6, -0.4], [0.6, 1.0, 0.3], [-0.4, 0.3, 1.5]])
CLOCKS = [
    M.Constant(1.5),
    M.Gamma(2.0, 1.5),
    M.Gamma(0.05, 0.1),
    M.InverseGaussian(1.0, 0.5),
    M.InverseGamma(6.0, 5.0),
    M.GIG(0.8, 1.2, 2.0),
    M.IntegratedCIR(0.5, 0.9, 1.0, 1.2, 1.0),
]
each_law = pytest.mark.parametrize(
    "law",
    [ft.NormalMixture(it, COV, [0.3, -0.2, 0], [0.1, 0, -0.5]) for it in CLOCKS],
    ids=lambda law: repr(law.mixing),
)


@each_law
def test_draws_have_the_laws_moments_margins_and_density(law):
    draws = law.rvs(200_000, seed=1, threads=1)
    np.testing.assert_array_equal(draws, law.rvs(200_000, seed=1, threads=7))
    assert np.all(np.abs(draws.mean(axis=0) - law.mean()) < 4.5 * np.sqrt(law.var() / len(draws)))
    np.testing.assert_allclose(np.cov(draws.T), law.covariance(), atol=0.04 * law.var().max())
    assert stats.kstest(draws[:, 1], law.marginal(1).cdf).pvalue > 1e-4
    probe = stats.multivariate_normal([1, 0.5, 0.5], 0.05 * COV)
    ratios = probe.pdf(draws[:5000]) / law.pdf(draws[:5000])
    assert abs(ratios.mean() - 1) < 4.5 * stats.sem(ratios)


@each_law
def test_a_tilt_multiplies_the_density_by_an_exponential(law):
    u = np.array([-0.1, 0.05, 0.02])
    y = np.array([[0.5, 1, -2], [30, -20, 5]])
    np.testing.assert_allclose(
        law.tilted(u).logpdf(y), law.logpdf(y) + y @ u - law.log_mgf(u), rtol=1e-9
    )


@each_law
def test_the_cdf_agrees_with_margins_and_crude_monte_carlo(law):
    for y in (-300.0, -4.0, 0.05, 9.0):
        one = law.cdf([np.inf, y, np.inf])
        assert_log_within_error(one, law.marginal(1).logcdf(y), slack=1e-10)
        two = law.cdf([1.5 * y, y, np.inf])
        assert_log_within_error(law.cdf([1.5 * y, y, 1e9], seed=1), two.log_value)
    corner = [0.5, -0.3, 0.2]
    assert_agree(law.cdf(corner, seed=1), law.cdf(corner, method="plain", n=400_000, seed=1))
    assert law.cdf([[np.inf] * 3, [-np.inf, 0, 0]]).value.tolist() == [1, 0]


@pytest.mark.parametrize("y", [-1e6, -5, 3])
def test_the_cdf_of_a_t_law_matches_the_student_box(y):
    cov = random_correlation(np.random.default_rng(0), 8)
    law = ft.NormalMixture(M.InverseGamma(1.5, 1.5), cov)
    found = law.cdf(y, seed=1)
    assert_agree(found, ft.gaussian.probability(cov, upper=y, df=3, seed=2))
    with ThreadPoolExecutor(2) as pool:
        assert found == law.cdf(y, seed=1, executor=pool)


def test_the_cdf_on_the_heavy_side_of_a_skew_t():
    law = ft.NormalMixture(M.InverseGamma(2.0, 2.0), COV, [-0.3, -0.2, -0.1])
    for y in (-1e3, -1e8):
        assert_log_within_error(law.cdf([y, 1e12, np.inf]), law.marginal(0).logcdf(y), slack=1e-9)
        assert_log_within_error(law.cdf([y, 0, 0], seed=1), law.marginal(0).logcdf(y), slack=1e-9)


@pytest.mark.parametrize("clock", CLOCKS[:-1], ids=repr)
def test_a_conditional_density_is_the_joint_over_the_marginal(clock):
    law, y = ft.NormalMixture(clock, COV, [0.3, -0.2, 0], 0.1), np.array([1.0, -3.0, 0.5])
    expected = law.logpdf(y) - law.marginal([2, 0]).logpdf(y[[2, 0]])
    assert law.conditional([2, 0], y[[2, 0]]).logpdf(y[1]) == pytest.approx(expected, rel=1e-12)


def test_sums_over_periods():
    u = [0.1, -0.2, 0.05]
    for clock in (*CLOCKS[:4], M.GIG(-0.5, 1.0, 2.0), M.GIG(2.0, 0.0, 2.0)):
        law = ft.NormalMixture(clock, COV, 0.1, [0.1, 0, -0.5])
        assert law.over(2.5).log_mgf(u) == pytest.approx(2.5 * law.log_mgf(u), rel=1e-12)
    assert ft.NormalMixture(M.InverseGamma(0.5, 2), COV).over(3).mixing.scale == pytest.approx(18)
    with pytest.raises(ft.AssumptionError, match="closed under sums"):
        ft.NormalMixture(CLOCKS[4], COV).over(2.5)


def test_a_levy_model_at_a_time():
    sigma, u = pd.Series({"a": 0.2, "b": 0.3}), [1.5, -2.0]
    for model in (
        ft.BlackScholes(sigma, 0.4),
        ft.VarianceGamma(sigma, 0.3, -0.1),
        ft.NormalInverseGaussian(sigma, 0.3, [0.1, -0.2], 0.4),
    ):
        assert model.at(0.7).log_mgf(u) == pytest.approx(0.7 * model.cumulant(u), rel=1e-12)
        assert model.at(0.7).mean().index.tolist() == ["a", "b"]
    one_day = ft.VarianceGamma(0.2, 1.0, -0.2)
    digital = ft.price(one_day, ft.Digital(0.99, 1 / 365, "put"))
    assert one_day.at(1 / 365).marginal(0).cdf(np.log(0.99)) == pytest.approx(
        digital.value, rel=1e-9
    )
    with pytest.raises(ft.AssumptionError, match="Kou is not one"):
        ft.Kou(0.2, 1, 0.5, 10, 5).at(1)


def test_labels_follow_every_operation():
    names = ["a", "b", "c"]
    drift = pd.Series({"c": 0.0, "a": 0.3, "b": -0.2})
    law = ft.NormalMixture(CLOCKS[1], pd.DataFrame(COV, names, names), drift)
    bare = ft.NormalMixture(CLOCKS[1], COV, [0.3, -0.2, 0])
    draws = law.rvs(4, seed=1)
    np.testing.assert_array_equal(law.logpdf(draws[["c", "b", "a"]]), bare.logpdf(draws.to_numpy()))
    assert law.marginal("b") == bare.marginal(1)
    assert law.marginal(["c", "a"]).covariance().columns.tolist() == ["c", "a"]
    given = law.conditional(["c", "a"], pd.Series({"a": 1, "c": 2}))
    assert given.mean()["b"] == bare.conditional([2, 0], [2, 1]).mean()[0]
    spread = law.linear(pd.DataFrame({"b": [-1], "a": [1], "c": [0]}, ["spread"]))
    assert spread.over(2).mean()["spread"] == pytest.approx(2 * 0.5 * 2 / 1.5)


def test_a_singular_image_can_be_sampled_but_has_no_density():
    law = ft.NormalMixture(CLOCKS[1], COV, 0.1).linear([[1, 1, 0], [2, 2, 0]])
    draws = law.rvs(10, seed=1)
    np.testing.assert_allclose(draws[:, 1], 2 * draws[:, 0])
    assert law.cdf([1, 4]).value == pytest.approx(law.marginal(0).cdf(1))
    with pytest.raises(ValueError, match="cov is singular"):
        law.logpdf([0, 0])


def test_a_constant_coordinate_is_certain_either_way():
    law = ft.NormalMixture(ft.mixing.Gamma(2, 2), np.diag([1e-4, 0]), shift=[0, 1e-4])
    assert law.cdf([[0, 1e-3], [0, 0]]).value == pytest.approx([0.5, 0])
