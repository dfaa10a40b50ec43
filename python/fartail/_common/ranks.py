"""From a table of raw data to its empirical copula."""

from typing import Any

import numpy as np

from fartail._common.arguments import FloatArray
from fartail._common.data_table import as_table, require_finite


def uniform_ranks(data: Any, columns: int | None = None) -> FloatArray:
    """`rank / (n + 1)`, with one column of `data` a row. Ties share their mean rank."""
    table = as_table("data", data)
    count, found = table.values.shape
    if count < 3 or found < 2 or found != (columns or found):
        raise ValueError(
            f"data must have {columns or 'at least 2'} columns and at least 3 rows, got shape "
            f"{table.values.shape}"
        )
    require_finite(table, data)
    ranks = np.empty((found, count))
    for index, column in enumerate(table.values.T):
        _, places, ties = np.unique(column, return_inverse=True, return_counts=True)
        if len(ties) == 1:
            raise ValueError(f"{table.column(index)} is constant, so it has no ranks")
        ranks[index] = (np.cumsum(ties) - (ties - 1) / 2)[places]
    return np.asarray(ranks / (count + 1))
