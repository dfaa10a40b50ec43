"""What the pictures share."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fartail._common.arguments import FloatArray, real_array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BAND: dict[str, Any] = {"alpha": 0.25, "linewidth": 0}
# More lines than this get no legend.
MOST_NAMED = 20


def axes_for(ax: "Axes | None", xlabel: str, ylabel: str) -> "Axes":
    try:
        from matplotlib.axes import Axes
    except ImportError as error:
        raise ImportError("fartail.plot needs matplotlib: pip install matplotlib") from error

    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    elif not isinstance(ax, Axes):
        raise TypeError(f"ax must be a matplotlib Axes, got {ax!r}")
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.grid(alpha=0.3)
    return ax


def increasing(name: str, values: ArrayLike) -> FloatArray:
    array = np.sort(np.atleast_1d(real_array(name, values, ndim=[0, 1])))
    if array.size == 0 or not np.all(np.abs(array) <= 1e200):
        raise ValueError(f"{name} must hold at least one number, each at most 1e200 in size")
    return array


def spread_out(ax: "Axes", xs: FloatArray) -> None:
    """Gives x a log scale if it spans orders of magnitude."""
    if xs[0] > 0 and xs[-1] > 20 * xs[0]:
        ax.set_xscale("log")


def log_scale_for(ax: "Axes", logs: list[Any]) -> Any:
    """Sets up the y axis for numbers with these logs, and returns the map from a log to it."""
    finite = np.concatenate(logs)
    if np.all(np.abs(finite[np.isfinite(finite)]) < 600):
        ax.set_yscale("log")
        return np.exp
    ax.set_ylabel(f"log10 of {ax.get_ylabel()}")
    return lambda values: values / math.log(10)


def line_style(index: int) -> dict[str, Any]:
    """Distinct for twice as many lines as there are colours."""
    return {"color": f"C{index % 10}", "linestyle": "-" if index // 10 % 2 == 0 else "--"}


def name_lines(ax: "Axes", count: int) -> None:
    if 1 < count <= MOST_NAMED:
        ax.legend(fontsize="small", ncols=1 + count // 8)
