"""Who carries a portfolio's risk."""

from typing import TYPE_CHECKING, Any

import numpy as np

from fartail._common.arguments import real_number
from fartail._portfolio.portfolio import Portfolio
from fartail.plot._canvas import asset_names, axes_for

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Of more assets than this, the smallest are pooled.
_MOST_BARS = 24
_MEASURES = {"es": "expected shortfall", "var": "value at risk"}


def contributions(
    portfolio: Portfolio,
    level: float,
    ax: "Axes | None" = None,
    *,
    measure: str = "es",
    **keywords: Any,
) -> "Axes":
    """Each asset's contribution to the risk measure, the largest on top, with its 95% interval.

    A hedge points to the left, and a result that has not converged is hatched. Of many assets the
    smallest share a bar. Other keywords go to `Portfolio.contributions`.

    Examples
    --------
    >>> Y = ft.NormalMixture(ft.mixing.Gamma(4.0, 4.0), [[0.04, 0.03], [0.03, 0.04]])
    >>> len(ft.plot.contributions(ft.Portfolio(Y, [100, -30]), 0.99, seed=1).patches)
    2
    """
    if not isinstance(portfolio, Portfolio):
        raise TypeError(f"portfolio must be a Portfolio, got {portfolio!r}")
    level = real_number("level", level)
    found = portfolio.contributions(level, measure, **keywords)
    values, converged = np.asarray(found.value), np.asarray(found.converged)
    widths = np.asarray(found.ci()[1]) - values
    names = asset_names(portfolio._labels, len(values))
    order = np.argsort(-np.abs(values), kind="stable")
    shown, pooled = np.split(order, [_MOST_BARS - 1 if len(order) > _MOST_BARS else len(order)])
    bars = [(names[i], [i]) for i in shown[np.argsort(-values[shown], kind="stable")]]
    if len(pooled):
        bars.append((f"{len(pooled)} others", pooled.tolist()))
    title = f"contribution to the {100 * level:.10g}% {_MEASURES[measure]} of {values.sum():.4g}"
    ax = axes_for(ax, title, "")
    for place, (_, members) in enumerate(bars):
        total = values[members].sum()
        ax.barh(
            place,
            total,
            xerr=widths[members].sum(),
            color="0.6" if len(members) > 1 else "C0" if total >= 0 else "C2",
            hatch=None if converged[members].all() else "//",
        )
    ax.set_yticks(range(len(bars)), [name for name, _ in bars], fontsize="small")
    ax.set_ylim(len(bars) - 0.4, -0.6)
    return ax
