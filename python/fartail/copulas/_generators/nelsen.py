"""The one-parameter generators of Nelsen (2006, Table 4.1), by their numbers there."""

import math

import numpy as np

from fartail._common.arguments import FloatArray
from fartail._numerics.log_prob import LogProb
from fartail._numerics.logs import (
    LOG_TWO,
    exp,
    log,
    log_add,
    log_chance,
    log_expm1,
    log_hazard,
    log_log1p,
    log_rest,
    log_subtract,
    softplus,
)
from fartail.copulas._generators import named
from fartail.copulas._generators.base import Family, TailIndices
from fartail.copulas._parameters import POSITIVE, Range

_LOG_LOG_TWO = math.log(LOG_TWO)
_UP_TO_ONE = Range(0, 1, without=0)


class _Finite(Family):
    """phi(0) is finite, phi is like `(1 - t)**h` near 1, and h = 1 is the lower Fréchet bound."""

    allowed = Range(1)

    def tails(self) -> TailIndices:
        return TailIndices(at_one=self.h, weak_power=0, corner_order=math.inf if self.h == 1 else 0)


class Two(_Finite):
    """`(1 - t)**h`."""

    is_singular = True

    def log_phi(self, t: LogProb) -> FloatArray:
        return self.h * t.log_rest

    def log_rate(self, t: LogProb) -> FloatArray:
        return self.log_h - t.log_rest

    def log_curvature(self, t: LogProb) -> FloatArray:
        return self.log_gap - t.log_rest

    def inverse(self, log_s: FloatArray) -> LogProb:
        return LogProb(log=np.minimum(log_s / self.h, 0)).flipped()


class Seven(Family):
    """`-log(h t + 1 - h)`."""

    allowed, is_singular = _UP_TO_ONE, True

    def log_phi(self, t: LogProb) -> FloatArray:
        return log_log1p(t.log_rest + self.log_slope(t))

    def log_slope(self, t: LogProb) -> FloatArray:
        return self.log_h - t.log_line(1 - self.h, 1)

    log_curvature = log_slope

    def inverse(self, log_s: FloatArray) -> LogProb:
        rest = log_chance(log_s) - self.log_h
        own = (
            log_subtract(-exp(log_s), self.log_gap) - self.log_h if self.h > 0.5 else log_rest(rest)
        )
        return LogProb.from_logs(own, rest)

    def tails(self) -> TailIndices:
        return TailIndices(weak_power=float(self.h == 1))


class Eight(_Finite):
    """`(1 - t) / (1 + (h - 1) t)`."""

    is_singular = True

    def log_phi(self, t: LogProb) -> FloatArray:
        return -softplus(self.log_h + t.log_odds)

    def log_slope(self, t: LogProb) -> FloatArray:
        return self.log_h - 2 * t.log_line(1, self.h)

    def log_curvature(self, t: LogProb) -> FloatArray:
        return LOG_TWO + self.log_gap - t.log_line(1, self.h)

    def inverse(self, log_s: FloatArray) -> LogProb:
        return LogProb.from_log_odds(log_rest(log_s) - log_s - self.log_h)

    def tails(self) -> TailIndices:
        return super().tails()._replace(at_one=1.0)


class Nine(Family):
    """`log(1 - h log(t))`."""

    allowed = _UP_TO_ONE

    def log_phi(self, t: LogProb) -> FloatArray:
        return log_log1p(self.log_h + t.loglog)

    def log_slope(self, t: LogProb) -> FloatArray:
        return self.log_h - t.log - softplus(self.log_h + t.loglog)

    def log_curvature(self, t: LogProb) -> FloatArray:
        return log_add(self.log_gap - self.log_h, t.loglog) + self.log_slope(t)

    def inverse(self, log_s: FloatArray) -> LogProb:
        return LogProb(loglog=log_expm1(log_s) - self.log_h)

    def tails(self) -> TailIndices:
        return TailIndices(weak_power=0, corner_order=float(self.h == 1))


def _log_curvature_in_power(t: LogProb, h: float, constant: float, factor: float) -> FloatArray:
    """The log of `(constant + factor w) / (t (1 + w))`, with `w = 1 - t**h`."""
    log_w = t.power(h).log_rest
    return log_add(log(constant), math.log(factor) + log_w) - t.log - softplus(log_w)


class Ten(Family):
    """`log(2 t**-h - 1)`."""

    allowed = _UP_TO_ONE

    def log_phi(self, t: LogProb) -> FloatArray:
        return log_log1p(LOG_TWO + log_expm1(t.loglog + self.log_h))

    def log_slope(self, t: LogProb) -> FloatArray:
        return LOG_TWO + self.log_h - t.log - softplus(t.power(self.h).log_rest)

    def log_curvature(self, t: LogProb) -> FloatArray:
        return _log_curvature_in_power(t, self.h, 1 - self.h, 1 + self.h)

    def inverse(self, log_s: FloatArray) -> LogProb:
        return LogProb(loglog=log_log1p(log_expm1(log_s) - LOG_TWO) - self.log_h)

    def tails(self) -> TailIndices:
        return TailIndices(corner_order=float(self.h == 1))


class Eleven(Family):
    """`log(2 - t**h)`."""

    allowed = Range(0, 0.5, without=0)

    def log_phi(self, t: LogProb) -> FloatArray:
        return log_log1p(t.power(self.h).log_rest)

    def log_slope(self, t: LogProb) -> FloatArray:
        return self.log_h + (self.h - 1) * t.log - softplus(t.power(self.h).log_rest)

    def log_curvature(self, t: LogProb) -> FloatArray:
        return _log_curvature_in_power(t, self.h, 1 - 2 * self.h, 1)

    def inverse(self, log_s: FloatArray) -> LogProb:
        return LogProb(loglog=log_hazard(log_expm1(log_s)) - self.log_h)

    def tails(self) -> TailIndices:
        return TailIndices(weak_power=0, corner_order=float(self.h == 0.5))


class Twelve(Family):
    """`(1 / t - 1)**h`."""

    allowed = Range(1)

    def log_phi(self, t: LogProb) -> FloatArray:
        return -self.h * t.log_odds

    def log_rate(self, t: LogProb) -> FloatArray:
        return self.log_h - t.log - t.log_rest

    def log_curvature(self, t: LogProb) -> FloatArray:
        return log_add(self.log_gap - t.log_rest, LOG_TWO) - t.log

    def inverse(self, log_s: FloatArray) -> LogProb:
        return LogProb.from_log_odds(-log_s / self.h)

    def tails(self) -> TailIndices:
        return TailIndices(self.h, self.h, math.inf)


class Thirteen(Family):
    """`(1 - log(t))**h - 1`."""

    allowed = POSITIVE

    def log_phi(self, t: LogProb) -> FloatArray:
        return log_expm1(self.log_h + log_log1p(t.loglog))

    def log_rate(self, t: LogProb) -> FloatArray:
        fall = log_chance(self.log_h + log_log1p(t.loglog))
        return self.log_h - softplus(t.loglog) - t.log - fall

    def log_curvature(self, t: LogProb) -> FloatArray:
        return log_add(self.log_h, t.loglog) - t.log - softplus(t.loglog)

    def inverse(self, log_s: FloatArray) -> LogProb:
        return LogProb(loglog=log_expm1(log_log1p(log_s) - self.log_h))

    def tails(self) -> TailIndices:
        return TailIndices(weak_power=self.h)


class Fourteen(Family):
    """`(t**(-1 / h) - 1)**h`."""

    allowed = Range(1)

    def log_phi(self, t: LogProb) -> FloatArray:
        return self.h * log_expm1(t.loglog - self.log_h)

    def log_rate(self, t: LogProb) -> FloatArray:
        return -t.log - t.power(1 / self.h).log_rest

    def log_curvature(self, t: LogProb) -> FloatArray:
        steep = self.log_gap - t.power(1 / self.h).log_rest
        return log_add(math.log1p(self.h), steep) - self.log_h - t.log

    def inverse(self, log_s: FloatArray) -> LogProb:
        return LogProb(loglog=log_log1p(log_s / self.h) + self.log_h)

    def tails(self) -> TailIndices:
        return TailIndices(1.0, self.h, math.inf)


class Fifteen(_Finite):
    """`(1 - t**(1 / h))**h`."""

    def log_phi(self, t: LogProb) -> FloatArray:
        return self.h * t.power(1 / self.h).log_rest

    def log_rate(self, t: LogProb) -> FloatArray:
        return t.power(1 / self.h).log_odds - t.log

    def log_curvature(self, t: LogProb) -> FloatArray:
        return self.log_gap - self.log_h - t.log - t.power(1 / self.h).log_rest

    def inverse(self, log_s: FloatArray) -> LogProb:
        return LogProb(loglog=log_hazard(log_s / self.h) + self.log_h)


class Sixteen(Family):
    """`(h / t + 1) (1 - t)`."""

    allowed = Range(0)

    def log_phi(self, t: LogProb) -> FloatArray:
        return softplus(self.log_h - t.log) + t.log_rest

    def log_slope(self, t: LogProb) -> FloatArray:
        return softplus(self.log_h - 2 * t.log)

    def log_curvature(self, t: LogProb) -> FloatArray:
        return LOG_TWO - t.log - softplus(2 * t.log - self.log_h)

    def inverse(self, log_s: FloatArray) -> LogProb:
        # t and 1 - t each solve a quadratic, here divided through by max(s, 1).
        h, small, large = self.h, np.minimum(log_s, 0), np.maximum(log_s, 0)
        s, one = exp(small), exp(-large)
        linear = s + (h - 1) * one
        root = np.hypot(linear, 2 * math.sqrt(h) * one)
        far = LOG_TWO + self.log_h - large - log(linear + root)
        return LogProb.from_logs(
            np.where(linear > 0, far, log((root - linear) / 2)),
            LOG_TWO + small - log((1 + h) * one + s + root),
        )

    def tails(self) -> TailIndices:
        return (
            TailIndices(1.0, 1.0, math.inf) if self.h > 0 else TailIndices(0.0, 1.0, 0.0, math.inf)
        )


class Seventeen(Family):
    """`-log(((1 + t)**-h - 1) / (2**-h - 1))`, which is Frank's generator at `log2(1 + t)`."""

    allowed = named.Frank.allowed

    def __init__(self, theta: float) -> None:
        super().__init__(theta)
        self._frank = named.Frank(theta * LOG_TWO)

    def _inner(self, t: LogProb) -> LogProb:
        return LogProb.from_logs(
            log_log1p(t.log) - _LOG_LOG_TWO, log_hazard(t.log_rest - LOG_TWO) - _LOG_LOG_TWO
        )

    def log_phi(self, t: LogProb) -> FloatArray:
        return self._frank.log_phi(self._inner(t))

    def log_slope(self, t: LogProb) -> FloatArray:
        return self._frank.log_slope(self._inner(t)) - softplus(t.log) - _LOG_LOG_TWO

    def log_curvature(self, t: LogProb) -> FloatArray:
        return softplus(self._frank.log_curvature(self._inner(t)) - _LOG_LOG_TWO) - softplus(t.log)

    def inverse(self, log_s: FloatArray) -> LogProb:
        inner = self._frank.inverse(log_s)
        return LogProb.from_logs(
            log_expm1(inner.log + _LOG_LOG_TWO), LOG_TWO + log_chance(inner.log_rest + _LOG_LOG_TWO)
        )


class Eighteen(Family):
    """`exp(h / (t - 1))`, here times `exp(h)`, so that its log keeps the digits of a small t."""

    allowed, is_singular = Range(2), True

    def log_phi(self, t: LogProb) -> FloatArray:
        return -self.h * exp(t.log_odds)

    def log_rate(self, t: LogProb) -> FloatArray:
        return self.log_h - 2 * t.log_rest

    def log_curvature(self, t: LogProb) -> FloatArray:
        return t.log_line(self.h - 2, self.h) - 2 * t.log_rest

    def inverse(self, log_s: FloatArray) -> LogProb:
        return LogProb.from_log_odds(log(np.maximum(-log_s, 0)) - self.log_h)

    def tails(self) -> TailIndices:
        return TailIndices(at_one=math.inf, weak_power=0)


class Nineteen(Family):
    """`exp(h / t) - exp(h)`, here divided by `exp(h)`."""

    allowed = POSITIVE

    def log_phi(self, t: LogProb) -> FloatArray:
        return log_expm1(self.log_h - t.log_odds)

    def log_rate(self, t: LogProb) -> FloatArray:
        return self.log_h - 2 * t.log - log_chance(self.log_h - t.log_odds)

    def log_curvature(self, t: LogProb) -> FloatArray:
        return t.log_line(self.h, self.h + 2) - 2 * t.log

    def inverse(self, log_s: FloatArray) -> LogProb:
        return LogProb.from_log_odds(self.log_h - log_log1p(log_s))

    def tails(self) -> TailIndices:
        return TailIndices(at_zero=math.inf, weak_power=math.inf)


class Twenty(Family):
    """`exp(t**-h) - e`, here divided by e."""

    allowed = POSITIVE

    def log_phi(self, t: LogProb) -> FloatArray:
        return log_expm1(log_expm1(t.loglog + self.log_h))

    def log_rate(self, t: LogProb) -> FloatArray:
        return self.log_h - (self.h + 1) * t.log - log_chance(log_expm1(t.loglog + self.log_h))

    def log_curvature(self, t: LogProb) -> FloatArray:
        return log_add(self.log_h - self.h * t.log, math.log1p(self.h)) - t.log

    def inverse(self, log_s: FloatArray) -> LogProb:
        return LogProb(loglog=log_log1p(log_log1p(log_s)) - self.log_h)

    def tails(self) -> TailIndices:
        return TailIndices(at_zero=math.inf, weak_power=math.inf)


class TwentyOne(_Finite):
    """`1 - (1 - (1 - t)**h)**(1 / h)`, which is its own inverse."""

    def _phi(self, t: LogProb) -> LogProb:
        return named.joe_map(t, self.h).power(1 / self.h).flipped()

    def log_phi(self, t: LogProb) -> FloatArray:
        return self._phi(t).log

    def log_slope(self, t: LogProb) -> FloatArray:
        return (self.h - 1) * (t.log_rest - named.joe_map(t, self.h).log / self.h)

    def log_curvature(self, t: LogProb) -> FloatArray:
        return self.log_gap - t.log_rest - named.joe_map(t, self.h).log

    def inverse(self, log_s: FloatArray) -> LogProb:
        return self._phi(LogProb(log=np.minimum(log_s, 0)))


class TwentyTwo(Family):
    """`arcsin(1 - t**h)`."""

    allowed = _UP_TO_ONE

    def log_phi(self, t: LogProb) -> FloatArray:
        power = t.power(self.h)
        sine = exp(power.log_rest)
        angle = np.arctan2(sine, np.sqrt(power.value * (1 + sine)))
        return np.where(power.log_rest < -20, power.log_rest, log(angle))

    def log_slope(self, t: LogProb) -> FloatArray:
        return self.log_h + (self.h / 2 - 1) * t.log - softplus(t.power(self.h).log_rest) / 2

    def log_curvature(self, t: LogProb) -> FloatArray:
        return _log_curvature_in_power(t, self.h, 1 - self.h, 1)

    def inverse(self, log_s: FloatArray) -> LogProb:
        s = np.minimum(exp(log_s), math.pi / 2)
        return LogProb.from_logs(
            LOG_TWO + 2 * log(np.sin(math.pi / 4 - s / 2)), log_s + log(np.sinc(s / math.pi))
        ).power(1 / self.h)

    def tails(self) -> TailIndices:
        return TailIndices(weak_power=0, corner_order=float(self.h == 1))


FAMILIES: dict[int, type[Family]] = {
    1: named.Clayton, 2: Two, 3: named.AliMikhailHaq, 4: named.Gumbel, 5: named.Frank, 6: named.Joe,
    7: Seven, 8: Eight, 9: Nine, 10: Ten, 11: Eleven, 12: Twelve, 13: Thirteen, 14: Fourteen,
    15: Fifteen, 16: Sixteen, 17: Seventeen, 18: Eighteen, 19: Nineteen, 20: Twenty,
    21: TwentyOne, 22: TwentyTwo,
}  # fmt: skip
