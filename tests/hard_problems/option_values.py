"""Undiscounted option values by closed forms and quadrature, with NumPy and SciPy alone."""

import numpy as np
from scipy import special, stats

SIGNS = {"put": -1.0, "call": 1.0}


def black(forward, strike, deviation, kind, digital=False):
    """On a lognormal asset. The strike may have any sign."""
    sign = SIGNS[kind]
    with np.errstate(all="ignore"):
        d = np.log(forward / np.maximum(strike, 0)) / deviation - deviation / 2
    chance = special.ndtr(sign * d)
    if digital:
        return chance
    return sign * (forward * special.ndtr(sign * (d + deviation)) - strike * chance)


def refined(rule):
    """A rule's value on its finer grid, and a bound on its error."""
    coarse, fine = rule(1.0), rule(0.6)
    return fine, 2 * abs(fine - coarse) + 1e-11 * abs(fine)


def normal_nodes(step, reach):
    z = step * np.arange(-int(reach / step), int(reach / step) + 1)
    return z, step * stats.norm.pdf(z)


def clock_nodes(clock, nu, maturity, step):
    """Times and weights: the trapezoid rule in log T, spread out in the long left tail."""
    if clock == "calendar":
        return np.array([maturity]), np.array([1.0])
    shape = maturity / nu
    width = min(1.0, shape**-0.5)
    t = np.arange(-24 if shape < 1 else -12, np.log(200 / shape + 10) / width, step)
    y = width * (t - np.exp(-t - (16 if shape < 1 else 9)))
    if clock == "gamma":
        log_density = shape * (np.log(shape) + y - np.exp(y)) - special.gammaln(shape)
    else:
        y = np.maximum(y, -600)
        log_density = np.log(shape / 2 / np.pi) / 2 - y / 2 - shape * (np.cosh(y) - 1)
    weights = np.exp(log_density) * step * width * (1 + np.exp(-t - (16 if shape < 1 else 9)))
    return maturity * np.exp(np.maximum(y, -200))[weights > 0], weights[weights > 0]


def martingale_drift(clock, nu, sigma, theta):
    s = theta + sigma**2 / 2
    if clock == "calendar":
        return -s
    return np.log1p(-nu * s) / nu if clock == "gamma" else (np.sqrt(1 - 2 * nu * s) - 1) / nu


def pair(clock, nu, sigma, theta, rho, spots, strike, maturity, kind, digital):
    """A basket of two: Black's formula for the first, given the clock and the second's normal."""
    drift = maturity * martingale_drift(clock, nu, sigma, theta)

    def rule(scale):
        times, chances = clock_nodes(clock, nu, maturity, 0.12 * scale)
        z, weights = (
            normal_nodes((0.02 if len(times) == 1 else 0.08) * scale, 14)
            if spots[1]
            else (0.0, np.ones(1))
        )
        t = times[:, None]
        common = rho * z * sigma[0] * np.sqrt(t)
        deviation = sigma[0] * np.sqrt(t * (1 - rho**2))
        forward = spots[0] * np.exp(drift[0] + theta[0] * t + common + deviation**2 / 2)
        other = spots[1] * np.exp(drift[1] + theta[1] * t + sigma[1] * np.sqrt(t) * z)
        return chances @ black(forward, strike - other, deviation, kind, digital) @ weights

    return refined(rule)


def triple(cov, spots, strike, kind):
    """Three lognormal assets: Black's formula for the last, given the others."""
    root = np.linalg.cholesky(cov)

    def rule(scale):
        z, weights = normal_nodes(0.1 * scale, 13)
        logs = [root[i, 0] * z[:, None] + root[i, 1] * z - cov[i, i] / 2 for i in range(3)]
        forward = spots[2] * np.exp(logs[2] + root[2, 2] ** 2 / 2)
        rest = strike - spots[0] * np.exp(logs[0]) - spots[1] * np.exp(logs[1])
        return weights @ black(forward, rest, root[2, 2], kind) @ weights

    return refined(rule)


def merton(sigma, intensity, mean, std, strike, maturity, kind, digital):
    """Merton's Poisson series, on a unit forward."""
    counts = np.arange(400)
    jump = mean + std**2 / 2
    forwards = np.exp(counts * jump - intensity * maturity * np.expm1(jump))
    deviations = np.sqrt(sigma**2 * maturity + counts * std**2)
    chances = stats.poisson.pmf(counts, intensity * maturity)
    return chances @ black(forwards, strike, deviations, kind, digital)


def barrier(sigma, times, strike, maturity, kind, level, knock):
    """On one lognormal asset at 1. A knock-in adds up its first hits, so nothing cancels."""
    side = -1.0 if knock.startswith("down") else 1.0
    edge, reach = np.log(level), 12 * sigma * np.sqrt(maturity) + abs(np.log(strike * level))
    steps = np.diff(times, prepend=0.0)
    finest = sigma * np.sqrt(min(*steps, maturity - times[-1] or maturity))

    def rule(scale):
        points, weights = special.roots_legendre(8)

        def nodes(end):
            cuts = np.linspace(edge, end, int(abs(end - edge) / finest / scale / 1.5) + 2)
            cuts = np.unique([*cuts, np.clip(np.log(strike), cuts.min(), cuts.max())])
            half = np.diff(cuts)[:, None] / 2
            return (cuts[:-1, None] + half * (points + 1)).ravel(), (half * weights).ravel()

        def moved(y, mass, to, dt):
            scores = (to[0][:, None] - y) / (sigma * np.sqrt(dt)) + sigma * np.sqrt(dt) / 2
            return to[1] * (np.exp(-(scores**2) / 2) @ mass) / (sigma * np.sqrt(2 * np.pi * dt))

        def value(y, mass, time):
            return mass @ black(np.exp(y), strike, sigma * np.sqrt(maturity - time) + 1e-300, kind)

        alive, dead = nodes(edge - side * (reach + abs(edge))), nodes(edge + side * reach)
        y, mass, knocked_in = np.zeros(1), np.ones(1), 0.0
        for time, dt in zip(times, steps, strict=True):
            knocked_in += value(dead[0], moved(y, mass, dead, dt), time)
            y, mass = alive[0], moved(y, mass, alive, dt)
        return knocked_in if knock.endswith("in") else value(y, mass, times[-1])

    return refined(rule)


def two_date_lookback(sigma, first, maturity, strike, kind):
    """What the first date has earned, plus an option struck at the better of it and the strike."""
    deviation, sign = sigma * np.sqrt(first), SIGNS[kind]
    kink = np.log(strike) / deviation + deviation / 2

    def rule(scale):
        points, weights = special.roots_legendre(int(300 / scale))
        reach = 12 + abs(kink)
        z = kink + reach / 2 * np.concatenate([points - 1, points + 1])
        spot = np.exp(deviation * z - deviation**2 / 2)
        earned = np.maximum(sign * (spot - strike), 0)
        later = black(spot, strike + sign * earned, sigma * np.sqrt(maturity - first), kind)
        return (reach / 2 * np.tile(weights, 2) * stats.norm.pdf(z)) @ (earned + later)

    return refined(rule)
