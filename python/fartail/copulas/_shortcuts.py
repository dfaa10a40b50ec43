"""Closed forms without logs, for the ordinary points and parameters at which nothing overflows."""

import math

import numpy as np

from fartail._common.arguments import FloatArray
from fartail._core import Stream
from fartail._numerics.logs import exp, expm1, log, log1p, softplus
from fartail.copulas._archimax import ExtremeValueModel
from fartail.copulas._archimedean_model import ArchimedeanModel
from fartail.copulas._generators import named
from fartail.copulas._leading_parts import AsymmetricLogistic


class QuickClayton(ArchimedeanModel):
    """For a theta above -1/2."""

    def __init__(self, theta: float, dim: int) -> None:
        super().__init__(named.Clayton(theta), dim)
        self._h = theta

    def ordinary_cdf(self, u: FloatArray) -> FloatArray | None:
        if self._h < 0 or not u.min() > math.exp(-600 / max(self._h, 1)):
            return None
        return exp(log1p(expm1(-self._h * log(u)).sum(axis=0)) * (-1 / self._h))

    def ordinary_log_pdf(self, u: FloatArray) -> FloatArray | None:
        h, logs = self._h, log(u)
        if not (logs.min() * max(h, 1) > -600 and logs.max() < 0):
            return None
        front = np.log1p(h * np.arange(self.dim)).sum()
        total = log1p(expm1(-h * logs).sum(axis=0))
        found = front - (1 + h) * logs.sum(axis=0) - (self.dim + 1 / h) * total
        return np.asarray(found) if h > 0 else np.where(total > -np.inf, found, -np.inf)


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


class QuickJoe(ArchimedeanModel):
    """For two coordinates."""

    def __init__(self, theta: float) -> None:
        super().__init__(named.Joe(theta))
        self._h = theta

    def ordinary_log_pdf(self, u: FloatArray) -> FloatArray | None:
        h, logs = self._h, log1p(-u)
        if not (logs.min() * h > -600 and u.min() > 0):
            return None
        p, q = exp(h * logs)
        either = p + q * (1 - p)
        return np.asarray(
            (1 / h - 2) * log(either) + (h - 1) * (logs[0] + logs[1]) + log(either + (h - 1))
        )


class QuickTawn(ExtremeValueModel):
    """For `theta > 1` and positive weights."""

    def __init__(self, theta: float, a: float, b: float) -> None:
        super().__init__(AsymmetricLogistic(theta, a, b))
        self._h, self._weights = theta, np.array([[a], [b]])

    def ordinary_log_pdf(self, u: FloatArray) -> FloatArray | None:
        return tawn_log_pdf(self._h, self._weights, log(-log(u)))


def tawn_log_pdf(h: float, weights: FloatArray, loglog: FloatArray) -> FloatArray | None:
    """From `log(-log(u))`, and a column of two weights."""
    logs = loglog + log(weights)
    if not (logs.min() > -200 and logs.max() < math.inf):
        return None
    log_norm = np.maximum(*logs) + softplus(-h * np.abs(logs[0] - logs[1])) * (1 / h)
    norm, slopes = exp(log_norm), weights * exp((h - 1) * (logs - log_norm))
    first, second = slopes + (1 - weights)
    factor = first * second + (h - 1) * slopes[0] * slopes[1] / norm
    if not factor.min() > 1e-200:
        return None
    return np.asarray(np.add(*exp(logs)) - norm + log(factor))


def quickest(number: int, theta: float, dim: int) -> ArchimedeanModel | None:
    """The model with shortcuts for a family of Nelsen's table, if it has one."""
    if number == 1 and theta > -0.5:
        return QuickClayton(theta, dim)
    if number == 4 and theta <= 15:
        return QuickGumbel(theta, dim)
    if number == 6 and dim == 2:
        return QuickJoe(theta)
    return QuickFrank(theta) if number == 5 and dim == 2 and abs(theta) <= 300 else None
