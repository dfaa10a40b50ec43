"""Theta, rho, cross-gammas and the sensitivities to a model's parameters."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fartail as ft
from hard_problems import exercise_values
from support import DATA, assert_agree, assert_within_error

NAMES = ["a", "b"]


@pytest.mark.parametrize("method", ["auto", "esscher"])
def test_theta_and_rho_match_the_formulas_at_any_depth(method):
    strikes, model = np.array([90, 130, 2000.0]), ft.BlackScholes(0.3)
    found = ft.greeks(
        model, ft.European(strikes, 0.5, "call"), 100, 0.05, method=method, seed=1, rtol=3e-3
    )
    root = 0.3 * 0.5**0.5
    d = (np.log(100 / strikes) + 0.025) / root + root / 2
    cash = strikes * np.exp(-0.025) * stats.norm.cdf(d - root)
    for greek, truth in (
        (found.rho, 0.5 * cash),
        (found.theta, -100 * stats.norm.pdf(d) * root - 0.05 * cash),
    ):
        assert_within_error(greek, truth)
        assert np.all(greek.rel_error < 0.05)


@pytest.mark.parametrize("method", ["auto", "plain"])
def test_an_exchange_option_has_margrabes_cross_gamma_and_correlation_risk(method):
    model = ft.BlackScholes(pd.Series([0.3, 0.2], NAMES), 0.4)
    found = ft.greeks(
        model, ft.European(0, 1, "call", [1, -1]), [100, 90], method=method, seed=1, rtol=3e-3
    )
    s = np.sqrt(0.09 + 0.04 - 2 * 0.4 * 0.06)
    density = stats.norm.pdf(np.log(100 / 90) / s + s / 2) / s
    assert_within_error(
        found.cross_gamma, density * np.array([[1 / 100, -1 / 90], [-1 / 90, 100 / 90**2]])
    )
    assert_within_error(found.parameters["corr"], -6 * density * (1 - np.eye(2)))
    assert found.cross_gamma.value.loc["b", "b"] == found.gamma.value["b"]


@pytest.mark.parametrize(
    "model",
    [
        ft.Merton(0.18, 0.0, -0.12, 0.15),
        ft.Kou(0.16, 1.0, 1.0, 12.0, 6.0),
        ft.CGMY(1.0, 5.0, 8.0, 0.5),
        ft.NormalInverseGaussian(0.22, 0.3, 0.0),
    ],
    ids=repr,
)
def test_every_parameter_has_its_slope_even_on_the_edge_of_its_range(model):
    option = ft.European(0.9, 1.0, "put")
    found = ft.greeks(model, option, rtol=1e-5).parameters
    values = {name: getattr(model, name) for name in found}
    assert type(model)(**values) == model
    for name, value in values.items():
        step = -1e-6 if name == "p_up" else 1e-6
        moved = type(model)(**values | {name: value + step})
        slope = (ft.price(moved, option).value - ft.price(model, option).value) / step
        assert found[name].value == pytest.approx(slope, rel=1e-3, abs=1e-7)


def test_paths_on_a_gamma_clock_move_little_with_its_shape():
    model, option = ft.VarianceGamma(0.2, 0.3, -0.15), ft.Asian(1, 1, "put", 24)
    found = ft.greeks(model, option, method="esscher", n=2**16, seed=1)
    truth = ft.greeks(model, option)
    for ours, exact in (
        (found.theta, truth.theta),
        (found.parameters["nu"], truth.parameters["nu"]),
    ):
        assert_agree(ours, exact)
        assert ours.stderr < 0.05 * truth.price.value


def test_a_correlation_of_one_is_differenced_from_below():
    found = ft.greeks(ft.BlackScholes([0.2, 0.3], 1.0), ft.European(2, 1, "put"), seed=1)
    assert_within_error(
        found.parameters["corr"], found.cross_gamma.value[0, 1] * 0.06 * (1 - np.eye(2))
    )


def test_tables_keep_their_axes_first():
    model = ft.VarianceGamma([0.2, 0.3], 0.3, -0.1, 0.5)
    found = ft.greeks(model, ft.European([1.8, 2, 2.2], 1, "put"), rtol=0.01, seed=1)
    assert found.rho.value.shape == found.parameters["nu"].value.shape == (3,)
    assert found.parameters["theta"].value.shape == (3, 2)
    assert found.cross_gamma.value.shape == found.parameters["corr"].value.shape == (3, 2, 2)


def test_later_changes_to_the_arguments_do_not_reach_them():
    spot = np.array([1.0, 1.1])
    found, alike = (ft.greeks(ft.BlackScholes(0.2), ft.European(1, 1, "put"), spot) for _ in "ab")
    expected = alike.theta.value
    spot[:] = 5
    assert found.theta.value.tolist() == expected.tolist()


def test_a_pickle_keeps_them_unless_it_would_need_a_users_function():
    stored = pickle.loads((DATA / "pickles" / "greeks_with_inputs.pickle").read_bytes())
    assert stored.theta.value == pytest.approx(-0.1 * stats.norm.pdf(0.1), rel=1e-5)
    assert pickle.loads((DATA / "pickles" / "greeks.pickle").read_bytes()).theta is None
    found = ft.greeks(ft.BlackScholes(0.2), ft.Payoff(lambda S: S[:, 0, 0], 1), rtol=0.01, seed=1)
    assert pickle.loads(pickle.dumps(found)).rho is None
    assert found.rho.value == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("rate", [0.0, 0.004, 0.008])
@pytest.mark.parametrize(("kind", "sign", "strike"), [("call", 1, 70), ("put", -1, 110)])
def test_rho_stays_on_its_side_of_the_rate_at_which_early_exercise_begins(kind, sign, strike, rate):
    rho = ft.greeks(ft.BlackScholes(0.25), ft.American(strike, 1, kind), 100, sign * rate).rho
    d = (np.log(100 / strike) + sign * rate) / 0.25 - 0.125
    assert_within_error(rho, sign * strike * np.exp(-sign * rate) * stats.norm.cdf(sign * d))
    assert rho.rel_error < 0.01


@pytest.mark.parametrize("rate", [0.0, 0.0005, 0.003])
@pytest.mark.parametrize("strike", [0.75, 1.0])
def test_so_it_does_where_a_call_is_exercised_before_a_dividend_anyway(strike, rate):
    def value(rate):  # at these rates only the eve of the ex-date and the maturity count
        market = exercise_values.Market(np.array([rate]), np.zeros(1), [1.0], [0.5], [0.02])
        times = np.array([0.5 - 1e-9, 1.0])
        return exercise_values.lognormal_bermudan(0.25, market, strike, times, "call", 14)

    model, option = ft.BlackScholes(0.25), ft.American(strike, 1, "call")
    rho = ft.greeks(model, option, rate=rate, cash_dividends=ft.Dividends([0.5], [0.02])).rho
    assert abs(rho.value - (value(rate + 1e-7) - value(rate)) / 1e-7) < rho.stderr + 1e-6
    assert rho.rel_error < 0.01


def test_rho_follows_a_price_that_turns_within_a_few_basis_points():
    # By differences of QuantLib's QdFpAmericanEngine, at its highest precision.
    rho = ft.greeks(ft.BlackScholes(0.25), ft.American(70, 0.25, "call"), 100, -0.001).rho
    assert abs(rho.value - 2.8323) < rho.stderr + 1e-3 < 0.5


def test_rho_of_a_short_bermudan_follows_each_date_that_begins_to_pay():
    model = ft.VarianceGamma(0.242987, 0.0735364, -0.117389)
    times = 0.198685 * np.array([1, 5, 11, 14, 15, 17, 18, 24]) / 24
    pillars = [0.0368457, 0.126401, 0.138576]
    rho = ft.greeks(
        model,
        ft.Bermudan(0.913674, times[-1], "put", times),
        rate=ft.Curve(pillars, [0.0063666, 0.0339714, 0.029927]),
        dividend=ft.Curve(pillars, [-0.024846, -0.0134971, -0.0121405]),
        cash_dividends=ft.Dividends([0.069933], [0.0198146]),
    ).rho
    # By differences of exercise_values.on_lattice.
    assert abs(rho.value + 0.041966) < rho.stderr + 1e-5 < 4e-4


def test_early_exercise_has_no_tilt():
    with pytest.raises(ValueError, match="option has early exercise"):
        ft.optimal_tilt(ft.BlackScholes(0.25), ft.American(1, 1, "put"), rate=0.05)
