"""Option prices and Greeks, with every spot at 1."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np
from scipy import integrate, signal, special, stats

from hard_problems import option_values as exact
from references.common import Found, Lines, Reference, chain, entry, on_sobol_points, refined

SIGMA, NU, THETA = 0.2, 1.0, -0.2
PAIR = "inverse Gaussian", 0.4, np.array([0.2, 0.3]), -0.1, np.array([[1, 0.4], [0.4, 1]])
BASKET = "gamma", 0.5, np.linspace(0.15, 0.3, 4), -0.15, chain(4)


def lewis_put(jumps: Callable[[complex], complex], strike: float = 0.7) -> Found:
    """Lewis's integral for one year, from the cumulant before its drift."""

    def integrand(u: float) -> float:
        z = 0.5 + 1j * u
        return np.exp(jumps(z) - z * (jumps(1) + np.log(strike))).real / (u * u + 0.25)

    total, error = integrate.quad(integrand, 0, 400, limit=2000, epsabs=1e-12)
    return strike * (1 - total / np.pi), error


def kou(z: complex) -> complex:
    return (0.16 * z) ** 2 / 2 + 0.4 * 10 / (10 - z) + 0.6 * 5 / (5 + z) - 1


def cgmy(z: complex) -> complex:
    return special.gamma(-0.5) * ((8 - z) ** 0.5 - 8**0.5 + (5 + z) ** 0.5 - 5**0.5)


def vg_put() -> Found:
    pair = np.full(2, SIGMA), np.full(2, THETA)
    return exact.pair("gamma", NU, *pair, 0.0, [1, 0], 0.7, 1.0, "put", False)


class Walk:
    """Variance gamma steps on a lattice of log prices, each rounded so as to keep its mean."""

    def __init__(self, steps: int, step: float) -> None:
        count = round(7 / step)
        self.x, self.zero = step * np.arange(-count, count + 1), count
        times, chances = exact.clock_nodes("gamma", NU, 1 / steps, 0.1)
        means = exact.martingale_drift("gamma", NU, SIGMA, THETA) / steps + THETA * times
        deviations = SIGMA * np.sqrt(times)
        gaps = np.abs(step * np.arange(-count - 1, count + 2)[:, None] - means)
        scores = np.minimum(gaps / deviations, 50)
        # E|X - x| / 2, whose second difference is the mass.
        halves = (
            deviations * stats.norm.pdf(scores) + gaps * (0.5 - special.ndtr(-scores))
        ) @ chances
        self.masses = np.diff(halves, 2) / step
        self.start = 1.0 * (self.x == 0)

    def moved(self, law: np.ndarray) -> np.ndarray:
        return signal.fftconvolve(law, self.masses, "same")

    def extreme(self, steps: int, sign: float) -> np.ndarray:
        """The law of the greatest or least log price, by Lindley's recursion."""
        law = self.moved(self.start)
        for _ in range(steps - 1):
            kept = np.where(sign * self.x > 0, law, 0)
            law = self.moved(kept + (1 - kept.sum()) * self.start)
        return law

    def payoff(self, law: np.ndarray, sign: float, strike: float) -> float:
        return law @ np.maximum(sign * (np.exp(self.x) - strike), 0)


def asian(scale: float) -> float:
    walk = Walk(12, 1e-3 * scale)
    law = walk.moved(walk.start)
    for _ in range(11):
        places = np.minimum(np.logaddexp(0, walk.x) / (1e-3 * scale) + walk.zero, len(law) - 2)
        below = places.astype(int)
        parts = np.r_[law * (1 + below - places), law * (places - below)]
        law = walk.moved(np.bincount(np.r_[below, below + 1], parts, len(law)))
    return walk.payoff(law, -1, 12 * 0.6) / 12


def knock_in(scale: float) -> float:
    walk = Walk(12, -np.log(0.6) / (round(500 / scale) + 0.5))
    every = alive = walk.start
    for _ in range(12):
        every, alive = walk.moved(every), walk.moved(alive) * (walk.x > np.log(0.6))
    return walk.payoff(every - alive, -1, 1.0)


def lookback(scale: float) -> float:
    walk = Walk(12, 1e-3 * scale)
    return walk.payoff(walk.extreme(12, 1), 1, 1.5)


def price_range(scale: float) -> float:
    walk = Walk(6, 1e-3 * scale)
    return walk.payoff(walk.extreme(6, 1) - walk.extreme(6, -1), 1, 0.0)


def paths(model: tuple, steps: int, u: np.ndarray) -> Lines:
    """Points by dates by assets, with the normal of the last date's log basket left open."""
    clock, nu, sigma, theta, corr = model
    d, shape = len(sigma), 1 / steps / nu
    if clock == "gamma":
        dt = nu * special.gammaincinv(shape, u[:, :steps])
    else:  # scipy's own quantiles are too slow
        logs = np.linspace(-9, 4, 20_001)
        scores = special.ndtri(np.clip(stats.invgauss.cdf(np.exp(logs), 1 / shape, 0, shape), 0, 1))
        finite = np.isfinite(scores)
        dt = np.exp(np.interp(special.ndtri(u[:, :steps]), scores[finite], logs[finite])) / steps
    times, cov = np.cumsum(dt, axis=1)[..., None], corr * np.outer(sigma, sigma)
    normals = special.ndtri(u[:, steps:]).reshape(len(u), steps, d) @ np.linalg.cholesky(cov).T
    motion = np.cumsum(np.sqrt(dt)[..., None] * normals, axis=1)
    deviation = np.sqrt(times[:, -1:] * cov.sum())
    slopes = times * cov.sum(axis=0) / deviation
    across = motion - slopes * motion[:, -1:].sum(axis=2, keepdims=True) / deviation
    drift = np.outer(
        np.arange(1, steps + 1) / steps, exact.martingale_drift(clock, nu, sigma, theta)
    )
    return Lines(drift + theta * times + across, slopes)


def average(lines: Lines) -> Lines:
    n, steps, _ = lines.slopes.shape
    return Lines(lines.intercepts.reshape(n, -1) - np.log(steps), lines.slopes.reshape(n, -1))


def asian_put(model: tuple, steps: int, strike: float, u: np.ndarray) -> float:
    lines = average(paths(model, steps, u))
    return lines.put(strike, lines.root(strike)).mean()


def digital(u: np.ndarray) -> float:
    return special.ndtr(paths(BASKET, 1, u).root(2.0)).mean()


def knock_out(u: np.ndarray) -> float:
    lines = paths(PAIR, 5, u)
    last = Lines(lines.intercepts[:, -1], lines.slopes[:, -1])
    high = last.root(2.0)
    low = np.minimum(lines.root(1.5).max(axis=1), high)
    return (last.put(2.0, high) - last.put(2.0, low)).mean()


def greeks_on(u: np.ndarray) -> np.ndarray:
    """Delta and gamma by their formulas on a line, and vega by central differences."""
    lines = average(paths(BASKET, 3, u))
    root = lines.root(3.6)

    def by_asset(terms: np.ndarray) -> np.ndarray:
        return terms.reshape(len(u), 3, 4).sum(axis=1)

    def bumped(move: np.ndarray) -> float:
        return asian_put((*BASKET[:2], BASKET[2] + move, *BASKET[3:]), 3, 3.6, u)

    delta = -by_asset(lines.means_below(root)).mean(axis=0)
    gamma = lines.density(root) @ by_asset(lines.terms(root)) ** 2 / len(u)
    return np.array([delta, gamma, [(bumped(it) - bumped(-it)) / 2e-4 for it in 1e-4 * np.eye(4)]])


@cache
def greeks() -> Found:
    return on_sobol_points(greeks_on, 15, 17)


FORMULA, LATTICE = "Black's formula, over the clock", "a random walk on a lattice"
LINES = "exact along one normal, on scipy's Sobol points"

VALUES: dict[str, Reference] = {
    "put, plain": (FORMULA, vg_put),
    "put, esscher": (FORMULA, vg_put),
    "Merton put, esscher": (
        "Merton's series",
        lambda: (exact.merton(0.15, 0.5, -0.1, 0.2, 0.7, 1.0, "put", False), 0.0),
    ),
    "Kou put, esscher": ("Lewis's integral", partial(lewis_put, kou)),
    "CGMY put, esscher": ("Lewis's integral", partial(lewis_put, cgmy)),
    "Asian put, esscher": (LATTICE, partial(refined, asian)),
    "barrier, esscher": (LATTICE, partial(refined, knock_in)),
    "lookback, esscher": (LATTICE, partial(refined, lookback)),
    "basket call, esscher": (
        FORMULA,
        partial(exact.pair, *PAIR[:3], np.full(2, -0.1), 0.4, [1, 1], 3.5, 1.0, "call", False),
    ),
    "Payoff": (LATTICE, partial(refined, price_range)),
    "basket put, conditional": (
        LINES,
        partial(on_sobol_points, partial(asian_put, BASKET, 1, 3.0), 5, 18),
    ),
    "basket digital, conditional": (LINES, partial(on_sobol_points, digital, 5, 18)),
    "basket Asian, conditional": (
        LINES,
        partial(on_sobol_points, partial(asian_put, PAIR, 5, 1.8), 15, 17),
    ),
    "basket barrier, control": (LINES, partial(on_sobol_points, knock_out, 15, 15)),
    **{name: (LINES, entry(greeks, i)) for i, name in enumerate(("delta", "gamma", "vega"))},
}
