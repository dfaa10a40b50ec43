"""Turns what users pass into what the core takes. The core checks the values themselves."""

import decimal
import numbers
import operator
import os
from collections.abc import Collection, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fartail import _core
from fartail._common.labels import axes_of, with_axes, without_error

FloatArray: TypeAlias = NDArray[np.float64]
Seed: TypeAlias = (
    "int | np.integer[Any] | np.random.Generator | np.random.BitGenerator"
    " | np.random.SeedSequence | np.random.RandomState | None"
)

_SHAPE_NAMES = ("a number", "a sequence of numbers", "a matrix")
_LARGEST_COUNT = 2**53
# An argument this large must fit in memory with its copy and its result.
_LARGE, _COPIES = 2**22, 3.0


def real_array(name: str, value: Any, ndim: Collection[int] | None = None) -> FloatArray:
    """`value` as an array of doubles, which may share its memory."""
    if hasattr(value, "recordmask") and np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries")
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must have rows of equal length") from None
    if array.dtype.kind == "O":
        for entry in array.flat:
            if not isinstance(entry, numbers.Real | decimal.Decimal):
                raise TypeError(f"{name} must hold real numbers, got {entry!r}")
    elif array.dtype.kind not in "fiub":
        found = repr(value) if array.ndim == 0 else f"dtype {array.dtype}"
        raise TypeError(f"{name} must hold real numbers, got {found}")
    if ndim is not None and array.ndim not in ndim:
        allowed = " or ".join(_SHAPE_NAMES[count] for count in ndim)
        raise ValueError(f"{name} must be {allowed}, got shape {array.shape}")
    if array.size > _LARGE:
        _core.require_memory(name, _COPIES * array.size)
    try:
        return array.astype(np.float64, copy=False)
    except OverflowError:
        raise ValueError(f"{name} is too large for a double") from None


def real_number(name: str, value: Any) -> float:
    return value if type(value) is float else float(real_array(name, value, ndim=[0]))


def stored(name: str, value: Any, ndim: Collection[int] | None = None) -> Any:
    """A copy for an immutable object to keep: a float, a read-only array, pandas or a dict."""
    if type(value) is float and (ndim is None or 0 in ndim):
        return value
    if isinstance(value, Mapping):
        numbers = real_array(name, list(value.values()), ndim=[1]).tolist()
        return dict(zip(value, numbers, strict=True))
    value = without_error(value)
    array = real_array(name, value, ndim).copy()
    array.flags.writeable = False
    return with_axes(array, axes_of(value))


def whole_number(name: str, value: Any, least: int, most: int = _LARGEST_COUNT) -> int:
    """An integer in [least, most]. A float such as 1e6 is accepted if it is whole."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, float | np.floating):
        if not float(value).is_integer():
            raise ValueError(f"{name} must be a whole number, got {value}")
        value = int(value)
    try:
        if isinstance(value, bool):
            raise TypeError
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, got {value!r}") from None
    if not least <= number <= most:
        raise ValueError(f"{name} must lie between {least} and {most}, got {number}")
    return number


def string(name: str, value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{name} must be a string, got {value!r}")
    return str(value)


def choice(name: str, value: Any, options: Collection[str]) -> str:
    if string(name, value) not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, got {value!r}")
    return str(value)


def seed_number(seed: Seed) -> int:
    """The 64-bit seed of a run: the one given, one drawn from a generator, or a fresh one."""
    if seed is None:
        return int.from_bytes(os.urandom(8), "little") >> 1
    if isinstance(seed, int | np.integer):
        return whole_number("seed", seed, 0, 2**64 - 1)
    if isinstance(seed, np.random.RandomState):
        return int(seed.randint(2**63, dtype=np.uint64))
    if isinstance(seed, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence):
        return int(np.random.default_rng(seed).integers(2**63))
    raise TypeError(
        f"seed must be an integer, or numpy's Generator, SeedSequence or RandomState, got {seed!r}"
    )


def thread_count(threads: int | None) -> int:
    """The core's form of `threads`, in which 0 means every usable core."""
    return 0 if threads is None else whole_number("threads", threads, 1, 2**31)
