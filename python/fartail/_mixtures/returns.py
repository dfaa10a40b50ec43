"""Checks that a table of returns can be fitted, and says which column is at fault."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fartail._common.data_table import DataTable, as_table, require_finite

# A fit needs this many more entries in each column than there are columns.
_SPARE_ROWS = 4
_GAPS_HINT = "; pass missing='marginalize' to fit the entries that there are"
# A column is constant if it varies by less than the first share of its size. Differences of log
# prices also carry those logs' rounding, the second number, if that is below the third share.
_ROUNDING, _LOG_ROUNDING, _LOG_ROUNDING_SHARE = 1e-13, 1e-14, 1e-6


def checked_returns(
    name: str, data: Any, missing: str | None = None, factors: int | None = None
) -> DataTable:
    """`missing` and `factors` are the arguments of those names, where the caller has them."""
    returns = as_table(name, data)
    rows, columns = returns.values.shape
    count, things = (columns, "columns") if factors is None else (factors, "factors")
    least = count + _SPARE_ROWS
    if columns == 0 or rows < least:
        hint = "; or pass factors" if missing and factors is None and rows > _SPARE_ROWS else ""
        raise ValueError(
            f"{name} has {rows} rows for {count} {things}, but a fit needs at least {_SPARE_ROWS} "
            f"more rows than {things}, with one asset a column{hint}"
        )
    require_finite(returns, _GAPS_HINT if missing else "", missing == "marginalize")
    seen = ~np.isnan(returns.values)
    entries = seen.sum(axis=0)
    for index in np.flatnonzero(entries < least)[:1]:
        raise ValueError(
            f"{returns.column(index)} has {entries[index]} entries, but with {count} {things} a "
            f"fit needs {least}"
        )
    is_risky = ~are_constant(returns)
    if not is_risky.any():
        raise ValueError(f"{returns.column(0)} is constant, so it has no density")
    size = np.nanmax(np.abs(returns.values), axis=0)
    for index in np.flatnonzero(is_risky & ((size > 1e50) | (size < 1e-50)))[:1]:
        raise ValueError(f"{returns.column(index)} is of size {size[index]:g}; rescale it")
    if factors is None and not seen.all():
        overlaps = seen.T.astype(float) @ seen
        for i, j in np.argwhere((overlaps == 0) & np.outer(is_risky, is_risky))[:1]:
            raise ValueError(
                f"{returns.column(i)} and {returns.column(j)} have no row in common, so nothing "
                "tells their correlation"
            )
    return returns


def are_constant(returns: DataTable) -> NDArray[np.bool_]:
    """By column: whether it is cash."""
    low, high = np.nanmin(returns.values, axis=0), np.nanmax(returns.values, axis=0)
    size = np.maximum(-low, high)
    rounding = np.maximum(_ROUNDING * size, np.minimum(_LOG_ROUNDING, _LOG_ROUNDING_SHARE * size))
    return np.asarray(high / 2 - low / 2 <= rounding / 2)


def require_full_rank(returns: DataTable) -> None:
    """On the rows that have every entry, if there are enough of them to tell."""
    values = returns.values[~np.isnan(returns.values).any(axis=1)]
    if len(values) < values.shape[1] + _SPARE_ROWS:
        return
    centred = values - values.mean(axis=0)
    lengths = np.linalg.norm(centred, axis=0)
    if not lengths.all():
        return
    centred /= lengths
    for index in np.flatnonzero(np.abs(np.diag(np.linalg.qr(centred, mode="r"))) < 1e-6)[:1]:
        overlap = np.abs(centred[:, index] @ centred[:, :index])
        cause = "is a combination of the columns before it"
        if overlap.max() > 1 - 1e-10:
            cause = f"duplicates {returns.column(int(overlap.argmax()))}, up to scale"
        raise ValueError(f"{returns.column(index)} {cause}, so there is no joint density")
