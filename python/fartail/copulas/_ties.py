"""The likelihood of data with ties (Li, Li, Qin and Yan 2020).

A tied value is known only to lie in its interval of ranks. Above two dimensions the likelihood is
the product over all pairs of columns.
"""

import itertools

import numpy as np

from fartail._common.arguments import FloatArray
from fartail._common.errors import warn_inaccurate
from fartail._common.ranks import Ranks
from fartail.copulas._base import Copula

# A narrower interval counts as its middle, since its mass would be lost in the rounding of a cdf.
_LEAST_WIDTH = 1e-3
# Beside an interval, a point is widened by this share of its distance from the nearer end.
_POINT_SHARE = 0.02
# Below this a difference of cdfs is mostly their error, and the density serves.
_LEAST_MASS = 1e-12
# Evaluations of a cdf's four corners in one search: about ten seconds.
_MOST_CELLS = 400_000


class PairLikelihood:
    """Of two columns. Rows that are alike are counted once."""

    def __init__(self, ranks: Ranks, pair: tuple[int, int]) -> None:
        below, through = ranks.below[list(pair)], ranks.through[list(pair)]
        keys = below[0] * ranks.count + below[1]
        _, rows, counts = np.unique(keys, return_index=True, return_counts=True)
        low, high = below[:, rows] / ranks.count, through[:, rows] / ranks.count
        self._middles, self._shares = ranks.levels[list(pair)][:, rows], counts / ranks.count
        is_point = high - low < max(_LEAST_WIDTH, 1.5 / ranks.count)
        reach = _POINT_SHARE * np.minimum(self._middles, 1 - self._middles) / 2
        self._is_cell = ~is_point.all(axis=0)
        low = np.where(is_point, self._middles - reach, low)[:, self._is_cell]
        high = np.where(is_point, self._middles + reach, high)[:, self._is_cell]
        self._corners = np.array([(u[0], v[1]) for u in (low, high) for v in (low, high)])
        self._areas = np.prod(high - low, axis=0)
        self.cells = len(self._areas)

    def loss(self, copula: Copula) -> float:
        """Less the mean log of the copula's mean density on each row's cell."""
        logs: FloatArray = copula.logpdf(self._middles.T)
        masses = np.array([1, -1, -1, 1]) @ copula.cdf(self._corners.transpose(0, 2, 1))
        at_most = np.minimum(logs[self._is_cell], np.log(_LEAST_MASS / self._areas))
        found = np.log(np.maximum(masses, _LEAST_MASS) / self._areas)
        logs[self._is_cell] = np.where(masses > _LEAST_MASS, found, at_most)
        return -float(self._shares @ logs)


def pair_likelihoods(ranks: Ranks, searches: int = 1) -> dict[tuple[int, int], PairLikelihood]:
    """Empty if mean ranks will do; or, with a warning, if so many searches would take too long."""
    if ranks.tied_column is None:
        return {}
    found, cells = {}, 0
    for pair in itertools.combinations(range(ranks.dim), 2):
        found[pair] = PairLikelihood(ranks, pair)
        # Each call costs as much as some hundreds of cells.
        cells += searches * (found[pair].cells + ranks.count // 8 + 200)
        if cells > _MOST_CELLS and ranks.dim > 2:
            warn_inaccurate(
                f"{ranks.table.column(ranks.tied_column)} has many ties, whose mean ranks bias "
                "the fit. The table is too large for the likelihood of their intervals; fit "
                "fewer columns"
            )
            return {}
    return found
