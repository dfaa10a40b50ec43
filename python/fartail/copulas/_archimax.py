"""The copula `psi(ell(phi(u), phi(v)))`, where `ell = x + y - H` for a leading part H.

It is the Archimax copula of Capéraà, Fougères and Genest (2000).
"""

import math

import numpy as np

from fartail._common.arguments import FloatArray
from fartail._core import Stream
from fartail._numerics.curves import bisect
from fartail._numerics.log_prob import LogProb
from fartail._numerics.logs import (
    exp,
    log,
    log_add,
    log_expm1,
    log_rest,
    log_subtract,
    log_sum,
    softplus,
)
from fartail._numerics.quadrature import Rows, log_integrals
from fartail.copulas._archimedean_model import LOG_CANCELLED, ArchimedeanModel, log_ratio
from fartail.copulas._generators import named
from fartail.copulas._generators.base import Generator
from fartail.copulas._leading_parts import Kinked, LeadingPart
from fartail.copulas._model import CopulaModel, patched


class ArchimaxModel(CopulaModel):
    """H is neither 0 nor min."""

    def __init__(self, generator: Generator, part: LeadingPart) -> None:
        self._generator, self._part, self._plain = generator, part, ArchimedeanModel(generator)
        self.accuracy = max(self._plain.accuracy, part.tolerance)

    def _level(self, u: LogProb) -> tuple[LogProb, FloatArray, FloatArray]:
        """C, `log(x / y)` and `log(ell / max(x, y))`."""
        log_phi = self._generator.log_phi(u)
        ratio = log_ratio(log_phi, u)
        excess = exp(self._part.log_log_excess(ratio))
        return self._plain.level_at(log_phi.max(axis=0) + excess, u), ratio, excess

    def log_cdf(self, u: LogProb, upper: bool) -> FloatArray:
        if not upper:
            return self._level(u)[0].log
        found = log_subtract(log_sum(u.log), self._level(u.flipped())[0].log_rest)
        lost = ~(found > u.log.max(axis=0) + LOG_CANCELLED)
        return patched(found, lost, lambda at: self._without_cancellation(u[:, at]))

    def _without_cancellation(self, a: LogProb) -> FloatArray:
        """The generator's own survival copula, plus `psi(x + y - H) - psi(x + y)`."""
        log_phi = self._generator.log_phi(a.flipped())
        log_total = log_sum(log_phi)
        ratio = log_ratio(log_phi, a.flipped())
        log_part = self._part.log_share(ratio) - softplus(np.abs(ratio))

        def slope(rows: Rows, w: FloatArray) -> FloatArray:
            shrink = log_rest(log_part[rows] + log(w))
            t = self._generator.inverse(log_total[rows] + shrink)
            return np.where(t.log > -np.inf, -self._generator.log_rate(t) - shrink, -np.inf)

        gain = log_part + log_integrals(slope, [np.zeros(len(ratio)), 1], self._generator.tolerance)
        return log_add(self._plain.log_cdf(a, True), gain)

    def log_pdf(self, u: LogProb) -> FloatArray:
        level, ratio, excess = self._level(u)
        rate = self._generator.log_rate(level)
        bend = (
            self._generator.log_curvature(level)
            - rate
            + self._part.slopes(ratio).log_rest.sum(axis=0)
        )
        mixed = self._part.log_mixed(ratio) + excess - softplus(-np.abs(ratio))
        front = self._generator.log_rate(u).sum(axis=0) - rate - np.abs(ratio) - 2 * excess
        return np.where(level.log > -np.inf, front + log_add(bend, mixed), -np.inf)

    def draw(self, stream: Stream, n: int) -> FloatArray:
        first = LogProb(value=stream.uniforms(n))
        log_odds, rate = first.log_odds, self._generator.log_rate(first)

        def conditional(second: FloatArray) -> FloatArray:
            level, ratio, excess = self._level(LogProb.from_log_odds(np.stack([log_odds, second])))
            found = self._part.slopes(ratio).log_rest[0] + np.minimum(ratio, 0) - excess
            return np.where(
                level.log > -np.inf, found + rate - self._generator.log_rate(level), -np.inf
            )

        second = bisect(conditional, log(stream.uniforms(n)), -40, 40, steps=44)
        return np.stack([first.value, LogProb.from_log_odds(second).value])

    def tau(self) -> float:
        def integrand(_: Rows, ratio: FloatArray) -> FloatArray:
            flat = ratio.ravel()
            found = self._part.slopes(flat).log_rest.sum(axis=0) - np.abs(flat)
            return np.reshape(found - 2 * exp(self._part.log_log_excess(flat)), ratio.shape)

        rest = math.exp(log_integrals(integrand, [-40, 0, 40], self._part.tolerance)[0])
        return 1 - rest * (1 - self._plain.tau())

    def log_leading(self, log_u: FloatArray, upper: bool) -> FloatArray:
        tails, ratio = self._generator.tails(), log_u[0] - log_u[1]
        power = tails.at_one if upper else -tails.at_zero
        if power == 0 or math.isinf(power):
            return self._plain.log_leading(log_u, upper)
        if power == 1:
            return self._part.log_share(ratio)
        log_excess = self._part.log_log_excess(power * ratio) - math.log(abs(power))
        return log_rest(np.abs(ratio) + log_expm1(log_excess)) if upper else -exp(log_excess)

    def weak_tail(self, lambdas: FloatArray, upper: bool) -> FloatArray:
        if upper:
            return np.ones(lambdas.shape[1])
        power = self._generator.tails().weak_power
        if power in (0, math.inf):
            return self._plain.weak_tail(lambdas, upper)
        ratio = power * (log(lambdas[0]) - log(lambdas[1]))
        return exp(-exp(self._part.log_log_excess(ratio)) / power)


class ExtremeValueModel(ArchimaxModel):
    """The generator is -log."""

    def __init__(self, part: LeadingPart) -> None:
        super().__init__(named.Gumbel(1.0), part)

    def _without_cancellation(self, a: LogProb) -> FloatArray:
        log_x = a.flipped().loglog
        log_h = log_x.min(axis=0) + self._part.log_share(log_x[0] - log_x[1])
        return log_add(a.log.sum(axis=0), a.log_rest.sum(axis=0) + log_expm1(log_h))

    def draw(self, stream: Stream, n: int) -> FloatArray:
        if not isinstance(self._part, Kinked):
            return super().draw(stream, n)
        shocks, weights = log(stream.uniforms(3 * n)).reshape(3, n), self._part.weights
        return exp(np.maximum(shocks[:2] / (1 - weights), shocks[2] / weights))
