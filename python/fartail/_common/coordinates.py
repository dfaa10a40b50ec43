"""A covariance matrix, and the arguments that run over its coordinates."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fartail import _core
from fartail._common.arguments import FloatArray, real_array, whole_number
from fartail._common.labels import aligned, is_labelled


class Coordinates:
    """Puts every argument in the order of the first one that has labels."""

    def __init__(self, cov: Any, *others: Any, may_be_stack: bool = False) -> None:
        self.labels = next((it.axes[-1] for it in (cov, *others) if is_labelled(it)), None)
        if is_labelled(cov) and cov.ndim == 2:
            # A frame whose rows were never named lists them in the order of its columns.
            named_rows = type(cov.index).__name__ != "RangeIndex"
            cov = aligned("cov", cov, self.labels) if named_rows else cov
        self.cov = real_array("cov", cov, ndim=None if may_be_stack else [0, 2])
        if self.cov.ndim == 0:
            self.cov = self.cov.reshape(1, 1)
        self.size = self.cov.shape[-1]
        if (
            self.cov.shape[-2:] != (self.size, self.size)
            or not 1 <= self.size <= _core.most_dimensions
        ):
            raise ValueError(
                f"cov must be a square matrix with 1 to {_core.most_dimensions} rows, "
                f"got shape {self.cov.shape}"
            )

    def values(self, name: str, value: Any, batch: bool = False) -> FloatArray:
        """A number, or one value per coordinate; with `batch`, on the last of many axes."""
        if is_labelled(value):
            value = aligned(name, value, self.labels, axes=[value.ndim - 1])
        array = real_array(name, value, ndim=None if batch else [0, 1])
        if array.ndim > 0 and array.shape[-1] != self.size:
            raise ValueError(
                f"{name} must be a number or have {self.size} values on its last axis, one per "
                f"coordinate of cov, got shape {array.shape}"
            )
        return array

    def vector(self, name: str, value: Any) -> FloatArray:
        """One value per coordinate, with a number repeated."""
        return np.broadcast_to(self.values(name, value), self.size)

    def positions(self, name: str, chosen: Any) -> NDArray[np.intp]:
        """One coordinate or a list of them. An integer is an index; anything else is a label."""
        found = []
        for entry in chosen if np.ndim(chosen) > 0 else [chosen]:
            if self.labels is None or isinstance(entry, int | np.integer):
                found.append(whole_number(name, entry, -self.size, self.size - 1) % self.size)
            elif list(self.labels).count(entry) == 1:
                found.append(list(self.labels).index(entry))
            else:
                raise ValueError(f"{name} has {entry!r}, which labels no coordinate or several")
        if not found:
            raise ValueError(f"{name} must not be empty")
        return np.array(found, dtype=np.intp)

    @property
    def axes(self) -> list[Any] | None:
        return None if self.labels is None else [self.labels]
