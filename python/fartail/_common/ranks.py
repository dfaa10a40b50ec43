"""From a table of raw data to its empirical copula."""

from functools import cached_property
from typing import Any

import numpy as np

from fartail._common.arguments import FloatArray
from fartail._common.data_table import as_table, require_finite

# Mean ranks serve until ties take this share of a column's variance in normal scores, which is
# about what they then take off a correlation. That is a fifth of the rows at the median.
_HARMLESS_TIES = 0.005


class Ranks:
    """Each value stands for the ranks above `below`, up to `through`. A column of data is a row."""

    def __init__(self, data: Any, columns: int | None = None) -> None:
        self.table = as_table("data", data)
        self.count, self.dim = self.table.values.shape
        if self.count < 3 or self.dim < 2 or self.dim != (columns or self.dim):
            raise ValueError(
                f"data must have {columns or 'at least 2'} columns and at least 3 rows, got shape "
                f"{self.table.values.shape}"
            )
        require_finite(self.table)
        self.below, self.through = np.empty((2, self.dim, self.count))
        self._ties = []
        for index, column in enumerate(self.table.values.T):
            _, places, ties = np.unique(column, return_inverse=True, return_counts=True)
            if len(ties) == 1:
                raise ValueError(f"{self.table.column(index)} is constant, so it has no ranks")
            self.through[index] = np.cumsum(ties)[places]
            self.below[index] = self.through[index] - ties[places]
            self._ties.append(ties)
        #: `rank / (n + 1)`, where ties share their mean rank.
        self.levels: FloatArray = (self.below + self.through + 1) / (2 * (self.count + 1))

    @cached_property
    def tied_column(self) -> int | None:
        """The column whose ties matter most, if any do."""
        losses = list(map(self._variance_lost, self._ties))
        return int(np.argmax(losses)) if max(losses) > _HARMLESS_TIES else None

    def _variance_lost(self, ties: Any) -> float:
        if len(ties) == self.count:
            return 0.0
        from scipy.special import ndtri

        scores = ndtri(np.arange(1, self.count + 1) / (self.count + 1))
        sums = np.add.reduceat(scores, np.cumsum(ties) - ties)
        return float(1 - (sums**2 / ties).sum() / (scores @ scores))
