"""The left tail of Tankov's book of three at-the-money calls, three months before they expire."""

import numpy as np

import fartail as ft

book = ft.option_book(0.1 + 0.1 * np.eye(3), drift=-0.1, horizon=0.25, strikes=1, maturities=0.5)
print(f"The book is worth {sum(call.mean() for call in book.margins):.4f} on average.\n")
print(f"{'z':8}{'P(book <= z)':24}{'variance ratio':16}{'sharp formula':16}log formula")
for z in (1e-2, 1e-4, 1e-6, 1e-12, 1e-30):
    found = book.sum_cdf(z, seed=1)
    sharp, rough = (book.sum_cdf(z, method=it).value for it in ("asymptotic", "log-asymptotic"))
    print(
        f"{z:<8g}{f'{found.value:.4g} +- {found.stderr:.0e}':24}{found.variance_ratio:<16.1e}"
        f"{sharp:<16.4g}{rough:.4g}"
    )
