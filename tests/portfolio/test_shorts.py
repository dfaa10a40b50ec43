"""Weights of either sign, and contributions. tests/hard_problems/books.py has the random books."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import fartail as ft
from support import assert_agree, assert_log_within_error, assert_within_error

ONE, VG, T4 = ft.mixing.Constant(1.0), ft.mixing.Gamma(4.0, 4.0), ft.mixing.InverseGamma(2.0, 2.0)
COV = np.array([[0.04, 0.03, 0.01], [0.03, 0.09, 0.02], [0.01, 0.02, 0.16]])
NAMES = ["a", "b", "c"]


def book(clock=VG, weights=(2.0, -1.0, -0.5), cov=COV, drift=0.0):
    return ft.Portfolio(ft.NormalMixture(clock, cov, drift), weights)


def test_a_pair_crosses_zero_as_its_log_ratio_does():
    pair = book(ONE, [1e30, -1.0], COV[:2, :2])
    assert_log_within_error(pair.cdf(0, seed=1), special.log_ndtr(-np.log(1e30) / 0.07**0.5))


def test_a_single_short_is_a_lognormal():
    short = book(ONE, [-3.0], 0.04)
    assert_log_within_error(short.sf(-1e-5, seed=1), special.log_ndtr(np.log(1e-5 / 3) / 0.2))
    assert_within_error(short.isf(1e-200, seed=1), -3 * np.exp(0.2 * special.ndtri(1e-200)))
    tail = np.exp(0.02) * special.ndtr(0.2 + special.ndtri(0.01)) / 0.01
    assert_within_error(short.expected_shortfall(0.99, seed=1), 3 * (tail - 1))
    assert short.ppf([0, 1]).value.tolist() == [-np.inf, 0]
    assert (short.cdf(0).value, short.sf(0).value, short.pdf(1).value) == (1, 0, 0)


def test_the_upper_tail_is_the_lower_one_of_the_opposite_book():
    weights = np.array([2.0, 1.0, 0.5])
    for signs in ([1, 1, 1], [1, -1, -1]):
        for x in (0.5, 9.0):
            upper = book(weights=weights * signs).sf(x, seed=1)
            assert_agree(upper, book(weights=-weights * signs).cdf(-x, seed=2))


def test_a_neutral_median_is_not_flagged_for_being_zero():
    median = book(weights=[1, -1], cov=[[0.04, 0.01], [0.01, 0.04]]).ppf(0.5, seed=1)
    assert median.converged
    assert abs(median.value) <= 4.5 * median.stderr <= 4.5e-3 * 0.025


def test_borrowed_cash_only_moves_the_threshold():
    cov = np.diag([0.04, 0.0])
    levered = ft.Portfolio(ft.NormalMixture(ONE, cov, shift=[0, 0.05]), [3, -2])
    debt = 2 * np.exp(0.05)
    assert_within_error(levered.cdf(-1, seed=1), special.ndtr(np.log((debt - 1) / 3) / 0.2))
    assert levered.ppf(0).value == pytest.approx(-debt)


def test_a_long_and_a_short_in_the_same_asset_are_netted():
    twice = book(T4, [3.0, -1.0, 1.0], COV[np.ix_([0, 0, 1], [0, 0, 1])])
    net = book(T4, [2.0, 1.0], COV[:2, :2])
    assert_agree(twice.expected_shortfall(0.99, seed=1), net.expected_shortfall(0.99, seed=2))
    parts, (first, second) = (
        twice.contributions(0.99, seed=1),
        net.contributions(0.99, seed=2).value,
    )
    assert_within_error(parts, np.array([1.5 * first, -0.5 * first, second]), slack=5e-3)


def test_a_singular_book_has_the_ends_of_its_range():
    # exp(2 z) - 2 exp(z) is least at z = 0.
    bounded = book(VG, [1, -2], np.outer([0.4, 0.2], [0.4, 0.2]))
    assert bounded.ppf([0, 1]).value.tolist() == pytest.approx([-1, np.inf], rel=1e-9)
    assert (bounded.cdf(-1.001).value, bounded.sf(-1.001).method) == (0, "exact")
    with pytest.raises(ValueError, match="x must exceed -1"):
        bounded.stress(-1.5)


def test_an_infinite_shortfall_names_the_short_and_the_way_out():
    heavy = book(T4, pd.Series([2.0, 1.0, -0.5], NAMES), 1e-3 * COV)
    with pytest.warns(UserWarning, match="asset 'c'.*returns=\"simple\""):
        found = heavy.expected_shortfall([0.5, 0.99])
    assert found.value.tolist() == [np.inf] * 2
    assert found.method == "exact"
    assert "[inf, inf]" in repr(found)
    with pytest.raises(ft.AssumptionError, match="asset 'c'"):
        heavy.contributions(0.99)
    with pytest.warns(UserWarning, match="stress is infinite"):
        assert np.isinf(heavy.stress(2.4, "below").value).all()
    assert np.isfinite(heavy.stress(2.4, seed=1).value).all()


@pytest.mark.parametrize(("rate", "is_finite"), [(0.085, True), (0.075, False)])
def test_a_long_that_outruns_the_short_decides_the_shortfall(rate, is_finite):
    # On the face y0 = y1 the growth rate is 1 / (2 * ones' inv(cov) ones) = 0.08.
    covered = book(ft.mixing.Gamma(1.0, rate), [1, -1], [[0.52, 0.28], [0.28, 0.2]])
    assert (covered._native.ruinous_shorts() == []) == is_finite


def test_a_density_that_may_be_infinite_is_flagged():
    with pytest.warns(ft.AccuracyWarning, match="longs and the shorts cancel"):
        book(T4).pdf(0.0, n=2048, seed=1)
    for weights in ([1, -1, 0], [1, 1, 0]):
        with pytest.warns(ft.AccuracyWarning, match="rounding decides"):
            book(ft.mixing.Gamma(0.3, 0.3), weights).pdf(sum(weights), seed=1)


@pytest.mark.parametrize("weights", [[2.0, 0.0, -1.0], [2.0, 0.0, 1.0]])
def test_the_shortfall_at_a_level_near_0_is_the_mean_loss(weights):
    mean = np.dot(weights, 1 - (1 - np.diag(COV) / 8) ** -4)
    found = book(weights=weights).expected_shortfall([0, 1e-12], rtol=0.01, seed=1)
    assert_within_error(found, mean, slack=1e-7)


def test_what_needs_a_long_book_says_so():
    for call in (
        lambda it: it.saddle_point(),
        lambda it: it.optimal_tilt(0.1),
        lambda it: it.cdf(0.1, method="esscher"),
        lambda it: it.cdf(0.1, method="asymptotic"),
    ):
        with pytest.raises(ft.AssumptionError, match="without shorts"):
            call(book())


def test_scenarios_and_plain_agree_with_draws_of_the_law():
    signed, count = book(), 400_000
    growth = np.exp(signed.log_returns.rvs(count, seed=1))
    hits = growth[growth @ signed.weights <= -0.5]
    scenarios = signed.scenarios(-0.5, 2000, seed=2)
    assert np.all(scenarios @ signed.weights <= -0.5)
    assert all(stats.ks_2samp(a, b).pvalue > 1e-3 for a, b in zip(hits.T, scenarios.T, strict=True))
    plain = signed.cdf(-0.5, method="plain", rtol=0.02, seed=3)
    assert_within_error(plain, len(hits) / count, slack=0.03)
    product = np.prod((hits * np.abs(signed.weights)) ** [1, -1, 0.5], axis=1)
    mgf = signed.conditional_mgf([1, -1, 0.5], -0.5, "below", seed=4)
    assert_within_error(mgf, product.mean(), slack=4.5 * stats.sem(product) / product.mean())


@pytest.mark.parametrize("weights", [[2.0, 1.0, 0.5], [2.0, -1.0, -1.0], [-2.0, -1.0, -0.5]])
@pytest.mark.parametrize("level", [0.3, 0.999])
def test_contributions_add_up_and_keep_their_labels(weights, level):
    held = book(weights=pd.Series(weights, NAMES))
    for measure, total in (("es", held.expected_shortfall), ("var", held.value_at_risk)):
        parts, whole = held.contributions(level, measure, seed=1), total(level, seed=2)
        assert list(parts.value.index) == NAMES
        assert np.all(parts.stderr <= 1e-3 * np.abs(parts.value).max())
        assert abs(parts.value.sum() - whole.value) <= 4.5 * (parts.stderr.sum() + whole.stderr)
    assert_agree(
        held.contributions(0.9, seed=1), held.contributions(0.9, method="plain", rtol=0.02, seed=2)
    )


@pytest.mark.parametrize("level", [0.0, 1.0, 99.0, np.nan])
def test_contributions_need_a_level_inside_the_unit_interval(level):
    with pytest.raises(ValueError, match="level must lie strictly"):
        book().contributions(level)


def test_a_book_on_factors_is_the_book_on_their_dense_matrix():
    rng = np.random.default_rng(1)
    cov = ft.FactorCovariance(rng.normal(0.1, 0.05, (410, 2)), rng.uniform(0, 0.05, 410))
    weights, run = rng.lognormal(size=410) / 700, {"n": 2048, "threads": 1}
    for x in (0.5, 2.0):
        on_factors, dense = (
            book(VG, weights, it).pdf(x, seed=1, **run) for it in (cov, np.asarray(cov))
        )
        assert_agree(on_factors, dense)


def test_an_end_that_only_a_search_in_many_dimensions_has_found_is_flagged():
    # The short is the longs' geometric mean, which never exceeds their arithmetic one.
    loadings = 0.2 * np.vstack([np.eye(5), np.full(5, 0.2)])
    hedged = book(ONE, [1] * 5 + [-4], loadings @ loadings.T)
    with pytest.warns(ft.AccuracyWarning, match="found no way past"):
        assert hedged.ppf(0).value >= 0
    with pytest.warns(ft.AccuracyWarning, match="none of the"):
        assert hedged.cdf(-1.0, n=2048, seed=1).value == 0
