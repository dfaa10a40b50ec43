"""The copula of a normal mixture."""

import itertools
import math
from functools import cached_property, partial
from typing import Any

import numpy as np

from fartail import _core, gaussian
from fartail._common.arguments import FloatArray
from fartail._common.errors import warn_inaccurate
from fartail._common.value import public
from fartail._core import Stream
from fartail._mixtures.mixture_law import MixtureLaw
from fartail._numerics.curves import bisect
from fartail._numerics.log_prob import LogProb
from fartail._numerics.logs import exp
from fartail._numerics.quadrature import Rows, log_integrals
from fartail.copulas._base import Copula
from fartail.copulas._elliptical import SEED, GaussianModel, StudentModel, log_probabilities
from fartail.copulas._model import (
    QUADRATURE_ERROR,
    SIMULATION_ERROR,
    CopulaModel,
    constant,
    patched,
)

# The core takes bounds up to about here.
_FARTHEST = 1e55


class MixtureModel(CopulaModel):
    """Of `T drift + sqrt(T) N(0, corr)`, on a random clock."""

    def __init__(self, mixing: Any, corr: FloatArray, drift: FloatArray) -> None:
        self.dim, self.corr, self.drift = len(drift), corr, drift
        self.law = MixtureLaw(mixing, corr, drift)
        self._clock_rate, _, power, _ = mixing.tail_constants()
        self._df = -2 * (power + 1)
        self.accuracy = QUADRATURE_ERROR if self.dim == 2 else SIMULATION_ERROR
        self.cost = 2e5 if self.dim == 2 else 300.0  # a double integral, or one draw

    def flipped(self) -> CopulaModel:
        return self._mirror

    @cached_property
    def _mirror(self) -> "MixtureModel":
        """It is kept, since its margins' tables are costly."""
        return MixtureModel(self.law.mixing, self.corr, -self.drift)

    def _marginal(self, indices: Rows) -> CopulaModel:
        return MixtureModel(
            self.law.mixing, self.corr[np.ix_(indices, indices)], self.drift[indices]
        )

    @cached_property
    def _margins(self) -> list[Any]:
        shared = {it: self.law._margin(i) for i, it in enumerate(self.drift)}
        return [shared[it] for it in self.drift]

    def margin_quantiles(self, index: int, u: LogProb) -> FloatArray:
        return _quantiles(self._margins[index], u)

    def quantiles(self, u: LogProb) -> FloatArray:
        return np.stack([self.margin_quantiles(i, u[i]) for i in range(self.dim)])

    def log_cdf(self, u: LogProb, upper: bool) -> FloatArray:
        if upper:
            return self._mirror.log_cdf(u, False)
        y = self.quantiles(u)
        # Farther out, the log falls in proportion to the bounds, or the leading part is exact.
        shrink = np.maximum(-y.min(axis=0) / _FARTHEST, 1)
        is_limit = (shrink > 1) & self._is_dependent(upper)
        bounds = np.where(y / shrink > _FARTHEST, np.inf, np.fmax(y / shrink, -_FARTHEST))
        estimator = partial(self.law.cdf, bounds[:, ~is_limit].T)
        found = constant(y, 0.0)
        found[~is_limit] = log_probabilities(estimator, self.dim == 2) * shrink[~is_limit]
        least = u.log.min(axis=0)
        return patched(
            found, is_limit, lambda at: least[at] + self.log_leading((u.log - least)[:, at], upper)
        )

    def log_pdf(self, u: LogProb) -> FloatArray:
        y = self.quantiles(u)
        margins = sum(law.logpdf(row) for law, row in zip(self._margins, y, strict=True))
        found = self.law.logpdf(y.T) - margins
        # Two coordinates that drift far together lie on a ridge narrower than their rounding.
        if np.any(1e-24 * np.sort(np.abs(y.T * self.drift))[:, -2] > 1e-6 * (1 + np.abs(found))):
            warn_inaccurate("u is too deep in a skew t's corner for its density to be resolved")
        return np.asarray(found)

    def draw(self, stream: Stream, n: int) -> FloatArray:
        y = self.law.rvs(n, int(stream.uniforms(1)[0] * 2**53), threads=1).T
        return np.stack([law.cdf(row) for law, row in zip(self._margins, y, strict=True)])

    def tau(self) -> FloatArray:
        # Two clocks, each on a trapezoid rule in its normal score, which omits a mass of 4e-8.
        scores = np.linspace(-5.5, 5.5, 89)
        t = np.clip(self.law.mixing.ppf(LogProb.from_scores(scores).value), 1e-260, 1e260)
        weights = exp(-(scores**2) / 2)
        gaps = (np.subtract.outer(t, t) / np.sqrt(np.add.outer(t, t))).ravel()
        weights = np.outer(weights, weights).ravel() / weights.sum() ** 2
        gaps, weights = gaps[weights > 1e-10], weights[weights > 1e-10]
        tau = np.eye(self.dim)
        for pair in map(list, itertools.combinations(range(self.dim), 2)):
            bounds = LogProb.from_scores(np.clip(np.outer(self.drift[pair], gaps), -9, 9))
            both = exp(GaussianModel(self.corr[np.ix_(pair, pair)]).log_cdf(bounds, False))
            tau[pair, pair[::-1]] = 4 * both @ weights / weights.sum() - 1
        return tau

    def _is_dependent(self, upper: bool) -> bool:
        return bool(self._clock_rate == 0 and np.all((-self.drift if upper else self.drift) <= 0))

    def log_leading(self, log_u: FloatArray, upper: bool) -> FloatArray:
        if not self._is_dependent(upper):
            is_comonotone = self.corr.min() == 1 and np.ptp(self.drift) == 0
            return constant(log_u, 0.0 if is_comonotone else -np.inf)
        # A drifting coordinate falls with the clock; each of the others needs its normal too.
        free, df = self.drift == 0, self._df
        cap = log_u[~free].min(axis=0)
        if not free.any():
            return np.asarray(cap)
        log_moment = df / 2 * math.log(2) + math.lgamma((df + 1) / 2) - math.log(4 * math.pi) / 2
        shifts, corr = log_moment - log_u[free], self.corr[np.ix_(free, free)]

        def integrand(rows: Rows, s: FloatArray) -> FloatArray:
            bounds = np.minimum(exp((s + shifts[:, rows]) / df), 1e3).reshape(len(corr), -1)
            return np.asarray(
                s + gaussian.probability(corr, bounds.T, seed=SEED).log_value.reshape(s.shape)
            )

        # Above three dimensions the integrand is simulated, and no finer tolerance would be met.
        tolerance = 1e-9 if len(corr) <= 3 else 1e-2
        return log_integrals(
            integrand, [-40 - max(log_moment, 0), 0, np.minimum(cap, 5 * df + 40)], tolerance
        )

    def weak_tail(self, lambdas: FloatArray, upper: bool) -> FloatArray:
        drift = -self.drift if upper else self.drift
        return np.array(
            [self._chi(point[point > 0], drift[point > 0], point > 0) for point in lambdas.T]
        )

    def _chi(self, lambdas: FloatArray, drift: FloatArray, kept: Any) -> float:
        """One over the least cost, in the clock and the normals, of reaching every level."""
        from scipy.optimize import minimize_scalar

        rate = self._clock_rate
        if rate == 0 and np.any(drift <= 0):
            return float(np.all(drift <= 0))
        speed = np.sqrt(2 * rate + drift**2)
        bounds = lambdas * np.where(drift > 0, 1 / (speed + drift), (speed - drift) / (2 * rate))
        corr = self.corr[np.ix_(kept, kept)]

        def cost(log_t: float) -> float:
            t = math.exp(log_t)
            found = gaussian.dominating_point(corr, bounds + t * drift)
            return float(rate * t + found.value / (2 * t))

        if gaussian.min_variance(corr).value < 1e-14 and np.all(drift >= 0):
            return 0.0
        centre = math.log(np.max(bounds / speed))
        found = minimize_scalar(
            cost, bounds=(centre - 25, centre + 25), method="bounded", options={"xatol": 1e-10}
        )
        return min(1 / float(found.fun), 1.0)


def _quantiles(law: Any, u: LogProb) -> FloatArray:
    found = np.empty(u.log.shape)
    for side, chosen, logs in ((-1, u.log_odds <= 0, u.log), (1, u.log_odds > 0, u.log_rest)):
        found[chosen] = (law.ppf if side < 0 else law.isf)(exp(logs[chosen]))
        deep = chosen & (logs < -708) & (logs > -np.inf)
        if deep.any():
            found[deep] = side * _distances(law.logcdf if side < 0 else law.logsf, side, logs[deep])
    return found


def _distances(log_tail: Any, side: int, logs: FloatArray) -> FloatArray:
    """Where a tail has a mass that no double holds."""
    return exp(bisect(lambda y: -log_tail(side * exp(y)), -logs, -100, 700, steps=54))


@public("fartail.copulas")
class Implied(Copula):
    """The copula of a `NormalMixture`, as its method `copula` returns it.

    Above two dimensions `cdf` is simulated to 0.1%, from a fixed seed.

    Examples
    --------
    >>> Y = ft.NormalMixture(ft.mixing.Gamma(2.0, 2.0), [[1.0, 0.28], [0.28, 1.0]])
    >>> Y.copula().tail_dependence(), round(Y.copula().weak_tail([1, 1]), 9)
    (0.0, 0.8)
    """

    law: MixtureLaw

    def __init__(self, law: MixtureLaw) -> None:
        if not isinstance(law, MixtureLaw):
            raise TypeError(f"law must be a NormalMixture, got {law!r}")
        self._keep(law=law)
        self._derive(_labels=law._coordinates.labels)
        deviations = np.sqrt(np.diag(law._coordinates.cov))
        if len(deviations) < 2 or not deviations.all():
            raise ValueError(
                "a copula needs cov to have 2 or more coordinates, of positive variance"
            )
        corr = _core.checked_correlation(
            "cov", law._coordinates.cov / np.outer(deviations, deviations)
        )
        tail = law.mixing._native.tail()
        if tail is None:
            self._set_model(GaussianModel(corr))
        elif tail[0] == 0 and not law._drift.any():
            self._set_model(StudentModel(corr, -2 * (tail[2] + 1)))
        else:
            self._set_model(MixtureModel(law.mixing, corr, law._drift / deviations))
