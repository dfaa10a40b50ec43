"""The recursion on sharp peaks, heavy tails, rare passages and strips, against exact identities."""

import math

import numpy as np
import pytest
from scipy import special

import fartail as ft

RATE = 0.03
VG = ft.VarianceGamma(0.2, 0.3, -0.15)
NIG = ft.NormalInverseGaussian(0.2, 0.3, -0.15)
INDEX_CGMY = ft.CGMY(0.0244, 0.0765, 7.5515, 1.2945)
SHARP = [
    (VG, 1.0, 252),
    (ft.VarianceGamma(0.15, 0.13, -0.25), 0.72, 126),
    (NIG, 3 / 365, 3),
    (INDEX_CGMY, 1 / 252, 8),
    (ft.CGMY(1, 5, 8, 0.5), 1 / 252, 8),
]


def assert_holds(found, truth, rtol=1e-3):
    assert np.all(np.asarray(found.method) == "recursion")
    assert np.all(found.rel_error <= rtol)
    assert np.all(np.abs(found.value / truth - 1) <= found.rel_error + 1e-8)


def at_the_money(model, contract, kind, maturity, steps):
    """Undiscounted prices at each date, by the Fourier route."""
    times = maturity * np.arange(1, steps + 1) / steps
    prices = [ft.price(model, contract(1.0, t, kind), 1, RATE, rtol=1e-9).value for t in times]
    return np.exp(RATE * times) * prices


def spitzer(means):
    """The last coefficient of exp(sum of means[k - 1] s^k / k)."""
    series = [1.0]
    for n in range(1, len(means) + 1):
        series.append(means[:n] @ series[::-1] / n)
    return series[-1]


@pytest.mark.parametrize(("model", "maturity", "steps"), SHARP)
@pytest.mark.parametrize(("kind", "sign"), [("call", 1), ("put", -1)])
def test_a_lookback_meets_spitzers_identity(model, maturity, steps, kind, sign):
    extreme = spitzer(1 + sign * at_the_money(model, ft.European, kind, maturity, steps))
    found = ft.price(model, ft.Lookback(1.0, maturity, kind, steps), 1, RATE)
    assert_holds(found, math.exp(-RATE * maturity) * sign * (extreme - 1))


@pytest.mark.parametrize(("model", "maturity", "steps"), SHARP)
def test_a_barrier_at_the_spot_meets_baxters_identity(model, maturity, steps):
    calls = at_the_money(model, ft.European, "call", maturity, steps)
    chances = at_the_money(model, ft.Digital, "call", maturity, steps)
    alive = spitzer(calls + chances) - spitzer(chances)
    for knock, truth in ("down-and-out", alive), ("down-and-in", calls[-1] - alive):
        found = ft.price(model, ft.Barrier(1.0, maturity, "call", steps, 1.0, knock), 1, RATE)
        assert_holds(found, math.exp(-RATE * maturity) * truth)


def black(forward, strike, deviation, sign):
    d = math.log(forward / strike) / deviation + deviation / 2
    legs = special.ndtr([sign * d, sign * (d - deviation)])
    return sign * (forward * legs[0] - strike * legs[1])


def over_first_date(value, deviation, low=-30.0, high=30.0):
    """The mean of value(S) for a lognormal S of mean 1 whose normal score is in a range."""
    scores, weights = np.polynomial.legendre.leggauss(24)

    def term(z):
        return math.exp(-z * z / 2) * value(math.exp(deviation * (z - deviation / 2)))

    edges = np.linspace(low, high, 31)
    half = (edges[1] - edges[0]) / 2
    terms = [[term(edge + half * (1 + z)) for z in scores] for edge in edges[:-1]]
    return half * np.sum(terms @ weights) / math.sqrt(2 * math.pi)


@pytest.mark.parametrize(
    ("kind", "barrier", "knock"),
    [
        ("call", 0.7, "down-and-in"),
        ("put", 1.4, "up-and-in"),
        ("put", 0.7, "down-and-in"),
        ("call", 1.3, "down-and-out"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*today is not a fixing")
def test_a_rare_passage_keeps_its_relative_accuracy(kind, barrier, knock):
    deviation, strikes = 0.2 * math.sqrt(0.02), [0.9, 1.0, 1.2]
    score = math.log(barrier) / deviation + deviation / 2
    ends = sorted([score, score + math.copysign(3, score)])
    sign = 1 if kind == "call" else -1
    truths = [
        over_first_date(lambda s, k=k: black(s, k, deviation, sign), deviation, *ends)
        for k in strikes
    ]

    def price(strike):
        option = ft.Barrier(strike, 0.04, kind, [0.02], barrier, knock)
        return ft.price(ft.BlackScholes(0.2), option)

    assert_holds(price(strikes), truths)
    assert_holds(price(strikes[1]), truths[1])


@pytest.mark.parametrize(("kind", "sign"), [("call", 1), ("put", -1)])
def test_a_strip_of_asians_keeps_its_wings(kind, sign):
    deviation, strikes = 0.2 * math.sqrt(0.1), np.array([1.5, 0.5, 0.6, 0.8, 1.0, 1.2, 1.9])

    def truth(strike):
        def value(s):
            rest = 2 * strike - s
            return (black(s, rest, deviation, sign) if rest > 0 else max(sign, 0) * (s - rest)) / 2

        return over_first_date(value, deviation, -15, 15)

    found = ft.price(ft.BlackScholes(0.2), ft.Asian(strikes, 0.2, kind, 2))
    assert_holds(found, [truth(strike) for strike in strikes])


@pytest.mark.parametrize("strike", [0.8, 1.1])
def test_an_asian_under_a_very_heavy_tail_has_the_european_as_its_limit(strike):
    # Two fixings that almost coincide.
    found = ft.price(INDEX_CGMY, ft.Asian(strike, 1.0, "call", [1 - 1e-9, 1.0]))
    assert_holds(found, ft.price(INDEX_CGMY, ft.European(strike, 1.0, "call")).value)


def test_a_strip_of_knock_ins_and_outs_adds_up_to_the_plain_options():
    # Some of these strikes are worthless, or plain already.
    strikes = np.array([0.7, 0.9, 0.9985, 1.0, 1.1, 1.3])
    knock_in, knock_out = (
        ft.price(VG, ft.Barrier(strikes, 0.25, "put", 63, 0.998, knock), 1, RATE)
        for knock in ("down-and-in", "down-and-out")
    )
    plain = ft.price(VG, ft.European(strikes, 0.25, "put"), 1, RATE).value
    bound = knock_in.value * knock_in.rel_error + knock_out.value * knock_out.rel_error
    assert np.all(np.abs(knock_in.value + knock_out.value - plain) <= bound + 1e-12)
    assert np.all(bound <= 1e-3 * plain)


@pytest.mark.parametrize("sigma", [1e-2, 1e-4, 1e-7])
@pytest.mark.parametrize(
    ("option", "value"),
    [
        (ft.Asian(50, 0.01, "call", 12), 50),
        (ft.Asian([150, 200], 0.01, "put", 3), [50, 100]),
        (ft.Barrier(50, 0.01, "call", 12, 70, "down-and-out"), 50),
    ],
)
def test_a_strike_thousands_of_deviations_in_the_money(option, value, sigma):
    found = ft.price(ft.BlackScholes(sigma), option, 100, seed=1)
    assert np.all(np.abs(found.value - value) <= found.stderr + 1e-9) and np.all(found.converged)
