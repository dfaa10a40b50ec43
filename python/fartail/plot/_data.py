"""Samples: their tail index, and their dependence."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from fartail import empirical
from fartail._common.arguments import Seed, real_array, whole_number
from fartail._numerics.log_prob import LogProb
from fartail._numerics.logs import LOG_ROOT_TWO_PI, quietly
from fartail.copulas._base import Copula, require_copula
from fartail.plot._canvas import BAND, axes_for, increasing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_EXTENT = 4.0


def hill(data: ArrayLike, ax: "Axes | None" = None, *, ks: ArrayLike | None = None) -> "Axes":
    """Hill's estimate against k, with its 95% band. Read the index off a level stretch.

    By default k runs over the larger half of the positive values.

    Examples
    --------
    >>> ft.plot.hill(np.random.default_rng(1).pareto(3, 5000) + 1).get_ylabel()
    'tail index'
    """
    values = real_array("data", data, ndim=[1])
    if ks is None:
        least, most = np.sum(values == values.max(initial=-np.inf)), np.sum(~(values <= 0)) // 2
        if most < max(least, 2):
            raise ValueError("data must have more distinct positive values for a Hill plot")
        ks = np.unique(np.geomspace(max(least, min(10, most // 2)), most, 300).round())
    k = increasing("ks", ks)
    found = empirical.hill(values, k)
    ax = axes_for(ax, "k, the number of largest values", "tail index")
    ax.set_xscale("log")
    (line,) = ax.plot(k, found, label="Hill estimate, 95% band")
    ax.fill_between(
        k, found * (1 - 1.96 / k**0.5), found * (1 + 1.96 / k**0.5), color=line.get_color(), **BAND
    )
    ax.legend()
    return ax


def copula(
    C: Copula,
    ax: "Axes | None" = None,
    *,
    pair: tuple[int, int] = (0, 1),
    size: int = 3000,
    seed: Seed = 0,
) -> "Axes":
    """Draws of two coordinates as normal scores, which opens up the corners, and density contours.

    Examples
    --------
    >>> ft.plot.copula(ft.copulas.Clayton(2.0)).get_title()
    'tail dependence: lower 0.707, upper 0'
    """
    model = require_copula("C", C)._model
    chosen = [whole_number("pair", it, 0, C.dim - 1) for it in np.ravel(pair)]
    if len(set(chosen)) != 2 or len(chosen) != 2:
        raise ValueError(f"pair must be two different coordinates, got {pair!r}")
    draws = np.asarray(C.rvs(whole_number("size", size, 0), seed))[:, chosen]
    names = chosen if C._labels is None else C._labels[chosen]
    ax = axes_for(ax, *(f"normal score of coordinate {it}" for it in names))
    model, grid = model.marginal(np.sort(chosen)), np.linspace(-_EXTENT, _EXTENT, 81)
    with quietly():
        first, second = LogProb(value=draws.T).scores
        ax.scatter(first, second, s=3, alpha=0.4, linewidths=0)
        scores = np.reshape(np.meshgrid(grid, grid), (2, -1))
        logs = model.log_pdf(LogProb.from_scores(scores if chosen[0] < chosen[1] else scores[::-1]))
        density = np.exp(logs - (scores**2).sum(axis=0) / 2 - 2 * LOG_ROOT_TWO_PI)
        try:
            lower, upper = (
                np.exp(model.log_leading(np.zeros((2, 1)), it))[0] for it in (False, True)
            )
            ax.set_title(f"tail dependence: lower {lower:.3g}, upper {upper:.3g}")
        except ValueError:  # a factor copula's tails may be unknown
            pass
    if density.max() > 1e-4:
        levels = [1e-4, 1e-3, 1e-2, 0.1]
        lines = ax.contour(
            grid, grid, density.reshape(len(grid), -1), levels, colors="C1", linewidths=1
        )
        ax.clabel(lines, fmt="%g", fontsize="x-small")
    ax.set(xlim=(-_EXTENT, _EXTENT), ylim=(-_EXTENT, _EXTENT), aspect="equal")
    return ax
