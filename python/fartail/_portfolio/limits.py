"""The limit formulas of a portfolio's left tail, in logs.

They are those of Genin (2018, chapter 4) for a random clock, and of Gulisashvili and Tankov (2016)
for a constant one. `depth` is `log(W / x)`, where W is the sum of the weights.
"""

import abc
import math

import numpy as np

from fartail import gaussian
from fartail._common.arguments import FloatArray
from fartail._common.errors import AssumptionError
from fartail._numerics.curves import bisect


class Limit(abc.ABC):
    """Its vectors run over the assets held. Their `levels` are `shift + log(weights / W)`."""

    shares: FloatArray

    @abc.abstractmethod
    def log_cdf(self, depth: FloatArray) -> FloatArray: ...

    @abc.abstractmethod
    def elasticity(self, depth: FloatArray) -> FloatArray:
        """`x pdf / cdf`."""

    @abc.abstractmethod
    def depth_at(self, p: FloatArray) -> FloatArray: ...

    @abc.abstractmethod
    def log_share_moment(self, u: FloatArray) -> float:
        """`log E prod(shares**u)`, for the assets' shares of the portfolio."""

    @abc.abstractmethod
    def log_below_factor(self, power: float) -> float:
        """`log E[(X / x)**power | X <= x]`."""


def _log_beta(b: FloatArray) -> float:
    return math.fsum(map(math.lgamma, b)) - math.lgamma(b.sum())


class ClockLimit(Limit):
    """The shares tend to a Dirichlet law, and `X / x` to a power law."""

    def __init__(
        self, cov: FloatArray, levels: FloatArray, tail: tuple[float, ...], t: float, b: FloatArray
    ) -> None:
        if tail[0] == 0:
            raise AssumptionError("the asymptotic formulas need a clock with an exponential tail")
        if not np.all(b > 0):
            raise AssumptionError(
                "the asymptotic formulas need every asset held to have a positive weight in "
                f"saddle_point(), and {np.sum(b <= 0)} have none; use method 'auto'"
            )
        _, self._root, power, log_c = tail
        size, precision = len(b), np.linalg.solve(cov, np.ones(len(b))).sum()
        self._t, self._b, self._rate, self._power = t, b, b.sum(), power + (1 - size) / 2
        self.shares = b / self._rate
        self._log_constant = (
            log_c
            + (1 - size) / 2 * math.log(2 * math.pi)
            + (self._power + 1) * math.log(t)
            + _log_beta(b)
            + (self._root * t) ** 2 / (8 * precision)
            - b @ levels
            - math.log(self._rate)
            - (math.log(precision) + np.linalg.slogdet(cov)[1]) / 2
        )

    def _slow_part(self, depth: FloatArray) -> FloatArray:
        return np.asarray(
            self._log_constant + self._power * np.log(depth) + self._root * np.sqrt(self._t * depth)
        )

    def log_cdf(self, depth: FloatArray) -> FloatArray:
        return np.asarray(self._slow_part(depth) - self._rate * depth)

    def elasticity(self, depth: FloatArray) -> FloatArray:
        return np.full(depth.shape, self._rate)

    def depth_at(self, p: FloatArray) -> FloatArray:
        first = -np.log(p) / self._rate
        return np.asarray(
            first
            + (self._slow_part(first) + self._root**2 * self._t / (2 * self._rate)) / self._rate
        )

    def log_share_moment(self, u: FloatArray) -> float:
        if not np.all(self._b + u > 0):
            raise AssumptionError(f"the asymptotic formula needs u > {-self._b}")
        return _log_beta(self._b + u) - _log_beta(self._b)

    def log_below_factor(self, power: float) -> float:
        return -math.log1p(power / self._rate)


class LognormalLimit(Limit):
    """The shares tend to those of least variance, and `X / x` to 1."""

    def __init__(self, cov: FloatArray, means: FloatArray) -> None:
        found = gaussian.dominating_point(cov, 1.0)
        if len(found.ties):
            raise AssumptionError(
                "the asymptotic formulas need the portfolio of least variance to have no tie"
            )
        b, active = found.multipliers[found.active], found.active
        self.shares, self._total = found.multipliers / b.sum(), b.sum()
        self._cov, self._offsets = cov[np.ix_(active, active)], means[active] - np.log(b / b.sum())
        self._log_constant = (
            -(math.log(2 * math.pi * b.sum()) + np.linalg.slogdet(self._cov)[1] + np.log(b).sum())
            / 2
        )

    def log_cdf(self, depth: FloatArray) -> FloatArray:
        gaps = self._offsets[:, None] + depth
        exponent = np.sum(gaps * np.linalg.solve(self._cov, gaps), axis=0) / 2
        return np.asarray(self._log_constant - exponent - (1 + len(gaps)) / 2 * np.log(depth))

    def elasticity(self, depth: FloatArray) -> FloatArray:
        return np.asarray(depth * self._total)

    def depth_at(self, p: FloatArray) -> FloatArray:
        low = max(1e-300, -self._offsets @ self.shares[self.shares > 0])
        if np.any(self.log_cdf(np.array([low])) < np.log(p)):
            raise AssumptionError("the asymptotic formula needs a smaller probability")
        high = low + 1e3 * (1 + self._total**-0.5)
        return bisect(lambda depth: -self.log_cdf(depth), -np.log(p), low, high, 80)

    def log_share_moment(self, u: FloatArray) -> float:
        if np.any(u[self.shares == 0] < 0):
            raise AssumptionError(
                "the asymptotic formula needs u >= 0 for assets whose share vanishes"
            )
        with np.errstate(divide="ignore"):
            return float(u[u != 0] @ np.log(self.shares[u != 0]))

    def log_below_factor(self, power: float) -> float:
        return 0.0


def signed_logs(
    limit: Limit, quantity: str, values: FloatArray, weights: FloatArray, equal: bool, u: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """A quantity at each of `values`, as its signs and the logs of its sizes."""
    log_wealth = math.log(weights.sum())
    if quantity in ("ppf", "value_at_risk", "expected_shortfall"):
        p = values if quantity == "ppf" else 1 - values
        if not np.all((p > 0) & (p < 1)):
            raise ValueError("method 'asymptotic' needs p or level strictly between 0 and 1")
        depth = limit.depth_at(p)
        if quantity == "ppf":
            return np.ones(p.shape), log_wealth - depth
        if quantity == "expected_shortfall":
            depth = depth + np.log1p(1 / limit.elasticity(depth))
        losses = -np.expm1(-depth)
        return np.sign(losses), log_wealth + np.log(np.abs(losses))
    if not np.all((values > 0) & (values < weights.sum())):
        raise ValueError("method 'asymptotic' needs x between 0 and sum(weights)")
    log_x, held = np.log(values), weights > 0
    if quantity in ("cdf", "pdf"):
        logs = limit.log_cdf(log_wealth - log_x)
        if quantity == "pdf":
            logs = logs + np.log(limit.elasticity(log_wealth - log_x)) - log_x
    elif quantity == "stress":
        if not held.all():
            raise AssumptionError("the asymptotic stress needs every weight to be positive")
        with np.errstate(divide="ignore"):
            logs = (
                log_x[:, None]
                + np.log(limit.shares / weights)
                + (0 if equal else limit.log_below_factor(1))
            )
    else:
        logs = (
            u.sum() * log_x
            + limit.log_share_moment(u[held])
            + (0 if equal else limit.log_below_factor(u.sum()))
        )
    return np.ones(logs.shape), logs
