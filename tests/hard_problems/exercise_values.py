"""Values of options with early exercise, with NumPy and SciPy alone. The spot is 1."""

import numpy as np
from scipy import fft, interpolate, optimize, special

from hard_problems.option_values import SIGNS, black


class Market:
    """Zero rates and yields at pillars, and escrowed cash dividends."""

    def __init__(self, rates, yields, pillars=(1.0,), ex_dates=(), amounts=()):
        self.rates, self.yields, self.pillars = rates, yields, np.asarray(pillars)
        self.ex_dates, self.amounts = np.asarray(ex_dates, float), np.asarray(amounts, float)

    def discount(self, t, rates):
        times, logs = np.append(0, self.pillars), np.append(0, -self.pillars * rates)
        slope = (logs[-1] - logs[-2]) / (times[-1] - times[-2])
        return np.exp(np.interp(t, times, logs) + slope * np.maximum(t - times[-1], 0))

    def growth(self, t):
        return self.discount(t, self.yields) / self.discount(t, self.rates)

    def legs(self, t, strike):
        """Today's values of the risky asset and of the strike less the escrow, at the times t."""
        worth = self.amounts / self.growth(self.ex_dates)
        escrow = self.growth(t) * ((self.ex_dates > t[:, None] + 1e-12) @ worth)
        asset = (1 - worth.sum()) * self.discount(t, self.yields)
        return asset, (strike - escrow) * self.discount(t, self.rates)


def lognormal_bermudan(sigma, market, strike, times, kind, nodes):
    """Gauss-Legendre panels on the step's density, which end where exercise begins."""
    sign, (assets, strikes) = SIGNS[kind], market.legs(times, strike)
    deviations = sigma * np.sqrt(np.diff(times, prepend=0))
    whole = sigma * np.sqrt(times[-1])
    far = np.log(np.abs(strikes) / assets)
    low, high = -9 * whole - whole**2, 9 * whole + whole**2
    low, high = (
        (low + min(far.min(), 0), high) if kind == "put" else (low, high + max(far.max(), 0))
    )
    points, weights = special.roots_legendre(nodes)
    x = masses = np.zeros(0)

    def waiting(at, j):
        if j + 1 == len(times):
            return 0 * at
        s = deviations[j + 1]
        z = (x - np.asarray(at)[..., None]) / s + s / 2
        return np.exp(-z * z / 2) @ masses / (s * np.sqrt(2 * np.pi))

    def gain(at, j):
        return sign * (assets[j] * np.exp(at) - strikes[j]) - waiting(at, j)

    for j in reversed(range(len(times))):
        edges = np.linspace(low, high, 2 + int((high - low) / (3 * deviations[j : j + 2].min())))
        probes = np.linspace(low, high, 8 * len(edges))
        changes = np.flatnonzero(np.diff(gain(probes, j) > 0))
        roots = [optimize.brentq(gain, *probes[i : i + 2], args=(j,)) for i in changes]
        edges = np.union1d(edges, roots)
        halves = np.diff(edges)[:, None] / 2
        new = (edges[:-1, None] + halves * (1 + points)).ravel()
        x, masses = new, (halves * weights).ravel() * (waiting(new, j) + gain(new, j).clip(0))
    return float(waiting(0.0, -1))


class LognormalAmerican:
    """A put struck at 1, by Kim's equation: plain iteration on a cubic spline of the boundary."""

    def __init__(self, sigma, rate, dividend, maturity, nodes):
        self.sigma, self.rate, self.dividend, self.maturity = sigma, rate, dividend, maturity
        self.last = np.log(rate / dividend) if dividend > rate else 0.0
        # The spline is in the fourth root of the time left.
        self.roots = np.linspace(0, 1, nodes + 1)
        left = maturity * self.roots[1:, None] ** 4
        sines, cosines, weights = self.rule(np.array([0, 0.05, 0.3, 1.3, np.pi / 2]), nodes // 3)
        later = interpolate.CubicSpline(self.roots, np.eye(nodes + 1))(
            self.roots[1:, None] * np.sqrt(cosines)
        )[..., 1:]
        s, falls = left * sines**2, sigma * np.sqrt(left[:, 0])
        for _ in range(60):
            d = self.distance(later @ falls - falls[:, None], s)
            end = self.distance(self.last - falls[:, None], left)
            cash, asset = (
                np.exp(-it * left) * special.ndtr(end + up * np.sqrt(left))
                + (it * left * np.exp(-it * s) * special.ndtr(d + up * np.sqrt(s)))
                @ weights[:, None]
                for it, up in ((rate, 0), (dividend, sigma))
            )
            falls = self.last + np.log(asset / cash)[:, 0]
        self.fall = interpolate.CubicSpline(self.roots, np.append(0, falls))
        self.boundary = np.exp(self.last - falls[-1])

    @staticmethod
    def rule(edges, nodes):
        points, weights = special.roots_legendre(nodes)
        halves = np.diff(edges)[:, None] / 2
        angles = (edges[:-1, None] + halves * (1 + points)).ravel()
        return np.sin(angles), np.cos(angles), (halves * weights).ravel() * np.sin(2 * angles)

    def distance(self, log_ratio, time):
        carry = self.rate - self.dividend - self.sigma**2 / 2
        return (log_ratio + carry * time) / (self.sigma * np.sqrt(time))

    def __call__(self, spot):
        if spot <= self.boundary:
            return 1 - spot
        ends = np.geomspace(1e-6, 0.2, 14)
        edges = np.concatenate([[0], ends, np.arange(0.3, 1.3, 0.1), np.pi / 2 - ends[::-1]])
        sines, cosines, weights = self.rule(edges, 16)
        s, t = self.maturity * sines**2, self.maturity
        d = self.distance(np.log(spot) - self.last + self.fall(np.sqrt(cosines)), s)
        earned = self.rate * np.exp(-self.rate * s) * special.ndtr(-d)
        lost = self.dividend * np.exp(-self.dividend * s) * special.ndtr(-d - self.sigma * s**0.5)
        legs = spot * np.exp(-self.dividend * t), np.exp(-self.rate * t)
        return black(*legs, self.sigma * np.sqrt(t), "put") + t * weights @ (earned - spot * lost)


def levy_measure(name, *parameters):
    """The Brownian variance, and the log of the density of the jumps."""
    if name == "BlackScholes":
        return parameters[0] ** 2, lambda x: np.full_like(x, -np.inf)
    if name == "Merton":
        sigma, rate, mean, std = parameters
        front = np.log(rate / (std * np.sqrt(2 * np.pi)))
        return sigma**2, lambda x: front - ((x - mean) / std) ** 2 / 2
    if name == "Kou":
        sigma, rate, up, rise, fall = parameters
        fronts = np.log(rate * up * rise), np.log(rate * (1 - up) * fall)
        return sigma**2, lambda x: np.where(x > 0, fronts[0] - rise * x, fronts[1] + fall * x)
    if name == "CGMY":
        c, g, m, y = parameters
        return 0.0, lambda x: np.log(c) - np.where(x > 0, m * x, -g * x) - (1 + y) * np.log(abs(x))
    sigma, nu, theta = parameters
    skew = theta / sigma**2
    if name == "VarianceGamma":
        decay = np.sqrt(theta**2 + 2 * sigma**2 / nu) / sigma**2
        return 0.0, lambda x: skew * x - decay * abs(x) - np.log(nu * abs(x))
    decay = np.sqrt(theta**2 + sigma**2 / nu) / sigma**2
    front = decay * sigma / (np.pi * np.sqrt(nu))
    return (
        0.0,
        lambda x: skew * x - decay * abs(x) + np.log(front * special.k1e(decay * abs(x)) / abs(x)),
    )


def lattice_values(measure, market, strike, times, kind, nodes):
    """A Markov chain that jumps at the rates of the Lévy density, with its variance matched.

    Gives the levels, whose middle one is 1, and today's values there. A call is valued in units of
    the asset, where it is a put on the reciprocal.
    """
    variance, log_density = measure
    received, paid = market.legs(times, strike)[:: int(SIGNS[kind])]

    def density(x):
        return np.exp(log_density(x) if kind == "put" else log_density(-x) - x)

    sizes = np.exp(np.arange(-150, 4, 0.02))
    weights = 0.02 * sizes * (density(sizes) + density(-sizes))
    variance += weights @ sizes**2
    longest = sizes[np.argmax(times[-1] * np.cumsum(weights[::-1])[::-1] < 1e-8)]
    reach = 7 * np.sqrt(variance * times[-1]) + variance * times[-1] + 1.2 * longest
    h = 2 * reach / nodes
    jumps = h * fft.fftfreq(nodes, 1 / nodes)
    rates = np.append(0, h * density(jumps[1:]))
    rates[[1, -1]] += (variance - rates @ jumps**2) / (2 * h * h)
    drift = -rates @ np.expm1(jumps)
    symbol = np.conj(fft.rfft(rates)) - rates.sum()
    levels = np.exp(h * np.arange(-nodes // 2, nodes // 2))
    values, factors = np.zeros(nodes), {}
    for j, dt in reversed(list(enumerate(np.diff(times, prepend=0)))):
        values = np.maximum(values, received[j] - paid[j] * np.exp(drift * times[j]) * levels)
        if (key := round(dt, 14)) not in factors:
            factors[key] = np.exp(dt * symbol)
        values = fft.irfft(fft.rfft(values) * factors[key])
    return levels, values


def on_lattice(measure, market, strike, times, kind, nodes):
    return lattice_values(measure, market, strike, times, kind, nodes)[1][nodes // 2]


def lattice_bermudan(measure, market, strike, times, kind):
    values = [on_lattice(measure, market, strike, times, kind, 2**k) for k in (14, 15, 16)]
    return values[-1], 2 * np.abs(np.diff(values)).max() + 1e-8


def even_steps(market, maturity, steps, parts):
    """About so many steps, each cut into parts. The best time may be a pillar or an eve."""
    ex_dates = market.ex_dates[market.ex_dates <= maturity]
    knots = np.union1d([0, *market.pillars[market.pillars < maturity], maturity], ex_dates)
    counts = np.ceil(np.diff(knots) / maturity * steps).astype(int)
    pieces = [np.linspace(*knots[k : k + 2], parts * n + 1)[1:] for k, n in enumerate(counts)]
    return np.union1d(np.concatenate(pieces), ex_dates - 1e-10)


def lattice_american(measure, market, strike, maturity, kind, nodes=2**13, steps=128):
    """Bermudans on even steps between pillars and ex-dates, extrapolated in the step's length."""

    def bermudan(parts, size):
        times = even_steps(market, maturity, steps / 8, parts)
        return on_lattice(measure, market, strike, times, kind, size)

    limits = []
    for parts, size in ((2, nodes // 4), (4, nodes // 2), (8, nodes)):
        limits.append(2 * bermudan(parts, size) - bermudan(parts // 2, size))
    now = SIGNS[kind] * (1 - strike)
    return max(limits[-1], now), 2 * np.abs(np.diff(limits) * [0.5, 1]).max() + 1e-8


def perpetual_kou_put(sigma, intensity, up, rise, fall, rate, strike):
    """Kou and Wang (2004), from the two negative roots of cumulant(z) = rate."""

    def jumps(z):
        return intensity * (up * rise / (rise - z) + (1 - up) * fall / (fall + z) - 1)

    def excess(b):
        return -b * (rate - sigma**2 / 2 - jumps(1)) + sigma**2 * b * b / 2 + jumps(-b) - rate

    ranges = (0, fall - 1e-12), (fall + 1e-12, 1e7)
    b = np.array([optimize.brentq(excess, *it, xtol=1e-14) for it in ranges])
    level = strike * (fall + 1) / fall * np.prod(b / (1 + b))
    amounts = np.linalg.solve([[1, 1], b], [strike - level, level])
    return strike - 1 if level >= 1 else amounts @ level**b
