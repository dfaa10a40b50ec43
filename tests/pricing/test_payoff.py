from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import fartail as ft
from support import assert_agree, assert_interruptible, assert_within_error

VG = ft.VarianceGamma(0.2, 0.3, -0.15)


def test_the_function_sees_prices_by_path_fixing_and_asset():
    def spread(prices):
        assert prices.shape[1:] == (3, 2)
        assert np.all(prices[:, 0] == [100, 50])
        return prices[:, 1, 1] - prices[:, 2, 0]

    option = ft.Payoff(spread, 2.0, [0, 0.5, 1])
    found = ft.price(ft.BlackScholes([0.2, 0.3]), option, [100, 50], 0.05, [0, 0.01], seed=1)
    assert_within_error(found, np.exp(-0.1) * (50 * np.exp(0.02) - 100 * np.exp(0.05)))
    assert found.log_value == pytest.approx(np.log(-found.value))
    assert ft.price(VG, ft.Payoff(lambda S: -S[:, 0, 0], 1, [0]), 3).value == pytest.approx(-3)


def test_a_pilot_finds_both_tails_of_a_far_strangle():
    def strangle(prices):
        return np.maximum(0.35 - prices[:, 0, 0], 0) + np.maximum(prices[:, 0, 0] - 2.9, 0)

    model = ft.BlackScholes(0.2)
    found = ft.price(model, ft.Payoff(strangle, 1), rtol=0.01, seed=1)
    legs = [ft.price(model, ft.European(k, 1, kind)) for k, kind in ((0.35, "put"), (2.9, "call"))]
    assert_within_error(found, legs[0].value + legs[1].value)
    assert found.variance_ratio > 1e4


@pytest.mark.parametrize("model", [VG, ft.CGMY(0.05, 4.0, 9.0, 1.4)], ids=repr)
def test_a_function_reproduces_a_built_in_contract_on_any_threads(model):
    option = ft.Payoff(lambda S: np.maximum(0.8 - S.min(axis=(1, 2)), 0), 1.0, 4)
    found = ft.price(model, option, n=50_000, seed=1, threads=1)
    assert_agree(found, ft.price(model, ft.Lookback(0.8, 1.0, "put", 4)))
    assert found == ft.price(model, option, n=50_000, seed=1, threads=3)
    with ThreadPoolExecutor(2) as pool:
        assert found == ft.price(model, option, n=50_000, seed=1, executor=pool)


def test_a_constant_payoff_converges():
    assert ft.price(VG, ft.Payoff(lambda S: np.full(len(S), 2), 1), seed=1).value == pytest.approx(
        2
    )


@pytest.mark.parametrize("method", ["auto", "plain"])
def test_an_exception_reaches_the_caller_intact(method):
    class DeskError(Exception):
        pass

    error, calls = DeskError("no quote"), []

    def failing(prices):
        calls.append(1)
        if len(calls) > 40:
            raise error
        return prices[:, 0, 0]

    with pytest.raises(DeskError) as caught:
        ft.price(VG, ft.Payoff(failing, 1), method=method, n=10**6, threads=3)
    assert caught.value is error
    assert caught.traceback[-1].name == "failing"


def test_ctrl_c_stops_a_python_payoff():
    assert_interruptible(lambda: ft.price(VG, ft.Payoff(lambda S: S[:, 0, 0], 1), n=2**31))
