import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fartail as ft
from support import assert_agree, assert_within_error

MARKET = {"spot": 100.0, "rate": 0.05, "dividend": 0.02}


@pytest.mark.parametrize("method", ["auto", "esscher", "plain"])
@pytest.mark.parametrize("kind", ["put", "call"])
def test_black_scholes_greeks_match_their_formulas(kind, method):
    strikes = np.array([5, 80, 100, 130, 2000.0] if method == "auto" else [80, 100, 130.0])
    option = ft.European(strikes, 0.5, kind)
    found = ft.greeks(ft.BlackScholes(0.3), option, **MARKET, method=method, n=2**17, seed=1)
    sign, root = (1 if kind == "call" else -1), 0.3 * 0.5**0.5
    d = (np.log(100 / strikes) + 0.015) / root + root / 2
    density = np.exp(-0.01) * stats.norm.pdf(d)
    for greek, truth in (
        (found.delta, sign * np.exp(-0.01) * stats.norm.cdf(sign * d)),
        (found.gamma, density / (100 * root)),
        (found.vega, 100 * density * 0.5**0.5),
    ):
        assert_within_error(greek, truth)
        assert np.all(greek.rel_error < (1e-6 if method == "auto" else 0.1))


ONE_ASSET = [
    (ft.Merton(0.15, 0.5, -0.1, 0.2), ft.Digital(90, 0.5, "call")),
    (ft.Kou(0.16, 1.0, 0.4, 10.0, 5.0), ft.Asian(95, 1, "call", [0, 0.4, 1], average="geometric")),
    (ft.NormalInverseGaussian(0.2, 0.3, -0.1), ft.Asian(95, 1, "put", [0, 1])),
    (ft.VarianceGamma(0.2, 0.1, -0.15), ft.Barrier(100, 1, "call", 6, 85, "down-and-out")),
    (ft.BlackScholes(0.25), ft.Lookback(70, 1, "put", 6)),
    (ft.CGMY(1.0, 5.0, 8.0, 0.5), ft.Asian(110, 1, "call", 3)),
]


@pytest.mark.parametrize(("model", "option"), ONE_ASSET, ids=lambda it: type(it).__name__)
def test_deterministic_greeks_match_bumped_prices_and_simulation(model, option):
    found = ft.greeks(model, option, **MARKET)
    low, high = (
        ft.price(model, option, spot, 0.05, 0.02, rtol=1e-6).value for spot in (99.9, 100.1)
    )
    assert found.delta.value == pytest.approx((high - low) / 0.2, rel=1e-3)
    simulated = ft.greeks(model, option, **MARKET, method="esscher", n=2**16, seed=1)
    assert (found.vega is None) == isinstance(model, ft.CGMY)
    for name in ("price", "delta", "gamma", "vega"):
        if getattr(found, name) is not None:
            assert getattr(found, name).rel_error < 0.03
            assert_agree(getattr(found, name), getattr(simulated, name))


@pytest.mark.parametrize(("assets", "fixings"), [(2, 1), (4, 1), (2, 3)])
def test_basket_greeks_are_per_asset(assets, fixings):
    sigma, spot = np.linspace(0.15, 0.3, assets), np.linspace(80, 120, assets)
    option = ft.Asian(95 * assets, 1, "put", fixings)

    def model(bump=0.0):
        return ft.VarianceGamma(sigma + bump, 0.2, -0.1, corr=0.4)

    def price(model, spot):
        return ft.price(model, option, spot, n=2**15, seed=1).value

    found = ft.greeks(model(), option, spot, seed=1)
    assert found.delta.value.shape == found.gamma.value.shape == found.vega.value.shape == (assets,)
    last = np.eye(assets)[-1]
    low, middle, high = (price(model(), spot + step * last) for step in (-2, 0, 2))
    vega = (price(model(0.01 * last), spot) - price(model(-0.01 * last), spot)) / 0.02
    for greek, bumped in (
        (found.delta, (high - low) / 4),
        (found.gamma, (high + low - 2 * middle) / 4),
        (found.vega, vega),
    ):
        assert greek.rel_error[-1] < 0.03
        assert greek.value[-1] == pytest.approx(bumped, rel=0.03)


def test_greeks_of_a_function_ignore_an_asset_that_it_does_not_read():
    model = ft.BlackScholes(pd.Series({"a": 0.2, "b": 0.3}))
    call = ft.Payoff(lambda S: np.maximum(S[:, 0, 0] - 1, 0), 1.0)
    found = ft.greeks(model, call, method="plain", n=2**16, seed=1)
    assert abs(found.delta.value["a"] - stats.norm.cdf(0.1)) < 4.5 * found.delta.stderr["a"]
    assert found.delta.value["b"] == pytest.approx(0, abs=1e-12)


def test_strikes_come_before_assets():
    model = ft.BlackScholes(pd.Series({"a": 0.2, "b": 0.3}))
    found = ft.greeks(model, ft.European(pd.Series({"low": 1.8, "high": 2.2}), 1, "call"))
    single = ft.greeks(model, ft.European(2.2, 1, "call"))
    assert found.gamma.value.loc["high", "b"] == single.gamma.value["b"]


def test_no_step_crosses_a_barrier_that_is_watched_today():
    model, times = ft.BlackScholes(0.2), np.linspace(0, 1, 13)
    today, later = (ft.Barrier(100, 1, "call", it, 90, "down-and-out") for it in (times, times[1:]))
    dead = ft.greeks(model, today, 89.9)
    assert (dead.delta.value, dead.gamma.value) == (0, 0)
    for name in ("delta", "gamma"):
        found, truth = (getattr(ft.greeks(model, it, 90.5), name).value for it in (today, later))
        assert found == pytest.approx(truth, abs=2e-3)
    with pytest.warns(ft.AccuracyWarning, match="no derivative"):
        assert not ft.greeks(model, ft.Lookback(100, 1, "call", times), 100).delta.converged


@pytest.mark.parametrize("method", ["auto", "esscher"])
@pytest.mark.parametrize(("strike", "maturity"), [(100.3, 1 / 52), (101.3, 1 / 12)])
def test_delta_follows_the_peak_of_a_short_dated_law(strike, maturity, method):
    model = ft.VarianceGamma(0.12, 0.17, -0.14)
    truth = ft.greeks(model, ft.European(strike, maturity, "call"), 100, 0.03).delta.value
    remote = ft.Barrier(strike, maturity, "call", 2, 60, "down-and-out")
    found = ft.greeks(model, remote, 100, 0.03, method=method, n=2**18, seed=1).delta
    assert abs(found.value - truth) < min(4 * found.stderr, 0.02)


def test_gamma_near_the_peak_of_a_day_old_law_is_its_density():
    # Half the average is today's, so this is half a call struck at 2 K - S. Its gamma follows from
    # the variance gamma density, by Bessel's function in mpmath.
    option = ft.Asian(100.0879, 0.004, "call", [0, 0.004])
    gamma = ft.greeks(ft.VarianceGamma(0.18, 0.74, -0.14), option, 100).gamma
    assert abs(gamma.value - 0.07930717283413908) <= gamma.stderr < 1e-7


def test_rtol_tightens_a_delta_next_to_the_barrier():
    option = ft.Barrier(100, 1.0, "call", 252, 99.5, "down-and-out")
    loose, tight = (
        ft.greeks(ft.BlackScholes(0.2), option, 100, 0.03, rtol=it).delta for it in (1e-3, 1e-5)
    )
    # By a separate Fourier recursion, good to 1e-5.
    assert abs(tight.value - 1.016153) < 1e-5 + tight.stderr and tight.stderr < loose.stderr / 3


@pytest.mark.parametrize("method", ["auto", "esscher"])
@pytest.mark.parametrize(
    "model",
    [ft.VarianceGamma(1.0, 1.5, 0.15), ft.NormalInverseGaussian(0.5, 2.0, 0.1249)],
    ids=repr,
)
def test_greeks_need_no_room_for_a_larger_sigma(model, method):
    exact = ft.greeks(model, ft.European(100, 1.0, "put"), 100)
    remote = ft.Barrier(100, 1.0, "put", [0.999], 1e9, "up-and-out")
    found = ft.greeks(model, remote, 100, method=method, n=2**16, seed=1)
    assert abs(found.delta.value - exact.delta.value) < 4 * found.delta.stderr < 0.05


@pytest.mark.parametrize("rtol", [1e-3, 1e-5])
@pytest.mark.parametrize(
    ("model", "terms", "truth"),
    [
        (ft.CGMY(0.0709, 18.9, 6.97, -0.34), (120, 0.5, "call", 4), 1.76778e-4),
        (ft.CGMY(0.0404, 6.69, 4.58, -0.09), (105, 1.0, "call", 4), 2.59445e-3),
        (ft.CGMY(0.0583, 4.32, 6.4, -0.588), (86.259, 0.25, "call", 12), 1.01826e-4),
    ],
    ids=["first", "second", "third"],
)
def test_gamma_holds_its_bound_where_no_step_smooths(model, terms, truth, rtol):
    # The density of the average, by a separate FFT that is good to 1e-5.
    gamma = ft.greeks(model, ft.Asian(*terms), 100, 0.0, 0.03, rtol=rtol).gamma
    assert abs(gamma.value - truth) <= gamma.stderr + 2e-5 * truth


@pytest.mark.parametrize("method", ["esscher", "plain"])
@pytest.mark.parametrize("is_function", [False, True])
def test_moved_paths_give_the_greeks_of_the_cubature(method, is_function):
    model = ft.NormalInverseGaussian([0.2, 0.35], 0.4, [-0.3, 0.1], corr=0.3)
    option, spot = ft.European(190, 1, "put", [1, 2]), [100, 50]
    truth = ft.greeks(model, option, spot, 0.03)
    if is_function:
        option = ft.Payoff(lambda S: np.maximum(190 - S[:, 0] @ [1, 2], 0), 1.0)
    found = ft.greeks(model, option, spot, 0.03, method=method, n=2**17, seed=1)
    for name in ("delta", "gamma", "vega"):
        assert_agree(getattr(found, name), getattr(truth, name))
        assert np.all(getattr(found, name).rel_error < 0.06)
