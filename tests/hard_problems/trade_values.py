"""Discounted values of trades on curves and cash dividends, with NumPy and SciPy alone."""

from typing import NamedTuple

import numpy as np
from scipy import special, stats

from hard_problems.option_values import SIGNS, black, refined


class Market(NamedTuple):
    """A spot of 1, as seen `elapsed` years on."""

    pillars: np.ndarray
    rates: np.ndarray
    dividend: float
    ex_dates: np.ndarray
    amounts: np.ndarray
    spot: float = 1.0
    elapsed: float = 0.0

    def discount(self, time):
        logs = np.append(0, -self.rates * self.pillars)
        pillars, ends = np.append(0, self.pillars), np.array([time + self.elapsed, self.elapsed])
        k = np.clip(np.searchsorted(pillars, ends), 1, len(self.pillars))
        at = logs[k] + (ends - pillars[k]) * np.diff(logs)[k - 1] / np.diff(pillars)[k - 1]
        return np.exp(at[0] - at[1])

    def growth(self, time):
        return np.exp(-self.dividend * time) / self.discount(time)

    def floor(self, time):
        dates = self.ex_dates - self.elapsed
        later = [a / self.growth(t) for t, a in zip(dates, self.amounts, strict=True) if t > time]
        return self.growth(time) * sum(later)

    def forward(self, time):
        return (self.spot - self.floor(0)) * self.growth(time)


class JumpDiffusion(NamedTuple):
    sigma: float
    intensity: float = 0.0
    jump_mean: float = 0.0
    jump_std: float = 0.0

    def parts(self, dt):
        """The chance, mean and deviation of a step for each number of jumps."""
        counts = np.arange(22 if self.intensity else 1)
        drift = self.sigma**2 / 2 + self.intensity * np.expm1(self.jump_mean + self.jump_std**2 / 2)
        deviations = np.sqrt(self.sigma**2 * dt + counts * self.jump_std**2)
        chances = stats.poisson.pmf(counts, self.intensity * dt) if self.intensity else [1.0]
        return zip(chances, counts * self.jump_mean - drift * dt, deviations, strict=True)

    def density(self, moves, dt):
        parts = self.parts(dt)
        return sum(p / s * np.exp(-(((moves - m) / s) ** 2) / 2) for p, m, s in parts) / np.sqrt(
            2 * np.pi
        )

    def vanilla(self, forward, strike, dt, kind):
        if dt == 0:
            return np.maximum(SIGNS[kind] * (forward - strike), 0)
        return sum(
            p * black(forward * np.exp(m + s * s / 2), strike, s, kind)
            for p, m, s in self.parts(dt)
        )


def _nodes(low, high, kink, width):
    points, weights = special.roots_legendre(8)
    cuts = np.linspace(low, max(high, low), int(max(high - low, 0) / width) + 2)
    cuts = np.unique([*cuts, np.clip(kink, cuts[0], cuts[-1])])
    half = np.diff(cuts)[:, None] / 2
    return (cuts[:-1, None] + half * (points + 1)).ravel(), (half * weights).ravel()


def _level(market, price, time):
    """The X at which the asset has this price."""
    left = price - market.floor(time)
    return np.log(left / market.forward(time)) if left > 0 else -np.inf


def corridor(law, market, times, strike, maturity, kind, lower, upper, knock, rebate):
    """It adds up the paths' first hits, so nothing cancels. A barrier may be 0 or inf."""
    times, maturity = times - market.elapsed, maturity - market.elapsed
    steps, kink = np.diff(times, prepend=0.0), _level(market, strike, maturity)
    finest = law.sigma * np.sqrt(min(*steps, maturity - times[-1] or maturity))
    levels = np.array([[_level(market, it, t) for it in (lower, upper)] for t in times])
    reach = 9 * law.sigma * np.sqrt(maturity) + 16 * law.jump_std + 6 * abs(law.jump_mean)
    marks = np.append(levels, [kink, 0])
    low, high = (it(marks[np.isfinite(marks)]) for it in (np.min, np.max))
    low, high = low - reach, high + reach

    def value(x, mass, time):
        forwards, left = market.forward(maturity) * np.exp(x), strike - market.floor(maturity)
        return mass @ law.vanilla(forwards, left, maturity - time, kind)

    def rule(scale):
        x, mass, hit, knocked_in = np.zeros(1), np.ones(1), 0.0, 0.0
        for time, dt, (a, b) in zip(times, steps, np.clip(levels, low, high), strict=True):
            regions = [
                _nodes(*it, kink, 2 * scale * finest) for it in ((a, b), (low, a), (b, high))
            ]
            moved = [(y, w * (law.density(y[:, None] - x, dt) @ mass)) for y, w in regions]
            hit += sum(it[1].sum() for it in moved[1:])
            knocked_in += sum(value(*it, time) for it in moved[1:])
            x, mass = moved[0]
        if knock == "in":
            return market.discount(maturity) * (knocked_in + rebate * mass.sum())
        return market.discount(maturity) * (value(x, mass, times[-1]) + rebate * hit)

    return refined(rule)


def two_dates(law, market, times, strike, kind, past, style):
    """An "arithmetic" or "geometric" Asian, or a "lookback". Given the first of two fixings, each
    is a European."""
    (first, last), sign, count = times - market.elapsed, SIGNS[kind], len(past) + 2
    level = sign * max(sign * np.append(past, strike))
    reach = 14 * law.sigma * np.sqrt(last) + 16 * law.jump_std + 6 * abs(law.jump_mean)
    reach += 3 * abs(np.log(strike))

    def rule(scale):
        width = 0.4 * scale * law.sigma * np.sqrt(min(first, last - first))
        x, weights = _nodes(-reach, reach, _level(market, level, first), width)
        price = market.forward(first) * np.exp(x) + market.floor(first)
        forward, floor = market.forward(last) * np.exp(x), market.floor(last)
        if style == "lookback":
            best = sign * np.maximum(sign * price, sign * level)
            paid = sign * (best - strike) + law.vanilla(forward, best - floor, last - first, kind)
        elif style == "arithmetic":
            left = count * strike - sum(past) - price - floor
            paid = law.vanilla(forward, left, last - first, kind) / count
        else:
            known = np.prod(past) * price
            with np.errstate(divide="ignore"):
                root = np.log(np.maximum(strike**count / known - floor, 0) / forward)
            points, sizes = special.roots_legendre(int(60 / scale))
            paid = 0
            for chance, mean, deviation in law.parts(last - first):
                edge = np.clip(sign * (root - mean) / deviation, -10, 40)[:, None]
                length = np.maximum(10 - edge, 4)
                z = edge + length * (points + 1) / 2
                end = forward[:, None] * np.exp(mean + sign * deviation * z) + floor
                gain = np.maximum(sign * ((known[:, None] * end) ** (1 / count) - strike), 0)
                paid = paid + chance * (gain * stats.norm.pdf(z) * length / 2) @ sizes
        return market.discount(last) * (weights * law.density(x, first)) @ paid

    return refined(rule)
