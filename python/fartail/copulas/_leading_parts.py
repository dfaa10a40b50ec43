"""Leading parts H(x, y): concave, homogeneous of degree 1, and between 0 and min(x, y).

Each is a function of `ratio = log(x / y)`.
"""

import abc
import math
from collections.abc import Callable

import numpy as np

from fartail._common.arguments import FloatArray
from fartail._numerics.log_prob import LogProb
from fartail._numerics.logs import (
    LOG_ROOT_TWO_PI,
    exp,
    log,
    log_add,
    log_log1p,
    log_rest,
    quietly,
    softplus,
)
from fartail.copulas._user_functions import derivatives

_SIDES = np.array([[1.0], [-1.0]])


class LeadingPart(abc.ABC):
    #: That of integrals over its slopes.
    tolerance = 1e-11  # ten times finer than the default accuracy of a cdf

    @abc.abstractmethod
    def slopes(self, ratio: FloatArray) -> LogProb:
        """The derivatives in x and in y, as two rows."""

    @abc.abstractmethod
    def log_mixed(self, ratio: FloatArray) -> FloatArray:
        """The log of the mixed derivative, times `x + y`."""

    def log_share(self, ratio: FloatArray) -> FloatArray:
        """`log(H / min(x, y))`, by Euler's identity."""
        first, second = self.slopes(ratio).log + np.maximum(_SIDES * ratio, 0)
        return np.asarray(np.minimum(log_add(first, second), 0))

    def log_log_excess(self, ratio: FloatArray) -> FloatArray:
        """`log(log(ell / max(x, y)))`, where `ell = x + y - H`."""
        return log_log1p(log_rest(self.log_share(ratio)) - np.abs(ratio))

    def coefficient(self) -> float:
        """H(1, 1)."""
        with quietly():
            return float(exp(self.log_share(np.zeros(1)))[0])


class Kinked(LeadingPart):
    """`min(a x, b y)`: Marshall and Olkin (1967)."""

    def __init__(self, a: float, b: float) -> None:
        self.weights = np.array([[a], [b]])

    def slopes(self, ratio: FloatArray) -> LogProb:
        log_a, log_b = log(self.weights)
        first_binds = log_a + ratio <= log_b
        return LogProb(value=self.weights * np.stack([first_binds, ~first_binds]))

    def log_mixed(self, ratio: FloatArray) -> FloatArray:
        return np.full(ratio.shape, -np.inf)


class NegativeLogistic(LeadingPart):
    """Galambos (1975)."""

    def __init__(self, theta: float) -> None:
        self._theta = theta

    def slopes(self, ratio: FloatArray) -> LogProb:
        return LogProb(loglog=math.log1p(1 / self._theta) + log_log1p(self._theta * _SIDES * ratio))

    def log_share(self, ratio: FloatArray) -> FloatArray:
        return -softplus(-self._theta * np.abs(ratio)) / self._theta

    def log_mixed(self, ratio: FloatArray) -> FloatArray:
        front = math.log1p(self._theta) + softplus(np.abs(ratio)) - self.log_share(ratio)
        return np.asarray(front + self.slopes(ratio).log.sum(axis=0))


class Lognormal(LeadingPart):
    """Hüsler and Reiss (1989)."""

    def __init__(self, lam: float) -> None:
        self._lam = lam

    def slopes(self, ratio: FloatArray) -> LogProb:
        return LogProb.from_scores(-self._lam - _SIDES * ratio / (2 * self._lam))

    def log_mixed(self, ratio: FloatArray) -> FloatArray:
        score = self._lam + ratio / (2 * self._lam)
        return softplus(ratio) - score**2 / 2 - LOG_ROOT_TWO_PI - math.log(2 * self._lam)


class AsymmetricLogistic(LeadingPart):
    """Tawn (1988), for `theta > 1` and positive weights."""

    def __init__(self, theta: float, a: float, b: float) -> None:
        self._theta, self._weights = theta, np.array([[a], [b]])
        self._shift = math.log(a / b)

    def _norm_slopes(self, ratio: FloatArray) -> LogProb:
        others = log_log1p(-self._theta * _SIDES * (ratio + self._shift))
        return LogProb(loglog=math.log((self._theta - 1) / self._theta) + others)

    def slopes(self, ratio: FloatArray) -> LogProb:
        norm, logs = self._norm_slopes(ratio), log(self._weights)
        return LogProb(
            log=logs + norm.log_rest, log_rest=log_add(log(1 - self._weights), logs + norm.log)
        )

    def log_mixed(self, ratio: FloatArray) -> FloatArray:
        front = math.log((self._theta - 1) * self._weights[0, 0]) + softplus(ratio)
        norm = softplus(self._theta * (ratio + self._shift)) / self._theta
        return np.asarray(front - norm + self._norm_slopes(ratio).log.sum(axis=0))


class UserLeadingPart(LeadingPart):
    """A user's function, differentiated numerically. It resolves ratios up to `extent`."""

    tolerance = 1e-7  # its slopes are differences, whose noise no finer integral would settle

    def __init__(
        self, name: str, function: Callable[[FloatArray, FloatArray], FloatArray], extent: float
    ) -> None:
        self._function, self._extent = function, extent
        t = np.linspace(0, 1, 514)[1:-1]
        values = function(t, 1 - t)
        if not np.all((values >= -1e-14) & (values <= np.minimum(t, 1 - t) + 1e-14)):
            raise ValueError(f"{name} must lie between its bounds: {_BOUNDS[name == 'pickands']}")
        if np.any(np.diff(np.r_[0, values, 0], 2) > 1e-13):
            raise ValueError(f"{name} must be {'convex' if name == 'pickands' else 'concave'}")
        if not np.allclose(function(t / 4, (1 - t) / 4), values / 4, rtol=1e-9, atol=1e-15):
            raise ValueError(f"{name} must be homogeneous of degree 1")

    def _share(self, ratio: FloatArray) -> FloatArray:
        """H / (x + y)."""
        t = LogProb.from_log_odds(ratio)
        return self._function(t.value, exp(t.log_rest))

    def log_share(self, ratio: FloatArray) -> FloatArray:
        inside = np.clip(ratio, -self._extent, self._extent)
        found = np.minimum(log(np.maximum(self._share(inside), 0)) + softplus(np.abs(inside)), 0)
        # A share that is 1 but for rounding must leave no complement.
        return np.where(found > -2e-15 * (1 + np.abs(inside)), 0.0, found)

    def slopes(self, ratio: FloatArray) -> LogProb:
        inside = np.clip(ratio, -_SLOPE_EXTENT, _SLOPE_EXTENT)
        t, share = LogProb.from_log_odds(inside), self._share(inside)
        change = (self._share(inside + 1e-5) - self._share(inside - 1e-5)) / 2e-5
        found = np.stack([share + change / t.value, share - change / exp(t.log_rest)])
        return LogProb(value=np.clip(found, 0, 1))

    def log_mixed(self, ratio: FloatArray) -> FloatArray:
        inside = np.clip(ratio, -_SLOPE_EXTENT, _SLOPE_EXTENT)

        def mixed(at: FloatArray) -> FloatArray:
            first, second = derivatives(self._share, at, 2e-3)
            return -(second + np.tanh(at / 2) * first) * exp(softplus(at) + softplus(-at))

        # A kink carries singular mass, not density: beside one, look just clear of it.
        own, beside = (
            mixed(inside),
            np.minimum(*(np.abs(mixed(inside + it)) for it in (-0.013, 0.013))),
        )
        found = np.where(np.abs(own) > 3 * beside, beside, own)
        found = np.where(found > 1e-8, found, 0)
        return log(found) - np.abs(ratio - inside)


# Beyond this log ratio a difference of shares keeps too few digits, so slopes stay as they were.
_SLOPE_EXTENT = 12.0
_BOUNDS = ("0 <= L(u, v) <= min(u, v)", "max(t, 1 - t) <= A(t) <= 1")
