"""Worst-of and best-of options and the autocallable, against values that are found without them."""

import pickle

import numpy as np
import pytest
from scipy import special, stats

import fartail as ft
from hard_problems import option_values as exact
from hard_problems import rainbow_values as values
from support import assert_agree, assert_log_within_error, assert_within_error

PAIR = ft.BlackScholes([0.3, 0.2], corr=0.6)
KOU = ft.Kou(0.16, 1.0, 0.35, 12.0, 6.0)
CONTRACTS = [(it, kind) for it in (ft.WorstOf, ft.BestOf) for kind in ("put", "call")]


def equally_correlated(d, clock="calendar", floors=0.0):
    sigma, theta = np.linspace(0.2, 0.3, d), np.linspace(-0.2, 0, d) * (clock != "calendar")
    floors = floors * np.arange(d)
    assets = values.Assets(clock, 0.2, sigma, theta, 1 - floors, floors, 1.0)
    model = (
        ft.VarianceGamma(sigma, 0.2, theta, 0.36) if theta.any() else ft.BlackScholes(sigma, 0.36)
    )
    return model, assets, np.full(d, 0.6)


@pytest.mark.parametrize(("contract", "kind"), CONTRACTS)
@pytest.mark.parametrize(
    ("d", "clock", "floors", "route"),
    [
        (2, "gamma", 0.0, "quadrature"),
        (3, "calendar", 0.05, "quadrature"),
        (5, "calendar", 0.02, "conditional"),
    ],
)
def test_every_route_keeps_its_digits_far_from_the_money(contract, kind, d, clock, floors, route):
    model, assets, loadings = equally_correlated(d, clock, floors)
    cash = [ft.Dividends([2.0], [it]) for it in assets.floors]
    option = contract(4.0 if kind == "call" else 0.3, 1.0, kind)
    truth, error = values.rainbow(assets, loadings, option.strike, kind, contract is ft.WorstOf)
    found = ft.price(model, option, seed=1, cash_dividends=cash)
    assert found.method == route
    assert_within_error(found, truth, slack=error / truth)
    tilted = ft.price(model, option, method="esscher", rtol=0.03, seed=2, cash_dividends=cash)
    assert_within_error(tilted, truth)


def test_three_assets_on_a_clock_are_integrated_only_for_a_tight_tolerance():
    model, assets, loadings = equally_correlated(3, "gamma")
    truth, error = values.rainbow(assets, loadings, 3.0, "call", True)
    for rtol, route in ((1e-4, "conditional"), (1e-7, "quadrature")):
        found = ft.price(model, ft.WorstOf(3.0, 1.0, "call"), rtol=rtol, seed=1)
        assert found.method == route
        assert_within_error(found, truth, slack=error / truth)


def test_the_least_and_the_largest_of_two_add_up_to_both():
    strikes, spots = np.array([1e-3, 0.3, 1.0, 3.0, 40.0]), np.array([1.1, 0.9])
    for kind in ("put", "call"):
        both = exact.black(spots, strikes[:, None], np.array([0.3, 0.2]), kind).sum(axis=1)
        found = [
            ft.price(PAIR, it(strikes, 1.0, kind), spots).value for it in (ft.WorstOf, ft.BestOf)
        ]
        np.testing.assert_allclose(sum(found), both, rtol=1e-9)


def test_independent_assets_all_rise_with_a_chance_below_the_least_double():
    found = ft.price(ft.BlackScholes([0.1] * 6), ft.WorstOf(6.0, 1.0, "call"), seed=1)
    moves = np.linspace(0, 0.03, 3001)[1:] - 5e-6
    logs = 6 * special.log_ndtr(-(np.log(6) + moves) / 0.1 - 0.05) + moves
    assert_log_within_error(found, special.logsumexp(logs) + np.log(6e-5), slack=1e-8)


@pytest.mark.parametrize(("contract", "kind"), CONTRACTS)
def test_one_asset_or_its_copies_make_a_european(contract, kind):
    cash = ft.Dividends([0.5, 1.5], [0.02, 0.03])
    alone, european = (
        ft.price(KOU, it([0.02, 1.1], 1.0, kind), rate=0.03, cash_dividends=cash)
        for it in (contract, ft.European)
    )
    np.testing.assert_array_equal(alone.value, european.value)
    for d in (2, 4):
        copies = ft.price(ft.BlackScholes([0.2] * d, 1.0), contract(1.1, 1.0, kind), seed=1)
        assert_within_error(copies, exact.black(1.0, 1.1, 0.2, kind))


@pytest.mark.parametrize(
    "contract",
    [
        ft.WorstOf(100, 1, "c"),
        ft.BestOf(100, 1, "p"),
        ft.Autocall([0.5, 1], 1.0, 0.05, 0.6, 0.01),
    ],
)
def test_level_twins_have_no_derivatives_but_a_third_asset_has(contract):
    model = ft.BlackScholes([0.2] * 3, [[1, 1, 0.5], [1, 1, 0.5], [0.5, 0.5, 1]])
    with pytest.warns(ft.AccuracyWarning, match="no derivative"):
        found = ft.greeks(model, contract, 100, rtol=0.01, seed=1)
    assert found.price.converged and found.theta.converged and found.rho.converged
    for greek in (found.delta, found.gamma, found.vega):
        assert greek.converged.tolist() == [False, False, True]
    with pytest.warns(ft.AccuracyWarning, match="no derivative"):
        assert not found.cross_gamma.converged[0, 1]


@pytest.mark.parametrize("spots", [[100, 100.01], [100, 101], [100, 102, 102]])
@pytest.mark.parametrize("is_note", [False, True])
def test_twins_that_trail_change_no_greek(spots, is_note):
    note = ft.Autocall([0.5, 1], 1.0, 0.05, 0.6, 0.01)
    contract, d = note if is_note else ft.WorstOf(100, 1, "c"), len(spots)
    alone = ft.greeks(ft.BlackScholes(0.2), contract, 100, rtol=1e-6)
    found = ft.greeks(ft.BlackScholes([0.2] * d, 1), contract, spots, seed=1)
    for name in ("delta", "gamma", "vega", "cross_gamma"):
        greek, own = getattr(found, name), getattr(alone, name.removeprefix("cross_"))
        truth = np.zeros_like(greek.value)
        truth.flat[0] = own.value
        assert np.all(greek.converged)
        np.testing.assert_allclose(greek.value, truth, atol=0.01 * abs(own.value))


def test_a_note_has_a_kink_where_one_draw_takes_both_assets_to_its_level():
    # At equal spots the coupon needs a normal above 0 for one asset, and below 0 for the other.
    model, note = ft.BlackScholes([0.2, 0.2], -1), ft.Autocall([1], np.inf, 0.5, 0, None, 1.0)
    with pytest.warns(ft.AccuracyWarning, match="no derivative"):
        found = ft.greeks(model, note, rate=0.02, seed=1)
        assert not (found.delta.converged.any() or found.rho.converged)
    found = ft.greeks(model, note, [1.001, 1], rate=0.02, rtol=3e-5, seed=1)
    d = np.log(1.001) / 0.2
    truth = 0.5 * np.exp(-0.02) * stats.norm.pdf(d) / (0.2 * 1.001)
    assert abs(found.delta.value[0] - truth) < 4 * found.delta.stderr[0] < 0.5


def test_near_twins_have_the_greeks_of_their_exchange():
    # So deep in the money it is the first asset less Margrabe's option, and less the strike.
    deviation = 0.2 * np.sqrt(2e-6)
    found = ft.greeks(ft.BlackScholes([0.2, 0.2], 1 - 1e-6), ft.WorstOf(1, 1, "c"), 100)
    truth = stats.norm.pdf(deviation / 2) / (100 * deviation)
    np.testing.assert_allclose(found.cross_gamma.value, truth * (1 - 2 * np.eye(2)), rtol=5e-3)
    assert found.parameters["corr"].value[0, 1] == pytest.approx(truth * 20**2, rel=5e-3)


def test_what_needs_no_model_is_exact():
    assert ft.price(PAIR, ft.WorstOf(1.0, 0.0, "put", [1, 0.5]), [0.9, 1.5]).value == 0.25
    assert ft.price(PAIR, ft.BestOf(0.5, 0.0, "call", [1, 0.5]), [0.75, 1.0]).value == 0.25
    for model in (ft.BlackScholes([0.2, 0.3], -1.0), ft.VarianceGamma([0.2, 0.3], 0.2, -0.1, -1.0)):
        opposed = ft.price(model, ft.WorstOf(1.5, 1.0, "call"))
        assert (opposed.value, opposed.method) == (0.0, "exact")
    called = ft.price(PAIR, ft.Autocall([0, 1], 1.0, 0.25, 0.6, 1 / 49), 49.0, rate=0.05)
    assert (called.value, called.method) == (pytest.approx(1.25), "exact")


def two_date_note(spot, first, sigma=0.25):
    """Trigger 1, coupon 0.05 from 0.8 on with memory, barrier 0.6, and a last date a year later."""
    nodes, weights = special.roots_legendre(200)
    deviation = sigma * np.sqrt(first)
    roots = np.clip(np.log(np.array([0.8, 1.0]) / spot) / deviation + deviation / 2, -9, 9)
    total = 1.05 * special.ndtr(-roots[1])
    for low, high, paid in ((-9, roots[0], 0.0), (*roots, 0.05)):
        z = low + (high - low) * (1 + nodes) / 2
        level = spot * np.exp(deviation * z - deviation**2 / 2)
        loss = exact.black(level, 0.6, sigma, "put") + 0.4 * exact.black(
            level, 0.6, sigma, "put", True
        )
        later = 1 - loss + (0.1 - paid) * exact.black(level, 0.8, sigma, "call", True)
        total += (high - low) / 2 * (weights * stats.norm.pdf(z)) @ (paid + later)
    return total


@pytest.mark.parametrize(("spot", "first"), [(0.9, 0.5), (0.805, 0.002), (0.995, 0.002)])
@pytest.mark.parametrize("d", [1, 2])
def test_a_note_has_sharp_greeks_even_just_before_a_fixing(d, spot, first):
    # The second asset is too high ever to be the least, but takes the note off its recursion.
    model = ft.BlackScholes([0.25] * d, 0.5) if d > 1 else ft.BlackScholes(0.25)
    note = ft.Autocall([first, first + 1], 1.0, 0.05, 0.6, coupon_barrier=0.8, memory=True)
    found = ft.greeks(model, note, [spot, 50.0][:d], n=2**13, seed=1)
    assert found.price.method == ("recursion", "conditional")[d - 1]
    step = 1e-5
    low, middle, high = (two_date_note(spot + k * step, first) for k in (-1, 0, 1))
    assert_within_error(found.price, middle)
    slopes = (high - low) / (2 * step), (high - 2 * middle + low) / step**2
    for greek, truth in zip((found.delta, found.gamma), slopes, strict=True):
        value, error = np.ravel(greek.value)[0], np.ravel(greek.stderr)[0]
        assert abs(value - truth) < 4.5 * error + 1e-4 * abs(truth)
        assert error < 0.1 * abs(truth)


@pytest.mark.parametrize(
    "model", [KOU, ft.Merton(0.18, 0.6, -0.12, 0.15), ft.VarianceGamma(0.2, 1.0, -0.15)]
)
def test_a_note_on_one_asset_agrees_with_its_paths(model):
    note = ft.Autocall(
        [0, 0.3, 1, 1.5], [1.1, np.inf, 0.9, 1], 0.04, 0.7, None, [1, 0.8, 1, 0.7], True
    )
    market = {"spot": 0.95, "rate": ft.Curve([0.5, 2], [0.01, 0.06]), "seed": 1}
    market["cash_dividends"] = ft.Dividends([0.3, 2.0], [0.03, 0.05])
    found = ft.price(model, note, rtol=2e-4, **market)
    for method in ("plain", "esscher"):
        assert_agree(found, ft.price(model, note, method=method, rtol=5e-4, **market))


@pytest.mark.parametrize("method", ["auto", "esscher"])
def test_a_collapsed_note_is_worth_its_least_asset(method):
    model, assets, loadings = equally_correlated(3)
    truth, _ = values.redemption(assets, loadings, 50.0)
    found = ft.price(model, ft.Autocall([0.5, 1], 1.0, 0.02, 0.6), 1e-40, method=method, seed=1)
    assert_within_error(found, 1e-40 * truth, slack=1e-6)


def test_contracts_pickle_and_match_weights_by_label():
    note = ft.Autocall([1, 2], [np.inf, 1], 0.05, 0.6, {"b": 0.5, "a": 1.0}, memory=True)
    for contract in (note, ft.WorstOf([1, 2], 1.0, "put"), ft.BestOf(1, 1.0, "call", [1, 2])):
        assert pickle.loads(pickle.dumps(contract)) == contract
    assert note.maturity == 2
    plain = ft.Autocall([1, 2], [np.inf, 1], 0.05, 0.6, memory=True)
    found = ft.price(PAIR, note, {"a": 0.9, "b": 2.0}, seed=1)
    assert found.value == pytest.approx(ft.price(PAIR, plain, [0.9, 1.0], seed=1).value)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("fixings", 12),
        ("fixings", []),
        ("fixings", [1, 0.5]),
        ("trigger", [1, 1, 1]),
        ("trigger", np.nan),
        ("coupon", -0.01),
        ("coupon", np.inf),
        ("coupon", []),
        ("barrier", -0.1),
        ("weights", [1, 0]),
        ("coupon_barrier", [0.8, 0.8, 0.8]),
    ],
)
def test_a_bad_term_of_a_note_is_named(name, value):
    terms = {"fixings": [0.5, 1], "trigger": 1.0, "coupon": 0.02, "barrier": 0.6}
    with pytest.raises(ValueError, match=name):
        ft.Autocall(**terms | {name: value})


@pytest.mark.parametrize(("name", "value"), [("strike", 0), ("maturity", -1), ("weights", [1, 0])])
def test_a_bad_term_of_an_option_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        ft.WorstOf(**{"strike": 1.0, "maturity": 1.0, "kind": "put"} | {name: value})


@pytest.mark.parametrize("method", ["auto", "plain", "esscher"])
def test_one_assets_escrow_does_not_move_the_strike(method):
    # The first asset never falls below its escrow, so this is a put on the second.
    cash = [ft.Dividends([1.5], [10]), None]
    found = ft.price(
        PAIR,
        ft.WorstOf(9, 1, "put"),
        [100, 10],
        method=method,
        rtol=0.01,
        seed=1,
        cash_dividends=cash,
    )
    assert_within_error(found, exact.black(10, 9, 0.2, "put"))


@pytest.mark.filterwarnings("ignore::fartail.AccuracyWarning")
@pytest.mark.parametrize("method", ["auto", "esscher"])
def test_a_huge_coupon_behind_an_earlier_trigger_counts_in_the_error(method):
    # The asset must wait below the trigger for nine months, and then quadruple.
    note = ft.Autocall([0.75, 1], [1, np.inf], [0, 1e30], 0, coupon_barrier=4)
    z, step = np.linspace(-3, 0.125 * 0.75**0.5, 20001, retstep=True)
    first = np.exp(0.25 * 0.75**0.5 * z - 0.75 * 0.25**2 / 2)
    chance = step * stats.norm.pdf(z) @ exact.black(first, 4, 0.125, "call", True)
    model = ft.BlackScholes([0.25, 0.25], 1.0)
    found = ft.price(model, note, method=method, n=2**14, rtol=1e-3, seed=1)
    assert chance > 1e-31 and not (found.converged and abs(found.value - 1 - 1e30 * chance) > 0.01)
    assert found.stderr > 0.05 * found.value
