"""The laws V with `psi(s) = E exp(-s V)`, which carry a generator to any dimension.

The derivatives of psi are those of Hofert, Mächler and McNeil (2012).
"""

import abc
import functools
import math

import numpy as np

from fartail._common.arguments import FloatArray
from fartail._core import Stream
from fartail._numerics.log_prob import LogProb
from fartail._numerics.logs import (
    exp,
    expm1,
    log,
    log_add,
    log_at_least,
    log_chance,
    log_expm1,
    log_hazard,
    log_log1p,
    log_normal_cdf,
    log_power,
    log_rest,
    log_sum,
    softplus,
)
from fartail._numerics.quadrature import Rows, log_integrals
from fartail.copulas._model import log_exponentials, log_gammas


class Frailty(abc.ABC):
    def __init__(self, theta: float) -> None:
        self.h = theta

    @abc.abstractmethod
    def draw_logs(self, stream: Stream, n: int) -> FloatArray: ...

    @abc.abstractmethod
    def log_derivative(self, order: int, log_s: FloatArray) -> FloatArray:
        """`log E V**order exp(-s V)`."""

    @abc.abstractmethod
    def _log_failures(self, log_p: FloatArray, k: int | None) -> FloatArray: ...

    def log_failures(self, log_p: FloatArray, k: int | None = None) -> FloatArray:
        """The chance that k of the rows fail, or all. Given V, each does with `1 - exp(-V p)`."""
        return self._log_failures(np.minimum(log_p, 1e6 * (1 + self.h)), k)


def log_failures_given(
    log_p: FloatArray, rows: Rows, log_v: FloatArray, k: int | None = None
) -> FloatArray:
    return log_at_least((log_chance(each[rows] + log_v) for each in log_p), k)


def _decisive(log_p: FloatArray, k: int | None) -> FloatArray:
    """The last p that has to fail."""
    return np.asarray(np.sort(log_p, axis=0)[-(k or 0)])


@functools.lru_cache(maxsize=16)
def _log_coefficients(order: int, alpha: float, is_stable: bool) -> FloatArray:
    """Those of z, ..., z**order in a derivative. Each recurrence has only positive terms."""
    row = np.zeros(1)
    for n in range(1, order):
        k = np.arange(1, n + 1)
        stay, rise = (n - k * alpha, alpha) if is_stable else (k, k - alpha)
        row = log_add(np.r_[row + log(stay), -np.inf], np.r_[-np.inf, row + log(rise)])
    return row


def _log_polynomial(coefficients: FloatArray, log_z: FloatArray) -> FloatArray:
    """The log of the sum of `exp(coefficients[k]) z**k`."""
    if len(coefficients) == 2:
        return log_add(coefficients[0], coefficients[1] + log_z)
    return log_sum(coefficients[:, None] + log_power(log_z, np.arange(len(coefficients))[:, None]))


class GammaFrailty(Frailty):
    """Clayton's: mean 1 and variance h."""

    def draw_logs(self, stream: Stream, n: int) -> FloatArray:
        if self.h < 1e-17:  # a double cannot tell it from a constant
            return np.zeros(n)
        return log_gammas(stream, 1 / self.h, n) + math.log(self.h)

    def log_derivative(self, order: int, log_s: FloatArray) -> FloatArray:
        front = float(np.log1p(self.h * np.arange(order)).sum())
        return front - (1 / self.h + order) * softplus(log_s + math.log(self.h))

    def _log_failures(self, log_p: FloatArray, k: int | None) -> FloatArray:
        h = max(self.h, 1e-14)
        shape = 1 / h
        stirling = math.log(shape / (2 * math.pi)) / 2 - h / 12
        peak = stirling if shape > 2e3 else shape * (math.log(shape) - 1) - math.lgamma(shape)
        low = -20 * math.sqrt(h) - 50 * h
        high = math.log1p(20 * math.sqrt(h) + h * (100 + 3 * len(log_p)))

        def integrand(rows: Rows, y: FloatArray) -> FloatArray:
            series = y * y * (1 / 2 + y * (1 / 6 + y * (1 / 24 + y / 120)))
            fall = np.where(np.abs(y) < 1e-3, series, expm1(y) - y)
            return peak - shape * fall + log_failures_given(log_p, rows, y, k)

        return log_integrals(integrand, [np.full(log_p.shape[1], low), 0, high])


class StableFrailty(Frailty):
    """Gumbel's: positive stable of index 1 / h, by Kanter's (1975) representation."""

    def _log_kanter(self, angle: LogProb) -> FloatArray:
        """log V, less its term in an exponential variate, at an angle in units of pi."""
        alpha, rest = 1 / self.h, (self.h - 1) / self.h

        def log_sine(share: float, other: float) -> FloatArray:
            near = np.minimum(
                math.log(share) + angle.log, log_add(log(other), math.log(share) + angle.log_rest)
            )
            return np.asarray(near + log(np.sinc(exp(near))))

        return (
            log_sine(alpha, rest) + (self.h - 1) * log_sine(rest, alpha) - self.h * log_sine(1, 0)
        )

    def draw_logs(self, stream: Stream, n: int) -> FloatArray:
        angle = LogProb(value=stream.uniforms(n))
        return self._log_kanter(angle) - (self.h - 1) * log_exponentials(stream, n)

    def log_derivative(self, order: int, log_s: FloatArray) -> FloatArray:
        log_z = log_s / self.h
        terms = _log_polynomial(_log_coefficients(order, 1 / self.h, True), log_z)
        return terms + (log_z - math.log(self.h)) - exp(log_z) - order * log_s

    def _log_failures(self, log_p: FloatArray, k: int | None) -> FloatArray:
        def given_angle(rows: Rows, log_odds: FloatArray) -> FloatArray:
            angle = LogProb.from_log_odds(log_odds)
            shifted = (log_p[:, rows] + self._log_kanter(angle)).reshape(len(log_p), -1)
            turn = np.minimum(_decisive(shifted, k) / (self.h - 1), 0)
            means = log_integrals(
                lambda inner, y: (
                    y - exp(y) + log_failures_given(shifted, inner, (1 - self.h) * y, k)
                ),
                [turn - 40, turn, 0, 4],
                tolerance=1e-9,
            )
            return means.reshape(log_odds.shape) + angle.log + angle.log_rest

        peak = np.maximum(-_decisive(log_p, k) / self.h, 0) - math.log1p(-1 / self.h)
        return log_integrals(given_angle, [-36, 0, peak, peak + 36], tolerance=1e-8)


class _DiscreteFrailty(Frailty):
    """A geometric law on 1, 2, ..., whose rate may be random."""

    @abc.abstractmethod
    def _draw_log_rates(self, stream: Stream, n: int) -> FloatArray: ...

    @abc.abstractmethod
    def _log_mass(self, log_k: FloatArray) -> FloatArray:
        """The log of P(V = k), continued to real k."""

    def draw_logs(self, stream: Stream, n: int) -> FloatArray:
        log_wait = log_exponentials(stream, n) - self._draw_log_rates(stream, n)
        return np.where(log_wait > 40, log_wait, log(np.floor(1 + exp(log_wait))))

    def _log_failures(self, log_p: FloatArray, k: int | None) -> FloatArray:
        # Past a smooth cut at 25, the sum over V equals the integral to rounding.
        def terms(rows: Rows, y: FloatArray, side: int) -> FloatArray:
            cut = log_normal_cdf(side * (exp(np.minimum(y, 10)) - 25) / 2)
            return self._log_mass(y) + cut + log_failures_given(log_p, rows, y, k)

        head = terms(np.arange(log_p.shape[1])[None], log(np.arange(1.0, 50))[:, None], -1)
        turn = np.maximum(-_decisive(log_p, k), 5)
        rest = log_integrals(
            lambda rows, y: y + terms(rows, y, 1), [0, 3, 5, turn, turn + 50 * (1 + self.h)]
        )
        return log_add(log_sum(head), rest)


class LogarithmicFrailty(_DiscreteFrailty):
    """Frank's."""

    def _draw_log_rates(self, stream: Stream, n: int) -> FloatArray:
        return log_hazard(-self.h * stream.uniforms(n))

    def _log_mass(self, log_k: FloatArray) -> FloatArray:
        return -exp(log_k + log_hazard(-self.h)) - log_k - math.log(self.h)

    def log_derivative(self, order: int, log_s: FloatArray) -> FloatArray:
        log_z = -log_expm1(log_add(log_hazard(-self.h), log_s))
        return _log_polynomial(_log_coefficients(order, 0, False), log_z) + log_z - math.log(self.h)


class SibuyaFrailty(_DiscreteFrailty):
    """Joe's."""

    def _draw_log_rates(self, stream: Stream, n: int) -> FloatArray:
        shapes = 1 / self.h, (self.h - 1) / self.h
        return log_log1p(log_gammas(stream, shapes[0], n) - log_gammas(stream, shapes[1], n))

    def _log_mass(self, log_k: FloatArray) -> FloatArray:
        from scipy.special import poch

        alpha, rest, tame = 1 / self.h, (self.h - 1) / self.h, np.minimum(log_k, 37)
        ratio = -log(poch(np.where(tame == 0, 0, expm1(tame)) + rest, 1 + alpha))
        return ratio - (1 + alpha) * (log_k - tame) + math.log(alpha) - math.lgamma(rest)

    def log_derivative(self, order: int, log_s: FloatArray) -> FloatArray:
        log_z = -log_expm1(log_s)
        terms = _log_polynomial(_log_coefficients(order, 1 / self.h, False), log_z)
        return terms + log_z + log_chance(log_s) / self.h - math.log(self.h)


class GeometricFrailty(_DiscreteFrailty):
    """Ali, Mikhail and Haq's."""

    def _draw_log_rates(self, stream: Stream, n: int) -> FloatArray:
        return np.full(n, math.log(-math.log(self.h)))

    def _log_mass(self, log_k: FloatArray) -> FloatArray:
        return math.log1p(-self.h) + expm1(log_k) * math.log(self.h)

    def log_derivative(self, order: int, log_s: FloatArray) -> FloatArray:
        exponent = math.log(self.h) - exp(log_s)
        log_z = exponent - log_rest(exponent)
        # Its polynomial is that of the logarithmic law, one derivative on.
        terms = _log_polynomial(_log_coefficients(order + 1, 0, False), log_z)
        return terms + log_z + math.log1p(-self.h) - math.log(self.h)
