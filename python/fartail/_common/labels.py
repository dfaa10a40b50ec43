"""Carries pandas labels from arguments to results, without importing pandas."""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray


def is_labelled(value: object) -> bool:
    """Whether this is a Series or a DataFrame."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.Series | pandas.DataFrame)


def axes_of(value: Any) -> list[Any] | None:
    """The labels of each axis, if there are any."""
    return list(value.axes) if is_labelled(value) else None


def with_axes(values: NDArray[Any], axes: list[Any] | None) -> Any:
    """A Series or DataFrame where there are labels, a scalar for no axis, else the array."""
    if axes is None:
        return values.item() if values.ndim == 0 else values
    pandas = sys.modules["pandas"]
    return (pandas.Series if len(axes) == 1 else pandas.DataFrame)(values, *axes)


def first_labels(*values: Any) -> Any:
    """The index of the first labelled value, which sets the order of the assets; or None."""
    return next((value.index for value in values if is_labelled(value)), None)


def aligned(name: str, value: Any, labels: Any, axes: list[int] | None = None) -> Any:
    """A labelled value with `axes` (by default all) in the order of `labels`."""
    if labels is None or not is_labelled(value):
        return value
    for number in axes or range(value.ndim):
        axis = value.axes[number]
        if axis.equals(labels):
            continue
        if not (axis.is_unique and labels.is_unique):
            raise ValueError(f"{name} cannot be matched by label, because some labels repeat")
        positions = axis.get_indexer(labels)
        if len(axis) != len(labels) or np.any(positions < 0):
            unmatched = list(axis.symmetric_difference(labels, sort=False)[:6])
            raise ValueError(f"{name} has other labels than the other arguments: {unmatched}")
        value = value.take(positions, axis=number)
    return value
