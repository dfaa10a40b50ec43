"""A law from any library, with tails that stay right where its own methods give out."""

import abc
import contextlib
import math
import os
import threading
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from fartail._common.arguments import FloatArray
from fartail._margins.tables import ExcessTable
from fartail._margins.tail import FIRST_NATIVE_LOG, LAST_SOUND_LOG, DensityTail
from fartail._margins.unpickled import mend
from fartail._mixtures.hyperbolic import GeneralizedHyperbolic
from fartail._mixtures.univariate import OnClock, Univariate
from fartail._numerics.log_prob import LogProb
from fartail._numerics.logs import log, quietly

# Down to here even `1 - cdf` has ten digits.
_SHALLOW = -14.0
# A law's own log tail is trusted if it is this near the integral of its density, which is good to
# about 1e-10. The gap leaves room for a library's own quadrature.
_AGREEMENT = 1e-7
# The step in depth over which a tail's slope is read.
_SLOPE_STEP = 1e-4
# A density is read this far past a supposed end, as a share of the distance from the median.
_PAST_THE_END = 1e-3
# Of the distance to the quartile: a density is read this near an end. If it is 0 there, so many
# passes over so many places find where it starts, to rounding.
_JUST_INSIDE, _END_PASSES, _END_PLACES = 1e-9, 7, 257
# `1 - cdf` may come out as large as this, in logs, where it is 0.
_LOG_ROUNDING = -33.0
# The names in scipy's newer interface.
_ALIASES = {"sf": "ccdf", "logsf": "logccdf", "ppf": "icdf"}
# A law need not be safe from threads: older scipy's quantiles hang if two run at once. A forked
# child gets a new lock, since the thread that held the old one is gone.
_locks = [threading.RLock()]
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: _locks.insert(0, threading.RLock()))


def _method(law: Any, name: str) -> Callable[[FloatArray], FloatArray] | None:
    found = getattr(law, name, None) or getattr(law, _ALIASES.get(name, name), None)
    if not callable(found):
        return None

    def call(x: FloatArray) -> FloatArray:
        with quietly(), _locks[0]:
            return np.array(found(x.ravel()), dtype=float).reshape(x.shape)

    return call


def _in_logs(law: Any, name: str) -> Callable[[FloatArray], FloatArray] | None:
    plain = _method(law, name)
    return _method(law, f"log{name}") or (plain and (lambda x: log(plain(x))))


def _is_discrete(law: Any) -> bool:
    """In scipy's newer interface, where such a law has a `pdf` too."""
    return any(it.__name__ == "DiscreteDistribution" for it in type(law).__mro__)


class AccurateLaw(abc.ABC):
    """A law whose own logs are right at any depth, and which knows its tails."""

    @abc.abstractmethod
    def _tail_index(self, side: int) -> float: ...


class Margin:
    """`side` is -1 for the left tail and 1 for the right."""

    def __init__(self, name: str, law: Any) -> None:
        if getattr(getattr(law, "dist", None), "name", None) in ("genhyperbolic", "norminvgauss"):
            law = GeneralizedHyperbolic.from_scipy(law)
        if _is_discrete(law):
            raise ValueError(f"{name} must be a continuous law, but {law!r} is discrete")
        mend(law)
        self.name, self.law = name, law
        self._is_accurate = isinstance(law, Univariate | AccurateLaw)
        log_cdf, log_pdf, ppf = _in_logs(law, "cdf"), _in_logs(law, "pdf"), _method(law, "ppf")
        if log_cdf is None or log_pdf is None or ppf is None or getattr(law, "shapes", None):
            raise TypeError(
                f"{name} must be a continuous law with cdf, pdf and ppf, such as a frozen "
                f"scipy.stats law, got {law!r}"
            )
        log_sf = _in_logs(law, "sf") or (lambda x: LogProb(log=log_cdf(x)).log_rest)
        self._own_logs, self._own_log_pdf, self.ppf = {-1: log_cdf, 1: log_sf}, log_pdf, ppf
        try:
            points = ppf(np.array([0, 0.25, 0.5, 0.75, 1]))
        except (ValueError, TypeError) as error:
            raise ValueError(f"{name} must be one law, with real, scalar parameters") from error
        if not (
            np.all(points[1:] >= points[:-1])
            and np.isfinite(points[1:4]).all()
            and points[0] < points[1] < points[3] < points[4]
        ):
            raise ValueError(
                f"{name} has invalid or too extreme parameters: quartiles {points[1:4]}"
            )
        self.low, lower, self.median, upper, self.high = map(float, points)
        self._quartiles, self.spread = points[1:4], (upper - lower) / 2
        self.low = self._without_empty_part(-1, self._end(-1, self.low), lower)
        self.high = self._without_empty_part(1, self._end(1, self.high), upper)
        origins = 0.0 if self.high <= 0 else self.median, 0.0 if self.low >= 0 else self.median
        self.tails = {
            -1: DensityTail(self._probe, -1, self.low, origins[0], points[[1, 3]]),
            1: DensityTail(self._probe, 1, self.high, origins[1], points[[3, 1]]),
        }

    def _end(self, side: int, quantile: float) -> float:
        """Of the support. A `ppf` that searches for roots stops where the tail has rounded to 0."""
        if callable(support := getattr(self.law, "support", None)):
            return float(support()[side > 0])
        if math.isinf(quantile):
            return quantile
        # A density that is all but 0, and goes on falling smoothly, has not ended.
        steps = side * _PAST_THE_END * abs(quantile - self.median) * np.arange(-1.0, 3.0)
        with contextlib.suppress(ValueError, ArithmeticError):  # a law may refuse to go there
            logs = self._probe(quantile + steps) + math.log(self.spread)
            if np.isfinite(logs).all() and logs[1] < _SHALLOW and np.all(np.diff(logs) < 0):
                return side * math.inf
        return quantile

    def _without_empty_part(self, side: int, end: float, quartile: float) -> float:
        """A support may end in a stretch without mass, as with a histogram's empty bins."""
        outer = end + _JUST_INSIDE * (quartile - end)
        if self._is_accurate or math.isinf(end) or self._probe(np.array([outer]))[0] != -np.inf:
            return end
        inner, rounding = quartile, -np.inf if side < 0 else _LOG_ROUNDING
        for _ in range(_END_PASSES):
            x = np.linspace(outer, inner, _END_PLACES)
            has_mass = (self._probe(x) > -np.inf) | (self._own_logs[side](x) > rounding)
            outer, inner = x[max(has_mass.argmax() - 1, 0) :][:2]
        # A density that has only underflowed is still tiny here.
        just_inside = np.array([inner + _JUST_INSIDE * (quartile - inner)])
        return float(outer) if self._probe(just_inside)[0] > LAST_SOUND_LOG / 2 else end

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return Margin, (self.name, self.law)

    @cached_property
    def table(self) -> ExcessTable:
        """For a law with a least value."""
        return ExcessTable(self.low, self.high, self._quartiles, self.log_odds, self.log_pdf)

    def _probe(self, x: FloatArray) -> FloatArray:
        try:
            return self._own_log_pdf(x)
        except OverflowError:
            half = len(x) // 2
            return np.r_[self._probe(x[:half]), self._probe(x[half:])] if half else x * np.nan

    def levels(self, x: FloatArray, strict: bool = True) -> LogProb:
        """The cdf. A tail that cannot be found is an error if `strict`, and otherwise nan."""
        tail = np.where((x <= self.low) | (x >= self.high), -np.inf, np.nan)
        right = x > self.median
        for side, chosen in ((-1, ~right), (1, right)):
            inside = chosen & np.isnan(tail)
            if inside.any():
                tail[inside] = self._log_tail(side, x[inside])
        if strict and np.isnan(tail).any():
            raise ValueError(
                f"{self.name} underflows at {x[np.isnan(tail)][0]:g}, inside its support, and its "
                "tail is neither a power nor an exponential; give it a logpdf that works in logs"
            )
        rest = LogProb(log=tail).log_rest
        return LogProb(log=np.where(right, rest, tail), log_rest=np.where(right, tail, rest))

    def log_odds(self, x: FloatArray) -> FloatArray:
        """nan where a tail cannot be found."""
        return self.levels(x, strict=False).log_odds

    def _log_tail(self, side: int, x: FloatArray) -> FloatArray:
        own = self._own_logs[side](x)
        if self._is_accurate:
            return own
        is_native = np.isfinite(own) & (own < FIRST_NATIVE_LOG)
        doubtful = ~(own > _SHALLOW) & ~is_native
        if doubtful.any() and side in self._accurate_sides:
            doubtful &= ~(own > LAST_SOUND_LOG)
        if doubtful.any():
            own[doubtful] = self.tails[side].log_mass(self.tails[side].depth(x[doubtful]))
        return own

    @cached_property
    def _accurate_sides(self) -> set[int]:
        """Where the law's own tail agrees with its density, until it underflows."""
        return {side for side in self.tails if self._agrees(side)}

    def _agrees(self, side: int) -> bool:
        tail, own_logs = self.tails[side], self._own_logs[side]
        density = tail.log_density(tail.probes)
        probes = tail.probes[(density < _SHALLOW) & (density > LAST_SOUND_LOG + 60)]
        depths = np.r_[probes[:-1][:: len(probes) // 5 + 1], probes[-1:]]
        own = own_logs(tail.place(depths))
        # A law that gives out altogether is caught point by point.
        if not np.all(np.isfinite(own) | (tail.log_density(depths) < -100)):
            return False
        differs = np.isfinite(own) & (np.abs(own - tail.log_mass(depths)) > _AGREEMENT)
        if not differs.any():
            return True
        # The integral can miss a narrow hump or a jump. It is the one at fault if the own tail ends
        # right, and falls everywhere as the density says.
        near, far = (own_logs(tail.place(probes + it)) for it in (-_SLOPE_STEP, _SLOPE_STEP))
        gaps = log((near - far) / (2 * _SLOPE_STEP)) + (near + far) / 2 - tail.log_density(probes)
        follows = np.abs(gaps[np.isfinite(near)]) < _AGREEMENT / _SLOPE_STEP
        return bool(not differs[np.isfinite(own)][-1] and follows.all())

    def log_pdf(self, x: FloatArray) -> FloatArray:
        found = self._probe(x)
        if self._is_accurate:
            return found
        lost = ~(found > LAST_SOUND_LOG) & ~(np.isfinite(found) & (found < FIRST_NATIVE_LOG))
        for side, tail in self.tails.items():
            at = lost & (side * (x - self.median) > 0) & (x > self.low) & (x < self.high)
            if at.any():
                depth = tail.depth(x[at])
                found[at] = tail.log_density(depth) + (depth if tail.is_bounded else -depth)
        return found

    def index(self, side: int) -> float | None:
        """The power at which a tail falls; inf if it falls faster, and None if that is unclear."""
        if isinstance(self.law, AccurateLaw):
            return self.law._tail_index(side)
        if not isinstance(self.law, GeneralizedHyperbolic):
            return self.tails[side].index
        tail = self.law._tail(side)
        return math.inf if tail.rate else -tail.terms[0].lam

    def has_slow_log(self, side: int) -> bool:
        """Whether the log of a tail varies slowly, as under a power or a lognormal law."""
        return self.index(side) not in (None, math.inf) or self.tails[side].steepens_slowly

    def rate(self, side: int) -> float | None:
        """The exponential rate at which a tail falls: 0 if slower, inf if faster."""
        if not isinstance(self.law, OnClock):
            return self.tails[side].rate
        clock, beta = self.law._clock.tail(), self.law._beta
        return (
            (math.sqrt(2 * clock[0] + beta**2) - side * beta) / self.law._scale
            if clock
            else math.inf
        )
