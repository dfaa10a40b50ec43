"""A portfolio of two assets by quadrature, without fartail.

Given the clock and the log ratio D of the two positions, log X is normal. That leaves a trapezoid
rule in D inside one in the log of the clock. With a correlation of 1 or -1 there is one normal, and
X <= x is an interval of it.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

NEGLIGIBLE_FALL = 40.0
FARTHEST_NORMAL = 40.0
LOG_CLOCK_RANGE = (-120.0, 24.0)
LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


def zoomed(log_function, low, high, passes):
    """For each row, the part of (low, high) that holds the mass, and the best place in it."""
    rows, count = np.arange(len(low)), 65
    for _ in range(passes):
        grid = np.linspace(low, high, count, axis=1)
        logs = log_function(grid)
        counts = logs >= logs.max(axis=1, keepdims=True) - NEGLIGIBLE_FALL
        low = grid[rows, np.maximum(counts.argmax(axis=1) - 1, 0)]
        high = grid[rows, np.minimum(count - counts[:, ::-1].argmax(axis=1), count - 1)]
    return low, high, grid[rows, logs.argmax(axis=1)]


def stretched(low, high, centre, count):
    """Nodes that thin out away from `centre`, with the logs of their weights."""
    first, last = np.arcsinh(low - centre), np.arcsinh(high - centre)
    v = np.linspace(first, last, count, axis=1)
    return centre + np.sinh(v), np.log(np.cosh(v) * ((last - first) / (count - 1))[:, None])


def log_sum(logs):
    peak = np.maximum(logs.max(axis=-1), -1e300)
    return peak + np.log(np.exp(logs - peak[..., None]).sum(axis=-1))


def log_normal_mass(low, high):
    flips = low + high > 0
    near, far = np.where(flips, -low, high), np.where(flips, -high, low)
    log_near = special.log_ndtr(near)
    return log_near + np.log(-np.expm1(special.log_ndtr(far) - log_near))


def bisect(is_past, before, past):
    for _ in range(60):
        middle = 0.5 * (before + past)
        passed = is_past(middle)
        before, past = np.where(passed, before, middle), np.where(passed, middle, past)
    return past


def lognormal_sum_sf(sigma, count, x, points):
    """That independent lognormals of median 1 add up to more than x. Each goes on a lattice that
    keeps its mean, and all that lies beyond x is held in one last entry."""
    step = x / (points - 0.5)
    edges = step * np.arange(points + 1)
    scores = np.log(np.maximum(edges, 1e-300)) / sigma
    calls = np.exp(sigma**2 / 2) * special.ndtr(sigma - scores) - edges * special.ndtr(-scores)
    tails = -np.diff(calls) / step

    def add(a, b):
        full = np.convolve(a, b)
        return np.r_[full[:points], full[points:].sum()]

    law, total = np.maximum(-np.diff(np.r_[1.0, tails, 0.0]), 0), np.ones(1)
    for bit in bin(count)[2:]:
        total = add(total, total)
        total = add(total, law) if bit == "1" else total
    return total[points]


class Pair(NamedTuple):
    """X is the sum of exp(levels + drift T + sqrt(T) sigma Z), for normals of correlation rho."""

    #: A scipy law, or a number for a constant.
    clock: Any
    sigma: np.ndarray
    rho: float
    drift: np.ndarray
    levels: np.ndarray

    @property
    def cov(self):
        return np.outer(self.sigma, self.sigma) * [[1, self.rho], [self.rho, 1]]

    def integral(self, x, side, u=(0.0, 0.0)):
        """The mean of the positions to the powers u on a side of x, and a bound on its error.

        The side is "below", "above", or "equal" for the density of log X.
        """
        given_clock = self._one_normal if abs(self.rho) == 1 else self._two_normals
        u, log_x = np.asarray(u, dtype=float), np.log(x)
        with np.errstate(all="ignore"):
            if np.isscalar(self.clock):
                fine, coarse = given_clock(np.array([self.clock]), log_x, side, u, 2001)[:, 0]
                return np.exp(fine), np.exp(fine) * (abs(coarse - fine) + 1e-11)

            def log_terms(s, count):
                t = np.exp(s)
                return given_clock(t, log_x, side, u, count) + self.clock.logpdf(t) + s

            ends = np.array(LOG_CLOCK_RANGE)[:, None]
            low, high, peak = zoomed(lambda s: log_terms(s[0], 65)[:1], *ends, 2)
            s, log_weights = stretched(low, high, peak[0], 161)
            fine, coarse = log_terms(s[0], 401) + log_weights
            value = log_sum(fine)
            error = (
                abs(log_sum(fine[::2]) + np.log(2) - value)
                + abs(log_sum(coarse) - value)
                + 100 * np.exp(max(fine[0], fine[-1]) - value)
            )
            return np.exp(value), np.exp(value) * (error + 1e-10)

    def _tilted(self, t, log_x, u):
        """The log mean of the powers, and under their tilt the means of log(position / x)."""
        moves = self.cov @ u
        means = (self.levels - log_x)[:, None] + t * (self.drift + moves)[:, None]
        return u @ self.levels + t * (u @ (self.drift + moves / 2)), means

    def _two_normals(self, t, log_x, side, u, count):
        (a, b), (_, c) = self.cov
        log_factor, (first, second) = self._tilted(t, log_x, u)
        centre, spread = second - first, np.sqrt(t * (a + c - 2 * b))
        slope = (b - a) / (a + c - 2 * b)
        rest = np.sqrt(t * (a * c - b * b) / (a + c - 2 * b))[:, None]

        def log_integrand(gap):
            z = -(first[:, None] + slope * gap + np.logaddexp(0, centre[:, None] + gap)) / rest
            if side == "equal":
                inner = -0.5 * z * z - LOG_ROOT_TWO_PI - np.log(rest)
            else:
                inner = special.log_ndtr(z if side == "below" else -z)
            return inner - 0.5 * (gap / spread[:, None]) ** 2

        # The mass lies between the tilted mean of D and its own mean, or not far beyond.
        own = t * ((a - b) * u[0] + (b - c) * u[1])
        reach = FARTHEST_NORMAL * spread + np.abs(own) + t * np.abs(self.drift).sum()
        low, high, _ = zoomed(log_integrand, -reach, reach, 2)
        bend = np.clip(-centre, low, high)[:, None]
        gaps, log_weights = stretched(low - bend[:, 0], high - bend[:, 0], 0.0, count)
        logs = log_integrand(gaps + bend) + log_weights
        sums = np.array([log_sum(logs), log_sum(logs[:, ::2]) + np.log(2)])
        return sums + log_factor - np.log(spread) - LOG_ROOT_TWO_PI

    def _one_normal(self, t, log_x, side, u, _count):
        log_factor, means = self._tilted(t, log_x, u)
        slopes = np.sqrt(t) * (self.sigma * [1, self.rho])[:, None]
        far = FARTHEST_NORMAL + np.sum(np.abs(means / slopes), axis=0)
        far = np.minimum(
            far, FARTHEST_NORMAL * (1 + np.sqrt(t) * self.sigma.max() * np.abs(u).sum())
        )

        def is_above(z):
            return np.logaddexp(*(means + slopes * z)) > 0

        def steepness(z):
            return np.sum(slopes * special.softmax(means + slopes * z, axis=0), axis=0)

        bottom = -far
        if self.rho < 0:
            bottom = (means[1] - means[0] + np.log(-slopes[1] / slopes[0])) / (
                slopes[0] - slopes[1]
            )
            bottom = np.clip(bottom, -far, far)
        low, high = bisect(is_above, bottom, -far), bisect(is_above, bottom, far)
        if side == "equal":
            logs = [-0.5 * z * z - LOG_ROOT_TWO_PI - np.log(abs(steepness(z))) for z in (low, high)]
            log_mass = np.logaddexp(*logs)
        elif side == "below":
            log_mass = log_normal_mass(low, high)
        else:
            log_mass = np.logaddexp(special.log_ndtr(low), special.log_ndtr(-high))
        log_mass = np.where(is_above(bottom), 0.0 if side == "above" else -np.inf, log_mass)
        return np.array([log_mass + log_factor] * 2)
