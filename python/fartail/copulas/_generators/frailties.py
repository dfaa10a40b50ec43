"""The laws V with `psi(s) = E exp(-s V)`, which carry a generator to any dimension.

The derivatives of psi are those of Hofert, Mächler and McNeil (2012).
"""

import abc
import functools
import math
from typing import TypeAlias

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

#: Nodes in log V, and the logs of their weights.
Rule: TypeAlias = tuple[FloatArray, FloatArray]

# A grid's step grows from fine to coarse by the factor e over this many nodes.
_GRADING = 4.0
# A sum over a discrete V turns into an integral across a smooth cut with this centre and width.
_CUT, _CUT_WIDTH = 25, 2


def _graded_rule(
    ends: tuple[float, float], sharp_until: float, fine: float, coarse: float, most: int
) -> Rule | None:
    """The trapezoid rule after a smooth change of variable, with a step that grows past a point."""
    fine = min(fine, coarse)
    turn = (sharp_until - ends[0]) / fine + _GRADING * math.log(coarse / fine)
    count = turn + (ends[1] - sharp_until) / coarse + _GRADING
    if not count < most:
        return None
    index = np.arange(count)
    past = (index - turn) / _GRADING
    nodes = ends[0] + fine * index + (coarse - fine) * _GRADING * softplus(past)
    return nodes, log(fine + (coarse - fine) * exp(-softplus(-past)))


def _step_for(factors: float) -> float:
    """A product of so many factors `V exp(-V)` is a peak in log V, to a millionth at this step."""
    return 1 / math.sqrt(factors + 4)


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

    @abc.abstractmethod
    def log_grid(self, dim: int, depth: float, most: int) -> Rule | None:
        """For events of `dim` coordinates, leaving out a mass of about `exp(-depth)`.

        None if it would take `most` nodes or more.
        """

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

    def _log_density(self, y: FloatArray) -> FloatArray:
        """That of log V."""
        h = max(self.h, 1e-14)
        shape = 1 / h
        stirling = math.log(shape / (2 * math.pi)) / 2 - h / 12
        peak = stirling if shape > 2e3 else shape * (math.log(shape) - 1) - math.lgamma(shape)
        series = y * y * (1 / 2 + y * (1 / 6 + y * (1 / 24 + y / 120)))
        return np.asarray(peak - shape * np.where(np.abs(y) < 1e-3, series, expm1(y) - y))

    def log_grid(self, dim: int, depth: float, most: int) -> Rule | None:
        h = max(self.h, 1e-14)
        spread, step = math.sqrt(2 * h * depth), _step_for(dim + 1 / h)
        ends = -spread - h * depth, math.log1p(spread + h * depth)
        rule = _graded_rule(ends, 0, step, step, most)
        return rule and (rule[0], rule[1] + self._log_density(rule[0]))

    def _log_failures(self, log_p: FloatArray, k: int | None) -> FloatArray:
        h = max(self.h, 1e-14)
        low = -20 * math.sqrt(h) - 50 * h
        high = math.log1p(20 * math.sqrt(h) + h * (100 + 3 * len(log_p)))
        return log_integrals(
            lambda rows, y: self._log_density(y) + log_failures_given(log_p, rows, y, k),
            [np.full(log_p.shape[1], low), 0, high],
        )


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

    def log_grid(self, dim: int, depth: float, most: int) -> Rule | None:
        h, gap = self.h, self.h - 1
        # The left flank falls like exp(-V**(-1 / gap)), and is sharpest where it is deepest.
        ends = -math.log(h) - gap * math.log(depth * h / gap), h * depth
        rule = _graded_rule(ends, 0, gap / math.sqrt(h * depth), _step_for(dim), most)
        if rule is None:
            return None
        nodes, log_steps = rule

        def given_angle(rows: Rows, log_odds: FloatArray) -> FloatArray:
            angle = LogProb.from_log_odds(log_odds)
            log_wait = (self._log_kanter(angle) - nodes[rows]) / gap
            return log_wait - exp(np.minimum(log_wait, 700)) + angle.log + angle.log_rest

        peak = np.maximum(nodes / h, 0) - math.log1p(-1 / h)
        densities = log_integrals(given_angle, [-36, 0, peak, peak + 36], tolerance=1e-8)
        return nodes, log_steps + densities - math.log(gap)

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

    @abc.abstractmethod
    def _log_largest(self, depth: float) -> float:
        """The log of a V that is passed with a chance below `exp(-depth)`."""

    def _log_cut_mass(self, y: FloatArray, side: int) -> FloatArray:
        """Past a smooth cut, the sum over V equals the integral to rounding."""
        cut = log_normal_cdf(side * (exp(np.minimum(y, 10)) - _CUT) / _CUT_WIDTH)
        return self._log_mass(y) + cut

    def log_grid(self, dim: int, depth: float, most: int) -> Rule | None:
        head = log(np.arange(1.0, 2 * _CUT))
        ends = math.log(_CUT - 8 * _CUT_WIDTH), max(self._log_largest(depth), head[-1])
        rule = _graded_rule(ends, head[-1], _CUT_WIDTH / (1.5 * _CUT), _step_for(dim), most)
        if rule is None:
            return None
        nodes, log_steps = rule
        rest = log_steps + nodes + self._log_cut_mass(nodes, 1)
        return np.r_[head, nodes], np.r_[self._log_cut_mass(head, -1), rest]

    def _log_failures(self, log_p: FloatArray, k: int | None) -> FloatArray:
        def terms(rows: Rows, y: FloatArray, side: int) -> FloatArray:
            return self._log_cut_mass(y, side) + log_failures_given(log_p, rows, y, k)

        head = terms(np.arange(log_p.shape[1])[None], log(np.arange(1.0, 2 * _CUT))[:, None], -1)
        turn = np.maximum(-_decisive(log_p, k), 5)
        rest = log_integrals(
            lambda rows, y: y + terms(rows, y, 1), [0, 3, 5, turn, turn + 50 * (1 + self.h)]
        )
        return log_add(log_sum(head), rest)


class LogarithmicFrailty(_DiscreteFrailty):
    """Frank's."""

    def _draw_log_rates(self, stream: Stream, n: int) -> FloatArray:
        return log_hazard(-self.h * stream.uniforms(n))

    def _log_largest(self, depth: float) -> float:
        return self.h + math.log(depth)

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

    def _log_largest(self, depth: float) -> float:
        return self.h * depth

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

    def _log_largest(self, depth: float) -> float:
        return math.log1p(-depth / math.log(self.h))

    def _log_mass(self, log_k: FloatArray) -> FloatArray:
        return math.log1p(-self.h) + expm1(log_k) * math.log(self.h)

    def log_derivative(self, order: int, log_s: FloatArray) -> FloatArray:
        exponent = math.log(self.h) - exp(log_s)
        log_z = exponent - log_rest(exponent)
        # Its polynomial is that of the logarithmic law, one derivative on.
        terms = _log_polynomial(_log_coefficients(order + 1, 0, False), log_z)
        return terms + log_z + math.log1p(-self.h) - math.log(self.h)
