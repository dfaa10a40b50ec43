"""Books of either sign by quadrature, without fartail.

Each has `given_clock(t, x, side, u)`: the logs of a fine and a coarse value of the mean of the
positions' sizes to the powers u, "below" or "above" x, or times the density at it for "equal".
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from hard_problems.portfolio_values import (
    LOG_ROOT_TWO_PI,
    bisect,
    log_normal_mass,
    log_sum,
    stretched,
    zoomed,
)

LOG_CLOCKS = (-30.0, 12.0)


def over_clock(clock, given_clock):
    """The mean over a scipy law, or at a constant, and its relative error."""
    with np.errstate(all="ignore"):
        if np.isscalar(clock):
            fine, coarse = given_clock(np.array([clock]))[:, 0]
            return np.exp(fine), abs(coarse - fine) + 1e-11

        def log_terms(s):
            return np.fmax(given_clock(np.exp(s)) + clock.logpdf(np.exp(s)) + s, -np.inf)

        low, high, peak = zoomed(lambda s: log_terms(s[0])[:1], *np.array(LOG_CLOCKS)[:, None], 1)
        s, log_weights = stretched(low, high, peak[0], 121)
        fine, coarse = log_terms(s[0]) + log_weights
        value = log_sum(fine)
        error = abs(log_sum(fine[::2]) + np.log(2) - value) + abs(log_sum(coarse) - value)
        return np.exp(value), error + 100 * np.exp(max(fine[0], fine[-1]) - value) + 1e-10


class FewAssets(NamedTuple):
    """Given the log ratios of two or three positions, the log of the book's size is normal."""

    clock: Any
    cov: np.ndarray
    drift: np.ndarray
    weights: np.ndarray

    def given_clock(self, t, x, side, u):
        d = len(self.weights)
        ratios = np.eye(d)[1:] - np.eye(d)[0]
        root = np.linalg.cholesky(ratios @ self.cov @ ratios.T)
        loadings = np.linalg.solve(root, ratios @ self.cov).T
        rest = np.sqrt(t * (self.cov[0, 0] - loadings[0] @ loadings[0]))[:, None]
        line = np.linspace(-30, 30, 1201) if d == 2 else np.linspace(-16, 16, 321)
        nodes = np.stack(np.meshgrid(*[line] * (d - 1))).reshape(d - 1, -1)
        is_even = np.all(np.indices([len(line)] * (d - 1)) % 2 == 0, axis=0).ravel()
        levels = np.log(np.abs(self.weights))
        means = levels[:, None] + t * (self.drift + self.cov @ u)[:, None]
        logs = means[:, :, None] + np.sqrt(t)[:, None] * (loadings @ nodes)[:, None]
        peak = logs.max(axis=0)
        net = np.tensordot(np.sign(self.weights), np.exp(logs - peak), 1)
        z = (np.log(abs(x)) - peak - np.log(np.abs(net))) / rest
        if side == "equal":
            inner = np.where(
                net * x > 0, -z * z / 2 - LOG_ROOT_TWO_PI - np.log(rest * abs(x)), -np.inf
            )
        else:
            is_outer = (x < 0) == (side == "below")
            inner = np.where(
                net * x > 0, special.log_ndtr(-z if is_outer else z), -np.inf if is_outer else 0.0
            )
        inner += (d - 1) * (np.log(line[1] - line[0]) - LOG_ROOT_TWO_PI) - (nodes**2).sum(
            axis=0
        ) / 2
        sums = np.array([log_sum(inner), log_sum(inner[:, is_even]) + (d - 1) * np.log(2)])
        edge = inner[:, np.abs(nodes).max(axis=0) == line[-1]].max(axis=1)
        sums[1] = np.logaddexp(sums[1], edge + 5)
        return sums + u @ levels + t * (u @ (self.drift + self.cov @ u / 2))


class OneNormal(NamedTuple):
    """One normal drives every asset, and the event is a union of its intervals."""

    clock: Any
    sigma: np.ndarray
    drift: np.ndarray
    weights: np.ndarray

    @property
    def cov(self):
        return np.outer(self.sigma, self.sigma)

    def given_clock(self, t, x, side, u):
        levels = np.log(np.abs(self.weights))
        means = levels[:, None] + t * (self.drift + self.cov @ u)[:, None]
        slopes = np.sqrt(t) * self.sigma[:, None]

        def terms(rows, z):
            logs = means[:, rows] + slopes[:, rows] * z
            peak = np.maximum(logs.max(axis=0), np.log(abs(x)))
            signs = np.sign(self.weights).reshape(-1, *[1] * np.ndim(rows))
            return signs * np.exp(logs - peak), peak

        def is_below(rows, z):
            parts, peak = terms(rows, z)
            return parts.sum(axis=0) <= x * np.exp(-peak)

        grid = np.linspace(-30, 30, 601)
        inside = is_below(np.arange(len(t))[:, None], grid) != (side == "above")
        rows, cells = np.nonzero(inside[:, 1:] != inside[:, :-1])
        first = is_below(rows, grid[cells])
        roots = bisect(lambda z: is_below(rows, z) != first, grid[cells], grid[cells + 1])
        parts, peak = terms(rows, roots)
        steepness = np.log(np.abs((parts * slopes[:, rows]).sum(axis=0))) + peak
        sums = np.full(len(t), -np.inf)
        if side == "equal":
            np.logaddexp.at(sums, rows, -(roots**2) / 2 - LOG_ROOT_TWO_PI - steepness)
        for row in range(len(t) * (side != "equal")):
            ends = np.r_[-40.0, roots[rows == row], 40.0]
            masses = log_normal_mass(ends[:-1], ends[1:])[int(not inside[row, 0]) :: 2]
            sums[row] = np.logaddexp.reduce(np.r_[masses, -np.inf])
        return np.array([sums + u @ levels + t * (u @ (self.drift + self.cov @ u / 2))] * 2)


def crowd_of_shorts(count, own, long, common, x, points):
    """P(exp(common N) (exp(long N') - the mean of `count` lognormals exp(own N'')) <= x < 0).
    The shorts are added on a lattice."""
    step = (abs(x) * np.exp(8 * common) + np.exp(4 * long) + 2 * np.exp(own**2)) / points
    edges = count * step * np.arange(points + 1)
    scores = np.log(np.maximum(edges, 1e-300)) / own
    calls = np.exp(own**2 / 2) * special.ndtr(own - scores) - edges * special.ndtr(-scores)
    law = np.maximum(-np.diff(np.r_[1.0, -np.diff(calls) / (count * step), 0.0]), 0)
    total = np.ones(1)
    for bit in bin(count)[2:]:
        for other in (total, law)[: 1 + int(bit)]:
            full = np.convolve(total, other)
            total = np.r_[full[:points], full[points:].sum()]
    z = np.linspace(-12, 12, 97)
    gaps = np.maximum(step * np.arange(points + 1)[:, None] - np.exp(long * z), 1e-300)
    weights = np.exp(-z * z / 2 - LOG_ROOT_TWO_PI) * (z[1] - z[0])
    return total @ special.ndtr(np.log(gaps / abs(x)) / common) @ weights
