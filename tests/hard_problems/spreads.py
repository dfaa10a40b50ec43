"""Spreads: ridges, several modes, tight and singular correlations, clocks and averages."""

from functools import partial

import numpy as np
from scipy import optimize, special

import fartail as ft
from hard_problems import greeks
from hard_problems import option_values as exact
from hard_problems.pricing import MOST_SAMPLES, on_clock, problem
from hard_problems.problem import choose, log_uniform

CLOCKS = ("calendar", "gamma", "inverse Gaussian")
OPPOSITE = {"put": "call", "call": "put"}
#: The finer grid of the reference, by its number of dimensions.
STEPS = {1: 0.005, 2: 0.1, 3: 0.3}


def lognormal_sum(cov, forwards, strike, kind, digital, extent=12.0):
    """Black's formula for the last of some signed lognormal terms, given the others."""
    if forwards[-1] < 0:
        return lognormal_sum(cov, -forwards, -strike, OPPOSITE[kind], digital, extent)
    root, others = np.linalg.cholesky(cov), len(cov) - 1

    def rule(scale):
        z, weights = exact.normal_nodes(STEPS[others] * scale / 0.6, extent)
        normals = np.ix_(*[z] * others)
        logs = [
            sum(root[i, f] * normals[f] for f in range(min(i + 1, others))) - cov[i, i] / 2
            for i in range(len(cov))
        ]
        rest = strike - sum(it * np.exp(x) for it, x in zip(forwards[:-1], logs, strict=False))
        last = forwards[-1] * np.exp(logs[-1] + root[-1, -1] ** 2 / 2)
        values = exact.black(last, rest, root[-1, -1], kind, digital)
        for _ in range(others):
            values = values @ weights
        return values

    return exact.refined(rule)


def one_normal(deviations, forwards, strike, kind, digital):
    """Terms that one normal drives: its law between the sign changes on a fine grid."""
    sign = exact.SIGNS[kind]

    def gain(z):
        return sign * (
            np.exp(np.multiply.outer(z, deviations) - deviations**2 / 2) @ forwards - strike
        )

    def mass(low, high):
        return (
            special.ndtr(-low) - special.ndtr(-high)
            if low > 0
            else special.ndtr(high) - special.ndtr(low)
        )

    grid = np.linspace(-30, 30, 12001)
    changes = np.flatnonzero(np.diff(gain(grid) > 0))
    ends = [-40.0, *(optimize.brentq(gain, *grid[k : k + 2], xtol=1e-14) for k in changes), 40.0]
    first, value, gross = int(gain(grid[0]) <= 0), 0.0, 0.0
    for low, high in zip(ends[first::2], ends[first + 1 :: 2], strict=False):
        parts = forwards * [mass(low - it, high - it) for it in deviations]
        value += mass(low, high) if digital else sign * (parts.sum() - strike * mass(low, high))
        gross += np.abs(parts).sum()
    return value, 1e-13 * gross + 1e-11 * value


def signed(rng, count):
    """Holdings of both signs."""
    signs = rng.permutation([1, -1, *rng.choice([1, -1], count - 2)])
    return signs * log_uniform(rng, choose(rng, 0.03, 0.5), 1, count)


def terms_for(rng, cov, forwards, deepest):
    """A strike that the sum takes some deviations along one term's normal, or along its own."""
    kind, digital = choose(rng, "put", "call"), bool(rng.random() < 0.35)
    form = choose(rng, forwards, forwards * np.eye(len(cov))[rng.integers(len(cov))])
    depth = exact.SIGNS[kind] * deepest * rng.uniform(-0.3, 1)
    strike = forwards @ np.exp(depth * cov @ form / np.sqrt(form @ cov @ form))
    return (0.0 if rng.random() < 0.05 else float(strike)), kind, digital


def correlation(rng, d):
    loadings = rng.normal(size=(d, 2)) + choose(rng, 0, 2) * np.array([1, 0])
    cov = loadings @ loadings.T + np.diag(log_uniform(rng, 0.2, 3, d))
    return cov / np.sqrt(np.outer(np.diag(cov), np.diag(cov)))


def european(strike, maturity, kind, digital, weights):
    return (ft.Digital if digital else ft.European)(strike, maturity, kind, weights)


def is_usable(value, error, least=1e-25):
    return value > least and error < 1e-4 * value


def deterministic(rng):
    return {"rtol": choose(rng, 1e-3, 1e-4, 1e-7)}


def simulated(rng):
    tilted = {"rtol": 0.02, "method": "esscher"}
    return choose(rng, {"rtol": 0.02}, {"rtol": 3e-3}, {"rtol": 1e-3}, tilted) | {"n": MOST_SAMPLES}


def pair_terms(rng, deepest):
    """A model's parameters, the holdings and the option."""
    clock = choose(rng, *CLOCKS)
    sigma, nu = log_uniform(rng, 0.08, 0.6, 2), log_uniform(rng, 0.05, 0.6)
    theta = rng.uniform(-0.3, 0.1, 2) * (clock != "calendar")
    rho = choose(rng, rng.uniform(-0.9, 0.9), 1 - log_uniform(rng, 0.02 if theta[0] else 1e-3, 0.3))
    maturity, holdings = log_uniform(rng, 0.05, 3), np.array([1, -log_uniform(rng, 0.05, 1.5)])
    cov = maturity * (np.outer(sigma, sigma) * [[1, rho], [rho, 1]] + nu * np.outer(theta, theta))
    strike, kind, digital = terms_for(rng, cov, holdings, choose(rng, 1.5, deepest))
    return (clock, nu, sigma, theta, rho), holdings, (strike, maturity, kind, digital)


def with_copies(law, copies):
    """Each asset is split into perfectly correlated copies, which fartail is not told."""
    clock, nu, sigma, theta, rho = law
    owner = np.repeat([0, 1], copies)
    corr = np.where(owner[:, None] == owner, 1.0, rho)
    return on_clock(clock, sigma[owner], nu, theta[owner], corr), owner


def two_assets(rng, copies, keywords):
    law, holdings, terms = pair_terms(rng, 10.0)
    value, error = exact.pair(*law, holdings, *terms)
    if not is_usable(value, error):
        return two_assets(rng, copies, keywords)
    model, owner = with_copies(law, copies)
    option = european(*terms, holdings[owner] / copies)
    return problem(rng, model, option, value, error, **keywords(rng))


def several_assets(rng, d, copies, keywords):
    sigma, corr, maturity = (
        log_uniform(rng, 0.1, 0.6, d),
        correlation(rng, d),
        log_uniform(rng, 0.1, 3),
    )
    cov, holdings = maturity * corr * np.outer(sigma, sigma), signed(rng, d)
    strike, kind, digital = terms_for(rng, cov, holdings, choose(rng, 1.5, 9.0 if d == 3 else 6.0))
    # The term with the most noise of its own makes the smoothest integrand.
    order = np.argsort(holdings**2 / np.diag(np.linalg.inv(cov)))
    terms = cov[np.ix_(order, order)], holdings[order], strike, kind, digital
    value, error = lognormal_sum(*terms, 12.0 if d == 3 else 10.0)
    if not is_usable(value, error, 1e-22 if d == 3 else 1e-12):
        return several_assets(rng, d, copies, keywords)
    owner = np.repeat(np.arange(d), copies)
    model = ft.BlackScholes(sigma[owner], corr[np.ix_(owner, owner)])
    option = european(strike, maturity, kind, digital, holdings[owner] / copies)
    return problem(rng, model, option, value, error, **keywords(rng))


def one_driver(rng):
    d = choose(rng, 2, 3, 4, 6)
    sigma, sides = log_uniform(rng, 0.1, 0.9, d), rng.choice([1.0, 1.0, -1.0], d)
    deviations, holdings = sides * sigma, signed(rng, d)
    strike, kind, digital = terms_for(rng, np.outer(deviations, deviations), holdings, 6.0)
    value, error = one_normal(deviations, holdings, strike, kind, digital)
    if not is_usable(value, error):
        return one_driver(rng)
    model, option = (
        ft.BlackScholes(sigma, np.outer(sides, sides)),
        european(strike, 1.0, kind, digital, holdings),
    )
    return problem(rng, model, option, value, error, **(deterministic if d < 5 else simulated)(rng))


def asian(rng):
    """Two assets on two dates, and perhaps today and in the past."""
    sigma, rho = log_uniform(rng, 0.1, 0.6, 2), rng.uniform(-0.8, 0.9)
    times = log_uniform(rng, 0.1, 3) * np.array([rng.uniform(0.1, 0.7), 1])
    holdings, past, today = signed(rng, 2), rng.normal(size=rng.integers(3)), rng.integers(2)
    count = 2 + today + len(past)
    cov = np.kron(np.minimum.outer(times, times), np.outer(sigma, sigma) * [[1, rho], [rho, 1]])
    forwards = np.tile(holdings, 2) / count
    left, kind, _ = terms_for(rng, cov, forwards, choose(rng, 1.5, 6.0))
    order = np.argsort(forwards**2 / np.diag(np.linalg.inv(cov)))
    value, error = lognormal_sum(
        cov[np.ix_(order, order)], forwards[order], left, kind, False, 10.0
    )
    if not is_usable(value, error, 1e-12):
        return asian(rng)
    strike = left + (past.sum() + today * holdings.sum()) / count
    option = ft.Asian(strike, times[-1], kind, [0.0] * today + list(times), holdings, past=past)
    return problem(rng, ft.BlackScholes(sigma, rho), option, value, error, **simulated(rng))


def greek(rng, copies):
    law, holdings, terms = pair_terms(rng, 5.0)
    clock, nu, sigma, theta, rho = law
    if not is_usable(*exact.pair(*law, holdings, *terms)):
        return greek(rng, copies)

    def value_at(spot, factor):
        return exact.pair(clock, nu, sigma * [factor, 1], theta, rho, holdings * [spot, 1], *terms)

    model, owner = with_copies(law, [1, copies])
    option = european(*terms, holdings[owner] / np.where(owner, copies, 1))
    deviation = 0.2 * sigma[0] * np.sqrt(terms[1] * (1 - rho**2))
    return greeks.problem(
        rng, model, option, value_at, deviation, rtol=1e-4 if copies == 1 else 1e-2
    )


FAMILIES = {
    "spread: two assets": partial(two_assets, copies=1, keywords=deterministic),
    "spread: the same, simulated": partial(two_assets, copies=3, keywords=simulated),
    "spread: three assets": partial(several_assets, d=3, copies=1, keywords=deterministic),
    "spread: three assets, simulated": partial(several_assets, d=3, copies=2, keywords=simulated),
    "spread: four assets": partial(several_assets, d=4, copies=1, keywords=deterministic),
    "spread: one normal for all": one_driver,
    "spread: Asian": asian,
    "spread: Greek": partial(greek, copies=1),
    "spread: Greek, simulated": partial(greek, copies=4),
}
