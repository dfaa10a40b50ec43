"""Whole tables of options in one call."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import mpmath
import numpy as np
import pandas as pd
import pytest

import fartail as ft
from hard_problems import option_values as exact

VG = ft.VarianceGamma(0.2, 0.5, -0.2)


def formula(sigma, strike, maturity, sign, spot, rate, dividend):
    with mpmath.workdps(80):
        sigma, strike, t, spot = map(mpmath.mpf, (sigma, strike, maturity, spot))
        asset, cash = spot * mpmath.exp(-dividend * t), strike * mpmath.exp(-rate * t)
        s = sigma * mpmath.sqrt(t)
        d = mpmath.log(asset / cash) / s + s / 2
        return sign * (asset * mpmath.ncdf(sign * d) - cash * mpmath.ncdf(sign * (d - s)))


def random_rows(count, seed):
    """Deviations from 1e-4 to 10, and strikes up to 35 of them from the forward."""
    rng = np.random.default_rng(seed)
    maturity, deviation = 10 ** rng.uniform(-3, 1.5, count), 10 ** rng.uniform(-4, 1, count)
    spot, rate, dividend = 10 ** rng.uniform(-2, 4, count), *rng.uniform(-0.02, 0.1, (2, count))
    depth = rng.choice([-1, 1], count) * 10 ** rng.uniform(-3, np.log10(30), count)
    strike = spot * np.exp((rate - dividend) * maturity + depth * deviation)
    sigma, sign = deviation / np.sqrt(maturity), rng.choice([-1, 1], count)
    return (sigma, strike, maturity, sign, spot, rate, dividend), depth, deviation


def test_the_formula_keeps_its_relative_accuracy():
    rows, depth, deviation = random_rows(600, 1)
    truth = np.array([float(formula(*map(float, it))) for it in zip(*rows, strict=True)])
    found = ft.black_scholes(*rows[:3], np.where(rows[3] > 0, "C", "put"), *rows[4:])
    # The rounding of the strike alone moves the price by this much.
    allowed = 3e-13 + 2e-15 * (np.abs(depth) + 2) * (np.abs(depth) + deviation + 1 / deviation)
    assert np.all(np.abs(found / truth - 1) < allowed)


@pytest.mark.parametrize("digital", [False, True])
def test_a_price_in_closed_form_holds_its_bound(digital):
    rows, *_ = random_rows(200, 2)
    for sigma, strike, maturity, sign, *market in zip(*(it.tolist() for it in rows), strict=True):
        option = (ft.Digital if digital else ft.European)(strike, maturity, "pc"[sign > 0])
        found = ft.price(ft.BlackScholes(sigma), option, *market)
        with mpmath.workdps(80):
            truth = formula(sigma, strike, maturity, sign, *market)
            if digital:
                step = mpmath.mpf(strike) * 1e-30
                truth = (
                    (truth - formula(sigma, strike + step, maturity, sign, *market)) / step * sign
                )
            assert abs(found.value / truth - 1) <= found.rel_error < 1e-8


def test_implied_vol_inverts_a_whole_table():
    (sigma, strike, maturity, _, *market), depth, deviation = random_rows(20_000, 3)
    kinds = np.where(depth > 0, "call", "put")
    prices = ft.black_scholes(sigma, strike, maturity, kinds, *market)
    found = ft.implied_vol(prices, strike, maturity, kinds, *market)
    assert np.all(np.abs(found / sigma - 1) < 1e-12 + 1e-15 * np.exp(deviation**2 / 8))
    assert found[7] == ft.implied_vol(*(it[7] for it in (prices, strike, maturity, kinds, *market)))


def test_a_huge_sigma_gives_the_upper_bound_and_a_bad_one_is_found_in_any_block():
    assert ft.black_scholes([1e3, 1e9, 1e200, 1e308], 90, 100, "c", 100).tolist() == [100] * 4
    for bad in (-1e-300, np.inf, np.nan):
        sigma = np.where(np.arange(1000) == 600, bad, 0.2)
        with pytest.raises(ValueError, match="in row 600, sigma must"):
            ft.black_scholes(sigma, 90, 1, "c", 100)


def test_a_row_has_the_same_bits_wherever_it_stands():
    rows, *_ = random_rows(555, 4)
    found = ft.black_scholes(*rows[:3], "put", *rows[4:])
    alone = [ft.black_scholes(*it[:3], "put", *it[4:]) for it in zip(*rows, strict=True)]
    assert found.tolist() == alone


def test_no_volatility_or_no_time_leaves_the_payoff():
    assert ft.black_scholes([0, 0.2], [[90], [100]], [1, 0], "c", 100).tolist() == [
        [10, 10],
        [0, 0],
    ]
    digital = ft.price(VG, ft.Digital([90, 100, 110], 0, [["call"], ["put"]]), 100)
    assert digital.value.tolist() == [[1, 0, 0], [0, 0, 1]] and digital.method == "exact"
    expiring = ft.greeks(VG, ft.European([99.99, 110], 0, "call"), 100)
    np.testing.assert_allclose(expiring.delta.value, [1, 0], atol=1e-6)
    with pytest.warns(ft.AccuracyWarning, match="no derivative"):
        ft.greeks(VG, ft.European(100, 0, "call"), 100)


def test_a_chain_as_downloaded_goes_through_in_one_call():
    chain = pd.DataFrame(
        {
            "price": pd.array([7.965567455405797, None, 3, 150, 0, 8, 8], dtype="Float64"),
            "strike": [100, 100, 100, 100, 200, np.nan, 100],
            "maturity": [1, 1, -0.01, 1, 1, 1, 1],
            "kind": ["C", "Put", "c", "CALL", "Call", "p", None],
        },
        index=list("abcdefg"),
    )
    with pytest.warns(ft.AccuracyWarning, match="1 of 7.*in row 'e'"):
        found = ft.implied_vol(**chain, spot=100, errors="coerce")
    np.testing.assert_allclose(found, [0.2, np.nan, np.nan, np.nan, 0, np.nan, np.nan])
    assert found.index.equals(chain.index)
    with pytest.raises(ValueError, match=r"in row 'b', price must be.*errors='coerce'"):
        ft.implied_vol(**chain, spot=100)
    masked = np.ma.array(["c", "p"], mask=[0, 1])
    assert np.isnan(ft.implied_vol(0.1, 1, 1, masked, errors="coerce")).tolist() == [False, True]
    for kinds in (["P", ""], np.array(["P", ""])):
        assert np.isnan(ft.implied_vol(0.1, 1, 1, kinds, errors="coerce")).tolist() == [False, True]


@pytest.mark.parametrize("clock", ["gamma", "inverse Gaussian"])
@pytest.mark.parametrize("maturity", [0.02, 1.0])
@pytest.mark.parametrize("digital", [False, True])
def test_strikes_that_share_contours_keep_their_wings(clock, maturity, digital):
    model = (ft.VarianceGamma if clock == "gamma" else ft.NormalInverseGaussian)(0.2, 0.3, -0.15)
    strikes = np.random.default_rng(1).permutation(np.exp(np.linspace(-3, 2, 700)))
    found = ft.price(model, (ft.Digital if digital else ft.European)(strikes, maturity, "call"))
    assert found.rel_error.max() <= 1e-9
    for i in range(0, 700, 23):
        pair = np.full(2, 0.2), np.full(2, -0.15), 0.0, [1, 0]
        value, error = exact.pair(clock, 0.3, *pair, strikes[i], maturity, "call", digital)
        assert abs(found.value[i] - value) <= found.stderr[i] + error


def test_terms_and_markets_broadcast():
    strikes, maturities, kinds = [[90], [105]], [0.0, 0.5, 0.5], ["put", "C", "p"]
    spots, rates = [[[95]], [[100]]], [0.01, 0.02, 0.01]
    option = ft.European(strikes, maturities, kinds)
    table = ft.greeks(VG, option, spots, rates, 0.03)
    assert table.price.value.shape == (2, 2, 3)
    np.testing.assert_allclose(ft.price(VG, option, spots, rates, 0.03).value, table.price.value)
    for s, k, t in np.ndindex(2, 2, 3):
        single = ft.European(strikes[k][0], maturities[t], kinds[t])
        alone = ft.greeks(VG, single, spots[s][0][0], rates[t], 0.03)
        assert table.price.value[s, k, t] == alone.price.value
        assert table.delta.value[s, k, t] == alone.delta.value


def test_labels_match_a_tables_columns():
    strikes = pd.Series([90.0, 110.0], ["a", "b"])
    option = ft.European(strikes, pd.Series({"b": 2, "a": 1}), pd.Series({"b": "C", "a": "P"}))
    found = ft.price(ft.BlackScholes(0.2), option, spot=pd.Series({"b": 101, "a": 99}))
    expected = ft.black_scholes(0.2, strikes, [1, 2], ["p", "c"], [99, 101])
    pd.testing.assert_series_equal(found.value, expected)
    assert pickle.loads(pickle.dumps(option)) == option
    assert option != ft.European(strikes, option.maturity, pd.Series({"b": "C", "a": "C"}))


def test_one_assets_spot_may_still_be_a_list_of_one():
    put = ft.European(1, 1, "put")
    assert ft.price(VG, put, [1.1], dividend=[0.01], seed=1) == ft.price(
        VG, put, 1.1, 0, 0.01, seed=1
    )


def test_a_list_gives_what_each_contract_gives_alone():
    model, keywords = ft.BlackScholes([0.2, 0.3], 0.5), {"rtol": 0.01, "seed": 1, "spot": [1, 2]}
    book = [
        ft.European(3, 1, "put"),
        ft.Lookback(3.5, 1, "call", 4),
        ft.Barrier(3, 0.5, "put", 3, 2.5, "down-and-in"),
        ft.Payoff(spread, 1),
    ]
    with ThreadPoolExecutor(2) as pool:
        found = ft.price(model, book, **keywords, executor=pool)
    assert found.value.tolist() == [ft.price(model, it, **keywords).value for it in book]
    assert ft.greeks(model, book[:2], **keywords).delta.value.shape == (2, 2)
    assert ft.price(model, [], **keywords).value.shape == (0,)


def spread(prices):
    return np.maximum(prices[:, -1, 1] - prices[:, -1, 0], 0)


def test_a_ladder_of_spots_serves_any_contract():
    asian, spots = ft.Asian(1, 1, "put", 4), [1.1, 0.9, 1.1]
    assert ft.price(VG, asian, spots).value.tolist() == [
        ft.price(VG, asian, it).value for it in spots
    ]


def test_a_stack_of_matrices_broadcasts_with_the_bounds():
    rho = np.array([-0.9, 0.0, 0.6])
    stack = np.eye(2) + rho[:, None, None] * (1 - np.eye(2))
    found = ft.gaussian.probability(stack, lower=[[[0, 0]], [[0, -np.inf]]])
    np.testing.assert_allclose(found.value, [0.25 + np.arcsin(rho) / 2 / np.pi, [0.5] * 3])
    with pytest.raises(ValueError, match="in matrix 1 of the stack"):
        ft.gaussian.probability([np.eye(2), [[1, 2], [2, 1]]], 0)
