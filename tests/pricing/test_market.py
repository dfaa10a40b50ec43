"""Curves and cash dividends, against QuantLib and against trades that are the same."""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import fartail as ft
from support import assert_agree

TODAY, YEAR = ql.Date(2, 1, 2025), ql.Actual360()
ZERO = ft.Curve([0.25, 1.0, 2.0], [0.01, 0.035, 0.05])
YIELDS = ft.Curve([0.5, 1.5], [0.03, 0.01])
CASH = ft.Dividends([0.25, 0.75], [2.0, 3.0])
MARKET = {"spot": 100.0, "rate": ZERO, "dividend": YIELDS, "cash_dividends": CASH}
NIG = ft.NormalInverseGaussian(0.22, 0.3, -0.12)


def dates(times):
    return [TODAY + round(360 * it) for it in times]


def handle(curve):
    discounts = [1.0, *np.exp(-curve.rates * curve.times)]
    built = ql.DiscountCurve(dates([0, *curve.times]), discounts, YEAR)
    built.enableExtrapolation()
    return ql.YieldTermStructureHandle(built)


@pytest.mark.parametrize("maturity", [0.75, 1.25, 4.0])
def test_a_european_is_quantlibs_and_gives_its_volatility_back(maturity):
    ql.Settings.instance().evaluationDate = TODAY
    volatility = ql.BlackVolTermStructureHandle(
        ql.BlackConstantVol(TODAY, ql.NullCalendar(), 0.25, YEAR)
    )
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(100)), handle(YIELDS), handle(ZERO), volatility
    )
    peer = ql.VanillaOption(
        ql.PlainVanillaPayoff(ql.Option.Put, 90), ql.EuropeanExercise(*dates([maturity]))
    )
    cash = ql.DividendVector(dates(CASH.times), list(CASH.amounts))
    peer.setPricingEngine(ql.AnalyticDividendEuropeanEngine(process, cash))
    terms = 90, maturity, "put"
    assert ft.price(ft.BlackScholes(0.25), ft.European(*terms), **MARKET).value == pytest.approx(
        peer.NPV(), rel=1e-12
    )
    assert ft.black_scholes(0.25, *terms, **MARKET) == pytest.approx(peer.NPV(), rel=1e-12)
    assert ft.implied_vol(peer.NPV(), *terms, **MARKET) == pytest.approx(0.25, rel=1e-11)


def test_calibration_recovers_a_model_with_dividends_after_some_maturities():
    terms = np.array([80, 95, 105, 120.0]), np.array([[0.1], [0.5], [2]]), "call"
    quotes = ft.price(NIG, ft.European(*terms), **MARKET).value
    fit = ft.calibrate(ft.NormalInverseGaussian, quotes, *terms, **MARKET)
    assert (fit.model.sigma, fit.model.nu) == pytest.approx((0.22, 0.3), rel=1e-6)


def test_a_function_sees_prices_with_their_escrow():
    mean = ft.Payoff(lambda S: np.maximum(100 - S[:, :, 0].mean(axis=1), 0), 1.0, [0, 0.25, 0.5, 1])
    found = ft.price(NIG, mean, **MARKET, rtol=3e-3, seed=1)
    assert_agree(found, ft.price(NIG, ft.Asian(100, 1.0, "put", mean.fixings), **MARKET))


@pytest.mark.parametrize("knock", ["down-and-out", "down-and-in"])
def test_a_sharp_daily_barrier_follows_a_dividend(knock):
    model = ft.VarianceGamma(0.2, 0.25, -0.15)
    option = ft.Barrier([90, 105], 1.0, "call", 126, 88, knock, rebate=1.5)
    found = ft.price(model, option, **MARKET)
    assert found.method == "recursion"
    assert_agree(found, ft.price(model, option, **MARKET, method="plain", n=2**18, seed=1))


def test_labels_match_curves_and_dividends_to_assets():
    model = ft.BlackScholes(pd.Series({"a": 0.2, "b": 0.3}), 0.5)
    option, spot = ft.European(150, 1, "put"), [100, 50]
    named = ft.price(
        model,
        option,
        spot,
        ZERO,
        {"b": 0.02, "a": YIELDS},
        cash_dividends=pd.Series({"b": CASH, "a": None}),
    )
    listed = ft.price(model, option, spot, ZERO, [YIELDS, 0.02], cash_dividends=[None, CASH])
    assert named.value == listed.value


def test_the_tilt_aims_at_the_strike_less_the_escrow():
    model, cash = ft.BlackScholes(0.2), ft.Dividends([2.0], [10.0])
    found = ft.optimal_tilt(model, ft.European(40, 1, "put"), 100, cash_dividends=cash)
    assert found == pytest.approx(ft.optimal_tilt(model, ft.European(30, 1, "put"), 90))


def test_a_strike_below_the_escrow_has_no_volatility():
    terms = [0.5, 5.0], [2.5, 100], 0.5, "put"
    with pytest.raises(ValueError, match=r"row 0, strike must exceed.*cash_dividends"):
        ft.implied_vol(*terms, **MARKET)
    assert np.isnan(ft.implied_vol(*terms, **MARKET, errors="coerce")).tolist() == [True, False]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: ft.Curve([2, 1], [0.01, 0.02]), "times"),
        (lambda: ft.Curve([0, 1], [0.01, 0.02]), "times"),
        (lambda: ft.Curve([], []), "times"),
        (lambda: ft.Curve([1, 2], [0.01]), "rates has 1 values"),
        (lambda: ft.Curve.from_discounts([0, 1], [0.99, 0.98]), "discounts must be 1"),
        (lambda: ft.Curve.from_discounts([1], [0.0]), "discounts"),
        (lambda: ft.Dividends([0.5], [-1]), "amounts"),
        (lambda: ft.price(NIG, ft.European(4, 0.1, "call"), 4.5, cash_dividends=CASH), "cash_div"),
        (lambda: ft.price(NIG, ft.European(1, 1, "call"), rate=[ZERO, ZERO]), "rate must be one"),
        (lambda: ft.price(NIG, ft.European(1, 1, "call"), cash_dividends=[CASH] * 2), "2 entries"),
    ],
)
def test_bad_terms_are_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()
