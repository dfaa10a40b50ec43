"""Path-dependent options on unlike assets and any clock, against paths on scipy's Sobol points."""

import numpy as np
from scipy import special, stats

import fartail as ft
from hard_problems import option_values as exact
from hard_problems.pricing import KNOCKS, on_clock, problem, strike_for
from hard_problems.problem import MOST_STANDARD_ERRORS, choose, log_uniform

SCRAMBLINGS, POINTS = 8, 2**11


def baskets(rng, clock, sigma, nu, theta, corr, holdings, times):
    """Scramblings by points by dates."""
    m, d, lengths = len(times), len(sigma), np.diff(times, prepend=0)
    u = np.array([stats.qmc.Sobol(m * d, seed=rng).random(POINTS) for _ in range(SCRAMBLINGS)])
    shape = (*u.shape[:2], m)
    if clock == "gamma":
        steps = rng.gamma(lengths / nu, nu, shape)
    else:
        steps = rng.wald(lengths, lengths**2 / nu, shape) if clock != "calendar" else lengths
    steps = np.broadcast_to(steps, shape)[..., None]
    normals = special.ndtri(u + 2**-32).reshape(*shape, d) @ np.linalg.cholesky(corr).T
    moves = theta * steps + sigma * np.sqrt(steps) * normals
    drift = np.outer(times, exact.martingale_drift(clock, nu, sigma, theta))
    return np.exp(drift + np.cumsum(moves, axis=2)) @ holdings


def any_path(rng):
    d, clock = rng.integers(2, 6), choose(rng, "calendar", "gamma", "inverse Gaussian")
    loadings = rng.uniform(choose(rng, 0.3, -0.7), 0.95, d)
    corr = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
    sigma, nu = rng.uniform(0.1, 0.4, d), log_uniform(rng, 0.05, 0.5)
    theta = rng.uniform(-0.3, 0.1, d) * (clock != "calendar")
    weights = rng.dirichlet(np.ones(d)) * np.append([1, 1], rng.random(d - 2) < 0.8)
    spots, maturity = log_uniform(rng, 20, 200, d), log_uniform(rng, 0.1, 3)
    today = weights @ spots
    times = maturity * np.append(np.sort(rng.random(rng.integers(1, 5))), 1)
    values = baskets(rng, clock, sigma, nu, theta, corr, weights * spots, times)
    if rng.random() < 0.3:
        times, values = np.append(0, times), np.insert(values, 0, today, axis=2)
    kind, deviation = choose(rng, "put", "call"), np.log(values[..., -1]).std()
    strike, sign = strike_for(rng, kind, today, deviation, 1.0), exact.SIGNS[kind]
    terms, knock = (strike, maturity, kind, times), choose(rng, *KNOCKS)
    side = 1 if knock.startswith("up") else -1
    barrier = today * np.exp(side * deviation * rng.uniform(0.2, 1.5))
    pays = np.any(side * (values - barrier) >= 0, axis=2) == knock.endswith("in")
    option, level = choose(
        rng,
        (ft.Barrier(*terms, barrier, knock, weights), np.where(pays, values[..., -1], strike)),
        (ft.Lookback(*terms, weights), sign * np.max(sign * values, axis=2)),
        (ft.Asian(*terms, weights, "geometric"), np.exp(np.log(values).mean(axis=2))),
    )
    payoffs = np.maximum(sign * (level - strike), 0)
    if np.mean(payoffs > 0) < 0.02:  # too rare for the reference
        return any_path(rng)
    means = payoffs.mean(axis=1)
    # The spread of so few scramblings may be low by chance, so half of crude sampling's is added.
    error = np.hypot(means.std(ddof=1), 0.5 * payoffs.std() / np.sqrt(POINTS)) / SCRAMBLINGS**0.5
    model = on_clock(clock, sigma, nu, theta, corr)
    return problem(rng, model, option, means.mean(), MOST_STANDARD_ERRORS * error, spots, rtol=3e-3)


FAMILIES = {"option: path of unlike assets": any_path}
