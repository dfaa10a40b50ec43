"""The chance that the wind is low over a whole farm of 20 turbines, and how the copula moves it.

The layout and the Weibull parameters are invented. Output is taken as the cube of the wind speed,
which is again a Weibull variable.
"""

import numpy as np
from scipy import stats

import fartail as ft

sites = np.array([(row, column) for row in range(4) for column in range(5)])
corr = 0.4 + 0.6 * np.exp(-np.linalg.norm(sites[:, None] - sites, axis=2) / 2)
outputs = [stats.weibull_min(shape / 3, scale=8**3) for shape in np.linspace(1.8, 2.4, len(sites))]
mean = sum(law.mean() for law in outputs)
copulas = {
    "independent": ft.copulas.Independence(len(sites)),
    "Gaussian": ft.copulas.Gaussian(corr),
    "Student, 5 df": ft.copulas.StudentT(corr, 5),
}

shares = np.array([0.1, 1e-2, 1e-3, 1e-5])
print(f"{'output over its mean':22}" + "".join(f"{share:<11g}" for share in shares))
for name, copula in copulas.items():
    found = ft.Joint(copula, outputs).sum_cdf(shares * mean, rtol=0.01, seed=1)
    print(f"{name:22}" + "".join(f"{value:<11.2e}" for value in found.value))
