"""Tail dependence at a finite level, from ranks."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fartail._common.arguments import FloatArray, real_array
from fartail._common.errors import warn_inaccurate
from fartail._common.labels import aligned
from fartail._common.pointwise import pointwise
from fartail._common.ranks import Ranks
from fartail.copulas._base import is_upper

# A rank that lies on q up to rounding is within it.
_ROUNDING = 1e-15


def tail_dependence(data: ArrayLike, q: ArrayLike, tail: str = "lower") -> Any:
    """The share of rows whose every `rank / (n + 1)` is within q of that tail's end, over q.

    `data` has one variable a column. `q` may be an array. Ties are broken at random, in each
    column apart, and the result is the mean over that.

    Examples
    --------
    >>> data = ft.copulas.Clayton(1.0).rvs(200_000, seed=1)
    >>> round(ft.empirical.tail_dependence(data, 0.01), 1)
    0.5
    """
    upper, ranks = is_upper(tail), Ranks(data)
    powers = np.ones(ranks.dim)
    return pointwise("q", q, lambda flat: _corner_shares(ranks, upper, powers, flat) / flat)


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
    upper, ranks = is_upper(tail), Ranks(data)
    powers = real_array("lambdas", aligned("lambdas", lambdas, ranks.table.labels), ndim=[1])
    if len(powers) != ranks.dim or not (np.all((powers >= 0) & (powers < np.inf)) and powers.any()):
        raise ValueError(
            f"lambdas must be {ranks.dim} finite, non-negative numbers, not all 0, got {lambdas!r}"
        )

    def at(levels: FloatArray) -> FloatArray:
        shares = _corner_shares(ranks, upper, powers, levels)
        if np.any((shares == 0) | (levels ** powers.max() * (ranks.count + 1) >= ranks.count)):
            warn_inaccurate(
                "no row of data, or every row, lies in the corner that q and lambdas mark"
            )
        return np.asarray(powers.max() * np.abs(np.log(levels) / np.log(shares)))

    return pointwise("q", q, at)


def _corner_shares(ranks: Ranks, upper: bool, powers: FloatArray, levels: FloatArray) -> FloatArray:
    """The empirical copula at `levels**powers`."""
    if not np.all((levels > 0) & (levels < 1)):
        raise ValueError(f"q must lie in (0, 1), got {levels[(levels <= 0) | (levels >= 1)][0]}")
    n, kept = ranks.count, powers > 0
    if np.any(levels * (n + 1) < 1):
        warn_inaccurate(f"q = {levels.min():g} is below the least rank of {n} rows")
    below, through = (n - ranks.through, n - ranks.below) if upper else (ranks.below, ranks.through)
    below, through, powers = below[kept], through[kept], powers[kept, None]
    # The log of the q from which a row may lie in the corner, and of that from which it must.
    may, must = ((np.log(it / (n + 1)) / powers).max(axis=0) for it in (below + 1, through))
    logs = np.log(levels) * (1 - _ROUNDING)
    counts = np.searchsorted(np.sort(must), logs, side="right").astype(float)
    tied = np.flatnonzero(may < must)
    for k, log in enumerate(logs if tied.size else []):
        rows = tied[(may[tied] <= log) & (log < must[tied])]
        inside = np.minimum(np.floor(np.exp(log * powers) * (n + 1)), through[:, rows])
        counts[k] += np.prod((inside - below[:, rows]) / (through - below)[:, rows], axis=0).sum()
    # Ranks are counted in n + 1 and rows in n, which may pass Fréchet's bound by a row.
    return np.asarray(np.minimum(counts / n, levels ** powers.max()))
