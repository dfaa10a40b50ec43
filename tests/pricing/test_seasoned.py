"""Trades in life. tests/hard_problems/trades.py holds them to quadrature."""

import numpy as np
import pytest
from scipy import stats

import fartail as ft
from hard_problems import FAMILIES
from hard_problems.problem import judge
from support import assert_agree

BS = ft.BlackScholes(0.25)


@pytest.mark.parametrize(
    ("option", "paid"),
    [
        (ft.Asian(95, 0.5, "call", [], past=[90, 110]), 5),
        (ft.Asian(5, 0.5, "call", [], average="geometric", past=[4, 16]), 3),
        (ft.Asian(95, 0.5, "call", [0], past=[110]), 10),
        (ft.Lookback(95, 0.5, "put", [], past=[99, 91]), 4),
        (ft.Barrier(90, 0.5, "call", [0, 0.5], 100, "down-and-out", rebate=3), 3),
        (ft.DoubleBarrier(90, 0.5, "call", [0, 0.5], 60, 99, rebate=3), 3),
        (ft.DoubleBarrier(90, 0.5, "call", [0], 60, 120, "in", rebate=3), 3),
    ],
    ids=repr,
)
def test_a_settled_trade_is_its_discounted_payment(option, paid):
    found = ft.price(BS, option, 100, 0.04)
    assert (found.value, found.method) == (pytest.approx(paid * np.exp(-0.02)), "exact")


@pytest.mark.parametrize("levels", [(60, 99), (101, 130)])
def test_a_corridor_that_has_been_left_is_a_european(levels):
    found = ft.price(BS, ft.DoubleBarrier(90, 0.5, "call", [0, 0.2], *levels, "in", rebate=1), 100)
    assert found.value == pytest.approx(ft.black_scholes(0.25, 90, 0.5, "call", 100), rel=1e-12)


def test_a_settled_trade_earns_interest_and_has_no_delta():
    found = ft.greeks(BS, ft.Asian(95, 0.5, "call", [], past=[100]), 100, 0.04)
    assert found.delta.value == pytest.approx(0, abs=1e-9)
    assert found.theta.value == pytest.approx(0.04 * found.price.value)
    assert found.rho.value == pytest.approx(-0.5 * found.price.value, rel=1e-6)


@pytest.mark.parametrize("level", [1.2, 30.0, 1e3])
def test_a_rebate_on_one_look_is_a_digital_at_any_depth(level):
    option = ft.Barrier(2 * level, 1.0, "call", 1, level, "up-and-out", rebate=2.0)
    found = ft.price(BS, option, rtol=1e-6)
    truth = np.log(2) + stats.norm.logsf(np.log(level) / 0.25 + 0.125)
    assert found.log_value == pytest.approx(truth, abs=1e-6)


def test_a_rebate_for_never_knocking_in_keeps_its_digits():
    option = ft.Barrier(1e-9, 1.0, "put", [0.5], 20.0, "down-and-in", rebate=1.0)
    with pytest.warns(ft.AccuracyWarning, match="today is not a fixing"):
        found = ft.price(BS, option, rtol=1e-5)
    deviation = 0.25 * 0.5**0.5
    assert found.log_value == pytest.approx(
        stats.norm.logsf(np.log(20) / deviation + deviation / 2), abs=1e-5
    )


def test_a_spot_past_the_barrier_warns_and_says_how_to_count_it():
    option = ft.DoubleBarrier(90, 0.5, "call", 12, 95, 130)
    with pytest.warns(ft.AccuracyWarning, match="barrier 95.*start with 0"):
        found = ft.price(BS, option, 94)
    assert found.converged and found.value > 0


@pytest.mark.parametrize("knock", ["in", "out"])
@pytest.mark.parametrize("method", ["plain", "esscher"])
def test_simulation_agrees_with_the_legs(knock, method):
    model = ft.Kou(0.16, 1.0, 0.35, 12.0, 6.0)
    option = ft.DoubleBarrier(
        [0.85, 1.0], 1.0, "put", [0.2, 0.5, 0.8], 0.8, 1.15, knock, rebate=0.05
    )
    found = ft.price(model, option, rate=0.05, method=method, rtol=3e-3, seed=1)
    assert_agree(found, ft.price(model, option, rate=0.05))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: ft.DoubleBarrier(1, 1, "call", 12, 1.2, 0.8), "lower must be below upper"),
        (lambda: ft.DoubleBarrier(1, 1, "call", 12, 0.8, 1.2, "up-and-in"), "knock"),
        (lambda: ft.Barrier(1, 1, "call", 12, 0.8, "down-and-in", rebate=-1), "rebate"),
        (lambda: ft.Asian(1, 1, "call", 3, average="geometric", past=[0.0]), "past"),
        (lambda: ft.Lookback(1, 1, "call", 3, past=[np.nan]), "past"),
        (lambda: ft.Asian(1, 1, "call", []), "fixings"),
    ],
)
def test_bad_terms_are_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_a_knock_in_that_cannot_matter_is_a_european_on_a_simulated_basket():
    name = "option: in plus out"
    outcome = judge(name, FAMILIES[name], 31)
    assert (outcome.route, outcome.flagged) == ("conditional+exact", False) and outcome.miss < 1


@pytest.mark.filterwarnings("ignore::fartail.AccuracyWarning")
def test_cross_gammas_on_a_barrier_that_is_hit_today_are_not_converged():
    option = ft.Barrier(1.15, 1, "call", [0, 1], 1.0, "up-and-in", 0.25)
    found = ft.greeks(ft.BlackScholes([0.2] * 4, 0.3), option, rtol=0.01, seed=1)
    assert not found.cross_gamma.converged.any()
