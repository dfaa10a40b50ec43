"""What lets an estimate stand where a number is expected."""

import decimal
import operator
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from fartail._common.labels import axes_of, is_labelled, with_axes, without_error
from fartail._common.value import Value

_Self = TypeVar("_Self", bound="AsNumber")
_LEAST_NORMAL = np.finfo(float).tiny


class AsNumber(Value):
    """Arithmetic with a constant keeps the error bar.

    Two estimates may share their samples, so theirs gives a plain number.
    """

    value: Any
    log_value: Any
    stderr: Any
    rel_error: Any
    # An array on the left leaves the operation to this class.
    __array_priority__ = __pandas_priority__ = 10_000

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        return np.array(self.value, dtype=dtype)

    def __float__(self) -> float:
        if np.size(self.value) != 1:
            raise TypeError(f"an Estimate of shape {np.shape(self.value)} is not one number")
        return float(np.asarray(self.value).item())

    def __int__(self) -> int:
        return int(float(self))

    def __round__(self, digits: int | None = None) -> Any:
        return (
            np.round(self.value, digits or 0) if np.ndim(self.value) else round(self.value, digits)
        )

    def __format__(self, spec: str) -> str:
        if not spec:
            return str(self)
        values, logs = np.ravel(self.value), np.ravel(self.log_value)

        def entry(i: Any) -> str:
            if (
                _is_in_range(values[i])
                or not abs(logs[i]) < decimal.MAX_EMAX
                or spec[-1] not in "eEgG"
            ):
                return format(values[i], spec)
            wide = decimal.Context(Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)
            return format(
                wide.exp(decimal.Decimal(logs[i])).copy_sign(decimal.Decimal(values[i])), spec
            )

        places = np.arange(values.size).reshape(np.shape(self.value))
        return np.array2string(places, separator=", ", formatter={"int": entry})

    def __mul__(self, other: Any) -> Any:
        return self._scaled(operator.mul, other, 1)

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> Any:
        return self._scaled(operator.truediv, other, -1)

    def __neg__(self) -> Any:
        return self * -1

    def __pos__(self) -> Any:
        return self

    def __abs__(self) -> Any:
        return self * np.copysign(1, self.value)

    def __add__(self, other: Any) -> Any:
        if isinstance(other, AsNumber):
            return self.value + other.value
        if not _is_numeric(other):
            return NotImplemented
        value = self.value + other
        with np.errstate(all="ignore"):
            is_kept = (value == self.value) & (self.value * 0 + other == 0)
            log_value = np.where(is_kept, self._like(value, "log_value"), np.log(np.abs(value)))
            stderr = self._like(value, "stderr")
            ratio = np.where(stderr == 0, 0.0, stderr / np.abs(np.asarray(value)))
        rel_error = np.where(is_kept, self._like(value, "rel_error"), ratio)
        return self._with(value, log_value=log_value, rel_error=rel_error)

    __radd__ = __add__

    def __sub__(self, other: Any) -> Any:
        return -(-self + other) if _is_numeric(other) else NotImplemented

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __rtruediv__(self, other: Any) -> Any:
        return other / self.value

    def __pow__(self, other: Any) -> Any:
        return self.value ** without_error(other)

    def __rpow__(self, other: Any) -> Any:
        return other**self.value

    def __floordiv__(self, other: Any) -> Any:
        return self.value // without_error(other)

    def __lt__(self, other: Any) -> Any:
        return self._compared(operator.lt, other)

    def __le__(self, other: Any) -> Any:
        return self._compared(operator.le, other)

    def __gt__(self, other: Any) -> Any:
        return self._compared(operator.gt, other)

    def __ge__(self, other: Any) -> Any:
        return self._compared(operator.ge, other)

    def _scaled(self, apply: Callable[[Any, Any], Any], other: Any, power: int) -> Any:
        if not _is_numeric(other):
            return NotImplemented
        if isinstance(other, AsNumber):
            return apply(self.value, other.value)
        value = apply(self.value, other)
        # Adding zeros lines the factor up with the value, by label too.
        factor = np.abs(
            np.asarray(with_axes(np.zeros(np.shape(self.value)), axes_of(self.value)) + other)
        )
        with np.errstate(all="ignore"):
            log_value = self._like(value, "log_value") + power * np.log(factor)
            is_lost = ~_is_in_range(self._like(value, "value"))
            found = np.where(is_lost, np.copysign(np.exp(log_value), value), value)
            stderr = apply(self._like(value, "stderr"), factor)
            is_lost &= np.isfinite(log_value)
            stderr = np.where(is_lost, np.abs(found) * self._like(value, "rel_error"), stderr)
        return self._with(with_axes(found, axes_of(value)), log_value=log_value, stderr=stderr)

    def _compared(self, relation: Callable[[Any, Any], Any], other: Any) -> Any:
        """Values that have underflowed to 0 are told apart by their logs."""
        if not _is_numeric(other):
            return NotImplemented
        theirs = without_error(other)
        found = relation(self.value, theirs)
        with np.errstate(divide="ignore"):
            ranks = [
                np.copysign(
                    -1 / np.asarray(getattr(it, "log_value", -np.inf)),
                    np.asarray(without_error(it)),
                )
                for it in (self, other)
            ]
        are_zeros = np.asarray((self.value == 0) & (theirs == self.value))
        return with_axes(np.where(are_zeros, relation(*ranks), found), axes_of(found))

    def _like(self, value: Any, field: str) -> Any:
        """A field as an array in the shape and order of a result."""
        own = getattr(self, field)
        if is_labelled(own) and own.ndim == value.ndim:
            own = own.reindex_like(value)
        return np.broadcast_to(own, np.shape(value))

    def _with(self: _Self, value: Any, **changed: Any) -> _Self:
        fields = {
            name: with_axes(np.asarray(changed.get(name, self._like(value, name))), axes_of(value))
            for name in self._arguments.keys() - {"value", "seed", "method"}
        }
        return type(self)(**self._arguments | fields | {"value": value})


def _is_numeric(value: Any) -> bool:
    return not isinstance(value, list | tuple) and np.asarray(value).dtype.kind in "fiub"


def _is_in_range(value: Any) -> Any:
    return (np.abs(value) >= _LEAST_NORMAL) & np.isfinite(value)
