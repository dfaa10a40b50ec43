"""Fits a model to 20 stocks, and finds the risk of holding them in equal parts.

The prices come with skfolio: pip install skfolio.
"""

import numpy as np
import pandas as pd
from skfolio.datasets import load_sp500_dataset

import fartail as ft

LEVELS = [0.99, 0.999, 0.9999, 0.99999]

log_prices = np.log(load_sp500_dataset())
daily = log_prices.diff().dropna()
laws = {family: ft.NormalMixture.fit(daily, family) for family in ("nig", "gaussian")}
weights = pd.Series(100 / 20, daily.columns)

for days in (1, 10):
    losses = 100 - np.exp(log_prices.diff(days).dropna()) @ weights
    table = pd.DataFrame(index=pd.Index([f"{100 * level:g}%" for level in LEVELS]))
    for family, law in laws.items():
        book = ft.Portfolio(law.over(days), weights)
        table[f"{family} VaR"] = book.value_at_risk(LEVELS, seed=1).value
        table[f"{family} ES"] = book.expected_shortfall(LEVELS, seed=1).value
    # History says nothing about a level that it is too short to have reached.
    seen = [losses.quantile(it) if (1 - it) * len(losses) >= 1 else np.nan for it in LEVELS]
    table["historical VaR"] = seen
    table["historical ES"] = [losses[losses >= loss].mean() for loss in seen]
    print(f"\n{days}-day loss, in per cent\n{table.round(2).to_string(na_rep='-')}")

stress = ft.Portfolio(laws["nig"], weights).stress(90, seed=1)
moves = pd.DataFrame({"return": 100 * (stress.value - 1), "stderr": 100 * stress.stderr})
print("\nEach stock, in per cent, on a day when the portfolio loses 10%")
print(moves.sort_values("return").round(2).to_string())
