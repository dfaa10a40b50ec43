"""One tail of a law, read from its log density."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from fartail._common.arguments import FloatArray
from fartail._numerics.logs import exp, log, log_add
from fartail._numerics.quadrature import log_integrals

# A log taken after the fact ends in this band, where its argument has lost its digits.
LAST_SOUND_LOG, FIRST_NATIVE_LOG = -690.0, -746.0
# Probes beyond a quartile: close where a tail takes shape, then across the range of a double.
_CLOSE_PROBES = 40
_DEPTHS = np.r_[0.25 * np.arange(_CLOSE_PROBES), np.geomspace(10, 1400, 64)]
# This many span two units of depth, which is enough to read a slope twice.
_LEAST_PROBES = 9
# A slope that changes by less than this share between two probes has reached its limit.
_SETTLED = 1e-3
# Slopes are read at most this deep, where a density with a power tail is still far from underflow.
_SLOPE_DEPTH = 110


class DensityTail:
    """A depth is the log of the distance from `origin`, or minus that to a finite end."""

    def __init__(
        self,
        log_pdf: Callable[[FloatArray], FloatArray],
        side: int,
        end: float,
        origin: float,
        quartiles: FloatArray,
    ) -> None:
        """`quartiles` are the one on this side, and then the other."""
        self._log_pdf, self._side, self._quartiles = log_pdf, side, quartiles
        self.is_bounded = math.isfinite(end)
        self._anchor, self._sign = (end, -1) if self.is_bounded else (origin, 1)
        # Next to an end other than 0, a double resolves little.
        self._deepest = -math.log(abs(end)) + 18 if self.is_bounded and end else 707.0

    def depth(self, x: FloatArray) -> FloatArray:
        return self._sign * log(self._sign * self._side * (x - self._anchor))

    def place(self, depth: FloatArray) -> FloatArray:
        return self._anchor + self._sign * self._side * exp(self._sign * depth)

    def _own_density(self, depth: FloatArray) -> FloatArray:
        return self._log_pdf(self.place(depth)) + self._sign * depth

    @cached_property
    def probes(self) -> FloatArray:
        """Depths at which the law's own density can be believed."""
        near, other = self.depth(self._quartiles)
        # A quartile may itself lie next to the end. The probes then start further in.
        room = self._deepest - _DEPTHS[_LEAST_PROBES]
        depths = min(near, np.fmax(room, other)) + _DEPTHS
        depths = depths[: max(np.sum(depths < self._deepest), _LEAST_PROBES)]
        logs = self._log_pdf(self.place(depths))
        is_native = np.any(np.isfinite(logs) & (logs < FIRST_NATIVE_LOG))
        sound = np.isfinite(logs) & (is_native | (np.abs(logs) < -LAST_SOUND_LOG))
        # A density that comes back has a gap, and has not underflowed.
        is_close = (np.arange(len(logs)) < _CLOSE_PROBES) | self.is_bounded
        sound |= (logs == -np.inf) & np.logical_or.accumulate((sound & is_close)[::-1])[::-1]
        return np.asarray(depths[: max(np.logical_and.accumulate(sound).sum(), 1)])

    def _fall(self, depth: float) -> float:
        """Minus the slope of the log density of the depth."""
        logs = self._own_density(depth - np.array([0.5, 0.0]))
        return 2 * float(logs[0] - logs[1])

    @cached_property
    def index(self) -> float | None:
        """The power of the distance at which the mass falls; inf if faster, None if unclear."""
        first = self.probes[0]
        last = min(self.probes[-1], first + _SLOPE_DEPTH)
        near, far = self._fall((first + last) / 2), self._fall(last)
        if far > 0 and abs(far - near) <= _SETTLED * far:
            return far
        return math.inf if far > 1.3 * near > 0 else None

    @property
    def steepens_slowly(self) -> bool:
        """Whether the slope grows like a power of the depth, rather than of the distance."""
        first, last = self.probes[0], min(self.probes[-1], self.probes[0] + _SLOPE_DEPTH)
        return bool(self._fall(last) < 6 * self._fall((first + last) / 2))

    @cached_property
    def rate(self) -> float | None:
        """The exponential rate at which the mass falls: 0 if slower, inf if faster."""
        last = min(self.probes[-1], self.probes[0] + 30)
        near, far = (
            self._fall(it) / math.exp(it) / (2 * -math.expm1(-0.5)) for it in (last - 1, last)
        )
        if abs(far - near) <= 10 * _SETTLED * far:
            # A power in front of the exponential biases the slope by a constant over the distance.
            return far + (far - near) / (math.e - 1)
        return 0.0 if far < 0.9 * near else math.inf if far > 1.1 * near else None

    def log_density(self, depth: FloatArray) -> FloatArray:
        """That of the depth. Past the probes it goes on as a power or an exponential, or is nan."""
        last = self.probes[-1]
        found = self._own_density(np.minimum(depth, last))
        beyond = np.maximum(depth - last, 0)
        if not beyond.any():
            return found
        if self.index is not None and self.index < math.inf:
            return np.asarray(found - self._fall(last) * beyond)
        if self._is_exponential:
            return np.asarray(
                found + beyond - (self._fall(last) + 1) / (2 * -math.expm1(-0.5)) * np.expm1(beyond)
            )
        return np.where(beyond > 0, self._unprobed(depth), found)

    def _unprobed(self, depth: FloatArray) -> FloatArray:
        logs = self._log_pdf(self.place(depth))
        unsound = (logs < LAST_SOUND_LOG) & (logs > FIRST_NATIVE_LOG)
        return np.where(np.isfinite(logs) & ~unsound, logs + self._sign * depth, np.nan)

    @cached_property
    def _is_exponential(self) -> bool:
        last = self.probes[-1]
        near, far = ((self._fall(it) + 1) / math.exp(it) for it in (last - 0.5, last))
        return not self.is_bounded and abs(far - near) <= 1e-9 * far

    def log_mass(self, depth: FloatArray) -> FloatArray:
        """The log of the mass beyond each depth; nan where the density gives out too soon."""
        start = self.log_density(depth)
        is_power = self.index is not None and self.index < math.inf
        end = np.maximum(depth, self.probes[-1]) if is_power else depth + 60
        found = log_integrals(lambda _, y: self.log_density(y), [depth, end])
        if is_power:
            return log_add(found, self.log_density(end) - math.log(self._fall(self.probes[-1])))
        # What is lost where the density ends must not matter.
        ahead = depth + 25 * exp(np.fmin(found - start, 0))
        return np.where(np.isnan(start + self.log_density(ahead)), np.nan, found)
