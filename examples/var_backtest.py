"""Backtests the one-day 99% VaR of 20 stocks in equal parts, out of sample.

Usage: var_backtest.py [days | choose]. It tests the last 4,000 days, or as many as given. "choose"
compares the candidate recipes on the 2,500 days before those, which is how RECIPE was picked.
The prices come with skfolio: pip install skfolio.
"""

import itertools
import sys
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from skfolio.datasets import load_sp500_dataset

import fartail as ft

LEVEL, TESTED_DAYS, REFIT_DAYS = 0.99, 4000, 40
# Before these, one stock traded in such coarse ticks that most of its returns were 0.
CHOOSING_DAYS = 2500


class Recipe(NamedTuple):
    family: str
    decay: float  # of the exponentially weighted variance; 1 for no filter
    window: int


# The candidate of least quantile loss.
RECIPE = Recipe("t", 0.94, 1000)
CANDIDATES = [Recipe(*it) for it in itertools.product(["nig", "t"], [0.94, 0.97], [500, 1000])]

returns = np.log(load_sp500_dataset()).diff().dropna()
weights = np.full(returns.shape[1], 100 / returns.shape[1])
losses = -np.expm1(returns.to_numpy()) @ weights


def filtered(decay: float) -> tuple[np.ndarray, np.ndarray]:
    """Each day's volatility as known the evening before, and its return over that."""
    if decay == 1:
        return np.ones(returns.shape), returns.to_numpy()
    sigma = np.sqrt((returns**2).ewm(alpha=1 - decay).mean()).shift()
    return sigma.to_numpy(), (returns / sigma).to_numpy()


def by_model(recipe: Recipe, days: range) -> list[float]:
    sigma, shocks = filtered(recipe.decay)
    found = []
    for day in days:
        if (day - days.start) % REFIT_DAYS == 0:
            law = ft.NormalMixture.fit(shocks[day - recipe.window : day], recipe.family)
        book = ft.Portfolio(law.linear(np.diag(sigma[day])), weights)
        found.append(book.value_at_risk(LEVEL, rtol=0.01, seed=1).value)
    return found


def by_history(recipe: Recipe, days: range) -> list[float]:
    sigma, shocks = filtered(recipe.decay)
    scenarios = (shocks[day - recipe.window : day] * sigma[day] for day in days)
    return [np.quantile(-np.expm1(it) @ weights, LEVEL) for it in scenarios]


def score(limits: list[float], days: range) -> dict[str, float]:
    excess = losses[days] - limits
    breaches = int(np.sum(excess > 0))
    return {
        "breaches": breaches,
        "due": len(days) * (1 - LEVEL),
        "exact p": stats.binomtest(breaches, len(days), 1 - LEVEL).pvalue,
        "quantile loss": np.mean(excess * (LEVEL - (excess < 0))),
    }


if sys.argv[1:] == ["choose"]:
    # Fits still warn of that stock's zero returns in the 1990s.
    warnings.simplefilter("ignore", ft.AccuracyWarning)
    days = range(len(returns) - TESTED_DAYS - CHOOSING_DAYS, len(returns) - TESTED_DAYS)
    forecasts = {str(it): by_model(it, days) for it in CANDIDATES}
else:
    days = range(len(returns) - int(sys.argv[1] if sys.argv[1:] else TESTED_DAYS), len(returns))
    unfiltered = RECIPE._replace(family="gaussian", decay=1)
    forecasts = {
        "Gaussian": by_model(unfiltered, days),
        "historical": by_history(unfiltered, days),
        "filtered historical": by_history(RECIPE, days),
        f"filtered {RECIPE.family}": by_model(RECIPE, days),
    }
table = pd.DataFrame([score(it, days) for it in forecasts.values()], list(forecasts))
print(f"{returns.index[days[0]]:%Y-%m-%d} to {returns.index[days[-1]]:%Y-%m-%d}, in per cent")
print(table.to_string(float_format="{:.4g}".format))
