"""Tail probabilities and stress tests."""

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fartail._common.arguments import FloatArray, choice
from fartail._engine.estimate import Estimate
from fartail._joint.joint import Joint
from fartail._portfolio.portfolio import Portfolio
from fartail.plot._canvas import (
    BAND,
    asset_names,
    axes_for,
    increasing,
    log_scale_for,
    name_at_starts,
    name_lines,
    spread_out,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Farther off, a formula says nothing about the estimate.
_NEAR_FACTOR = 3
# More lines than the first are named at their ends, and of more than the second only the outermost.
_MOST_IN_LEGEND, _MOST_AT_ENDS = 6, 24
_EVENTS = {"sf": "P(all > x)", "cdf": "P(all ≤ x)", "sum_cdf": "P(sum ≤ x)"}


def tail(
    portfolio_or_joint: Portfolio | Joint,
    xs: ArrayLike,
    ax: "Axes | None" = None,
    *,
    event: str | int = "sf",
    formula: bool | None = None,
    **keywords: Any,
) -> "Axes":
    """A tail probability with its 95% band.

    A Portfolio shows its `cdf`. For a Joint, `event` is "sf", "cdf", "sum_cdf", or the k of
    `at_least`, and each x serves every coordinate. The limit formula is drawn where it lies within
    a factor of 3 of the estimate; with `formula=True` wherever it applies, and with False nowhere.
    Other keywords go to the estimate.

    Examples
    --------
    >>> X = ft.Portfolio(ft.NormalMixture(ft.mixing.Gamma(1.0, 1.0), np.eye(2)))
    >>> ft.plot.tail(X, np.geomspace(1e-4, 1, 9), seed=1).get_yscale()
    'log'
    """
    x = increasing("xs", xs)
    estimator, label = _estimator(portfolio_or_joint, event)
    found = estimator(x, **keywords)
    if formula not in (None, True, False):
        raise TypeError(f"formula must be True, False or None, got {formula!r}")
    method, limit = ("", np.empty(0)) if formula is False else _formula(estimator, x)
    if formula is None:
        with np.errstate(invalid="ignore"):
            limit[~(np.abs(limit - found.log_value) < math.log(_NEAR_FACTOR))] = math.nan
    ax = axes_for(ax, "x", label)
    height = log_scale_for(ax, [found.log_value, limit])
    spread_out(ax, x)
    (line,) = ax.plot(x, height(found.log_value), "o-", markersize=3, label="estimate, 95% band")
    width = 1.96 * np.where(found.rel_error < 10, found.rel_error, np.nan)
    edges = height(found.log_value - width), height(found.log_value + width)
    ax.fill_between(x, *edges, color=line.get_color(), **BAND)
    if not found.converged.all():
        doubtful = ~found.converged
        ax.plot(x[doubtful], height(found.log_value[doubtful]), "rx", label="not converged")
    if np.isfinite(limit).any():
        ax.plot(x, height(limit), ".--", label=f"{method} formula")
    ax.legend()
    return ax


def _estimator(subject: Any, event: str | int) -> tuple[Callable[..., Estimate], str]:
    if isinstance(subject, Portfolio):
        return subject.cdf, "P(X ≤ x)"
    if not isinstance(subject, Joint):
        raise TypeError(f"portfolio_or_joint must be a Portfolio or a Joint, got {subject!r}")
    if event == "sum_cdf":
        return subject.sum_cdf, _EVENTS["sum_cdf"]
    if isinstance(event, str):
        label, call = _EVENTS[choice("event", event, _EVENTS)], getattr(subject, event)
    else:
        label, call = f"P(at least {event} > x)", partial(subject.at_least, event)
    return lambda x, **keywords: call(np.outer(x, np.ones(subject.copula.dim)), **keywords), label


def _formula(estimator: Callable[..., Estimate], x: FloatArray) -> tuple[str, FloatArray]:
    """The sharpest limit formula that holds at some x, and its logs."""
    logs = np.full(len(x), math.nan)
    for method in ("asymptotic", "log-asymptotic"):
        for i in range(len(x)):
            try:
                logs[i] = estimator(x[i : i + 1], method=method).log_value[0]
            except ValueError:  # the hypothesis fails, so the curve has a gap
                continue
        if np.isfinite(logs).any():
            return method, logs
    return "", logs


def stress(
    portfolio: Portfolio, xs: ArrayLike, ax: "Axes | None" = None, **keywords: Any
) -> "Axes":
    """Each asset's mean return given the portfolio's value, with 95% bands.

    The keywords, such as `given`, go to `Portfolio.stress`.

    Examples
    --------
    >>> X = ft.Portfolio(ft.NormalMixture(ft.mixing.Gamma(4.0, 4.0), np.diag([0.04, 0.09])))
    >>> len(ft.plot.stress(X, np.linspace(1, 2, 6), seed=1).lines)
    2
    """
    if not isinstance(portfolio, Portfolio):
        raise TypeError(f"portfolio must be a Portfolio, got {portfolio!r}")
    x = increasing("xs", xs)
    found = portfolio.stress(x, **keywords)
    relation = "≤" if keywords.get("given") == "below" else "="
    ax = axes_for(ax, "the portfolio's value x", f"mean return given X {relation} x (%)")
    spread_out(ax, x)
    mean, low, high = (100 * (np.asarray(it).T - 1) for it in (found.value, *found.ci()))
    names = asset_names(portfolio._labels, len(mean))
    order = np.argsort(mean[:, 0])
    named = order[np.isfinite(mean[order, 0])].tolist()
    if len(named) > _MOST_AT_ENDS:
        del named[_MOST_AT_ENDS // 3 : -(_MOST_AT_ENDS // 3)]
    is_few = len(names) <= _MOST_IN_LEGEND
    for i, name in enumerate(names):
        # Neighbours differ in colour.
        color = f"C{i if is_few else named.index(i) % 10}" if is_few or i in named else "0.8"
        ax.plot(
            x,
            mean[i],
            label=name,
            color=color,
            linewidth=1.5 if is_few else 1,
            zorder=2 + (i in named),
        )
        ax.fill_between(x, low[i], high[i], color=color, **BAND)
    if is_few:
        name_lines(ax, len(names))
    else:
        name_at_starts(ax, [ax.lines[i - len(names)] for i in named])
    return ax
