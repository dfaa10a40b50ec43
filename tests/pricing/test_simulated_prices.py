"""The "plain" and "esscher" routes."""

import mpmath
import numpy as np
import pandas as pd
import pytest

import fartail as ft
from support import assert_agree, assert_log_within_error, assert_within_error, random_correlation

VG = ft.VarianceGamma(0.2, 1.0, -0.2)


def black_scholes_log_price(strike, variance, kind):
    with mpmath.workdps(60):
        sign, root = (1 if kind == "call" else -1), mpmath.sqrt(variance)
        d = -mpmath.log(strike) / root + root / 2
        value = mpmath.ncdf(sign * d) - strike * mpmath.ncdf(sign * (d - root))
        return float(mpmath.log(sign * value))


def random_model(rng, assets):
    sigma, theta = rng.uniform(0.1, 0.4, assets), rng.uniform(-0.3, 0.05, assets)
    corr = random_correlation(rng, assets)
    family = rng.integers(3)
    if family == 0:
        return ft.BlackScholes(sigma, corr)
    clocked = ft.VarianceGamma if family == 1 else ft.NormalInverseGaussian
    return clocked(sigma, rng.uniform(0.02, 0.5), theta, corr)


@pytest.mark.parametrize("kind", ["put", "call"])
@pytest.mark.parametrize("maturity", [1e-4, 1.0, 30.0])
@pytest.mark.parametrize("strike", [1e-200, 0.3, 1.0, 1.01, 5.0, 1e200])
def test_black_scholes_at_any_depth(strike, maturity, kind):
    option = ft.European(strike, maturity, kind)
    estimate = ft.price(ft.BlackScholes(0.4), option, method="esscher", rtol=0.02, seed=1)
    assert_log_within_error(estimate, black_scholes_log_price(strike, 0.16 * maturity, kind))


@pytest.mark.parametrize("seed", range(30))
def test_routes_agree_and_parity_holds(seed):
    rng = np.random.default_rng(seed)
    assets, maturity = rng.integers(1, 5), np.exp(rng.uniform(np.log(0.02), np.log(3)))
    model = random_model(rng, assets)
    times = np.sort(rng.uniform(0, maturity, rng.integers(1, 8)))
    times = np.append(0.0, times) if rng.random() < 0.3 else times
    weights, spot = rng.uniform(0.1, 2, assets), rng.uniform(50, 150, assets)
    market = {"spot": spot, "rate": 0.04, "dividend": rng.uniform(0, 0.05, assets)}
    forward = np.mean(np.exp(np.outer(times, 0.04 - market["dividend"])) @ (weights * spot))
    strike = forward * np.exp(rng.uniform(-0.1, 0.1) * np.sqrt(times.mean()))

    def price(kind, method, seed):
        option = ft.Asian(strike, maturity, kind, times, weights)
        return ft.price(model, option, **market, method=method, n=60_000, seed=seed)

    put, call = price("put", "esscher", 1), price("call", "esscher", 2)
    assert_agree(put, price("put", "plain", 3))
    assert_agree(call, price("call", "plain", 4))
    parity = np.exp(-0.04 * maturity) * (forward - strike)
    assert abs(call.value - put.value - parity) < 4.5 * np.hypot(call.stderr, put.stderr)


def test_a_call_that_any_of_three_assets_may_carry():
    model, call = ft.BlackScholes([0.4] * 3), ft.European(12.0, 1.0, "call")
    estimate = ft.price(model, call, method="esscher", rtol=0.003, seed=1)
    assert_within_error(estimate, 5.1856304198436e-09)  # quadrature
    assert estimate.variance_ratio > 1e7


def test_a_far_asian_call_matches_the_backward_recursion():
    model = ft.NormalInverseGaussian.from_alpha_beta(15.0, -5.0, 0.5)
    call = ft.Asian(140.0, 1.5, "call", [0.0, 0.1, 0.15, 0.5, 0.9, 1.25])
    estimate = ft.price(model, call, 100, 0.05, 0.02, method="esscher", rtol=0.003, seed=1)
    assert_within_error(estimate, 0.0028195781064697)


def test_infinite_variance_is_reported_by_plain_and_cured_by_esscher():
    model, call = ft.VarianceGamma(0.6, 1.0, 0.2), ft.Asian(1.0, 1.0, "call", 4)
    assert model.cumulant(2.0) == np.inf
    with pytest.warns(ft.AccuracyWarning, match="variance is infinite"):
        assert not ft.price(model, call, method="plain", n=100_000, seed=1).converged
    put = ft.price(model, ft.Asian(1.0, 1.0, "put", 4), method="plain", seed=1)
    assert_agree(ft.price(model, call, method="esscher", seed=2), put)


def test_the_variance_ratio_is_that_of_two_separate_runs():
    option = ft.Asian(0.7, 2.0, "put", 10)
    plain, tilted = (
        ft.price(VG, option, rate=0.2, dividend=0.2, method=method, n=500_000, seed=1)
        for method in ("plain", "esscher")
    )
    assert tilted.variance_ratio == pytest.approx((plain.stderr / tilted.stderr) ** 2, rel=0.05)
    assert plain.variance_ratio == 1


@pytest.mark.parametrize("method", ["auto", "plain", "esscher"])
def test_prices_that_the_first_fixing_settles_are_exact(method):
    def price(strike, kind, fixings):
        return ft.price(VG, ft.Asian(strike, 2, kind, fixings), 100, 0.05, method=method)

    only_today = price([90, 130], "put", [0.0])
    assert only_today.value == pytest.approx([0, 30 * np.exp(-0.1)])
    assert not only_today.stderr.any()
    assert price(90, "call", [0.0]).value == pytest.approx(10 * np.exp(-0.1))
    certain = price(40, "call", [0.0, 1.0])
    assert certain.value == pytest.approx((10 + 50 * np.exp(0.05)) * np.exp(-0.1))
    assert (certain.n, certain.method, certain.converged) == (0, "exact", True)


def test_an_asset_of_weight_zero_drops_out():
    pair = ft.VarianceGamma([0.5, 0.2], 1.0, [0.1, -0.2], corr=0.7)
    for kind, strike in (("put", 0.6), ("call", 1.4)):
        held = ft.price(pair, ft.Asian(strike, 1, kind, 6, [0, 1]), method="esscher", seed=1)
        assert_agree(held, ft.price(VG, ft.Asian(strike, 1, kind, 6), method="esscher", seed=2))


@pytest.mark.parametrize("method", ["plain", "esscher"])
def test_an_array_of_strikes_keeps_its_shape_and_matches_single_calls(method):
    def price(strike):
        return ft.price(VG, ft.European(strike, 1, "put"), method=method, n=5000, seed=1)

    strikes = np.linspace(0.8, 1.3, 12, dtype=np.float32).reshape(3, 4)[:, ::2]
    together = price(strikes)
    assert together.value.shape == together.n.shape == together.ci()[0].shape == (3, 2)
    assert_within_error(price(strikes[2, 1]), together.value[2, 1], sigmas=6)
    assert price([]).value.shape == (0,)
    many = np.linspace(0.9, 1.1, 1500)
    assert_within_error(price(1.1), price(many).value[-1], sigmas=6)


def test_labels_align_the_assets_and_come_back_on_results():
    names, shuffled = ["a", "b", "c"], ["c", "a", "b"]
    corr = random_correlation(np.random.default_rng(0), 3)
    sigma, theta, weights, spot = [0.1, 0.2, 0.3], [0, -0.1, -0.2], [1, 2, 3], [3, 2, 1.5]

    def labelled(values):
        return pd.Series(values, names)[shuffled]

    frame = pd.DataFrame(corr, names, names).loc[shuffled, names[::-1]]
    model = ft.VarianceGamma(pd.Series(sigma, names), 0.3, labelled(theta), frame)
    option = ft.European(pd.Series({"low": 10.0, "high": 12.0}), 1, "put", labelled(weights))
    estimate = ft.price(model, option, labelled(spot), seed=1)
    bare_model = ft.VarianceGamma(sigma, 0.3, theta, corr)
    bare = ft.price(bare_model, ft.European([10, 12], 1, "put", weights), spot, seed=1)
    assert estimate.value.to_dict() == {"low": bare.value[0], "high": bare.value[1]}
    assert list(estimate.ci()[0].index) == ["low", "high"]
    assert model.cumulant(labelled(weights)) == bare_model.cumulant(weights)
    with pytest.raises(ValueError, match=r"spot has other labels.*'z'"):
        ft.price(model, option, pd.Series(spot, ["a", "b", "z"]))
