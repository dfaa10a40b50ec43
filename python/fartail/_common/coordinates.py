"""A covariance matrix, and the arguments that run over its coordinates."""

from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fartail import _core
from fartail._common.arguments import FloatArray, real_array, whole_number
from fartail._common.errors import warn_user
from fartail._common.factor_covariance import FactorCovariance
from fartail._common.factor_form import FactorForm
from fartail._common.labels import (
    aligned,
    by_last_axis,
    checked_names,
    first_labels,
    is_labelled,
    labels_of,
)
from fartail._common.rounding import without_rounding


class Coordinates:
    """Puts every argument in the order of the first one that has labels."""

    def __init__(
        self,
        cov: Any,
        *others: Any,
        may_be_stack: bool = False,
        labels: Any = None,
        name: str = "cov",
    ) -> None:
        """`labels` are the argument of that name, and come first."""
        self.factored = cov if isinstance(cov, FactorCovariance) else None
        self.labels = labels_of(cov) if self.factored is None else self.factored._labels
        has_labels = is_labelled(cov) or (self.factored is not None and self.labels is not None)
        for other in others if self.labels is None else ():
            self.labels = first_labels(other) if isinstance(other, Mapping) else labels_of(other)
            if self.labels is not None:
                break
        if self.factored is None:
            self._read_matrix(name, cov, may_be_stack)
        else:
            self.size = self.factored.shape[0]
        if labels is not None:
            if has_labels and (self.factored is None or tuple(labels) != tuple(self.labels)):
                raise ValueError(f"labels must be left out, as {name} has its own")
            self.labels = checked_names(labels, self.size)

    def _read_matrix(self, name: str, cov: Any, may_be_stack: bool) -> None:
        # A frame whose rows were never named lists them in the order of its columns.
        if is_labelled(cov) and cov.ndim == 2 and type(cov.index).__name__ != "RangeIndex":
            cov = aligned(name, cov, self.labels)
        self.cov = real_array(name, without_rounding(cov), ndim=None if may_be_stack else [0, 2])
        if self.cov.ndim == 0:
            self.cov = self.cov.reshape(1, 1)
        self.size = self.cov.shape[-1]
        if (
            self.cov.shape[-2:] != (self.size, self.size)
            or not 1 <= self.size <= _core.most_dimensions
        ):
            raise ValueError(
                f"{name} must be a square matrix with 1 to {_core.most_dimensions} rows, "
                f"got shape {self.cov.shape}"
            )

    @cached_property
    def cov(self) -> FloatArray:
        """The dense matrix, which one on factors forms only if asked."""
        return np.asarray(self.factored)

    @property
    def form(self) -> FactorForm | None:
        return None if self.factored is None else self.factored._form

    @property
    def native(self) -> "FloatArray | _core.FactorCovariance":
        return self.cov if self.factored is None else self.factored._native

    @cached_property
    def variances(self) -> FloatArray:
        return np.diag(self.cov) if self.form is None else self.form.variances()

    def times(self, rows: FloatArray) -> FloatArray:
        return rows @ self.cov if self.form is None else self.form.times(rows)

    def taken(self, chosen: NDArray[np.intp]) -> FloatArray | FactorForm:
        return self.cov[np.ix_(chosen, chosen)] if self.form is None else self.form.taken(chosen)

    def values(self, name: str, value: Any, batch: bool = False) -> FloatArray:
        """A number, or one value per coordinate; with `batch`, on the last of many axes."""
        value = by_last_axis(name, value, self.labels)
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
        """One coordinate or a list of them. An integer is a position, unless it is only a label."""
        found = [self._position(name, it) for it in (chosen if np.ndim(chosen) > 0 else [chosen])]
        if not found:
            raise ValueError(f"{name} must not be empty")
        return np.array(found, dtype=np.intp)

    def _position(self, name: str, entry: Any) -> int:
        labels, places = (() if self.labels is None else self.labels), self._places
        is_integer = isinstance(entry, int | np.integer)
        if not places or (is_integer and (-self.size <= entry < self.size or entry not in places)):
            position = whole_number(name, entry, -self.size, self.size - 1) % self.size
            if is_integer and entry in places and labels[position] != entry:
                warn_user(
                    f"{name} = {entry} is read as a position, that of {labels[position]!r}; but it "
                    f"is also the label of position {places[entry][0]}"
                )
            return int(position)
        if not isinstance(entry, Hashable) or len(places.get(entry, ())) != 1:
            raise ValueError(f"{name} has {entry!r}, which labels no coordinate or several")
        return places[entry][0]

    @cached_property
    def _places(self) -> dict[Hashable, list[int]]:
        places: dict[Hashable, list[int]] = {}
        for position, label in enumerate(() if self.labels is None else self.labels):
            places.setdefault(label, []).append(position)
        return places

    @property
    def axes(self) -> list[Any] | None:
        return None if self.labels is None else [self.labels]
