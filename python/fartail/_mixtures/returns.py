"""Checks a table of returns, and says which column is at fault."""

from typing import Any

import numpy as np

from fartail._common.data_table import DataTable, as_table, require_finite


def checked_returns(name: str, data: Any, may_be_prices: bool = False) -> DataTable:
    returns = as_table(name, data)
    values = returns.values
    rows, columns = values.shape
    if columns == 0 or rows < columns + 4:
        raise ValueError(
            f"{name} has {rows} rows for {columns} columns, but a fit needs at least 4 more rows "
            "than columns, with one asset a column"
        )
    require_finite(returns, data)
    size = np.abs(values).max(axis=0)
    for index in np.flatnonzero(np.ptp(values, axis=0) <= 1e-13 * size)[:1]:
        raise ValueError(f"{returns.column(int(index))} is constant, so it has no density")
    for index in np.flatnonzero((size > 1e50) | (size < 1e-50))[:1]:
        raise ValueError(f"{returns.column(int(index))} is of size {size[index]:g}; rescale it")
    if not may_be_prices:
        _require_no_prices(returns)
    _require_full_rank(returns)
    return returns


def _require_no_prices(returns: DataTable) -> None:
    values = returns.values
    # Between independent returns the mean squared step is twice the variance; prices barely move.
    steps = np.mean(np.diff(values, axis=0) ** 2, axis=0) / values.var(axis=0)
    threshold = min(0.5, 2 - 6 / np.sqrt(len(values)))
    for index in np.flatnonzero((values.min(axis=0) > 0) & (steps < threshold))[:1]:
        raise ValueError(
            f"{returns.column(int(index))} looks like prices: it is positive and each row is close "
            "to the last. Pass log returns, such as np.log(prices).diff().dropna()"
        )


def _require_full_rank(returns: DataTable) -> None:
    centred = returns.values - returns.values.mean(axis=0)
    centred /= np.linalg.norm(centred, axis=0)
    for index in np.flatnonzero(np.abs(np.diag(np.linalg.qr(centred, mode="r"))) < 1e-6)[:1]:
        overlap = np.abs(centred[:, index] @ centred[:, :index])
        cause = "is a combination of the columns before it"
        if overlap.max() > 1 - 1e-10:
            cause = f"duplicates {returns.column(int(overlap.argmax()))}, up to scale"
        raise ValueError(f"{returns.column(int(index))} {cause}, so there is no joint density")
