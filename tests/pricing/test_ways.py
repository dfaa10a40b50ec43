"""Options whose value lies where a sampler or a rule does not look at first."""

import numpy as np
import pytest

import fartail as ft
from hard_problems import option_values as exact


def misses(model, option, value, seeds, *market, **keywords):
    found = [ft.price(model, option, *market, seed=it, threads=1, **keywords) for it in seeds]
    assert all(it.converged for it in found)
    return np.array([(it.value - value) / it.stderr for it in found])


def test_a_far_basket_call_covers_its_ridge():
    # By Black's formula for one asset and the trapezoid rule for the others; QuantLib's
    # ChoiBasketEngine agrees to 2e-6.
    model, call = ft.BlackScholes([0.3, 0.33, 0.2, 0.2], 0.3), ft.European(900, 1, "call")
    found = misses(model, call, 3.039414e-8, range(40), [100, 85, 20, 20], rtol=0.03)
    assert np.abs(found).max() < 4 and abs(found.mean()) < 0.6


def test_a_basket_knock_in_sees_an_early_hit():
    # By quadrature in the sum and the difference of the two logs.
    put = ft.Barrier(100, 0.25, "put", 2, 80, "down-and-in", [0.5, 0.5])
    found = misses(ft.BlackScholes([0.15, 0.15], 0.95), put, 0.0316853717447, range(1, 21), 100)
    assert np.abs(found).max() < 4.5


@pytest.mark.parametrize(
    ("strike", "kind", "level", "knock", "watches_end"),
    [
        (0.47, "put", 2.0, "up-and-in", True),  # one asset hits, and then both must fall
        (1.6, "call", 0.5, "down-and-in", True),
        (0.35, "put", 0.97, "down-and-out", False),  # it must wait above the barrier
        (1.0, "call", 3.0, "down-and-out", True),  # it starts far past the barrier
    ],
)
@pytest.mark.filterwarnings("ignore:.*today is not a fixing")
def test_a_basket_aims_at_its_barrier_and_its_payoff(strike, kind, level, knock, watches_end):
    sigma, spots = np.array([0.32, 0.5]), np.array([0.5, 0.5])
    value, _ = exact.pair_barrier(sigma, -0.2, spots, 0.55, strike, kind, level, knock, watches_end)
    option = ft.Barrier(strike, 1, kind, [0.55, 1][: 1 + watches_end], level, knock)
    found = misses(ft.BlackScholes(sigma, -0.2), option, value, range(5), spots, rtol=0.02, n=2**20)
    assert np.abs(found).max() < 4.5


@pytest.mark.parametrize(("strike", "kind"), [(1.349, "call"), (1.3499999, "call"), (0.701, "put")])
def test_a_strike_may_lie_next_to_the_barrier(strike, kind):
    level, knock = (1.35, "up-and-out") if kind == "call" else (0.7, "down-and-out")
    value, error = exact.barrier(0.3, np.array([0.25, 0.5]), strike, 0.5, kind, level, knock)
    found = ft.price(ft.BlackScholes(0.3), ft.Barrier(strike, 0.5, kind, 2, level, knock))
    assert found.method == "recursion" and abs(found.value - value) <= found.stderr + error


def test_the_cubature_bound_holds_under_a_hedge():
    # By quadrature over the clock and one normal.
    model = ft.VarianceGamma([0.34, 0.37], 0.6, [-0.15, -0.25], -0.57)
    found = ft.price(model, ft.European(1.139, 0.25, "call", [0.3, 0.72]), rtol=1e-5)
    assert abs(found.value - 0.006819167062) <= found.stderr


def test_the_cubature_bound_holds_on_a_short_clock():
    sigma, theta = np.array([0.055, 0.048]), np.array([-0.26, -0.35])
    value, error = exact.pair(
        "gamma", 0.59, sigma, theta, -0.28, [0.49, 0.51], 1, 0.082, "call", False
    )
    found = ft.price(
        ft.VarianceGamma(sigma, 0.59, theta, -0.28), ft.European(1, 0.082, "call", [0.49, 0.51])
    )
    assert found.method == "cubature" and abs(found.value - value) <= found.stderr + error


@pytest.mark.parametrize(
    ("parameters", "strike", "maturity", "kind"),
    [
        ((0.05, 0.2, -0.3, 0.05), 1.0185, 1 / 365, "call"),  # between the humps
        ((0.0328, 0.0237, -0.0227, 0.0), 0.4294, 0.00757, "put"),  # on a lattice
        ((0.01, 40.0, -0.05, 0.0), 0.9, 1.0, "put"),  # the same at the money
    ],
)
def test_narrow_jumps_match_mertons_series(parameters, strike, maturity, kind):
    def series(spot):
        return spot * exact.merton(*parameters, strike / spot, maturity, kind, False)

    found = ft.greeks(ft.Merton(*parameters), ft.European(strike, maturity, kind))
    assert found.price.converged and found.price.value == pytest.approx(series(1), rel=1e-9, abs=0)
    slope = (series(1 + 1e-7) - series(1 - 1e-7)) / 2e-7
    assert found.delta.value == pytest.approx(slope, rel=1e-5, abs=0)


def test_narrow_jumps_under_a_geometric_mean_are_worth_at_least_their_absence():
    model, call = (
        ft.Merton(0.05, 0.2, -0.3, 0.05),
        ft.Asian(1.015, 1 / 365, "call", 3, average="geometric"),
    )
    found = ft.price(model, call)
    # The chance of no jump times a lognormal price.
    times = np.arange(1, 4) / 3 / 365
    variance = 0.05**2 * np.minimum.outer(times, times).mean()
    drift = -(0.05**2) / 2 - 0.2 * np.expm1(-0.3 + 0.05**2 / 2)
    forward = np.exp(drift * times.mean() + variance / 2)
    none = np.exp(-0.2 / 365) * exact.black(forward, 1.015, np.sqrt(variance), "call")
    assert found.converged and found.method == "fourier" and found.value >= none * (1 - 1e-9)
