"""Weights and strikes of either sign."""

import math

import numpy as np
import pytest

import fartail as ft
from hard_problems import option_values as exact
from hard_problems.pricing import on_clock
from hard_problems.spreads import lognormal_sum, one_normal

PAIR = ft.BlackScholes([0.3, 0.2], 0.6)
SEEDED = {"seed": 1, "threads": 1}


def assert_covers(found, value, slack=0.0):
    assert np.all(found.converged)
    allowed = np.where(np.asarray(found.n) > 0, 4.5, 1.0) * found.stderr + slack * np.abs(value)
    assert np.all(np.abs(found.value - value) <= allowed), (found, value)


def margrabe(first=100.0, second=96.0, rho=0.6, maturity=1.0, sigma=0.3):
    variance = maturity * (sigma**2 + 0.2**2 - 2 * rho * sigma * 0.2)
    return exact.black(first, second, math.sqrt(variance), "call")


def slope(function, at, step=1e-4):
    return (function(at + step) - function(at - step)) / (2 * step)


def copies_of(model, counts):
    """The same two assets, split so that only simulation applies; and the weights of a spread."""
    owner = np.repeat([0, 1], counts)
    corr = np.where(owner[:, None] == owner, 1.0, model.corr)
    return ft.BlackScholes(model.sigma[owner], corr), (1.0 - 2 * owner) / np.take(counts, owner)


@pytest.mark.parametrize("second", [20.0, 96.0, 300.0, 1e4])
def test_an_exchange_is_margrabes_at_any_depth(second):
    found = ft.price(PAIR, ft.European(0, 1, "call", [1, -1]), [100, second], rtol=1e-8)
    assert found.method == "cubature" and found.rel_error <= 1e-8
    assert_covers(found, margrabe(second=second), 1e-12)


@pytest.mark.parametrize("method", ["auto", "esscher", "plain"])
@pytest.mark.parametrize("digital", [False, True])
@pytest.mark.parametrize("kind", ["put", "call"])
@pytest.mark.parametrize("clock", ["calendar", "gamma", "inverse Gaussian"])
def test_strikes_of_each_sign(clock, kind, digital, method):
    sigma, theta = np.array([0.3, 0.2]), np.array([-0.2, -0.05]) * (clock != "calendar")
    strikes, terms = [-15.0, 0.0, 12.0], (1.0, kind, digital)
    values = [
        exact.pair(clock, 0.3, sigma, theta, 0.6, [100, -96], it, *terms)[0] for it in strikes
    ]
    option = (ft.Digital if digital else ft.European)(strikes, 1, kind, [1, -2])
    keywords = SEEDED | {"method": method, "rtol": 1e-6 if method == "auto" else 1e-2}
    found = ft.price(on_clock(clock, sigma, 0.3, theta, 0.6), option, [100, 48], **keywords)
    assert_covers(found, np.array(values), 1e-9)


@pytest.mark.parametrize("method", ["auto", "esscher"])
def test_simulation_covers_a_ridge(method):
    sigma, theta = np.array([0.3, 0.5]), np.zeros(2)
    value, _ = exact.pair("calendar", 0, sigma, theta, 0.7, [100, -17], 20, 0.5, "put", False)
    model, weights = copies_of(ft.BlackScholes(sigma, 0.7), [3, 3])
    put, spots = ft.European(20, 0.5, "put", weights), np.repeat([100, 17], 3)
    found = [ft.price(model, put, spots, method=method, rtol=0.02, seed=it) for it in range(30)]
    misses = np.array([(it.value - value) / it.stderr for it in found])
    assert np.abs(misses).max() < 4 and abs(misses.mean()) < 0.7


def test_three_assets_far_out():
    sigma, spots = np.array([0.2, 0.33, 0.3]), np.array([150.0, 85.0, 100.0])
    cov = np.outer(sigma, sigma) * (0.3 + 0.7 * np.eye(3))
    value, _ = lognormal_sum(cov, spots * [-1, 1, 1], 900, "call", True)
    option = ft.Digital(900, 1, "call", [-1, 1, 1])
    assert_covers(ft.price(ft.BlackScholes(sigma, 0.3), option, spots, rtol=1e-7), value, 1e-8)


@pytest.mark.parametrize("kind", ["put", "call"])
def test_one_driver_has_two_roots(kind):
    sigma, spots = np.array([0.2, 0.45]), np.array([100.0, 65.0])
    value, _ = one_normal(sigma, spots * [1, -1], 27, kind, False)
    found = ft.price(
        ft.BlackScholes(sigma, 1.0), ft.European(27, 1, kind, [1, -1]), spots, rtol=1e-9
    )
    assert_covers(found, value, 1e-11)


def test_a_strike_that_one_driver_cannot_reach():
    call = ft.Digital(60, 1, "call", [1, -1])
    found = ft.price(ft.BlackScholes([0.2, 0.45], 1.0), call, [100, 65])
    assert found.value == 0 and found.converged


@pytest.mark.parametrize(
    ("option", "value"),
    [
        (ft.European(-5, 1, "call"), 205),
        (ft.European(0, 1, "put"), 0),
        (ft.European(5, 1, "put", [-1, 0]), 105),
        (ft.Digital(0, 1, "put", [-1, -1]), 1),
        (ft.Asian(0, 1, "call", 4, [-1, -1]), 0),
        (ft.European(-3, 0, "call", [1, -1]), 3),
        (ft.Asian(-2, 1, "call", 4, [1, -1]), 2),
        (ft.Digital(0, 1, "call", [1, -1]), 0),
    ],
)
def test_settled_sums_are_exact(option, value):
    found = ft.price(ft.BlackScholes([0.3, 0.3], 1.0), option, 100)
    assert found.method == "exact" and found.value == pytest.approx(value, rel=1e-14)


@pytest.mark.parametrize(
    ("model", "fixings", "route"),
    [
        (ft.Kou(0.16, 1.0, 0.35, 12.0, 6.0), 1, "fourier"),
        (ft.BlackScholes(0.3), [0, 0.5, 1], "recursion"),
        (PAIR, [0, 1], "cubature"),
        (PAIR, [0, 0.5, 1], "conditional"),
    ],
)
def test_a_short_basket_is_the_long_one_reversed(model, fixings, route):
    weights = np.full(np.size(model.sigma), 1 / np.size(model.sigma))
    strikes = np.array([0.9, 1.2])
    long = ft.greeks(model, ft.Asian(strikes, 1, "put", fixings, weights), **SEEDED)
    short = ft.greeks(model, ft.Asian(-strikes, 1, "call", fixings, -weights), **SEEDED)
    assert short.price.method == route
    for name in ("price", "delta", "gamma", "vega"):
        assert getattr(short, name).value == pytest.approx(getattr(long, name).value, rel=1e-9)


@pytest.mark.parametrize("method", ["auto", "esscher", "plain"])
def test_an_asian_with_a_past_a_curve_and_cash(method):
    times, rate = np.array([0.4, 1.0]), ft.Curve([0.4, 1.0], [0.01, 0.05])
    growth = np.exp([0.004, 0.05])
    # The second asset pays 3 on the last date, which is worth 3 / growth[1] today.
    forwards = np.outer(growth, [80, -(80 - 3 / growth[1])]).ravel() / 5
    known = (-2 + 1.5 + 0 - 3 * growth[0] / growth[1]) / 5
    cov = np.kron(np.minimum.outer(times, times), [[0.09, 0.036], [0.036, 0.04]])
    order = [1, 3, 0, 2]
    value, _ = lognormal_sum(
        cov[np.ix_(order, order)], forwards[order], -1 - known, "call", False, 7
    )
    option = ft.Asian(-1, 1, "call", [0, *times], [1, -1], past=[-2, 1.5])
    keywords = SEEDED | {"method": method, "rtol": 1e-4 if method == "auto" else 5e-3}
    found = ft.price(
        PAIR, option, 80, rate, cash_dividends=[None, ft.Dividends([1.0], [3.0])], **keywords
    )
    assert_covers(found, value / growth[1])


@pytest.mark.parametrize("second", [96.0, 400.0])
@pytest.mark.parametrize("copies", [1, 4])
def test_greeks_of_an_exchange(copies, second):
    model, weights = copies_of(PAIR, [1, copies])
    option, spots = ft.European(0, 1, "call", weights), [100] + [second] * copies
    found = ft.greeks(model, option, spots, rtol=1e-3, **SEEDED)

    def delta(spot):
        return slope(lambda it: margrabe(it, second), spot, 1e-2)

    expected = {
        "delta": delta(100.0),
        "gamma": slope(delta, 100.0, 1e-2),
        "vega": slope(lambda it: margrabe(second=second, sigma=it), 0.3, 1e-5),
        "theta": -slope(lambda it: margrabe(second=second, maturity=it), 1.0),
    }
    for name, value in expected.items():
        greek = getattr(found, name)
        first, error = np.ravel(greek.value)[0], np.ravel(greek.stderr)[0]
        assert abs(first - value) <= 4.5 * error + 1e-5 * abs(value) and error < 0.1 * abs(value)


@pytest.mark.parametrize("second", [1.0, -1.0])
def test_conditional_samplers_follow_every_parameter(second):
    """The first date is so close to the last that the average is the basket itself."""
    base = {"nu": 0.3, "theta": -0.2, "corr": 0.5, "maturity": 1.0}
    strike, sigma = 100 + 90 * second, np.array([0.3, 0.2])

    def value(name, moved):
        nu, theta, corr, maturity = (base | {name: moved}).values()
        terms = corr, [100, 90 * second], strike, maturity, "put", False
        return exact.pair("gamma", nu, sigma, np.array([theta, -0.1]), *terms)[0]

    option = ft.Asian(strike, 1, "put", [1 - 1e-7, 1], [1, second])
    model = ft.VarianceGamma(sigma, 0.3, [-0.2, -0.1], 0.5)
    found = ft.greeks(model, option, [100, 90], rtol=1e-3, **SEEDED)
    assert found.price.method == "conditional"
    greeks = {name: (found.parameters[name], name == "corr") for name in ("nu", "theta", "corr")}
    for name, (greek, place) in (greeks | {"maturity": (found.theta, 0)}).items():
        expected = slope(lambda it, name=name: value(name, it), base[name])
        expected *= -1 if name == "maturity" else 1
        got, error = np.ravel(greek.value)[int(place)], np.ravel(greek.stderr)[int(place)]
        assert abs(got - expected) <= 4.5 * error < 0.3 * abs(expected), (
            name,
            got,
            error,
            expected,
        )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ft.Asian(1, 1, "call", 4, [1, -1], "geometric"), "weights must be non-negative"),
        (lambda: ft.Asian(0, 1, "call", 4, average="geometric"), "strike must be positive"),
        (lambda: ft.Barrier(1, 1, "call", 4, 2, "up-and-in", [1, -1]), "weights must be non-neg"),
        (lambda: ft.Digital(-math.inf, 1, "call"), "strike must be finite"),
        (lambda: ft.European(0, 1, "call", [1, math.nan]), "weights must be finite"),
    ],
)
def test_terms_that_are_still_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
