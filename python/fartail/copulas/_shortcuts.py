"""Closed forms without logs, for the ordinary points and parameters at which nothing overflows."""

import math

import numpy as np

from fartail._common.arguments import FloatArray
from fartail._core import Stream
from fartail._numerics.logs import exp, expm1, log, log1p
from fartail.copulas._archimedean_model import ArchimedeanModel
from fartail.copulas._generators import named


class QuickClayton(ArchimedeanModel):
    """For a positive theta."""

    def __init__(self, theta: float, dim: int) -> None:
        super().__init__(named.Clayton(theta), dim)
        self._h = theta

    def ordinary_cdf(self, u: FloatArray) -> FloatArray | None:
        if not u.min() > math.exp(-600 / max(self._h, 1)):
            return None
        return exp(log1p(expm1(-self._h * log(u)).sum(axis=0)) * (-1 / self._h))


class QuickGumbel(ArchimedeanModel):
    """For a theta up to 15."""

    def __init__(self, theta: float, dim: int) -> None:
        super().__init__(named.Gumbel(theta), dim)
        self._h = theta

    def ordinary_cdf(self, u: FloatArray) -> FloatArray | None:
        return exp(-exp(log(exp(self._h * log(-log(u))).sum(axis=0)) * (1 / self._h)))


class QuickFrank(ArchimedeanModel):
    """For two coordinates, and a theta up to 300 in size. A negative one mirrors the first."""

    def __init__(self, theta: float) -> None:
        super().__init__(named.Frank(theta))
        self._h, self._is_mirrored = abs(theta), theta < 0

    def _bracket(self, low: FloatArray, high: FloatArray) -> tuple[FloatArray, FloatArray]:
        """`expm1(-high)`, and `(1 - exp(-h)) exp(low - h C)`, for h times the sorted levels."""
        fall = expm1(-high)
        return fall, expm1(low - high) - fall - expm1(low - self._h)

    def ordinary_cdf(self, u: FloatArray) -> FloatArray | None:
        if not u.min() * self._h > 1e-80:
            return None
        x, y = self._h * u
        if self._is_mirrored:
            return log1p(expm1(x) * (expm1(y) / math.expm1(self._h))) / self._h
        low = np.minimum(x, y)
        fall, bracket = self._bracket(low, np.maximum(x, y))
        return log1p(expm1(low) * -fall / bracket) * (1 / self._h)

    def ordinary_log_pdf(self, u: FloatArray) -> FloatArray | None:
        x, y = self._h * u
        x = self._h - x if self._is_mirrored else x
        low, high = np.minimum(x, y), np.maximum(x, y)
        front = math.log(-self._h * math.expm1(-self._h))
        return np.asarray((low - high) - 2 * log(self._bracket(low, high)[1]) + front)

    def draw(self, stream: Stream, n: int) -> FloatArray:
        h, draws = self._h, stream.uniforms(2 * n).reshape(2, n)
        u, w = draws
        floor = (1 - w) * exp(-h * (1 - u if self._is_mirrored else u)) + w * math.exp(-h)
        draws[1] = np.minimum(log1p(-math.expm1(-h) * w / floor) / h, 1)
        return draws


def quickest(number: int, theta: float, dim: int) -> ArchimedeanModel | None:
    """The model with shortcuts for a family of Nelsen's table, if it has one."""
    if number == 1 and theta > 0:
        return QuickClayton(theta, dim)
    if number == 4 and theta <= 15:
        return QuickGumbel(theta, dim)
    return QuickFrank(theta) if number == 5 and dim == 2 and abs(theta) <= 300 else None
