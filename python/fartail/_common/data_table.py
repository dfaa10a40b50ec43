"""A table of observations, whose errors say which column is at fault."""

from typing import Any, NamedTuple

import numpy as np

from fartail._common.arguments import FloatArray, real_array
from fartail._common.labels import is_labelled


class DataTable(NamedTuple):
    name: str
    values: FloatArray  # rows by columns
    labels: Any  # of the columns, or None

    def column(self, index: int) -> str:
        return f"column {(index if self.labels is None else self.labels[index])!r} of {self.name}"

    def commonest_values(self) -> list[tuple[float, float]]:
        """For each column, the share of the rows that hold its commonest value, and that value."""
        found = [np.unique(column, return_counts=True) for column in self.values.T]
        return [
            (counts.max() / len(self.values), values[counts.argmax()]) for values, counts in found
        ]


def require_finite(table: DataTable, data: Any) -> None:
    values = table.values
    for row, index in np.argwhere(~np.isfinite(values))[:1]:
        where = data.index[row] if is_labelled(data) else row
        hint = "; the first row of a diff() is nan, and dropna() removes it" if row == 0 else ""
        raise ValueError(f"{table.column(int(index))} is {values[row, index]} at row {where}{hint}")


def as_table(name: str, data: Any) -> DataTable:
    labels = None
    if is_labelled(data):
        frame = data if data.ndim == 2 else data.to_frame()
        labels = frame.columns if data.ndim == 2 or data.name is not None else None
        columns = []
        for label, column in frame.items():
            column = column.infer_objects()
            if column.dtype.kind not in "fiu":
                raise ValueError(
                    f"column {label!r} of {name} holds text or other non-numeric values "
                    f"(dtype {column.dtype}); drop it, or make it the index"
                )
            columns.append(column.to_numpy(dtype=float, na_value=np.nan))
        data = np.reshape(columns, frame.shape[::-1]).T
    values = real_array(name, data, ndim=[1, 2])
    return DataTable(name, values[:, None] if values.ndim == 1 else values, labels)
