"""What the references share."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special, stats

#: A value, and its error.
Found = tuple[Any, Any]
Reference = tuple[str, Callable[[], Found]]

SCRAMBLINGS = 8


def chain(size: int, rho: float = 0.6) -> np.ndarray:
    return 0.3 + 0.7 * rho ** np.abs(np.subtract.outer(np.arange(size), np.arange(size)))


def refined(rule: Callable[[float], Any]) -> Found:
    """A rule's value on the finer of two grids, and the gap between them."""
    coarse, fine = np.asarray(rule(1.0)), np.asarray(rule(0.6))
    return fine, np.abs(fine - coarse)


def on_sobol_points(mean: Callable[[np.ndarray], Any], dimensions: int, power: int) -> Found:
    """The average of `mean` over scrambled point sets, and its standard error."""
    means = [
        mean(stats.qmc.Sobol(dimensions, bits=52, seed=seed).random_base2(power))
        for seed in range(SCRAMBLINGS)
    ]
    return np.mean(means, axis=0), stats.sem(means, axis=0)


def entry(find: Callable[[], Found], index: Any) -> Callable[[], Found]:
    return lambda: (find()[0][index], find()[1][index])


def log_grid(density: Callable[[np.ndarray], np.ndarray], *grid: float) -> Found:
    """Nodes and weights of the trapezoid rule in the log: from, to, and the step."""
    nodes = np.exp(np.arange(*grid))
    return nodes, grid[2] * nodes * density(nodes)


class Lines:
    """Sums of `exp(intercepts + slopes G)` over the last axis, for one standard normal G."""

    def __init__(self, intercepts: np.ndarray, slopes: np.ndarray) -> None:
        assert np.all(slopes > 0)
        self.intercepts, self.slopes = intercepts, slopes

    def terms(self, place: np.ndarray) -> np.ndarray:
        return np.exp(self.intercepts + self.slopes * place[..., None])

    def root(self, level: float) -> np.ndarray:
        """The log of the sum is convex, so Newton's method converges from above."""
        place = ((np.log(level) - self.intercepts) / self.slopes).min(axis=-1)
        for _ in range(6):
            terms = self.terms(place)
            total = terms.sum(axis=-1)
            place = place - np.log(total / level) * total / (terms * self.slopes).sum(axis=-1)
        return place

    def density(self, root: np.ndarray) -> np.ndarray:
        """Of the sum, at the level whose root this is."""
        return stats.norm.pdf(root) / (self.terms(root) * self.slopes).sum(axis=-1)

    def means_below(self, root: np.ndarray) -> np.ndarray:
        """Of each term, times the indicator that G is below the root."""
        means = np.exp(self.intercepts + self.slopes**2 / 2)
        return means * special.ndtr(root[..., None] - self.slopes)

    def put(self, strike: float, root: np.ndarray) -> np.ndarray:
        return strike * special.ndtr(root) - self.means_below(root).sum(axis=-1)


def along_the_sum(cov: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The loadings on the normal of the coordinates' sum, and a row for each other normal."""
    slopes = cov.sum(axis=0) / np.sqrt(cov.sum())
    values, vectors = np.linalg.eigh(cov - np.outer(slopes, slopes))
    return slopes, (vectors[:, 1:] * np.sqrt(values[1:])).T[::-1]
