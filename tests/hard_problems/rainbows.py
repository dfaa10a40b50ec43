"""Worst-of and best-of options, and autocallables: far tails, clocks, floors and singular corr."""

import numpy as np

import fartail as ft
from hard_problems import option_values as exact
from hard_problems import rainbow_values as values
from hard_problems.pricing import MOST_SAMPLES, on_clock, problem
from hard_problems.problem import MOST_STANDARD_ERRORS, choose, log_uniform

CLOCKS = ("calendar", "calendar", "gamma", "inverse Gaussian")
SCRAMBLINGS, POINTS = 8, 2**13


def random_assets(rng, d, clock, date, spread=0.15):
    """With weights, a market without rates, and in a third of them dividends after the date."""
    sigma, nu = log_uniform(rng, 0.08, 0.5, d), min(date * log_uniform(rng, 0.05, 1), 0.8)
    theta = rng.uniform(-0.3, 0.1, d) * (clock != "calendar")
    spots, today = log_uniform(rng, 20, 200, d), np.exp(rng.normal(0, spread, d))
    shares = rng.uniform(0, 0.15, d) * (rng.random(d) < 0.7) * (rng.random() < 0.35)
    cash = [ft.Dividends([date + 1], [it]) if it else None for it in shares * spots]
    assets = values.Assets(clock, nu, sigma, theta, today * (1 - shares), today * shares, date)
    return assets, today / spots, {"spot": spots, "cash_dividends": cash}


def one_factor(rng, d):
    loadings = rng.uniform(choose(rng, 0.3, -0.8), 0.9, d)
    return loadings, np.outer(loadings, loadings) + np.diag(1 - loadings**2)


def model_of(assets, corr):
    return on_clock(assets.clock, assets.sigma, assets.nu, assets.theta, corr)


def any_accuracy(rng):
    keywords = choose(rng, {"rtol": 1e-2}, {"rtol": 1e-3}, {"rtol": 0.03, "method": "esscher"})
    return keywords | {"n": MOST_SAMPLES}


def random_terms(rng, assets, deepest):
    kind, is_worst = choose(rng, "put", "call"), rng.random() < 0.5
    deviation = np.sqrt(assets.date * np.mean(assets.sigma**2 + assets.nu * assets.theta**2))
    depth = rng.uniform(-0.4, 1) * choose(rng, 1.5, deepest)
    return np.exp(exact.SIGNS[kind] * deviation * depth), kind, is_worst


def rainbow_problem(rng, assets, corr, weights, terms, found, market):
    strike, kind, is_worst = terms
    option = (ft.WorstOf if is_worst else ft.BestOf)(strike, assets.date, kind, weights)
    return problem(rng, model_of(assets, corr), option, *found, **market, **any_accuracy(rng))


def any_rainbow(rng):
    clock = choose(rng, *CLOCKS)
    d = rng.integers(2, 13 if clock == "calendar" and rng.random() < 0.6 else 5)
    assets, weights, market = random_assets(rng, d, clock, log_uniform(rng, 0.02, 3))
    loadings, corr = one_factor(rng, d)
    terms = random_terms(rng, assets, 8.0)
    value, error = values.rainbow(assets, loadings, *terms)
    if not (value > 1e-25 and error < 1e-3 * value):  # beyond the reference's grids
        return any_rainbow(rng)
    if rng.random() < 0.25:  # a copy of an asset, which ties with it or never decides
        owner = np.append(np.arange(d), rng.integers(d))
        assets = assets._replace(sigma=assets.sigma[owner], theta=assets.theta[owner])
        corr, weights = corr[np.ix_(owner, owner)], weights[owner]
        weights[-1] *= choose(rng, 1.0, 1.1 if terms[2] else 0.9)
        market = {name: np.array(it)[owner].tolist() for name, it in market.items()}
    return rainbow_problem(rng, assets, corr, weights, terms, (value, error), market)


def singular_rainbow(rng):
    """One or two normals drive every asset."""
    d = rng.integers(2, 7)
    assets, weights, market = random_assets(rng, d, "calendar", log_uniform(rng, 0.1, 3))
    angles = choose(rng, np.pi * rng.integers(2, size=d), rng.uniform(0, choose(rng, 1, 4), d))
    terms = random_terms(rng, assets, 5.0)
    value, error = values.in_a_plane(assets, angles, *terms)
    if not (value > 1e-14 and error < 1e-2 * value):
        return singular_rainbow(rng)
    corr = np.cos(angles[:, None] - angles)
    return rainbow_problem(rng, assets, corr, weights, terms, (value, error), market)


def rare_payments(rng):
    """A note that is never called: its coupons are large and far, or its assets have collapsed."""
    d, clock = rng.integers(1, 5), choose(rng, *CLOCKS)
    times = log_uniform(rng, 0.2, 3) * np.array([rng.uniform(0.5, 0.9), 1])
    assets, weights, market = random_assets(rng, d, clock, times[-1])
    fall = choose(rng, 1.0, log_uniform(rng, 1e-4, 1))
    assets = assets._replace(forwards=fall * assets.forwards, floors=fall * assets.floors)
    loadings, corr = one_factor(rng, d)
    level = fall * np.exp(assets.sigma.mean() * np.sqrt(times[0]) * rng.uniform(0, 6))
    barrier = rng.uniform(0.4, 0.9)
    parts = np.array([values.all_above(assets._replace(date=it), loadings, level) for it in times])
    rest = np.array(values.redemption(assets, loadings, barrier))
    if not (parts[0, 0] > 1e-25 and np.all(parts[:, 1] < 1e-3 * parts[:, 0])):
        return rare_payments(rng)
    coupons = rest[0] * log_uniform(rng, 0.01, 10, 2) / parts[:, 0]
    note = ft.Autocall(times, np.inf, coupons, barrier, fall * weights, level)
    found = coupons @ parts + rest
    return problem(rng, model_of(assets, corr), note, *found, **market, **any_accuracy(rng))


def any_note(rng):
    d, m, clock = rng.integers(1, 5), rng.integers(1, 7), choose(rng, *CLOCKS)
    times = np.cumsum(np.append(log_uniform(rng, 0.003, 0.5), rng.uniform(0.1, 0.6, m - 1)))
    assets, weights, market = random_assets(rng, d, clock, 1.0, spread=0.07)
    loadings = rng.normal(choose(rng, 0, 1), 1, (d, rng.integers(1, d + 3)))
    loadings /= np.linalg.norm(loadings, axis=1, keepdims=True)
    corr, shape = loadings @ loadings.T, (SCRAMBLINGS, POINTS)
    x = values.log_returns(rng, clock, assets.nu, assets.sigma, assets.theta, corr, times, shape)
    x[...] = np.exp(x) * assets.forwards
    if rng.random() < 0.3:
        times, x = np.append(0, times), np.insert(x, 0, assets.forwards, axis=2)
    # The dividends go at the time 2, and are worth `floors` today.
    curve = ft.Curve([0.5, 2.0], rng.uniform(-0.01, 0.08, 2))
    ends = np.array([0, 0.5, 2.0, 10.0])
    pillars = np.array(curve.rates) * ends[1:3]
    logs = np.array([0, *pillars, pillars[1] + np.diff(pillars)[0] * 8 / 1.5])
    discounts = np.exp(-np.interp(times, ends, logs))
    floors = assets.floors * np.exp(-pillars[1])
    x *= (assets.forwards + assets.floors - floors) / assets.forwards
    worst = (x + floors * (times < 2.0)[:, None]).min(axis=3) / discounts
    trigger = np.where(rng.random(len(times)) < 0.2, np.inf, rng.uniform(0.85, 1.15, len(times)))
    coupon, barrier = rng.uniform(0, 0.1, len(times)), choose(rng, 0, 0.6, 0.8, 1.3)
    levels, memory = choose(rng, None, 0.0, rng.uniform(0.6, 1.1, len(times))), rng.random() < 0.6
    paid = values.note_payments(
        worst, discounts, trigger, coupon, barrier, trigger if levels is None else levels, memory
    )
    means = paid.mean(axis=1)
    # The spread of so few scramblings may be low by chance, so half of crude sampling's is added.
    error = np.hypot(means.std(ddof=1), 0.5 * paid.std() / np.sqrt(POINTS)) / SCRAMBLINGS**0.5
    note = ft.Autocall(times, trigger, coupon, barrier, weights, levels, bool(memory))
    allowed = MOST_STANDARD_ERRORS * error + 3 / paid.size
    keywords = market | {
        "rate": curve,
        "rtol": 5e-4,
        "method": choose(rng, "auto", "auto", "plain"),
    }
    return problem(rng, model_of(assets, corr), note, means.mean(), allowed, **keywords)


FAMILIES = {
    "rainbow: one factor": any_rainbow,
    "rainbow: singular": singular_rainbow,
    "rainbow: autocall": any_note,
    "rainbow: autocall with rare payments": rare_payments,
}
