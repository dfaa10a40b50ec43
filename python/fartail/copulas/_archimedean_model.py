"""The copula `psi(phi(u_1) + ... + phi(u_d))` of a generator phi with the inverse psi.

Draws use a frailty (Marshall and Olkin 1988), or else Kendall's distribution (Genest and Rivest
1993). The tails are those of Charpentier and Segers (2009).
"""

import itertools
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
    log_log1p,
    log_rest,
    log_subtract,
    log_sum,
    softplus,
)
from fartail._numerics.quadrature import Rows, log_integrals
from fartail.copulas._generators.base import Generator
from fartail.copulas._generators.frailties import log_failures_given
from fartail.copulas._model import CopulaModel, constant, log_exponentials, log_lower_bound, patched

# A difference that is this small a share of its terms has lost too many digits.
LOG_CANCELLED = math.log(1e-3)
# Beyond this many subsets, an integral over the frailty is quicker than inclusion and exclusion.
_MOST_SUBSETS = 1024


class ArchimedeanModel(CopulaModel):
    is_exchangeable = True

    def __init__(self, generator: Generator, dim: int = 2) -> None:
        self.generator, self.dim, self._frailty = generator, dim, generator.frailty()
        self.has_density = not generator.is_singular
        # A survival probability adds up to three integrals, each within the tolerance.
        self.accuracy = 10 * generator.tolerance

    def log_at_least(self, u: LogProb, k: int, upper: bool) -> FloatArray | None:
        if self._frailty is None or not upper:
            return None
        return self._frailty.log_failures(self.generator.log_phi(u.flipped()), k)

    def log_cdf(self, u: LogProb, upper: bool) -> FloatArray:
        if not upper:
            return self.level_at(log_sum(self.generator.log_phi(u)), u).log
        log_p = self.generator.log_phi(u.flipped())
        found = constant(log_p, -np.inf)
        if 2**self.dim <= _MOST_SUBSETS:
            found = self._by_inclusion_exclusion(u.flipped(), log_p)
        lost = ~(found > u.log.max(axis=0) + LOG_CANCELLED)
        return patched(found, lost, lambda at: self._without_cancellation(u[:, at], log_p[:, at]))

    def level_at(self, log_s: FloatArray, u: LogProb) -> LogProb:
        """psi(s). Where even the log of s is out of range, the least of u is all that counts."""
        level = self.generator.inverse(log_s)
        if np.isfinite(log_s).all():
            return level
        least = np.where(np.isfinite(log_s), level.log_odds, u.log_odds.min(axis=0))
        return LogProb.from_log_odds(least)

    def log_pdf(self, u: LogProb) -> FloatArray:
        generator = self.generator
        log_phi = generator.log_phi(u)
        if self._frailty is not None:
            slopes = generator.log_slope(u).sum(axis=0)
            return np.asarray(self._frailty.log_derivative(self.dim, log_sum(log_phi)) + slopes)
        level, ratio = self.level_at(log_sum(log_phi), u), log_ratio(log_phi, u)
        found = generator.log_curvature(level) - 2 * generator.log_rate(level)
        found += generator.log_rate(u).sum(axis=0) - softplus(ratio) - softplus(-ratio)
        return np.where(level.log > -np.inf, found, -np.inf)

    def draw(self, stream: Stream, n: int) -> FloatArray:
        if self._frailty is not None:
            log_v = self._frailty.draw_logs(stream, n)
            waits = log_exponentials(stream, self.dim * n).reshape(self.dim, n)
            return self.generator.inverse(waits - log_v).value

        def kendall(log_odds: FloatArray) -> FloatArray:
            t = LogProb.from_log_odds(log_odds)
            return t.value + exp(-self.generator.log_rate(t))

        # C(U, V) has Kendall's distribution, and phi(U) is a uniform share of its phi.
        level = LogProb.from_log_odds(bisect(kendall, stream.uniforms(n), -40, 40))
        share = LogProb(value=stream.uniforms(n))
        log_s = self.generator.log_phi(level) + np.stack([share.log, share.log_rest])
        return np.where(np.isfinite(log_s), self.generator.inverse(log_s).value, level.value)

    def tau(self) -> float:
        if (known := self.generator.tau()) is not None:
            return known

        def integrand(_: Rows, log_odds: FloatArray) -> FloatArray:
            t = LogProb.from_log_odds(log_odds)
            return t.log + t.log_rest - self.generator.log_rate(t)

        return 1 - 4 * math.exp(log_integrals(integrand, [-40, 0, 40], self.generator.tolerance)[0])

    def log_leading(self, log_u: FloatArray, upper: bool) -> FloatArray:
        tails = self.generator.tails()
        power = tails.at_one if upper else tails.at_zero
        if power in (float(upper), math.inf):
            return constant(log_u, 0.0 if power == math.inf else -np.inf)
        if not upper:
            return -log_sum(-power * log_u) / power
        if self.dim == 2:
            high = log_u.max(axis=0)
            return log_rest(high + log_expm1(log_log1p(-power * high) - math.log(power)))
        # The alternating sum over subsets, as an integral of positive terms.
        log_p, front = power * log_u, -math.lgamma(1 - 1 / power) - math.log(power)
        return log_integrals(
            lambda rows, y: front - y / power + log_failures_given(log_p, rows, y),
            [-log_p.max(axis=0) - 40, 0, 5, 5 + 40 * power],
        )

    def weak_tail(self, lambdas: FloatArray, upper: bool) -> FloatArray:
        tails = self.generator.tails()
        if upper and tails.at_one > 1:
            return constant(lambdas, 1.0)
        if upper:
            return np.asarray(1 / (lambdas.sum(axis=0) + tails.corner_order * lambdas.min(axis=0)))
        if tails.weak_power in (0, math.inf):
            return constant(lambdas, float(tails.weak_power > 0))
        return exp(-log_sum(tails.weak_power * log(lambdas)) / tails.weak_power)

    def _by_inclusion_exclusion(self, t: LogProb, log_p: FloatArray) -> FloatArray:
        """P(U > t), from the chances that some coordinate of a subset exceeds its level."""
        signed: list[list[FloatArray]] = [[], list(t.log_rest)]
        for size in range(2, self.dim + 1):
            for subset in map(list, itertools.combinations(range(self.dim), size)):
                signed[size % 2].append(self.level_at(log_sum(log_p[subset]), t[subset]).log_rest)
        return log_subtract(log_sum(np.stack(signed[1])), log_sum(np.stack(signed[0])))

    def _without_cancellation(self, a: LogProb, log_p: FloatArray) -> FloatArray:
        if self.dim > 2 and self._frailty is not None:
            return self._frailty.log_failures(log_p)
        low, high = log_p.min(axis=0), log_p.max(axis=0)
        found = log_lower_bound(a)
        has_mass = self.generator.inverse(log_add(low, high)).log > -np.inf
        # The rarer event fails to bring the other with a chance below p |psi'(q)|.
        rate = np.choose(a.log.argmax(axis=0), self.generator.log_rate(a.flipped()))
        is_implied = ~(low - high - rate > a.log.min(axis=0) - 37)
        found = np.where(has_mass & is_implied, a.log.min(axis=0), found)
        return patched(
            found, has_mass & ~is_implied, lambda at: self._log_rectangle(low[at], high[at])
        )

    def _log_rectangle(self, log_p: FloatArray, log_q: FloatArray) -> FloatArray:
        """The integral of `psi''(x + y)` over `x < p` and `y < q`, for `p <= q`."""

        def bend(log_z: FloatArray) -> FloatArray:
            t = self.generator.inverse(log_z)
            return self.generator.log_curvature(t) - 2 * self.generator.log_rate(t)

        def past_q(rows: Rows, w: FloatArray) -> FloatArray:
            log_z = log_add(log_q[rows], log_p[rows] + log(w))
            return bend(log_z) + log(1 - w) + 2 * (log_p[rows] - log_z)

        def below_p(rows: Rows, y: FloatArray) -> FloatArray:
            # psi'' may fall very slowly in log z, so y is the log of the distance to log p.
            return bend(log_p[rows] - np.expm1(y)) + y

        tolerance, zeros = self.generator.tolerance, np.zeros(len(log_p))
        parts = [
            log_integrals(below_p, [zeros, 4, 45], tolerance),
            log_integrals(lambda rows, y: bend(y) + log_p[rows] - y, [log_p, log_q], tolerance),
            log_integrals(past_q, [zeros, 1], tolerance),
        ]
        return log_sum(np.stack(parts))


def log_ratio(log_phi: FloatArray, u: LogProb) -> FloatArray:
    """`log(phi(u) / phi(v))`. Where a log is out of range, only the order of u and v counts."""
    ratio = log_phi[0] - log_phi[1]
    if not np.isfinite(ratio).all():
        ratio = np.where(np.isfinite(ratio), ratio, 1e200 * np.sign(u.log_odds[1] - u.log_odds[0]))
    return np.asarray(ratio)
