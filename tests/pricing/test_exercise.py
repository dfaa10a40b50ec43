"""Bermudan and American options, against quadrature, a Markov chain and closed forms."""

import pickle

import numpy as np
import pytest

import fartail as ft
from hard_problems import exercise_values as exact

MODELS = [
    ("BlackScholes", 0.25),
    ("VarianceGamma", 0.2, 0.3, -0.15),
    ("NormalInverseGaussian", 0.2, 0.3, -0.15),
    ("Merton", 0.15, 0.5, -0.1, 0.15),
    ("Kou", 0.16, 1.0, 0.4, 10.0, 5.0),
    ("CGMY", 0.5, 5.0, 10.0, 0.7),
]
PILLARS, RATES, EX_DATES, AMOUNTS = [0.4, 2.0], [0.03, 0.06], [0.25, 0.75, 1.25], [0.02] * 3
MARKET = exact.Market(np.array(RATES), 0.01, PILLARS, EX_DATES, AMOUNTS)
KEYWORDS = {
    "rate": ft.Curve(PILLARS, RATES),
    "dividend": 0.01,
    "cash_dividends": ft.Dividends(EX_DATES, AMOUNTS),
}
LOGNORMAL, GAMMA = ft.BlackScholes(0.25), ft.VarianceGamma(0.2, 0.3, -0.15)
# The first goes by the boundary's equation, and the second by the grid.
FLAT_RATES = [0.06, ft.Curve([0.5, 1.0], [0.06, 0.06])]


def assert_within(found, value, error=0.0):
    assert np.all(found.converged)
    assert np.all(np.abs(found.value - value) <= found.stderr + error), (found, value, error)


@pytest.mark.parametrize("kind", ["put", "call"])
@pytest.mark.parametrize("terms", MODELS, ids=lambda it: it[0])
def test_every_model_on_a_curve_with_dividends(terms, kind):
    model, measure = getattr(ft, terms[0])(*terms[1:]), exact.levy_measure(*terms)
    times = np.array([0.1, 0.25, 0.7, 1.0])
    bermudan = ft.price(model, ft.Bermudan(1.02, 1.0, kind, times[:-1]), rtol=1e-6, **KEYWORDS)
    assert_within(bermudan, *exact.lattice_bermudan(measure, MARKET, 1.02, times, kind))
    american = ft.price(model, ft.American(1.02, 1.0, kind), rtol=1e-4, **KEYWORDS)
    assert_within(american, *exact.lattice_american(measure, MARKET, 1.02, 1.0, kind))


@pytest.mark.parametrize(("kind", "strike"), [("put", 0.08), ("call", 40.0), ("call", 0.03)])
def test_far_strikes_and_one_below_the_escrow(kind, strike):
    times = np.array([0.2, 0.7, 1.0])
    found = ft.price(LOGNORMAL, ft.Bermudan(strike, 1.0, kind, times), rtol=1e-7, **KEYWORDS)
    value = exact.lognormal_bermudan(0.25, MARKET, strike, times, kind, 16)
    assert_within(found, value, 1e-10 * value)


@pytest.mark.parametrize("rate", FLAT_RATES)
def test_strikes_from_exercise_to_the_far_tail(rate):
    put, strikes = exact.LognormalAmerican(0.25, 0.06, 0.02, 1.0, 48), np.array([2, 1.3, 1, 0.01])
    values = np.array([it * put(1 / it) for it in strikes])
    found = ft.price(LOGNORMAL, ft.American(strikes, 1.0, "put"), 1.0, rate, 0.02, rtol=1e-5)
    assert values[-1] < 1e-70
    assert_within(found, values, 1e-7 * values)


@pytest.mark.parametrize("rate", FLAT_RATES)
@pytest.mark.parametrize("ratio", [1.02, 1.4])
def test_greeks_outside_the_boundary(rate, ratio):
    low, put, high = (exact.LognormalAmerican(0.25 + h, 0.06, 0, 1, 48) for h in (-1e-4, 0, 1e-4))
    spot, h = ratio * put.boundary, 2e-4
    found = ft.greeks(LOGNORMAL, ft.American(1.0, 1.0, "put"), spot, rate)
    assert_within(found.delta, (put(spot + h) - put(spot - h)) / (2 * h), 1e-6)
    assert_within(found.gamma, (put(spot + h) + put(spot - h) - 2 * put(spot)) / h**2, 1e-4)
    assert_within(found.vega, (high(spot) - low(spot)) / 2e-4, 1e-6)
    assert max(found.delta.rel_error, found.gamma.rel_error, found.vega.rel_error) < 0.03


@pytest.mark.parametrize("model", [LOGNORMAL, GAMMA])
@pytest.mark.parametrize("option", [ft.American(100, 1, "put"), ft.Bermudan(100, 1, "put", [0, 1])])
def test_exercise_today(model, option):
    found = ft.greeks(model, option, 55.0, 0.08)
    values = [it.value for it in (found.price, found.delta, found.gamma, found.vega)]
    assert values == pytest.approx([45, -1, 0, 0], rel=1e-13, abs=0)


def test_today_counts_only_if_listed():
    assert ft.price(LOGNORMAL, ft.Bermudan(100, 1, "put", 2), 55.0, 0.08).value < 42


def test_two_boundaries():
    market, measure = exact.Market(-0.02, -0.04), exact.levy_measure("BlackScholes", 0.1)
    for strike in (1.1, 1.5, 2.2):
        option = ft.American(strike, 3.0, "put")
        found = ft.price(ft.BlackScholes(0.1), option, 1.0, -0.02, -0.04, rtol=1e-5)
        assert_within(found, *exact.lattice_american(measure, market, strike, 3.0, "put"))


@pytest.mark.parametrize(("kind", "rate"), [("call", 0.04), ("put", 0.0), ("put", -0.01)])
def test_no_early_exercise_is_the_european(kind, rate):
    european = ft.price(GAMMA, ft.European([0.9, 1.1], 1.5, kind), rate=rate)
    for option in (ft.American([0.9, 1.1], 1.5, kind), ft.Bermudan([0.9, 1.1], 1.5, kind, [0, 1])):
        found = ft.price(GAMMA, option, rate=rate)
        assert found.method == "fourier"
        assert found.value == pytest.approx(european.value, rel=1e-9)


def test_a_call_takes_the_dividend_of_its_last_day():
    found = ft.price(GAMMA, ft.American(1, 1, "call"), cash_dividends=ft.Dividends([1], [0.1]))
    assert found.value == pytest.approx(ft.price(GAMMA, ft.European(0.9, 1, "call"), 0.9).value)


def test_values_that_need_no_model():
    assert ft.price(GAMMA, ft.American([0.9, 1.5], 0.0, "put")).value == pytest.approx([0, 0.5])
    late = {"cash_dividends": ft.Dividends([2.0], [0.3])}
    assert ft.price(GAMMA, ft.American(0.2, 1.0, "put"), **late).value == 0
    assert ft.price(GAMMA, ft.American(0.2, 1.0, "call"), **late).value == pytest.approx(0.8)


def test_a_table_and_pickles():
    table = ft.American([1.0, 1.1], [0.5, 1.0], ["put", "call"])
    alone = ft.price(LOGNORMAL, ft.American(1.1, 1.0, "call"), 1.0, 0.03, 0.05)
    assert ft.price(LOGNORMAL, table, 1.0, 0.03, 0.05).value[1] == alone.value
    for option in (table, ft.Bermudan(1.0, 1.0, "put", [0.5])):
        assert pickle.loads(pickle.dumps(option)) == option


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("strike", lambda: ft.American(0.0, 1.0, "put")),
        ("maturity", lambda: ft.American(1.0, -1.0, "put")),
        ("fixings", lambda: ft.Bermudan(1.0, 1.0, "put", [0.5, 1.5])),
        ("fixings", lambda: ft.Bermudan(1.0, 1.0, "put", 10_001)),
        ("model", lambda: ft.price(ft.BlackScholes([0.2, 0.3]), ft.American(1.0, 1.0, "put"))),
        ("method", lambda: ft.price(GAMMA, ft.American(1, 1, "put"), rate=0.1, method="plain")),
    ],
)
def test_bad_terms_are_named(name, call):
    with pytest.raises(ValueError, match=name):
        call()
