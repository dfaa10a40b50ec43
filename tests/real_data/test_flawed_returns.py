"""A fit is right, or names the column and the cause. Any other warning fails a test."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from skfolio.datasets import load_sp500_dataset

import fartail as ft

fit = ft.NormalMixture.fit
PRICES = load_sp500_dataset()[-1500:]
RETURNS = np.log(PRICES).diff().dropna()
FEW = RETURNS[["AAPL", "KO", "XOM"]]


def listed_late(table, days):
    late = table.copy()
    for column, day in days.items():
        late.loc[late.index[:day], column] = np.nan
    return late


def test_a_late_listing_has_the_gaussian_fit_of_anderson():
    """Anderson (1957): regress the short series on the long one where both are seen."""
    late = listed_late(FEW[["AAPL", "KO"]], {"KO": 900})
    x, both = late.AAPL, late.dropna()
    slope, intercept = np.polyfit(both.AAPL, both.KO, 1)
    residual = np.var(both.KO - slope * both.AAPL)
    law = fit(late, "gaussian", missing="marginalize")
    expected = np.var(x) * np.outer([1, slope], [1, slope]) + np.diag([0, residual])
    assert law.cov.to_numpy() == pytest.approx(expected, rel=1e-4)
    assert law.shift["KO"] == pytest.approx(intercept + slope * x.mean(), rel=1e-3)


def test_no_search_improves_the_t_likelihood_of_scattered_holes():
    values = np.where(np.random.default_rng(1).random((400, 2)) < 0.2, np.nan, FEW.iloc[:400, :2])
    seen = ~np.isnan(values)

    def loss(x):
        mean, root, df = x[:2] / 100, np.array([[x[2], 0], [x[3], x[4]]]) / 100, x[5]
        cov = root @ root.T
        total = stats.multivariate_t(mean, cov, df).logpdf(values[seen.all(axis=1)]).sum()
        for i in range(2):
            alone = values[seen[:, i] & ~seen[:, 1 - i], i]
            total += stats.t.logpdf(alone, df, mean[i], np.sqrt(cov[i, i])).sum()
        return -total

    law = fit(values, "t", missing="marginalize")
    root = np.linalg.cholesky(law.cov)[np.tril_indices(2)]
    found = np.r_[100 * law.shift, 100 * root, 2 * law.mixing.shape]
    assert loss(found) < optimize.minimize(loss, 1.05 * found).fun + 1e-4


@pytest.mark.parametrize("family", ["nig", "vg", "hyperbolic", "gh", "skew-t"])
def test_late_listings_recover_a_skewed_law(family):
    truth = fit(FEW, family)
    late = listed_late(pd.DataFrame(truth.rvs(12_000, seed=1)), {"KO": 4000, "XOM": 7000})
    law = fit(late, family, missing="marginalize")
    for name in FEW:
        assert law.marginal(name).ppf(0.01) == pytest.approx(
            truth.marginal(name).ppf(0.01), rel=0.08
        )


def test_holes_that_cannot_be_fitted_are_named():
    late = listed_late(FEW, {"KO": 900})
    with pytest.raises(ValueError, match=r"'KO'.*marginalize"):
        fit(late)
    with pytest.raises(ValueError, match=r"'AAPL'.*'KO'.*no row in common"):
        fit(late.assign(AAPL=late.AAPL[:900]), missing="marginalize")
    with pytest.raises(ValueError, match=r"'KO'.* has 3 entries"):
        fit(listed_late(FEW, {"KO": len(FEW) - 3}), missing="marginalize")


TOTALS = pd.concat([PRICES, PRICES.sum().to_frame("total").T])
FLAWS = {
    "filled back": (listed_late(FEW, {"KO": 300}).fillna(0), "'KO'.*300 rows on end"),
    "holidays": (np.log(PRICES.asfreq("B").ffill()).diff().dropna(), "every column.*holidays"),
    "gross": (np.exp(FEW), "gross returns"),
    "per cent": (100 * FEW, "per cent"),
    "one in per cent": (FEW.assign(KO=100 * FEW.KO), "'KO'.*per cent"),
    "rebased": (FEW.cumsum() - FEW.cumsum().mean(), "prices or their logs"),
    "basis points": (1e4 * FEW.to_numpy(), "per cent or in money"),
    "summed": (pd.concat([FEW[:250], FEW[:250].sum().to_frame().T]), "row of totals"),
    "totals": (np.log(TOTALS).diff().dropna(), "row total.*totals"),
}


@pytest.mark.parametrize(("table", "cause"), FLAWS.values(), ids=FLAWS)
def test_a_flaw_is_named(table, cause):
    with pytest.warns(ft.AccuracyWarning, match=cause):
        fit(table)


@pytest.mark.parametrize("family", ["t", "skew-t", "nig"])
def test_a_scale_that_collapses_is_refused(family):
    idle = RETURNS.mask(
        np.broadcast_to(np.arange(len(RETURNS))[:, None] % 7 == 0, RETURNS.shape), 0
    )
    with pytest.warns(ft.AccuracyWarning), pytest.raises(ValueError, match=r"collapsed.*holidays"):
        fit(idle, family)


VALID = {
    "daily": RETURNS,
    "standardised": (RETURNS - RETURNS.mean()) / RETURNS.std(),
    "filtered": (RETURNS / np.sqrt((RETURNS**2).ewm(alpha=0.06).mean()).shift())[100:],
    "monthly": FEW.groupby(FEW.index.to_period("M")).sum(),
    "with a bill": FEW.assign(bill=1e-4 * (1.2 + np.sin(np.arange(len(FEW)) / 200))),
}


@pytest.mark.parametrize("table", VALID.values(), ids=VALID)
def test_a_valid_table_draws_no_warning(table):
    assert fit(table).mean().to_numpy() == pytest.approx(table.mean(), rel=1e-3, abs=1e-5)


def test_per_cent_that_passes_for_standardised_is_named_by_a_portfolio():
    law = fit(100 * RETURNS[["KO", "PG"]][:700])
    with pytest.warns(ft.AccuracyWarning, match=r"'KO'.*per cent or standardised"):
        ft.Portfolio(law.over(10))
    assert ft.Portfolio(law.linear(np.eye(2) / 100)).value_at_risk(0.99, seed=1).value < 0.1


def test_a_standardised_table_may_have_very_heavy_tails():
    draws = pd.DataFrame(stats.t(2.1).rvs((len(FEW), 3), random_state=3), FEW.index)
    assert 2 * fit(draws / draws.std(), "t").mixing.shape < 4


def test_cash_adds_its_interest_and_no_risk():
    law = fit(FEW.assign(cash=1e-4))
    with_cash = ft.Portfolio(law, [10, 10, 10, 70]).value_at_risk(0.99, seed=1)
    without = ft.Portfolio(fit(FEW), 10).value_at_risk(0.99, seed=1)
    assert with_cash.value == pytest.approx(without.value - 70 * np.expm1(1e-4), rel=4e-3)


@pytest.mark.parametrize(
    "interest",
    [
        np.diff(np.log((100 * 1.0001 ** np.arange(len(FEW) + 1)).round(2))),
        np.where(np.arange(len(FEW)) < 900, 1e-4, 1.5e-4),
    ],
    ids=["in cents", "at two rates"],
)
def test_an_account_that_moves_in_steps_leaves_the_stocks_alone(interest):
    with pytest.warns(ft.AccuracyWarning, match=r"'account'.*taken for cash"):
        law = fit(FEW.assign(account=interest))
    assert law.marginal("KO").ppf(0.01) == pytest.approx(fit(FEW).marginal("KO").ppf(0.01))
    assert law.mean()["account"] == pytest.approx(interest.mean())


def test_series_in_a_dict_are_matched_by_date():
    found = fit({"AAPL": FEW.AAPL, "KO": FEW.KO[::-1]}, "gaussian").cov
    assert found.to_numpy() == pytest.approx(FEW[["AAPL", "KO"]].cov(ddof=0).to_numpy())


def test_the_general_family_prefers_a_sound_fit_to_a_pole():
    window = np.log(load_sp500_dataset()).diff()[-2500:-2440]
    heights = [fit(window, family).logpdf(window) for family in ("gh", "nig")]
    assert heights[0].sum() >= heights[1].sum() - 1e-6
    assert heights[0].max() < heights[1].max() + 5
