"""From the prices of 20 stocks to the risk of holding them in equal parts, or long and short.

The prices come with skfolio: pip install skfolio. var_backtest.py tests this recipe.
"""

import numpy as np
import pandas as pd
from skfolio.datasets import load_sp500_dataset

import fartail as ft

LEVELS = [0.99, 0.999, 0.9999, 0.99999]

prices = load_sp500_dataset()
returns = np.log(prices).diff().dropna()
# Each evening's forecast of the next day's volatility. The law is fitted to returns over it.
sigma = np.sqrt((returns**2).ewm(alpha=0.06).mean())
shocks = (returns / sigma.shift()).tail(1000)
laws = {
    family: ft.NormalMixture.fit(shocks, family).linear(np.diag(sigma.iloc[-1]))
    for family in ("t", "gaussian")
}
weights = pd.Series(100 / 20, prices.columns)

for days in (1, 10):
    table = pd.DataFrame(index=pd.Index([f"{100 * level:g}%" for level in LEVELS]))
    for family, law in laws.items():
        book = ft.Portfolio(law.over(days), weights)
        table[f"{family} VaR"] = book.value_at_risk(LEVELS, seed=1).value
        table[f"{family} ES"] = book.expected_shortfall(LEVELS, seed=1).value
    print(f"\n{days}-day loss, in per cent\n{table.round(2).to_string()}")

stress = ft.Portfolio(laws["t"], weights).stress(90, seed=1)
moves = pd.DataFrame({"return": 100 * (stress.value - 1), "stderr": 100 * stress.stderr})
print("\nEach stock, in per cent, on a day when the portfolio loses 10%")
print(moves.sort_values("return").round(2).to_string())

# A neutral book: long the ten stocks that rose most over the last year, and short the rest.
winners = returns.tail(252).sum().rank() > 10
neutral = pd.Series(np.where(winners, 10.0, -10.0), prices.columns)
# Under Student log returns a short's expected loss is infinite. Simple returns have a finite one,
# and so do log returns with a lighter tail.
nig = ft.NormalMixture.fit(shocks, "nig").linear(np.diag(sigma.iloc[-1]))
books = {
    "t, simple": ft.Portfolio(laws["t"], neutral, "simple"),
    "NIG, log": ft.Portfolio(nig, neutral),
}
shares = pd.DataFrame({name: it.contributions(0.999, seed=1).value for name, it in books.items()})
shares.insert(0, "position", neutral)
shares = shares.sort_values("NIG, log", ascending=False)
shares.loc["all"] = shares.sum()
print("\nWho carries the one-day 99.9% expected shortfall of 100 long and 100 short")
print(shares.round(2).to_string())
