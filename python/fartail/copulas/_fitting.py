"""Fits a few parameters to ranks, mostly by pseudo-likelihood (Genest, Ghoudi and Rivest 1995)."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from fartail._common.arguments import FloatArray
from fartail._common.errors import warn_inaccurate
from fartail.copulas._base import Copula
from fartail.copulas._parameters import Range

Loss = Callable[[Copula], float]

# A first search tries these distances from each end of the range, about a factor of 2 apart.
_STEPS = np.geomspace(1e-5, 1e4, 28)
_GOLDEN = (3 - math.sqrt(5)) / 2
# The cells on each side of the grid on which the empirical copula is compared.
_GRID = 32


def likelihood_loss(ranks: FloatArray) -> Loss:
    return lambda copula: -float((copula.logpdf(ranks.T) / ranks.shape[1]).sum())


def distance_loss(ranks: FloatArray) -> Loss:
    """The mean squared gap to the empirical copula, on a grid."""
    edges = np.linspace(0, 1, _GRID + 1)
    counts = np.histogram2d(ranks[0], ranks[1], [edges, edges])[0].cumsum(axis=0).cumsum(axis=1)
    points = np.stack(np.meshgrid(edges[1:], edges[1:], indexing="ij"), axis=-1)
    return lambda copula: float(np.mean((copula.cdf(points) - counts / ranks.shape[1]) ** 2))


def best_parameter(loss: Callable[[float], float], allowed: Range) -> float:
    """The minimum over an interval. A golden section needs no smoothness, nor a finite loss."""
    anchors = [it for it in (allowed.low, allowed.high, 0.0) if math.isfinite(it)]
    offsets = np.r_[0, _STEPS, -_STEPS]
    grid = [it for it in np.unique(np.add.outer(anchors, offsets)).tolist() if it in allowed]
    losses = [loss(it) for it in grid]
    place = int(np.argmin(losses))
    low, best, high = (grid[min(max(place + step, 0), len(grid) - 1)] for step in (-1, 0, 1))
    least = losses[place]
    if abs(best) >= _STEPS[-1] or math.isinf(least):
        warn_inaccurate(f"the fit has no optimum in this family, and stopped at {best:g}")
    for _ in range(40):  # which leaves 4e-9 of the bracket, as fine as a minimum can be placed
        trial = best + _GOLDEN * ((high if high - best > best - low else low) - best)
        if trial in allowed and (found := loss(trial)) < least:
            best, trial, least = trial, best, found
        low, high = (trial, high) if trial < best else (low, trial)
    return float(best)


def best_in_unit_cube(loss: Callable[[FloatArray], float], size: int) -> FloatArray:
    """The minimum over a few parameters in [0, 1]."""
    from scipy.optimize import minimize

    starts = sorted(map(np.array, itertools.product([0.2, 0.5, 0.8], repeat=size)), key=loss)
    results = [
        minimize(
            loss,
            start,
            method="Powell",
            bounds=[(0, 1)] * size,
            options={"xtol": 1e-6, "ftol": 1e-10},
        )
        for start in starts[:2]
    ]
    best = min(results, key=lambda it: it.fun)
    if not best.success:
        warn_inaccurate("the fit did not converge")
    return np.asarray(best.x)
