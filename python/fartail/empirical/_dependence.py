"""Tail dependence at a finite level, from ranks."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fartail._common.arguments import FloatArray, real_array
from fartail._common.errors import warn_inaccurate
from fartail._common.labels import aligned, is_labelled
from fartail._common.pointwise import pointwise
from fartail._common.ranks import uniform_ranks
from fartail.copulas._base import is_upper


def tail_dependence(data: ArrayLike, q: ArrayLike, tail: str = "lower") -> Any:
    """The share of rows whose every `rank / (n + 1)` is within q of that tail's end, over q.

    `data` has one variable a column. `q` may be an array.

    Examples
    --------
    >>> data = ft.copulas.Clayton(1.0).rvs(200_000, seed=1)
    >>> round(ft.empirical.tail_dependence(data, 0.01), 1)
    0.5
    """
    largest = np.sort(_ranks(data, tail).max(axis=0))
    return pointwise("q", q, lambda flat: _shares(largest, _checked(flat, largest)) / flat)


def weak_tail(data: ArrayLike, lambdas: ArrayLike, q: ArrayLike, tail: str = "lower") -> Any:
    """`max(lambdas) log(q) / log C(q**lambdas)` for the empirical copula C. `q` may be an array.

    It nears the weak tail dependence function only like `1 / log(q)`, so compare it with the same
    expression in a model's `logcdf`. With no row in the corner it is 0, with an AccuracyWarning.

    Examples
    --------
    >>> data = ft.copulas.Independence().rvs(200_000, seed=1)
    >>> round(ft.empirical.weak_tail(data, [1, 1], 0.05), 1)
    0.5
    """
    ranks = _ranks(data, tail)
    labels = getattr(data, "columns", None) if is_labelled(data) else None
    powers = real_array("lambdas", aligned("lambdas", lambdas, labels), ndim=[1])
    if len(powers) != len(ranks) or not (
        np.all((powers >= 0) & (powers < np.inf)) and powers.any()
    ):
        raise ValueError(
            f"lambdas must be {len(ranks)} finite, non-negative numbers, not all 0, got {lambdas!r}"
        )

    def at(levels: FloatArray) -> FloatArray:
        kept = powers > 0
        largest = np.sort((np.log(ranks[kept]) / powers[kept, None]).max(axis=0))
        shares = _shares(largest, np.log(_checked(levels, largest)) * (1 - 1e-15))
        if np.any((shares == 0) | (shares == 1)):
            warn_inaccurate(
                "no row of data, or every row, lies in the corner that q and lambdas mark"
            )
        return np.asarray(powers.max() * np.abs(np.log(levels) / np.log(shares)))

    return pointwise("q", q, at)


def _ranks(data: ArrayLike, tail: str) -> FloatArray:
    upper, ranks = is_upper(tail), uniform_ranks(data)
    count = ranks.shape[1] + 1
    return np.round(2 * count * (1 - ranks)) / (2 * count) if upper else ranks


def _checked(levels: FloatArray, rows: FloatArray) -> FloatArray:
    if not np.all((levels > 0) & (levels < 1)):
        raise ValueError(f"q must lie in (0, 1), got {levels[(levels <= 0) | (levels >= 1)][0]}")
    if np.any(levels * (len(rows) + 1) < 1):
        warn_inaccurate(f"q = {levels.min():g} is below the least rank of {len(rows)} rows")
    return levels


def _shares(largest: FloatArray, levels: FloatArray) -> FloatArray:
    return np.searchsorted(largest, levels, side="right") / len(largest)
