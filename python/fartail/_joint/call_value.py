"""The law of a call's value at a horizon."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fartail import _core
from fartail._common.arguments import FloatArray
from fartail._common.frozen_law import FrozenLaw
from fartail._common.pointwise import (
    finite_number,
    pointwise,
    positive_number,
    probabilities,
)
from fartail._common.value import public
from fartail._margins.margin import AccurateLaw
from fartail._numerics.log_prob import LogProb
from fartail._numerics.logs import (
    LOG_ROOT_TWO_PI,
    exp,
    log,
    log_add,
    log_normal_cdf,
    log_subtract,
    quietly,
    softplus,
)
from fartail._numerics.quadrature import log_integrals


@public("fartail")
class CallValue(FrozenLaw, AccurateLaw):
    """The law of a call's Black-Scholes value at `horizon`: a margin of `option_book`.

    The log return until then is `N(drift * horizon, variance * horizon)`, and the rate is 0. It has
    the methods of a frozen `scipy.stats` law.

    Examples
    --------
    >>> round(ft.CallValue(0.2, -0.1, 0.25, strike=1.0, maturity=0.5).mean(), 6)
    0.125633
    """

    variance: float
    drift: float
    horizon: float
    strike: float
    maturity: float
    spot: float
    _deviation: float
    _ratio: float
    _offset: float

    def __init__(
        self,
        variance: float,
        drift: float,
        horizon: float,
        strike: float,
        maturity: float,
        spot: float = 1.0,
    ) -> None:
        self._keep(
            variance=positive_number("variance", variance),
            drift=finite_number("drift", drift),
            horizon=positive_number("horizon", horizon),
            strike=positive_number("strike", strike),
            maturity=positive_number("maturity", maturity),
            spot=positive_number("spot", spot),
        )
        left = self.maturity - self.horizon
        s = math.sqrt(max(left, 0) * self.variance)
        if not 1e-6 <= s <= 20:
            raise ValueError(
                "maturity must exceed horizon, with variance * (maturity - horizon) in "
                f"[1e-12, 400], got maturity {maturity}, horizon {horizon}, variance {variance}"
            )
        offset = (
            math.log(self.strike) - math.log(self.spot) - self.drift * self.horizon
        ) / s + s / 2
        # Black and Scholes's d2 is a normal score over _ratio, less _offset.
        self._derive(_deviation=s, _ratio=math.sqrt(left / self.horizon), _offset=offset)

    def logcdf(self, x: ArrayLike) -> Any:
        """`log P(X <= x)`."""
        return self._of_scores(x, log_normal_cdf)

    def logsf(self, x: ArrayLike) -> Any:
        """`log P(X > x)`."""
        return self._of_scores(x, lambda y: log_normal_cdf(-y))

    def cdf(self, x: ArrayLike) -> Any:
        """`P(X <= x)`."""
        return self._of_scores(x, lambda y: exp(log_normal_cdf(y)))

    def sf(self, x: ArrayLike) -> Any:
        """`P(X > x)`."""
        return self._of_scores(x, lambda y: exp(log_normal_cdf(-y)))

    def logpdf(self, x: ArrayLike) -> Any:
        """The log density."""
        return self._of_scores(x, self._log_density)

    def pdf(self, x: ArrayLike) -> Any:
        """The density."""
        return self._of_scores(x, lambda y: exp(self._log_density(y)))

    def ppf(self, p: ArrayLike) -> Any:
        """The x with `cdf(x) == p`."""
        return pointwise("p", p, lambda it: self._values(LogProb(value=probabilities(it)).scores))

    def isf(self, p: ArrayLike) -> Any:
        """The x with `sf(x) == p`."""
        return pointwise("p", p, lambda it: self._values(-LogProb(value=probabilities(it)).scores))

    def _draw(self, count: int, seed: int) -> FloatArray:
        _core.require_memory("size", 8.0 * count)
        return self._values(_core.Stream(seed, 0).normals(count))

    def mean(self) -> float:
        """The mean."""
        return self._moment(0.0, 1)

    def var(self) -> float:
        """The variance."""
        return self._moment(self.mean(), 2)

    def _moment(self, centre: float, order: int) -> float:
        def integrand(_: Any, y: FloatArray) -> FloatArray:
            return order * log(np.abs(self._values(y) - centre)) - y * y / 2 - LOG_ROOT_TWO_PI

        with quietly():
            return float(exp(log_integrals(integrand, [-12, 0, 4, 60]))[0])

    def _tail_index(self, side: int) -> float:
        return self._ratio**2 if side < 0 else math.inf

    def _log_slope(self, d: FloatArray) -> FloatArray:
        """Of the value in d2, over the deviation and the strike."""
        s = self._deviation
        return s * (d + s / 2) + log_normal_cdf(d + s)

    def _log_value(self, d: FloatArray) -> FloatArray:
        """Over the strike: the intrinsic value plus the time value."""
        moneyness = self._deviation * (d + self._deviation / 2)
        time_value = _core.log_time_values(np.abs(moneyness), self._deviation).reshape(np.shape(d))
        return log_add(log_subtract(moneyness, 0), np.minimum(moneyness, 0) + time_value)

    def _values(self, scores: FloatArray) -> FloatArray:
        with quietly():
            return self.strike * exp(self._log_value(scores / self._ratio - self._offset))

    def _log_density(self, y: FloatArray) -> FloatArray:
        front = math.log(self._ratio / (self._deviation * self.strike)) - LOG_ROOT_TWO_PI
        found = front - y * y / 2 - self._log_slope(y / self._ratio - self._offset)
        return np.where(np.isinf(y), -np.inf, found)

    def _of_scores(self, x: ArrayLike, function: Callable[[FloatArray], FloatArray]) -> Any:
        def at(flat: FloatArray) -> FloatArray:
            inside, s = (flat > 0) & (flat < np.inf), self._deviation
            goal = log(np.where(inside, flat, self.strike)) - math.log(self.strike)
            # The log of the value is concave, so Newton's method converges from anywhere.
            d = np.where(
                goal < math.log(s),
                -np.sqrt(2 * np.abs(math.log(s) - goal)),
                softplus(goal) / s - s / 2,
            )
            for _ in range(60):
                value = self._log_value(d)
                step = (goal - value) * exp(value - self._log_slope(d)) / s
                d += step
                if np.all(np.abs(step) <= 1e-8 * (1 + np.abs(d))):
                    break
            return function(
                np.where(
                    inside, (d + self._offset) * self._ratio, np.where(flat > 0, np.inf, -np.inf)
                )
            )

        with quietly():
            return pointwise("x", x, at)
