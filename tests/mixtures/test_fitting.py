import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from skfolio.datasets import load_sp500_dataset

import fartail as ft

fit = ft.NormalMixture.fit
FAMILIES = ("gaussian", "vg", "nig", "hyperbolic", "gh", "t", "skew-t")
NESTED = [("gaussian", family) for family in FAMILIES[1:]] + [("t", "skew-t")]
NESTED += [(family, "gh") for family in FAMILIES if family != "gh"]


@pytest.fixture(scope="module")
def prices():
    return load_sp500_dataset()


@pytest.fixture(scope="module")
def returns(prices):
    return np.log(prices).diff().dropna()


def log_likelihoods(data):
    found = {}
    for family in FAMILIES:
        with warnings.catch_warnings(record=True) as caught:
            if family == "vg":  # repeated zeros can attract its pole, which buys any likelihood
                warnings.filterwarnings("always", ".*pole", ft.AccuracyWarning)
            height = np.sum(fit(data, family).logpdf(data))
        if not caught:
            found[family] = height
    return found


def assert_nested_order(data):
    found = log_likelihoods(data)
    assert np.isfinite(list(found.values())).all()
    for inner, outer in NESTED:
        if {inner, outer} <= found.keys():
            assert found[outer] >= found[inner] - 1e-3, (inner, outer, found)


def test_every_family_fits_twenty_stocks_no_worse_than_those_nested_in_it(returns):
    assert_nested_order(returns)


@pytest.mark.parametrize("stock", ["AAPL", "AMD", "KO", "RRC"])
def test_the_same_for_one_stock_with_its_many_zeros(returns, stock):
    assert_nested_order(returns[stock])


@pytest.mark.parametrize("seed", range(4))
def test_the_same_for_gaussian_uniform_and_very_heavy_data(seed):
    rng = np.random.default_rng(seed)
    draw = [rng.standard_normal, rng.standard_normal, rng.random, rng.standard_cauchy][seed]
    assert_nested_order(draw((400, 1 + seed % 2)) - 0.5)


def test_labels_are_kept_and_units_do_not_matter(returns):
    some = returns[["JPM", "XOM", "KO"]].iloc[-2000:]
    law = fit(some)
    assert law.cov.columns.tolist() == law.mean().index.tolist() == ["JPM", "XOM", "KO"]
    assert law.mixing.mean() == pytest.approx(1)
    np.testing.assert_allclose(law.mean(), some.mean(), rtol=1e-6)
    units = np.array([1e-6, 1, 1e4])
    np.testing.assert_allclose(fit(some.to_numpy() * units).var(), law.var() * units**2, rtol=1e-4)
    assert fit(some["KO"], "t").mean().index.tolist() == ["KO"]


def test_a_univariate_t_fit_is_no_worse_than_scipys():
    data = stats.t(3.5, 0.1, 2).rvs(3000, random_state=np.random.default_rng(1))
    theirs = stats.t(*stats.t.fit(data)).logpdf(data).sum()
    assert fit(data, "t").logpdf(data).sum() == pytest.approx(theirs, abs=1e-3)
    assert ft.GeneralizedHyperbolic.fit(data).logpdf(data).sum() >= theirs


def test_untidy_data_gets_a_message_that_names_the_column(prices, returns):
    some = returns.iloc[-500:, :4]
    first, last = some.columns[[0, -1]]
    for data, message in (
        (np.log(prices).diff(), f"column '{first}' .* is nan at row 1990.*dropna"),
        (some.assign(cash=0.001)[["cash"]], "column 'cash' .* is constant"),
        (some.assign(again=2 * some[last]), f"column 'again' .* duplicates column '{last}'"),
        (some.assign(total=some.sum(axis=1)), "column 'total' .* is a combination"),
        (some.assign(sector="tech"), "column 'sector' .* holds text"),
        (some.reset_index(), "column 'Date' .* non-numeric"),
        (some.assign(stale=some[first].where(some[last] > 0.02, 0)), "column 'stale' .* exactly 0"),
        (some.assign(gap=pd.array([0.1, None] * 250, dtype="Float64")), "column 'gap' .* is nan"),
        (returns.iloc[:15], "15 rows for 20 columns"),
        (prices, f"column '{first}' .* looks like prices"),
        (prices.to_numpy()[-60:, :3], "column 0 .* looks like prices"),
    ):
        with pytest.raises(ValueError, match=message):
            fit(data)
    with pytest.raises(ValueError, match="family must be one of"):
        fit(some, "stable")
