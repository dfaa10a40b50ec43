"""A table of observations, whose errors say which column is at fault."""

import sys
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from fartail._common.arguments import FloatArray, real_array
from fartail._common.labels import Names, is_labelled, names_of


class DataTable(NamedTuple):
    name: str
    values: FloatArray  # rows by columns
    labels: Any  # of the columns, or None
    index: Any = None  # of the rows, or None

    def column(self, index: int) -> str:
        label = int(index) if self.labels is None else list(self.labels)[index]
        return f"column {label!r} of {self.name}"

    def row(self, index: int) -> str:
        return f"row {index if self.index is None else self.index[index]}"

    def taken(self, columns: Any) -> "DataTable":
        """Some columns, which keep their names or numbers."""
        labels = np.arange(self.values.shape[1]).tolist() if self.labels is None else self.labels
        named = [it for it, is_taken in zip(labels, columns, strict=True) if is_taken]
        return self._replace(values=self.values[:, columns], labels=named)


def require_finite(table: DataTable, hint: str = "", may_be_missing: bool = False) -> None:
    """`hint` follows the error for a nan."""
    values = table.values
    for row, index in np.argwhere(np.isinf(values) if may_be_missing else ~np.isfinite(values))[:1]:
        if np.isnan(values[0]).all():
            hint = "; the first row of a diff() is nan, and dropna() removes it"
        advice = hint if np.isnan(values[row, index]) else ""
        raise ValueError(
            f"{table.column(index)} is {values[row, index]} at {table.row(row)}{advice}"
        )


def as_table(name: str, data: Any) -> DataTable:
    """From an array, a dict of columns, or a table of pandas, polars or pyarrow."""
    labels, index, columns = names_of(data), None, None
    if isinstance(data, Mapping) and data and all(map(is_labelled, data.values())):
        # Series are matched by their dates.
        data = sys.modules["pandas"].DataFrame(data)
    if is_labelled(data):
        frame = data if data.ndim == 2 else data.to_frame()
        labels = frame.columns if data.ndim == 2 or data.name is not None else None
        index, columns = frame.index, [_numbers(name, *it) for it in frame.items()]
    elif labels is not None and hasattr(data, "__getitem__") and len(set(labels)) == len(labels):
        # pyarrow keeps a pandas index under such a name.
        labels = Names(it for it in labels if not str(it).startswith("__index_level_"))
        columns = [_numbers(name, it, data[it]) for it in labels]
        if isinstance(data, Mapping) and len({it.shape for it in columns}) > 1:
            raise ValueError(f"the columns of {name} must have equal lengths")
    if columns is not None:
        data = np.array(columns).T if columns else np.empty((0, 0))
    values = real_array(name, data, ndim=[1, 2])
    return DataTable(name, values[:, None] if values.ndim == 1 else values, labels, index)


def _numbers(name: str, label: Any, column: Any) -> FloatArray:
    """Missing entries become nan."""
    column = column.infer_objects() if is_labelled(column) else np.asarray(column)
    if column.dtype.kind not in "fiub":
        raise ValueError(
            f"column {label!r} of {name} holds text or other non-numeric values "
            f"(dtype {column.dtype}); drop it, or make it the index"
        )
    values = column.to_numpy(dtype=float, na_value=np.nan) if is_labelled(column) else column
    return np.asarray(values, dtype=float)
