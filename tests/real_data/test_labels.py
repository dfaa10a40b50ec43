"""Names from pandas, polars, pyarrow and dicts decide which weight goes with which asset."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import stats

import fartail as ft
from fartail import copulas as cop

NAMES = ["calm", "middling", "wild"]
COV = 1e-4 * np.outer([1, 2, 5], [1, 2, 5]) * (0.3 + 0.7 * np.eye(3))
RETURNS = ft.NormalMixture(ft.mixing.InverseGaussian(1, 2), COV).rvs(600, seed=1)
COLUMNS = dict(zip(NAMES, RETURNS.T, strict=True))
each_library = pytest.mark.parametrize("table", [pd.DataFrame, pl.DataFrame, pa.table])


def risk(law, weights):
    return ft.Portfolio(law, weights).value_at_risk(0.99, n=4096, seed=1).value


@each_library
@pytest.mark.parametrize("weights", [dict, pd.Series])
def test_weights_are_matched_by_name(table, weights):
    law = pickle.loads(pickle.dumps(ft.NormalMixture.fit(table(COLUMNS)))).over(10)
    expected = risk(ft.NormalMixture.fit(RETURNS).over(10), [70, 20, 10])
    assert risk(law, weights({"wild": 10, "calm": 70, "middling": 20})) == pytest.approx(expected)
    with pytest.raises(ValueError, match=r"weights.*'tame'"):
        risk(law, weights({"wild": 10, "tame": 70, "middling": 20}))


@each_library
def test_names_pick_coordinates_and_order_points(table):
    law, plain = ft.NormalMixture.fit(table(COLUMNS)), ft.NormalMixture.fit(RETURNS)
    assert law.marginal("wild").ppf(0.01) == pytest.approx(plain.marginal(2).ppf(0.01))
    turned = table({name: COLUMNS[name][:5] for name in reversed(NAMES)})
    assert np.asarray(law.logpdf(turned)) == pytest.approx(plain.logpdf(RETURNS[:5]))


@each_library
def test_errors_name_the_column(table):
    with pytest.raises(ValueError, match=r"'twin'.*duplicates.*'calm'"):
        ft.NormalMixture.fit(table(COLUMNS | {"twin": COLUMNS["calm"]}))
    with pytest.raises(ValueError, match="'ticker'"):
        ft.NormalMixture.fit(table(COLUMNS | {"ticker": ["A"] * len(RETURNS)}))


@each_library
def test_a_fitted_copula_keeps_the_names(table):
    point = {"wild": 0.1, "calm": 0.5, "middling": 0.9}
    expected = cop.Gaussian.fit(RETURNS).cdf([0.5, 0.9, 0.1])
    assert cop.Gaussian.fit(table(COLUMNS)).cdf(point) == pytest.approx(expected)


def test_conditional_mgf_matches_u_by_label():
    book = ft.Portfolio(ft.NormalMixture.fit(pd.DataFrame(COLUMNS)))
    u = pd.Series({"wild": 1.0, "calm": 0.0, "middling": 0.0})
    assert book.conditional_mgf(u, 2.8, seed=1) == book.conditional_mgf([0, 0, 1], 2.8, seed=1)


def test_an_integer_is_a_position_unless_it_can_only_be_a_label():
    law = ft.NormalMixture(ft.mixing.Constant(1), pd.DataFrame(COV, [2, 0, 7203], [2, 0, 7203]))
    assert law.marginal(7203).var() == pytest.approx(COV[2, 2])
    with pytest.warns(UserWarning, match="position"):
        assert law.marginal(0).var() == pytest.approx(COV[0, 0])


@pytest.mark.parametrize("names", [NAMES, [2, 0, 1]])
def test_rescaling_keeps_the_names(names):
    law = ft.NormalMixture.fit(pd.DataFrame(RETURNS, columns=names)).linear(np.diag([1, 0, 2]))
    weights = pd.Series(dict(sorted(zip(names, [70, 20, 10], strict=True))))
    assert risk(law, weights) == risk(law, [70, 20, 10])


def test_an_index_that_pyarrow_kept_is_no_asset():
    shuffled = pd.DataFrame(COLUMNS).sample(frac=1, random_state=1)
    assert ft.NormalMixture.fit(pa.Table.from_pandas(shuffled)).labels == tuple(NAMES)


def test_a_large_law_prints_briefly():
    law = ft.NormalMixture(ft.mixing.Gamma(2, 2), np.eye(200) + 0.123456789)
    assert "Gamma" in repr(law)
    assert len(repr(law)) < 2000


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs scipy's newer discrete laws")
def test_a_discrete_margin_is_refused():
    with pytest.raises(ValueError, match="discrete"):
        ft.Joint(cop.Clayton(2), stats.Binomial(n=10, p=0.3))
