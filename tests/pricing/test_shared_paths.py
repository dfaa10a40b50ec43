"""Strikes and Greeks that share one set of paths."""

import numpy as np
import pytest
from scipy import stats

import fartail as ft
from hard_problems import option_values as exact
from support import assert_within_error

SIGMA, THETA = np.array([0.3, 0.2]), np.array([-0.2, -0.1])
STRIKES = np.array([0.2, 0.5, 0.55, 0.9, 0.95, 1.0, 1.05, 1.1, 2.0, 0.8, 0.8])


@pytest.mark.parametrize(("method", "rtol"), [("auto", 1e-3), ("esscher", 0.02)])
@pytest.mark.parametrize("style", [ft.European, ft.Digital])
@pytest.mark.parametrize("kind", ["put", "call"])
def test_every_strike_of_a_basket_meets_rtol(kind, style, method, rtol):
    owner = np.array([0, 0, 1, 1])
    corr = np.where(owner[:, None] == owner, 1.0, 0.4)
    model = ft.VarianceGamma(SIGMA[owner], 0.2, THETA[owner], corr)
    option = style(STRIKES, 1.0, kind, [0.1, 0.3, 0.2, 0.4])
    found = ft.price(model, option, method=method, rtol=rtol, seed=1)
    terms = "gamma", 0.2, SIGMA, THETA, 0.4, [0.4, 0.6]
    truth = [exact.pair(*terms, it, 1.0, kind, style is ft.Digital)[0] for it in STRIKES]
    assert found.converged.all()
    assert_within_error(found, np.array(truth), slack=1e-7)


@pytest.mark.parametrize(
    ("clock", "maturity", "style", "kind", "rtol"),
    [
        ("gamma", 0.05, ft.European, "put", 1e-3),
        ("gamma", 0.25, ft.Digital, "call", 1e-3),
        ("gamma", 1.0, ft.European, "call", 1e-6),
        ("inverse Gaussian", 0.1, ft.European, "put", 1e-4),
    ],
)
def test_a_long_strip_on_two_assets_keeps_its_wings(clock, maturity, style, kind, rtol):
    family = ft.VarianceGamma if clock == "gamma" else ft.NormalInverseGaussian
    strikes = np.random.default_rng(1).permutation(np.geomspace(0.4, 2.0, 300))
    option = style(strikes, maturity, kind, [0.4, 0.6])
    found = ft.price(family(SIGMA, 0.2, THETA, 0.4), option, rtol=rtol)
    assert found.converged.all()
    terms = clock, 0.2, SIGMA, THETA, 0.4, [0.4, 0.6]
    for k in [*range(4), strikes.argmin(), strikes.argmax(), np.abs(strikes - 1).argmin()]:
        truth, error = exact.pair(*terms, strikes[k], maturity, kind, style is ft.Digital)
        assert abs(found.value[k] - truth) <= found.stderr[k] + error + 1e-7 * truth


def test_a_long_strip_on_two_assets_has_no_arbitrage():
    model, strikes = ft.BlackScholes([0.05, 0.2], -0.5), np.linspace(1, 3, 200)
    digitals = ft.price(model, ft.Digital(strikes, 0.1, "call")).value
    assert digitals.max() <= 1
    assert np.diff(digitals).max() <= 1e-15
    calls = ft.price(model, ft.European(strikes, 0.1, "call")).value
    assert np.all(calls >= 2 - strikes - 1e-15)


def test_every_strike_of_a_basket_lookback_meets_rtol():
    option = ft.Lookback(STRIKES, 1.0, "put", [0.4, 1.0], [0.3, 0.7])
    found = ft.price(ft.BlackScholes([0.3, 0.3], 1.0), option, seed=1)
    truth = [exact.two_date_lookback(0.3, 0.4, 1.0, it, "put")[0] for it in STRIKES]
    assert found.converged.all()
    assert_within_error(found, np.array(truth))


def test_a_barrier_may_be_moot_for_some_of_its_strikes():
    strikes, spots = [0.9, 0.6, 0.7, 1.0], np.array([0.4, 0.6])
    option = ft.Barrier(strikes, 1.0, "put", 2, 0.75, "down-and-in")
    found = ft.price(ft.BlackScholes(SIGMA, 0.4), option, spots, seed=1)
    truth, error = np.transpose(
        [
            exact.pair_barrier(SIGMA, 0.4, spots, 0.5, it, "put", 0.75, "down-and-in", True)
            for it in strikes
        ]
    )
    assert np.all(np.abs(found.value - truth) <= 4.5 * found.stderr + error)


@pytest.mark.parametrize(
    ("terms", "truths"),
    [
        ((1.0, 1.0, "put", 2, 0.75, "down-and-out"), (-0.172056, -0.32906, -0.0146545)),
        ((1.1, 1.0, "call", 2, 0.85, "down-and-in"), (-7.9734e-4, 2.6238e-3, 1.29138e-3)),
    ],
)
def test_greeks_of_a_basket_barrier(terms, truths):
    # Central differences of option_values.pair_barrier, good to 1e-4.
    found = ft.greeks(ft.BlackScholes(SIGMA, 0.4), ft.Barrier(*terms), [0.4, 0.6], seed=1)
    assert found.price.method == "control" and found.delta.rel_error[0] < 0.05
    for greek, truth in zip((found.delta, found.gamma, found.vega), truths, strict=True):
        assert abs(greek.value[0] - truth) < 4.5 * greek.stderr[0]


def test_pathwise_greeks_of_a_wide_basket_add_up():
    # Twenty copies of one asset, and one more that is not held.
    model, weights = ft.BlackScholes([0.3] * 21, 1.0), np.append(np.full(20, 0.05), 0)
    found = ft.greeks(model, ft.European(1.1, 1.0, "call", weights), seed=1)
    d = -np.log(1.1) / 0.3 + 0.15
    assert found.price.method == "conditional"
    assert_within_error(found.delta, weights * stats.norm.cdf(d))
    assert_within_error(found.gamma, weights**2 * stats.norm.pdf(d) / 0.3)
    assert_within_error(found.vega, weights * stats.norm.pdf(d))


def test_a_knock_out_that_no_path_meets_counts_in_the_error():
    times = np.array([0.11, 0.13, 0.15])
    value, _ = exact.barrier(0.28, times, 1.07, 0.15, "call", 0.87, "down-and-out")
    option = ft.Barrier(1.07, 0.15, "call", times, 0.87, "down-and-out", [0.5, 0.5])
    assert_within_error(ft.price(ft.BlackScholes([0.28] * 2, 1.0), option, seed=1), value)


def test_a_rare_parting_of_basket_and_proxy_counts_in_the_error():
    # By quadrature over one asset, with the other in closed form.
    model = ft.BlackScholes([0.2, 0.3], -0.3)
    option = ft.Barrier(100, 1, "call", 1, 180, "up-and-out", [0.01, 1])
    assert_within_error(ft.price(model, option, 100, 0.03, n=2**14, seed=311), 11.4456266)


@pytest.mark.filterwarnings("ignore::fartail.AccuracyWarning")
@pytest.mark.parametrize(
    ("model", "option"),
    [
        (ft.BlackScholes([0.2, 0.2], -1), ft.Barrier([150, 230], 1, "put", 4, 210, "up-and-in")),
        (ft.BlackScholes([0.2, 0.2], -1), ft.Lookback([180, 220], 1, "put", 4)),
        (ft.VarianceGamma([0.2, 0.2], 0.6, 0, -1), ft.Asian([78, 287], 3, "put", 3, [1, 0.5])),
        (ft.BlackScholes([1e-8, 0.2], 0.3), ft.Barrier([80, 200], 1, "put", 3, 90, "down-and-out")),
    ],
)
def test_a_strike_out_of_reach_spoils_no_other(model, option):
    found = ft.price(model, option, 100, n=2**13, seed=1)
    plain = ft.price(model, option, 100, method="plain", n=2**15, seed=2)
    assert found.value[0] == 0
    assert abs(found.value[1] - plain.value[1]) < 4.5 * np.hypot(found.stderr, plain.stderr)[1]


def test_a_fixing_today_next_to_the_barrier_leaves_a_basket_its_greeks():
    today, later = (
        ft.greeks(
            ft.BlackScholes([0.2, 0.3], 0.5),
            ft.Barrier(190, 1, "call", times, 199.99, "down-and-out"),
            100,
            seed=1,
        )
        for times in ([0, 0.5, 1], [0.5, 1])
    )
    assert today.delta.rel_error.max() < 0.01
    assert_within_error(today.gamma, later.gamma.value)


def test_a_proxy_that_pays_in_other_ways_is_no_control():
    sigma, spots = np.array([0.48, 0.32]), np.array([0.65, 0.35])
    terms = spots, 0.79, 1.81, "call", 0.54, "down-and-in"
    value, _ = exact.pair_barrier(sigma, -0.24, *terms, True)
    option = ft.Barrier(1.81, 1, "call", [0.79, 1], 0.54, "down-and-in")
    found = ft.price(ft.BlackScholes(sigma, -0.24), option, spots, rtol=0.03, n=2**20, seed=1)
    assert found.converged
    assert_within_error(found, value)
