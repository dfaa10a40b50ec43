"""Section 4.1 of Das and Fasen-Hartmann: Hill estimates for three Pareto(2) risks.

Under a Gaussian copula the k-th largest risk has a lighter tail than the largest. Its logarithmic
factors bias Hill's estimate, which nears the index only slowly.
"""

import numpy as np
from scipy import stats

import fartail as ft

for rho in (0.2, 0.6):
    side = 2**0.5 * rho
    corr = [[1, rho, side], [rho, 1, side], [side, side, 1]]
    risks = ft.Joint(ft.copulas.Gaussian(corr), stats.pareto(2))
    draws = np.sort(risks.rvs(20_000, seed=1), axis=1)
    print(f"\nrho = {rho}\n{'k':4}{'index':8}{'Hill, top 400':16}P(k or more above 1e6)")
    for k, index in enumerate(risks.tail_indices(), 1):
        hill = ft.empirical.hill(draws[:, -k], 400)
        found = risks.at_least(k, 1e6, seed=1)
        print(f"{k:<4}{index:<8.3f}{f'{hill:.2f} +- {hill / 20:.2f}':16}{found.value:.3e}")
