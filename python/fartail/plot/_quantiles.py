"""A law held against data."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fartail._common.arguments import FloatArray
from fartail._common.data_table import DataTable, as_table, require_finite
from fartail._common.labels import aligned
from fartail._multivariate.normal_mixture import NormalMixture
from fartail.plot._canvas import BAND, axes_for, line_style, name_lines

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Ranks in each tail: all of the first few dozen, and then ever fewer.
_RANKS = 200
# Several columns share axes in units of each law's distance between these quantiles.
_ONE_DEVIATION = 0.158655


def qq(law: Any, data: ArrayLike, ax: "Axes | None" = None) -> "Axes":
    """The data's quantiles against the law's, out to the last value in both tails.

    `law` has `ppf` and `isf`, or is a `NormalMixture` with a column of data for each coordinate.
    Points beyond the diagonal at either end mean that the law's tail is too light. For one series
    a band holds each point with a chance of 95%. Missing entries are left out.

    Examples
    --------
    >>> law = ft.GeneralizedHyperbolic(-0.5, 2.0, 0.0, 1.0)
    >>> ft.plot.qq(law, law.rvs(1000, seed=1)).get_xlabel()
    "the law's quantile"
    """
    table = as_table("data", data)
    require_finite(table, may_be_missing=True)
    series = _series(law, table)
    is_one = len(series) == 1
    unit = "" if is_one else ", standardised"
    ax = axes_for(ax, f"the law's quantile{unit}", f"the data's quantile{unit}")
    for index, (name, margin, column) in enumerate(series):
        values = np.sort(column[~np.isnan(column)])
        if (count := len(values)) < 2:
            raise ValueError(f"data must have at least 2 values for each law, got {count}")
        ranks = np.unique(np.geomspace(1, count // 2, _RANKS).round()).astype(int)
        theory = _in_both_tails(margin, ranks / (count + 1))
        seen = np.r_[values[ranks - 1], values[-ranks[::-1]]]
        if is_one:
            from scipy.special import betaincinv

            inner, outer = (betaincinv(ranks, count + 1 - ranks, it) for it in (0.975, 0.025))
            edges = _in_both_tails(margin, inner), _in_both_tails(margin, outer)
            is_left = np.arange(len(theory)) < len(ranks)
            band = np.where(is_left, edges[::-1], edges)
            ax.fill_between(theory, *band, color="C0", label="95% band", **BAND)
        else:
            low, high = _in_both_tails(margin, np.array([_ONE_DEVIATION]))
            theory, seen = ((2 * it - low - high) / (high - low) for it in (theory, seen))
        marker = "o" if index // 10 % 2 == 0 else "x"
        ax.plot(theory, seen, marker, markersize=3, color=line_style(index)["color"], label=name)
    ends = ax.dataLim.intervalx.copy()
    ax.plot(ends, ends, color="0.3", linewidth=0.8)
    name_lines(ax, 2 if is_one else len(series))
    return ax


def _in_both_tails(law: Any, chances: Any) -> FloatArray:
    """In increasing order, for increasing chances below a half."""
    return np.concatenate([law.ppf(chances), law.isf(chances[::-1])])


def _series(law: Any, table: DataTable) -> list[tuple[str, Any, FloatArray]]:
    """The name, law and values of each column that is not cash."""
    columns = table.values.shape[1]
    if not isinstance(law, NormalMixture):
        if not all(callable(getattr(law, it, None)) for it in ("ppf", "isf")):
            raise TypeError(f"law must have ppf and isf, or be a NormalMixture, got {law!r}")
        if columns != 1:
            raise ValueError(f"data must be one series for this law, got {columns} columns")
        return [("data", law, table.values[:, 0])]
    coordinates, order = law._coordinates, list(range(columns))
    if columns != coordinates.size:
        raise ValueError(f"data has {columns} columns for a law of {coordinates.size} coordinates")
    labels = table.labels if coordinates.labels is None else coordinates.labels
    if table.labels is not None and columns > 1:
        order = aligned("data", dict(zip(table.labels, order, strict=True)), labels)
    return [
        (f"column {i}" if labels is None else str(labels[i]), law._margin(i), table.values[:, at])
        for i, at in enumerate(order)
        if coordinates.variances[i] > 0
    ]
