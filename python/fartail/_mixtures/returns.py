"""Checks a table of returns, and says which column is at fault."""

from typing import Any, NamedTuple

import numpy as np

from fartail._arguments import FloatArray, real_array
from fartail._labels import is_labelled


class Returns(NamedTuple):
    name: str
    values: FloatArray  # rows by columns
    labels: Any  # of the columns, or None

    def column(self, index: int) -> str:
        return f"column {(index if self.labels is None else self.labels[index])!r} of {self.name}"

    def commonest_values(self) -> list[tuple[float, float]]:
        """For each column, the share of the rows that hold its commonest value, and that value."""
        found = [np.unique(column, return_counts=True) for column in self.values.T]
        return [
            (counts.max() / len(self.values), values[counts.argmax()]) for values, counts in found
        ]


def checked_returns(name: str, data: Any, may_be_prices: bool = False) -> Returns:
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


def require_finite(returns: Returns, data: Any) -> None:
    values = returns.values
    for row, index in np.argwhere(~np.isfinite(values))[:1]:
        where = data.index[row] if is_labelled(data) else row
        hint = "; the first row of a diff() is nan, and dropna() removes it" if row == 0 else ""
        raise ValueError(
            f"{returns.column(int(index))} is {values[row, index]} at row {where}{hint}"
        )


def as_table(name: str, data: Any) -> Returns:
    labels = None
    if is_labelled(data):
        frame = data if data.ndim == 2 else data.to_frame()
        labels = frame.columns if data.ndim == 2 or data.name is not None else None
        columns = []
        for label, column in frame.items():
            column = column.infer_objects()
            if column.dtype.kind not in "fiu":
                raise ValueError(
                    f"column {label!r} of {name} holds text or other non-numeric values "
                    f"(dtype {column.dtype}); drop it, or make it the index"
                )
            columns.append(column.to_numpy(dtype=float, na_value=np.nan))
        data = np.reshape(columns, frame.shape[::-1]).T
    values = real_array(name, data, ndim=[1, 2])
    return Returns(name, values[:, None] if values.ndim == 1 else values, labels)


def _require_no_prices(returns: Returns) -> None:
    values = returns.values
    # Between independent returns the mean squared step is twice the variance; prices barely move.
    steps = np.mean(np.diff(values, axis=0) ** 2, axis=0) / values.var(axis=0)
    threshold = min(0.5, 2 - 6 / np.sqrt(len(values)))
    for index in np.flatnonzero((values.min(axis=0) > 0) & (steps < threshold))[:1]:
        raise ValueError(
            f"{returns.column(int(index))} looks like prices: it is positive and each row is close "
            "to the last. Pass log returns, such as np.log(prices).diff().dropna()"
        )


def _require_full_rank(returns: Returns) -> None:
    centred = returns.values - returns.values.mean(axis=0)
    centred /= np.linalg.norm(centred, axis=0)
    for index in np.flatnonzero(np.abs(np.diag(np.linalg.qr(centred, mode="r"))) < 1e-6)[:1]:
        overlap = np.abs(centred[:, index] @ centred[:, :index])
        cause = "is a combination of the columns before it"
        if overlap.max() > 1 - 1e-10:
            cause = f"duplicates {returns.column(int(overlap.argmax()))}, up to scale"
        raise ValueError(f"{returns.column(int(index))} {cause}, so there is no joint density")
