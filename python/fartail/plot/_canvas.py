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
# As shares of the axes: the room for labels at the starts of lines, and the height of each.
_LABELS_WIDTH, _LABEL_HEIGHT = 0.2, 0.038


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


def asset_names(labels: Any, count: int) -> list[str]:
    return [f"asset {i}" for i in range(count)] if labels is None else list(map(str, labels))


def line_style(index: int) -> dict[str, Any]:
    """Distinct for twice as many lines as there are colours."""
    return {"color": f"C{index % 10}", "linestyle": "-" if index // 10 % 2 == 0 else "--"}


def name_lines(ax: "Axes", count: int) -> None:
    if 1 < count <= MOST_NAMED:
        ax.legend(fontsize="small", ncols=1 + count // 8)


def name_at_starts(ax: "Axes", lines: list[Any]) -> None:
    """Writes each line's label left of its first point. They come from the lowest up."""
    starts = np.array([it.get_xydata()[0] for it in lines]).reshape(-1, 2)
    ax.autoscale_view()
    to_axes = ax.transData + ax.transAxes.inverted()
    right = ax.get_xlim()[1]
    ax.set_xlim(to_axes.inverted().transform((-_LABELS_WIDTH, 0))[0], right)
    heights = to_axes.transform(starts)[:, 1]
    # Labels are pushed apart upwards, and then back down from the top.
    steps = _LABEL_HEIGHT * np.arange(len(lines))
    heights = np.maximum.accumulate(heights - steps)
    heights = np.minimum(heights, 1 - _LABEL_HEIGHT * (len(lines) - 0.3)) + steps
    for line, start, height in zip(lines, starts, heights, strict=True):
        ax.annotate(
            line.get_label(),
            tuple(start),
            (0.01, height),
            textcoords="axes fraction",
            color=line.get_color(),
            fontsize="x-small",
            va="center",
            arrowprops={
                "arrowstyle": "-",
                "color": line.get_color(),
                "linewidth": 0.5,
                "linestyle": ":",
                "relpos": (1, 0.5),
                "patchA": None,
            },
        )
