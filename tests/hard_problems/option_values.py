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


def pair_barrier(sigma, rho, spots, first, strike, kind, level, knock, watches_end):
    """Two lognormal assets that mature at 1, watched at `first` and perhaps at the end.

    The first date is integrated on each side of the barrier, and the last in closed form along one
    normal.
    """
    side, sign = (-1.0 if knock.startswith("down") else 1.0), SIGNS[kind]
    # Rows are the assets, and columns the two normals. The basket rises along the first, which
    # bisects the assets.
    half = np.arccos(rho) / 2
    root = sigma[:, None] * np.array([[np.cos(half), np.sin(half)], [np.cos(half), -np.sin(half)]])

    def grown(values, time, along, across):
        moves = [root[i, 0] * along + root[i, 1] * across for i in range(2)]
        return [
            values[i] * np.exp(np.sqrt(time) * moves[i] - time * sigma[i] ** 2 / 2) for i in (0, 1)
        ]

    def crossing(values, time, across, height):
        """The first normal at which the basket has this height. Its log is convex along it."""
        along, slopes = 0.0, np.sqrt(time) * root[:, 0]
        for _ in range(6):
            a, b = grown(values, time, along, across)
            along -= np.log((a + b) / height) * (a + b) / (a * slopes[0] + b * slopes[1])
        return along

    def paid_between(values, across, low, high):
        """The mean payoff over an interval of the first normal, on the second step."""

        def mass(shift):
            a, b = low - shift, np.maximum(high, low) - shift
            return np.where(
                a > 0, special.ndtr(-a) - special.ndtr(-b), special.ndtr(b) - special.ndtr(a)
            )

        shifts = np.sqrt(1 - first) * root[:, 0]
        terms = zip(grown(values, 1 - first, 0.0, across), shifts, strict=True)
        return sign * (sum(it * np.exp(s * s / 2) * mass(s) for it, s in terms) - strike * mass(0))

    def at_end(values, across, where):
        """`where` is 0 for anywhere, or the side of the barrier on which the basket must end."""
        edge = crossing(values, 1 - first, across, strike)
        low, high = (edge, np.inf) if sign > 0 else (-np.inf, edge)
        if where and watches_end:
            edge = crossing(values, 1 - first, across, level)
            low, high = (
                (np.maximum(low, edge), high) if where > 0 else (low, np.minimum(high, edge))
            )
        return paid_between(values, across, low, high)

    def rule(scale):
        across, weights = normal_nodes(0.7 * scale, 10)
        points, sizes = special.roots_legendre(int(24 / scale))
        edge = crossing(spots, first, across, level)[:, None]

        def over(direction, where):
            # Nodes gather at the barrier, where a turning path has its mass.
            share, reach = (points + 1) / 2, np.maximum(12 - direction * edge, 6)
            along = edge + direction * reach * share**2
            chances = weights[:, None] * reach * share * sizes * stats.norm.pdf(along)
            values = grown(spots, first, along[..., None], across[:, None, None])
            return np.sum(chances * (at_end(values, across, where) @ weights))

        if knock.endswith("out"):
            return over(-side, -side)
        return over(side, 0) + (over(-side, side) if watches_end else 0.0)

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
