"""A user's generator, whose derivatives and tails are found numerically."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from fartail._common.arguments import FloatArray
from fartail._common.errors import warn_inaccurate
from fartail._numerics.log_prob import LogProb
from fartail._numerics.logs import exp, expm1, log, quietly
from fartail.copulas._generators.base import Generator, TailIndices
from fartail.copulas._user_functions import OnArrays, derivatives

# Past these log odds, a double holds too few digits of 1 - t for phi, and for its curvature.
_VALUE_EXTENT = 17.0
_CURVATURE_EXTENT = 10.0
# In the log odds. Differences of sixth order then lose about as much to rounding as to truncation.
_STEP = 0.05
# An elasticity that changes by less than this share has reached its limit.
_SETTLED = 1e-3


class UserGenerator(Generator):
    """Beyond the levels that the user's functions resolve, phi is continued.

    Towards 1 it goes on as a power. Towards 0, `phi**flatness` goes on straight in the log odds: a
    flatness of 0 is a power of t, and any other a power of its log.
    """

    tolerance = 1e-5  # its second derivatives keep about six digits

    def __init__(self, generator: Any, inverse: Any) -> None:
        self.phi, self.psi = OnArrays("generator", generator), OnArrays("inverse", inverse)
        with quietly():
            self._check()
            self._is_finite = self._has_finite_end()
            self.extent = self._resolved_range()
            ends = np.array(self.extent)
            self._end_logs, self._end_slopes = self._log_phi_at(ends), self._derivatives(ends)[0]
            first, second = self._derivatives(self.extent[0] * np.array([0.8, 1]))
            nearer, flatness = -second / first**2
        self._lower_is_settled = self._is_finite or abs(flatness - nearer) < 10 * _SETTLED * max(
            flatness, 0.01
        )
        # Growth faster than any power still has a flatness near 0.
        self._is_rapid = bool(first[1] < 1.15 * first[0] < 0)
        self._flatness = float(flatness) if flatness > 1e-4 and not self._is_finite else 0.0
        if abs(self._flatness - 1) < 2 * _SETTLED:
            self._flatness = 1.0

    def _has_finite_end(self) -> bool:
        try:
            return bool(np.isfinite(self.phi(np.zeros(1))[0]))
        except (ValueError, ArithmeticError):
            return False

    def _resolved_range(self) -> tuple[float, float]:
        """In log odds. It ends where phi overflows, or a formula such as `1 - (1 - t)` cancels."""
        grid = np.r_[np.linspace(_VALUE_EXTENT, 0, 69), -np.geomspace(0.1, 700, 150)]
        t, log_phi = LogProb.from_log_odds(grid).value, self._log_phi_at(grid)
        usable = np.abs(log_phi) < 700
        if not self._is_finite:
            usable[usable] &= np.abs(self.psi(exp(log_phi[usable])) / t[usable] - 1) < 3e-11
        changes = np.flatnonzero(np.diff(np.r_[0, usable, 0])).reshape(-1, 2)
        count, first = max(((stop - start, start) for start, stop in changes), default=(0, 0))
        if count < 4:
            raise ValueError("inverse must undo generator, to ten digits")
        return grid[first + count - 1] + 0.2, grid[first] - 0.2

    def _beyond_zero(self, beyond: FloatArray) -> FloatArray:
        """`(phi / its last value)**flatness`, where the log odds lie that far below the range."""
        return np.asarray(1 + self._flatness * self._end_slopes[0] * np.minimum(beyond, 0))

    def _check(self) -> None:
        t = np.linspace(0.05, 1, 96)
        values = self.phi(t)
        t, values = t[values != np.inf], values[values != np.inf]
        steps = np.diff(values)
        if not (
            len(t) > 9
            and abs(values[-1]) <= 1e-12 * values[0]
            and np.all(steps <= 0)
            and values[0] > 0
        ):
            raise ValueError("generator must fall to 0 as t goes to 1")
        if np.any(np.diff(steps) < -1e-9 * values[:-2]):
            raise ValueError("generator must be convex")
        if not np.allclose(self.psi(values[values > 1e-300]), t[values > 1e-300], rtol=1e-7):
            raise ValueError("inverse must undo generator")

    def _log_phi_at(self, log_odds: FloatArray) -> FloatArray:
        return log(self.phi(LogProb.from_log_odds(log_odds).value))

    def _derivatives(self, log_odds: FloatArray) -> tuple[FloatArray, FloatArray]:
        return derivatives(self._log_phi_at, log_odds, _STEP)

    def log_phi(self, t: LogProb) -> FloatArray:
        inside = np.clip(t.log_odds, *self.extent)
        beyond = t.log_odds - inside
        self._warn_if_extended(beyond)
        rise = np.where(beyond < 0, min(self._end_slopes[0], -1e-300), self._end_slopes[1]) * beyond
        if self._flatness:
            rise = np.where(beyond < 0, log(self._beyond_zero(beyond)) / self._flatness, rise)
        return np.asarray(self._log_phi_at(inside) + rise)

    def log_rate(self, t: LogProb) -> FloatArray:
        inside = np.clip(t.log_odds, *self.extent)
        slope = self._derivatives(inside)[0] / self._beyond_zero(t.log_odds - inside)
        return log(np.maximum(-slope, 0)) - t.log - t.log_rest

    def log_curvature(self, t: LogProb) -> FloatArray:
        extent = min(self.extent[1], _CURVATURE_EXTENT)
        inside = np.clip(t.log_odds, self.extent[0], extent)
        found = self._scaled_curvature(inside)
        found = log(
            1 + (found - 1) / self._beyond_zero(t.log_odds - inside) if self._flatness else found
        )
        beyond = np.maximum(t.log_odds - extent, 0)
        if beyond.any() and self._end_slopes[1] > -1 - _SETTLED:
            found = found - np.where(beyond > 0, beyond * (1 + self._corner_order), 0)
        return found - t.log - t.log_rest

    def _scaled_curvature(self, log_odds: FloatArray) -> FloatArray:
        """`-t (1 - t) phi'' / phi'`, or 0 where that is lost in rounding."""
        first, second = self._derivatives(log_odds)
        found = -first - second / first - np.tanh(log_odds / 2)
        return np.where(found > 1e-12 * (1 + exp(log_odds) + 1 / np.abs(first)), found, 0)

    def inverse(self, log_s: FloatArray) -> LogProb:
        (low, high), (largest, least) = self.extent, self._end_logs
        found = LogProb(value=np.clip(self.psi(exp(np.clip(log_s, least, largest))), 0, 1)).log_odds
        found = np.where(log_s < least, high + (log_s - least) / self._end_slopes[1], found)
        rise = log_s - largest
        rise = expm1(self._flatness * rise) / self._flatness if self._flatness else rise
        far = -np.inf if self._is_finite else low + rise / self._end_slopes[0]
        found = np.where(log_s > largest, far, found)
        self._warn_if_extended(
            np.where(np.isfinite(found), found - np.clip(found, low - 1e-6, high), 0)
        )
        return LogProb.from_log_odds(found)

    @cached_property
    def _corner_order(self) -> float:
        near, nearer = log(self._scaled_curvature(np.array([4.0, 6.0])))
        order = float(near - nearer) / 2 - 1
        if not math.isfinite(order):
            return math.inf
        if abs(order - round(order)) > 0.1:
            warn_inaccurate("the generator's curvature does not settle as t goes to 1")
        return float(max(round(order), 0))

    @cached_property
    def _at_one(self) -> tuple[float, bool]:
        """The elasticity there, and whether it has settled."""
        half, whole = -self._derivatives(self.extent[1] * np.array([0.5, 1]))[0]
        if abs(whole - 1) < 1e-5:
            return 1.0, True
        return float(whole), bool(abs(whole - half) <= 10 * _SETTLED * whole)

    def _warn_if_extended(self, beyond: FloatArray) -> None:
        finite = beyond[np.isfinite(beyond)]
        if np.any(finite < 0) and (self._is_rapid or not self._lower_is_settled):
            warn_inaccurate("generator outruns a double as t goes to 0, before it has settled")
        if np.any(finite > 25) and not self._at_one[1]:
            warn_inaccurate("generator outruns a double as t goes to 1, before it has settled")

    def tails(self) -> TailIndices:
        at_one, upper_is_settled = self._at_one
        if not (upper_is_settled and (self._lower_is_settled or self._is_rapid)):
            warn_inaccurate("the generator's elasticities do not settle, so its tails are doubtful")
        at_zero, power = math.inf if self._is_rapid else -float(self._end_slopes[0]), math.inf
        if self._is_finite or self._flatness:
            at_zero, power = 0.0, 0.0 if self._is_finite else 1 / self._flatness
        return TailIndices(at_zero, at_one, power, self._corner_order if at_one == 1 else 0.0)
