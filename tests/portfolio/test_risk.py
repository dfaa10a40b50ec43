"""A portfolio's probabilities and risk measures, against quadrature and across routes."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

import fartail as ft
from support import (
    assert_agree,
    assert_interruptible,
    assert_log_within_error,
    assert_within_error,
    random_correlation,
)

CLOCKS = {
    "constant": lambda t: ft.mixing.Constant(t),
    "gamma": lambda t: ft.mixing.Gamma(4 * t, 4.0),
    "inverse gaussian": lambda t: ft.mixing.InverseGaussian(t, 3 * t * t),
    "inverse gamma": lambda t: ft.mixing.InverseGamma(2.5, 1.5 * t),
    "gig": lambda t: ft.mixing.GIG(1.0, t**0.5, 2 / t**0.5),
    "heston": lambda t: ft.mixing.IntegratedCIR(1.0, 2.0, 1.0, 1.5, t),
}
each_clock = pytest.mark.parametrize("clock", CLOCKS)
BOOK = ft.Portfolio(
    ft.NormalMixture(ft.mixing.Gamma(4.0, 4.0), 0.04 * (np.eye(3) + 1), [-0.1, 0, -0.2], 0.1),
    [50.0, 30.0, 20.0],
)


def random_portfolio(clock, seed):
    rng = np.random.default_rng(seed)
    size, horizon = rng.choice([2, 3, 8, 25]), rng.choice([1 / 252, 1 / 12, 1.0])
    vols = rng.uniform(0.1, 0.5, size)
    cov = random_correlation(rng, size, size + 8) * np.outer(vols, vols)
    law = ft.NormalMixture(CLOCKS[clock](horizon), cov, rng.uniform(-0.2, 0.05, size), 0.01)
    return ft.Portfolio(law, rng.uniform(0.1, 1, size) * 10.0 ** rng.integers(-3, 9))


@each_clock
def test_one_asset_has_the_law_of_its_margin(clock):
    law = ft.NormalMixture(CLOCKS[clock](0.5), 0.09, -0.1, 0.05)
    margin, book = law.marginal(0), ft.Portfolio(law, 7.0)
    x = np.array([1e-30, 0.1, 5.0, 7.0, 20.0])
    assert_log_within_error(book.cdf(x, seed=1), margin.logcdf(np.log(x / 7)), slack=1e-9)
    densities = margin.logpdf(np.log(x / 7)) - np.log(x)
    assert_log_within_error(book.pdf(x, seed=1), densities, slack=1e-9)
    p = np.array([1e-12, 1e-3, 0.5, 0.99])
    assert_log_within_error(book.ppf(p, seed=1), np.log(7) + margin.ppf(p), slack=1e-9)
    tail = integrate.quad(lambda y: np.exp(y) * margin.pdf(y), -80, margin.ppf(1e-3), epsabs=0)[0]
    assert_within_error(book.expected_shortfall(0.999, seed=1), 7 - 7e3 * tail, slack=1e-8)


@each_clock
@pytest.mark.parametrize("seed", range(4))
def test_every_quantity_agrees_with_the_laws_own_draws(clock, seed):
    book = random_portfolio(clock, seed)
    returns = np.exp(np.minimum(book.log_returns.rvs(200_000, seed=seed), 300))
    values = returns @ book.weights
    x = book.ppf(0.02, rtol=1e-4, seed=1).value
    below = values <= x
    assert below.mean() == pytest.approx(0.02, abs=0.0017)
    assert_agree(book.cdf(x, seed=2), book.cdf(x, method="plain", n=100_000, seed=3))
    shortfall = book.expected_shortfall(0.98, seed=4)
    assert_agree(shortfall, book.expected_shortfall(0.98, method="plain", n=200_000, seed=5))
    stress = book.stress(x, "below", rtol=2e-3, seed=6)
    scenarios = book.scenarios(x, 4000, seed=7)
    assert np.all(scenarios @ book.weights <= x * (1 + 1e-12))
    for sample in (returns[below], scenarios):
        error = np.hypot(stats.sem(sample), stress.stderr)
        assert np.all(np.abs(sample.mean(axis=0) - stress.value) < 5 * error)


@pytest.mark.parametrize("clock", sorted(CLOCKS.keys() - {"inverse gamma"}))
@pytest.mark.parametrize("seed", range(4, 8))
def test_the_far_tail_is_consistent(clock, seed):
    book = random_portfolio(clock, seed)
    for p in (1e-6, 1e-20):
        x = book.ppf(p, rtol=1e-4, seed=1)
        cdf, pdf = book.cdf(x.value, rtol=5e-3, seed=2), book.pdf(x.value, rtol=5e-3, seed=3)
        error = np.hypot(cdf.rel_error, x.stderr * pdf.value / p)
        assert abs(cdf.log_value - np.log(p)) < 4.5 * error
        total = book.stress(x.value, rtol=0.05, seed=4).value @ book.weights
        assert total == pytest.approx(x.value, rel=1e-9)
    x = book.ppf(1e-5, seed=1).value
    assert_agree(book.cdf(x, seed=2), book.cdf(x, method="esscher", rtol=0.03, seed=3))


@pytest.mark.parametrize("drift", [[0.2, -0.1], [-0.5, 0.3], [0.0, 0.0]])
@pytest.mark.parametrize("clock", ["gamma", "inverse gaussian", "gig"])
def test_the_limit_formulas_are_approached(clock, drift):
    book = ft.Portfolio(ft.NormalMixture(CLOCKS[clock](1.0), [[1, 0.2], [0.2, 1.3]], drift), 0.5)
    for name in ("cdf", "pdf"):
        call = getattr(book, name)
        gaps = call([1e-5, 1e-250], rtol=5e-3, seed=1).log_value
        gaps = np.abs(gaps - call([1e-5, 1e-250], method="asymptotic").log_value)
        assert gaps[1] < 0.06
    far = {"x": 1e-250, "given": "below"}
    limit = book.stress(**far, method="asymptotic")
    assert book.stress(**far, rtol=5e-3, seed=1).value == pytest.approx(limit.value, 0.04, 0)
    assert book.optimal_tilt(1e-250) == pytest.approx(
        -book.saddle_point().weights * book.saddle_point().rate, abs=0.1
    )


def test_the_lognormal_limit_is_approached():
    book = ft.Portfolio(ft.NormalMixture(ft.mixing.Constant(1.0), [[1, 0.2], [0.2, 1.3]]), 0.5)
    limit = book.ppf(1e-300, method="asymptotic")
    assert book.ppf(1e-300, seed=1).log_value == pytest.approx(limit.log_value, abs=0.01)
    assert np.isnan(limit.stderr)


def test_the_currency_unit_does_not_matter():
    scaled = ft.Portfolio(BOOK.log_returns, BOOK.weights * 1e9)
    assert_agree(scaled.cdf(40e9, seed=1), BOOK.cdf(40, seed=2))
    found = scaled.value_at_risk(0.999, seed=1).value
    assert found == pytest.approx(1e9 * BOOK.value_at_risk(0.999, seed=1).value, rel=1e-6)


def test_labels_align_and_come_back():
    names = ["a", "b", "c"]
    law = BOOK.log_returns
    labelled = ft.NormalMixture(law.mixing, pd.DataFrame(law.cov, names, names), law.drift, 0.1)
    book = ft.Portfolio(labelled, pd.Series({"c": 20.0, "a": 50.0, "b": 30.0}))
    stress = book.stress(60, seed=1).value
    assert stress.to_dict() == dict(zip(names, BOOK.stress(60, seed=1).value, strict=True))
    assert list(book.stress([60, 70], seed=1).value.columns) == names
    assert list(book.scenarios(60, 5, seed=1).columns) == names
    with pytest.raises(ValueError, match="weights has other labels"):
        ft.Portfolio(labelled, pd.Series({"c": 20.0, "a": 50.0, "z": 30.0}))


def test_assets_that_are_not_held_are_still_stressed():
    book = ft.Portfolio(BOOK.log_returns, [0.0, 1.0, 0.0])
    rest = BOOK.log_returns.conditional([1], [np.log(0.5)])
    first, third = np.exp(rest.log_mgf(np.eye(2)))
    assert_within_error(book.stress(0.5, seed=1), np.array([first, 0.5, third]), slack=1e-9)


def test_a_singular_covariance_acts_like_fewer_assets():
    twins = ft.Portfolio(ft.NormalMixture(CLOCKS["gamma"](1.0), np.full((2, 2), 0.04)), 0.5)
    truth = twins.log_returns.marginal(0).logcdf(np.log(0.1))
    assert_log_within_error(twins.cdf(0.1, seed=1), truth, slack=1e-9)


def test_scenarios_stay_right_where_rejection_is_hopeless():
    book = ft.Portfolio(ft.NormalMixture(ft.mixing.Gamma(1.0, 1.0), np.eye(20)))
    scenarios = book.scenarios(1.0, 100, seed=1).sum(axis=1)
    cdf = book.cdf([0.8, 1.0], rtol=0.02, seed=1).value
    assert np.mean(scenarios <= 0.8) == pytest.approx(cdf[0] / cdf[1], abs=0.15)
    assert scenarios.max() <= 1


def test_a_model_fitted_to_real_prices_has_a_calibrated_value_at_risk():
    from skfolio.datasets import load_sp500_dataset

    log_returns = np.log(load_sp500_dataset()).diff().dropna()
    law = ft.NormalMixture.fit(log_returns, "nig")
    loss = ft.Portfolio(law, 1 / 20).value_at_risk(0.99, seed=1).value
    assert 0.005 < np.mean(1 - np.exp(log_returns).mean(axis=1) > loss) < 0.02
    own = np.mean(1 - np.exp(law.rvs(400_000, seed=2)).mean(axis=1) > loss)
    assert own == pytest.approx(0.01, abs=7e-4)


def test_ctrl_c_ends_long_calls():
    assert_interruptible(lambda: BOOK.cdf(30, n=2**36))
    assert_interruptible(lambda: BOOK.value_at_risk(np.linspace(0.9, 0.99, 10**5)))


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: ft.Portfolio(np.eye(2)), TypeError, "log_returns"),
        (lambda: ft.Portfolio(BOOK.log_returns, 0), ValueError, "weights"),
        (lambda: ft.Portfolio(BOOK.log_returns, [1, 2]), ValueError, "weights"),
        (lambda: ft.Portfolio(BOOK.log_returns, [1, np.nan, 1]), ValueError, "weights"),
        (lambda: BOOK.cdf(np.nan), ValueError, "x must"),
        (lambda: BOOK.ppf(-0.1), ValueError, "p must"),
        (lambda: BOOK.stress(0), ValueError, "x must"),
        (lambda: BOOK.pdf(50, method="plain"), ValueError, "'auto', 'asymptotic'"),
        (lambda: BOOK.cdf(200, method="asymptotic"), ValueError, "between 0 and"),
        (lambda: BOOK.cdf(50, tol=1), TypeError, "tol"),
        (lambda: BOOK.scenarios(50, 10**15), ValueError, "size"),
    ],
)
def test_bad_input_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize("method", ["auto", "plain", "esscher"])
def test_cash_is_a_floor_under_the_portfolio(method):
    law = ft.NormalMixture(ft.mixing.Constant(10.0), np.diag([0.04, 0]), [0.05, 0.04])
    book, stock, cash = (
        ft.Portfolio(law, [30, 70]),
        stats.lognorm(0.4**0.5, scale=30 * np.exp(0.5)),
        70 * np.exp(0.4),
    )
    run = {"method": method, "n": 2**17, "seed": 1}
    assert_within_error(book.value_at_risk(0.99, **run), 100 - cash - stock.ppf(0.01), slack=1e-9)
    shortfall = 100 - cash - stock.expect(ub=stock.ppf(0.01)) / 0.01
    assert_within_error(book.expected_shortfall(0.99, **run), shortfall, slack=1e-8)
    assert_within_error(book.cdf([30, 120], **run), stock.cdf(np.array([30, 120]) - cash))
    assert book.stress(120, seed=1).value == pytest.approx([(120 - cash) / 30, cash / 70])
    assert np.all(book.scenarios(120, 50, seed=1) @ book.weights <= 120)
    with pytest.raises(ValueError, match="riskless"):
        book.stress(100)


def test_cash_that_grows_with_the_clock_has_a_quantile_too():
    law = ft.NormalMixture(ft.mixing.Gamma(40, 4), np.diag([0.04, 0]), [0.05, 0.04])
    values = np.exp(law.rvs(200_000, seed=1)) @ [30, 70]
    found = ft.Portfolio(law, [30, 70]).ppf(0.01, seed=1)
    assert np.mean(values <= found.value) == pytest.approx(0.01, abs=0.0015)


@pytest.mark.parametrize("x", [105, 140, 160, 400])
def test_either_side_of_a_hedged_pair_can_lift_the_portfolio(x):
    cov = np.array([[0.04, -0.057], [-0.057, 0.09]])
    share = special.expit(np.linspace(-25, 25, 200_001))
    logs = np.log(np.c_[share, 1 - share] * x / 50)
    density = special.softmax(stats.multivariate_normal(cov=cov).logpdf(logs))
    book = ft.Portfolio(ft.NormalMixture(ft.mixing.Constant(1.0), cov), 50)
    for seed in range(5):
        assert_within_error(book.stress(x, seed=seed), density @ np.exp(logs), slack=1e-7)


def test_a_threshold_on_the_near_atom_of_a_short_clock_is_doubtful():
    book = ft.Portfolio(
        ft.NormalMixture(ft.mixing.Gamma(0.02, 0.02), 1e-4 * (np.eye(2) + 1)), [60, 40]
    )
    with pytest.warns(ft.AccuracyWarning, match="rounding"):
        assert not book.cdf(100, seed=1).converged


@pytest.mark.parametrize("variances", [(1e-3, 2.0), (0.04, 4.0), (1e-6, 9.0)])
@pytest.mark.parametrize("level", [0.9, 0.9999])
def test_value_at_risk_of_a_quiet_asset_beside_a_wild_one(variances, level):
    book = ft.Portfolio(ft.NormalMixture(ft.mixing.Constant(1), np.diag(variances)), [1, 1])
    found = book.value_at_risk(level, seed=1)
    quiet, wild = np.sqrt(variances)
    z = np.linspace(-9, 9, 200_001)

    def cdf(x):
        rest = np.maximum(x - np.exp(quiet * z), 1e-300)
        return stats.norm.pdf(z) @ stats.norm.cdf(np.log(rest) / wild) * (z[1] - z[0])

    x, error = 2 - found.value, 5 * found.stderr + 1e-7
    assert cdf(x - error) <= 1 - level <= cdf(x + error)


def test_the_cdf_far_above_the_centre_is_one():
    law = ft.NormalMixture(ft.mixing.Constant(1), np.diag([0.04, 4]), shift=-1e5)
    assert ft.Portfolio(law, [1, 1]).cdf(1, seed=1).value == pytest.approx(1, abs=5e-3)
