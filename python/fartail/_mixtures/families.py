"""The clock of each family in a fit: its free parameters, and its M step."""

import math
from typing import NamedTuple

import numpy as np

from fartail import _core
from fartail._common.arguments import FloatArray

# The likelihood of nearly Gaussian data rises towards an infinite shape.
LARGEST_SHAPE = 1e6
_LOG_SHAPES = (math.log(1e-6), math.log(LARGEST_SHAPE))


class ClockMeans(NamedTuple):
    """The means over the rows of `E T`, `E 1/T` and `E log T`, given each row."""

    time: float
    inverse: float
    log: float


def _moments(lam: float, delta: float, gamma: float) -> list[float]:
    found: list[float] = _core.gig_moments(lam, np.array([delta]), gamma)[0].tolist()
    return found


class GigClock(NamedTuple):
    """A GIG law. `shape` is `delta * gamma` or, for "vg" and the t families, `abs(lam)`."""

    family: str
    lam: float
    log_shape: float

    def tamed(self) -> "GigClock":
        """The nearest clock within the limits of the search."""
        log_shape = min(max(self.log_shape, _LOG_SHAPES[0]), _LOG_SHAPES[1])
        return GigClock(self.family, min(max(self.lam, -LARGEST_SHAPE), LARGEST_SHAPE), log_shape)

    def gig(self) -> tuple[float, float, float]:
        """`(lam, delta, gamma)`, scaled so that `E T = 1` or, for the t families, `E 1/T = 1`."""
        shape = math.exp(self.log_shape)
        if self.family == "vg":
            return shape, 0.0, math.sqrt(2 * shape)
        if self.family in ("t", "skew-t"):
            return -shape, math.sqrt(2 * shape), 0.0
        mean = _moments(self.lam, math.sqrt(shape), math.sqrt(shape))[1]
        return self.lam, math.sqrt(shape / mean), math.sqrt(shape * mean)

    def improved(self, means: ClockMeans) -> tuple["GigClock", float]:
        """The M step with the scale of T left free, and that scale.

        This parameter expansion (Liu, Rubin and Wu 1998) converges faster.
        """
        if self.family == "vg":
            return self._with_shape(_gamma_shape(math.log(means.time) - means.log)), means.time
        if self.family in ("t", "skew-t"):
            return self._with_shape(
                _gamma_shape(math.log(means.inverse) + means.log)
            ), 1 / means.inverse
        if self.family == "nig":
            return self._with_shape(1 / max(means.time * means.inverse - 1, 1e-300)), means.time
        return _improve_gig(self, means), means.time

    def _with_shape(self, shape: float) -> "GigClock":
        return self._replace(log_shape=math.log(shape)).tamed()


def _gamma_shape(gap: float) -> float:
    """The k with `log(k) - digamma(k) == gap`, by the Newton iteration of Minka (2002)."""
    from scipy import special

    if gap < 1e-8:
        return LARGEST_SHAPE
    shape = (3 - gap + math.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)
    for _ in range(3):
        excess = math.log(shape) - float(special.digamma(shape)) - gap
        shape = 1 / (1 / shape + excess / (shape - shape**2 * float(special.zeta(2, shape))))
    return shape


def _profile(lam: float, log_shape: float, means: ClockMeans) -> tuple[float, FloatArray]:
    """The expected log density at the best scale, and its gradient."""
    shape = math.exp(log_shape)
    root = math.sqrt(lam**2 + shape**2 * means.time * means.inverse)
    scale = shape * means.time / (root + lam) if lam > 0 else (root - lam) / (shape * means.inverse)
    log_scaled, time, inverse, log = _moments(lam, math.sqrt(shape), math.sqrt(shape))
    value = lam * (means.log - math.log(scale)) - root + shape - log_scaled
    return value, np.array([means.log - math.log(scale) - log, shape * (time + inverse) / 2 - root])


def _improve_gig(clock: GigClock, means: ClockMeans) -> GigClock:
    """One damped Newton step: EM needs an improvement, not the maximum."""
    free = np.array([clock.family == "gh", True])
    point = np.array(clock[1:])
    value, gradient = _profile(*clock[1:], means)
    sizes = np.array([max(1.0, abs(clock.lam)), 1.0])
    nearby = [
        _profile(lam, shape, means)[1]
        for lam, shape in (point + 1e-4 * np.diag(sizes)[free]).tolist()
    ]
    hessian = ((np.array(nearby) - gradient) * 1e4 * sizes)[:, free]
    curvatures, axes = np.linalg.eigh(hessian + hessian.T)
    step = np.zeros(2)
    step[free] = axes @ (2 * (gradient * sizes)[free] @ axes / (np.abs(curvatures) + 1e-12))
    step *= sizes / max(1.0, np.abs(step).max())
    for shortenings in range(6):
        trial = GigClock(clock.family, *(point + step / 4**shortenings).tolist()).tamed()
        if _profile(*trial[1:], means)[0] > value:
            return trial
    return clock
