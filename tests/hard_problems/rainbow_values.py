"""Values of contracts on the least or the largest asset, with NumPy and SciPy alone."""

from typing import NamedTuple

import numpy as np
from scipy import special, stats

from hard_problems import option_values as exact


class Assets(NamedTuple):
    """At one date each is its floor plus its forward times a martingale."""

    clock: str
    nu: float
    sigma: np.ndarray
    theta: np.ndarray
    forwards: np.ndarray
    floors: np.ndarray
    date: float

    def log_means(self, time):
        drift = exact.martingale_drift(self.clock, self.nu, self.sigma, self.theta)
        return np.log(self.forwards) + drift * self.date + self.theta * time


def passing(assets, loadings, time, levels, sign, needs_all, scale):
    """The chance that all or any of one-factor assets lie beyond each level, given the clock."""
    z, weights = exact.normal_nodes(0.45 * scale * np.sqrt(1 - np.max(loadings**2)), 13)
    with np.errstate(divide="ignore"):
        logs = np.log(np.maximum(levels[:, None] - assets.floors, 0))
        margins = (assets.log_means(time) - logs) / (assets.sigma * np.sqrt(time))
    given = sign * (margins[:, None] + loadings * z[:, None]) / np.sqrt(1 - loadings**2)
    if needs_all:
        return special.ndtr(given).prod(axis=2) @ weights
    with np.errstate(divide="ignore"):
        return -np.expm1(np.log1p(-special.ndtr(given)).sum(axis=2)) @ weights


def over_levels(assets, loadings, time, start, direction, sign, needs_all, scale):
    """The integral of that chance over the levels from `start` up, or down to 0."""
    deviations = assets.sigma * np.sqrt(time)
    moves = deviations * np.arange(-9, 10, 3)[:, None]
    turns = np.log(assets.floors + np.exp(assets.log_means(time) + moves)).ravel()
    gaps = np.append(
        direction * (turns - np.log(start)), deviations.max() * 3.0 ** np.arange(-4, 3)
    )
    edges = np.unique(np.append(gaps[gaps > 0], 0))
    nodes, weights = special.roots_legendre(round(5 / scale))
    halves = np.diff(edges)[:, None] / 2
    levels = start * np.exp(direction * (edges[:-1, None] + halves * (1 + nodes))).ravel()
    last = start * np.exp(direction * edges[-1:])
    chances = passing(assets, loadings, time, np.append(levels, last), sign, needs_all, scale)
    below = last[0] * chances[-1] if direction < 0 else 0.0
    return (halves * weights).ravel() * levels @ chances[:-1] + below


def over_clock(assets, given):
    """The mean of given(time, scale), and a bound on its error."""

    def rule(scale):
        times, chances = exact.clock_nodes(assets.clock, assets.nu, assets.date, 0.7 * scale)
        kept = (chances > 1e-40) & ((times > assets.date) | (chances > 1e-10))
        return chances[kept] @ [given(it, scale) for it in times[kept]]

    value, error = exact.refined(rule)
    return value, error + 1e-8 * value


def rainbow(assets, loadings, strike, kind, is_worst):
    sign = exact.SIGNS[kind]
    needs_all = is_worst == (kind == "call")
    return over_clock(
        assets,
        lambda time, scale: over_levels(
            assets, loadings, time, strike, sign, sign, needs_all, scale
        ),
    )


def all_above(assets, loadings, level):
    return over_clock(
        assets,
        lambda time, scale: passing(assets, loadings, time, np.array([level]), 1, True, scale)[0],
    )


def redemption(assets, loadings, barrier):
    """1 if the least asset ends above a barrier below 1, and else that asset."""
    chance, error = all_above(assets, loadings, barrier)
    rest, rest_error = over_clock(
        assets, lambda time, scale: over_levels(assets, loadings, time, barrier, -1, 1, True, scale)
    )
    return (1 - barrier) * chance + rest, error + rest_error


def in_a_plane(assets, angles, strike, kind, is_worst):
    """Lognormal assets that two normals drive, by the trapezoid rule on three turned grids."""

    def rule(step, turn):
        z, weights = exact.normal_nodes(step, 10)
        values = [
            floor
            + np.exp(mean + deviation * np.cos(angle) * z)[:, None]
            * np.exp(deviation * np.sin(angle) * z)
            for floor, mean, deviation, angle in zip(
                assets.floors,
                assets.log_means(assets.date),
                assets.sigma * np.sqrt(assets.date),
                angles + turn,
                strict=True,
            )
        ]
        level = (np.minimum if is_worst else np.maximum).reduce(values)
        return weights @ np.maximum(exact.SIGNS[kind] * (level - strike), 0) @ weights

    found = [rule(0.03, turn) for turn in (0.4, 1.1, 2.0)]
    return np.mean(found), 4 * np.ptp(found) + 1e-5 * found[0]


def note_payments(worst, discounts, trigger, coupon, barrier, coupon_barrier, memory):
    """What a note pays, in today's money, on paths of its least asset. Dates are the last axis."""
    total, owed, alive = (np.zeros(worst.shape[:-1]) for _ in range(3))
    alive += 1
    terms = np.broadcast_arrays(discounts, trigger, coupon, coupon_barrier)
    for level, discount, call, amount, needed in zip(
        np.moveaxis(worst, -1, 0), *terms, strict=True
    ):
        owed = owed * memory + amount
        total += discount * alive * (owed * (level >= needed) + (level >= call))
        owed, alive = owed * (level < needed), alive * (level < call)
    return total + discount * alive * np.where(level > barrier, 1, np.minimum(level, 1))


def log_returns(rng, clock, nu, sigma, theta, corr, times, shape):
    """Scramblings by points by dates by assets, on scipy's Sobol points."""
    m, d, lengths = len(times), len(sigma), np.diff(times, prepend=0)
    u = np.array([stats.qmc.Sobol(m * d, seed=rng).random(shape[1]) for _ in range(shape[0])])
    steps = np.broadcast_to(lengths, (*shape, m))
    if clock != "calendar":
        steps = rng.gamma(steps / nu, nu) if clock == "gamma" else rng.wald(steps, steps**2 / nu)
    variances, vectors = np.linalg.eigh(corr)
    root = vectors * np.sqrt(np.maximum(variances, 0))
    normals = special.ndtri(u + 2**-32).reshape(*shape, m, d) @ root.T
    moves = theta * steps[..., None] + sigma * np.sqrt(steps[..., None]) * normals
    return np.outer(times, exact.martingale_drift(clock, nu, sigma, theta)) + moves.cumsum(axis=2)
