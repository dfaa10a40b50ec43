"""Portfolios of simple returns, against closed forms."""

import numpy as np
import pytest
from scipy import stats

import fartail as ft
from support import assert_log_within_error, assert_within_error

COV = np.array([[0.04, 0.03, 0.01], [0.03, 0.09, 0.02], [0.01, 0.02, 0.16]])
WEIGHTS, SHIFT = np.array([2.0, -1.0, -0.5]), np.array([0.01, 0.02, 0.03])
DEVIATION, CENTRE = np.sqrt(WEIGHTS @ COV @ WEIGHTS), WEIGHTS @ (1 + SHIFT)


def book(clock, drift=0.0, cov=COV):
    return ft.Portfolio(ft.NormalMixture(clock, cov, drift, SHIFT), WEIGHTS, returns="simple")


def student(df):
    return book(ft.mixing.InverseGamma(df / 2, df / 2))


@pytest.mark.parametrize("df", [1.05, 2.0, 7.0])
def test_student_returns_have_their_closed_forms(df):
    law, held = stats.t(df, CENTRE, DEVIATION), student(df)
    x = np.array([-1e30, -3.0, 0.7, 1e9])
    for ours, truth in ((held.cdf, law.logcdf), (held.sf, law.logsf), (held.pdf, law.logpdf)):
        assert_log_within_error(ours(x), truth(x), sigmas=1, slack=1e-12)
    p = np.array([1e-9, 0.3, 0.99])
    assert_within_error(held.ppf(p), law.ppf(p), sigmas=1, slack=1e-9)
    assert_within_error(held.isf(p), law.isf(p), sigmas=1, slack=1e-9)
    t = stats.t.isf(0.25, df)
    excess = (df + t * t) / (df - 1) * stats.t.pdf(t, df) / 0.25
    losses = WEIGHTS * (COV @ WEIGHTS / DEVIATION * excess - SHIFT)
    assert_within_error(held.contributions(0.75), losses, sigmas=1, slack=1e-9)
    assert_within_error(held.expected_shortfall(0.75), losses.sum(), sigmas=1, slack=1e-9)
    at_risk = WEIGHTS * (COV @ WEIGHTS / DEVIATION * t - SHIFT)
    assert_within_error(held.contributions(0.75, "var"), at_risk, sigmas=1, slack=1e-9)


def test_a_mean_that_does_not_exist_is_infinite():
    with pytest.warns(UserWarning, match="expected_shortfall is infinite"):
        assert student(1.0).expected_shortfall(0.9).value == np.inf
    with pytest.raises(ft.AssumptionError, match="infinite"):
        student(1.0).contributions(0.9)
    # The drifts cancel in the book, but not in its assets, and E T is infinite.
    hedged = book(ft.mixing.InverseGamma(0.9, 0.9), [0.1, 0.2, 0.0])
    assert np.isfinite(hedged.expected_shortfall(0.9).value)
    with pytest.raises(ft.AssumptionError, match="asset 0 is infinite"):
        hedged.contributions(0.9)


@pytest.mark.parametrize("trend", [0.2, -0.2])
def test_without_variance_the_book_follows_its_clock(trend):
    held, clock = (
        book(ft.mixing.Gamma(3.0, 2.0), [trend / 2, 0, 0], 0 * COV),
        stats.gamma(3, scale=0.5),
    )
    x, tail = CENTRE + trend * 4, clock.cdf if trend > 0 else clock.sf
    assert_within_error(held.cdf(x), tail(4), sigmas=1)
    assert_within_error(held.pdf(x), clock.pdf(4) / 0.2, sigmas=1)
    assert_within_error(held.ppf(tail(4)), x, sigmas=1, slack=1e-10)
    assert held.ppf(float(trend < 0)).value == pytest.approx(CENTRE)
    mean = clock.expect(**{"ub" if trend > 0 else "lb": 4}, conditional=True)
    shortfall = -WEIGHTS @ SHIFT - trend * mean
    assert_within_error(held.expected_shortfall(1 - tail(4)), shortfall, slack=1e-8)
    assert np.all(held.scenarios(x, 50, seed=1) @ WEIGHTS <= x)


def test_a_riskless_book_is_a_number():
    held = book(ft.mixing.Gamma(3.0, 2.0), cov=0 * COV)
    assert held.cdf([CENTRE - 1e-9, CENTRE + 1e-9]).value.tolist() == [0, 1]
    assert held.expected_shortfall(0.99).value == pytest.approx(-WEIGHTS @ SHIFT)
    assert held.contributions(0.99).value == pytest.approx(-WEIGHTS * SHIFT)


@pytest.mark.parametrize(
    "clock",
    [
        ft.mixing.Constant(2.0),
        ft.mixing.Gamma(0.3, 0.3),
        ft.mixing.IntegratedCIR(1, 2, 1, 1.5, 1),
        ft.mixing.Summed(ft.mixing.InverseGamma(4.0, 4.0), 2),
    ],
)
def test_stresses_scenarios_and_plain_agree_with_draws_of_the_law(clock):
    held = book(clock, [-0.1, 0.05, 0.1])
    growth, x = 1 + held.log_returns.rvs(100_000, seed=1), held.ppf(0.05).value
    hits = growth[growth @ WEIGHTS <= x]
    stress = held.stress(x, "below")
    assert np.all(np.abs(stress.value - hits.mean(axis=0)) < 4.5 * stats.sem(hits))
    assert held.stress(x).value @ WEIGHTS == pytest.approx(x, abs=1e-9)
    scenarios = held.scenarios(x, 2000, seed=2)
    assert all(stats.ks_2samp(a, b).pvalue > 1e-3 for a, b in zip(hits.T, scenarios.T, strict=True))
    plain = {"method": "plain", "rtol": 0.02, "seed": 3}
    assert_within_error(held.stress(x, "below", **plain), stress.value)
    for call, argument in ((held.sf, x), (held.isf, 0.1), (held.value_at_risk, 0.9)):
        assert_within_error(call(argument, **plain), call(argument).value)


def test_what_needs_log_returns_says_so():
    held = student(4.0)
    for call in (
        held.saddle_point,
        lambda: held.optimal_tilt(0),
        lambda: held.conditional_mgf(1, 0),
    ):
        with pytest.raises(ValueError, match="needs log returns"):
            call()
    for method in ("esscher", "asymptotic"):
        with pytest.raises(ValueError, match=method):
            held.cdf(0, method=method)
