"""What every law on the line can do."""

import abc
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fartail import _core
from fartail._common.arguments import FloatArray, choice
from fartail._common.frozen_law import FrozenLaw
from fartail._common.pointwise import (
    finite_number,
    pointwise,
    positive_number,
    probabilities,
)
from fartail._common.value import public
from fartail._mixtures.tails import TailExpansion
from fartail.mixing._base import Mixing


class Univariate(FrozenLaw):
    """A law with the methods of a frozen `scipy.stats` law.

    `method="asymptotic"` gives the limit formula instead: that of the left tail in `cdf`, `logcdf`
    and `ppf`, and that of the right tail in `sf`, `logsf` and `isf`.
    """

    _density: _core.Density
    _location: float

    def logpdf(self, x: ArrayLike) -> Any:
        """The log density."""
        return pointwise("x", x, lambda flat: self._table("logpdf", flat - self._location))

    def pdf(self, x: ArrayLike) -> Any:
        """The density."""
        return pointwise("x", x, lambda flat: np.exp(self.logpdf(flat)))

    def cdf(self, x: ArrayLike, method: str = "auto") -> Any:
        """`P(X <= x)`."""
        return self._probability("cdf", -1, x, method)

    def sf(self, x: ArrayLike, method: str = "auto") -> Any:
        """`P(X > x)`."""
        return self._probability("sf", 1, x, method)

    def logcdf(self, x: ArrayLike, method: str = "auto") -> Any:
        """`log P(X <= x)`, right even where that underflows."""
        return self._probability("logcdf", -1, x, method)

    def logsf(self, x: ArrayLike, method: str = "auto") -> Any:
        """`log P(X > x)`, right even where that underflows."""
        return self._probability("logsf", 1, x, method)

    def ppf(self, p: ArrayLike, method: str = "auto") -> Any:
        """The x with `cdf(x) == p`."""
        return self._quantile("ppf", -1, p, method)

    def isf(self, p: ArrayLike, method: str = "auto") -> Any:
        """The x with `sf(x) == p`."""
        return self._quantile("isf", 1, p, method)

    def log_mgf(self, u: ArrayLike) -> Any:
        """`log E exp(u X)`, which is inf outside its domain."""

        def at(flat: FloatArray) -> FloatArray:
            finite = np.where(np.isinf(flat), 0, flat)
            return np.where(np.isinf(flat), np.inf, finite * self._location + self._log_mgf(finite))

        return pointwise("u", u, at)

    @abc.abstractmethod
    def mean(self) -> float:
        """The mean: infinite if one tail makes it diverge, and nan if both do."""

    @abc.abstractmethod
    def var(self) -> float:
        """The variance, which may be inf."""

    def support(self) -> tuple[float, float]:
        """The whole line."""
        return -math.inf, math.inf

    def affine(self, scale: float, offset: float = 0.0) -> Any:
        """The law of `scale * X + offset`, of the same class. `scale` may be negative."""
        if finite_number("scale", scale) == 0:
            raise ValueError("scale must not be 0")
        return self._affine(float(scale), finite_number("offset", offset))

    @abc.abstractmethod
    def _affine(self, scale: float, offset: float) -> "Univariate": ...

    @abc.abstractmethod
    def _log_mgf(self, u: FloatArray) -> FloatArray:
        """That of X less its location."""

    def _tail(self, side: int) -> TailExpansion:
        raise ValueError(f"method 'asymptotic' does not apply to {self!r}; use 'auto'")

    def _table(self, function: str, values: FloatArray) -> FloatArray:
        return self._density.evaluate(_core.LawFunction.__members__[function], values)

    def _probability(self, function: str, side: int, x: ArrayLike, method: str) -> Any:
        if choice("method", method, ("auto", "asymptotic")) == "auto":
            return pointwise("x", x, lambda flat: self._table(function, flat - self._location))

        def formula(flat: FloatArray) -> FloatArray:
            logs = self._tail(side).log_mass(side * (flat - self._location))
            return logs if function.startswith("log") else np.exp(logs)

        return pointwise("x", x, formula)

    def _quantile(self, function: str, side: int, p: ArrayLike, method: str) -> Any:
        exact = choice("method", method, ("auto", "asymptotic")) == "auto"

        def offsets(flat: FloatArray) -> FloatArray:
            return self._table(function, flat) if exact else side * self._tail(side).distance(flat)

        return pointwise("p", p, lambda flat: self._location + offsets(probabilities(flat)))


class OnClock(Univariate):
    """`location + scale * (beta * T + sqrt(T) * N)`."""

    _clock: _core.Mixing
    _beta: float
    _scale: float

    def _set_law(self, clock: _core.Mixing, beta: float, scale: float, location: float) -> None:
        self._derive(_clock=clock, _beta=beta, _scale=scale, _location=location)
        self._derive(_density=_core.mixture_density(clock, beta, scale))

    def mean(self) -> float:
        """The mean: infinite if one tail makes it diverge, and nan if both do."""
        return self._location + float(mean_offsets(self._clock, np.array(self._scale * self._beta)))

    def var(self) -> float:
        """The variance, which may be inf."""
        spread = self._beta**2 * self._clock.variance() if self._beta else 0.0
        return self._scale**2 * (self._clock.mean() + spread)

    def _log_mgf(self, u: FloatArray) -> FloatArray:
        v = u * self._scale
        return self._clock.log_mgf(v * (self._beta + v / 2))

    def _draw(self, count: int, seed: int) -> FloatArray:
        cov, drift = np.array([[self._scale**2]]), self._scale * self._beta
        return _core.NormalMixture(self._clock, cov, drift, self._location).draw(count, seed, 0)


def mean_offsets(clock: _core.Mixing, drift: FloatArray) -> FloatArray:
    """`E[T drift + sqrt(T) N]`. Without drift it is 0, or nan if even `sqrt(T)` has no mean."""
    tail = clock.tail()
    undefined = tail is not None and tail[0] == 0 and tail[2] >= -1.5
    moved = np.where(drift == 0, 1, drift) * clock.mean()
    return np.where(drift == 0, np.nan if undefined else 0.0, moved)


def require_mixing(mixing: object) -> None:
    if not isinstance(mixing, Mixing):
        raise TypeError(f"mixing must be a law from fartail.mixing, got {mixing!r}")


@public("fartail")
class UnivariateMixture(OnClock):
    """`shift + T * drift + sqrt(T * variance) * N`: a mixture's margin on any clock.

    `NormalMixture.marginal` returns it where the margin is not generalized hyperbolic. It has the
    methods of `GeneralizedHyperbolic`, without the asymptotic formulas.

    Examples
    --------
    >>> round(ft.UnivariateMixture(ft.mixing.Constant(1.0), 1.0).isf(0.025), 10)
    1.9599639845
    """

    mixing: Any
    variance: float
    drift: float
    shift: float

    def __init__(
        self, mixing: Mixing, variance: float, drift: float = 0.0, shift: float = 0.0
    ) -> None:
        require_mixing(mixing)
        self._keep(
            mixing=mixing,
            variance=positive_number("variance", variance),
            drift=finite_number("drift", drift),
            shift=finite_number("shift", shift),
        )
        scale = math.sqrt(self.variance)
        self._set_law(mixing._native, self.drift / scale, scale, self.shift)

    def _affine(self, scale: float, offset: float) -> Univariate:
        return UnivariateMixture(
            self.mixing, scale**2 * self.variance, scale * self.drift, scale * self.shift + offset
        )
