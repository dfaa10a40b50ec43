"""What every clock can do."""

import abc
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fartail import _core
from fartail._common.arguments import FloatArray
from fartail._common.errors import AssumptionError
from fartail._common.frozen_law import FrozenLaw
from fartail._common.pointwise import finite_number, pointwise, probabilities


class Mixing(FrozenLaw):
    """The law of a positive random variable T."""

    _native: _core.Mixing
    #: (lam, delta, gamma) if the law is generalized inverse Gaussian.
    _gig: tuple[float, float, float] | None = None

    def logpdf(self, t: ArrayLike) -> Any:
        """The log density."""
        return pointwise("t", t, self._log_densities)

    def pdf(self, t: ArrayLike) -> Any:
        """The density."""
        return pointwise("t", t, lambda flat: np.exp(self._log_densities(flat)))

    def cdf(self, t: ArrayLike) -> Any:
        """`P(T <= t)`."""
        return pointwise("t", t, lambda flat: self._of_log("cdf", flat))

    def sf(self, t: ArrayLike) -> Any:
        """`P(T > t)`, with relative accuracy."""
        return pointwise("t", t, lambda flat: self._of_log("sf", flat))

    def logcdf(self, t: ArrayLike) -> Any:
        """`log P(T <= t)`, right even where that underflows."""
        return pointwise("t", t, lambda flat: self._of_log("logcdf", flat))

    def logsf(self, t: ArrayLike) -> Any:
        """`log P(T > t)`, right even where that underflows."""
        return pointwise("t", t, lambda flat: self._of_log("logsf", flat))

    def ppf(self, p: ArrayLike) -> Any:
        """The t with `cdf(t) == p`."""
        return pointwise("p", p, lambda flat: self._quantiles("ppf", probabilities(flat)))

    def isf(self, p: ArrayLike) -> Any:
        """The t with `sf(t) == p`."""
        return pointwise("p", p, lambda flat: self._quantiles("isf", probabilities(flat)))

    def mean(self) -> float:
        """`E T`, which may be inf."""
        return self._native.mean()

    def var(self) -> float:
        """`Var T`, which may be inf."""
        return self._native.variance()

    def log_mgf(self, s: ArrayLike) -> Any:
        """`log E exp(s T)`, which is inf outside its domain."""
        return pointwise("s", s, self._native.log_mgf)

    def tail_constants(self) -> tuple[float, float, float, float]:
        """`(theta, m, alpha, log_c)`: the pdf tends to `c t**alpha exp(m sqrt(t) - theta t)`."""
        constants = self._native.tail()
        if constants is None:
            raise AssumptionError("tail constants need a density, and a constant clock has none")
        if math.isnan(constants[3]):
            raise AssumptionError(
                f"the tail of {self!r} has a power of log(t), and no such constants"
            )
        return constants

    def tilted(self, s: float) -> "Mixing":
        """The law whose density is proportional to `exp(s t)` times this one's."""
        s = finite_number("s", s)
        self._native.tilted(s)  # refuses a tilt outside the domain
        return self._tilted(s)

    def _draw(self, count: int, seed: int) -> FloatArray:
        return self._native.draw(count, seed)

    @abc.abstractmethod
    def _tilted(self, s: float) -> "Mixing": ...

    @abc.abstractmethod
    def _summed(self, periods: float) -> "Mixing": ...

    def _of_log(self, function: str, t: FloatArray) -> FloatArray:
        """A function of the law of log T, at log t."""
        offsets = np.log(np.maximum(t, 0)) - self._native.log_origin()
        return self._native.log_density().evaluate(_core.LawFunction.__members__[function], offsets)

    def _quantiles(self, function: str, p: FloatArray) -> FloatArray:
        offsets = self._native.log_density().evaluate(_core.LawFunction.__members__[function], p)
        return np.exp(offsets + self._native.log_origin())

    def _log_densities(self, t: FloatArray) -> FloatArray:
        logs = self._of_log("logpdf", t) - np.log(np.where(t > 0, t, 1))
        if self._gig is not None and self._gig[1] == 0 and self._gig[0] <= 1:
            logs[t == 0] = self.tail_constants()[3] if self._gig[0] == 1 else np.inf
        return logs
