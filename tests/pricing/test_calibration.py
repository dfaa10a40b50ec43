import mpmath
import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import fartail as ft

MARKET = {"spot": 100.0, "rate": 0.05, "dividend": 0.02}
STRIKES = np.tile([70, 80, 90, 100, 110, 120, 135.0], 3)
MATURITIES = np.repeat([0.1, 0.5, 2.0], 7)
KINDS = np.where(STRIKES < 100, "put", "call")
MODELS = [
    ft.BlackScholes(0.45),
    ft.VarianceGamma(0.12, 0.17, -0.3),
    ft.NormalInverseGaussian(0.3, 1.2, 0.1),
    ft.Merton(0.15, 0.5, -0.1, 0.2),
    ft.Kou(0.16, 2.0, 0.3, 15.0, 7.0),
    ft.CGMY(0.5, 4.0, 11.0, 0.8),
]
each_model = pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)


def quotes_of(model):
    options = map(ft.European, STRIKES, MATURITIES, KINDS)
    return np.array([ft.price(model, option, **MARKET).value for option in options])


@pytest.mark.parametrize("deviation", [1e-7, 1e-3, 0.3, 6.0])
@pytest.mark.parametrize("distance", [-35, -3, -1e-4, 0, 0.5, 35])
def test_implied_vol_inverts_the_formula_at_any_depth(distance, deviation):
    strike = np.exp(distance * deviation)
    sign = 1 if distance > 0 else -1
    with mpmath.workdps(60):
        d = -mpmath.log(strike) / deviation + mpmath.mpf(deviation) / 2
        price = sign * (mpmath.ncdf(sign * d) - strike * mpmath.ncdf(sign * (d - deviation)))
    found = ft.implied_vol(float(price), strike, 4.0, "call" if sign > 0 else "put")
    assert found == pytest.approx(deviation / 2, rel=1e-11)


def test_implied_vol_broadcasts_keeps_labels_and_warns_at_a_bound():
    prices = pd.Series(quotes_of(MODELS[0]), [f"quote {i}" for i in range(21)])
    found = ft.implied_vol(prices, STRIKES, MATURITIES, KINDS, **MARKET)
    assert found.index.equals(prices.index)
    np.testing.assert_allclose(found, 0.45, rtol=1e-10)
    with pytest.warns(ft.AccuracyWarning, match="hardly determines"):
        assert ft.implied_vol(0.0, 2.0, 1.0, "call") == 0
    with pytest.warns(ft.AccuracyWarning, match="hardly determines"):
        ft.implied_vol(0.5, 0.5, 1.0, "call")


@each_model
def test_exact_quotes_give_back_the_model(model):
    fit = ft.calibrate(type(model), quotes_of(model), STRIKES, MATURITIES, KINDS, **MARKET)
    assert fit.converged
    assert fit.rmse < 1e-6
    np.testing.assert_allclose(fit.model.cumulant([-2, 3]), model.cumulant([-2, 3]), rtol=1e-5)


@each_model
def test_noisy_quotes_are_fitted_at_least_as_well_as_by_the_truth(model):
    exact = quotes_of(model)
    noisy = np.maximum(exact + np.random.default_rng(1).normal(0, 0.05, exact.size), 0)
    fit = ft.calibrate(type(model), noisy, STRIKES, MATURITIES, KINDS, **MARKET)
    assert fit.converged
    assert fit.rmse <= np.sqrt(np.mean((noisy - exact) ** 2))
    assert fit.rmse == pytest.approx(np.sqrt(np.mean((quotes_of(fit.model) - noisy) ** 2)))


def test_quotes_that_no_model_can_fit_are_reported():
    nonsense = np.random.default_rng(1).uniform(0, 60, STRIKES.size)
    with pytest.warns(ft.AccuracyWarning, match="comes near the prices"):
        assert not ft.calibrate(
            ft.VarianceGamma, nonsense, STRIKES, MATURITIES, KINDS, **MARKET
        ).converged


@each_model
def test_a_start_on_the_answer_stays_there(model):
    quotes = quotes_of(model)
    fit = ft.calibrate(type(model), quotes, STRIKES, MATURITIES, KINDS, **MARKET, start=model)
    assert fit.converged and fit.rmse < 1e-8


@pytest.mark.parametrize("truth", [(0.03, 4.0, -0.2, 0.01), (0.1, 100.0, -0.03, 0.02)])
def test_merton_is_found_on_a_lattice_of_jumps_and_among_many(truth):
    start = ft.Merton(*np.multiply(truth, [1.02, 0.99, 1.005, 1.1]))
    quotes = quotes_of(ft.Merton(*truth))
    fit = ft.calibrate(ft.Merton, quotes, STRIKES, MATURITIES, KINDS, **MARKET, start=start)
    np.testing.assert_allclose(quotes_of(fit.model), quotes, atol=1e-6)


def test_a_start_may_lie_on_the_edge_of_the_range():
    quotes, start = quotes_of(MODELS[3]), ft.Merton(0.2, 0.5, -0.1, 0.0)
    fit = ft.calibrate(ft.Merton, quotes, STRIKES, MATURITIES, KINDS, **MARKET, start=start)
    assert fit.rmse < np.std(quotes - quotes_of(start))


def test_weights_and_a_market_for_each_quote_match_scipys_least_squares():
    rng = np.random.default_rng(3)
    market = {"spot": rng.uniform(99, 101, 21), "rate": 0.02 * MATURITIES, "dividend": 0.01}
    terms, weights = (STRIKES, MATURITIES, KINDS), rng.uniform(0, 3, 21)
    quotes = ft.black_scholes(rng.uniform(0.2, 0.3, 21), *terms, **market)
    best = optimize.least_squares(
        lambda x: weights * (ft.black_scholes(x[0], *terms, **market) - quotes), [0.2], xtol=1e-12
    )
    fit = ft.calibrate(ft.BlackScholes, quotes, *terms, **market, weights=weights)
    assert fit.model.sigma == pytest.approx(best.x[0], rel=1e-5)
    errors = ft.black_scholes(fit.model.sigma, *terms, **market) - quotes
    assert fit.rmse == pytest.approx(np.sqrt(np.mean(errors**2)))


def test_vega_weights_leave_out_quotes_without_a_volatility():
    quotes = quotes_of(MODELS[2])
    quotes[0] = 0.0
    with pytest.warns(ft.AccuracyWarning, match="left out 1 of 21"):
        fit = ft.calibrate(
            type(MODELS[2]), quotes, STRIKES, MATURITIES, KINDS, **MARKET, weights="vega"
        )
    assert fit.model.nu == pytest.approx(1.2, rel=1e-6)
