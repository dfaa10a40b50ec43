"""The five generators that have names, and work in any dimension."""

import math

import numpy as np

from fartail._common.arguments import FloatArray
from fartail._numerics.log_prob import LogProb
from fartail._numerics.logs import (
    exp,
    log,
    log_add,
    log_chance,
    log_expm1,
    log_hazard,
    log_log1p,
    log_rest,
    softplus,
)
from fartail.copulas._generators import frailties
from fartail.copulas._generators.base import Family, TailIndices
from fartail.copulas._generators.frailties import Frailty
from fartail.copulas._parameters import Range


class Clayton(Family):
    """`(t**-h - 1) / h`."""

    allowed = Range(-1, without=0)

    def log_phi(self, t: LogProb) -> FloatArray:
        return (log_expm1 if self.h > 0 else log_chance)(t.loglog + self.log_h) - self.log_h

    def log_slope(self, t: LogProb) -> FloatArray:
        return -(self.h + 1) * t.log

    def log_curvature(self, t: LogProb) -> FloatArray:
        return log(1 + self.h) - t.log

    def inverse(self, log_s: FloatArray) -> LogProb:
        undo = log_log1p if self.h > 0 else log_hazard
        return LogProb(loglog=undo(log_s + self.log_h) - self.log_h)

    def tails(self) -> TailIndices:
        if self.h > 0:
            return TailIndices(at_zero=self.h, weak_power=math.inf)
        return TailIndices(weak_power=0, corner_order=math.inf if self.h == -1 else 0)

    def frailty(self) -> Frailty | None:
        return frailties.GammaFrailty(self.h) if self.h > 0 else None

    def tau(self) -> float:
        return self.h / (self.h + 2)


class AliMikhailHaq(Family):
    """`log((1 - h (1 - t)) / t)`."""

    allowed = Range(-1, 1, without=1)

    def log_phi(self, t: LogProb) -> FloatArray:
        return log_log1p(self.log_gap - t.log_odds)

    def log_slope(self, t: LogProb) -> FloatArray:
        return self.log_gap - t.log - t.log_line(1 - self.h, 1)

    def log_curvature(self, t: LogProb) -> FloatArray:
        return t.log_line(1 - self.h, 1 + self.h) - t.log - t.log_line(1 - self.h, 1)

    def inverse(self, log_s: FloatArray) -> LogProb:
        return LogProb.from_log_odds(self.log_gap - log_expm1(log_s))

    def tails(self) -> TailIndices:
        return TailIndices(corner_order=float(self.h == -1))

    def frailty(self) -> Frailty | None:
        return frailties.GeometricFrailty(self.h) if self.h > 0 else None

    def tau(self) -> float | None:
        if abs(self.h) > 0.5:
            return None
        return sum(4 / 3 * self.h**k / (k * (k + 1) * (k + 2)) for k in range(1, 50))


class Gumbel(Family):
    """`(-log(t))**h`."""

    allowed = Range(1)

    def log_phi(self, t: LogProb) -> FloatArray:
        return self.h * t.loglog

    def log_rate(self, t: LogProb) -> FloatArray:
        return self.log_h - t.loglog - t.log

    def log_curvature(self, t: LogProb) -> FloatArray:
        return softplus(self.log_gap - t.loglog) - t.log

    def inverse(self, log_s: FloatArray) -> LogProb:
        return LogProb(loglog=log_s / self.h)

    def tails(self) -> TailIndices:
        return TailIndices(at_one=self.h, weak_power=self.h)

    def frailty(self) -> Frailty | None:
        return frailties.StableFrailty(self.h) if self.h > 1 else None

    def tau(self) -> float:
        return (self.h - 1) / self.h


class Frank(Family):
    """`-log(expm1(-h t) / expm1(-h))`."""

    allowed = Range(-math.inf, without=0)

    def log_phi(self, t: LogProb) -> FloatArray:
        linear = -self.h * (t.value if self.h > 0 else exp(t.log_rest))
        return log_log1p(
            linear + log_chance(self.log_h + t.log_rest) - log_chance(self.log_h + t.log)
        )

    def log_slope(self, t: LogProb) -> FloatArray:
        return self.log_h - (log_expm1 if self.h > 0 else log_chance)(self.log_h + t.log)

    def log_curvature(self, t: LogProb) -> FloatArray:
        return self.log_h - (log_chance if self.h > 0 else log_expm1)(self.log_h + t.log)

    def inverse(self, log_s: FloatArray) -> LogProb:
        # A change of sign of h swaps t with 1 - t, and exp(-s) with 1 - exp(-s).
        order = 1 if self.h > 0 else -1
        size, (share, rest) = abs(self.h), (-exp(log_s), log_chance(log_s))[::order]
        near = log_log1p(share + log_rest(-size) - log_add(rest, share - size))
        far = log_log1p(rest + size + log_rest(-size))
        return LogProb.from_logs(*(near - self.log_h, far - self.log_h)[::order])

    def frailty(self) -> Frailty | None:
        return frailties.LogarithmicFrailty(self.h) if self.h > 0 else None

    def tau(self) -> float | None:
        series = [1 / 9, -1 / 900, 1 / 52920, -1 / 2721600]
        return float(np.dot(series, self.h ** np.arange(1, 8, 2))) if abs(self.h) < 0.1 else None


def joe_map(t: LogProb, power: float) -> LogProb:
    """`1 - (1 - t)**power`."""
    return t.flipped().power(power).flipped()


class Joe(Family):
    """`-log(1 - (1 - t)**h)`."""

    allowed = Range(1)

    def log_phi(self, t: LogProb) -> FloatArray:
        return joe_map(t, self.h).loglog

    def log_slope(self, t: LogProb) -> FloatArray:
        return self.log_h + (self.h - 1) * t.log_rest - joe_map(t, self.h).log

    def log_curvature(self, t: LogProb) -> FloatArray:
        return log_add(self.log_gap - t.log_rest, self.log_slope(t))

    def inverse(self, log_s: FloatArray) -> LogProb:
        return joe_map(LogProb(loglog=log_s), 1 / self.h)

    def tails(self) -> TailIndices:
        return TailIndices(at_one=self.h)

    def frailty(self) -> Frailty | None:
        return frailties.SibuyaFrailty(self.h) if self.h > 1 else None
