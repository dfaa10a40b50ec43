"""Fits a few parameters to ranks, mostly by pseudo-likelihood (Genest, Ghoudi and Rivest 1995)."""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fartail._common.arguments import FloatArray
from fartail._common.errors import warn_inaccurate
from fartail._common.ranks import Ranks
from fartail.copulas._base import Copula
from fartail.copulas._parameters import Range
from fartail.copulas._ties import pair_likelihoods

Loss = Callable[[Copula], float]
#: A loss, and the parameter that has it.
Point = tuple[float, float]

#: With fewer rows a likelihood may well have several peaks, so a search scans the whole range.
FEW_ROWS = 50

# A first search tries these distances from each end of the range, about a factor of 2 apart.
_STEPS = np.geomspace(1e-5, 1e4, 28)
# A search from a start begins with this share of it, about the error of a start.
_FIRST_STEP = 0.04
_GOLDEN = (3 - math.sqrt(5)) / 2
# A minimum that seems to be at an end of the range mostly is, so the section there is deeper.
_SHARE_FROM_END = 0.01
# As fine as a minimum can be placed, as a share of its first bracket.
_RESOLUTION = 4e-9
# A mean loss is settled once it can gain no more than this, which is near its rounding. For one
# parameter the last step must also be about this share of the first bracket, or less.
_LEAST_GAIN, _CLOSE_STEP = 1e-14, 1e-3
# The step of a one-sided difference, about the root of the rounding.
_DIFFERENCE = 1e-8
# The cells on each side of the grid on which the empirical copula is compared.
_GRID = 32


def mean_rank_loss(ranks: Ranks) -> Loss:
    return lambda copula: -float((copula.logpdf(ranks.levels.T) / ranks.count).sum())


def likelihood_loss(ranks: Ranks) -> Loss:
    """For two columns."""
    pairs = pair_likelihoods(ranks)
    return pairs[0, 1].loss if pairs else mean_rank_loss(ranks)


def distance_loss(ranks: Ranks) -> Loss:
    """The mean squared gap to the empirical copula, on a grid that no tie straddles."""
    edges = [np.linspace(0, 1, _GRID + 1)] * 2
    levels = ranks.levels
    if ranks.tied_column is not None:
        levels = (ranks.through - 0.5) / ranks.count
        ends = [np.unique(it) / ranks.count for it in ranks.through]
        edges = [np.unique(np.r_[0, it[np.searchsorted(it, edges[0][1:])]]) for it in ends]
    counts = np.histogram2d(levels[0], levels[1], edges)[0].cumsum(axis=0).cumsum(axis=1)
    points = np.stack(np.meshgrid(edges[0][1:], edges[1][1:], indexing="ij"), axis=-1)
    return lambda copula: float(np.mean((copula.cdf(points) - counts / ranks.count) ** 2))


def rough_tau(ranks: FloatArray) -> float:
    """Kendall's tau of the Gaussian copula with the mean of the pairs' Spearman's rho."""
    size = len(ranks)
    rho = size * ranks.mean(axis=0).var() / ranks.var(axis=1).mean() - 1
    return 2 / math.pi * math.asin(0.9999 * 2 * math.sin(math.pi / 6 * rho / (size - 1)))


def best_parameter(
    loss: Callable[[float], float], allowed: Range, start: float | None = None
) -> float:
    """The minimum over an interval. Give a `start` only if the loss has no other local minimum."""
    points = [] if start is None else _walked_downhill(loss, allowed, start)
    if not points:
        anchors = [it for it in (allowed.low, allowed.high, 0.0) if math.isfinite(it)]
        grid = np.unique(np.add.outer(anchors, np.r_[0, _STEPS, -_STEPS])).tolist()
        points = [(loss(it), it) for it in grid if it in allowed]
    least, best = min(points)
    if abs(best) >= _STEPS[-1] or math.isinf(least):
        warn_inaccurate(f"the fit has no optimum in this family, and stopped at {best:g}")
    return _refined(lambda it: loss(it) if it in allowed else math.inf, points)


def _walked_downhill(loss: Callable[[float], float], allowed: Range, start: float) -> list[Point]:
    """Steps that grow until the best point has a neighbour on each side, or is an end."""
    low, high = float(max(allowed.low, -_STEPS[-1])), float(min(allowed.high, _STEPS[-1]))
    start = min(max(start, low), high)
    if start not in allowed or math.isinf(first := loss(start)):
        return []
    points, step = [(first, start)], _FIRST_STEP * max(abs(start), 1)
    while True:
        best, places = min(points)[1], [place for _, place in points]
        if best == max(places) < high:
            trial = min(best + step, high)
        elif best == min(places) > low:
            trial = max(best - step, low)
        else:
            return points
        if trial not in allowed:
            return []
        points.append((loss(trial), trial))
        step *= 2


def _refined(loss: Callable[[float], float], points: list[Point]) -> float:
    """Brent's (1973) method: parabolas where they serve, and else a golden section.

    It needs no smoothness, nor a finite loss.
    """
    best = min(points)[1]
    low = max((place for _, place in points if place < best), default=best)
    high = min((place for _, place in points if place > best), default=best)
    resolution, close = _RESOLUTION * (high - low), _CLOSE_STEP * (high - low)
    steps = [math.inf, math.inf]
    while high - low > resolution:
        points = sorted(points)[:3]
        (least, best), (trial, gain) = points[0], _vertex(points)
        room = (high if high - best > best - low else low) - best
        if gain < _LEAST_GAIN or (len(points) == 3 and points[2][0] - least < _LEAST_GAIN):
            # A wide parabola may have its vertex at the best point by accident.
            if steps[-1] <= 2 * close:
                break
            trial = best + math.copysign(min(close, abs(room) / 2), room)
        elif not (low < trial < high and abs(trial - best) < steps[-2] / 2):
            trial = best + room * (_GOLDEN if low < best < high else _SHARE_FROM_END)
        if trial == best:
            break
        steps.append(abs(trial - best))
        points.append((loss(trial), trial))
        if points[-1] < (least, best):
            best, trial = trial, best
        low, high = (trial, high) if trial < best else (low, trial)
    return float(min(points)[1])


def _vertex(points: list[Point]) -> tuple[float, float]:
    """The lowest place of the parabola through three points, and its gain on the first; or nan."""
    if len({place for _, place in points}) < 3:
        return math.nan, math.nan
    (f0, x0), (f1, x1), (f2, x2) = points
    slope = (f1 - f0) / (x1 - x0)
    bend = ((f2 - f0) / (x2 - x0) - slope) / (x2 - x1)
    if not 0 < bend < math.inf:
        return math.nan, math.nan
    step = (x1 - x0 - slope / bend) / 2
    return x0 + step, bend * step * step


def best_in_unit_cube(
    loss: Callable[[FloatArray], float], size: int, is_smooth: bool = False
) -> FloatArray:
    """The minimum over a few parameters in [0, 1]."""
    from scipy.optimize import minimize

    def inside(x: FloatArray) -> float:
        return loss(np.clip(x, 0, 1))  # an optimiser may leave its bounds by rounding

    def with_slopes(x: FloatArray) -> tuple[float, FloatArray]:
        level, steps = inside(x), np.where(x < 0.5, _DIFFERENCE, -_DIFFERENCE)
        return level, (np.array([inside(x + it) for it in np.diag(steps)]) - level) / steps

    def descend(start: FloatArray) -> Any:
        bounds = [(0, 1)] * size
        options: Any
        if is_smooth:
            options = {"ftol": _LEAST_GAIN}
            found = minimize(
                with_slopes, start, jac=True, method="SLSQP", bounds=bounds, options=options
            )
            if found.success:
                return found
        options = {"xtol": 1e-6, "ftol": 1e-10}
        return minimize(inside, start, method="Powell", bounds=bounds, options=options)

    starts = sorted(map(np.array, itertools.product([0.2, 0.5, 0.8], repeat=size)), key=loss)
    best = min(map(descend, starts[:2]), key=lambda it: it.fun)
    if not best.success:
        warn_inaccurate("the fit did not converge")
    return np.asarray(np.clip(best.x, 0, 1))
