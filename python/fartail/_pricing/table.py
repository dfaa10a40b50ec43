"""Arguments that broadcast to one entry for each row of a table of options."""

import math
import sys
from typing import Any

import numpy as np

from fartail import _core
from fartail._common.arguments import FloatArray, real_array, string
from fartail._common.labels import aligned, axes_of, is_labelled
from fartail._pricing.market import flat_part, schedules_of

_SIGNS = {"call": 1.0, "c": 1.0, "put": -1.0, "p": -1.0}
# A column spells its kinds in few ways, and comparing it with each is quicker than a look-up a row.
_MOST_SPELLINGS = 8


def sign_of(kind: Any) -> float:
    """1 for a call, and -1 for a put."""
    if (sign := _SIGNS.get(string("kind", kind).lower())) is None:
        raise ValueError(f"kind must be one of 'put', 'call', 'p', 'c', in any case, got {kind!r}")
    return sign


def signs_of(kinds: Any, may_be_missing: bool = False) -> FloatArray:
    if isinstance(kinds, str):
        return np.array(sign_of(kinds))
    if hasattr(kinds, "recordmask"):
        kinds = np.array(kinds.tolist(), dtype=object)  # a masked entry becomes None
    is_text = isinstance(kinds, np.ndarray) and kinds.dtype.kind == "U"
    entries = kinds if is_text else np.asarray(kinds, dtype=object)
    flat = entries.ravel()
    signs = np.zeros(flat.size)
    if not is_text:  # a missing entry may refuse to be compared
        texts = np.fromiter((isinstance(it, str) for it in flat), bool, flat.size)
        for entry in flat[~texts]:
            if not (may_be_missing and _is_missing(entry)):
                sign_of(entry)
        signs[~texts], flat = np.nan, np.where(texts, flat, "")
    if may_be_missing:
        signs[flat == ""] = np.nan
    for _ in range(_MOST_SPELLINGS):
        if (left := signs == 0).any():
            spelling = str(flat[left.argmax()])
            signs += sign_of(spelling) * (flat == spelling)
    if (left := signs == 0).any():
        signs[left] = [sign_of(it) for it in flat[left]]
    return signs.reshape(entries.shape)


def _is_missing(entry: Any) -> bool:
    not_available = getattr(sys.modules.get("pandas"), "NA", None)
    return entry is None or entry is not_available or (isinstance(entry, float) and entry != entry)


def _with_nan_for_missing(column: Any) -> Any:
    if hasattr(column, "recordmask"):
        return np.ma.filled(column.astype(float), np.nan) if column.dtype.kind in "fiu" else column
    if isinstance(column, float) or getattr(getattr(column, "dtype", None), "char", "O") != "O":
        return column
    entries = np.array(column, dtype=object)
    return np.where(np.vectorize(_is_missing, [bool])(entries), np.nan, entries)


class Table:
    """Its `columns` are not yet broadcast. Labelled ones follow the labels of the first of them.

    The column "kind" holds signs.
    """

    def __init__(self, columns: dict[str, Any], may_be_missing: bool = False) -> None:
        axes = next((axes_of(it) for it in columns.values() if is_labelled(it)), None)
        self.columns: dict[str, FloatArray] = {}
        for name, column in columns.items():
            if axes is not None and is_labelled(column):
                for back in range(1, min(column.ndim, len(axes)) + 1):
                    column = aligned(name, column, axes[-back], axes=[column.ndim - back])
            if name == "kind":
                self.columns[name] = signs_of(column, may_be_missing)
            else:
                column = _with_nan_for_missing(column) if may_be_missing else column
                self.columns[name] = real_array(name, column)
        shapes = {name: it.shape for name, it in self.columns.items() if it.ndim}
        try:
            self.shape = np.broadcast_shapes(*shapes.values()) if shapes else ()
        except ValueError:
            listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
            raise ValueError(f"the shapes of the arguments disagree: {listed}") from None
        self.size = math.prod(self.shape)
        if shapes:
            _core.require_memory("the number of rows", 3.0 * len(columns) * self.size)
        self.axes = axes if axes is not None and tuple(map(len, axes)) == self.shape else None

    def flat(self, name: str) -> FloatArray:
        """An entry for each row, or one for all."""
        column = self.columns[name]
        is_ready = column.size == 1 or column.shape == self.shape
        return (column if is_ready else np.broadcast_to(column, self.shape)).ravel()

    def place(self, row: int) -> str:
        """Words that name a row, or none if there is only one."""
        if not self.shape:
            return ""
        index: list[Any] = [int(it) for it in np.unravel_index(row, self.shape)]
        if self.axes is not None:
            index = [axis[i : i + 1].tolist()[0] for axis, i in zip(self.axes, index, strict=True)]
        return f"in row {index[0] if len(index) == 1 else tuple(index)!r}, "


class QuoteTable(Table):
    """A figure for each European option, such as its price, and then the option's six terms.

    `leading` has the figure, the strike and the maturity, under the caller's names for them.
    """

    def __init__(
        self,
        leading: dict[str, Any],
        kind: Any,
        spot: Any,
        rate: Any,
        dividend: Any,
        cash: Any,
        may_be_missing: bool = False,
        **others: Any,
    ) -> None:
        columns = leading | {
            "kind": kind,
            "spot": spot,
            "rate": flat_part(rate),
            "dividend": flat_part(dividend),
        }
        self._market = _core.Market(1.0, 0.0, 0.0, *schedules_of(rate, dividend, cash, 1))
        self._names = list(columns)
        super().__init__(columns | others, may_be_missing)

    def for_core(self) -> tuple[int, FloatArray, tuple[list[FloatArray], _core.Market]]:
        figure, *terms = map(self.flat, self._names)
        return self.size, figure, (terms, self._market)
