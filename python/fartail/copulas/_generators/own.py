"""A user's generator, whose derivatives and tails are found numerically."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from fartail._arguments import FloatArray
from fartail._errors import warn_inaccurate
from fartail._numerics.levels import Levels
from fartail._numerics.logs import exp, log, quietly, softplus
from fartail.copulas._generators.base import Generator, Tails
from fartail.copulas._user_functions import OnArrays, derivatives

# Past these log odds, a double holds too few digits of 1 - t for phi, and for its curvature.
_VALUE_REACH = 17.0
_CURVE_REACH = 10.0
_STEP = 0.05
_SETTLED = 1e-3


class OwnGenerator(Generator):
    """Beyond the levels that the user's functions can resolve, phi goes on as a power."""

    tolerance = 1e-5

    def __init__(self, generator: Any, inverse: Any) -> None:
        self.phi, self.psi = OnArrays("generator", generator), OnArrays("inverse", inverse)
        with quietly():
            self._check()
            grid = np.r_[-np.geomspace(700, 0.1, 150), np.linspace(0, _VALUE_REACH, 69)]
            usable = grid[np.abs(self._log_phi_at(grid)) < 700]
            self.reach = usable[0] + 0.2, usable[-1] - 0.2
            ends = np.array(self.reach)
            self._end_logs = self._log_phi_at(ends)
            self._end_slopes = self._derivatives(ends)[0]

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
        return log(self.phi(Levels.from_log_odds(log_odds).value))

    def _derivatives(self, log_odds: FloatArray) -> tuple[FloatArray, FloatArray]:
        return derivatives(self._log_phi_at, log_odds, _STEP)

    def log_phi(self, t: Levels) -> FloatArray:
        inside = np.clip(t.log_odds, *self.reach)
        beyond = t.log_odds - inside
        self._warn_if_extended(beyond)
        slope = np.where(beyond < 0, min(self._end_slopes[0], -1e-300), self._end_slopes[1])
        return np.asarray(self._log_phi_at(inside) + slope * beyond)

    def log_rate(self, t: Levels) -> FloatArray:
        slope = self._derivatives(np.clip(t.log_odds, *self.reach))[0]
        return log(np.maximum(-slope, 0)) - t.log - t.log_rest

    def log_curve(self, t: Levels) -> FloatArray:
        reach = min(self.reach[1], _CURVE_REACH)
        inside = np.clip(t.log_odds, self.reach[0], reach)
        found = log(self._scaled_curve(inside))
        beyond = np.maximum(t.log_odds - reach, 0)
        if beyond.any() and self._end_slopes[1] > -1 - _SETTLED:
            found = found - np.where(beyond > 0, beyond * (1 + self._corner_order), 0)
        return found - t.log - t.log_rest

    def _scaled_curve(self, log_odds: FloatArray) -> FloatArray:
        """`-t (1 - t) phi'' / phi'`, or 0 where that is lost in rounding."""
        first, second = self._derivatives(log_odds)
        found = -first - second / first - np.tanh(log_odds / 2)
        return np.where(found > 1e-12 * (1 + exp(log_odds) + 1 / np.abs(first)), found, 0)

    def inverse(self, log_s: FloatArray) -> Levels:
        (low, high), (largest, least) = self.reach, self._end_logs
        found = Levels(value=np.clip(self.psi(exp(np.clip(log_s, least, largest))), 0, 1)).log_odds
        found = np.where(log_s < least, high + (log_s - least) / self._end_slopes[1], found)
        slope = min(self._end_slopes[0], -1e-300)
        far = -np.inf if self._is_finite else low + (log_s - largest) / slope
        found = np.where(log_s > largest, far, found)
        self._warn_if_extended(
            np.where(np.isfinite(found), found - np.clip(found, low - 1e-6, high), 0)
        )
        return Levels.from_log_odds(found)

    @cached_property
    def _is_finite(self) -> bool:
        return bool(abs(self._end_slopes[0]) < 1e-9)

    @cached_property
    def _corner_order(self) -> float:
        near, nearer = log(self._scaled_curve(np.array([4.0, 6.0])))
        order = float(near - nearer) / 2 - 1
        if not math.isfinite(order):
            return math.inf
        if abs(order - round(order)) > 0.1:
            warn_inaccurate("the generator's curvature does not settle as t goes to 1")
        return float(max(round(order), 0))

    def _elasticity(self, side: int) -> tuple[float, bool]:
        """The elasticity at an end, and whether it has settled."""
        half, whole = -self._derivatives(self.reach[side] * np.array([0.5, 1]))[0]
        if side == 1 and abs(whole - 1) < 1e-5:
            return 1.0, True
        return float(whole), bool(abs(whole - half) <= 10 * _SETTLED * whole)

    def _warn_if_extended(self, beyond: FloatArray) -> None:
        finite = beyond[np.isfinite(beyond)]
        for side, reached in enumerate(
            (np.any(finite < 0) and not self._is_finite, np.any(finite > 25))
        ):
            if reached and not self._elasticity(side)[1]:
                warn_inaccurate(
                    f"generator outruns a double as t goes to {side}, and is no power there"
                )

    def tails(self) -> Tails:
        (at_zero, lower_settled), (at_one, upper_settled) = map(self._elasticity, (0, 1))
        power = math.inf
        if self._is_finite:
            at_zero, power, lower_settled = 0.0, 0.0, True
        elif not lower_settled:
            # Otherwise phi may be a power of -log(t): that is the exponent of the weak tail.
            places = self.reach[0] * np.array([0.25, 0.5, 1])
            powers = -self._derivatives(places)[0] * softplus(-places)
            if powers[2] > 8 * powers[0]:
                at_zero, lower_settled = math.inf, True
            else:
                at_zero, power = 0.0, 1 / (2 / float(powers[2]) - 1 / float(powers[1]))
                lower_settled = abs(power * (2 / powers[1] - 1 / powers[0]) - 1) < _SETTLED
        if not (lower_settled and upper_settled):
            warn_inaccurate("the generator's elasticities do not settle, so its tails are doubtful")
        return Tails(at_zero, at_one, power, self._corner_order if at_one == 1 else 0.0)
