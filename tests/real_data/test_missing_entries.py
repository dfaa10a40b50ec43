"""Fits with random holes, against the likelihood of the seen entries by scipy's own laws."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import fartail as ft

SEEDS = 1


def log_density(family, x, shift, drift, cov, shape):
    if family == "t":
        return stats.multivariate_t(shift, cov, 2 * shape).logpdf(x)
    # Normal inverse Gaussian, on a clock of mean 1 (Barndorff-Nielsen 1997).
    d, z, inverse = len(shift), x - shift, np.linalg.inv(cov)
    chi, psi = shape + np.sum(z @ inverse * z, axis=1), shape + drift @ inverse @ drift
    order, root = (d + 1) / 2, np.sqrt(chi * psi)
    constant = shape + np.log(2 * shape / np.pi / (2 * np.pi) ** d / np.linalg.det(cov)) / 2
    bessel = np.log(special.kve(order, root)) - root
    return constant + z @ inverse @ drift + bessel + order / 2 * np.log(psi / chi)


@pytest.mark.parametrize("family", ["t", "nig"])
@pytest.mark.parametrize("seed", range(SEEDS))
def test_no_search_improves_the_likelihood(family, seed):
    rng = np.random.default_rng(seed)
    d, rows, df = rng.integers(2, 4), rng.integers(250, 800), rng.uniform(2.5, 8)
    loadings = rng.choice([-1, 1], d) * (1 - 10 ** rng.uniform(-2.5, -0.2, d))
    corr = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
    values = stats.multivariate_t(None, corr, df).rvs(rows, random_state=rng)
    values[rng.random(values.shape) < rng.uniform(0, 0.3)] = np.nan
    values[: int(rows * rng.uniform(0.2, 0.8)), -1] = np.nan
    values = values[~np.isnan(values).all(axis=1)]
    seen, below = ~np.isnan(values), np.tril_indices(d)

    def loss(x):
        shift, drift, root = x[:d], x[d : 2 * d], np.zeros((d, d))
        root[below] = x[2 * d : -1]
        cov, total = root @ root.T, 0
        for it in np.unique(seen, axis=0):
            part = values[(seen == it).all(axis=1)][:, it]
            terms = shift[it], drift[it], cov[np.ix_(it, it)], np.exp(x[-1])
            total += np.sum(log_density(family, part, *terms))
        return -total

    law = ft.NormalMixture.fit(values / 100, family, missing="marginalize")
    root = 100 * np.linalg.cholesky(law.cov)[below]
    found = np.r_[100 * law.shift, 100 * law.drift, root, np.log(law.mixing.shape)]
    assert loss(found) < optimize.minimize(loss, found + 0.01).fun + 1e-3
