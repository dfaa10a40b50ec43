"""Carries labels from arguments to results, without importing pandas.

Labels are a pandas Index, or else `Names`.
"""

import sys
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

_MOST_UNMATCHED = 6


class Names(tuple[Hashable, ...]):
    """A dict's keys or another library's columns. They match arguments; results stay plain."""

    def __getitem__(self, chosen: Any) -> Any:
        one = super().__getitem__
        return Names(map(one, chosen)) if isinstance(chosen, list | np.ndarray) else one(chosen)


def is_labelled(value: object) -> bool:
    """Whether this is a Series or a DataFrame."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.Series | pandas.DataFrame)


def axes_of(value: Any) -> list[Any] | None:
    """The labels of each axis, if there are any."""
    return list(value.axes) if is_labelled(value) else None


def without_error(value: Any) -> Any:
    """An Estimate's value, with its labels; anything else as it is."""
    return value.value if hasattr(type(value), "ci") else value


def names_of(value: Any) -> Names | None:
    """Those of a dict, or of a table that is not pandas's."""
    if value is None or type(value) in (float, int, list, tuple) or is_labelled(value):
        return None
    if isinstance(value, Mapping):
        return Names(value)
    if isinstance(value, np.ndarray):
        return value.dtype.names and Names(value.dtype.names)
    names = getattr(value, "column_names", None) or getattr(value, "columns", None)
    if not isinstance(names, list | tuple) or not all(isinstance(it, Hashable) for it in names):
        return None
    # Those that polars makes up name nothing.
    return None if all(it == f"column_{i}" for i, it in enumerate(names)) else Names(names)


def labels_of(value: Any) -> Any:
    """The labels of the last axis, or None."""
    return value.axes[-1] if is_labelled(value) else names_of(value)


def with_axes(values: NDArray[Any], axes: list[Any] | None) -> Any:
    """A Series or DataFrame for pandas labels, a scalar for no axis, else the array."""
    if axes is None or all(it is None or isinstance(it, Names) for it in axes):
        return values.item() if values.ndim == 0 else values
    pandas = sys.modules["pandas"]
    axes = [list(it) if isinstance(it, Names) else it for it in axes]
    return (pandas.Series if len(axes) == 1 else pandas.DataFrame)(values, *axes)


def first_labels(*values: Any) -> Any:
    """Those of the first value that has any, which set the order of the assets; or None."""
    found = (it.index if is_labelled(it) else names_of(it) for it in values)
    labels = next((it for it in found if it is not None), None)
    return None if isinstance(labels, Names) and _are_positions(labels) else labels


def kept_names(labels: Any) -> tuple[Hashable, ...] | None:
    """What a constructor must be told, since its arrays cannot carry it."""
    return tuple(labels) if isinstance(labels, Names) else None


def checked_names(labels: Any, size: int | None) -> Names:
    if isinstance(labels, str) or not np.iterable(labels):
        raise TypeError(f"labels must be a list of names, got {labels!r}")
    names = Names(labels.tolist() if hasattr(labels, "tolist") else labels)
    if not all(isinstance(it, Hashable) for it in names):
        raise TypeError(f"labels must be a list of names, got {labels!r}")
    if size is not None and len(names) != size:
        raise ValueError(f"labels has {len(names)} names for {size} coordinates")
    return names


def aligned(name: str, value: Any, labels: Any, axes: list[int] | None = None) -> Any:
    """A labelled value with `axes` (by default all) in the order of `labels`.

    A dict becomes a list, and another library's table an array, whose rows follow its columns.
    """
    if (names := names_of(value)) is not None:
        return _in_order(name, value, names, labels, is_square=axes is None)
    if labels is None or not is_labelled(value):
        return value
    for number in axes or range(value.ndim):
        axis = value.axes[number]
        if isinstance(labels, Names):
            is_unnamed = type(axis).__name__ == "RangeIndex" and set(axis) != set(labels)
            is_in_order = is_unnamed or tuple(axis) == labels
        else:
            is_in_order = axis.equals(labels)
        if not is_in_order:
            value = value.take(_positions(name, axis, labels), axis=number)
    return value


def by_last_axis(name: str, value: Any, labels: Any) -> Any:
    """`aligned`, for a value whose last axis runs over the assets."""
    value = without_error(value)
    return aligned(name, value, labels, axes=[value.ndim - 1 if is_labelled(value) else -1])


def _in_order(name: str, value: Any, names: Names, labels: Any, is_square: bool) -> Any:
    if isinstance(value, Mapping):
        if _are_positions(names) and (labels is None or set(labels) != set(names)):
            labels = range(len(names))
        entries = list(value.values())
        return entries if labels is None else [entries[i] for i in _positions(name, names, labels)]
    table = np.asarray(value)
    if labels is None or table.ndim != 2 or tuple(labels) == names:
        return table
    order = _positions(name, names, labels)
    return (
        table[np.ix_(order, order)] if is_square and len(table) == len(order) else table[:, order]
    )


def _are_positions(names: Names) -> bool:
    return set(names) == set(range(len(names)))


def _positions(name: str, own: Any, labels: Any) -> list[int]:
    """Where each of the labels stands among an argument's own."""
    places, wanted = {label: i for i, label in enumerate(own)}, dict.fromkeys(labels)
    if len(places) < len(own) or len(wanted) < len(labels):
        raise ValueError(f"{name} cannot be matched by label, because some labels repeat")
    if places.keys() != wanted.keys():
        unmatched = [it for it in places | wanted if (it in places) != (it in wanted)]
        raise ValueError(
            f"{name} has other labels than the other arguments: {unmatched[:_MOST_UNMATCHED]}"
        )
    return [places[label] for label in wanted]
