"""The base of every immutable public object."""

import math
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar

import numpy as np
from numpy.typing import NDArray

from fartail._common.labels import axes_of, is_labelled, with_axes

_Class = TypeVar("_Class", bound=type)


def public(module: str) -> Callable[[_Class], _Class]:
    """Name a class after its public module, so that its pickles survive any move of its source."""

    def rename(cls: _Class) -> _Class:
        cls.__module__ = module
        return cls

    return rename


def frozen(field: Any, kind: type) -> Any:
    """A read-only copy of a result's field, as a scalar, array or pandas object of that kind."""
    if type(field) is kind:
        return field
    array: NDArray[Any] = np.array(field, dtype=np.int64 if kind is int else kind)
    array.flags.writeable = False
    return with_axes(array, axes_of(field))


class Value:
    """An immutable object that is its constructor arguments: it prints, compares and pickles so.

    A subclass passes every argument, in order, to `_keep`. A new argument goes last and has a
    default, so that older pickles load.
    """

    _arguments: dict[str, Any]

    def _keep(self, **arguments: Any) -> None:
        self._derive(_arguments=arguments)
        self._derive(**{name: it for name, it in arguments.items() if not _is_mutable(it)})

    def _derive(self, **attributes: Any) -> None:
        self.__dict__.update(attributes)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            # A pandas object or a dict cannot be made read-only, so each reader gets a copy.
            arguments = self.__dict__.get("_arguments", {})
            if name in arguments:
                return arguments[name].copy()
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"{type(self).__name__} is immutable: cannot set {name!r}")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"{type(self).__name__} is immutable: cannot delete {name!r}")

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return type(self), tuple(self._arguments.values())

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Value) or type(other) is not type(self):
            return NotImplemented
        return self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash((type(self), self._identity()))

    def __repr__(self) -> str:
        shown = (f"{name}={_show(it)}" for name, it in self._arguments.items() if it is not None)
        return f"{type(self).__name__}({', '.join(shown)})"

    def _identity(self) -> tuple[Any, ...]:
        return tuple(map(_comparable, self._arguments.values()))


def _is_mutable(argument: Any) -> bool:
    return type(argument) is dict or is_labelled(argument)


def _scipy_call(argument: Any) -> tuple[str, tuple[Any, ...], dict[str, Any]] | None:
    """The call that made a frozen scipy law, which itself compares by identity."""
    family = getattr(argument, "dist", None)
    name = str(getattr(family, "name", ""))
    known = getattr(sys.modules.get("scipy.stats"), name, None)
    return (name, argument.args, argument.kwds) if known and type(known) is type(family) else None


def is_scipy_variable(law: Any) -> bool:
    """Whether it is a law of scipy's newer interface."""
    return any(it.__module__ == "scipy.stats._probability_distribution" for it in type(law).__mro__)


def _scipy_terms(argument: Any) -> tuple[Any, ...]:
    """What tells such laws apart, since they too compare by identity."""
    if hasattr(argument, "components"):
        return tuple(argument.components), argument.weights
    with np.printoptions(floatmode="unique"):
        return type(argument), repr(argument)


def _comparable(argument: Any) -> Any:
    if isinstance(argument, tuple):
        return tuple(map(_comparable, argument))
    if type(argument) is dict:
        return tuple(argument.items())
    if call := _scipy_call(argument):
        return _comparable((*call[:2], tuple(sorted(call[2].items()))))
    if is_scipy_variable(argument):
        return _comparable(_scipy_terms(argument))
    if not (isinstance(argument, np.ndarray) or is_labelled(argument)):
        return "nan" if isinstance(argument, float) and math.isnan(argument) else argument
    axes = tuple(map(tuple, axes_of(argument) or ()))
    if (values := np.asarray(argument)).dtype.kind in "UO":
        return values.shape, tuple(values.flat), axes
    values = values.astype(float, copy=False)
    # One bit pattern for both zeros, and one for every nan.
    bits = np.where(np.isnan(values), np.nan, values + 0.0).tobytes()
    return values.shape, bits, axes


def _show(argument: Any) -> str:
    if isinstance(argument, tuple):
        return f"[{', '.join(map(_show, argument))}]"
    if call := _scipy_call(argument):
        shown = [*map(_show, call[1]), *(f"{name}={_show(it)}" for name, it in call[2].items())]
        return f"stats.{call[0]}({', '.join(shown)})"
    if not (isinstance(argument, np.ndarray) or is_labelled(argument)):
        return repr(argument)
    if argument.size <= 25:
        return repr(argument.to_dict() if is_labelled(argument) else argument.tolist())
    shortened = np.array2string(np.asarray(argument), separator=", ", threshold=0, edgeitems=2)
    return " ".join(shortened.split())
