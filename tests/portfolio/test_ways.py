"""Right tails, hedges, tiny holdings, singular covariances and infinite means."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import fartail as ft
from support import assert_agree, assert_log_within_error, assert_within_error

T4, T2 = ft.mixing.InverseGamma(2.0, 2.0), ft.mixing.InverseGamma(1.0, 1.0)
NIG, VG = ft.mixing.InverseGaussian(1.0, 1.0), ft.mixing.Gamma(1.0, 1.0)
ONE = ft.mixing.Constant(1.0)


def pair(clock, first, second, rho, weights, drift=0.0):
    cov = np.outer([first, second], [first, second]) * [[1, rho], [rho, 1]]
    return ft.Portfolio(ft.NormalMixture(clock, cov, drift), weights)


def test_every_branch_of_a_level_set_counts():
    # The closed-form bivariate density, integrated along X = x.
    found = pair(T4, 0.4, 0.6, -0.99, [1, 1e-5]).stress(0.8, seed=1)
    assert_within_error(found, np.array([0.7999775063692877, 2.2493630711970245]), slack=1e-5)
    assert_within_error(
        pair(T2, 0.002, 0.05, -0.9, [1, 2]).pdf(1.65, seed=1), 0.0025918657644612786
    )


def test_the_mean_of_a_small_holding_is_aimed_at():
    # The closed-form bivariate density, integrated along X = x.
    found = pair(T4, 0.01, 0.01, 0.3, [1, 1e-4]).conditional_mgf([0, 4], 0.9, seed=1)
    assert_within_error(found, 2.369320734546264e-11)


def test_a_tiny_holding_may_make_up_the_whole_value_on_a_long_clock():
    cov = [[0.08716351, -0.0294255], [-0.0294255, 0.0735447]]
    law = ft.NormalMixture(ft.mixing.InverseGamma(2.816731, 2.816731), cov, [-0.1254667, 0.0148769])
    weight = 4.846351e-6
    book = ft.Portfolio(law, [1, weight])
    # The trapezoid rule along X = x and in the log clock. Clocks near 100 hold 0.8% of it.
    truth = 1.220169
    assert_within_error(
        book.stress(0.5803543, seed=1), np.array([0.5803543 - weight * truth, truth])
    )
    assert_within_error(book.conditional_mgf([0, 1], 0.5803543, seed=1), weight * truth)


@pytest.mark.parametrize(
    ("shape", "cov", "weight", "arguments", "truth"),
    [
        (1.283041, (0.5083636, -0.1115283, 0.04795469), 1.319348e-7,
         ([1.213647, 0.8354231], 2.678311, "below"), 1.846667e-6),
        (2.553988, (9.436855e-5, 3.292534e-6, 7.128243e-5), 1.517154e-7,
         ([0, 3.421693], 1.01745974, "equal"), 3.218485e-18),
    ],
)  # fmt: skip
def test_a_product_may_peak_where_a_tiny_holding_has_grown(shape, cov, weight, arguments, truth):
    # The truths are by the quadrature of hard_problems.
    law = ft.NormalMixture(ft.mixing.InverseGamma(shape, shape), [cov[:2], cov[1:]])
    found = ft.Portfolio(law, [1, weight]).conditional_mgf(*arguments, rtol=3e-3, seed=1)
    assert_within_error(found, truth)


def test_the_right_tail_has_the_accuracy_of_its_complement():
    # Nested quadrature over the clock and the two normals.
    found = pair(T4, 0.2, 0.8, -0.7, [0.98, 0.02]).cdf(521.5, seed=1)
    assert_within_error(found, 0.9998866014199571)
    assert found.stderr < 1e-3 * (1 - found.value)
    quantile = pair(NIG, 0.1, 0.8, 0, [0.98, 0.02]).ppf(0.999, seed=1)
    assert_within_error(quantile, 1.836602, slack=1e-6)


def test_the_log_of_the_cdf_keeps_a_complement_that_rounding_loses():
    book = ft.Portfolio(ft.NormalMixture(VG, 0.04))
    margin = book.log_returns.marginal(0)
    assert -book.cdf(1e9, seed=1).log_value == pytest.approx(margin.sf(np.log(1e9)), 5e-3, 0)
    assert_log_within_error(book.value_at_risk(1e-30, seed=1), np.log(np.expm1(margin.isf(1e-30))))


def test_many_independent_assets_rise_from_their_means():
    grid, step = np.linspace(0, 100, 8001, retstep=True)
    masses = stats.lognorm.pdf(grid, 0.8) * step
    for _ in range(6):
        masses = np.convolve(masses, masses)[: len(grid)]
    book = ft.Portfolio(ft.NormalMixture(ONE, 0.64 * np.eye(64)))
    run = {"n": 2**13, "rtol": 0.01, "seed": 1}
    assert_within_error(book.pdf(100, **run), masses[-1] / step, slack=1e-4)
    assert_within_error(book.cdf(100, **run), masses.sum() - masses[-1] / 2, slack=1e-4)


def test_a_tiny_inverse_fund_costs_no_variance():
    law = ft.NormalMixture(
        NIG, 1e-4 * np.array([[1, -0.998, 0.5], [-0.998, 1, -0.5], [0.5, -0.5, 1]])
    )
    for name in ("cdf", "pdf"):
        hedged, bare = (
            getattr(ft.Portfolio(law, [1, it, 1]), name)(1.9, n=2**14, seed=1) for it in (1e-9, 0)
        )
        assert hedged.rel_error < 3 * bare.rel_error


@pytest.mark.parametrize("method", ["auto", "plain", "esscher"])
def test_a_perfect_hedge_has_a_value_at_risk(method):
    # One normal moves both assets, and X increases in it above -27 deviations.
    found = pair(ONE, 0.01, 0.03, -1, [0.9, 0.1]).value_at_risk(
        0.99, method=method, rtol=0.01, seed=1
    )
    assert_within_error(found, 0.013467128583414367)


def test_a_perfect_hedge_is_a_floor():
    book = pair(ONE, 0.2, 0.2, -1, [0.5, 0.5])  # X = cosh(0.2 Z)
    assert book.ppf(0).value == pytest.approx(1, rel=1e-12)
    below = book.cdf(0.999)
    assert (below.value, below.method, book.pdf(0.999).value) == (0, "exact", 0)
    x = np.array([1.0001, 1.01, 2])
    z = np.arccosh(x) / 0.2
    assert_within_error(book.cdf(x, seed=1), 1 - 2 * stats.norm.sf(z), slack=1e-8)
    assert_within_error(book.pdf(x, seed=1), 10 * stats.norm.pdf(z) / np.sinh(0.2 * z), slack=1e-7)
    assert_within_error(book.ppf(0.01, seed=1), np.cosh(0.2 * stats.norm.isf(0.495)), slack=1e-12)
    assert_within_error(book.stress(1.01, seed=1), np.array([1.01, 1.01]), slack=1e-8)
    with pytest.raises(ValueError, match="perfect hedge"):
        book.stress(0.999)


@pytest.mark.parametrize(("drift", "floor"), [(0.1, 1.0), (-0.1, 0.0)])
def test_a_floor_holds_at_every_clock(drift, floor):
    assert pair(VG, 0.2, 0.2, -1, 0.5, drift).ppf(0).value == pytest.approx(floor, rel=1e-12)


@pytest.mark.parametrize("days", [4, 8, 15])
def test_short_windows_of_real_stocks_have_their_risk_measures(days):
    from skfolio.datasets import load_sp500_dataset

    log_returns = np.log(load_sp500_dataset()).diff().dropna().to_numpy()
    for start in range(0, 8000, 2000):
        law = ft.NormalMixture(NIG, np.cov(log_returns[start : start + days].T))
        book = ft.Portfolio(law, 1 / 20)
        for call in (book.value_at_risk, book.expected_shortfall):
            assert_agree(call(0.99, seed=1), call(0.99, method="plain", n=50_000, seed=2))


@pytest.mark.parametrize("given", ["equal", "below"])
def test_an_infinite_stress_is_exact_and_names_its_asset(given):
    names = ["held", "watched"]
    cov = pd.DataFrame(1e-4 * np.array([[1, 0.5], [0.5, 1]]), names, names)
    with pytest.warns(UserWarning, match="asset 'watched'"):
        found = ft.Portfolio(ft.NormalMixture(T4, cov), [1, 0]).stress(0.98, given, seed=1)
    assert found.value["watched"] == np.inf
    assert found.converged.all()
    alone = ft.Portfolio(ft.NormalMixture(T4, 1e-4)).stress(0.98, given, seed=2)
    assert found.value["held"] == pytest.approx(alone.value[0], rel=1e-3)
    with pytest.warns(UserWarning, match="asset 1"):
        found = pair(T4, 0.01, 0.01, 0.5, 1).conditional_mgf([1, -1], 1.98, given)
    assert (found.value, found.method, found.n) == (np.inf, "exact", 0)


def test_a_copy_of_an_asset_held_has_a_finite_stress():
    found = pair(T4, 0.01, 0.01, 1, [1, 0]).stress(0.98, seed=1)
    assert found.value == pytest.approx([0.98, 0.98])


@pytest.mark.parametrize("rho", [-0.5, 0.5])
def test_a_stress_turns_infinite_where_the_conditional_law_says(rho):
    def exact(sigma):
        law = pair(VG, 0.5, sigma, rho, [1, 0]).log_returns
        return float(np.exp(np.squeeze(law.conditional([0], [np.log(0.7)]).log_mgf([1.0]))))

    edge = optimize.bisect(lambda sigma: np.isinf(exact(sigma)) - 0.5, 0.1, 5, xtol=1e-6)
    found = pair(VG, 0.5, 0.97 * edge, rho, [1, 0]).stress(0.7, seed=1)
    assert_within_error(found, np.array([0.7, exact(0.97 * edge)]), slack=1e-9)
    with pytest.warns(UserWarning, match="asset 1"):
        assert pair(VG, 0.5, 1.001 * edge, rho, [1, 0]).stress(0.7, seed=1).value[1] == np.inf


def test_each_of_many_volatile_assets_gets_its_own_lines():
    rng = np.random.default_rng(2)
    sigma, loadings = np.r_[0.3, rng.uniform(0.6, 1, 29)], np.r_[1, rng.uniform(-0.9, 0.9, 29)]
    cov = (np.outer(loadings, loadings) + np.diag(1 - loadings**2)) * np.outer(sigma, sigma)
    book = ft.Portfolio(ft.NormalMixture(ft.mixing.Gamma(4, 4), cov), np.eye(30)[0])
    found = book.stress(0.01, "below", rtol=0.02, n=2**19, seed=1)
    # Only the first asset is held, so each mean is one integral over the clock.
    t = np.exp(np.linspace(-6, 4.5, 500))[:, None]
    weights = t * stats.gamma.pdf(t, 4, scale=0.25)
    scores = np.log(0.01) / (0.3 * np.sqrt(t))
    means = np.exp(t * sigma**2 / 2) * stats.norm.cdf(scores - np.sqrt(t) * cov[0] / 0.3)
    truth = (weights * means).sum(axis=0) / np.sum(weights * stats.norm.cdf(scores))
    assert np.all(np.abs(found.value - truth) < 4.5 * found.stderr)
